"""A CSV file as a sheet.

A row stays one string, in which NUL parts the cells. Their kinds and numbers are found for many
rows at once, so that no cell becomes a Python object unless its text is asked for.
"""

import csv
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain
from math import nan
from pathlib import Path

import numpy as np

from dsgegen.readers.data.sheets import (
    EMPTY,
    NUMBER,
    TEXT,
    WITH_COMMA,
    WITH_POINT,
    Kinds,
    Sheet,
    blank_numbers,
)
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import InputError
from dsgegen.syntax.source import read_source

_SEPARATORS = "\t;|,"
"""A comma comes last, since it may be a decimal sign."""
_BLANKS = " \t\0"
_BATCH = 100_000
"""Characters that are read at once: few enough for the processor's cache."""
_TWO_DIGITS = re.compile(r"\d\D*\d")

# Each character has a flag, and those that occur in a cell decide its kind.
_DIGIT, _POINT, _COMMA, _OTHER = 1, 2, 4, 8
_CHARACTERS = {"0123456789+-eE": _DIGIT, ".": _POINT, ",": _COMMA, _BLANKS: 0}
_FLAGS = bytes(
    next((flag for some, flag in _CHARACTERS.items() if chr(code) in some), _OTHER)
    for code in range(256)
)
_PLAIN = {0: EMPTY, _DIGIT: NUMBER, _DIGIT | _POINT: WITH_POINT, _DIGIT | _COMMA: WITH_COMMA}
_KINDS = np.array([_PLAIN.get(flags, TEXT) for flags in range(2 * _OTHER)], dtype=np.uint8)


def read_delimited(path: Path) -> Sheet:
    separator, numbered = _separated(path)
    rows = list(numbered.values())
    counts = np.array([row.count("\0") + 1 for row in rows], dtype=np.int64)
    width = int(counts.max(initial=0))
    numbers = blank_numbers(str(path), (len(rows), width))
    kinds = np.zeros(numbers.shape, dtype=np.uint8)
    for batch in _batches(rows):
        is_there = np.arange(width) < counts[batch, None]
        kinds[batch][is_there], numbers[batch][is_there] = _read("\0".join(rows[batch]))

    @lru_cache(1)
    def cells(row: int) -> list[str]:
        return rows[row].split("\0")

    def cell(row: int, column: int) -> str:
        if column >= counts[row]:
            return ""
        # Going down the side of a wide table must not split every row.
        return (rows[row].split("\0", column + 1) if column < 8 else cells(row))[column].strip()

    places: Ints = np.array(list(numbered), dtype=np.int64)
    return Sheet(str(path), separator, kinds, numbers, cell, places, np.arange(width))


def _separated(path: Path) -> tuple[str, dict[int, str]]:
    """The separator, and the rows that hold anything, by their numbers."""
    text = read_source(path).text.replace("\0", "\ufffd")
    declared = re.match(r'"?sep=(.)"?\n', text)
    choices = declared[1] if declared else [s for s in _SEPARATORS if s in text or s == ","]
    lines = text.split("\n")
    del text
    lines[0] = "" if declared else lines[0]
    for separator in choices:
        try:
            rows = {number: row for number, row in enumerate(_rows(lines, separator)) if row}
        except csv.Error as error:
            if separator != choices[-1]:
                continue
            raise InputError(f"{path}: This is not a CSV file: {error}.") from None
        # Titles and footnotes hold any sign, so only the lines with figures count.
        with_figures = [row for row in rows.values() if _TWO_DIGITS.search(row)]
        if 2 * sum("\0" in row.lstrip(_BLANKS) for row in with_figures) > len(with_figures):
            break
    return separator, rows


def _rows(lines: list[str], separator: str) -> Iterator[str]:
    """Each row without the empty cells at its end."""
    pending = iter(lines)
    for line in pending:
        if '"' in line or separator == " ":
            rest = (f"{each}\n" for each in chain([line], pending))  # a quote may span lines
            cells = next(csv.reader(rest, delimiter=separator, skipinitialspace=True))
            yield "\0".join(cells).rstrip(_BLANKS)
        else:
            yield line.replace(separator, "\0").rstrip(_BLANKS)


def _batches(rows: list[str]) -> Iterator[slice]:
    start = size = 0
    for stop, row in enumerate(rows, start=1):
        size += len(row)
        if size >= _BATCH or stop == len(rows):
            yield slice(start, stop)
            start, size = stop, 0


def _read(cells: str) -> tuple[Kinds, Floats]:
    """The kind of each cell, and its number if its point or comma is taken for the decimal sign."""
    data = cells.encode() + b"\0"
    codes = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero(codes == 0) + 1
    starts = np.concatenate(([0], ends[:-1]))
    kinds = _KINDS[np.bitwise_or.reduceat(np.frombuffer(data.translate(_FLAGS), np.uint8), starts)]
    is_text = kinds == TEXT
    for place in np.flatnonzero(is_text).tolist():
        if data[starts[place] : ends[place] - 1].decode().isspace():
            kinds[place] = EMPTY
    is_plain, numbers = ~is_text & (kinds != EMPTY), np.full(len(kinds), nan)
    if is_plain.any():
        if not is_plain.all():
            cells = codes[np.repeat(is_plain, ends - starts)][:-1].tobytes().decode()
        numbers[is_plain] = _numbers(cells.replace(",", "."))
        is_wrong = is_plain & ~np.isfinite(numbers)
        kinds[is_wrong], numbers[is_wrong] = TEXT, nan
    return kinds, numbers


def _numbers(cells: str) -> Floats:
    try:
        return np.loadtxt([cells], delimiter="\0", comments=None, ndmin=1)
    except ValueError:  # a date, say, has a number's characters too
        return np.fromiter(map(_number, cells.split("\0")), np.float64)


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return nan
