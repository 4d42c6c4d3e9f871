"""Tells a table's columns apart: periods, labels of rows, and remarks."""

import re
from collections.abc import Callable

import numpy as np

from dsgegen.formats.data.cells import YEARS, is_figure, is_period, plain, spelt
from dsgegen.formats.data.sheets import Sheet
from dsgegen.language.spec.calendar import Date

_PERIOD_HEADING = re.compile(r"(?i)(year|quarter|period|date)s?|time|t")
_ROW_LABELS = re.compile(r"(?i)|index|unnamed: 0")
"""What pandas and R write above the numbers of their rows."""
_TWO_LETTERS = re.compile(r"[^\W\d].*[^\W\d]")


def is_period_heading(word: str) -> bool:
    return bool(_PERIOD_HEADING.fullmatch(word))


def labels_rows(sheet: Sheet, rows: list[int], column: int) -> bool:
    """Whether the column may only number the rows, which start with that of the headings."""
    is_unnamed = _ROW_LABELS.fullmatch(spelt(sheet.cell(rows[0], column)))
    return bool(is_unnamed and (sheet.numbers[rows[1:], column] % 1 == 0).all())


def period_column(
    sheet: Sheet, rows: list[int], left: int, is_series: Callable[[str], bool]
) -> int:
    """The one that is headed so, or the leftmost, or the only one that can hold nothing else.

    `rows` start with that of the headings.
    """
    head, first = rows[:2]

    def heading(column: int) -> str:
        return spelt(sheet.cell(head, column))

    def dates(column: int) -> list[str]:
        return [plain(sheet.cell(row, column)) for row in rows[1:] if sheet.filled[row, column]]

    is_possible = is_period(sheet.cell(first, left)) and not is_series(heading(left))
    if is_possible and (is_period_heading(heading(left)) or _are_dates(dates(left))):
        return left
    others = [
        column
        for column in np.flatnonzero(sheet.filled[head] & sheet.filled[first]).tolist()
        if column != left and not (is_series(word := heading(column)) or is_period(word))
        if is_period(sheet.cell(first, column))
    ]
    if headed := [column for column in others if is_period_heading(heading(column))]:
        return headed[0]
    if is_possible and not (labels_rows(sheet, rows, left) and _counts_from(0, dates(left))):
        return left
    found = [c for c in others if _are_dates(dates(c)) or _counts_from(1, dates(c))]
    return found[0] if len(found) == 1 else left


def _are_dates(cells: list[str]) -> bool:
    """Whether all are years, quarters or days, and not all the same."""
    dates = (Date.read(cell) for cell in cells)
    is_count = (date and not date.is_quarter and date.count not in YEARS for date in dates)
    return all(map(is_period, cells)) and not any(is_count) and len(set(cells)) > (len(cells) > 1)


def _counts_from(first: int, cells: list[str]) -> bool:
    return all(Date.read(cell) == Date(count) for count, cell in enumerate(cells, start=first))


def holds_remarks(sheet: Sheet, rows: list[int], column: int) -> bool:
    """Whether the column holds nothing like a number. `2021 census` is a remark."""
    cells = (sheet.cell(row, column) for row in rows if sheet.filled[row, column])
    return all(not is_figure(cell) or _TWO_LETTERS.search(spelt(cell)) for cell in cells)
