"""MATLAB's built-in functions. Each returns what Octave returns, or raises an error."""

import math
from typing import Any

import numpy as np

from dsgegen.formats.mod.matlab.containers import CONTAINER_FUNCTIONS, SEVERAL_FROM_CONTAINERS
from dsgegen.formats.mod.matlab.datatypes import (
    CellArray,
    StructArray,
    as_doubles,
    as_integer,
    as_matrix,
    as_scalar,
    as_text,
    check_size,
    linear_indices,
    require_defined,
    require_real,
    shape_of,
    struct_array,
    take_elements,
)
from dsgegen.formats.mod.matlab.numerical import NUMERICAL_FUNCTIONS
from dsgegen.formats.mod.matlab.operators import (
    EPSILON,
    OPERATORS,
    Function,
    as_nonsingular,
    as_square,
    elementwise,
    for_any_array,
)
from dsgegen.formats.mod.matlab.reductions import (
    REDUCTIONS,
    SEVERAL_FROM_REDUCTIONS,
    require_nonempty,
)
from dsgegen.formats.mod.matlab.strings import TEXT_FUNCTIONS
from dsgegen.support.arrays import Floats


def _on_doubles(function: Function) -> Function:
    """Wraps a NumPy function so that its argument is checked and converted to doubles."""
    return lambda a: function(as_doubles(a))


def _real_valued(function: Function) -> Function:
    """Wraps a NumPy function so that it raises ValueError where MATLAB's result is complex."""
    return lambda a: require_real(function(as_doubles(a)), a)


def _vectorise(function: Function) -> Function:
    each = np.vectorize(function, otypes=[float])
    return lambda *given: each(*map(as_doubles, given))


def _round(a: Floats) -> Floats:
    """Rounds to the nearest integer, with halves away from zero as in MATLAB."""
    return np.copysign(np.trunc(np.abs(a)) + (np.abs(a) % 1 >= 0.5), a)


def _remainder(rounded: Function, is_modulus: bool) -> Function:
    """Returns MATLAB's `mod` or `rem`, which is `a - b*rounded(a/b)`.

    The remainder is 0 if `a/b` is within a rounding error of an integer: `mod(0.3, 0.1)` is 0.
    """

    def apply(a: Floats, b: Floats) -> Floats:
        if (np.isinf(b) | (np.abs(a) > 2**53)).any():
            raise ValueError("the numbers are too large for a remainder")
        quotient = a / b
        nearest = _round(quotient)
        is_whole = (b % 1 != 0) & (np.abs((quotient - nearest) / nearest) < EPSILON)
        left = np.where(is_whole, 0.0, a - b * rounded(quotient))
        left = np.where(a == b, left, np.copysign(left, b if is_modulus else a))
        return np.where(b == 0, a if is_modulus else np.nan, left)

    return elementwise(apply, _require_doubles)


def _require_doubles(data: Any) -> Floats:
    if as_matrix(data).dtype == bool:
        raise ValueError("Octave takes no true or false here")
    return data


def _normal(method: str) -> Function:
    """Returns the normal distribution's `cdf`, `pdf` or `inv_cdf` as an elementwise function."""

    def at(x: float, *moments: float) -> float:
        from statistics import NormalDist

        mean, std = moments or (0.0, 1.0)
        if std < 0 or math.isnan(x + mean + std) or (method == "inv_cdf" and not 0 <= x <= 1):
            return math.nan
        if not (0 < std < math.inf and math.isfinite(mean)):
            raise ValueError("it needs a finite mean and a positive standard deviation")
        if method == "cdf":  # erf would lose the lower tail's digits
            return math.erfc((mean - x) / std / math.sqrt(2)) / 2
        if method == "inv_cdf" and x in (0, 1):
            return math.copysign(math.inf, x - 0.5)
        return getattr(NormalDist(mean, std), method)(x)

    each = _vectorise(at)
    return lambda *given: require_defined(each(*given))


def _shape(sizes: tuple[Any, ...]) -> tuple[int, ...]:
    """Converts size arguments, as in `zeros(n)`, `zeros(m, n)` or `zeros([m n])`, to a shape."""
    if len(sizes) == 1 and shape_of(sizes[0]) == (1, 2):
        sizes = tuple(np.hsplit(as_matrix(sizes[0]), 2))
    lengths = list(map(as_integer, sizes)) or [1]
    if len(lengths) > 2:
        raise ValueError("only vectors and matrices are understood")
    return check_size(lengths[0], lengths[-1])


def _struct(*given: Any) -> Any:
    """MATLAB's `struct`, in which a cell array gives one value to each struct of an array."""
    if len(given) == 1 and as_matrix(given[0]).shape == (0, 0):
        return struct_array([], (0, 0), ())
    names, fields = list(map(as_text, given[::2])), given[1::2]
    if len(names) != len(fields) or not all(name.isidentifier() for name in names):
        raise ValueError("it takes pairs of a name and a value")
    columns = [field if isinstance(field, list) else [field] for field in fields]
    if len(shapes := set(map(shape_of, columns)) - {(1, 1)}) > 1:
        raise ValueError("the sizes do not agree")
    shape = shapes.pop() if shapes else (1, 1)
    structs = [
        {name: column[place % len(column)] for name, column in zip(names, columns, strict=True)}
        for place in range(math.prod(shape))
    ]
    return struct_array(structs, shape, names)


