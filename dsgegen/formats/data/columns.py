"""Classifies a table's columns as periods, row numbers or remarks."""

import re
from collections.abc import Callable

import numpy as np

from dsgegen.formats.data.cells import YEARS, cell_text, is_period, looks_numeric, plain_text
from dsgegen.formats.data.sheets import Sheet
from dsgegen.language.spec.calendar import Date

_PERIOD_HEADING = re.compile(r"(?i)(year|quarter|period|date)s?|time|time.period|t")
_ROW_LABELS = re.compile(r"(?i)|index|unnamed: 0")
"""The headings, possibly empty, that pandas and R write above a column of row numbers."""
_TWO_LETTERS = re.compile(r"[^\W\d].*[^\W\d]")


def is_period_heading(word: str) -> bool:
    """Returns whether a heading, such as `year` or `date`, announces a column of periods."""
    return bool(_PERIOD_HEADING.fullmatch(word))


def is_row_index(sheet: Sheet, rows: list[int], column: int) -> bool:
    """Returns whether a column looks like the row numbers that pandas and R write.

    `rows[0]` is the row of headings.
    """
    is_unnamed = _ROW_LABELS.fullmatch(cell_text(sheet.cell(rows[0], column)))
    return bool(is_unnamed and (sheet.numbers[rows[1:], column] % 1 == 0).all())


def find_period_column(
    sheet: Sheet, rows: list[int], left: int, is_series: Callable[[str], bool]
) -> int:
    """Returns the index of the column most likely to hold a table's periods.

    The order of preference is: the leftmost column, `left`, if its heading or its dates mark it as
    periods; another column headed `year`, `period` or the like; `left`, unless it is a row index
    from 0; the only other column of dates or of 1, 2, 3, ...; and `left` by default. `rows[0]` is
    the row of headings.
    """
    head, first = rows[:2]

    def heading(column: int) -> str:
        return cell_text(sheet.cell(head, column))

    def dates(column: int) -> list[str]:
        return [
            plain_text(sheet.cell(row, column)) for row in rows[1:] if sheet.filled[row, column]
        ]

    is_possible = is_period(sheet.cell(first, left)) and not is_series(heading(left))
    if is_possible and (is_period_heading(heading(left)) or are_dates(dates(left))):
        return left
    others = [
        column
        for column in np.flatnonzero(sheet.filled[head] & sheet.filled[first]).tolist()
        if column != left and not (is_series(word := heading(column)) or is_period(word))
        if is_period(sheet.cell(first, column))
    ]
    if headed := [column for column in others if is_period_heading(heading(column))]:
        return headed[0]
    if is_possible and not (is_row_index(sheet, rows, left) and _counts_from(0, dates(left))):
        return left
    found = [c for c in others if are_dates(dates(c)) or _counts_from(1, dates(c))]
    return found[0] if len(found) == 1 else left


def are_dates(cells: list[str]) -> bool:
    """Returns whether all the cells are years, quarters or dates, and not one value repeated."""
    dates = (Date.read(cell) for cell in cells)
    is_count = (date and not date.is_quarter and date.count not in YEARS for date in dates)
    return all(map(is_period, cells)) and not any(is_count) and len(set(cells)) > (len(cells) > 1)


def _counts_from(first: int, cells: list[str]) -> bool:
    return all(Date.read(cell) == Date(count) for count, cell in enumerate(cells, start=first))


def holds_remarks(sheet: Sheet, rows: list[int], column: int) -> bool:
    """Returns whether a column holds only words, and no numbers. `2021 census` counts as words."""
    cells = (sheet.cell(row, column) for row in rows if sheet.filled[row, column])
    return all(not looks_numeric(cell) or _TWO_LETTERS.search(cell_text(cell)) for cell in cells)
