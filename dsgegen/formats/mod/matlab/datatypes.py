"""MATLAB's data types in Python, and the checks that an argument has the right type.

A matrix is a NumPy array with two axes, a string is a str, a cell array is a list, and a struct is
a dict. Several rows of text are a `CharMatrix`, several structs a `StructArray`, and a function is
a `FunctionHandle`. Each check raises ValueError, with a reason that the user will read.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from dsgegen.support.arrays import Floats

MAX_ELEMENTS = 1_000_000
OTHER_FIELDS = ""
"""The key that marks a struct as holding only some of its fields, as a copy of `M_` does."""


class ComplexResultError(ValueError):
    """Raised where an operation on real numbers would give a complex one."""

    def __init__(self) -> None:
        super().__init__("it is a complex number")


class DomainError(ValueError):
    """Raised where a function gives NaN for want of a valid argument. Only a search goes on."""

    def __init__(self, result: Floats) -> None:
        super().__init__("an argument is outside the function's domain")
        self.result = result


class FunctionHandle:
    """A function as a value. `handles.py` has its two kinds."""


class DeclaredName(str):
    """A name in `M_.param_names` or the like, which Dynare 4 kept as text and not in a cell.

    Files for Dynare 4 write `M_.param_names(i,:)`, so a cell with such a name may stand for text.
    """


class CharMatrix:
    """Two or more rows of text of one length, which are indexed in column-major order."""

    def __init__(self, rows: list[str]) -> None:
        if len(set(map(len, rows))) > 1 or not rows[0] or not "".join(rows).isascii():
            raise ValueError("rows of text need the same number of plain letters")
        self.rows, self.shape = rows, check_size(len(rows), len(rows[0]))

    def __getitem__(self, position: int) -> str:
        column, row = divmod(position, len(self.rows))
        return self.rows[row][column]


class CellArray(list[Any]):
    """A cell array with its shape, in column-major order. A plain list counts as one column."""

    def __init__(self, items: Iterable[Any], shape: tuple[int, ...]) -> None:
        super().__init__(items)
        self.shape = shape


class StructArray:
    """Structs with the same fields, in column-major order. A single struct is a dict instead."""

    def __init__(
        self, structs: list[dict[str, Any]], shape: tuple[int, ...], fields: tuple[str, ...]
    ) -> None:
        self.structs, self.shape, self.fields = structs, shape, fields


def struct_array(
    structs: list[dict[str, Any]], shape: tuple[int, ...], fields: Iterable[str]
) -> StructArray | dict[str, Any]:
    """Returns structs as an array with `fields` and all of theirs. A missing field gets `[]`."""
    names = tuple(dict.fromkeys((*fields, *(name for each in structs for name in each))))
    check_size(len(structs), 10 * len(names))
    filled = [{name: each.get(name, np.zeros((0, 0))) for name in names} for each in structs]
    return filled[0] if shape == (1, 1) else StructArray(filled, shape, names)


def structs_in(data: Any) -> list[dict[str, Any]]:
    """Returns the elements of a struct or of an array of structs, or raises ValueError."""
    return data.structs if isinstance(data, StructArray) else [as_struct(data)]


def fields_of(data: Any) -> tuple[str, ...]:
    """Returns the names of the fields of a struct or of an array of structs."""
    return data.fields if isinstance(data, StructArray) else tuple(as_struct(data))


def check_size(*lengths: float) -> tuple[int, ...]:
    """Returns `lengths` as a shape, or raises ValueError if such an array would be too large."""
    if not math.prod(max(length, 1) for length in lengths) <= MAX_ELEMENTS:
        raise ValueError(f"it has more than {MAX_ELEMENTS:,} elements")
    return tuple(max(int(length), 0) for length in lengths)


def shape_of(data: Any) -> tuple[int, ...]:
    """Returns MATLAB's `size` of a matrix, a string, a cell array or a struct."""
    if isinstance(data, np.ndarray | CellArray | CharMatrix | StructArray):
        return data.shape
    if isinstance(data, list):
        return (len(data), 1)
    if isinstance(data, dict | FunctionHandle):
        return (1, 1)
    if not as_text(data).isascii():
        raise ValueError("MATLAB and Octave count such letters differently")
    return (1, len(data)) if data else (0, 0)


def as_matrix(data: Any) -> Any:
    """Returns `data` if it is a matrix of doubles or logicals, or raises ValueError.

    A .mat file may hold integers and singles, whose arithmetic rounds differently.
    """
    if not isinstance(data, np.ndarray):
        raise ValueError("numbers are needed here")
    if data.dtype.char not in "d?":
        raise ValueError(f"arithmetic on {data.dtype} is not understood")
    return data


