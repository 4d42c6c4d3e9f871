"""Saves tables as CSV, xlsx or Parquet, with a record of what produced them.

A table may be written in parts, so that a large sweep never has to fit in memory.
"""

import hashlib
import io
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import Any

from dsgegen.results.table import Table
from dsgegen.support.errors import InputError
from dsgegen.support.extras import require
from dsgegen.support.files import output_file
from dsgegen.support.progress import working

Sheets = Mapping[str, Table | Iterable[Table]]
"""Tables by name. A table may be a sequence of parts, which all have the same columns."""
Record = Mapping[str, Any]

_LIBRARIES = {".xlsx": "openpyxl", ".parquet": "pyarrow"}
_SHEET_ROWS, _SHEET_COLUMNS = 1_048_575, 16_384


def check_table_path(path: Path) -> None:
    """Checks that a table file's format is supported and that its library is installed.

    Callers use this before a long computation whose result they could otherwise not save.
    """
    suffix = path.suffix.lower()
    if suffix not in (".csv", *_LIBRARIES):
        raise InputError(f"Cannot write {path}: a table is saved as .csv, .xlsx or .parquet.")
    if suffix in _LIBRARIES:
        require(_LIBRARIES[suffix], f"Writing {suffix}")


@working("Saving")
def save_tables(sheets: Sheets, path: Path, record: Record | None = None) -> None:
    """Writes tables and their record to a file, in the format that the suffix names.

    A workbook gets a sheet for each table. A CSV or Parquet file holds only the first table.
    """
    check_table_path(path)
    parts = {name: [each] if isinstance(each, Table) else each for name, each in sheets.items()}
    first, suffix = next(iter(parts.values())), path.suffix.lower()
    with output_file(path) as scratch:
        if suffix == ".parquet":
            _write_parquet(first, scratch, record)
        elif suffix == ".xlsx":
            _write_workbook(parts, scratch, record)
        else:
            with scratch.open("w", encoding="utf-8", newline="") as stream:
                for number, part in enumerate(first):
                    part.write_csv(stream, header=number == 0)
            if record is not None:
                _write_record(scratch, path.with_name(f"{path.name}.json"), record)


def _write_record(table: Path, path: Path, record: Record) -> None:
    """Writes the record as a JSON file, since a CSV file has no room for metadata.

    The record gains a hash of the CSV file `table`, which shows whether the two belong together.
    """
    with table.open("rb") as stream:
        whole = {**record, "table_hash": hashlib.file_digest(stream, "sha256").hexdigest()}
    with output_file(path) as scratch:
        scratch.write_text(json.dumps(whole, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def _write_parquet(parts: Iterable[Table], path: Path, record: Record | None) -> None:
    import numpy as np
    import pyarrow as pa
    from pyarrow import parquet

    # pandas reads the value under the second key into the DataFrame's attrs.
    metadata = record and {key: json.dumps(record) for key in ("dsgegen", "PANDAS_ATTRS")}
    with ExitStack() as stack:
        writer = None
        for part in parts:
            for name in part.index.keys() & part.columns:
                raise InputError(
                    f"Parquet cannot hold two columns named '{name}'. Save it as .csv."
                )
            columns = [*part.index.values(), *np.ascontiguousarray(part.values.T)]
            table = pa.table(
                list(map(pa.array, columns)), [*part.index, *part.columns], metadata=metadata
            )
            labels = list(part.index)
            writer = writer or stack.enter_context(
                parquet.ParquetWriter(
                    path, table.schema, use_dictionary=labels, write_statistics=labels
                )
            )
            writer.write_table(table)


def _write_workbook(
    sheets: Mapping[str, Iterable[Table]], path: Path, record: Record | None
) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook(write_only=True)

    def cell(sheet: Any, value: object) -> object:
        """Returns a value as a workbook cell with an explicit type, or None for NaN.

        Otherwise openpyxl would take the text `=x` for a formula, and round numbers to 16 digits.
        """
        if not isinstance(value, str | float) or value != value:
            return value if value == value else None
        is_text = isinstance(value, str) or value in (float("inf"), float("-inf"))
        typed = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", str(value)))
        typed.data_type = "s" if is_text else "n"
        return typed

    rows = {name[:31]: _rows(parts) for name, parts in sheets.items()}
    if record is not None:
        rows["record"] = chain([["key", "value"]], _flatten(record, ()))
    try:
        for name, lines in rows.items():
            sheet = book.create_sheet(name)
            sheet.freeze_panes = "B2"
            for line in lines:
                sheet.append([cell(sheet, value) for value in line])
    finally:
        packed = io.BytesIO()  # openpyxl leaves its archive open if the disk is full
        book.save(packed)  # also on failure, since that removes openpyxl's own files
    path.write_bytes(packed.getbuffer())


def _rows(parts: Iterable[Table]) -> Iterator[list[Any]]:
    """Yields a table's header and rows as lists. Raises an error if they exceed a sheet's size."""
    count = 0
    for number, part in enumerate(parts):
        count += len(part.values)
        if count > _SHEET_ROWS or len(part.columns) + len(part.index) > _SHEET_COLUMNS:
            raise InputError(
                "This table is larger than a spreadsheet. Save it as .csv or .parquet."
            )
        if number == 0:
            yield [*part.index, *part.columns]
        for *labels, row in zip(*part.index.values(), part.values, strict=True):
            yield labels + row.tolist()


def _flatten(value: Any, keys: tuple[str, ...]) -> Iterator[list[Any]]:
    """Yields a row [path of keys, value] for each leaf of nested dicts and lists."""
    if isinstance(value, Mapping | list):
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value, start=1):
            yield from _flatten(item, (*keys, str(key)))
    else:
        yield [" / ".join(keys), value]
