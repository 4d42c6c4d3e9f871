"""A linear system with leads and lags: the sum over s of A(s) x(t+s) = r(t)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dsgegen.numerics.sparse import SparsePattern
from dsgegen.support.arrays import Ints, ranges
from dsgegen.support.errors import InputError
from dsgegen.support.memory import require_memory

MOST_DENSE_VALUES = 10_000
"""The work grows with the cube of this."""


class Window:
    """The past (or future) values that a system refers to, as one vector.

    A variable with a longest lag of 3 has three places in it, nearest first. The vector moves on
    by taking each variable's current value in, and pushing the others along.
    """

    def __init__(self, size: int, variables: Ints, distances: Ints) -> None:
        depth = np.zeros(size, dtype=np.int64)
        np.maximum.at(depth, variables, distances)
        self._first = np.cumsum(depth) - depth
        self.variables = np.repeat(np.arange(size), depth)
        self.distances = ranges(np.ones(size, dtype=np.int64), depth)
        self.nearest = np.flatnonzero(self.distances == 1)
        self.further = np.flatnonzero(self.distances > 1)
        self.members = self.variables[self.nearest]

    def __len__(self) -> int:
        return len(self.variables)

    def place(self, variables: Ints, distances: Ints) -> Ints:
        return self._first[variables] + distances - 1


@dataclass(frozen=True, eq=False)
class LinearPattern:
    size: int
    rows: Ints
    columns: Ints
    shifts: Ints

    @cached_property
    def states(self) -> Window:
        return Window(self.size, self.columns, -self.shifts)

    @cached_property
    def leads(self) -> Window:
        return Window(self.size, self.columns, self.shifts)

    @cached_property
    def current(self) -> Ints:
        return np.flatnonzero(self.shifts == 0)

    @cached_property
    def lag_cells(self) -> tuple[Ints, Ints, Ints]:
        """The entries with a lag, and their rows and columns in a matrix over the states."""
        return self._cells(self.states, -self.shifts)

    @cached_property
    def lead_cells(self) -> tuple[Ints, Ints, Ints]:
        return self._cells(self.leads, self.shifts)

    @cached_property
    def lead_rows(self) -> Ints:
        return np.unique(self.lead_cells[1])

    @cached_property
    def closed(self) -> SparsePattern:
        """The current period's entries, and then those that a decision rule puts for the leads."""
        members = self.states.members
        rows = np.concatenate((self.rows[self.current], np.repeat(self.lead_rows, len(members))))
        columns = np.concatenate(
            (self.columns[self.current], np.tile(members, len(self.lead_rows)))
        )
        return SparsePattern(self.size, rows, columns)

    def check_dense_size(self) -> None:
        count = len(self.states) + len(self.leads)
        job = f"A first-order solution in {count:,} lagged and led values"
        advice = "Use shorter lags or a smaller model."
        if count > MOST_DENSE_VALUES:
            raise InputError(f"{job} is past the limit of {MOST_DENSE_VALUES:,}. {advice}")
        require_memory(8 * 4 * count * max(count, self.size), job, advice)

    def _cells(self, window: Window, distances: Ints) -> tuple[Ints, Ints, Ints]:
        entries = np.flatnonzero(distances > 0)
        return entries, self.rows[entries], window.place(self.columns[entries], distances[entries])
