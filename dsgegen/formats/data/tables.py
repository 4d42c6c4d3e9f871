"""Finds the table in a sheet: below any titles, with periods down the side or across the top."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dsgegen.formats.data.cells import Placed, is_figure, is_period, spelt
from dsgegen.formats.data.columns import holds_remarks, labels_rows, period_column
from dsgegen.formats.data.sheets import Cell, Place, Sheet
from dsgegen.support.errors import listing


@dataclass(frozen=True)
class SheetTable:
    sheet: Sheet
    is_across: bool
    """Whether each period has a column, and each series a row."""
    periods: list[Placed]
    headings: list[Placed]
    footnotes: list[str]
    remarks: list[str]
    """The headings of columns of words, which are passed over."""
    corner: Placed
    """The heading of the column of periods, or of series if the periods run across."""

    def place(self, heading: Placed, period: int) -> Place:
        """Of the cell for a heading and the period of that number in `periods`."""
        row, column = (heading, self.periods[period])[:: 1 if self.is_across else -1]
        return row[1][0], column[1][1]


def find_table(sheet: Sheet, is_series: Callable[[str], bool]) -> SheetTable | None:
    """None if nothing in the sheet looks like a table. `is_series` tells a heading that is read."""
    lines, filled = sheet.lines(), sheet.filled
    for top, line in enumerate(lines[:-1]):
        below = np.flatnonzero(filled[lines[top + 1]])
        left, rows = int(below[0]), lines[top:]
        side = period_column(sheet, rows, left, is_series)
        first = sheet.cell(rows[1], side)
        headed = [c for c in np.flatnonzero(filled[line]).tolist() if c != side]
        headings = [c for c in headed if c >= left or is_series(spelt(sheet.cell(line, c)))]
        if not headings or (len(below) < 2 and not is_period(first)):
            continue
        if _holds_data(sheet, line, headings, is_series):
            continue
        is_across = _are_periods(sheet, rows, headings, is_period(first))
        if is_across == is_period(first) or (is_across and is_figure(first)):
            continue
        for row, column in np.argwhere(filled[rows, :left] & ~filled[line, :left])[:1].tolist():
            cell, place = _placed(sheet, rows[row], column)
            raise sheet.error(f"'{spelt(cell)}' stands left of the table.", place)
        footnotes = list[str]()
        while (
            len(rows) > 2 and filled[rows[-1]].sum() == 1 and _is_prose(sheet.cell(rows[-1], left))
        ):
            footnotes.insert(0, spelt(sheet.cell(rows.pop(), left)))
        columns = [c for c in np.flatnonzero(filled[rows].any(axis=0)).tolist() if c != side]
        down = [_placed(sheet, row, side) for row in rows[1:]]
        across, remarks = list[Placed](), list[str]()
        for column in columns:
            word = spelt(heading := sheet.cell(line, column))
            is_read = is_period(heading) if is_across else is_series(word)
            if not is_read and column == left and labels_rows(sheet, rows, column):
                continue
            if not is_read and holds_remarks(sheet, rows[1:], column):
                remarks.append(word or sheet.column_name(column))
            else:
                across.append((heading, (line, column)))
        periods, names = (across, down) if is_across else (down, across)
        corner = _placed(sheet, line, side)
        return _checked(SheetTable(sheet, is_across, periods, names, footnotes, remarks, corner))
    return None


def _holds_data(
    sheet: Sheet, row: int, columns: list[int], is_series: Callable[[str], bool]
) -> bool:
    """Whether the row has fractions there, and names no series, so that it is none of headings."""
    has_fractions = (sheet.numbers[row, columns] % 1 > 0).any()
    return bool(has_fractions) and not any(is_series(spelt(sheet.cell(row, c))) for c in columns)


def _are_periods(sheet: Sheet, rows: list[int], columns: list[int], strictly: bool) -> bool:
    """Whether the columns' headings are. Unless `strictly`, some columns may hold remarks."""
    others = (column for column in columns if not is_period(sheet.cell(rows[0], column)))
    return all(not strictly and holds_remarks(sheet, rows[1:], c) for c in others) and any(
        is_period(sheet.cell(rows[0], column)) for column in columns
    )


def _checked(table: SheetTable) -> SheetTable:
    sheet = table.sheet
    for cell, place in table.periods:
        if not is_period(cell):
            problem = f"'{spelt(cell)}' is not a period" if cell != "" else "The period is missing"
            raise sheet.error(f"{problem}. Periods are written 3, 2025, 2025Q1 or as dates.", place)
    if not table.headings:
        raise sheet.error(f"The table has no numbers, only words under {listing(table.remarks)}.")
    for heading in (heading for heading in table.headings if heading[0] == ""):
        places = (table.place(heading, period) for period in range(len(table.periods)))
        place = next(place for place in places if sheet.filled[place])
        hint = " Are decimal commas splitting numbers?" if sheet.separator == "," else ""
        raise sheet.error(f"'{spelt(sheet.cell(*place))}' has no heading.{hint}", place)
    return table


def _placed(sheet: Sheet, row: int, column: int) -> Placed:
    return sheet.cell(row, column), (row, column)


def _is_prose(cell: Cell) -> bool:
    """A footnote has several words. One word may be a series whose cells are empty."""
    return not is_period(cell) and " " in spelt(cell)
