"""The tables of a generated module: which numbers each kernel reads and writes.

Everything that a kernel touches has a *slot*. A slot is a constant or a series along time, and an
operand is a slot and a shift: `k(-28)` is the slot of `k` and -28.
`docs/reference/generated-module.md` describes the same contract for users.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from dsgegen.support.arrays import Floats, Ints

CONTRACT = 3
"""The version of the generated module's format. Raise it if an older reader would misread a change.

Version 2 dropped `_terms` from the names of the equations' functions. Version 3 added households.
"""
PLAIN_CONTRACT = 2
"""The version in which a model without households is written, so that older readers load it."""

OUTPUT, SIZE, WEIGHT, FIRST_OPERAND = range(4)
"""The first columns of a family's table. After the operands come the slots of their derivatives."""


class Slots(NamedTuple):
    """The range of slots for each kind of number, in order. The first three make up a *point*."""

    variables: range
    exogenous: range
    parameters: range
    steady: range
    """The steady values of the variables and the exogenous series."""
    numbers: range
    """Numbers that differ within a family of equations."""
    one: range
    """A series of ones: the start of a product, and the weight of an equation's own terms."""
    sums: range
    """Sums and running products that lie inside other operations."""
    residuals: range
    sizes: range
    """The absolute value of each equation's largest term."""
    unused: range
    """One slot for the outputs that nothing reads."""
    weights: range
    """For each of `sums`, the derivative of its equation with respect to it."""
    entries: range
    """The entries of the Jacobian."""

    @staticmethod
    def counted(
        variables: int,
        exogenous: int,
        parameters: int,
        numbers: int,
        sums: int,
        equations: int,
        entries: int,
    ) -> "Slots":
        """Returns the consecutive ranges for a model with these numbers of each kind."""
        inputs = (variables, exogenous, parameters, variables + exogenous, numbers, 1)
        outputs = (sums, equations, equations, 1, sums, entries)
        return Slots(*(range(*ends) for ends in pairwise(accumulate((0, *inputs, *outputs)))))


class Family(NamedTuple):
    """The name of a pair of kernels, and the dimensions of the table that they loop over."""

    name: str
    rows: int
    operands: int
    derivatives: int
    """How many of the operands are differentiated: all that are not plain constants."""

    @property
    def columns(self) -> int:
        """The number of cells in a row: output, size, weight, operands and derivatives."""
        return FIRST_OPERAND + self.operands + self.derivatives


class HouseholdLinks(NamedTuple):
    """What one block of households reads, and which equations it completes.

    The kernel of `equations[k]` gives just the variable `means[k]`, as if it read `mean = 0`. The
    block's value of that mean is subtracted from it.
    """

    input_slots: Ints
    input_shifts: Ints
    """The distinct operands of the households' problem: series, parameters or `steady(x)`."""
    means: Ints
    equations: Ints


