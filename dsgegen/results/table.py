"""A labelled table of numbers that can be output as a DataFrame, as text or as CSV.

pandas takes longer to import than a model takes to solve, so text and CSV are written without it.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any, TextIO

from dsgegen.results.decimals import decimal_rows
from dsgegen.support.arrays import Floats
from dsgegen.support.csv_cells import csv_line

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Table:
    """A matrix of floats with named columns and with one or more labels for each row."""

    index: Mapping[str, Sequence[Any]]
    """The row labels: for each level of the index, its name and its label in every row."""
    columns: Sequence[str]
    values: Floats

    @staticmethod
    def of(name: str, rows: Sequence[Any], columns: Sequence[str], values: Floats) -> Table:
        """Returns a table whose index has one level, called `name`, with the labels `rows`."""
        return Table({name: rows}, columns, values)

    def frame(self, copy: bool = True) -> pd.DataFrame:
        """Returns the table as a DataFrame, which shares `values` if `copy` is False."""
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

    def write_csv(self, stream: TextIO, header: bool = True) -> None:
        """Writes the table as CSV. Each number reads back as the same double, and NaN is empty."""
        stream.write(csv_line([*self.index, *self.columns]) + "\n" if header else "")
        for *labels, numbers in zip(*self.index.values(), decimal_rows(self.values), strict=True):
            stream.write(f"{csv_line(labels + [''] * bool(len(self.columns)))}{numbers}\n")

    def text(self, number_format: str = ".6g", width: int | None = None) -> str:
        """Returns the table as text in aligned columns, with "-" for NaN.

        Columns that do not fit in `width` characters continue below, with the row labels repeated.
        """
        lines = [[*self.index, *self.columns]]
        for *labels, row in zip(*self.index.values(), self.values.tolist(), strict=True):
            numbers = (
                "-" if number != number else format(number, f"z{number_format}") for number in row
            )
            lines.append([*map(str, labels), *numbers])
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        aligns = [str.ljust] * len(self.index) + [str.rjust] * len(self.columns)
        labelled = list(range(len(self.index)))
        parts = [labelled.copy()]
        for column in range(len(labelled), len(widths)):
            needed = sum(widths[n] + 2 for n in parts[-1]) + widths[column] if width else 0
            if width and needed > width and parts[-1] != labelled:
                parts.append(labelled.copy())
            parts[-1].append(column)
        return "\n\n".join(
            "\n".join("  ".join(aligns[n](line[n], widths[n]) for n in part) for line in lines)
            for part in parts
        )


@lru_cache(maxsize=8)
def _header(columns: tuple[str, ...]) -> pd.Index:
    """Returns column names as a pandas Index.

    The result is cached, since pandas builds an index of text slowly and all runs of one model have
    the same columns.
    """
    import pandas as pd

    return pd.Index(list(columns))
