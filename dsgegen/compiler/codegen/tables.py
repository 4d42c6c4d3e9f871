"""Fills the families' tables. Set sizes show only here, never in a kernel."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dsgegen.compiler.codegen.families import ONE, Families, FamilyPart
from dsgegen.compiler.codegen.naming import Namer, name_kernel
from dsgegen.compiler.codegen.shapes import Kernel, Leaf, Shape, differentiated, operands
from dsgegen.compiler.expansion.graph import Literal, PointValues, Reduce, Reference
from dsgegen.compiler.expansion.model import ExpandedModel
from dsgegen.language.spec.records import Kind
from dsgegen.runtime.layout import FIRST_OPERAND, Family, Layout, Slots
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.arrays import ranges as ranges_of

_TableColumn = tuple[int, Ints, Ints, bool]
"""A slot, each row's offset from it, each row's shift, and whether these name Jacobian entries."""


@dataclass(frozen=True)
class Lowered:
    kernels: tuple[Kernel, ...]
    layout: Layout

    def with_parameters(self, parameters: tuple[str, ...]) -> "Lowered":
        """The same equations in a model whose other parameters, which they do not read, differ."""
        layout, old = self.layout, self.layout.slots.parameters
        if parameters == layout.parameters:
            return self
        slot_of = {name: slot for slot, name in enumerate(parameters, start=old.start)}
        moved = np.arange(layout.slots.entries.stop)
        moved[old.start : old.stop] = [slot_of.get(name, -1) for name in layout.parameters]
        moved[old.stop :] += len(parameters) - len(old)
        tables = ("chosen", "operand_slots", "entry_slots")
        changes: dict[str, Any] = {name: moved[getattr(layout, name)] for name in tables}
        return Lowered(self.kernels, replace(layout, parameters=parameters, **changes))


def lower(model: ExpandedModel) -> Lowered:
    sorter = Families(model)
    families = sorter.in_order()
    namer = Namer()
    kernels = tuple(name_kernel(shape, parts, namer) for shape, parts in families)
    sources = (*model.equations, *model.conditions)
    equations = tuple(label for source in sources for label in source.labels)
    variables, exogenous, parameters = map(
        model.sized.labels, (Kind.VARIABLE, Kind.EXOGENOUS, Kind.PARAMETER)
    )
    leaves = [leaf for _, parts in families for part in parts for leaf in part.leaves]
    literals = [leaf.value for leaf in leaves if isinstance(leaf, Literal)]
    columns = [leaf.values for leaf in leaves if isinstance(leaf, PointValues)]
    numbers = np.unique(np.concatenate([np.array(literals, dtype=float), *columns]))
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
        filler.add(shape, parts)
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


class _Filler:
    """Notes each column of each part, and writes them all at once: most parts have one row."""

    def __init__(self, model: ExpandedModel, slots: Slots, numbers: Floats) -> None:
        self._starts = {name: extent.start for name, extent in model.sized.extents.items()}
        self._slots = slots
        self._numbers = numbers
        self._number_slots = dict(zip(numbers.tolist(), slots.numbers, strict=True))
        self._columns: list[_TableColumn] = []
        self._row_equations: list[Ints] = []
        self._widths: list[int] = []
        """How many columns each part has."""

    def add(self, shape: Shape, parts: list[FamilyPart]) -> None:
        with_derivative = set(differentiated(shape))
        places = [place for place, step in enumerate(operands(shape)) if step in with_derivative]
        for part in parts:
            zeros = np.zeros(len(part.equations), dtype=np.int64)
            read = [self._operand(leaf, part, zeros) for leaf in part.leaves]
            derivatives = [
                self._derivative(part.leaves[place], part, read[place]) for place in places
            ]
            self._columns += (*self._outputs(part, zeros), *read, *derivatives)
            self._row_equations.append(part.equations)
            self._widths.append(FIRST_OPERAND + len(read) + len(derivatives))

    def _outputs(self, part: FamilyPart, zeros: Ints) -> tuple[_TableColumn, ...]:
        """The columns `OUTPUT`, `SIZE` and `WEIGHT`."""
        ranges = self._slots
        if part.outputs is None:
            starts = (ranges.residuals.start, ranges.sizes.start, ranges.one.start)
            offsets = (part.equations, part.equations, zeros)
        else:
            starts = (ranges.sums.start, ranges.unused.start, ranges.weights.start)
            offsets = (part.outputs, zeros, part.outputs)
        return tuple((*pair, zeros, False) for pair in zip(starts, offsets, strict=True))

    def _operand(self, leaf: Leaf, part: FamilyPart, zeros: Ints) -> _TableColumn:
        ranges = self._slots
        if isinstance(leaf, Reference):
            start = self._starts[leaf.symbol.name] + (ranges.steady.start if leaf.steady else 0)
            return start, leaf.positions, leaf.shifts, False
        if isinstance(leaf, Literal):
            return self._number_slots[leaf.value], zeros, zeros, False
        if isinstance(leaf, PointValues):
            return ranges.numbers.start, np.searchsorted(self._numbers, leaf.values), zeros, False
        scratch = part.scratch[leaf]
        slots = np.where(scratch == ONE, ranges.one.start, ranges.sums.start + scratch)
        return 0, slots, zeros, False

    def _derivative(self, leaf: Leaf, part: FamilyPart, operand: _TableColumn) -> _TableColumn:
        start, offsets, shifts, _ = operand
        if not isinstance(leaf, Reduce):
            return start, offsets, shifts, True
        ranges, scratch = self._slots, part.scratch[leaf]
        slots = np.where(scratch == ONE, ranges.unused.start, ranges.weights.start + scratch)
        return 0, slots, shifts, False

    def _cells(self) -> tuple[Ints, Ints, Ints, Ints]:
        """Each cell's slot, shift, and equation if it is an entry; and each row's equation."""
        if not self._columns:
            return (np.zeros(0, dtype=np.int64),) * 4
        starts, offsets, shifts, are_entries = zip(*self._columns, strict=True)
        widths, heights = np.array(self._widths), np.array(list(map(len, self._row_equations)))
        row_equations, row_parts = np.concatenate(self._row_equations), _owners(heights)
        row_widths, column_heights = widths[row_parts], np.repeat(heights, widths)
        columns, rows = ranges_of(_before(widths)[row_parts], row_widths), _owners(row_widths)
        within = np.arange(len(row_parts)) - _before(heights)[row_parts]
        cells = _before(column_heights)[columns] + within[rows]
        return (
            np.array(starts)[columns] + np.concatenate(offsets)[cells],
            np.concatenate(shifts)[cells],
            np.where(np.array(are_entries)[columns], row_equations[rows], -1),
            row_equations,
        )

    def finish(self) -> tuple[Ints, Ints, Ints, Ints]:
        """Numbers the Jacobian's entries: an operand that an equation uses twice has one."""
        slots, shifts, entry_of, row_equations = self._cells()
        cells = np.flatnonzero(entry_of >= 0)
        wanted = np.stack((entry_of[cells], slots[cells], shifts[cells]))
        shifted = wanted - wanted.min(axis=1, keepdims=True, initial=0)
        keys = np.ravel_multi_index(tuple(shifted), tuple(shifted.max(axis=1, initial=0) + 1))
        _, first, entry = np.unique(keys, return_index=True, return_inverse=True)
        order = np.lexsort((first, wanted[0, first]))
        slots[cells] = self._slots.entries.start + np.argsort(order)[entry]
        shifts[cells] = 0
        entries = np.ascontiguousarray(wanted[:, first[order]])
        return slots, shifts, row_equations, entries


def _before(counts: Ints) -> Ints:
    return np.cumsum(counts) - counts


def _owners(counts: Ints) -> Ints:
    return np.repeat(np.arange(len(counts)), counts)
