"""One stage's equations in all periods, as a single nonlinear system."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dsgegen.contract.system import TOLERANCE, misfit
from dsgegen.contract.workspace import PathWorkspace
from dsgegen.numerics.sparse import SingularError
from dsgegen.support.arrays import Floats, Ints
from dsgegen.transition.stages import Stage


@dataclass(frozen=True)
class Terminal:
    """The stage's values past the horizon: `constant + rule @ states` for each of its leads."""

    rule: Floats
    constant: Floats


class Stacked:
    """Unknowns and residuals are arrays of the stage's rows by periods."""

    def __init__(
        self, workspace: PathWorkspace, stage: Stage, terminal: Terminal | None, typical: Floats
    ) -> None:
        self.workspace = workspace
        self.stage = stage
        self.terminal = terminal
        self.typical = typical[:, None]
        self._series = workspace.series[stage.rows]
        end = workspace.lag + workspace.periods
        self.x = self._series[:, workspace.lag : end]
        states, leads = stage.pattern.states, stage.pattern.leads
        self._last_states = states.variables, end - states.distances
        self._first_leads = leads.variables, end - 1 + leads.distances

    def residual(self, x: Floats, sizes: bool = True) -> Floats:
        """A view of the workspace, which the next evaluation overwrites."""
        self.x[:] = x
        if self.terminal is not None:
            states = self._series[self._last_states]
            self._series[self._first_leads] = self.terminal.constant + self.terminal.rule @ states
        self.workspace.evaluate(self.stage.jobs, self.stage.rows, sizes)
        return self.workspace.residuals[self.stage.rows]

    def holds(self) -> bool:
        rows = self.stage.rows
        return bool(
            misfit(self.workspace.residuals[rows], self.workspace.sizes[rows]).max() <= TOLERANCE
        )

    def scale(self, x: Floats) -> Floats:
        return np.maximum(np.abs(x), self.typical)

    def longest_step(self, x: Floats, direction: Floats) -> float:
        return 1.0

    def inverse(self) -> Callable[[Floats], Floats]:
        """SciPy's sparse LU of the whole Jacobian, bordered by the terminal condition."""
        from scipy.sparse import coo_array
        from scipy.sparse.linalg import splu

        self.workspace.differentiate(self.stage.jobs)
        rows, columns, values = self._cells()
        size, periods = self.x.shape
        total = size * periods + len(self.stage.pattern.leads)
        if not np.isfinite(values).all():
            raise SingularError
        try:
            factors = splu(coo_array((values, (rows, columns)), shape=(total, total)).tocsc())
        except RuntimeError:
            raise SingularError from None

        def solve(residual: Floats) -> Floats:
            right = np.zeros(total)
            right[: size * periods] = residual.T.ravel()
            return factors.solve(right)[: size * periods].reshape(periods, size).T

        return solve

    def _cells(self) -> tuple[Ints, Ints, Floats]:
        """The Jacobian by period and then by variable, with the values past the horizon last."""
        pattern, (size, periods) = self.stage.pattern, self.x.shape
        entry, period = np.nonzero(np.arange(periods) + pattern.shifts[:, None] >= 0)
        when, variable = period + pattern.shifts[entry], pattern.columns[entry]
        columns = when * size + variable
        past = np.flatnonzero(when >= periods)
        columns[past] = size * periods + pattern.leads.place(
            variable[past], when[past] - periods + 1
        )
        rows = period * size + pattern.rows[entry]
        values = self.workspace.entries[self.stage.own_entries[entry], period]
        border = size * periods + np.arange(len(pattern.leads))
        parts = [(rows, columns, values), (border, border, np.ones(len(border)))]
        if self.terminal is not None:
            states = pattern.states
            lead, state = np.nonzero(self.terminal.rule * (states.distances <= periods))
            columns = (periods - states.distances[state]) * size + states.variables[state]
            parts.append((border[lead], columns, -self.terminal.rule[lead, state]))
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        return rows, columns, values
