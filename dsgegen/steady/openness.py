"""Finds the variables whose steady state the equations leave open.

`x = x(-1) + e` and `x = steady(x)` say nothing about the level of x. A general solver lets such a
variable drift. Here it is held where the user put it, and its equation is set aside and checked.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from dsgegen.contract.system import System
from dsgegen.contract.workspace import PointWorkspace
from dsgegen.numerics import graphs
from dsgegen.numerics.scaling import equilibrate
from dsgegen.numerics.sparse import SingularError
from dsgegen.steady.search import Search
from dsgegen.steady.subsystem import StaticPattern, StaticProblem, Subsystem
from dsgegen.support.arrays import Floats, Ints, Mask, places, sum_by_group

_SUSPECT_PIVOT = 1e-7
_RANK_TOLERANCE = 1e-10


class Firmness(IntEnum):
    """How much the user has said about an unknown's level, and so how fit it is to be held."""

    TO_BE_CHOSEN = 0
    UNGUESSED = 1
    GUESSED = 2
    CLOSED = 3
    ALREADY_HELD = 4


@dataclass(frozen=True)
class Dependence:
    """For each cell of the static Jacobian: does it count, and if not, is that by cancelling?"""

    present: Mask
    cancels: Mask

    @staticmethod
    def near(workspace: PointWorkspace, point: Floats, unknowns: Ints) -> "Dependence":
        """What holds all round `point`: one point alone may have a zero by accident."""
        static = StaticPattern.of(workspace.system)
        nudged = point.copy()
        nudged[unknowns] += 1e-3 * (np.abs(point[unknowns]) + 0.01) * np.sin(1.0 + unknowns) ** 2
        (here, cancels), (there, cancels_there) = (
            static.cancellations(workspace.entries_at(at)) for at in (point, nudged)
        )
        workspace.point[:] = point
        present = (here != 0) | (there != 0)
        return Dependence(present, ~present & (cancels | cancels_there))

    def with_zeros(self) -> "Dependence":
        """Also counts what is zero without cancelling, such as the idle branch of a `max`."""
        return Dependence(~self.cancels, self.cancels)


@dataclass(frozen=True)
class Plan:
    """A square problem, with what had to be held and set aside to make it so."""

    subsystem: Subsystem
    held: Ints
    set_aside: Ints


def plan(
    system: System, equations: Ints, unknowns: Ints, dependence: Dependence, firmness: Ints
) -> Plan:
    """Where there is a choice of what to hold, the firmest of those that cancel wins."""
    parts = (equations, unknowns, dependence.present, dependence.cancels, firmness)
    key = ("steady plan", *(part.tobytes() for part in parts))
    return system.remember(key, lambda: _plan(system, equations, unknowns, dependence, firmness))


def _plan(
    system: System, equations: Ints, unknowns: Ints, dependence: Dependence, firmness: Ints
) -> Plan:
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
        order = _holding_order(rows, columns, cancels, spare, firmness[unknowns])
        row_of = graphs.match(rows_of, len(equations), order[::-1].tolist())
    solved = row_of >= 0
    subsystem = Subsystem(system, equations[row_of[solved]], unknowns[solved], dependence.present)
    return Plan(subsystem, unknowns[~solved], np.delete(equations, row_of[solved]))


def _holding_order(rows: Ints, columns: Ints, cancels: Mask, spare: Mask, firmness: Ints) -> Ints:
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
        candidates, len(firmness), np.argsort(list(map(len, candidates)), kind="stable").tolist()
    )
    fitness[own[own >= 0]] = 3
    return np.lexsort((-firmness, -fitness))


