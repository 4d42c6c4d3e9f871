"""An .xlsx workbook as sheets, at a cost that follows its filled cells, wherever they lie."""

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

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, SyntaxError)
_UNNUMBERED = re.compile(rb"<(?:c|row)(?:[/>]| (?!r=)(?![^>]* r=))")
_EMPTY_CELL = re.compile(rb"<c [^>]*+(?:(?<=/)>|></c>)")
_BARE_FORMULA = re.compile(
    rb"""<c(?![^>]* t=["']str)(?:[^>]*( r=["']\w+["']))?[^>]*>\s*<f\b[^>]*+(?:(?<=/)>|>[^<]*</f>)"""
    rb"\s*(?:<v ?/>|<v></v>)?\s*</c>"
)
"""A formula without a value. Only one of the type `str` can have an empty one."""
_EMPTY_ROW = re.compile(rb"<row [^>]*+(?:(?<=/)>|></row>)")


def read_workbook(path: Path, wanted: str | None) -> list[Sheet]:
    """The sheet `wanted`, or else all the visible ones."""
    require("openpyxl", "Reading .xlsx")
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they concern styles and extensions
            pages = openpyxl.load_workbook(_pruned(path), read_only=True, data_only=True).worksheets
            chosen = {
                page.title: _cells(page)
                for page in pages
                if page.title == wanted or (wanted is None and page.sheet_state == "visible")
            }
    except (*_DAMAGE, LookupError, ValueError, TypeError):
        raise InputError(f"{path} is damaged, or is not an .xlsx workbook.") from None
    if wanted is not None and not chosen:
        titles = listing([page.title for page in pages])
        raise InputError(f"{path} has no sheet '{wanted}'. It has: {titles}.")
    return [_sheet(f"{path}, sheet '{title}'", cells) for title, cells in chosen.items()]


def _pruned(path: Path) -> io.BytesIO:
    """The workbook without the cells and rows that hold only a format, which may be millions.

    A formula that was never computed would pass for an empty cell, so it becomes a text.
    """
    marked = rb'<c\1 t="str"><v>%s</v></c>' % UNCOMPUTED.encode()
    stream = io.BytesIO()
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(stream, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            # A cell without an address takes it from those before it, which must then stay.
            if "worksheets/" in name and not _UNNUMBERED.search(content):
                content = _EMPTY_ROW.sub(b"", _EMPTY_CELL.sub(b"", content))
            if "worksheets/" in name and b"<f" in content:
                content = _BARE_FORMULA.sub(marked, content)
            target.writestr(name, content)
    return stream


def _cells(page: Any) -> dict[Place, Cell]:
    page.reset_dimensions()  # the size that a sheet declares may be far too large, or too small
    return {
        (number, column): cell
        for number, row in filter(itemgetter(1), enumerate(page.values))
        for column, value in enumerate(row)
        if value is not None and (cell := _cell(value)) != ""
    }


def _cell(value: Any) -> Cell:
    if isinstance(value, datetime.date):
        return f"{value.year:04}-{value.month:02}-{value.day:02}"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return " ".join(str(value).split())


def _sheet(name: str, cells: dict[Place, Cell]) -> Sheet:
    rows, columns = (sorted({place[axis] for place in cells}) for axis in (0, 1))
    row_of, column_of = ({at: n for n, at in enumerate(used)} for used in (rows, columns))
    numbers, texts = blank_numbers(name, (len(rows), len(columns))), {}
    for (row, column), cell in cells.items():
        if isinstance(cell, str):
            texts[row_of[row], column_of[column]] = cell
        else:
            numbers[row_of[row], column_of[column]] = cell
    return typed_sheet(name, "", numbers, texts, np.array(rows), np.array(columns))
