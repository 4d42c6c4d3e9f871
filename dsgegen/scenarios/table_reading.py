"""Reads the tables that a scenario names, wherever they stand in it."""

from dataclasses import replace
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dsgegen.compiler.expansion.lookup import age_warnings, look_up, periods_given, table_notes
from dsgegen.formats.yaml.model_tables import read_assigned_tables
from dsgegen.language.spec.checks import check_scenario
from dsgegen.language.spec.records import Assignment, Kind
from dsgegen.language.spec.scenario_records import (
    DataFile,
    DataTable,
    News,
    Scenario,
    Schedule,
    Spell,
)
from dsgegen.language.spec.tables import TableValues
from dsgegen.language.syntax.tree import Key
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.scenarios.table_warnings import bare_pandas, jumps, lost_past, overlaps
from dsgegen.support.arrays import Ints
from dsgegen.support.errors import listing
from dsgegen.support.limits import LONGEST_HORIZON

if TYPE_CHECKING:
    from dsgegen.formats.data.roles import Dating


def read_tables(
    model: CalibratedModel, scenario: Scenario
) -> tuple[Scenario, tuple[str, ...], tuple[str, ...], tuple[Path, ...]]:
    """Returns the scenario with its tables read in, and the notes, warnings and files of those."""
    values = (*scenario.formulas(), *scenario.number_formulas())
    has_values = any(isinstance(value, TableValues) for value in values)
    has_pandas = any(isinstance(each, Schedule) and each.pandas for each in scenario.schedules())
    if not (has_values or has_pandas or any(news.data for news in scenario.news)):
        return scenario, (), (), ()
    files: list[Path | None] = []
    if scenario.number_keys() or scenario.observed:
        from dsgegen.scenarios.number_tables import with_number_tables

        scenario, files = with_number_tables(model.sized, scenario)
    reader = _TableReader(model, scenario)
    scenario = replace(
        scenario,
        initial=tuple(reader.schedule(each) for each in scenario.initial),
        news=tuple(map(reader.news, scenario.news)),
        final=reader.assignments(scenario.final),
    )
    notes, warnings = (tuple(dict.fromkeys(each)) for each in (reader.notes, reader.warnings))
    return scenario, notes, warnings, tuple(filter(None, (*files, *reader.files)))


