"""Solves a problem by carrying on from the solution of a nearby one, as a search does.

The workspace, the horizon and the preconditioners stay. So does the linearisation, while the final
steady state does. What is left is a few steps of the iteration.
"""

from dataclasses import replace

import numpy as np

from dsgegen.numerics.anderson import limit_falls
from dsgegen.solvers.steady.problem import SteadyState
from dsgegen.solvers.transition.direct import DirectSolver
from dsgegen.solvers.transition.horizon_solver import HorizonSolver
from dsgegen.solvers.transition.horizons import lengthen_for_end
from dsgegen.solvers.transition.methods.accelerated import ACCURACY
from dsgegen.solvers.transition.solved import SolvedTransition
from dsgegen.solvers.transition.terminal.linearisation import Linearisation
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import SolveError
from dsgegen.support.troubles import Trouble

_HALVINGS = 12
"""How often a path's gap from its final steady state is assumed to halve within the horizon."""


def can_carry_on(last: SolvedTransition, direct: DirectSolver) -> bool:
    """Checks that the new problem has the equations, the horizon and the kind of end of the last.

    A fixed end with unit roots does not qualify, since another solve must show where they end.
    """
    before, problem = last.direct.problem, direct.problem
    is_open = problem.end is None and len(last.horizon.linear.final.unit_roots) > 0
    return (
        direct.system is last.direct.system
        and (problem.periods, problem.terminal) == (before.periods, before.terminal)
        and (problem.end is None) == (before.end is None)
        and last.horizon.problem.terminal == problem.terminal
        and not (is_open and problem.terminal == "steady")
    )


def is_unchanged(last: SolvedTransition, direct: DirectSolver) -> bool:
    """Checks that the new problem is the last one, in every number."""
    before, problem = last.direct.problem, direct.problem
    # A formula that never ends must agree as far ahead as a terminal condition usually looks.
    reach = max(problem.exogenous.table.shape[1], before.exogenous.table.shape[1])
    reach += 4 * problem.periods if problem.exogenous.later or before.exogenous.later else 1
    return (
        direct.system is last.direct.system
        and (problem.periods, problem.terminal, problem.beyond, problem.quiet_from)
        == (before.periods, before.terminal, before.beyond, before.quiet_from)
        and _has_same_end(last, direct)
        and np.array_equal(problem.history, before.history)
        and all(map(np.array_equal, problem.states, before.states))
        and np.array_equal(problem.exogenous(1, reach), before.exogenous(1, reach))
    )


def carry_on(
    last: SolvedTransition, direct: DirectSolver, change: Floats | None, accuracy: float | None
) -> HorizonSolver:
    """Solves the problem of `direct` in the workspace of `last`, or raises `SolveError`.

    `change` and `accuracy` are those of `TransitionSolver.solve_again`.
    """
    earlier, state, move_final = last.horizon, direct.state, direct.tracker.move_to
    problem = replace(direct.problem, periods=earlier.problem.periods)
    linear = _linearisation(last, direct, change, accuracy is not None)
    state.in_continuation = True  # a solve from the usual start is better than a long struggle
    solver = HorizonSolver(linear, problem, state, max(accuracy or 0, ACCURACY), earlier=earlier)
    _predict(last, direct, linear, change)
    failure = solver.run(solver.x, move_final)
    state.in_continuation = False
    if failure is None and accuracy is None:
        solver, failure = lengthen_for_end(solver, direct.problem, move_final, state)
    if failure is not None or solver.fixed_end != earlier.fixed_end:
        raise SolveError("No path was found near the last one.", kind=Trouble.TRANSITION)
    return solver


def _has_same_end(last: SolvedTransition, direct: DirectSolver) -> bool:
    """Checks that all that goes into the search for the final steady state is as it was."""
    before, problem = last.direct.problem, direct.problem
    pairs = (
        (problem.parameters, before.parameters),
        (problem.final_exogenous, before.final_exogenous),
        (direct.initial.point, last.direct.initial.point),
        tuple(np.zeros(0) if each.end is None else each.end for each in (problem, before)),
    )
    return all(np.array_equal(new, old, equal_nan=True) for new, old in pairs)


def _linearisation(
    last: SolvedTransition, direct: DirectSolver, change: Floats | None, is_trial: bool
) -> Linearisation:
    """Returns the linearisation at the new final steady state. A trial keeps the last units."""
    linear = last.horizon.linear
    final = direct.tracker.latest = _final_state(last, direct, change, is_trial)
    if is_trial:
        direct.diagnostics.natural = linear.units.natural
        return linear if final is linear.final else linear.recentred(final, is_trial=True)
    return linear.recentred(final, direct.units_at(final))


def _final_state(
    last: SolvedTransition, direct: DirectSolver, change: Floats | None, is_trial: bool
) -> SteadyState:
    """Returns the final steady state that a first solve finds, with unit roots as predicted.

    A trial takes the one nearest to the last, if the equations alone determine it.
    """
    before, tracker, problem = last.horizon.linear.final, direct.tracker, direct.problem
    size = direct.system.size
    if len(last.direct.tracker.stationary) == size:
        if _has_same_end(last, direct) and (is_trial or last.accuracy is None):
            return before
        if is_trial and problem.end is None and not len(before.unit_roots) + len(before.tied):
            parts = before.point[:size], problem.final_exogenous, problem.parameters
            return tracker.move_to(before, np.concatenate(parts))
    final = tracker.find(problem)
    if np.array_equal(final.point, before.point):
        return before
    if not len(roots := final.unit_roots) or problem.end is not None:
        return final
    target = final.point.copy()
    target[roots] = before.point[roots] + (0.0 if change is None else change[roots, -1])
    return tracker.move_to(final, target)


def _predict(
    last: SolvedTransition, direct: DirectSolver, linear: Linearisation, change: Floats | None
) -> None:
    """Moves the last path by `change`, or else by a blend of the changes at its two ends."""
    solver = last.horizon
    x, slots = solver.x, solver.staging.series_slots[: solver.system.size]
    if change is None:
        start = direct.problem.history[slots, -1] - last.direct.problem.history[slots, -1]
        ends = np.column_stack((start, (linear.final.point - solver.linear.final.point)[slots]))
        if not ends.any():
            return
        shares = 0.5 ** np.linspace(0, _HALVINGS, x.shape[1])
        moved = np.nan_to_num(ends) @ np.stack((shares, 1 - shares))
    else:
        moved = change[slots, : x.shape[1]]
    floors = np.full(len(x), np.inf)
    for stage, stacked in solver.systems.items():  # households' means come last, and have none
        floors[stage.rows][: len(stacked.floors)] = stacked.floors
    # Only a variable that may fall far needs the limit, which is slow.
    rows = np.flatnonzero((floors < np.inf) & (moved.min(axis=1) < -0.5 * x.min(axis=1)))
    before, known = x[rows], moved.shape[1]
    x[:, :known] += moved
    x[:, known:] += moved[:, -1:]
    x[rows] = limit_falls(before, x[rows], floors[rows])
