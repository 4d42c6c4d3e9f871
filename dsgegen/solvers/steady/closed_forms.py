"""Checks a solved steady state against the user's closed forms, which may also fix open levels."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from dsgegen.runtime.units import Units
from dsgegen.solvers.steady import diagnosis
from dsgegen.solvers.steady.problem import ClosedForms
from dsgegen.solvers.steady.static_solver import StaticSolution, StaticSolver
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import SolveError
from dsgegen.support.troubles import Trouble

_AGREEMENT = 1e-8
"""The relative tolerance within which a closed form must match the solved value."""
_MOST_FREE_LEVELS = 30


def enforce_closed_forms(
    solver: StaticSolver, solution: StaticSolution, closed: ClosedForms, start: Floats
) -> StaticSolution:
    """Returns a solution that agrees with the closed forms, moving open levels if necessary.

    Raises `SolveError` if none is found. `start` holds the values of the exact closed forms.
    """
    size, held, given = len(closed.given), solution.selection.held, np.flatnonzero(closed.given)
    if closed.exact[given].all() and np.allclose(
        start[given], solution.point[given], _AGREEMENT, 0
    ):
        return solution
    free = np.setdiff1d(held[held < size], solver.system.layout.chosen[solver.problem.conditions])
    solution = follow_closed_forms(solver, solution, closed, free)
    claimed, wrong = _disagreements(solver, solution.point, closed)
    if len(wrong) and 0 < len(free := free[~closed.given[free]]) <= _MOST_FREE_LEVELS:
        shifted = _fit_open_levels(solver, solution, closed, free)
        if shifted.found and not len(_disagreements(solver, shifted.point, closed)[1]):
            return shifted
    if len(wrong):
        point = np.concatenate((claimed, solution.point[size:]))
        raise diagnosis.wrong_closed_form_error(solver, point, solution.point, wrong)
    return solution


def other_root(
    solver: StaticSolver, wrong: StaticSolution, closed: ClosedForms, guess: Floats, unknowns: Ints
) -> StaticSolution | None:
    """Looks for a root that agrees with the closed forms, after finding one that does not.

    The default guess of 1 lies on the floor of `R = max(1, ...)`, where there is a second steady
    state. So Newton's method starts again with the unguessed variables a little higher, and lower.
    """
    is_given, exact = solver.problem.guessed | closed.given, np.flatnonzero(closed.exact)
    unguessed = np.setdiff1d(np.flatnonzero(~is_given), wrong.selection.held)
    moved = np.intersect1d(unguessed, unknowns)
    for factor in (1.05, 0.95) if len(moved) else ():
        start = guess.copy()
        start[moved] *= factor
        start = np.clip(start, solver.problem.lower, solver.problem.upper)
        rest = solver.solve(start, np.setdiff1d(unknowns, exact), limit=None)
        if (root := solver.solve(rest.point if rest.found else start, unknowns, limit=None)).found:
            with suppress(SolveError):
                return enforce_closed_forms(solver, root, closed, guess)
    return None


def _closed_form_values(point: Floats, closed: ClosedForms) -> Floats:
    """Returns the variables of `point`, with closed forms evaluated for those that have one."""
    return np.where(closed.given, closed.apply(point, ~closed.given), point[: len(closed.given)])


def _disagreements(solver: StaticSolver, point: Floats, closed: ClosedForms) -> tuple[Floats, Ints]:
    """Returns the closed forms' values at `point`, and the variables where `point` differs."""
    claimed, solved = _closed_form_values(point, closed), point[: len(closed.given)]
    agrees = np.abs(claimed - solved) <= _AGREEMENT * np.abs(solved)
    if not agrees.all():
        natural = Units(solver.workspace, point).natural[: len(solved)]
        agrees |= np.abs(claimed - solved) <= _AGREEMENT * natural
    return claimed, np.flatnonzero(~agrees)


def _fit_open_levels(
    solver: StaticSolver, solution: StaticSolution, closed: ClosedForms, free: Ints
) -> StaticSolution:
    """Moves the open levels `free` until other variables match their closed forms.

    With x(h) the steady state at the levels h, and φ the closed forms, this minimises the scaled
    norm |φ(x(h)) - x(h)| by Gauss-Newton steps with forward differences. So `debt: 0.6*Y` chooses
    the constant tax rate that sustains that debt.
    """
    size = len(closed.given)
    scale = np.maximum(np.abs(solution.point), 1e-2 * solver.natural)

    def gap_at(point: Floats) -> Floats:
        return (_closed_form_values(point, closed) - point[:size]) / scale[:size]

    for _ in range(20):
        gap, levels, changes = gap_at(solution.point), solution.point[free], 1e-6 * scale[free]
        trials = [solver.move_held(solution, free, levels + each) for each in np.diag(changes)]
        slopes = np.column_stack([gap_at(trial.point) - gap for trial in trials])
        if not (np.isfinite(slopes).all() and all(trial.found for trial in trials)):
            return replace(solution, found=False)
        step = -changes * np.linalg.lstsq(slopes, gap)[0]
        steps = (solver.move_held(solution, free, levels + step / 4**k) for k in range(4))
        solution = next((each for each in steps if each.found), replace(solution, found=False))
        if not solution.found or (np.abs(step) <= 1e-12 * scale[free]).all():
            break
    return solution


def follow_closed_forms(
    solver: StaticSolver, solution: StaticSolution, closed: ClosedForms, held: Ints
) -> StaticSolution:
    """Moves the `held` variables that have closed forms to the values of those forms.

    A closed form φ may use solved variables, which depend on the held levels h in turn. So this
    solves h = φ(x(h)) by Broyden's method, where x(h) is the steady state at h. Raises `SolveError`
    if the iteration fails.
    """
    held = held[closed.given[held]]
    if not len(held):
        return solution
    everything = np.ones(len(closed.given), dtype=bool)

    def gap_at(point: Floats) -> Floats:
        return point[held] - closed.apply(point, everything)[held]

    gap, slope = gap_at(solution.point), np.eye(len(held))
    for _ in range(60):
        levels = solution.point[held]
        if not np.isfinite(gap).all():
            break
        if (np.abs(gap) <= 1e-13 * np.maximum(np.abs(levels), 1e-2 * solver.natural[held])).all():
            return solution
        step = -np.linalg.lstsq(slope, gap)[0]
        solution = solver.move_held(solution, held, levels + step)
        if not solution.found or not step.any():
            break
        previous, gap = gap, gap_at(solution.point)
        slope += np.outer(gap - previous - slope @ step, step) / (step @ step)
    names = ", ".join(solver.system.layout.labels[slot] for slot in held)
    raise SolveError(
        f"No steady state was found that agrees with the closed form of {names}.",
        kind=Trouble.CLOSED_FORM,
    )
