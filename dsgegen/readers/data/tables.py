"""Finds the table in a sheet: below any titles, with periods down the side or across the top."""

from dataclasses import dataclass

import numpy as np

from dsgegen.readers.data.cells import Placed, is_period, spelt
from dsgegen.readers.data.sheets import Cell, Place, Sheet


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    is_across: bool
    """Whether each period has a column, and each series a row."""
    periods: list[Placed]
    headings: list[Placed]
    footnotes: list[str]

    def place(self, heading: Placed, period: int) -> Place:
        """Of the cell for a heading and the period of that number in `periods`."""
        row, column = (heading, self.periods[period])[:: 1 if self.is_across else -1]
        return row[1][0], column[1][1]


def find_table(sheet: Sheet) -> Table | None:
    """None if nothing in the sheet looks like a table."""
    lines, filled = sheet.lines(), sheet.filled
    for top, line in enumerate(lines[:-1]):
        below = np.flatnonzero(filled[lines[top + 1]])
        side = int(below[0])
        first = sheet.cell(lines[top + 1], side)
        headings = (side + 1 + np.flatnonzero(filled[line, side + 1 :])).tolist()
        if not headings or (len(below) < 2 and not is_period(first)):
            continue
        is_across = all(is_period(sheet.cell(line, column)) for column in headings)
        if is_across == is_period(first) or (is_across and _is_figure(first)):
            continue
        rows, footnotes = lines[top:], list[str]()
        for row, column in np.argwhere(filled[rows, :side])[:1].tolist():
            cell, place = _placed(sheet, rows[row], column)
            raise sheet.error(f"'{spelt(cell)}' stands left of the table.", place)
        while (
            len(rows) > 2 and filled[rows[-1]].sum() == 1 and _is_prose(sheet.cell(rows[-1], side))
        ):
            footnotes.insert(0, spelt(sheet.cell(rows.pop(), side)))
        columns = (side + 1 + np.flatnonzero(filled[rows, side + 1 :].any(axis=0))).tolist()
        down = [_placed(sheet, row, side) for row in rows[1:]]
        across = [_placed(sheet, line, column) for column in columns]
        periods, names = (across, down) if is_across else (down, across)
        return _checked(Table(sheet, is_across, periods, names, footnotes))
    return None


def _checked(table: Table) -> Table:
    sheet = table.sheet
    for cell, place in table.periods:
        if not is_period(cell):
            problem = f"'{spelt(cell)}' is not a period" if cell != "" else "The period is missing"
            raise sheet.error(f"{problem}. Periods are written 3, 2025, 2025Q1 or as dates.", place)
    for heading in (heading for heading in table.headings if heading[0] == ""):
        places = (table.place(heading, period) for period in range(len(table.periods)))
        place = next(place for place in places if sheet.filled[place])
        hint = " Are decimal commas splitting numbers?" if sheet.separator == "," else ""
        raise sheet.error(f"'{spelt(sheet.cell(*place))}' has no heading.{hint}", place)
    return table


def _placed(sheet: Sheet, row: int, column: int) -> Placed:
    return sheet.cell(row, column), (row, column)


def _is_figure(cell: Cell) -> bool:
    return spelt(cell).lstrip("-+.,")[:1].isdigit()


def _is_prose(cell: Cell) -> bool:
    """A footnote has several words. One word may be a series whose cells are empty."""
    return not is_period(cell) and " " in spelt(cell)
