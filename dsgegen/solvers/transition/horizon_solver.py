"""Solves a transition on one horizon, stage by stage, from a given starting path."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from dsgegen.numerics.series import largest_ratios
from dsgegen.runtime.system import Jobs, misfit
from dsgegen.runtime.workspace import PathWorkspace
from dsgegen.solvers.steady.problem import SteadyState
from dsgegen.solvers.transition.jacobian import StackedJacobian
from dsgegen.solvers.transition.methods.accelerated import ACCURACY
from dsgegen.solvers.transition.methods.linear import Effort, StageInverse
from dsgegen.solvers.transition.methods.marching import march
from dsgegen.solvers.transition.preconditioners import choice
from dsgegen.solvers.transition.problem import TransitionProblem
from dsgegen.solvers.transition.protocols import Preconditioner
from dsgegen.solvers.transition.stacked import StageSystem
from dsgegen.solvers.transition.stages import Stage
from dsgegen.solvers.transition.state import SolverState
from dsgegen.solvers.transition.terminal.extension import AT_REST, PathExtension
from dsgegen.solvers.transition.terminal.linearisation import Linearisation
from dsgegen.support.arrays import Floats

if TYPE_CHECKING:
    from dsgegen.runtime.path_households import HouseholdPlan

_MOST_ROUNDS = 30
"""The most repeated stage solves that moves of the final steady state may cause."""
_FLOOR = 1e-3
"""A positive variable's fall in one step is limited while above this share of its steady state."""

SteadyStateMover = Callable[[SteadyState, Floats], SteadyState]
"""Returns a steady state moved to a target point's parameters, exogenous values and unit roots."""


@dataclass(frozen=True)
class LargestResidual:
    """The equation and period in which a path is furthest from holding."""

    misfit: float
    """The absolute residual divided by the equation's scale, to compare with `TOLERANCE`."""
    residual: float
    equation: int
    period: int
    """The period, counted from 1."""
    has_stalled: bool = False
    """Whether the steps had shrunk to rounding error, so that no other start would do better."""


