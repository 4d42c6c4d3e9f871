"""Builds the errors and warnings that users see about a transition."""

from contextlib import suppress

import numpy as np

from dsgegen.runtime.system import TOLERANCE, System
from dsgegen.runtime.units import Units, rough_misfits
from dsgegen.runtime.workspace import PointWorkspace
from dsgegen.solvers.perturbation.rule import decision_rule, finite_entries
from dsgegen.solvers.perturbation.saddle import NoStablePathError
from dsgegen.solvers.perturbation.stability import Stability, describe_roots, stability
from dsgegen.solvers.steady.diagnosis import UNDEFINED
from dsgegen.solvers.steady.problem import SteadyProblem, SteadyState
from dsgegen.solvers.transition.horizon_solver import LargestResidual
from dsgegen.solvers.transition.problem import TransitionProblem
from dsgegen.solvers.transition.terminal.settling import Unsettled
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import SolveError, counted, listing
from dsgegen.support.troubles import Trouble

_NEARLY_STEADY = 1e-6
"""The misfit up to which values count as a steady state. Typed-in values have few digits."""
_MOST_DIAGNOSED = 300
"""The most variables for which a failed solve computes the roots, at a cost that is cubic."""


class PartlySolvedError(SolveError):
    """No transition was found, but continuation solved a scaled-down version of the scenario."""


class UnstableEndError(SolveError):
    """The final steady state has too many unstable roots, so no stable path leads to it."""


