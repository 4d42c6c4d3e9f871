"""Computes what a report shows. What fails, or would take too long, is a `Missing`."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np

from dsgegen.api import analysis
from dsgegen.api.economy import Economy, warn
from dsgegen.api.simulation import simulate
from dsgegen.expansion.scenario import needs_no_steady_state
from dsgegen.expansion.shocks import shock_factor
from dsgegen.firstorder.linear import Window
from dsgegen.reports.findings import Findings, Missing, Settings, Transition
from dsgegen.spec.records import Kind, Scenario
from dsgegen.support.arrays import Floats, Ints, Mask
from dsgegen.support.errors import Error, InputError
from dsgegen.support.progress import Progress

# Both are dense, and their time grows with the cube of these counts of lagged and led values.
_MOST_FOR_ROOTS, _MOST_FOR_RULE = 700, 2600
_Result = TypeVar("_Result")


def _attempt(what: str, compute: Callable[[], _Result]) -> _Result | Missing:
    try:
        return compute()
    except Error as error:
        warn(f"The report has no {what}. {error}")
        return Missing(str(error))


def findings_of(
    economy: Economy, whole: Economy, settings: Settings, scenarios: list[tuple[Any, Scenario]]
) -> Findings:
    """`whole` is `economy`, unless a .mod file changes its model between computations."""
    progress, calibration = Progress("Report"), economy.calibration
    steady = _attempt("steady state", lambda: economy.steady.point)
    targets = economy.layout.chosen[: economy.structure.model.target_count].tolist()
    overridden = frozenset(calibration.overridden.tolist())
    constants = _constants(economy) if isinstance(steady, Missing) else steady
    logs = len(settings.logs) == len(economy.layout.variables) or settings.logs
    unsolved = Missing("It needs the steady state, and none was found.")

    def after_steady(what: str, compute: Callable[[], _Result | Missing]) -> _Result | Missing:
        progress.update("computing the %s", what)
        return unsolved if isinstance(steady, Missing) else _attempt(what, compute)

    def covariance() -> Floats:
        factor = shock_factor(calibration, constants)
        return factor @ factor.T

    def transition(choice: Any, scenario: Scenario) -> Transition:
        progress.update("solving %s", scenario.name)
        if isinstance(steady, Missing) and _starts_at_rest(economy, whole, scenario):
            return Transition(scenario, unsolved, ())
        what = f"transition for {scenario.name}"
        run = _attempt(what, lambda: simulate(whole.at("simulate"), choice, None, "auto"))
        if isinstance(run, Missing):
            return Transition(scenario, run, ())
        return Transition(scenario, run, _changes(economy, whole.at("simulate"), constants))

    return Findings(
        settings=settings,
        constants=constants,
        calibrated=frozenset(targets) - overridden,
        overridden=overridden,
        covariance=_attempt("covariance", covariance),
        steady=steady,
        steady_notes=() if isinstance(steady, Missing) else economy.steady_notes(),
        diagnosis=after_steady(
            "eigenvalues", lambda: _too_large_for_roots(economy) or analysis.check(economy)
        ),
        solution=after_steady(
            "first-order solution",
            lambda: _too_large_for_rule(economy) or analysis.solve(economy, logs),
        ),
        transitions=[transition(choice, scenario) for choice, scenario in scenarios],
    )


def _starts_at_rest(economy: Economy, whole: Economy, scenario: Scenario) -> bool:
    """Whether the scenario needs the steady state of `economy`."""
    size = len(economy.layout.variables)
    return economy is whole and not needs_no_steady_state(economy.space, scenario, size)


def _changes(economy: Economy, other: Economy, constants: Floats) -> list[str]:
    """The parameters that have other values in `other`."""
    if other is economy:
        return []
    here = dict(zip(economy.layout.labels, constants.tolist(), strict=True))
    there = _constants(other)[other.layout.slots.parameters].tolist()
    return [
        f"{name} = {value:.6g}"
        for name, value in zip(other.layout.parameters, there, strict=True)
        if name in here and abs(value - here[name]) > 1e-12 * abs(value)
    ]


def _constants(economy: Economy) -> Floats:
    """Those values that need no steady state."""
    point = np.full(len(economy.layout.labels), np.nan)
    for name, extent in economy.space.extents.items():
        if economy.spec.symbols[name].kind is not Kind.VARIABLE:
            with suppress(InputError):
                point[extent] = economy.calibration.values_of(name)
    point[np.setdiff1d(economy.layout.chosen, economy.calibration.overridden)] = np.nan
    return point


def _too_large_for_roots(economy: Economy) -> Missing | None:
    """Roots are found block by block."""
    blocks = economy.structure.system.blocks
    block_of = blocks.block_of[blocks.incidence.variables]
    inside = block_of == blocks.block_of[blocks.owners]
    counts = np.bincount(blocks.block_of[_dynamic_places(economy, inside)], minlength=1)
    if (counts.astype(float) ** 3).sum() <= _MOST_FOR_ROOTS**3:
        return _too_large_for_rule(economy)
    return Missing(
        f"The largest block has {counts.max():,} lagged and led values, so all its roots would"
        " take too long for a report. 'dsgegen check' computes them."
    )


def _too_large_for_rule(economy: Economy) -> Missing | None:
    everywhere = np.ones(len(economy.structure.system.blocks.owners), dtype=bool)
    if (count := len(_dynamic_places(economy, everywhere))) <= _MOST_FOR_RULE:
        return None
    return Missing(
        f"The model has {count:,} lagged and led values, so it would take too long for a report."
        " 'dsgegen check', 'irf' and 'moments' compute it."
    )


def _dynamic_places(economy: Economy, entries: Mask) -> Ints:
    """The variable of each lagged and each led value that those entries of the incidence need."""
    system = economy.structure.system
    variables, shifts = system.blocks.incidence.variables, system.blocks.incidence.shifts
    windows = (Window(system.size, variables[entries], sign * shifts[entries]) for sign in (-1, 1))
    return np.concatenate([window.variables for window in windows])
