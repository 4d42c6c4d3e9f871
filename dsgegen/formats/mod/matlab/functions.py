"""MATLAB's ordinary functions. Each gives what Octave gives, or raises an error."""

import math
from typing import Any

import numpy as np

from dsgegen.formats.mod.matlab.files import load_file
from dsgegen.formats.mod.matlab.kinds import (
    CellArray,
    check_size,
    logicals,
    matrix,
    numbers,
    real,
    scalar,
    shape_of,
    text,
    whole,
)
from dsgegen.formats.mod.matlab.operators import (
    EPSILON,
    OPERATORS,
    Function,
    elementwise,
    moving,
    regular,
    square,
)
from dsgegen.formats.mod.matlab.texts import TEXT_FUNCTIONS
from dsgegen.support.arrays import Floats


def _of_numbers(function: Function) -> Function:
    return lambda a: function(numbers(a))


def _of_reals(function: Function) -> Function:
    return lambda a: real(function(numbers(a)), a)


def _each(function: Function) -> Function:
    each = np.vectorize(function, otypes=[float])
    return lambda *given: each(*map(numbers, given))


def _round(a: Floats) -> Floats:
    """Halves go away from zero."""
    return np.copysign(np.trunc(np.abs(a)) + (np.abs(a) % 1 >= 0.5), a)


def _remainder(rounded: Function, is_modulus: bool) -> Function:
    """A quotient within a rounding error of a whole number leaves none: `mod(0.3, 0.1)` is 0."""

    def apply(a: Floats, b: Floats) -> Floats:
        if (np.isinf(b) | (np.abs(a) > 2**53)).any():
            raise ValueError("the numbers are too large for a remainder")
        quotient = a / b
        nearest = _round(quotient)
        is_whole = (b % 1 != 0) & (np.abs((quotient - nearest) / nearest) < EPSILON)
        left = np.where(is_whole, 0.0, a - b * rounded(quotient))
        left = np.where(a == b, left, np.copysign(left, b if is_modulus else a))
        return np.where(b == 0, a if is_modulus else np.nan, left)

    return elementwise(apply, _doubles)


def _doubles(data: Any) -> Floats:
    if matrix(data).dtype == bool:
        raise ValueError("Octave takes no true or false here")
    return data


def _normal(kind: str) -> Function:
    def at(x: float, *moments: float) -> float:
        from statistics import NormalDist

        mean, std = moments or (0.0, 1.0)
        if not (0 < std < math.inf and math.isfinite(mean)):
            raise ValueError("it needs a finite mean and a positive standard deviation")
        if kind == "cdf":  # erf would lose the lower tail's digits
            return math.erfc((mean - x) / std / math.sqrt(2)) / 2
        return getattr(NormalDist(mean, std), kind)(x)

    return _each(at)


def _shape(sizes: tuple[Any, ...]) -> tuple[int, ...]:
    if len(sizes) == 1 and shape_of(sizes[0]) == (1, 2):
        sizes = tuple(np.hsplit(matrix(sizes[0]), 2))
    lengths = list(map(whole, sizes)) or [1]
    if len(lengths) > 2:
        raise ValueError("only vectors and matrices are understood")
    return check_size(lengths[0], lengths[-1])


def _axis(a: Any, dimension: Any) -> int:
    """Down the columns, or along a row vector, unless a dimension is given."""
    if dimension is None:
        return int(len(a) == 1)
    if whole(dimension) not in (1, 2):
        raise ValueError("the dimension is 1 or 2")
    return whole(dimension) - 1


def _along(function: Function, kind: Function = numbers) -> Function:
    return lambda a, dimension=None: function(kind(a), axis=_axis(a, dimension))


