"""A stage with households as a `StackedSystem` in its unknowns alone."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from dsgegen.numerics.series import largest_ratios
from dsgegen.runtime.household_protocols import GridAccuracy, HouseholdError
from dsgegen.runtime.path_households import HouseholdPlan, HouseholdWorkspace
from dsgegen.solvers.transition.households.jacobian import (
    BlockTangent,
    HouseholdInverse,
    HouseholdJacobian,
)
from dsgegen.solvers.transition.households.structure import HouseholdStage
from dsgegen.solvers.transition.jacobian import StackedJacobian
from dsgegen.solvers.transition.methods.accelerated import solve_linear, solve_stacked
from dsgegen.solvers.transition.methods.newton import stacked_newton
from dsgegen.solvers.transition.protocols import Preconditioner
from dsgegen.solvers.transition.stacked import Preconditioners, StageSystem
from dsgegen.solvers.transition.state import SolverState
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import SolveError, reason_of
from dsgegen.support.troubles import Trouble

_NEWTON_TOLERANCE = 1e-8
_COARSE_ACCURACY = 1e-4


class HouseholdSystem(StageSystem):
    """The equations of `whole` with the outright means substituted out.

    `starts` are the blocks' states in period 1, and `levels` is the stage's final steady state.
    With a free end, households expect unit roots to stay where the path leaves them, by the matrix
    `open_levels` of `StageLinearisation`.
    """

    def __init__(
        self,
        whole: StageSystem,
        starts: tuple[Floats, ...],
        levels: Floats,
        open_levels: Floats | None,
    ) -> None:
        stage, terminal, workspace = whole.stage, whole.terminal, whole.workspace
        assert stage.households is not None and isinstance(workspace, HouseholdWorkspace)
        self.households: HouseholdStage = stage.households
        self.whole, self.blocks, size = whole, workspace, stage.households.size
        least, most = whole.term_floors
        own = whole.typical[:size], whole.floors[:size], (least[:size], most[:size])
        super().__init__(workspace, stage, terminal, *own)
        self.series, self.x = whole.series[:size], whole.x[:size]
        self._starts, self._is_hopeless = starts, False
        workspace.needed = [part.needed for part in self.households.blocks]
        self._anchors = terminal.rule.variables if terminal else np.zeros(0, dtype=np.int64)
        self._levels = levels[self._anchors]
        slopes = open_levels if terminal and open_levels is not None else np.zeros((len(levels), 0))
        self._drifts = [
            slopes[part.input_rows] * (part.input_rows >= 0)[:, None]
            for part in self.households.blocks
        ]

    def residual(self, sizes: bool) -> Floats:
        moved = self.whole.x[self._anchors, -1] - self._levels
        self.blocks.starts = self._starts
        self.blocks.drifts = [drift @ moved for drift in self._drifts]
        return self.whole.residual(sizes)[: len(self.x)]

    def misfit(self) -> float:
        size = len(self.x)
        ratios, _ = largest_ratios(self._residuals[:size], self._sizes[:size], *self.term_floors)
        return float(ratios.max(initial=0.0))

    def complete(self) -> bool:
        """Computes all means on the current path. Returns False if households have no solution."""
        self.residual(sizes=True)
        return len(self.blocks.solved) == len(self.households.blocks)

    def improve_start(self, preconditioners: Preconditioners, state: SolverState) -> None:
        """Solves on the coarse grids, shifted so that they have the full grids' steady state."""
        if not len(self.x) or all(block.coarse() is block for block in self.blocks.blocks):
            return
        start, starts = self.x.copy(), self._starts
        with suppress(HouseholdError), self.blocks.on_coarse_grids(starts) as self._starts:
            if not solve_stacked(self, preconditioners, state, _COARSE_ACCURACY):
                self.x[:], self._is_hopeless = start, True
        self._starts = starts

    def find_root(
        self, preconditioners: Preconditioners, state: SolverState, accuracy: float, is_plain: bool
    ) -> bool:
        if self._is_hopeless:  # the full grids would fail as the coarse ones did, but slowly
            self._is_hopeless = False
            self.complete()
            return False
        if not len(self.x):
            state.methods["one pass through the households"] = None
        elif is_plain:
            if not stacked_newton(self, state, partial(self._invert, next(preconditioners))):
                return False
        elif not solve_stacked(self, preconditioners, state, accuracy):
            return False
        return self.complete()

    def inverse(self, preconditioners: Preconditioners) -> HouseholdInverse:
        self.complete()
        return HouseholdInverse(self, preconditioners)

    def plans(self) -> tuple[HouseholdPlan, ...]:
        return tuple(self.blocks.solved[number].plan for number in range(len(self._starts)))

    def grids(self) -> tuple[GridAccuracy, ...]:
        found = []
        for _, solved in sorted(self.blocks.solved.items()):
            try:
                own, final = solved.path.accuracy(), solved.plan.final().accuracy()
            except HouseholdError as error:
                raise SolveError(
                    f"No final steady state was found. {reason_of(error)}", kind=Trouble.HOUSEHOLDS
                ) from None
            for place, grid in (("On the path", own), ("In the final steady state", final)):
                if grid.refusal:
                    raise SolveError(f"{place}: {grid.refusal}", kind=Trouble.GRID)
            worse = final if final.warning and not own.warning else own
            found.append(replace(own, warning=worse.warning, raised=worse.raised))
        return tuple(found)

    def tangents(self) -> tuple[BlockTangent, ...]:
        """Returns the derivative of each block that the last evaluation solved."""
        return tuple(
            BlockTangent(part, self.blocks.solved[number], self._anchors, self._drifts[number])
            for number, part in enumerate(self.households.blocks)
            if number in self.blocks.solved
        )

    def jacobian(self) -> HouseholdJacobian:
        whole, stage = self.whole.jacobian(), self.households
        rule = whole.rule and replace(
            whole.rule, slopes=whole.rule.slopes[: len(stage.pattern.leads)]
        )
        values = np.pad(whole.values[stage.own], ((0, len(stage.priced)), (0, 0)))
        return HouseholdJacobian(stage.pattern, values, rule, self.typical, whole, self.tangents())

    def _invert(
        self, preconditioner: Preconditioner[StackedJacobian], jacobian: StackedJacobian
    ) -> Callable[[Floats], Floats]:
        """Inverts the exact Jacobian by GMRES, for Newton's method."""
        preconditioner.update(jacobian)
        scale = np.maximum(np.abs(self.x), self.typical[:, None])

        def solve(right: Floats) -> Floats:
            if not np.isfinite(right).all():
                return np.full(right.shape, np.nan)
            return solve_linear(jacobian, preconditioner, right, scale, _NEWTON_TOLERANCE)[0]

        return solve
