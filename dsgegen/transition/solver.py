"""Finds a perfect-foresight transition, or says why there is none."""

from dataclasses import replace

import numpy as np

from dsgegen.contract.system import TOLERANCE, System
from dsgegen.firstorder.saddle import NoStablePathError
from dsgegen.firstorder.stability import Stability, stability
from dsgegen.numerics.continuation import continuation
from dsgegen.steady.diagnosis import UNDEFINED
from dsgegen.steady.problem import SteadyProblem, SteadyState
from dsgegen.steady.solver import final_steady_state
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import SolveError
from dsgegen.support.progress import Progress
from dsgegen.transition.attempt import Attempt, Worst
from dsgegen.transition.experiment import Experiment, Path
from dsgegen.transition.horizon import unsettled
from dsgegen.transition.stages import staging

_FIXED_END_HINT = "To solve with the last period fixed regardless, set 'terminal: steady'."


class Transition:
    """`plain` asks for Newton's method on the whole stacked system, with no use of structure."""

    def __init__(
        self, system: System, problem: SteadyProblem, initial: SteadyState, plain: bool = False
    ) -> None:
        self._system = system
        self._problem = problem
        self._initial = initial
        self._plain = plain
        self._cuts = 0 if plain else 2
        self._iterations = 0
        self._methods: dict[str, None] = {}
        self._lost_final: SolveError | None = None
        layout = system.layout
        self._has_leads = bool((system.blocks.incidence.shifts > 0).any())
        uses_steady = (layout.entry_slots >= layout.slots.steady.start).any()
        self._needs_final = self._has_leads or bool(uses_steady)

    def solve(self, experiment: Experiment) -> Path:
        attempt, failure = self._attempt(experiment, None)
        if failure is not None:
            attempt = self._by_continuation(experiment, failure)
        worst = attempt.verify()
        if not worst.misfit <= TOLERANCE:
            raise self._no_transition(worst, None)
        warnings = self._warnings(attempt)
        lag = attempt.workspace.lag
        values = attempt.workspace.series[
            attempt.staging.series_rows, lag - 1 : lag + experiment.periods
        ]
        if not np.isfinite(values).all():
            slot, period = np.argwhere(~np.isfinite(values))[0]
            name = self._system.layout.labels[slot]
            raise SolveError(f"No transition was found: {name} overflows in period {period}.")
        terminal = "none" if not self._has_leads else "steady" if attempt.fixed_end else "saddle"
        final = None if self._lost_final else attempt.final
        method = ", then ".join(self._methods)
        return Path(values, worst.misfit, self._iterations, method, terminal, final, warnings)

    def _attempt(
        self, experiment: Experiment, guess: Floats | None
    ) -> tuple[Attempt, Worst | None]:
        """`guess` has a row for each variable, in the model's order."""
        self._lost_final = None
        start = self._initial.point
        target = np.concatenate(
            (start[: self._system.size], experiment.final_exogenous, experiment.parameters)
        )
        final = (
            self._initial
            if np.array_equal(target, start)
            else self._steady_at(self._initial, target)
        )
        if experiment.terminal == "steady" and self._has_leads and len(final.unit_roots):
            # Only a path that is free to end anywhere can tell where the unit roots end.
            free, failure = self._run(replace(experiment, terminal="auto"), final, guess)
            if failure is not None:
                return free, failure
            final = free.final
        return self._run(experiment, final, guess)

    def _run(
        self, experiment: Experiment, final: SteadyState, guess: Floats | None
    ) -> tuple[Attempt, Worst | None]:
        stages = staging(self._system, self._cuts)
        attempt = Attempt(self._system, stages, experiment, final, self._plain)
        ordered = None if guess is None else guess[stages.series_slots[: self._system.size]]
        try:
            failure = attempt.run(ordered, None if self._lost_final else self._steady_at)
        except NoStablePathError:
            # A later block's unstable root can be what pins down an earlier one.
            if self._cuts == 2 and len(stages.stages) > len(staging(self._system, 1).stages):
                self._cuts = 1
                return self._run(experiment, final, guess)
            verdict = self._stability(attempt)
            if not verdict.undetermined or experiment.terminal == "saddle":
                raise SolveError(f"{verdict.failure()}\n{_FIXED_END_HINT}") from None
            attempt, failure = self._run(replace(experiment, terminal="steady"), final, guess)
            if failure is not None:
                raise SolveError(verdict.failure()) from None
            attempt.experiment = experiment
        self._iterations += attempt.iterations
        self._methods |= attempt.methods
        return attempt, failure

    def _steady_at(self, known: SteadyState, target: Floats) -> SteadyState:
        try:
            return final_steady_state(self._system, self._problem, known, target)
        except SolveError as error:
            if self._needs_final:
                raise
            self._lost_final = error  # a model that only looks back can do without
            return known

    def _by_continuation(self, experiment: Experiment, failure: Worst) -> Attempt:
        size, progress = self._system.size, Progress("Transition")
        solved: list[Attempt] = []
        self._methods["continuation in the size of the change"] = None

        def solve_at(share: float, guess: Floats) -> Floats | None:
            nonlocal failure
            progress.update("trying %.1f%% of the change", 100 * share)
            try:
                attempt, worst = self._attempt(experiment.scaled(share, self._initial.point), guess)
            except SolveError:
                return None
            if worst is not None:
                failure = failure if np.isinf(failure.misfit) else worst
                return None
            solved[:] = [attempt]
            return attempt.x[attempt.staging.series_rows[:size]]

        start = np.repeat(self._initial.point[:size, None], experiment.periods, axis=1)
        _, reached = continuation(solve_at, start, shortest=0.004, most_steps=60)
        if reached < 1:
            raise self._no_transition(failure, reached)
        return solved[0]

    def _no_transition(self, worst: Worst, reached: float | None) -> SolveError:
        lines = [
            f"No transition was found. The worst equation, in period {worst.period}, has a"
            f" residual of {worst.residual:.3e}:",
            f"  {self._system.layout.describe(worst.equation)}",
        ]
        if not np.isfinite(worst.residual):
            lines.append(f"That comes from {UNDEFINED}.")
        if reached is not None:
            lines.append(f"Scaled down, the scenario solves up to {reached:.1%} of its size.")
        return SolveError("\n".join(lines))

    def _stability(self, attempt: Attempt) -> Stability:
        return stability(self._system, attempt.linear.point, attempt.linear.entries)

    def _warnings(self, attempt: Attempt) -> tuple[str, ...]:
        if self._lost_final is not None:
            return ("The path holds in every period, but leads to no steady state that was found.",)
        warnings = []
        experiment = attempt.experiment
        if attempt.fixed_end and experiment.terminal != "steady" and self._has_leads:
            problem = "The model has no first-order solution at its final steady state"
            if experiment.terminal == "saddle":
                raise SolveError(f"{problem}.\n{_FIXED_END_HINT}")
            warnings.append(f"{problem}, so the last period is fixed at that steady state.")
        if (late := unsettled(attempt)) is None:
            return tuple(warnings)
        advice = f"A horizon of {late.horizon} periods would do."
        if late.horizon is None:
            advice = "It does not look as if it ever will."
            if (
                np.isfinite(attempt.linear.entries).all()
                and (verdict := self._stability(attempt)).explodes
            ):
                advice = verdict.failure()
                if experiment.terminal == "saddle" or (self._has_leads and not attempt.fixed_end):
                    raise SolveError(f"{advice}\n{_FIXED_END_HINT}")
        warnings.append(
            f"The path has not settled by period {experiment.periods}:"
            f" {self._system.layout.variables[late.variable]} is {late.value:.6g}, and its final"
            f" steady state is {late.level:.6g}. {advice}"
        )
        return tuple(warnings)
