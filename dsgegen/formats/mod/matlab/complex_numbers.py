"""The operations on complex numbers, which come from `roots`, `eig` and the trials of a search.

Each takes complex matrices. An operation that is not listed refuses them.
"""

from functools import reduce
from typing import Any

import numpy as np

from dsgegen.formats.mod.matlab.datatypes import check_size
from dsgegen.formats.mod.matlab.operators import Function, elementwise


def _each(function: Function) -> Function:
    return elementwise(function, np.asarray)


def _product(a: Any, b: Any) -> Any:
    check_size(len(a), b.shape[1])
    return a * b if 1 in (a.size, b.size) else a @ b


def _of_scalar(function: Function, *positions: int) -> Function:
    """Restricts a function of two matrices to those whose operands at `positions` are scalars."""

    def apply(*operands: Any) -> Any:
        if any(operands[position].size != 1 for position in positions):
            raise ValueError("it is a matrix of complex numbers")
        return function(*operands)

    return apply


def _comparison(function: Function) -> Function:
    """Returns an ordering, where MATLAB's by real parts agrees with Octave's by size and angle."""

    def apply(a: Any, b: Any) -> Any:
        is_tied = np.abs(a) == np.abs(b)
        by_size = np.where(is_tied, function(np.angle(a), np.angle(b)), function(abs(a), abs(b)))
        if (by_size != function(a.real, b.real)).any():
            raise ValueError("MATLAB and Octave order complex numbers differently: use real()")
        return by_size

    return _each(apply)


def _along_vector(function: Function) -> Function:
    return lambda a: function(a, axis=int(len(a) == 1), keepdims=True)


_ORDERINGS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
ON_COMPLEX: dict[str, Function] = {
    "+": lambda *terms: reduce(_each(np.add), terms),
    "neg": lambda a: 0 - a,
    ".*": _each(np.multiply),
    "./": _each(np.divide),
    **dict.fromkeys((".^", "power"), _each(np.power)),
    "*": _product,
    "/": _of_scalar(np.divide, 1),
    "^": _of_scalar(np.power, 0, 1),
    "==": _each(np.equal),
    "!=": _each(np.not_equal),
    **{sign: _comparison(function) for sign, function in _ORDERINGS.items()},
    **{name: getattr(np, name) for name in ("exp", "log", "sqrt", "abs", "isnan", "isfinite")},
    **{name: getattr(np, name) for name in ("log10", "log2", "log1p")},
    "sum": _along_vector(np.sum),
    "prod": _along_vector(np.prod),
}
