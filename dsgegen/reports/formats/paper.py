"""Fits tables and listings to the width of a page."""

import math
import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from dsgegen.reports.content import InlineCode, Numeral, ReportTable, TableColumn, TableRow, Text
from dsgegen.reports.maths.boxes import Box
from dsgegen.reports.maths.widths import shrink_to_fit, text_width, width

TEXT_WIDTH = 470.0
"""The width of the text on a page, in points: A4, less the margins."""
_GAP, _WIDEST_GAP = 0.85, 1.8
"""The least and greatest gap between columns. Gaps and widths are in ems of the table's font."""
_EMS = {9.0: 9.25, 8.0: 8.5}
"""The width of an em, in points, for each font size. TeX's small fonts are relatively wide."""
_SMALL_MATHS = 1.08
"""A factor on the width of mathematics in tables, whose small scripts are wider still."""
_WIDEST = {"symbol": 12.0, "name": 14.0, "number": 10.0, "prose": 14.0}
_NARROWEST_PROSE = 9.0
_MOST_UNBROKEN = 24
_WIDEST_WORD, _LONGEST_LINE = 19.0, 96
_MAY_BREAK = "\u200b"


class TablePart(NamedTuple):
    """A run of a table's columns that fits across a page, with its widths and font size."""

    columns: Sequence[TableColumn]
    widths: Sequence[float | None]
    """Each column's width as a share of the line, or None if its text fits without wrapping."""
    rows: Sequence[Sequence[Text]]
    size: float
    """The font size, in points."""
    gap: float
    """The gap between columns, in ems."""

    @property
    def is_short(self) -> bool:
        """Whether the part has few enough lines to be kept on one page."""
        lines = sum(max(map(self._lines, row, self.widths)) for row in self.rows)
        return lines <= _MOST_UNBROKEN

    def _lines(self, text: Text, share: float | None) -> int:
        return math.ceil(_width(text) * self.size / (share * TEXT_WIDTH)) if share else 1


def split_table(table: ReportTable) -> list[TablePart]:
    """Splits a table by columns into parts that fit the page, and chooses their widths and font.

    Each part repeats the leading columns that identify a row. Extra rows and columns are omitted.
    """
    rows = [row for row in table.rows if not row.is_extra]
    kept = (i for i, column in enumerate(table.columns) if not column.is_extra)
    columns, cells = zip(*(_column(table, rows, i) for i in kept), strict=True)
    natural = [
        max(map(_width, (column.heading, *texts)))
        for column, texts in zip(columns, cells, strict=True)
    ]
    least = [
        _least_width(column, texts, w) + _GAP
        for w, column, texts in zip(natural, columns, cells, strict=True)
    ]
    size = next((size for size, em in _EMS.items() if sum(least) * em <= TEXT_WIDTH), min(_EMS))
    room, found = TEXT_WIDTH / _EMS[size] + _GAP, []  # the last column has no gap after it
    if sum(least) > room:  # narrow descriptions are better than a table in parts
        pairs = zip(least, columns, strict=True)
        least = [min(w, _NARROWEST_PROSE) if c.kind == "prose" else w for w, c in pairs]
    for positions in _column_groups(columns, least, room):
        slack = room - sum(least[i] for i in positions)
        widths: list[float | None] = []
        texts = []
        for position in positions:
            allowed = (
                least[position] - _GAP + (max(slack, 0) if columns[position].kind == "prose" else 0)
            )
            widths.append(allowed / (room - _GAP) if natural[position] > allowed + 1e-9 else None)
            texts.append(
                [_wrappable(cell, allowed) if widths[-1] else cell for cell in cells[position]]
            )
        shown = list(zip(*texts, strict=True))
        unused = room - sum(natural[i] for i in positions)
        gap = _GAP if any(widths) else min(max(unused / len(positions), _GAP), _WIDEST_GAP)
        found.append(TablePart([columns[i] for i in positions], widths, shown, size, gap))
    return found


def split_long_words(text: str) -> list[str]:
    """Splits text where a line may break inside an overlong word. Newlines become spaces."""
    return _breakable(text.replace("\n", " "), _WIDEST_WORD, text_width).split(_MAY_BREAK)


def wrap_listing(text: str) -> str:
    """Wraps each line of a listing to the number of monospaced characters that fit the page."""
    wrapper = textwrap.TextWrapper(_LONGEST_LINE, break_on_hyphens=False)
    return "\n".join(map(wrapper.fill, text.split("\n")))


def _column(
    table: ReportTable, rows: Sequence[TableRow], position: int
) -> tuple[TableColumn, list[Text]]:
    """Returns one column and its cells, with mathematics that is too wide scaled down."""
    column = table.columns[position]

    def within(text: Text) -> Text:
        return (
            shrink_to_fit(text, _WIDEST[column.kind] / _SMALL_MATHS)
            if isinstance(text, Box)
            else text
        )

    return column._replace(heading=within(column.heading)), [
        within(r.cells[position]) for r in rows
    ]


def _least_width(column: TableColumn, cells: Sequence[Text], natural: float) -> float:
    """Returns the width below which a column's text is not wrapped. Numbers are never wrapped."""
    numbers = map(_width, cells if column.kind == "number" else ())
    return max((min(natural, _WIDEST[column.kind]), *numbers))


def _wrappable(cell: Text, room: float) -> Text:
    """Returns a cell with break points in the words that would overflow its column."""
    if isinstance(cell, InlineCode):
        return InlineCode(_breakable(cell.text, room - 1, lambda word: _width(InlineCode(word))))
    return _breakable(cell, room - 1, text_width) if isinstance(cell, str) else cell


def _breakable(text: str, room: float, measure: Callable[[str], float]) -> str:
    """Inserts a zero-width space after every fourth character of each word wider than `room`."""

    def cut(match: re.Match[str]) -> str:
        word = match[0]
        return _MAY_BREAK.join(re.findall(".{1,4}", word)) if measure(word) > room else word

    return re.sub(rf"[^\s{_MAY_BREAK}]{{9,}}", cut, text)


def _column_groups(
    columns: Sequence[TableColumn], widths: Sequence[float], room: float
) -> Iterator[list[int]]:
    """Yields the column positions of each part: the fewest equal parts that fit."""
    stub = next((p for p, column in enumerate(columns) if column.kind == "number"), len(columns))
    others, free = list(range(stub, len(columns))), room - sum(widths[:stub])
    runs = [others]
    for count in range(1, len(others) + 1):
        length = -(-len(others) // count)
        runs = [others[start : start + length] for start in range(0, len(others), length)]
        if all(sum(widths[i] for i in run) <= free for run in runs):
            break
    return ([*range(stub), *run] for run in runs)


def _width(text: Text) -> float:
    """Estimates the width of a cell, in ems."""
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
