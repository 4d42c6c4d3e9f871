"""Reads the numbers in a block of a sheet, inferring whether decimals use a point or a comma."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from dsgegen.formats.data.cells import PlacedCell, plain_text
from dsgegen.formats.data.scanning import TEXT, WITH_COMMA, WITH_POINT
from dsgegen.formats.data.sheets import Cell, Kinds, Place, Sheet
from dsgegen.support.arrays import Floats, Mask
from dsgegen.support.errors import InputError

_KIND_OF = {".": WITH_POINT, ",": WITH_COMMA}
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,][0-9]{3})+")
_NUMERIC_CHARACTERS = re.compile(r"[-+0-9.,eE]+")
_NUMBER = re.compile(r"[-+]?([0-9]+\.?|\.[0-9])[0-9]*([eE][-+]?[0-9]+)?")
_SPACING = re.compile(r"(?<=[0-9])[ '’](?=[0-9]{3}(?![0-9]))| (?=%)")


def read_numbers(
    sheet: Sheet, rows: Sequence[int], columns: Sequence[int], decimal: str | None, axis: int = 1
) -> tuple[Floats, dict[int, InputError]]:
    """Returns the values in the given rows and columns of a sheet, and the errors among them.

    Empty cells are NaN. `decimal` is "point", "comma", or None to infer the sign. The errors are
    the first unreadable cell of each row (`axis` 0) or column (`axis` 1), keyed by its index in the
    block.
    """
    kinds = sheet.kinds[rows].take(columns, axis=1)
    values = sheet.numbers[rows].take(columns, axis=1)
    block = _NumberBlock(sheet, rows, columns, kinds)
    sign = block.sign(decimal)
    errors: dict[int, InputError] = {}
    for at, (cell, place) in block.unparsed(sign):
        if at[axis] not in errors:
            values[at] = value = _parse_number(cell, sign)
            if math.isnan(value):
                errors[at[axis]] = sheet.error(f"'{cell}' is not a number.", place)
    return values, errors


def parse_numbers(sheet: Sheet, decimal: str | None) -> Floats:
    """Returns the value of every cell of a sheet, with NaN for an empty or unreadable one."""
    values, kinds = sheet.numbers.copy(), sheet.kinds
    block = _NumberBlock(sheet, range(len(values)), range(values.shape[1]), kinds)
    sign = block.sign(decimal)
    for at, (cell, _) in block.unparsed(sign):
        values[at] = _parse_number(cell, sign)
    return values


class _NumberBlock:
    """The cells of a sheet that should hold numbers: some rows crossed with some columns."""

    def __init__(
        self, sheet: Sheet, rows: Sequence[int], columns: Sequence[int], kinds: Kinds
    ) -> None:
        self._sheet, self._rows, self._columns, self._kinds = sheet, rows, columns, kinds

    def cells(self, chosen: Mask) -> Iterator[tuple[Place, PlacedCell]]:
        """Yields (position in the block, cell) for the cells that a mask selects, row by row."""
        for row in np.flatnonzero(chosen.any(axis=1)).tolist():
            for column in np.flatnonzero(chosen[row]).tolist():
                place = self._rows[row], self._columns[column]
                yield (row, column), (self._sheet.cell(*place), place)

    def unparsed(self, sign: str) -> Iterator[tuple[Place, PlacedCell]]:
        """Yields the cells that are not plain numbers with the decimal sign `sign`."""
        return self.cells((self._kinds == TEXT) | (self._kinds == _KIND_OF[_other_sign(sign)]))

    def sign(self, decimal: str | None) -> str:
        """Returns the decimal sign that the user named, or else the one that the cells show."""
        return self._inferred_sign() if decimal is None else "." if decimal == "point" else ","

    def _inferred_sign(self) -> str:
        """Infers the decimal sign from the cells, and raises if they conflict or are ambiguous.

        The default is a comma in a file separated by semicolons, and otherwise a point. A cell such
        as `1,250` is ambiguous, since its comma may group thousands.
        """
        sheet, kinds = self._sheet, self._kinds
        usual = "," if sheet.separator == ";" else "."
        certain: dict[str, PlacedCell] = {}
        ambiguous: dict[str, PlacedCell] = {}
        # Cells with the usual sign are examined last, and only if some cell suggests the other.
        for kind, settles in (
            (_KIND_OF[_other_sign(usual)], _other_sign(usual)),
            (TEXT, ""),
            (_KIND_OF[usual], usual),
        ):
            if settles == usual and _other_sign(usual) not in certain | ambiguous:
                return usual
            for _, placed in self.cells(kinds == kind):
                if evidence := _suggested_sign(placed[0]):
                    (certain if evidence[1] else ambiguous).setdefault(evidence[0], placed)
                if settles in certain:
                    break
        if len(certain) > 1:
            (cell, place), other = certain[","], certain["."][0]
            message = f"'{cell}' has a decimal comma, but '{other}' a decimal point."
            raise sheet.error(message, place)
        if not certain:
            cell, place = ambiguous[_other_sign(usual)]
            raise sheet.error(
                f"In '{cell}', the {_other_sign(usual)} could mark decimals or thousands."
                " Set 'decimal: point' or 'decimal: comma'.",
                place,
            )
        return next(iter(certain))


def _other_sign(sign: str) -> str:
    return "," if sign == "." else "."


def _suggested_sign(cell: Cell) -> tuple[str, bool] | None:
    """Returns the decimal sign that a cell suggests, if any, and whether that is certain."""
    text = _without_spacing(cell).rstrip("%")
    if (last := max(text.rfind("."), text.rfind(","))) < 0 or not _NUMERIC_CHARACTERS.fullmatch(
        text
    ):
        return None
    sign = text[last]
    if text.count(sign) > 1:
        return _other_sign(sign), True
    return sign, _other_sign(sign) in text or not _GROUPED.fullmatch(text)


def _parse_number(cell: Cell, sign: str) -> float:
    """Parses a cell that may have thousands separators or a `%`. Returns NaN for a non-number."""
    text = _without_spacing(cell)
    whole, point, rest = text.removesuffix("%").partition(sign)
    if _GROUPED.fullmatch(whole):
        whole = whole.replace(_other_sign(sign), "")
    digits = whole + ("." if point else "") + rest
    if "." in whole or not _NUMBER.fullmatch(digits) or math.isinf(value := float(digits)):
        return math.nan
    return value / 100 if text.endswith("%") else value


def _without_spacing(cell: Cell) -> str:
    """Returns a cell's text without the spaces or apostrophes that group thousands."""
    return _SPACING.sub("", plain_text(cell))
