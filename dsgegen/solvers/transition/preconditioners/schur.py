"""Forms -C M⁻¹ B for a life cycle: the response of its sums over cohorts to paths of the hubs."""

from collections.abc import Iterator

import numpy as np

from dsgegen.numerics.banded import Band
from dsgegen.numerics.cohort_lu import NO_SOURCE
from dsgegen.numerics.native import aligned, native
from dsgegen.solvers.transition.preconditioners.condensation import CondensedHubs, HubTerm
from dsgegen.solvers.transition.preconditioners.life_cycle import LifeCycle
from dsgegen.support.arrays import Ints, Mask, Singles, ranges

_VECTOR_WIDTH = 32
"""The numbers that one pass of a vectorised loop handles. Any remainder goes one by one."""
_JUMP = 0.1
_WHEN, _PLACE, _LOW, _HIGH, _FACTOR, _LATER = range(6)


def schur_bands(life_cycle: LifeCycle, hubs: CondensedHubs, stride: int) -> Iterator[Band]:
    """Yields the bands of -C M⁻¹ B for one life cycle, over the hubs that remain after
    condensation.

    For constant entries, the bands are the convolution that holds far from both ends of the
    horizon. Where nothing changes abruptly, M⁻¹ B is computed for one cohort in `stride` and
    reused.
    """
    pattern, periods, ages = life_cycle.pattern, life_cycle.values.shape[1], life_cycle.pattern.ages
    reading = [list(hubs.as_input(hub)) for hub in pattern.inputs.tolist()]
    summing = [hubs.as_output(row) for row in pattern.outputs.tolist()]
    if not any(reading) or not any(summing):
        return
    b, b_terms, read = _substitute_hubs(pattern.b, pattern.b[:, 1], reading)
    c, c_terms, summed = _substitute_hubs(pattern.c, pattern.c[:, 0] - pattern.size, summing)
    inputs, input_of = np.unique(read[b_terms, 1], return_inverse=True)
    outputs, output_of = np.unique(summed[c_terms, 0], return_inverse=True)
    factors = np.array([term.values for terms in (*reading, *summing) for term in terms], "f4")

    program = np.concatenate((b, life_cycle.factors.program, c))
    first, last = len(b), len(program) - len(c)
    program[last:, 1] = life_cycle.factors.slots[c[:, 1]]
    plan = np.zeros((len(program), 6), dtype=np.int64)
    plan[:last, _WHEN] = ages[program[:last, 0]]
    plan[last:, _WHEN] = ages[c[:, 1]] - c[:, 2]
    plan[:first, _FACTOR], plan[last:, _FACTOR] = b_terms, len(read) + c_terms
    if periods > 1:
        plan[:first, _LATER], plan[last:, _LATER] = b[:, 2], -summed[c_terms, 2]
    # The periods of a cohort's inputs and outputs, counted from its age 0.
    input_periods = plan[:first, _WHEN] + b[:, 2] + read[b_terms, 2]
    output_periods = plan[last:, _WHEN] - summed[c_terms, 2]
    length, spread = (
        (int(np.ptp(input_periods)) + 1) * len(inputs),
        int(np.ptp(output_periods)) * len(inputs),
    )
    cells, length = length + spread, length + -length % _VECTOR_WIDTH
    plan[:first, _PLACE] = (input_periods - input_periods.min()) * len(inputs) + input_of
    plan[last:, _PLACE] = output_of * (length + spread) + (
        output_periods.max() - output_periods
    ) * len(inputs)

    result = np.zeros((periods, len(outputs), length + spread), dtype=np.float32)
    work = aligned(pattern.size * length, np.float32)
    cohorts = np.arange(-ages[0], periods - ages[-1]) if periods > 1 else np.arange(1)
    lived = (
        cohorts + min(input_periods.min(), ages[-1]),
        cohorts + max(input_periods.max(), ages[0]),
    )
    is_computed = _meets_break(factors[: len(read)], *lived) | (cohorts % stride == 0)
    _schur(
        *(program, first, last, len(plan), plan, np.zeros((pattern.size, 3), np.int64)),
        *(pattern.size, life_cycle.values, factors, periods, int(cohorts[0]), len(cohorts)),
        *(is_computed.astype(np.int64), work, length, result, result[0].size),
    )
    for output, row in enumerate(outputs.tolist()):
        for number, column in enumerate(inputs.tolist()):
            values = result[:, output, number : cells : len(inputs)].copy()
            yield Band(row, column, int(input_periods.min() - output_periods.max()), values)


