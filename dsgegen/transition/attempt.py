"""One attempt at a transition: each stage in turn, from a given start."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from dsgegen.contract.system import System, misfit
from dsgegen.contract.workspace import PathWorkspace
from dsgegen.firstorder.saddle import NoStablePathError, SaddlePath
from dsgegen.numerics.newton import damped_newton
from dsgegen.steady.problem import SteadyState
from dsgegen.support.arrays import Floats
from dsgegen.support.progress import Progress
from dsgegen.transition.accelerated import accelerate
from dsgegen.transition.experiment import Experiment
from dsgegen.transition.linearised import Linearised
from dsgegen.transition.stacked import Stacked, Terminal
from dsgegen.transition.stages import Stage, Staging

_AT_REST = 1e-11
"""A relative deviation from the steady state that no result could show."""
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
        self,
        system: System,
        staging: Staging,
        experiment: Experiment,
        final: SteadyState,
        plain: bool,
    ) -> None:
        self.system = system
        self.staging = staging
        self.experiment = experiment
        self.iterations = 0
        self.methods: dict[str, None] = {}
        self.fixed_end = experiment.terminal == "steady"
        """Whether the path ends on the steady state itself, by request or for want of a rule."""
        self._plain = plain
        self._progress = Progress("Transition")
        self.workspace = space = PathWorkspace(
            system, experiment.periods, staging.series_rows, staging.equation_rows
        )
        self._end = space.lag + experiment.periods
        self.x = space.series[: system.size, space.lag : self._end]
        space.parameters[:] = experiment.parameters
        space.series[:, : space.lag] = experiment.history[staging.series_slots]
        space.series[system.size :, space.lag :] = experiment.exogenous(
            1, experiment.periods + space.lead
        )
        self._aim_at(final)

    def run(self, guess: Floats | None, steady_at: SteadyAt | None) -> Worst | None:
        """Solves from `guess`, or else from the final steady state. Gives the worst on failure.

        Without `steady_at`, unit roots are not followed to where they end.
        """
        stages, started = self.staging.stages, set()
        number = 0
        for _ in range(_MOST_ROUNDS + len(stages)):
            stage = stages[number]
            if stage not in started:
                started.add(stage)
                self.x[stage.rows] = (
                    self.linear.levels[stage.rows, None] if guess is None else guess[stage.rows]
                )
            if not self._solve(stage):
                return self.worst(stage.rows)
            steady = self.workspace.steady.copy()
            if steady_at is not None and self._follow_unit_roots(stage, steady_at):
                if not np.array_equal(
                    steady[self._steady_used()], self.workspace.steady[self._steady_used()]
                ):
                    number = 0
                    continue
                if stage.looks_forward:
                    continue
            number += 1
            if number == len(stages):
                return None
        return self.worst(stage.rows)

    def worst(self, rows: slice) -> Worst:
        """The worst of these rows of the residuals, as last evaluated."""
        residuals = self.workspace.residuals[rows]
        misfits = misfit(residuals, self.workspace.sizes[rows])
        period = int(np.argmax(misfits.max(axis=0)))
        row = int(np.argmax(misfits[:, period]))
        equation = int(self.staging.equations[rows][row])
        return Worst(
            float(misfits[row, period]), float(residuals[row, period]), equation, period + 1
        )

    def verify(self) -> Worst:
        """Evaluates every equation in every period of the path as it stands."""
        everything = slice(0, self.system.size)
        jobs = self.system.remember(
            "model jobs", lambda: self.system.jobs(np.arange(self.system.size))
        )
        self.workspace.evaluate(jobs, everything, sizes=True)
        return self.worst(everything)

    @property
    def past(self) -> Floats:
        """The last periods before the horizon, as far back as any lag."""
        return self.workspace.series[:, self._end - self.workspace.lag : self._end]

    def tails(self, past: Floats, last: Stage) -> Iterator[Floats]:
        periods = self.experiment.periods
        return self.linear.tails(
            past, lambda count: self.experiment.exogenous(periods + 1, periods + count), last
        )

    def _steady_used(self) -> Floats:
        layout = self.system.layout
        return layout.entry_points[layout.entry_slots >= layout.slots.steady.start]

    def _aim_at(self, final: SteadyState) -> None:
        self.final = final
        self.linear = Linearised(self.system, self.staging, final.point)
        self.workspace.steady[:] = final.point[: len(self.workspace.steady)]
        size = self.system.size
        self.workspace.series[:size, self._end :] = self.linear.levels[:size, None]

    def _solve(self, stage: Stage) -> bool:
        inverse, levels = self.linear.inverse(stage), self.linear.levels[stage.rows]
        if inverse is None and self.linear.unstable and self.experiment.terminal != "steady":
            raise NoStablePathError
        typical = np.maximum(np.abs(levels), 1e-2 if inverse is None else inverse.scale)
        problem = Stacked(self.workspace, stage, self._terminal(stage), typical)
        starts = [self.x[stage.rows].copy()]
        if not np.isfinite(problem.residual(starts[0], sizes=False)).all():
            # The final steady state may lie outside the domain that history sets, or the reverse.
            held = np.repeat(
                self.workspace.series[stage.rows, self.workspace.lag - 1, None], self.x.shape[1], 1
            )
            starts = [held] if np.isfinite(problem.residual(held, sizes=False)).all() else starts
        if inverse is not None and not self._plain:
            x, found, steps = accelerate(problem, inverse, starts[0], self._progress)
            self.iterations += steps
            self.methods["accelerated first-order steps"] = None
            if found:
                return True
            starts = starts if x is starts[0] else [x, *starts]
        self.methods["sparse Newton steps"] = None
        for start in starts:
            self._progress.update("Newton steps on %d equations", start.size)
            x, found, steps = damped_newton(problem, start, most_steps=40)
            self.iterations += steps
            problem.residual(x)
            if found:
                return True
        return False

    def _terminal(self, stage: Stage) -> Terminal | None:
        """The stable first-order path from wherever the stage and those before it have got to."""
        inverse, levels = self.linear.inverse(stage), self.linear.levels
        if not stage.looks_forward:
            return None
        self.fixed_end |= inverse is None
        if self.fixed_end or not isinstance(inverse, SaddlePath):
            return None
        states, leads = stage.pattern.states, stage.pattern.leads
        own = levels[stage.rows]
        rule = inverse.scale[leads.variables, None] * inverse.rule / inverse.scale[states.variables]
        constant = own[leads.variables] - rule @ own[states.variables]
        if not self._at_rest(slice(0, stage.rows.start), levels):
            past = self.past.copy()
            past[stage.rows.start : self.system.size] = levels[
                stage.rows.start : self.system.size, None
            ]
            lead = max(self.workspace.lead, 1)
            tail = self._converged(self.tails(past, stage), lambda tail: tail[:, :lead])
            if tail is None:
                raise NoStablePathError
            earlier = slice(0, stage.rows.start)
            self.workspace.series[earlier, self._end :] = (levels[:, None] + tail)[
                earlier, : self.workspace.lead
            ]
            constant += tail[stage.rows][leads.variables, leads.distances - 1]
        return Terminal(rule, constant)

    def _at_rest(self, rows: slice, levels: Floats) -> bool:
        """Whether these variables and all exogenous series have reached `levels` by the horizon."""
        size = self.system.size
        near = np.abs(self.past - levels[:, None]).max(axis=1) <= _AT_REST * np.maximum(
            np.abs(levels), 1e-2
        )
        next_period = self.experiment.periods + 1
        later = self.experiment.exogenous(next_period, next_period + 3)
        return bool(
            near[rows].all()
            and near[size:].all()
            and (
                np.abs(later - levels[size:, None]) <= _AT_REST * np.maximum(np.abs(later), 1e-2)
            ).all()
        )

    def _converged(
        self, tails: Iterator[Floats], part: Callable[[Floats], Floats]
    ) -> Floats | None:
        """The `part` of a tail, once a longer tail no longer changes it."""
        previous = None
        tolerance = _AT_REST * np.maximum(np.abs(self.linear.levels), 1.0)[:, None]
        with np.errstate(invalid="ignore"):
            for tail in tails:
                current = part(tail)
                if previous is not None and (np.abs(current - previous) <= tolerance).all():
                    return current
                previous = current
        return None

    def _follow_unit_roots(self, stage: Stage, steady_at: SteadyAt) -> bool:
        """Moves the final steady state to where the stage's unit roots end. Says if it moved."""
        slots = self.final.unit_roots
        rows = self.staging.series_rows[slots]
        ours = (rows >= stage.rows.start) & (rows < stage.rows.stop)
        if not ours.any() or (self.fixed_end and stage.looks_forward):
            return False
        slots, rows, levels = slots[ours], rows[ours], self.linear.levels
        size = self.system.size
        last = np.concatenate((self.x[:, -1], levels[size:]))
        solved = slice(0, stage.rows.stop)
        before = self.workspace.series[solved, self._end - self.workspace.lag - 1]
        if self._at_rest(solved, last) and np.allclose(
            before, last[solved], _AT_REST, _AT_REST / 100
        ):
            ends = last[rows]
        else:
            past = self.past.copy()
            past[stage.rows.stop : size] = levels[stage.rows.stop : size, None]
            for tail in self.tails(past, stage):
                # Rounding leaves a unit root a little off 1, and the next round refines this anyway.
                slack = 1e-6 * np.abs(tail[rows, -1]) + _AT_REST * np.maximum(
                    np.abs(levels[rows]), 1e-2
                )
                if (np.ptp(tail[rows, tail.shape[1] // 2 :], axis=1) <= slack).all():
                    break
            else:
                return False  # it never comes to rest, which the horizon check reports
            ends = levels[rows] + tail[rows, -1]
        if (np.abs(ends - levels[rows]) <= 10 * _AT_REST * np.maximum(np.abs(ends), 1e-2)).all():
            return False
        target = self.final.point.copy()
        target[slots] = ends
        self._aim_at(steady_at(self.final, target))
        return True
