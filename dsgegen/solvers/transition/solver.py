"""Finds a perfect-foresight transition, or says why there is none."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from dsgegen.runtime.balancing import balanced, untangled
from dsgegen.runtime.system import TOLERANCE, System
from dsgegen.runtime.units import Units
from dsgegen.runtime.workspace import PointWorkspace
from dsgegen.solvers.perturbation.saddle import NoStablePathError
from dsgegen.solvers.steady.problem import SteadyProblem, SteadyState
from dsgegen.solvers.transition.continuation import grow
from dsgegen.solvers.transition.diagnostics import TransitionDiagnostics, UnstableEndError
from dsgegen.solvers.transition.horizon_solver import HorizonSolver, LargestResidual
from dsgegen.solvers.transition.horizons import confirmed, solve_on_growing_horizons
from dsgegen.solvers.transition.lag_chains import lag_chains
from dsgegen.solvers.transition.lengthening import lengthen
from dsgegen.solvers.transition.problem import TransitionPath, TransitionProblem
from dsgegen.solvers.transition.stages import FINEST, Staging, staging
from dsgegen.solvers.transition.state import SolverState
from dsgegen.solvers.transition.terminal.final import FinalSteadyState
from dsgegen.solvers.transition.terminal.linearisation import Linearisation
from dsgegen.solvers.transition.terminal.settling import Unsettled, unsettled
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import SolveError

Outcome = tuple[HorizonSolver, LargestResidual | None]
_SMALLEST_WITH_SINGULAR_END = 0.2
"""Such an end usually contradicts the path however small the change is, until rounding hides it."""


class TransitionSolver:
    """`plain` asks for Newton's method on the whole stacked system, with no use of structure."""

    def __init__(self, system: System, steady_problem: SteadyProblem, plain: bool) -> None:
        self._as_written = untangled(system)
        self._steady_problem = steady_problem
        self._plain = plain
        self._linear: Linearisation | None = None
        """That of the last solve, which serves again if the next has the same end."""

    def solve(
        self, problem: TransitionProblem, initial: SteadyState, guess: Floats | None
    ) -> TransitionPath:
        """`guess` has the variables by periods. `initial` leads to the final steady state."""
        self._system, self._initial = balanced(self._as_written).system, initial
        self._final = FinalSteadyState(self._as_written, self._steady_problem, initial)
        self._cuts = 0 if self._plain else FINEST
        self._state = SolverState()
        self._doubts: tuple[str, ...] = ()
        problem = replace(problem, positive=self._steady_problem.positive)
        self._whole = problem
        self._verdicts = TransitionDiagnostics(
            self._as_written, self._steady_problem, initial, problem
        )
        chains = None if self._plain else lag_chains(self._system)
        if chains is not None and (history := chains.history(problem.history)) is not None:
            self._system, problem = chains.system, replace(problem, history=history)
        attempt, failure = self._from_guess(problem, guess) or self._from_scratch(problem)
        if failure is not None:
            smallest = _SMALLEST_WITH_SINGULAR_END * attempt.linear.has_singular_end
            attempt = self._by_continuation(problem, failure, smallest)
        elif self._changes_sign(attempt, problem):
            attempt = self._keeping_signs(attempt, problem)
        late = self._late(attempt, problem)
        if late and (nearer := self._towards_nearest_steady_state(attempt, problem)):
            then = self._late(nearer, problem)
            if not (then and len(then.runaways)):  # a path may linger at an unstable one
                attempt, late = nearer, then
        resting = self._final.resting
        late = late and self._without_runaways(attempt, problem, late)
        if late and late.is_far and late.horizon is not None:
            late = confirmed(late, attempt, self._final.resting, self._final.moved)
        worst = attempt.verify(problem.periods)
        if not worst.misfit <= TOLERANCE:
            raise self._verdicts.no_transition(worst, None)
        self._linear = attempt.linear
        return self._path(attempt, problem, worst.misfit, late, resting)

    def _path(
        self,
        attempt: HorizonSolver,
        problem: TransitionProblem,
        residual: float,
        late: Unsettled | None,
        aimed: Ints,
    ) -> TransitionPath:
        """`aimed` has the variables for which there is a final steady state, reached or not."""
        values = attempt.ending(problem.periods).path[attempt.staging.series_rows]
        final, resting, verdicts = attempt.linear.final, self._final.resting, self._verdicts
        point = final.point.copy()
        point[: self._system.size] = np.nan
        if late is None or late.horizon is not None:
            point[resting] = final.point[resting]
        if problem.end is not None:
            ends = point[: self._system.size]
            slack = 1e-6 * verdicts.natural[: len(ends)]
            ends[~np.isclose(values[: len(ends), -1], ends, 1e-3, slack) | self._is_adrift] = np.nan
        if attempt.linear.unstable and problem.terminal == "steady" and not self._doubts:
            self._doubts = verdicts.on_unstable_end(final, [*attempt.linear.unstable.values()])
        if attempt.feels_end:
            self._doubts += (verdicts.on_felt_end(attempt.problem.periods),)
        inexact = () if final.doubts == self._initial.doubts else final.doubts
        terminal = "steady" if attempt.fixed_end else "saddle"
        return TransitionPath(
            values=values,
            residual=residual,
            iterations=self._state.steps,
            method="; ".join(self._state.methods),
            terminal=terminal if verdicts.has_leads else "none",
            final=replace(final, point=point),
            warnings=self._doubts + inexact + verdicts.on_path(values, attempt.fixed_end, aimed),
            unsettled=verdicts.on_horizon(late, final, attempt.fixed_end) if late else None,
            sufficient=late.horizon if late else None,
        )

    def _from_guess(self, problem: TransitionProblem, guess: Floats | None) -> Outcome | None:
        """None unless it succeeds: a guess may mislead where the default start would not."""
        if guess is not None:
            with suppress(SolveError):
                attempt, failure = self._attempt(problem, guess)
                return (attempt, None) if failure is None else None
        return None

    def _from_scratch(self, problem: TransitionProblem, guess: Floats | None = None) -> Outcome:
        """On a line of steady states, the path may leave an unstable stretch for a stable one."""
        try:
            attempt, failure = self._attempt(problem, guess)
        except UnstableEndError:
            final = self._final.latest
            if len(final.unit_roots) and (path := self._lengthened(problem, final)) is not None:
                with suppress(SolveError):
                    target = final.point.copy()
                    target[final.unit_roots] = path[final.unit_roots, -1]
                    return self._run(problem, self._final.moved(final, target), path)
            raise
        if failure is not None and attempt.linear.unstable:
            final = attempt.linear.final
            if (path := self._lengthened(problem, final)) is not None:
                return self._run(problem, final, path)
        return attempt, failure

    def _lengthened(self, problem: TransitionProblem, final: SteadyState) -> Floats | None:
        def solve_on(guess: Floats) -> Floats | None:
            short = replace(problem, periods=guess.shape[1], terminal="steady")
            attempt, failure = self._run(short, final, guess)
            return self._variables(attempt, short) if failure is None else None

        path = lengthen(solve_on, problem.history[: self._system.size, -1], problem.periods)
        if path is not None:
            self._state.methods["ever longer horizons"] = None
            self._state.in_continuation = True  # a draft on a shorter horizon would lose it again
        return path

    def _late(self, attempt: HorizonSolver, problem: TransitionProblem) -> Unsettled | None:
        checked = self._final.resting
        if problem.end is not None:  # it says nothing of where the others end
            checked = np.intersect1d(checked, self._system.essential)
            doubt = self._verdicts.on_given_end(attempt.linear.final, checked, attempt.linear.units)
            self._doubts, self._is_adrift = self._doubts + doubt, bool(doubt)
            if doubt:
                return None
        rows = attempt.staging.series_rows[checked]
        return unsettled(attempt.ending(problem.periods), rows, problem.elapsed)

    def _without_runaways(
        self, attempt: HorizonSolver, problem: TransitionProblem, late: Unsettled
    ) -> Unsettled | None:
        """A level may grow for ever if nothing looks forward to it. The rest should settle."""
        is_free = problem.terminal != "saddle" and problem.end is None
        if (
            not (is_free and len(late.runaways))
            or np.isin(late.runaways, self._system.essential).any()
        ):
            return late
        self._doubts += (self._verdicts.on_runaways(late.runaways, attempt.linear.final),)
        self._final.give_up(late.runaways)
        return self._late(attempt, problem)

    def _attempt(self, problem: TransitionProblem, guess: Floats | None) -> Outcome:
        """`guess` has a row for each variable, in the model's order."""
        final = self._final.of(problem)
        is_fixed = problem.terminal == "steady" and problem.end is None
        if is_fixed and self._verdicts.has_leads and len(final.unit_roots):
            # Only a path that is free to end anywhere can tell where the unit roots end.
            with suppress(SolveError):
                free, failure = self._from_scratch(replace(problem, terminal="auto"), guess)
                if failure is None:
                    final, guess = free.linear.final, self._variables(free, problem)
        return self._run(problem, final, guess)

    def _run(self, problem: TransitionProblem, final: SteadyState, guess: Floats | None) -> Outcome:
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
                    linear, problem, ordered, self._final.moved, self._state
                )
            except NoStablePathError as unstable:
                cause = unstable
                continue
            self._cuts = cuts
            return outcome
        error, is_singular = self._verdicts.no_stable_path(self._final.latest, cause)
        if is_singular and problem.terminal == "auto":
            attempt, failure = self._run(replace(problem, terminal="steady"), final, guess)
            if failure is None:
                return attempt, None
        raise error

    def _linearised(self, stages: Staging, final: SteadyState, units: Units) -> Linearisation:
        known = self._linear
        if known is None or known.staging is not stages:
            return Linearisation(self._system, stages, final, units, self._plain)
        is_same = np.array_equal(known.final.point, final.point)
        return known.moved(known.final if is_same else final, units)

    def _variables(self, attempt: HorizonSolver, problem: TransitionProblem) -> Floats:
        return attempt.x[attempt.staging.series_rows[: self._system.size], : problem.periods]

    def _changes_sign(self, attempt: HorizonSolver, problem: TransitionProblem) -> bool:
        lowest = attempt.x.min(axis=1)[attempt.staging.series_rows[: self._system.size]]
        return bool(len(self._verdicts.turned_negative(lowest)))

    def _keeping_signs(self, attempt: HorizonSolver, problem: TransitionProblem) -> HorizonSolver:
        """A root with negative consumption is seldom the one that grows out of the steady state."""
        before = self._doubts, self._final.resting, dict(self._state.methods)
        with suppress(SolveError):
            grown = self._by_continuation(problem, attempt.verify(problem.periods))
            if not self._changes_sign(grown, problem):
                return grown
        self._doubts, self._final.resting, self._state.methods = before
        return attempt

    def _towards_nearest_steady_state(
        self, attempt: HorizonSolver, problem: TransitionProblem
    ) -> HorizonSolver | None:
        """A path that has not settled where it was aimed may have settled somewhere else."""
        if problem.end is not None:
            return None
        path, states = self._variables(attempt, problem), self._system.blocks.incidence.lagged
        quiet = path[:, min(problem.quiet_from, problem.periods * 3 // 4) :]
        final, natural = attempt.linear.final, attempt.linear.units.natural
        if (other := self._final.other_than(final, quiet, states, natural)) is not None:
            with suppress(SolveError):
                again, failure = self._run(problem, other, path)
                return again if failure is None else None
        return None

    def _by_continuation(
        self, problem: TransitionProblem, failure: LargestResidual, smallest: float = 0
    ) -> HorizonSolver:
        """`smallest` is the least share of the change that is worth trying."""
        solved: list[HorizonSolver] = []
        origin = self._initial.point
        if problem.end is not None and not self._verdicts.is_steady(origin):
            origin = self._final.of(problem).point  # a start that was given outright is none
        self._state.in_continuation = True
        self._state.methods["continuation in the size of the change"] = None

        def solve_at(share: float, guess: Floats) -> Floats | None:
            nonlocal failure, smallest
            if share < smallest:
                return None
            self._state.progress.update("trying %.1f%% of the change", 100 * share)
            try:
                attempt, worst = self._attempt(problem.scaled(share, origin), guess)
            except SolveError:
                return None
            if worst is not None:
                if self._state.was_singular and not solved:
                    smallest = 1  # every share would start from this same steady state
                failure = failure if np.isinf(failure.misfit) or self._state.undamped else worst
                return None
            solved[:] = [attempt]
            return self._variables(attempt, problem)

        start = np.repeat(origin[: self._system.size, None], problem.periods, 1)
        reached, turn = grow(solve_at, start, self._state)
        if reached < 1:
            raise self._verdicts.no_transition(
                failure, turn or reached or (None if smallest else 0)
            )
        if turn is not None:
            self._doubts = (self._verdicts.on_leap(turn),)
        return solved[0]
