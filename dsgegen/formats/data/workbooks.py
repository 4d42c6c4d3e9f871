"""Reads an .xlsx workbook into sheets, at a cost that depends on its filled cells only."""

import datetime
import io
import re
import warnings
import zipfile
import zlib
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from dsgegen.formats.data.sheets import UNCOMPUTED, Cell, Place, Sheet, blank_numbers, typed_sheet
from dsgegen.support.errors import InputError, listing
from dsgegen.support.extras import require

_CORRUPTION_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, SyntaxError)
"""The exceptions that a corrupt zip archive or corrupt XML can raise."""
_UNNUMBERED = re.compile(rb"<(?:c|row)(?:[/>]| (?!r=)(?![^>]* r=))")
"""Matches the XML of a cell or a row that has no address (`r=`)."""
_EMPTY_CELL = re.compile(rb"<c [^>]*+(?:(?<=/)>|></c>)")
_BARE_FORMULA = re.compile(
    rb"""<c(?![^>]* t=["']str)(?:[^>]*( r=["']\w+["']))?[^>]*>\s*<f\b[^>]*+(?:(?<=/)>|>[^<]*</f>)"""
    rb"\s*(?:<v ?/>|<v></v>)?\s*</c>"
)
"""Matches a formula cell with no stored value. An empty value is valid only for the type `str`."""
_EMPTY_ROW = re.compile(rb"<row [^>]*+(?:(?<=/)>|></row>)")


def read_workbook(path: Path, wanted: str | None) -> list[Sheet]:
    """Returns the workbook's sheet titled `wanted`, or all its visible sheets if that is None."""
    require("openpyxl", "Reading .xlsx")
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they concern styles and extensions
            worksheets = openpyxl.load_workbook(
                _prune_workbook(path), read_only=True, data_only=True
            ).worksheets
            chosen = {
                worksheet.title: _read_cells(worksheet)
                for worksheet in worksheets
                if worksheet.title == wanted
                or (wanted is None and worksheet.sheet_state == "visible")
            }
    except (*_CORRUPTION_ERRORS, LookupError, ValueError, TypeError):
        raise InputError(f"{path} is damaged, or is not an .xlsx workbook.") from None
    if wanted is not None and not chosen:
        titles = listing([worksheet.title for worksheet in worksheets])
        raise InputError(f"{path} has no sheet '{wanted}'. It has: {titles}.")
    return [_pack_sheet(f"{path}, sheet '{title}'", cells) for title, cells in chosen.items()]


def _prune_workbook(path: Path) -> io.BytesIO:
    """Returns a copy of a workbook without its empty formatted cells, which may number millions.

    A formula that was never computed would be read as an empty cell, so it is replaced by the text
    `UNCOMPUTED`.
    """
    marked = rb'<c\1 t="str"><v>%s</v></c>' % UNCOMPUTED.encode()
    stream = io.BytesIO()
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(stream, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            # A cell without an address is located by counting, so no cell before it may go.
            if "worksheets/" in name and not _UNNUMBERED.search(content):
                content = _EMPTY_ROW.sub(b"", _EMPTY_CELL.sub(b"", content))
            if "worksheets/" in name and b"<f" in content:
                content = _BARE_FORMULA.sub(marked, content)
            target.writestr(name, content)
    return stream


def _read_cells(worksheet: Any) -> dict[Place, Cell]:
    """Returns the non-empty cells of an openpyxl worksheet, keyed by row and column."""
    worksheet.reset_dimensions()  # a sheet's declared size may be far too large, or too small
    return {
        (number, column): cell
        for number, row in filter(itemgetter(1), enumerate(worksheet.values))
        for column, value in enumerate(row)
        if value is not None and (cell := _convert_value(value)) != ""
    }


def _convert_value(value: Any) -> Cell:
    """Converts a value from openpyxl to a float or a string. A date becomes `2025-04-01`."""
    if isinstance(value, datetime.date):
        return f"{value.year:04}-{value.month:02}-{value.day:02}"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return " ".join(str(value).split())


def _pack_sheet(name: str, cells: dict[Place, Cell]) -> Sheet:
    """Packs scattered cells into a `Sheet`, leaving out the empty rows and columns."""
    rows, columns = (sorted({place[axis] for place in cells}) for axis in (0, 1))
    row_of, column_of = ({at: n for n, at in enumerate(used)} for used in (rows, columns))
    numbers, texts = blank_numbers(name, (len(rows), len(columns))), {}
    for (row, column), cell in cells.items():
        if isinstance(cell, str):
            texts[row_of[row], column_of[column]] = cell
        else:
            numbers[row_of[row], column_of[column]] = cell
    return typed_sheet(name, "", numbers, texts, np.array(rows), np.array(columns))