class TransitionDiagnostics:
    """Diagnoses the failures and doubtful results of one transition problem, and words them."""

    def __init__(
        self,
        system: System,
        steady_problem: SteadyProblem,
        initial: SteadyState,
        problem: TransitionProblem,
    ) -> None:
        self._problem = problem
        self._system = system
        self._labels = system.layout.labels
        self._steady_problem = steady_problem
        self._fix_end = steady_problem.wording.fix_end
        self._initial = initial
        self.natural = np.ones(len(initial.point))
        """Each slot's natural unit. The solver sets the array once it knows the final steady state.
        """
        self.has_leads = bool(system.households or (system.blocks.incidence.shifts > 0).any())

    def no_transition_error(self, worst: LargestResidual, reached: float | None) -> SolveError:
        """Returns the error for a failed solve, which names the worst equation and its period.

        `reached` is the share of the scenario that continuation solved, if continuation was tried.
        """
        is_past_horizon = worst.period > self._problem.periods
        when = (
            "the periods after the horizon" if is_past_horizon else self._problem.when(worst.period)
        )
        lines = [
            f"No transition was found. The worst equation, in {when}, has a"
            f" residual of {worst.residual:.3e}:",
            f"  {self._system.layout.describe(worst.equation)}",
        ]
        if not np.isfinite(worst.residual):
            other = ", or from households whose problem has no solution" * bool(
                self._system.households
            )
            lines.append(f"That comes from {UNDEFINED}{other}.")
        if worst.has_stalled:
            lines.append(
                "The steps have shrunk to rounding error, so more of them would not help. The"
                " equation may jump there, or lose its digits in a difference of large numbers."
            )
        if reached is not None and self._system.size <= _MOST_DIAGNOSED:
            with suppress(SolveError):
                if (report := self._stability(self._initial)).explodes:
                    roots = describe_roots(report.surplus)
                    lines.append(f"The cause may be that the steady state is unstable: {roots}.")
        if reached is not None and reached >= 0.001:
            lines.append(f"Scaled down, the scenario solves up to {reached:.1%} of its size.")
            return PartlySolvedError("\n".join(lines), kind=Trouble.TRANSITION)
        return SolveError("\n".join(lines), kind=Trouble.TRANSITION)

    def is_steady(self, point: Floats) -> bool:
        """Checks whether `point` is a steady state, to the precision of typed-in values."""
        misfits = rough_misfits(PointWorkspace(self._system), point, np.arange(self._system.size))
        return bool((misfits <= _NEARLY_STEADY).all())

    def branch_jump_warning(self, share: float) -> str:
        """Returns the warning that continuation changed branch at this `share` of the scenario."""
        return (
            f"The path that grows out of the steady state ends at {share:.1%} of this scenario's"
            " size. This path satisfies every equation, but lies on another branch, and there may"
            " be more. Check that it makes economic sense."
        )

    def idle_equation_warning(self, equation: int, periods: Ints) -> str:
        """Returns the warning that a product adds nothing to the other equations in `periods`."""
        more = f" and {counted(len(periods) - 1, 'later period')}" * (len(periods) > 1)
        return (
            f"In {self._problem.when(int(periods[0]))}{more}, this equation adds nothing to the"
            " others, since one of its factors is 0 in any case:\n"
            f"  {self._system.layout.describe(equation)}\n"
            "So there may be many paths, and a program such as Dynare may find another. Write an"
            " equation that also holds the other factor to a value there."
        )

    def given_end_warnings(
        self, final: SteadyState, variables: Ints, units: Units
    ) -> tuple[str, ...]:
        """Returns a warning if the terminal values are no steady state for these `variables`."""
        equations, workspace = (
            self._system.blocks.equation_of[variables],
            PointWorkspace(self._system),
        )
        misfits = rough_misfits(workspace, final.point, equations, units)
        if (misfits <= _NEARLY_STEADY).all():
            return ()
        worst = equations[np.argmax(misfits)]
        return (
            "The values after the horizon are used as they stand, but are no steady state. This has"
            f" a residual of {workspace.residuals[worst]:.3e} at them:\n"
            f"  {self._system.layout.describe(int(worst))}",
        )

    def horizon_dependence_warning(self, periods: int) -> str:
        """Returns the warning that the end of the longest horizon tried still affects the path."""
        return (
            f"The path was solved up to {self._problem.when(periods)}, and its end still has an"
            " effect on the periods that are reported. Check that a longer horizon leaves the"
            " digits that you use as they are."
        )

    def turned_negative(self, lowest: Floats) -> Ints:
        """Returns the variables that should be positive and start so, but have a negative minimum.

        `lowest` holds each variable's minimum over the path.
        """
        size = self._system.size
        starts_positive = self._problem.history[:size, -1] > 0
        is_negative = lowest < -TOLERANCE * self.natural[:size]
        return np.flatnonzero(self._steady_problem.positive & starts_positive & is_negative)

    def no_stable_path_error(
        self, final: SteadyState, cause: NoStablePathError
    ) -> tuple[SolveError, bool]:
        """Returns the error that explains why no unique stable path leads to `final`.

        The flag is True if the only fault is that the model is singular to first order, in which
        case a fixed end may still work.
        """
        if cause.missing:
            return SolveError(
                f"{self._root_counts(cause.missing)}{self._fix_end}", kind=Trouble.STABILITY
            ), False
        if self._system.households:
            reason = "No stable path to the final steady state was found."
            return SolveError(f"{reason}{self._fix_end}", kind=Trouble.STABILITY), False
        report = self._stability(final)
        if report.undetermined:
            return report.error(), True
        reason = report.failure_message()
        if not report.surplus and not report.missing:
            reason = "The scenario's paths die out too slowly for their effect to be summed."
        elif not np.array_equal(final.point, self._initial.point) and self._is_initially_stable():
            flipped = np.flatnonzero((final.point * self._initial.point)[: self._system.size] < 0)
            signs = f", where {listing([self._labels[s] for s in flipped])} has changed sign"
            reason = (
                "The model is stable where it starts, but not in the final steady state to which"
                f" this scenario leads{signs * bool(len(flipped))}.\n{reason}"
            )
        raised = UnstableEndError if report.explodes else SolveError
        return raised(f"{reason}{self._fix_end}", kind=Trouble.STABILITY), False

    def _is_initially_stable(self) -> bool:
        with suppress(SolveError):
            report = self._stability(self._initial)
            return not (report.surplus or report.missing or report.undetermined)
        return False

    def unstable_end_warnings(
        self, final: SteadyState, causes: list[NoStablePathError]
    ) -> tuple[str, ...]:
        """Returns any warning that only the fixed end determines the path.

        A fixed end yields one path even where the Blanchard-Kahn conditions fail, and there are
        many stable paths or none.
        """
        warning = "Only its fixed end decides this path, which may change with the horizon."
        if missing := sum(cause.missing for cause in causes):
            return (f"{warning} {self._root_counts(missing)}",)
        with suppress(SolveError):
            if (report := self._stability(final)).surplus or report.missing:
                if report.unstable_count != report.lead_count or not self._has_rule(final):
                    return (f"{warning} {report.failure_message()}",)
                names = listing([name for root in report.surplus for name in root.variables])
                return (f"{warning} It need not be the stable path, so {names} may run away.",)
        return ()

    def _has_rule(self, state: SteadyState) -> bool:
        """Checks whether the whole model has a first-order solution, even if a block has none.

        One block's unstable root can be what pins down another block.
        """
        with suppress(SolveError):
            return bool(decision_rule(self._system, state.point))
        return False

    def path_warnings(self, values: Floats, fixed_end: bool, stationary: Ints) -> tuple[str, ...]:
        """Returns warnings about a solved path: bounds, signs, a forced fixed end, and drift.

        Raises `SolveError` if the path overflows, or has a fixed end where `saddle` was requested.
        """
        warnings, problem = self._bounds_warnings(values), self._problem
        if len(negative := self.turned_negative(values[: self._system.size].min(axis=1))):
            when = problem.when(int(np.argmax(values[negative[0]] < 0)))
            warnings.append(
                f"{self._labels[negative[0]]} turns negative in {when}, though the equations raise"
                " it to a power as if it were positive. No path was found on which it stays so."
            )
        if fixed_end and problem.terminal != "steady" and self.has_leads:
            steady_problem = "The model has no first-order solution at its final steady state"
            if problem.terminal == "saddle":
                raise SolveError(f"{steady_problem}.{self._fix_end}", kind=Trouble.STABILITY)
            warnings.append(f"{steady_problem}, so the last period is fixed at that steady state.")
        if len(stationary) < self._system.size:
            moving = np.abs(values[:, -1] - values[:, -2]) > 1e-9 * np.abs(values[:, -1])
            drifting = [v for v in range(self._system.size) if moving[v] and v not in stationary]
            names = listing([self._labels[slot] for slot in drifting]) or "the model"
            warnings.append(
                f"The path holds in every period, but no steady state was found for {names} to end"
                " in. Nothing earlier in the path depends on that."
            )
        return tuple(warnings)

    def unsettled_warning(self, unsettled: Unsettled, final: SteadyState, fixed_end: bool) -> str:
        """Returns the warning for a path that has not settled. Raises if the model is explosive."""
        problem, name = self._problem, self._labels[unsettled.variable]
        if unsettled.rests_at is not None:
            return (
                f"The path has come to rest elsewhere, at {name} = {unsettled.rests_at:.6g}, and"
                f" not in the steady state that was found, which has"
                f" {name} = {unsettled.level:.6g}."
            )
        is_free = problem.terminal == "saddle" or (self.has_leads and not fixed_end)
        return (
            f"The path has not settled by {problem.when(problem.periods)}: {name} is still"
            f" {unsettled.gap:.3g} from its final steady state of {unsettled.level:.6g}."
            f" {self._advice(unsettled, final, is_free)}"
        )

    def divergence_warning(self, variables: Ints, final: SteadyState) -> str:
        """Returns the warning for levels that leave their steady state with no harm to the rest."""
        levels = listing([f"{self._labels[s]} = {final.point[s]:.6g}" for s in variables])
        return (
            f"The path moves ever further from the steady state {levels}, which is unstable, so it"
            " has not settled. Nothing looks forward to that, and the path holds in every period."
        )

    def _advice(self, unsettled: Unsettled, final: SteadyState, must_be_stable: bool) -> str:
        """Returns a sentence on which horizon would let the path settle, or on why none would."""
        if unsettled.horizon is not None and unsettled.is_far:
            length = self._horizon_text(unsettled.horizon)
            return f"It is too far off to be sure of a horizon. Try {length}."
        problem = self._problem
        if unsettled.horizon and problem.end is not None and problem.quiet_from >= problem.periods:
            more = unsettled.horizon - problem.elapsed - problem.periods
            return f"The shocks last to the end, and it needs about {more} periods without them."
        if unsettled.horizon is not None:
            return f"A horizon of {self._horizon_text(unsettled.horizon)} would do."
        failure, from_the_start = "", False
        with suppress(SolveError):
            if len(unsettled.diverging) and (report := self._stability(final)).explodes:
                failure, from_the_start = (
                    report.failure_message(),
                    self._stability(self._initial).explodes,
                )
        if must_be_stable and from_the_start:
            raise SolveError(f"{failure}{self._fix_end}", kind=Trouble.STABILITY)
        if unsettled.is_far and not failure:
            return "No horizon was found on which it does. It may be heading somewhere else."
        return failure or "It does not look as if it ever will."

    def _horizon_text(self, periods: int) -> str:
        """Returns "300 periods", with the date of the last if the scenario has a calendar."""
        date = self._problem.date_of(periods)
        return f"{periods} periods" + f" (to {date})" * (date != f"period {periods}")

    def _bounds_warnings(self, values: Floats) -> list[str]:
        size = self._system.size
        lower, upper = self._steady_problem.lower[:size], self._steady_problem.upper[:size]
        lowest, highest = values[:size].min(axis=1), values[:size].max(axis=1)
        for slot in np.flatnonzero(~np.isfinite(highest - lowest)):
            when = self._problem.when(int(np.argmin(np.isfinite(values[slot]))))
            raise SolveError(
                f"No transition was found: {self._labels[slot]} overflows in {when}.",
                kind=Trouble.TRANSITION,
            )
        warnings = []
        slack = TOLERANCE * self.natural[:size]
        for slot in np.flatnonzero((lowest < lower - slack) | (highest > upper + slack))[:3]:
            period = np.argmax(np.maximum(lower[slot] - values[slot], values[slot] - upper[slot]))
            warnings.append(
                f"{self._labels[slot]} leaves its bounds: it is {values[slot, period]:.6g} in"
                f" {self._problem.when(int(period))}. Bounds guide the steady state, and do not"
                " constrain a path."
            )
        return warnings

    def _stability(self, state: SteadyState) -> Stability:
        if self._system.households:
            raise SolveError(
                "The roots of a model with households on a grid cannot be listed.",
                kind=Trouble.HOUSEHOLDS,
            )
        return stability(self._system, state.point, finite_entries(self._system, state.point))

    def _root_counts(self, missing: int) -> str:
        """Words a Blanchard-Kahn failure in a model too large to compute its roots one by one."""
        roots = counted(abs(missing), "unstable root")
        outcome = "few, so there are many stable paths" if missing > 0 else "many, so paths explode"
        advice = "`dsgegen check` names the variables."
        if self._system.households:
            advice = "Check the timing of stocks and rates, and the strength of policy rules."
        return (
            f"The Blanchard-Kahn conditions fail at the final steady state: it has {roots} too"
            f" {outcome}. {advice}"
        )
