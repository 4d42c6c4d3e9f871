"""Reads a data table as the paths of a model's exogenous series."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace

import numpy as np

from dsgegen.formats.data.cells import YEARS, PlacedCell, cell_text, looks_numeric, read_periods
from dsgegen.formats.data.columns import is_period_heading
from dsgegen.formats.data.numbers import read_numbers
from dsgegen.formats.data.sheets import Sheet
from dsgegen.formats.data.sources import is_compressed, read_sheets
from dsgegen.formats.data.tables import SheetTable, find_table
from dsgegen.language.spec.calendar import Calendar
from dsgegen.language.spec.scenario_records import DataFile, DataTable, Numbers, Spell
from dsgegen.language.syntax.parser import parse_key
from dsgegen.language.syntax.source import Text
from dsgegen.language.syntax.tree import Key
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import ErrorCollector, InputError, listing, suggestion
from dsgegen.support.limits import LONGEST_HORIZON
from dsgegen.support.memory import require_memory

_MOST_SUGGESTIONS = 10
"""The limit on spelling suggestions. Each one scans every name, and no more are ever shown."""


@dataclass
class LoadedData:
    """The series read from a data file, with notes and warnings on how the file was interpreted."""

    table: DataTable
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_data(
    data: DataFile, calendar: Calendar, first: int, labels: Collection[str], sets: Collection[str]
) -> LoadedData | list[DataFile]:
    """Reads the paths of exogenous series from a data file, for the periods from `first` on.

    `labels` names every element of the model's exogenous series, as in `g[home]`. `sets` names the
    model's sets, so that a column of ages, say, is not mistaken for the periods.

    A table whose periods are ranges of years comes back as an entry with `series` for each column,
    since `indexed.py` reads such periods.
    """
    names = _SeriesHeadings(labels)
    is_series = names.matches if data.columns is None else data.columns.__contains__
    if (table := _only_table(data, is_series)) is None:
        return _entries_by_series(data, names)
    if data.shift is not None:
        raise data.span.error("'shift' applies to a table by age, which needs 'series' and 'by'.")
    _check_corner(table, is_series, sets)
    sheet, words = table.sheet, calendar.period_name
    dates, places = zip(*table.periods, strict=True)
    periods = np.array(read_periods(dates, calendar, lambda text, n: sheet.error(text, places[n])))
    start, end = max(first, int(periods.min())), int(periods.max())
    _check_period_range(table, periods, calendar, first)
    is_given = np.zeros(end + 1 - start, dtype=bool)
    is_given[periods[periods >= start] - start] = True
    if not (data.interpolate or is_given.all()):
        raise sheet.error(
            f"There is no entry for {words(start + int(is_given.argmin()))}. To fill such gaps"
            " along straight lines, set 'interpolate: true'."
        )
    series, headings = _match_headings(table, data, names)
    paths = _read_paths(table, headings, periods, start, data) * data.scale
    spells = [Spell(start, end, Numbers(paths, data.span), data.span, listed=True)]
    if data.hold:
        spells.append(Spell(end + 1, None, Numbers(paths[:, -1:], data.span), data.span, True))
    found = LoadedData(DataTable(series, tuple(spells), sheet.name))
    has_earlier = periods.min() < first and (first in periods or not data.interpolate)
    if has_earlier and first > 1:
        found.warnings.append(unused_in_surprise(sheet.name, int(periods.min()), first, calendar))
    elif has_earlier:
        found.warnings.append(
            f"{sheet.name}: The entries before {words(first)} are not used. For a past that differs"
            " from the steady state, use 'initial'."
        )
    corner = cell_text(table.corner[0])
    if table.corner[1][1] > min(place[1] for _, place in headings) and not is_period_heading(
        corner
    ):
        found.notes.append(f"{sheet.name}: Taken for the periods: {corner}")
    if table.footnotes:
        found.notes.append(f"{sheet.name}: Taken for a footnote: {listing(table.footnotes, 2)}")
    if table.remarks and data.columns is None:
        found.notes.append(f"{sheet.name}: Skipped, as columns of text: {listing(table.remarks)}")
    return found


def unused_in_surprise(table: str, begin: int, now: int, calendar: Calendar) -> str:
    """Returns the warning for a surprise's table that starts in `begin`, before the news."""
    return (
        f"{table}: The entries before {calendar.period_name(now)} are not used. If they revise a"
        " policy by cohort, give the table under 'paths' with its range, as in"
        f" x: {{{calendar.label(begin)}..: {{file: ...}}}}."
    )


