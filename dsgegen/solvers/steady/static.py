"""Evaluates the static equations, in which every series is constant, and their Jacobian.

A cell of the static Jacobian is the sum of the dynamic Jacobian's entries over all dates:

    J[i, j] = Σ over s of ∂F_i/∂x_j(s)  +  ∂F_i/∂steady(x_j).
"""

import numpy as np

from dsgegen.numerics.sparse import Factors, SparsePattern
from dsgegen.runtime.system import Jobs, System
from dsgegen.runtime.workspace import PointWorkspace
from dsgegen.support.arrays import Floats, Mask, places, sum_by_group

CANCELLED = 1e-9
"""A sum of derivatives counts as zero below this share of the sum of their absolute values."""


class StaticPattern:
    """The sparsity pattern of the static Jacobian: cell k is at (`equations[k]`, `slots[k]`)."""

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
        """Returns the pattern of `system`, which is built once and cached there."""
        return system.remember("static pattern", lambda: StaticPattern(system))

    def sum_entries(self, entries: Floats) -> tuple[Floats, Mask]:
        """Sums the dynamic Jacobian's `entries` into cells.

        Returns the cells' values, and a mask of the cells that cancel, which are set to exactly 0.
        """
        values = sum_by_group(self._cell_of, entries, len(self.slots))
        sizes = sum_by_group(self._cell_of, np.abs(entries), len(self.slots))
        cancels = np.abs(values) < CANCELLED * sizes
        values[cancels] = 0.0
        return values, cancels


class StaticWorkspace(PointWorkspace):
    """A workspace that caches the residuals, Jacobian and LU factors of the last point evaluated.

    The many checks on a root then repeat no work.
    """

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self.static = StaticPattern.of(system)
        self.factors: dict[SparsePattern, Factors] = {}
        """The LU factors of subsystems' Jacobians at the last point evaluated, by pattern."""
        self._jobs: Jobs | None = None
        self._evaluated = b""
        self._cells: tuple[Floats, Mask] | None = None

    def evaluate(self, jobs: Jobs) -> None:
        """Computes the residuals of `jobs`, unless the jobs and the point are the same as last
        time.
        """
        point = self.point.tobytes()
        if jobs is not self._jobs or point != self._evaluated:
            super().evaluate(jobs)
            self._jobs, self._evaluated, self._cells, self.factors = jobs, point, None, {}

    def differentiate(self, jobs: Jobs) -> None:
        """Computes the Jacobian for the jobs last evaluated, which must be `jobs`."""
        self.cells()

    def cells(self) -> tuple[Floats, Mask]:
        """Returns the static Jacobian's cells at the last evaluation, and which of them cancel."""
        if self._cells is None:
            assert self._jobs is not None
            super().differentiate(self._jobs)
            self._cells = self.static.sum_entries(self.entries)
        return self._cells
