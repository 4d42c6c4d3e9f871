"""Fits tables and listings to the width of a page."""

import math
import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from dsgegen.reports.content import InlineCode, Numeral, ReportTable, TableColumn, TableRow, Text
from dsgegen.reports.maths.boxes import Box
from dsgegen.reports.maths.widths import fitted, text_width, width

TEXT_WIDTH = 470.0
"""In points: A4, less the margins."""
_GAP, _WIDEST_GAP = 0.85, 1.8
"""Between columns. It and the widths below are in the ems of the table's own type."""
_EMS = {9.0: 9.25, 8.0: 8.5}
"""For each size of type, its em in points: TeX draws small type wider."""
_SMALL_MATHS = 1.08
"""Its scripts are wider still."""
_WIDEST = {"symbol": 12.0, "name": 14.0, "number": 10.0, "prose": 14.0}
_NARROWEST_PROSE = 9.0
_MOST_UNBROKEN = 24
_WIDEST_WORD, _LONGEST_LINE = 19.0, 96
_MAY_BREAK = "\u200b"


class TablePart(NamedTuple):
    """As many of a table's columns as fit across a page."""

    columns: Sequence[TableColumn]
    widths: Sequence[float | None]
    """Of those columns whose text must wrap, as shares of the line."""
    rows: Sequence[Sequence[Text]]
    size: float
    """Of the type, in points."""
    gap: float

    @property
    def is_short(self) -> bool:
        """Whether to keep it on one page."""
        lines = sum(max(map(self._lines, row, self.widths)) for row in self.rows)
        return lines <= _MOST_UNBROKEN

    def _lines(self, text: Text, share: float | None) -> int:
        return math.ceil(_width(text) * self.size / (share * TEXT_WIDTH)) if share else 1


def parts(table: ReportTable) -> list[TablePart]:
    """Each part starts with the columns that say what a row is."""
    rows = [row for row in table.rows if not row.is_spare]
    kept = (place for place, column in enumerate(table.columns) if not column.is_spare)
    columns, cells = zip(*(_column(table, rows, place) for place in kept), strict=True)
    natural = [
        max(map(_width, (column.heading, *texts)))
        for column, texts in zip(columns, cells, strict=True)
    ]
    least = [min(w, _WIDEST[c.kind]) + _GAP for w, c in zip(natural, columns, strict=True)]
    size = next((size for size, em in _EMS.items() if sum(least) * em <= TEXT_WIDTH), min(_EMS))
    room, found = TEXT_WIDTH / _EMS[size] + _GAP, []  # the last column has no gap after it
    if sum(least) > room:  # narrow descriptions are better than a table in parts
        pairs = zip(least, columns, strict=True)
        least = [min(w, _NARROWEST_PROSE) if c.kind == "prose" else w for w, c in pairs]
    for places in _runs(columns, least, room):
        spare = room - sum(least[place] for place in places)
        widths: list[float | None] = []
        texts = []
        for place in places:
            allowed = least[place] - _GAP + (max(spare, 0) if columns[place].kind == "prose" else 0)
            widths.append(allowed / (room - _GAP) if natural[place] > allowed + 1e-9 else None)
            texts.append(
                [_wrappable(cell, allowed) if widths[-1] else cell for cell in cells[place]]
            )
        shown = list(zip(*texts, strict=True))
        unused = room - sum(natural[place] for place in places)
        gap = _GAP if any(widths) else min(max(unused / len(places), _GAP), _WIDEST_GAP)
        found.append(TablePart([columns[place] for place in places], widths, shown, size, gap))
    return found


def pieces(text: str) -> list[str]:
    """The text on one line, cut only within words so long that a line may have to end in them."""
    return _breakable(text.replace("\n", " "), _WIDEST_WORD, text_width).split(_MAY_BREAK)


def wrapped(text: str) -> str:
    wrapper = textwrap.TextWrapper(_LONGEST_LINE, break_on_hyphens=False)
    return "\n".join(map(wrapper.fill, text.split("\n")))


def _column(
    table: ReportTable, rows: Sequence[TableRow], place: int
) -> tuple[TableColumn, list[Text]]:
    column = table.columns[place]

    def within(text: Text) -> Text:
        return fitted(text, _WIDEST[column.kind] / _SMALL_MATHS) if isinstance(text, Box) else text

    return column._replace(heading=within(column.heading)), [within(r.cells[place]) for r in rows]


def _wrappable(cell: Text, room: float) -> Text:
    if isinstance(cell, InlineCode):
        return InlineCode(_breakable(cell.text, room - 1, lambda word: _width(InlineCode(word))))
    return _breakable(cell, room - 1, text_width) if isinstance(cell, str) else cell


def _breakable(text: str, room: float, measure: Callable[[str], float]) -> str:
    def cut(match: re.Match[str]) -> str:
        word = match[0]
        return _MAY_BREAK.join(re.findall(".{1,4}", word)) if measure(word) > room else word

    return re.sub(rf"[^\s{_MAY_BREAK}]{{9,}}", cut, text)


def _runs(
    columns: Sequence[TableColumn], widths: Sequence[float], room: float
) -> Iterator[list[int]]:
    """The columns of each part. The parts are about equally wide."""
    stub = next((p for p, column in enumerate(columns) if column.kind == "number"), len(columns))
    others, free = list(range(stub, len(columns))), room - sum(widths[:stub])
    runs = [others]
    for count in range(1, len(others) + 1):
        length = -(-len(others) // count)
        runs = [others[start : start + length] for start in range(0, len(others), length)]
        if all(sum(widths[place] for place in run) <= free for run in runs):
            break
    return ([*range(stub), *run] for run in runs)


def _width(text: Text) -> float:
    match text:
        case str():
            return text_width(text)
        case InlineCode():
            return 0.54 * len(text.text)
        case Numeral():
            return text_width(text.text.replace("-", "−").replace("e", "×0"))  # as TeX has it
        case tuple():
            return sum(map(_width, text))
    return _SMALL_MATHS * width(text)
