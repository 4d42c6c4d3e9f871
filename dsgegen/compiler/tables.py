"""Fills the families' tables. Set sizes show only here, never in a kernel."""

from dataclasses import dataclass

import numpy as np

from dsgegen.compiler.families import ONE, Families, Part
from dsgegen.compiler.naming import Namer, name_kernel
from dsgegen.compiler.shapes import Kernel, Leaf, Shape, differentiated, operands
from dsgegen.contract.layout import FIRST_OPERAND, OUTPUT, SIZE, WEIGHT, Family, Layout, Slots
from dsgegen.expansion.graph import Column, Literal, Reduce, Reference
from dsgegen.expansion.model import ExpandedModel
from dsgegen.spec.records import Kind
from dsgegen.support.arrays import Floats, Ints


@dataclass(frozen=True)
class Lowered:
    kernels: tuple[Kernel, ...]
    layout: Layout


def lower(model: ExpandedModel) -> Lowered:
    sorter = Families(model)
    families = sorter.in_order()
    namer = Namer()
    kernels = tuple(name_kernel(shape, parts, namer) for shape, parts in families)
    sources = (*model.equations, *model.conditions)
    equations = tuple(label for source in sources for label in source.labels)
    variables, exogenous, parameters = map(
        model.space.labels, (Kind.VARIABLE, Kind.EXOGENOUS, Kind.PARAMETER)
    )
    leaves = [leaf for _, parts in families for part in parts for leaf in part.leaves]
    numbers = np.unique(np.concatenate([np.zeros(0), *map(_numbers, leaves)]))
    slots = Slots.counted(
        len(variables),
        len(exogenous),
        len(parameters),
        len(numbers),
        sorter.sum_count,
        len(equations),
        0,
    )

    filler = _Filler(model, slots, numbers)
    for shape, parts in families:
        for part in parts:
            filler.add(shape, part)
    operand_slots, operand_shifts, row_equations, entries = filler.finish()
    layout = Layout(
        variables=variables,
        exogenous=exogenous,
        parameters=parameters,
        equations=equations,
        texts=tuple(str(source.span) for source in sources),
        equation_texts=np.repeat(np.arange(len(sources)), [len(s.labels) for s in sources]),
        chosen=model.chosen,
        numbers=numbers,
        sum_count=sorter.sum_count,
        families=tuple(
            Family(kernel.name, sum(len(part.equations) for part in parts), *_counts(shape))
            for kernel, (shape, parts) in zip(kernels, families, strict=True)
        ),
        operand_slots=operand_slots,
        operand_shifts=operand_shifts,
        row_equations=row_equations,
        entry_equations=entries[0],
        entry_slots=entries[1],
        entry_shifts=entries[2],
    )
    return Lowered(kernels, layout)


def _counts(shape: Shape) -> tuple[int, int]:
    return len(operands(shape)), len(differentiated(shape))


def _numbers(leaf: Leaf) -> Floats:
    if isinstance(leaf, Literal):
        return np.array([leaf.value])
    return leaf.values if isinstance(leaf, Column) else np.zeros(0)


class _Filler:
    def __init__(self, model: ExpandedModel, slots: Slots, numbers: Floats) -> None:
        self._extents = model.space.extents
        self._slots = slots
        self._numbers = numbers
        self._cells = [np.zeros((3, 0), dtype=np.int64)]
        """For each cell of the tables: its slot, its shift, and its equation if it is an entry."""
        self._row_equations = [np.zeros(0, dtype=np.int64)]

    def add(self, shape: Shape, part: Part) -> None:
        ranges = self._slots
        cells = np.zeros(
            (3, len(part.equations), FIRST_OPERAND + sum(_counts(shape))), dtype=np.int64
        )
        slots, shifts, entry_of = cells
        entry_of[:] = -1
        slots[:, :FIRST_OPERAND] = ranges.unused.start
        if part.outputs is None:
            slots[:, OUTPUT] = ranges.residuals.start + part.equations
            slots[:, SIZE] = ranges.sizes.start + part.equations
            slots[:, WEIGHT] = ranges.one.start
        else:
            slots[:, OUTPUT] = ranges.sums.start + part.outputs
            slots[:, WEIGHT] = ranges.weights.start + part.outputs
        with_derivative = set(differentiated(shape))
        derivative = FIRST_OPERAND + len(part.leaves)
        columns = enumerate(zip(operands(shape), part.leaves, strict=True), start=FIRST_OPERAND)
        for column, (step, leaf) in columns:
            slots[:, column] = self._slots_of(leaf, part)
            if isinstance(leaf, Reference):
                shifts[:, column] = leaf.shifts
            if step not in with_derivative:
                continue
            if isinstance(leaf, Reduce):
                scratch = part.scratch[leaf]
                weights = ranges.weights.start + scratch
                slots[:, derivative] = np.where(scratch == ONE, ranges.unused.start, weights)
            else:
                cells[:, :, derivative] = slots[:, column], shifts[:, column], part.equations
            derivative += 1
        self._cells.append(cells.reshape(3, -1))
        self._row_equations.append(part.equations)

    def _slots_of(self, leaf: Leaf, part: Part) -> Ints:
        ranges = self._slots
        if isinstance(leaf, Reference):
            offset = ranges.steady.start if leaf.steady else 0
            return offset + self._extents[leaf.symbol.name].start + leaf.positions
        if isinstance(leaf, Reduce):
            scratch = part.scratch[leaf]
            return np.where(scratch == ONE, ranges.one.start, ranges.sums.start + scratch)
        return ranges.numbers.start + np.searchsorted(self._numbers, _numbers(leaf))

    def finish(self) -> tuple[Ints, Ints, Ints, Ints]:
        """Numbers the Jacobian's entries: an operand that an equation uses twice has one."""
        slots, shifts, entry_of = np.concatenate(self._cells, axis=1)
        cells = np.flatnonzero(entry_of >= 0)
        wanted = np.stack((entry_of[cells], slots[cells], shifts[cells]))
        shifted = wanted - wanted.min(axis=1, keepdims=True, initial=0)
        keys = np.ravel_multi_index(tuple(shifted), tuple(shifted.max(axis=1, initial=0) + 1))
        _, first, entry = np.unique(keys, return_index=True, return_inverse=True)
        order = np.lexsort((first, wanted[0, first]))
        slots[cells] = self._slots.entries.start + np.argsort(order)[entry]
        shifts[cells] = 0
        entries = np.ascontiguousarray(wanted[:, first[order]])
        return slots, shifts, np.concatenate(self._row_equations), entries
