"""One attempt at a transition, on one horizon: each stage in turn, from a given start."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from dsgegen.numerics.series import largest_ratios
from dsgegen.runtime.system import Jobs, misfit
from dsgegen.solvers.steady.problem import SteadyState
from dsgegen.solvers.transition.jacobian import StackedJacobian
from dsgegen.solvers.transition.methods.accelerated import ACCURACY, solve_block
from dsgegen.solvers.transition.methods.marching import march
from dsgegen.solvers.transition.methods.newton import stacked_newton
from dsgegen.solvers.transition.preconditioners import choice
from dsgegen.solvers.transition.problem import TransitionProblem
from dsgegen.solvers.transition.protocols import Preconditioner
from dsgegen.solvers.transition.stacked import StackedBlock
from dsgegen.solvers.transition.stages import Stage
from dsgegen.solvers.transition.state import SolverState
from dsgegen.solvers.transition.terminal.extension import AT_REST, PathExtension
from dsgegen.solvers.transition.terminal.linearisation import Linearisation
from dsgegen.support.arrays import Floats

_MOST_ROUNDS = 30
_FLOOR = 1e-3
"""The share of its steady state down to which a positive variable may only fall by steps."""

SteadyStateMover = Callable[[SteadyState, Floats], SteadyState]
"""Moves a steady state to another point's parameters, exogenous values and unit roots."""


@dataclass(frozen=True)
class LargestResidual:
    misfit: float
    residual: float
    equation: int
    period: int


