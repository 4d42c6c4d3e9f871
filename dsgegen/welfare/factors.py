"""Solves many equations f(s) = 0 in one unknown each, for the root that is reached from s = 0."""

from collections.abc import Callable

import numpy as np

from dsgegen.support.arrays import Floats

_FIRST_STEP = 1e-3
_FURTHEST = 30.0
"""The largest log of a factor that is tried."""
_TOLERANCE = 1e-12
_CLOSEST = 1e-9
_MOST_STEPS = 120


def solve_for_logs(
    gap: Callable[[Floats], Floats], at_zero: Floats, noise: Floats
) -> tuple[Floats, Floats]:
    """Returns the root of each element of `gap`, or NaN if it has none, and the slopes at 0.

    The search goes the way in which the gap shrinks, by secant steps. Once the sign has changed,
    the root is bracketed, and a step that leaves the bracket or is slow gives way to bisection. A
    point where the gap is NaN, or has grown again, is a wall: utility has left its domain or passed
    a peak, and any root lies before it. A gap within `noise` of 0 counts as 0.
    """
    with np.errstate(all="ignore"):
        slopes = (gap(np.full(at_zero.shape, _FIRST_STEP)) - at_zero) / _FIRST_STEP
        if np.isnan(slopes[np.isfinite(at_zero)]).any():
            below = (at_zero - gap(np.full(at_zero.shape, -_FIRST_STEP))) / _FIRST_STEP
            slopes = np.where(np.isnan(slopes), below, slopes)
        way, sign = -np.sign(at_zero * slopes), np.sign(at_zero)
        is_zero = np.abs(at_zero) <= np.maximum(noise, _TOLERANCE * np.abs(slopes))
        roots = np.where(is_zero, 0.0, np.nan)
        is_open = np.isnan(roots) & (np.abs(way) == 1)
        # From here on, distances are along `way`, and gaps are positive at 0.
        near, near_gap = np.zeros(at_zero.shape), np.abs(at_zero)
        far, is_bracketed = np.full(at_zero.shape, _FURTHEST), np.zeros(at_zero.shape, dtype=bool)
        last, last_gap, trial = near, near_gap, np.abs(at_zero / slopes)
        secants = -np.abs(slopes)
        for count in range(_MOST_STEPS):
            if not is_open.any():
                break
            trial = np.minimum(trial, 2 * near + 0.5)
            is_inside = (near < trial) & (trial < far) & (count < 12 or count % 2 == 0)
            trial = np.where(is_inside, trial, np.minimum((near + far) / 2, 2 * near + 0.5))
            found = sign * gap(np.where(is_open, way * trial, 0.0))
            # Between points that are too close, rounding would make the slope.
            is_apart = (np.abs(trial - last) > _CLOSEST) & np.isfinite(found - last_gap)
            secants = np.where(is_apart, (found - last_gap) / (trial - last), secants)
            step = -found / secants
            is_root = (np.abs(found) <= noise) | (is_inside & (np.abs(step) <= _TOLERANCE))
            is_root |= (np.abs(step) <= _CLOSEST) & (found >= near_gap) & (trial - near <= _CLOSEST)
            is_nearer = (found > 0) & (is_bracketed | (found < near_gap))
            is_bracketed = np.where(is_nearer, is_bracketed, found < 0)
            near, near_gap = np.where(is_nearer, trial, near), np.where(is_nearer, found, near_gap)
            far = np.where(is_nearer, far, trial)
            is_root |= is_bracketed & (far - near <= _TOLERANCE)
            roots = np.where(is_open & is_root, way * trial, roots)
            is_open &= ~is_root & (is_bracketed | (far - near > _CLOSEST))
            last, last_gap, trial = trial, found, trial + step
    return roots, slopes
