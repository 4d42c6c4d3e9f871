"""One life cycle's part of the stacked Jacobian, factored for every cohort.

With the life cycle's unknowns u and the hubs y, its rows are M u + B y, and the hubs' rows have
C u. This module solves with M, and forms C M⁻¹ B: how sums over cohorts respond to paths of prices.
"""

from collections.abc import Iterator

import numpy as np

from dsgegen.firstorder.linear import LinearPattern
from dsgegen.numerics.banded import Band
from dsgegen.numerics.cohort_lu import NO_SOURCE, factor_cohorts
from dsgegen.numerics.native import aligned, native
from dsgegen.support.arrays import Floats, Ints, Singles, group_starts

_LINE = 16


class LifeCyclePattern:
    """`rows` and `columns` are the stage's, by falling level. `entries` are all that touch them.

    `row_numbers` and `column_numbers` give each entry's place among those, or the bitwise
    complement of its number among the hubs.
    """

    def __init__(
        self,
        linear: LinearPattern,
        members: tuple[Ints, Ints, Ints],
        entries: Ints,
        row_numbers: Ints,
        column_numbers: Ints,
    ) -> None:
        self.rows, self.columns, self.levels = members
        self.size = size = len(self.rows)
        kind = (column_numbers < 0) + 2 * (row_numbers < 0)  # of M, of B or of C
        self.inputs = np.unique(~column_numbers[kind == 1])
        self.outputs = np.unique(~row_numbers[kind == 2])
        """The hubs' columns that it reads, and their rows that read it."""
        rows = np.where(kind == 2, size + np.searchsorted(self.outputs, ~row_numbers), row_numbers)
        columns = np.where(kind == 1, np.searchsorted(self.inputs, ~column_numbers), column_numbers)
        shifts = linear.shifts[entries]
        order = np.lexsort((shifts, columns, rows, kind))
        keys = np.column_stack((kind, rows, columns, shifts))[order]
        is_new = np.concatenate(([True], (keys[1:] != keys[:-1]).any(axis=1)))
        series, cells = np.cumsum(is_new) - 1, keys[is_new]
        self.count = len(cells)
        self.own, self.b, self.c = (
            np.column_stack((cells[:, 1:], np.arange(len(cells))))[cells[:, 0] == each]
            for each in range(3)
        )
        """For each entry of M, B and C: its row, column, shift and series."""
        by_row = np.argsort(rows[order], kind="stable")
        sources = entries[order]
        self.loading = np.column_stack(
            (sources, series, linear.shifts[sources], linear.columns[sources], is_new)
        )[by_row]
        self.loading_starts = group_starts(rows, size + len(self.outputs))
        heard = self.levels[self.b[:, 0]] + self.b[:, 2]
        told = self.levels[self.c[:, 1]] - self.c[:, 2]
        self.heard = range(heard.min(), heard.max() + 1) if len(heard) else range(0)
        self.told = range(told.min(), told.max() + 1) if len(told) else range(0)
        """The periods, from a cohort's level 0, of the hubs that it reads and that read it."""
        self.capacity = self.count + len(self.own) // 2 + size
        """Series for the entries and their fill. It grows with experience."""

    @property
    def span(self) -> int:
        return int(self.levels[0] - self.levels[-1]) + 1

    @property
    def operations(self) -> int:
        """About those that C M⁻¹ B takes for one cohort."""
        return self.count * len(self.heard) * len(self.inputs)


