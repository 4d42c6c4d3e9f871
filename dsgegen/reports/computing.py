"""Computes the results that a report shows. A result that fails or is too costly is `Missing`."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from dsgegen.analysis import diagnosis, first_order
from dsgegen.analysis.steady import steady_levels
from dsgegen.compiler.expansion.shocks import shock_factor
from dsgegen.language.spec.records import Kind
from dsgegen.language.spec.scenario_records import Scenario
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.reports.findings import Findings, Missing, ScenarioResult, Settings, SteadyDistribution
from dsgegen.results.households import HouseholdTable, inequality_of, steady_distribution
from dsgegen.results.run_data import RunData
from dsgegen.results.welfare import gains_by_household
from dsgegen.results.wrapping import data_of
from dsgegen.scenarios.boundary import needs_no_steady_state
from dsgegen.scenarios.simulation import simulate
from dsgegen.scenarios.solved import steady_households_of
from dsgegen.solvers.perturbation.linear import Window
from dsgegen.support.arrays import Floats, Ints, Mask
from dsgegen.support.errors import Error, InputError, reason_of
from dsgegen.support.hidden import shown
from dsgegen.support.progress import report
from dsgegen.support.warning import warn

# Limits on the count of lagged and led values. Both computations take time cubic in that count.
_MOST_FOR_ROOTS, _MOST_FOR_RULE = 700, 2600
_Result = TypeVar("_Result")


def _result_or_missing(what: str, compute: Callable[[], _Result]) -> _Result | Missing:
    """Returns `compute()`, or warns and returns `Missing` if it raises one of dsgegen's errors."""
    try:
        return compute()
    except Error as error:
        warn(f"The report has no {what}. {reason_of(error)}")
        return Missing(reason_of(error))


def compute_findings(
    model: CalibratedModel,
    loaded: CalibratedModel,
    settings: Settings,
    scenarios: list[tuple[Any, Scenario]],
) -> Findings:
    """Computes the steady state, eigenvalues, first-order solution and each scenario's transition.

    `model` is the model that the report describes, and `loaded` is the model as loaded, from which
    the scenarios are solved. They differ only if a .mod file changes its model between
    computations.
    """
    calibration = model.calibration
    steady = _result_or_missing("steady state", lambda: steady_levels(model))
    targets = model.layout.chosen[: model.compiled.expanded.target_count].tolist()
    overridden = frozenset(calibration.overridden.tolist())
    constants = _constants(model) if isinstance(steady, Missing) else steady
    logs = len(settings.logs) == len(shown(model.layout.variables)) or settings.logs
    unsolved = Missing("It needs the steady state, and none was found.")

    def after_steady(what: str, compute: Callable[[], _Result | Missing]) -> _Result | Missing:
        report("computing the %s", what)
        return unsolved if isinstance(steady, Missing) else _result_or_missing(what, compute)

    def covariance() -> Floats:
        factor = shock_factor(calibration, constants)
        return factor @ factor.T

    def transition(choice: Any, scenario: Scenario) -> ScenarioResult:
        report("solving %s", scenario.name)
        if isinstance(steady, Missing) and _needs_steady_state(model, loaded, scenario):
            return ScenarioResult(scenario, unsolved, ())
        what = f"transition for {scenario.name}"
        run = _result_or_missing(
            what,
            lambda: data_of(simulate(loaded.for_computation("simulate"), choice, None, "auto")),
        )
        if isinstance(run, Missing):
            return ScenarioResult(scenario, run, ())
        run = run.detrended()
        changes = _changed_parameters(model, loaded.for_computation("simulate"), constants)
        baseline = _result_or_missing(f"baseline for {scenario.name}", run.baseline_run)
        gains = () if isinstance(baseline, Missing) else _gains(model, run.in_levels)
        return ScenarioResult(scenario, run, changes, baseline, gains)

    return Findings(
        settings=settings,
        constants=constants,
        calibrated=frozenset(targets) - overridden,
        overridden=overridden,
        covariance=_result_or_missing("covariance", covariance),
        steady=steady,
        steady_notes=() if isinstance(steady, Missing) else model.steady_notes(),
        trends=diagnosis.variable_trends(
            model, model.steady_problem.start if isinstance(steady, Missing) else steady
        )
        if model.growth
        else {},
        diagnosis=after_steady(
            "eigenvalues", lambda: _too_large_for_roots(model) or diagnosis.check(model)
        ),
        solution=after_steady(
            "first-order solution",
            lambda: _too_large_for_rule(model) or data_of(first_order.solve(model, logs)),
        ),
        transitions=[transition(choice, scenario) for choice, scenario in scenarios],
        households=[] if isinstance(steady, Missing) else list(_distributions(model)),
    )


