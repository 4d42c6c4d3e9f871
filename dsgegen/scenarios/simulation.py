"""Runs a scenario."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from dsgegen.language.spec.records import Scenario
from dsgegen.language.syntax import tree
from dsgegen.pipeline.calibrated import CalibratedModel, warn
from dsgegen.results.origin import Origin
from dsgegen.results.run import Run
from dsgegen.results.run_data import RunData
from dsgegen.runtime.system import TOLERANCE
from dsgegen.scenarios.augmented import AugmentedModel, augment
from dsgegen.scenarios.loading import LoadedScenario, load_scenario
from dsgegen.scenarios.spells import (
    FormulaInputs,
    end_of,
    history_of,
    horizon_of,
    idle_history,
    last_change,
    needs_no_steady_state,
    pieces_of,
)
from dsgegen.scenarios.starting import starting
from dsgegen.scenarios.surprises import RealisedPath, follow
from dsgegen.solvers.transition.diagnostics import PARTLY_SOLVED
from dsgegen.support.arrays import Floats, largest_by_group
from dsgegen.support.errors import InputError, SolveError, counted, listing
from dsgegen.support.exhaustion import working
from dsgegen.support.memory import require_memory
from dsgegen.support.process_state import solving

_METHODS = ("auto", "newton")
_MOST_LENGTHENINGS = 4
_BYTES_A_CELL = 56
"""For each series in each period: the result, and the solver's fewest copies of it."""


@working()
def simulate(model: CalibratedModel, choice: Any, periods: Any, method: str) -> Run:
    if method not in _METHODS:
        raise InputError(f"The method is 'auto' or 'newton', not {method!r}.")
    return Run(run_prepared(model, load_scenario(model, choice, periods), plain=method == "newton"))


def run_prepared(
    model: CalibratedModel, loaded: LoadedScenario, plain: bool = False, near: RunData | None = None
) -> RunData:
    """`near` is a run at other parameters, to start from."""
    scenario, layout = loaded.scenario, model.layout
    periods = horizon_of(scenario)
    own, longest = (
        model,
        max(periods, last_change(s for x in scenario.schedules() for s in x.spells)),
    )
    require_memory(
        _BYTES_A_CELL * longest * layout.slots.parameters.start,
        f"A path of {counted(longest, 'period')}",
        "Use a shorter horizon or a smaller model.",
    )
    if needs_no_steady_state(model.sized, scenario, len(layout.variables)):
        model = model.resting_at(_first_point(model, scenario))
    else:
        model = own = starting(model, scenario)
    augmented = augment(model, scenario)
    doubts = [*loaded.warnings, *augmented.warnings, *_doubts(model, scenario)]
    for message in doubts:
        warn(message)
    series = layout.labels[: layout.slots.parameters.start]
    steady, guess = model.steady.point[: len(series)], None
    if near is not None and near.columns == series:
        guess = near.values.T + (steady - near.steady)[:, None]
    try:
        realised = _settled(augmented, scenario, periods, plain, guess)
    except SolveError as error:
        realised = _with_free_end(own, scenario, periods, plain, error)
    warnings = [*realised.warnings, *_changes_of_sign(model, scenario, realised.values)]
    if realised.unsettled:
        hint = f" For the extended path, raise {model.spec.wording.lookahead}."
        warnings.append(realised.unsettled + hint * bool(scenario.extended_path))
    for message in warnings:
        warn(message)
    return RunData(
        origin=replace(origin_of(model, scenario), inputs=loaded.files),
        values=realised.values.T,
        columns=series,
        labels=model.compiled.labels,
        steady=steady,
        final=realised.last.final.point[: len(layout.variables)],
        residual=realised.residual,
        iterations=realised.iterations,
        method="; ".join(realised.methods),
        terminal=realised.last.terminal,
        notes=(*loaded.notes, *model.steady_notes(), *_notes(model, scenario, realised)),
        warnings=(*model.steady.doubts, *doubts, *warnings),
    )


def _first_point(model: CalibratedModel, scenario: Scenario) -> Floats:
    point, count = model.problem.start.copy(), model.layout.slots.parameters.start
    size = len(model.layout.variables)
    point[:size] = history_of(model.sized, scenario, point, (count, 1))[:size, 0]
    return point


