"""Reads, writes and joins elements, counting from 1 and down the columns.

Text and cell arrays follow the rules of matrices, which are applied to the numbers of their places.
"""

import math
from typing import Any

import numpy as np

from dsgegen.formats.mod.matlab.kinds import (
    CellArray,
    check_size,
    logicals,
    matrix,
    places_in,
    rearranged,
    shape_of,
    text,
)
from dsgegen.support.arrays import Floats, Ints

Index = Floats | None
"""None is a lone colon."""
EMPTY = np.zeros((0, 0))


def extents(data: Any, count: int) -> tuple[int, ...]:
    """What `end` means in each of `count` indices."""
    if count not in (1, 2):
        raise ValueError("only vectors and matrices are understood")
    return shape_of(data) if count == 2 else (math.prod(shape_of(data)),)


def places_of(index: Index, extent: int) -> Ints:
    if index is None:
        return np.arange(extent)
    if not isinstance(index, np.ndarray):
        raise ValueError("an index is a number")
    if index.dtype == bool:
        return np.flatnonzero(index.T)
    if index.size == 1 and (number := index.item()) % 1 == 0 and 1 <= number < 2**53:
        return np.array([int(number) - 1])
    if ((index < 1) | (index % 1 != 0) | (index >= 2**53)).any():
        raise ValueError("an index is a whole number from 1")
    return index.T.ravel().astype(np.int64) - 1


def _places_within(data: Any, indices: list[Index]) -> list[Ints]:
    ends = extents(data, len(indices))
    places = list(map(places_of, indices, ends))
    for each, end in zip(places, ends, strict=True):
        if each.size and each.max() >= end:
            raise ValueError(f"the index {each.max() + 1} lies beyond the end, which is {end}")
    return places


def picked(data: Any, indices: list[Index]) -> Any:
    if not isinstance(data, np.ndarray):
        return rearranged(data, picked(places_in(data), indices))
    places = _places_within(data, indices)
    if len(places) == 2:
        check_size(*map(len, places))
        return data[places[0][:, None], places[1]]
    found, index = data.T.ravel()[places[0]], indices[0]
    shape = (found.size, 1) if index is None else index.shape
    if index is not None and index.dtype == bool:
        count = found.size
        shape = (count, count) if index.size == 1 else (1, count) if len(index) == 1 else (count, 1)
        shape = (0, 0) if index.shape == (0, 0) else shape
    if index is not None and 1 in shape and 1 in data.shape and data.size != 1:
        shape = (1, found.size) if len(data) == 1 else (found.size, 1)  # a vector keeps its way
    return found.reshape(shape, order="F")


def with_elements(data: Any, indices: list[Index], new: Any) -> Any:
    """A copy, grown if need be with zeros or empty cells."""
    if isinstance(data, list) and isinstance(new, list):
        places = with_elements(places_in(data) + 1.0, indices, places_in(new) + 1.0 + len(data))
        return rearranged([EMPTY, *data, *new], places.astype(int))
    kind = matrix(data).dtype
    new = logicals(new) if data.dtype == bool else matrix(new)
    if len(indices) == 1:
        return _with_listed(data, indices[0], new)
    ends = list(extents(data, len(indices)))
    for axis, other in enumerate(indices[::-1]) if data.shape == (0, 0) else ():
        # A colon takes its length from the new elements.
        is_line = other is not None and len(places_of(other, 0)) == 1
        ends[axis] = new.size if is_line else new.shape[axis]
    places = list(map(places_of, indices, ends))
    shape = tuple(map(len, places))
    if 0 in shape:
        _places_within(data, indices)
    if new.size != 1 and [n for n in shape if n != 1] != [n for n in new.shape if n != 1]:
        raise ValueError("the sizes do not agree")
    needed = (each.max(initial=-1) + 1 for each in places)
    result = np.zeros(check_size(*map(max, data.shape, needed)), kind)
    result[: data.shape[0], : data.shape[1]] = data
    result[np.ix_(*places)] = new if new.size == 1 else new.reshape(shape)
    return result


def _with_listed(data: Any, index: Index, new: Any) -> Any:
    places, shape = places_of(index, data.size), data.shape
    if new.size not in (1, len(places)):
        raise ValueError("the sizes do not agree")
    if (needed := places.max(initial=-1) + 1) > data.size:
        if 1 not in shape and shape != (0, 0):
            raise ValueError("a matrix cannot grow by one index")
        shape = check_size(1, needed) if len(data) <= 1 else check_size(needed, 1)
    flat = np.zeros(math.prod(shape), data.dtype)
    flat[: data.size] = data.T.ravel()
    flat[places] = new.T.ravel()
    return flat.reshape(shape, order="F")


def without_elements(data: Any, indices: list[Index]) -> Any:
    """`v(2) = []`, or the same with whole rows or columns."""
    if not isinstance(data, np.ndarray):
        return rearranged(data, without_elements(places_in(data), indices))
    places = _places_within(data, indices)
    given = [axis for axis, index in enumerate(indices) if index is not None]
    if len(given) != 1 or (len(indices) == 1 and 1 not in data.shape):
        raise ValueError("only a vector's elements, or whole rows or columns, can be deleted")
    axis = given[0] if len(indices) == 2 else int(len(data) == 1)
    if data.size == 1 and len(indices) == 1 and len(places[0]) > 1:
        raise ValueError("one element is deleted twice")
    return np.delete(data, places[given[0]], axis)


def joined(rows: list[list[Any]]) -> Any:
    """`[a b; c d]`."""
    parts = [part for row in rows for part in row]
    if any(isinstance(part, list) for part in parts):
        return _joined_cells([[_as_cells(part) for part in row] for row in rows])
    if any(isinstance(part, str) for part in parts):
        if len(rows) != 1:
            raise ValueError("text is understood only as one row of letters")
        check_size(sum(len(text(part)) for part in parts))
        return "".join(parts)
    check_size(sum(matrix(part).size for part in parts))
    return _stacked([_stacked(row, 1) for row in rows], 0) if parts else EMPTY


def _stacked(parts: list[Any], axis: int) -> Any:
    """`[]` fits anywhere, and so does an empty vector beside something that is not empty."""
    has_elements = any(part.size for part in parts)
    kept = [part for part in parts if part.size or sum(part.shape) > has_elements] or parts
    if len({part.shape[1 - axis] for part in kept}) > 1:
        raise ValueError("the sizes do not agree")
    return np.concatenate(kept, axis, dtype=np.result_type(*{part.dtype for part in parts}))


def _as_cells(part: Any) -> list[Any]:
    if isinstance(part, list):
        return part
    return CellArray([], (0, 0)) if 0 in shape_of(part) else [part]


def _joined_cells(rows: list[list[list[Any]]]) -> CellArray:
    items: list[Any] = []
    numbered: list[list[Any]] = []
    for row in rows:
        numbered.append([])
        for part in row:
            numbered[-1].append(places_in(part) + float(len(items)))
            items += part
    return rearranged(items, joined(numbered).astype(int))


def listed(rows: list[list[Any]]) -> CellArray:
    """`{a b; c d}`."""
    parts = [part for row in rows for part in row]
    if len(set(map(len, rows))) > 1:
        raise ValueError("the rows differ in length")
    if len(parts) > 1 and any(isinstance(part, list) and not part for part in parts):
        raise ValueError("MATLAB and Octave differ on an empty cell array within another")
    items = [item for column in zip(*rows, strict=True) for item in column]
    return CellArray(items, (len(rows), len(rows[0]) if rows else 0))
