"""Reads a table row by row, so that a file of any size needs memory only for the rows in use."""

import bz2
import csv
import gzip
import io
import lzma
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import chain, count, islice
from math import isnan
from pathlib import Path
from typing import IO, Any

from dsgegen.formats.data.old_workbooks import OLD_WORKBOOK
from dsgegen.formats.data.sheets import Cell, Row
from dsgegen.language.spec.scenario_records import DataFile, TableCells
from dsgegen.language.syntax.source import PLAIN_SPACES, marked_encoding
from dsgegen.support.csv_cells import unescaped
from dsgegen.support.errors import InputError, listing

_SEPARATORS = "\t;|,"
"""The separators to try, in order. The comma is last, since it may be a decimal sign."""
SPACES = " "
"""The separator of a table whose columns are lined up with spaces."""
SAMPLE = 500
"""The number of rows from which the separator and the headings are found."""
_DECOMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh9": bz2, b"\xfd7zXZ": lzma}
_BINARY = (OLD_WORKBOOK, b"PAR1", b"%PDF")
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, UnicodeError)
_TWO_DIGITS = re.compile(r"\d\D*\d")
_UNDECODED = re.compile("[\udc80-\udcff]")


@dataclass(frozen=True)
class RowStream:
    """The rows of one sheet, which can be read once."""

    name: str
    """What error messages call the sheet: its file, and its title if it is in a workbook."""
    separator: str
    """The separator of a text file, from which the default decimal sign follows."""
    rows: Iterator[Row]
    starts_with_headings: bool = False
    """Whether the first row is known to hold the headings, as in a table from Python."""


@contextmanager
def open_streams(data: DataFile, name: str) -> Iterator[list[RowStream]]:
    """Yields a stream for each sheet of a file. `name` is what to call a table from Python."""
    if data.path is None:
        assert data.cells is not None
        yield [RowStream(name, ",", _rows_of(data.cells), starts_with_headings=True)]
        return
    try:
        with ExitStack() as stack:
            binary = _open_text_file(data, data.path, stack)
            if binary is None:
                from dsgegen.formats.data.workbooks import workbook_rows

                sheets = workbook_rows(data.path, data.sheet)
                yield [RowStream(title, "", rows) for title, rows in sheets.items()]
            elif data.sheet is not None:
                raise data.span.error("'sheet' applies to a workbook, and this is a text file.")
            else:
                yield [_text_stream(str(data.path), binary, stack)]
    except _DAMAGE as error:
        reason = getattr(error, "strerror", None) or error
        raise data.span.error(f"Cannot read {data.path}: {reason}.") from None
    except csv.Error as error:
        raise InputError(f"{data.path}: This is not a CSV file: {error}.") from None


def tidied(cell: Cell) -> Cell:
    """Returns a cell without the spaces around it, and with plain spaces and composed accents."""
    if not isinstance(cell, str):
        return cell
    if not cell.isascii():
        if _UNDECODED.search(cell):  # the file is not UTF-8
            cell = cell.encode(errors="surrogateescape").decode("cp1252", "replace")
        cell = unicodedata.normalize("NFC", cell.translate(PLAIN_SPACES))
    return unescaped(" ".join(cell.strip("\x1a").replace("\0", "\ufffd").split()))


def _open_text_file(data: DataFile, path: Path, stack: ExitStack) -> IO[bytes] | None:
    """Opens a text file, through its compression if it has any. Returns None for a workbook."""
    if "\0" in str(path):
        raise OSError("this is no file's name")
    stream: IO[bytes] = stack.enter_context(path.open("rb"))
    mark = _peek(stream)
    if mark.startswith(OLD_WORKBOOK):
        return None
    if mark.startswith(b"PK\3\4"):
        archive = stack.enter_context(zipfile.ZipFile(stream))
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if any(name.endswith(".xml") for name in names):
            return None
        if len(names) != 1:
            raise data.span.error(f"{path} holds {listing(names)}. Unpack the one to use.")
        stream = stack.enter_context(archive.open(names[0]))
    for start, module in _DECOMPRESSORS.items():
        if mark.startswith(start):
            stream = stack.enter_context(module.open(stream))
    if _peek(stream).startswith((*_BINARY, b"PK\3\4")):
        raise data.span.error(f"{path} is neither CSV nor an open .xlsx. Save it as one.")
    return stream


def _peek(stream: IO[bytes]) -> bytes:
    mark = stream.read(8)
    stream.seek(0)
    return mark


def _text_stream(name: str, binary: IO[bytes], stack: ExitStack) -> RowStream:
    """Returns the rows of a text file, after finding its separator from the first lines."""
    encoding = marked_encoding(_peek(binary)) or "utf-8"
    lines = stack.enter_context(io.TextIOWrapper(binary, encoding, errors="surrogateescape"))
    sample = list(islice(lines, SAMPLE))
    if declared := re.fullmatch(r'"?sep=(.)"?\n', "".join(sample[:1])):
        sample[0] = ""
    separator = declared[1] if declared else _separator_of(sample)
    return RowStream(name, separator, zip(count(), _split(chain(sample, lines), separator)))


def _separator_of(sample: list[str]) -> str:
    """Returns the first separator that splits most of the lines with numbers."""
    for separator in (*_SEPARATORS, SPACES):
        with suppress(csv.Error):
            # Titles and footnotes may hold any punctuation, so only rows with numbers count.
            rows = [row for row in _split(sample, separator) if _TWO_DIGITS.search("".join(row))]
            if 2 * sum(sum(map(bool, row)) > 1 for row in rows) > len(rows):
                return separator
    return ","


def _split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == SPACES:
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _rows_of(table: TableCells) -> Iterator[Row]:
    """Yields the rows of a table from Python."""
    for row, numbers in enumerate(table.numbers):
        cells = enumerate(numbers.tolist())
        yield row, [table.texts.get((row, n), "") if isnan(x) else x for n, x in cells]
