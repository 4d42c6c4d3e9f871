"""Finds a perfect-foresight transition, or says why there is none."""

from dataclasses import replace

import numpy as np

from dsgegen.contract.system import TOLERANCE, System
from dsgegen.firstorder.rule import finite_entries
from dsgegen.firstorder.saddle import NoStablePathError
from dsgegen.firstorder.stability import Stability, stability
from dsgegen.numerics.continuation import continuation
from dsgegen.steady.diagnosis import UNDEFINED
from dsgegen.steady.problem import SteadyProblem, SteadyState
from dsgegen.steady.solver import final_steady_state
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import SolveError
from dsgegen.transition.aliases import aliases
from dsgegen.transition.attempt import Attempt, Effort, Worst
from dsgegen.transition.ending import Ending
from dsgegen.transition.experiment import Experiment, Path
from dsgegen.transition.horizon import unsettled
from dsgegen.transition.ladder import climb
from dsgegen.transition.linearised import Linearised
from dsgegen.transition.stages import staging

_FIXED_END_HINT = "To solve with the last period fixed regardless, set 'terminal: steady'."


class Transition:
    """`plain` asks for Newton's method on the whole stacked system, with no use of structure."""

    def __init__(
        self, system: System, problem: SteadyProblem, initial: SteadyState, plain: bool = False
    ) -> None:
        self._static_system = self._system = system
        self._problem = problem
        self._initial = self._latest = initial
        self._plain = plain
        self._cuts = 0 if plain else 2
        self._effort = Effort()
        self._has_final = True
        self._has_leads = bool((system.blocks.incidence.shifts > 0).any())

    def solve(self, experiment: Experiment) -> Path:
        chains = None if self._plain else aliases(self._system)
        if chains is not None and (history := chains.history(experiment.history)) is not None:
            self._system, experiment = chains.system, replace(experiment, history=history)
        attempt, failure = self._attempt(experiment, None)
        if failure is not None:
            attempt = self._by_continuation(experiment, failure)
        worst = attempt.verify()
        if not worst.misfit <= TOLERANCE:
            raise self._no_transition(worst, None)
        ending = attempt.ending(experiment.periods)
        values = ending.path[attempt.staging.series_rows]
        if not np.isfinite(values).all():
            slot, period = np.argwhere(~np.isfinite(values))[0]
            name = self._system.layout.labels[slot]
            raise SolveError(f"No transition was found: {name} overflows in period {period}.")
        return Path(
            values=values,
            residual=worst.misfit,
            iterations=self._effort.steps,
            method="; ".join(self._effort.methods),
            terminal="none" if not self._has_leads else "steady" if attempt.fixed_end else "saddle",
            final=attempt.linear.final if self._has_final else None,
            warnings=self._warnings(experiment, attempt.fixed_end, ending),
        )

    def _attempt(
        self, experiment: Experiment, guess: Floats | None
    ) -> tuple[Attempt, Worst | None]:
        """`guess` has a row for each variable, in the model's order."""
        self._has_final, final, start = True, self._initial, self._initial.point
        target = np.concatenate(
            (start[: self._system.size], experiment.final_exogenous, experiment.parameters)
        )
        if not np.array_equal(target, start):
            final = self._steady_at(final, target) or final
        if experiment.terminal == "steady" and self._has_leads and len(final.unit_roots):
            # Only a path that is free to end anywhere can tell where the unit roots end.
            free, failure = self._run(replace(experiment, terminal="auto"), final, guess)
            if failure is not None:
                return free, failure
            final = free.linear.final
        return self._run(experiment, final, guess)

    def _run(
        self, experiment: Experiment, final: SteadyState, guess: Floats | None
    ) -> tuple[Attempt, Worst | None]:
        stages = staging(self._system, self._cuts)
        linear = Linearised(self._system, stages, final, self._plain)
        ordered = None if guess is None else guess[stages.series_slots[: self._system.size]]
        try:
            return climb(linear, experiment, ordered, self._steady_at, self._effort)
        except NoStablePathError:
            pass
        # A later block's unstable root can be what pins down an earlier one.
        if self._cuts == 2 and len(stages.stages) > len(staging(self._system, 1).stages):
            self._cuts = 1
            return self._run(experiment, final, guess)
        verdict = self._stability(self._latest)
        if not verdict.undetermined or experiment.terminal == "saddle":
            raise SolveError(f"{verdict.failure()}\n{_FIXED_END_HINT}")
        attempt, failure = self._run(replace(experiment, terminal="steady"), final, guess)
        if failure is not None:
            raise SolveError(verdict.failure())
        return attempt, None

    def _steady_at(self, known: SteadyState, target: Floats) -> SteadyState | None:
        try:
            if self._has_final:
                self._latest = final_steady_state(self._static_system, self._problem, known, target)
                return self._latest
        except SolveError:
            if self._has_leads or len(self._system.layout.steady_operands):
                raise
        self._has_final = False  # a model that only looks back can do without
        return None

    def _by_continuation(self, experiment: Experiment, failure: Worst) -> Attempt:
        size, solved = self._system.size, []
        self._effort.methods["continuation in the size of the change"] = None

        def solve_at(share: float, guess: Floats) -> Floats | None:
            nonlocal failure
            self._effort.progress.update("trying %.1f%% of the change", 100 * share)
            try:
                attempt, worst = self._attempt(experiment.scaled(share, self._initial.point), guess)
            except SolveError:
                return None
            if worst is not None:
                failure = failure if np.isinf(failure.misfit) else worst
                return None
            solved[:] = [attempt]
            return attempt.x[attempt.staging.series_rows[:size], : experiment.periods]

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

    def _stability(self, state: SteadyState) -> Stability:
        return stability(
            self._static_system, state.point, finite_entries(self._static_system, state.point)
        )

    def _warnings(self, experiment: Experiment, fixed_end: bool, ending: Ending) -> tuple[str, ...]:
        if not self._has_final:
            return ("The path holds in every period, but leads to no steady state that was found.",)
        warnings = []
        if fixed_end and experiment.terminal != "steady" and self._has_leads:
            problem = "The model has no first-order solution at its final steady state"
            if experiment.terminal == "saddle":
                raise SolveError(f"{problem}.\n{_FIXED_END_HINT}")
            warnings.append(f"{problem}, so the last period is fixed at that steady state.")
        if (late := unsettled(ending)) is None:
            return tuple(warnings)
        advice = f"A horizon of {late.horizon} periods would do."
        if late.horizon is None:
            advice = "It does not look as if it ever will."
            is_smooth = np.isfinite(ending.linear.entries).all()
            if is_smooth and (verdict := self._stability(ending.linear.final)).explodes:
                advice = verdict.failure()
                if experiment.terminal == "saddle" or (self._has_leads and not fixed_end):
                    raise SolveError(f"{advice}\n{_FIXED_END_HINT}")
        warnings.append(
            f"The path has not settled by period {experiment.periods}:"
            f" {self._system.layout.variables[late.variable]} is {late.value:.6g}, and its final"
            f" steady state is {late.level:.6g}. {advice}"
        )
        return tuple(warnings)
