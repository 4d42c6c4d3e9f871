"""Solves static equations for some unknowns, holding those that the equations leave open."""

from dataclasses import dataclass

import numpy as np

from dsgegen.contract.system import TOLERANCE, System
from dsgegen.contract.workspace import PointWorkspace
from dsgegen.numerics.continuation import continuation
from dsgegen.numerics.sparse import SingularError
from dsgegen.steady.openness import Dependence, Firmness, Plan, hidden_openness, plan
from dsgegen.steady.problem import SteadyProblem
from dsgegen.steady.search import Search, inside
from dsgegen.steady.subsystem import Subsystem
from dsgegen.support.arrays import Floats, Ints, Mask

_NUDGE = 1e-6


@dataclass(frozen=True)
class Outcome:
    point: Floats
    found: bool
    plan: Plan
    failed_block: Subsystem | None = None


class Equilibrium:
    """The static problem in `equations`, for whichever unknowns are asked."""

    def __init__(self, system: System, problem: SteadyProblem, equations: Ints) -> None:
        self.system = system
        self.equations = equations
        self.workspace = PointWorkspace(system)
        self._bounds = (problem.lower, problem.upper)
        self._guessed = np.ones(len(problem.start), dtype=bool)
        self._guessed[: system.size] = problem.guessed | problem.closed.given
        self.search = Search(self.workspace, self._bounds, self._guessed)
        self.firmness = np.full(len(problem.start), Firmness.UNGUESSED)
        self.firmness[: system.size][problem.guessed] = Firmness.GUESSED
        self.firmness[: system.size][problem.closed.given] = Firmness.CLOSED

    def misfit(self, point: Floats) -> Floats:
        return self.workspace.misfit_at(point)[self.equations]

    def holds(self, point: Floats) -> bool:
        return bool(self.misfit(point).max(initial=0.0) <= TOLERANCE)

    def solve(
        self, start: Floats, unknowns: Ints, origin: Floats | None = None, restarts: bool = True
    ) -> Outcome:
        """`origin` is a solution for other parameters, from which this one may be reached."""
        dependence = Dependence.near(self.workspace, start, unknowns)
        chosen = plan(self.system, self.equations, unknowns, dependence, self.firmness)
        outcome = self._follow(chosen, start, origin, restarts)
        if not outcome.found:
            wider = dependence.with_zeros()
            other = plan(self.system, self.equations, unknowns, wider, self.firmness)
            # The blocks followed the branch of a `min` that held at the start, which may be wrong.
            is_merged = len(other.subsystem.blocks) < len(chosen.subsystem.blocks)
            if len(other.held) < len(chosen.held) or (is_merged and outcome.failed_block):
                second = self._follow(other, start, origin, restarts)
                outcome = second if second.found else outcome
        return self._with_hidden_held(outcome, start, dependence) if outcome.found else outcome

    def moved(self, outcome: Outcome, held: Ints, values: Floats) -> Outcome:
        """The solution with some of the held unknowns at other values."""
        start = outcome.point.copy()
        start[held] = values
        return self._follow(outcome.plan, start, outcome.point, restarts=False)

    def _follow(
        self, chosen: Plan, start: Floats, origin: Floats | None, restarts: bool
    ) -> Outcome:
        subsystem, point = chosen.subsystem, self.workspace.point
        if origin is None:
            start = self._with_natural_levels(start, chosen.held[~self._guessed[chosen.held]])
        point[:] = start
        failed = None
        if not self._reach(subsystem, origin, start):
            point[:] = start
            failed = self.search.by_blocks(subsystem, restarts)
        if failed is None:
            self.search.clear_noise(subsystem)
        found = point.copy()
        return Outcome(found, failed is None and self.holds(found), chosen, failed)

    def _reach(self, subsystem: Subsystem, origin: Floats | None, target: Floats) -> bool:
        """By Newton's method from `target`, or along the branch of solutions through `origin`."""
        if origin is None or not len(subsystem.unknowns):
            return self.search.newton(subsystem)
        point, unknowns = self.workspace.point, subsystem.unknowns
        lower, upper = (bound[unknowns] for bound in self._bounds)

        def solve_at(share: float, guess: Floats) -> Floats | None:
            point[:] = target if share == 1 else origin + share * (target - origin)
            point[unknowns] = inside(guess, lower, upper)
            return point[unknowns] if self.search.newton(subsystem) else None

        problem = self.search.problem(subsystem)
        point[:] = origin
        before = problem.residual(origin[unknowns])
        try:
            solve = problem.inverse()
        except SingularError:
            tangent = None
        else:
            point[:] = origin + _NUDGE * (target - origin)
            tangent = solve(before - problem.residual(origin[unknowns])) / _NUDGE
        return continuation(solve_at, origin[unknowns], first_step=1.0, tangent=tangent)[1] == 1

    def _with_natural_levels(self, start: Floats, unguessed: Ints) -> Floats:
        """An open variable with no guess is 0, as in Dynare, unless that is a degenerate level."""
        for slot in unguessed:
            zeroed = start.copy()
            zeroed[slot] = 0.0
            before, after = (_is_ordinary(self.workspace.entries_at(at)) for at in (start, zeroed))
            if (after | ~before).all() and self._bounds[0][slot] <= 0 <= self._bounds[1][slot]:
                start = zeroed
        return start

    def _with_hidden_held(self, outcome: Outcome, start: Floats, dependence: Dependence) -> Outcome:
        while True:
            self.workspace.point[:] = outcome.point
            subsystem = outcome.plan.subsystem
            held, set_aside = hidden_openness(self.search, subsystem, self.firmness)
            if not len(held):
                return outcome
            equations = np.setdiff1d(subsystem.equations, set_aside)
            unknowns = np.setdiff1d(subsystem.unknowns, held)
            rest = plan(self.system, equations, unknowns, dependence, self.firmness)
            widened = Plan(
                rest.subsystem,
                np.concatenate((outcome.plan.held, held, rest.held)),
                np.concatenate((outcome.plan.set_aside, set_aside, rest.set_aside)),
            )
            reached = Outcome(outcome.point, True, widened)
            # A singular Jacobian may also mean a double root, which cannot be moved from.
            levels = outcome.point[held]
            if not self.moved(reached, held, levels + 0.01 * np.maximum(np.abs(levels), 1)).found:
                return outcome
            outcome = self.moved(reached, held, start[held])
            if not outcome.found:
                return outcome


def _is_ordinary(entries: Floats) -> Mask:
    return np.isfinite(entries) & (entries != 0)
