"""Finds the hub equations that have no unknown left to determine in the last periods of a horizon.

An example is an equation that equates two countries' returns next period. In the last period it
reads only values past the horizon, and leaves the last capital stock undetermined. Such equations
and unknowns are those left over by a maximum matching on a few periods' equations and unknowns.
"""

import numpy as np

from dsgegen.numerics import graphs
from dsgegen.solvers.perturbation.linear import LinearPattern
from dsgegen.solvers.transition.jacobian import UnmatchedPair
from dsgegen.support.arrays import Floats, Ints, Mask

_LONGEST_LEAD = 3


class UnmatchedFinder:
    """Finds a stage's unmatched equations and unknowns, caching the last result."""

    def __init__(self, linear: LinearPattern, hub_rows: Ints, hub_columns: Ints) -> None:
        self._linear, self._hubs = linear, (hub_rows, hub_columns)
        self._cache: tuple[bytes, list[list[int]]] = b"", []

    def __call__(
        self, values: Floats, row_scale: Floats, scale: Floats
    ) -> tuple[UnmatchedPair, ...]:
        """Returns the unmatched pairs, given the last period's Jacobian entries `values`.

        Each pair's weight becomes 1 once its row and column are scaled.
        """
        key, (known, cells) = np.packbits(values != 0).tobytes(), self._cache
        if key != known:
            self._cache = key, (cells := self._find(values != 0))
        return tuple(
            UnmatchedPair(row, first, column, second, 1 / (row_scale[row] * scale[column]))
            for row, first, column, second in cells
        )

    def _find(self, is_present: Mask) -> list[list[int]]:
        """Returns [row, row period, column, column period] for each unmatched pair of hubs."""
        linear, size = self._linear, self._linear.size
        periods = min(int(linear.shifts.max(initial=0)), _LONGEST_LEAD) + 2
        met = np.arange(periods) + linear.shifts[:, None]
        entry, period = np.nonzero((met >= 0) & (met < periods) & is_present[:, None])
        rows = period * size + linear.rows[entry]
        columns = met[entry, period] * size + linear.columns[entry]
        unmatched, are_hubs = [], []
        # Equations with leads and unknowns with lags come last, since the end cuts off their links.
        led = linear.rows[is_present & (linear.shifts > 0)]
        lagged = linear.columns[is_present & (linear.shifts < 0)]
        sides = ((rows, columns, led), (columns, rows, lagged))
        for (own, other, cut), hubs in zip(sides, self._hubs, strict=True):
            is_cut, is_hub = (np.tile(np.isin(np.arange(size), of), periods) for of in (cut, hubs))
            links = graphs.adjacency(own, other, len(is_hub))
            order = np.lexsort((is_cut & is_hub, is_hub))
            left = np.flatnonzero(graphs.match(links, len(is_hub), order) < 0)
            unmatched += [left % size, left // size - periods]
            are_hubs.append(is_hub[left])
        return np.column_stack(unmatched)[are_hubs[0] & are_hubs[1]].tolist()