def _meets_break(series: Singles, firsts: Ints, lasts: Ints) -> Mask:
    """Marks the spans of periods that come near an end of the horizon, or a jump in `series`."""
    sizes = np.abs(series)
    usual = _JUMP * (sizes[:, 1:] + sizes[:, :-1]) + 1e-3 * sizes.max(axis=1, keepdims=True)
    jumps = np.flatnonzero((np.abs(np.diff(series)) > usual).any(axis=0))
    breaks = np.concatenate(([0], jumps + 1, [series.shape[1]]))
    return np.searchsorted(breaks, firsts - 1) < np.searchsorted(breaks, lasts + 1, "right")


def _substitute_hubs(
    entries: Ints, hubs: Ints, terms: list[list[HubTerm]]
) -> tuple[Ints, Ints, Ints]:
    """Repeats each entry once for each term of the condensed expression for its hub.

    Returns the repeated entries, each copy's term number, and the terms' (row, column, shift).
    """
    counts = np.array([len(each) for each in terms])
    numbers = ranges((np.cumsum(counts) - counts)[hubs], counts[hubs])
    table = np.array([term[:3] for each in terms for term in each], dtype=np.int64)
    return np.repeat(entries, counts[hubs], axis=0), numbers, table


@native()
def _schur(
    program: Ints,
    first: int,
    last: int,
    count: int,
    plan: Ints,
    rows: Ints,
    size: int,
    values: Singles,
    factors: Singles,
    periods: int,
    first_cohort: int,
    cohorts: int,
    is_computed: Ints,
    work: Singles,
    length: int,
    result: Singles,
    stride: int,
) -> None:
    """Adds each cohort's -C M⁻¹ B to `result`, working on all the columns of its B at once.

    The steps of `program` before `first` load B, and those from `last` on apply C. For each step,
    `plan` holds its period in the cohort's life, where it writes, the columns that it can touch,
    the series of `factors` that links it to a remaining hub, and how much later that series is
    read.
    """
    _plan_ranges(program, first, last, count, plan, rows, length)
    for number in range(cohorts):
        cohort = first_cohort + number
        for row in range(size if is_computed[number] else 0):
            for k in range(row * length + rows[3 * row + 1], row * length + rows[3 * row + 2]):
                work[k] = 0.0
        for step in range(0 if is_computed[number] else last, count):
            at, own = 4 * step, 6 * step
            t = cohort + plan[own + _WHEN] if periods > 1 else 0
            low, high, later = plan[own + _LOW], plan[own + _HIGH], t + plan[own + _LATER]
            if not (0 <= t < periods and 0 <= later < periods and high > 0):
                continue
            value, to = values[program[at + 3] * periods + t], program[at] * length
            source = program[at + 1] * length
            if step < first:
                value *= factors[plan[own + _FACTOR] * periods + later]
                work[to + plan[own + _PLACE]] -= value
            elif step >= last:
                value *= factors[plan[own + _FACTOR] * periods + later]
                to = later * stride + plan[own + _PLACE]
                for k in range(low, high if value != 0.0 else 0):
                    result[to + k] += value * work[source + k]
            elif program[at + 1] == NO_SOURCE:
                for k in range(low, high):
                    scaled = work[to + k] * value
                    work[to + k] = np.float32(0.0) if abs(scaled) < np.float32(1e-15) else scaled
            else:
                for k in range(low, high if value != 0.0 else 0):
                    work[to + k] -= value * work[source + k]


def _plan_ranges(
    program: Ints, first: int, last: int, count: int, plan: Ints, rows: Ints, length: int
) -> None:
    """Records in `plan` the range of columns that each step can touch: none if no hub needs it.

    For each row of the work array, `rows` receives whether it is needed, and the range ever
    written.
    """
    for step in range(count - 1, -1, -1):
        target, source = program[4 * step], program[4 * step + 1]
        plan[6 * step + _HIGH] = step >= last or rows[3 * target]
        if plan[6 * step + _HIGH] and step >= first and source != NO_SOURCE:
            rows[3 * source] = 1
    for step in range(count):
        target, source = 3 * program[4 * step], 3 * program[4 * step + 1]
        if step < first:
            low = plan[6 * step + _PLACE] - plan[6 * step + _PLACE] % _VECTOR_WIDTH
            high = min(low + _VECTOR_WIDTH, length)
        else:
            source = target if program[4 * step + 1] == NO_SOURCE else source
            low, high = rows[source + 1], rows[source + 2]
        high *= plan[6 * step + _HIGH]
        plan[6 * step + _LOW], plan[6 * step + _HIGH] = low, high
        if high and step < last:
            rows[target + 1] = min(rows[target + 1], low) if rows[target + 2] else low
            rows[target + 2] = max(rows[target + 2], high)
