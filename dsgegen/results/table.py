"""A labelled table of numbers, as a DataFrame, as text or as a file.

pandas takes longer to import than a model takes to solve, so text and CSV do without it.
"""

from __future__ import annotations

import csv
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np

from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError
from dsgegen.support.files import output_file

if TYPE_CHECKING:
    import pandas as pd

_OPTIONAL = {".xlsx": ("openpyxl", "excel"), ".parquet": ("pyarrow", "parquet")}
_SHEET_ROWS, _SHEET_COLUMNS = 1_048_575, 16_384


@dataclass(frozen=True)
class Table:
    index: Mapping[str, Sequence[Any]]
    """The columns that label the rows."""
    columns: Sequence[str]
    values: Floats

    @staticmethod
    def of(name: str, rows: Sequence[Any], columns: Sequence[str], values: Floats) -> Table:
        return Table({name: rows}, columns, values)

    def frame(self, copy: bool = True) -> pd.DataFrame:
        import pandas as pd

        names, rows = list(self.index), list(self.index.values())
        index = (
            pd.Index(rows[0], name=names[0])
            if len(rows) == 1
            else pd.MultiIndex.from_arrays(rows, names=names)
        )
        return pd.DataFrame(
            self.values, index=index, columns=_header(tuple(self.columns)).copy(), copy=copy
        )

    def write_csv(self, stream: TextIO) -> None:
        """At full precision: each number reads back as the same double. NaN is an empty cell."""
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow([*self.index, *self.columns])
        has_gaps = np.isnan(self.values).any()
        for *labels, row in zip(*self.index.values(), self.values, strict=True):
            numbers = row.tolist()
            writer.writerow(
                labels + (["" if n != n else n for n in numbers] if has_gaps else numbers)
            )

    def text(self, number_format: str = ".6g") -> str:
        lines = [[*self.index, *self.columns]]
        for *labels, row in zip(*self.index.values(), self.values.tolist(), strict=True):
            numbers = (
                "-" if number != number else format(number, f"z{number_format}") for number in row
            )
            lines.append([*map(str, labels), *numbers])
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        aligns = [str.ljust] * len(self.index) + [str.rjust] * len(self.columns)
        return "\n".join(
            "  ".join(
                align(cell, width) for align, cell, width in zip(aligns, line, widths, strict=True)
            )
            for line in lines
        )


@lru_cache(maxsize=8)
def _header(columns: tuple[str, ...]) -> pd.Index:
    """pandas is slow to make an index of text, and runs of one model all have the same."""
    import pandas as pd

    return pd.Index(list(columns))


def check_table_path(path: Path) -> None:
    """Refuses a file that could not be written, before any time goes into its contents."""
    suffix = path.suffix.lower()
    if suffix not in (".csv", *_OPTIONAL):
        raise InputError(f"Cannot write {path}: a table is saved as .csv, .xlsx or .parquet.")
    if suffix in _OPTIONAL and find_spec(_OPTIONAL[suffix][0]) is None:
        raise InputError(
            f"Writing {suffix} needs an extra: pip install 'dsgegen[{_OPTIONAL[suffix][1]}]'"
        )


def save_tables(tables: Mapping[str, Table], path: Path) -> None:
    """A workbook gets a sheet for each table. The other formats hold the first."""
    check_table_path(path)
    first, suffix = next(iter(tables.values())), path.suffix.lower()
    with output_file(path) as scratch:
        if suffix == ".csv":
            with scratch.open("w", encoding="utf-8", newline="") as stream:
                first.write_csv(stream)
        elif suffix == ".parquet":
            for name in first.index.keys() & first.columns:
                raise InputError(
                    f"Parquet cannot hold two columns named '{name}'. Save it as .csv."
                )
            first.frame(copy=False).reset_index().to_parquet(scratch, index=False)
        else:
            _write_workbook(tables, scratch)


def _write_workbook(tables: Mapping[str, Table], path: Path) -> None:
    import pandas as pd

    for table in tables.values():
        if (
            len(table.values) > _SHEET_ROWS
            or len(table.columns) + len(table.index) > _SHEET_COLUMNS
        ):
            raise InputError(
                "This table is larger than a spreadsheet. Save it as .csv or .parquet."
            )
    with path.open("wb") as stream, pd.ExcelWriter(stream, engine="openpyxl") as workbook:
        for name, table in tables.items():
            table.frame(copy=False).to_excel(workbook, sheet_name=name[:31], merge_cells=False)
