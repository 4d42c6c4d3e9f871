"""One attempt at a transition, on one horizon: each stage in turn, from a given start."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dsgegen.contract.system import Jobs, misfit
from dsgegen.contract.workspace import PathWorkspace
from dsgegen.firstorder.saddle import NoStablePathError, SaddlePath
from dsgegen.numerics.series import largest_ratios
from dsgegen.steady.problem import SteadyState
from dsgegen.support.arrays import Floats
from dsgegen.transition.accelerated import DRAFT_ACCURACY
from dsgegen.transition.ending import AT_REST, Ending, slack
from dsgegen.transition.escalation import Effort, solve_stage
from dsgegen.transition.experiment import Experiment
from dsgegen.transition.hubs import Hubs
from dsgegen.transition.linearised import Linearised
from dsgegen.transition.marching import march
from dsgegen.transition.stacked import Stacked
from dsgegen.transition.stages import Stage

_MOST_ROUNDS = 30

SteadyAt = Callable[[SteadyState, Floats], SteadyState]
"""Moves a steady state to another point's parameters, exogenous values and unit roots."""


@dataclass(frozen=True)
class Worst:
    misfit: float
    residual: float
    equation: int
    period: int


class Attempt:
    def __init__(
        self, linear: Linearised, experiment: Experiment, effort: Effort, is_draft: bool = False
    ) -> None:
        self.system, self.staging = system, staging = linear.system, linear.staging
        self.experiment = experiment
        self.fixed_end = experiment.terminal == "steady"
        """Whether the path ends on the steady state itself, by request or for want of a rule."""
        self.used_hubs = False
        self._effort = effort
        self._is_draft = is_draft
        space = PathWorkspace(
            system, experiment.periods, staging.series_rows, staging.equation_rows
        )
        self.workspace = space
        self.x = space.series[: system.size, space.lag : space.lag + experiment.periods]
        space.parameters[:] = experiment.parameters
        space.series[:, : space.lag] = experiment.history[staging.series_slots]
        space.series[system.size :, space.lag :] = experiment.exogenous(
            1, experiment.periods + space.lead
        )
        self._aim_at(linear)

    def ending(self, horizon: int | None = None) -> Ending:
        return Ending(
            self.workspace, self.linear, self.experiment, horizon or self.experiment.periods
        )

    def run(self, guess: Floats | None, steady_at: SteadyAt) -> Worst | None:
        """Solves from `guess`, or else from the final steady state. Gives the worst on failure."""
        stages, started, number = self.staging.stages, set(), 0
        for _ in range(_MOST_ROUNDS + len(stages)):
            stage = stages[number]
            if stage not in started:
                started.add(stage)
                start = self.linear.levels[:, None] if guess is None else guess
                self.x[stage.rows] = start[stage.rows, : self.experiment.periods]
            if not self._solve(stage):
                break
            before, used = self.linear.final.point, self.system.layout.steady_operands
            if self._follow_unit_roots(stage, steady_at):
                if not np.array_equal(before[used], self.linear.final.point[used]):
                    number = 0
                    continue
                if stage.looks_forward:
                    continue
            number += 1
            if number == len(stages):
                return None
        return self._worst(stage.rows, stage.jobs)

    def verify(self) -> Worst:
        """Evaluates every equation, as the user wrote it, in every period of the path."""
        self.workspace.restore_operands()
        return self._worst(slice(0, self.system.size), self.system.model_jobs)

    def _worst(self, rows: slice, jobs: Jobs) -> Worst:
        self.workspace.evaluate(jobs, rows, sizes=True)
        residuals, sizes = self.workspace.residuals[rows], self.workspace.sizes[rows]
        ratios = largest_ratios(residuals, sizes)
        # Of equations that cannot be evaluated, the first in time is the likeliest cause.
        tied = np.flatnonzero(ratios == ratios.max())[: None if ratios.max() else 1]
        periods = misfit(residuals[tied], sizes[tied]).argmax(axis=1)
        row, period = tied[periods.argmin()], int(periods.min())
        equation = int(self.staging.equations[rows][row])
        return Worst(float(ratios[row]), float(residuals[row, period]), equation, period + 1)

    def _aim_at(self, linear: Linearised) -> None:
        self.linear, space, size = linear, self.workspace, self.system.size
        space.steady[:] = linear.final.point[: len(space.steady)]
        space.series[:size, space.lag + space.periods :] = linear.levels[:size, None]

    def _solve(self, stage: Stage) -> bool:
        inverse, levels = self.linear.inverse(stage), self.linear.levels[stage.rows]
        if stage in self.linear.unstable and self.experiment.terminal != "steady":
            raise NoStablePathError
        self.fixed_end |= stage.looks_forward and inverse is None
        self.used_hubs |= isinstance(inverse, Hubs)
        terminal = None
        if isinstance(inverse, SaddlePath) and not self.fixed_end:
            terminal = self.ending().terminal(stage, inverse)
        typical = np.maximum(np.abs(levels), 1e-2 if inverse is None else inverse.scale)
        problem = Stacked(self.workspace, stage, terminal, typical, self._is_draft)
        if solve_stage(problem, self.linear, self._effort):
            return True
        may_march = not (stage.looks_forward or self._effort.is_hasty or self.linear.plain)
        if may_march and march(problem, self.system, self.staging, self._effort):
            return True
        if np.isfinite(problem.evaluate(sizes=False)).all():
            return False
        # The final steady state may lie outside the domain that history sets.
        problem.x[:] = self.workspace.series[stage.rows, self.workspace.lag - 1, None]
        return solve_stage(problem, self.linear, self._effort)

    def _follow_unit_roots(self, stage: Stage, steady_at: SteadyAt) -> bool:
        """Moves the final steady state to where the stage's unit roots end. Says if it moved."""
        rows, final = self.linear.unit_root_rows(stage), self.linear.final
        is_held = self.experiment.end is not None or (self.fixed_end and stage.looks_forward)
        if is_held or not len(rows):
            return False
        ends = self.ending().unit_root_ends(stage, rows)  # if None, the horizon check will say so
        share = DRAFT_ACCURACY if self._is_draft else 10 * AT_REST
        if ends is None or (np.abs(ends - self.linear.levels[rows]) <= slack(ends, share)).all():
            return False
        target = final.point.copy()
        target[self.staging.series_slots[rows]] = ends
        moved = steady_at(final, target)
        self._aim_at(Linearised(self.system, self.staging, moved, self.linear.plain))
        return True
