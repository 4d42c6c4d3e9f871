"""Arranges the cells of a long or wide table in an array, with an axis for each index."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import TypeVar

import numpy as np

from dsgegen.formats.data.cells import cell_text, looks_numeric, plain_text, read_periods
from dsgegen.formats.data.groups import Cells
from dsgegen.formats.data.labels import AgeGroup, Member, MemberReader, read_group
from dsgegen.formats.data.numbers import parse_numbers
from dsgegen.formats.data.roles import Roles, date_text, is_date, quoted
from dsgegen.formats.data.selection import SelectedColumn, Selection
from dsgegen.formats.data.sheets import UNCOMPUTED, Cell
from dsgegen.language.spec.calendar import Calendar
from dsgegen.support.arrays import Floats, Ints, Mask
from dsgegen.support.errors import InputError, listing
from dsgegen.support.memory import require_memory

_NO_VALUE = re.compile(r"(?i)(?:\.{1,3}|…|-|na|n/a|nan|null|#n/a|:(?: ?[a-z@]{1,4})?)")
"""Matches what stands for a missing value: `.` in the HMD, `...` at the UN and `:` at Eurostat."""
_FLAGGED = re.compile(r"(.*[0-9]) (?:[bcdefimnprsuz]{1,4}|\([bcdefimnprsuz]{1,4}\))")
"""Matches a number with Eurostat's flags, as in `123 p` for a provisional one."""
_Label = TypeVar("_Label", bound=Hashable)


@dataclass(frozen=True)
class Grid:
    """The numbers of a table, with an axis for each index and a last axis for the periods."""

    cells: Cells
    members: list[list[Member]]
    """The labels along each index's axis."""
    periods: list[AgeGroup]
    """The period numbers along the last axis. That axis has length 1 if there are none."""
    reasons: list[str]
    """The messages to which `cells.faults` refer. The first is for a value that is just absent."""
    notes: list[str]


def read_grid(table: Selection, roles: Roles, member: MemberReader, calendar: Calendar) -> Grid:
    """Puts each value of a table in its place. Rows that name no member are left out.

    A cell that is no number, or that stands twice, is not refused here: it may lie outside the set.
    """
    numbers, is_unreadable, flagged = _numbers(table, roles.values)
    members, codes, notes = list[list[Member]](), list[Ints](), list[str]()
    for column in roles.members:
        labels, places = _coded([member(cell) for cell in _labels(column, roles)], column)
        members.append(labels)
        codes.append(np.broadcast_to(places, numbers.shape))
    is_used = np.all([np.ones(numbers.shape, bool), *(each >= 0 for each in codes)], axis=0)
    periods, places = list[AgeGroup](), np.zeros((1, 1), np.int64)
    for column in roles.periods:
        has_value = is_used & ~np.isnan(numbers)
        periods, places = _coded(_periods(table, column, roles, has_value, calendar, notes), column)
    codes.append(np.broadcast_to(places, numbers.shape))
    rows, columns = np.nonzero(is_used & (codes[-1] >= 0))
    shape = (*map(len, members), max(len(periods), 1))
    require_memory(40 * prod(shape), table.name, "Check 'by', and choose rows with 'where'.")
    targets = np.zeros(0, dtype=np.int64)
    if len(rows):
        targets = np.ravel_multi_index([each[rows, columns] for each in codes], shape)
    cells, reasons = Cells(np.full(shape, np.nan), np.zeros(shape, np.int64)), [""]
    cells.values.flat[targets] = numbers[rows, columns]
    for entry in np.flatnonzero(is_unreadable[rows, columns]).tolist():
        column = roles.values[columns[entry]]
        cell = column.cell(rows[entry])
        problem = f"'{cell_text(cell)}' is not a number"
        if cell == UNCOMPUTED:
            problem = "the formula has no stored value. Save the workbook from a spreadsheet"
        cells.faults.flat[targets[entry]] = len(reasons)
        reasons.append(f"In {table.place(rows[entry], column)}, {problem}.")
    _mark_repeats(table, roles, (rows, columns, targets), cells, reasons)
    if flagged:
        notes.append(f"Numbers with flags, such as '{flagged}', are used like the others.")
    return Grid(cells, members, periods, reasons, notes)


def _labels(column: SelectedColumn | None, roles: Roles) -> Sequence[Cell]:
    """Returns the distinct cells of a column, or for None the headings of the values."""
    return column.cells if column else [each.heading for each in roles.values]


def _coded(
    labels: Sequence[_Label | None], column: SelectedColumn | None
) -> tuple[list[_Label], Ints]:
    """Returns the distinct labels, and each row's or each heading's index among them, or -1."""
    distinct = {label: n for n, label in enumerate(dict.fromkeys(filter(None, labels)))}
    places = np.array([-1 if each is None else distinct[each] for each in labels], dtype=np.int64)
    return list(distinct), places[column.codes, None] if column else places[None, :]


def _numbers(table: Selection, columns: list[SelectedColumn]) -> tuple[Floats, Mask, str]:
    """Returns the values as (rows, columns), a mask of unreadable cells, and one flagged cell."""
    plain, flagged = [], ""
    for column in columns:
        cells = list(column.cells)
        for code, cell in enumerate(cells):
            if isinstance(cell, str) and not cell[-1:].isdigit():
                if _NO_VALUE.fullmatch(plain_text(cell)):
                    cells[code] = ""
                elif match := _FLAGGED.fullmatch(cell):
                    cells[code], flagged = match[1], flagged or cell
        plain.append(replace(column, heading="", cells=cells))
    sheet = table.sheet(plain)
    values = parse_numbers(sheet, table.source.decimal)[1:]
    return values, np.isnan(values) & sheet.filled[1:], flagged


