"""Reduces an equation to its shape: its operations, with operands in the place of its symbols."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from dsgegen.compiler.expansion.graph import (
    Apply,
    Literal,
    Node,
    PointValues,
    Reduce,
    Reference,
    post_order,
)
from dsgegen.language.spec.records import Kind


class Operand(StrEnum):
    """The kind of value that a shape reads, which decides whether it has a derivative."""

    SERIES = "series"
    LEVEL = "level"
    """Constant in time, but unknown in the steady state: `steady(x)`, a calibrated parameter."""
    CONSTANT = "constant"


class Step(NamedTuple):
    """One operation of a shape: a primitive on earlier steps, an `Operand`, or a literal."""

    operation: str
    arguments: tuple[int, ...] = ()
    value: float = 0.0


_READS = {operand: Step(operand) for operand in Operand}
Term = tuple[int, int]
"""The sign of a term, and the index of the step that computes it."""


class Shape(NamedTuple):
    """A straight-line program whose signed `terms` add up to a residual, or to a term of a sum."""

    steps: tuple[Step, ...]
    terms: tuple[Term, ...]
    depth: int
    """How many sums enclose the shape, not counting those that are terms of the equation itself."""


@dataclass(frozen=True)
class Kernel:
    """A family's shape and names: everything that its generated code depends on."""

    name: str
    texts: tuple[str, ...]
    """The family's first few equations as written, for the docstring."""
    shape: Shape
    operand_names: tuple[str, ...]


Leaf = Literal | PointValues | Reference | Reduce


def additive_terms(signed: Sequence[tuple[int, Node]]) -> list[tuple[int, Node]]:
    """Flattens signed nodes into signed terms, expanding additions and dropping zeros."""
    terms: list[tuple[int, Node]] = []
    opened: set[Node] = set()  # a definition used twice is opened once, or nesting would explode
    pending = list(reversed(signed))
    while pending:
        sign, node = pending.pop()
        if isinstance(node, Apply) and node.primitive == "neg":
            pending.append((-sign, node.arguments[0]))
        elif isinstance(node, Apply) and node.primitive == "add" and node not in opened:
            opened.add(node)
            pending += ((sign, argument) for argument in reversed(node.arguments))
        elif not (isinstance(node, Literal) and node.value == 0):
            terms.append((sign, node))
    return terms


def shape_of(
    terms: Sequence[tuple[int, Node]], depth: int, calibrated: frozenset[str]
) -> tuple[Shape, list[Leaf]]:
    """Returns the shape of a sum of signed terms, and the leaf behind each of its operands."""
    steps: list[Step] = []
    leaves: list[Leaf] = []
    step_of: dict[Node, int] = {}
    for node in post_order(*(node for _, node in terms)):
        if isinstance(node, Apply):
            arguments = tuple([step_of[argument] for argument in node.arguments])
            while len(arguments) > 2:
                steps.append(Step("add", arguments[:2]))
                arguments = (len(steps) - 1, *arguments[2:])
            steps.append(Step(node.primitive, arguments))
        else:
            steps.append(_READS[_operand_kind(node, calibrated)])
            leaves.append(node)
        step_of[node] = len(steps) - 1
    return Shape(tuple(steps), tuple((sign, step_of[node]) for sign, node in terms), depth), leaves


def _operand_kind(leaf: Leaf, calibrated: frozenset[str]) -> Operand:
    if isinstance(leaf, Reduce):
        return Operand.SERIES
    if not isinstance(leaf, Reference):
        return Operand.CONSTANT
    if leaf.symbol.kind is Kind.PARAMETER:
        return Operand.LEVEL if leaf.symbol.name in calibrated else Operand.CONSTANT
    return Operand.LEVEL if leaf.steady else Operand.SERIES


def operands(shape: Shape) -> list[int]:
    """Returns the indices of the steps that are operands, in the order of the table's columns."""
    return [place for place, step in enumerate(shape.steps) if isinstance(step.operation, Operand)]


def differentiated(shape: Shape) -> list[int]:
    """Returns the indices of the operand steps that have a derivative: all but the constants."""
    return [step for step in operands(shape) if shape.steps[step].operation != Operand.CONSTANT]
