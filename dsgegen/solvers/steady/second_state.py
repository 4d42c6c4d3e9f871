"""Looks for a second steady state, off a bound that binds in the one that was found.

A Taylor rule with a floor has the steady state that was meant, and a deflationary one on the floor
(Benhabib, Schmitt-Grohé and Uribe, 2001). Here the bound's equation is replaced by its other
branch, and Newton's method starts from the known steady state. A root counts if the equations as
written hold there too.
"""

import re
from collections.abc import Iterator

import numpy as np

from dsgegen.numerics.newton import damped_newton
from dsgegen.numerics.sparse import Factors
from dsgegen.runtime.kinks import KinkedFamily, Kinks
from dsgegen.runtime.system import System
from dsgegen.runtime.units import Units
from dsgegen.runtime.workspace import PointWorkspace
from dsgegen.solvers.steady.problem import SteadyProblem, SteadyState
from dsgegen.solvers.steady.static import StaticWorkspace
from dsgegen.solvers.steady.static_solver import StaticSolver
from dsgegen.solvers.steady.subsystem import SearchContext, StaticProblem, Subsystem
from dsgegen.support.arrays import Floats, Mask
from dsgegen.support.errors import listing
from dsgegen.support.hidden import is_hidden

_MOST_ALIKE = 4
"""The most scalar equations of one shape that are tried. More are ages that a macro wrote out."""
_MOST_STEPS = 20
_MOST_NAMED = 3
_DISTINCT = 1e-6
"""The relative gap above which two values of a variable differ."""
_NUMBERED = re.compile(r"[\[,]-?\d+[,\]]")


def second_state_warning(system: System, problem: SteadyProblem, state: SteadyState) -> str:
    """Returns a warning if `state` lies on a bound, and another steady state lies off the bound.

    There is no warning if the user's guesses, closed forms or bounds select `state`.
    """
    if problem.closed.exact.all() or not (slack := _slack_branches(system, state.point)):
        return ""
    found, size, layout = state.point, system.size, system.layout
    stationary = np.delete(np.arange(size), state.trending)
    own = np.sort(system.blocks.equation_of[stationary])
    solver = StaticSolver(system, problem, np.concatenate((own, size + problem.conditions)))
    unknowns = np.union1d(stationary, layout.chosen[problem.conditions])
    subsystem = solver.accept_inexact(found, unknowns).selection.subsystem
    slack = {equation: slack[equation] for equation in slack if equation in subsystem.equations}
    # One definition may put its bound in several equations, so all are first released together.
    singly = [dict([each]) for each in slack.items()][:_MOST_ALIKE] if len(slack) > 1 else []
    for branches in (slack, *singly) if slack else ():
        solver.workspace.point[:] = found
        form = _OnBranches(solver.search.context, subsystem, system, branches)
        root, is_root, _ = damped_newton(form, found[subsystem.unknowns], _MOST_STEPS)
        other = found.copy()
        other[subsystem.unknowns] = root
        if not (is_root and solver.holds(other)):
            continue
        scale = np.maximum(np.abs(found[:size]), Units(solver.workspace, found).natural[:size])
        differs = np.abs(other - found)[:size] > _DISTINCT * scale
        differs[problem.trends] = False  # their slots hold growth factors, which users never see
        is_own = np.isin(layout.entry_equations, list(branches))
        is_near = differs & np.isin(np.arange(size), layout.entry_points[is_own])
        if differs.any() and not _is_selected(problem, found, other, differs, is_near):
            named = [*np.flatnonzero(is_near), *np.flatnonzero(differs & ~is_near)]
            return _worded(system, problem, min(branches), named, found, other)
    return ""


def _slack_branches(system: System, point: Floats) -> dict[int, int]:
    """Returns the number of the branch off the bound, for each equation whose bound binds.

    Equations with a number among their indices are left out: a life cycle has a limit at each age.
    """
    kinks, layout = Kinks.of(system), system.layout
    choosing = kinks.choosing.tolist() if kinks.choices else []
    if not (tried := [e for e in choosing if not _NUMBERED.search(layout.equations[e])]):
        return {}
    slack, workspaces = {}, list[StaticWorkspace]()
    for family in kinks.by_family():
        members = layout.row_equations[layout.row_families == family.number]
        for equation in np.intersect1d(members, tried).tolist():
            if len(members) > _MOST_ALIKE and "[" not in layout.equations[equation]:
                continue
            workspaces = workspaces or [StaticWorkspace(each) for each in kinks.branches]
            gaps, freedoms = zip(*_measured(family, equation, workspaces, point), strict=True)
            active = int(np.argmin(np.nan_to_num(gaps, nan=np.inf)))
            best = max((k for k in range(len(gaps)) if k != active), key=freedoms.__getitem__)
            if freedoms[best] >= freedoms[active]:
                slack[equation] = best
    return slack


