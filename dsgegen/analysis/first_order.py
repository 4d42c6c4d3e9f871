"""The first-order solution of a calibrated model."""

from collections.abc import Iterable

from dsgegen.analysis.bounds import BoundChecker
from dsgegen.compiler.expansion.shocks import shock_factor
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.pipeline.report_defaults import report_defaults
from dsgegen.results.selection import select
from dsgegen.results.solution import Solution
from dsgegen.results.solution_data import SolutionData
from dsgegen.solvers.perturbation.rule import decision_rule
from dsgegen.support.process_state import solving


@solving()
def solve(model: CalibratedModel, log: bool | str | Iterable[str]) -> Solution:
    """Solves the model to first order, in logs for the variables in `log`, or all if it is True."""
    layout = model.layout
    logs = select(layout.variables, layout.variables if log is True else log or ())
    factor = shock_factor(model.calibration, model.calibrated_point)
    point, count = model.steady.point, layout.slots.parameters.start
    rule = decision_rule(model.compiled.system, point)
    data = SolutionData(
        model=model.spec.name,
        rule=rule,
        bounds=BoundChecker(model, rule),
        series=layout.labels[:count],
        levels=point[:count],
        factor=factor,
        logs=logs,
        labels=model.compiled.labels,
        featured=report_defaults(model).variables,
        wording=model.spec.wording,
    )
    return Solution(data)
