"""MATLAB's operators."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from dsgegen.formats.mod.matlab.kinds import (
    check_size,
    logicals,
    numbers,
    places_in,
    real,
    rearranged,
    scalar,
)
from dsgegen.support.arrays import Floats

Function = Callable[..., Any]
EPSILON = 2.0**-52
_WORST_CONDITION = 1e13


def elementwise(function: Function, kind: Function = numbers) -> Function:
    def apply(a: Any, b: Any) -> Any:
        a, b = kind(a), kind(b)
        if a.shape != b.shape:
            if any(m != n and 1 not in (m, n) for m, n in zip(a.shape, b.shape, strict=True)):
                raise ValueError("the sizes do not agree")
            check_size(*map(max, a.shape, b.shape))
        return function(a, b)

    return apply


def moving(function: Function) -> Function:
    """A function that only moves a matrix's elements, made to move letters and cells too."""

    def apply(a: Any, *rest: Any) -> Any:
        if isinstance(a, np.ndarray):
            return function(a, *rest)
        return rearranged(a, function(places_in(a), *rest))

    return apply


def square(data: Any) -> Floats:
    a = numbers(data)
    if not a.size or len(a) != a.shape[1] or not np.isfinite(a).all():
        raise ValueError("a square matrix of finite numbers is needed here")
    return a


def regular(data: Any) -> Floats:
    """What MATLAB makes of a singular matrix depends on its rounding errors."""
    a = square(data)
    balanced = a / np.abs(a).max(axis=1, keepdims=True).clip(1e-300)
    balanced /= np.abs(balanced).max(axis=0).clip(1e-300)
    if not np.linalg.cond(balanced, 1) < _WORST_CONDITION:
        raise ValueError("the matrix is singular")
    return a


def _times(first: Any, second: Any) -> Floats:
    a, b = numbers(first), numbers(second)
    if 1 in (a.size, b.size):
        return a * b
    if a.shape[1] != len(b):
        raise ValueError("the sizes do not agree")
    check_size(len(a), b.shape[1])
    return a @ b


def _solved(first: Any, second: Any) -> Any:
    a, b = numbers(first), numbers(second)
    if a.size == 1:
        return b / a
    if len(a) != len(b) or not np.isfinite(b).all():
        raise ValueError("the sizes do not agree, or a number is not finite")
    return np.linalg.solve(regular(a), b)


def _powers(a: Floats, b: Floats) -> Floats:
    if ((a < 0) & ~((b % 1 == 0) & (np.abs(b) < 2**31))).any():
        raise ValueError("it is a complex number")
    return real(np.power(a, b), a, b)


def _power(first: Any, second: Any) -> Floats:
    a, exponent = numbers(first), scalar(second)
    if a.size == 1:
        return _powers(a, numbers(second))
    if not exponent.is_integer():
        raise ValueError("it is a fractional power of a matrix")
    return square(np.linalg.matrix_power(regular(a) if exponent < 0 else square(a), int(exponent)))


def _range(*parts: Any) -> Floats:
    """`0:0.1:0.3` reaches its end, though three steps pass it by a rounding error."""
    if len(parts) > 3:
        raise ValueError("a range has at most three parts")
    low, high = scalar(parts[0]), scalar(parts[-1])
    step = scalar(parts[1]) if len(parts) == 3 else 1.0
    if not all(map(math.isfinite, (low, step, high))):
        raise ValueError("a range needs finite numbers")
    if step == 0 or (high - low) * math.copysign(1, step) < 0:
        return np.zeros((1, 0))
    steps = (high - low) / step
    check_size(steps)
    miss = abs(low + round(steps) * step - high) / (EPSILON * max(abs(low), abs(high), 1e-300))
    # Where the very first step passes the end, MATLAB takes it and Octave does not.
    is_lone = round(steps) == 1 and (low + step - high) * step > 0
    if miss < 16 and (is_lone or (round(steps) > steps and miss > 2)):
        raise ValueError("whether the range reaches its end depends on rounding")
    values = low + step * np.arange(1 + (round(steps) if miss <= 2 else math.floor(steps)))
    values[0] = low
    return (np.minimum if step > 0 else np.maximum)(values, high)[None, :]


_OF_NUMBERS: dict[str, Function] = {
    "+": np.add,
    ".*": np.multiply,
    "./": np.divide,
    ".^": _powers,
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}
_SHORT: dict[str, Function] = {
    "()": lambda a: a,
    "not": lambda a: ~logicals(a),
    "neg": lambda a: -numbers(a),
    "/": lambda a, b: _solved(numbers(b).T, numbers(a).T).T,
}
OPERATORS: dict[str, Function] = {
    **{sign: elementwise(function) for sign, function in _OF_NUMBERS.items()},
    **_SHORT,
    "&": elementwise(np.logical_and, logicals),
    "|": elementwise(np.logical_or, logicals),
    "*": _times,
    "\\": _solved,
    "^": _power,
    ":": _range,
    "'": moving(np.transpose),
}
