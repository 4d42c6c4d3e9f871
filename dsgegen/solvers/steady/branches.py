"""Follows a steady state along its branch of solutions as the parameters change."""

import numpy as np

from dsgegen.numerics.continuation import continuation
from dsgegen.numerics.sparse import SingularError
from dsgegen.solvers.steady.search import RootSearch
from dsgegen.solvers.steady.starts import move_inside_bounds
from dsgegen.solvers.steady.subsystem import Subsystem
from dsgegen.support.arrays import Floats

_NUDGE = 1e-6
"""The finite-difference step for the branch's tangent, as a share of the change in parameters."""
_RUN_OFF = 1.5
"""A branch is abandoned once it is this many times as far from its origin as a known root is."""


def follow_branch(search: RootSearch, subsystem: Subsystem, origin: Floats, target: Floats) -> bool:
    """Continues the root at `origin` to the parameters of `target`. Returns whether that succeeded.

    Solves F(x, p) = 0 along p = origin + t (target - origin) for t from 0 to 1, starting along the
    tangent dx/dt = -J⁻¹ ∂F/∂t. On success the root is left in the workspace's point.

    A switch of policy rules may have a pole half way, so that no branch joins its two sides. If the
    branch diverges, a root that Newton's method found directly at `target` is taken instead.
    """
    problem, unknowns = search.problem(subsystem), subsystem.unknowns
    point, start = problem.workspace.point, origin[unknowns]
    direct: Floats | None = None
    has_run_off = False

    def distance(x: Floats) -> float:
        return float(np.linalg.norm((x - start) / problem.scale(start)))

    def solve_at(share: float, guess: Floats) -> Floats | None:
        nonlocal direct, has_run_off
        point[:] = target if share == 1 else origin + share * (target - origin)
        point[unknowns] = move_inside_bounds(guess, problem.lower, problem.upper)
        if has_run_off or not search.newton(subsystem):
            return None
        if direct is not None:
            has_run_off = distance(problem.x) > _RUN_OFF * distance(direct)
        if share == 1 and (direct is None or distance(problem.x) < distance(direct)):
            direct = problem.x
        return problem.x

    point[:] = origin
    before = problem.residual(start)
    try:
        solve = problem.inverse()
    except SingularError:
        tangent = None
    else:
        point[:] = origin + _NUDGE * (target - origin)
        tangent = solve(before - problem.residual(start)) / _NUDGE
    least = problem.scale(np.zeros(len(start)))
    if continuation(solve_at, start, first_step=1.0, tangent=tangent, least_scale=least)[1] == 1:
        return True
    if has_run_off:
        point[:], point[unknowns] = target, direct
    return has_run_off
