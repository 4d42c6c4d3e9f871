"""Escapes the text in CSV cells, so that a spreadsheet does not take it for a formula."""

import re
from collections.abc import Iterable

# A number such as -1 is harmless. Apostrophes count, so that reading can undo the escaping exactly.
_FORMULA = re.compile(r"(?![-+][0-9]*\.?[0-9]+\Z)'*\s*[-+=@]")
# Spreadsheets in many countries separate cells at semicolons.
_NEEDS_QUOTES = re.compile(r'[,;"\t\n\r]')


def csv_line(cells: Iterable[object]) -> str:
    """Returns `cells` as one line of CSV, without a line break.

    Text that starts like a formula gets an apostrophe before it.
    """
    return ",".join(map(_escaped, cells))


def _escaped(cell: object) -> str:
    if not isinstance(cell, str):
        return "" if cell is None else str(cell)
    text = f"'{cell}" if _FORMULA.match(cell) else cell
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text


def unescaped(text: str) -> str:
    """Returns a cell's text without the apostrophe that `csv_line` puts before a formula."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text
