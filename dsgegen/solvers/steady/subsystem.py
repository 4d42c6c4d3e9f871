"""Some of the static equations, as a square problem in some of the unknowns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dsgegen.numerics import graphs
from dsgegen.numerics.sparse import Factors, SingularError, SparsePattern
from dsgegen.runtime.system import TOLERANCE, Jobs, System, misfit
from dsgegen.solvers.steady.singular import Bordered
from dsgegen.solvers.steady.static import CANCELLED, StaticPattern, StaticWorkspace
from dsgegen.support.arrays import Floats, Ints, Mask, places

_OVERHEAD = 2000
"""What it costs to start on any Jacobian, in cells."""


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
        """Those of all the equations if it has most, so that their checks can share its work."""
        is_most = len(self) > 0.9 * len(self.system.layout.equations)
        return self.system.all_jobs if is_most else self.system.jobs(self.equations)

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
class SearchContext:
    """What all the problems of one search share. The arrays are over a whole point."""

    workspace: StaticWorkspace
    lower: Floats
    upper: Floats
    positive: Mask
    guessed: Mask
    natural: Floats
    floors: Floats
    """The units that steer the search, of slots and of equations. They do not judge its result."""
    work: int = 0
    """The cells of all Jacobians and their factors so far: the same effort on any machine."""


class StaticProblem:
    """A subsystem on a workspace, whose point supplies everything that is not unknown."""

    def __init__(self, context: SearchContext, subsystem: Subsystem) -> None:
        self.context = context
        self.workspace = context.workspace
        self.subsystem = subsystem
        unknowns = subsystem.unknowns
        self.lower, self.upper = context.lower[unknowns], context.upper[unknowns]
        self.positive, self.guessed = context.positive[unknowns], context.guessed[unknowns]
        self.natural, self.floors = context.natural[unknowns], context.floors[subsystem.equations]
        self.offset: Floats | float = 0.0
        """Subtracted from the residuals, for a homotopy."""

    @cached_property
    def _is_bounded(self) -> bool:
        return bool(np.isfinite(self.lower).any() or np.isfinite(self.upper).any())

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
        return float(misfit(self._residual, self.sizes, self.floors).max())

    def holds(self) -> bool:
        return self.misfit() <= TOLERANCE

    def jacobian(self) -> Floats:
        """The values at the subsystem's `rows` and `columns`, at the point last evaluated."""
        self.context.work += _OVERHEAD + len(self.subsystem.cells)
        return self.workspace.cells()[0][self.subsystem.cells]

    def factors(self) -> Factors:
        """The Jacobian's, at the point last evaluated."""
        known, pattern = self.workspace.factors, self.subsystem.pattern
        if pattern not in known:
            known[pattern] = self._factor()
        return known[pattern]

    def _factor(self) -> Factors:
        factors = self.subsystem.pattern.factor(self.jacobian(), self.scale(self.x))
        self.context.work += int(factors.starts[-1])
        return factors

    def inverse(self) -> Callable[[Floats], Floats]:
        factors = self.factors()
        if factors.smallest_pivot < CANCELLED and self.holds():
            raise SingularError  # one of a line of roots, along which a step would only wander
        return factors.solve

    def scale(self, x: Floats) -> Floats:
        return np.maximum(np.abs(x), 1e-2 * self.natural)

    def rescale(self, x: Floats) -> None:
        """Chooses the equations' units to suit `x`. Only those with kinks need any."""

    def longest_step(self, x: Floats, direction: Floats) -> float:
        if not self._is_bounded:
            return 1.0
        room = np.where(direction < 0, x - self.lower, self.upper - x)
        blocked = np.abs(direction) > room + 1e-12 * self.natural
        return float((0.9 * room[blocked] / np.abs(direction[blocked])).min(initial=1.0))


def nudged(x: Floats) -> Floats:
    """A point near `x`, at which nothing is zero or equal by accident."""
    return x + 1e-3 * (np.abs(x) + 0.01) * np.sin(1.0 + np.arange(len(x))) ** 2