def _periods(
    table: Selection,
    column: SelectedColumn | None,
    roles: Roles,
    has_value: Mask,
    calendar: Calendar,
    notes: list[str],
) -> list[AgeGroup | None]:
    """Returns the periods of each of a column's distinct cells, or None for a cell to pass over."""
    texts = list(map(date_text, _labels(column, roles)))
    if column is not None:
        is_wrong = np.array([not is_date(text) for text in texts])[column.codes]
        for row in np.flatnonzero(is_wrong & has_value.any(axis=1))[:1].tolist():
            text = texts[column.codes[row]]
            raise InputError(
                f"{table.name}, {table.place(row, column)}:"
                f" {f'{text!r} is not a period' if text else 'The period is missing'}. Periods are"
                " written 3, 2025, 2025Q1 or as dates."
            )
    # Where borders changed, the HMD counts the people within the old ones and within the new.
    changed = [text[:-1] for text in texts if text.endswith("+") and f"{text[:-1]}-" in texts]
    if changed:
        notes.append(
            f"The territory changed in {listing(changed)}. The rows marked + are used, which count"
            " the people within the new borders."
        )
    ends: dict[int, tuple[str, str]] = {}
    for code, text in enumerate(texts):
        if is_date(text) and not (text.endswith("-") and text[:-1] in changed):
            years = read_group(text) if re.fullmatch(r"\d{4} ?- ?\d{4}", text) else None
            single = text.rstrip("+-")
            ends[code] = (str(years.low), str(years.high)) if years else (single, single)
    dates = list(dict.fromkeys(date for pair in ends.values() for date in pair))
    numbers = read_periods(dates, calendar, lambda message, _: table.error(message))
    number = dict(zip(dates, numbers, strict=True))
    return [
        AgeGroup(number[ends[code][0]], number[ends[code][1]]) if code in ends else None
        for code in range(len(texts))
    ]


def _mark_repeats(
    table: Selection,
    roles: Roles,
    entries: tuple[Ints, Ints, Ints],
    cells: Cells,
    reasons: list[str],
) -> None:
    """Takes the value from each place that several cells fill, and gives the reason.

    `entries` has the row, the column of values and the place in `cells` of each cell in use.
    """
    rows, columns, targets = entries
    order = np.argsort(targets, kind="stable")
    repeated, starts, counts = np.unique(targets[order], return_index=True, return_counts=True)
    advice = None
    for target, start, count in np.array([repeated, starts, counts]).T[counts > 1].tolist():
        same = order[start : start + count]
        advice = _advice_on_where(roles, rows[same]) if advice is None else advice
        one, other = (table.place(rows[n], roles.values[columns[n]]) for n in same[:2])
        places = f"twice: in {one}, and in {other}"
        if count > 2:
            places = f"{count:,} times: in {one}, in {other}, and in {count - 2:,} more"
        cells.values.flat[target], cells.faults.flat[target] = np.nan, len(reasons)
        reasons.append(f"It stands {places}.{advice}")


def _advice_on_where(roles: Roles, rows: Ints) -> str:
    """Returns advice on choosing among rows that give one value, from the columns that differ."""
    differing = [
        column
        for column in roles.others
        if column.heading and len(set(column.codes[rows].tolist())) > 1
        if all(read_group(c) or is_date(c) or not looks_numeric(c) for c in column.cells[:1000])
        if len(column.cells) <= max(2 * len(rows), len(column.codes) // 4)
    ]
    if not differing:
        is_unnamed = any(not each.heading and each.position == 0 for each in roles.others)
        is_open = is_unnamed and roles.may_have_periods and not roles.periods
        return " If the first column, or the index, holds periods, name it 'period'." * is_open
    # Names are offered before codes, and a column only if those before it leave a choice.
    differing.sort(key=lambda c: _rank(c, rows[0]))
    parts, keys = [], []
    for column in differing:
        words = [cell_text(column.cells[n]) for n in dict.fromkeys(column.codes[rows].tolist())]
        if len(words) > 1 and words[0]:
            parts.append(f"{column.heading} ({listing(words, 6)})")
            keys.append(f"{quoted(column.heading)}: {quoted(words[0])}")
            rows = rows[column.codes[rows] == column.codes[rows[0]]]
    advice = (
        f" The rows differ in {' and '.join(parts)}. Choose among them with 'where', as in"
        f" 'where: {{{', '.join(keys)}}}'."
    )
    if roles.may_have_periods and not roles.periods:
        for column in [column for column in differing if all(map(is_date, column.cells))][:1]:
            advice += f" Or name the periods, as in 'period: {quoted(column.heading)}'."
    return advice


def _rank(column: SelectedColumn, row: int) -> tuple[bool, int]:
    """Returns a key that puts columns of long names first, and then those with few numbers."""
    cell = column.cell(row)
    return (True, len(column.cells)) if looks_numeric(cell) else (False, -len(cell_text(cell)))
