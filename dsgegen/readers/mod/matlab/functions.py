"""MATLAB's operators and ordinary functions, on matrices, strings, cell arrays and structs."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from dsgegen.readers.mod.matlab.files import load_file
from dsgegen.support.arrays import Floats

MOST_CELLS = 1_000_000
Function = Callable[..., Any]


def check_size(*lengths: float) -> tuple[int, ...]:
    if not math.prod(max(length, 1) for length in lengths) <= MOST_CELLS:
        raise ValueError(f"it has more than {MOST_CELLS:,} elements")
    return tuple(max(int(length), 0) for length in lengths)


def _elementwise(function: Function) -> Function:
    def apply(a: Any, b: Any) -> Any:
        if isinstance(a, str) or isinstance(b, str):
            raise TypeError("text is no number")
        check_size(*np.broadcast_shapes(a.shape, b.shape))
        return function(1.0 * a, 1.0 * b)

    return apply


def _of_numbers(function: Function) -> Function:
    return lambda a: function(1.0 * a)


def _times(a: Floats, b: Floats) -> Floats:
    check_size(len(a), b.shape[1])
    return 1.0 * a * b if 1 in (a.size, b.size) else 1.0 * a @ b


def _power(a: Floats, b: Floats) -> Floats:
    if a.size > 1 and not float(b.item()).is_integer():
        raise ValueError("it is a fractional power of a matrix")
    return np.power(1.0 * a, b.item()) if a.size == 1 else np.linalg.matrix_power(a, int(b.item()))


def _range(*ends: Floats) -> Floats:
    low, *step, high = (float(end.item()) for end in ends)
    (size,) = step or [1.0]
    return low + size * np.arange(*check_size((high - low) / size + 1 + 1e-10))


_SAME = {
    "+": np.add,
    ".*": np.multiply,
    "./": np.divide,
    ".^": np.power,
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "&": np.logical_and,
    "|": np.logical_or,
}
OPERATORS: dict[str, Function] = {
    **{sign: _elementwise(function) for sign, function in _SAME.items()},
    "*": _times,
    "^": _power,
    ":": _range,
    "not": np.logical_not,
    "()": lambda a: a,
    "neg": lambda a: -1.0 * a,
    "'": lambda a: a if isinstance(a, list) else a.T,
    "/": lambda a, b: 1.0 * a / b if b.size == 1 else np.linalg.solve(b.T, a.T).T,
    "\\": lambda a, b: 1.0 * b / a if a.size == 1 else np.linalg.solve(a, b),
}


def shape_of(data: Any) -> tuple[int, ...]:
    if isinstance(data, str | list):
        return (1, len(data)) if isinstance(data, str) else (len(data), 1)
    return tuple(data.shape)


def _shape(sizes: tuple[Floats, ...]) -> tuple[int, ...]:
    lengths = [length for size in sizes for length in size.ravel().tolist()] or [1]
    rows, columns = lengths * 2 if len(lengths) == 1 else lengths
    return check_size(rows, columns)


def _along(function: Function, **options: bool) -> Function:
    """Down the columns, or along a row vector, unless a dimension is given."""

    def apply(a: Floats, dimension: Floats | None = None) -> Any:
        axis = int(len(a) == 1) if dimension is None else int(dimension.item()) - 1
        return function(a, axis=axis, **options)

    return apply


def _extreme(of_two: Function, of_all: Function) -> Function:
    return lambda a, b=None: _along(of_all, keepdims=True)(a) if b is None else of_two(a, b)


def _normal(method: str) -> Function:
    def at(x: float, mean: float = 0, std: float = 1) -> float:
        from statistics import NormalDist

        return getattr(NormalDist(mean, std), method)(x)

    return np.vectorize(at)


def _matches(first: Any, second: Any) -> Any:
    text, texts = (second, first) if isinstance(first, list) else (first, second)
    if not isinstance(texts, list):
        return isinstance(text, str) and isinstance(texts, str) and text == texts
    if not isinstance(text, str):
        raise TypeError("two lists are compared")
    return np.array([[each == text] for each in texts])


def _find(a: Any) -> Any:
    places = np.flatnonzero(a.T) + 1.0
    return places[None, :] if len(a) == 1 else places[:, None]


def _strmatch(text: str, texts: list[str], exact: str = "") -> Floats:
    return _find(np.array([[each == text if exact else each.startswith(text)] for each in texts]))


def _number_text(a: Floats) -> str:
    """Only whole numbers: MATLAB rounds others by rules of its own."""
    if not float(a.item()).is_integer():
        raise ValueError("it is not a whole number")
    return str(int(a.item()))


def _sprintf(pattern: str, *parts: Any) -> str:
    if re.search(r"%(?![dius])|\\", pattern):
        raise ValueError("only %d and %s are understood")
    texts = tuple(part if isinstance(part, str) else _number_text(part) for part in parts)
    return re.sub("%[diu]", "%s", pattern) % texts


def _repmat(a: Floats, *sizes: Floats) -> Any:
    check_size(a.size, *_shape(sizes))
    return np.tile(a, _shape(sizes))


def _diag(a: Floats) -> Floats:
    if 1 not in a.shape:
        return np.diag(a)[:, None]
    check_size(a.size, a.size)
    return np.diag(a.ravel())


_OF_NUMPY = (
    "exp log log10 log2 sqrt cbrt abs sign sin cos tan sinh cosh tanh floor ceil isnan isinf"
)
FUNCTIONS: dict[str, Function] = {
    **{name: _of_numbers(getattr(np, name)) for name in _OF_NUMPY.split()},
    **{name: np.vectorize(getattr(math, name)) for name in ("erf", "erfc", "gamma")},
    **{name: np.vectorize(getattr(math, name)) for name in ("asin", "acos", "atan")},
    **{
        name: _along(getattr(np, name), keepdims=True)
        for name in ("sum", "prod", "mean", "any", "all")
    },
    **{name: _along(getattr(np, name)) for name in ("cumsum", "cumprod", "sort", "flip")},
    "normcdf": _normal("cdf"),
    "normpdf": _normal("pdf"),
    "norminv": _normal("inv_cdf"),
    "min": _extreme(np.fmin, np.nanmin),
    "max": _extreme(np.fmax, np.nanmax),
    "mod": _elementwise(np.mod),
    "rem": _elementwise(np.fmod),
    "power": OPERATORS[".^"],
    "inv": np.linalg.inv,
    "det": np.linalg.det,
    "fliplr": np.fliplr,
    "flipud": np.flipud,
    "repmat": _repmat,
    "diag": _diag,
    "find": _find,
    "transpose": OPERATORS["'"],
    "strcmp": _matches,
    "strmatch": _strmatch,
    "sprintf": _sprintf,
    "num2str": _number_text,
    "int2str": _number_text,
    "strcat": lambda *parts: "".join(parts),
    "deblank": str.rstrip,
    "strtrim": str.strip,
    "fieldnames": lambda a: list(a.keys()),
    "pi": lambda: math.pi,
    "eps": lambda: 2.0**-52,
    "true": lambda: True,
    "false": lambda: False,
    **dict.fromkeys(("Inf", "inf"), lambda: math.inf),
    **dict.fromkeys(("NaN", "nan"), lambda *sizes: np.full(_shape(sizes), np.nan)),
    "load": load_file,
    "get_param_by_name": "parameter {}".format,  # the name under which the evaluator asks for it
    "ln": lambda a: np.log(a),
    "fix": lambda a: np.trunc(a),
    "round": lambda a: np.sign(a) * np.floor(np.abs(a) + 0.5),
    "diff": lambda a: _along(np.diff)(a),
    "chol": lambda a: np.linalg.cholesky(a.T).T,
    "zeros": lambda *sizes: np.zeros(_shape(sizes)),
    "ones": lambda *sizes: np.ones(_shape(sizes)),
    "eye": lambda *sizes: np.eye(_shape(sizes)[0], _shape(sizes)[1]),
    "reshape": lambda a, *sizes: a.reshape(_shape(sizes), order="F"),
    "linspace": lambda a, b, n: np.linspace(a.item(), b.item(), check_size(n.item())[0]),
    "length": lambda a: max(shape_of(a)) * (0 not in shape_of(a)),
    "numel": lambda a: math.prod(shape_of(a)),
    "isempty": lambda a: 0 in shape_of(a),
    "size": lambda a, axis=None: np.array(shape_of(a))[
        slice(None) if axis is None else int(axis.item()) - 1
    ],
    "isfield": lambda a, name: name in a.keys(),  # noqa: SIM118
    "varlist_indices": lambda name, names: names.index(name) + 1,
}
