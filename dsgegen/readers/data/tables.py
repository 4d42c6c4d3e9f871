"""Finds the table in a sheet: below any titles, with periods down the side or across the top."""

from dataclasses import dataclass

from dsgegen.readers.data.cells import Placed, is_period, spelt
from dsgegen.readers.data.sheets import Cell, Sheet

Line = list[Placed]


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    periods: Line
    columns: list[tuple[Placed, Line]]
    """Each heading, and the cells that go with the periods."""
    footnotes: list[str]


def find_table(sheet: Sheet) -> Table | None:
    """None if nothing in the sheet looks like a table."""
    width = max(map(len, sheet.rows), default=0)
    lines = [
        [(row[column] if column < len(row) else "", (number, column)) for column in range(width)]
        for number, row in enumerate(sheet.rows)
        if any(cell != "" for cell in row) and not spelt(row[0]).startswith("#")
    ]
    for top, line in enumerate(lines[:-1]):
        below = _filled(lines[top + 1])
        side = below[0][1][1]
        headings = _filled(line[side + 1 :])
        if not headings or (len(below) < 2 and not is_period(below[0][0])):
            continue
        is_across = all(is_period(cell) for cell, _ in headings)
        if is_across == is_period(below[0][0]) or (is_across and _is_figure(below[0][0])):
            continue
        for cell, place in _filled([cell for each in lines[top:] for cell in each[:side]]):
            raise sheet.error(f"'{spelt(cell)}' stands left of the table.", place)
        body, footnotes = [each[side:] for each in lines[top:]], list[str]()
        while len(body) > 2 and len(_filled(body[-1])) == 1 and _is_prose(body[-1][0]):
            footnotes.insert(0, spelt(body.pop()[0][0]))
        if is_across:
            body = [list(column) for column in zip(*body, strict=True) if _filled(list(column))]
        return _table(sheet, body, footnotes)
    return None


def _table(sheet: Sheet, body: list[Line], footnotes: list[str]) -> Table:
    side, *columns = (list(column) for column in zip(*body, strict=True))
    for cell, place in side[1:]:
        if not is_period(cell):
            problem = f"'{spelt(cell)}' is not a period" if cell != "" else "The period is missing"
            raise sheet.error(f"{problem}. Periods are written 3, 2025, 2025Q1 or as dates.", place)
    for heading, *cells in columns:
        for cell, place in _filled(cells) if heading[0] == "" else ():
            hint = " Are decimal commas splitting numbers?" if sheet.separator == "," else ""
            raise sheet.error(f"'{spelt(cell)}' has no heading.{hint}", place)
    named = [(heading, cells) for heading, *cells in columns if heading[0] != ""]
    return Table(sheet, side[1:], named, footnotes)


def _filled(line: Line) -> Line:
    return [placed for placed in line if placed[0] != ""]


def _is_figure(cell: Cell) -> bool:
    return spelt(cell).lstrip("-+.,")[:1].isdigit()


def _is_prose(placed: Placed) -> bool:
    """A footnote has several words. One word may be a series whose cells are empty."""
    return not is_period(placed[0]) and " " in spelt(placed[0])
