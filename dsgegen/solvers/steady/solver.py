"""The entry points: the initial steady state with its calibration, and a scenario's final one."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from dsgegen.runtime.balancing import cornered_equations
from dsgegen.runtime.system import System
from dsgegen.runtime.units import Units
from dsgegen.solvers.steady import diagnosis
from dsgegen.solvers.steady.closed_forms import (
    enforce_closed_forms,
    follow_closed_forms,
    other_root,
)
from dsgegen.solvers.steady.open_levels import HoldPriority, tied_to_steady
from dsgegen.solvers.steady.problem import ClosedForms, SteadyProblem, SteadyState
from dsgegen.solvers.steady.search import WorkLimit
from dsgegen.solvers.steady.static_solver import StaticSolution, StaticSolver
from dsgegen.solvers.steady.sums import require_finite_sums
from dsgegen.solvers.steady.trends import (
    NoSteadyStateError,
    Trend,
    growing_levels,
    unsolved_levels,
    with_drift_exposed,
)
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import SolveError, kind_of
from dsgegen.support.troubles import Trouble

_NO_FINAL = "No final steady state was found for this scenario."

SteadyResult = tuple[SteadyState, list[Trend]]
"""A steady state, and the levels that are 0 in it only because they have a trend."""


def initial_steady_state(
    system: System,
    problem: SteadyProblem,
    fallback: Callable[[], Floats | None] = lambda: None,
    left_out: Sequence[Trend] = (),
) -> SteadyResult:
    """Solves the static equations and the calibration conditions together, at the baseline.

    `fallback` may return a steady state at other parameters, for continuation if a brief search
    fails. The trends in `left_out` stay at their levels, and their equations need not hold. Raises
    `NoSteadyStateError` if the search fails, and `SolveError` if a check on the result does.
    """
    size, start = system.size, problem.start.copy()
    trending = np.concatenate([problem.conditions[:0], *(trend.variables for trend in left_out)])
    start[trending] = np.concatenate([start[:0], *(trend.levels for trend in left_out)])
    closed, stationary = problem.closed.without(trending), np.delete(np.arange(size), trending)
    chosen = system.layout.chosen[problem.conditions]
    own = np.sort(system.blocks.equation_of[stationary])
    solver = StaticSolver(system, problem, np.concatenate((own, size + problem.conditions)))
    solver.priorities[chosen] = HoldPriority.TO_BE_CHOSEN
    if closed.given.any():
        claimed = closed.apply(start, np.isin(np.arange(size), trending))
        diagnosis.require_finite(solver, claimed, np.flatnonzero(closed.exact))
        start[:size] = np.where(np.isfinite(claimed) & closed.given, claimed, start[:size])
    solution, growing = _search_initial(
        solver, closed, start, np.union1d(stationary, chosen), fallback
    )
    if cornered_equations(solver.system).any():
        Units(solver.workspace, solution.point).require_resolution()
    diagnosis.require_targets_bind(solver, solution.selection, chosen)
    diagnosis.require_within_bounds(solver, solution.point)
    doubts = diagnosis.inexactness_warnings(solver, solution, "The steady state")
    if len(chosen):  # a variable that a target chose is still open once the target is gone
        solver = StaticSolver(system, problem, own)
        solver.priorities[chosen] = HoldPriority.ALREADY_HELD
        solution = solver.at_root(solution.point, stationary)
    return replace(
        _classify_open_levels(solver, solution), trending=trending, warnings=doubts
    ), growing


def _search_initial(
    solver: StaticSolver,
    closed: ClosedForms,
    start: Floats,
    unknowns: Ints,
    fallback: Callable[[], Floats | None],
) -> tuple[StaticSolution, list[Trend]]:
    """Searches for the initial steady state, and returns it with the levels that a trend makes 0.

    In order of cost, this tries the exact closed forms, a brief search, continuation from
    `fallback` and a full search. If all fail, an inexact point is used where the model accepts one.
    """
    given, guess, exact = start, start, np.flatnonzero(closed.exact)
    if len(exact) and not solver.holds(start):
        rest = solver.solve(start, np.setdiff1d(unknowns, exact), limit=WorkLimit.BRIEF)
        given = rest.point
        start = rest.point if rest.found else start
    # A point that is already acceptable gets only a few Newton steps, and no search.
    is_accepted = solver.is_accepted(given)
    is_near = is_accepted and solver.is_accepted_scaled(given)
    solution = solver.solve(start, unknowns, limit=None if is_near else WorkLimit.BRIEF)
    growing = growing_levels(solver, solution, guess)
    if not (solution.found or is_near or growing) and (origin := fallback()) is not None:
        solution = _continue_from_origin(solver, solution, start, origin, unknowns)
    if solution.failed_block and not (is_near or growing):
        solution = solver.solve(start, unknowns)
    if not (solution.found or is_accepted or solution.failed_block):
        given, is_accepted = solution.point, solver.is_accepted(solution.point)
    if not (solution.found or is_accepted or growing):
        solution = with_drift_exposed(solver, solution, unknowns)
    try:
        if solution.found:
            return enforce_closed_forms(solver, solution, closed, guess), growing
        if len(exact) == len(closed.exact) and solution.failed_block and not growing:
            raise diagnosis.wrong_closed_form_error(solver, given, None, exact)
        raise diagnosis.no_steady_state_error(solver, solution, "No steady state was found.")
    except SolveError as cause:
        if is_accepted:
            return solver.accept_inexact(given, unknowns), []
        if solution.found and (other := other_root(solver, solution, closed, guess, unknowns)):
            return other, growing_levels(solver, other, guess)
        kind = Trouble.TREND if growing else kind_of(cause)
        error = NoSteadyStateError(diagnosis.blame_trends(solver, growing, cause), kind=kind)
        unsolved = [] if solution.found else unsolved_levels(solver, solution, guess)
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
    """Solves for the steady state of `variables` at the constants and unit roots of `target`.

    If `connected`, the result is the steady state that the closed forms give where they hold, or
    else the one on the branch through `initial`. Otherwise it is a steady state near `target`.
    Calibrated values stay fixed. Where the steady states form a line and `target` moves no unit
    root, any point on the line may be returned.
    """
    search = partial(_search_final, system, problem, initial, target, variables, connected)
    if not system.households:
        return search()
    from dsgegen.solvers.steady.household_failures import limited_search

    with limited_search(system, target, np.ones(system.size, dtype=bool), _NO_FINAL):
        return search()


def _search_final(
    system: System,
    problem: SteadyProblem,
    initial: SteadyState,
    target: Floats,
    variables: Ints,
    connected: bool,
) -> SteadyState:
    size, closed = system.size, problem.closed
    if not len(variables):
        return SteadyState(target, variables, variables)
    # Bounds select the initial steady state. A scenario may lead beyond them.
    free = np.full(len(target), np.inf)
    anchored = replace(problem, guessed=np.ones(size, dtype=bool), lower=-free, upper=free)
    solver = StaticSolver(system, anchored, np.sort(system.blocks.equation_of[variables]))
    held = np.concatenate((initial.unit_roots, initial.tied))
    solver.priorities[held] = HoldPriority.ALREADY_HELD
    chosen = system.layout.chosen[problem.conditions]
    kept = np.concatenate((initial.unit_roots, chosen[chosen < size]))
    solution = (
        _solve_from_closed_forms(solver, closed, target, kept, variables) if connected else None
    )
    if solution is None and connected:
        solution = solver.solve_on_line(target, variables, initial.point)
    solution = solution or solver.solve(target, variables, limit=WorkLimit.BRIEF)
    if not solution.found:
        points = (_with_closed_forms(target, closed, kept), solution.point)
        near = [point for point in points if solver.is_accepted(point)]
        if not near:
            raise diagnosis.no_steady_state_error(solver, solution, _NO_FINAL, is_final=True)
        solution = solver.accept_inexact(near[0], variables)
    if solution.is_exact and closed.given[solution.selection.held].any():
        tied = np.setdiff1d(_classify_open_levels(solver, solution).tied, kept)
        solution = follow_closed_forms(solver, solution, closed, tied)
    if connected:
        require_finite_sums(system, problem, solution.point, " where this scenario ends")
    doubts = diagnosis.inexactness_warnings(solver, solution, "The final steady state")
    return replace(_classify_open_levels(solver, solution), warnings=doubts)


def _solve_from_closed_forms(
    solver: StaticSolver, closed: ClosedForms, target: Floats, kept: Ints, variables: Ints
) -> StaticSolution | None:
    """Solves from the exact closed forms' values at `target`, apart from the variables `kept`.

    Returns None if there are no such forms, or if they fail because they fit the baseline alone.
    """
    exact = np.setdiff1d(np.flatnonzero(closed.exact), kept) if closed.exact.any() else kept[:0]
    if not len(exact):
        return None
    point = _with_closed_forms(target, closed, kept)
    if not solver.holds(point):
        rest = solver.solve(point, np.setdiff1d(variables, (*exact, *kept)), limit=WorkLimit.BRIEF)
        if not rest.found:
            return None
        point = rest.point
    return solver.solve(point, variables)


def _with_closed_forms(point: Floats, closed: ClosedForms, kept: Ints) -> Floats:
    """Returns `point` with the closed forms' finite values put in, except for the slots `kept`."""
    result, size = point.copy(), len(closed.given)
    frozen = np.isin(np.arange(size), kept)
    values = closed.apply(point, frozen)
    result[:size] = np.where(np.isfinite(values) & ~frozen, values, point[:size])
    return result


def _continue_from_origin(
    solver: StaticSolver, failed: StaticSolution, start: Floats, origin: Floats, unknowns: Ints
) -> StaticSolution:
    """Solves by continuation from the steady state `origin`, or else returns `failed`."""
    target = start.copy()
    solved = failed.selection.subsystem.unknowns
    target[solved] = origin[solved]
    solution = solver.solve(target, unknowns, origin, limit=WorkLimit.BRIEF)
    return solution if solution.found else failed


def _classify_open_levels(solver: StaticSolver, solution: StaticSolution) -> SteadyState:
    """Builds the `SteadyState`, sorting the held variables into unit roots and tied levels.

    Raises `SolveError` if they are open only because an equation is redundant.
    """
    held = np.sort(solution.selection.held)
    if not len(held):
        return SteadyState(solution.point, held, held)
    solver.workspace.point[:] = solution.point
    tied = tied_to_steady(solver.workspace, held, solution.selection.set_aside)
    diagnosis.require_independent(solver, solution)
    return SteadyState(solution.point, held[~tied], held[tied])
