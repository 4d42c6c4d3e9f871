"""Which equation determines which variable, and in what order: from the pattern alone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dsgegen.numerics import graphs
from dsgegen.runtime.layout import Layout
from dsgegen.support.arrays import Ints, Mask, places


@dataclass(frozen=True)
class Incidence:
    """The entries of the Jacobian that tie the model's equations to its variables."""

    entries: Ints
    equations: Ints
    variables: Ints
    shifts: Ints

    @staticmethod
    def of(layout: Layout) -> "Incidence":
        size = len(layout.variables)
        count = len(layout.equations) - len(layout.chosen)
        entries = np.flatnonzero((layout.entry_equations < count) & (layout.entry_slots < size))
        tables = (layout.entry_equations, layout.entry_slots, layout.entry_shifts)
        return Incidence(entries, *(table[entries] for table in tables))

    @cached_property
    def lagged(self) -> Ints:
        """The variables that some equation has with a lag."""
        return np.unique(self.variables[self.shifts < 0])

    def matching(self, variable_count: int, equation_count: int) -> Ints:
        """Each variable's equation or -1, through the current period wherever that can be."""
        order, current = range(variable_count), self.shifts == 0
        now = graphs.adjacency(self.variables[current], self.equations[current], variable_count)
        ever = graphs.adjacency(self.variables, self.equations, variable_count)
        return graphs.match(ever, equation_count, order, graphs.match(now, equation_count, order))


@dataclass(frozen=True)
class Blocks:
    """The finest groups of variables that must be solved together. Each needs only earlier ones."""

    incidence: Incidence
    equation_of: Ints
    owners: Ints
    """For each entry of the incidence, the variable that its equation determines."""
    block_of: Ints

    @staticmethod
    def of(layout: Layout) -> "Blocks":
        size, incidence = len(layout.variables), Incidence.of(layout)
        equation_of = incidence.matching(size, size)
        owners = places(equation_of, size)[incidence.equations]
        block_of = graphs.components(graphs.adjacency(owners, incidence.variables, size))
        return Blocks(incidence, equation_of, owners, block_of)

    @property
    def count(self) -> int:
        return int(self.block_of.max()) + 1

    @cached_property
    def forward(self) -> Ints:
        """Those with a lead, or whose variables the current period's equations do not determine."""
        incidence, is_current = self.incidence, np.zeros(len(self.block_of), dtype=bool)
        is_current[self.owners[(incidence.variables == self.owners) & (incidence.shifts == 0)]] = 1
        led = self.block_of[self.owners[incidence.shifts > 0]]
        return np.union1d(led, self.block_of[~is_current])

    @cached_property
    def is_backward(self) -> Mask:
        """Whether a block's equations have lags of its own variables, and no leads of them."""
        owning, shifts = self.block_of[self.owners], self.incidence.shifts
        is_inner = owning == self.block_of[self.incidence.variables]
        is_backward = np.zeros(self.count, dtype=bool)
        is_backward[owning[is_inner & (shifts < 0)]] = True
        is_backward[owning[is_inner & (shifts > 0)]] = False
        return is_backward

    def upstream(self, blocks: Ints) -> Ints:
        """These blocks, and all that they draw on."""
        needing, needed = self.block_of[self.owners], self.block_of[self.incidence.variables]
        return graphs.reachable(graphs.adjacency(needing, needed, self.count), blocks.tolist())

    def downstream(self, blocks: Ints) -> Ints:
        """These blocks, and all that draw on them."""
        needing, needed = self.block_of[self.owners], self.block_of[self.incidence.variables]
        return graphs.reachable(graphs.adjacency(needed, needing, self.count), blocks.tolist())

    def members(self, blocks: Ints) -> Ints:
        return np.flatnonzero(np.isin(self.block_of, blocks))

    def moved_by(self, variables: Ints) -> Ints:
        """These variables, and all that draw on them."""
        return self.members(self.downstream(np.unique(self.block_of[variables])))
