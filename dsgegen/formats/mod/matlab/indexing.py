"""MATLAB's indexing, indexed assignment and concatenation, from 1 and in column-major order.

Strings and cell arrays reuse the code for matrices, on a matrix of their elements' positions.
"""

import math
from typing import Any

import numpy as np

from dsgegen.formats.mod.matlab.datatypes import (
    CellArray,
    CharMatrix,
    StructArray,
    as_logicals,
    as_numbers,
    check_size,
    fields_of,
    is_complex,
    linear_indices,
    shape_of,
    stack_text,
    struct_array,
    structs_in,
    take_elements,
    text_rows,
)
from dsgegen.support.arrays import Floats, Ints

Index = Floats | None
"""One subscript: a matrix of numbers or logicals, or None for a lone colon."""
EMPTY = np.zeros((0, 0))


def extents(data: Any, count: int) -> tuple[int, ...]:
    """Returns the value of `end` in each subscript, when `data` has `count` subscripts."""
    if count not in (1, 2):
        raise ValueError("only vectors and matrices are understood")
    return shape_of(data) if count == 2 else (math.prod(shape_of(data)),)


def to_positions(index: Index, extent: int) -> Ints:
    """Converts a MATLAB subscript to a flat array of positions counted from 0."""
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


def _checked_positions(data: Any, indices: list[Index]) -> list[Ints]:
    """Returns the positions for each subscript, and raises ValueError if any is out of bounds."""
    ends = extents(data, len(indices))
    positions = list(map(to_positions, indices, ends))
    for each, end in zip(positions, ends, strict=True):
        if each.size and each.max() >= end:
            raise ValueError(f"the index {each.max() + 1} lies beyond the end, which is {end}")
    return positions


def get_elements(data: Any, indices: list[Index]) -> Any:
    """Returns `data(indices)`, in the shape that MATLAB gives it."""
    if not isinstance(data, np.ndarray):
        return take_elements(data, get_elements(linear_indices(data), indices))
    positions = _checked_positions(data, indices)
    if len(positions) == 2:
        check_size(*map(len, positions))
        return data[positions[0][:, None], positions[1]]
    found, index = data.T.ravel()[positions[0]], indices[0]
    shape = (found.size, 1) if index is None else index.shape
    if index is not None and index.dtype == bool:
        count = found.size
        shape = (count, count) if index.size == 1 else (1, count) if len(index) == 1 else (count, 1)
        shape = (0, 0) if index.shape == (0, 0) else shape
    if index is not None and 1 in shape and 1 in data.shape and data.size != 1:
        shape = (1, found.size) if len(data) == 1 else (found.size, 1)  # keeps the orientation
    return found.reshape(shape, order="F")


def refuse_single_rows(data: Any, indices: list[Index], doubtful: range) -> None:
    """Raises ValueError if indices pick some of Dynare's auxiliary variables, and not all in order.

    `doubtful` has their places along any axis of `data` that is as long as Dynare's vectors.
    """
    shape = data.shape if doubtful and isinstance(data, np.ndarray) else ()
    if doubtful.stop not in shape:
        return
    places: Any = np.indices(shape, sparse=True)[shape.index(doubtful.stop)]
    try:
        chosen = get_elements(np.broadcast_to(places, shape), indices).T.ravel().tolist()
    except (IndexError, ValueError):  # the array grows, or the caller reports it
        return
    if [each for each in dict.fromkeys(chosen) if each in doubtful] not in ([], list(doubtful)):
        raise ValueError(
            f"after row {doubtful.start} come Dynare's auxiliary variables, which can only be"
            " copied all together"
        )


def set_elements(data: Any, indices: list[Index], new: Any) -> Any:
    """Returns a copy of `data` after `data(indices) = new`, grown with zeros or empty cells."""
    if isinstance(new, dict | StructArray):
        fields = _common_fields([data, new])
        old = CellArray([] if _is_blank(data) else structs_in(data), shape_of(data))
        cells = set_elements(old, indices, CellArray(structs_in(new), shape_of(new)))
        return struct_array([{} if c is EMPTY else c for c in cells], cells.shape, fields)
    if isinstance(data, list) and isinstance(new, list):
        positions = set_elements(
            linear_indices(data) + 1.0, indices, linear_indices(new) + 1.0 + len(data)
        )
        return take_elements([EMPTY, *data, *new], positions.astype(int))
    data = as_numbers(data).astype(complex) if is_complex(new) else as_numbers(data)
    dtype = data.dtype
    new = as_logicals(new) if data.dtype == bool else as_numbers(new)
    if len(indices) == 1:
        return _set_by_linear_index(data, indices[0], new)
    ends = list(extents(data, len(indices)))
    for axis, other in enumerate(indices[::-1]) if data.shape == (0, 0) else ():
        # A colon takes its length from the new elements.
        is_line = other is not None and len(to_positions(other, 0)) == 1
        ends[axis] = new.size if is_line else new.shape[axis]
    positions = list(map(to_positions, indices, ends))
    shape = tuple(map(len, positions))
    if 0 in shape:
        _checked_positions(data, indices)
    if new.size != 1 and [n for n in shape if n != 1] != [n for n in new.shape if n != 1]:
        raise ValueError("the sizes do not agree")
    needed = (each.max(initial=-1) + 1 for each in positions)
    result = np.zeros(check_size(*map(max, data.shape, needed)), dtype)
    result[: data.shape[0], : data.shape[1]] = data
    result[np.ix_(*positions)] = new if new.size == 1 else new.reshape(shape)
    return result


