"""One stage's equations in all periods, as a single nonlinear system."""

from dataclasses import dataclass

import numpy as np

from dsgegen.contract.system import TOLERANCE
from dsgegen.contract.workspace import PathWorkspace
from dsgegen.numerics.series import add_varying, largest_ratios
from dsgegen.support.arrays import Floats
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
        starts = pattern.columns * self._series.shape[1] + space.lag + pattern.shifts
        add_varying(product, pattern.rows, space.entries, self.stage.own_entries, padded, starts)
        return product
