"""Solves a stage without leads one period at a time, each from the one before.

That is slow, but it follows a path that is never near a steady state, such as an epidemic's.
"""

from dsgegen.contract.system import System
from dsgegen.contract.workspace import PathWorkspace
from dsgegen.numerics.newton import damped_newton
from dsgegen.transition.direct import OrderedNewton
from dsgegen.transition.escalation import Effort
from dsgegen.transition.stacked import Stacked
from dsgegen.transition.stages import Staging


def march(problem: Stacked, system: System, staging: Staging, effort: Effort) -> bool:
    """On failure, `problem.x` is left as it was."""
    whole, before = problem.workspace, problem.x.copy()
    space = PathWorkspace(system, 1, staging.series_rows, staging.equation_rows)
    space.parameters[:], space.steady[:] = whole.parameters, whole.steady
    step = Stacked(space, problem.stage, None, problem.typical, problem.is_draft)
    newton, width = OrderedNewton(step), space.series.shape[1]
    for period in range(whole.periods):
        effort.progress.update("period %d of %d", period + 1, whole.periods)
        space.series[:] = whole.series[:, period : period + width]
        last = space.series[problem.stage.rows, space.lag - 1, None].copy()
        problem.x[:, period, None], found, _ = damped_newton(newton, last, 40)
        if not found:
            problem.x[:] = before
            return False
    problem.evaluate(sizes=False)
    return effort.add("Newton steps, a period at a time", True, whole.periods)