def _distributions(model: CalibratedModel) -> Iterator[SteadyDistribution]:
    """Yields the steady state of each agent on a grid. Unclear weights are no cause to warn."""
    for problem in model.spec.households:
        households = steady_households_of(model, problem.name)
        found = steady_distribution(households)
        names = [name for name in found.facts["controls"] if "[" not in name]
        try:
            measures = [
                inequality_of(households, None, name, None, None, (10, 1)) for name in names
            ]
        except InputError as error:
            yield SteadyDistribution(found, Missing(reason_of(error)))
        else:
            yield SteadyDistribution(found, measures)


def _gains(model: CalibratedModel, run: RunData) -> list[HouseholdTable | Missing]:
    """Returns the gains of the households of each agent on a grid, or why there are none."""
    found: list[HouseholdTable | Missing] = []
    for agent in (each.agent for each in model.compiled.derived.agents if each.agent.grid):
        utility = value.name if (value := agent.objectives[0].value) else None
        try:
            found.append(gains_by_household(run, run.baseline_run(), utility, None, None))
        except InputError as error:
            found.append(Missing(reason_of(error)))
    return found


def _needs_steady_state(
    model: CalibratedModel, loaded: CalibratedModel, scenario: Scenario
) -> bool:
    """Returns whether solving the scenario needs the steady state of `model`."""
    size = len(model.layout.variables)
    return model is loaded and not needs_no_steady_state(model.sized, scenario, size)


def _changed_parameters(
    model: CalibratedModel, other: CalibratedModel, constants: Floats
) -> list[str]:
    """Returns "name = value" for each parameter whose value in `other` differs from `constants`."""
    if other is model:
        return []
    here = dict(zip(model.layout.labels, constants.tolist(), strict=True))
    there = _constants(other)[other.layout.slots.parameters].tolist()
    return [
        f"{name} = {value:.6g}"
        for name, value in zip(other.layout.parameters, there, strict=True)
        if name in here and abs(value - here[name]) > 1e-12 * abs(value)
    ]


def _constants(model: CalibratedModel) -> Floats:
    """Returns a point with the values that are known without a steady state, and NaN elsewhere."""
    point = np.full(len(model.layout.labels), np.nan)
    for name, extent in model.sized.extents.items():
        if model.spec.symbols[name].kind is not Kind.VARIABLE:
            with suppress(InputError):
                point[extent] = model.calibration.values_of(name)
    point[np.setdiff1d(model.layout.chosen, model.calibration.overridden)] = np.nan
    return point


def _too_large_for_roots(model: CalibratedModel) -> Missing | None:
    """Returns `Missing` if the eigenvalues would take too long, or else None.

    Eigenvalues are computed block by block, so the cost is the sum of the cubes of the blocks'
    sizes.
    """
    blocks = model.compiled.system.blocks
    block_of = blocks.block_of[blocks.incidence.variables]
    inside = block_of == blocks.block_of[blocks.owners]
    counts = np.bincount(blocks.block_of[_dynamic_variables(model, inside)], minlength=1)
    if (counts.astype(float) ** 3).sum() <= _MOST_FOR_ROOTS**3:
        return _too_large_for_rule(model)
    return Missing(
        f"The largest block has {counts.max():,} lagged and led values, so all its roots would"
        " take too long for a report. 'dsgegen check' computes them."
    )


def _too_large_for_rule(model: CalibratedModel) -> Missing | None:
    """Returns `Missing` if the first-order solution would take too long, or else None."""
    everywhere = np.ones(len(model.compiled.system.blocks.owners), dtype=bool)
    if (count := len(_dynamic_variables(model, everywhere))) <= _MOST_FOR_RULE:
        return None
    return Missing(
        f"The model has {count:,} lagged and led values, so it would take too long for a report."
        " 'dsgegen check', 'irf' and 'moments' compute it."
    )


def _dynamic_variables(model: CalibratedModel, entries: Mask) -> Ints:
    """Returns the variable behind each lagged and led value in the selected incidence entries."""
    system = model.compiled.system
    variables, shifts = system.blocks.incidence.variables, system.blocks.incidence.shifts
    windows = (Window(system.size, variables[entries], sign * shifts[entries]) for sign in (-1, 1))
    return np.concatenate([window.variables for window in windows])
