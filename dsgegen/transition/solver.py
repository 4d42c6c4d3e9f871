"""Finds a perfect-foresight transition, or says why there is none."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from dsgegen.contract.system import TOLERANCE, System
from dsgegen.firstorder.saddle import NoStablePathError
from dsgegen.steady.problem import SteadyProblem, SteadyState
from dsgegen.steady.solver import final_steady_state
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import SolveError
from dsgegen.transition.aliases import aliases
from dsgegen.transition.attempt import Attempt, Worst
from dsgegen.transition.escalation import Effort
from dsgegen.transition.experiment import Experiment, Path
from dsgegen.transition.growing import grow
from dsgegen.transition.horizon import Unsettled, unsettled
from dsgegen.transition.ladder import climb
from dsgegen.transition.linearised import Linearised
from dsgegen.transition.stages import Staging, essential_variables, staging
from dsgegen.transition.verdicts import Verdicts

Outcome = tuple[Attempt, Worst | None]


class Transition:
    """`plain` asks for Newton's method on the whole stacked system, with no use of structure."""

    def __init__(self, system: System, problem: SteadyProblem, plain: bool) -> None:
        self._as_written = system
        self._problem = problem
        self._plain = plain
        self._linear: Linearised | None = None
        """That of the last solve, which serves again if the next has the same end."""

    def solve(self, experiment: Experiment, initial: SteadyState, guess: Floats | None) -> Path:
        """`guess` has the variables by periods. `initial` leads to the final steady state."""
        self._system = self._as_written
        self._initial = self._latest = initial
        self._cuts = 0 if self._plain else 2
        self._effort = Effort()
        self._doubts: tuple[str, ...] = ()
        self._verdicts = Verdicts(self._system, self._problem, initial, experiment)
        chains = None if self._plain else aliases(self._system)
        if chains is not None and (history := chains.history(experiment.history)) is not None:
            self._system, experiment = chains.system, replace(experiment, history=history)
        attempt, failure = self._from_guess(experiment, guess) or self._attempt(experiment, None)
        if failure is not None:
            attempt = self._by_continuation(experiment, failure)
        if (late := self._late(attempt, experiment)) is not None and experiment.end is None:
            attempt = self._towards_nearest_steady_state(attempt, experiment)
            late = self._late(attempt, experiment)
        worst = attempt.verify()
        if not worst.misfit <= TOLERANCE:
            raise self._verdicts.no_transition(worst, None)
        values = attempt.ending(experiment.periods).path[attempt.staging.series_rows]
        final = attempt.linear.final
        self._linear = attempt.linear
        point = final.point.copy()
        point[: self._system.size] = np.nan
        if late is None or late.horizon is not None:
            point[self._resting] = final.point[self._resting]
        if experiment.end is not None:
            ends = point[: self._system.size]
            ends[~np.isclose(values[: len(ends), -1], ends, 1e-3, 1e-6) | self._is_adrift] = np.nan
        if attempt.linear.unstable and experiment.terminal == "steady" and not self._doubts:
            self._doubts = self._verdicts.on_unstable_end(final)
        has_leads = self._verdicts.has_leads
        return Path(
            values=values,
            residual=worst.misfit,
            iterations=self._effort.steps,
            method="; ".join(self._effort.methods),
            terminal="none" if not has_leads else "steady" if attempt.fixed_end else "saddle",
            final=replace(final, point=point),
            warnings=self._doubts
            + self._verdicts.on_path(values, attempt.fixed_end, self._resting),
            unsettled=self._verdicts.on_horizon(late, final, attempt.fixed_end) if late else None,
            sufficient=late.horizon if late else None,
        )

    def _from_guess(self, experiment: Experiment, guess: Floats | None) -> Outcome | None:
        """None unless it succeeds: a guess may mislead where the default start would not."""
        if guess is not None:
            with suppress(SolveError):
                attempt, failure = self._attempt(experiment, guess)
                return (attempt, None) if failure is None else None
        return None

    def _late(self, attempt: Attempt, experiment: Experiment) -> Unsettled | None:
        checked = self._resting
        if experiment.end is not None:  # it says nothing of where the others end
            checked = np.intersect1d(checked, essential_variables(self._system))
            doubt = self._verdicts.on_given_end(attempt.linear.final, checked)
            self._doubts, self._is_adrift = self._doubts + doubt, bool(doubt)
            if doubt:
                return None
        rows = attempt.staging.series_rows[checked]
        return unsettled(attempt.ending(experiment.periods), rows, experiment.elapsed)

    def _attempt(self, experiment: Experiment, guess: Floats | None) -> Outcome:
        """`guess` has a row for each variable, in the model's order."""
        size, final = self._system.size, self._initial
        self._resting = np.arange(size)
        """The variables that have a final steady state."""
        target = np.concatenate(
            (final.point[:size], experiment.final_exogenous, experiment.parameters)
        )
        end = np.full(size, np.nan) if experiment.end is None else experiment.end
        if np.isfinite(end).all():
            final = SteadyState(target, self._resting[:0], self._resting[:0])
        elif not np.array_equal(target, final.point):
            final = self._steady_at(final, target)
        if experiment.end is not None:
            levels = np.where(np.isnan(end), final.point[:size], end)
            final = replace(final, point=np.concatenate((levels, target[size:])))
        elif experiment.terminal == "steady" and self._verdicts.has_leads and len(final.unit_roots):
            # Only a path that is free to end anywhere can tell where the unit roots end.
            with suppress(SolveError):
                free, failure = self._run(replace(experiment, terminal="auto"), final, guess)
                final = free.linear.final if failure is None else final
        return self._run(experiment, final, guess)

    def _run(self, experiment: Experiment, final: SteadyState, guess: Floats | None) -> Outcome:
        self._latest, tried = final, None
        # A later block's unstable root can be what pins down an earlier one, and an earlier block
        # may be too persistent to follow to its end. Stages that are merged mend both.
        for cuts in range(self._cuts, -1, -1):
            stages = staging(self._system, cuts)
            if len(stages.stages) != tried:
                tried, linear = len(stages.stages), self._linearised(stages, final)
                ordered = None if guess is None else guess[stages.series_slots[: self._system.size]]
                with suppress(NoStablePathError):
                    outcome = climb(linear, experiment, ordered, self._steady_at, self._effort)
                    self._cuts = cuts
                    return outcome
        error, is_singular = self._verdicts.no_stable_path(self._latest)
        if is_singular and experiment.terminal == "auto":
            attempt, failure = self._run(replace(experiment, terminal="steady"), final, guess)
            if failure is None:
                return attempt, None
        raise error

    def _linearised(self, stages: Staging, final: SteadyState) -> Linearised:
        known = self._linear
        if known and known.staging is stages and np.array_equal(known.final.point, final.point):
            return known
        return Linearised(self._system, stages, final, self._plain)

    def _steady_at(self, known: SteadyState, target: Floats) -> SteadyState:
        """Variables that nothing looks forward to, such as a price level, may do without one."""
        system = self._as_written
        try:
            self._latest = final_steady_state(system, self._problem, known, target, self._resting)
        except SolveError:
            essential = essential_variables(system)
            if len(essential) == len(self._resting):
                raise
            self._resting = essential
            return self._steady_at(known, target)
        return self._latest

    def _towards_nearest_steady_state(self, attempt: Attempt, experiment: Experiment) -> Attempt:
        """A path that has not settled where it was aimed may have settled somewhere else."""
        size, final = self._system.size, attempt.linear.final
        path = attempt.x[attempt.staging.series_rows[:size], : experiment.periods]
        states = attempt.system.blocks.incidence.variables[
            attempt.system.blocks.incidence.shifts < 0
        ]
        scale = np.maximum(np.abs(final.point[states]), 1e-2)

        def distance(point: Floats) -> float:
            return float(np.abs((point[states] - path[states, -1]) / scale).max(initial=0.0))

        start = np.concatenate((path[:, -1], final.point[size:]))
        start[final.tied] = final.point[final.tied]
        # Only a path that is all but still, far from its aim, is worth a search.
        if distance(path[:, len(path[0]) * 3 // 4]) < 0.1 * distance(final.point):
            with suppress(SolveError):
                other = final_steady_state(
                    self._as_written, self._problem, final, start, self._resting, False
                )
                if distance(other.point) < 0.1 * distance(final.point):
                    again, failure = self._run(experiment, other, path)
                    return again if failure is None else attempt
        return attempt

    def _by_continuation(self, experiment: Experiment, failure: Worst) -> Attempt:
        size = self._system.size
        solved: list[Attempt] = []
        self._effort.is_hasty = True
        self._effort.methods["continuation in the size of the change"] = None

        def solve_at(share: float, guess: Floats) -> Floats | None:
            nonlocal failure
            self._effort.progress.update("trying %.1f%% of the change", 100 * share)
            try:
                attempt, worst = self._attempt(experiment.scaled(share, self._initial.point), guess)
            except SolveError:
                return None
            if worst is not None:
                failure = failure if np.isinf(failure.misfit) or self._effort.is_bold else worst
                return None
            solved[:] = [attempt]
            return attempt.x[attempt.staging.series_rows[:size], : experiment.periods]

        start = np.repeat(self._initial.point[:size, None], experiment.periods, axis=1)
        reached, turn = grow(solve_at, start, self._effort)
        if reached < 1:
            raise self._verdicts.no_transition(failure, turn or reached)
        if turn is not None:
            self._doubts = (self._verdicts.on_leap(turn),)
        return solved[0]
