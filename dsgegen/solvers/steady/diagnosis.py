"""Checks on a steady state, and the messages that say why none was found or one is unreliable."""

from collections.abc import Sequence

import numpy as np

from dsgegen.numerics.scaling import equilibrate
from dsgegen.numerics.sparse import SingularError
from dsgegen.runtime.layout import Layout
from dsgegen.runtime.system import TOLERANCE, System
from dsgegen.runtime.units import factor_on_growth_path, static_misfits
from dsgegen.solvers.steady.open_levels import SquareSelection
from dsgegen.solvers.steady.static_solver import StaticSolution, StaticSolver
from dsgegen.solvers.steady.subsystem import Subsystem, perturb
from dsgegen.solvers.steady.trends import Trend, unsolved_levels
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import SolveError, counted, listing, reason_of
from dsgegen.support.hidden import is_hidden
from dsgegen.support.troubles import Trouble

UNDEFINED = "a log or power of a negative number, a division by zero or an overflow"
"""The usual causes of a NaN or an infinity, as a phrase for messages."""
_MOST_DENSE = 1000
"""The most equations for which a dense decomposition finds the dependent ones."""


def no_steady_state_error(
    solver: StaticSolver, solution: StaticSolution, heading: str, is_final: bool = False
) -> SolveError:
    """Returns the error for a failed search, with its cause, the worst equations and advice."""
    layout, block, held = solver.system.layout, solution.failed_block, solution.selection.held
    kind = Trouble.FINAL_STEADY_STATE if is_final else Trouble.STEADY_STATE
    if block is not None:
        unknowns = _names(layout, np.sort(block.unknowns))
        cause = f"The search failed in a block of {counted(len(block.unknowns), 'equation')}"
        worst = _describe_worst(solver, solution.point, block.equations, with_values=True)
        advice = "Check these equations and the parameters"
        if is_final:
            advice = "Check that the economy can come to rest at the values that hold for good"
        elif len(stopped := _on_bounds(solver, solution.point, block.unknowns)):
            advice += f", and the bounds of {_names(layout, stopped)}, which stopped the search"
        elif _may_have_other_roots(solver, solution.point, block):
            advice += f", or give better values {solver.wording.guesses}"
        return SolveError(f"{heading} {cause}, for {unknowns}.\n{worst}\n{advice}.", kind=kind)
    if drifts := unsolved_levels(solver, solution, solution.point):
        names = _names(layout, np.concatenate([trend.variables for trend in drifts]))
        cause = f"There is a trend in {names}: no level of it stays the same for ever"
        worst = _describe_worst(solver, solution.point, solution.selection.set_aside)
        return SolveError(f"{heading} {cause}.\n{worst}", kind=Trouble.TREND)
    worst = _describe_worst(solver, solution.point, solver.equations)
    cause = "The equations contradict each other"
    if len(held):
        verb = "drop" if len(held) > 1 else "drops"
        cause = (
            f"When nothing moves, {_names(layout, held)} {verb} out of the equations, and too few"
            " unknowns are left to make them all hold"
        )
    advice = "Check the parameters and the exogenous values that enter them."
    conditions = solver.problem.conditions
    if (
        not is_final
        and len(conditions)
        and (not len(held) or np.isin(layout.chosen[conditions], held).any())
    ):
        noun = solver.wording.target
        advice = f"A {noun} needs a parameter that moves it, or a variable that is otherwise open."
        kind = Trouble.TARGET
    return SolveError(f"{heading} {cause}.\n{worst}\n{advice}", kind=kind)


def _on_bounds(solver: StaticSolver, point: Floats, slots: Ints) -> Ints:
    """Returns those of `slots` whose value in `point` is on a declared `min` or `max`."""
    gaps = np.minimum(point - solver.problem.lower, solver.problem.upper - point)
    return slots[gaps[slots] <= 1e-8 * solver.natural[slots]]


def _may_have_other_roots(solver: StaticSolver, point: Floats, block: Subsystem) -> bool:
    """Whether a better guess might help to solve `block`.

    It cannot if the equations that are undefined at `point` are linear in the block's unknowns.
    """
    workspace, layout = solver.workspace, solver.system.layout
    undefined = block.equations[~np.isfinite(workspace.residuals_at(point)[block.equations])]
    own = np.isin(layout.entry_equations, undefined) & np.isin(layout.entry_points, block.unknowns)
    other = point.copy()
    other[block.unknowns] = perturb(point[block.unknowns])
    here, there = (workspace.entries_at(each)[own] for each in (point, other))
    return not (own.any() and np.array_equal(here, there))


