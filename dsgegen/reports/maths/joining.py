"""Joins typeset operands, with the parentheses that a reader needs to keep their meaning."""

from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

from dsgegen.language.syntax.printing import number_text
from dsgegen.reports.maths import boxes
from dsgegen.reports.maths.boxes import Atom, Box, Fenced, Named, Role, Scripts, row
from dsgegen.reports.maths.widths import width

WIDEST_UNBROKEN = 33
"""In ems. A wider fraction, root or exponent is written along the line, where it can break."""


class Precedence(IntEnum):
    """How tightly a piece holds together."""

    SUM = 0
    """Also whatever starts with a sign."""
    OPEN = 1
    """It would swallow a factor after it, as a/b and a sum over an index do."""
    PRODUCT = 2
    POWER = 3
    ATOM = 4


class TypesetOperand(NamedTuple):
    box: Box
    hold: Precedence = Precedence.ATOM
    inside: "TypesetOperand | None" = None
    """What the user's own parentheses enclose, for places that need none."""

    def within(self, least: Precedence) -> Box:
        return self.box if self.hold >= least else Fenced(self.box)

    @property
    def bare(self) -> "TypesetOperand":
        return self.inside or self


def grouped(piece: TypesetOperand) -> TypesetOperand:
    return TypesetOperand(Fenced(piece.bare.box), Precedence.ATOM, piece.bare)


def negative(piece: TypesetOperand) -> TypesetOperand:
    return TypesetOperand(row(boxes.NEGATIVE, piece.within(Precedence.OPEN)), Precedence.SUM)


def numeral(value: float) -> TypesetOperand:
    if value < 0:
        return negative(numeral(-value))
    mantissa, _, exponent = number_text(value).partition("e")
    if not exponent:
        return TypesetOperand(boxes.digits(mantissa))
    scale = Scripts(boxes.digits("10"), None, numeral(int(exponent)).box)
    if mantissa == "1":
        return TypesetOperand(scale, Precedence.POWER)
    return TypesetOperand(row(boxes.digits(mantissa), boxes.DOT, scale), Precedence.PRODUCT)


def product(factors: Sequence[TypesetOperand]) -> TypesetOperand:
    if len(factors) == 1:
        return factors[0]
    parts = [factor.within(Precedence.PRODUCT) for factor in factors[:-1]]
    items = parts[:1]
    for part in (*parts[1:], factors[-1].within(Precedence.OPEN)):
        items += (boxes.DOT if _needs_dot(items[-1], part) else boxes.BESIDE, part)
    return TypesetOperand(
        row(*items), Precedence.OPEN if factors[-1].hold is Precedence.OPEN else Precedence.PRODUCT
    )


def quotient(above: TypesetOperand, below: TypesetOperand, is_small: bool) -> TypesetOperand:
    fraction = boxes.Fraction(above.bare.box, below.bare.box)
    if is_small or width(fraction) > WIDEST_UNBROKEN:
        slashed = row(above.within(Precedence.PRODUCT), boxes.SLASH, below.within(Precedence.POWER))
        return TypesetOperand(slashed, Precedence.OPEN)
    return TypesetOperand(fraction, Precedence.POWER)


def power(base: TypesetOperand, exponent: TypesetOperand) -> TypesetOperand:
    above, box = exponent.bare.box, base.within(Precedence.ATOM)
    if width(above) > WIDEST_UNBROKEN:
        return call(boxes.function("pow"), [base, exponent])
    symbol = box.body if isinstance(box, Named) else box
    if isinstance(symbol, Scripts) and symbol.above is None:
        raised = replace(symbol, above=above)
    elif isinstance(symbol, Atom | boxes.Accent | Fenced):
        raised = Scripts(symbol, None, above)
    else:
        return TypesetOperand(Scripts(Fenced(box), None, above), Precedence.POWER)
    return TypesetOperand(
        Named(raised, box.name) if isinstance(box, Named) else raised, Precedence.POWER
    )


def call(name: Box, arguments: Sequence[TypesetOperand]) -> TypesetOperand:
    return TypesetOperand(
        row(name, Fenced(boxes.joined(each.bare.box for each in arguments))), Precedence.POWER
    )


def indicator(condition: Box) -> TypesetOperand:
    one = Atom("1", Role.NUMBER, boxes.Font.BOLD)
    return TypesetOperand(row(one, Fenced(condition, "{", "}")), Precedence.POWER)


def _needs_dot(before: Box, after: Box) -> bool:
    """Without one, 2 3 is a number, so is 2 before a fraction, and PHI lam is one name."""
    first, last = boxes.items_of(after)[0], boxes.items_of(before)[-1]
    while isinstance(first, Scripts | Named):
        first = boxes.items_of(first.base if isinstance(first, Scripts) else first.body)[0]
    last = last.body if isinstance(last, Named) else last
    if isinstance(first, Atom) and isinstance(last, Atom) and first.role is last.role is Role.NAME:
        return len(first.text + last.text) > 2 and (first.text + last.text).isascii()
    return _is_numeral(first) or (isinstance(first, boxes.Fraction) and _is_numeral(last))


def _is_numeral(box: Box) -> bool:
    return isinstance(box, Atom) and box.role is Role.NUMBER
