"""MATLAB's functions on cell arrays, structs and sets, and its tests of a value's class."""

from collections import Counter
from typing import Any

import numpy as np

from dsgegen.formats.mod.matlab import indexing
from dsgegen.formats.mod.matlab.datatypes import (
    CellArray,
    CharMatrix,
    FunctionHandle,
    StructArray,
    as_cells,
    as_doubles,
    as_integer,
    as_matrix,
    as_numbers,
    as_struct,
    as_text,
    fields_of,
    shape_of,
)
from dsgegen.formats.mod.matlab.operators import Function
from dsgegen.formats.mod.matlab.values import Unsupported, known


def _class_of(data: Any) -> str:
    kinds = {"char": str | CharMatrix, "cell": list, "struct": dict | StructArray}
    for name, kind in {**kinds, "function_handle": FunctionHandle}.items():
        if isinstance(data, kind):
            return name
    return "logical" if as_numbers(data).dtype == bool else "double"


def _has_class(name: str) -> Function:
    return lambda data: _class_of(data) == name


def _isa(data: Any, name: Any) -> bool:
    return _class_of(data) == {"numeric": "double", "float": "double"}.get(as_text(name), name)


def _is_equal(first: Any, second: Any) -> bool:
    if isinstance(first, list) and isinstance(second, list):
        return shape_of(first) == shape_of(second) and all(map(_is_equal, first, second))
    if isinstance(first, str) and isinstance(second, str):
        return first == second
    return np.array_equal(as_numbers(first), as_numbers(second))


def _field_values(data: Any) -> list[Any]:
    return [known(v) if isinstance(v, Unsupported) else v for v in as_struct(data).values()]


def _has_field(data: Any, name: Any) -> bool:
    if isinstance(data, StructArray):
        return as_text(name) in data.fields
    return isinstance(data, dict) and (as_text(name) in data or name in as_struct(data))


def _with_field(data: Any, name: Any, value: Any) -> dict[str, Any]:
    if not isinstance(data, dict) or not as_text(name).isidentifier():
        raise ValueError("it takes a struct, the name of a field, and a value")
    return {**data, as_text(name): value}


def _without_fields(data: Any, names: Any) -> dict[str, Any]:
    gone = set(_names(names))
    if not gone <= as_struct(data).keys():
        raise ValueError("there is no such field")
    return {name: value for name, value in data.items() if name not in gone}


def _cells_to_struct(values: Any, names: Any, dimension: Any = None) -> dict[str, Any]:
    count, along = len(as_cells(names)), 1 if dimension is None else as_integer(dimension)
    if shape_of(as_cells(values)) != {1: (count, 1), 2: (1, count)}[along]:
        raise ValueError("it needs one value for each field")
    if not all(name.isidentifier() for name in _names(names)):
        raise ValueError("these cannot name fields")
    return dict(zip(_names(names), values, strict=True))


def _cells_to_matrix(cells: Any) -> Any:
    if len(set(map(_class_of, as_cells(cells)))) != 1 or any(0 in shape_of(c) for c in cells):
        raise ValueError("the cells need values of one class")
    height = shape_of(cells)[0]
    return indexing.concatenate([cells[row::height] for row in range(height)])


def _matrix_to_cells(data: Any) -> CellArray:
    return CellArray(as_matrix(data).T.reshape(-1, 1, 1), data.shape)


def _names(data: Any) -> list[str]:
    return list(map(as_text, data)) if isinstance(data, list) else [as_text(data)]


def _membership(wanted: Any, among: Any) -> tuple[Any, Any]:
    """Returns `[found, position] = ismember(wanted, among)`, for numbers or for names."""
    items: list[Any]
    members: list[Any]
    if isinstance(wanted, list) or isinstance(among, list):
        items, members = _names(wanted), _names(among)
        shape = shape_of(wanted) if isinstance(wanted, list) else (1, 1)
        if not all(name and name == name.rstrip() for name in (*items, *members)):
            raise ValueError("only names are matched")
    else:
        items, members = (as_doubles(each).T.ravel().tolist() for each in (wanted, among))
        shape = wanted.shape
    if not items or not members:
        raise ValueError("MATLAB and Octave differ on empty sets")
    places = {member: float(place) for place, member in enumerate(members, start=1)}
    found = np.array([places.get(item, 0.0) for item in items]).reshape(shape, order="F")
    counts = Counter(members)
    is_repeated = any(counts[item] > 1 for item in items)
    return found > 0, None if is_repeated else found


def _membership_with_positions(wanted: Any, among: Any) -> tuple[Any, Any]:
    found, positions = _membership(wanted, among)
    if positions is None:
        raise ValueError("MATLAB and Octave differ on the position of a repeated member")
    return found, positions


def _set_function(combine: Function, count: int) -> Function:
    """Returns `unique`, `union` or the like for rows, or for columns, of numbers or of names."""

    def apply(*given: Any) -> Any:
        is_row = all(shape_of(each)[0] == 1 for each in given)
        is_column = all(shape_of(each)[1] == 1 and shape_of(each)[0] > 1 for each in given)
        if len(given) != count or not (is_row or is_column):
            raise ValueError("only rows, or only columns, are understood here")
        are_names = all(isinstance(each, list) for each in given)
        if not are_names and any(_class_of(a) != "double" or np.isnan(a).any() for a in given):
            raise ValueError("numbers or cells of names are needed here")
        sets = (set(_names(a) if are_names else as_doubles(a).ravel().tolist()) for a in given)
        if not (members := sorted(combine(*sets))):
            raise ValueError("MATLAB and Octave differ on empty sets")
        shape = (1, len(members)) if is_row else (len(members), 1)
        return CellArray(members, shape) if are_names else np.reshape(members, shape)

    return apply


CONTAINER_FUNCTIONS: dict[str, Function] = {
    "class": _class_of,
    "isa": _isa,
    "ischar": _has_class("char"),
    "iscell": _has_class("cell"),
    "isstruct": _has_class("struct"),
    "islogical": _has_class("logical"),
    "isnumeric": _has_class("double"),
    "isequal": _is_equal,
    "fieldnames": lambda a: CellArray(fields_of(a), (len(fields_of(a)), 1)),
    "isfield": _has_field,
    "setfield": _with_field,
    "rmfield": _without_fields,
    "struct2cell": lambda a: CellArray(_field_values(a), (len(a), 1)),
    "cell2struct": _cells_to_struct,
    "cell2mat": _cells_to_matrix,
    "num2cell": _matrix_to_cells,
    "horzcat": lambda first, *rest: indexing.concatenate([[first, *rest]]),
    "vertcat": lambda first, *rest: indexing.concatenate([[each] for each in (first, *rest)]),
    "ismember": lambda wanted, among: _membership(wanted, among)[0],
    "unique": _set_function(set, 1),
    "union": _set_function(set.union, 2),
    "intersect": _set_function(set.intersection, 2),
    "setdiff": _set_function(set.difference, 2),
}
SEVERAL_FROM_CONTAINERS: dict[str, Function] = {"ismember": _membership_with_positions}
