"""Reshapes indexed series into long ("tidy") tables, with a column for each index."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from dsgegen.language.spec.labels import Label
from dsgegen.results.selection import select, stem
from dsgegen.results.table import Table
from dsgegen.support.errors import InputError, listing

if TYPE_CHECKING:
    import pandas as pd


def indices_of(column: str) -> tuple[int | str, ...]:
    """Returns the indices in an element's name: `("home", 20)` for `c[home,20]`."""
    words = column.partition("[")[2][:-1].split(",") if "[" in column else ()
    return tuple(int(word) if word.lstrip("-").isdigit() else word for word in words)


def tidy(
    table: Table, labels: Mapping[str, Label], wanted: str | Iterable[str]
) -> tuple[pd.DataFrame, list[str]]:
    """Returns the wanted series as a long DataFrame, and the names of its index columns.

    The DataFrame has a row for each period and element, and columns for the period, each index and
    each name. An index's column gets a trailing underscore if its name is already taken.
    """
    import pandas as pd

    columns = {table.columns[place]: place for place in select(table.columns, wanted)}
    names = list(dict.fromkeys(map(stem, columns)))
    if len({len(labels[name].axes) for name in names}) != 1:
        raise InputError(f"One table needs names with as many indices each, not {listing(names)}.")
    axes = [axis + "_" * (axis in (*names, "period")) for axis in labels[names[0]].axes]
    rows = {element: row for row, element in enumerate(dict.fromkeys(map(indices_of, columns)))}
    values = np.full((len(table.values), len(rows), len(names)), np.nan)
    for column, place in columns.items():
        values[:, rows[indices_of(column)], names.index(stem(column))] = table.values[:, place]
    periods = table.index["period"]
    index = {"period": np.repeat(periods, len(rows))}
    index |= {axis: np.tile([row[n] for row in rows], len(periods)) for n, axis in enumerate(axes)}
    return pd.DataFrame(
        index | dict(zip(names, values.reshape(-1, len(names)).T, strict=True))
    ), axes


def axis_of_age(frame: pd.DataFrame, axes: list[str], named: str | None) -> str:
    """Returns the name of the index column of a long table that counts age.

    That column is `named` if given, or else the one called "age", or else the last numeric one.
    """
    numbered = [axis for axis in axes if frame[axis].dtype.kind == "i"]
    if not numbered or named not in (None, *numbered):
        raise InputError(
            f"A cohort needs an index of ages. These could be one: {listing(numbered) or 'none'}."
        )
    return named or ("age" if "age" in numbered else numbered[-1])