def _with_free_end(
    model: CalibratedModel, scenario: Scenario, periods: int, plain: bool, failure: SolveError
) -> RealisedPath:
    """An end fixed at the steady state makes some models singular, where a free one does not."""
    if scenario.terminal != "fixed":
        raise failure
    try:
        point, size = model.steady.point, len(model.layout.variables)
        end = end_of(model.sized, scenario, FormulaInputs(*[model.sized.named(point)] * 2), size)
        sizes = model.natural_units(point)[:size] + np.abs(point[:size])
        if end is not None and not (np.abs(end - point[:size]) > 1e-6 * sizes).any():
            free = replace(scenario, terminal="saddle", final=())
            realised = _settled(augment(model, free), free, periods, plain, None)
            realised.warnings[
                "No path was found that ends on the steady state itself, as Dynare's would. This"
                " one ends on the stable path to it."
            ] = None
            return realised
    except SolveError as error:
        if PARTLY_SOLVED in str(error):  # that is how much of the scenario dsgegen would solve
            failure = error
    raise failure from None


def origin_of(model: CalibratedModel, scenario: Scenario) -> Origin:
    layout = model.layout
    return Origin(
        model=model.spec.name,
        text=model.spec.source.text,
        overrides=model.calibration.overrides,
        parameters=layout.parameters,
        values=model.calibrated_point[layout.slots.parameters.start :],
        scenario=scenario,
    )


@solving()
def _settled(
    augmented: AugmentedModel, scenario: Scenario, periods: int, plain: bool, guess: Floats | None
) -> RealisedPath:
    realised = follow(augmented, scenario, periods, plain, guess)
    is_free = scenario.periods == "auto" and scenario.extended_path is None
    for _ in range(_MOST_LENGTHENINGS if is_free else 0):
        if realised.sufficient is not None:
            realised = follow(augmented, scenario, realised.sufficient, plain, realised.values)
    return realised


def _doubts(model: CalibratedModel, scenario: Scenario) -> Iterator[str]:
    layout, calendar = model.layout, scenario.calendar
    if scenario.initial and not scenario.final:
        lags = largest_by_group(
            layout.entry_points, -layout.entry_shifts.astype(float), len(layout.labels)
        )
        yield from idle_history(model.sized, scenario, lags.astype(np.int64))
    for news in scenario.news:
        dropped, end = [], 0
        for piece in pieces_of(model.sized, (s for s in news.paths if s.warns_of_end)):
            assert isinstance(piece.spell.value, tree.Listing) and piece.spell.last is not None
            last = piece.at(np.array([piece.spell.last]))[0, 0]
            for slot in piece.slots:
                if not np.isclose(last, baseline := model.steady.point[slot], 1e-12, 0):
                    dropped.append(f"{layout.labels[slot]} from {last:.6g} to {baseline:.6g}")
                    end = piece.spell.last
        if dropped:
            back = (
                "its baseline"
                if news.period == 1
                else "what was expected before (by default, its baseline)"
            )
            yield (
                f"After the data end in {calendar.words(end)}, each series goes back to {back}:"
                f" {listing(dropped, 4)}. Set 'hold: true' to keep the last values for good, or"
                " 'hold: false' if this is meant."
            )


def _changes_of_sign(model: CalibratedModel, scenario: Scenario, values: Floats) -> Iterator[str]:
    size = len(model.layout.variables)
    steady, paths = model.steady.point[:size], values[:size, 1:]
    crossed = (steady > 0) & (paths.min(axis=1) < -TOLERANCE * steady)
    if crossed.any() and len(slots := np.flatnonzero(crossed & model.compiled.signs.nonzero)):
        when = scenario.calendar.words(1 + int(np.argmax((paths[slots] < 0).any(axis=0))))
        yield (
            f"From {when}, the path turns negative in {model.names(slots)}, which the equations"
            " raise to a power or divide by. It satisfies them, but may make no economic sense."
        )


def _notes(model: CalibratedModel, scenario: Scenario, realised: RealisedPath) -> Iterator[str]:
    yield from realised.notes
    final, periods = realised.last.final, realised.values.shape[1] - 1
    size, labels = len(model.layout.variables), model.layout.labels
    moved = [s for s in final.unit_roots if s < size and np.isfinite(final.point[s])]
    if moved and (scenario.terminal, realised.last.terminal) != ("fixed", "steady"):
        ends = [f"{labels[slot]} = {final.point[slot]:.6g}" for slot in moved]
        yield f"The unit roots end where the path leads: {listing(ends)}."
    if realised.horizon > periods and scenario.extended_path is None:
        yield (
            f"The scenario's paths run to {scenario.calendar.words(realised.horizon)}, so it was"
            f" solved that far. The result shows the first {periods} periods."
        )
    if scenario.periods == "auto":
        yield f"The horizon chosen is {periods} periods."
