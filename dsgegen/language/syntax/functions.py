"""Functions of other languages that are written here in terms of our own."""

from collections.abc import Callable

from dsgegen.language.syntax.algebra import ONE, name, number, operation
from dsgegen.language.syntax.tree import Expression

_TWO = number(2)


def _minus(first: Expression, second: Expression) -> Expression:
    return operation("+", first, operation("neg", second))


def _hyperbolic(x: Expression, join: Callable[[Expression, Expression], Expression]) -> Expression:
    return operation("/", join(name("exp", x), name("exp", operation("neg", x))), _TWO)


def _area(x: Expression, offset: Expression) -> Expression:
    root = name("sqrt", operation("+", operation("^", x, _TWO), offset))
    return name("log", operation("+", x, root))


SPELT_OUT: dict[str, Callable[[Expression], Expression]] = {
    "sinh": lambda x: _hyperbolic(x, _minus),
    "cosh": lambda x: _hyperbolic(x, lambda a, b: operation("+", a, b)),
    "tanh": lambda x: _minus(
        ONE, operation("/", _TWO, operation("+", name("exp", operation("*", _TWO, x)), ONE))
    ),
    "asinh": lambda x: _area(x, ONE),
    "acosh": lambda x: _area(x, number(-1)),
    "atanh": lambda x: operation(
        "/", name("log", operation("/", operation("+", ONE, x), _minus(ONE, x))), _TWO
    ),
    "cbrt": lambda x: operation(
        "*", name("sign", x), operation("^", name("abs", x), operation("/", ONE, number(3)))
    ),
    "erfc": lambda x: operation(
        "*", _TWO, name("normcdf", operation("*", operation("neg", name("sqrt", _TWO)), x))
    ),
}
