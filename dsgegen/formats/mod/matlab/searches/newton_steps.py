"""The iterations that decide which root of a system of equations f(x) = 0 is found.

SciPy's solvers scale and update their steps in other ways than Octave's `fsolve` and Dynare's
`csolve`, and so from a poor start they often end at another root.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.linalg import norm

from dsgegen.formats.mod.matlab.operators import EPSILON
from dsgegen.formats.mod.matlab.searches.objective import Objective
from dsgegen.formats.mod.matlab.searches.options import SearchOptions
from dsgegen.support.arrays import Floats

_MAX_REFINEMENTS = 60


def _differences(function: Any, x: Any, values: Any, steps: Any) -> Any:
    """Returns the Jacobian at x by forward differences, with the given step for each unknown."""
    moved = x + np.diag(steps)
    return np.column_stack([function(point) - values for point in moved]) / (np.diag(moved) - x)


def _jacobian(function: Any, x: Any, values: Any) -> Any:
    """Returns the Jacobian at x, by steps away from 0 of √eps times the larger of |x| and 1."""
    steps = EPSILON**0.5 * np.where(x == 0, 1, np.sign(x)) * np.maximum(np.abs(x), 1)
    return _differences(function, x, values, steps)


def _newton_step(jacobian: Any, values: Any) -> Any:
    """Returns the shortest step s that minimises |f + J s|."""
    if len(values) == jacobian.shape[1] and np.linalg.cond(jacobian, 1).real < 1 / EPSILON:
        return np.linalg.solve(jacobian, -values)
    return np.linalg.lstsq(jacobian, -values, rcond=EPSILON)[0]


def dogleg(newton: Any, gradient: Any, slope: Any, radius: float) -> Any:
    """Returns Powell's step, which is no longer than `radius`.

    The path leads down the gradient g = J'f to the minimum of |f + J s| on that line, and then to
    Newton's step. The step is the point at which it leaves the radius, or else its end. `slope`
    is J g.
    """
    if norm(newton) <= radius:
        return newton
    downhill = -gradient * (norm(gradient) / norm(slope)) ** 2
    if norm(downhill) >= radius:
        return downhill * (radius / norm(downhill))
    leg, room = newton - downhill, radius**2 - norm(downhill) ** 2
    along = np.vdot(downhill, leg).real
    return downhill + leg * (room / (along + np.sqrt(along**2 + room * norm(leg) ** 2)))


def trust_region(function: Objective, options: SearchOptions) -> tuple[Any, int]:
    """Returns where Powell's dogleg method stops under Octave's rules, and its exit flag.

    The radius follows the ratio of the actual to the predicted fall in |f|². A positive flag means
    a small residual (1), step (2) or fall (3). Otherwise the search ran out (0) or got stuck.
    """
    x: Any = function.start
    size, values = len(x), function(x)
    most_steps, most_calls = (
        options.number("MaxIter", 400),
        options.number("MaxFunEvals", 100 * size),
    )
    small_step, small_fall = options.number("TolX", 1e-6), options.number("TolFun", 1e-6)
    per_jacobian = size * (1 + options.is_set_to("FinDiffType", "central"))
    per_jacobian = 1 if options.is_set_to("Jacobian", "on") else per_jacobian
    radius, steps, calls, jacobian = max(float(norm(x)), 1.0), 1, 1, None
    while steps < most_steps and (calls := calls + per_jacobian) < most_calls:
        jacobian = _jacobian(function, x, values) if jacobian is None else jacobian
        if not np.isfinite(jacobian).all() or norm(jacobian, 1) < EPSILON * len(values):
            return x, -2
        gradient, before = jacobian.conj().T @ values, norm(values)
        step = dogleg(_newton_step(jacobian, values), gradient, jacobian @ gradient, radius)
        length, new = float(norm(step)), function(x + step)
        radius, steps, calls = min(radius, length) if steps == 1 else radius, steps + 1, calls + 1
        fall = 1 - (norm(new) / before) ** 2 if norm(new) < before else -1
        predicted = 1 - (norm(values + jacobian @ step) / before) ** 2
        ratio, was_small = (
            fall / predicted if predicted > 0 else 0,
            before <= small_fall * size * norm(x),
        )
        if ratio < 0.1:
            radius /= 2
            if not was_small and radius <= 10 * EPSILON * norm(x):
                return x, -3
        elif ratio >= 0.5:
            radius = max(1.4142 * length, 0 if abs(1 - ratio) <= 0.1 else radius)
        if is_taken := ratio >= 1e-4:
            x, values, jacobian = x + step, new, None
        if norm(values) <= small_fall * size * norm(x) or (was_small and ratio < 0.1):
            return x, 1
        if is_taken and (length <= small_step * norm(x) or fall < small_fall):
            return x, 2 if length <= small_step * norm(x) else 3
    return x, 0


def damped_newton(function: Objective, tolerance: float, most_steps: float) -> tuple[Any, bool]:
    """Returns where Newton's method stops under the rules of `csolve`, and whether it converged.

    Each step shrinks by 0.6 until the sum of |f| falls. Where it makes no progress, `csolve` goes
    on in a random direction, and this stops.
    """
    x: Any = function.start
    values, count, gain = function(x), 0, np.inf
    while count < most_steps:
        error = np.abs(values).sum()
        if count > 3 and count % 2 and gain < tolerance * max(1, error):
            break
        jacobian = _differences(function, x, values, np.full(len(x), 1e-6))
        if np.imag(jacobian).any() or not np.isfinite(jacobian).all():
            break
        if np.linalg.cond(jacobian, 1).real > 1e12:
            jacobian = jacobian + 1e-6 * np.eye(len(x))
        step, share, tried = _newton_step(jacobian, values), 1.0, [(error, x, values)]
        while True:
            new = function(x + share * step)
            tried.append((np.abs(new).sum(), x + share * step, new))
            is_too_long = error - tried[-1][0] < 1e-3 * share * error
            if not is_too_long or 0.4 * share * norm(step) <= 1e-7:
                break
            share *= 0.6
        least, x, values = min(tried, key=lambda each: each[0])
        count, gain = count + 1, error - least
        if least < tolerance:
            return x, True
        if is_too_long or not gain:
            break
    return x, False


@dataclass(frozen=True)
class RefinedRoot:
    """A root to machine precision."""

    point: Floats
    is_isolated: bool
    """Whether the Jacobian has full column rank there, so that no other roots adjoin this one."""


def refine(function: Objective, x: Floats) -> RefinedRoot | None:
    """Returns the root to which Newton's method leads from x without a rise in |f|, or None."""
    values, jacobian, is_stale = function.real(x), None, True
    for _ in range(_MAX_REFINEMENTS):
        jacobian = _jacobian(function.real, x, values) if is_stale else jacobian
        if jacobian is None or not np.isfinite(jacobian).all():
            return None
        new = function.real(moved := x + _newton_step(jacobian, values))
        if not norm(new) < norm(values):
            break
        x, values, is_stale = moved, new, bool(norm(new) > max(0.1 * norm(values), 1e-14))
    assert jacobian is not None
    if not (np.abs(values) <= 1e-11 * (1 + np.abs(jacobian) @ np.abs(x))).all():
        return None
    scaled = jacobian / np.abs(jacobian).max(axis=1, keepdims=True).clip(1e-300)
    scaled /= np.abs(scaled).max(axis=0).clip(1e-300)
    return RefinedRoot(x, np.linalg.matrix_rank(scaled, tol=1e-7) == len(x))
