"""The values, operators and built-in functions of Dynare's macro language."""

import math
import operator
from collections.abc import Callable
from itertools import product
from typing import Any

Value = Any
"""A macro value: a bool, a float, a str, a tuple, or a list for an array."""

MAX_ITEMS = 1_000_000


class MacroError(Exception):
    """An error in a macro, without a location. The expander adds the file and the line."""


def format_value(value: Value) -> str:
    """Returns the text that `@{...}` writes for a value."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return ("[{}]" if isinstance(value, list) else "({})").format(
            ", ".join(map(format_value, value))
        )
    return value if isinstance(value, str) else f"{value:.15g}"


def as_condition(value: Value) -> bool:
    """Converts a boolean or a number to a bool, and raises `MacroError` for any other value."""
    if not isinstance(value, bool | float):
        raise MacroError(f"A condition is true, false or a number, not {format_value(value)}.")
    return bool(value)


def check_size(count: float) -> None:
    """Raises `MacroError` if an array or a string of `count` items would be too large."""
    if not count <= MAX_ITEMS:
        raise MacroError(f"This makes more than {MAX_ITEMS:,} items.")


def check_nesting(values: list[Value]) -> None:
    """Raises `MacroError` if the arrays nested in `values` hold too many items in all.

    Arrays that contain one another can double in size at every step.
    """
    count, pending = 0, [value for value in values if isinstance(value, list | tuple)]
    while len(pending) > 1:
        check_size(count := count + len(items := pending.pop()))
        pending += (item for item in items if isinstance(item, list | tuple))


def make_range(low: float, step: float, high: float) -> list[float]:
    """Returns the array `low:step:high`, which includes `high` up to a rounding error."""
    check_size(count := (high - low) / step + 1 + 1e-10)
    return [low + number * step for number in range(math.floor(count))]


def _cartesian_product(first: list[Value], second: list[Value]) -> list[Value]:
    check_size(len(first) * len(second))
    parts = ([v if isinstance(v, tuple) else (v,) for v in side] for side in (first, second))
    return [a + b for a, b in product(*parts)]


def _cartesian_power(items: list[Value], count: float) -> list[Value]:
    check_size(count * 1000)
    result = items
    for _ in range(int(count) - 1):
        result = _cartesian_product(result, items)
    return result


def _concatenate(first: Any, second: Any) -> Value:
    check_size(len(first) + len(second))
    return first + second


_COMPARISONS = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
_OPERATORS: dict[tuple[type, type], dict[str, Callable[[Any, Any], Value]]] = {
    (float, float): {
        **_COMPARISONS,
        "+": operator.add,
        "-": operator.sub,
        "*": operator.mul,
        "/": operator.truediv,
        "^": math.pow,
    },
    (str, str): {**_COMPARISONS, "+": _concatenate},
    (list, list): {
        "+": _concatenate,
        "-": lambda a, b: [item for item in a if item not in b],
        "|": lambda a, b: _concatenate(a, [item for item in b if item not in a]),
        "&": lambda a, b: [item for item in b if item in a],
        "*": _cartesian_product,
    },
    (list, float): {"^": _cartesian_power},
}


def apply_binary(symbol: str, first: Value, second: Value) -> Value:
    """Applies a binary operator, whose meaning depends on the types of its operands."""
    if symbol in ("==", "!="):
        return (type(first) is type(second) and first == second) == (symbol == "==")
    if (apply := _OPERATORS.get((type(first), type(second)), {}).get(symbol)) is None:
        raise MacroError(
            f"'{symbol}' does not apply to {format_value(first)[:40]} and"
            f" {format_value(second)[:40]}."
        )
    return apply(first, second)


def _unwrap_singleton(value: Value) -> Value:
    return (
        _unwrap_singleton(value[0])
        if isinstance(value, list | tuple) and len(value) == 1
        else value
    )


def _to_bool(value: Value) -> bool:
    if isinstance(value := _unwrap_singleton(value), str):
        return value.lower() == "true" or (value.lower() != "false" and bool(float(value)))
    return as_condition(value)


UNARY: dict[str, Callable[[Value], Value]] = {
    "+": lambda value: 1.0 * value,
    "-": lambda value: -1.0 * value,
    "!": lambda value: not as_condition(value),
    "bool": _to_bool,
    "real": lambda value: float(_unwrap_singleton(value)),
    "string": format_value,
    "tuple": lambda value: tuple(value) if isinstance(value, list | tuple) else (value,),
    "array": lambda value: list(value) if isinstance(value, list | tuple) else [value],
}
"""The unary operators, and the casts such as `(real)`."""

_MATH_FUNCTIONS = (
    "exp log log10 sin cos tan asin acos atan sqrt cbrt floor ceil trunc erf erfc gamma lgamma"
)
_TYPES = {"boolean": bool, "real": float, "string": str, "tuple": tuple, "array": list}
FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{name: getattr(math, name) for name in _MATH_FUNCTIONS.split()},
    **{
        f"is{name}": (lambda value, kind=kind: type(value) is kind) for name, kind in _TYPES.items()
    },
    "ln": math.log,
    "mod": math.fmod,
    "max": max,
    "min": min,
    "sum": math.fsum,
    "length": len,
    **dict.fromkeys(("empty", "isempty"), lambda items: not len(items)),
    "sign": lambda x: (x > 0) - (x < 0),
    "round": lambda x: math.copysign(math.floor(abs(x) + 0.5), x),
    "normcdf": lambda x, mean=0, std=1: math.erfc((mean - x) / std / math.sqrt(2)) / 2,
    "normpdf": lambda x, mean=0, std=1: (
        math.exp(-(((x - mean) / std) ** 2) / 2) / std / math.sqrt(math.tau)
    ),
}


def apply_index(items: Value, indices: list[Value]) -> Value:
    """Returns `items[indices]` for an array, a tuple or a string, counting from 1."""
    positions = [
        position for each in indices for position in (each if isinstance(each, list) else [each])
    ]
    for position in positions:
        if not (
            isinstance(position, float) and position.is_integer() and 1 <= position <= len(items)
        ):
            raise MacroError(f"There is no item {format_value(position)} among {len(items)}.")
    found = [items[int(position) - 1] for position in positions]
    return "".join(found) if isinstance(items, str) else found[0] if len(found) == 1 else found
