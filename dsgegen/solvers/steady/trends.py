"""Finds variables with a trend, which have no steady state or only the useless one of 0.

Blocks here are those of the dynamic system, `System.blocks`, and not of the static Jacobian.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from dsgegen.runtime.kinks import Kinks
from dsgegen.runtime.system import TOLERANCE, System
from dsgegen.runtime.units import static_misfits
from dsgegen.runtime.workspace import PointWorkspace
from dsgegen.solvers.steady.search import WorkLimit
from dsgegen.solvers.steady.static_solver import StaticSolution, StaticSolver
from dsgegen.solvers.steady.subsystem import perturb
from dsgegen.support.arrays import Floats, Ints, places
from dsgegen.support.errors import SolveError

_MOST_LAGGED_VALUES = 500
SLOW_DECLINE = 0.97
"""The root above which a decaying level with a guess is a trend, like a shrinking population.

A level that decays faster is taken for a shock that has died out.
"""


class TrendKind(Enum):
    """The reason why a level has no useful steady state."""

    DRIFT = auto()
    """The level changes by a constant amount, as in `p = p(-1) + 0.02`."""
    GROWTH = auto()
    """The level changes by a constant factor, as in `P = (1 + pi)*P(-1)`."""
    UNKNOWN = auto()
    """No steady state was found, for whatever reason."""


@dataclass(frozen=True)
class Trend:
    """A backward-looking block of equations whose variables do not settle at a steady state."""

    kind: TrendKind
    variables: Ints
    """The block's variables that appear with a lag."""
    levels: Floats
    """The values from which a path may start `variables`."""


class NoSteadyStateError(SolveError):
    """Raised when no initial steady state is found.

    A transition may still be possible, if no forward-looking equation depends on the `trends`.
    """

    trends: tuple[Trend, ...] = ()


def growing_levels(solver: StaticSolver, solution: StaticSolution, guess: Floats) -> list[Trend]:
    """Returns the trends among backward-looking blocks whose steady state came out as 0.

    A block qualifies if its equations are linear and homogeneous in its own variables, as in `P =
    (1 + pi)*P(-1)`, and either the coefficients depend on other series or the largest root exceeds
    1 (`SLOW_DECLINE` if the user guessed a nonzero level).
    """
    system, point, workspace = solver.system, solution.point, solver.workspace
    blocks, layout = system.blocks, system.layout
    is_candidate = blocks.is_backward.copy()
    is_candidate[blocks.block_of[point[: system.size] != 0]] = False
    is_candidate[blocks.block_of[~np.isin(blocks.equation_of, solver.equations)]] = False
    is_candidate[
        blocks.block_of[solution.selection.held[solution.selection.held < system.size]]
    ] = False
    if not is_candidate.any():
        return []
    if system.tape.is_kinked.any():  # another branch may leave 0
        is_candidate[blocks.block_of[Kinks.of(system).piecewise[blocks.equation_of]]] = False
    # Homogeneous equations hold at 0 whatever the other values. One joint test rules most out.
    perturbed = perturb(point)
    perturbed[np.flatnonzero(is_candidate[blocks.block_of])] = 0.0
    is_candidate[blocks.block_of[workspace.residuals_at(perturbed)[blocks.equation_of] != 0]] = (
        False
    )
    trends = []
    for block in np.flatnonzero(is_candidate):
        members, probe = np.flatnonzero(blocks.block_of == block), point.copy()
        perturbed = perturb(point)
        perturbed[members] = 0.0
        if workspace.residuals_at(perturbed)[blocks.equation_of[members]].any():
            continue
        probe[members] = np.where(guess[members] != 0, guess[members], 1.0)
        at_zero, away = workspace.entries_at(point), workspace.entries_at(probe)
        own = np.isin(layout.entry_equations, blocks.equation_of[members])
        inner = own & np.isin(layout.entry_slots, members)
        is_guessed = (solver.problem.guessed[members] & (guess[members] != 0)).any()
        least = SLOW_DECLINE if is_guessed else 1.0
        if np.allclose(at_zero[inner], away[inner], 1e-9, 0) and (
            away[own & ~inner].any() or spectral_radius(system, members, at_zero) > least
        ):
            lagged = np.intersect1d(members, blocks.incidence.lagged)
            trends.append(Trend(TrendKind.GROWTH, lagged, guess[lagged]))
    return trends


