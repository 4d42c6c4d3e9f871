"""Looks for another path when a variable that should be positive turns negative.

A root with negative consumption is seldom the root that grows out of the steady state, so
continuation usually finds a different one.
"""

from contextlib import suppress

from dsgegen.solvers.transition.direct import DirectSolver
from dsgegen.solvers.transition.horizon_solver import HorizonSolver
from dsgegen.solvers.transition.recovery.continuation import solve_by_continuation
from dsgegen.support.errors import SolveError


def turns_negative(direct: DirectSolver, solver: HorizonSolver) -> bool:
    """Checks whether the solver's path takes a variable that should be positive below zero."""
    lowest = solver.x.min(axis=1)[solver.staging.series_rows[: direct.system.size]]
    return bool(len(direct.diagnostics.turned_negative(lowest)))


def seek_positive_path(
    direct: DirectSolver, solver: HorizonSolver
) -> tuple[HorizonSolver, tuple[str, ...]]:
    """Returns the solver and warnings of a path that stays positive, if continuation finds one.

    Otherwise it returns `solver` itself, and restores what the search changed in `direct`.
    """
    before = direct.tracker.stationary, dict(direct.state.methods)
    with suppress(SolveError):
        other, warnings = solve_by_continuation(direct, solver.verify(direct.problem.periods))
        if not turns_negative(direct, other):
            return other, warnings
    direct.tracker.stationary, direct.state.methods = before
    return solver, ()
