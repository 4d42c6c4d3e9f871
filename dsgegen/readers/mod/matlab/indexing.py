"""Reads and writes elements, counting from 1 and down the columns."""

import math
from typing import Any

import numpy as np

from dsgegen.readers.mod.matlab.functions import check_size, shape_of
from dsgegen.support.arrays import Floats, Ints

Index = Floats | None
"""None is a lone colon."""


def extents(data: Any, count: int) -> tuple[int, ...]:
    """What `end` means in each of `count` indices."""
    if count not in (1, 2):
        raise ValueError("only vectors and matrices are understood")
    return shape_of(data) if count == 2 else (math.prod(shape_of(data)),)


def places_of(index: Index, extent: int) -> Ints:
    if index is None:
        return np.arange(extent)
    if index.dtype == bool:
        return np.flatnonzero(index.T)
    if index.size == 1 and (number := index.item()) % 1 == 0 and 1 <= number < 2**53:
        return np.array([int(number) - 1])
    if ((index < 1) | (index % 1 != 0)).any():
        raise ValueError("an index is a whole number from 1")
    return index.T.ravel().astype(np.int64) - 1


def _places(data: Any, indices: list[Index]) -> list[Ints]:
    return list(map(places_of, indices, extents(data, len(indices))))


def picked(data: Any, indices: list[Index]) -> Any:
    places = _places(data, indices)
    if isinstance(data, str | list):
        items = [data[place] for place in places[-1 if isinstance(data, str) else 0]]
        return "".join(items) if isinstance(data, str) else items
    if len(places) == 2:
        check_size(*map(len, places))
        return data[places[0][:, None], places[1]]
    found, index = data.T.ravel()[places[0]], indices[0]
    if index is None or (1 in data.shape and data.size > 1) or index.dtype == bool:
        return found[None, :] if index is not None and len(data) == 1 else found[:, None]
    return found.reshape(index.shape, order="F")


def with_elements(data: Floats, indices: list[Index], new: Floats) -> Floats:
    """A copy, grown with zeros if need be."""
    places = _places(data, indices)
    if len(places) == 1:
        if data.size > 1 and data.shape[1] == 1:
            places = [places[0], np.zeros(1, dtype=np.int64)]
        elif len(data) <= 1:
            places = [np.zeros(1, dtype=np.int64), places[0]]
        else:
            flat = 1.0 * data.T.ravel()
            flat[places[0]] = new.T.ravel()
            return flat.reshape(data.shape, order="F")
    ends = (
        max(old, each.max(initial=-1) + 1) for old, each in zip(data.shape, places, strict=True)
    )
    result = np.zeros(check_size(*ends))
    result[: data.shape[0], : data.shape[1]] = data
    shape = tuple(map(len, places))
    result[np.ix_(*places)] = new.reshape(shape) if 1 in shape and new.size > 1 else new
    return result


def joined(rows: list[list[Any]]) -> Any:
    """`[a b; c d]`."""
    parts = [part for row in rows for part in row]
    if len(rows) == 1 and all(isinstance(part, str) for part in parts):
        check_size(sum(map(len, parts)))
        return "".join(parts)
    check_size(sum(part.size for part in parts))
    filled = [kept for row in rows if (kept := [part for part in row if part.size])]
    return np.block(filled) if filled else np.zeros((0, 0))
