"""A scenario's paths and history as arrays."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, isfinite
from typing import NamedTuple

import numpy as np

from dsgegen.compiler.expansion.binding import Binder, Context, LoopDomain
from dsgegen.compiler.expansion.graph import PointValues, evaluate
from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.language.spec.calendar import Calendar
from dsgegen.language.spec.records import DataTable, Kind, Numbers, Scenario, Schedule, Spell, Value
from dsgegen.language.spec.vocabulary import LEVELS, PERIOD
from dsgegen.language.syntax.parser import parse_key
from dsgegen.language.syntax.source import Text
from dsgegen.language.syntax.tree import Key, Listing, Number, names_in, number_of
from dsgegen.support.arrays import Floats, Ints, Mask

_DEFAULT_HORIZON = 200
_YEARS = range(1900, 2300)
_FAR_PERIODS = np.array([100_000_000, 100_000_007, 900_000_001])
"""Where an expression in t is tried, to see whether it has a limit."""


def last_change(spells: Iterable[Spell]) -> int:
    """The last period that any of them names."""
    return max((spell.last or spell.first or 0 for spell in spells), default=0)


def horizon_of(scenario: Scenario) -> int:
    """Refuses whatever would start after it."""
    spells = [spell for schedule in scenario.schedules() for spell in schedule.spells]
    periods = max(last_change(spells), scenario.news[-1].period) + _DEFAULT_HORIZON - 1
    periods = scenario.periods if isinstance(scenario.periods, int) else periods
    starts = [(news.period, news.span) for news in scenario.news]
    for schedule in scenario.schedules():
        starts += (
            (spell.first or 0, spell.span)
            for spell in schedule.spells
            if not spell.listed or spell is schedule.spells[0]
        )
    is_open = scenario.calendar.start is None and not isinstance(scenario.periods, int)
    dated = [(start, span) for start, span in starts if span is not None and start > 1]
    if is_open and dated and all(start in _YEARS for start, _ in dated):
        raise dated[0][1].error(
            "This looks like a year. Give the scenario its 'start', or else its 'periods'."
        )
    for start, span in starts:
        if start > periods and span is not None:
            end = (
                ""
                if scenario.calendar.start is None
                else f", in {scenario.calendar.label(periods)}"
            )
            raise span.error(f"This starts after the horizon of {periods} periods{end}.")
    return periods


class FormulaInputs(NamedTuple):
    """What a scenario's formulas read, by name."""

    current: Mapping[str, Floats]
    """With the parameters that are in force."""
    initial: Mapping[str, Floats]
    """The initial steady state, with the parameters before any reform."""


_NO_VALUES = FormulaInputs({}, {})


@dataclass(frozen=True)
class BoundSpell:
    """One spell of one schedule, or of a whole table."""

    slots: Ints
    domain: LoopDomain
    spell: Spell

    @cached_property
    def varies(self) -> bool:
        if isinstance(self.spell.value, Numbers):
            return False
        return any(name.name == PERIOD and name.is_bare for name in names_in(self.spell.value))

    @cached_property
    def _listed(self) -> Floats:
        assert isinstance(self.spell.value, Listing)
        return np.array([item.value for item in self.spell.value.items if isinstance(item, Number)])

    def at(self, periods: Ints, values: FormulaInputs = _NO_VALUES) -> Floats:
        """Elements by consecutive periods. What does not change may have a single row or column."""
        if isinstance(self.spell.value, Number):
            return np.full((len(self.slots), 1), self.spell.value.value)
        if isinstance(self.spell.value, Numbers):
            table = self.spell.value.values
            first, last = periods[[0, -1]] - (self.spell.first or 1)
            return table if table.shape[1] == 1 else table[:, first : last + 1]
        if isinstance(self.spell.value, Listing):
            return self._listed[None, periods - (self.spell.first or 1)]
        times = periods if self.varies else periods[:1]
        binder, context = self.domain.binder, self.domain.context._replace(initial=values.initial)
        if self.varies:
            points = np.repeat(np.arange(len(self.slots)), len(times))
            binder, context = binder.restrict(points, context)
            clock = PointValues(np.tile(times, len(self.slots)).astype(float), PERIOD)
            context = context._replace(indices={**context.indices, PERIOD: clock})
        node = binder.bind(self.spell.value, context)
        return evaluate(node, binder.size, values.current).reshape(len(self.slots), len(times))

    def finite_at(self, periods: Ints, values: FormulaInputs, calendar: Calendar) -> Floats:
        table, value = self.at(periods, values), self.spell.value
        is_plain = isinstance(value, Numbers) or (
            isinstance(value, Number) and isfinite(value.value)
        )
        if not (is_plain or np.isfinite(table).all()):
            when = calendar.words(periods[np.argmin(np.isfinite(table).all(axis=0))])
            raise self.spell.value.span.error(f"This is not a finite number in {when}.")
        return table

    def meets(self, other: "BoundSpell") -> bool:
        """Whether both give a value to the same series in the same period."""
        return self.spell.meets(other.spell) and bool(np.isin(self.slots, other.slots).any())


