"""Sparse LU factorisation, for many matrices with one pattern and for many right sides.

P A Q = L U. The column order Q is chosen once for a pattern. The row order P comes from threshold
pivoting in the left-looking method of Gilbert and Peierls (1988). A solve takes a right side for
each period, and its inner loop runs along the periods.

SciPy's `splu` spends longer on set-up than these small matrices take to factor (see
`docs/performance.md`), and cannot confine its pivots to a level.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dsgegen.numerics import graphs
from dsgegen.numerics.native import native
from dsgegen.support.arrays import Floats, Ints, group_starts, places

_PIVOT_THRESHOLD = 0.1
"""The shortest row is the pivot, among those with at least this share of the largest entry."""
_LONG_ROW_THRESHOLD = 1e-4
"""A pivot this much smaller is preferred to a pivot in a long row, which would cause much fill."""
_SMALL_PIVOT = 1e-6
"""A relative pivot below this may magnify rounding errors enough to show in a solution."""
_SINGULAR, _FULL = -1.0, -2.0


class SingularError(Exception):
    """A matrix has no inverse, or has entries that are not finite."""


class SparsePattern:
    """The sparsity pattern of a square matrix, and the order in which its columns are eliminated.

    Entries may repeat, and are then summed. With `levels`, a pair of arrays for the rows and the
    columns, each column's pivot comes from a row of its own level.
    """

    def __init__(
        self,
        size: int,
        rows: Ints,
        columns: Ints,
        order: Ints | None = None,
        levels: tuple[Ints, Ints] | None = None,
    ) -> None:
        self.size = size
        self.order = fill_reducing_order(size, rows, columns) if order is None else order
        steps = places(self.order, size)[columns]
        self.sorting = np.argsort(steps, kind="stable")
        """The entries' indices, sorted by the step at which their column is eliminated."""
        self.starts = group_starts(steps, size)
        self.rows = rows[self.sorting]
        self.row_lengths = np.bincount(rows, minlength=size)
        zeros = np.zeros(size, dtype=np.int64)
        self.row_levels, column_levels = levels or (zeros, zeros)
        self.step_levels = column_levels[self.order]
        self.capacity = 4 * len(rows) + 2 * size
        """The number of entries allocated for L and U, which doubles whenever it is too small."""

    def factor(self, values: Floats, column_scale: Floats | None = None) -> "Factors":
        """Returns the LU factors of the matrix with these `values`, or raises `SingularError`.

        `column_scale` has the unknowns' typical sizes. Pivots are compared after scaling the
        columns by these sizes, and then each row by its largest entry.
        """
        size = self.size
        scale = np.ones(size) if column_scale is None else column_scale[self.order]
        while True:
            starts, pivots = np.empty(2 * size + 1, np.int64), np.empty(size, np.int64)
            rows, entries = np.empty(self.capacity, np.int64), np.empty(self.capacity)
            matrix = (self.starts, self.rows, self.sorting, values, scale)
            choice = (self.row_lengths, self.row_levels, self.step_levels)
            work = (np.empty(5 * size, np.int64), np.zeros(2 * size))
            outcome = _factor(
                size, *matrix, *choice, starts, rows, entries, pivots, self.capacity, *work
            )
            if outcome == _SINGULAR:
                raise SingularError
            if outcome != _FULL:
                return Factors(self, starts, rows, entries, pivots, outcome)
            self.capacity *= 2


