"""The first-order solution of a model, and the checks on it."""

from collections.abc import Iterable

import numpy as np

from dsgegen.analysis.bounds import BoundChecker
from dsgegen.compiler.expansion.shocks import shock_factor
from dsgegen.language.spec.checks import unused_names
from dsgegen.numerics import graphs
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.results.diagnosis import Diagnosis
from dsgegen.results.diagnosis_data import DiagnosisData
from dsgegen.results.labels import select
from dsgegen.results.solution import Solution
from dsgegen.results.solution_data import SolutionData
from dsgegen.results.table import Table
from dsgegen.solvers.perturbation.linear import Window
from dsgegen.solvers.perturbation.rule import decision_rule, finite_entries
from dsgegen.solvers.perturbation.stability import stability
from dsgegen.support.errors import SolveError
from dsgegen.support.process_state import solving


def steady_table(model: CalibratedModel) -> tuple[Table, list[str]]:
    """The steady state, and notes on it."""
    slots = model.steady_slots()
    names = [model.layout.labels[slot] for slot in slots]
    table = Table.of("variable", names, ["value"], model.steady.point[slots, None])
    return table, model.steady_notes()


@solving()
def solve(model: CalibratedModel, log: bool | str | Iterable[str]) -> Solution:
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
        wording=model.spec.wording,
    )
    return Solution(data)


@solving()
def check(model: CalibratedModel) -> Diagnosis:
    layout, system = model.layout, model.compiled.system
    blocks, incidence = system.blocks, system.blocks.incidence
    members = graphs.adjacency(blocks.block_of, np.arange(system.size), blocks.count)
    lagged, led = (
        Window(system.size, incidence.variables, sign * incidence.shifts) for sign in (-1, 1)
    )
    reported = model.compiled.reported_count
    counts = {
        "equations": system.size - reported,
        "variables": system.size - reported,
        **({"eliminated, and still reported": reported} if reported else {}),
        "variables with a lag": len(lagged.members),
        "variables with a lead": len(led.members),
        "static variables": system.size - len(np.union1d(lagged.members, led.members)) - reported,
        "exogenous series": len(layout.exogenous),
        "parameters": len(layout.parameters),
        "targets": model.compiled.expanded.target_count,
        "longest lag": layout.max_lag,
        "longest lead": layout.max_lead,
        "shapes of equation": len(layout.families),
    }
    failure, verdict, notes, unit_roots = None, None, [], []
    try:
        shock_factor(model.calibration, model.calibrated_point)
        point, notes = model.steady.point, model.steady_notes()
        unit_roots = [layout.variables[slot] for slot in model.steady.unit_roots]
        verdict = stability(system, point, finite_entries(system, point))
        decision_rule(system, point)
    except SolveError as error:
        failure = str(error)
    return Diagnosis(
        counts=counts,
        blocks=tuple(tuple(layout.variables[slot] for slot in block) for block in members),
        unused=tuple(symbol.name for symbol in unused_names(model.parsed.spec)),
        unit_roots=tuple(unit_roots),
        failure=failure,
        _data=DiagnosisData(tuple(notes), verdict),
    )
