"""The initial and the final steady state."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from dsgegen.contract.system import System
from dsgegen.contract.units import Units
from dsgegen.steady import diagnosis
from dsgegen.steady.equilibrium import Equilibrium, Outcome
from dsgegen.steady.openness import Firmness, tied_to_steady
from dsgegen.steady.problem import ClosedForms, SteadyProblem, SteadyState
from dsgegen.steady.search import Effort
from dsgegen.support.arrays import Floats, Ints, Mask
from dsgegen.support.errors import SolveError

_AGREEMENT = 1e-8
"""How closely a closed form must match the solved value, where it cannot be checked directly."""


def initial_steady_state(
    system: System, problem: SteadyProblem, fallback: Callable[[], Floats | None] = lambda: None
) -> SteadyState:
    """`fallback` may give the steady state at other parameters, to continue from if need be."""
    size, closed = system.size, problem.closed
    chosen = system.layout.chosen[problem.conditions]
    equations = np.concatenate((np.arange(size), size + problem.conditions))
    unknowns = np.union1d(np.arange(size), chosen)
    equilibrium = Equilibrium(system, problem, equations)
    equilibrium.firmness[chosen] = Firmness.TO_BE_CHOSEN
    start, exact = problem.start.copy(), np.flatnonzero(closed.exact)
    claimed = (
        closed.apply(start, np.zeros(size, dtype=bool)) if closed.given.any() else start[:size]
    )
    diagnosis.require_finite(equilibrium, claimed, exact)
    start[:size] = np.where(np.isfinite(claimed), claimed, start[:size])

    given = start
    if len(exact) and not equilibrium.holds(start):
        rest = equilibrium.solve(start, np.setdiff1d(unknowns, exact), effort=Effort.BRIEF)
        given = rest.point
        start = rest.point if rest.found else start
    outcome = equilibrium.solve(start, unknowns, effort=Effort.BRIEF)
    if not outcome.found and (origin := fallback()) is not None:
        outcome = _from_origin(equilibrium, outcome, start, origin, unknowns)
    if outcome.failed_block is not None:
        outcome = equilibrium.solve(start, unknowns)
    if not outcome.found:
        if len(exact) == size and outcome.failed_block is not None:
            raise diagnosis.wrong_closed_form(equilibrium, given, None, exact)
        raise diagnosis.no_steady_state(equilibrium, outcome, "No steady state was found.")

    free = np.setdiff1d(outcome.plan.held, chosen)
    outcome = _following_closed_forms(equilibrium, outcome, closed, free[free < size])
    if (closed.given & ~closed.exact).any():
        claimed = closed.apply(outcome.point, ~closed.given)
    _check_closed_forms(equilibrium, outcome, claimed, closed.given)
    diagnosis.require_targets_bind(equilibrium, outcome.plan, chosen)
    diagnosis.require_within_bounds(equilibrium, problem, outcome.point)
    if len(chosen):  # a variable that a target chose is still open once the target is gone
        equilibrium = Equilibrium(system, problem, np.arange(size))
        equilibrium.firmness[chosen] = Firmness.ALREADY_HELD
        outcome = equilibrium.at_root(outcome.point, np.arange(size))
    return _classified(equilibrium, outcome)


def final_steady_state(
    system: System,
    problem: SteadyProblem,
    initial: SteadyState,
    target: Floats,
    variables: Ints,
    connected: bool = True,
) -> SteadyState:
    """The steady state of `variables` at `target`'s parameters, exogenous values and unit roots.

    If `connected`, it is the one that the closed forms give where they hold, or else the one on
    the branch through `initial`. Otherwise it is one near `target`. Calibrated values stay fixed.
    Where the steady states form a line and `target` moves no unit root, any point on it may do.
    """
    size, closed = system.size, problem.closed
    if not len(variables):
        return SteadyState(target, variables, variables)
    # Bounds select the initial steady state. A scenario may lead beyond them.
    free = np.full(len(target), np.inf)
    anchored = replace(problem, guessed=np.ones(size, dtype=bool), lower=-free, upper=free)
    equilibrium = Equilibrium(system, anchored, np.sort(system.blocks.equation_of[variables]))
    held = np.concatenate((initial.unit_roots, initial.tied))
    equilibrium.firmness[held] = Firmness.ALREADY_HELD
    chosen = system.layout.chosen[problem.conditions]
    kept = np.concatenate((initial.unit_roots, chosen[chosen < size]))
    outcome = _by_closed_forms(equilibrium, closed, target, kept, variables) if connected else None
    if outcome is None and connected:
        outcome = equilibrium.solve_on_line(target, variables, initial.point)
    outcome = outcome or equilibrium.solve(target, variables, effort=Effort.BRIEF)
    if not outcome.found:
        raise diagnosis.no_steady_state(
            equilibrium, outcome, "The economy has no final steady state that could be found."
        )
    if closed.given[outcome.plan.held].any():
        tied = np.setdiff1d(_classified(equilibrium, outcome).tied, kept)
        outcome = _following_closed_forms(equilibrium, outcome, closed, tied)
    return _classified(equilibrium, outcome)


def _by_closed_forms(
    equilibrium: Equilibrium, closed: ClosedForms, target: Floats, kept: Ints, variables: Ints
) -> Outcome | None:
    """None if there are none, or if they were written for the baseline alone."""
    exact = np.setdiff1d(np.flatnonzero(closed.exact), kept) if closed.exact.any() else kept[:0]
    if not len(exact):
        return None
    point = _with_closed_forms(target, closed, kept)
    if not equilibrium.holds(point):
        rest = equilibrium.solve(
            point, np.setdiff1d(variables, (*exact, *kept)), effort=Effort.BRIEF
        )
        if not rest.found:
            return None
        point = rest.point
    return equilibrium.solve(point, variables)


def _with_closed_forms(point: Floats, closed: ClosedForms, kept: Ints) -> Floats:
    """`point` with the closed forms' values, apart from `kept` and any that are not numbers."""
    result, size = point.copy(), len(closed.given)
    frozen = np.isin(np.arange(size), kept)
    values = closed.apply(point, frozen)
    result[:size] = np.where(np.isfinite(values) & ~frozen, values, point[:size])
    return result


