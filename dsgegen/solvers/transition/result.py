"""Builds the `TransitionPath` of a verified solution, with its final state and its warnings."""

from dataclasses import replace

import numpy as np

from dsgegen.solvers.steady.problem import SteadyState
from dsgegen.solvers.transition.convergence import PathConvergence
from dsgegen.solvers.transition.direct import DirectSolver
from dsgegen.solvers.transition.horizon_solver import HorizonSolver
from dsgegen.solvers.transition.problem import TransitionPath
from dsgegen.solvers.transition.uniqueness import idle_equations
from dsgegen.support.arrays import Floats


def assemble_path(
    direct: DirectSolver,
    solver: HorizonSolver,
    convergence: PathConvergence,
    residual: float,
    warnings: tuple[str, ...],
) -> TransitionPath:
    """Returns the solver's path over the requested horizon, adding to the `warnings` so far.

    Raises `SolveError` if the diagnostics reject the path, as when it overflows or explodes.
    """
    diagnostics, linear, unsettled = direct.diagnostics, solver.linear, convergence.unsettled
    final, fixed_end = linear.final, solver.fixed_end
    idle = next(idle_equations(solver, direct.problem.periods), None)
    values = solver.extension(direct.problem.periods).path[solver.staging.series_rows]
    reached = _reached_steady_state(direct, final, values, convergence)
    warnings += convergence.warnings
    if linear.unstable and direct.problem.terminal == "steady" and not warnings:
        warnings = diagnostics.unstable_end_warnings(final, [*linear.unstable.values()])
    if idle:
        warnings += (diagnostics.idle_equation_warning(*idle),)
    if solver.depends_on_horizon:
        warnings += (diagnostics.horizon_dependence_warning(solver.problem.periods),)
    if final.warnings != direct.initial.warnings:
        warnings += final.warnings
    warnings += diagnostics.path_warnings(values, fixed_end, convergence.with_steady_state)
    return TransitionPath(
        values=values,
        residual=residual,
        iterations=direct.state.steps,
        method="; ".join(direct.state.methods),
        terminal=_terminal_name(direct, solver),
        final=reached,
        warnings=warnings,
        unsettled=diagnostics.unsettled_warning(unsettled, final, fixed_end) if unsettled else None,
        sufficient=unsettled.horizon if unsettled else None,
        beyond=values[:, :0] if fixed_end else _continuation(direct, solver, reached),
        households=solver.household_plans(),
        grids=tuple(grid for stacked in solver.systems.values() for grid in stacked.grids()),
    )


def trial_path(
    direct: DirectSolver, solver: HorizonSolver, last: TransitionPath | None
) -> TransitionPath:
    """Returns the solver's path unchecked, as if it settled wherever any `last` path did."""
    values = solver.extension(direct.problem.periods).path[solver.staging.series_rows]
    convergence = PathConvergence(None, direct.tracker.stationary)
    final = _reached_steady_state(direct, solver.linear.final, values, convergence)
    if last is not None:
        final.point[np.isnan(last.final.point)] = np.nan
    return TransitionPath(
        values=values,
        residual=np.nan,
        iterations=direct.state.steps,
        method="; ".join(direct.state.methods),
        terminal=_terminal_name(direct, solver),
        final=final,
        warnings=(),
        unsettled=None,
        sufficient=None,
        beyond=values[:, :0] if solver.fixed_end else _continuation(direct, solver, final),
        households=solver.household_plans(),
    )


def _terminal_name(direct: DirectSolver, solver: HorizonSolver) -> str:
    if not direct.diagnostics.has_leads:
        return "none"
    return "steady" if solver.fixed_end else "saddle"


def _continuation(direct: DirectSolver, solver: HorizonSolver, final: SteadyState) -> Floats:
    """Returns the series on their stable first-order path after the horizon, as far as wanted."""
    problem, size = direct.problem, direct.system.size
    first, last = problem.periods + 1, problem.periods + problem.beyond
    if not problem.beyond:
        return np.zeros((len(problem.history), 0))
    variables = solver.extension(problem.periods).continued(last)
    variables = variables[solver.staging.series_rows[:size], first - 1 : last]
    variables[np.isnan(final.point[:size])] = np.nan
    return np.vstack((variables, problem.exogenous(first, last)))


def _reached_steady_state(
    direct: DirectSolver, final: SteadyState, values: Floats, convergence: PathConvergence
) -> SteadyState:
    """Returns `final`, with NaN for each variable that is not known to converge to it."""
    size, stationary = direct.system.size, direct.tracker.stationary
    point = final.point.copy()
    point[:size] = np.nan
    if convergence.unsettled is None or convergence.unsettled.horizon is not None:
        point[stationary] = final.point[stationary]
    if direct.problem.end is not None:
        ends, tolerance = point[:size], 1e-6 * direct.diagnostics.natural[:size]
        is_reached = np.isclose(values[:size, -1], ends, 1e-3, tolerance)
        ends[~is_reached | convergence.end_is_unsteady] = np.nan
    return replace(final, point=point)
