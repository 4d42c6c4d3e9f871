"""Runs a scenario."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from dsgegen.api.course import Course, follow
from dsgegen.api.economy import Economy, warn
from dsgegen.api.imposing import Setting, setting_for
from dsgegen.api.scenarios import Prepared, prepare
from dsgegen.api.starting import starting
from dsgegen.contract.system import TOLERANCE
from dsgegen.expansion.scenario import (
    Values,
    end_of,
    history_of,
    horizon_of,
    idle_history,
    last_change,
    needs_no_steady_state,
    pieces_of,
)
from dsgegen.results.origin import Origin
from dsgegen.results.run import Run
from dsgegen.spec.records import Scenario
from dsgegen.support.arrays import Floats, largest_by_group
from dsgegen.support.errors import InputError, SolveError, counted, listing
from dsgegen.support.exhaustion import working
from dsgegen.support.memory import require_memory
from dsgegen.support.runtime import solving
from dsgegen.syntax import tree
from dsgegen.transition.verdicts import PARTLY_SOLVED

_METHODS = ("auto", "newton")
_MOST_LENGTHENINGS = 4
_BYTES_A_CELL = 56
"""For each series in each period: the result, and the solver's fewest copies of it."""


@working()
def simulate(economy: Economy, choice: Any, periods: Any, method: str) -> Run:
    if method not in _METHODS:
        raise InputError(f"The method is 'auto' or 'newton', not {method!r}.")
    return run_prepared(economy, prepare(economy, choice, periods), plain=method == "newton")


def run_prepared(
    economy: Economy, prepared: Prepared, plain: bool = False, near: Run | None = None
) -> Run:
    """`near` is a run at other parameters, to start from."""
    scenario, layout = prepared.scenario, economy.layout
    periods = horizon_of(scenario)
    own, longest = (
        economy,
        max(periods, last_change(s for x in scenario.schedules() for s in x.spells)),
    )
    require_memory(
        _BYTES_A_CELL * longest * layout.slots.parameters.start,
        f"A path of {counted(longest, 'period')}",
        "Use a shorter horizon or a smaller model.",
    )
    if needs_no_steady_state(economy.space, scenario, len(layout.variables)):
        economy = economy.resting_at(_first_point(economy, scenario))
    else:
        economy = own = starting(economy, scenario)
    setting = setting_for(economy, scenario)
    doubts = [*prepared.warnings, *setting.warnings, *_doubts(economy, scenario)]
    for message in doubts:
        warn(message)
    series = layout.labels[: layout.slots.parameters.start]
    steady, guess = economy.steady.point[: len(series)], None
    if near is not None and near._table.columns == series:
        guess = near._table.values.T + (steady - near._steady)[:, None]
    try:
        course = _settled(setting, scenario, periods, plain, guess)
    except SolveError as error:
        course = _with_free_end(own, scenario, periods, plain, error)
    warnings = [*course.warnings, *_changes_of_sign(economy, scenario, course.values)]
    if course.unsettled:
        hint = f" For the extended path, raise {economy.spec.wording.lookahead}."
        warnings.append(course.unsettled + hint * bool(scenario.extended_path))
    for message in warnings:
        warn(message)
    return Run(
        origin=replace(origin_of(economy, scenario), inputs=prepared.files),
        values=course.values,
        columns=series,
        labels=economy.structure.labels,
        steady=steady,
        final=course.last.final.point[: len(layout.variables)],
        residual=course.residual,
        iterations=course.iterations,
        method="; ".join(course.methods),
        terminal=course.last.terminal,
        notes=(*prepared.notes, *economy.steady_notes(), *_notes(economy, scenario, course)),
        warnings=(*economy.steady.doubts, *doubts, *warnings),
    )


def _first_point(economy: Economy, scenario: Scenario) -> Floats:
    point, count = economy.problem.start.copy(), economy.layout.slots.parameters.start
    size = len(economy.layout.variables)
    point[:size] = history_of(economy.space, scenario, point, (count, 1))[:size, 0]
    return point