@dataclass(frozen=True, eq=False)
class Layout:
    """A compiled model's names and tables: which slots each kernel reads and writes."""

    variables: tuple[str, ...]
    exogenous: tuple[str, ...]
    parameters: tuple[str, ...]
    equations: tuple[str, ...]
    """The equations' labels: one for each variable, then the initial steady state's conditions."""
    texts: tuple[str, ...]
    """The equations as they were written."""
    equation_texts: Ints
    """For each equation, its index in `texts`."""
    chosen: Ints
    """For each condition, the slot that it determines."""
    numbers: Floats
    """The values in the slots `Slots.numbers`."""
    sum_count: int
    families: tuple[Family, ...]
    """The families in the order of evaluation, inner sums first. Derivatives run in reverse."""
    operand_slots: Ints
    operand_shifts: Ints
    """The slot and the shift in time of each cell of all the families' tables, row after row."""
    row_equations: Ints
    """For each row of those tables, the equation that it contributes to."""
    entry_equations: Ints
    entry_slots: Ints
    entry_shifts: Ints
    """The equation, slot and shift of each Jacobian entry, by equation and then as written."""
    households: tuple[HouseholdLinks, ...] = ()
    """The blocks of households. Their entries come last, and no kernel writes them."""

    def with_households(self, households: Sequence[HouseholdLinks]) -> "Layout":
        """Returns the layout with an entry for each mean of these blocks by each of its inputs."""
        equations, slots, shifts = [self.entry_equations], [self.entry_slots], [self.entry_shifts]
        for links in households:
            equations.append(np.repeat(links.equations, len(links.input_slots)))
            slots.append(np.tile(links.input_slots, len(links.means)))
            shifts.append(np.tile(links.input_shifts, len(links.means)))
        return replace(
            self,
            entry_equations=np.concatenate(equations),
            entry_slots=np.concatenate(slots),
            entry_shifts=np.concatenate(shifts),
            households=(*self.households, *households),
        )

    def without_households(self) -> "Layout":
        """Returns the layout as it was before `with_households`."""
        kept = slice(self.kernel_entries)
        return replace(
            self,
            entry_equations=self.entry_equations[kept],
            entry_slots=self.entry_slots[kept],
            entry_shifts=self.entry_shifts[kept],
            households=(),
        )

    @cached_property
    def household_entries(self) -> list[slice]:
        """Each block's entries, which are a table of means by inputs."""
        counts = [len(links.means) * len(links.input_slots) for links in self.households]
        starts = accumulate(counts, initial=len(self.entry_slots) - sum(counts))
        return [slice(*ends) for ends in pairwise(starts)]

    @cached_property
    def kernel_entries(self) -> int:
        """The number of entries that kernels write."""
        return self.household_entries[0].start if self.households else len(self.entry_slots)

    @cached_property
    def slots(self) -> Slots:
        return Slots.counted(
            len(self.variables),
            len(self.exogenous),
            len(self.parameters),
            len(self.numbers),
            self.sum_count,
            len(self.equations),
            len(self.entry_slots),
        )

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """The name of each slot of a point."""
        return (*self.variables, *self.exogenous, *self.parameters)

    @cached_property
    def max_lag(self) -> int:
        return int(-min(self.operand_shifts.min(initial=0), self.entry_shifts.min(initial=0)))

    @cached_property
    def max_lead(self) -> int:
        return int(max(self.operand_shifts.max(initial=0), self.entry_shifts.max(initial=0)))

    @cached_property
    def row_families(self) -> Ints:
        """The family of each row of the tables."""
        return np.repeat(np.arange(len(self.families)), [family.rows for family in self.families])

    @cached_property
    def row_starts(self) -> Ints:
        """The index in `operand_slots` of each row's first cell."""
        widths = np.array([family.columns for family in self.families])[self.row_families]
        return np.cumsum(widths) - widths

    @cached_property
    def first_rows(self) -> list[list[int]]:
        """The slots in the first row of each family's table, or an empty list if it has no rows."""
        starts = accumulate((family.rows * family.columns for family in self.families), initial=0)
        return [
            self.operand_slots[start : start + min(family.rows, 1) * family.columns].tolist()
            for start, family in zip(starts, self.families, strict=False)
        ]

    @cached_property
    def entry_points(self) -> Ints:
        """The slot of a point by which each entry differentiates. `steady(x)` counts as `x`."""
        start = self.slots.steady.start
        return np.where(self.entry_slots >= start, self.entry_slots - start, self.entry_slots)

    @cached_property
    def steady_operands(self) -> Ints:
        """The slots x for which some equation uses `steady(x)`."""
        return np.unique(self.entry_points[self.entry_slots >= self.slots.steady.start])

    def describe(self, equation: int) -> str:
        """Returns an equation's label and its text, shortened for a message."""
        text = self.texts[self.equation_texts[equation]]
        return f"{self.equations[equation]}: {text if len(text) <= 90 else text[:87] + '...'}"
