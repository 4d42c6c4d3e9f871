"""Warns where Dynare's tolerance for a steady state visibly changes its results."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from dsgegen.dynare.early_stop import RULES, furthest_point, stopping_point
from dsgegen.formats.mod.state import Computation, Point
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.pipeline.mod_file.models import ModFileModels
from dsgegen.results.solution_data import SolutionData
from dsgegen.runtime.workspace import PointWorkspace
from dsgegen.solvers.perturbation.rule import decision_rule
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import SolveError

_LEVELS = 5e-5
"""The change in a level that counts as visible, relative to the level or to 1."""
_RESPONSES, _NOISE = 5e-4, 5e-8
"""A response's visible change: these shares of its own peak and of the shock's largest, summed."""
_NO_MOVE = 1e-9
_DEFAULT_SOLVER = 4
_PERIODS = 40


def precision_warning(
    models: ModFileModels,
    model: CalibratedModel,
    computation: Computation,
    solution: SolutionData | None,
) -> str | None:
    """Returns a warning if a steady state that Dynare accepts gives other results than the exact.

    `model` is the one at the computation, and `solution` its first-order solution, if it has one.
    """
    setup, specs = computation.setup, models.program.specs
    point = setup.end if setup else computation.snapshot.point
    is_found = setup.finds_end if setup else computation.kind in ("steady", "solve")
    if not is_found or point.has_bounds or specs.declared.is_linear:
        return None
    static = (
        models.calibrated(specs.static_spec(point)) if setup or specs.declared.static else model
    )
    exact, size = static.steady.point, len(static.layout.variables)
    for cause, stop, remedy in _accepted_points(static, point, computation):
        moves = np.abs(stop[:size] - exact[:size]) / np.maximum(np.abs(exact[:size]), 1)
        worst, effect = int(np.argmax(moves)), None
        if moves[worst] > _LEVELS and not point.hints:  # MATLAB's levels have their own warning
            name = specs.declared.mod_name(static.layout.variables[worst])
            effect = f"{name} is {stop[worst]:.7g}, and here {exact[worst]:.7g}"
        elif moves[worst] > _NO_MOVE and solution and solution.shocks:
            effect = _changed_response(model, solution, stop[:size])
        if effect:
            return computation.command.span.locate(f"{cause} There {effect}. {remedy}")
    return None


def _accepted_points(
    model: CalibratedModel, point: Point, computation: Computation
) -> Iterator[tuple[str, Floats, str]]:
    """Yields each point that Dynare may take as the steady state, between a cause and a remedy."""
    system, closed, tolerance = model.compiled.system, model.steady_problem.closed, point.tolerance
    start, size = model.start.copy(), system.size
    if closed.given.any():
        start[:size] = np.where(closed.given, closed.apply(start, ~closed.given), start[:size])
    exact = "These results are exact. For the same in Dynare, write steady(tolf = 1e-10)."
    if np.abs(PointWorkspace(system).residuals_at(start)[:size]).max() < tolerance:
        yield (
            "Dynare takes the file's values as the steady state, since no residual is over"
            f" {tolerance:.1g}.",
            start,
            "These results are those of the exact steady state. To keep the file's values, give"
            " them all in a steady_state_model block.",
        )
        return
    if closed.given.any() or point.hints or len(model.steady.unit_roots) or len(model.steady.tied):
        return  # Dynare does not search, or `open_level_warnings` says that it may end anywhere
    is_default = computation.option("solve_algo", _DEFAULT_SOLVER) == _DEFAULT_SOLVER
    rules = RULES if is_default else {}
    stops = {name: stopping_point(system, start, tolerance, rule) for name, rule in rules.items()}
    for version, stop in stops.items():
        if stop is None:
            continue
        if np.allclose(stop, model.steady.point, rtol=0.1, atol=0.1):
            yield f"{version} stops its search at a residual under {tolerance:.1g}.", stop, exact
        else:
            yield (
                f"From these guesses, {version} ends its search at another point.",
                stop,
                "If that is the steady state you mean, give closer guesses.",
            )
    is_unknown = all(stop is None for stop in stops.values())
    if is_unknown and (stop := furthest_point(system, model.steady.point, tolerance)) is not None:
        yield f"Dynare may stop its search at a residual of {tolerance:.1g}.", stop, exact


def _changed_response(model: CalibratedModel, solution: SolutionData, levels: Floats) -> str | None:
    """Describes the response that changes most around other `levels`, if that is visible."""
    point = np.concatenate((levels, model.steady.point[len(levels) :]))
    with suppress(SolveError):
        rules = solution.rule, decision_rule(model.compiled.system, point)
        ours, theirs = (r.responses(solution.factor, _PERIODS)[:, : len(levels)] for r in rules)
        is_in_logs = np.isin(solution.series[: len(levels)], solution.in_logs)
        theirs = theirs / np.where(is_in_logs, levels, 1)[:, None]  # as ours already are
        peaks = np.abs(ours).max(axis=0)
        excess = np.abs(theirs - ours) / (_RESPONSES * peaks + _NOISE * peaks.max(axis=0) + 1e-14)
        period, variable, shock = worst = np.unravel_index(np.argmax(excess), excess.shape)
        if excess[worst] > 1:
            return (
                f"the response of {solution.series[variable]} to {solution.shocks[shock]} in period"
                f" {period + 1} is {theirs[worst]:.5g}, and here {ours[worst]:.5g}"
            )
    return None
