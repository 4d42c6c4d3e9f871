"""Scalar expressions in Dynare's syntax, with as few parentheses as keep their meaning."""

import operator
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from dsgegen.syntax.printing import number_text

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


class Term(NamedTuple):
    text: str
    precedence: int = ATOM
    uses: frozenset[Use] = frozenset()
    value: float | None = None
    """If it is a plain number."""

    def within(self, least: int) -> str:
        return self.text if self.precedence >= least else f"({self.text})"


def number(value: float) -> Term:
    return Term(number_text(value), SIGNED if value < 0 else ATOM, value=value)


def symbol(name: str, shift: int = 0) -> Term:
    return Term(f"{name}({shift:+d})" if shift else name, uses=frozenset({(name, shift)}))


def uses_of(terms: Iterable[Term]) -> frozenset[Use]:
    return frozenset[Use]().union(*(term.uses for term in terms))


def call(function: str, *arguments: Term) -> Term:
    return Term(f"{function}({', '.join(a.text for a in arguments)})", ATOM, uses_of(arguments))


def grouped(term: Term) -> Term:
    """In the user's own parentheses."""
    if term.precedence == ATOM or term.value is not None:
        return term
    return Term(f"({term.text})", ATOM, term.uses)


def negated(term: Term) -> Term:
    if term.value is not None:
        return number(-term.value)
    return Term("-" + term.within(PRODUCT), SIGNED, term.uses)


def total(terms: Sequence[Term]) -> Term:
    kept = [term for term in terms if term.value != 0]
    if len(kept) < 2:
        return kept[0] if kept else number(0.0)
    rest = (f" - {t.text[1:]}" if t.text[0] == "-" else f" + {t.text}" for t in kept[1:])
    return Term(kept[0].text + "".join(rest), SUM, uses_of(kept))


def product(factors: Sequence[Term]) -> Term:
    """Dynare drops what is multiplied by 0, so this does too, and `uses` stays true."""
    if any(factor.value == 0 for factor in factors):
        return number(0.0)
    kept = [factor for factor in factors if factor.value != 1]
    if len(kept) < 2:
        return kept[0] if kept else number(1.0)
    return _chain(kept[0], "*", kept[1:])


def quotient(above: Term, below: Term) -> Term:
    return above if above.value == 0 and below.value != 0 else _chain(above, "/", [below])


def _chain(first: Term, sign: str, others: Sequence[Term]) -> Term:
    text = sign.join((first.within(SIGNED), *(other.within(POWER) for other in others)))
    return Term(text, SIGNED if first.precedence == SIGNED else PRODUCT, uses_of((first, *others)))


def power(base: Term, exponent: Term) -> Term:
    if exponent.value == 0:
        return number(1.0)
    return Term(f"{base.within(ATOM)}^{exponent.within(ATOM)}", POWER, base.uses | exponent.uses)


def compared(left: Term, sign: str, right: Term) -> Term:
    if left.value is not None and right.value is not None:
        return number(float(COMPARISONS[sign](left.value, right.value)))
    return Term(f"({left.text} {sign} {right.text})", ATOM, left.uses | right.uses)
