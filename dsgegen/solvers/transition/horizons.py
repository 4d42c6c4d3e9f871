"""Chooses the horizons on which a transition is actually solved.

A path is far from linear only in its first periods. So it is presolved on a short horizon, where
steps are cheap, and extended along the first-order solution; the full horizon then needs only a few
steps. A stage of life cycles has no first-order rule to end on, so its horizon is lengthened
instead, until the end is too far off to matter.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from dsgegen.solvers.perturbation.saddle import NoStablePathError
from dsgegen.solvers.transition.horizon_solver import (
    HorizonSolver,
    LargestResidual,
    SteadyStateMover,
)
from dsgegen.solvers.transition.methods.accelerated import ACCURACY, PRESOLVE_ACCURACY
from dsgegen.solvers.transition.preconditioners.choice import needs_rule
from dsgegen.solvers.transition.problem import TransitionProblem
from dsgegen.solvers.transition.stages import Stage
from dsgegen.solvers.transition.state import SolverState
from dsgegen.solvers.transition.terminal.end_effect import extra_periods_needed
from dsgegen.solvers.transition.terminal.linearisation import Linearisation
from dsgegen.solvers.transition.terminal.settling import Unsettled, find_unsettled
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import SolveError

Outcome = tuple[HorizonSolver, LargestResidual | None]
"""A solver that holds a path, and the path's largest residual if the solve failed, else None."""

_FIRST_PRESOLVE = 96
"""The fewest periods that a presolve covers after the last shock and the longest lag."""
_UNKNOWNS_WORTH_TWO_PRESOLVES = 100_000
_LIFESPANS_TO_DECAY = 5
"""With households on a grid it is one fewer, since the end may then have a larger effect."""
_VECTOR_WIDTH = 32
"""Loops over periods run fastest if the horizon is a multiple of this number."""
_MOST_LENGTHENINGS = 6
_MOST_TRIALS = 5
_MOST_TRIAL_UNKNOWNS = 30_000
"""Up to this many unknowns, trying out a horizon takes milliseconds."""


