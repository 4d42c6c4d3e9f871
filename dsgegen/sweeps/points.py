"""Builds the parameter values of a sweep from the user's grid or table."""

import math
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dsgegen.formats.data.frames import frame_cells
from dsgegen.formats.data.points import read_points
from dsgegen.language.syntax.source import plain_signs
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError

MOST_POINTS = 10_000_000


@dataclass(frozen=True)
class Points:
    """The parameter values at which a sweep solves its scenario."""

    names: tuple[str, ...]
    values: Floats
    """A row for each point, and a column for each of `names`."""


def build_points(vary: Mapping[str, Any] | None, table: Any, known: Collection[str]) -> Points:
    """Returns every combination of a row of `table` with one value for each name in `vary`.

    Either argument may be None. `known` holds the names that the model declares.
    """
    if not isinstance(vary, Mapping | None):
        raise InputError("vary is a dict, as in vary={'beta': [0.98, 0.99]}.")
    factors = [] if table is None else [_read_table(table, known)]
    factors += (
        Points((name,), _grid_values(name, given)[:, None]) for name, given in (vary or {}).items()
    )
    names = tuple("".join(str(name).split()) for factor in factors for name in factor.names)
    counts = [len(factor.values) for factor in factors]
    if not names or not 0 < math.prod(counts) <= MOST_POINTS:
        raise InputError(f"A sweep needs something to vary, at 1 to {MOST_POINTS:,} points.")
    for name in (name for position, name in enumerate(names) if name in names[:position]):
        raise InputError(f"{name} is varied twice.")
    rows = np.unravel_index(np.arange(math.prod(counts)), counts)
    return Points(names, np.hstack([f.values[row] for f, row in zip(factors, rows, strict=True)]))


def _grid_values(name: str, given: Any) -> Floats:
    """Returns one name's values, from numbers or from text: "LOW:HIGH:COUNT" or "1,2,5"."""
    if not isinstance(given, str):
        return _numbers(name, given)
    words = plain_signs(given).split(":")
    if len(words) == 1:
        return _numbers(name, words[0].strip("[] ").split(","))
    if len(words) != 3 or not words[2].strip().isdecimal() or int(words[2]) > MOST_POINTS:
        raise InputError(f"{name} is varied as LOW:HIGH:COUNT, such as 0.9:0.99:10, not '{given}'.")
    (low, high), count = _numbers(name, words[:2]), int(words[2])
    if count < 2 and low != high:
        raise InputError(f"{name} needs at least 2 points to go from {low:g} to {high:g}.")
    # Rounded, so that the values in the table are those that a person would type.
    digits = 14 - math.floor(math.log10(max(abs(low), abs(high), 1e-300)))
    return np.array([round(value, digits) for value in np.linspace(low, high, count).tolist()])


def _numbers(name: str, given: Any) -> Floats:
    try:
        values = np.atleast_1d(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if values.ndim != 1 or not np.isfinite(values).all():
        raise InputError(f"The values of {name} must all be finite numbers.")
    return values


def _read_table(table: Any, known: Collection[str]) -> Points:
    """Reads points from a file, a DataFrame, a dict of columns or a list of dicts."""
    if isinstance(table, str | os.PathLike):
        return Points(*read_points(Path(table), known))
    import pandas as pd

    is_rows = isinstance(table, list | tuple) and all(isinstance(row, Mapping) for row in table)
    if not (is_rows or hasattr(table, "items")):
        raise InputError("The points are a file, a DataFrame, or a list of dicts.")
    if not (is_rows or isinstance(table, pd.DataFrame)):
        table = {name: pd.Series(np.atleast_1d(column)) for name, column in table.items()}
    frame = pd.DataFrame(table)
    is_varied = any(str(level).partition("[")[0] in known for level in frame.index.names)
    return Points(*read_points(frame_cells(frame, "points", with_index=is_varied), known))
