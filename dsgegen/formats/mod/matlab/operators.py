"""MATLAB's operators on matrices, which the table `OPERATORS` lists by the parser's symbols."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from dsgegen.formats.mod.matlab.datatypes import (
    ComplexResultError,
    as_doubles,
    as_logicals,
    as_scalar,
    check_size,
    linear_indices,
    require_real,
    take_elements,
)
from dsgegen.support.arrays import Floats

Function = Callable[..., Any]
EPSILON = 2.0**-52
_MAX_CONDITION_NUMBER = 1e13
_MAX_EIGENVECTOR_CONDITION = 1e6


def elementwise(function: Function, convert: Function = as_doubles) -> Function:
    """Wraps a binary NumPy function so that it converts its operands and checks their sizes."""

    def apply(a: Any, b: Any) -> Any:
        a, b = convert(a), convert(b)
        if a.shape != b.shape:
            if any(m != n and 1 not in (m, n) for m, n in zip(a.shape, b.shape, strict=True)):
                raise ValueError("the sizes do not agree")
            check_size(*map(max, a.shape, b.shape))
        return function(a, b)

    return apply


def for_any_array(function: Function) -> Function:
    """Extends a function that only rearranges a matrix's elements to strings and cell arrays."""

    def apply(a: Any, *rest: Any) -> Any:
        if isinstance(a, np.ndarray):
            return function(a, *rest)
        return take_elements(a, function(linear_indices(a), *rest))

    return apply


def as_square(data: Any) -> Floats:
    """Returns a non-empty square matrix of finite doubles, or raises ValueError."""
    a = as_doubles(data)
    if not a.size or len(a) != a.shape[1] or not np.isfinite(a).all():
        raise ValueError("a square matrix of finite numbers is needed here")
    return a


def as_nonsingular(data: Any) -> Floats:
    """Returns a square matrix, or raises ValueError if it is ill-conditioned even after scaling.

    MATLAB's result for a singular matrix depends on its rounding errors.
    """
    a = as_square(data)
    balanced = a / np.abs(a).max(axis=1, keepdims=True).clip(1e-300)
    balanced /= np.abs(balanced).max(axis=0).clip(1e-300)
    if not np.linalg.cond(balanced, 1) < _MAX_CONDITION_NUMBER:
        raise ValueError("the matrix is singular")
    return a


def _matrix_product(first: Any, second: Any) -> Floats:
    a, b = as_doubles(first), as_doubles(second)
    if 1 in (a.size, b.size):
        return a * b
    if a.shape[1] != len(b):
        raise ValueError("the sizes do not agree")
    check_size(len(a), b.shape[1])
    return a @ b


def _left_divide(first: Any, second: Any) -> Any:
    """Returns the solution x of `first * x = second`, for a scalar or a square matrix `first`."""
    a, b = as_doubles(first), as_doubles(second)
    if a.size == 1:
        return b / a
    if len(a) != len(b) or not np.isfinite(b).all():
        raise ValueError("the sizes do not agree, or a number is not finite")
    return np.linalg.solve(as_nonsingular(a), b)


def _elementwise_power(a: Floats, b: Floats) -> Floats:
    if ((a < 0) & ~((b % 1 == 0) & (np.abs(b) < 2**31))).any():
        raise ComplexResultError
    return require_real(np.power(a, b), a, b)


def of_eigenvalues(data: Any, function: Function) -> Floats:
    """Returns the real matrix V f(D) V⁻¹, for a matrix V D V⁻¹ with the eigenvalues D.

    Raises ValueError if that is complex, or if rounding errors in V or in D would show in it.
    """
    a = as_square(data)
    is_symmetric = np.array_equal(a, a.T)
    roots, vectors = np.linalg.eigh(a) if is_symmetric else np.linalg.eig(a)
    if not np.linalg.cond(vectors) < _MAX_EIGENVECTOR_CONDITION:
        raise ValueError("the matrix has too few independent eigenvectors")
    values = function(roots.astype(complex))
    result = (vectors * values) @ np.linalg.inv(vectors)
    if not np.isfinite(result).all():
        raise ValueError("the result is not finite")
    if np.count_nonzero(a - np.diag(np.diag(a))):  # or else the eigenvalues are exact
        moved = function(roots + complex(EPSILON * np.abs(roots).max()))
        if np.abs(moved - values).max() > 1e-7 * np.abs(values).max():
            raise ValueError("the matrix is singular")
    if np.abs(result.imag).max() > 1e-10 * np.abs(result).max():
        raise ValueError("the result is a matrix of complex numbers")
    return result.real


def _matrix_power(first: Any, second: Any) -> Floats:
    a, b = as_doubles(first), as_doubles(second)
    if a.size == 1 and b.size > 1:
        return of_eigenvalues(b, lambda roots: complex(a.item()) ** roots)
    exponent = as_scalar(second)
    if a.size == 1:
        return _elementwise_power(a, b)
    if not exponent.is_integer():
        return of_eigenvalues(a, lambda roots: roots**exponent)
    return as_square(
        np.linalg.matrix_power(as_nonsingular(a) if exponent < 0 else as_square(a), int(exponent))
    )


def _range(*parts: Any) -> Floats:
    """Returns the row vector `low:high` or `low:step:high`.

    The end is included if a step misses it by a rounding error, as in `0:0.1:0.3`. Raises
    ValueError in the borderline cases, where MATLAB and Octave may disagree.
    """
    if len(parts) > 3:
        raise ValueError("a range has at most three parts")
    low, high = as_scalar(parts[0]), as_scalar(parts[-1])
    step = as_scalar(parts[1]) if len(parts) == 3 else 1.0
    if not all(map(math.isfinite, (low, step, high))):
        raise ValueError("a range needs finite numbers")
    if step == 0 or (high - low) * math.copysign(1, step) < 0:
        return np.zeros((1, 0))
    steps = (high - low) / step
    check_size(steps)
    error_in_ulps = abs(low + round(steps) * step - high) / (
        EPSILON * max(abs(low), abs(high), 1e-300)
    )
    # Where the very first step passes the end, MATLAB takes it and Octave does not.
    first_step_overshoots = round(steps) == 1 and (low + step - high) * step > 0
    if error_in_ulps < 16 and (
        first_step_overshoots or (round(steps) > steps and error_in_ulps > 2)
    ):
        raise ValueError("whether the range reaches its end depends on rounding")
    values = low + step * np.arange(1 + (round(steps) if error_in_ulps <= 2 else math.floor(steps)))
    values[0] = low
    return (np.minimum if step > 0 else np.maximum)(values, high)[None, :]


_ELEMENTWISE: dict[str, Function] = {
    "+": np.add,
    ".*": np.multiply,
    "./": np.divide,
    ".^": _elementwise_power,
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}
OPERATORS: dict[str, Function] = {
    **{sign: elementwise(function) for sign, function in _ELEMENTWISE.items()},
    "()": lambda a: a,
    "not": lambda a: ~as_logicals(a),
    "neg": lambda a: -as_doubles(a),
    "/": lambda a, b: _left_divide(as_doubles(b).T, as_doubles(a).T).T,
    "&": elementwise(np.logical_and, as_logicals),
    "|": elementwise(np.logical_or, as_logicals),
    "*": _matrix_product,
    "\\": _left_divide,
    "^": _matrix_power,
    ":": _range,
    "'": for_any_array(np.transpose),
}
