"""Chooses the horizons on which a transition is actually solved.

A path is far from linear only in its first periods. So it is drafted on a short horizon, where
steps are cheap, and carried on along the first-order solution; the full horizon then needs only a
few steps. The hub method has no terminal rule, so there the horizon is lengthened instead, until
the end is too far off to matter.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from dsgegen.support.arrays import Floats
from dsgegen.support.errors import SolveError
from dsgegen.transition.attempt import Attempt, SteadyAt, Worst
from dsgegen.transition.escalation import Effort
from dsgegen.transition.experiment import Experiment
from dsgegen.transition.linearised import Linearised

_FIRST_DRAFT = 96
_UNAFFECTED = 1e-8
"""By how much a longer horizon may still move the periods that the user asked for."""
_MOST_LENGTHENINGS = 6


def climb(
    linear: Linearised,
    experiment: Experiment,
    guess: Floats | None,
    steady_at: SteadyAt,
    effort: Effort,
) -> tuple[Attempt, Worst | None]:
    drafts = [] if effort.is_hasty or linear.plain else _drafts(linear, experiment)
    given = guess
    for periods, following in pairwise((*drafts, experiment.periods)):
        draft = Attempt(linear, replace(experiment, periods=periods), effort, is_draft=True)
        try:
            is_drafted = draft.run(guess, steady_at) is None
        except SolveError:  # a path cut short may point to a steady state that does not exist
            is_drafted = False
        if not is_drafted:
            guess = given
            break
        linear, guess = draft.linear, draft.ending().continued(following)
    attempt = Attempt(linear, experiment, effort)
    failure = attempt.run(guess, steady_at)
    if failure is None and attempt.used_hubs and not attempt.fixed_end:
        return _lengthened(attempt, steady_at, effort)
    return attempt, failure


def _drafts(linear: Linearised, experiment: Experiment) -> list[int]:
    if experiment.terminal == "steady":
        return []
    windows = [
        stage.hubs.window for stage in linear.staging.stages if stage.looks_forward and stage.hubs
    ]
    periods = (
        experiment.quiet_from
        + linear.system.layout.max_lag
        + max([_FIRST_DRAFT, *(2 * w for w in windows)])
    )
    drafts: list[int] = []
    while 2 * periods < experiment.periods and len(drafts) < 2:
        drafts.append(periods)
        periods *= 4
    return drafts


def _lengthened(
    attempt: Attempt, steady_at: SteadyAt, effort: Effort
) -> tuple[Attempt, Worst | None]:
    wanted, size = attempt.experiment.periods, attempt.system.size
    allowed = _UNAFFECTED * np.maximum(np.abs(attempt.linear.levels[:size]), 1.0)
    for _ in range(_MOST_LENGTHENINGS):
        ending = attempt.ending()
        gap = np.abs(ending.past[:size] - attempt.linear.levels[:size, None]).max(axis=1)
        if (gap <= allowed).all() and attempt.experiment.quiet_from <= ending.horizon:
            break
        periods = 2 * max(ending.horizon, _FIRST_DRAFT)
        longer = Attempt(attempt.linear, replace(attempt.experiment, periods=periods), effort)
        if (failure := longer.run(ending.continued(periods), steady_at)) is not None:
            return longer, failure
        moved = np.abs(longer.x[:, :wanted] - attempt.x[:, :wanted]).max(axis=1)
        attempt = longer
        if (moved <= allowed).all():
            break
    return attempt, None