def blame_trends(solver: StaticSolver, trends: Sequence[Trend], cause: SolveError) -> str:
    """Returns the message of `cause`, reworded to blame `trends` if any force a level to 0."""
    if not trends:
        return reason_of(cause)
    worst = [line for line in reason_of(cause).splitlines() if line.startswith(("The worst", " "))]
    heading = f"No steady state was found. {growth_message(solver.system.layout, trends)}"
    return "\n".join((heading, *worst))


def growth_message(layout: Layout, trends: Sequence[Trend]) -> str:
    """Returns the message that the variables of `trends` grow, so their steady state is 0."""
    names = _names(layout, np.concatenate([trend.variables for trend in trends]))
    return (
        f"There is a trend in {names}: it changes by a factor in every period, so its only steady"
        " state is 0."
    )


def inexactness_warnings(
    solver: StaticSolver, solution: StaticSolution, subject: str
) -> tuple[str, ...]:
    """Returns a warning if `solution` was accepted without satisfying the equations, else none."""
    if solution.is_exact or solver.holds(solution.point):
        return ()
    residuals = solver.workspace.residuals_at(solution.point)[solver.equations]
    worst = int(np.argmax(np.nan_to_num(np.abs(residuals), nan=np.inf)))
    accepted = solver.problem.accepted_residual
    unchecked = "Dynare would not check it (under nocheck, or if only the set-up asks for it)"
    reason = unchecked if np.isinf(accepted) else "it is within Dynare's tolerance"
    return (
        f"{subject} is not exact, and is used as it stands, since {reason}. This has a residual of"
        f" {residuals[worst]:.3e}:\n"
        f"  {solver.system.layout.describe(int(solver.equations[worst]))}",
    )


def wrong_closed_form_error(
    solver: StaticSolver, claimed: Floats, solved: Floats | None, suspects: Ints
) -> SolveError:
    """Returns the error for closed forms whose values, `claimed`, do not satisfy the equations.

    If the equations were `solved`, the message compares the two values of each of `suspects`.
    """
    lines = [f"The closed forms {solver.wording.closed_forms} do not satisfy the equations."]
    lines.append(_describe_worst(solver, claimed, solver.equations))
    if solved is not None:
        labels = solver.system.layout.labels
        found = [f"{labels[s]} = {solved[s]:.10g} (not {claimed[s]:.10g})" for s in suspects]
        lines.append(f"Solving the equations gives {listing(found, most=4)}.")
    return SolveError("\n".join(lines), kind=Trouble.CLOSED_FORM)


def require_finite(solver: StaticSolver, claimed: Floats, exact: Ints) -> None:
    """Raises `SolveError` if the closed form of any variable in `exact` is NaN or infinite."""
    layout, where = solver.system.layout, solver.wording.closed_forms
    if (wrong := exact[~np.isfinite(claimed[exact])]).size:
        raise SolveError(
            f"The closed form of {_names(layout, wrong)} {where} is not a number:"
            f" it leads to {UNDEFINED}.",
            kind=Trouble.CLOSED_FORM,
        )


def require_targets_bind(solver: StaticSolver, selection: SquareSelection, chosen: Ints) -> None:
    """Raises `SolveError` if a calibrated value, among the slots `chosen`, is left undetermined."""
    layout, noun = solver.system.layout, solver.wording.target
    if (idle := np.intersect1d(selection.held, chosen)).size:
        raise SolveError(
            f"The {noun} does not determine {_names(layout, idle)}: the steady state meets it at"
            " any value.",
            kind=Trouble.TARGET,
        )


def require_within_bounds(solver: StaticSolver, point: Floats) -> None:
    """Raises `SolveError` if `point` violates a declared `min` or `max` beyond the tolerance."""
    layout, problem = solver.system.layout, solver.problem
    slack = TOLERANCE * np.maximum(np.abs(point), solver.natural)
    for slot in np.flatnonzero((point < problem.lower - slack) | (point > problem.upper + slack)):
        raise SolveError(
            f"The steady state has {layout.labels[slot]} = {point[slot]:.10g}, outside its bounds"
            f" of {problem.lower[slot]:g} and {problem.upper[slot]:g}.",
            kind=Trouble.OUT_OF_RANGE,
        )


