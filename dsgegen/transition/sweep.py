"""Solves a linear system along time, block by block, where no block needs a terminal condition.

A block with no lags of its own is the same small matrix in every period, so its LU factors run
along whole series at once. So does a life cycle, whose levels (see `pieces.py`) make it one matrix
for each cohort. Eliminating the highest level first is backward induction, so the same factors
also serve the cohorts that are already alive in period 1.

A block that feeds on its own past runs period by period.
"""

import numpy as np

from dsgegen.firstorder.linear import LinearPattern
from dsgegen.numerics import graphs
from dsgegen.numerics.native import native
from dsgegen.numerics.scaling import equilibrate
from dsgegen.numerics.sparse import SparsePattern
from dsgegen.support.arrays import Floats, Ints, group_starts, places
from dsgegen.transition.pieces import HUB, Pieces


class SweepPattern:
    """The blocks are `pieces`, in their order. Hubs' columns are read, their rows ignored."""

    def __init__(self, linear: LinearPattern, pieces: Pieces) -> None:
        self.linear = linear
        self.levels = pieces.row_levels
        self.rows, self.columns = (
            np.lexsort((-levels, blocks))[np.count_nonzero(blocks == HUB) :]
            for blocks, levels in (
                (pieces.row_pieces, pieces.row_levels),
                (pieces.column_pieces, pieces.column_levels),
            )
        )
        block_of, levels = pieces.row_pieces[self.rows], pieces.row_levels[self.rows]
        rows, columns = (
            places(self.rows, linear.size)[linear.rows],
            places(self.columns, linear.size)[linear.columns],
        )
        inside = (rows >= 0) & (columns >= 0) & (block_of[rows] == block_of[columns])
        in_matrix = inside & (levels[columns] - levels[rows] == linear.shifts)
        self.factored = np.flatnonzero(in_matrix)
        lengths = np.bincount(columns[in_matrix], minlength=len(levels))
        order = np.lexsort((lengths, -levels, block_of))
        self.matrix = SparsePattern(
            len(levels), rows[in_matrix], columns[in_matrix], order, (levels, levels)
        )
        coupling = np.flatnonzero((rows >= 0) & ~in_matrix)
        self.coupling = coupling[np.argsort(block_of[rows[coupling]], kind="stable")]
        self.couplings = np.column_stack((linear.rows, linear.columns, linear.shifts))[
            self.coupling
        ]
        first_steps = group_starts(block_of, pieces.count)
        recurs = np.bincount(block_of[rows[inside & ~in_matrix]], minlength=pieces.count + 1) > 0
        self.blocks = np.column_stack(
            (first_steps, group_starts(block_of[rows[coupling]], pieces.count), recurs)
        )
        """For each block and then the end: its first step and coupling, and whether it recurs."""
        self.block_rows = np.split(self.rows, first_steps[1:-1])

    @staticmethod
    def recursive(linear: LinearPattern) -> "SweepPattern":
        """For a system without leads, whose row k has column k in the current period."""
        block_of = graphs.components(graphs.adjacency(linear.rows, linear.columns, linear.size))
        flat = np.zeros(linear.size, dtype=np.int64)
        return SweepPattern(linear, Pieces(block_of, block_of, flat, flat))