@dataclass(frozen=True)
class Factors:
    """The sparse LU factors of a matrix A, by columns.

    In `rows` and `entries`, step k has U's column from `starts[2k]`, with the pivot last, and L's
    column from `starts[2k + 1]`.
    """

    pattern: SparsePattern
    starts: Ints
    rows: Ints
    entries: Floats
    pivots: Ints
    """The pivot row of each step."""
    smallest_pivot: float
    """The smallest scaled pivot, relative to its column. Near rounding error if A is singular."""

    def solve(self, right: Floats) -> Floats:
        """Returns A⁻¹ `right`, for a vector or a matrix."""
        solution = np.empty(right.shape)
        self.solve_into(np.array(right, order="C"), solution)
        return solution

    def solve_accurately(self, values: Floats, right: Floats) -> Floats:
        """Returns A⁻¹ `right` for a matrix `right`, given the `values` that were factored.

        After a small pivot, x is corrected twice by A⁻¹(`right` - Ax). Each equation then holds to
        the rounding error of its own terms, however badly A is scaled (Skeel, 1980).
        """
        solution, pattern = self.solve(right), self.pattern
        if self.smallest_pivot < _SMALL_PIVOT and right.size:
            columns = np.repeat(pattern.order, np.diff(pattern.starts))
            ordered = values[pattern.sorting]
            for _ in range(2):
                left = [np.bincount(pattern.rows, ordered * x[columns]) for x in solution.T]
                solution += self.solve(right - np.transpose(left))
        return solution

    def solve_into(self, right: Floats, out: Floats) -> None:
        """Writes A⁻¹ `right` to `out`, and overwrites `right`. Both must be C-contiguous."""
        self._substitute(right, out, right.size // max(len(right), 1))

    def solve_transposed(self, right: Floats) -> Floats:
        """Returns A'⁻¹ `right`, for a vector or a matrix."""
        arrays = (self.starts, self.rows, self.entries, self.pivots, self.pattern.order)
        solution, width = np.empty(right.shape), right.size // max(len(right), 1)
        _solve_transposed(*arrays, self.pattern.size, np.array(right, order="C"), solution, width)
        return solution

    @cached_property
    def _substitute(self) -> Callable[..., None]:
        arrays = (self.starts, self.rows, self.entries, self.pivots, self.pattern.order)
        return _solve.bind(*arrays, self.pattern.size)


def fill_reducing_order(size: int, rows: Ints, columns: Ints) -> Ints:
    """Returns a column order for sparse LU: block upper triangular, minimum degree in each block.

    A structurally singular pattern keeps its own order.
    """
    row_of = graphs.match(graphs.adjacency(columns, rows, size), size, range(size))
    if (row_of < 0).any():
        return np.arange(size)
    owners = places(row_of, size)[rows]
    block = graphs.components(graphs.adjacency(owners, columns, size))
    return graphs.block_order(owners, columns, block)


@native()
def _factor(
    size: int,
    column_starts: Ints,
    column_rows: Ints,
    sorting: Ints,
    values: Floats,
    scale: Floats,
    row_lengths: Ints,
    row_levels: Ints,
    step_levels: Ints,
    starts: Ints,
    rows: Ints,
    entries: Floats,
    pivots: Ints,
    capacity: int,
    work: Ints,
    dense: Floats,
) -> float:
    """Computes L and U a column at a time, each by a sparse triangular solve with L so far.

    Returns the smallest relative pivot, `_SINGULAR`, or `_FULL` if `capacity` is too small.
    """
    # `work` holds each row's step, its last visit, the rows reached, and two stacks.
    # `dense` holds the current column, and then each row's largest entry.
    for row in range(2 * size):
        work[row] = -1
    for step in range(size):
        for at in range(column_starts[step], column_starts[step + 1]):
            weight = abs(values[sorting[at]]) * scale[step]
            if not weight < np.inf:
                return _SINGULAR
            dense[size + column_rows[at]] = max(dense[size + column_rows[at]], weight)
    used, smallest, long = 0, 1.0, 5 * size**0.5
    starts[0] = 0
    for step in range(size):
        top = 3 * size
        for at in range(column_starts[step], column_starts[step + 1]):
            if values[sorting[at]] != 0.0:
                dense[column_rows[at]] += values[sorting[at]]
                top = _reach(column_rows[at], step, top, size, starts, rows, work)
        if used + 3 * size - top > capacity:
            return _FULL
        largest, best, best_short = 0.0, 0.0, 0.0
        for at in range(top, 3 * size):
            row = work[at]
            value, earlier = dense[row], work[row]
            largest = max(largest, abs(value) / dense[size + row])
            if earlier < 0 and row_levels[row] == step_levels[step]:
                best = max(best, abs(value) / dense[size + row])
                if row_lengths[row] < long:
                    best_short = max(best_short, abs(value) / dense[size + row])
            elif earlier >= 0 and value != 0.0:
                for below in range(starts[2 * earlier + 1], starts[2 * earlier + 2]):
                    dense[rows[below]] -= entries[below] * value
                rows[used], entries[used] = row, value
                used += 1
        # Rows come after all that update them, so `best` has seen final values only.
        if not 0.0 < best < np.inf:
            return _SINGULAR
        smallest = min(smallest, best / largest)
        pivot, best = -1, best_short if best_short >= _LONG_ROW_THRESHOLD * best else best
        for at in range(top, 3 * size):
            row = work[at]
            eligible = work[row] < 0 and row_levels[row] == step_levels[step]
            is_large = abs(dense[row]) / dense[size + row] >= _PIVOT_THRESHOLD * best
            if eligible and is_large and (pivot < 0 or row_lengths[row] < row_lengths[pivot]):
                pivot = row
        diagonal = dense[pivot]
        pivots[step], work[pivot] = pivot, step
        rows[used], entries[used] = pivot, diagonal
        used += 1
        starts[2 * step + 1] = used
        for at in range(top, 3 * size):
            row = work[at]
            if work[row] < 0 and dense[row] != 0.0:
                rows[used], entries[used] = row, dense[row] / diagonal
                used += 1
            dense[row] = 0.0
        starts[2 * step + 2] = used
    return smallest


def _reach(first: int, step: int, top: int, size: int, starts: Ints, rows: Ints, work: Ints) -> int:
    """Finds the rows that row `first` updates through L, directly or not, by depth-first search.

    Stores those not yet visited in `work` below `top`, in topological order, and returns the new
    top.
    """
    if work[size + first] == step:
        return top
    depth = 0
    work[3 * size] = first
    while depth >= 0:
        row = work[3 * size + depth]
        earlier = work[row]
        if work[size + row] != step:
            work[size + row] = step
            work[4 * size + depth] = starts[2 * earlier + 1] if earlier >= 0 else 0
        at = work[4 * size + depth]
        end = starts[2 * earlier + 2] if earlier >= 0 else 0
        while at < end and work[size + rows[at]] == step:
            at += 1
        if at < end:
            work[4 * size + depth] = at + 1
            depth += 1
            work[3 * size + depth] = rows[at]
        else:
            top -= 1
            work[top] = row
            depth -= 1
    return top


@native()
def _solve(
    starts: Ints,
    rows: Ints,
    entries: Floats,
    pivots: Ints,
    order: Ints,
    size: int,
    work: Floats,
    solution: Floats,
    width: int,
) -> None:
    """Solves A X = `work` for `width` right sides, by forward and back substitution."""
    for step in range(size):
        source = pivots[step] * width
        for at in range(starts[2 * step + 1], starts[2 * step + 2]):
            target, factor = rows[at] * width, entries[at]
            for t in range(width):
                work[target + t] -= factor * work[source + t]
    for step in range(size - 1, -1, -1):
        source, result = pivots[step] * width, order[step] * width
        inverse = 1.0 / entries[starts[2 * step + 1] - 1]
        for t in range(width):
            solution[result + t] = work[source + t] * inverse
        for at in range(starts[2 * step], starts[2 * step + 1] - 1):
            target, factor = rows[at] * width, entries[at]
            for t in range(width):
                work[target + t] -= factor * solution[result + t]


@native()
def _solve_transposed(
    starts: Ints,
    rows: Ints,
    entries: Floats,
    pivots: Ints,
    order: Ints,
    size: int,
    work: Floats,
    solution: Floats,
    width: int,
) -> None:
    """Solves A'X = `work` for `width` right sides, with U' and then with L'."""
    for step in range(size):
        source, result = order[step] * width, pivots[step] * width
        for at in range(starts[2 * step], starts[2 * step + 1] - 1):
            known, factor = rows[at] * width, entries[at]
            for t in range(width):
                work[source + t] -= factor * solution[known + t]
        inverse = 1.0 / entries[starts[2 * step + 1] - 1]
        for t in range(width):
            solution[result + t] = work[source + t] * inverse
    for step in range(size - 1, -1, -1):
        result = pivots[step] * width
        for at in range(starts[2 * step + 1], starts[2 * step + 2]):
            known, factor = rows[at] * width, entries[at]
            for t in range(width):
                solution[result + t] -= factor * solution[known + t]
