"""Methods that move from a poor start towards a root of F(x) = 0, whose Jacobian is J.

Each returns its last iterate, which the caller must polish and check.
"""

import numpy as np

from dsgegen.numerics.continuation import continuation
from dsgegen.numerics.newton import damped_newton
from dsgegen.numerics.sparse import SingularError
from dsgegen.solvers.steady.starts import move_inside_bounds
from dsgegen.solvers.steady.subsystem import StaticProblem
from dsgegen.support.arrays import Floats, largest_by_group

_MOST_GROWTH = 1.5
"""The largest change in the log of a positive unknown in one step."""
_MOST_CHANGE = 1e4
"""The largest change in any other unknown in one step, relative to its size."""
_NEAR = 1e-4
"""The relative step below which Newton's method in logs stops, leaving the rest to polishing."""
_PATIENCE = 10
"""The number of steps without progress after which a method stops."""


def newton(problem: StaticProblem, start: Floats) -> Floats:
    """Runs damped Newton for up to 40 steps."""
    return damped_newton(problem, start, 40)[0]


def newton_in_logs(problem: StaticProblem, x: Floats) -> Floats:
    """Runs Newton's method in the logs of the positive unknowns, which suits distant power laws.

    With Δ = -J⁻¹F(x), a positive unknown moves to x exp(λΔ/x), and any other to x + λΔ. The length
    λ is cut only to cap the step and to keep F finite. A step need not improve anything, so it can
    cross kinks at which a damped step would stop.
    """
    residual, least, stalled = problem.residual(x), np.inf, 0
    for _ in range(50):
        try:
            step = -problem.inverse()(residual)
        except SingularError:
            break
        by_factor = problem.positive & (x > 0)
        growth = np.where(by_factor, step / x, 0.0)
        change = np.abs(np.where(by_factor, growth, step / problem.scale(x))).max()
        least, stalled = (change, 0) if change < least else (least, stalled + 1)
        length = min(1.0, _MOST_GROWTH / np.abs(growth).max(), _MOST_CHANGE / change)
        for _ in range(10):
            trial = np.where(by_factor, x * np.exp(length * growth), x + length * step)
            trial = np.clip(trial, x - 0.8 * (x - problem.lower), x + 0.8 * (problem.upper - x))
            if np.isfinite(residual := problem.residual(trial)).all():
                break
            length /= 2
        else:
            break
        x = trial
        if change < _NEAR or stalled == _PATIENCE:
            break
    return x


def trust_region(problem: StaticProblem, x: Floats) -> Floats:
    """Runs the Levenberg-Marquardt method, which works even where the Jacobian is singular.

    Each step S s minimises |W (F + J S s)|² + μ |s|², where the diagonal W and S scale the
    equations and the unknowns. The damping μ falls after a step that reduces |W F|, and rises
    otherwise.
    """
    subsystem = problem.subsystem
    residual, damping = problem.residual(x), 1e-2
    weights, norms = np.ones(len(x)), list[float]()
    for _ in range(150):
        scale = problem.scale(x)
        values = np.nan_to_num(problem.jacobian() * scale[subsystem.columns], posinf=0, neginf=0)
        if not norms:
            slopes = largest_by_group(subsystem.rows, np.abs(values), len(x))
            weights = 1 / np.maximum(np.maximum(slopes, problem.sizes), 1e-12)
        values *= weights[subsystem.rows]
        norms.append(float(np.linalg.norm(weights * residual)))
        if len(norms) > _PATIENCE and norms[-1] > 0.9 * norms[-1 - _PATIENCE]:
            break
        while norms[-1] > 1e-13 and damping < 1e8:
            problem.context.work += 8 * len(values)  # the bordered matrix is dearer to factor
            try:
                step = scale * subsystem.bordered.damped_step(values, weights * residual, damping)
            except SingularError:
                return x
            trial = x + problem.longest_step(x, step) * step
            trial_residual = problem.residual(trial)
            if np.linalg.norm(weights * trial_residual) < norms[-1]:
                x, residual, damping = trial, trial_residual, max(damping / 5, 1e-14)
                break
            damping *= 4
        else:
            break
    return x


def homotopy(problem: StaticProblem, start: Floats) -> Floats:
    """Follows the roots of the Newton homotopy F(x) = (1 - t) F(start), as t goes from 0 to 1."""
    initial = problem.residual(start)

    def solve_at(share: float, guess: Floats) -> Floats | None:
        problem.offset = (1 - share) * initial
        x, found, _ = damped_newton(
            problem, move_inside_bounds(guess, problem.lower, problem.upper), 6, 0.2
        )
        return x if found else None

    x, _ = continuation(solve_at, start, first_step=0.1, most_steps=40)
    problem.offset = 0.0
    return x
