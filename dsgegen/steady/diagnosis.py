"""Says why a steady state was not found, or cannot be trusted."""

import numpy as np

from dsgegen.contract.layout import Layout
from dsgegen.contract.system import TOLERANCE, System
from dsgegen.contract.units import factors_along, static_misfits
from dsgegen.numerics.sparse import SingularError
from dsgegen.steady.equilibrium import Equilibrium, Outcome
from dsgegen.steady.openness import Plan
from dsgegen.steady.problem import SteadyProblem
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import SolveError, counted, listing

UNDEFINED = "a log or power of a negative number, a division by zero or an overflow"


def no_steady_state(equilibrium: Equilibrium, outcome: Outcome, heading: str) -> SolveError:
    layout, block, held = equilibrium.system.layout, outcome.failed_block, outcome.plan.held
    if block is not None:
        unknowns = _names(layout, np.sort(block.unknowns))
        cause = f"The search failed in a block of {counted(len(block.unknowns), 'equation')}"
        worst = _worst(equilibrium, outcome.point, block.equations)
        where = equilibrium.wording.guesses
        advice = f"Check these equations and the parameters, or give better values {where}."
        return SolveError(f"{heading} {cause}, for {unknowns}.\n{worst}\n{advice}")
    worst = _worst(equilibrium, outcome.point, equilibrium.equations)
    cause = "No unknown is left to make these equations hold"
    if len(held):
        cause += f": {_names(layout, held)} cannot, since the level drops out in a steady state"
    advice = "An equation such as x = x(-1) + g has a steady state only if g is 0."
    if len(equilibrium.equations) > len(layout.variables):
        noun = equilibrium.wording.target
        advice = f"A {noun} needs a parameter that moves it, or a variable that is otherwise open."
    return SolveError(f"{heading} {cause}.\n{worst}\n{advice}")


def wrong_closed_form(
    equilibrium: Equilibrium, claimed: Floats, solved: Floats | None, suspects: Ints
) -> SolveError:
    lines = [f"The closed forms {equilibrium.wording.closed_forms} do not satisfy the equations."]
    lines.append(_worst(equilibrium, claimed, equilibrium.equations))
    if solved is not None:
        labels = equilibrium.system.layout.labels
        found = [f"{labels[s]} = {solved[s]:.10g} (not {claimed[s]:.10g})" for s in suspects]
        lines.append(f"Solving the equations gives {listing(found, most=4)}.")
    return SolveError("\n".join(lines))


def require_finite(equilibrium: Equilibrium, claimed: Floats, exact: Ints) -> None:
    layout, where = equilibrium.system.layout, equilibrium.wording.closed_forms
    if (wrong := exact[~np.isfinite(claimed[exact])]).size:
        raise SolveError(
            f"The closed form of {_names(layout, wrong)} {where} is not a number:"
            f" it leads to {UNDEFINED}."
        )


def require_targets_bind(equilibrium: Equilibrium, plan: Plan, chosen: Ints) -> None:
    layout, noun = equilibrium.system.layout, equilibrium.wording.target
    if (idle := np.intersect1d(plan.held, chosen)).size:
        raise SolveError(
            f"The {noun} does not determine {_names(layout, idle)}: the steady state meets it at"
            " any value."
        )


def require_within_bounds(equilibrium: Equilibrium, problem: SteadyProblem, point: Floats) -> None:
    layout = equilibrium.system.layout
    slack = TOLERANCE * np.maximum(np.abs(point), equilibrium.natural)
    for slot in np.flatnonzero((point < problem.lower - slack) | (point > problem.upper + slack)):
        raise SolveError(
            f"The steady state has {layout.labels[slot]} = {point[slot]:.10g}, outside its bounds"
            f" of {problem.lower[slot]:g} and {problem.upper[slot]:g}."
        )


def require_independent(equilibrium: Equilibrium, outcome: Outcome) -> None:
    """An open level is sound if the dynamics tie it down. It is not if an equation is redundant."""
    system = equilibrium.system
    entries = equilibrium.workspace.entries_at(outcome.point)
    sizes = np.maximum(np.abs(outcome.point), 1e-2 * equilibrium.natural)
    if not _is_singular(system, entries, sizes):
        return
    described = "\n".join(f"  {system.layout.describe(e)}" for e in outcome.plan.set_aside[:5])
    raise SolveError(
        f"The equations do not determine {_names(system.layout, outcome.plan.held)}, in the steady"
        f" state or out of it. One of these follows from the others, or has lost its variable to"
        f" a zero coefficient:\n{described}"
    )


def _is_singular(system: System, entries: Floats, sizes: Floats) -> bool:
    """Along paths x*growth^t, of no special rate, dependent equations are still singular."""
    growth = 1.0 + 0.137 / max(system.layout.max_lag, system.layout.max_lead, 1)
    try:
        return factors_along(system, entries, growth, sizes).smallest_pivot < 1e-13
    except SingularError:
        return bool(np.isfinite(entries[system.blocks.incidence.entries]).all())


def _worst(equilibrium: Equilibrium, point: Floats, equations: Ints) -> str:
    misfit = static_misfits(equilibrium.workspace, point, equations)
    order = np.argsort(-misfit, kind="stable")[:5]
    lines = ["The worst equations, with their residuals:"]
    for equation in equations[order[: max(1, np.count_nonzero(misfit[order] > TOLERANCE))]]:
        residual = equilibrium.workspace.residuals[equation]
        lines.append(f"  {residual:11.3e}  {equilibrium.system.layout.describe(equation)}")
    if np.isinf(misfit).any():
        lines.append(f"A residual of nan or inf comes from {UNDEFINED}.")
    return "\n".join(lines)


def _names(layout: Layout, slots: Ints) -> str:
    return listing([layout.labels[slot] for slot in slots])
