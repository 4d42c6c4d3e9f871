"""Runs a scenario."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dsgegen.api.economy import Economy, warn
from dsgegen.expansion.scenario import Timetable, horizon_of, last_change
from dsgegen.readers.document import from_python, is_blank, read_document
from dsgegen.readers.scenario_file import read_horizon, read_scenario
from dsgegen.results.run import Run
from dsgegen.spec.checks import check_scenario
from dsgegen.spec.records import Scenario
from dsgegen.support.arrays import largest_by_group
from dsgegen.support.errors import InputError, listing, suggestion
from dsgegen.support.runtime import solving
from dsgegen.syntax.source import read_source
from dsgegen.transition.experiment import Experiment
from dsgegen.transition.solver import Transition

_METHODS = ("auto", "newton")


def simulate(economy: Economy, choice: Any, periods: int | None, method: str) -> Run:
    if method not in _METHODS:
        raise InputError(f"The method is 'auto' or 'newton', not {method!r}.")
    scenario = _scenario(economy, choice)
    requested = None if periods is None else read_horizon(from_python(periods, "periods"))
    reported = horizon_of(scenario, requested)
    horizon = max(reported, last_change(scenario))
    layout, calibration = economy.layout, economy.calibration
    slots = layout.slots

    initial = economy.steady
    reformed = initial.point
    if scenario.parameters:
        reformed = calibration.reformed(scenario.parameters, initial.point)
    timetable = Timetable(
        economy.space, scenario, initial.point, reformed, slots.exogenous, horizon
    )
    experiment = Experiment(
        periods=horizon,
        exogenous=timetable.exogenous,
        final_exogenous=timetable.final,
        quiet_from=timetable.quiet_from,
        parameters=reformed[slots.parameters.start :],
        history=timetable.history(max(layout.max_lag, 1)),
        terminal=scenario.terminal,
    )
    if scenario.initial:
        lags = largest_by_group(
            layout.entry_points, -layout.entry_shifts.astype(float), len(layout.labels)
        )
        for message in timetable.idle_history(lags.astype(np.int64)):
            warn(message)
    system = economy.structure.system
    with solving():
        path = Transition(system, economy.problem, initial, plain=method == "newton").solve(
            experiment
        )
    for message in path.warnings:
        warn(message)

    notes = [*economy.steady_notes(), *timetable.notes]
    if moved := [slot for slot in path.final.unit_roots if np.isfinite(path.final.point[slot])]:
        ends = [f"{layout.labels[slot]} = {path.final.point[slot]:.6g}" for slot in moved]
        notes.append(f"The unit roots end where the path leads: {listing(ends)}.")
    if horizon > reported:
        notes.append(
            f"The scenario's paths run to period {horizon}, so it was solved that far. The result"
            f" shows the first {reported} periods."
        )
    return Run(
        model=economy.spec.name,
        scenario=scenario.name,
        values=path.values[:, : reported + 1],
        columns=layout.labels[: slots.parameters.start],
        variable_count=len(layout.variables),
        labels=economy.labels(),
        final=path.final.point[: len(layout.variables)],
        residual=path.residual,
        iterations=path.iterations,
        method=path.method,
        terminal=path.terminal,
        notes=tuple(notes),
        warnings=path.warnings,
    )


def _scenario(economy: Economy, choice: Any) -> Scenario:
    named = economy.spec.scenarios
    if choice is None:
        if len(named) > 1:
            raise InputError(f"The model has several scenarios. Choose one: {', '.join(named)}.")
        if not named:
            warn("The model has no scenario and none was given, so it stays in its steady state.")
        return next(iter(named.values()), Scenario("steady state"))
    if isinstance(choice, str) and choice in named:
        return named[choice]
    if isinstance(choice, Mapping):
        scenario = read_scenario("scenario", from_python(choice, "scenario"))
    elif isinstance(choice, str | os.PathLike) and os.path.isfile(choice):
        document = read_document(read_source(Path(choice)))
        if is_blank(document):
            raise InputError(f"The scenario file {choice} is empty.")
        scenario = read_scenario(Path(choice).stem, document)
    else:
        hint = suggestion(str(choice), named) or f" The model has: {', '.join(named) or 'none'}."
        raise InputError(f"There is no scenario or scenario file '{choice}'.{hint}")
    check_scenario(scenario, economy.space.vocabulary)
    return scenario
