"""Newton steps with the stacked Jacobian factored outright.

The unknowns are every variable in every period, and then the values past the horizon, whose rows
state the terminal condition. `PlainNewton` hands that matrix to SciPy, and is what every other
method is tested against. `OrderedNewton` eliminates it in an order that follows from the model's
structure: period by period, or else cohort by cohort with the hubs last.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from dsgegen.numerics.sparse import SingularError, SparsePattern
from dsgegen.support.arrays import Floats, Ints
from dsgegen.transition.pieces import HUB
from dsgegen.transition.stacked import Stacked

Solve = Callable[[Floats], Floats]


class PlainNewton:
    def __init__(self, problem: Stacked) -> None:
        self.residual, self.holds = problem.residual, problem.holds
        self._problem = problem
        pattern, (size, periods) = problem.stage.pattern, problem.x.shape
        entry, self._periods = np.nonzero(np.arange(periods) + pattern.shifts[:, None] >= 0)
        self._entries = problem.stage.own_entries[entry]
        when, variable = self._periods + pattern.shifts[entry], pattern.columns[entry]
        columns = when * size + variable
        late = np.flatnonzero(when >= periods)
        columns[late] = size * periods + pattern.leads.place(
            variable[late], when[late] - periods + 1
        )
        border, states = size * periods + np.arange(len(pattern.leads)), pattern.states
        rule = (
            np.zeros((len(border), len(states)))
            if problem.terminal is None
            else problem.terminal.rule
        )
        lead, state = np.nonzero(rule * (states.distances <= periods))
        last_states = (periods - states.distances[state]) * size + states.variables[state]
        self._rows = np.concatenate(
            (self._periods * size + pattern.rows[entry], border, border[lead])
        )
        self._columns = np.concatenate((columns, border, last_states))
        self._terminal_values = np.concatenate((np.ones(len(border)), -rule[lead, state]))
        self._total = size * periods + len(border)

    def scale(self, x: Floats) -> Floats:
        return np.maximum(np.abs(x), self._problem.typical[:, None])

    def longest_step(self, x: Floats, direction: Floats) -> float:
        return 1.0

    def inverse(self) -> Solve:
        self._problem.differentiate()
        values = self._problem.workspace.entries[self._entries, self._periods]
        if not np.isfinite(values).all():
            raise SingularError
        solve = self._factored(np.concatenate((values, self._terminal_values)))
        size, periods = self._problem.x.shape

        def solve_path(residual: Floats) -> Floats:
            right = np.zeros(self._total)
            right[: size * periods] = residual.T.ravel()
            return solve(right)[: size * periods].reshape(periods, size).T

        return solve_path

    def _factored(self, values: Floats) -> Solve:
        from scipy.sparse import coo_array
        from scipy.sparse.linalg import splu

        try:
            return splu(
                coo_array((values, (self._rows, self._columns)), (self._total,) * 2).tocsc()
            ).solve
        except RuntimeError:
            raise SingularError from None


class OrderedNewton(PlainNewton):
    def _factored(self, values: Floats) -> Solve:
        problem = self._problem
        scale = (
            self.scale(problem.x).T.ravel(),
            problem.typical[problem.stage.pattern.leads.variables],
        )
        return self._pattern.factor(values, np.concatenate(scale)).solve

    @cached_property
    def _pattern(self) -> SparsePattern:
        order = np.concatenate((self._order(), np.arange(self._problem.x.size, self._total)))
        return SparsePattern(self._total, self._rows, self._columns, order)

    def _order(self) -> Ints:
        stage, (size, periods) = self._problem.stage, self._problem.x.shape
        rank = np.tile(np.argsort(stage.elimination_order), periods)
        period = np.repeat(np.arange(periods), size)
        if not stage.looks_forward or stage.hubs is None:
            return np.lexsort((rank, period))
        piece, level = (
            np.tile(of, periods)
            for of in (stage.hubs.pieces.column_pieces, stage.hubs.pieces.column_levels)
        )
        is_hub = piece == HUB
        return np.lexsort((rank, -period, np.where(is_hub, rank, period - level), piece, is_hub))
