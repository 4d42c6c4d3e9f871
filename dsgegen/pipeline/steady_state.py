"""Poses a model's steady-state problem, and solves it with the signs that the equations assume."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from dsgegen.compiler.expansion.calibration import Calibration
from dsgegen.language.spec.records import ModelSpec
from dsgegen.pipeline.compiled import CompiledModel
from dsgegen.runtime.system import TOLERANCE, System
from dsgegen.runtime.units import Units
from dsgegen.runtime.workspace import PointWorkspace
from dsgegen.solvers.steady.problem import ClosedForms, SteadyProblem, SteadyState
from dsgegen.solvers.steady.solver import SteadyResult, initial_steady_state
from dsgegen.solvers.steady.starts import move_inside_bounds
from dsgegen.solvers.steady.trends import Trend
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import InputError, SolveError, listing
from dsgegen.support.process_state import solving
from dsgegen.support.progress import working
from dsgegen.support.warning import warn


def steady_problem(
    spec: ModelSpec, compiled: CompiledModel, calibration: Calibration
) -> SteadyProblem:
    """Gathers the guesses, bounds, closed forms and targets that the steady-state solver takes."""
    labels, size = compiled.layout.labels, len(compiled.layout.variables)
    start, guessed = calibration.guess()
    lower, upper = calibration.attribute("min", -np.inf), calibration.attribute("max", np.inf)
    if (empty := np.flatnonzero(lower >= upper)).size:
        raise InputError(f"The min of {listing([labels[s] for s in empty])} is not below its max.")
    outside = np.flatnonzero((start < lower) | (start > upper))
    if (strayed := outside[guessed[outside]]).size:
        names = listing([labels[slot] for slot in strayed])
        warn(f"The guess for {names} is out of bounds, and was moved inside.")
    movable = np.union1d(strayed, np.flatnonzero(~guessed))
    start[movable] = move_inside_bounds(start, lower, upper)[movable]
    closed = ClosedForms(*calibration.closed_form_masks(), calibration.closed_forms)
    is_implied = (compiled.signs.positive & (start[:size] >= 0)) | (
        compiled.signs.nonzero & guessed & (start[:size] > 0)
    )
    positive = is_implied & (upper[:size] > 0) & ~(np.isfinite(lower) & (lower < 0))[:size]
    known = start, guessed, closed, lower, upper, calibration.conditions, positive
    problem = SteadyProblem(
        *known, spec.wording, spec.accepted_residual, tops=compiled.default_tops
    )
    if (growth := compiled.growth) is None:
        return problem
    return replace(problem, trends=growth.balance.trends, sums=growth.sums)


@solving()
@working("Steady state")
def find_steady_state(
    system: System,
    problem: SteadyProblem,
    default_point: Callable[[], Floats | None],
    left_out: Sequence[Trend],
) -> SteadyResult:
    """Solves for the steady state, and again with bounds at 0 if a sign came out wrong.

    `default_point` returns the steady state at the file's own parameter values, from which the
    solver can continue. The variables of the trends in `left_out` stay at their given levels.
    """
    solve = partial(_with_assumed_signs, default_point=default_point, left_out=left_out)
    if not system.households:
        return solve(system, problem)
    from dsgegen.solvers.steady.grids import solve_on_grids

    return solve_on_grids(system, problem, solve)


def _with_assumed_signs(
    system: System,
    problem: SteadyProblem,
    default_point: Callable[[], Floats | None],
    left_out: Sequence[Trend],
) -> SteadyResult:
    found = initial_steady_state(system, problem, default_point, left_out)
    if len(wrongly_negative(system, problem, found[0])):
        lower = problem.lower.copy()
        lower[_assumed_positive(problem)] = 0.0
        with suppress(SolveError):
            return initial_steady_state(system, replace(problem, lower=lower), left_out=left_out)
    return found


def wrongly_negative(system: System, problem: SteadyProblem, state: SteadyState) -> Ints:
    """Returns the variables that the equations assume positive, but are negative in `state`."""
    point, positive = state.point, _assumed_positive(problem)
    if not len(negative := positive[point[positive] < 0]):
        return negative
    return negative[point[negative] < -TOLERANCE * natural_units(system, point)[negative]]


def second_state_warnings(system: System, problem: SteadyProblem, state: SteadyState) -> list[str]:
    """Returns a warning if `state` lies on a bound by chance, and another lies off that bound."""
    if not system.tape.is_kinked.any():
        return []
    from dsgegen.solvers.steady.second_state import second_state_warning

    with solving():
        return list(filter(None, [second_state_warning(system, problem, state)]))


@solving()
def natural_units(system: System, point: Floats) -> Floats:
    """Returns the typical size of each series near `point`, as the equations imply it."""
    return Units(PointWorkspace(system), point).natural


def _assumed_positive(problem: SteadyProblem) -> Ints:
    """Returns the variables that should be positive, and have no lower bound or closed form."""
    is_free = ~np.isfinite(problem.lower[: len(problem.positive)]) & ~problem.closed.given
    return np.flatnonzero(problem.positive & is_free)
