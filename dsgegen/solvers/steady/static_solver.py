"""Solves static equations for some unknowns, holding those that the equations leave open."""

from dataclasses import dataclass, replace

import numpy as np

from dsgegen.runtime.balancing import untangled
from dsgegen.runtime.system import TOLERANCE, System
from dsgegen.runtime.units import Units, rough_misfits, static_misfits
from dsgegen.solvers.steady.following import follow_branch
from dsgegen.solvers.steady.lines import hidden_openness, stocks_in_place_of
from dsgegen.solvers.steady.openness import Dependence, HoldPriority, SquareSelection, plan
from dsgegen.solvers.steady.problem import SteadyProblem
from dsgegen.solvers.steady.search import RootSearch, WorkLimit
from dsgegen.solvers.steady.static import StaticWorkspace
from dsgegen.solvers.steady.subsystem import SearchContext, Subsystem
from dsgegen.support.arrays import Floats, Ints, Mask

_EXTREME = 1e5
"""Levels and slopes beyond this, and levels below its inverse, need units from the start."""
_MOST_CHANGES_OF_UNITS = 4


@dataclass(frozen=True)
class StaticSolution:
    point: Floats
    found: bool
    plan: SquareSelection
    failed_block: Subsystem | None = None
    is_exact: bool = True