class HorizonSolver:
    """Solves the stages in order on the horizon `problem.periods`, and holds the resulting path.

    It stops at the relative `accuracy`, and a presolve skips the epilogue. It takes over the
    workspace and the preconditioners of an `earlier` solver with the same stages and horizon.
    """

    def __init__(
        self,
        linear: Linearisation,
        problem: TransitionProblem,
        state: SolverState,
        accuracy: float = ACCURACY,
        is_presolve: bool = False,
        earlier: "HorizonSolver | None" = None,
    ) -> None:
        self.system, self.staging = system, staging = linear.system, linear.staging
        self.problem = problem
        self.fixed_end = problem.terminal == "steady"
        """Whether the path ends on the steady state itself, by request or for lack of a rule."""
        self.depends_on_horizon = False
        """Whether a longer horizon would still change the periods that the user asked for."""
        self.preconditioners: dict[Stage, Preconditioner[StackedJacobian]] = (
            earlier.preconditioners if earlier else {}
        )
        """The preconditioner that each stage used last."""
        self.systems: dict[Stage, StageSystem] = {}
        """Each stage's equations, with the terminal condition under which they were last solved."""
        self.efforts: dict[Stage, Effort] = (
            earlier.efforts if earlier else {stage: Effort() for stage in staging.stages}
        )
        """The accuracy and the cost of each stage's linear solves."""
        self._inverses: dict[Stage, StageInverse[StackedJacobian]] = {}
        self._state, self._is_presolve, self._accuracy = state, is_presolve, accuracy
        workspace = earlier.workspace if earlier else staging.workspace(system, problem.periods)
        self.workspace: PathWorkspace = workspace
        self.x = workspace.series[: system.size, workspace.lag : workspace.lag + problem.periods]
        """The path: variables in stage order by periods, as a view of the workspace."""
        workspace.parameters[:] = problem.parameters
        linear.units.balance(workspace.numbers)
        self._term_floors = [each[staging.equations] for each in linear.units.floors]
        workspace.series[:, : workspace.lag] = problem.history[staging.series_slots]
        workspace.series[system.size :, workspace.lag :] = problem.exogenous(
            1, problem.periods + workspace.lead
        )
        self._set_final_state(linear, 0)

    def variables(self, periods: int) -> Floats:
        """Returns a copy of the path: variables in the model's order, by `periods` periods."""
        return self.x[self.staging.series_rows[: self.system.size], :periods]

    def extension(self, horizon: int | None = None) -> PathExtension:
        """Returns the path's extension past period `horizon`, by default the last period solved."""
        return PathExtension(
            self.workspace, self.linear, self.problem, horizon or self.problem.periods
        )

    def run(self, guess: Floats | None, move_final: SteadyStateMover) -> LargestResidual | None:
        """Solves each stage in turn, and returns None, or the largest residual if a stage fails.

        Without a `guess`, it starts from the final steady state. Whenever a stage's unit roots move
        that steady state, the stages that the move affects are solved again.
        """
        stages, started, number = self.staging.stages, set(), 0
        for _ in range(_MOST_ROUNDS + len(stages)):
            stage = stages[number]
            is_cold = stage not in started and guess is None
            if stage not in started:
                started.add(stage)
                periods = self.problem.periods
                self.x[stage.rows] = (
                    self._default_guess(stage) if guess is None else guess[stage.rows, :periods]
                )
            if self._is_presolve and self._is_epilogue(stage):
                return None
            if not self._solve_stage(stage, is_cold):
                break
            before, used = self.linear.final.point, self.system.layout.steady_operands
            if self._follow_unit_roots(stage, move_final):
                if not np.array_equal(before[used], self.linear.final.point[used]):
                    number = 0
                    continue
                if stage.looks_forward:
                    continue
                # The path stands, but its tail follows the slopes at the steady state just left.
                for _ in range(0 if self._is_presolve else _MOST_ROUNDS):
                    if not self._follow_unit_roots(stage, move_final):
                        break
            number += 1
            if number == len(stages):
                return None
        worst = self._largest_residual(stage.rows, stage.jobs, self.problem.periods)
        return replace(worst, has_stalled=self._state.has_stalled)

    def verify(self, periods: int) -> LargestResidual:
        """Returns the largest residual of the equations as written, in periods 1 to `periods`."""
        with self.workspace.as_written():
            rows = slice(0, self.system.size)
            return self._largest_residual(rows, self.system.model_jobs, periods)

    def inverse(self, stage: Stage) -> StageInverse[StackedJacobian]:
        """Returns the inverse of a solved stage's Jacobian along the path, and caches it."""
        if stage not in self._inverses:
            choices = self._preconditioners(stage, is_at_root=True)
            self._inverses[stage] = self.systems[stage].inverse(choices)
            self._inverses[stage].effort = self.efforts[stage]
        return self._inverses[stage]

    def household_plans(self) -> tuple["HouseholdPlan", ...]:
        """Returns what each block of households takes as given on the path."""
        return tuple(plan for stacked in self.systems.values() for plan in stacked.plans())

    @contextmanager
    def lent(self) -> Iterator[None]:
        """Lends the workspace to another solver, and restores the path if that raises an error."""
        workspace = self.workspace
        arrays = (workspace.series, workspace.parameters, workspace.steady, workspace.numbers)
        copies = [array.copy() for array in arrays]
        self._inverses.clear()
        try:
            yield
        except BaseException:
            for array, copy in zip(arrays, copies, strict=True):
                array[:] = copy
            raise

    def _largest_residual(self, rows: slice, jobs: Jobs, horizon: int) -> LargestResidual:
        self.workspace.evaluate(jobs, rows, sizes=True)
        residuals, sizes = self.workspace.residuals[rows], self.workspace.sizes[rows]
        residuals[:, horizon:] = 0.0
        ratios, floors = largest_ratios(residuals, sizes, *self._floors_of(rows))
        # Of equations that cannot be evaluated, the first in time is the likeliest cause.
        tied = np.flatnonzero(ratios == ratios.max())[: None if ratios.max() else 1]
        periods = misfit(residuals[tied], sizes[tied], floors[tied, None]).argmax(axis=1)
        row, period = tied[periods.argmin()], int(periods.min())
        equation = int(self.staging.equations[rows][row])
        return LargestResidual(
            float(ratios[row]), float(residuals[row, period]), equation, period + 1
        )

    def _floors_of(self, rows: slice) -> tuple[Floats, Floats]:
        return self._term_floors[0][rows], self._term_floors[1][rows]

    def _is_epilogue(self, stage: Stage) -> bool:
        """Checks whether `stage` only reports on the others, and so is too quick to presolve."""
        is_last = stage is self.staging.stages[-1] and stage.sources.any()
        return bool(
            is_last and not stage.looks_forward and not len(self.linear.unit_root_rows(stage))
        )

    def _set_final_state(self, linear: Linearisation, first_row: int) -> None:
        """Adopts a linearisation, and puts its steady state past the horizon from `first_row` on.

        Earlier rows keep their values past the horizon, on which the solved stages rely.
        """
        self.linear, workspace, rows = linear, self.workspace, slice(first_row, self.system.size)
        workspace.steady[:] = linear.final.point[: len(workspace.steady)]
        workspace.series[rows, workspace.lag + workspace.periods :] = linear.levels[rows, None]

    def _default_guess(self, stage: Stage) -> Floats:
        """Returns the final steady state, or for life cycles a geometric approach to it."""
        levels, workspace = self.linear.levels[stage.rows, None], self.workspace
        if stage.hubs is None:
            return levels
        gaps = workspace.series[stage.rows, workspace.lag - 1, None] - levels
        halvings = np.arange(1, workspace.periods + 1) / (stage.hubs.lifespan / 2)
        return levels + gaps * 0.5 ** np.minimum(halvings, 100)

    def _solve_stage(self, stage: Stage, is_cold: bool) -> bool:
        """Solves one stage, falling back on time marching or a new start. True on success."""
        stacked = self.systems[stage] = self._stack(stage)
        if is_cold and not self.linear.newton_only:
            stacked.improve_start(self._preconditioners(stage, False), self._state)
        if self._find_root(stacked):
            return True
        if self._state.has_stalled and stage.households is None:
            is_bound = np.isin(self.staging.equations[stage.rows], self.linear.units.bounds)
            if stacked.refit_floors(is_bound) and self._find_root(stacked):
                return True
        may_march = not (
            stage.looks_forward or self._state.in_continuation or self.linear.newton_only
        )
        if may_march and march(stacked, self.system, self.staging, self._state):
            return True
        if not np.isfinite(stacked.residual(sizes=False)).all():
            # The final steady state may lie outside the domain that history sets.
            stacked.x[:] = stacked.series[:, stacked.first - 1, None]
        elif not np.isfinite(stacked.jacobian().values).all():
            # A square root or similar power has an infinite slope at 0.
            stacked.x[:] = np.where(stacked.x == 0, stacked.typical[:, None], stacked.x)
        else:
            return False
        return self._find_root(stacked)

    def _stack(self, stage: Stage) -> StageSystem:
        """Builds the stage's stacked equations, with their terminal condition and scaling.

        Raises `NoStablePathError` if the end is free and the stage has no unique stable path.
        """
        stage_linear, levels = self.linear.for_stage(stage), self.linear.levels[stage.rows]
        if stage in self.linear.unstable and self.problem.terminal != "steady":
            raise self.linear.unstable[stage]
        self.fixed_end |= stage.looks_forward and stage_linear is None
        terminal = None
        if stage_linear is not None and stage.looks_forward and not self.fixed_end:
            terminal = self.extension().terminal_condition(stage, stage_linear)
        least = (
            1e-2 * self.linear.natural[stage.rows] if stage_linear is None else stage_linear.scale
        )
        typical = np.maximum(np.abs(levels), least)
        floors = np.full(len(levels), np.inf)
        if (positive := self.problem.positive) is not None:
            guarded = positive[self.staging.series_slots[stage.rows]] & (levels > 0)
            floors[guarded] = _FLOOR * levels[guarded]
        stacked = StageSystem(
            self.workspace, stage, terminal, typical, floors, self._floors_of(stage.rows)
        )
        if stage.households is None:
            return stacked
        from dsgegen.solvers.transition.households.system import HouseholdSystem

        open_levels = stage_linear.open_levels if stage_linear else None
        return HouseholdSystem(stacked, self.problem.states, levels, open_levels)

    def _find_root(self, stacked: StageSystem) -> bool:
        choices = self._preconditioners(stacked.stage, self._state.is_at_root)
        # A prologue is cheap, and once it is exact, most trials of a search leave it as it is.
        is_prologue = not (stacked.stage.looks_forward or stacked.stage.sources.any())
        is_exact = is_prologue and len(self.staging.stages) > 1 and not self._is_presolve
        accuracy = ACCURACY if is_exact else self._accuracy
        return stacked.find_root(choices, self._state, accuracy, self.linear.newton_only)

    def _preconditioners(
        self, stage: Stage, is_at_root: bool
    ) -> Iterator[Preconditioner[StackedJacobian]]:
        """Returns the preconditioners to try, starting with any fitted in an earlier round."""
        periods, is_fixed = self.problem.periods, self.systems[stage].terminal is None
        fixed_end = is_fixed if stage.looks_forward else self.fixed_end
        used, arguments = self.preconditioners, (self.linear, periods, fixed_end, is_at_root)

        def in_turn() -> Iterator[Preconditioner[StackedJacobian]]:
            # An inverse keeps this. Holding `self` would make a cycle, and free the workspace late.
            if (kept := used.get(stage)) and kept.follows_path and kept.is_ready:
                yield kept
            for each in choice.preconditioners(stage, *arguments):
                used[stage] = each
                yield each

        return in_turn()

    def _follow_unit_roots(self, stage: Stage, move_final: SteadyStateMover) -> bool:
        """Moves the final steady state to where the stage's unit roots end. True if it moved."""
        rows, final = self.linear.unit_root_rows(stage), self.linear.final
        is_held = self.problem.end is not None or (self.fixed_end and stage.looks_forward)
        if is_held or not len(rows):
            return False
        ends = self.extension().unit_root_ends(stage, rows)  # the horizon check reports a None
        share = max(self._accuracy, 10 * AT_REST)
        if ends is None:
            return False
        if (
            np.abs(ends - self.linear.levels[rows]) <= self.linear.tolerance(ends, share, rows)
        ).all():
            return False
        target = final.point.copy()
        target[self.staging.series_slots[rows]] = ends
        self._set_final_state(self.linear.recentred(move_final(final, target)), stage.rows.start)
        return True
