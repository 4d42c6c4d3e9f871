"""Combines typeset operands with operators, adding the parentheses that precedence requires."""

from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

from dsgegen.language.syntax.printing import number_text
from dsgegen.reports.maths import boxes
from dsgegen.reports.maths.boxes import Atom, Box, Fenced, Named, Role, Scripts, row
from dsgegen.reports.maths.widths import width

WIDEST_UNBROKEN = 33
"""The widest fraction, root or exponent, in ems. A wider one is written inline, so it can break."""


class Precedence(IntEnum):
    """How tightly a typeset expression binds, from loosest to tightest."""

    SUM = 0
    """A sum, or any expression that starts with a sign."""
    OPEN = 1
    """An expression that would absorb a factor written after it, such as a/b or a sum over an
    index.
    """
    PRODUCT = 2
    POWER = 3
    ATOM = 4


class TypesetOperand(NamedTuple):
    """A typeset expression with its precedence, which decides where it needs parentheses."""

    box: Box
    precedence: Precedence = Precedence.ATOM
    inside: "TypesetOperand | None" = None
    """If the user wrote parentheses around the expression, the expression without them."""

    def within(self, least: Precedence) -> Box:
        """Returns the box, in parentheses if its precedence is lower than `least`."""
        return self.box if self.precedence >= least else Fenced(self.box)

    @property
    def bare(self) -> "TypesetOperand":
        """The expression without the user's outer parentheses, as a numerator needs."""
        return self.inside or self


def grouped(operand: TypesetOperand) -> TypesetOperand:
    """Encloses an operand in the parentheses that the user wrote. Doubled parentheses collapse."""
    return TypesetOperand(Fenced(operand.bare.box), Precedence.ATOM, operand.bare)


def negative(operand: TypesetOperand) -> TypesetOperand:
    """Puts a minus sign before an operand."""
    return TypesetOperand(row(boxes.NEGATIVE, operand.within(Precedence.OPEN)), Precedence.SUM)


def numeral(value: float) -> TypesetOperand:
    """Typesets a number, writing any exponent as a power of ten."""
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
    """Typesets factors side by side, with a dot only where juxtaposition would be ambiguous."""
    if len(factors) == 1:
        return factors[0]
    parts = [factor.within(Precedence.PRODUCT) for factor in factors[:-1]]
    items = parts[:1]
    for part in (*parts[1:], factors[-1].within(Precedence.OPEN)):
        items += (boxes.DOT if _needs_dot(items[-1], part) else boxes.BESIDE, part)
    return TypesetOperand(
        row(*items),
        Precedence.OPEN if factors[-1].precedence is Precedence.OPEN else Precedence.PRODUCT,
    )


def quotient(above: TypesetOperand, below: TypesetOperand, is_small: bool) -> TypesetOperand:
    """Typesets a division as a fraction, or with a slash if it is in a script or is too wide."""
    fraction = boxes.Fraction(above.bare.box, below.bare.box)
    if is_small or width(fraction) > WIDEST_UNBROKEN:
        slashed = row(above.within(Precedence.PRODUCT), boxes.SLASH, below.within(Precedence.POWER))
        return TypesetOperand(slashed, Precedence.OPEN)
    return TypesetOperand(fraction, Precedence.POWER)


def power(base: TypesetOperand, exponent: TypesetOperand) -> TypesetOperand:
    """Typesets a power with a superscript, or as pow(base, exponent) if that is too wide."""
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
    """Typesets a function's name, followed by its arguments in parentheses."""
    return TypesetOperand(
        row(name, Fenced(boxes.joined(each.bare.box for each in arguments))), Precedence.POWER
    )


def indicator(condition: Box) -> TypesetOperand:
    """Typesets the indicator function of a condition, as 1{condition}."""
    one = Atom("1", Role.NUMBER, boxes.Font.BOLD)
    return TypesetOperand(row(one, Fenced(condition, "{", "}")), Precedence.POWER)


def _needs_dot(before: Box, after: Box) -> bool:
    """Returns whether two adjacent factors would be misread without a dot between them.

    2 3 would read as one number, as would 2 before a fraction, and PHI lam as one name.
    """
    first, last = boxes.items_of(after)[0], boxes.items_of(before)[-1]
    while isinstance(first, Scripts | Named):
        first = boxes.items_of(first.base if isinstance(first, Scripts) else first.body)[0]
    last = last.body if isinstance(last, Named) else last
    if isinstance(first, Atom) and isinstance(last, Atom) and first.role is last.role is Role.NAME:
        return len(first.text + last.text) > 2 and (first.text + last.text).isascii()
    return _is_numeral(first) or (isinstance(first, boxes.Fraction) and _is_numeral(last))


def _is_numeral(box: Box) -> bool:
    return isinstance(box, Atom) and box.role is Role.NUMBER
