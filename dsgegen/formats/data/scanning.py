"""The kind and the number of each cell in a text, at a few nanoseconds a character."""

from functools import cache
from math import floor, frexp, isinf, ldexp, nan

import numpy as np

from dsgegen.numerics.native import native
from dsgegen.support.arrays import Floats, Ints

EMPTY, NUMBER, WITH_POINT, WITH_COMMA, TEXT = range(5)
"""What a cell holds. A number with a point or a comma stands if that is the file's decimal sign."""

_TAB, _SPACE, _PLUS, _COMMA, _MINUS, _POINT, _ZERO, _NINE, _BIG_E, _SMALL_E = b"\t +,-.09Ee"
_REACH = 100
"""The largest power of ten in the table."""
_FULL = 10**17
"""An integer below this takes another digit and still fits in 60 bits."""
_PIECE = 2**20 - 1
_MARGIN = 2.0**-75
"""Well above the relative error of `_product`'s sum, which is about 2^-83."""


def scan(cells: str, count: int) -> tuple[Ints, Floats]:
    """For `count` cells that NUL parts. A point or a comma is taken for the decimal sign.

    Each number is the one that `float` gives, to the last bit.
    """
    data = cells.encode() + b"\0"
    kinds, starts = np.empty(count, np.int64), np.zeros(count + 1, np.int64)
    numbers = np.empty(count)
    _scan(np.frombuffer(data, np.uint8).astype(np.int64), count, _powers(), kinds, numbers, starts)
    for place in np.flatnonzero(np.isnan(numbers) & (kinds != EMPTY)).tolist():
        text = data[starts[place] : starts[place + 1] - 1].decode()
        if kinds[place] == TEXT:
            kinds[place] = EMPTY if text.isspace() else TEXT
        elif isinf(number := float(text.replace(",", "."))):
            kinds[place] = TEXT
        else:
            numbers[place] = number
    return kinds, numbers


@cache
def _powers() -> Floats:
    """Each power of ten as a sum of two floats, of which the first has 33 bits."""
    pairs = []
    for exponent in range(-_REACH, _REACH + 1):
        above, below = 10 ** max(exponent, 0), 10 ** max(-exponent, 0)
        fraction, bits = frexp(above / below)
        head = ldexp(floor(fraction * 2**33), bits - 33)
        top, bottom = head.as_integer_ratio()
        pairs.append((head, (above * bottom - top * below) / (below * bottom)))
    return np.ravel(pairs)


def _product(digits: int, fraction: float, exponent: int, powers: Floats) -> float:
    """(digits + fraction) * 10^exponent, rounded correctly, or NaN where that is in doubt."""
    if abs(exponent) > _REACH:
        return nan
    head, tail = powers[2 * (exponent + _REACH)], powers[2 * (exponent + _REACH) + 1]
    # Products of 20 bits and 33 are exact, and what their sum loses is carried in `rest`.
    high = (digits & (_PIECE << 40)) * head
    middle = (digits & (_PIECE << 20)) * head
    low = (digits & _PIECE) * head
    part = high + middle
    total = part + low
    rest = (middle - (part - high)) + (low - (total - part)) + digits * tail + fraction * head
    least, most = total + (rest - total * _MARGIN), total + (rest + total * _MARGIN)
    return least if least == most else nan


def _after_blanks(codes: Ints, at: int) -> int:
    while codes[at] == _SPACE or codes[at] == _TAB:
        at += 1
    return at


def _sign(codes: Ints, at: int) -> tuple[int, int]:
    """1 or -1, and the place after any sign."""
    if codes[at] == _MINUS:
        return -1, at + 1
    return 1, at + 1 if codes[at] == _PLUS else at


def _cell(codes: Ints, at: int, powers: Floats) -> tuple[int, float, int]:
    """The kind and number of the cell that starts at `at`, and the place where reading stopped."""
    at = _after_blanks(codes, at)
    if codes[at] == 0:
        return EMPTY, nan, at
    sign, at = _sign(codes, at)
    kind, has_digit, digits, exponent, fraction, unit = NUMBER, False, 0, 0, 0.0, 1.0
    while True:
        code = codes[at]
        if _ZERO <= code <= _NINE:
            has_digit = True
            exponent -= kind != NUMBER
            if digits < _FULL:
                digits = 10 * digits + (code - _ZERO)
            else:
                exponent, unit = exponent + 1, unit / 10
                fraction += unit * (code - _ZERO)
        elif kind == NUMBER and code == _POINT:
            kind = WITH_POINT
        elif kind == NUMBER and code == _COMMA:
            kind = WITH_COMMA
        else:
            break
        at += 1
    if has_digit and (codes[at] == _SMALL_E or codes[at] == _BIG_E):
        direction, at = _sign(codes, at + 1)
        has_digit, power = _ZERO <= codes[at] <= _NINE, 0
        while _ZERO <= codes[at] <= _NINE:
            power, at = min(10 * power + (codes[at] - _ZERO), _FULL), at + 1
        exponent += direction * power
    at = _after_blanks(codes, at)
    if codes[at] != 0 or not has_digit:
        return TEXT, nan, at
    return kind, sign * _product(digits, fraction, exponent, powers), at


@native()
def _scan(
    codes: Ints, count: int, powers: Floats, kinds: Ints, numbers: Floats, starts: Ints
) -> None:
    for place in range(count):
        kinds[place], numbers[place], at = _cell(codes, starts[place], powers)
        while codes[at] != 0:
            at += 1
        starts[place + 1] = at + 1