def _from_origin(
    equilibrium: Equilibrium, failed: Outcome, start: Floats, origin: Floats, unknowns: Ints
) -> Outcome:
    target = start.copy()
    solved = failed.plan.subsystem.unknowns
    target[solved] = origin[solved]
    outcome = equilibrium.solve(target, unknowns, origin, effort=Effort.BRIEF)
    return outcome if outcome.found else failed


def _following_closed_forms(
    equilibrium: Equilibrium, outcome: Outcome, closed: ClosedForms, held: Ints
) -> Outcome:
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


def _check_closed_forms(
    equilibrium: Equilibrium, outcome: Outcome, claimed: Floats, given: Mask
) -> None:
    size = len(given)
    solved = outcome.point[:size]
    claimed = np.where(given, claimed, solved)
    agrees = np.abs(claimed - solved) <= _AGREEMENT * np.abs(solved)
    if not agrees.all():
        natural = Units(equilibrium.workspace, outcome.point).natural[:size]
        agrees |= np.abs(claimed - solved) <= _AGREEMENT * natural
    if not agrees.all():
        point = np.concatenate((claimed, outcome.point[size:]))
        raise diagnosis.wrong_closed_form(
            equilibrium, point, outcome.point, np.flatnonzero(~agrees)
        )


def _classified(equilibrium: Equilibrium, outcome: Outcome) -> SteadyState:
    held = np.sort(outcome.plan.held)
    if not len(held):
        return SteadyState(outcome.point, held, held)
    equilibrium.workspace.point[:] = outcome.point
    tied = tied_to_steady(equilibrium.workspace, held, outcome.plan.set_aside)
    diagnosis.require_independent(equilibrium, outcome)
    return SteadyState(outcome.point, held[~tied], held[tied])
