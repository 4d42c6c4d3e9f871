"""Formats rows of doubles as decimal text, in the style of `repr` but several times as fast.

Each double is multiplied by a power of ten so that it has 17 or 18 digits before the point, in
integer arithmetic that keeps 23 bits after the point. Trailing digits are then dropped for as long
as the decimal stays nearer to that double than to any other, so the text reads back exactly.
"""

import math
from collections.abc import Iterator

import numpy as np

from dsgegen.numerics.native import native
from dsgegen.support.arrays import Floats, Ints

_LIMB = 28
"""The number of bits in one limb of a multi-word integer. A product of two limbs fits in int64."""
_MASK = (1 << _LIMB) - 1
_MARGIN = 1e-6
"""A margin for the scaling's error, which is below 2^-22, in units of the last digit."""
_LONGEST = len("-1.23456789012345678e-308,")
"""The most characters that one number and its separator can take."""
_NUMBERS_AT_ONCE = 8192
_ZERO, _POINT, _MINUS, _PLUS, _COMMA, _NEWLINE, _E, _I, _N, _F = b"0.-+,\neinf"


def decimal_rows(values: Floats) -> Iterator[str]:
    """Yields each row as comma-separated decimals that read back exactly. NaN is an empty cell."""
    if not values.size:
        yield from [""] * len(values)
        return
    width, scales = values.shape[1], dict[int, tuple[int, ...]]()
    height = max(1, _NUMBERS_AT_ONCE // width)
    codes = np.empty(height * width * _LONGEST, dtype=np.int64)
    for first in range(0, len(values), height):
        mantissas, exponents = np.frexp(values[first : first + height].astype(float).ravel())
        lowest = int(exponents.min())
        needed = range(lowest, exponents.max() + 1)
        scales |= {exponent: _scale(exponent) for exponent in needed if exponent not in scales}
        table = np.array([scales[exponent] for exponent in needed], dtype=np.int64)
        rows = exponents.astype(np.int64) - lowest
        length = _write_rows(mantissas, rows, table, len(rows), width, codes)
        yield from codes[:length].astype(np.uint8).tobytes().decode().splitlines()


def _scale(exponent: int) -> tuple[int, ...]:
    """Returns the power of ten by which to scale the doubles that have this binary exponent.

    The result is the k that puts 2^exponent 10^k between 2e16 and 2e17, followed by the integer
    2^(exponent + 26) 10^k in three limbs, the highest first.
    """
    power = math.ceil(math.log10(2e16) - exponent * math.log10(2))
    above = 10 ** max(power, 0) << max(exponent + 26, 0)
    scale = above // (10 ** max(-power, 0) << max(-exponent - 26, 0))
    return power, scale >> 2 * _LIMB, scale >> _LIMB & _MASK, scale & _MASK


@native()
def _write_rows(
    mantissas: Floats, rows: Ints, scales: Ints, count: int, width: int, out: Ints
) -> int:
    """Writes `count` numbers into `out` as ASCII codes, and returns the number of characters.

    Number i has the mantissa `mantissas[i]` and the scale in row `rows[i]` of `scales`, which is
    indexed as a flat array with four entries a row. A line ends after every `width` numbers.
    """
    end = 0
    for index in range(count):
        size = abs(mantissas[index])
        if size == size and math.copysign(1.0, mantissas[index]) < 0:
            out[end] = _MINUS
            end += 1
        if size == 0:
            end = _write_decimal(0, 0, out, end)
        elif size < 1:
            digits, dropped = _shortest_digits(size, scales, 4 * rows[index])
            end = _write_decimal(digits, dropped - scales[4 * rows[index]], out, end)
        elif size == size:
            out[end], out[end + 1], out[end + 2] = _I, _N, _F
            end += 3
        out[end] = _COMMA if (index + 1) % width else _NEWLINE
        end += 1
    return end


def _shortest_digits(mantissa: float, scales: Ints, row: int) -> tuple[int, int]:
    """Returns the fewest leading digits that identify a double, and the number of digits dropped.

    `row` is the offset in `scales` of the four integers that `_scale` returns for its exponent.
    """
    bits = int(mantissa * 2.0**53)
    upper, lower = bits >> _LIMB, bits & _MASK
    first, second, third = scales[row + 1], scales[row + 2], scales[row + 3]
    carry = (upper * third + lower * second + (lower * third >> _LIMB)) >> _LIMB
    middle = upper * second + lower * first + carry
    whole, fraction = (upper * first << 5) + (middle >> 23), (middle & 0x7FFFFF) / 2.0**23
    half_gap = first / 2.0**24
    below = half_gap / 2 if mantissa == 0.5 else half_gap  # doubles are denser under a power of 2
    low = whole + math.ceil(fraction - below + _MARGIN)
    high = whole + math.floor(fraction + half_gap - _MARGIN)
    unit, dropped = 1, 0
    while high // 10 >= (low + 9) // 10:
        low, high, unit, dropped = (low + 9) // 10, high // 10, unit * 10, dropped + 1
    nearest = (whole + unit // 2) // unit if dropped else whole + int(fraction >= 0.5)
    return min(max(nearest, low), high), dropped


def _write_decimal(digits: int, power: int, out: Ints, end: int) -> int:
    """Writes the number digits * 10^power into `out` at `end`, and returns the index after it."""
    count, limit = 1, 10
    while digits >= limit:
        count, limit = count + 1, limit * 10
    leading = count + power - 1
    is_plain = -4 <= leading < 16
    before = max(leading, 0) + 1 if is_plain else 1
    after = max(-power, 1) if is_plain else count - 1
    for _ in range(power + 1 if is_plain else 0):
        digits *= 10
    last = end + before + after - (after == 0)
    for index in range(last, end - 1, -1):
        if index == end + before:
            out[index] = _POINT
        else:
            digits, out[index] = digits // 10, _ZERO + digits % 10
    if is_plain:
        return last + 1
    out[last + 1], out[last + 2] = _E, _MINUS if leading < 0 else _PLUS
    leading, end = abs(leading), last + (5 if abs(leading) < 100 else 6)
    for index in range(end - 1, last + 2, -1):
        leading, out[index] = leading // 10, _ZERO + leading % 10
    return end
