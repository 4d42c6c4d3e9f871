"""The first-order solution of a calibrated model."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dsgegen.analysis.bounds import BoundChecker
from dsgegen.compiler.expansion.shocks import shock_factor
from dsgegen.language.spec.trends import trend_names
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.pipeline.report_defaults import report_defaults
from dsgegen.results.selection import select
from dsgegen.results.solution import Solution
from dsgegen.results.solution_data import SolutionData
from dsgegen.solvers.perturbation.rule import DecisionRule, decision_rule
from dsgegen.support.arrays import Floats
from dsgegen.support.hidden import shown
from dsgegen.support.process_state import solving
from dsgegen.support.progress import working
from dsgegen.support.warning import warn

if TYPE_CHECKING:
    from dsgegen.solvers.perturbation.moving_average import MovingAverage


@solving()
@working("First-order solution")
def solve(model: CalibratedModel, log: bool | str | Iterable[str]) -> Solution:
    """Solves the model to first order, in logs for the variables in `log`, or all if it is True."""
    layout = model.layout
    logs = select(layout.variables, shown(layout.variables) if log is True else log or ())
    factor = shock_factor(model.calibration, model.calibrated_point)
    point, count = model.steady.point, layout.slots.parameters.start
    own = rule = _first_order(model, factor)
    levels = point[:count].copy()
    if model.compiled.growth and len(lost := np.flatnonzero(model.compiled.growth.unbalanced)):
        warn(f"{model.stems(lost)} cannot be detrended, so its first-order results are empty.")
        own, logs = replace(rule, scale=rule.scale.copy()), [s for s in logs if s not in lost]
        own.scale[lost] = levels[lost] = np.nan
    data = SolutionData(
        model=model.spec.name,
        rule=own,
        bounds=BoundChecker(model, rule),
        series=layout.labels[:count],
        levels=levels,
        factor=factor,
        logs=logs,
        labels=model.compiled.labels,
        featured=report_defaults(model).variables,
        wording=model.spec.wording,
        trends=trend_names(model.spec),
    )
    return Solution(data)


def _first_order(model: CalibratedModel, factor: Floats) -> "DecisionRule | MovingAverage":
    """Returns the decision rule or, with households on a grid, the responses to the shocks."""
    if not model.layout.households:
        return decision_rule(model.compiled.system, model.steady.point)
    from dsgegen.analysis.responses import moving_average

    return moving_average(model, np.flatnonzero(factor.any(axis=1)))
