"""Newton's method, damped by Deuflhard's natural monotonicity test.

A step of length λ along the correction Δ = -J⁻¹F(x) is accepted if the next correction, with the
same J, is shorter: |J⁻¹F(x + λΔ)| < |Δ|. Unlike a line search on |F|, this does not depend on how
the equations are scaled.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from dsgegen.numerics.sparse import SingularError
from dsgegen.support.arrays import Floats

_SHORTEST_STEP = 1e-4


class NewtonProblem(Protocol):
    """A system of equations F(x) = 0, as the Newton solvers see it."""

    def residual(self, x: Floats) -> Floats:
        """Returns F(x), and makes x the point to which `holds` and `inverse` refer."""

    def holds(self) -> bool:
        """Returns whether the residual last evaluated is within the tolerance."""

    def inverse(self) -> Callable[[Floats], Floats]:
        """Returns the function r -> J⁻¹r, for the Jacobian J at the point last evaluated.

        May raise `SingularError`.
        """

    def scale(self, x: Floats) -> Floats:
        """Returns the size against which a change in each unknown is measured."""

    def longest_step(self, x: Floats, direction: Floats) -> float:
        """Returns the largest λ <= 1 for which x + λ `direction` is within the unknowns' bounds."""


def is_settled(change: float, previous: float) -> bool:
    """Returns whether a Newton correction is negligible, or has stalled at rounding noise.

    `change` and `previous` are the relative sizes of the last two corrections. A small residual
    alone proves little: `1/c = beta*R/c(+1)` holds ever better as c diverges.
    """
    return bool(change <= 1e-11 or 0.9 * previous < change <= 1e-7)


def damped_newton(
    problem: NewtonProblem,
    x: Floats,
    most_steps: int,
    shortest: float = _SHORTEST_STEP,
    reuse_below: float = 0.02,
) -> tuple[Floats, bool, int]:
    """Solves F(x) = 0 from `x`. Returns the last point, whether it is a root, and the step count.

    Fails after `most_steps` Jacobians, or if a step would have to be damped below `shortest`. A
    Jacobian is reused for as long as each correction is under `reuse_below` times the last.
    """
    with np.errstate(all="ignore"):
        residual = problem.residual(x)
        if not np.isfinite(residual).all():
            return x, False, 0
        length, previous, jacobians = 1.0, np.inf, 0
        correction: Floats | None = None
        for steps in range(4 * most_steps):
            holds, is_fresh = problem.holds(), correction is None
            if correction is None:
                jacobians += 1
                try:
                    solve = problem.inverse()
                except SingularError:
                    return x, holds, steps
                correction = solve(residual)
            scale = problem.scale(x)
            relative = correction / scale
            change, norm = np.abs(relative).max(), np.linalg.norm(relative)
            if holds and is_settled(change, previous):
                polished = x - correction
                return (
                    (polished, True, steps)
                    if _holds_at(problem, polished)
                    else (x, change == 0, steps)
                )
            if jacobians > most_steps or not np.isfinite(norm):
                break
            previous = change
            length = min(4 * length, problem.longest_step(x, -correction))
            while length >= shortest:
                trial = x - length * correction
                residual = problem.residual(trial)
                following = solve(residual)
                ratio = np.linalg.norm(following / scale) / norm
                if ratio <= 1 - length / 4 or (change <= 1e-7 and np.isfinite(ratio)):
                    break
                # The curvature seen in this trial gives an estimate of the best step length.
                curvature = np.linalg.norm((following - (1 - length) * correction) / scale) / norm
                estimate = length**2 / (2 * curvature) if np.isfinite(ratio) else length / 2
                length = min(max(estimate, length / 10), length / 2) if is_fresh else 0.0
            else:
                if is_fresh:
                    break
                residual, correction, length, previous = problem.residual(x), None, 1.0, np.inf
                continue
            x = trial
            correction = following if length == 1 and ratio < reuse_below else None
    return x, False, steps


def undamped_newton(problem: NewtonProblem, x: Floats, most_steps: int) -> tuple[Floats, bool, int]:
    """Solves F(x) = 0 by Newton steps without a monotonicity test. Returns as `damped_newton` does.

    The steps need not improve anything, so they can leave a point at which damped steps are
    trapped. They are shortened only to keep F finite, and to change no unknown by more than its own
    scale.
    """
    with np.errstate(all="ignore"):
        residual, previous = problem.residual(x), np.inf
        for steps in range(most_steps):
            holds = problem.holds()
            try:
                correction = problem.inverse()(residual)
            except SingularError:
                break
            change = np.abs(correction / problem.scale(x)).max()
            if holds and is_settled(change, previous):
                return x, True, steps
            previous, length = change, 1 / max(change, 1.0)
            while not np.isfinite(residual := problem.residual(x - length * correction)).all():
                if not (length := length / 2) >= _SHORTEST_STEP:
                    return x, False, steps
            x = x - length * correction
    return x, False, most_steps


def _holds_at(problem: NewtonProblem, x: Floats) -> bool:
    problem.residual(x)
    return problem.holds()
