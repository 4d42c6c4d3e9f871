"""Assembles kernels into the tape: the scalar and vector instructions that the engine executes."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from dsgegen.runtime import engine
from dsgegen.runtime.engine import CONSTANT, FIXED, SERIES, STRETCH
from dsgegen.runtime.layout import FIRST_OPERAND, OUTPUT, SIZE, WEIGHT, Family, Layout, Slots
from dsgegen.support.arrays import Floats, Ints, Mask

KERNEL_KINDS = ("terms", "derivatives")
RESIDUAL, JACOBIAN, PATH_JACOBIAN = range(3)
"""The three programs of a family. The last omits derivatives by exogenous series and parameters."""


class Instruction(NamedTuple):
    """One operation of a routine: a primitive on earlier operations, a `literal` or an `operand`.

    `value` is the literal's value, or the operand's number.
    """

    name: str
    arguments: tuple[int, ...] = ()
    value: float = 0


class Routine(NamedTuple):
    """One kernel as straight-line code, and the indices of the operations that it returns."""

    operations: tuple[Instruction, ...]
    results: tuple[int, ...]


# For series with series, series with scalar, and scalar with series.
_BINARY = {
    "add": (engine.ADD, engine.ADD_S, engine.ADD_S),
    "sub": (engine.SUB, engine.SUB_S, engine.S_SUB),
    "mul": (engine.MUL, engine.MUL_S, engine.MUL_S),
    "div": (engine.DIV, engine.DIV_S, engine.S_DIV),
    "pow": (engine.POW, engine.POW_S, None),
}
_STORES = ("accumulate", "measure")


@dataclass(frozen=True)
class Tape:
    """The engine's code for all of a model's families."""

    code: Ints
    """A row for each instruction: the opcode, the destination and two operands."""
    bounds: Ints
    """By family and program: where the scalar code starts, the vector code starts, and it ends."""
    scratch: Floats
    """The initial registers and literals, with which a workspace's data must begin."""
    is_kinked: Mask
    """Whether each family has a `min`, a `max` or an `abs`."""


def assemble(layout: Layout, routines: Mapping[str, Routine]) -> Tape:
    """Returns the tape with the three programs of each family that has any rows."""
    scratch = _Scratch()
    code: list[tuple[int, int, int, int]] = []

    def added(program: list[Instruction]) -> tuple[int, int, int]:
        assembler, start = _Assembler(program, scratch), len(code)
        code.extend(assembler.scalar_code + assembler.vector_code)
        return start, start + len(assembler.scalar_code), len(code)

    bounds = np.zeros((len(layout.families), 3, 3), dtype=np.int64)
    is_kinked = np.zeros(len(layout.families), dtype=bool)
    tables = zip(layout.families, layout.first_rows, _exogenous_columns(layout), strict=True)
    for number, (family, row, exogenous) in enumerate(tables):
        if row:
            terms, derivatives = (
                _program(routines[f"{family.name}_{kind}"], kind, family, row, layout.slots)
                for kind in KERNEL_KINDS
            )
            is_kinked[number] = any(step.name in ("min", "max", "abs") for step in terms)
            bounds[number, RESIDUAL] = added(terms)
            bounds[number, JACOBIAN:] = added(derivatives)
            if exogenous:
                bounds[number, PATH_JACOBIAN] = added(_without_columns(derivatives, exogenous))
    return Tape(np.array(code, dtype=np.int64), bounds, np.array(scratch.values), is_kinked)


def _exogenous_columns(layout: Layout) -> Iterator[set[int]]:
    """Yields, for each family, the derivative columns that a path's Jacobian needs in no row."""
    slots, start = layout.slots, 0
    is_needed = np.zeros(slots.entries.stop, dtype=bool)
    is_needed[slots.weights.start : slots.weights.stop] = True
    is_needed[slots.entries.start :] = layout.entry_slots < slots.variables.stop
    needed = is_needed[layout.operand_slots]
    for family in layout.families:
        table = needed[start : start + family.rows * family.columns].reshape(-1, family.columns)
        start, first = start + table.size, FIRST_OPERAND + family.operands
        yield {first + column for column in np.flatnonzero(~table[:, first:].any(axis=0)).tolist()}


def _without_columns(program: list[Instruction], columns: set[int]) -> list[Instruction]:
    """Returns the program without the code that only serves the given output columns."""

    def is_dropped(step: Instruction) -> bool:
        return step.name == "accumulate" and program[step.arguments[0]].value in columns

    return _without_dead_code([Instruction("constant") if is_dropped(s) else s for s in program])


