"""Follows a steady state along its branch as the parameters change."""

import numpy as np

from dsgegen.numerics.continuation import continuation
from dsgegen.numerics.sparse import SingularError
from dsgegen.solvers.steady.search import RootSearch
from dsgegen.solvers.steady.starts import inside
from dsgegen.solvers.steady.subsystem import Subsystem
from dsgegen.support.arrays import Floats

_NUDGE = 1e-6
_RUN_OFF = 1.5
"""A branch is given up once it is this many times as far from its origin as a known root is."""


def follow_branch(search: RootSearch, subsystem: Subsystem, origin: Floats, target: Floats) -> bool:
    """Whether a root was found at `target`'s parameters. If so, the workspace's point is it.

    A switch of rules may have a pole half way, so that no branch joins its two sides. Then a root
    that Newton's method found directly is taken.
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
        point[unknowns] = inside(guess, problem.lower, problem.upper)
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
