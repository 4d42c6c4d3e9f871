"""The grid of cells that CSV files, workbooks and DataFrames are all read into."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dsgegen.formats.data.scanning import EMPTY, NUMBER, TEXT
from dsgegen.support.arrays import Floats, Ints, Mask
from dsgegen.support.errors import InputError
from dsgegen.support.memory import require_memory

Cell = str | float
"""A cell's content. A workbook's numbers are floats, so no decimal sign applies to them."""
Place = tuple[int, int]
"""A cell's row and column in the arrays of a `Sheet`."""
Row = tuple[int, Sequence[Cell]]
"""A row's number in its file, from 0, and its cells as they were written."""

Kinds = NDArray[np.uint8]

UNCOMPUTED = "=…"
"""The placeholder for a workbook's formula that has no stored value."""
COMMENT = re.compile(r"#(?!(?:\S+[!?]|\w/\w|NV)$)")
"""Matches the `#` of a comment, but not spreadsheet errors (#REF!, #N/A) in any language."""


@dataclass(frozen=True)
class Sheet:
    """The filled part of a grid of cells, with its numbers in an array and its text on demand."""

    name: str
    """What error messages call the sheet: its file, and its title if it is in a workbook."""
    separator: str
    """The CSV separator, from which the default decimal sign follows. Empty for a workbook."""
    kinds: Kinds
    """The kind of each cell, as defined in `scanning.py`, with shape (rows, columns)."""
    numbers: Floats
    """The value of each cell, or NaN if the cell is empty or holds text."""
    cell: Callable[[int, int], Cell]
    """A function that returns the content at a row and a column, or "" for an empty cell."""
    rows: Ints
    """The file's row number, from 0, for each row of the arrays, which may omit empty rows."""
    columns: Ints
    """The file's column number, from 0, for each column of the arrays."""

    @cached_property
    def filled(self) -> Mask:
        """The mask of non-empty cells."""
        return self.kinds != EMPTY

    def content_rows(self) -> list[int]:
        """Returns the indices of the rows that are neither empty nor `#` comments."""
        content_rows = np.flatnonzero(self.filled.any(axis=1)).tolist()
        if not content_rows or self.columns[0] != 0:
            return content_rows
        is_text = (self.kinds[:, 0] == TEXT).tolist()
        return [r for r in content_rows if not (is_text[r] and COMMENT.match(str(self.cell(r, 0))))]

    def error(self, message: str, place: Place | None = None) -> InputError:
        """Returns an `InputError` that names the sheet and, given `place`, the row and column."""
        if place is None:
            return InputError(f"{self.name}: {message}")
        if self.cell(*place) == UNCOMPUTED:
            message = "This formula has no stored value. Save the workbook from a spreadsheet."
        row, column = self.rows[place[0]] + 1, self.column_name(place[1])
        return InputError(f"{self.name}, row {row}, {column}: {message}")

    def column_name(self, column: int) -> str:
        """Returns a column's name as a spreadsheet shows it, such as `column AB`."""
        return f"column {column_letters(self.columns[column])}"


def blank_numbers(name: str, shape: tuple[int, int]) -> Floats:
    """Allocates an array of NaN for a sheet, after checking that there is enough memory."""
    job = f"{name}, with {shape[0]:,} rows and {shape[1]:,} columns,"
    require_memory(10 * shape[0] * shape[1], job, "Delete what lies outside its table.")
    return np.full(shape, np.nan)


def typed_sheet(
    name: str,
    separator: str,
    numbers: Floats,
    texts: Mapping[Place, str],
    rows: Ints,
    columns: Ints,
) -> Sheet:
    """Builds a `Sheet` from a workbook or DataFrame, which distinguishes numbers from text."""
    kinds = np.isfinite(numbers).astype(np.uint8)
    kinds[np.isinf(numbers)] = TEXT
    for place, text in texts.items():
        kinds[place] = TEXT if text else EMPTY

    def cell(row: int, column: int) -> Cell:
        if (text := texts.get((row, column))) is not None:
            return text
        kind, number = kinds[row, column], numbers[row, column].item()
        return number if kind == NUMBER else repr(number) if kind == TEXT else ""

    return Sheet(name, separator, kinds, numbers, cell, rows, columns)


def column_letters(column: int) -> str:
    """Returns the letters of a column that is numbered from 0, as a spreadsheet shows them."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
