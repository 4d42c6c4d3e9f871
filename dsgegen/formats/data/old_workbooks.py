"""Reads the cells of an .xls workbook, the format of Excel before 2007."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from dsgegen.formats.data.sheets import Cell, Row
from dsgegen.support.errors import InputError
from dsgegen.support.extras import require

OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
"""The first bytes of such a file, and of an .xlsx workbook that has a password."""


def old_sheets(path: Path, as_stored: bool) -> list[tuple[str, bool, Iterator[Row]]]:
    """Returns the title of each sheet, whether the sheet is visible, and its rows.

    Unless `as_stored`, each of the cells that are merged downwards has their value.
    """
    require("xlrd", "Reading .xls")
    import xlrd

    try:
        book = xlrd.open_workbook(path, logfile=io.StringIO(), formatting_info=not as_stored)
        return [
            (sheet.name, not sheet.visibility, enumerate(_cells(sheet, as_stored)))
            for sheet in book.sheets()
        ]
    except Exception:  # xlrd raises many kinds for a damaged file
        raise InputError(f"{path} is damaged, has a password, or is no workbook.") from None


def _cells(sheet: Any, as_stored: bool) -> list[list[Cell]]:
    rows = [[_convert(cell, sheet.book.datemode) for cell in row] for row in sheet.get_rows()]
    for top, bottom, left, right in () if as_stored else sheet.merged_cells:
        for row in rows[top:bottom] if right == left + 1 else ():
            row[left] = rows[top][left]
    return rows


def _convert(cell: Any, date_mode: int) -> Cell:
    """Converts a cell to a float or a string, as the reader of .xlsx does."""
    import xlrd

    if cell.ctype == xlrd.XL_CELL_NUMBER:
        return float(cell.value)
    if cell.ctype == xlrd.XL_CELL_DATE:
        return str(xlrd.xldate_as_datetime(cell.value, date_mode).date())
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code[cell.value])
    is_logical = cell.ctype == xlrd.XL_CELL_BOOLEAN
    return " ".join(str(bool(cell.value) if is_logical else cell.value).split())
