"""Classifies and parses the cells of a CSV file in native code, at a few nanoseconds a character.

A number is read as an integer of up to 18 digits times a power of ten. The product is computed
with about 83 bits, which nearly always determines the correctly rounded float. The rare cases that
remain are passed to Python's `float`.
"""

from functools import cache
from math import floor, frexp, isinf, ldexp, nan

import numpy as np

from dsgegen.numerics.native import native
from dsgegen.support.arrays import Floats, Ints

EMPTY, NUMBER, WITH_POINT, WITH_COMMA, TEXT = range(5)
"""The kinds of cell. `NUMBER` has no decimal sign. The value of a `WITH_POINT` or `WITH_COMMA` cell
is valid only if that character proves to be the file's decimal sign.
"""

_TAB, _SPACE, _PLUS, _COMMA, _MINUS, _POINT, _ZERO, _NINE, _BIG_E, _SMALL_E = b"\t +,-.09Ee"
_MAX_EXPONENT = 100
"""The largest absolute exponent in the table of powers of ten."""
_DIGITS_LIMIT = 10**17
"""An integer below this limit still fits in 60 bits after another digit is appended."""
_LOW_20_BITS = 2**20 - 1
_MARGIN = 2.0**-75
"""A safe bound on the relative error of the sum in `_product`, which is about 2^-83."""


def scan(cells: str, count: int) -> tuple[Ints, Floats]:
    """Returns the kind and the value of each of the `count` NUL-separated cells in a string.

    Either a point or a comma is read as a decimal sign. Each value equals Python's `float` of the
    cell to the last bit, and is NaN for an empty cell or text.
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
    """Returns the powers of ten as a flat array of (head, tail) pairs, with 33-bit heads.

    head + tail approximates 10^e, for e from -_MAX_EXPONENT to _MAX_EXPONENT.
    """
    pairs = []
    for exponent in range(-_MAX_EXPONENT, _MAX_EXPONENT + 1):
        numerator, denominator = 10 ** max(exponent, 0), 10 ** max(-exponent, 0)
        fraction, bits = frexp(numerator / denominator)
        head = ldexp(floor(fraction * 2**33), bits - 33)
        top, bottom = head.as_integer_ratio()
        pairs.append((head, (numerator * bottom - top * denominator) / (denominator * bottom)))
    return np.ravel(pairs)


def _product(digits: int, fraction: float, exponent: int, powers: Floats) -> float:
    """Returns (digits + fraction) * 10^exponent correctly rounded, or NaN if that is uncertain."""
    if abs(exponent) > _MAX_EXPONENT:
        return nan
    head, tail = powers[2 * (exponent + _MAX_EXPONENT)], powers[2 * (exponent + _MAX_EXPONENT) + 1]
    # A 20-bit piece times a 33-bit head is exact. `rest` carries the sums' rounding errors.
    high = (digits & (_LOW_20_BITS << 40)) * head
    middle = (digits & (_LOW_20_BITS << 20)) * head
    low = (digits & _LOW_20_BITS) * head
    part = high + middle
    total = part + low
    rest = (middle - (part - high)) + (low - (total - part)) + digits * tail + fraction * head
    least, most = total + (rest - total * _MARGIN), total + (rest + total * _MARGIN)
    return least if least == most else nan


def _skip_blanks(codes: Ints, at: int) -> int:
    while codes[at] == _SPACE or codes[at] == _TAB:
        at += 1
    return at


def _parse_sign(codes: Ints, at: int) -> tuple[int, int]:
    """Reads an optional sign at index `at`, and returns 1 or -1 and the next index."""
    if codes[at] == _MINUS:
        return -1, at + 1
    return 1, at + 1 if codes[at] == _PLUS else at


def _parse_cell(codes: Ints, at: int, powers: Floats) -> tuple[int, float, int]:
    """Parses the cell at index `at`, and returns its kind, its value and the index reached."""
    at = _skip_blanks(codes, at)
    if codes[at] == 0:
        return EMPTY, nan, at
    sign, at = _parse_sign(codes, at)
    kind, has_digit, digits, exponent, fraction, unit = NUMBER, False, 0, 0, 0.0, 1.0
    while True:
        code = codes[at]
        if _ZERO <= code <= _NINE:
            has_digit = True
            exponent -= kind != NUMBER
            if digits < _DIGITS_LIMIT:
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
        direction, at = _parse_sign(codes, at + 1)
        has_digit, power = _ZERO <= codes[at] <= _NINE, 0
        while _ZERO <= codes[at] <= _NINE:
            power, at = min(10 * power + (codes[at] - _ZERO), _DIGITS_LIMIT), at + 1
        exponent += direction * power
    at = _skip_blanks(codes, at)
    if codes[at] != 0 or not has_digit:
        return TEXT, nan, at
    return kind, sign * _product(digits, fraction, exponent, powers), at


@native()
def _scan(
    codes: Ints, count: int, powers: Floats, kinds: Ints, numbers: Floats, starts: Ints
) -> None:
    """Fills `kinds`, `numbers` and the cells' offsets `starts` from the bytes in `codes`."""
    for place in range(count):
        kinds[place], numbers[place], at = _parse_cell(codes, starts[place], powers)
        while codes[at] != 0:
            at += 1
        starts[place + 1] = at + 1
