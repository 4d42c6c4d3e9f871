"""Reshapes indexed series into long ("tidy") tables, with a column for each index."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from dsgegen.results.quantity import Quantity
from dsgegen.results.run_data import RunData
from dsgegen.support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def tidy(
    run: RunData, wanted: str | Iterable[str], row: int | None = None
) -> tuple[pd.DataFrame, list[str]]:
    """Returns names and expressions as a long DataFrame, and the names of its index columns.

    The DataFrame has a row for each period and element, and columns for the period, each index and
    each name. An index's column gets a trailing underscore if its name is already taken. `row`
    picks one period. The names with the most indices give the rows, and the others are repeated.
    """
    import pandas as pd

    quantities = run.quantities(wanted)
    if not quantities:
        raise InputError("A table needs at least one name.")
    names = list(dict.fromkeys(each.name for each in quantities))
    widest = max(quantities, key=lambda each: len(each.label.axes))
    axes = [axis + "_" * (axis in (*names, "period")) for axis in widest.label.axes]
    known = age_axes(run)
    matched = [(each, _matching_axes(each, widest, known)) for each in quantities]
    elements = dict.fromkeys(
        tuple(members[own.index(axis)] for axis in range(len(axes)))
        for each, own in matched
        if len(own) == len(axes)
        for members in each.members
    )
    rows = slice(None) if row is None else slice(row, row + 1)
    periods = run.calendar.labels(len(run.values))[rows]
    values = np.full((len(periods), len(elements), len(names)), np.nan)
    for each, own in matched:
        place_of = {members: place for place, members in enumerate(each.members)}
        places = np.array([place_of.get(tuple(e[axis] for axis in own), -1) for e in elements])
        values[:, places >= 0, names.index(each.name)] = each.values[rows][:, places[places >= 0]]
    index = {"period": np.repeat(periods, len(elements))}
    index |= {axis: np.tile([e[n] for e in elements], len(periods)) for n, axis in enumerate(axes)}
    return pd.DataFrame(
        index | dict(zip(names, values.reshape(-1, len(names)).T, strict=True))
    ), axes


def age_axes(run: RunData) -> set[str]:
    """Returns the names of the indices that are known to count age."""
    return {axis for label in run.labels.values() for axis in label.age_axes}


def _matching_axes(quantity: Quantity, widest: Quantity, ages: set[str]) -> list[int]:
    """Returns, for each index of a quantity, the position of the same index in `widest`.

    Two indices are the same if they have one name, or both count age. Failing that, they are the
    same by position if both quantities have as many, and otherwise if only they share values.
    """
    own, wide = (
        ["age" if axis in ages else axis for axis in each.label.axes] for each in (quantity, widest)
    )
    if len(set(own)) < len(own):  # such as the ages of a parent and a child
        own, wide = list(quantity.label.axes), list(widest.label.axes)
    found = {place: wide.index(axis) for place, axis in enumerate(own) if axis in wide}
    for place in (place for place in range(len(own)) if place not in found):
        values = {members[place] for members in quantity.members}
        free = [axis for axis in range(len(wide)) if axis not in found.values()]
        held = {axis: {members[axis] for members in widest.members} for axis in free}
        if len(own) == len(wide):
            fitting = [a for a in free[:1] if {*map(type, held[a])} & {*map(type, values)}]
        else:
            fitting = [axis for axis in free if values <= held[axis] or held[axis] <= values]
            fitting = [axis for axis in fitting if wide[axis] != "age" or own[place] == "index"]
        if len(fitting) != 1:
            raise InputError(
                f"{quantity.name} and {widest.name} do not fit in one table: it is unclear which"
                f" index of {widest.name}[{','.join(widest.label.axes)}], if any, is"
                f" {quantity.label.axes[place]}."
            )
        found[place] = fitting[0]
    return [found[place] for place in range(len(own))]
