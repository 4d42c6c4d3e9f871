"""Holds a solved steady state to the user's closed forms, which may also fix its open levels."""

from dataclasses import replace

import numpy as np

from dsgegen.runtime.units import Units
from dsgegen.solvers.steady import diagnosis
from dsgegen.solvers.steady.problem import ClosedForms
from dsgegen.solvers.steady.static_solver import StaticSolution, StaticSolver
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import SolveError

_AGREEMENT = 1e-8
"""How closely a closed form must match the solved value, where it cannot be checked directly."""
_MOST_FREE_LEVELS = 30


def meet_closed_forms(
    equilibrium: StaticSolver, outcome: StaticSolution, closed: ClosedForms, start: Floats
) -> StaticSolution:
    """The solution that agrees with them, if there is one. `start` has the exact forms' values."""
    size, held, given = len(closed.given), outcome.plan.held, np.flatnonzero(closed.given)
    if closed.exact[given].all() and np.allclose(start[given], outcome.point[given], _AGREEMENT, 0):
        return outcome
    free = np.setdiff1d(
        held[held < size], equilibrium.system.layout.chosen[equilibrium.problem.conditions]
    )
    outcome = follow_closed_forms(equilibrium, outcome, closed, free)
    claimed, wrong = _disagreements(equilibrium, outcome.point, closed)
    if len(wrong) and 0 < len(free := free[~closed.given[free]]) <= _MOST_FREE_LEVELS:
        moved = _along_open_levels(equilibrium, outcome, closed, free)
        if moved.found and not len(_disagreements(equilibrium, moved.point, closed)[1]):
            return moved
    if len(wrong):
        point = np.concatenate((claimed, outcome.point[size:]))
        raise diagnosis.wrong_closed_form(equilibrium, point, outcome.point, wrong)
    return outcome


def _claimed(point: Floats, closed: ClosedForms) -> Floats:
    return np.where(closed.given, closed.apply(point, ~closed.given), point[: len(closed.given)])


def _disagreements(
    equilibrium: StaticSolver, point: Floats, closed: ClosedForms
) -> tuple[Floats, Ints]:
    """What the closed forms make of the variables at `point`, and where that differs from it."""
    claimed, solved = _claimed(point, closed), point[: len(closed.given)]
    agrees = np.abs(claimed - solved) <= _AGREEMENT * np.abs(solved)
    if not agrees.all():
        natural = Units(equilibrium.workspace, point).natural[: len(solved)]
        agrees |= np.abs(claimed - solved) <= _AGREEMENT * natural
    return claimed, np.flatnonzero(~agrees)


def _along_open_levels(
    equilibrium: StaticSolver, outcome: StaticSolution, closed: ClosedForms, free: Ints
) -> StaticSolution:
    """Moves open levels until other variables meet their closed forms (Gauss and Newton's method).

    So `debt: 0.6*Y` chooses the constant tax rate that goes with it.
    """
    size = len(closed.given)
    scale = np.maximum(np.abs(outcome.point), 1e-2 * equilibrium.natural)

    def gap_at(point: Floats) -> Floats:
        return (_claimed(point, closed) - point[:size]) / scale[:size]

    for _ in range(20):
        gap, levels, changes = gap_at(outcome.point), outcome.point[free], 1e-6 * scale[free]
        trials = [equilibrium.moved(outcome, free, levels + each) for each in np.diag(changes)]
        slopes = np.column_stack([gap_at(trial.point) - gap for trial in trials])
        if not (np.isfinite(slopes).all() and all(trial.found for trial in trials)):
            return replace(outcome, found=False)
        step = -changes * np.linalg.lstsq(slopes, gap)[0]
        steps = (equilibrium.moved(outcome, free, levels + step / 4**k) for k in range(4))
        outcome = next((each for each in steps if each.found), replace(outcome, found=False))
        if not outcome.found or (np.abs(step) <= 1e-12 * scale[free]).all():
            break
    return outcome


def follow_closed_forms(
    equilibrium: StaticSolver, outcome: StaticSolution, closed: ClosedForms, held: Ints
) -> StaticSolution:
    """Moves open variables to their closed forms, which may use solved ones (Broyden's method)."""
    held = held[closed.given[held]]
    if not len(held):
        return outcome
    everything = np.ones(len(closed.given), dtype=bool)

    def gap_at(point: Floats) -> Floats:
        return point[held] - closed.apply(point, everything)[held]

    gap, slope = gap_at(outcome.point), np.eye(len(held))
    for _ in range(60):
        levels = outcome.point[held]
        if not np.isfinite(gap).all():
            break
        if (
            np.abs(gap) <= 1e-13 * np.maximum(np.abs(levels), 1e-2 * equilibrium.natural[held])
        ).all():
            return outcome
        step = -np.linalg.lstsq(slope, gap)[0]
        outcome = equilibrium.moved(outcome, held, levels + step)
        if not outcome.found or not step.any():
            break
        previous, gap = gap, gap_at(outcome.point)
        slope += np.outer(gap - previous - slope @ step, step) / (step @ step)
    names = ", ".join(equilibrium.system.layout.labels[slot] for slot in held)
    raise SolveError(f"No steady state was found that agrees with the closed form of {names}.")