def _measured(
    family: KinkedFamily, equation: int, workspaces: list[StaticWorkspace], point: Floats
) -> Iterator[tuple[float, tuple[bool, int]]]:
    """Yields each branch's absolute residual, and a rank that is lowest for the bound.

    A bound is a constant, as in `max(1, ...)`, or else the branch with fewer variables, as in
    `min(R - 1, R - rule)`.
    """
    for route, workspace in zip(family.routes, workspaces, strict=False):
        layout, jobs = workspace.system.layout, workspace.system.jobs(np.array([equation]))
        workspace.point[:] = point
        workspace.evaluate(jobs)
        workspace.differentiate(jobs)
        read = layout.entry_points[(layout.entry_equations == equation) & (workspace.entries != 0)]
        place = min(route)
        taken = family.terms.operations[place].arguments[route[place]]
        count = len(np.unique(read[read < workspace.system.size]))
        yield abs(workspace.residuals[equation]), (family.varies[taken], count)


class _OnBranches(StaticProblem):
    """A static problem in which some equations keep to one branch, whether or not it holds."""

    def __init__(
        self, context: SearchContext, subsystem: Subsystem, system: System, branches: dict[int, int]
    ) -> None:
        super().__init__(context, subsystem)
        self._parts = []
        for number, branch in enumerate(Kinks.of(system).branches):
            if equations := [each for each in branches if branches[each] == number]:
                rows = np.isin(subsystem.equations, equations)
                self._parts.append((PointWorkspace(branch), branch.jobs(np.array(equations)), rows))

    def factors(self) -> Factors:
        """Factors the Jacobian, bypassing the workspace's cache, which is for the original form."""
        return self._factor()

    def jacobian(self) -> Floats:
        values, subsystem = super().jacobian(), self.subsystem
        for workspace, jobs, rows in self._parts:
            workspace.differentiate(jobs)
            own = rows[subsystem.rows]
            values[own] = subsystem.static.sum_entries(workspace.entries)[0][subsystem.cells[own]]
        return values

    def _evaluate(self, x: Floats) -> Floats:
        residual = super()._evaluate(x)
        for workspace, jobs, rows in self._parts:
            workspace.point[:] = self.workspace.point
            workspace.evaluate(jobs)
            residual[rows] = workspace.residuals[self.subsystem.equations[rows]]
        return residual


def _is_selected(
    problem: SteadyProblem, found: Floats, other: Floats, differs: Mask, is_near: Mask
) -> bool:
    """Whether the user's closed forms, bounds or guesses prefer `found` to `other`.

    A guess is a vote for a value if it is nearer to that than half the gap between the two, since a
    rough guess says nothing. The variables of the bound's own equation, `is_near`, vote first.
    """
    size, closed = len(differs), problem.closed
    if ((other < problem.lower) | (other > problem.upper)).any():
        return True
    if closed.given.any():
        claimed = closed.apply(other, ~closed.given)
        if not np.allclose(claimed[closed.given], other[:size][closed.given], _DISTINCT, 1e-10):
            return True
    guess, half = problem.start[:size], np.abs(other - found)[:size] / 2
    ayes, noes = (problem.guessed & (np.abs(guess - at[:size]) < half) for at in (found, other))
    voters = is_near if (is_near & (ayes | noes)).any() else differs
    return bool(ayes[voters].sum() > noes[voters].sum())


def _worded(
    system: System,
    problem: SteadyProblem,
    equation: int,
    slots: list[int],
    found: Floats,
    other: Floats,
) -> str:
    labels = system.layout.labels
    named = [slot for slot in slots if not is_hidden(labels[slot])][:_MOST_NAMED]
    first, second = (
        listing([f"{labels[s]} = {at[s]:.6g}" for s in named]) for at in (found, other)
    )
    return (
        f"The model has a second steady state. The search found one with {first}, on the bound in"
        f"\n  {system.layout.describe(equation)}\nThe other has {second}. Results use the first."
        f" To choose, give the values that you mean {problem.wording.guesses}."
    )