class HorizonSolver:
    def __init__(
        self,
        linear: Linearisation,
        problem: TransitionProblem,
        state: SolverState,
        presolve_accuracy: float = 0.0,
    ) -> None:
        """With a `presolve_accuracy`, it is only a start for a longer horizon."""
        self.system, self.staging = system, staging = linear.system, linear.staging
        self.problem = problem
        self.fixed_end = problem.terminal == "steady"
        """Whether the path ends on the steady state itself, by request or for want of a rule."""
        self.depends_on_horizon = False
        """Whether a longer horizon would still move the periods that were asked for."""
        self.preconditioners: dict[Stage, Preconditioner[StackedJacobian]] = {}
        """The last that each stage used."""
        self._state = state
        self._is_presolve, self._accuracy = bool(presolve_accuracy), presolve_accuracy or ACCURACY
        self.workspace = workspace = staging.workspace(system, problem.periods)
        self.x = workspace.series[: system.size, workspace.lag : workspace.lag + problem.periods]
        workspace.parameters[:] = problem.parameters
        linear.units.balance(workspace.numbers)
        self._term_floors = [each[staging.equations] for each in linear.units.floors]
        workspace.series[:, : workspace.lag] = problem.history[staging.series_slots]
        workspace.series[system.size :, workspace.lag :] = problem.exogenous(
            1, problem.periods + workspace.lead
        )
        self._set_final_state(linear, 0)

    def variables(self, periods: int) -> Floats:
        """Returns a copy of the path in the first `periods` periods, in the model's row order."""
        return self.x[self.staging.series_rows[: self.system.size], :periods]

    def extension(self, horizon: int | None = None) -> PathExtension:
        return PathExtension(
            self.workspace, self.linear, self.problem, horizon or self.problem.periods
        )

    def run(self, guess: Floats | None, move_final: SteadyStateMover) -> LargestResidual | None:
        """Solves from `guess`, or else from the final steady state. Gives the worst on failure."""
        stages, started, number = self.staging.stages, set(), 0
        for _ in range(_MOST_ROUNDS + len(stages)):
            stage = stages[number]
            if stage not in started:
                started.add(stage)
                periods = self.problem.periods
                self.x[stage.rows] = (
                    self._default_guess(stage) if guess is None else guess[stage.rows, :periods]
                )
            if self._is_presolve and self._is_epilogue(stage):
                return None
            if not self._solve_stage(stage):
                break
            before, used = self.linear.final.point, self.system.layout.steady_operands
            if self._follow_unit_roots(stage, move_final):
                if not np.array_equal(before[used], self.linear.final.point[used]):
                    number = 0
                    continue
                if stage.looks_forward:
                    continue
            number += 1
            if number == len(stages):
                return None
        return self._largest_residual(stage.rows, stage.jobs, self.problem.periods)

    def verify(self, periods: int) -> LargestResidual:
        """Evaluates every equation, as the user wrote it, in each period to be reported."""
        self.workspace.restore_operands()
        return self._largest_residual(slice(0, self.system.size), self.system.model_jobs, periods)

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
        """Such a stage is quick to solve once the others are, so a draft of it would not pay."""
        is_last = stage is self.staging.stages[-1] and stage.sources.any()
        return bool(
            is_last and not stage.looks_forward and not len(self.linear.unit_root_rows(stage))
        )

    def _set_final_state(self, linear: Linearisation, first_row: int) -> None:
        """Earlier rows keep their values past the horizon, on which solved stages rely."""
        self.linear, workspace, rows = linear, self.workspace, slice(first_row, self.system.size)
        workspace.steady[:] = linear.final.point[: len(workspace.steady)]
        workspace.series[rows, workspace.lag + workspace.periods :] = linear.levels[rows, None]

    def _default_guess(self, stage: Stage) -> Floats:
        """The final steady state. Life cycles get there from their history, over a few lives."""
        levels, workspace = self.linear.levels[stage.rows, None], self.workspace
        if stage.hubs is None:
            return levels
        gaps = workspace.series[stage.rows, workspace.lag - 1, None] - levels
        halvings = np.arange(1, workspace.periods + 1) / (stage.hubs.lifespan / 2)
        return levels + gaps * 0.5 ** np.minimum(halvings, 100)

    def _solve_stage(self, stage: Stage) -> bool:
        block = self._make_block(stage)
        if self._find_root(block):
            return True
        may_march = not (
            stage.looks_forward or self._state.in_continuation or self.linear.newton_only
        )
        if may_march and march(block, self.system, self.staging, self._state):
            return True
        if not np.isfinite(block.residual(sizes=False)).all():
            # The final steady state may lie outside the domain that history sets.
            block.x[:] = block.series[:, block.first - 1, None]
        elif not np.isfinite(block.jacobian().values).all():
            # A root has an infinite slope at 0.
            block.x[:] = np.where(block.x == 0, block.typical[:, None], block.x)
        else:
            return False
        return self._find_root(block)

    def _make_block(self, stage: Stage) -> StackedBlock:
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
        return StackedBlock(
            self.workspace, stage, terminal, typical, floors, self._floors_of(stage.rows)
        )

    def _find_root(self, block: StackedBlock) -> bool:
        if self.linear.newton_only:
            return stacked_newton(block, self._state)
        return solve_block(block, self._preconditioners(block.stage), self._state, self._accuracy)

    def _preconditioners(self, stage: Stage) -> Iterator[Preconditioner[StackedJacobian]]:
        """One that was fitted to the path in an earlier round comes first."""
        if (kept := self.preconditioners.get(stage)) and kept.follows_path and kept.is_ready:
            yield kept
        periods = self.problem.periods
        for each in choice.preconditioners(stage, self.linear, periods, self.fixed_end):
            self.preconditioners[stage] = each
            yield each

    def _follow_unit_roots(self, stage: Stage, move_final: SteadyStateMover) -> bool:
        """Moves the final steady state to where the stage's unit roots end. Says if it moved."""
        rows, final = self.linear.unit_root_rows(stage), self.linear.final
        is_held = self.problem.end is not None or (self.fixed_end and stage.looks_forward)
        if is_held or not len(rows):
            return False
        ends = self.extension().unit_root_ends(
            stage, rows
        )  # if None, the horizon check will say so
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
