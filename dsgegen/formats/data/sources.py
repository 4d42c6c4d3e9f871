"""Loads the sheets of a data source, choosing the reader from the file's first bytes."""

import numpy as np

from dsgegen.formats.data.delimited import read_delimited
from dsgegen.formats.data.old_workbooks import OLD_WORKBOOK
from dsgegen.formats.data.sheets import Sheet, typed_sheet
from dsgegen.language.spec.scenario_records import DataFile


def is_compressed(data: DataFile) -> bool:
    """Returns whether a file's name is that of a compressed text file."""
    return data.path is not None and data.path.suffix.lower() in (".gz", ".bz2", ".xz", ".zip")


def read_sheets(data: DataFile, name: str = "data") -> list[Sheet]:
    """Returns the sheets of a CSV file, a workbook or a table passed from Python.

    `name` is what error messages call a table passed from Python.
    """
    if data.path is None:
        assert data.cells is not None
        rows, columns = map(np.arange, data.cells.numbers.shape)
        return [typed_sheet(name, ",", data.cells.numbers, data.cells.texts, rows, columns)]
    try:
        with data.path.open("rb") as stream:
            mark = stream.read(4)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise data.span.error(f"Cannot read {data.path}: {reason}.") from None
    if mark in (b"PK\3\4", OLD_WORKBOOK):
        from dsgegen.formats.data.workbooks import read_workbook

        return read_workbook(data.path, data.sheet)
    if mark in (b"PAR1", b"%PDF") or mark.startswith(b"\x1f\x8b"):
        raise data.span.error(f"{data.path} is neither CSV nor an open .xlsx. Save it as one.")
    if data.sheet is not None:
        raise data.span.error("'sheet' applies to a workbook, and this is a text file.")
    return [read_delimited(data.path)]
