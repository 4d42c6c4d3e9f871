"""MATLAB's less common functions on vectors and matrices, such as `filter` and `meshgrid`."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from dsgegen.formats.mod.matlab import indexing
from dsgegen.formats.mod.matlab.datatypes import (
    as_doubles,
    as_integer,
    as_scalar,
    as_vector,
    check_size,
)
from dsgegen.formats.mod.matlab.numerical import NUMERICAL_FUNCTIONS
from dsgegen.formats.mod.matlab.operators import as_square, of_eigenvalues
from dsgegen.formats.mod.matlab.reductions import require_nonempty
from dsgegen.formats.mod.matlab.session import Call, Callee
from dsgegen.formats.mod.matlab.values import MaybeValue
from dsgegen.support.arrays import Floats

_MAX_CONDITION = 1e10
_MAX_ORDER = 1000
"""The most coefficients of a filter, or rows of a matrix that is factorised."""


def _like(values: Floats, vector: Any) -> Floats:
    """Returns `values` as a row or as a column, whichever `vector` is."""
    return values[None, :] if len(vector) == 1 else values[:, None]


def _short(data: Any) -> Floats:
    if max(as_doubles(require_nonempty(data)).shape) > _MAX_ORDER or not np.isfinite(data).all():
        raise ValueError(f"it takes finite numbers, in up to {_MAX_ORDER} rows and columns")
    return as_doubles(data)


def _filter(numerator: Any, denominator: Any, data: Any) -> Floats:
    """Solves a(L) y = b(L) x from zeros, along a vector or down each column."""
    from scipy.signal import lfilter

    b, a = as_vector(_short(numerator)), as_vector(_short(denominator))
    if a[0] == 0:
        raise ValueError("the first coefficient of the denominator is 0")
    return np.asarray(lfilter(b, a, as_doubles(require_nonempty(data)), int(len(data) == 1)))


def _convolve(first: Any, second: Any) -> Floats:
    if (len(first) == 1) != (len(second) == 1):
        raise ValueError("MATLAB and Octave differ on a row with a column")
    return _like(np.convolve(as_vector(_short(first)), as_vector(_short(second))), first)


def _repeat_elements(data: Any, counts: Any) -> Floats:
    values, times = as_vector(data), as_vector(counts)
    if (times % 1).any() or (times < 0).any() or len(times) not in (1, len(values)):
        raise ValueError("it takes one whole count, or one for each element")
    check_size(times.sum() * len(values) / len(times))
    return _like(np.repeat(values, times.astype(int)), data)


def _grid(order: Any, first: Any, second: Any = None) -> tuple[Floats, ...]:
    x, y = as_vector(first), as_vector(first if second is None else second)
    check_size(len(x), len(y))
    return tuple(np.meshgrid(x, y, indexing=order))


def _full_rank(a: Floats) -> Floats:
    if not np.linalg.cond(a) < _MAX_CONDITION:
        raise ValueError("it is so near to singular that rounding decides the result")
    return a


def _fit_polynomial(x: Any, y: Any, degree: Any) -> Floats:
    """Returns the coefficients of the least-squares polynomial, from the highest power down."""
    points = as_vector(_short(x))
    if not 0 <= as_integer(degree) < len(points) or x.shape != as_doubles(y).shape:
        raise ValueError("it needs two vectors of one shape, with more points than the degree")
    powers = np.vander(points, as_integer(degree) + 1)
    _full_rank(powers / np.linalg.norm(powers, axis=0))
    return np.polyfit(points, as_vector(y), as_integer(degree))[None, :]


def _trapezoids(*given: Any) -> float:
    *points, y = map(as_vector, given)
    (x,) = points or [np.arange(len(y), dtype=float)]
    if len(x) != len(y) or len(y) < 2:
        raise ValueError("it needs two or more points, each with a value")
    return float(np.diff(x) @ (y[1:] + y[:-1]) / 2)


def _rotate(data: Any, count: Any, dimension: Any = None) -> Any:
    axis = int(len(data) == 1) if dimension is None else as_integer(dimension) - 1
    if axis not in (0, 1):
        raise ValueError("the dimension is 1 or 2")
    return np.roll(require_nonempty(data), as_integer(count), axis)


def _block_diagonal(*blocks: Any) -> Floats:
    from scipy.linalg import block_diag

    check_size(*np.sum([require_nonempty(each).shape for each in blocks], axis=0))
    return np.asarray(block_diag(*map(as_doubles, blocks)))


def _toeplitz(column: Any, row: Any = None) -> Floats:
    from scipy.linalg import toeplitz

    sides = [as_vector(_short(each)) for each in (column, column if row is None else row)]
    return np.asarray(toeplitz(*sides))


def _logspace(first: Any, last: Any, count: Any = None) -> Floats:
    size = 50 if count is None else as_integer(count)
    if as_scalar(last) == math.pi or size < 2:
        raise ValueError("it needs two points or more, and an end other than pi")
    return np.logspace(as_scalar(first), as_scalar(last), check_size(size)[0])[None, :]


def _choose(n: Any, k: Any) -> float:
    if not 0 <= as_integer(k) <= as_integer(n) <= _MAX_ORDER:
        raise ValueError(f"it takes whole numbers with 0 <= k <= n <= {_MAX_ORDER}")
    return float(math.comb(as_integer(n), as_integer(k)))


def _root(data: Any, degree: Any) -> Floats:
    a, n = as_doubles(data), as_scalar(degree)
    if n == 0 or not math.isfinite(n) or ((a < 0).any() and n % 2 != 1):
        raise ValueError("there is no such real root")
    root = np.sign(a) * np.abs(a) ** (1 / n) if n > 0 else 1 / _root(a, -degree)
    return np.where(np.round(root) ** n == a, np.round(root), root)


def _covariance(data: Any) -> Floats:
    a = as_doubles(require_nonempty(data))
    a = a.T if len(a) == 1 else a
    if len(a) < 2 or not np.isfinite(a).all():
        raise ValueError("it needs two or more finite observations")
    check_size(a.shape[1], a.shape[1])
    return np.atleast_2d(np.cov(a, rowvar=False))


def _correlations(first: Any, second: Any = None) -> Floats:
    """MATLAB's `corrcoef`, of a matrix's columns or of two vectors."""
    joint = _covariance(first if second is None else np.c_[as_vector(first), as_vector(second)])
    if not (std := np.sqrt(np.diag(joint))).all():
        raise ValueError("a series is constant")
    return np.where(np.eye(len(std)), 1.0, joint / np.outer(std, std))


def _correlation(first: Any, second: Any = None) -> Any:
    if len(first) == 1 or (second is not None and {first.shape[1], second.shape[1]} != {1}):
        raise ValueError("it takes a matrix, or two columns")
    return _correlations(first) if second is None else _correlations(first, second)[0, 1]


def _exponential(data: Any) -> Floats:
    from scipy.linalg import expm

    return np.asarray(expm(as_square(_short(data))))


def _concatenate(dimension: Any, first: Any, *rest: Any) -> Any:
    if as_integer(dimension) not in (1, 2):
        raise ValueError("only vectors and matrices are understood")
    parts = [first, *rest]
    return indexing.concatenate([parts] if as_integer(dimension) == 2 else [[p] for p in parts])


def _cubic(method: str, x: Any, y: Any, wanted: Any) -> Any:
    return NUMERICAL_FUNCTIONS["interp1"](x, y, wanted, method, "extrap")


def _called(function: Callable[..., Any], call: Call) -> list[MaybeValue]:
    results = function(*call.given)
    results = results if isinstance(results, tuple) else (results,)
    if call.count > len(results):
        raise ValueError("its further results are not understood")
    return call.returning(*results)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "filter": _filter,
    "conv": _convolve,
    "repelem": _repeat_elements,
    "meshgrid": partial(_grid, "xy"),
    "ndgrid": lambda x, y: _grid("ij", x, y),
    "polyfit": _fit_polynomial,
    "trapz": _trapezoids,
    "circshift": _rotate,
    "blkdiag": _block_diagonal,
    "toeplitz": _toeplitz,
    "logspace": _logspace,
    "nchoosek": _choose,
    "nthroot": _root,
    "cov": _covariance,
    "corr": _correlation,
    "corrcoef": _correlations,
    "pinv": lambda a: np.linalg.pinv(_full_rank(_short(a))),
    "expm": _exponential,
    "sqrtm": lambda a: of_eigenvalues(_short(a), np.sqrt),
    "logm": lambda a: of_eigenvalues(_short(a), np.log),
    "squeeze": lambda a: a,
    "cat": _concatenate,
    "spline": partial(_cubic, "spline"),
    "pchip": partial(_cubic, "pchip"),
}
CALLEES: dict[str, Callee] = {name: partial(_called, each) for name, each in _FUNCTIONS.items()}