def _repmat(a: Any, first: Any, *rest: Any) -> Any:
    counts = _shape((first, *rest))
    check_size(*shape_of(a), *counts)
    if isinstance(a, dict | StructArray):
        return take_elements(a, np.tile(linear_indices(a), counts))
    return np.tile(a, counts)


def _reshape(a: Any, *sizes: Any) -> Any:
    if len(sizes) == 2 and (0, 0) in map(shape_of, sizes):
        return a.reshape([as_integer(size) if size.size else -1 for size in sizes], order="F")
    if sum(as_matrix(size).size for size in sizes) != 2 or any((size < 0).any() for size in sizes):
        raise ValueError("two sizes are needed")
    return a.reshape(_shape(sizes), order="F")


def _diag(a: Any) -> Any:
    if 1 not in require_nonempty(a).shape:
        return np.diag(a)[:, None]
    check_size(a.size, a.size)
    return np.diag(a.ravel())


def _det(a: Any) -> Any:
    from scipy.linalg import det  # NumPy's uses logarithms, so it is inexact for integers

    return det(as_square(a))


def _linspace(first: Any, last: Any, count: Any = None) -> Floats:
    """MATLAB's `linspace`, with each half stepped from its own end to keep symmetry exact."""
    low, high, size = as_scalar(first), as_scalar(last), 100 if count is None else as_integer(count)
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
    if as_integer(dimension) < 1:
        raise ValueError("dimensions count from 1")
    return float((*shape_of(a), 1)[min(as_integer(dimension), 3) - 1])


def _full(value: Any) -> Function:
    """Returns a function like `zeros`, which fills a matrix of a given size with `value`."""
    return lambda *sizes: np.full(_shape(sizes), value)


def _cell(first: Any, *rest: Any) -> CellArray:
    shape = _shape((first, *rest))
    return CellArray([np.zeros((0, 0))] * math.prod(shape), shape)


SHAPE_FUNCTIONS: dict[str, Function] = {
    "size": _size,
    "length": lambda a: float(max(shape_of(a)) * (0 not in shape_of(a))),
    "numel": lambda a: float(math.prod(shape_of(a))),
    "isempty": lambda a: 0 in shape_of(a),
    "rows": lambda a: float(shape_of(a)[0]),
    "columns": lambda a: float(shape_of(a)[1]),
    "ndims": lambda a: float(len(shape_of(a))),
    "isscalar": lambda a: shape_of(a) == (1, 1),
    "isrow": lambda a: shape_of(a)[0] == 1,
    "iscolumn": lambda a: shape_of(a)[1] == 1,
    "isvector": lambda a: 1 in shape_of(a),
}
"""The functions that read only an array's shape, and so work even if elements are unknown."""

_OPERATOR_NAMES = {"power": ".^", "plus": "+", "times": ".*", "rdivide": "./", "mtimes": "*"}
_EVERYWHERE_REAL = "exp cbrt abs sign sin cos tan sinh cosh tanh floor ceil isnan isinf"
_EVERYWHERE_REAL += " isfinite expm1"
FUNCTIONS: dict[str, Function] = {
    **TEXT_FUNCTIONS,
    **REDUCTIONS,
    **CONTAINER_FUNCTIONS,
    **NUMERICAL_FUNCTIONS,
    **SHAPE_FUNCTIONS,
    **{name: _on_doubles(getattr(np, name)) for name in _EVERYWHERE_REAL.split()},
    **{name: _real_valued(getattr(np, name)) for name in ("log", "log10", "log2", "log1p", "sqrt")},
    **{name: _real_valued(getattr(np, f"arc{name[1:]}")) for name in ("asin", "acos", "atan")},
    **{name: _vectorise(getattr(math, name)) for name in ("erf", "erfc", "gamma")},
    "ln": _real_valued(np.log),
    "fix": _on_doubles(np.trunc),
    "round": _on_doubles(_round),
    "normcdf": _normal("cdf"),
    "normpdf": _normal("pdf"),
    "norminv": _normal("inv_cdf"),
    "mod": _remainder(np.floor, is_modulus=True),
    "rem": _remainder(np.trunc, is_modulus=False),
    **{name: OPERATORS[sign] for name, sign in _OPERATOR_NAMES.items()},
    "struct": _struct,
    "inv": lambda a: np.linalg.inv(as_nonsingular(a)),
    "det": _det,
    "chol": lambda a: np.linalg.cholesky(as_nonsingular(a).T).T,
    "diag": _diag,
    "fliplr": for_any_array(np.fliplr),
    "flipud": for_any_array(np.flipud),
    "repmat": for_any_array(_repmat),
    "reshape": for_any_array(_reshape),
    "minus": elementwise(np.subtract),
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
}


WITH_SEVERAL_RESULTS: dict[str, Function] = {
    **SEVERAL_FROM_CONTAINERS,
    **SEVERAL_FROM_REDUCTIONS,
    "size": lambda a: tuple(map(float, shape_of(a))),
}
"""The functions that may be asked for two results. Each returns a tuple."""
