"""One stage's equations in all periods, as a single nonlinear system."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dsgegen.contract.system import TOLERANCE
from dsgegen.contract.workspace import PathWorkspace
from dsgegen.numerics.series import add_varying, largest_ratios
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
        self,
        workspace: PathWorkspace,
        stage: Stage,
        terminal: Terminal | None,
        typical: Floats,
        is_draft: bool,
    ) -> None:
        self.workspace = workspace
        self.stage = stage
        self.terminal = terminal
        self.typical = typical
        """The size against which a change in each variable is measured."""
        self.is_draft = is_draft
        self._series = workspace.series[stage.rows]
        self._residuals, self._sizes = workspace.residuals[stage.rows], workspace.sizes[stage.rows]
        lag, periods, width = workspace.lag, workspace.periods, workspace.series.shape[1]
        self.x = self._series[:, lag : lag + periods]
        states, leads = stage.pattern.states, stage.pattern.leads
        self._last_states = states.variables * width + lag + periods - states.distances
        self._first_leads = leads.variables * width + lag + periods - 1 + leads.distances

    def evaluate(self, sizes: bool) -> Floats:
        """The residuals at `x`: a view of the workspace, which the next evaluation overwrites."""
        if self.terminal is not None:
            flat = self._series.ravel()
            flat[self._first_leads] = (
                self.terminal.constant + self.terminal.rule @ flat[self._last_states]
            )
        self.workspace.evaluate(self.stage.jobs, self.stage.rows, sizes)
        return self._residuals

    def residual(self, x: Floats) -> Floats:
        self.x[:] = x
        return self.evaluate(sizes=True)

    def holds(self) -> bool:
        return bool(largest_ratios(self._residuals, self._sizes).max() <= TOLERANCE)

    def differentiate(self) -> None:
        self.workspace.differentiate(self.stage.jobs)

    def jacobian_times(self, direction: Floats) -> Floats:
        """With the Jacobian last computed."""
        pattern, space = self.stage.pattern, self.workspace
        padded = np.zeros(self._series.shape)
        padded[:, space.lag : space.lag + space.periods] = direction
        if self.terminal is not None:
            padded.ravel()[self._first_leads] = (
                self.terminal.rule @ padded.ravel()[self._last_states]
            )
        product = np.zeros(direction.shape)
        starts = pattern.columns * padded.shape[1] + space.lag + pattern.shifts
        add_varying(product, pattern.rows, space.entries, self.stage.own_entries, padded, starts)
        return product

    def scale(self, x: Floats) -> Floats:
        return np.maximum(np.abs(x), self.typical[:, None])

    def longest_step(self, x: Floats, direction: Floats) -> float:
        return 1.0

    def inverse(self) -> Callable[[Floats], Floats]:
        """SciPy's sparse LU of the whole Jacobian, bordered by the terminal condition."""
        from scipy.sparse import coo_array
        from scipy.sparse.linalg import splu

        self.differentiate()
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
