"""Defines functions that .mod and .gcn files may call, such as `sinh`, from built-in ones."""

from collections.abc import Callable

from dsgegen.language.syntax.algebra import ONE, name, number, operation
from dsgegen.language.syntax.tree import Expression

_TWO = number(2)


def _minus(first: Expression, second: Expression) -> Expression:
    return operation("+", first, operation("neg", second))


def _hyperbolic(x: Expression, join: Callable[[Expression, Expression], Expression]) -> Expression:
    """Returns join(exp(x), exp(-x))/2, which is sinh for a difference and cosh for a sum."""
    return operation("/", join(name("exp", x), name("exp", operation("neg", x))), _TWO)


def _inverse_hyperbolic(x: Expression, offset: Expression) -> Expression:
    """Returns log(x + sqrt(x^2 + offset)), which is asinh for offset 1 and acosh for -1."""
    root = name("sqrt", operation("+", operation("^", x, _TWO), offset))
    return name("log", operation("+", x, root))


DERIVED_FUNCTIONS: dict[str, Callable[[Expression], Expression]] = {
    "sinh": lambda x: _hyperbolic(x, _minus),
    "cosh": lambda x: _hyperbolic(x, lambda a, b: operation("+", a, b)),
    "tanh": lambda x: _minus(
        ONE, operation("/", _TWO, operation("+", name("exp", operation("*", _TWO, x)), ONE))
    ),
    "asinh": lambda x: _inverse_hyperbolic(x, ONE),
    "acosh": lambda x: _inverse_hyperbolic(x, number(-1)),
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
"""For each function's name, a callable that builds the equivalent expression of its argument."""