class LifeCycle:
    """`values` has the stage's entries by periods, or in one column if they are constant.

    Unknowns are in units of `scale`, and the hubs' rows are multiplied by `hub_row_scale`.
    """

    def __init__(
        self, pattern: LifeCyclePattern, values: Floats, scale: Floats, hub_row_scale: Floats
    ) -> None:
        self.pattern, self._periods = pattern, values.shape[1]
        size, periods, inputs = pattern.size, self._periods, len(pattern.inputs)
        row_scales = np.empty((size + len(pattern.outputs), periods))
        row_scales[size:] = hub_row_scale[pattern.outputs, None]
        cells, factors = (pattern.own[:, 0], pattern.own[:, 1]), None
        while factors is None:
            self._values: Singles = np.empty((pattern.capacity, periods), dtype=np.float32)
            tables = (pattern.loading_starts, pattern.loading, size, len(row_scales), periods)
            _load(*tables, values, scale, row_scales, self._values)
            factors = factor_cohorts(pattern.levels, *cells, self._values, pattern.count)
            pattern.capacity *= 2 if factors is None else 1
        self._program = program = np.concatenate((pattern.b, factors.program, pattern.c))
        self._inside = inside = (len(pattern.b), len(program) - len(pattern.c))
        # The work array has the rows, then the outputs, and then the inputs.
        program[: inside[0], 1] += len(row_scales)
        program[inside[1] :, 1] = factors.slots[pattern.c[:, 1]]
        self._shape = (len(row_scales) + inputs, periods)
        self._run = _run.bind(
            *(program, self._values, periods, size, pattern.rows, row_scales),
            *(pattern.columns, factors.slots, scale),
        )

    def hub_terms(self, right: Floats) -> Floats:
        """-C M⁻¹ `right`, by this life cycle's outputs."""
        work = np.empty(self._shape)
        terms = work[self.pattern.size : self.pattern.size + len(self.pattern.outputs)]
        terms[:] = 0.0
        self._run(self._inside[0], len(self._program), right, work, work, False)
        return terms.copy()

    def solve(self, right: Floats, hubs: Floats, out: Floats) -> None:
        """Puts M⁻¹(`right` - B `hubs`) in this life cycle's rows of `out`."""
        work = np.empty(self._shape)
        work[len(work) - len(self.pattern.inputs) :] = hubs[self.pattern.inputs]
        self._run(0, self._inside[1], right, work, out, True)

    def schur_bands(self) -> Iterator[Band]:
        """-C M⁻¹ B. For constant entries it is the convolution that the matrix tends to."""
        pattern, periods, inputs = self.pattern, self._periods, len(self.pattern.inputs)
        heard, told, levels = pattern.heard, pattern.told, pattern.levels
        if not len(heard) or not len(told):
            return
        width, length = len(heard) + len(told) - 1, len(heard) * inputs
        length += -length % _LINE
        line = length + (len(told) - 1) * inputs
        # For each instruction: its period from the cohort's level 0, and where it writes.
        first, last = self._inside
        plan = np.zeros((len(self._program), 4), dtype=np.int64)
        plan[:last, 0] = levels[self._program[:last, 0]]
        plan[last:, 0] = levels[pattern.c[:, 1]] - pattern.c[:, 2]
        plan[:first, 1] = (plan[:first, 0] + pattern.b[:, 2] - heard.start) * inputs + pattern.b[
            :, 1
        ]
        plan[last:, 1] = (pattern.c[:, 0] - pattern.size) * line
        plan[last:, 1] += (told.stop - 1 - plan[last:, 0]) * inputs
        result = np.zeros((periods, len(pattern.outputs), line), dtype=np.float32)
        work = aligned(pattern.size * length, np.float32)
        cohorts = (-int(levels[0]), periods - int(levels[-1])) if periods > 1 else (0, 1)
        _schur(
            *(self._program, first, last, len(plan), plan, np.zeros((pattern.size, 3), np.int64)),
            *(pattern.size, self._values, periods, *cohorts, work, length, result, result[0].size),
        )
        for output, row in enumerate(pattern.outputs.tolist()):
            for number, column in enumerate(pattern.inputs.tolist()):
                values = result[:, output, number : width * inputs : inputs].copy()
                yield Band(row, column, heard.start - told.stop + 1, values)


