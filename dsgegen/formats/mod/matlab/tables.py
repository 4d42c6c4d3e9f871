"""MATLAB's functions that read a table of numbers from a text file or a workbook."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from dsgegen.formats.mod.matlab.datatypes import (
    OTHER_FIELDS,
    CellArray,
    as_doubles,
    as_integer,
    as_text,
    check_size,
)
from dsgegen.formats.mod.matlab.files import find_file, load_file
from dsgegen.formats.mod.matlab.session import Call, Callee
from dsgegen.formats.mod.matlab.values import MaybeValue, Unsupported
from dsgegen.language.syntax.source import read_source
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError

Rows = list[list[str | float]]
"""A table's cells, row by row. An empty cell is "", and rows may differ in length."""
_NUMBER = re.compile(r"(?i)[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|inf|nan)")
_MAY_BE_A_NUMBER = re.compile(r"(?i)\"?[-+.]*(?:[0-9]|inf|na|=…)|(?:true|false)$")
"""Matches cells such as `2001Q1`, `1,5` or a date, which programs read in different ways."""
_RANGE = re.compile(r"(?i)([A-Z]{1,3})([0-9]*)(?:(?::|\.\.)([A-Z]{1,3})([0-9]*))?")


def _lines(path: Path) -> list[str]:
    try:
        return read_source(path).text.split("\n")
    except InputError as error:
        raise ValueError(str(error).rstrip(".")) from None


def _split(lines: list[str], separator: str | None) -> Rows:
    """Splits the lines that are not blank, at `separator` or at the one that the last line has."""
    lines = [line for line in lines if line.strip()]
    if separator is None and lines:
        found = [each for each in ",;" if each in lines[-1]] or ["\t"] * ("\t" in lines[-1])
        if found[1:]:
            raise ValueError("it is not clear whether commas or semicolons separate the numbers")
        separator = found[0] if found else None
        if separator == "\t" and re.search(r"(?m)(?:^|\t)\s*\t|[0-9] +[-.0-9]", "\n".join(lines)):
            raise ValueError("it is not clear whether each tab separates two numbers")
    separator = "\t" if separator == "\\t" else separator
    if separator == " " and any("  " in line or line[0] == " " for line in lines):
        raise ValueError("MATLAB and Octave differ on several spaces in a row")
    rows = ([cell.strip() for cell in line.split(separator)] for line in lines)
    return [
        [float(c) if _NUMBER.fullmatch(c) else c for c in (row if row[-1] else row[:-1])]
        for row in rows
    ]


def _matrix(rows: Rows, blank: float) -> Floats:
    """Returns the rows as a matrix, with `blank` for each cell that holds no number."""
    found = np.full(check_size(len(rows), max(map(len, rows), default=0)), blank)
    for number, row in enumerate(rows):
        for cell in row:
            if isinstance(cell, str) and _MAY_BE_A_NUMBER.match(cell):
                raise ValueError(f"it is not certain how MATLAB reads '{cell}'")
        found[number, : len(row)] = [blank if isinstance(cell, str) else cell for cell in row]
    if not found.size:
        raise ValueError("there are no numbers to read")
    return found


def _corners(written: str) -> tuple[slice, slice]:
    """Returns the rows and columns of a range such as `B2:D9` or `B:B`, or from `B2` on."""
    if (match := _RANGE.fullmatch(written)) is None:
        raise ValueError(f"the range '{written}' is not understood")
    left, right = (
        sum((ord(c) - 64) * 26**n for n, c in enumerate((each or "").upper()[::-1]))
        for each in (match[1], match[3])
    )
    return slice(int(match[2] or 1) - 1, int(match[4] or 0) or None), slice(left - 1, right or None)


def _within(rows: Rows, corners: tuple[slice, slice]) -> Rows:
    return [row[corners[1]] for row in rows[corners[0]]]


def _read_delimited(call: Call, separator: Any, *place: Any) -> list[MaybeValue]:
    """Reads a file as `dlmread` does, from a row and a column counted from 0, or within a range."""
    lines = _lines(find_file(call.session, call.given[0]))
    if len(place) in (1, 3):
        if isinstance(place[-1], str):
            down, across = _corners(place[-1])
        else:
            top, left, bottom, right = map(int, as_doubles(place[-1]).ravel())
            down, across = slice(top, bottom + 1), slice(left, right + 1)
    else:
        down, across = (slice(as_integer(each), None) for each in place or np.zeros((2, 1, 1)))
    if min(down.start, across.start) < 0 or not all(map(str.strip, lines[: down.start])):
        raise ValueError("the rows to skip are not clear")
    rows = _split(
        lines[down.start :], as_text(separator) if np.size(separator) and separator else None
    )
    count = None if down.stop is None else down.stop - down.start
    return call.returning(_matrix(_within(rows, (slice(count), across)), 0.0))


