"""MATLAB's functions of linear algebra, polynomials, interpolation and complex parts."""

import math
from typing import Any

import numpy as np

from dsgegen.formats.mod.matlab.datatypes import (
    as_doubles,
    as_integer,
    as_logicals,
    as_matrix,
    as_numbers,
    as_scalar,
    as_text,
    as_vector,
    check_size,
    is_complex,
)
from dsgegen.formats.mod.matlab.operators import Function, as_square, elementwise
from dsgegen.support.arrays import Floats

_MAX_DEGREE = 500
_LEAST_SEPARATION = 1e-4


def _no_logicals(data: Any) -> Any:
    if as_numbers(data).dtype == bool:
        raise ValueError("Octave takes no true or false here")
    return data


def _distinct(values: Any) -> Any:
    """Returns roots as a column, unless two nearly coincide: rounding makes those real or not."""
    gaps = np.abs(values[:, None] - values) + np.diag(np.full(len(values), np.inf))
    if (gaps < _LEAST_SEPARATION * np.abs(values)).any():
        raise ValueError("it has a repeated root, whose value depends on rounding")
    return values[:, None]


def _roots(coefficients: Any) -> Any:
    """Returns a polynomial's roots, as the eigenvalues of its companion matrix."""
    if (a := as_vector(coefficients)).size > _MAX_DEGREE:
        raise ValueError("the polynomial is too long")
    found = np.roots(a)
    if not found.size:
        raise ValueError("the polynomial is a constant")
    return _distinct(found)


def _eigenvalues(data: Any) -> Any:
    a = as_square(data)
    if (a == a.T).all():
        return np.linalg.eigvalsh(a)[:, None]
    return _distinct(np.linalg.eigvals(a))


def _norm(data: Any, order: Any = None) -> Any:
    a = as_numbers(data)
    if not a.size or a.dtype == bool or not np.isfinite(a).all():
        raise ValueError("finite numbers are needed here")
    if isinstance(order, str):
        kind: Any = {"fro": None, "inf": math.inf}[order.lower()]
    elif (kind := 2 if order is None else as_scalar(order)) not in (1, 2, math.inf):
        raise ValueError("the norm is 1, 2, Inf or 'fro'")
    scale = 2.0 ** math.frexp(np.abs(a).max())[1]  # so that no square overflows
    return scale * np.linalg.norm((a.ravel() if 1 in a.shape else a) / scale, kind)


def _kron(first: Any, second: Any) -> Any:
    a, b = as_doubles(first), as_doubles(second)
    check_size(*a.shape, *b.shape)
    return np.kron(a, b)


def _interpolate(known_x: Any, known_y: Any, wanted: Any, *options: Any) -> Any:
    """MATLAB's `interp1`, which is NaN outside the points unless told to extrapolate."""
    x, y, at = as_vector(known_x), as_vector(known_y), as_doubles(wanted)
    method, *beyond = map(as_text, options or ["linear"])
    if method not in ("linear", "spline", "pchip") or beyond not in ([], ["extrap"]):
        raise ValueError("only 'linear', 'spline' and 'pchip' are understood, with 'extrap'")
    if len(x) != len(y) or len(np.unique(x)) < max(len(x), 2) or not at.size or at is not wanted:
        raise ValueError("it needs two or more distinct points, each with a value")
    x, y = np.sort(x), y[np.argsort(x)]
    if method != "linear":
        from scipy.interpolate import CubicSpline, PchipInterpolator

        if not beyond and not ((x[0] <= at) & (at <= x[-1])).all():
            raise ValueError("MATLAB and Octave differ outside the points, unless given 'extrap'")
        return (CubicSpline if method == "spline" else PchipInterpolator)(x, y)(at)
    left = (np.searchsorted(x, at, "right") - 1).clip(0, len(x) - 2)
    found = (np.diff(y) / np.diff(x))[left] * (at - x[left]) + y[left]
    return found if beyond else np.where((at < x[0]) | (at > x[-1]), np.nan, found)


def _median(data: Any) -> Any:
    return np.median(as_vector(data))


def _triangle(function: Function) -> Function:
    return lambda a, k=None: function(as_matrix(a), 0 if k is None else as_integer(k))


def _factorial(data: Any) -> float:
    if not 0 <= as_integer(data) <= 170:
        raise ValueError("a whole number from 0 to 170 is needed here")
    return float(math.factorial(as_integer(data)))


def _log_gamma(data: Any) -> Floats:
    if not (as_doubles(data) > 0).all():
        raise ValueError("positive numbers are needed here")
    return np.vectorize(math.lgamma, otypes=[float])(data)


def _part(function: Function) -> Function:
    return lambda a: function(a if is_complex(a) else as_doubles(a))


NUMERICAL_FUNCTIONS: dict[str, Function] = {
    "roots": _roots,
    "polyval": lambda p, x: np.polyval(as_vector(p), _no_logicals(x)),
    "eig": _eigenvalues,
    "norm": _norm,
    "kron": _kron,
    "trace": lambda a: np.trace(as_square(a)),
    "dot": lambda a, b: as_vector(a) @ as_vector(b),
    "tril": _triangle(np.tril),
    "triu": _triangle(np.triu),
    "interp1": _interpolate,
    "median": _median,
    "factorial": _factorial,
    "gammaln": _log_gamma,
    "atan2": elementwise(np.arctan2, lambda a: as_doubles(_no_logicals(a))),
    "real": _part(np.real),
    "imag": _part(np.imag),
    "conj": _part(np.conj),
    "isreal": lambda a: not is_complex(as_numbers(a)),
    "double": _part(np.asarray),
    "full": as_numbers,
    "logical": as_logicals,
    "nnz": lambda a: float(np.count_nonzero(as_numbers(a))),
    "not": lambda a: ~as_logicals(a),
    "and": elementwise(np.logical_and, as_logicals),
    "or": elementwise(np.logical_or, as_logicals),
    "xor": elementwise(np.logical_xor, as_logicals),
    "realmax": lambda: np.finfo(float).max,
    "realmin": lambda: np.finfo(float).tiny,
}