def selections(sized: SizedModel, keys: Iterable[Key]) -> Iterator[tuple[Ints, LoopDomain]]:
    """The slots that each key picks, and the domain over them. Scalars share one domain."""
    scalar = None
    for key in keys:
        start = sized.extents[key.name].start
        if key.loops or sized.spec.symbols[key.name].rank:
            positions, domain = sized.select(key)
            yield start + positions, domain
        else:
            scalar = scalar or sized.select(key)[1]
            yield np.array([start]), scalar


def table_slots(sized: SizedModel, table: DataTable) -> tuple[Ints, Ints]:
    """The slots that a table gives values to, and for each the number of its series there."""
    labels = sized.labels(Kind.EXOGENOUS)
    first = sized.extents[labels[0].partition("[")[0]].start if labels else 0
    slot_of: dict[object, int] = dict(zip(labels, range(first, first + len(labels)), strict=True))
    slots, rows = list[int](), list[int]()
    for row, series in enumerate(table.series):
        if (
            slot := slot_of.get(series if isinstance(series, str) else str(series.span))
        ) is not None:
            slots.append(slot)
            rows.append(row)
            continue
        key = parse_key(Text.typed(series, table.name)) if isinstance(series, str) else series
        slots += next(selections(sized, [key]))[0].tolist()
        rows += [row] * (len(slots) - len(rows))
    return np.array(slots, dtype=np.int64), np.array(rows, dtype=np.int64)


def pieces_of(sized: SizedModel, schedules: Iterable[Schedule | DataTable]) -> list[BoundSpell]:
    given, pieces = list(schedules), list[BoundSpell]()
    chosen = selections(sized, (each.key for each in given if isinstance(each, Schedule)))
    for each in given:
        if isinstance(each, DataTable):
            pieces += _table_pieces(sized, each)
        else:
            slots, domain = next(chosen)
            pieces += [BoundSpell(slots, domain, spell) for spell in _joined(each.spells)]
    return pieces


def _joined(spells: Sequence[Spell]) -> Iterator[Spell]:
    """A run of periods that each have their own number, as in a .mod file, becomes one table."""
    run: list[Spell] = []
    numbers: list[float] = []
    for spell in (*spells, None):
        number = None if spell is None else _sole_number(spell)
        if run and (spell is None or number is None or spell.first != (run[-1].last or 0) + 1):
            table = Numbers(np.array([numbers]), run[0].span)
            yield replace(run[0], last=run[-1].last, value=table) if run[1:] else run[0]
            run, numbers = [], []
        if spell is not None and number is not None:
            run.append(spell)
            numbers.append(number)
        elif spell is not None:
            yield spell


def _sole_number(spell: Spell) -> float | None:
    """The value of a spell that is one future period with a finite number."""
    if spell.first is None or spell.first < 1 or spell.last != spell.first:
        return None
    return _plain(spell.value)


def _plain(value: Value | Numbers) -> float | None:
    if isinstance(value, Number):
        return value.value if isfinite(value.value) else None
    number = None if isinstance(value, Numbers) else number_of(value)
    return number if number is not None and isfinite(number) else None


def _table_pieces(sized: SizedModel, table: DataTable) -> Iterator[BoundSpell]:
    slots, rows = table_slots(sized, table)
    last = dict(zip(slots.tolist(), rows.tolist(), strict=True))  # of two columns, the later holds
    slots, rows = (np.array(list(each), dtype=np.int64) for each in (last, last.values()))
    domain = LoopDomain(Binder(sized), Context(), rows, rows[:, None])
    for spell in table.spells:
        assert isinstance(spell.value, Numbers)
        if not np.array_equal(rows, np.arange(len(table.series))):
            spell = replace(spell, value=replace(spell.value, values=spell.value.values[rows]))
        yield BoundSpell(slots, domain, spell)


class ExpectedPaths:
    """The exogenous series as they are expected. Where pieces overlap, the later one holds."""

    def __init__(
        self,
        pieces: Sequence[BoundSpell],
        values: FormulaInputs,
        baseline: Floats,
        exogenous: range,
        calendar: Calendar,
        horizon: int,
    ) -> None:
        self.notes: list[str] = []
        self._pieces = pieces
        self.values = values
        self._baseline = baseline
        self._first_slot = exogenous.start
        self._calendar = calendar
        self._horizon = horizon
        self._held: set[int] = set()
        self.final = baseline.copy()
        self.quiet_from = last_change(piece.spell for piece in pieces)
        for number, piece in enumerate(pieces):
            if piece.spell.last is None:
                self.final[piece.slots - exogenous.start] = self._limit(number, piece)
                if piece.varies:
                    quiet = horizon if number in self._held else _FAR_PERIODS[0].item()
                    self.quiet_from = max(self.quiet_from, quiet)

    def exogenous(self, first: int, last: int) -> Floats:
        table = np.repeat(self._baseline[:, None], last - first + 1, axis=1)
        for number, piece in enumerate(self._pieces):
            start, stop = max(first, piece.spell.first or 1), min(last, piece.spell.last or last)
            if start <= stop:
                periods = np.arange(start, stop + 1)
                periods = np.minimum(periods, self._horizon) if number in self._held else periods
                cells = (piece.slots - self._first_slot, slice(start - first, stop - first + 1))
                table[cells] = piece.finite_at(periods, self.values, self._calendar)
        return table

    def _limit(self, number: int, piece: BoundSpell) -> Floats:
        far = piece.at(_FAR_PERIODS, self.values)
        if np.isfinite(far).all() and (
            far.shape[1] == 1 or np.allclose(far, far[:, -1:], rtol=1e-13, atol=1e-13)
        ):
            return far[:, -1]
        self._held.add(number)
        self.notes.append(
            f"The path {piece.spell.value.span} does not come to rest, so it keeps its value of"
            f" {self._calendar.words(self._horizon)} from then on."
        )
        return piece.finite_at(np.array([self._horizon]), self.values, self._calendar)[:, 0]


