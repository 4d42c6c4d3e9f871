"""One attempt at a transition, on one horizon: each stage in turn, from a given start."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from dsgegen.contract.system import Jobs, misfit
from dsgegen.contract.workspace import PathWorkspace
from dsgegen.firstorder.saddle import NoStablePathError, SaddlePath
from dsgegen.numerics.newton import damped_newton
from dsgegen.numerics.series import largest_ratios
from dsgegen.steady.problem import SteadyState
from dsgegen.support.arrays import Floats
from dsgegen.support.progress import Progress
from dsgegen.transition.accelerated import accelerate
from dsgegen.transition.direct import OrderedNewton, PlainNewton
from dsgegen.transition.ending import AT_REST, Ending, slack
from dsgegen.transition.experiment import Experiment
from dsgegen.transition.hubs import Hubs
from dsgegen.transition.krylov import newton_krylov
from dsgegen.transition.linearised import Inverse, Linearised
from dsgegen.transition.stacked import Stacked
from dsgegen.transition.stages import Stage

_MOST_ROUNDS = 30
_FINAL, _DRAFT = 1e-10, 1e-8
"""The corrections at which iteration stops: for the answer, and for a start to a longer horizon."""
_NARROW_BAND = 60
"""With no more lagged and led values than this, factoring the Jacobian beats iterating on it."""
_KRYLOV_PRODUCTS = 250
"""About the cost of solving by factorisation instead."""
_MOST_FILL = 1e8
_NAMES = {SaddlePath: "the first-order rule", Hubs: "hubs and life cycles"}

SteadyAt = Callable[[SteadyState, Floats], SteadyState]
"""Moves a steady state to another point's parameters, exogenous values and unit roots."""


@dataclass(frozen=True)
class Worst:
    misfit: float
    residual: float
    equation: int
    period: int


@dataclass
class Effort:
    """The work done so far, over all attempts."""

    steps: int = 0
    is_hasty: bool = False
    """Set during continuation, where a smaller step is a better answer to trouble than patience."""
    methods: dict[str, None] = field(default_factory=dict)
    progress: Progress = field(default_factory=lambda: Progress("Transition"))

    def add(self, method: str, found: bool, steps: int) -> bool:
        self.methods[method] = None
        self.steps += steps
        return found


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
                self.x[stage.rows] = (
                    self.linear.levels[stage.rows, None] if guess is None else guess[stage.rows]
                )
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
        if self._iterate(problem, inverse):
            return True
        if np.isfinite(problem.evaluate(sizes=False)).all():
            return False
        # The final steady state may lie outside the domain that history sets.
        problem.x[:] = self.workspace.series[stage.rows, self.workspace.lag - 1, None]
        return self._iterate(problem, inverse)

    def _iterate(self, problem: Stacked, inverse: Inverse | None) -> bool:
        """The cheapest method first. The last starts afresh, in case the others led astray."""
        effort, progress = self._effort, self._effort.progress
        start, stage, plain = problem.x.copy(), problem.stage, self.linear.plain
        band = len(stage.pattern.states) + len(stage.pattern.leads)
        if inverse is not None and not plain:
            name = _NAMES.get(type(inverse), "forward sweeps")
            tolerance = _DRAFT if self._is_draft else _FINAL
            if effort.add(
                f"accelerated steps with {name}", *accelerate(problem, inverse, tolerance, progress)
            ):
                return True
            # The entries of the LU factors: life cycles fill in their own length, not the band.
            fill = problem.x.size * (inverse.pattern.reach if isinstance(inverse, Hubs) else band)
            patience = _KRYLOV_PRODUCTS if fill < _MOST_FILL else 10 * _KRYLOV_PRODUCTS
            if band > _NARROW_BAND and effort.add(
                "Newton-Krylov steps",
                *newton_krylov(
                    problem, inverse, self.linear.entries[stage.own_entries], patience, progress
                ),
            ):
                return True
            if fill >= _MOST_FILL:
                return False
        progress.update("Newton steps on %d equations", problem.x.size)
        limits = (10, 0.05) if effort.is_hasty else (40, 1e-4)
        newton = PlainNewton(problem) if plain else OrderedNewton(problem)
        problem.x[:], found, steps = damped_newton(newton, start, *limits, 0.02 if plain else 0.3)
        problem.evaluate(sizes=False)
        return effort.add("plain Newton steps" if plain else "Newton steps", found, steps)

    def _follow_unit_roots(self, stage: Stage, steady_at: SteadyAt) -> bool:
        """Moves the final steady state to where the stage's unit roots end. Says if it moved."""
        rows, final = self.linear.unit_root_rows(stage), self.linear.final
        if not len(rows) or (self.fixed_end and stage.looks_forward):
            return False
        ends = self.ending().unit_root_ends(stage, rows)  # if None, the horizon check will say so
        share = _DRAFT if self._is_draft else 10 * AT_REST
        if ends is None or (np.abs(ends - self.linear.levels[rows]) <= slack(ends, share)).all():
            return False
        target = final.point.copy()
        target[self.staging.series_slots[rows]] = ends
        moved = steady_at(final, target)
        self._aim_at(Linearised(self.system, self.staging, moved, self.linear.plain))
        return True
