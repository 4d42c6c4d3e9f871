"""One stage's equations, stacked over all periods, as a `StackedSystem` for the root finders."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from dsgegen.numerics.series import largest_ratios
from dsgegen.runtime.system import TOLERANCE
from dsgegen.runtime.units import ROUNDING_SHARE
from dsgegen.runtime.workspace import PathWorkspace
from dsgegen.solvers.transition.jacobian import StackedJacobian, TerminalRule
from dsgegen.solvers.transition.methods.accelerated import solve_stacked
from dsgegen.solvers.transition.methods.linear import StageInverse
from dsgegen.solvers.transition.methods.newton import stacked_newton
from dsgegen.solvers.transition.protocols import Preconditioner
from dsgegen.solvers.transition.stages import Stage
from dsgegen.solvers.transition.state import SolverState
from dsgegen.support.arrays import Floats, Mask, largest_by_group

if TYPE_CHECKING:
    from dsgegen.runtime.household_protocols import GridAccuracy
    from dsgegen.runtime.path_households import HouseholdPlan

Preconditioners = Iterator[Preconditioner[StackedJacobian]]


@dataclass(frozen=True)
class TerminalCondition:
    """A free end: the values past the horizon are `constant + rule.slopes @ last`.

    `last` is the vector of the stage's last values that `TerminalRule` describes.
    """

    rule: TerminalRule
    constant: Floats


class StageSystem:
    """The `StackedSystem` of one stage, which evaluates the generated kernels.

    If `terminal` is None, the end is fixed at the values that the workspace holds past the horizon.
    """

    def __init__(
        self,
        workspace: PathWorkspace,
        stage: Stage,
        terminal: TerminalCondition | None,
        typical: Floats,
        floors: Floats,
        term_floors: tuple[Floats, Floats],
    ) -> None:
        self.term_floors = term_floors
        """The rows of `Units.floors` for this stage: bounds on the least scale of each equation."""
        self.workspace, self.stage, self.terminal = workspace, stage, terminal
        self.typical, self.floors, self.has_kinks = typical, floors, stage.jobs.has_kinks
        self.series, self.first = workspace.series[stage.rows], workspace.lag
        self._residuals, self._sizes = workspace.residuals[stage.rows], workspace.sizes[stage.rows]
        end, width = workspace.lag + workspace.periods, workspace.series.shape[1]
        self.x = self.series[:, workspace.lag : end]
        if terminal is not None:
            leads = stage.pattern.leads
            self._last = terminal.rule.variables * width + end - terminal.rule.distances
            self._leads = leads.variables * width + end - 1 + leads.distances

    def residual(self, sizes: bool) -> Floats:
        if (terminal := self.terminal) is not None:
            flat = self.series.ravel()
            flat[self._leads] = terminal.constant + terminal.rule.slopes @ flat[self._last]
        self.workspace.evaluate(self.stage.jobs, self.stage.rows, sizes)
        if terminal is not None:
            terminal.rule.replace_unmatched(self.x, self._residuals)
        return self._residuals

    def improve_start(self, preconditioners: Preconditioners, state: SolverState) -> None:
        """Moves x from a rough start to the root of a cheaper system, if there is one."""

    def find_root(
        self, preconditioners: Preconditioners, state: SolverState, accuracy: float, is_plain: bool
    ) -> bool:
        """Moves x to a root, by Newton's method if `is_plain`. Returns True on success."""
        if is_plain:
            return stacked_newton(self, state)
        return solve_stacked(self, preconditioners, state, accuracy)

    def inverse(self, preconditioners: Preconditioners) -> StageInverse[StackedJacobian]:
        """Returns the inverse of the Jacobian on the current path, in all the stage's rows."""
        return StageInverse(self, preconditioners)

    def plans(self) -> tuple["HouseholdPlan", ...]:
        """Returns what the stage's households on grids take as given, if it has any."""
        return ()

    def grids(self) -> tuple["GridAccuracy", ...]:
        """Measures the grids of the stage's households on the current path."""
        return ()

    def refit_floors(self, has_own_scale: Mask) -> bool:
        """Takes the floors of the unmet equations from the path. Returns True if any floor rose.

        The terms of `(1 - u)*(a - b) + u*d = 0` are 0 throughout. Its floor then comes from its
        slopes at the final steady state, which show nothing of a and b if u ends at 1. So the same
        share is taken of the largest |∂F_i/∂x_j| |x_j| on the path, unless it `has_own_scale`.
        """
        pattern, (least, most) = self.stage.pattern, self.term_floors
        self.residual(sizes=True)
        ratios, floors = largest_ratios(self._residuals, self._sizes, least, most)
        is_faded = (ratios > TOLERANCE) & (floors == least) & ~has_own_scale
        entries = np.flatnonzero(is_faded[pattern.rows])
        periods = self.first + pattern.shifts[entries, None] + np.arange(self.x.shape[1])
        parts = (
            self.jacobian().values[entries] * self.series[pattern.columns[entries, None], periods]
        )
        largest = largest_by_group(pattern.rows[entries], np.abs(parts).max(axis=1), pattern.size)
        rises = np.isfinite(largest) & (ROUNDING_SHARE * largest > least)
        least[rises] = ROUNDING_SHARE * largest[rises]
        np.maximum(most, least, out=most)
        return bool(rises.any())

    def misfit(self) -> float:
        ratios, _ = largest_ratios(self._residuals, self._sizes, *self.term_floors)
        return float(ratios.max())

    def holds(self) -> bool:
        return self.misfit() <= TOLERANCE

    def jacobian(self) -> StackedJacobian:
        stage, rule = self.stage, self.terminal.rule if self.terminal else None
        self.workspace.differentiate(stage.jobs, stage.kept_entries)
        values = self.workspace.entries[stage.kept_entries]
        for end in rule.unmatched if rule else ():
            values[stage.pattern.rows == end.row, end.row_period] = 0.0
        return StackedJacobian(stage.pattern, values, rule, self.typical)