def _only_table(data: DataFile, is_series: Callable[[str], bool]) -> SheetTable | None:
    """Returns the single table in a data file, or None for none. Raises if there are several."""
    is_plain = not (data.where or data.period or is_compressed(data))
    sheets = read_sheets(data) if is_plain else [_chosen_sheet(data)]
    tables, mistakes = [], ErrorCollector()
    candidates = []
    for sheet in sheets:
        candidates.append(sheet.name)
        with mistakes.gathered():
            if (table := find_table(sheet, is_series)) is None:
                candidates.pop()
            else:
                tables.append(table)
    if len(candidates) > 1:
        titles = [name.partition(", sheet ")[2] for name in candidates]
        raise InputError(f"{data.path} has tables on {listing(titles)}. Choose one with 'sheet'.")
    mistakes.raise_any()
    return tables[0] if tables else None


def _entries_by_series(data: DataFile, names: "_SeriesHeadings") -> list[DataFile]:
    """Returns an entry for each series in a table with ranges of years, and refuses any other."""
    from dsgegen.formats.data.roles import is_year_range
    from dsgegen.formats.data.row_cache import select_once

    try:
        table = select_once(data, "data")
    except InputError:
        table = None
    columns = table.columns if table else []
    period = next((each for each in columns if any(map(is_year_range, each.cells))), None)
    if any(is_year_range(each.heading) for each in columns):
        raise data.span.error(
            "Ranges of years run across the top. Give each series an entry of its own, with"
            " 'series', a 'where' that chooses its row, and 'interpolate: true'."
        )
    if table is None or period is None:
        raise InputError(
            f"{data.path or 'data'}: No table was found. It needs a row of headings, and periods"
            " such as 3, 2025 or 2025Q1 in its first column, or in one headed 'year' or 'period';"
            " or else periods across the top."
        )
    left_out = [period, *map(table.column, data.where)]
    keys = data.columns or {
        each.heading: parse_key(Text.from_string(names.resolve(each.heading), table.name))
        for each in columns
        if each not in left_out and (each.heading or each is not columns[0])
        if names.matches(each.heading) or any(map(looks_numeric, each.cells))
    }
    if not keys:
        raise table.error("No column holds numbers.")
    return [
        replace(data, columns=None, series=key, column=heading, period=period.heading or None)
        for heading, key in keys.items()
    ]


def _chosen_sheet(data: DataFile) -> Sheet:
    """Returns the rows that `where` selects, without its columns, and with `period` first."""
    from dsgegen.formats.data.row_cache import select_once

    table = select_once(data, "data")
    period = table.column(data.period) if data.period else None
    left_out = [period, *(table.column(word) for word in data.where if not is_period_heading(word))]
    columns = [each for each in table.columns if each not in left_out]
    return table.sheet([replace(period, heading="period"), *columns] if period else columns)


def _check_corner(
    table: SheetTable, is_series: Callable[[str], bool], sets: Collection[str]
) -> None:
    """Rejects a column of periods whose heading names a set (such as ages) or a series."""
    word = cell_text(table.corner[0])
    is_set = word.casefold() in map(str.casefold, sets)
    if (is_set or is_series(word)) and not (table.is_across or is_period_heading(word)):
        raise table.sheet.error(
            f"'{word}' is {'a set' if is_set else 'a series'}, so this column holds no periods."
            " The table needs one that does, headed 'year' or 'period'.",
            table.corner[1],
        )


def _check_period_range(table: SheetTable, periods: Ints, calendar: Calendar, first: int) -> None:
    """Rejects years in a scenario without a `start`, and data that end too early or too late."""
    cell, place = table.periods[int(periods.argmax())]
    if calendar.start is None and periods.min() in YEARS:
        hint = f"start: {periods.min()}"
        raise table.sheet.error(f"These look like years. Give the scenario its '{hint}'.", place)
    if not first <= periods.max() <= LONGEST_HORIZON:
        problem = (
            f"before {calendar.period_name(first)}"
            if periods.max() < first
            else "beyond any horizon"
        )
        raise table.sheet.error(f"The data end with '{cell_text(cell)}', {problem}.", place)


