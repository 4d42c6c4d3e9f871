"""Checks that a path has settled by its horizon, and if not, estimates a horizon at which it would.

The path is extended a little way. Where the remaining gap shrinks by a steady factor, or tends to a
limit, the rest is extrapolated, so that the advice costs far less than the solve.
"""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from dsgegen.solvers.transition.terminal.extension import PathExtension
from dsgegen.support.arrays import Floats, Ints, Mask

_SETTLED = 1e-3
"""The share of its largest deviation that a settled variable may still have to go."""
_NEGLIGIBLE = 1e-7
_TIE = 1e-4
_FAR = 0.3
"""The relative gap from the steady state beyond which the first-order solution is not trusted."""
_MOST_TAILS = 3
_FURTHEST = 2048
"""The check waits for the scenario's last shock if it is within this many periods of the end."""


@dataclass(frozen=True)
class Unsettled:
    """A description of the variable that is slowest to reach its final steady state."""

    variable: int
    gap: float
    """The variable's distance from its final steady state at the horizon."""
    level: float
    """The variable's final steady state."""
    horizon: int | None
    """A horizon for the whole scenario by which the path would settle, or None if it never does."""
    diverging: Ints
    """The variables that move away from their steady state ever faster."""
    is_far: bool
    """Whether the path ends too far from its steady state for the first order to be trusted."""
    rests_at: float | None = None
    """The variable's level, if it has come to rest elsewhere."""


