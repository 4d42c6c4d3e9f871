"""Says why a steady state was not found, or cannot be trusted."""

from collections.abc import Sequence

import numpy as np

from dsgegen.numerics.sparse import SingularError
from dsgegen.runtime.layout import Layout
from dsgegen.runtime.system import TOLERANCE, System
from dsgegen.runtime.units import factors_along, static_misfits
from dsgegen.solvers.steady.openness import SquareSelection
from dsgegen.solvers.steady.static_solver import StaticSolution, StaticSolver
from dsgegen.solvers.steady.subsystem import Subsystem, nudged
from dsgegen.solvers.steady.trends import Trend, unsolved_levels
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import SolveError, counted, listing

UNDEFINED = "a log or power of a negative number, a division by zero or an overflow"


def no_steady_state(
    equilibrium: StaticSolver, outcome: StaticSolution, heading: str, is_final: bool = False
) -> SolveError:
    layout, block, held = equilibrium.system.layout, outcome.failed_block, outcome.plan.held
    if block is not None:
        unknowns = _names(layout, np.sort(block.unknowns))
        cause = f"The search failed in a block of {counted(len(block.unknowns), 'equation')}"
        worst = _worst(equilibrium, outcome.point, block.equations)
        advice = "Check these equations and the parameters"
        if is_final:
            advice = "Check that the economy can come to rest at the values that hold for good"
        elif _may_have_other_roots(equilibrium, outcome.point, block):
            advice += f", or give better values {equilibrium.wording.guesses}"
        return SolveError(f"{heading} {cause}, for {unknowns}.\n{worst}\n{advice}.")
    worst = _worst(equilibrium, outcome.point, equilibrium.equations)
    cause = "No unknown is left to make these equations hold"
    if len(held):
        cause += f": {_names(layout, held)} cannot, since the level drops out in a steady state"
    advice = "Check the parameters and the exogenous values that enter them."
    conditions = equilibrium.problem.conditions
    if drifts := unsolved_levels(equilibrium, outcome, outcome.point):
        names = _names(layout, np.concatenate([trend.variables for trend in drifts]))
        advice = f"So there is a trend in {names}: no level of it stays the same for ever."
    elif (
        not is_final
        and len(conditions)
        and (not len(held) or np.isin(layout.chosen[conditions], held).any())
    ):
        noun = equilibrium.wording.target
        advice = f"A {noun} needs a parameter that moves it, or a variable that is otherwise open."
    return SolveError(f"{heading} {cause}.\n{worst}\n{advice}")


def _may_have_other_roots(equilibrium: StaticSolver, point: Floats, block: Subsystem) -> bool:
    """False if an equation that cannot be evaluated is linear in the block's unknowns."""
    workspace, layout = equilibrium.workspace, equilibrium.system.layout
    undefined = block.equations[~np.isfinite(workspace.residuals_at(point)[block.equations])]
    own = np.isin(layout.entry_equations, undefined) & np.isin(layout.entry_points, block.unknowns)
    other = point.copy()
    other[block.unknowns] = nudged(point[block.unknowns])
    here, there = (workspace.entries_at(each)[own] for each in (point, other))
    return not (own.any() and np.array_equal(here, there))


def forced_zeros(equilibrium: StaticSolver, trends: Sequence[Trend], cause: SolveError) -> str:
    """The message of `cause`, or what takes its place if levels are 0 because of a trend."""
    if not trends:
        return str(cause)
    worst = [line for line in str(cause).splitlines() if line.startswith(("The worst", " "))]
    heading = f"No steady state was found. {on_growth(equilibrium.system.layout, trends)}"
    return "\n".join((heading, *worst))


def on_growth(layout: Layout, trends: Sequence[Trend]) -> str:
    names = _names(layout, np.concatenate([trend.variables for trend in trends]))
    return (
        f"There is a trend in {names}: it changes by a factor in every period, so its only steady"
        " state is 0."
    )


