"""Builds scalar expressions in Dynare's syntax, adding only the parentheses that are needed."""

import operator
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from dsgegen.language.syntax.printing import number_text

SUM, SIGNED, PRODUCT, POWER, ATOM = range(5)
"""Precedence levels, from loosest to tightest. SIGNED is a product with a leading minus."""

COMPARISONS: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}

Use = tuple[str, int]
"""One occurrence of a name in the file: the Dynare name, and its lead or lag."""


class DynareText(NamedTuple):
    """A scalar expression in Dynare's syntax, with its precedence and the names that it uses."""

    text: str
    precedence: int = ATOM
    uses: frozenset[Use] = frozenset()
    value: float | None = None
    """The expression's value if it is a literal number, or else None."""

    def within(self, least: int) -> str:
        """Returns the text, in parentheses if its precedence is lower than `least`."""
        return self.text if self.precedence >= least else f"({self.text})"


def number(value: float) -> DynareText:
    """Returns a literal number, with enough digits to be read back exactly."""
    return DynareText(number_text(value), SIGNED if value < 0 else ATOM, value=value)


def symbol(name: str, shift: int = 0) -> DynareText:
    """Returns a name with its lead or lag, such as `k(-1)`."""
    return DynareText(f"{name}({shift:+d})" if shift else name, uses=frozenset({(name, shift)}))


def uses_of(terms: Iterable[DynareText]) -> frozenset[Use]:
    """Returns all the (name, shift) pairs that occur in any of the expressions."""
    return frozenset[Use]().union(*(term.uses for term in terms))


def call(function: str, *arguments: DynareText) -> DynareText:
    """Returns a call of a function on the given arguments."""
    return DynareText(
        f"{function}({', '.join(a.text for a in arguments)})", ATOM, uses_of(arguments)
    )


def grouped(term: DynareText) -> DynareText:
    """Keeps the parentheses that the user wrote around an expression, unless it is an atom or
    number.
    """
    if term.precedence == ATOM or term.value is not None:
        return term
    return DynareText(f"({term.text})", ATOM, term.uses)


def negated(term: DynareText) -> DynareText:
    """Returns the negative of an expression, folding the sign into a literal number."""
    if term.value is not None:
        return number(-term.value)
    return DynareText("-" + term.within(PRODUCT), SIGNED, term.uses)


def total(terms: Sequence[DynareText]) -> DynareText:
    """Returns the sum of the terms, dropping zeros and writing `a + -b` as `a - b`."""
    kept = [term for term in terms if term.value != 0]
    if len(kept) < 2:
        return kept[0] if kept else number(0.0)
    rest = (f" - {t.text[1:]}" if t.text[0] == "-" else f" + {t.text}" for t in kept[1:])
    return DynareText(kept[0].text + "".join(rest), SUM, uses_of(kept))


def product(factors: Sequence[DynareText]) -> DynareText:
    """Returns the product of the factors, dropping ones. It is 0 if any factor is a literal 0.

    Dynare also drops whatever is multiplied by 0, so `uses` then matches the names that Dynare
    sees.
    """
    if any(factor.value == 0 for factor in factors):
        return number(0.0)
    kept = [factor for factor in factors if factor.value != 1]
    if len(kept) < 2:
        return kept[0] if kept else number(1.0)
    return _chain(kept[0], "*", kept[1:])


def quotient(above: DynareText, below: DynareText) -> DynareText:
    """Returns a division, simplifying 0/x to 0 as Dynare does."""
    return above if above.value == 0 and below.value != 0 else _chain(above, "/", [below])


def _chain(first: DynareText, sign: str, others: Sequence[DynareText]) -> DynareText:
    text = sign.join((first.within(SIGNED), *(other.within(POWER) for other in others)))
    return DynareText(
        text, SIGNED if first.precedence == SIGNED else PRODUCT, uses_of((first, *others))
    )


def power(base: DynareText, exponent: DynareText) -> DynareText:
    """Returns a power, simplifying x^0 to 1 as Dynare does."""
    if exponent.value == 0:
        return number(1.0)
    return DynareText(
        f"{base.within(ATOM)}^{exponent.within(ATOM)}", POWER, base.uses | exponent.uses
    )


def compared(left: DynareText, sign: str, right: DynareText) -> DynareText:
    """Returns a comparison in parentheses, or its value 0 or 1 if both sides are numbers."""
    if left.value is not None and right.value is not None:
        return number(float(COMPARISONS[sign](left.value, right.value)))
    return DynareText(f"({left.text} {sign} {right.text})", ATOM, left.uses | right.uses)
