"""A scenario's boundary conditions: its history before period 1, and any fixed end."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.language.spec.calendar import Calendar
from dsgegen.language.spec.records import Kind
from dsgegen.language.spec.scenario_records import Scenario, Schedule
from dsgegen.language.spec.vocabulary import BASELINE, STEADY_FUNCTIONS
from dsgegen.language.syntax.tree import Key, Number, names_in
from dsgegen.scenarios.baseline_calls import read_in, with_baseline
from dsgegen.scenarios.growth import detrended_history
from dsgegen.scenarios.spells import BoundSpell, FormulaInputs, plain_number, selections
from dsgegen.support.arrays import Floats, Ints, Mask, filled
from dsgegen.support.errors import InputError

_LEVEL_FUNCTIONS = (*STEADY_FUNCTIONS, BASELINE)
"""The functions whose value may come from the initial steady state."""


def history_of(
    sized: SizedModel, scenario: Scenario, initial: Floats, shape: tuple[int, int]
) -> Floats:
    """Returns the series by the periods up to 0: the scenario's values, or else those in `initial`.

    `shape` gives the numbers of series and of periods. In a model with trends, they are detrended.
    """
    count, depth = shape
    table, named = np.repeat(initial[:count, None], depth, axis=1), sized.views_by_name(initial)
    baseline = BaselineHistory(sized, scenario, initial).earlier()
    if sized.spec.trends:
        return detrended_history(sized, scenario, initial, shape, baseline)
    periods = np.arange(1 - depth, 1)
    values = FormulaInputs(named, with_baseline(named, sized, baseline))
    for schedule in scenario.initial:
        for spell in schedule.spells:
            start = 0 if spell.first is None else max(spell.first + depth - 1, 0)
            if start >= (stop := (spell.last or 0) + depth):
                continue
            if not schedule.key.loops and (number := plain_number(spell.value)) is not None:
                table[sized.extents[schedule.key.name], start:stop] = number
            else:
                bound = BoundSpell(*next(selections(sized, [schedule.key])), spell)
                found = bound.finite_at(periods[start:stop], values, scenario.calendar)
                table[bound.slots, start:stop] = found
    return table


@dataclass(frozen=True)
class BaselineHistory:
    """A scenario's values up to period 0, as a `BaselineSource` that needs no run."""

    sized: SizedModel
    scenario: Scenario
    initial: Floats

    @property
    def calendar(self) -> Calendar:
        return self.scenario.calendar

    def values(self, slots: Ints, periods: Ints) -> Floats:
        if (periods > 0).any():
            raise InputError(
                "Under 'initial', a lead in baseline() must not reach past the start, and neither"
                " may the period of at()."
            )
        shape = len(self.initial), 1 - int(periods.min(initial=0))
        return history_of(self.sized, self.scenario, self.initial, shape)[slots, periods - 1]

    def steady(self, slots: Ints, periods: Ints) -> Floats:
        return self.initial[slots]

    def earlier(self) -> "BaselineHistory | None":
        baseline = self.scenario.baseline
        return BaselineHistory(self.sized, baseline, self.initial) if baseline else None


def end_of(
    sized: SizedModel, scenario: Scenario, values: FormulaInputs, size: int, periods: int
) -> Floats | None:
    """Returns the variables' values after the horizon if the end is fixed, and otherwise None.

    A variable for which the scenario gives no value is NaN.
    """
    if scenario.terminal != "fixed":
        return None
    end = filled(size, np.nan, sized.like)
    for given in scenario.final:
        extent, value = sized.extents[given.key.name], given.value
        if not given.key.loops and (number := plain_number(value)) is not None:
            end[extent] = number
            continue
        for formula in sized.bind(read_in(periods + 1, given, sized.vocabulary), values.initial):
            if not np.isfinite(found := formula.evaluate(values.current)).all():
                raise formula.span.error("This is not a finite number.")
            end[extent.start + formula.positions] = found
    return end


def needs_no_steady_state(sized: SizedModel, scenario: Scenario, size: int) -> bool:
    """Whether the scenario gives all `size` variables at both ends, with no use of `steady()`."""
    if not scenario.final or sized.spec.targets or sized.uses_initial:
        return False
    formulas = (value for value in scenario.formulas() if not isinstance(value, Number))
    calls = (
        used for value in formulas for used in names_in(value) if used.name in _LEVEL_FUNCTIONS
    )
    reached = sized.vocabulary.reached_from(calls)
    if any(symbol.name in reached for symbol in sized.spec.of_kind(Kind.VARIABLE)):
        return False
    whole = (each.key for each in scenario.initial if each.spells and each.spells[0].first is None)
    ends = (whole, (given.key for given in scenario.final))
    return all(_picked(sized, keys, size).all() for keys in ends)


def is_outright(history: Schedule) -> bool:
    """Whether a schedule gives all past periods of its series, with no use of a steady state."""
    names = (used.name for value in history.formulas() for used in names_in(value))
    is_whole = bool(history.spells) and history.spells[0].first is None
    return is_whole and not any(name in _LEVEL_FUNCTIONS for name in names)


def whole_history(sized: SizedModel, scenario: Scenario, size: int) -> Mask:
    """Returns a mask of the variables whose whole past the scenario gives outright."""
    return _picked(sized, (each.key for each in scenario.initial if is_outright(each)), size)


def _picked(sized: SizedModel, keys: Iterable[Key], size: int) -> Mask:
    """Returns a mask of the `size` variables that the keys pick."""
    picked = np.zeros(size, dtype=bool)
    for key in keys:
        if not key.loops:
            picked[sized.extents[key.name]] = True
        elif len(own := picked[sized.extents[key.name]]):
            own[sized.select(key)[0]] = True
    return picked
