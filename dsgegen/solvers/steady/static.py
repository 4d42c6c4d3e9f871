"""The equations with every series held constant, and their Jacobian."""

import numpy as np

from dsgegen.numerics.sparse import Factors, SparsePattern
from dsgegen.runtime.system import Jobs, System
from dsgegen.runtime.workspace import PointWorkspace
from dsgegen.support.arrays import Floats, Mask, places, sum_by_group

CANCELLED = 1e-9
"""A sum of derivatives this small, beside their sizes, is rounding error."""


class StaticPattern:
    """The static Jacobian's cells. Each sums the entries for one unknown's leads and lags."""

    def __init__(self, system: System) -> None:
        layout = system.layout
        keys = layout.entry_equations * len(layout.labels) + layout.entry_points
        _, first, cell_of = np.unique(keys, return_index=True, return_inverse=True)
        order = np.argsort(first)  # keeps the order in which each equation names its variables
        self._cell_of = places(order, len(order))[cell_of]
        self.equations = layout.entry_equations[first[order]]
        self.slots = layout.entry_points[first[order]]

    @staticmethod
    def of(system: System) -> "StaticPattern":
        return system.remember("static pattern", lambda: StaticPattern(system))

    def cancellations(self, entries: Floats) -> tuple[Floats, Mask]:
        """The cells with those that cancel set to exactly zero, and which those are."""
        values = sum_by_group(self._cell_of, entries, len(self.slots))
        sizes = sum_by_group(self._cell_of, np.abs(entries), len(self.slots))
        cancels = np.abs(values) < CANCELLED * sizes
        values[cancels] = 0.0
        return values, cancels


class StaticWorkspace(PointWorkspace):
    """Repeats no work while the point stands still, as it does for the many checks on a root."""

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self.static = StaticPattern.of(system)
        self.factors: dict[SparsePattern, Factors] = {}
        """Those of the Jacobian at the point last evaluated."""
        self._jobs: Jobs | None = None
        self._evaluated = b""
        self._cells: tuple[Floats, Mask] | None = None

    def evaluate(self, jobs: Jobs) -> None:
        point = self.point.tobytes()
        if jobs is not self._jobs or point != self._evaluated:
            super().evaluate(jobs)
            self._jobs, self._evaluated, self._cells, self.factors = jobs, point, None, {}

    def differentiate(self, jobs: Jobs) -> None:
        self.cells()

    def cells(self) -> tuple[Floats, Mask]:
        """`StaticPattern.cancellations` for the equations and the point last evaluated."""
        if self._cells is None:
            assert self._jobs is not None
            super().differentiate(self._jobs)
            self._cells = self.static.cancellations(self.entries)
        return self._cells