def is_complex(data: Any) -> bool:
    """Returns whether `data` is a matrix of complex numbers."""
    return isinstance(data, np.ndarray) and data.dtype.char == "D"


def as_numbers(data: Any) -> Any:
    """Returns `data` if it is a matrix of doubles, logicals or complex numbers."""
    return data if is_complex(data) else as_matrix(data)


def as_doubles(data: Any) -> Floats:
    """Converts a matrix of doubles or logicals to doubles."""
    return as_matrix(data).astype(float, copy=False)


def as_logicals(data: Any) -> Any:
    """Converts a matrix to logicals, and raises ValueError if it holds NaN."""
    if np.isnan(as_matrix(data)).any():
        raise ValueError("NaN is neither true nor false")
    return data != 0


def as_scalar(data: Any) -> float:
    """Returns the number in a 1-by-1 matrix, or raises ValueError."""
    if as_matrix(data).size != 1:
        raise ValueError("one number is needed here")
    return float(data.item())


def as_integer(data: Any) -> int:
    """Returns the whole number in a 1-by-1 matrix of doubles, or raises ValueError."""
    if not as_scalar(data).is_integer() or data.dtype == bool:
        raise ValueError("a whole number is needed here")
    return int(data.item())


def as_vector(data: Any) -> Floats:
    """Returns the elements of a row or a column of finite doubles, or raises ValueError."""
    if as_matrix(data).dtype == bool:
        raise ValueError("Octave takes no true or false here")
    if 1 not in data.shape or not data.size or not np.isfinite(data).all():
        raise ValueError("a vector of finite numbers is needed here")
    return as_doubles(data).ravel()


def as_text(data: Any) -> str:
    """Returns `data` if it is a string, or raises ValueError."""
    if isinstance(data, list) and len(data) == 1 and isinstance(data[0], DeclaredName):
        return data[0]
    if not isinstance(data, str):
        raise ValueError("text is needed here")
    return data


def as_cells(data: Any) -> list[Any]:
    """Returns `data` if it is a cell array, or raises ValueError."""
    if not isinstance(data, list):
        raise ValueError("a cell array is needed here")
    return data


def as_struct(data: Any) -> dict[str, Any]:
    """Returns `data` if it is a struct with all its fields, or raises ValueError."""
    if not isinstance(data, dict):
        raise ValueError("a struct is needed here")
    if OTHER_FIELDS in data:
        raise ValueError("dsgegen keeps only some fields of this struct")
    return data


def text_rows(data: Any) -> list[str]:
    """Returns the rows of a string or a `CharMatrix`."""
    return data.rows if isinstance(data, CharMatrix) else [as_text(data)]


def stack_text(rows: list[str]) -> str | CharMatrix:
    """Returns rows of text of one length as a string, or as a `CharMatrix` if there are several."""
    return rows[0] if len(rows) == 1 else CharMatrix(rows)


def require_real(result: Floats, *operands: Floats) -> Floats:
    """Returns `result`, or raises ValueError where it has a NaN that no operand had.

    NumPy returns NaN where MATLAB continues with a complex number.
    """
    is_new = np.isnan(result)
    if is_new.any() and (is_new & ~np.isnan(sum(map(np.abs, operands)))).any():
        raise ComplexResultError
    return result


def require_defined(result: Floats) -> Floats:
    """Returns a function's `result`, or raises `DomainError` if that has a NaN."""
    if np.isnan(result).any():
        raise DomainError(result)
    return result


def linear_indices(data: Any) -> Any:
    """Returns a matrix shaped like `data` that numbers its elements from 0, column by column."""
    shape = shape_of(data)
    return np.arange(math.prod(shape)).reshape(shape, order="F")


def take_elements(data: Any, positions: Any) -> Any:
    """Returns the elements of text, cells or structs at `positions`, in that matrix's shape."""
    if isinstance(data, dict | StructArray):
        structs = take_elements(structs_in(data), positions)
        return struct_array(structs, positions.shape, fields_of(data))
    items = [data[position] for position in positions.T.ravel().tolist()]
    if isinstance(data, list):
        return CellArray(items, positions.shape)
    if not items:
        raise ValueError("the size of empty text is not kept")
    return stack_text(["".join(items[row :: len(positions)]) for row in range(len(positions))])
