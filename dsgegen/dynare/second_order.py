"""Tests whether a model's second-order solution is its first-order one, at the file's values.

Let d be a path of deviations that follows the first-order rule, and F the equations along a path.
The second-order terms of the solution solve linear equations whose right sides are sums of

    F(steady + d) + F(steady - d) - 2 F(steady),

over such paths. If that is 0 on a random path, it is 0 on all, and so are those terms. This holds
if a zero parameter switches the nonlinear terms off, or if the model is linear in its logs.
"""

import numpy as np

from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.runtime.units import Units
from dsgegen.runtime.workspace import PathWorkspace, PointWorkspace
from dsgegen.solvers.perturbation.rule import decision_rule

_STEP = 1e-2
"""The largest deviation, relative to a series' size."""
_ROUNDING = 1e-13
_PERIODS = 8


def has_no_second_order(model: CalibratedModel) -> bool:
    """Returns whether all second-order terms of the model's solution are zero, up to rounding."""
    system, layout, point = model.compiled.system, model.layout, model.steady.point
    rule, count = decision_rule(system, point), layout.slots.parameters.start
    units = Units(PointWorkspace(system), point)
    workspace = PathWorkspace(
        system, _PERIODS, np.arange(count), np.arange(system.size), np.zeros(0, dtype=np.int64)
    )
    workspace.parameters[:] = point[count:]
    workspace.steady[:] = point[: len(workspace.steady)]
    sizes, random = units.sizes(point)[:count], np.random.default_rng(0)
    # Each shock gets the same reach, so that a shock in small units hides no term.
    reach = np.abs(rule.responses(np.eye(rule.impact.shape[1]), _PERIODS) / sizes[:, None])
    surprises = random.uniform(-1, 1, (workspace.series.shape[1], rule.impact.shape[1]))
    path = rule.simulate(surprises / reach.max(axis=(0, 1)))
    path *= _STEP / np.abs(path / sizes).max(initial=1e-300)
    sides = []
    for sign in (1, -1, 0):
        workspace.series[:] = (point[:count] + sign * path).T
        workspace.evaluate(system.all_jobs, slice(None), False)
        sides.append(workspace.residuals[: system.size].copy())
    curvature = np.abs(sides[0] + sides[1] - 2 * sides[2])
    return bool((curvature <= _ROUNDING * units.scales[: system.size, None]).all())
