"""Reads a CSV file into a `Sheet`, detecting its separator.

Each row is kept as one string, with NUL between its cells. The cells are classified and parsed
many rows at a time, so that no cell becomes a Python object unless its text is requested.
"""

import csv
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain
from pathlib import Path

import numpy as np

from dsgegen.formats.data.scanning import scan
from dsgegen.formats.data.sheets import Sheet, blank_numbers
from dsgegen.language.syntax.source import read_source
from dsgegen.support.arrays import Ints
from dsgegen.support.csv_cells import unescaped
from dsgegen.support.errors import InputError

_SEPARATORS = "\t;|,"
"""The separators to try, in order. The comma is last, since it may be a decimal sign."""
_BLANKS = " \t\0"
_BATCH = 100_000
"""The number of characters scanned at once, small enough to fit the processor's cache."""
_TWO_DIGITS = re.compile(r"\d\D*\d")


def read_delimited(path: Path) -> Sheet:
    """Reads a text file separated by tabs, semicolons, bars or commas into a `Sheet`."""
    separator, numbered = _detect_separator(path)
    rows = list(numbered.values())
    counts = np.array([row.count("\0") + 1 for row in rows], dtype=np.int64)
    width = int(counts.max(initial=0))
    numbers = blank_numbers(str(path), (len(rows), width))
    kinds = np.zeros(numbers.shape, dtype=np.uint8)
    for batch in _batches(rows):
        is_present = np.arange(width) < counts[batch, None]
        found = scan("\0".join(rows[batch]), int(counts[batch].sum()))
        kinds[batch][is_present], numbers[batch][is_present] = found

    @lru_cache(1)
    def cells(row: int) -> list[str]:
        return rows[row].split("\0")

    def cell(row: int, column: int) -> str:
        if column >= counts[row]:
            return ""
        # Reading the first columns of a wide table must not split every row in full.
        parts = rows[row].split("\0", column + 1) if column < 8 else cells(row)
        return unescaped(parts[column].strip())

    row_numbers: Ints = np.array(list(numbered), dtype=np.int64)
    return Sheet(str(path), separator, kinds, numbers, cell, row_numbers, np.arange(width))


def _detect_separator(path: Path) -> tuple[str, dict[int, str]]:
    """Detects a file's separator, and returns it with the non-empty rows, keyed by row number.

    Excel's `sep=` line decides, if present. Otherwise the separator is the first candidate that
    splits most of the rows that contain numbers.
    """
    text = read_source(path).text.replace("\0", "\ufffd")
    declared = re.match(r'"?sep=(.)"?\n', text)
    choices = declared[1] if declared else [s for s in _SEPARATORS if s in text or s == ","]
    lines = text.split("\n")
    del text
    lines[0] = "" if declared else lines[0]
    for separator in choices:
        try:
            rows = {number: row for number, row in enumerate(_split_rows(lines, separator)) if row}
        except csv.Error as error:
            if separator != choices[-1]:
                continue
            raise InputError(f"{path}: This is not a CSV file: {error}.") from None
        # Titles and footnotes may hold any punctuation, so only rows with numbers count.
        with_numbers = [row for row in rows.values() if _TWO_DIGITS.search(row)]
        if 2 * sum("\0" in row.lstrip(_BLANKS) for row in with_numbers) > len(with_numbers):
            break
    return separator, rows


def _split_rows(lines: list[str], separator: str) -> Iterator[str]:
    """Yields each CSV row as a string of NUL-separated cells, without trailing empty cells."""
    pending = iter(lines)
    for line in pending:
        if '"' in line or separator == " ":
            rest = (f"{each}\n" for each in chain([line], pending))  # a quote may span lines
            cells = next(csv.reader(rest, delimiter=separator, skipinitialspace=True))
            yield "\0".join(cells).rstrip(_BLANKS)
        else:
            yield line.replace(separator, "\0").rstrip(_BLANKS)


def _batches(rows: list[str]) -> Iterator[slice]:
    """Yields slices of `rows` that each hold about `_BATCH` characters."""
    start = size = 0
    for stop, row in enumerate(rows, start=1):
        size += len(row)
        if size >= _BATCH or stop == len(rows):
            yield slice(start, stop)
            start, size = stop, 0
