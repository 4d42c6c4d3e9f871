"""The compiled loop that runs kernels as tapes of vector instructions.

Numba needs many seconds to compile a mid-sized model's kernels, and would need them again after
edits. This loop is compiled once for all models. Each instruction works on a stretch of periods
that fits the first-level cache, so decoding it costs little and its loop vectorises.
"""

import math

import numpy as np

from dsgegen.numerics.native import native
from dsgegen.support.arrays import Floats, Ints

STRETCH = 256
"""The periods in a register."""

# An S marks a scalar operand, where the plain instruction takes a series.
ADD, ADD_S, SUB, SUB_S, S_SUB, MUL, MUL_S, DIV, DIV_S, S_DIV, NEG, FILL = range(12)
ACCUMULATE, MEASURE, POW_S, POW, EXP, LOG, SQRT, ABS, MIN, MAX = range(12, 22)
LESS, AT_MOST, EQUAL, LOG10, SIGN, FLOOR, SIN, COS, TAN, ASIN, ACOS, ATAN, ERF, ERFC = range(22, 36)

# An operand is four times a number, plus its kind.
FIXED, CONSTANT, SERIES = range(3)
"""The number is an address in the scratch, or the table's column for a constant or a series."""

_LOG2_E = 1 / math.log(2)
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # the first ends in zero bits
_ROUNDER = 1.5 * 2.0**52
"""Adding this rounds to a whole number, and leaves that number in the low bits."""
_ONE_BITS, _ROOT_HALF_BITS, _ROUNDER_BITS = (
    np.array([1, 0.5**0.5, _ROUNDER]).view(np.int64).tolist()
)
_EXP_SERIES = tuple(1 / math.factorial(term) for term in range(14))


@native()
def run(
    code: Ints,
    addresses: Ints,
    data: Floats,
    scratch: int,
    begin: int,
    end: int,
    jobs: Ints,
    job_count: int,
    sizes: int,
) -> None:
    """Runs each job on the periods from `begin` to `end`, with the registers at `scratch`.

    A job is a row of a table, and the three bounds of its scalar and vector instructions. An
    instruction is an operation, a destination and two operands. MEASURE runs only if `sizes`.
    """
    for job in range(job_count):
        row = jobs[4 * job]
        first, last = jobs[4 * job + 1], jobs[4 * job + 2]
        start, count, scalar_pass = begin, 1, True
        while count > 0:
            for at in range(4 * first, 4 * last, 4):
                if sizes or code[at] != MEASURE:
                    out = _address(code[at + 1], addresses, scratch, row, start)
                    a = _address(code[at + 2], addresses, scratch, row, start)
                    b = _address(code[at + 3], addresses, scratch, row, start)
                    _execute(code[at], data, out, a, b, count)
            if scalar_pass:
                first, last, scalar_pass = last, jobs[4 * job + 3], False
            else:
                start += count
            count = min(STRETCH, end - start)


def _address(operand: int, addresses: Ints, scratch: int, row: int, start: int) -> int:
    kind, number = operand & 3, operand >> 2
    if kind == FIXED:
        return scratch + number
    return addresses[row + number] + (start if kind == SERIES else 0)


def _execute(operation: int, data: Floats, out: int, a: int, b: int, count: int) -> None:
    scalar = data[b]
    if operation == ADD:
        for t in range(count):
            data[out + t] = data[a + t] + data[b + t]
    elif operation == ADD_S:
        for t in range(count):
            data[out + t] = data[a + t] + scalar
    elif operation == SUB:
        for t in range(count):
            data[out + t] = data[a + t] - data[b + t]
    elif operation == SUB_S:
        for t in range(count):
            data[out + t] = data[a + t] - scalar
    elif operation == S_SUB:
        for t in range(count):
            data[out + t] = scalar - data[a + t]
    elif operation == MUL:
        for t in range(count):
            data[out + t] = data[a + t] * data[b + t]
    elif operation == MUL_S:
        for t in range(count):
            data[out + t] = data[a + t] * scalar
    elif operation == DIV:
        for t in range(count):
            data[out + t] = data[a + t] / data[b + t]
    elif operation == DIV_S:
        for t in range(count):
            data[out + t] = data[a + t] / scalar
    elif operation == S_DIV:
        for t in range(count):
            data[out + t] = scalar / data[a + t]
    elif operation == NEG:
        for t in range(count):
            data[out + t] = -data[a + t]
    elif operation == FILL:
        for t in range(count):
            data[out + t] = scalar
    elif operation == ACCUMULATE:
        for t in range(count):
            data[out + t] += data[a + t]
    elif operation == MEASURE:
        for t in range(count):
            data[out + t] = max(data[out + t], abs(data[a + t]))
    elif operation == POW_S and abs(scalar) in (1.0, 2.0):
        _whole_power(data, out, a, scalar, count)
    elif operation in (POW, POW_S):
        _power(data, out, a, b, operation == POW, count)
    elif operation == EXP and count > 4 and _within(data, a, count, -700.0, 700.0):
        for t in range(count):
            data[out + t] = _exp(data[a + t])
    elif operation == LOG and count > 4 and _within(data, a, count, 1e-300, 1e300):
        for t in range(count):
            data[out + t] = _log(data[a + t])
    elif operation == MIN:
        for t in range(count):
            x, y = data[a + t], data[b + t]
            data[out + t] = x if (x <= y) | np.isnan(x) else y
    elif operation == MAX:
        for t in range(count):
            x, y = data[a + t], data[b + t]
            data[out + t] = x if (x >= y) | np.isnan(x) else y
    elif operation in (LESS, AT_MOST, EQUAL):
        below, level = 1.0 * (operation != EQUAL), 1.0 * (operation != LESS)
        for t in range(count):
            x, y = data[a + t], data[b + t]
            data[out + t] = below if x < y else level if x == y else 0.0 if x > y else np.nan
    elif operation == ABS:
        for t in range(count):
            data[out + t] = abs(data[a + t])
    elif operation == SQRT:
        for t in range(count):
            data[out + t] = np.sqrt(data[a + t])
    else:
        for t in range(count):
            data[out + t] = _function(operation, data[a + t], data[b + t])