class _TableReader:
    """Reads the tables in the parts of one scenario, and collects what there is to say of them."""

    def __init__(self, model: CalibratedModel, scenario: Scenario) -> None:
        self._model, self._scenario, self._calendar = model, scenario, scenario.calendar
        self._now = 1
        """The period of the current news."""
        self._vocabulary = model.sized.vocabulary
        self._open_ended: list[Schedule | DataTable] = []
        """The paths in the current news whose tables end with no word on what follows."""
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.files: list[Path | None] = []

    def news(self, news: News) -> News:
        """Returns news whose `data` have become paths, and whose other tables are read."""
        self._open_ended, self._now = [], news.period
        data = [table for file in news.data for table in self._data(file, news)]
        paths = [self._path(each) if isinstance(each, Schedule) else each for each in news.paths]
        self.warnings += overlaps(self._model.sized, data, paths)
        self.warnings += jumps(self._model, self._open_ended, news.period, self._scenario)
        self.warnings += bare_pandas(self._model, news, self._scenario)
        return replace(
            news,
            data=(),
            paths=(*data, *paths),
            parameters=self.assignments(news.parameters),
            impositions=tuple(
                replace(each, schedule=self.schedule(each.schedule)) for each in news.impositions
            ),
        )

    def assignments(self, given: tuple[Assignment, ...]) -> tuple[Assignment, ...]:
        """Returns a reform or a terminal condition with its tables read."""
        found = read_assigned_tables(given, self._vocabulary)
        for each in found:
            if isinstance(each.value, TableValues):
                self._take_note(each.key, each.value)
        return found

    def schedule(self, schedule: Schedule, dating: "Dating" = "maybe") -> Schedule:
        """Returns a schedule in which each table has become the spells that it covers."""
        if not any(map(_unread_table, schedule.spells)):
            return schedule
        spells = (new for old in schedule.spells for new in self._spells(schedule.key, old, dating))
        return replace(schedule, spells=tuple(spells))

    def _path(self, schedule: Schedule, dating: "Dating" = "maybe") -> Schedule:
        found = self.schedule(schedule, dating)
        if found is not schedule:
            last, table = found.spells[-1], _unread_table(schedule.spells[-1])
            if table and table.source.hold is None and last.last != schedule.spells[-1].last:
                self._open_ended.append(replace(found, spells=(last,)))
        return found

    def _data(self, file: DataFile, news: News) -> list[Schedule | DataTable]:
        """Reads one item of `data`, which names its series, or else has their names as headings."""
        model = self._model
        named = {file.column: file.series} if file.series else file.columns or {}
        empty = tuple(Schedule(key, ()) for key in named.values())
        check_scenario(Scenario("data", news=(News(paths=empty),)), self._vocabulary)
        if file.series or (named and file.by):
            tables = (
                (key, TableValues((), file.span, source=replace(file, column=heading)))
                for heading, key in named.items()
            )
            return [
                self._path(Schedule(key, (Spell(news.period, None, table, file.span),)), "always")
                for key, table in tables
            ]
        if file.by or file.column:
            names = list(dict.fromkeys(each.partition("[")[0] for each in model.layout.exogenous))
            raise file.span.error(
                f"Say which exogenous series this table fills, as in 'series: {(*names, 'x')[0]}'."
                f" The model has: {listing(names, 20) or 'none'}."
            )
        from dsgegen.formats.data.series import read_data

        data = read_data(file, self._calendar, news.period, model.layout.exogenous, model.spec.sets)
        if isinstance(data, list):
            return [table for each in data for table in self._data(each, news)]
        self.notes += data.notes
        self.warnings += data.warnings
        self._remark_on_gap(data.table.name, news.period, data.table.spells[0].first or 1)
        self.files.append(file.path)
        self._open_ended += [data.table] * (file.hold is None)
        return [data.table]

    def _spells(self, key: Key, spell: Spell, dating: "Dating") -> list[Spell]:
        """Reads a spell's table. One with periods gives values only in those, and under `hold`."""
        if (table := _unread_table(spell)) is None:
            return [spell]
        from dsgegen.formats.data.indexed import read_table

        table = read_table(table, key, self._vocabulary, self._calendar, dating)
        elements = self._take_note(key, table)
        assert table.content is not None
        self.warnings += table.content.warnings
        if not table.content.periods:
            look_up(table, elements, self._vocabulary.labels)
            return [replace(spell, value=table)]
        first, last = self._periods_in_use(table, spell, elements)
        is_exogenous = self._vocabulary.symbols[key.name].kind is Kind.EXOGENOUS
        if is_exogenous and table.content.first < first == self._now == 1:
            # Under `data`, a life table that starts early is usual, and has a lag of one period.
            least_lag = 2 if dating == "always" else 1
            lost = lost_past(self._model, key, table, self._scenario, least_lag)
            self.warnings += [lost] if lost else []
        spells = [Spell(first, last, table.in_periods(first, last), spell.span, listed=True)]
        if spell.first is None or (self._now == 1 and spell.last is not None and spell.last < 1):
            # Earlier history is needed only as far as the lags reach, and is checked when used.
            look_up(table, elements, self._vocabulary.labels, np.array([last]))
            if table.source.hold and first != spell.first:
                spells.insert(0, Spell(spell.first, first - 1, table.at(first), spell.span, True))
            return spells
        look_up(table, elements, self._vocabulary.labels, np.arange(first, last + 1))
        if table.source.hold and last != spell.last:
            spells.append(Spell(last + 1, spell.last, table.at(last), spell.span, listed=True))
        return spells

    def _periods_in_use(self, table: TableValues, spell: Spell, elements: Ints) -> tuple[int, int]:
        """Returns the first and the last of a table's periods that lie in a spell."""
        content, words = table.content, self._calendar.period_name
        assert content is not None
        low, high = -inf if spell.first is None else spell.first, spell.last
        # A download often has years in which this country has no figures.
        given = periods_given(content, elements, self._vocabulary.labels)
        begin, end = given[0], given[-1]
        first, last = int(max(begin, low)), end if high is None else min(end, high)
        is_history = self._now == 1 and high is not None and high < 1
        if first > last or (is_history and last != high) or last > LONGEST_HORIZON:
            needed = words(high if is_history and high is not None else int(low))
            raise table.span.error(
                f"{content.name} goes from {words(begin)} to {words(end)}, and values are needed"
                f" {'for' if is_history else 'from'} {needed}. To use those of another period,"
                " choose it with 'where' or 'column'."
            )
        if last != high and end < content.first + len(content.periods) - 1:
            self.notes.append(f"{content.name}: Its cells are empty after {words(end)}.")
        if begin < low == self._now > 1:
            from dsgegen.formats.data.series import unused_in_surprise

            self.warnings.append(unused_in_surprise(content.name, begin, first, self._calendar))
        elif not is_history and begin < low:
            self.notes.append(f"{content.name}: The entries before {words(first)} are not used.")
        if not is_history:
            self._remark_on_gap(content.name, int(low), first)
        return first, last

    def _remark_on_gap(self, table: str, wanted: int, first: int) -> None:
        """Says so if a table that is used from the period `wanted` only begins later, in `first`.

        A reform or a surprise is often announced ahead, and gets a note. A projection that misses
        the start, or a table that misses the start of its own range, may be a slip.
        """
        if first > wanted:
            is_reform = self._now > 1 or self._scenario.baseline is not None
            (self.notes if is_reform and wanted == self._now else self.warnings).append(
                f"{table}: The data begin in {self._calendar.period_name(first)}, so they leave the"
                f" periods from {self._calendar.label(wanted)} until then as they were."
            )

    def _take_note(self, key: Key, table: TableValues) -> Ints:
        """Keeps a table's file and notes, and returns the indices of the elements that it fills."""
        elements = self._model.sized.select(key)[1].rows
        self.notes += table_notes(table, elements, self._vocabulary.labels)
        self.warnings += age_warnings(table, elements)
        self.files.append(table.source.path)
        return elements


def _unread_table(spell: Spell) -> TableValues | None:
    table = spell.value
    return table if isinstance(table, TableValues) and table.content is None else None
