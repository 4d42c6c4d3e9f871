"""Checks that a path has settled by its horizon, and if not, finds one at which it would."""

from dataclasses import dataclass

import numpy as np

from dsgegen.transition.attempt import Attempt

_SETTLED = 1e-3
"""The share of its largest deviation that a variable may still have to go."""
_NEGLIGIBLE = 1e-7


@dataclass(frozen=True)
class Unsettled:
    variable: int
    value: float
    level: float
    horizon: int | None
    """One that would do, or None if the path never settles."""


def unsettled(attempt: Attempt) -> Unsettled | None:
    series, lag = attempt.workspace.series, attempt.workspace.lag
    levels, size, periods = attempt.linear.levels, attempt.system.size, attempt.experiment.periods
    path = series[:, lag - 1 : lag + periods]
    peak = np.maximum(path.max(axis=1) - levels, levels - path.min(axis=1))
    floor = _NEGLIGIBLE * np.maximum(np.abs(levels), 1e-2)
    if (
        np.abs(attempt.past - levels[:, None]).max(axis=1) <= np.maximum(_SETTLED * peak, floor)
    ).all():
        return None
    last = path[:size, -1:] - levels[:size, None]
    with np.errstate(invalid="ignore", over="ignore"):
        for tail in attempt.tails(attempt.past, attempt.staging.stages[-1]):
            gaps = np.nan_to_num(np.abs(np.concatenate((last, tail[:size]), axis=1)), nan=np.inf)
            reach = np.maximum(peak[:size], gaps[:, : 2 + 4 * lag].max(axis=1))
            excess = gaps / np.maximum(_SETTLED * reach, floor[:size])[:, None]
            late = np.flatnonzero(~(excess.max(axis=0) <= 1))
            if not len(late):
                return None
            row, horizon = int(np.argmax(np.nan_to_num(excess[:, late[-1]], nan=np.inf))), None
            if late[-1] < tail.shape[1] // 2:
                horizon = _rounded_up(periods + lag + 1.2 * (late[-1] + 1))
                break
            if not gaps.max() < 1e100:
                break
    slot = int(attempt.staging.series_slots[row])
    return Unsettled(slot, float(path[row, -1]), float(levels[row]), horizon)


def _rounded_up(periods: float) -> int:
    unit = 10 ** max(1, int(np.log10(periods)) - 1)
    return int(np.ceil(periods / unit) * unit)
