"""MATLAB's data types in Python, and the checks that an argument has the right type.

A matrix is a NumPy array with two axes, a string is a str, a cell array is a list, and a struct is
a dict. Each check raises ValueError, with a reason that the user will read.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from dsgegen.support.arrays import Floats

MAX_ELEMENTS = 1_000_000


class CellArray(list[Any]):
    """A cell array with its shape, in column-major order. A plain list counts as one column."""

    def __init__(self, items: Iterable[Any], shape: tuple[int, ...]) -> None:
        super().__init__(items)
        self.shape = shape


def check_size(*lengths: float) -> tuple[int, ...]:
    """Returns `lengths` as a shape, or raises ValueError if such an array would be too large."""
    if not math.prod(max(length, 1) for length in lengths) <= MAX_ELEMENTS:
        raise ValueError(f"it has more than {MAX_ELEMENTS:,} elements")
    return tuple(max(int(length), 0) for length in lengths)


def shape_of(data: Any) -> tuple[int, ...]:
    """Returns MATLAB's `size` of a matrix, a string, a cell array or a struct."""
    if isinstance(data, np.ndarray | CellArray):
        return data.shape
    if isinstance(data, list):
        return (len(data), 1)
    if isinstance(data, dict):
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


def as_text(data: Any) -> str:
    """Returns `data` if it is a string, or raises ValueError."""
    if not isinstance(data, str):
        raise ValueError("text is needed here")
    return data


def require_real(result: Floats, *operands: Floats) -> Floats:
    """Returns `result`, or raises ValueError where it has a NaN that no operand had.

    NumPy returns NaN where MATLAB continues with a complex number.
    """
    is_new = np.isnan(result)
    if is_new.any() and (is_new & ~np.isnan(sum(map(np.abs, operands)))).any():
        raise ValueError("it is a complex number")
    return result


def linear_indices(data: Any) -> Any:
    """Returns a matrix shaped like `data` that numbers its elements from 0, column by column."""
    shape = shape_of(data)
    return np.arange(math.prod(shape)).reshape(shape, order="F")


def take_elements(data: Any, positions: Any) -> Any:
    """Returns the elements of a string or a cell array at `positions`, in that matrix's shape."""
    if isinstance(data, dict):
        raise ValueError("arrays of structs are not understood")
    items = [data[position] for position in positions.T.ravel().tolist()]
    if isinstance(data, list):
        return CellArray(items, positions.shape)
    if len(positions) != 1 or not items:
        raise ValueError("text is understood only as one row of letters")
    return "".join(items)
