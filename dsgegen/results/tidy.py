"""Reshapes indexed series into long ("tidy") tables, with a column for each index."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from dsgegen.results.run_data import RunData
from dsgegen.support.errors import InputError, listing

if TYPE_CHECKING:
    import pandas as pd


def tidy(
    run: RunData, wanted: str | Iterable[str], row: int | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """Returns names and expressions as a long DataFrame, and the names of its index columns.

    The DataFrame has a row for each period and element, and columns for the period, each index and
    each name. An index's column gets a trailing underscore if its name is already taken. `row`
    picks one period.
    """
    import pandas as pd

    quantities = run.quantities(wanted)
    names = list(dict.fromkeys(each.name for each in quantities))
    if len({len(each.label.axes) for each in quantities}) != 1:
        raise InputError(f"One table needs names with as many indices each, not {listing(names)}.")
    axes = [axis + "_" * (axis in (*names, "period")) for axis in quantities[0].label.axes]
    elements = dict.fromkeys(members for each in quantities for members in each.members)
    place_of = {members: place for place, members in enumerate(elements)}
    rows = slice(None) if row is None else slice(row, row + 1)
    periods = run.calendar.labels(len(run.values))[rows]
    values = np.full((len(periods), len(elements), len(names)), np.nan)
    for each in quantities:
        places = [place_of[members] for members in each.members]
        values[:, places, names.index(each.name)] = each.values[rows]
    index = {"period": np.repeat(periods, len(elements))}
    index |= {axis: np.tile([e[n] for e in elements], len(periods)) for n, axis in enumerate(axes)}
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