def _match_headings(
    table: SheetTable, data: DataFile, names: "_SeriesHeadings"
) -> tuple[tuple[str | Key, ...], list[PlacedCell]]:
    """Matches a table's headings to exogenous series, and returns the series and their headings."""
    mistakes = ErrorCollector()
    words = dict.fromkeys(cell_text(cell) for cell, _ in table.headings)
    for missing, key in (data.columns or {}).items():
        if missing not in words:
            hint = names.hint(missing, words)
            mistakes.add(key.span.error(f"The table has no heading '{missing}'.{hint}"))
    found: dict[str, tuple[str | Key, PlacedCell]] = {}
    for heading in table.headings:
        word = cell_text(heading[0])
        try:
            series = names.resolve(word) if data.columns is None else data.columns.get(word)
        except InputError as error:
            mistakes.add(table.sheet.error(str(error), heading[1]))
            continue
        if series is not None:
            name = series if isinstance(series, str) else str(series.span)
            if found.setdefault(name, (series, heading))[1] is not heading:
                mistakes.add(table.sheet.error(f"This is a second column for {name}.", heading[1]))
    mistakes.raise_any()
    return tuple(series for series, _ in found.values()), [each for _, each in found.values()]


class _SeriesHeadings:
    """Resolves headings to exogenous series or their elements, ignoring spaces.

    Letter case is ignored too, unless that makes a heading ambiguous.
    """

    def __init__(self, labels: Collection[str]) -> None:
        self._names = dict.fromkeys((*labels, *(label.partition("[")[0] for label in labels)))
        self._folded: dict[str, list[str]] = {}
        for name in self._names:
            self._folded.setdefault(name.casefold(), []).append(name)
        self._suggestions = 0

    def matches(self, heading: str) -> bool:
        """Returns whether a heading matches at least one series or element."""
        return "".join(heading.split()).casefold() in self._folded

    def resolve(self, heading: str) -> str:
        """Returns the model's spelling of a heading, and raises unless the match is unique."""
        if (word := "".join(heading.split())) in self._names:
            return word
        if len(alike := self._folded.get(word.casefold(), [])) == 1:
            return alike[0]
        problem = f"could be {' or '.join(alike)}" if alike else "matches no exogenous series"
        raise InputError(
            f"'{heading}' {problem}.{'' if alike else self.hint(word, self._names)} 'columns' can"
            " say which headings to use, and for what."
        )

    def hint(self, word: str, known: Collection[str]) -> str:
        """Returns a spelling suggestion for `word`, or "" after `_MOST_SUGGESTIONS` calls."""
        self._suggestions += 1
        return suggestion(word, known) if self._suggestions <= _MOST_SUGGESTIONS else ""


def _read_paths(
    table: SheetTable, headings: list[PlacedCell], periods: Ints, start: int, data: DataFile
) -> Floats:
    """Returns a table's values as an array (series, periods), from `start` to its last period.

    Gaps are interpolated linearly if `data.interpolate` is set, and are otherwise errors.
    """
    axis, count = (0 if table.is_across else 1), int(periods.max()) + 1 - start
    series_positions = [place[axis] for _, place in headings]
    period_positions = [place[1 - axis] for _, place in table.periods]
    rows, columns = (
        (series_positions, period_positions)
        if table.is_across
        else (period_positions, series_positions)
    )
    values, errors = read_numbers(table.sheet, rows, columns, data.decimal, axis)
    values, order = values if table.is_across else values.T, np.argsort(periods)
    used = order[periods[order] >= start]
    if len(used) == count:
        paths = values.take(used, axis=1)
    else:
        require_memory(8 * len(values) * count, table.sheet.name, "Check its last period.")
        paths = np.full((len(values), count), np.nan)
    mistakes = ErrorCollector()
    for series in sorted({*np.flatnonzero(np.isnan(paths).any(axis=1)).tolist(), *errors}):
        known = order[~np.isnan(values[series, order])]
        is_empty = np.isnan(values[series]) & (periods >= start)
        if data.interpolate and len(known) and periods[known[0]] <= start:
            is_empty &= periods > periods[known[-1]]
        elif data.interpolate:
            is_empty = np.isnan(values[series])
        if series in errors:
            mistakes.add(errors[series])
        elif is_empty.any():
            place = table.place(headings[series], int(is_empty.argmax()))
            mistakes.add(table.sheet.error("This cell is empty.", place))
        else:
            paths[series] = np.interp(
                start + np.arange(count), periods[known], values[series, known]
            )
    mistakes.raise_any()
    return paths
