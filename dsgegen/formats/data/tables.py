"""Locates the table in a sheet: below any titles, with periods down the side or across the top."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dsgegen.formats.data.cells import PlacedCell, cell_text, is_period, looks_numeric
from dsgegen.formats.data.columns import find_period_column, holds_remarks, is_row_index
from dsgegen.formats.data.sheets import Cell, Place, Sheet
from dsgegen.support.errors import listing


@dataclass(frozen=True)
class SheetTable:
    """The layout of a table in a sheet: the cells that hold its periods and its series' names."""

    sheet: Sheet
    is_across: bool
    """Whether each period has a column, and each series a row."""
    periods: list[PlacedCell]
    headings: list[PlacedCell]
    """The cells that name the series, whichever way the table runs."""
    footnotes: list[str]
    """The lines of prose below the table, which are skipped."""
    remarks: list[str]
    """The headings of the columns that hold only words, which are skipped."""
    corner: PlacedCell
    """The heading above the column of periods, or above the series' names if `is_across`."""

    def place(self, heading: PlacedCell, period: int) -> Place:
        """Returns the row and column of a series' value in the period `self.periods[period]`."""
        row, column = (heading, self.periods[period])[:: 1 if self.is_across else -1]
        return row[1][0], column[1][1]


def find_table(sheet: Sheet, is_series: Callable[[str], bool]) -> SheetTable | None:
    """Returns the layout of the first table in a sheet, or None if nothing looks like a table.

    Each row in turn is tried as the row of headings. `is_series` returns whether a heading names a
    series that should be read.
    """
    content_rows, filled = sheet.content_rows(), sheet.filled
    for top, line in enumerate(content_rows[:-1]):
        below = np.flatnonzero(filled[content_rows[top + 1]])
        left, rows = int(below[0]), content_rows[top:]
        side = find_period_column(sheet, rows, left, is_series)
        first = sheet.cell(rows[1], side)
        headed = [c for c in np.flatnonzero(filled[line]).tolist() if c != side]
        headings = [c for c in headed if c >= left or is_series(cell_text(sheet.cell(line, c)))]
        if not headings or (len(below) < 2 and not is_period(first)):
            continue
        if _holds_data(sheet, line, headings, is_series):
            continue
        is_across = _are_periods(sheet, rows, headings, is_period(first))
        if is_across == is_period(first) or (is_across and looks_numeric(first)):
            continue
        for row, column in np.argwhere(filled[rows, :left] & ~filled[line, :left])[:1].tolist():
            cell, place = _placed(sheet, rows[row], column)
            raise sheet.error(f"'{cell_text(cell)}' stands left of the table.", place)
        footnotes = list[str]()
        while (
            len(rows) > 2 and filled[rows[-1]].sum() == 1 and _is_prose(sheet.cell(rows[-1], left))
        ):
            footnotes.insert(0, cell_text(sheet.cell(rows.pop(), left)))
        columns = [c for c in np.flatnonzero(filled[rows].any(axis=0)).tolist() if c != side]
        down = [_placed(sheet, row, side) for row in rows[1:]]
        across, remarks = list[PlacedCell](), list[str]()
        for column in columns:
            word = cell_text(heading := sheet.cell(line, column))
            is_read = is_period(heading) if is_across else is_series(word)
            if not is_read and column == left and is_row_index(sheet, rows, column):
                continue
            if not is_read and holds_remarks(sheet, rows[1:], column):
                remarks.append(word or sheet.column_name(column))
            else:
                across.append((heading, (line, column)))
        periods, names = (across, down) if is_across else (down, across)
        corner = _placed(sheet, line, side)
        return _check_table(
            SheetTable(sheet, is_across, periods, names, footnotes, remarks, corner)
        )
    return None


def _holds_data(
    sheet: Sheet, row: int, columns: list[int], is_series: Callable[[str], bool]
) -> bool:
    """Returns whether a row is data and not headings: it has fractions, and names no series."""
    has_fractions = (sheet.numbers[row, columns] % 1 > 0).any()
    return bool(has_fractions) and not any(
        is_series(cell_text(sheet.cell(row, c))) for c in columns
    )


def _are_periods(sheet: Sheet, rows: list[int], columns: list[int], strictly: bool) -> bool:
    """Returns whether the columns are headed by periods, ignoring remarks unless `strictly`."""
    others = (column for column in columns if not is_period(sheet.cell(rows[0], column)))
    return all(not strictly and holds_remarks(sheet, rows[1:], c) for c in others) and any(
        is_period(sheet.cell(rows[0], column)) for column in columns
    )


def _check_table(table: SheetTable) -> SheetTable:
    """Returns `table` after checking that its periods are valid and its series have headings."""
    sheet = table.sheet
    for cell, place in table.periods:
        if not is_period(cell):
            problem = (
                f"'{cell_text(cell)}' is not a period" if cell != "" else "The period is missing"
            )
            raise sheet.error(f"{problem}. Periods are written 3, 2025, 2025Q1 or as dates.", place)
    if not table.headings:
        raise sheet.error(f"The table has no numbers, only words under {listing(table.remarks)}.")
    for heading in (heading for heading in table.headings if heading[0] == ""):
        places = (table.place(heading, period) for period in range(len(table.periods)))
        place = next(place for place in places if sheet.filled[place])
        hint = " Are decimal commas splitting numbers?" if sheet.separator == "," else ""
        raise sheet.error(f"'{cell_text(sheet.cell(*place))}' has no heading.{hint}", place)
    return table


def _placed(sheet: Sheet, row: int, column: int) -> PlacedCell:
    return sheet.cell(row, column), (row, column)


def _is_prose(cell: Cell) -> bool:
    """Returns whether a cell has several words. A single word may name a series without values."""
    return not is_period(cell) and " " in cell_text(cell)
