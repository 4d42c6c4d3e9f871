"""Solves a linear system along time, block by block, where no block needs a terminal condition.

A block with no lags of its own is the same small matrix in every period, so its LU factors run
along whole series at once. So does a block that can be *retimed*: if each equation and variable
has a level such that a shift of s always goes s levels up, as age does in a life cycle, then the
block is one matrix for each cohort. Eliminating the highest level first is backward induction, so
the same factors also serve the cohorts that are already alive in period 1.

A block that feeds on its own past runs period by period.
"""

from dataclasses import dataclass

import numpy as np

from dsgegen.firstorder.linear import LinearPattern
from dsgegen.numerics import graphs
from dsgegen.numerics.native import native
from dsgegen.numerics.sparse import SparsePattern, equilibrate
from dsgegen.support.arrays import Floats, Ints, group_starts


@dataclass(frozen=True, eq=False)
class SweepPattern:
    linear: LinearPattern
    factored: Ints
    """The entries that make up the blocks' matrices."""
    matrix: SparsePattern
    coupling: Ints
    """The other entries, in the order of their blocks."""
    blocks: Ints
    """For each block and then the end: its first step, its first coupling, whether it recurs."""

    @staticmethod
    def recursive(linear: LinearPattern) -> "SweepPattern":
        """For a system without leads, whose row k has column k in the current period."""
        block_of = graphs.components(graphs.adjacency(linear.rows, linear.columns, linear.size))
        return SweepPattern.of(linear, block_of, np.zeros(linear.size, dtype=np.int64))

    @staticmethod
    def of(linear: LinearPattern, block_of: Ints, levels: Ints) -> "SweepPattern":
        """Row k and column k share `block_of[k]` and `levels[k]`."""
        rows, columns, count = linear.rows, linear.columns, int(block_of.max(initial=-1)) + 1
        inside = block_of[rows] == block_of[columns]
        in_matrix = inside & (levels[columns] - levels[rows] == linear.shifts)
        factored, coupling = np.flatnonzero(in_matrix), np.flatnonzero(~in_matrix)
        coupling = coupling[np.argsort(block_of[rows[coupling]], kind="stable")]
        same_level = in_matrix & (linear.shifts == 0)
        order = graphs.minimum_degree(rows[same_level], columns[same_level], linear.size)
        order = order[np.lexsort((-levels[order], block_of[order]))]
        matrix = SparsePattern(
            linear.size, rows[factored], columns[factored], order, (levels, levels)
        )
        recurs = np.bincount(block_of[rows[inside & ~in_matrix]], minlength=count + 1) > 0
        firsts = (group_starts(block_of, count), group_starts(block_of[rows[coupling]], count))
        return SweepPattern(linear, factored, matrix, coupling, np.column_stack((*firsts, recurs)))


class Sweep:
    def __init__(self, pattern: SweepPattern, values: Floats, levels: Floats) -> None:
        linear, coupling = pattern.linear, pattern.coupling
        _, self.scale = equilibrate(linear.rows, linear.columns, values, levels)
        factors = pattern.matrix.factor(values[pattern.factored], self.scale)
        couplings = np.column_stack((linear.rows, linear.columns, linear.shifts))[coupling]
        self._run = _sweep.bind(
            pattern.blocks,
            len(pattern.blocks) - 1,
            couplings,
            values[coupling],
            *(factors.starts, factors.rows, factors.entries, factors.pivots),
            pattern.matrix.order,
            pattern.matrix.row_levels,
        )

    def solve(self, right: Floats) -> Floats:
        """The solution, series by periods, with everything before and after them at zero."""
        work, solution = right.copy(), np.empty(right.shape)
        self._run(work, solution, right.shape[1])
        return solution


@native()
def _sweep(
    blocks: Ints,
    block_count: int,
    couplings: Ints,
    coupling_values: Floats,
    starts: Ints,
    rows: Ints,
    entries: Floats,
    pivots: Ints,
    order: Ints,
    levels: Ints,
    work: Floats,
    solution: Floats,
    periods: int,
) -> None:
    for block in range(0, 3 * block_count, 3):
        stretch = 1 if blocks[block + 2] else periods
        for first in range(0, periods, stretch):
            span = (first, first + stretch, periods)
            for at in range(blocks[block + 1], blocks[block + 4]):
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
