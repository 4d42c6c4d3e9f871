"""Finds the variables whose steady state the equations leave open.

`x = x(-1) + e` and `x = steady(x)` say nothing about the level of x. A general solver lets such a
variable drift. Here it is held where the user put it, and its equation is set aside and checked.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from dsgegen.numerics import graphs
from dsgegen.runtime.kinks import Kinks
from dsgegen.runtime.system import System
from dsgegen.solvers.steady.singular import RANK_TOLERANCE
from dsgegen.solvers.steady.static import StaticPattern, StaticWorkspace
from dsgegen.solvers.steady.subsystem import Subsystem, nudged
from dsgegen.support.arrays import Floats, Ints, Mask, places, sum_by_group


class HoldPriority(IntEnum):
    """How much the user has said about an unknown's level, and so how fit it is to be held."""

    TO_BE_CHOSEN = 0
    UNGUESSED = 1
    GUESSED = 2
    CLOSED = 3
    ALREADY_HELD = 4


@dataclass(frozen=True)
class Dependence:
    """Masks over the cells of the static Jacobian."""

    present: Mask
    """The equation can determine the unknown."""
    cancels: Mask
    linked: Mask
    """Those that are present, or may be on the other side of a kink."""

    @staticmethod
    def near(workspace: StaticWorkspace, point: Floats, unknowns: Ints) -> "Dependence":
        """What holds all round `point`: one point alone may have a zero by accident."""
        system, static = workspace.system, workspace.static
        workspace.point[:] = point
        workspace.evaluate(system.all_jobs)
        here, cancels = workspace.cells()
        is_live = here != 0
        doubtful = static.equations[~is_live & (places(unknowns, len(point))[static.slots] >= 0)]
        if len(doubtful):
            workspace.point[unknowns] = nudged(point[unknowns])
            workspace.evaluate(
                system.remember(("jobs", doubtful.tobytes()), lambda: system.jobs(doubtful))
            )
            there, cancels_there = workspace.cells()
            workspace.point[:] = point
            is_live |= there != 0
            cancels = ~is_live & (cancels | cancels_there)
        linked = is_live | Kinks.of(system).piecewise[static.equations]
        # An idle branch counts, unless the branch that holds leaves a level open.
        is_open = places(static.equations[cancels], len(workspace.residuals))[static.equations] >= 0
        return Dependence(np.where(is_open, is_live, linked), cancels, linked)

    def on_any_branch(self) -> "Dependence":
        """For when an open level must move until another branch holds, as down to a floor."""
        return Dependence(self.linked, self.cancels & ~self.linked, self.linked)


@dataclass(frozen=True)
class SquareSelection:
    """A square problem, with what had to be held and set aside to make it so."""

    subsystem: Subsystem
    held: Ints
    set_aside: Ints


def plan(
    system: System, equations: Ints, unknowns: Ints, dependence: Dependence, firmness: Ints
) -> SquareSelection:
    """Where there is a choice of what to hold, the firmest of those that cancel wins."""
    parts = (equations, unknowns, *vars(dependence).values(), firmness)
    key = ("steady plan", *(part.tobytes() for part in parts))
    return system.remember(key, lambda: _plan(system, equations, unknowns, dependence, firmness))


def _plan(
    system: System, equations: Ints, unknowns: Ints, dependence: Dependence, firmness: Ints
) -> SquareSelection:
    static, size = StaticPattern.of(system), len(unknowns)
    rows = places(equations, len(system.layout.equations))[static.equations]
    columns = places(unknowns, len(firmness))[static.slots]
    ours = (rows >= 0) & (columns >= 0)
    cells = np.flatnonzero(ours & dependence.present)
    # Where equations are to spare, the short ones are the likeliest to pin their unknowns down.
    cells = cells[np.argsort(np.bincount(rows[cells], minlength=1)[rows[cells]], kind="stable")]
    rows_of = graphs.adjacency(columns[cells], rows[cells], size)
    row_of = graphs.match(rows_of, len(equations), range(size))
    if (row_of < 0).any():
        spare = places(row_of[row_of >= 0], len(equations))[rows] < 0
        cancels = ours & dependence.cancels
        order = holding_order(rows, columns, cancels, spare, firmness[unknowns])
        row_of = graphs.match(rows_of, len(equations), order[::-1])
    solved = row_of >= 0
    # A price that is paired with a household's equation would triple the fill of the LU.
    cells = cells[np.isin(rows[cells], row_of) & solved[columns[cells]]]
    rarest_first = np.argsort(np.bincount(columns[cells], minlength=size), kind="stable")
    rows_of = graphs.adjacency(columns[cells], rows[cells], size)
    row_of = graphs.match(rows_of, len(equations), rarest_first)
    subsystem = Subsystem(system, equations[row_of[solved]], unknowns[solved], dependence.linked)
    return SquareSelection(subsystem, unknowns[~solved], np.delete(equations, row_of[solved]))


def holding_order(rows: Ints, columns: Ints, cancels: Mask, spare: Mask, firmness: Ints) -> Ints:
    """The unknowns, from the fittest to be held.

    First comes one for each spare equation, from those that cancel out of it: the firmest, and of
    these the first that it names. Then come the others that cancel.
    """
    fitness = np.zeros(len(firmness), dtype=np.int64)
    fitness[columns[cancels]] = 1
    cells = np.flatnonzero(cancels & spare)
    cells = cells[np.argsort(-firmness[columns[cells]], kind="stable")]
    fitness[columns[cells]] = 2
    candidates = graphs.adjacency(rows[cells], columns[cells], int(rows.max(initial=0)) + 1)
    own = graphs.match(
        candidates, len(firmness), np.argsort(np.diff(candidates.starts), kind="stable")
    )
    fitness[own[own >= 0]] = 3
    return np.lexsort((-firmness, -fitness))


def tied_to_steady(workspace: StaticWorkspace, held: Ints, set_aside: Ints) -> Mask:
    """Which of `held` are drawn to their own `steady(x)` in an equation that was set aside."""
    layout = workspace.system.layout
    sizes = np.abs(workspace.entries_at(workspace.point))
    aside = places(set_aside, len(layout.equations))[layout.entry_equations] >= 0
    is_steady = layout.entry_slots >= layout.slots.steady.start
    steady, total = (
        sum_by_group(layout.entry_points[chosen], sizes[chosen], len(layout.labels))[held]
        for chosen in (aside & is_steady, aside)
    )
    return steady > RANK_TOLERANCE * total