def find_unsettled(extension: PathExtension, rows: Ints, elapsed: int) -> Unsettled | None:
    """Describes the slowest of the variables in `rows`, or returns None if all have settled.

    `elapsed` is the number of the scenario's periods before this path, which the advised horizon
    includes.
    """
    levels, path, size = extension.linear.levels, extension.path, extension.linear.system.size
    floor, lag = extension.linear.tolerance(levels, _NEGLIGIBLE), extension.past.shape[1]
    floor[:size][np.delete(np.arange(size), rows)] = np.inf
    remaining = np.abs(extension.past - levels[:, None]).max(axis=1)
    if (remaining <= floor).all():
        return None
    peak = np.maximum(path.max(axis=1) - levels, levels - path.min(axis=1))
    if (remaining <= np.maximum(_SETTLED * peak, floor)).all():
        return None
    last = np.abs(path[rows, -1] - levels[rows])
    with np.errstate(all="ignore"):
        for tail in islice(extension.tails(), _MOST_TAILS):
            gaps = np.abs(tail[rows])
            amplitude = np.fmax(peak[rows], gaps[:, : 1 + 4 * lag].max(axis=1))
            allowed = np.maximum(_SETTLED * np.nan_to_num(amplitude), floor[rows])
            outside = np.flatnonzero(~(np.maximum(last, gaps.max(axis=1)) <= allowed))
            if not len(outside):
                return None
            excess = np.nan_to_num(tail[rows[outside]] / allowed[outside, None], nan=1e300)
            waits, is_sure, diverges = _settling_times(excess)
            has_shocks_ahead = (
                tail.shape[1] < extension.problem.quiet_from - extension.horizon < _FURTHEST
            )
            if (is_sure & np.isinf(waits)).any() or (is_sure.all() and not has_shocks_ahead):
                break
    slowest = _slowest(waits, np.abs(excess[:, -1]))
    row, wait = rows[outside[slowest]], waits[slowest]
    horizon = _rounded_up(elapsed + extension.horizon + lag + 1.2 * wait) if wait < 1e6 else None
    gap = float(last[outside[slowest]] or np.nanmax(gaps[outside[slowest], : 1 + lag], initial=0.0))
    slot = int(extension.linear.staging.series_slots[row])
    # A stage that looks forward follows its stable rule, so divergence cannot begin there.
    backward = [stage.rows for stage in extension.linear.staging.stages if not stage.looks_forward]
    diverging = [
        row for row in rows[outside[diverges]] for of in backward if of.start <= row < of.stop
    ]
    slots, sizes = extension.linear.staging.series_slots, extension.linear.sizes[rows]
    is_far = last > _FAR * np.maximum(sizes, _FAR * extension.linear.natural[rows])
    found = Unsettled(slot, gap, float(levels[row]), horizon, slots[diverging], bool(is_far.any()))
    # Detect a path that has stopped, although the first-order solution would have it move on.
    span = max(1, min(extension.horizon // 4, tail.shape[1]))
    moved = np.ptp(path[rows, -1 - span :], axis=1)
    expected = np.abs(tail[rows, span - 1] + levels[rows] - path[rows, -1])
    is_quiet = extension.problem.quiet_from < extension.horizon - span
    before = np.ptp(path[rows, max(0, extension.horizon - 2 * span) : -span], axis=1)
    has_stopped = (moved < 1e-3 * np.fmin(expected, last)) & (moved <= 0.5 * before)
    if is_quiet and is_far.any() and has_stopped[is_far].all():
        stocks = extension.linear.system.blocks.incidence.lagged
        stopped = rows[is_far][np.argmax(np.isin(slots[rows[is_far]], stocks))]
        unit, level = 1e-6 * extension.linear.sizes[stopped], float(path[stopped, -1])
        rest = level if abs(level) > unit else 0.0
        target = float(levels[stopped])
        return Unsettled(
            int(slots[stopped]), abs(level - target), target, None, slots[:0], True, rest
        )
    return found


def _slowest(waits: Floats, excess: Floats) -> int:
    """Returns the row with the longest wait, or among those the largest excess.

    Variables that move together tie, and the first is taken, so that rounding does not choose.
    """
    rows = np.flatnonzero(waits >= (1 - _TIE) * waits.max())
    return int(rows[np.argmax(excess[rows] >= (1 - _TIE) * excess[rows].max())])


def _settling_times(excess: Floats) -> tuple[Floats, Mask, Mask]:
    """Estimates when each row of `excess`, a tail divided by its tolerance, stays within ±1.

    Returns for each row the number of periods (infinite for never), whether that estimate is
    reliable, and whether the row diverges. The decay rate comes from the peaks of successive
    quarters of the tail, and a nonzero limit is detected by Aitken's extrapolation.
    """
    sizes, quarter = np.abs(excess), excess.shape[1] // 4
    periods = np.arange(2.0, 2 + excess.shape[1])
    seen = np.where(sizes > 1, periods, 1.0).max(axis=1)
    second, third, fourth = (
        sizes[:, k * quarter : (k + 1) * quarter].max(axis=1) for k in (1, 2, 3)
    )
    earlier, later = np.log(second / third), np.log(third / fourth)
    decays = (later > 0) & (np.abs(later - earlier) <= 0.1 * later)
    extrapolated = quarter * (4 + np.log(fourth) / later)
    # Aitken's limits, from the ends of the first three quarters and of the last three.
    ends = excess[:, quarter - 1 :: quarter][:, :4]
    steps = np.diff(ends)
    limits = ends[:, 2:] - np.nan_to_num(steps[:, 1:] ** 2 / np.diff(steps), posinf=0, neginf=0)
    is_stuck = (np.abs(limits[:, 1]) > np.maximum(1, 0.5 * fourth)) & (
        np.abs(limits[:, 1] - limits[:, 0]) <= 0.02 * np.abs(limits[:, 1])
    )
    is_stuck |= (np.abs(steps).max(axis=1) <= 1e-7 * np.abs(ends[:, -1])) | (fourth > 1e50)
    is_done = fourth <= 1
    waits = np.where(is_done, seen, np.where(is_stuck | ~(later > 0), np.inf, extrapolated))
    speeds_up = (fourth - third > 1.001 * (third - second)) & (third > (1 + 1e-4) * second)
    return waits, is_done | is_stuck | decays, ~is_done & (speeds_up | (fourth > 1e50))


def _rounded_up(periods: float) -> int:
    """Rounds up to two significant digits, and at least to a multiple of 10."""
    unit = 10 ** max(1, int(np.log10(periods)) - 1)
    return int(np.ceil(periods / unit) * unit)
