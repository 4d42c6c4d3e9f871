"""Solves a stage without ever forming its Jacobian.

Near the steady state the stacked Jacobian is close to that of the linearised model, whose inverse
M⁻¹ costs about as much as one residual. The iteration x <- x - M⁻¹F(x), with Anderson
acceleration, then gains a digit every two or three steps.
"""

import numpy as np

from dsgegen.numerics.anderson import Anderson
from dsgegen.numerics.newton import is_settled
from dsgegen.support.arrays import Floats
from dsgegen.support.progress import Progress
from dsgegen.transition.linearised import Inverse
from dsgegen.transition.stacked import Stacked

_DEPTH = 8
_PATIENCE = 12
"""Steps allowed for the correction to halve before Newton's method takes over."""
_MOST_STEPS = 200


def accelerate(
    problem: Stacked, inverse: Inverse, x: Floats, progress: Progress
) -> tuple[Floats, bool, int]:
    """The solution or else the best point met, whether it is the solution, and the steps taken."""
    anderson = Anderson(x.size, _DEPTH)
    weights = 1 / problem.typical
    best, least, mark, marked_at = x, np.inf, np.inf, 0
    previous, may_stop = np.inf, False
    with np.errstate(all="ignore"):
        for step in range(_MOST_STEPS):
            residual = problem.residual(x, sizes=may_stop)
            if may_stop and problem.holds():
                return x, True, step
            correction = inverse.solve(residual)
            relative = (correction * weights).ravel()
            change = max(relative.max(), -relative.min())
            progress.update("step %d, correction %.1e", step + 1, change)
            if change < mark / 2:
                mark, marked_at = change, step
            if step - marked_at > _PATIENCE or (step == 0 and not np.isfinite(change)):
                break
            if not change < 1e3 * max(least, 1e-7):  # left the domain, or as good as
                x, anderson, may_stop = (best + x) / 2, Anderson(x.size, _DEPTH), False
                continue
            if change < least:
                best, least = x, change
            may_stop, previous = is_settled(change / 10, previous / 10), change
            x = anderson.step((x - correction).ravel(), relative).reshape(x.shape)
    return best, False, step
