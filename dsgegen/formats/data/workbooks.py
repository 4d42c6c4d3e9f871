"""Reads a workbook into sheets, at a cost that depends on its filled cells only."""

import datetime
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from dsgegen.formats.data.old_workbooks import OLD_WORKBOOK, old_sheets
from dsgegen.formats.data.sheets import (
    UNCOMPUTED,
    Cell,
    Place,
    Row,
    Sheet,
    blank_numbers,
    typed_sheet,
)
from dsgegen.support.errors import InputError, listing
from dsgegen.support.extras import require

_ROWS_AT_ONCE = 50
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
_MERGED_DOWN = re.compile(rb"""mergeCell ref=["']([A-Z]+)([0-9]+):\1([0-9]+)["']""")
"""Matches cells of one column that are merged. Those merged across are titles, and stay single."""

_Merges = dict[int, list[tuple[int, int]]]
"""The column and the last row of each range of merged cells, by its first row. All count from 0."""


def read_workbook(path: Path, wanted: str | None) -> list[Sheet]:
    """Returns the workbook's sheet titled `wanted`, or all its visible sheets if that is None."""
    sheets = []
    for name, rows in workbook_rows(path, wanted).items():
        cells = {(n, at): cell for n, row in rows for at, cell in enumerate(row) if cell != ""}
        sheets.append(_pack_sheet(name, cells))
    return sheets


def workbook_rows(
    path: Path, wanted: str | None, as_stored: bool = False
) -> dict[str, Iterator[Row]]:
    """Returns the rows of the same sheets as `read_workbook`, by name. They are read on demand.

    With `as_stored`, hidden sheets count too, and only the first of merged cells has the value.
    """
    with _reading(path), path.open("rb") as stream:
        is_old = stream.read(4) == OLD_WORKBOOK
    sheets = (old_sheets if is_old else _xlsx_sheets)(path, as_stored)
    chosen = {
        f"{path}, sheet '{title}'": rows
        for title, is_visible, rows in sheets
        if (wanted is None and (as_stored or is_visible))
        or title.casefold() == (wanted or "").casefold()
    }
    if wanted is not None and not chosen:
        titles = listing([title for title, *_ in sheets], 20)
        raise InputError(f"{path} has no sheet '{wanted}'. It has: {titles}.")
    return chosen


def _xlsx_sheets(path: Path, as_stored: bool) -> list[tuple[str, bool, Iterator[Row]]]:
    """Returns the title of each sheet, whether the sheet is visible, and its rows."""
    require("openpyxl", "Reading .xlsx")
    from openpyxl.reader.excel import ExcelReader

    with _reading(path):
        pruned, merges = _prune_workbook(path)
        reader = ExcelReader(pruned, read_only=True, data_only=True)
        reader.read()
        worksheets = reader.wb.worksheets
        merged = {
            sheet.name: merges.get(part.target) for sheet, part in reader.parser.find_sheets()
        }
    return [
        (
            each.title,
            each.sheet_state == "visible",
            _unmerged(_read_rows(each, path), {} if as_stored else merged.get(each.title) or {}),
        )
        for each in worksheets
    ]


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Turns the errors of a damaged workbook into an `InputError`, and hides warnings."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they concern styles and extensions
            yield
    except (*_CORRUPTION_ERRORS, LookupError, ValueError, TypeError):
        raise InputError(f"{path} is damaged, or is not an .xlsx workbook.") from None


def _prune_workbook(path: Path) -> tuple[io.BytesIO, dict[str, _Merges]]:
    """Returns a copy of a workbook without its empty formatted cells, which may number millions.

    A formula that was never computed would be read as an empty cell, so it is replaced by the text
    `UNCOMPUTED`. The merged cells of each part of the archive are returned too, since openpyxl
    does not report them when it reads row by row.
    """
    from openpyxl.utils import column_index_from_string

    merges: dict[str, _Merges] = {}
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
            for letters, top, bottom in _MERGED_DOWN.findall(content):
                ends = column_index_from_string(letters.decode()) - 1, int(bottom) - 1
                merges.setdefault(name, {}).setdefault(int(top) - 1, []).append(ends)
            target.writestr(name, content)
    return stream, merges


def _unmerged(rows: Iterator[Row], merges: _Merges) -> Iterator[Row]:
    """Yields the rows with the value of cells that are merged downwards in each of those cells."""
    running: dict[int, tuple[int, Cell]] = {}
    for number, cells in rows:
        for column, last in merges.get(number, ()):
            running[column] = last, cells[column] if column < len(cells) else ""
        if running := {column: each for column, each in running.items() if each[0] >= number}:
            cells = [*cells, *[""] * (max(running) + 1 - len(cells))]
            for column, (_, cell) in running.items():
                cells[column] = cell
        yield number, cells


def _read_rows(worksheet: Any, path: Path) -> Iterator[Row]:
    """Yields the rows of an openpyxl worksheet that are not empty."""
    worksheet.reset_dimensions()  # a sheet's declared size may be far too large, or too small
    rows = filter(itemgetter(1), enumerate(worksheet.values))
    while True:
        with _reading(path):
            batch = [
                (number, ["" if value is None else _convert_value(value) for value in row])
                for number, row in islice(rows, _ROWS_AT_ONCE)
            ]
        if not batch:
            return
        yield from batch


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
