"""Some of the static equations, as a square problem in some of the unknowns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dsgegen.contract.system import TOLERANCE, Jobs, System, misfit
from dsgegen.contract.workspace import PointWorkspace
from dsgegen.numerics import graphs
from dsgegen.numerics.sparse import Factors, SingularError, SparsePattern
from dsgegen.steady.singular import Bordered
from dsgegen.support.arrays import Floats, Ints, Mask, places, sum_by_group

_CANCELLED = 1e-9
"""A sum of derivatives this small, beside their sizes, is rounding error."""
_OVERHEAD = 2000
"""What it costs to start on any Jacobian, in cells."""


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
        cancels = np.abs(values) < _CANCELLED * sizes
        values[cancels] = 0.0
        return values, cancels


class Subsystem:
    """The structure of a square problem: `equations[k]` is paired with `unknowns[k]`.

    `linked` tells the cells of the static pattern that are not zero everywhere.
    """

    def __init__(self, system: System, equations: Ints, unknowns: Ints, linked: Mask) -> None:
        self.system = system
        self.equations = equations
        self.unknowns = unknowns
        self.static = static = StaticPattern.of(system)
        self._linked = linked
        rows = places(equations, len(system.layout.equations))[static.equations]
        columns = places(unknowns, len(system.layout.labels))[static.slots]
        self.cells = np.flatnonzero((rows >= 0) & (columns >= 0))
        self.rows, self.columns = rows[self.cells], columns[self.cells]

    def __len__(self) -> int:
        return len(self.unknowns)

    @cached_property
    def jobs(self) -> Jobs:
        return self.system.jobs(self.equations)

    @cached_property
    def links(self) -> tuple[Ints, Ints]:
        """The rows and columns of the linked cells."""
        linked = self._linked[self.cells]
        return self.rows[linked], self.columns[linked]

    @cached_property
    def block_of(self) -> Ints:
        """Each unknown's block. Blocks are the smallest problems that can be solved in turn."""
        return graphs.components(graphs.adjacency(*self.links, len(self)))

    @cached_property
    def pattern(self) -> SparsePattern:
        order = graphs.block_order(*self.links, self.block_of)
        return SparsePattern(len(self), self.rows, self.columns, order)

    @cached_property
    def bordered(self) -> Bordered:
        return Bordered(len(self), self.rows, self.columns)

    @cached_property
    def parts(self) -> list["Subsystem"]:
        """What comes before the largest block, that block, and the rest. None if it is all."""
        sizes = np.bincount(self.block_of)
        if len(sizes) < 2:
            return []
        largest = np.flatnonzero(sizes == sizes.max())
        side = np.sign(self.block_of - largest[len(largest) // 2])
        return [self.part(np.flatnonzero(side == each)) for each in np.unique(side)]

    def part(self, rows: Ints, columns: Ints | None = None) -> "Subsystem":
        unknowns = self.unknowns[rows if columns is None else columns]
        return Subsystem(self.system, self.equations[rows], unknowns, self._linked)


@dataclass
class Setting:
    """What all the problems of one search share. The arrays are over a whole point."""

    workspace: PointWorkspace
    lower: Floats
    upper: Floats
    positive: Mask
    guessed: Mask
    work: int = 0
    """The cells of all Jacobians and their factors so far: the same effort on any machine."""


class StaticProblem:
    """A subsystem on a workspace, whose point supplies everything that is not unknown."""

    def __init__(self, setting: Setting, subsystem: Subsystem) -> None:
        self.setting = setting
        self.workspace = setting.workspace
        self.subsystem = subsystem
        unknowns = subsystem.unknowns
        self.lower, self.upper = setting.lower[unknowns], setting.upper[unknowns]
        self.positive, self.guessed = setting.positive[unknowns], setting.guessed[unknowns]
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
        self._residual = self._evaluate(x) - self.offset
        return self._residual

    def _evaluate(self, x: Floats) -> Floats:
        self.workspace.point[self.subsystem.unknowns] = x
        self.workspace.evaluate(self.subsystem.jobs)
        return self.workspace.residuals[self.subsystem.equations]

    def misfit(self) -> float:
        return float(misfit(self._residual, self.sizes).max())

    def holds(self) -> bool:
        return self.misfit() <= TOLERANCE

    def jacobian(self) -> Floats:
        """The values at the subsystem's `rows` and `columns`, at the point last evaluated."""
        self.setting.work += _OVERHEAD + len(self.subsystem.cells)
        self.workspace.differentiate(self.subsystem.jobs)
        return self.subsystem.static.cancellations(self.workspace.entries)[0][self.subsystem.cells]

    def factors(self, values: Floats) -> Factors:
        factors = self.subsystem.pattern.factor(values, self.scale(self.x))
        self.setting.work += int(factors.starts[-1])
        return factors

    def inverse(self) -> Callable[[Floats], Floats]:
        factors = self.factors(self.jacobian())
        if factors.smallest_pivot < _CANCELLED and self.holds():
            raise SingularError  # one of a line of roots, along which a step would only wander
        return factors.solve

    def scale(self, x: Floats) -> Floats:
        return np.maximum(np.abs(x), 1e-2)

    def rescale(self, x: Floats) -> None:
        """Chooses the equations' units to suit `x`. Only those with kinks need any."""

    def longest_step(self, x: Floats, direction: Floats) -> float:
        if not self._is_bounded:
            return 1.0
        room = np.where(direction < 0, x - self.lower, self.upper - x)
        blocked = np.abs(direction) > room + 1e-12
        return float((0.9 * room[blocked] / np.abs(direction[blocked])).min(initial=1.0))


def nudged(x: Floats) -> Floats:
    """A point near `x`, at which nothing is zero or equal by accident."""
    return x + 1e-3 * (np.abs(x) + 0.01) * np.sin(1.0 + np.arange(len(x))) ** 2
