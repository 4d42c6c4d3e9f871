"""The values of the macro language, and what its operators and functions make of them."""

import math
import operator
from collections.abc import Callable
from itertools import product
from typing import Any

Value = Any
"""A bool, a float, a str, a tuple, or a list for an array."""

MOST_ITEMS = 1_000_000


class MacroError(Exception):
    """Whoever catches it knows the place."""


def spelt(value: Value) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return ("[{}]" if isinstance(value, list) else "({})").format(", ".join(map(spelt, value)))
    return value if isinstance(value, str) else f"{value:.15g}"


def truth(value: Value) -> bool:
    if not isinstance(value, bool | float):
        raise MacroError(f"A condition is true, false or a number, not {spelt(value)}.")
    return bool(value)


def check_size(count: float) -> None:
    if not count <= MOST_ITEMS:
        raise MacroError(f"This makes more than {MOST_ITEMS:,} items.")


def check_nesting(values: list[Value]) -> None:
    """Arrays that hold one another can double in size at every step."""
    count, pending = 0, [value for value in values if isinstance(value, list | tuple)]
    while len(pending) > 1:
        check_size(count := count + len(items := pending.pop()))
        pending += (item for item in items if isinstance(item, list | tuple))


def steps(low: float, step: float, high: float) -> list[float]:
    check_size(count := (high - low) / step + 1 + 1e-10)
    return [low + number * step for number in range(math.floor(count))]


def _product(first: list[Value], second: list[Value]) -> list[Value]:
    check_size(len(first) * len(second))
    parts = ([v if isinstance(v, tuple) else (v,) for v in side] for side in (first, second))
    return [a + b for a, b in product(*parts)]


def _power(items: list[Value], count: float) -> list[Value]:
    check_size(count * 1000)
    result = items
    for _ in range(int(count) - 1):
        result = _product(result, items)
    return result


def _joined(first: Any, second: Any) -> Value:
    check_size(len(first) + len(second))
    return first + second


_ORDERS = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
_OPERATORS: dict[tuple[type, type], dict[str, Callable[[Any, Any], Value]]] = {
    (float, float): {
        **_ORDERS,
        "+": operator.add,
        "-": operator.sub,
        "*": operator.mul,
        "/": operator.truediv,
        "^": math.pow,
    },
    (str, str): {**_ORDERS, "+": _joined},
    (list, list): {
        "+": _joined,
        "-": lambda a, b: [item for item in a if item not in b],
        "|": lambda a, b: _joined(a, [item for item in b if item not in a]),
        "&": lambda a, b: [item for item in b if item in a],
        "*": _product,
    },
    (list, float): {"^": _power},
}


def binary(sign: str, first: Value, second: Value) -> Value:
    if sign in ("==", "!="):
        return (type(first) is type(second) and first == second) == (sign == "==")
    if (apply := _OPERATORS.get((type(first), type(second)), {}).get(sign)) is None:
        raise MacroError(
            f"'{sign}' does not apply to {spelt(first)[:40]} and {spelt(second)[:40]}."
        )
    return apply(first, second)


def _single(value: Value) -> Value:
    return _single(value[0]) if isinstance(value, list | tuple) and len(value) == 1 else value


def _bool(value: Value) -> bool:
    if isinstance(value := _single(value), str):
        return value.lower() == "true" or (value.lower() != "false" and bool(float(value)))
    return truth(value)


UNARY: dict[str, Callable[[Value], Value]] = {
    "+": lambda value: 1.0 * value,
    "-": lambda value: -1.0 * value,
    "!": lambda value: not truth(value),
    "bool": _bool,
    "real": lambda value: float(_single(value)),
    "string": spelt,
    "tuple": lambda value: tuple(value) if isinstance(value, list | tuple) else (value,),
    "array": lambda value: list(value) if isinstance(value, list | tuple) else [value],
}

_OF_MATH = (
    "exp log log10 sin cos tan asin acos atan sqrt cbrt floor ceil trunc erf erfc gamma lgamma"
)
_TYPES = {"boolean": bool, "real": float, "string": str, "tuple": tuple, "array": list}
FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{name: getattr(math, name) for name in _OF_MATH.split()},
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


def indexed(items: Value, indices: list[Value]) -> Value:
    places = [place for each in indices for place in (each if isinstance(each, list) else [each])]
    for place in places:
        if not (isinstance(place, float) and place.is_integer() and 1 <= place <= len(items)):
            raise MacroError(f"There is no item {spelt(place)} among {len(items)}.")
    found = [items[int(place) - 1] for place in places]
    return "".join(found) if isinstance(items, str) else found[0] if len(found) == 1 else found
