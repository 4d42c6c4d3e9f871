"""Scalar expressions in Dynare's syntax, with as few parentheses as keep their meaning."""

import operator
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from dsgegen.language.syntax.printing import number_text

SUM, SIGNED, PRODUCT, POWER, ATOM = range(5)
"""How tightly a term holds together. SIGNED is a product with a minus in front."""

COMPARISONS: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}

Use = tuple[str, int]
"""A name in the file, and its lead or lag."""


class DynareText(NamedTuple):
    text: str
    precedence: int = ATOM
    uses: frozenset[Use] = frozenset()
    value: float | None = None
    """If it is a plain number."""

    def within(self, least: int) -> str:
        return self.text if self.precedence >= least else f"({self.text})"


def number(value: float) -> DynareText:
    return DynareText(number_text(value), SIGNED if value < 0 else ATOM, value=value)


def symbol(name: str, shift: int = 0) -> DynareText:
    return DynareText(f"{name}({shift:+d})" if shift else name, uses=frozenset({(name, shift)}))


def uses_of(terms: Iterable[DynareText]) -> frozenset[Use]:
    return frozenset[Use]().union(*(term.uses for term in terms))


def call(function: str, *arguments: DynareText) -> DynareText:
    return DynareText(
        f"{function}({', '.join(a.text for a in arguments)})", ATOM, uses_of(arguments)
    )


def grouped(term: DynareText) -> DynareText:
    """In the user's own parentheses."""
    if term.precedence == ATOM or term.value is not None:
        return term
    return DynareText(f"({term.text})", ATOM, term.uses)


def negated(term: DynareText) -> DynareText:
    if term.value is not None:
        return number(-term.value)
    return DynareText("-" + term.within(PRODUCT), SIGNED, term.uses)


def total(terms: Sequence[DynareText]) -> DynareText:
    kept = [term for term in terms if term.value != 0]
    if len(kept) < 2:
        return kept[0] if kept else number(0.0)
    rest = (f" - {t.text[1:]}" if t.text[0] == "-" else f" + {t.text}" for t in kept[1:])
    return DynareText(kept[0].text + "".join(rest), SUM, uses_of(kept))


def product(factors: Sequence[DynareText]) -> DynareText:
    """Dynare drops what is multiplied by 0, so this does too, and `uses` stays true."""
    if any(factor.value == 0 for factor in factors):
        return number(0.0)
    kept = [factor for factor in factors if factor.value != 1]
    if len(kept) < 2:
        return kept[0] if kept else number(1.0)
    return _chain(kept[0], "*", kept[1:])


def quotient(above: DynareText, below: DynareText) -> DynareText:
    return above if above.value == 0 and below.value != 0 else _chain(above, "/", [below])


def _chain(first: DynareText, sign: str, others: Sequence[DynareText]) -> DynareText:
    text = sign.join((first.within(SIGNED), *(other.within(POWER) for other in others)))
    return DynareText(
        text, SIGNED if first.precedence == SIGNED else PRODUCT, uses_of((first, *others))
    )


def power(base: DynareText, exponent: DynareText) -> DynareText:
    if exponent.value == 0:
        return number(1.0)
    return DynareText(
        f"{base.within(ATOM)}^{exponent.within(ATOM)}", POWER, base.uses | exponent.uses
    )


def compared(left: DynareText, sign: str, right: DynareText) -> DynareText:
    if left.value is not None and right.value is not None:
        return number(float(COMPARISONS[sign](left.value, right.value)))
    return DynareText(f"({left.text} {sign} {right.text})", ATOM, left.uses | right.uses)
