"""Solves a scenario by continuation (homotopy) in its size, from zero to the full change.

At a share s, the history, shocks and parameters are origin + s * (target - origin), so the steady
state solves s = 0. The branch of paths that starts there may turn back before s = 1. Larger
scenarios can then be reached only by a jump to another branch, of which the user is warned.
"""

from collections.abc import Callable

import numpy as np

from dsgegen.numerics.continuation import continuation
from dsgegen.solvers.transition.direct import DirectSolver
from dsgegen.solvers.transition.horizon_solver import HorizonSolver, LargestResidual
from dsgegen.solvers.transition.state import SolverState
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import SolveError
from dsgegen.support.progress import report, working

_JUMPS = (1.005, 1.01, 1.025, 1.05)
"""The shares to try beyond a turning point, as multiples of the share at that point."""
_MOST_TURNING_POINTS = 4
_MOST_UNKNOWNS = 100_000
"""Beyond this many unknowns, small steps and jumps would keep the user waiting too long."""
_SMALLEST_WITH_SINGULAR_END = 0.2
"""The smallest share of the scenario that is tried if a fixed end makes the Jacobian singular.

Such an end usually contradicts the path however small the change is, until rounding hides that.
"""


def recover_by_continuation(
    direct: DirectSolver, failed: HorizonSolver, failure: LargestResidual
) -> tuple[HorizonSolver, tuple[str, ...]]:
    """Solves by continuation after a failed direct solve. Returns the solver and any warning."""
    smallest = _SMALLEST_WITH_SINGULAR_END * failed.linear.has_singular_end
    return solve_by_continuation(direct, failure, smallest)


@working("Continuation")
def solve_by_continuation(
    direct: DirectSolver, failure: LargestResidual, smallest: float = 0
) -> tuple[HorizonSolver, tuple[str, ...]]:
    """Solves the problem by scaling it up from zero, and returns the solver and any warning.

    If the full size is not reached, it raises `SolveError` with the largest residual of the last
    failed step, or else with `failure`. Shares of the scenario below `smallest` are not tried.
    """
    problem, state, diagnostics = direct.problem, direct.state, direct.diagnostics
    solved: list[HorizonSolver] = []
    origin = direct.initial.point
    if problem.end is not None and not diagnostics.is_steady(origin):
        origin = direct.tracker.find(problem).point  # given initial values need not be steady
    states: tuple[Floats, ...] = ()
    if direct.system.households:
        from dsgegen.runtime.steady_households import steady_households

        states = tuple(each.state for each in steady_households(direct.system, origin))
    state.in_continuation = True
    state.methods["continuation in the size of the change"] = None

    def solve_at(share: float, guess: Floats) -> Floats | None:
        nonlocal failure, smallest
        if share < smallest:
            return None
        report("trying %.4g%% of the change", 100 * share)
        try:
            with working("Transition"):
                solver, worst = direct.solve(problem.scaled(share, origin, states), guess)
        except SolveError:
            return None
        if worst is not None:
            if state.was_singular and not solved:
                smallest = 1  # every share would start from this same steady state
            failure = failure if np.isinf(failure.misfit) or state.undamped else worst
            return None
        solved[:] = [solver]
        return solver.variables(problem.periods)

    start = np.repeat(origin[: direct.system.size, None], problem.periods, 1)
    reached, turning_point = scale_up(solve_at, start, state, bool(direct.system.households))
    if reached < 1:
        raise diagnostics.no_transition_error(failure, turning_point or reached)
    if turning_point is None:
        return solved[0], ()
    return solved[0], (diagnostics.branch_jump_warning(turning_point),)


def scale_up(
    solve_at: Callable[[float, Floats], Floats | None],
    start: Floats,
    state: SolverState,
    is_dear: bool = False,
) -> tuple[float, float | None]:
    """Raises the share of the scenario from 0 towards 1, jumping past turning points.

    `solve_at(share, guess)` returns a path or None, and `start` is the path at share 0. Returns the
    share reached, and the share at which the first branch ended, or None if no jump was tried.
    If a solve `is_dear` whatever its size, only a few steps are tried.
    """
    if is_dear or start.size > _MOST_UNKNOWNS:
        return continuation(solve_at, start, shortest=0.03, most_steps=24)[1], None
    path, reached = continuation(solve_at, start, shortest=0.002, most_steps=80)
    if reached in (0, 1):
        return reached, None
    turning_point = reached
    for _ in range(_MOST_TURNING_POINTS):
        state.undamped = True
        for share in dict.fromkeys(min(1.0, jump * reached) for jump in _JUMPS):
            if (landed := solve_at(share, path)) is not None:
                break
        else:
            break
        state.undamped = False
        path, reached = continuation(solve_at, landed, 0.01, 0.002, 40, reached=share)
        if reached == 1:
            break
    return reached, turning_point
