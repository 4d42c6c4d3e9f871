"""The first-order solution of a model, and the checks on it."""

from collections.abc import Iterable

import numpy as np

from dsgegen.api.bounds import Bounds
from dsgegen.api.economy import Economy
from dsgegen.expansion.shocks import shock_factor
from dsgegen.firstorder.linear import Window
from dsgegen.firstorder.rule import decision_rule, finite_entries
from dsgegen.firstorder.stability import stability
from dsgegen.numerics import graphs
from dsgegen.results.diagnosis import Diagnosis
from dsgegen.results.labels import select
from dsgegen.results.solution import Solution
from dsgegen.results.table import Table
from dsgegen.spec.checks import unused_names
from dsgegen.support.errors import SolveError
from dsgegen.support.runtime import solving


def steady_table(economy: Economy) -> tuple[Table, list[str]]:
    """The steady state, and notes on it."""
    slots = economy.steady_slots()
    names = [economy.layout.labels[slot] for slot in slots]
    table = Table.of("variable", names, ["value"], economy.steady.point[slots, None])
    return table, economy.steady_notes()


@solving()
def solve(economy: Economy, log: bool | str | Iterable[str]) -> Solution:
    layout = economy.layout
    logs = select(layout.variables, layout.variables if log is True else log or ())
    factor = shock_factor(economy.calibration, economy.calibrated_point)
    point, count = economy.steady.point, layout.slots.parameters.start
    rule = decision_rule(economy.structure.system, point)
    return Solution(
        model=economy.spec.name,
        rule=rule,
        bounds=Bounds(economy, rule),
        series=layout.labels[:count],
        levels=point[:count],
        factor=factor,
        logs=logs,
        labels=economy.structure.labels,
        wording=economy.spec.wording,
    )


@solving()
def check(economy: Economy) -> Diagnosis:
    layout, system = economy.layout, economy.structure.system
    blocks, incidence = system.blocks, system.blocks.incidence
    members = graphs.adjacency(blocks.block_of, np.arange(system.size), blocks.count)
    lagged, led = (
        Window(system.size, incidence.variables, sign * incidence.shifts) for sign in (-1, 1)
    )
    reported = economy.structure.reported_count
    counts = {
        "equations": system.size - reported,
        "variables": system.size - reported,
        **({"eliminated, and still reported": reported} if reported else {}),
        "variables with a lag": len(lagged.members),
        "variables with a lead": len(led.members),
        "static variables": system.size - len(np.union1d(lagged.members, led.members)) - reported,
        "exogenous series": len(layout.exogenous),
        "parameters": len(layout.parameters),
        "targets": economy.structure.model.target_count,
        "longest lag": layout.max_lag,
        "longest lead": layout.max_lead,
        "shapes of equation": len(layout.families),
    }
    failure, verdict, notes, unit_roots = None, None, [], []
    try:
        shock_factor(economy.calibration, economy.calibrated_point)
        point, notes = economy.steady.point, economy.steady_notes()
        unit_roots = [layout.variables[slot] for slot in economy.steady.unit_roots]
        verdict = stability(system, point, finite_entries(system, point))
        decision_rule(system, point)
    except SolveError as error:
        failure = str(error)
    return Diagnosis(
        counts=counts,
        blocks=tuple(tuple(layout.variables[slot] for slot in block) for block in members),
        unused=tuple(symbol.name for symbol in unused_names(economy.blueprint.spec)),
        unit_roots=tuple(unit_roots),
        failure=failure,
        _notes=tuple(notes),
        _stability=verdict,
    )
