"""Checks that a solved path converges to its final steady state, and acts if it does not.

The path may be heading for another steady state, some levels may diverge harmlessly, or the
horizon may simply be too short.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from dsgegen.solvers.transition.direct import DirectSolver
from dsgegen.solvers.transition.horizon_solver import HorizonSolver
from dsgegen.solvers.transition.horizons import check_advised_horizon
from dsgegen.solvers.transition.terminal.settling import Unsettled, find_unsettled
from dsgegen.support.arrays import Ints
from dsgegen.support.errors import SolveError
from dsgegen.support.hidden import is_hidden


@dataclass(frozen=True)
class PathConvergence:
    """The findings on whether a path reaches its final steady state."""

    unsettled: Unsettled | None
    """The slowest variable, or None if all the variables that were checked have settled."""
    with_steady_state: Ints
    """The variables that have a final steady state, whether or not the path reaches it."""
    warnings: tuple[str, ...] = ()
    end_is_unsteady: bool = False
    """Whether the terminal values that the user gave fail to be a steady state."""


def check_convergence(
    direct: DirectSolver, solver: HorizonSolver
) -> tuple[HorizonSolver, PathConvergence]:
    """Checks whether the solver's path has settled, and returns a solver and the findings.

    The solver is a new one if the path turned out to lead to another steady state.
    """
    if direct.problem.end is not None:
        return solver, _check_given_end(direct, solver)
    tracker = direct.tracker
    unsettled = _unsettled_among(direct, solver, tracker.stationary)
    if unsettled and (other := _solve_towards_other_steady_state(direct, solver)):
        other_unsettled = _unsettled_among(direct, other, tracker.stationary)
        # A path may only be lingering near an unstable steady state.
        if not (other_unsettled and len(other_unsettled.diverging)):
            solver, unsettled = other, other_unsettled
    with_steady_state = tracker.stationary
    warnings: tuple[str, ...] = ()
    if unsettled and _diverges_harmlessly(direct, unsettled):
        diverging = unsettled.diverging
        warnings = (direct.diagnostics.divergence_warning(diverging, solver.linear.final),)
        tracker.mark_nonstationary(diverging)
        unsettled = _unsettled_among(direct, solver, tracker.stationary)
    unsettled = _with_checked_horizon(direct, solver, unsettled)
    return solver, PathConvergence(unsettled, with_steady_state, warnings)


def _check_given_end(direct: DirectSolver, solver: HorizonSolver) -> PathConvergence:
    """Checks that the user's terminal values are a steady state, and that the path reaches them."""
    stationary, linear = direct.tracker.stationary, solver.linear
    # Terminal values have no effect on where the other variables end.
    checked = np.intersect1d(stationary, direct.system.essential)
    if warnings := direct.diagnostics.given_end_warnings(linear.final, checked, linear.units):
        return PathConvergence(None, stationary, warnings, end_is_unsteady=True)
    unsettled = _with_checked_horizon(direct, solver, _unsettled_among(direct, solver, checked))
    return PathConvergence(unsettled, stationary)


def _unsettled_among(
    direct: DirectSolver, solver: HorizonSolver, variables: Ints
) -> Unsettled | None:
    """Describes the slowest of `variables`, among those that the user can see."""
    problem, rows, labels = direct.problem, solver.staging.series_rows, direct.system.layout.labels
    found = find_unsettled(solver.extension(problem.periods), rows[variables], problem.elapsed)
    if found is None or not is_hidden(labels[found.variable]):
        return found
    shown = variables[[not is_hidden(labels[slot]) for slot in variables]]
    return _unsettled_among(direct, solver, shown) if len(shown) else None


def _solve_towards_other_steady_state(
    direct: DirectSolver, solver: HorizonSolver
) -> HorizonSolver | None:
    """Solves again if the path has come to rest at another steady state. Else returns None."""
    problem, states = direct.problem, direct.system.blocks.incidence.lagged
    path = solver.variables(problem.periods)
    quiet = path[:, min(problem.quiet_from, problem.periods * 3 // 4) :]
    final, natural = solver.linear.final, solver.linear.units.natural
    if (other := direct.tracker.find_alternative(final, quiet, states, natural)) is not None:
        with suppress(SolveError):
            again, failure = direct.solve_towards(problem, other, path)
            return again if failure is None else None
    return None


def _diverges_harmlessly(direct: DirectSolver, unsettled: Unsettled) -> bool:
    """Checks that some variables diverge, and that nothing forward-looking depends on them."""
    return (
        direct.problem.terminal != "saddle"
        and len(unsettled.diverging) > 0
        and not np.isin(unsettled.diverging, direct.system.essential).any()
    )


def _with_checked_horizon(
    direct: DirectSolver, solver: HorizonSolver, unsettled: Unsettled | None
) -> Unsettled | None:
    """Tries out the advised horizon if the path ends too far off for the advice to be trusted."""
    if unsettled and unsettled.is_far and unsettled.horizon is not None:
        tracker = direct.tracker
        return check_advised_horizon(unsettled, solver, tracker.stationary, tracker.move_to)
    return unsettled