def hidden_openness(search: Search, subsystem: Subsystem, firmness: Ints) -> tuple[Ints, Ints]:
    """More unknowns to hold, and equations to set aside, if the Jacobian is singular at a root.

    `1/c = beta*(1 + r)/c(+1)` loses c only once r is right, which no pattern can show.
    """
    problem, nothing = search.problem(subsystem), np.zeros(0, dtype=np.int64)
    if not len(subsystem.unknowns):
        return nothing, nothing
    problem.residual(problem.x)
    problem.workspace.differentiate(subsystem.jobs)
    values, cancels = subsystem.static.cancellations(problem.workspace.entries)
    if _is_regular(problem, values[subsystem.cells]):
        return nothing, nothing
    singular = [
        number
        for number, block in enumerate(subsystem.blocks)
        if np.isfinite(values[block.cells]).all()
        and not _is_regular(search.problem(block), values[block.cells])
    ]
    # A line of solutions starts in a singular block, and runs on through the blocks that use it.
    part = subsystem.following(singular)
    if not singular or not np.isfinite(values[part.cells]).all():
        return nothing, nothing
    return _null_space(search.problem(part), values[part.cells], cancels[part.cells], firmness)


def _is_regular(problem: StaticProblem, values: Floats) -> bool:
    try:
        return problem.factors(values).smallest_pivot > _SUSPECT_PIVOT
    except SingularError:
        return False


def _null_space(
    problem: StaticProblem, values: Floats, cancels: Mask, firmness: Ints
) -> tuple[Ints, Ints]:
    block = problem.subsystem
    size, rows, columns = len(block.unknowns), block.rows, block.columns
    row_scale, column_scale = equilibrate(rows, columns, values, problem.x)
    matrix = np.zeros((size, size))
    matrix[rows, columns] = values * row_scale[rows] * column_scale[columns]
    left, singular, right = np.linalg.svd(matrix)
    null = singular < _RANK_TOLERANCE
    redundant = np.linalg.norm(left[:, null], axis=1) > 1e-6
    firmness = firmness[block.unknowns]
    order = _holding_order(rows, columns, cancels, redundant[rows], firmness)
    # Whatever cancels, the user may have fixed the line of solutions elsewhere: by a closed form,
    # or by guessing the stock of bonds and not the consumption that goes with it.
    layout = block.system.layout
    is_stock = np.isin(block.unknowns, layout.entry_slots[layout.entry_shifts < 0])
    is_fixed = firmness >= Firmness.CLOSED
    if firmness[order[0]] < Firmness.GUESSED and not is_stock[order[0]]:
        is_fixed |= is_stock & (firmness == Firmness.GUESSED)
    order = order[np.argsort(-(firmness * is_fixed)[order], kind="stable")]
    held = _independent(right[null].T, order)
    is_own = np.zeros(size, dtype=bool)
    is_own[rows[cancels]] = True
    set_aside = _independent(left[:, null], np.argsort(~is_own, kind="stable"))
    return block.unknowns[held], block.equations[set_aside]


def _independent(basis: Floats, order: Ints) -> Ints:
    """As many independent rows of `basis` as it has columns, the earliest in `order`."""
    chosen = []
    for _ in range(basis.shape[1]):
        norms = np.linalg.norm(basis[order], axis=1)
        row = order[np.argmax(norms > 1e-5 * norms.max())]
        direction = basis[row] / np.linalg.norm(basis[row])
        basis = basis - np.outer(basis @ direction, direction)
        chosen.append(row)
    return np.array(chosen, dtype=np.int64)


def tied_to_steady(workspace: PointWorkspace, held: Ints, set_aside: Ints) -> Mask:
    """Which of `held` are drawn to their own `steady(x)` in an equation that was set aside."""
    layout = workspace.system.layout
    sizes = np.abs(workspace.entries_at(workspace.point))
    aside = places(set_aside, len(layout.equations))[layout.entry_equations] >= 0
    is_steady = layout.entry_slots >= layout.slots.steady.start
    steady, total = (
        sum_by_group(layout.entry_points[chosen], sizes[chosen], len(layout.labels))[held]
        for chosen in (aside & is_steady, aside)
    )
    return steady > _RANK_TOLERANCE * total
