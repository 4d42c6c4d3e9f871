"""Chooses the horizons on which a transition is actually solved.

A path is far from linear only in its first periods. So it is drafted on a short horizon, where
steps are cheap, and carried on along the first-order solution; the full horizon then needs only a
few steps. Life cycles have no first-order rule to end on, so their horizon is lengthened instead,
until the end is too far off to matter.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from dsgegen.solvers.perturbation.saddle import NoStablePathError
from dsgegen.solvers.transition.horizon_solver import HorizonSolver, LargestResidual, SteadyAt
from dsgegen.solvers.transition.methods.accelerated import ACCURACY, DRAFT_ACCURACY
from dsgegen.solvers.transition.problem import TransitionProblem
from dsgegen.solvers.transition.stages import Stage
from dsgegen.solvers.transition.state import SolverState
from dsgegen.solvers.transition.terminal.influence import periods_short
from dsgegen.solvers.transition.terminal.linearisation import Linearisation
from dsgegen.solvers.transition.terminal.settling import Unsettled, unsettled
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import SolveError

_FIRST_DRAFT = 96
_CELLS_WORTH_TWO_DRAFTS = 100_000
_LIVES_TO_FADE = 5
_VECTOR = 32
"""Loops over periods run fastest on a multiple of this."""
_MOST_LENGTHENINGS = 6
_MOST_DENSE_LEADS = 3000
_MOST_TRIALS = 5
_MOST_TRIAL_CELLS = 30_000
"""Up to this many unknowns, trying out a horizon takes milliseconds."""


def solve_on_growing_horizons(
    linear: Linearisation,
    problem: TransitionProblem,
    guess: Floats | None,
    steady_at: SteadyAt,
    state: SolverState,
) -> tuple[HorizonSolver, LargestResidual | None]:
    """The last attempt, whose horizon is at least the experiment's, and its failure if any."""
    wanted = problem.periods
    life = max(
        (stage.hubs.reach for stage in _without_rule(linear, problem) if stage.hubs), default=0
    )
    drafts = [] if state.in_continuation or linear.plain else _drafts(linear, problem, life)
    quiet = wanted - problem.quiet_from
    longest = wanted + min(max(_LIVES_TO_FADE * life - quiet, life // 4), 3 * life // 4)
    longest += -longest % _VECTOR if life else 0
    given = guess = None if guess is None else _extended(guess, longest)
    for periods, following in pairwise((*drafts, longest)):
        # A second draft is long enough to be the answer, and spares the whole horizon its steps.
        accuracy = DRAFT_ACCURACY if periods == drafts[0] else ACCURACY / 10
        draft = HorizonSolver(linear, replace(problem, periods=periods), state, accuracy)
        try:
            is_drafted = draft.run(guess, steady_at) is None
        except (SolveError, NoStablePathError):  # cut short, it may point to a wrong steady state
            is_drafted = False
        if not is_drafted:
            guess = given
            break
        linear, guess = draft.linear, draft.ending().continued(following)
    attempt = HorizonSolver(linear, replace(problem, periods=longest), state)
    failure = attempt.run(guess, steady_at)
    if failure is not None and _needs_rule(linear, problem):
        parts = linear.system, linear.staging, linear.final, linear.units
        linear = Linearisation(*parts, plain=False, dense=True)
        return solve_on_growing_horizons(linear, problem, given, steady_at, state)
    for lengthenings in range(_MOST_LENGTHENINGS + 1):
        if failure is not None or attempt.fixed_end or not (short := _short(attempt, wanted)):
            break
        if lengthenings == _MOST_LENGTHENINGS:
            attempt.feels_end = True
            break
        periods = attempt.problem.periods + short
        guess = attempt.ending().continued(periods)
        attempt = HorizonSolver(attempt.linear, replace(problem, periods=periods), state)
        failure = attempt.run(guess, steady_at)
    return attempt, failure


def confirmed(
    late: Unsettled, attempt: HorizonSolver, resting: Ints, steady_at: SteadyAt
) -> Unsettled:
    """Tries out the horizon that is advised for a path that is still far from its end."""
    problem, rows, advised = attempt.problem, attempt.staging.series_rows[resting], late
    for _ in range(_MOST_TRIALS):
        if advised.horizon is None or advised.horizon * attempt.system.size > _MOST_TRIAL_CELLS:
            break
        longer = replace(problem, periods=advised.horizon - problem.elapsed)
        guess = attempt.ending().continued(max(longer.periods, attempt.problem.periods))
        try:
            attempt, failure = solve_on_growing_horizons(
                attempt.linear, longer, guess, steady_at, SolverState()
            )
        except (SolveError, NoStablePathError):
            return replace(late, horizon=None)
        if failure is not None:
            return replace(late, horizon=None)
        then = unsettled(attempt.ending(longer.periods), rows, problem.elapsed)
        if then is None or (then.horizon is not None and not then.is_far):
            return replace(late, horizon=(then or advised).horizon, is_far=False)
        advised = then
    return replace(late, horizon=advised.horizon)


def _without_rule(linear: Linearisation, problem: TransitionProblem) -> list[Stage]:
    """The stages that are to end freely, and have no first-order rule to end on."""
    stages = [] if problem.terminal == "steady" else linear.staging.stages
    approaches = ((stage, linear.approach(stage)) for stage in stages if stage.hubs)
    return [stage for stage, approach in approaches if approach and approach.respond is None]


def _needs_rule(linear: Linearisation, problem: TransitionProblem) -> bool:
    """With a unit root, what the end leaves open may reach back to the first period."""
    stages = [s for s in _without_rule(linear, problem) if len(linear.unit_root_rows(s))]
    approaches = [linear.approach(s) for s in stages if len(s.pattern.leads) <= _MOST_DENSE_LEADS]
    return any(each and each.rule and each.rule.loose_ends for each in approaches)


def _short(attempt: HorizonSolver, wanted: int) -> int:
    ending, stages = attempt.ending(), _without_rule(attempt.linear, attempt.problem)
    shortfalls = (periods_short(ending, s, attempt.preconditioners[s], wanted) for s in stages)
    return max(shortfalls, default=0)


def _extended(guess: Floats, periods: int) -> Floats:
    short = periods - guess.shape[1]
    return np.pad(guess, ((0, 0), (0, short)), mode="edge") if short > 0 else guess


def _drafts(linear: Linearisation, problem: TransitionProblem, life: int) -> list[int]:
    if problem.terminal == "steady":
        return []
    periods = problem.quiet_from + linear.system.layout.max_lag + max(_FIRST_DRAFT, 4 * life)
    drafts: list[int] = []
    most = 2 if linear.system.size * problem.periods > _CELLS_WORTH_TWO_DRAFTS else 1
    while 2 * periods < problem.periods and len(drafts) < most:
        drafts.append(periods)
        periods *= 4
    return drafts