def require_independent(solver: StaticSolver, solution: StaticSolution) -> None:
    """Raises `SolveError` if the open levels come from a redundant equation.

    An open level is legitimate if the dynamics determine its path, as with a unit root.
    """
    system = solver.system
    entries = solver.workspace.entries_at(solution.point)
    sizes = np.maximum(np.abs(solution.point), 1e-2 * solver.natural)
    if not _is_singular(system, entries, sizes):
        return
    equations, slots = solution.selection.set_aside, solution.selection.held
    if system.size <= _MOST_DENSE and np.isfinite(entries).all():
        # Unit roots set equations aside too, and are not to blame.
        rows, columns = _dependent(system, entries, sizes)
        equations, slots = _narrowed(equations, rows), _narrowed(slots, columns)
    described = "\n".join(f"  {system.layout.describe(e)}" for e in equations[:5])
    held = _names(system.layout, slots)
    raise SolveError(
        f"The equations do not determine {held}, in the steady"
        f" state or near it. One of these follows from the others, or has lost its variable to"
        f" a zero coefficient:\n{described}",
        kind=Trouble.REDUNDANT,
    )


def _is_singular(system: System, entries: Floats, sizes: Floats) -> bool:
    """Whether the dynamic equations are linearly dependent.

    Tests Σ J_s g^s, where J_s is the Jacobian by the variables at shift s, at an arbitrary g. A
    unit root makes this matrix singular only at g = 1, but dependent equations do at every g.
    """
    try:
        return factor_on_growth_path(system, entries, _growth(system), sizes).smallest_pivot < 1e-13
    except SingularError:
        return bool(np.isfinite(entries[system.blocks.incidence.entries]).all())


def _growth(system: System) -> float:
    """Returns the arbitrary g at which dependence is tested."""
    return 1.0 + 0.137 / max(system.layout.max_lag, system.layout.max_lead, 1)


def _dependent(system: System, entries: Floats, sizes: Floats) -> tuple[Ints, Ints]:
    """Returns the equations and the variables in the left and right null spaces of Σ J_s g^s."""
    incidence, size = system.blocks.incidence, system.size
    rows, columns = incidence.equations, incidence.variables
    values = entries[incidence.entries] * _growth(system) ** incidence.shifts
    row_scale, scale = equilibrate(rows, columns, values, sizes[:size])
    matrix = np.zeros((size, size))
    np.add.at(matrix, (rows, columns), values * row_scale[rows] * scale[columns])
    left, singular, right = np.linalg.svd(matrix)
    is_null = singular <= max(1e-13, singular[-1])
    return (
        np.flatnonzero(np.abs(left[:, is_null]).max(axis=1) > 1e-6),
        np.flatnonzero(np.abs(right[is_null]).max(axis=0) > 1e-6),
    )


def _narrowed(suspects: Ints, involved: Ints) -> Ints:
    """Returns the `suspects` that are `involved`, or if none is, all that are involved."""
    common = suspects[np.isin(suspects, involved)]
    return common if len(common) else involved


def _describe_worst(
    solver: StaticSolver, point: Floats, equations: Ints, with_values: bool = False
) -> str:
    """Returns a message that lists the worst-fitting `equations`, up to five, with residuals.

    With `with_values`, it adds the values of the worst equation's variables, the lowest first.
    """
    misfit = static_misfits(solver.workspace, point, equations)
    order = np.argsort(-misfit, kind="stable")[:5]
    lines = ["The worst equations, with their residuals:"]
    for equation in equations[order[: max(1, np.count_nonzero(misfit[order] > TOLERANCE))]]:
        residual = solver.workspace.residuals[equation]
        lines.append(f"  {residual:11.3e}  {solver.system.layout.describe(equation)}")
    if with_values:
        layout = solver.system.layout
        slots = np.unique(layout.entry_points[layout.entry_equations == equations[order[0]]])
        slots = slots[slots < solver.system.size]
        values = [
            f"{layout.labels[slot]} = {point[slot]:.4g}"
            for slot in slots[np.argsort(point[slots], kind="stable")]
            if not is_hidden(layout.labels[slot])
        ]
        lines += [f"The search ended at {listing(values, most=5)}."] * bool(values)
    if np.isinf(misfit).any():
        lines.append(f"A residual of nan or inf comes from {UNDEFINED}.")
    return "\n".join(lines)


def _names(layout: Layout, slots: Ints) -> str:
    return listing([layout.labels[slot] for slot in slots])
