"""Finds a perfect-foresight transition, or says why there is none."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from dsgegen.contract.balancing import balanced, untangled
from dsgegen.contract.system import TOLERANCE, System
from dsgegen.contract.units import Units
from dsgegen.contract.workspace import PointWorkspace
from dsgegen.firstorder.saddle import NoStablePathError
from dsgegen.steady.problem import SteadyProblem, SteadyState
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import SolveError
from dsgegen.transition.aliases import aliases
from dsgegen.transition.attempt import Attempt, Worst
from dsgegen.transition.effort import Effort
from dsgegen.transition.experiment import Experiment, Path
from dsgegen.transition.growing import grow
from dsgegen.transition.horizons import confirmed, solve_on_growing_horizons
from dsgegen.transition.lengthening import lengthen
from dsgegen.transition.stages import FINEST, Staging, staging
from dsgegen.transition.terminal.final import FinalSteadyState
from dsgegen.transition.terminal.linearised import Linearised
from dsgegen.transition.terminal.settling import Unsettled, unsettled
from dsgegen.transition.verdicts import UnstableEndError, Verdicts

Outcome = tuple[Attempt, Worst | None]
_SMALLEST_WITH_SINGULAR_END = 0.2
"""Such an end usually contradicts the path however small the change is, until rounding hides it."""


class Transition:
    """`plain` asks for Newton's method on the whole stacked system, with no use of structure."""

    def __init__(self, system: System, problem: SteadyProblem, plain: bool) -> None:
        self._as_written = untangled(system)
        self._problem = problem
        self._plain = plain
        self._linear: Linearised | None = None
        """That of the last solve, which serves again if the next has the same end."""

    def solve(self, experiment: Experiment, initial: SteadyState, guess: Floats | None) -> Path:
        """`guess` has the variables by periods. `initial` leads to the final steady state."""
        self._system, self._initial = balanced(self._as_written).system, initial
        self._final = FinalSteadyState(self._as_written, self._problem, initial)
        self._cuts = 0 if self._plain else FINEST
        self._effort = Effort()
        self._doubts: tuple[str, ...] = ()
        experiment = replace(experiment, positive=self._problem.positive)
        self._whole = experiment
        self._verdicts = Verdicts(self._as_written, self._problem, initial, experiment)
        chains = None if self._plain else aliases(self._system)
        if chains is not None and (history := chains.history(experiment.history)) is not None:
            self._system, experiment = chains.system, replace(experiment, history=history)
        attempt, failure = self._from_guess(experiment, guess) or self._from_scratch(experiment)
        if failure is not None:
            smallest = _SMALLEST_WITH_SINGULAR_END * attempt.linear.has_singular_end
            attempt = self._by_continuation(experiment, failure, smallest)
        elif self._changes_sign(attempt, experiment):
            attempt = self._keeping_signs(attempt, experiment)
        late = self._late(attempt, experiment)
        if late and (nearer := self._towards_nearest_steady_state(attempt, experiment)):
            then = self._late(nearer, experiment)
            if not (then and len(then.runaways)):  # a path may linger at an unstable one
                attempt, late = nearer, then
        resting = self._final.resting
        late = late and self._without_runaways(attempt, experiment, late)
        if late and late.is_far and late.horizon is not None:
            late = confirmed(late, attempt, self._final.resting, self._final.moved)
        worst = attempt.verify(experiment.periods)
        if not worst.misfit <= TOLERANCE:
            raise self._verdicts.no_transition(worst, None)
        self._linear = attempt.linear
        return self._path(attempt, experiment, worst.misfit, late, resting)

    def _path(
        self,
        attempt: Attempt,
        experiment: Experiment,
        residual: float,
        late: Unsettled | None,
        aimed: Ints,
    ) -> Path:
        """`aimed` has the variables for which there is a final steady state, reached or not."""
        values = attempt.ending(experiment.periods).path[attempt.staging.series_rows]
        final, resting, verdicts = attempt.linear.final, self._final.resting, self._verdicts
        point = final.point.copy()
        point[: self._system.size] = np.nan
        if late is None or late.horizon is not None:
            point[resting] = final.point[resting]
        if experiment.end is not None:
            ends = point[: self._system.size]
            slack = 1e-6 * verdicts.natural[: len(ends)]
            ends[~np.isclose(values[: len(ends), -1], ends, 1e-3, slack) | self._is_adrift] = np.nan
        if attempt.linear.unstable and experiment.terminal == "steady" and not self._doubts:
            self._doubts = verdicts.on_unstable_end(final, [*attempt.linear.unstable.values()])
        if attempt.feels_end:
            self._doubts += (verdicts.on_felt_end(attempt.experiment.periods),)
        inexact = () if final.doubts == self._initial.doubts else final.doubts
        terminal = "steady" if attempt.fixed_end else "saddle"
        return Path(
            values=values,
            residual=residual,
            iterations=self._effort.steps,
            method="; ".join(self._effort.methods),
            terminal=terminal if verdicts.has_leads else "none",
            final=replace(final, point=point),
            warnings=self._doubts + inexact + verdicts.on_path(values, attempt.fixed_end, aimed),
            unsettled=verdicts.on_horizon(late, final, attempt.fixed_end) if late else None,
            sufficient=late.horizon if late else None,
        )

    def _from_guess(self, experiment: Experiment, guess: Floats | None) -> Outcome | None:
        """None unless it succeeds: a guess may mislead where the default start would not."""
        if guess is not None:
            with suppress(SolveError):
                attempt, failure = self._attempt(experiment, guess)
                return (attempt, None) if failure is None else None
        return None

    def _from_scratch(self, experiment: Experiment, guess: Floats | None = None) -> Outcome:
        """On a line of steady states, the path may leave an unstable stretch for a stable one."""
        try:
            attempt, failure = self._attempt(experiment, guess)
        except UnstableEndError:
            final = self._final.latest
            if len(final.unit_roots) and (path := self._lengthened(experiment, final)) is not None:
                with suppress(SolveError):
                    target = final.point.copy()
                    target[final.unit_roots] = path[final.unit_roots, -1]
                    return self._run(experiment, self._final.moved(final, target), path)
            raise
        if failure is not None and attempt.linear.unstable:
            final = attempt.linear.final
            if (path := self._lengthened(experiment, final)) is not None:
                return self._run(experiment, final, path)
        return attempt, failure

    def _lengthened(self, experiment: Experiment, final: SteadyState) -> Floats | None:
        def solve_on(guess: Floats) -> Floats | None:
            short = replace(experiment, periods=guess.shape[1], terminal="steady")
            attempt, failure = self._run(short, final, guess)
            return self._variables(attempt, short) if failure is None else None

        path = lengthen(solve_on, experiment.history[: self._system.size, -1], experiment.periods)
        if path is not None:
            self._effort.methods["ever longer horizons"] = None
            self._effort.in_continuation = True  # a draft on a shorter horizon would lose it again
        return path

    def _late(self, attempt: Attempt, experiment: Experiment) -> Unsettled | None:
        checked = self._final.resting
        if experiment.end is not None:  # it says nothing of where the others end
            checked = np.intersect1d(checked, self._system.essential)
            doubt = self._verdicts.on_given_end(attempt.linear.final, checked, attempt.linear.units)
            self._doubts, self._is_adrift = self._doubts + doubt, bool(doubt)
            if doubt:
                return None
        rows = attempt.staging.series_rows[checked]
        return unsettled(attempt.ending(experiment.periods), rows, experiment.elapsed)

    def _without_runaways(
        self, attempt: Attempt, experiment: Experiment, late: Unsettled
    ) -> Unsettled | None:
        """A level may grow for ever if nothing looks forward to it. The rest should settle."""
        is_free = experiment.terminal != "saddle" and experiment.end is None
        if (
            not (is_free and len(late.runaways))
            or np.isin(late.runaways, self._system.essential).any()
        ):
            return late
        self._doubts += (self._verdicts.on_runaways(late.runaways, attempt.linear.final),)
        self._final.give_up(late.runaways)
        return self._late(attempt, experiment)

    def _attempt(self, experiment: Experiment, guess: Floats | None) -> Outcome:
        """`guess` has a row for each variable, in the model's order."""
        final = self._final.of(experiment)
        is_fixed = experiment.terminal == "steady" and experiment.end is None
        if is_fixed and self._verdicts.has_leads and len(final.unit_roots):
            # Only a path that is free to end anywhere can tell where the unit roots end.
            with suppress(SolveError):
                free, failure = self._from_scratch(replace(experiment, terminal="auto"), guess)
                if failure is None:
                    final, guess = free.linear.final, self._variables(free, experiment)
        return self._run(experiment, final, guess)

    def _run(self, experiment: Experiment, final: SteadyState, guess: Floats | None) -> Outcome:
        self._final.latest, tried, cause = final, None, NoStablePathError()
        units = Units(PointWorkspace(self._as_written), final.point, self._whole.moves(final.point))
        units.require_resolution()
        self._verdicts.natural = units.natural
        # A later block's unstable root can be what pins down an earlier one, and an earlier block
        # may be too persistent to follow to its end. Stages that are merged mend both.
        for cuts in range(self._cuts, -1, -1):
            stages = staging(self._system, cuts)
            if len(stages.stages) == tried:
                continue
            tried, linear = len(stages.stages), self._linearised(stages, final, units)
            ordered = None if guess is None else guess[stages.series_slots[: self._system.size]]
            try:
                outcome = solve_on_growing_horizons(
                    linear, experiment, ordered, self._final.moved, self._effort
                )
            except NoStablePathError as unstable:
                cause = unstable
                continue
            self._cuts = cuts
            return outcome
        error, is_singular = self._verdicts.no_stable_path(self._final.latest, cause)
        if is_singular and experiment.terminal == "auto":
            attempt, failure = self._run(replace(experiment, terminal="steady"), final, guess)
            if failure is None:
                return attempt, None
        raise error

    def _linearised(self, stages: Staging, final: SteadyState, units: Units) -> Linearised:
        known = self._linear
        if known is None or known.staging is not stages:
            return Linearised(self._system, stages, final, units, self._plain)
        is_same = np.array_equal(known.final.point, final.point)
        return known.moved(known.final if is_same else final, units)

    def _variables(self, attempt: Attempt, experiment: Experiment) -> Floats:
        return attempt.x[attempt.staging.series_rows[: self._system.size], : experiment.periods]

    def _changes_sign(self, attempt: Attempt, experiment: Experiment) -> bool:
        lowest = attempt.x.min(axis=1)[attempt.staging.series_rows[: self._system.size]]
        return bool(len(self._verdicts.turned_negative(lowest)))

    def _keeping_signs(self, attempt: Attempt, experiment: Experiment) -> Attempt:
        """A root with negative consumption is seldom the one that grows out of the steady state."""
        before = self._doubts, self._final.resting, dict(self._effort.methods)
        with suppress(SolveError):
            grown = self._by_continuation(experiment, attempt.verify(experiment.periods))
            if not self._changes_sign(grown, experiment):
                return grown
        self._doubts, self._final.resting, self._effort.methods = before
        return attempt

    def _towards_nearest_steady_state(
        self, attempt: Attempt, experiment: Experiment
    ) -> Attempt | None:
        """A path that has not settled where it was aimed may have settled somewhere else."""
        if experiment.end is not None:
            return None
        path, states = self._variables(attempt, experiment), self._system.blocks.incidence.lagged
        quiet = path[:, min(experiment.quiet_from, experiment.periods * 3 // 4) :]
        final, natural = attempt.linear.final, attempt.linear.units.natural
        if (other := self._final.other_than(final, quiet, states, natural)) is not None:
            with suppress(SolveError):
                again, failure = self._run(experiment, other, path)
                return again if failure is None else None
        return None

    def _by_continuation(
        self, experiment: Experiment, failure: Worst, smallest: float = 0
    ) -> Attempt:
        """`smallest` is the least share of the change that is worth trying."""
        solved: list[Attempt] = []
        origin = self._initial.point
        if experiment.end is not None and not self._verdicts.is_steady(origin):
            origin = self._final.of(experiment).point  # a start that was given outright is none
        self._effort.in_continuation = True
        self._effort.methods["continuation in the size of the change"] = None

        def solve_at(share: float, guess: Floats) -> Floats | None:
            nonlocal failure, smallest
            if share < smallest:
                return None
            self._effort.progress.update("trying %.1f%% of the change", 100 * share)
            try:
                attempt, worst = self._attempt(experiment.scaled(share, origin), guess)
            except SolveError:
                return None
            if worst is not None:
                if self._effort.was_singular and not solved:
                    smallest = 1  # every share would start from this same steady state
                failure = failure if np.isinf(failure.misfit) or self._effort.undamped else worst
                return None
            solved[:] = [attempt]
            return self._variables(attempt, experiment)

        start = np.repeat(origin[: self._system.size, None], experiment.periods, 1)
        reached, turn = grow(solve_at, start, self._effort)
        if reached < 1:
            raise self._verdicts.no_transition(
                failure, turn or reached or (None if smallest else 0)
            )
        if turn is not None:
            self._doubts = (self._verdicts.on_leap(turn),)
        return solved[0]