def history_of(
    sized: SizedModel, scenario: Scenario, initial: Floats, shape: tuple[int, int]
) -> Floats:
    """The series by the periods up to 0: at the steady state `initial`, unless they are given."""
    count, depth = shape
    table, named = np.repeat(initial[:count, None], depth, axis=1), sized.named(initial)
    periods, values = np.arange(1 - depth, 1), FormulaInputs(named, named)
    for schedule in scenario.initial:
        for spell in schedule.spells:
            start = 0 if spell.first is None else max(spell.first + depth - 1, 0)
            if start >= (stop := (spell.last or 0) + depth):
                continue
            if not schedule.key.loops and (number := _plain(spell.value)) is not None:
                table[sized.extents[schedule.key.name], start:stop] = number
            else:
                piece = BoundSpell(*next(selections(sized, [schedule.key])), spell)
                found = piece.finite_at(periods[start:stop], values, scenario.calendar)
                table[piece.slots, start:stop] = found
    return table


def end_of(
    sized: SizedModel, scenario: Scenario, values: FormulaInputs, size: int
) -> Floats | None:
    """For a fixed end, each variable's value after the horizon: NaN where none is given."""
    if scenario.terminal != "fixed":
        return None
    end = np.full(size, np.nan)
    for given in scenario.final:
        extent, value = sized.extents[given.key.name], given.value
        if not given.key.loops and (number := _plain(value)) is not None:
            end[extent] = number
            continue
        for formula in sized.bind(given, values.initial):
            if not np.isfinite(found := formula.evaluate(values.current)).all():
                raise formula.span.error("This is not a finite number.")
            end[extent.start + formula.positions] = found
    return end


def needs_no_steady_state(sized: SizedModel, scenario: Scenario, size: int) -> bool:
    """Whether it gives every variable at both ends, as numbers."""
    if not scenario.final or sized.spec.targets or sized.uses_initial:
        return False
    formulas = (value for value in scenario.formulas() if not isinstance(value, Number))
    calls = (used for value in formulas for used in names_in(value) if used.name in LEVELS)
    reached = sized.vocabulary.reached_from(calls)
    if any(symbol.name in reached for symbol in sized.spec.of_kind(Kind.VARIABLE)):
        return False
    whole = (each.key for each in scenario.initial if each.spells and each.spells[0].first is None)
    ends = (whole, (given.key for given in scenario.final))
    return all(_picked(sized, keys, size).all() for keys in ends)


def is_outright(history: Schedule) -> bool:
    """Whether it gives all of the past, without the help of a steady state."""
    names = (used.name for value in history.formulas() for used in names_in(value))
    is_whole = bool(history.spells) and history.spells[0].first is None
    return is_whole and not any(name in LEVELS for name in names)


def whole_history(sized: SizedModel, scenario: Scenario, size: int) -> Mask:
    """The variables whose past the scenario gives outright."""
    return _picked(sized, (each.key for each in scenario.initial if is_outright(each)), size)


def _picked(sized: SizedModel, keys: Iterable[Key], size: int) -> Mask:
    """Which of the `size` variables the keys pick."""
    picked = np.zeros(size, dtype=bool)
    for key in keys:
        if not key.loops:
            picked[sized.extents[key.name]] = True
        elif len(own := picked[sized.extents[key.name]]):
            own[sized.select(key)[0]] = True
    return picked


def idle_history(sized: SizedModel, scenario: Scenario, lags: Ints) -> list[str]:
    """Warnings for history that no lag reaches. `lags` has each series' longest."""
    idle: dict[str, None] = {}
    for piece in pieces_of(sized, (each for each in scenario.initial if not each.is_only_shown)):
        # A bare name or a loop may well cover elements without a lag, such as the oldest age.
        longest = max(lags[piece.slots].tolist(), default=inf)
        if longest <= -(piece.spell.last or 0):
            reason = "its longest lag does not reach that far back" if longest else "it has no lag"
            message = f"This history has no effect on the path, since {reason} in the model."
            idle[piece.spell.span.locate(message)] = None
    return list(idle)
