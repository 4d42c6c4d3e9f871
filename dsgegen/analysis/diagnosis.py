"""The checks behind `dsgegen check`."""

from dataclasses import replace
from math import prod

import numpy as np

from dsgegen.analysis.first_order import solve
from dsgegen.compiler.expansion.shocks import shock_factor
from dsgegen.language.spec.checks import unused_names
from dsgegen.language.spec.trends import trend_text
from dsgegen.numerics import graphs
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.pipeline.causes import compute_with_cause, with_cause
from dsgegen.results.diagnosis import Diagnosis
from dsgegen.results.diagnosis_data import UNBALANCED, DiagnosisData
from dsgegen.results.wrapping import data_of
from dsgegen.solvers.perturbation.linear import Window
from dsgegen.solvers.perturbation.rule import decision_rule, finite_entries
from dsgegen.solvers.perturbation.stability import stability
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import SolveError, reason_of, reworded
from dsgegen.support.hidden import is_hidden, shown
from dsgegen.support.process_state import solving
from dsgegen.support.progress import working


def check_with_cause(model: CalibratedModel) -> Diagnosis:
    """Checks the model, and adds the cause to its failure if a usual mistake explains it."""
    diagnosis = compute_with_cause(model, "check", check)
    data = data_of(diagnosis)
    if data.error is None:
        return diagnosis
    error = with_cause(data.error, model, lambda m: solve(m.for_computation("check"), ()))
    return replace(diagnosis, failure=reason_of(error), _data=replace(data, error=error))


@solving()
@working("Checking")
def check(model: CalibratedModel) -> Diagnosis:
    """Counts the model's parts, and tests its steady state and the Blanchard-Kahn conditions."""
    layout, system = model.layout, model.compiled.system
    blocks, incidence = system.blocks, system.blocks.incidence
    members = graphs.adjacency(blocks.block_of, np.arange(system.size), blocks.count)
    lagged, led = (
        Window(system.size, incidence.variables, sign * incidence.shifts) for sign in (-1, 1)
    )
    reported = model.compiled.reported_count
    size = len(shown(layout.variables))
    with_lag, with_lead = (window.members[window.members < size] for window in (lagged, led))
    counts = {
        "equations": model.compiled.equation_count,
        **_household_counts(model),
        "variables": size - reported,
        **({"eliminated, and still reported": reported} if reported else {}),
        "variables with a lag": len(with_lag),
        "variables with a lead": len(with_lead),
        "static variables": size - len(np.union1d(with_lag, with_lead)) - reported,
        "exogenous series": len(layout.exogenous),
        "parameters": len(model.parameter_slots),
        "targets": model.compiled.expanded.target_count,
        "longest lag": layout.max_lag,
        "longest lead": layout.max_lead,
        "shapes of equation": len(layout.families),
    }
    failure, verdict, notes, unit_roots = None, None, [], []
    point = model.steady_problem.start
    try:
        shock_factor(model.calibration, model.calibrated_point)
        point, notes = model.steady.point, model.steady_notes()
        unit_roots = [layout.variables[slot] for slot in model.steady.unit_roots]
        if system.households:
            from dsgegen.analysis.responses import require_one_stable_path

            require_one_stable_path(model)
        else:
            verdict = stability(system, point, finite_entries(system, point))
            decision_rule(system, point)
    except SolveError as error:
        # A copy holds no traceback, and so no workspace.
        failure = reworded(error, reason_of(error))
    return Diagnosis(
        counts=counts,
        blocks=tuple(
            filter(None, (shown(layout.variables[s] for s in block) for block in members))
        ),
        unused=tuple(symbol.name for symbol in unused_names(model.parsed.spec)),
        unit_roots=tuple(unit_roots),
        failure=None if failure is None else reason_of(failure),
        _data=DiagnosisData(tuple(notes), verdict, variable_trends(model, point), failure),
    )


def _household_counts(model: CalibratedModel) -> dict[str, int]:
    """Counts the means that stand in for equations, and the elements and states of households."""
    blocks, labels = model.compiled.lowered.households, model.layout.labels
    if not blocks:
        return {}
    return {
        "means of households": len(shown(labels[s] for each in blocks for s in each.links.means)),
        "types and ages on a grid": sum(len(each.ages or [0]) for each in blocks),
        "states of their risks": max(prod(risk.states for risk in each.risks) for each in blocks),
    }


def variable_trends(model: CalibratedModel, point: Floats) -> dict[str, str]:
    """Returns each variable's trend in words, at the parameters in `point`: "" if it has none."""
    if model.growth is None:
        return {}
    found, labels = model.growth.exponents(point), model.layout.variables
    trends = [labels[slot] for slot in found.trends]
    return {
        label: UNBALANCED if is_unbalanced else trend_text(trends, powers, slopes)
        for label, powers, slopes, is_unbalanced in zip(
            labels, found.powers.tolist(), found.slopes.tolist(), found.unbalanced, strict=True
        )
        if not is_hidden(label)
    }
