"""MATLAB's kinds of data, and the checks that a value is of the kind that is needed.

A matrix is a NumPy array with two axes, text is a str, a cell array is a list, and a struct is a
dict. Each check raises ValueError, with a reason that the user will read.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from dsgegen.support.arrays import Floats

MOST_CELLS = 1_000_000


class CellArray(list[Any]):
    """A cell array, listed down its columns. A plain list is one column."""

    def __init__(self, items: Iterable[Any], shape: tuple[int, ...]) -> None:
        super().__init__(items)
        self.shape = shape


def check_size(*lengths: float) -> tuple[int, ...]:
    if not math.prod(max(length, 1) for length in lengths) <= MOST_CELLS:
        raise ValueError(f"it has more than {MOST_CELLS:,} elements")
    return tuple(max(int(length), 0) for length in lengths)


def shape_of(data: Any) -> tuple[int, ...]:
    if isinstance(data, np.ndarray | CellArray):
        return data.shape
    if isinstance(data, list):
        return (len(data), 1)
    if isinstance(data, dict):
        return (1, 1)
    if not text(data).isascii():
        raise ValueError("MATLAB and Octave count such letters differently")
    return (1, len(data)) if data else (0, 0)


def matrix(data: Any) -> Any:
    """Doubles or logicals. Integers and singles, which a file may hold, are rounded otherwise."""
    if not isinstance(data, np.ndarray):
        raise ValueError("numbers are needed here")
    if data.dtype.char not in "d?":
        raise ValueError(f"arithmetic on {data.dtype} is not understood")
    return data


def numbers(data: Any) -> Floats:
    return matrix(data).astype(float, copy=False)


def logicals(data: Any) -> Any:
    if np.isnan(matrix(data)).any():
        raise ValueError("NaN is neither true nor false")
    return data != 0


def scalar(data: Any) -> float:
    if matrix(data).size != 1:
        raise ValueError("one number is needed here")
    return float(data.item())


def whole(data: Any) -> int:
    if not scalar(data).is_integer() or data.dtype == bool:
        raise ValueError("a whole number is needed here")
    return int(data.item())


def text(data: Any) -> str:
    if not isinstance(data, str):
        raise ValueError("text is needed here")
    return data


def real(result: Floats, *operands: Floats) -> Floats:
    """Refuses the NaN that NumPy gives where MATLAB goes on with a complex number."""
    is_new = np.isnan(result)
    if is_new.any() and (is_new & ~np.isnan(sum(map(np.abs, operands)))).any():
        raise ValueError("it is a complex number")
    return result


def places_in(data: Any) -> Any:
    """A matrix in the shape of `data`, which numbers its elements down the columns."""
    shape = shape_of(data)
    return np.arange(math.prod(shape)).reshape(shape, order="F")


def rearranged(data: Any, places: Any) -> Any:
    """The elements of text or of a cell array at `places`, in the shape of `places`."""
    if isinstance(data, dict):
        raise ValueError("arrays of structs are not understood")
    items = [data[place] for place in places.T.ravel().tolist()]
    if isinstance(data, list):
        return CellArray(items, places.shape)
    if len(places) != 1 or not items:
        raise ValueError("text is understood only as one row of letters")
    return "".join(items)
