"""The sparsity pattern of a linear system with leads and lags: sum over s of A(s) x(t+s) = r(t)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dsgegen.numerics.sparse import SparsePattern
from dsgegen.support.arrays import Ints, ranges
from dsgegen.support.errors import InputError
from dsgegen.support.memory import require_memory

MOST_DENSE_VALUES = 10_000
"""The limit on the number of states plus leads. The work grows with the cube of that number."""


class Window:
    """The layout of the vector of all lagged values, or of all led values, that a system uses.

    A variable with a longest lag of 3 has three consecutive places, for x(-1), x(-2) and x(-3).
    From one period to the next, its current value enters the first place and the others shift
    along.
    """

    def __init__(self, size: int, variables: Ints, distances: Ints) -> None:
        depth = np.zeros(size, dtype=np.int64)
        np.maximum.at(depth, variables, distances)
        self._first = np.cumsum(depth) - depth
        self.variables = np.repeat(np.arange(size), depth)
        """The variable at each place."""
        self.distances = ranges(np.ones(size, dtype=np.int64), depth)
        """The length of the lag or lead at each place, from 1."""
        self.nearest = np.flatnonzero(self.distances == 1)
        """The places with a lag or lead of one period."""
        self.further = np.flatnonzero(self.distances > 1)
        """The places with a longer lag or lead."""
        self.members = self.variables[self.nearest]
        """The distinct variables in the window, in the order of `nearest`."""

    def __len__(self) -> int:
        return len(self.variables)

    def place(self, variables: Ints, distances: Ints) -> Ints:
        """Returns the place in the vector of each variable at its distance."""
        return self._first[variables] + distances - 1


@dataclass(frozen=True, eq=False)
class LinearPattern:
    """The pattern of the matrices A(s): entry k is in A(shifts[k]) at rows[k], columns[k]."""

    size: int
    rows: Ints
    columns: Ints
    shifts: Ints

    @cached_property
    def states(self) -> Window:
        """The layout of z(t), the vector of lagged values."""
        return Window(self.size, self.columns, -self.shifts)

    @cached_property
    def leads(self) -> Window:
        """The layout of f(t), the vector of led values."""
        return Window(self.size, self.columns, self.shifts)

    @cached_property
    def current(self) -> Ints:
        """The indices of the entries with no lead or lag."""
        return np.flatnonzero(self.shifts == 0)

    @cached_property
    def lag_cells(self) -> tuple[Ints, Ints, Ints]:
        """The indices of the entries with a lag, their rows, and their places among the states."""
        return self._cells(self.states, -self.shifts)

    @cached_property
    def lead_cells(self) -> tuple[Ints, Ints, Ints]:
        """The indices of the entries with a lead, their rows, and their places among the leads."""
        return self._cells(self.leads, self.shifts)

    @cached_property
    def lead_rows(self) -> Ints:
        """The equations that have a lead."""
        return np.unique(self.lead_cells[1])

    @cached_property
    def substituted_pattern(self) -> SparsePattern:
        """The pattern of the matrix on x(t) once a decision rule is substituted for the leads.

        It has the entries of A(0), and then a dense block of `lead_rows` by the variables with a
        lag.
        """
        members = self.states.members
        rows = np.concatenate((self.rows[self.current], np.repeat(self.lead_rows, len(members))))
        columns = np.concatenate(
            (self.columns[self.current], np.tile(members, len(self.lead_rows)))
        )
        return SparsePattern(self.size, rows, columns)

    def check_dense_size(self) -> None:
        """Raises `InputError` if the dense matrices over the states and leads are too large."""
        count = len(self.states) + len(self.leads)
        job = f"A first-order solution in {count:,} lagged and led values"
        advice = "Use shorter lags or a smaller model."
        if count > MOST_DENSE_VALUES:
            raise InputError(f"{job} is past the limit of {MOST_DENSE_VALUES:,}. {advice}")
        require_memory(8 * 4 * count * max(count, self.size), job, advice)

    def _cells(self, window: Window, distances: Ints) -> tuple[Ints, Ints, Ints]:
        entries = np.flatnonzero(distances > 0)
        return entries, self.rows[entries], window.place(self.columns[entries], distances[entries])