def solve_on_growing_horizons(
    linear: Linearisation,
    problem: TransitionProblem,
    guess: Floats | None,
    move_final: SteadyStateMover,
    state: SolverState,
) -> Outcome:
    """Presolves on short horizons, then solves on a horizon at least as long as the problem's.

    Returns the last solver, and its largest residual if it failed. The rows of `guess` are in stage
    order.
    """
    wanted = problem.periods
    lifespan = max(
        (stage.hubs.lifespan for stage in _stages_without_rule(linear, problem) if stage.hubs),
        default=0,
    )
    short_horizons = (
        []
        if state.in_continuation or linear.newton_only
        else _presolve_horizons(linear, problem, lifespan)
    )
    quiet = wanted - problem.quiet_from
    to_decay = (_LIFESPANS_TO_DECAY - bool(linear.system.households)) * lifespan
    longest = wanted + min(max(to_decay - quiet, lifespan // 4), 3 * lifespan // 4)
    longest += -longest % _VECTOR_WIDTH if lifespan and not linear.system.households else 0
    given = guess = None if guess is None else _padded(guess, longest)
    for periods, following in pairwise((*short_horizons, longest)):
        # A second presolve is long enough to be the answer, and saves steps on the full horizon.
        accuracy = PRESOLVE_ACCURACY if periods == short_horizons[0] else ACCURACY / 10
        presolve = HorizonSolver(linear, replace(problem, periods=periods), state, accuracy, True)
        try:
            is_presolved = presolve.run(guess, move_final) is None
        except (SolveError, NoStablePathError):
            # A path that is cut short may lead to a wrong final steady state.
            is_presolved = False
        if not is_presolved:
            guess = given
            break
        linear, guess = presolve.linear, presolve.extension().continued(following)
    accuracy = state.rough_accuracy or ACCURACY
    solver = HorizonSolver(linear, replace(problem, periods=longest), state, accuracy)
    failure = solver.run(guess, move_final)
    if failure and any(needs_rule(each, linear) for each in _stages_without_rule(linear, problem)):
        parts = linear.system, linear.staging, linear.final, linear.units
        linear = Linearisation(*parts, newton_only=False, dense=True)
        return solve_on_growing_horizons(linear, problem, given, move_final, state)
    if failure is not None or state.rough_accuracy:
        return solver, failure
    return lengthen_for_end(solver, problem, move_final, state)


def lengthen_for_end(
    solver: HorizonSolver,
    problem: TransitionProblem,
    move_final: SteadyStateMover,
    state: SolverState,
) -> Outcome:
    """Solves a solved path again on longer horizons, until the end leaves the problem's alone."""
    wanted, failure = problem.periods, None
    for lengthenings in range(_MOST_LENGTHENINGS + 1):
        if failure is not None or solver.fixed_end or not (short := _shortfall(solver, wanted)):
            break
        if lengthenings == _MOST_LENGTHENINGS:
            solver.depends_on_horizon = True
            break
        periods = solver.problem.periods + short
        guess = solver.extension().continued(periods)
        solver = HorizonSolver(solver.linear, replace(problem, periods=periods), state)
        failure = solver.run(guess, move_final)
    return solver, failure


def check_advised_horizon(
    unsettled: Unsettled, solver: HorizonSolver, stationary: Ints, move_final: SteadyStateMover
) -> Unsettled:
    """Solves on the horizon that `unsettled` advises, and returns the advice as corrected.

    Advice is unreliable while a path ends far from its steady state. `is_far` is cleared if a trial
    bears out a horizon, and the horizon becomes None if a trial fails. Large models are not tried.
    """
    problem, rows, advised = solver.problem, solver.staging.series_rows[stationary], unsettled
    for _ in range(_MOST_TRIALS):
        if advised.horizon is None or advised.horizon * solver.system.size > _MOST_TRIAL_UNKNOWNS:
            break
        longer = replace(problem, periods=advised.horizon - problem.elapsed)
        guess = solver.extension().continued(max(longer.periods, solver.problem.periods))
        try:
            solver, failure = solve_on_growing_horizons(
                solver.linear, longer, guess, move_final, SolverState()
            )
        except (SolveError, NoStablePathError):
            return replace(unsettled, horizon=None)
        if failure is not None:
            return replace(unsettled, horizon=None)
        trial = find_unsettled(solver.extension(longer.periods), rows, problem.elapsed)
        if trial is None or (trial.horizon is not None and not trial.is_far):
            return replace(unsettled, horizon=(trial or advised).horizon, is_far=False)
        advised = trial
    return replace(unsettled, horizon=advised.horizon)


def _stages_without_rule(linear: Linearisation, problem: TransitionProblem) -> list[Stage]:
    """Returns the stages of life cycles that have a free end but no first-order rule."""
    stages = [] if problem.terminal == "steady" else linear.staging.stages
    linearisations = ((stage, linear.for_stage(stage)) for stage in stages if stage.hubs)
    return [
        stage
        for stage, stage_linear in linearisations
        if stage_linear and stage_linear.inverse is None
    ]


def _shortfall(solver: HorizonSolver, wanted: int) -> int:
    """Returns the periods to add to the horizon so that its end leaves the first `wanted` alone."""
    extension, stages = solver.extension(), _stages_without_rule(solver.linear, solver.problem)
    shortfalls = (
        extra_periods_needed(extension, s, solver.preconditioners.get(s), wanted) for s in stages
    )
    return max(shortfalls, default=0)


def _padded(guess: Floats, periods: int) -> Floats:
    """Extends `guess` to at least `periods` columns, by repeating its last column."""
    short = periods - guess.shape[1]
    return np.pad(guess, ((0, 0), (0, short)), mode="edge") if short > 0 else guess


def _presolve_horizons(
    linear: Linearisation, problem: TransitionProblem, lifespan: int
) -> list[int]:
    """Returns up to two short horizons to solve on first, each under half the problem's."""
    if problem.terminal == "steady":
        return []
    periods = problem.quiet_from + linear.system.layout.max_lag + max(_FIRST_PRESOLVE, 4 * lifespan)
    short_horizons: list[int] = []
    most = 2 if linear.system.size * problem.periods > _UNKNOWNS_WORTH_TWO_PRESOLVES else 1
    while 2 * periods < problem.periods and len(short_horizons) < most:
        short_horizons.append(periods)
        periods *= 4
    return short_horizons
