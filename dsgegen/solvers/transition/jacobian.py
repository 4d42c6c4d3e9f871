"""The Jacobian of a stage's equations in all periods, with its terminal condition."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dsgegen.numerics.series import adding_varying
from dsgegen.solvers.perturbation.linear import LinearPattern
from dsgegen.support.arrays import Floats, Ints


class UnmatchedPair(NamedTuple):
    """An equation that has no unknown left so near the end, and an unknown that none determines.

    Periods count back from the end, so that the last is -1.
    """

    row: int
    row_period: int
    column: int
    column_period: int
    weight: float


@dataclass(frozen=True)
class TerminalRule:
    """How the stage's leads past the horizon move with its last values: by `slopes @ last`."""

    slopes: Floats
    variables: Ints
    distances: Ints
    """`last` holds these variables, this many periods before the first past the horizon."""
    unmatched: tuple[UnmatchedPair, ...] = ()
    """Each of these equations gives way to: its unknown's change, times the weight, is zero."""

    def replace_unmatched(self, x: Floats, residuals: Floats) -> None:
        for row, row_period, column, period, weight in self.unmatched:
            residuals[row, row_period] = weight * (x[column, period] - x[column, period - 1])


@dataclass(frozen=True)
class StackedJacobian:
    pattern: LinearPattern
    values: Floats
    """The pattern's entries by periods."""
    rule: TerminalRule | None
    """None for a fixed end."""
    typical: Floats
    """The size of each unknown."""

    def times(self, direction: Floats) -> Floats:
        pattern, periods = self.pattern, direction.shape[1]
        lag, leads = int(-pattern.shifts.min(initial=-1)), pattern.leads
        padded = np.zeros((pattern.size, lag + periods + pattern.shifts.max(initial=0)))
        padded[:, lag : lag + periods] = direction
        if (rule := self.rule) is not None:
            last = padded[rule.variables, lag + periods - rule.distances]
            padded[leads.variables, lag + periods - 1 + leads.distances] = rule.slopes @ last
        product = np.zeros(direction.shape)
        starts = pattern.columns * padded.shape[1] + lag + pattern.shifts
        adding_varying(product, pattern.rows, self.values, padded, starts)()
        if rule is not None:
            rule.replace_unmatched(direction, product)
        return product

    def end_entries(self) -> tuple[Ints, Ints, Ints]:
        """Each entry and period that reaches past the horizon, and the lead that it meets there."""
        pattern, periods = self.pattern, self.values.shape[1]
        led = np.flatnonzero(pattern.shifts > 0)
        distances = np.arange(min(periods, pattern.shifts.max(initial=0)))
        entry, before_last = np.nonzero(distances < pattern.shifts[led, None])
        entries = led[entry]
        leads = pattern.leads.place(pattern.columns[entries], pattern.shifts[entries] - before_last)
        return entries, periods - 1 - before_last, leads


class StackedMatrix:
    """Lays Jacobians of one pattern, horizon and rule out as one sparse matrix.

    Its unknowns are every variable in each period in turn, and then the values past the horizon,
    whose rows state the terminal condition.
    """

    def __init__(self, jacobian: StackedJacobian) -> None:
        pattern, rule = jacobian.pattern, jacobian.rule
        self.rule = rule
        self._shape = size, periods = pattern.size, jacobian.values.shape[1]
        self._cells = entry, period = np.nonzero(np.arange(periods) + pattern.shifts[:, None] >= 0)
        when, variable = period + pattern.shifts[entry], pattern.columns[entry]
        columns, past_end = when * size + variable, np.flatnonzero(when >= periods)
        border = size * periods + np.arange(len(pattern.leads))
        columns[past_end] = border[
            pattern.leads.place(variable[past_end], when[past_end] - periods + 1)
        ]
        parts = [
            (period * size + pattern.rows[entry], columns, np.zeros(0)),
            (border, border, np.ones(len(border))),
        ]
        if rule is not None:
            lead, last = np.nonzero(rule.slopes * (rule.distances <= periods))
            columns = (periods - rule.distances[last]) * size + rule.variables[last]
            parts.append((border[lead], columns, -rule.slopes[lead, last]))
            for row, row_period, column, column_period, weight in rule.unmatched:
                rows = np.full(2, (periods + row_period) * size + row)
                columns = (periods + column_period - np.arange(2)) * size + column
                parts.append((rows, columns, np.array([weight, -weight])))
        self._parts = parts
        self.size = size * periods + len(border)

    @cached_property
    def cells(self) -> tuple[Ints, Ints]:
        rows, columns, _ = zip(*self._parts, strict=True)
        return np.concatenate(rows), np.concatenate(columns)

    def values(self, jacobian: StackedJacobian) -> Floats:
        return np.concatenate([jacobian.values[self._cells], *(part[2] for part in self._parts)])

    def vector(self, table: Floats) -> Floats:
        """A table of series by periods as a vector, with zeros past the horizon."""
        return np.concatenate((table.T.ravel(), np.zeros(self.size - table.size)))

    def table(self, vector: Floats) -> Floats:
        size, periods = self._shape
        return vector[: size * periods].reshape(periods, size).T