def _is_blank(data: Any) -> bool:
    """Returns whether `data` is `[]` or `struct([])`, which can stand beside any structs."""
    return getattr(data, "shape", None) == (0, 0) and not getattr(data, "fields", ())


def _common_fields(parts: list[Any]) -> tuple[str, ...]:
    """Returns the fields of structs that are to be joined, or raises ValueError if they differ."""
    lists = [fields_of(part) for part in parts if not _is_blank(part)]
    if len(set(map(frozenset, lists))) > 1:
        raise ValueError("the structs need the same fields")
    return lists[0] if lists else ()


def _set_by_linear_index(data: Any, index: Index, new: Any) -> Any:
    positions, shape = to_positions(index, data.size), data.shape
    if new.size not in (1, len(positions)):
        raise ValueError("the sizes do not agree")
    if (needed := positions.max(initial=-1) + 1) > data.size:
        if 1 not in shape and shape != (0, 0):
            raise ValueError("a matrix cannot grow by one index")
        shape = check_size(1, needed) if len(data) <= 1 else check_size(needed, 1)
    flat = np.zeros(math.prod(shape), data.dtype)
    flat[: data.size] = data.T.ravel()
    flat[positions] = new.T.ravel()
    return flat.reshape(shape, order="F")


def delete_elements(data: Any, indices: list[Index]) -> Any:
    """Returns a copy of `data` after the deletion `data(indices) = []`."""
    if not isinstance(data, np.ndarray):
        return take_elements(data, delete_elements(linear_indices(data), indices))
    positions = _checked_positions(data, indices)
    given = [axis for axis, index in enumerate(indices) if index is not None]
    if len(given) != 1 or (len(indices) == 1 and 1 not in data.shape):
        raise ValueError("only a vector's elements, or whole rows or columns, can be deleted")
    axis = given[0] if len(indices) == 2 else int(len(data) == 1)
    if data.size == 1 and len(indices) == 1 and len(positions[0]) > 1:
        raise ValueError("one element is deleted twice")
    return np.delete(data, positions[given[0]], axis)


def concatenate(rows: list[list[Any]]) -> Any:
    """Returns `[a b; c d]`, for rows of matrices, strings, cell arrays or structs."""
    parts = [part for row in rows for part in row]
    if any(isinstance(part, list) for part in parts):
        return _concatenate_cells([[_as_cells(part) for part in row] for row in rows])
    if any(isinstance(part, dict | StructArray) for part in parts):
        cells = _concatenate_cells(
            [
                [CellArray([] if _is_blank(p) else structs_in(p), shape_of(p)) for p in row]
                for row in rows
            ]
        )
        return struct_array(cells, cells.shape, _common_fields(parts))
    if any(isinstance(part, str | CharMatrix) for part in parts):
        return stack_text([line for row in rows for line in _join_text(row)])
    check_size(sum(as_numbers(part).size for part in parts))
    return _concatenate_along([_concatenate_along(row, 1) for row in rows], 0) if parts else EMPTY


def _join_text(parts: list[Any]) -> list[str]:
    """Returns the rows of pieces of text that stand side by side. `[]` among them is skipped."""
    blocks = [text_rows(each) for each in parts if getattr(each, "shape", None) != (0, 0)]
    if len(set(map(len, blocks))) != 1:
        raise ValueError("the sizes do not agree")
    check_size(sum(len(block) * len(block[0]) for block in blocks))
    return list(map("".join, zip(*blocks, strict=True)))


def _concatenate_along(parts: list[Any], axis: int) -> Any:
    """Joins matrices along `axis`, skipping `[]`, and empty vectors beside non-empty parts."""
    has_elements = any(part.size for part in parts)
    kept = [part for part in parts if part.size or sum(part.shape) > has_elements] or parts
    if len({part.shape[1 - axis] for part in kept}) > 1:
        raise ValueError("the sizes do not agree")
    return np.concatenate(kept, axis, dtype=np.result_type(*{part.dtype for part in parts}))


def _as_cells(part: Any) -> list[Any]:
    if isinstance(part, list):
        return part
    return CellArray([], (0, 0)) if 0 in shape_of(part) else [part]


def _concatenate_cells(rows: list[list[list[Any]]]) -> CellArray:
    items: list[Any] = []
    numbered: list[list[Any]] = []
    for row in rows:
        numbered.append([])
        for part in row:
            numbered[-1].append(linear_indices(part) + float(len(items)))
            items += part
    return take_elements(items, concatenate(numbered).astype(int))


def make_cell_array(rows: list[list[Any]]) -> CellArray:
    """Returns the cell array `{a b; c d}` with the given rows."""
    parts = [part for row in rows for part in row]
    if len(set(map(len, rows))) > 1:
        raise ValueError("the rows differ in length")
    if rows and not parts:
        raise ValueError("MATLAB and Octave differ on the size of a list of no values")
    if len(parts) > 1 and any(isinstance(part, list) and not part for part in parts):
        raise ValueError("MATLAB and Octave differ on an empty cell array within another")
    items = [item for column in zip(*rows, strict=True) for item in column]
    return CellArray(items, (len(rows), len(rows[0]) if rows else 0))