def _program(
    routine: Routine, kind: str, family: Family, row: list[int], slots: Slots
) -> list[Instruction]:
    """Returns a routine extended to read its operands from a table's row, and add its results
    there.

    `row` is the table's first row, which shows the operands that are constant in time.
    """
    program = []
    for operation in routine.operations:
        if operation.name == "operand":
            column = FIRST_OPERAND + int(operation.value)
            is_constant = slots.parameters.start <= row[column] < slots.one.start
            operation = Instruction("constant" if is_constant else "series", value=column)
        program.append(operation)

    def add(name: str, *arguments: int, value: float = 0) -> int:
        program.append(Instruction(name, arguments, value))
        return len(program) - 1

    opened: set[int] = set()

    def measure(term: int, holds: int | None = None) -> None:
        """Records a term's size. A `min` or `max` counts as the terms of its active argument."""
        name, arguments, _ = program[term]
        is_kink = name in ("min", "max")
        if term in opened or not (is_kink or (holds and name in ("add", "sub", "neg"))):
            add("measure", add("series", value=SIZE), add("mul", term, holds) if holds else term)
            return
        opened.add(term)
        for argument in arguments:
            own = add("equal", term, argument) if is_kink else None
            measure(argument, add("mul", own, holds) if own and holds else own or holds)

    is_inner = row[WEIGHT] != slots.one.start
    if kind == "derivatives":
        for column, result in enumerate(routine.results, start=FIRST_OPERAND + family.operands):
            if program[result] != Instruction("literal"):
                weighted = add("mul", result, add("series", value=WEIGHT)) if is_inner else result
                add("accumulate", add("series", value=column), weighted)
        return _without_dead_code(program)
    total = -1
    for result in routine.results:
        is_negated = program[result].name == "neg"
        term = program[result].arguments[0] if is_negated else result
        total = result if total < 0 else add("sub" if is_negated else "add", total, term)
        if not is_inner:
            measure(term)
    add("accumulate", add("series", value=OUTPUT), total)
    return _without_dead_code(program)


def _without_dead_code(program: list[Instruction]) -> list[Instruction]:
    """Replaces each operation that no store needs by a placeholder, so indices stay valid."""
    needed = {place for place, operation in enumerate(program) if operation.name in _STORES}
    for place in reversed(range(len(program))):
        if place in needed:
            needed.update(program[place].arguments)
    return [
        step if place in needed else Instruction("constant") for place, step in enumerate(program)
    ]


@dataclass
class _Scratch:
    """Allocates scalars and vector registers at the start of the engine's data."""

    values: list[float] = field(default_factory=list)
    registers: list[int] = field(default_factory=list)

    def new(self, value: float = 0.0, length: int = 1) -> int:
        """Allocates `length` cells that hold `value`, and returns their operand code."""
        self.values += [value] * length
        return 4 * (len(self.values) - length) + FIXED

    def register(self, number: int) -> int:
        """Returns the operand code of a vector register, which is allocated on first use."""
        if number == len(self.registers):
            self.values += [0.0] * (-len(self.values) % 8)
            self.registers.append(self.new(length=STRETCH + 8))
        return self.registers[number]


class _Assembler:
    """Translates one program into the engine's scalar and vector instructions.

    Whatever is constant in time becomes scalar code, which runs once. Registers are reused, so that
    they stay in the processor's cache.
    """

    def __init__(self, routine: Sequence[Instruction], scratch: _Scratch) -> None:
        self.scalar_code: list[tuple[int, int, int, int]] = []
        self.vector_code: list[tuple[int, int, int, int]] = []
        self._scratch = scratch
        self._free: list[int] = []
        self._taken: set[int] = set()
        self._operands: list[int] = []
        self._varies: list[bool] = []
        uses = Counter(argument for operation in routine for argument in operation.arguments)
        for operation in routine:
            varies = operation.name == "series" or any(self._varies[a] for a in operation.arguments)
            self._operands.append(self._vector(operation) if varies else self._scalar(operation))
            self._varies.append(varies)
            for argument in operation.arguments:
                uses[argument] -= 1
                if not uses[argument]:
                    self._release(self._operands[argument])

    def _scalar(self, operation: Instruction) -> int:
        if operation.name == "literal":
            return self._scratch.new(operation.value)
        if operation.name == "constant":
            return 4 * int(operation.value) + CONSTANT
        operands = [self._operands[argument] for argument in operation.arguments]
        result = self._scratch.new()
        self.scalar_code.append((_opcode(operation), result, operands[0], operands[-1]))
        return result

    def _vector(self, operation: Instruction) -> int:
        if operation.name == "series":
            return 4 * int(operation.value) + SERIES
        first, last = operation.arguments[0], operation.arguments[-1]
        a, b = self._operands[first], self._operands[last]
        form = 0 if self._varies[first] and self._varies[last] else 1 if self._varies[first] else 2
        opcode = _BINARY[operation.name][form] if operation.name in _BINARY else None
        filled = -1
        if opcode is not None and form == 2:
            a, b = b, a
        elif opcode is None:
            opcode = _opcode(operation)
            if form:
                filled = self._register()
                scalar = b if form == 1 else a
                self.vector_code.append((engine.FILL, filled, scalar, scalar))
                a, b = (a, filled) if form == 1 else (filled, b)
        # The result never takes an operand's register: overlap would stop the loop vectorising.
        result, a = (a, b) if operation.name in _STORES else (self._register(), a)
        self.vector_code.append((opcode, result, a, b))
        self._release(filled)
        return result

    def _register(self) -> int:
        register = self._free.pop() if self._free else self._scratch.register(len(self._taken))
        self._taken.add(register)
        return register

    def _release(self, operand: int) -> None:
        if operand in self._taken:
            self._free.append(operand)


def _opcode(operation: Instruction) -> int:
    return getattr(engine, operation.name.upper())