def _with_free_end(
    economy: Economy, scenario: Scenario, periods: int, plain: bool, failure: SolveError
) -> Course:
    """An end fixed at the steady state makes some models singular, where a free one does not."""
    if scenario.terminal != "fixed":
        raise failure
    try:
        point, size = economy.steady.point, len(economy.layout.variables)
        end = end_of(economy.space, scenario, Values(*[economy.space.named(point)] * 2), size)
        sizes = economy.natural_units(point)[:size] + np.abs(point[:size])
        if end is not None and not (np.abs(end - point[:size]) > 1e-6 * sizes).any():
            free = replace(scenario, terminal="saddle", final=())
            course = _settled(setting_for(economy, free), free, periods, plain, None)
            course.warnings[
                "No path was found that ends on the steady state itself, as Dynare's would. This"
                " one ends on the stable path to it."
            ] = None
            return course
    except SolveError as error:
        if PARTLY_SOLVED in str(error):  # that is how much of the scenario dsgegen would solve
            failure = error
    raise failure from None


def origin_of(economy: Economy, scenario: Scenario) -> Origin:
    layout = economy.layout
    return Origin(
        model=economy.spec.name,
        text=economy.spec.source.text,
        overrides=economy.calibration.overrides,
        parameters=layout.parameters,
        values=economy.calibrated_point[layout.slots.parameters.start :],
        scenario=scenario,
    )


@solving()
def _settled(
    setting: Setting, scenario: Scenario, periods: int, plain: bool, guess: Floats | None
) -> Course:
    course = follow(setting, scenario, periods, plain, guess)
    is_free = scenario.periods == "auto" and scenario.extended_path is None
    for _ in range(_MOST_LENGTHENINGS if is_free else 0):
        if course.sufficient is not None:
            course = follow(setting, scenario, course.sufficient, plain, course.values)
    return course


def _doubts(economy: Economy, scenario: Scenario) -> Iterator[str]:
    layout, calendar = economy.layout, scenario.calendar
    if scenario.initial and not scenario.final:
        lags = largest_by_group(
            layout.entry_points, -layout.entry_shifts.astype(float), len(layout.labels)
        )
        yield from idle_history(economy.space, scenario, lags.astype(np.int64))
    for news in scenario.news:
        dropped, end = [], 0
        for piece in pieces_of(economy.space, (s for s in news.paths if s.warns_of_end)):
            assert isinstance(piece.spell.value, tree.Listing) and piece.spell.last is not None
            last = piece.at(np.array([piece.spell.last]))[0, 0]
            for slot in piece.slots:
                if not np.isclose(last, baseline := economy.steady.point[slot], 1e-12, 0):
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


def _changes_of_sign(economy: Economy, scenario: Scenario, values: Floats) -> Iterator[str]:
    size = len(economy.layout.variables)
    steady, paths = economy.steady.point[:size], values[:size, 1:]
    crossed = (steady > 0) & (paths.min(axis=1) < -TOLERANCE * steady)
    if crossed.any() and len(slots := np.flatnonzero(crossed & economy.structure.signs.nonzero)):
        when = scenario.calendar.words(1 + int(np.argmax((paths[slots] < 0).any(axis=0))))
        yield (
            f"From {when}, the path turns negative in {economy.names(slots)}, which the equations"
            " raise to a power or divide by. It satisfies them, but may make no economic sense."
        )


def _notes(economy: Economy, scenario: Scenario, course: Course) -> Iterator[str]:
    yield from course.notes
    final, periods = course.last.final, course.values.shape[1] - 1
    size, labels = len(economy.layout.variables), economy.layout.labels
    moved = [s for s in final.unit_roots if s < size and np.isfinite(final.point[s])]
    if moved and (scenario.terminal, course.last.terminal) != ("fixed", "steady"):
        ends = [f"{labels[slot]} = {final.point[slot]:.6g}" for slot in moved]
        yield f"The unit roots end where the path leads: {listing(ends)}."
    if course.horizon > periods and scenario.extended_path is None:
        yield (
            f"The scenario's paths run to {scenario.calendar.words(course.horizon)}, so it was"
            f" solved that far. The result shows the first {periods} periods."
        )
    if scenario.periods == "auto":
        yield f"The horizon chosen is {periods} periods."
