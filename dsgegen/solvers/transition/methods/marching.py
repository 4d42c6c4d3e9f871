"""Solves a stage without leads by time marching: one period at a time, each from the one before.

Marching is slow, but it follows a path that is never near a steady state, such as an epidemic's.
"""

from dsgegen.runtime.system import System
from dsgegen.solvers.transition.methods.accelerated import solve_stacked
from dsgegen.solvers.transition.preconditioners.sparse_lu import SparseLU
from dsgegen.solvers.transition.stacked import StageSystem
from dsgegen.solvers.transition.stages import Staging
from dsgegen.solvers.transition.state import SolverState
from dsgegen.support.progress import report


def march(stacked: StageSystem, system: System, staging: Staging, state: SolverState) -> bool:
    """Solves a stage period by period. On failure, returns False and restores `stacked.x`."""
    whole, before, stage = stacked.workspace, stacked.x.copy(), stacked.stage
    one_period = staging.workspace(system, 1)
    one_period.parameters[:], one_period.steady[:] = whole.parameters, whole.steady
    one_period.numbers[:] = whole.numbers
    step = StageSystem(
        one_period, stage, None, stacked.typical, stacked.floors, stacked.term_floors
    )
    factors, width = SparseLU(stage.elimination_order, None), one_period.series.shape[1]
    for period in range(whole.periods):
        report("period %d of %d", period + 1, whole.periods)
        one_period.series[:] = whole.series[:, period : period + width]
        step.x[:], factors.is_ready = step.series[:, one_period.lag - 1, None], False
        if not solve_stacked(step, [factors], SolverState()):
            stacked.x[:] = before
            return False
        stacked.x[:, period, None] = step.x
    state.methods["Newton steps, a period at a time"] = None
    state.steps += whole.periods
    return True