def _folded(operation: Any, kind: Function = numbers) -> Function:
    """From first to last, as NumPy's own sums are not. `[]` counts as an empty vector."""

    def apply(data: Any, dimension: Any = None) -> Any:
        a = kind(data)
        if a.shape == (0, 0) and dimension is not None:
            raise ValueError("MATLAB and Octave differ on [] with a dimension")
        a = a.reshape(0, 1) if a.shape == (0, 0) else a
        axis = _axis(a, dimension)
        start = operation.reduce(a.take([], axis), axis, keepdims=True)
        return operation.accumulate(np.concatenate([start, a], axis), axis).take([-1], axis)

    return apply


_sum = _folded(np.add)


def _mean(a: Any, dimension: Any = None) -> Floats:
    return _sum(_filled(a), dimension) / a.shape[_axis(a, dimension)]


def _variance(data: Any, *rest: Any) -> Floats:
    """Over one less than the count, unless the weight is 1."""
    weight, dimension = (*rest, None, None)[:2]
    is_whole = 0 if weight is None or not matrix(weight).size else scalar(weight)
    if is_whole not in (0, 1) or rest[2:]:
        raise ValueError("the weight is 0 or 1")
    a = numbers(_filled(data))
    count = a.shape[_axis(a, dimension)]
    return _sum((a - _mean(a, dimension)) ** 2, dimension) / max(count - 1 + is_whole, 1)


def _struct(*given: Any) -> dict[str, Any]:
    names, fields = list(map(text, given[::2])), given[1::2]
    if len(names) != len(fields) or not all(name.isidentifier() for name in names):
        raise ValueError("it takes pairs of a name and a value")
    if any(isinstance(field, list) for field in fields):
        raise ValueError("cells would make an array of structs")
    return dict(zip(names, fields, strict=True))


def _filled(data: Any) -> Any:
    if not matrix(data).size:
        raise ValueError("the matrix is empty")
    return data


def _extreme(of_two: Any) -> Function:
    def apply(a: Any, b: Any = None, dimension: Any = None) -> Any:
        if b is not None and dimension is None:
            return elementwise(of_two, matrix)(a, b)
        if b is not None and matrix(b).shape != (0, 0):
            raise ValueError("a dimension follows []")
        return of_two.reduce(_filled(a), _axis(a, dimension), keepdims=True)

    return apply


def _diff(data: Any) -> Floats:
    a = numbers(_filled(data))
    return np.diff(a, axis=_axis(a, None)) if a.size > 1 else data[:0, :0]


def _find(data: Any) -> Any:
    places = np.flatnonzero(matrix(data).T) + 1.0
    if not places.size and data.shape in ((0, 0), (1, 1)):
        return np.zeros((0, 0))
    return places[None, :] if len(_filled(data)) == 1 else places[:, None]


def _repmat(a: Any, first: Any, *rest: Any) -> Any:
    counts = _shape((first, *rest))
    check_size(a.size, *counts)
    return np.tile(a, counts)


def _reshape(a: Any, *sizes: Any) -> Any:
    if len(sizes) == 2 and (0, 0) in map(shape_of, sizes):
        return a.reshape([whole(size) if size.size else -1 for size in sizes], order="F")
    if sum(matrix(size).size for size in sizes) != 2 or any((size < 0).any() for size in sizes):
        raise ValueError("two sizes are needed")
    return a.reshape(_shape(sizes), order="F")


def _diag(a: Any) -> Any:
    if 1 not in _filled(a).shape:
        return np.diag(a)[:, None]
    check_size(a.size, a.size)
    return np.diag(a.ravel())


def _det(a: Any) -> Any:
    from scipy.linalg import det  # NumPy's goes through logarithms, and misses whole numbers

    return det(square(a))


