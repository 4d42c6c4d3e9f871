"""A labelled table of numbers, as a DataFrame, as text or as CSV.

pandas takes longer to import than a model takes to solve, so text and CSV do without it.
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

    def write_csv(self, stream: TextIO, header: bool = True) -> None:
        """At full precision: each number reads back as the same double. NaN is an empty cell."""
        stream.write(csv_line([*self.index, *self.columns]) + "\n" if header else "")
        for *labels, numbers in zip(*self.index.values(), decimal_rows(self.values), strict=True):
            stream.write(f"{csv_line(labels + [''] * bool(len(self.columns)))}{numbers}\n")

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
