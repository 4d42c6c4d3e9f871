"""Warns where dsgegen's result is right, but Dynare's numerical methods may give another."""

from collections.abc import Iterator

import numpy as np

from dsgegen.formats.mod.specs import DEFAULT_TOLERANCE
from dsgegen.formats.mod.state import Computation
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.results.solution_data import SolutionData
from dsgegen.runtime.workspace import PointWorkspace
from dsgegen.support.arrays import largest_by_group
from dsgegen.support.errors import listing
from dsgegen.support.hidden import shown

_TINY = 1e-11
"""The variance below which 1e-14 more changes the third digit of a response."""
_FAINT = 1e-13
"""Responses below this are under Dynare's threshold for the loading on a unit root."""
_SWAMPED = 1e-9
"""The share of the largest term in the linear equations under which rounding may show."""
_VISIBLE = 1e-7
"""The share of the largest response under which a response counts as none."""


def open_level_warnings(model: CalibratedModel, computation: Computation) -> Iterator[str]:
    """Yields a warning if Dynare would search among steady states that all solve the equations.

    Its search starts only if the guesses miss its tolerance, and then moves the open levels too.
    """
    problem = model.steady_problem
    if computation.kind == "simulate" or problem.closed.given.any():
        return
    slots = sorted({*model.steady.unit_roots.tolist(), *model.steady.tied.tolist()})
    if slots:
        residuals = PointWorkspace(model.compiled.system).residuals_at(problem.start.copy())
        if not np.abs(residuals).max() <= DEFAULT_TOLERANCE:
            yield (
                f"The equations leave the steady state of {model.names(np.array(slots))} open, and"
                " the guesses are no steady state. Dynare's search may end on other levels, and so"
                " give other results. To fix them, give exact values in initval."
            )


def faint_root_warnings(
    solution: SolutionData, lacking: list[str], computation: Computation
) -> Iterator[str]:
    """Yields a warning if a variable `lacking` moments moves too little for Dynare to see why."""
    if not lacking:
        return
    moves = np.abs(solution.rule.responses(solution.factor, 40)).max(axis=(0, 2))
    if faint := [name for name in lacking if 0 < moves[solution.variables.index(name)] < _FAINT]:
        yield computation.command.span.locate(
            f"A unit root reaches {listing(faint)}, so there are no moments. Dynare overlooks a"
            " root in values so small, and shows a variance of 0."
        )


def rounding_warnings(
    model: CalibratedModel, solution: SolutionData, computation: Computation
) -> Iterator[str]:
    """Yields a warning for variables whose responses Dynare's rounding may visibly change.

    Dynare does not scale its matrices, so its errors are in proportion to the largest term of any
    linearised equation. A variable's term is its largest derivative times its peak response.
    """
    if not solution.shocks:
        return
    system, layout = model.compiled.system, model.compiled.system.layout
    used = (layout.entry_equations < system.size) & (layout.entry_slots < system.size)
    entries = PointWorkspace(system).entries_at(model.steady.point)
    slopes = largest_by_group(layout.entry_slots[used], np.abs(entries[used]), system.size)
    is_in_logs = np.isin(solution.series[: system.size], solution.in_logs)
    slopes *= np.where(is_in_logs, model.steady.point[: system.size], 1)
    peaks = np.abs(solution.rule.responses(solution.factor, 40)).max(axis=(0, 2))[: system.size]
    terms = slopes * peaks
    is_swamped = (terms < _SWAMPED * terms.max()) & (peaks > _VISIBLE * peaks.max())
    if names := shown([solution.series[slot] for slot in np.flatnonzero(is_swamped)]):
        yield computation.command.span.locate(
            f"Every term in {listing(names)} is tiny beside the model's largest. Dynare does not"
            " scale its matrices, so its rounding errors may show in those responses."
        )


def tiny_variance_warnings(solution: SolutionData, computation: Computation) -> Iterator[str]:
    """Yields a warning for shocks whose responses Dynare changes, by adding 1e-14 to each variance.

    What counts is the part of a shock's variance that the earlier shocks do not account for.
    """
    own = solution.factor[list(map(solution.exogenous.index, solution.shocks))].diagonal()
    if tiny := [name for name, std in zip(solution.shocks, own, strict=True) if std**2 < _TINY]:
        yield computation.command.span.locate(
            f"There is next to no variance in {listing(tiny)}, apart from that of earlier shocks."
            " Dynare adds 1e-14 to each variance, so it shows larger responses to that."
        )
