"""Finds an equation that a binding bound leaves with nothing to determine.

Beside `i = max(0, rule)`, the equation `0 = i*(m - demand)` holds for any m while i is 0. There are
then many paths. On each of them the Jacobian's rows are dependent in those periods, which shows in
a matching of the period's equations to the values by which their derivatives do not vanish.
"""

from collections.abc import Iterator

import numpy as np

from dsgegen.numerics import graphs
from dsgegen.solvers.transition.horizon_solver import HorizonSolver
from dsgegen.solvers.transition.stacked import StageSystem
from dsgegen.support.arrays import Ints, Mask, largest_by_group

_VANISHED = 1e-8
"""The size below which a product counts as 0. For a derivative, it is a share of the largest."""


def idle_equations(solver: HorizonSolver, periods: int) -> Iterator[tuple[int, Ints]]:
    """Yields each product that adds nothing to the other equations, with those periods from 1.

    The solver's path must just have been verified, which leaves the sizes of the equations' terms.
    """
    if not solver.system.all_jobs.has_kinks:
        return
    has_no_terms = solver.workspace.sizes[:, :periods].max(axis=1) < _VANISHED
    for stage, stacked in solver.systems.items() if has_no_terms.any() else ():
        if stage.households is not None:
            continue
        pattern, is_product = stage.pattern, np.zeros(stage.pattern.size, dtype=bool)
        # An equation in variables that all rest at 0 has no terms either.
        is_product[pattern.rows[np.abs(stacked.x).max(axis=1)[pattern.columns] > 0]] = True
        is_product &= has_no_terms[stage.rows]
        if is_product.any():
            is_idle = _unmatched(stacked, is_product, periods)
            for row in np.flatnonzero(is_idle.any(axis=1)):
                equation = int(solver.staging.equations[stage.rows][row])
                yield equation, np.flatnonzero(is_idle[row]) + 1


def _unmatched(stacked: StageSystem, is_product: Mask, periods: int) -> Mask:
    """Returns where the others leave no value for a product to match, as equations by periods."""
    stage, pattern = stacked.stage, stacked.stage.pattern
    stacked.residual(sizes=False)
    stacked.workspace.differentiate(stage.jobs, stage.kept_entries)
    slopes = np.abs(stacked.workspace.entries[stage.kept_entries, :periods])
    slopes *= stacked.typical[pattern.columns, None]
    least = (
        _VANISHED * is_product * largest_by_group(pattern.rows, slopes.max(axis=1), pattern.size)
    )
    has_vanished = slopes <= least[pattern.rows, None]
    cells = pattern.columns + pattern.size * (pattern.shifts - pattern.shifts.min())
    order, count = np.argsort(is_product, kind="stable"), int(cells.max()) + 1
    result, matched = np.zeros((pattern.size, periods), dtype=bool), dict[bytes, Ints]()
    for period in np.flatnonzero(has_vanished[is_product[pattern.rows]].any(axis=0)):
        kept = ~has_vanished[:, period]
        if (key := kept.tobytes()) not in matched:
            cells_of = graphs.adjacency(pattern.rows[kept], cells[kept], pattern.size)
            matched[key] = graphs.match(cells_of, count, order)
        result[:, period] = is_product & (matched[key] < 0)
    return result
