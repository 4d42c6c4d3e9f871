"""Whether instruments can move the variables that are imposed with them."""

from contextlib import suppress

import numpy as np

from dsgegen.contract.system import System
from dsgegen.numerics import graphs
from dsgegen.steady.problem import SteadyState
from dsgegen.support.arrays import Floats, Ints, places
from dsgegen.transition.linearised import Linearised
from dsgegen.transition.stages import staging

MOST_CELLS = 600
_NEGLIGIBLE = 1e-10


def reaches(system: System, instrument: int, variable: int) -> bool:
    """Whether any chain of equations leads from one slot to the other."""
    layout = system.layout
    owners = places(system.blocks.equation_of, len(layout.equations))[layout.entry_equations]
    links = graphs.adjacency(
        layout.entry_points[owners >= 0], owners[owners >= 0], len(layout.labels)
    )
    return variable in graphs.reachable(links, [instrument])


def powerless(system: System, steady: SteadyState, cells: Ints) -> Ints:
    """Of rows (variable, instrument, period), those that no choice of the instruments can meet.

    That is judged to first order, so it explains a failure but does not predict one.
    """
    with suppress(np.linalg.LinAlgError):
        left, sizes, _ = np.linalg.svd(_responses(system, steady, cells))
        return cells[np.linalg.norm(left[:, sizes < _NEGLIGIBLE], axis=1) > 1e-3]
    return cells[:0]


def _responses(system: System, steady: SteadyState, cells: Ints) -> Floats:
    """Of each cell's variable to each cell's instrument, beside the largest response to that."""
    order = staging(system, 0)
    linear = Linearised(system, order, steady, plain=False)
    if linear.inverse(order.stages[0]) is None:
        raise np.linalg.LinAlgError
    levels, size, periods = linear.levels, system.size, 2 * int(cells[:, 2].max()) + 200
    past = np.repeat(levels[:, None], max(system.layout.max_lag, 1), axis=1)
    responses = np.empty((len(cells), len(cells)))
    for column, (_, instrument, period) in enumerate(cells):
        path = np.repeat(levels[size:, None], periods, axis=1)
        path[instrument - size, period - 1] += 1.0
        moves = linear.tail(past, lambda _, path=path: path, order.stages[0], periods)[:size]  # type: ignore[misc]
        moves /= np.maximum(np.abs(levels[:size, None]), 1e-2)
        moves /= max(np.abs(moves).max(), 1e-300)
        responses[:, column] = moves[order.series_rows[cells[:, 0]], cells[:, 2] - 1]
    return responses