def rests_at_nothing(system: System, point: Floats) -> bool:
    """Whether a stock and a forward-looking variable are both 0, whatever the other series are.

    That is so in a model that grows by itself, and not in a linear one that shocks can move.
    """
    blocks, incidence = system.blocks, system.blocks.incidence
    is_zero = np.abs(point[: system.size]) < TOLERANCE
    while (
        is_zero[incidence.lagged].any() and is_zero[incidence.variables[incidence.shifts > 0]].any()
    ):
        perturbed = perturb(point)
        perturbed[np.flatnonzero(is_zero)] = 0.0
        residuals = PointWorkspace(system).residuals_at(perturbed)[blocks.equation_of]
        if not len(moved := np.flatnonzero(is_zero & (np.abs(residuals) > 0))):
            return True
        is_zero[blocks.moved_by(moved)] = False
    return False


def unsolved_levels(solver: StaticSolver, solution: StaticSolution, guess: Floats) -> list[Trend]:
    """Returns a trend for each backward-looking block with an equation that `solution` violates.

    The trend is a drift if the block has a held level and only set-aside equations fail.
    """
    system, failed = solver.system, solution.failed_block
    blocks = system.blocks
    suspects = solution.selection.set_aside if failed is None else failed.equations
    wrong = suspects[static_misfits(solver.workspace, solution.point, suspects) > TOLERANCE]
    owners = places(blocks.equation_of, len(system.layout.equations))[wrong]
    is_backward, trends = blocks.is_backward, []
    for block in np.unique(blocks.block_of[owners[owners >= 0]]):
        members = np.flatnonzero(blocks.block_of == block)
        lagged = np.intersect1d(members, blocks.incidence.lagged)
        if (
            is_backward[block]
            and failed is None
            and np.isin(members, solution.selection.held).any()
        ):
            trends.append(Trend(TrendKind.DRIFT, lagged, solution.point[lagged]))
        elif is_backward[block]:
            trends.append(Trend(TrendKind.UNKNOWN, lagged, guess[lagged]))
    return trends


def with_drift_exposed(
    solver: StaticSolver, solution: StaticSolution, unknowns: Ints
) -> StaticSolution:
    """Restates a failed solve as the failure of a drifting level's own equation, if it is that.

    At rest, `p = p(-1) + pi` reads pi = 0, so the search takes pi from there, and then finds the
    policy rule violated. But pi does not depend on p. So the rest is solved first, and p last.
    """
    system, selection = solver.system, solution.selection
    blocks = system.blocks
    aside = blocks.block_of[np.isin(blocks.equation_of, selection.set_aside)]
    open_blocks = np.setdiff1d(blocks.block_of[selection.held[selection.held < system.size]], aside)
    if not len(levels := blocks.members(open_blocks[blocks.is_backward[open_blocks]])):
        return solution
    later = blocks.moved_by(levels)
    equations = np.setdiff1d(solver.equations, blocks.equation_of[later])
    first = StaticSolver(system, solver.problem, equations)
    first.priorities = solver.priorities
    rest = first.solve(solution.point, np.setdiff1d(unknowns, later), limit=WorkLimit.BRIEF)
    if not rest.found:
        return solution
    last = StaticSolver(system, solver.problem, np.sort(blocks.equation_of[levels]))
    own = last.solve(rest.point, levels, limit=WorkLimit.BRIEF)
    return solution if own.found or own.failed_block else own


def dependent_stocks(system: System, trends: Sequence[Trend], guess: Floats) -> list[Trend]:
    """Returns, as trends, the backward-looking blocks that depend on `trends`, such as debt."""
    blocks = system.blocks
    own = blocks.block_of[np.concatenate([trend.variables for trend in trends])]
    others = np.setdiff1d(blocks.downstream(own), own)
    lagged = blocks.incidence.lagged
    stocks = (np.intersect1d(blocks.members(b), lagged) for b in others[blocks.is_backward[others]])
    return [Trend(TrendKind.GROWTH, each, guess[each]) for each in stocks]


def spectral_radius(system: System, members: Ints, entries: Floats, direction: int = -1) -> float:
    """Returns the largest modulus among a backward-looking block's roots, or 1 if it is too large.

    The roots of A_0 x + A_1 x(-1) + ... + A_p x(-p) = 0 are the eigenvalues of the companion matrix
    whose first block row is -A_0⁻¹ [A_1 ... A_p]. With `direction` 1, leads take the place of lags.
    """
    blocks, incidence, size = system.blocks, system.blocks.incidence, len(members)
    rows, columns = (places(members, system.size)[v] for v in (blocks.owners, incidence.variables))
    inner = (rows >= 0) & (columns >= 0)
    lags = direction * incidence.shifts[inner]
    if size * lags.max() > _MOST_LAGGED_VALUES:
        return 1.0
    slopes = np.zeros((size, size * (1 + lags.max())))
    slopes[rows[inner], size * lags + columns[inner]] = entries[incidence.entries[inner]]
    companion = np.eye(size * lags.max(), k=-size)
    companion[:size] = np.linalg.lstsq(slopes[:, :size], -slopes[:, size:])[0]
    return float(np.abs(np.linalg.eigvals(companion)).max())
