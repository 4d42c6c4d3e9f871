"""Checks that a path has settled by its horizon, and if not, finds one at which it would."""

from dataclasses import dataclass

import numpy as np

from dsgegen.support.arrays import Ints
from dsgegen.transition.ending import Ending, slack

_SETTLED = 1e-3
"""The share of its largest deviation that a variable may still have to go."""
_NEGLIGIBLE = 1e-7


@dataclass(frozen=True)
class Unsettled:
    variable: int
    gap: float
    level: float
    horizon: int | None
    """One that would do for the whole scenario, or None if the path never settles."""


def unsettled(ending: Ending, rows: Ints, elapsed: int) -> Unsettled | None:
    """The slowest of these rows of the variables, unless all have settled."""
    levels, path, size = ending.linear.levels, ending.path, ending.linear.system.size
    floor, lag = slack(levels, _NEGLIGIBLE), ending.past.shape[1]
    floor[:size][np.delete(np.arange(size), rows)] = np.inf
    remaining = np.abs(ending.past - levels[:, None]).max(axis=1)
    if (remaining <= floor).all():
        return None
    peak = np.maximum(path.max(axis=1) - levels, levels - path.min(axis=1))
    if (remaining <= np.maximum(_SETTLED * peak, floor)).all():
        return None
    last = path[:size, -1:] - levels[:size, None]
    with np.errstate(invalid="ignore", over="ignore"):
        for tail in ending.tails():
            gaps = np.nan_to_num(np.abs(np.concatenate((last, tail[:size]), axis=1)), nan=np.inf)
            reach = np.maximum(peak[:size], gaps[:, : 2 + 4 * lag].max(axis=1))
            excess = np.nan_to_num(
                gaps / np.maximum(_SETTLED * reach, floor[:size])[:, None], nan=np.inf
            )
            late = np.flatnonzero(excess.max(axis=0) > 1)
            if not len(late):
                return None
            row, horizon = int(np.argmax(excess[:, late[-1]])), None
            if late[-1] < 0.75 * tail.shape[1]:
                horizon = _rounded_up(elapsed + ending.horizon + lag + 1.2 * (late[-1] + 1))
                break
            if not gaps.max() < 1e100:
                break
    slot = int(ending.linear.staging.series_slots[row])
    return Unsettled(slot, float(gaps[row, : 2 + lag].max()), float(levels[row]), horizon)


def _rounded_up(periods: float) -> int:
    unit = 10 ** max(1, int(np.log10(periods)) - 1)
    return int(np.ceil(periods / unit) * unit)
