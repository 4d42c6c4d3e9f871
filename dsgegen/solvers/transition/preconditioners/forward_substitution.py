"""Solves a linear system without leads and with constant coefficients, forward along time.

Its blocks are taken in triangular order. A block with no lags of its own is the same small matrix
in every period, so its LU factors run along whole series at once. A block that feeds on its own
past runs period by period.
"""

import numpy as np

from dsgegen.numerics import graphs
from dsgegen.numerics.native import native
from dsgegen.numerics.sparse import SparsePattern
from dsgegen.solvers.perturbation.linear import LinearPattern
from dsgegen.support.arrays import Floats, Ints, group_starts


class SubstitutionPattern:
    """Row k of `linear` must have column k in the current period."""

    def __init__(self, linear: LinearPattern) -> None:
        self.linear, rows, columns = linear, linear.rows, linear.columns
        block_of = graphs.components(graphs.adjacency(rows, columns, linear.size))
        count, inside = int(block_of.max()) + 1, block_of[rows] == block_of[columns]
        in_matrix = inside & (linear.shifts == 0)
        self.factored = np.flatnonzero(in_matrix)
        lengths = np.bincount(columns[in_matrix], minlength=linear.size)
        order = np.lexsort((lengths, block_of))
        self.matrix = SparsePattern(linear.size, rows[in_matrix], columns[in_matrix], order)
        coupling = np.flatnonzero(~in_matrix)
        self.coupling = coupling[np.argsort(block_of[rows[coupling]], kind="stable")]
        self.couplings = np.column_stack((rows, columns, linear.shifts))[self.coupling]
        recurs = np.bincount(block_of[rows[inside & ~in_matrix]], minlength=count + 1) > 0
        self.blocks = np.column_stack(
            (group_starts(block_of, count), group_starts(block_of[rows[coupling]], count), recurs)
        )
        """For each block and then the end: its first step and coupling, and whether it recurs."""


class ForwardSubstitution:
    def __init__(self, pattern: SubstitutionPattern, values: Floats, scale: Floats) -> None:
        factors = pattern.matrix.factor(values[pattern.factored], scale)
        self._run = _sweep.bind(
            *(factors.starts, factors.rows, factors.entries, factors.pivots, pattern.matrix.order),
            *(pattern.blocks, len(pattern.blocks) - 1, pattern.couplings, values[pattern.coupling]),
        )

    def solve(self, right: Floats, out: Floats) -> None:
        """Series by periods, with everything before and after them at zero. Overwrites `right`."""
        self._run(right, out, right.shape[1])


@native()
def _sweep(
    starts: Ints,
    rows: Ints,
    entries: Floats,
    pivots: Ints,
    order: Ints,
    blocks: Ints,
    block_count: int,
    couplings: Ints,
    coupling_values: Floats,
    work: Floats,
    solution: Floats,
    periods: int,
) -> None:
    for block in range(0, 3 * block_count, 3):
        stretch, first = 1 if blocks[block + 2] else periods, 0
        while first < periods:
            span = (first, first + stretch, periods)
            for at in range(blocks[block + 1], blocks[block + 4]):
                row, column, shift = couplings[3 * at], couplings[3 * at + 1], couplings[3 * at + 2]
                _subtract(work, row, coupling_values[at], solution, column, shift, span)
            for step in range(blocks[block], blocks[block + 3]):
                for at in range(starts[2 * step + 1], starts[2 * step + 2]):
                    _subtract(work, rows[at], entries[at], work, pivots[step], 0, span)
            for step in range(blocks[block + 3] - 1, blocks[block] - 1, -1):
                pivot, column = pivots[step], order[step]
                inverse = 1.0 / entries[starts[2 * step + 1] - 1]
                for t in range(first, first + stretch):
                    solution[column * periods + t] = work[pivot * periods + t] * inverse
                for at in range(starts[2 * step], starts[2 * step + 1] - 1):
                    _subtract(work, rows[at], entries[at], solution, column, 0, span)
            first += stretch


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
