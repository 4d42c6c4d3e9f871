"""Solves a stage without ever forming its Jacobian.

Near the steady state the stacked Jacobian is close to that of the linearised model, whose inverse
M⁻¹ costs about as much as one residual. The iteration x <- x - M⁻¹F(x), with Anderson
acceleration, then gains a digit every two or three steps.
"""

import numpy as np

from dsgegen.numerics.anderson import Anderson
from dsgegen.support.progress import Progress
from dsgegen.transition.linearised import Inverse
from dsgegen.transition.stacked import Stacked

_PATIENCE = 10
"""Steps allowed for the correction to halve before Newton's method takes over."""
_MOST_STEPS = 200
_NEARLY_LINEAR = 1e-4
_ACCURACY, DRAFT_ACCURACY = 1e-10, 1e-8
"""The corrections at which it stops: for the answer, and for a start to a longer horizon."""


def accelerate(problem: Stacked, inverse: Inverse, progress: Progress) -> tuple[bool, int]:
    """Whether the stage was solved, and the steps taken. On failure, x is the best point met."""
    x, workspace = problem.x, problem.workspace
    tolerance = DRAFT_ACCURACY if problem.is_draft else _ACCURACY
    anderson = Anderson(
        workspace.series[problem.stage.rows], workspace.lag, workspace.periods, 1 / problem.typical
    )
    best = x.copy()
    least = mark = previous = np.inf
    marked_at, may_stop = 0, False
    with np.errstate(all="ignore"):
        for step in range(_MOST_STEPS):
            residual = problem.evaluate(sizes=may_stop)
            if may_stop and problem.holds():
                return True, step
            inverse.solve(residual, anderson.correction)
            change = anderson.record()
            progress.update("step %d, correction %.1e", step + 1, change)
            if change < mark / 2:
                mark, marked_at = change, step
            if step - marked_at > _PATIENCE or (step == 0 and not change < np.inf):
                break
            if not change < 1e3 * max(least, 1e-7):  # left the domain, or as good as
                x[:], may_stop = (best + x) / 2, False
                anderson.restart()
                continue
            if change < least and least > _NEARLY_LINEAR and step:
                best[:] = x
            least = min(least, change)
            anderson.advance()
            if change <= tolerance and problem.is_draft:
                return True, step + 1
            may_stop, previous = change <= tolerance or 0.9 * previous < change <= 1e-8, change
    x[:] = best
    return False, step