def _whole_power(data: Floats, out: int, a: int, exponent: float, count: int) -> None:
    """Exponents are parameters, but so often small whole numbers that it pays to look."""
    if exponent == 2.0:
        for t in range(count):
            data[out + t] = data[a + t] * data[a + t]
    elif exponent == 1.0:
        for t in range(count):
            data[out + t] = data[a + t]
    elif exponent == -1.0:
        for t in range(count):
            data[out + t] = 1.0 / data[a + t]
    else:
        for t in range(count):
            data[out + t] = 1.0 / (data[a + t] * data[a + t])


def _power(data: Floats, out: int, a: int, b: int, is_series: bool, count: int) -> None:
    """By exp(y log x), which loses as many bits as y log x has before the point."""
    is_safe, exponent = count > 4 and _within(data, a, count, 1e-300, 1e300), data[b]
    for t in range(count if is_safe else 0):
        data[out + t] = _log(data[a + t]) * (1.0 if is_series else exponent)
    for t in range(count if is_safe and is_series else 0):
        data[out + t] *= data[b + t]
    if is_safe and _within(data, out, count, -32.0, 32.0):
        for t in range(count):
            data[out + t] = _exp(data[out + t])
    else:
        for t in range(count):
            data[out + t] = _function(POW, data[a + t], data[b + t * is_series])


def _within(data: Floats, first: int, count: int, low: float, high: float) -> bool:
    inside = 0
    for t in range(count):
        inside += (data[first + t] > low) & (data[first + t] < high)
    return inside == count


def _exp(x: float) -> float:
    """2^n exp(r) with |r| < 0.35, by Taylor's series. Unlike the C library's, this vectorises."""
    shifted = x * _LOG2_E + _ROUNDER
    n = shifted - _ROUNDER
    r = x - n * _LN2_HIGH - n * _LN2_LOW
    square, even, odd = r * r, 0.0, 0.0
    for term in range(12, 0, -2):
        even, odd = even * square + _EXP_SERIES[term], odd * square + _EXP_SERIES[term + 1]
    power = ((np.float64(shifted).view(np.int64) & 2047) + 1023 & 2047) << 52
    return (1.0 + (r + square * (even + r * odd))) * np.int64(power).view(np.float64)


def _log(x: float) -> float:
    """n log 2 + 2 artanh((m - 1)/(m + 1)), where x = 2^n m and m is within √2 of 1."""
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


def _function(operation: int, x: float, y: float) -> float:
    """Instructions of one operand name it twice, so `y` is then `x`."""
    if np.isnan(x) or np.isnan(y):
        return np.nan
    if operation == POW:
        return x**y
    if operation == EXP:
        return np.exp(x)
    if operation == LOG:
        return np.log(x)
    if operation == LOG10:
        return np.log10(x)
    if operation == SIGN:
        return np.sign(x)
    if operation == FLOOR:
        return np.floor(x)
    if operation == SIN:
        return np.sin(x)
    if operation == COS:
        return np.cos(x)
    if operation == TAN:
        return np.tan(x)
    if operation == ASIN:
        return np.arcsin(x)
    if operation == ACOS:
        return np.arccos(x)
    if operation == ATAN:
        return np.arctan(x)
    return math.erf(x) if operation == ERF else math.erfc(x)
