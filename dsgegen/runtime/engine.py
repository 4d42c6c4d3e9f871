"""The engine: a compiled interpreter that evaluates a model's kernels from a tape of instructions.

Numba needs many seconds to compile a mid-sized model's kernels, and would need them again after
each edit. The engine is compiled once for all models. Each instruction works on a stretch of
periods that fits the first-level cache, so decoding costs little and the loop over periods
vectorises. `tape.py` writes the instructions, and `workspace.py` lays out the data.
"""

import math

import numpy as np

from dsgegen.numerics.native import native
from dsgegen.numerics.vector_math import vector_exp, vector_log, vector_power
from dsgegen.support.arrays import Floats, Ints

STRETCH = 256
"""The number of periods that a register holds, and so the most that one instruction processes."""

# An S marks a scalar operand, where the plain instruction takes a series.
ADD, ADD_S, SUB, SUB_S, S_SUB, MUL, MUL_S, DIV, DIV_S, S_DIV, NEG, FILL = range(12)
ACCUMULATE, MEASURE, POW_S, POW, EXP, LOG, SQRT, ABS, MIN, MAX = range(12, 22)
LESS, AT_MOST, EQUAL, LOG10, SIGN, FLOOR, SIN, COS, TAN, ASIN, ACOS, ATAN, ERF, ERFC = range(22, 36)

# An operand is four times a number, plus its kind.
FIXED, CONSTANT, SERIES = range(3)
"""The kinds of operand. For FIXED, the number is an offset into the scratch area. For the other
two, it is the column of the family's table that has the address of a constant or of a series.
"""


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
    """Executes `job_count` jobs of the tape `code` on the periods from `begin` up to `end`.

    An instruction is four integers: opcode, destination and two operands. A job is four integers
    too: the start of a table's row in `addresses`, the job's first scalar instruction, its first
    vector instruction, and the end of its instructions. Scalar instructions run once, and vector
    instructions once for each stretch of periods.

    All addresses are indices into `data`, where the registers start at `scratch`. MEASURE
    instructions, which record each equation's largest term, are skipped unless `sizes` is nonzero.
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
    """Decodes an operand into an index of the data, at period `start` if it is a series."""
    kind, number = operand & 3, operand >> 2
    if kind == FIXED:
        return scratch + number
    return addresses[row + number] + (start if kind == SERIES else 0)


def _execute(operation: int, data: Floats, out: int, a: int, b: int, count: int) -> None:
    """Applies one operation to `count` periods of the operands at `a` and `b`, writing to `out`."""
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
        _small_integer_power(data, out, a, scalar, count)
    elif operation in (POW, POW_S):
        vector_power(data, out, a, b, operation == POW, count)
    elif operation == EXP:
        vector_exp(data, out, a, count)
    elif operation == LOG:
        vector_log(data, out, a, count)
    elif operation == MIN:
        for t in range(count):
            x, y = data[a + t], data[b + t]
            data[out + t] = x if (x <= y) | np.isnan(x) else y
    elif operation == MAX:
        for t in range(count):
            x, y = data[a + t], data[b + t]
            data[out + t] = x if (x >= y) | np.isnan(x) else y
    elif operation in (LESS, AT_MOST, EQUAL):
        if_less, if_equal = 1.0 * (operation != EQUAL), 1.0 * (operation != LESS)
        for t in range(count):
            x, y = data[a + t], data[b + t]
            data[out + t] = if_less if x < y else if_equal if x == y else 0.0 if x > y else np.nan
    elif operation == ABS:
        for t in range(count):
            data[out + t] = abs(data[a + t])
    elif operation == SQRT:
        for t in range(count):
            data[out + t] = np.sqrt(data[a + t])
    else:
        for t in range(count):
            data[out + t] = _scalar_function(operation, data[a + t])


def _small_integer_power(data: Floats, out: int, a: int, exponent: float, count: int) -> None:
    """Raises a series to the power ±1 or ±2, which are common values for a parameter."""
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


def _scalar_function(operation: int, x: float) -> float:
    """Returns the value at `x` of a unary operation that has no vectorised loop."""
    if np.isnan(x):
        return np.nan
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
    if operation == ERF:
        return math.erf(x)
    return math.erfc(x) if operation == ERFC else np.nan