@native()
def _load(
    starts: Ints,
    table: Ints,
    size: int,
    count: int,
    periods: int,
    entries: Floats,
    scale: Floats,
    row_scales: Floats,
    values: Singles,
) -> None:
    """Copies the entries, scaled so that each of the first `size` rows peaks at 1 in each period.

    `table` has each entry's source, series, shift and column, and whether it starts its series.
    """
    for row in range(count):
        here = row * periods
        if row < size:
            for t in range(periods):
                row_scales[here + t] = 1e-300
            for at in range(5 * starts[row], 5 * starts[row + 1], 5):
                source, unit = table[at] * periods, scale[table[at + 3]]
                for t in range(periods):
                    row_scales[here + t] = max(
                        row_scales[here + t], abs(entries[source + t]) * unit
                    )
            for t in range(periods):
                row_scales[here + t] = 1.0 / row_scales[here + t]
        for at in range(5 * starts[row], 5 * starts[row + 1], 5):
            source, to, unit = table[at] * periods, table[at + 1] * periods, scale[table[at + 3]]
            shift = table[at + 2] if periods > 1 else 0
            for t in range(periods if table[at + 4] else 0):
                values[to + t] = 0.0
            for t in range(max(0, -shift), min(periods, periods - shift)):
                value = entries[source + t] * unit * row_scales[here + t]
                values[to + t] += np.float32(0.0 if abs(value) < 1e-12 else value)


@native()
def _run(
    program: Ints,
    values: Singles,
    periods: int,
    size: int,
    rows: Ints,
    row_scales: Floats,
    columns: Ints,
    slots: Ints,
    scale: Floats,
    first: int,
    last: int,
    right: Floats,
    work: Floats,
    out: Floats,
    is_wanted: int,
) -> None:
    for row in range(size):
        here, source = row * periods, rows[row] * periods
        for t in range(periods):
            work[here + t] = right[source + t] * row_scales[here + t]
    for at in range(4 * first, 4 * last, 4):
        to, shift, series = program[at] * periods, program[at + 2], program[at + 3] * periods
        if program[at + 1] == NO_SOURCE:
            for t in range(periods):
                work[to + t] *= values[series + t]
        else:
            source = program[at + 1] * periods + shift
            for t in range(max(0, -shift), min(periods, periods - shift)):
                work[to + t] -= values[series + t] * work[source + t]
    for column in range(size if is_wanted else 0):
        to, source, unit = (
            columns[column] * periods,
            slots[column] * periods,
            scale[columns[column]],
        )
        for t in range(periods):
            out[to + t] = work[source + t] * unit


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
    periods: int,
    first_cohort: int,
    end_cohort: int,
    work: Singles,
    length: int,
    result: Singles,
    stride: int,
) -> None:
    """Runs the program for one cohort at a time, on all the columns of its B at once."""
    _plan_ranges(program, first, last, count, plan, rows, length)
    for cohort in range(first_cohort, end_cohort):
        for row in range(size):
            for k in range(row * length + rows[3 * row + 1], row * length + rows[3 * row + 2]):
                work[k] = 0.0
        for step in range(count):
            at = 4 * step
            t, low, high = cohort + plan[at] if periods > 1 else 0, plan[at + 2], plan[at + 3]
            if not (0 <= t < periods and high > 0):
                continue
            value, to = values[program[at + 3] * periods + t], program[at] * length
            source = program[at + 1] * length
            if step < first:
                work[to + plan[at + 1]] -= value
            elif step >= last:
                to = t * stride + plan[at + 1]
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
    """The columns that each instruction can touch: none if no hub depends on its result.

    `rows` has, for each, whether it is needed, and the range that is ever written.
    """
    for step in range(count - 1, -1, -1):
        target, source = program[4 * step], program[4 * step + 1]
        plan[4 * step + 3] = step >= last or rows[3 * target]
        if plan[4 * step + 3] and step >= first and source != NO_SOURCE:
            rows[3 * source] = 1
    for step in range(count):
        target, source = 3 * program[4 * step], 3 * program[4 * step + 1]
        if step < first:
            low = plan[4 * step + 1] - plan[4 * step + 1] % _LINE
            high = min(low + _LINE, length)
        else:
            source = target if program[4 * step + 1] == NO_SOURCE else source
            low, high = rows[source + 1], rows[source + 2]
        high *= plan[4 * step + 3]
        plan[4 * step + 2], plan[4 * step + 3] = low, high
        if high and step < last:
            rows[target + 1] = min(rows[target + 1], low) if rows[target + 2] else low
            rows[target + 2] = max(rows[target + 2], high)
