"""Finds the hubs' equations that have no unknown left in the last periods of a horizon.

One that equates two countries' returns next period is such, and it leaves the last capital stock
open. They are what a maximum matching of a few periods' equations with their unknowns leaves over.
"""

import numpy as np

from dsgegen.numerics import graphs
from dsgegen.solvers.perturbation.linear import LinearPattern
from dsgegen.solvers.transition.jacobian import LooseEnd
from dsgegen.support.arrays import Floats, Ints, Mask

_LONGEST_LEAD = 3


class LooseEnds:
    def __init__(self, linear: LinearPattern, hub_rows: Ints, hub_columns: Ints) -> None:
        self._linear, self._hubs = linear, (hub_rows, hub_columns)
        self._known: tuple[bytes, list[list[int]]] = b"", []

    def __call__(self, values: Floats, row_scale: Floats, scale: Floats) -> tuple[LooseEnd, ...]:
        """For these entries. Each weight is 1 once its row and column are scaled."""
        key, (known, cells) = np.packbits(values != 0).tobytes(), self._known
        if key != known:
            self._known = key, (cells := self._left_over(values != 0))
        return tuple(
            LooseEnd(row, first, column, second, 1 / (row_scale[row] * scale[column]))
            for row, first, column, second in cells
        )

    def _left_over(self, is_present: Mask) -> list[list[int]]:
        linear, size = self._linear, self._linear.size
        periods = min(int(linear.shifts.max(initial=0)), _LONGEST_LEAD) + 2
        met = np.arange(periods) + linear.shifts[:, None]
        entry, period = np.nonzero((met >= 0) & (met < periods) & is_present[:, None])
        rows = period * size + linear.rows[entry]
        columns = met[entry, period] * size + linear.columns[entry]
        spare, are_hubs = [], []
        # Equations with leads and unknowns with lags come last, since the end cuts off their links.
        led = linear.rows[is_present & (linear.shifts > 0)]
        lagged = linear.columns[is_present & (linear.shifts < 0)]
        sides = ((rows, columns, led), (columns, rows, lagged))
        for (own, other, cut), hubs in zip(sides, self._hubs, strict=True):
            is_cut, is_hub = (np.tile(np.isin(np.arange(size), of), periods) for of in (cut, hubs))
            links = graphs.adjacency(own, other, len(is_hub))
            order = np.lexsort((is_cut & is_hub, is_hub))
            left = np.flatnonzero(graphs.match(links, len(is_hub), order) < 0)
            spare += [left % size, left // size - periods]
            are_hubs.append(is_hub[left])
        return np.column_stack(spare)[are_hubs[0] & are_hubs[1]].tolist()
