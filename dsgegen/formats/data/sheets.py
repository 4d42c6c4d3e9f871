"""The filled part of a sheet: its numbers as an array, and its text on request."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dsgegen.formats.data.scanning import EMPTY, NUMBER, TEXT
from dsgegen.support.arrays import Floats, Ints, Mask
from dsgegen.support.errors import InputError
from dsgegen.support.memory import require_memory

Cell = str | float
"""A workbook's number is a float, and owes nothing to anyone's decimal sign."""
Place = tuple[int, int]
"""A row and a column of a sheet's arrays."""

Kinds = NDArray[np.uint8]

UNCOMPUTED = "=…"
"""The text of a workbook's formula that has no stored value."""
_COMMENT = re.compile(r"#(?!(?:\S+[!?]|\w/\w|NV)$)")
"""Not a spreadsheet's error value, such as #REF! or #N/A, in any of its languages."""


@dataclass(frozen=True)
class Sheet:
    name: str
    separator: str
    kinds: Kinds
    numbers: Floats
    """NaN for a cell that is empty or holds text."""
    cell: Callable[[int, int], Cell]
    rows: Ints
    """Where each row of the arrays stands in the file, which may have empty ones between."""
    columns: Ints

    @cached_property
    def filled(self) -> Mask:
        return self.kinds != EMPTY

    def lines(self) -> list[int]:
        """The rows that hold something other than a comment."""
        lines = np.flatnonzero(self.filled.any(axis=1)).tolist()
        if not lines or self.columns[0] != 0:
            return lines
        is_text = (self.kinds[:, 0] == TEXT).tolist()
        return [r for r in lines if not (is_text[r] and _COMMENT.match(str(self.cell(r, 0))))]

    def error(self, message: str, place: Place | None = None) -> InputError:
        if place is None:
            return InputError(f"{self.name}: {message}")
        if self.cell(*place) == UNCOMPUTED:
            message = "This formula has no stored value. Save the workbook from a spreadsheet."
        row, column = self.rows[place[0]] + 1, self.column_name(place[1])
        return InputError(f"{self.name}, row {row}, {column}: {message}")

    def column_name(self, column: int) -> str:
        return f"column {_letters(self.columns[column])}"


def blank_numbers(name: str, shape: tuple[int, int]) -> Floats:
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
    """A sheet whose source tells numbers from text, as a workbook or a DataFrame does."""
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


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