def _sheet(path: Path, sheet: Any) -> Rows:
    """Returns the cells of a workbook's sheet, which is given by its title or its number."""
    from dsgegen.formats.data.workbooks import workbook_rows

    title = sheet if isinstance(sheet, str) and sheet else None
    number = as_integer(sheet) if np.size(sheet) and not isinstance(sheet, str) else 1
    try:
        sheets = list(workbook_rows(path, title, as_stored=True).values())
        if not 1 <= number <= len(sheets):
            raise ValueError(f"there is no sheet {number}")
        cells = dict(sheets[number - 1])
    except InputError as error:
        raise ValueError(str(error).rstrip(".")) from None
    return [list(cells.get(row, ())) for row in range(max(cells, default=-1) + 1)]


def _has_number(cells: Any) -> bool:
    return any(isinstance(cell, float) for cell in cells)


def _xlsread(call: Call) -> list[MaybeValue]:
    """Reads a sheet's numbers, without the outer rows and columns that have none."""
    name, *rest = call.given
    area = rest.pop() if rest and (rest[1:] or ":" in str(rest[0])) else ""
    (sheet,) = rest or [""]
    rows = _sheet(find_file(call.session, name, ".xlsx", ".xls"), sheet)
    if area:
        rows = _within(rows, _corners(area if ":" in as_text(area) else f"{area}:{area}"))
    # Text such as 2001Q1 is no number in a workbook, but a date is one in some versions.
    is_unclear = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}|True|False|=…").fullmatch
    if unclear := [c for row in rows for c in row if isinstance(c, str) and is_unclear(c)]:
        raise ValueError(f"it is not certain how MATLAB reads '{unclear[0]}': give a range")
    matrix = _matrix([[c if isinstance(c, float) else "" for c in row] for row in rows], math.nan)
    down, across = np.nonzero(~np.isnan(matrix))
    numbers = matrix[down.min() : down.max() + 1, across.min() : across.max() + 1]
    return [*call.returning(numbers), *[Unsupported(call.span, "Only the numbers are read")] * 2]


def _header_length(rows: Rows) -> int:
    """Returns the number of rows of text above the first that has a number."""
    count = next((number for number, row in enumerate(rows) if _has_number(row)), 0)
    first, last = (
        {n for n, cell in enumerate(row) if isinstance(cell, str) and cell}
        for row in (rows[count], rows[-1])
    )
    if not first <= last:
        raise ValueError("it is not clear where the header ends")
    return count


def _readmatrix(call: Call) -> list[MaybeValue]:
    name, *rest = call.given
    options = dict(zip((as_text(each).lower() for each in rest[::2]), rest[1::2], strict=True))
    if not options.keys() <= {"sheet", "range", "delimiter", "numheaderlines"}:
        raise ValueError("only Sheet, Range, Delimiter and NumHeaderLines are understood")
    path = find_file(call.session, name, ".txt", ".csv", ".xlsx", ".xls")
    skipped = as_integer(options["numheaderlines"]) if "numheaderlines" in options else None
    if is_workbook := path.suffix.lower().startswith(".xls"):
        rows = _sheet(path, options.get("sheet", ""))[skipped:]
    else:
        rows = _split(_lines(path)[skipped:], options.get("delimiter"))
    if "range" in options:
        rows = _within(rows, _corners(as_text(options["range"])))
    elif is_workbook and not any(row[0] != "" for row in rows if row):
        raise ValueError("the first column is empty: give a Range")
    if skipped is None and not re.search("[0-9]", options.get("range", "")):
        rows = rows[_header_length(rows) :]
    while "range" not in options and rows and not any(cell != "" for cell in rows[-1]):
        rows.pop()
    return call.returning(_matrix(rows, math.nan))


def _importdata(call: Call) -> list[MaybeValue]:
    """Reads a matrix, or a struct with the field `data` if the file has a header or row names."""
    name, separator, skipped = (*call.given, None, None)[: max(len(call.arguments), 3)]
    path = find_file(call.session, name)
    if path.suffix.lower() == ".mat":
        if len(variables := load_file(call.session, name)) == 1:
            raise ValueError("MATLAB and Octave differ on a file with one variable: use load")
        return call.returning(variables)
    if path.suffix.lower().startswith(".xls"):
        raise ValueError("use xlsread or readmatrix for a workbook")
    rows = _split(_lines(path), separator)
    count = _header_length(rows) if skipped is None else as_integer(skipped)
    header, rows = rows[:count], rows[count:]
    labels = next(
        n for n in range(len(rows[0]) + 1) if n == len(rows[0]) or _has_number(rows[0][n : n + 1])
    )
    if len(set(map(len, rows))) > 1 or (labels and "" in rows[0][:labels]):
        raise ValueError("MATLAB and Octave differ on rows with gaps")
    data = _matrix([row[labels:] for row in rows], math.nan)
    if not header and not labels:
        return call.returning(data)
    fields: dict[str, Any] = {"data": data, OTHER_FIELDS: None}
    if header and not labels and len(header[-1]) == data.shape[1] and not _has_number(header[-1]):
        fields["colheaders"] = CellArray(header[-1], (1, data.shape[1]))
    return call.returning(fields)


CALLEES: dict[str, Callee] = {
    "csvread": lambda call: _read_delimited(call, ",", *call.given[1:]),
    "dlmread": lambda call: _read_delimited(call, *(call.given[1:] or [""])),
    "readmatrix": _readmatrix,
    "importdata": _importdata,
    "xlsread": _xlsread,
}
