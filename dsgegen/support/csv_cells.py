"""Text in the cells of a CSV file, which a spreadsheet must not take for a formula."""

import re
from collections.abc import Iterable

# A number such as -1 is harmless. Apostrophes count, so that reading can undo the marking exactly.
_FORMULA = re.compile(r"(?![-+][0-9]*\.?[0-9]+\Z)'*\s*[-+=@]")
# Spreadsheets in many countries part cells at semicolons.
_NEEDS_QUOTES = re.compile(r'[,;"\t\n\r]')


def csv_line(cells: Iterable[object]) -> str:
    """Without its line break. Text that starts as a formula does gets an apostrophe before it."""
    return ",".join(map(_written, cells))


def _written(cell: object) -> str:
    if not isinstance(cell, str):
        return "" if cell is None else str(cell)
    text = f"'{cell}" if _FORMULA.match(cell) else cell
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text


def unmarked(text: str) -> str:
    """A cell's text as it was before `csv_line` wrote it."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text, 1) else text
