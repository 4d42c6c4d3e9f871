"""exp, log and powers of arrays, as loops that the compiler turns into SIMD instructions.

A loop that calls the C library handles one number at a time. These polynomial versions make whole
solves up to twice as fast (see `docs/performance.md`). `exp` is accurate to 2 units in the last
place, and `log` to 3. Short arrays, and arrays with an argument that is extreme, outside the domain
or NaN, go to the C library.

The functions are inlined into `@native` functions. Each reads `count` numbers from `data[a:]`, and
writes as many to `data[out:]`. The two ranges must not overlap.
"""

import math

import numpy as np

from dsgegen.support.arrays import Floats

_SHORTEST = 5
"""The fewest numbers for which the polynomials are used."""
_LOG2_E = 1 / math.log(2)
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # the first ends in zero bits
_ROUNDER = 1.5 * 2.0**52
"""Adding this constant rounds a float to an integer, which is left in the sum's low bits."""
_ONE_BITS, _ROOT_HALF_BITS, _ROUNDER_BITS = (
    np.array([1, 0.5**0.5, _ROUNDER]).view(np.int64).tolist()
)
_EXP_SERIES = tuple(1 / math.factorial(term) for term in range(14))


def vector_exp(data: Floats, out: int, a: int, count: int) -> None:
    """Sets data[out + t] = exp(data[a + t]) for each t below `count`."""
    if count >= _SHORTEST and _all_within(data, a, count, -700.0, 700.0):
        for t in range(count):
            data[out + t] = _exp(data[a + t])
    else:
        for t in range(count):
            data[out + t] = np.exp(data[a + t])


def vector_log(data: Floats, out: int, a: int, count: int) -> None:
    """Sets data[out + t] = log(data[a + t]) for each t below `count`."""
    if count >= _SHORTEST and _all_within(data, a, count, 1e-300, 1e300):
        for t in range(count):
            data[out + t] = _log(data[a + t])
    else:
        for t in range(count):
            data[out + t] = np.log(data[a + t])


def vector_power(data: Floats, out: int, a: int, b: int, is_series: bool, count: int) -> None:
    """Sets data[out + t] = x^y, for x = data[a + t] and y = data[b + t] or the scalar data[b].

    The formula exp(y log x) loses as many bits as y log x has before the binary point, so it is
    used only if |y log x| < 32.
    """
    is_safe, exponent = count >= _SHORTEST and _all_within(data, a, count, 1e-300, 1e300), data[b]
    for t in range(count if is_safe else 0):
        data[out + t] = _log(data[a + t]) * (1.0 if is_series else exponent)
    for t in range(count if is_safe and is_series else 0):
        data[out + t] *= data[b + t]
    if is_safe and _all_within(data, out, count, -32.0, 32.0):
        for t in range(count):
            data[out + t] = _exp(data[out + t])
    else:
        for t in range(count):
            x, y = data[a + t], data[b + t * is_series]
            # The C library would return 1 for NaN^0 and 1^NaN, and so hide a domain error.
            data[out + t] = np.nan if np.isnan(x) or np.isnan(y) else x**y


def _all_within(data: Floats, first: int, count: int, low: float, high: float) -> bool:
    inside = 0
    for t in range(count):
        inside += (data[first + t] > low) & (data[first + t] < high)
    return inside == count


def _exp(x: float) -> float:
    """Returns exp(x) as 2^n exp(r) with |r| < 0.35, where exp(r) is a Taylor polynomial."""
    shifted = x * _LOG2_E + _ROUNDER
    n = shifted - _ROUNDER
    r = x - n * _LN2_HIGH - n * _LN2_LOW
    square, even, odd = r * r, 0.0, 0.0
    for term in range(12, 0, -2):
        even, odd = even * square + _EXP_SERIES[term], odd * square + _EXP_SERIES[term + 1]
    power = ((np.float64(shifted).view(np.int64) & 2047) + 1023 & 2047) << 52
    return (1.0 + (r + square * (even + r * odd))) * np.int64(power).view(np.float64)


def _log(x: float) -> float:
    """Returns log(x) as n log 2 + 2 artanh((m - 1)/(m + 1)), for x = 2^n m and 1/√2 <= m < √2."""
    bits = np.float64(x).view(np.int64) + _ONE_BITS - _ROOT_HALF_BITS
    n = np.int64((np.uint64(bits) >> np.uint64(52)) + np.uint64(_ROUNDER_BITS)).view(np.float64) - (
        _ROUNDER + 1023
    )
    m = np.int64((bits & (2**52 - 1)) + _ROOT_HALF_BITS).view(np.float64)
    s = (m - 1.0) / (m + 1.0)
    square, series = s * s, 0.0
    for term in range(10, 0, -1):
        series = series * square + 2.0 / (2 * term + 1)
    return n * _LN2_HIGH + (2.0 * s + (s * square * series + n * _LN2_LOW))
