"""A CSV file or a workbook as rows of cells."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dsgegen.spec.records import DataFile
from dsgegen.support.errors import InputError, listing
from dsgegen.support.extras import require
from dsgegen.syntax.source import read_source

Cell = str | float
"""A workbook's number is a float, and owes nothing to anyone's decimal sign."""

_SEPARATORS = "\t;|,"
"""A comma comes last, since it may be a decimal sign."""


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: list[list[Cell]]
    separator: str = ""

    def error(self, message: str, place: tuple[int, int] | None = None) -> InputError:
        at = "" if place is None else f", row {place[0] + 1}, column {_letters(place[1])}"
        return InputError(f"{self.name}{at}: {message}")


def read_sheets(data: DataFile) -> list[Sheet]:
    if data.path is None:
        return [Sheet("data", [list(row) for row in data.rows], ",")]
    try:
        with data.path.open("rb") as stream:
            mark = stream.read(4)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise data.span.error(f"Cannot read {data.path}: {reason}.") from None
    if mark == b"PK\3\4":
        return _workbook(data.path, data.sheet)
    if mark in (b"\xd0\xcf\x11\xe0", b"PAR1", b"%PDF") or mark.startswith(b"\x1f\x8b"):
        raise data.span.error(f"{data.path} is neither CSV nor an open .xlsx. Save it as one.")
    if data.sheet is not None:
        raise data.span.error("'sheet' applies to a workbook, and this is a text file.")
    return [_text(data.path)]


def _text(path: Path) -> Sheet:
    text = read_source(path).text
    declared = re.match(r'"?sep=(.)"?\n', text)
    text = text[declared.end() - 1 :] if declared else text
    for separator in declared[1] if declared else _SEPARATORS:
        try:
            lines = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
            rows: list[list[Cell]] = [[cell.strip() for cell in line] for line in lines]
        except csv.Error as error:
            raise InputError(f"{path}: This is not a CSV file: {error}.") from None
        # Titles and footnotes hold any sign, so only the lines with figures count.
        with_figures = [row for row in rows if sum(map(str.isdigit, str(row))) > 1]
        if 2 * sum(sum(map(bool, row)) > 1 for row in with_figures) > len(with_figures):
            break
    return Sheet(str(path), rows, separator)


def _workbook(path: Path, wanted: str | None) -> list[Sheet]:
    require("openpyxl", "Reading .xlsx")
    import openpyxl

    try:
        with path.open("rb") as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they concern styles and extensions
            pages = openpyxl.load_workbook(stream, data_only=True).worksheets
    except (zipfile.BadZipFile, KeyError, ValueError, OSError, SyntaxError, TypeError):
        raise InputError(f"{path} is damaged, or is not an .xlsx workbook.") from None
    if wanted is not None and wanted not in (titles := [page.title for page in pages]):
        raise InputError(f"{path} has no sheet '{wanted}'. It has: {listing(titles)}.")
    return [
        Sheet(f"{path}, sheet '{page.title}'", [list(map(_cell, row)) for row in page.values])
        for page in pages
        if page.title == wanted or (wanted is None and page.sheet_state == "visible")
    ]


def _cell(value: Any) -> Cell:
    if isinstance(value, datetime.date):
        return f"{value.year:04}-{value.month:02}-{value.day:02}"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else " ".join(str(value).split())


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
