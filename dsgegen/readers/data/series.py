"""Turns a table into the paths of a model's exogenous series."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from dsgegen.readers.data.cells import Placed, decimal_sign, read_number, read_periods, spelt
from dsgegen.readers.data.sheets import read_sheets
from dsgegen.readers.data.tables import Line, Table, find_table
from dsgegen.readers.scenario_file import LONGEST_HORIZON
from dsgegen.spec.calendar import Calendar
from dsgegen.spec.records import DataFile, Schedule, Spell
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import InputError, Mistakes, listing, suggestion
from dsgegen.syntax import tree
from dsgegen.syntax.parser import parse_key
from dsgegen.syntax.source import Text

_YEARS = range(1800, 2300)


@dataclass
class Data:
    schedules: list[Schedule] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_data(data: DataFile, calendar: Calendar, first: int, labels: Collection[str]) -> Data:
    """For the periods from `first`. `labels` are the model's exogenous series."""
    table, found = _only_table(data), Data()
    sheet, words = table.sheet, calendar.words
    periods = np.array(read_periods(table.periods, calendar, sheet))
    start, end = max(first, int(periods.min())), int(periods.max())
    _check_span(table, periods, calendar, first)
    if not data.interpolate:
        for missing in np.setdiff1d(np.arange(start, end + 1), periods)[:1]:
            raise sheet.error(
                f"There is no entry for {words(missing)}. To fill such gaps along straight lines,"
                " set 'interpolate: true'."
            )
    columns = _matched(table, data, labels)
    sign = decimal_sign([cell for _, cells in columns for cell in cells], data.decimal, sheet)
    mistakes = Mistakes()
    for key, cells in columns:
        with mistakes.gathered():
            values = np.array([read_number(*cell, sign, sheet) for cell in cells])
            path = _filled(periods, values, start, cells, data.interpolate, table)
            numbers = tuple(tree.Number(value, data.span) for value in path.tolist())
            spells = [Spell(start, end, tree.Listing(numbers, data.span), data.span, listed=True)]
            spells += [Spell(end + 1, None, numbers[-1], data.span, listed=True)] * bool(data.hold)
            found.schedules.append(Schedule(key, tuple(spells), warns_of_end=data.hold is None))
    mistakes.raise_any()
    if periods.min() < first and (first in periods or not data.interpolate):
        found.warnings.append(
            f"{sheet.name}: The entries before {words(first)} are not used. For a past that differs"
            " from the steady state, use 'initial'."
        )
    if start > first:
        found.warnings.append(
            f"{sheet.name}: The data begin in {words(start)}, so they leave the periods from"
            f" {calendar.label(first)} until then as they were."
        )
    if table.footnotes:
        found.notes.append(f"{sheet.name}: Taken for a footnote: {listing(table.footnotes, 2)}")
    return found


def _only_table(data: DataFile) -> Table:
    sheets, tables, mistakes = read_sheets(data), [], Mistakes()
    doubtful = []
    for sheet in sheets:
        doubtful.append(sheet.name)
        with mistakes.gathered():
            if (table := find_table(sheet)) is None:
                doubtful.pop()
            else:
                tables.append(table)
    if len(doubtful) > 1:
        titles = [name.partition(", sheet ")[2] for name in doubtful]
        raise InputError(f"{data.path} has tables on {listing(titles)}. Choose one with 'sheet'.")
    mistakes.raise_any()
    if not tables:
        raise InputError(
            f"{data.path or 'data'}: No table was found. It needs a row of headings, and periods"
            " such as 3, 2025 or 2025Q1 in its first column; or else periods across the top."
        )
    return tables[0]


def _check_span(table: Table, periods: Ints, calendar: Calendar, first: int) -> None:
    cell, place = table.periods[int(periods.argmax())]
    if calendar.start is None and periods.min() in _YEARS:
        hint = f"start: {periods.min()}"
        raise table.sheet.error(f"These look like years. Give the scenario its '{hint}'.", place)
    if not first <= periods.max() <= LONGEST_HORIZON:
        problem = (
            f"before {calendar.words(first)}" if periods.max() < first else "beyond any horizon"
        )
        raise table.sheet.error(f"The data end with '{spelt(cell)}', {problem}.", place)


def _matched(table: Table, data: DataFile, labels: Collection[str]) -> list[tuple[tree.Key, Line]]:
    """A heading names a series or one element, in any letter case that leaves no doubt."""
    names = dict.fromkeys((*labels, *(label.partition("[")[0] for label in labels)))
    wanted, mistakes = dict(data.columns or {}), Mistakes()
    headings = [spelt(heading[0]) for heading, _ in table.columns]
    for missing in (word for word in wanted if word not in headings):
        hint = suggestion(missing, headings)
        mistakes.add(wanted[missing].span.error(f"The table has no heading '{missing}'.{hint}"))
    found: dict[str, tuple[tree.Key, Line]] = {}
    for heading, cells in table.columns:
        with mistakes.gathered():
            if data.columns is None:
                key = parse_key(Text.typed(_series(heading, names, table), table.sheet.name))
            elif (chosen := wanted.get(spelt(heading[0]))) is None:
                continue
            else:
                key = chosen
            if found.setdefault(str(key.span), (key, cells))[1] is not cells:
                raise table.sheet.error(f"This is a second column for {key.span}.", heading[1])
    mistakes.raise_any()
    return list(found.values())


def _series(heading: Placed, names: Collection[str], table: Table) -> str:
    word = "".join(spelt(heading[0]).split())
    alike = [name for name in names if name.casefold() == word.casefold()]
    if word in names or len(alike) == 1:
        return word if word in names else alike[0]
    problem = f"could be {' or '.join(alike)}" if alike else "matches no exogenous series"
    raise table.sheet.error(
        f"'{spelt(heading[0])}' {problem}.{'' if alike else suggestion(word, names)} 'columns' can"
        " say which headings to use, and for what.",
        heading[1],
    )


def _filled(
    periods: Ints, values: Floats, start: int, cells: Line, interpolate: bool, table: Table
) -> Floats:
    order = np.argsort(periods)
    known = order[~np.isnan(values[order])]
    is_empty = np.isnan(values) & (periods >= start)
    if interpolate and len(known) and periods[known[0]] <= start:
        is_empty &= periods > periods[known[-1]]
    elif interpolate:
        is_empty = np.isnan(values)
    for row in np.flatnonzero(is_empty):
        hint = "" if table.sheet.separator else " (A formula counts once the workbook is saved.)"
        raise table.sheet.error(f"This cell is empty.{hint}", cells[row][1])
    return np.interp(np.arange(start, periods.max() + 1), periods[known], values[known])
