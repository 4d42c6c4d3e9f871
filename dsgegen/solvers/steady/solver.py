"""The initial and the final steady state."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from dsgegen.runtime.balancing import cornered_equations
from dsgegen.runtime.system import System
from dsgegen.runtime.units import Units
from dsgegen.solvers.steady import diagnosis
from dsgegen.solvers.steady.closed_forms import follow_closed_forms, meet_closed_forms
from dsgegen.solvers.steady.openness import HoldPriority, tied_to_steady
from dsgegen.solvers.steady.problem import ClosedForms, SteadyProblem, SteadyState
from dsgegen.solvers.steady.search import WorkLimit
from dsgegen.solvers.steady.static_solver import StaticSolution, StaticSolver
from dsgegen.solvers.steady.trends import NoSteadyStateError, Trend, growing_levels, unsolved_levels
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import SolveError

SteadyResult = tuple[SteadyState, list[Trend]]
"""A steady state, and the levels that are 0 in it only because they have a trend."""


def initial_steady_state(
    system: System,
    problem: SteadyProblem,
    fallback: Callable[[], Floats | None] = lambda: None,
    left_out: Sequence[Trend] = (),
) -> SteadyResult:
    """Finds the steady state at the baseline's values, with its targets met.

    `fallback` may give the steady state at other parameters, to continue from if need be. The
    trends that are `left_out` stay at their levels, and their equations need not hold.
    """
    size, start = system.size, problem.start.copy()
    trending = np.concatenate([problem.conditions[:0], *(trend.variables for trend in left_out)])
    start[trending] = np.concatenate([start[:0], *(trend.levels for trend in left_out)])
    closed, resting = problem.closed.without(trending), np.delete(np.arange(size), trending)
    chosen = system.layout.chosen[problem.conditions]
    own = np.sort(system.blocks.equation_of[resting])
    equilibrium = StaticSolver(system, problem, np.concatenate((own, size + problem.conditions)))
    equilibrium.firmness[chosen] = HoldPriority.TO_BE_CHOSEN
    if closed.given.any():
        claimed = closed.apply(start, np.isin(np.arange(size), trending))
        diagnosis.require_finite(equilibrium, claimed, np.flatnonzero(closed.exact))
        start[:size] = np.where(np.isfinite(claimed) & closed.given, claimed, start[:size])
    outcome, growing = _searched(equilibrium, closed, start, np.union1d(resting, chosen), fallback)
    if cornered_equations(equilibrium.system).any():
        Units(equilibrium.workspace, outcome.point).require_resolution()
    diagnosis.require_targets_bind(equilibrium, outcome.plan, chosen)
    diagnosis.require_within_bounds(equilibrium, outcome.point)
    doubts = diagnosis.inexactness(equilibrium, outcome, "The steady state")
    if len(chosen):  # a variable that a target chose is still open once the target is gone
        equilibrium = StaticSolver(system, problem, own)
        equilibrium.firmness[chosen] = HoldPriority.ALREADY_HELD
        outcome = equilibrium.at_root(outcome.point, resting)
    return replace(_classified(equilibrium, outcome), trending=trending, doubts=doubts), growing


def _searched(
    equilibrium: StaticSolver,
    closed: ClosedForms,
    start: Floats,
    unknowns: Ints,
    fallback: Callable[[], Floats | None],
) -> tuple[StaticSolution, list[Trend]]:
    given, guess, exact = start, start, np.flatnonzero(closed.exact)
    if len(exact) and not equilibrium.holds(start):
        rest = equilibrium.solve(start, np.setdiff1d(unknowns, exact), limit=WorkLimit.BRIEF)
        given = rest.point
        start = rest.point if rest.found else start
    # What is good enough as it stands is polished if that is quick, and no search is made.
    is_accepted = equilibrium.is_accepted(given)
    is_near = is_accepted and equilibrium.is_near(given)
    outcome = equilibrium.solve(start, unknowns, limit=None if is_near else WorkLimit.BRIEF)
    growing = growing_levels(equilibrium, outcome, guess)
    if not (outcome.found or is_near or growing) and (origin := fallback()) is not None:
        outcome = _from_origin(equilibrium, outcome, start, origin, unknowns)
    if outcome.failed_block and not (is_near or growing):
        outcome = equilibrium.solve(start, unknowns)
    if not (outcome.found or is_accepted or outcome.failed_block):
        given, is_accepted = outcome.point, equilibrium.is_accepted(outcome.point)
    try:
        if outcome.found:
            return meet_closed_forms(equilibrium, outcome, closed, guess), growing
        if len(exact) == len(closed.exact) and outcome.failed_block and not growing:
            raise diagnosis.wrong_closed_form(equilibrium, given, None, exact)
        raise diagnosis.no_steady_state(equilibrium, outcome, "No steady state was found.")
    except SolveError as cause:
        if is_accepted:
            return equilibrium.as_it_stands(given, unknowns), []
        error = NoSteadyStateError(diagnosis.forced_zeros(equilibrium, growing, cause))
        unsolved = [] if outcome.found else unsolved_levels(equilibrium, outcome, guess)
        error.trends = tuple(growing or unsolved)
        raise error from None


def final_steady_state(
    system: System,
    problem: SteadyProblem,
    initial: SteadyState,
    target: Floats,
    variables: Ints,
    connected: bool = True,
) -> SteadyState:
    """The steady state of `variables` at `target`'s parameters, exogenous values and unit roots.

    If `connected`, it is the one that the closed forms give where they hold, or else the one on
    the branch through `initial`. Otherwise it is one near `target`. Calibrated values stay fixed.
    Where the steady states form a line and `target` moves no unit root, any point on it may do.
    """
    size, closed = system.size, problem.closed
    if not len(variables):
        return SteadyState(target, variables, variables)
    # Bounds select the initial steady state. A scenario may lead beyond them.
    free = np.full(len(target), np.inf)
    anchored = replace(problem, guessed=np.ones(size, dtype=bool), lower=-free, upper=free)
    equilibrium = StaticSolver(system, anchored, np.sort(system.blocks.equation_of[variables]))
    held = np.concatenate((initial.unit_roots, initial.tied))
    equilibrium.firmness[held] = HoldPriority.ALREADY_HELD
    chosen = system.layout.chosen[problem.conditions]
    kept = np.concatenate((initial.unit_roots, chosen[chosen < size]))
    outcome = _by_closed_forms(equilibrium, closed, target, kept, variables) if connected else None
    if outcome is None and connected:
        outcome = equilibrium.solve_on_line(target, variables, initial.point)
    outcome = outcome or equilibrium.solve(target, variables, limit=WorkLimit.BRIEF)
    if not outcome.found:
        points = (_with_closed_forms(target, closed, kept), outcome.point)
        near = [point for point in points if equilibrium.is_accepted(point)]
        if not near:
            heading = "No final steady state was found for this scenario."
            raise diagnosis.no_steady_state(equilibrium, outcome, heading, is_final=True)
        outcome = equilibrium.as_it_stands(near[0], variables)
    if outcome.is_exact and closed.given[outcome.plan.held].any():
        tied = np.setdiff1d(_classified(equilibrium, outcome).tied, kept)
        outcome = follow_closed_forms(equilibrium, outcome, closed, tied)
    doubts = diagnosis.inexactness(equilibrium, outcome, "The final steady state")
    return replace(_classified(equilibrium, outcome), doubts=doubts)


def _by_closed_forms(
    equilibrium: StaticSolver, closed: ClosedForms, target: Floats, kept: Ints, variables: Ints
) -> StaticSolution | None:
    """None if there are none, or if they were written for the baseline alone."""
    exact = np.setdiff1d(np.flatnonzero(closed.exact), kept) if closed.exact.any() else kept[:0]
    if not len(exact):
        return None
    point = _with_closed_forms(target, closed, kept)
    if not equilibrium.holds(point):
        rest = equilibrium.solve(
            point, np.setdiff1d(variables, (*exact, *kept)), limit=WorkLimit.BRIEF
        )
        if not rest.found:
            return None
        point = rest.point
    return equilibrium.solve(point, variables)


def _with_closed_forms(point: Floats, closed: ClosedForms, kept: Ints) -> Floats:
    """`point` with the closed forms' values, apart from `kept` and any that are not numbers."""
    result, size = point.copy(), len(closed.given)
    frozen = np.isin(np.arange(size), kept)
    values = closed.apply(point, frozen)
    result[:size] = np.where(np.isfinite(values) & ~frozen, values, point[:size])
    return result


def _from_origin(
    equilibrium: StaticSolver, failed: StaticSolution, start: Floats, origin: Floats, unknowns: Ints
) -> StaticSolution:
    target = start.copy()
    solved = failed.plan.subsystem.unknowns
    target[solved] = origin[solved]
    outcome = equilibrium.solve(target, unknowns, origin, limit=WorkLimit.BRIEF)
    return outcome if outcome.found else failed


def _classified(equilibrium: StaticSolver, outcome: StaticSolution) -> SteadyState:
    held = np.sort(outcome.plan.held)
    if not len(held):
        return SteadyState(outcome.point, held, held)
    equilibrium.workspace.point[:] = outcome.point
    tied = tied_to_steady(equilibrium.workspace, held, outcome.plan.set_aside)
    diagnosis.require_independent(equilibrium, outcome)
    return SteadyState(outcome.point, held[~tied], held[tied])
