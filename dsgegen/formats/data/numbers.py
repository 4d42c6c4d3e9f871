"""The numbers in a part of a sheet, under the decimal sign that it shows."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from dsgegen.formats.data.cells import Placed, plain
from dsgegen.formats.data.scanning import TEXT, WITH_COMMA, WITH_POINT
from dsgegen.formats.data.sheets import Cell, Kinds, Place, Sheet
from dsgegen.support.arrays import Floats, Mask
from dsgegen.support.errors import InputError

_KIND_OF = {".": WITH_POINT, ",": WITH_COMMA}
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,][0-9]{3})+")
_FIGURE = re.compile(r"[-+0-9.,eE]+")
_NUMBER = re.compile(r"[-+]?([0-9]+\.?|\.[0-9])[0-9]*([eE][-+]?[0-9]+)?")
_GAPS = re.compile(r"(?<=[0-9])[ '’](?=[0-9]{3}(?![0-9]))| (?=%)")


def read_numbers(
    sheet: Sheet, rows: Sequence[int], columns: Sequence[int], decimal: str | None, axis: int = 1
) -> tuple[Floats, dict[int, InputError]]:
    """The values, NaN where empty, and the first fault in each row (`axis` 0) or column."""
    kinds = sheet.kinds[rows].take(columns, axis=1)
    values = sheet.numbers[rows].take(columns, axis=1)
    block = _NumberBlock(sheet, rows, columns, kinds)
    sign = block.decimal_sign() if decimal is None else "." if decimal == "point" else ","
    errors: dict[int, InputError] = {}
    for at, (cell, place) in block.cells((kinds == TEXT) | (kinds == _KIND_OF[_other(sign)])):
        if at[axis] not in errors:
            values[at] = value = _number(cell, sign)
            if math.isnan(value):
                errors[at[axis]] = sheet.error(f"'{cell}' is not a number.", place)
    return values, errors


class _NumberBlock:
    def __init__(
        self, sheet: Sheet, rows: Sequence[int], columns: Sequence[int], kinds: Kinds
    ) -> None:
        self._sheet, self._rows, self._columns, self._kinds = sheet, rows, columns, kinds

    def cells(self, chosen: Mask) -> Iterator[tuple[Place, Placed]]:
        """Row by row, each with its place in the block."""
        for row in np.flatnonzero(chosen.any(axis=1)).tolist():
            for column in np.flatnonzero(chosen[row]).tolist():
                place = self._rows[row], self._columns[column]
                yield (row, column), (self._sheet.cell(*place), place)

    def decimal_sign(self) -> str:
        """As the file itself shows. `1,250` alone shows nothing."""
        sheet, kinds = self._sheet, self._kinds
        usual = "," if sheet.separator == ";" else "."
        shown: dict[str, Placed] = {}
        doubtful: dict[str, Placed] = {}
        # Plain numbers with the usual sign matter only if something speaks against it.
        for kind, settles in (
            (_KIND_OF[_other(usual)], _other(usual)),
            (TEXT, ""),
            (_KIND_OF[usual], usual),
        ):
            if settles == usual and _other(usual) not in shown | doubtful:
                return usual
            for _, placed in self.cells(kinds == kind):
                if evidence := _evidence(placed[0]):
                    (shown if evidence[1] else doubtful).setdefault(evidence[0], placed)
                if settles in shown:
                    break
        if len(shown) > 1:
            (cell, place), other = shown[","], shown["."][0]
            message = f"'{cell}' has a decimal comma, but '{other}' a decimal point."
            raise sheet.error(message, place)
        if not shown:
            cell, place = doubtful[_other(usual)]
            raise sheet.error(
                f"In '{cell}', the {_other(usual)} could mark decimals or thousands. Set 'decimal:"
                " point' or 'decimal: comma'.",
                place,
            )
        return next(iter(shown))


def _other(sign: str) -> str:
    return "," if sign == "." else "."


def _evidence(cell: Cell) -> tuple[str, bool] | None:
    """The decimal sign that a cell suggests, and whether it leaves no doubt."""
    text = _digits(cell).rstrip("%")
    if (last := max(text.rfind("."), text.rfind(","))) < 0 or not _FIGURE.fullmatch(text):
        return None
    sign = text[last]
    if text.count(sign) > 1:
        return _other(sign), True
    return sign, _other(sign) in text or not _GROUPED.fullmatch(text)


def _number(cell: Cell, sign: str) -> float:
    """NaN for what is no number."""
    text = _digits(cell)
    whole, point, rest = text.removesuffix("%").partition(sign)
    if _GROUPED.fullmatch(whole):
        whole = whole.replace(_other(sign), "")
    digits = whole + ("." if point else "") + rest
    if "." in whole or not _NUMBER.fullmatch(digits) or math.isinf(value := float(digits)):
        return math.nan
    return value / 100 if text.endswith("%") else value


def _digits(cell: Cell) -> str:
    """Without the spaces or apostrophes that group thousands."""
    return _GAPS.sub("", plain(cell))
