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
"""The number is an address in the data; or a column of the table, of a constant or of a series."""


@native()
def run(
    code: Ints, addresses: Ints, data: Floats, periods: int, jobs: Ints, job_count: int, sizes: int
) -> None:
    """Runs each job: a row of a table, and the three bounds of its scalar and vector instructions.

    An instruction is an operation, a destination and two operands. MEASURE runs only if `sizes`.
    """
    for job in range(job_count):
        row = jobs[4 * job]
        first, last = jobs[4 * job + 1], jobs[4 * job + 2]
        start, count, scalar_pass = 0, 1, True
        while count > 0:
            for at in range(4 * first, 4 * last, 4):
                if sizes or code[at] != MEASURE:
                    out = _address(code[at + 1], addresses, row, start)
                    a = _address(code[at + 2], addresses, row, start)
                    b = _address(code[at + 3], addresses, row, start)
                    _execute(code[at], data, out, a, b, count)
            if scalar_pass:
                first, last, scalar_pass = last, jobs[4 * job + 3], False
            else:
                start += count
            count = min(STRETCH, periods - start)


def _address(operand: int, addresses: Ints, row: int, start: int) -> int:
    kind, number = operand & 3, operand >> 2
    if kind == FIXED:
        return number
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
    elif operation == POW_S:
        _power(data, out, a, scalar, count)
    elif operation == SQRT:
        for t in range(count):
            data[out + t] = np.sqrt(data[a + t])
    else:
        for t in range(count):
            data[out + t] = _function(operation, data[a + t], data[b + t])


def _power(data: Floats, out: int, a: int, exponent: float, count: int) -> None:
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
    elif exponent == -2.0:
        for t in range(count):
            data[out + t] = 1.0 / (data[a + t] * data[a + t])
    else:
        for t in range(count):
            data[out + t] = _function(POW, data[a + t], exponent)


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
    if operation == ABS:
        return abs(x)
    if operation == MIN:
        return min(x, y)
    if operation == MAX:
        return max(x, y)
    if operation == LESS:
        return 1.0 if x < y else 0.0
    if operation == AT_MOST:
        return 1.0 if x <= y else 0.0
    if operation == EQUAL:
        return 1.0 if x == y else 0.0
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
