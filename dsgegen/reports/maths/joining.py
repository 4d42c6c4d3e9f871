"""Joins typeset operands, with the parentheses that a reader needs to keep their meaning."""

from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

from dsgegen.reports.maths import boxes
from dsgegen.reports.maths.boxes import Atom, Box, Fenced, Named, Role, Scripts, row
from dsgegen.reports.maths.widths import width
from dsgegen.syntax.printing import number_text

WIDEST_UNBROKEN = 33
"""In ems. A wider fraction, root or exponent is written along the line, where it can break."""


class Hold(IntEnum):
    """How tightly a piece holds together."""

    SUM = 0
    """Also whatever starts with a sign."""
    OPEN = 1
    """It would swallow a factor after it, as a/b and a sum over an index do."""
    PRODUCT = 2
    POWER = 3
    ATOM = 4


class Piece(NamedTuple):
    box: Box
    hold: Hold = Hold.ATOM
    inside: "Piece | None" = None
    """What the user's own parentheses enclose, for places that need none."""

    def within(self, least: Hold) -> Box:
        return self.box if self.hold >= least else Fenced(self.box)

    @property
    def bare(self) -> "Piece":
        return self.inside or self


def grouped(piece: Piece) -> Piece:
    return Piece(Fenced(piece.bare.box), Hold.ATOM, piece.bare)


def negative(piece: Piece) -> Piece:
    return Piece(row(boxes.NEGATIVE, piece.within(Hold.OPEN)), Hold.SUM)


def numeral(value: float) -> Piece:
    if value < 0:
        return negative(numeral(-value))
    mantissa, _, exponent = number_text(value).partition("e")
    if not exponent:
        return Piece(boxes.digits(mantissa))
    scale = Scripts(boxes.digits("10"), None, numeral(int(exponent)).box)
    if mantissa == "1":
        return Piece(scale, Hold.POWER)
    return Piece(row(boxes.digits(mantissa), boxes.DOT, scale), Hold.PRODUCT)


def product(factors: Sequence[Piece]) -> Piece:
    if len(factors) == 1:
        return factors[0]
    parts = [factor.within(Hold.PRODUCT) for factor in factors[:-1]]
    items = parts[:1]
    for part in (*parts[1:], factors[-1].within(Hold.OPEN)):
        items += (boxes.DOT if _needs_dot(items[-1], part) else boxes.BESIDE, part)
    return Piece(row(*items), Hold.OPEN if factors[-1].hold is Hold.OPEN else Hold.PRODUCT)


def quotient(above: Piece, below: Piece, is_small: bool) -> Piece:
    fraction = boxes.Fraction(above.bare.box, below.bare.box)
    if is_small or width(fraction) > WIDEST_UNBROKEN:
        slashed = row(above.within(Hold.PRODUCT), boxes.SLASH, below.within(Hold.POWER))
        return Piece(slashed, Hold.OPEN)
    return Piece(fraction, Hold.POWER)


def power(base: Piece, exponent: Piece) -> Piece:
    above, box = exponent.bare.box, base.within(Hold.ATOM)
    if width(above) > WIDEST_UNBROKEN:
        return call(boxes.function("pow"), [base, exponent])
    symbol = box.body if isinstance(box, Named) else box
    if isinstance(symbol, Scripts) and symbol.above is None:
        raised = replace(symbol, above=above)
    elif isinstance(symbol, Atom | boxes.Accent | Fenced):
        raised = Scripts(symbol, None, above)
    else:
        return Piece(Scripts(Fenced(box), None, above), Hold.POWER)
    return Piece(Named(raised, box.name) if isinstance(box, Named) else raised, Hold.POWER)


def call(name: Box, arguments: Sequence[Piece]) -> Piece:
    return Piece(row(name, Fenced(boxes.joined(each.bare.box for each in arguments))), Hold.POWER)


def indicator(condition: Box) -> Piece:
    one = Atom("1", Role.NUMBER, boxes.Font.BOLD)
    return Piece(row(one, Fenced(condition, "{", "}")), Hold.POWER)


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