def inexactness(
    equilibrium: StaticSolver, outcome: StaticSolution, subject: str
) -> tuple[str, ...]:
    """The warning for a steady state that is used though it does not hold."""
    if outcome.is_exact or equilibrium.holds(outcome.point):
        return ()
    residuals = equilibrium.workspace.residuals_at(outcome.point)[equilibrium.equations]
    worst = int(np.argmax(np.nan_to_num(np.abs(residuals), nan=np.inf)))
    accepted = equilibrium.problem.accepted_residual
    unchecked = "Dynare would not check it (under nocheck, or if only the set-up asks for it)"
    reason = unchecked if np.isinf(accepted) else "it is within Dynare's tolerance"
    return (
        f"{subject} is not exact, and is used as it stands, since {reason}. This has a residual of"
        f" {residuals[worst]:.3e}:\n"
        f"  {equilibrium.system.layout.describe(int(equilibrium.equations[worst]))}",
    )


def wrong_closed_form(
    equilibrium: StaticSolver, claimed: Floats, solved: Floats | None, suspects: Ints
) -> SolveError:
    lines = [f"The closed forms {equilibrium.wording.closed_forms} do not satisfy the equations."]
    lines.append(_worst(equilibrium, claimed, equilibrium.equations))
    if solved is not None:
        labels = equilibrium.system.layout.labels
        found = [f"{labels[s]} = {solved[s]:.10g} (not {claimed[s]:.10g})" for s in suspects]
        lines.append(f"Solving the equations gives {listing(found, most=4)}.")
    return SolveError("\n".join(lines))


def require_finite(equilibrium: StaticSolver, claimed: Floats, exact: Ints) -> None:
    layout, where = equilibrium.system.layout, equilibrium.wording.closed_forms
    if (wrong := exact[~np.isfinite(claimed[exact])]).size:
        raise SolveError(
            f"The closed form of {_names(layout, wrong)} {where} is not a number:"
            f" it leads to {UNDEFINED}."
        )


def require_targets_bind(equilibrium: StaticSolver, plan: SquareSelection, chosen: Ints) -> None:
    layout, noun = equilibrium.system.layout, equilibrium.wording.target
    if (idle := np.intersect1d(plan.held, chosen)).size:
        raise SolveError(
            f"The {noun} does not determine {_names(layout, idle)}: the steady state meets it at"
            " any value."
        )


def require_within_bounds(equilibrium: StaticSolver, point: Floats) -> None:
    layout, problem = equilibrium.system.layout, equilibrium.problem
    slack = TOLERANCE * np.maximum(np.abs(point), equilibrium.natural)
    for slot in np.flatnonzero((point < problem.lower - slack) | (point > problem.upper + slack)):
        raise SolveError(
            f"The steady state has {layout.labels[slot]} = {point[slot]:.10g}, outside its bounds"
            f" of {problem.lower[slot]:g} and {problem.upper[slot]:g}."
        )


def require_independent(equilibrium: StaticSolver, outcome: StaticSolution) -> None:
    """An open level is sound if the dynamics tie it down. It is not if an equation is redundant."""
    system = equilibrium.system
    entries = equilibrium.workspace.entries_at(outcome.point)
    sizes = np.maximum(np.abs(outcome.point), 1e-2 * equilibrium.natural)
    if not _is_singular(system, entries, sizes):
        return
    described = "\n".join(f"  {system.layout.describe(e)}" for e in outcome.plan.set_aside[:5])
    raise SolveError(
        f"The equations do not determine {_names(system.layout, outcome.plan.held)}, in the steady"
        f" state or near it. One of these follows from the others, or has lost its variable to"
        f" a zero coefficient:\n{described}"
    )


def _is_singular(system: System, entries: Floats, sizes: Floats) -> bool:
    """Along paths x*growth^t, of no special rate, dependent equations are still singular."""
    growth = 1.0 + 0.137 / max(system.layout.max_lag, system.layout.max_lead, 1)
    try:
        return factors_along(system, entries, growth, sizes).smallest_pivot < 1e-13
    except SingularError:
        return bool(np.isfinite(entries[system.blocks.incidence.entries]).all())


def _worst(equilibrium: StaticSolver, point: Floats, equations: Ints) -> str:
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
