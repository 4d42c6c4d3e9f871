"""Some of the static equations, as a square problem in some of the unknowns."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from dsgegen.contract.system import TOLERANCE, System, misfit
from dsgegen.contract.workspace import PointWorkspace
from dsgegen.numerics import graphs
from dsgegen.numerics.sparse import Factors, SingularError, SparsePattern
from dsgegen.support.arrays import Floats, Ints, Mask, places, sum_by_group

_CANCELLED = 1e-9
"""A sum of derivatives this small, beside their sizes, is rounding error."""


class StaticPattern:
    """The static Jacobian's cells. Each sums the entries for one unknown's leads and lags."""

    def __init__(self, system: System) -> None:
        layout = system.layout
        keys = layout.entry_equations * len(layout.labels) + layout.entry_points
        _, first, cell_of = np.unique(keys, return_index=True, return_inverse=True)
        order = np.argsort(first)  # keeps the order in which each equation names its variables
        self._cell_of = np.argsort(order)[cell_of]
        self.equations = layout.entry_equations[first[order]]
        self.slots = layout.entry_points[first[order]]

    @staticmethod
    def of(system: System) -> "StaticPattern":
        return system.remember("static pattern", lambda: StaticPattern(system))

    def cancellations(self, entries: Floats) -> tuple[Floats, Mask]:
        """The cells with those that cancel set to exactly zero, and which those are."""
        values = sum_by_group(self._cell_of, entries, len(self.slots))
        sizes = sum_by_group(self._cell_of, np.abs(entries), len(self.slots))
        cancels = np.abs(values) < _CANCELLED * sizes
        values[cancels] = 0.0
        return values, cancels


class Subsystem:
    """The structure of a square problem: `equations[k]` is paired with `unknowns[k]`."""

    def __init__(self, system: System, equations: Ints, unknowns: Ints, present: Mask) -> None:
        self.system = system
        self.equations = equations
        self.unknowns = unknowns
        self.static = static = StaticPattern.of(system)
        self._present = present
        rows = places(equations, len(system.layout.equations))[static.equations]
        columns = places(unknowns, len(system.layout.labels))[static.slots]
        self.cells = np.flatnonzero((rows >= 0) & (columns >= 0))
        self.rows, self.columns = rows[self.cells], columns[self.cells]
        self.jobs = system.jobs(equations)

    @cached_property
    def pattern(self) -> SparsePattern:
        return SparsePattern(len(self.unknowns), self.rows, self.columns)

    @cached_property
    def blocks(self) -> list["Subsystem"]:
        """The smallest problems that can be solved one after another."""
        present, size = self._present[self.cells], len(self.unknowns)
        block_of = graphs.components(
            graphs.adjacency(self.rows[present], self.columns[present], size)
        )
        members = graphs.adjacency(block_of, np.arange(size), int(block_of.max(initial=-1)) + 1)
        return [
            Subsystem(self.system, self.equations[block], self.unknowns[block], self._present)
            for block in members
        ]

    def following(self, blocks: list[int]) -> "Subsystem":
        """These blocks, and all that depend on them."""
        present, size = self._present[self.cells], len(self.unknowns)
        first = places(self.unknowns, len(self.system.layout.labels))[
            [self.blocks[b].unknowns[0] for b in blocks]
        ]
        part = graphs.reachable(
            graphs.adjacency(self.columns[present], self.rows[present], size), first.tolist()
        )
        return Subsystem(self.system, self.equations[part], self.unknowns[part], self._present)


class StaticProblem:
    """A subsystem on a workspace, whose point supplies everything that is not unknown."""

    def __init__(
        self, workspace: PointWorkspace, subsystem: Subsystem, bounds: tuple[Floats, Floats]
    ) -> None:
        self.workspace = workspace
        self.subsystem = subsystem
        self.lower, self.upper = (bound[subsystem.unknowns] for bound in bounds)
        self._is_bounded = np.isfinite(self.lower).any() or np.isfinite(self.upper).any()
        self.offset: Floats | float = 0.0
        """Subtracted from the residuals, for a homotopy."""

    @property
    def x(self) -> Floats:
        return self.workspace.point[self.subsystem.unknowns]

    @property
    def sizes(self) -> Floats:
        return self.workspace.sizes[self.subsystem.equations]

    def residual(self, x: Floats) -> Floats:
        self.workspace.point[self.subsystem.unknowns] = x
        self.workspace.evaluate(self.subsystem.jobs)
        self._residual = self.workspace.residuals[self.subsystem.equations] - self.offset
        return self._residual

    def misfit(self) -> float:
        return float(misfit(self._residual, self.sizes).max())

    def holds(self) -> bool:
        return self.misfit() <= TOLERANCE

    def jacobian(self) -> Floats:
        """The values at the subsystem's `rows` and `columns`, at the point last evaluated."""
        self.workspace.differentiate(self.subsystem.jobs)
        return self.subsystem.static.cancellations(self.workspace.entries)[0][self.subsystem.cells]

    def factors(self, values: Floats) -> Factors:
        return self.subsystem.pattern.factor(values, self.scale(self.x))

    def inverse(self) -> Callable[[Floats], Floats]:
        factors = self.factors(self.jacobian())
        if factors.smallest_pivot < _CANCELLED and self.holds():
            raise SingularError  # one of a line of roots, along which a step would only wander
        return factors.solve

    def scale(self, x: Floats) -> Floats:
        return np.maximum(np.abs(x), 1e-2)

    def longest_step(self, x: Floats, direction: Floats) -> float:
        if not self._is_bounded:
            return 1.0
        room = np.where(direction < 0, x - self.lower, self.upper - x)
        blocked = np.abs(direction) > room + 1e-12
        return float((0.9 * room[blocked] / np.abs(direction[blocked])).min(initial=1.0))
