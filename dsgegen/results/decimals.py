"""Writes rows of doubles as decimals, in the style of `repr` but several times as fast.

A double is scaled by a power of ten to 17 or 18 digits, in integers that keep 23 further bits.
Digits are then dropped for as long as the result stays nearer to it than to any other double.
"""

import math
from collections.abc import Iterator

import numpy as np

from dsgegen.numerics.native import native
from dsgegen.support.arrays import Floats, Ints

_LIMB = 28
_MASK = (1 << _LIMB) - 1
_MARGIN = 1e-6
"""In units of the last digit. The error of the scaling is below 2^-22."""
_LONGEST = len("-1.23456789012345678e-308,")
_NUMBERS_AT_ONCE = 8192
_ZERO, _POINT, _MINUS, _PLUS, _COMMA, _NEWLINE, _E, _I, _N, _F = b"0.-+,\neinf"


def decimal_rows(values: Floats) -> Iterator[str]:
    """Each row with commas between its numbers, which read back the same. NaN is left empty."""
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
        length = _write(mantissas, rows, table, len(rows), width, codes)
        yield from codes[:length].astype(np.uint8).tobytes().decode().splitlines()


def _scale(exponent: int) -> tuple[int, ...]:
    """The k that puts 2^exponent 10^k between 2e16 and 2e17, and 2^26 times that in three limbs."""
    power = math.ceil(math.log10(2e16) - exponent * math.log10(2))
    above = 10 ** max(power, 0) << max(exponent + 26, 0)
    scale = above // (10 ** max(-power, 0) << max(-exponent - 26, 0))
    return power, scale >> 2 * _LIMB, scale >> _LIMB & _MASK, scale & _MASK


@native()
def _write(mantissas: Floats, rows: Ints, scales: Ints, count: int, width: int, out: Ints) -> int:
    """Puts the characters' codes in `out`, and gives how many there are."""
    end = 0
    for place in range(count):
        size = abs(mantissas[place])
        if size == size and math.copysign(1.0, mantissas[place]) < 0:
            out[end] = _MINUS
            end += 1
        if size == 0:
            end = _spell(0, 0, out, end)
        elif size < 1:
            digits, dropped = _shortest(size, scales, 4 * rows[place])
            end = _spell(digits, dropped - scales[4 * rows[place]], out, end)
        elif size == size:
            out[end], out[end + 1], out[end + 2] = _I, _N, _F
            end += 3
        out[end] = _COMMA if (place + 1) % width else _NEWLINE
        end += 1
    return end


def _shortest(mantissa: float, scales: Ints, row: int) -> tuple[int, int]:
    """The fewest digits of the scaled number that tell it apart, and how many were dropped."""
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


def _spell(digits: int, power: int, out: Ints, end: int) -> int:
    """Writes digits 10^power at `end`, and gives the new end."""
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
    for place in range(last, end - 1, -1):
        if place == end + before:
            out[place] = _POINT
        else:
            digits, out[place] = digits // 10, _ZERO + digits % 10
    if is_plain:
        return last + 1
    out[last + 1], out[last + 2] = _E, _MINUS if leading < 0 else _PLUS
    leading, end = abs(leading), last + (5 if abs(leading) < 100 else 6)
    for place in range(end - 1, last + 2, -1):
        leading, out[place] = leading // 10, _ZERO + leading % 10
    return end