class StaticSolver:
    """The static problem in `equations`, for whichever unknowns are asked."""

    def __init__(self, system: System, problem: SteadyProblem, equations: Ints) -> None:
        self.problem = problem
        self.system = system = untangled(system)
        self.equations = equations
        self.wording = problem.wording
        self.workspace = StaticWorkspace(system)
        guessed, positive = np.ones(len(problem.start), bool), np.zeros(len(problem.start), bool)
        guessed[: system.size] = problem.guessed | problem.closed.given
        positive[: system.size] = problem.positive
        units = np.ones(len(problem.start)), np.ones(len(system.layout.equations))
        bounds = problem.lower, problem.upper
        self._context = SearchContext(self.workspace, *bounds, positive, guessed, *units)
        self.search = RootSearch(self._context)
        self.firmness = np.full(len(problem.start), HoldPriority.UNGUESSED)
        self.firmness[: system.size][problem.guessed] = HoldPriority.GUESSED
        self.firmness[: system.size][problem.closed.given] = HoldPriority.CLOSED

    @property
    def natural(self) -> Floats:
        """Each slot's natural unit, as the search last found it."""
        return self._context.natural

    def holds(self, point: Floats, equations: Ints | None = None) -> bool:
        chosen = self.equations if equations is None else equations
        return bool(static_misfits(self.workspace, point, chosen).max(initial=0.0) <= TOLERANCE)

    def is_accepted(self, point: Floats) -> bool:
        """Whether it is near enough to a root for a model that accepts a residual."""
        if not self.problem.accepted_residual:
            return False
        largest = np.abs(self.workspace.residuals_at(point)[self.equations]).max(initial=0.0)
        return bool(
            largest <= self.problem.accepted_residual or np.isinf(self.problem.accepted_residual)
        )

    def is_near(self, point: Floats) -> bool:
        """The same in the equations' own units, in which a tiny residual may be a large one."""
        misfits = rough_misfits(self.workspace, point, self.equations)
        return not misfits.max(initial=0.0) > self.problem.accepted_residual

    def solve(
        self,
        start: Floats,
        unknowns: Ints,
        origin: Floats | None = None,
        limit: WorkLimit | None = WorkLimit.FULL,
    ) -> StaticSolution:
        """`origin` is a solution for other parameters, from which this one may be reached."""
        chosen, dependence = self._plan(start, unknowns)
        outcome = self._follow(chosen, start, origin, limit)
        return self._completed(outcome, start, unknowns, origin, limit, dependence)

    def solve_on_line(self, target: Floats, unknowns: Ints, origin: Floats) -> StaticSolution:
        """As `solve`, but an open level that is the same in `target` and `origin` may move.

        A tax rate that is constant for ever has no reason to stay where it was, and there may be
        no solution there. The debt that goes with it has both, so that is held instead.
        """
        chosen, dependence = self._plan(target, unknowns)
        line = chosen
        if (self.firmness[chosen.subsystem.unknowns] == HoldPriority.ALREADY_HELD).any():
            line = self._widened(chosen, origin, dependence) or chosen
        if len(line.held) and np.array_equal(target[line.held], origin[line.held]):
            line = self._holding_stocks(line, origin, dependence)
        if line is not chosen and (found := self._follow(line, target, origin, None)).found:
            return self._with_hidden_held(replace(found, plan=chosen), found.point, dependence)
        outcome = self._follow(chosen, target, origin, WorkLimit.BRIEF)
        return self._completed(outcome, target, unknowns, origin, WorkLimit.BRIEF, dependence)

    def as_it_stands(self, point: Floats, unknowns: Ints) -> StaticSolution:
        """Takes a point for a root, though it may only be near one."""
        return StaticSolution(point, True, self._plan(point, unknowns)[0], is_exact=False)

    def at_root(self, root: Floats, unknowns: Ints) -> StaticSolution:
        """Finds what is open at a point that is known to hold."""
        chosen, dependence = self._plan(root, unknowns)
        return self._with_hidden_held(StaticSolution(root, True, chosen), root, dependence)

    def moved(self, outcome: StaticSolution, held: Ints, values: Floats) -> StaticSolution:
        """The solution with some of the held unknowns at other values."""
        start = outcome.point.copy()
        start[held] = values
        return self._follow(outcome.plan, start, outcome.point, WorkLimit.BRIEF)

    def _plan(self, point: Floats, unknowns: Ints) -> tuple[SquareSelection, Dependence]:
        levels = np.abs(point[unknowns])
        extremes = np.append(levels[levels > 0], np.abs(self.workspace.entries_at(point)).max())
        if (extremes > _EXTREME).any() or (extremes[:-1] < 1 / _EXTREME).any():
            self._take_units(point, is_guess=True)
        dependence = Dependence.near(self.workspace, point, unknowns)
        return plan(self.system, self.equations, unknowns, dependence, self.firmness), dependence

    def _take_units(self, point: Floats, is_guess: bool = False) -> bool:
        """Steers by the units at `point` from now on, and says if they differ much from before."""
        context, units = self._context, Units(self.workspace, point, is_guess=is_guess)
        before = np.concatenate((context.natural, context.floors))
        context.natural, context.floors = units.natural, units.search_floors
        ratios = np.concatenate((context.natural, context.floors)) / before
        return bool(ratios.max() > 100 or ratios.min() < 0.01)

    def _completed(
        self,
        outcome: StaticSolution,
        start: Floats,
        unknowns: Ints,
        origin: Floats | None,
        limit: WorkLimit | None,
        dependence: Dependence,
    ) -> StaticSolution:
        """Holds fewer unknowns if there was no solution, or more if there were many."""
        if not outcome.found and len(outcome.plan.held):
            wider = dependence.on_any_branch()
            other = plan(self.system, self.equations, unknowns, wider, self.firmness)
            if len(other.held) < len(outcome.plan.held):
                second = self._follow(other, start, origin, limit)
                outcome = second if second.found else outcome
        if not (outcome.found or outcome.failed_block):
            # Zeros may leave other equations idle at this point than round it.
            self.workspace.entries_at(outcome.point)
            is_live = self.workspace.cells()[0] != 0
            here = replace(dependence, present=dependence.present & is_live)
            other = plan(self.system, self.equations, unknowns, here, self.firmness)
            if set(other.set_aside) != set(outcome.plan.set_aside):
                second = self._follow(other, outcome.point, None, None)
                outcome = second if second.found else outcome
        if not outcome.found:
            return outcome
        is_asked = self._context.guessed if origin is None else start != origin
        return self._with_hidden_held(outcome, start, dependence, is_asked)

    def _follow(
        self,
        chosen: SquareSelection,
        start: Floats,
        origin: Floats | None,
        limit: WorkLimit | None,
    ) -> StaticSolution:
        """With no `limit`, it is left to Newton's method."""
        subsystem, point = chosen.subsystem, self.workspace.point
        if origin is None:
            unguessed = chosen.held[~self._context.guessed[chosen.held]]
            start = self._with_natural_levels(start, unguessed)
        failed = self._search(subsystem, start, origin, limit)
        found = point.copy()
        # The search may have stopped short, or failed to stop, because it had the wrong units.
        for _ in range(_MOST_CHANGES_OF_UNITS):
            if failed is None and self.holds(found):
                if (self.natural != 1).any():
                    self._take_units(found)
                return StaticSolution(found, True, chosen)
            if failed is None and self.holds(found, subsystem.equations):
                return StaticSolution(found, False, chosen)
            units = self._context.natural, self._context.floors
            if (failed and limit is None) or not (self._take_units(found) or failed is None):
                break
            again = self._search(subsystem, found, None, None if failed else limit)
            if failed and again:
                self._context.natural, self._context.floors = units
                break
            failed, found = again, point.copy()
        return StaticSolution(found, False, chosen, failed or subsystem)

    def _search(
        self, subsystem: Subsystem, start: Floats, origin: Floats | None, limit: WorkLimit | None
    ) -> Subsystem | None:
        """Moves the workspace's point to a root, or else gives the block that fails."""
        self.workspace.point[:] = start
        if origin is None or not len(subsystem):
            is_reached = self.search.newton(subsystem)
        else:
            is_reached = follow_branch(self.search, subsystem, origin, start)
        if is_reached:
            return None
        self.workspace.point[:] = start
        failed = subsystem if limit is None else self.search.by_parts(subsystem, limit)
        if failed is None:
            self.search.clear_noise(subsystem)
        return failed

    def _with_natural_levels(self, start: Floats, unguessed: Ints) -> Floats:
        """An open variable with no guess is 0, as in Dynare, unless that is a degenerate level."""
        context = self._context
        unguessed = unguessed[(context.lower[unguessed] <= 0) & (context.upper[unguessed] >= 0)]
        if not len(unguessed):
            return start
        zeroed = start.copy()
        zeroed[unguessed] = 0.0
        before, after = (_is_ordinary(self.workspace.entries_at(at)) for at in (start, zeroed))
        if (after | ~before).all():
            return zeroed
        for half in np.array_split(unguessed, 2) if len(unguessed) > 1 else ():
            start = self._with_natural_levels(start, half)
        return start

    def _with_hidden_held(
        self,
        outcome: StaticSolution,
        start: Floats,
        dependence: Dependence,
        is_asked: Mask | None = None,
    ) -> StaticSolution:
        """Moves them to `start`. If that fails, only a level that `is_asked` for is a failure."""
        while (widened := self._widened(outcome.plan, outcome.point, dependence)) is not None:
            reached = StaticSolution(outcome.point, True, widened)
            held = np.setdiff1d(widened.held, outcome.plan.held)
            # A singular Jacobian may also mean a double root, which cannot be moved from.
            if (self.firmness[held] != HoldPriority.ALREADY_HELD).any():
                levels = outcome.point[held]
                further = levels + 0.01 * np.maximum(np.abs(levels), self.natural[held])
                if not self.moved(reached, held, further).found:
                    break
            is_there = np.array_equal(start[held], outcome.point[held])
            outcome = reached if is_there else self.moved(reached, held, start[held])
            if not outcome.found:
                if is_asked is not None and is_asked[held].any():
                    break
                outcome = reached
        return outcome

    def _widened(
        self, chosen: SquareSelection, root: Floats, dependence: Dependence
    ) -> SquareSelection | None:
        """The plan that also holds what is open only at this root, if anything is."""
        self.workspace.point[:] = root
        subsystem = chosen.subsystem
        held, set_aside = hidden_openness(self.search.problem(subsystem), self.firmness)
        if not len(held):
            return None
        equations = np.setdiff1d(subsystem.equations, set_aside)
        unknowns = np.setdiff1d(subsystem.unknowns, held)
        rest = plan(self.system, equations, unknowns, dependence, self.firmness)
        return SquareSelection(
            rest.subsystem,
            np.concatenate((chosen.held, held, rest.held)),
            np.concatenate((chosen.set_aside, set_aside, rest.set_aside)),
        )

    def _holding_stocks(
        self, chosen: SquareSelection, root: Floats, dependence: Dependence
    ) -> SquareSelection:
        """The same line of solutions, described by its stocks. `chosen` if that cannot be done."""
        self.workspace.point[:] = root
        subsystem = chosen.subsystem
        held = stocks_in_place_of(self.search.problem(subsystem), chosen.held)
        if set(held) == set(chosen.held):
            return chosen
        unknowns = np.setdiff1d(np.concatenate((subsystem.unknowns, chosen.held)), held)
        rest = plan(self.system, subsystem.equations, unknowns, dependence, self.firmness)
        return chosen if len(rest.held) else SquareSelection(rest.subsystem, held, chosen.set_aside)


def _is_ordinary(entries: Floats) -> Mask:
    return np.isfinite(entries) & (entries != 0)