class Sweep:
    def __init__(self, pattern: SweepPattern, values: Floats, levels: Floats) -> None:
        linear = pattern.linear
        self.row_scale, self.scale = equilibrate(linear.rows, linear.columns, values, levels)
        factors = pattern.matrix.factor(values[pattern.factored], self.scale[pattern.columns])
        pivots, order = pattern.rows[factors.pivots], pattern.columns[pattern.matrix.order]
        self.pivot_rows = np.zeros(linear.size, dtype=np.int64)
        """For each column, the row that it was solved from."""
        self.pivot_rows[order] = pivots
        rows = pattern.rows[factors.rows[: factors.starts[-1]]]
        self._factors = (factors.starts, rows, factors.entries, pivots, pattern.levels)
        couplings = (pattern.couplings, values[pattern.coupling])
        self._run = _sweep.bind(
            *self._factors, order, pattern.blocks, len(pattern.blocks) - 1, *couplings
        )

    def solve(self, right: Floats, out: Floats, coupled: bool = True) -> None:
        """Series by periods, with everything before and after them at zero. Overwrites `right`."""
        self._run(right, out, right.shape[1], coupled)

    def half_passes(self, heard: Floats, told: Floats) -> None:
        """Applies L⁻¹ to `heard` and the transpose of U⁻¹ to `told`: rows by distance by series."""
        _half_passes(
            *self._factors,
            len(self._factors[3]),
            heard,
            heard.shape[2],
            told,
            told.shape[2],
            told.shape[1],
        )


@native()
def _sweep(
    starts: Ints,
    rows: Ints,
    entries: Floats,
    pivots: Ints,
    levels: Ints,
    order: Ints,
    blocks: Ints,
    block_count: int,
    couplings: Ints,
    coupling_values: Floats,
    work: Floats,
    solution: Floats,
    periods: int,
    coupled: int,
) -> None:
    for block in range(0, 3 * block_count, 3):
        stretch, first = 1 if blocks[block + 2] else periods, 0
        while first < periods:
            span = (first, first + stretch, periods)
            for at in range(blocks[block + 1], blocks[block + 4] if coupled else 0):
                row, column, shift = couplings[3 * at], couplings[3 * at + 1], couplings[3 * at + 2]
                _subtract(work, row, coupling_values[at], solution, column, shift, span)
            for step in range(blocks[block], blocks[block + 3]):
                pivot = pivots[step]
                for at in range(starts[2 * step + 1], starts[2 * step + 2]):
                    shift = levels[pivot] - levels[rows[at]]
                    _subtract(work, rows[at], entries[at], work, pivot, shift, span)
            for step in range(blocks[block + 3] - 1, blocks[block] - 1, -1):
                pivot, column = pivots[step], order[step]
                inverse = 1.0 / entries[starts[2 * step + 1] - 1]
                for t in range(first, first + stretch):
                    solution[column * periods + t] = work[pivot * periods + t] * inverse
                for at in range(starts[2 * step], starts[2 * step + 1] - 1):
                    shift = levels[pivot] - levels[rows[at]]
                    _subtract(work, rows[at], entries[at], solution, column, shift, span)
            first += stretch


@native()
def _half_passes(
    starts: Ints,
    rows: Ints,
    entries: Floats,
    pivots: Ints,
    levels: Ints,
    steps: int,
    heard: Floats,
    inputs: int,
    told: Floats,
    outputs: int,
    reach: int,
) -> None:
    for step in range(steps):
        pivot = pivots[step]
        for at in range(starts[2 * step + 1], starts[2 * step + 2]):
            shift = (levels[rows[at]] - levels[pivot]) * inputs
            _subtract(
                heard,
                rows[at],
                entries[at],
                heard,
                pivot,
                shift,
                (0, reach * inputs, reach * inputs),
            )
        for at in range(starts[2 * step], starts[2 * step + 1] - 1):
            shift = (levels[pivot] - levels[rows[at]]) * outputs
            _subtract(
                told,
                pivot,
                entries[at],
                told,
                rows[at],
                shift,
                (0, reach * outputs, reach * outputs),
            )
        for at in range(pivot * reach * outputs, (pivot + 1) * reach * outputs):
            told[at] /= entries[starts[2 * step + 1] - 1]


def _subtract(
    target: Floats,
    row: int,
    factor: float,
    source: Floats,
    source_row: int,
    shift: int,
    span: tuple[int, int, int],
) -> None:
    first, stop, periods = span
    to, start = row * periods, source_row * periods + shift
    for t in range(max(first, -shift), min(stop, periods - shift)):
        target[to + t] -= factor * source[start + t]