def _linspace(first: Any, last: Any, count: Any = None) -> Floats:
    """Each half is stepped from its own end, so that a symmetric range is so to the last digit."""
    low, high, size = scalar(first), scalar(last), 100 if count is None else whole(count)
    if size < 1 or not math.isfinite(high - low):
        raise ValueError("it needs finite ends, and one point or more")
    steps = np.arange(*check_size(size)) * ((high - low) / max(size - 1, 1))
    values = np.where(np.arange(size) < size // 2, low + steps, high - steps[::-1])
    if size % 2 and size > 1:
        values[size // 2] = 0 if low == -high else (low + high) / 2
    return values[None, :]


def _size(a: Any, dimension: Any = None) -> Any:
    if dimension is None:
        return np.array([shape_of(a)], dtype=float)
    if whole(dimension) < 1:
        raise ValueError("dimensions count from 1")
    return float((*shape_of(a), 1)[min(whole(dimension), 3) - 1])


def _full(value: Any) -> Function:
    return lambda *sizes: np.full(_shape(sizes), value)


def _cell(first: Any, *rest: Any) -> CellArray:
    shape = _shape((first, *rest))
    return CellArray([np.zeros((0, 0))] * math.prod(shape), shape)


OF_SHAPES: dict[str, Function] = {
    "size": _size,
    "length": lambda a: float(max(shape_of(a)) * (0 not in shape_of(a))),
    "numel": lambda a: float(math.prod(shape_of(a))),
    "isempty": lambda a: 0 in shape_of(a),
}
"""These need none of a matrix's elements."""

_EVERYWHERE_REAL = "exp cbrt abs sign sin cos tan sinh cosh tanh floor ceil isnan isinf"
FUNCTIONS: dict[str, Function] = {
    **TEXT_FUNCTIONS,
    **OF_SHAPES,
    **{name: _of_numbers(getattr(np, name)) for name in _EVERYWHERE_REAL.split()},
    **{name: _of_reals(getattr(np, name)) for name in ("log", "log10", "log2", "sqrt")},
    **{name: _of_reals(getattr(np, f"arc{name[1:]}")) for name in ("asin", "acos", "atan")},
    **{name: _each(getattr(math, name)) for name in ("erf", "erfc", "gamma")},
    "ln": _of_reals(np.log),
    "fix": _of_numbers(np.trunc),
    "round": _of_numbers(_round),
    "normcdf": _normal("cdf"),
    "normpdf": _normal("pdf"),
    "norminv": _normal("inv_cdf"),
    "mod": _remainder(np.floor, is_modulus=True),
    "rem": _remainder(np.trunc, is_modulus=False),
    "power": OPERATORS[".^"],
    "sum": _sum,
    "prod": _folded(np.multiply),
    "any": _folded(np.logical_or, logicals),
    "all": _folded(np.logical_and, logicals),
    "mean": _mean,
    "var": _variance,
    "std": lambda *given: np.sqrt(_variance(*given)),
    "struct": _struct,
    "min": _extreme(np.fmin),
    "max": _extreme(np.fmax),
    "cumsum": _along(np.cumsum),
    "cumprod": _along(np.cumprod),
    "sort": _along(lambda a, axis: np.sort(a, axis, kind="stable"), matrix),
    "diff": _diff,
    "find": _find,
    "inv": lambda a: np.linalg.inv(regular(a)),
    "det": _det,
    "chol": lambda a: np.linalg.cholesky(regular(a).T).T,
    "diag": _diag,
    "flip": moving(_along(np.flip, np.asarray)),
    "fliplr": moving(np.fliplr),
    "flipud": moving(np.flipud),
    "repmat": moving(_repmat),
    "reshape": moving(_reshape),
    "transpose": OPERATORS["'"],
    "linspace": _linspace,
    "eye": lambda *sizes: np.eye(_shape(sizes)[0], _shape(sizes)[1]),
    "cell": _cell,
    "zeros": _full(0.0),
    "ones": _full(1.0),
    "true": _full(True),
    "false": _full(False),
    **dict.fromkeys(("Inf", "inf"), _full(math.inf)),
    **dict.fromkeys(("NaN", "nan"), _full(math.nan)),
    "pi": lambda: math.pi,
    "eps": lambda: EPSILON,
    "load": load_file,
    # This gives the name under which the evaluator asks for the parameter.
    "get_param_by_name": lambda name: f"parameter {text(name)}",
}
