"""Expressions as the user wrote them.

No node is ever changed. The commonest are not declared frozen, which would triple their cost.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from dsgegen.language.syntax.source import Span


@dataclass(slots=True, unsafe_hash=True)
class Number:
    value: float
    span: Span


@dataclass(slots=True, unsafe_hash=True)
class Name:
    """`c`, `c[i,a]`, `c[i,a](+1)` or `max(a, b)`: only the model tells a lead from a call."""

    name: str
    indices: tuple[Expression, ...]
    arguments: tuple[Expression, ...]
    span: Span

    @property
    def is_bare(self) -> bool:
        return not self.indices and not self.arguments

    @property
    def name_span(self) -> Span:
        return Span(self.span.text, self.span.start, self.span.start + len(self.name))


@dataclass(slots=True, unsafe_hash=True)
class Operation:
    """An operator and its operands.

    `+` takes any number of them, and `a - b` is `a + neg(b)`, so that a sum of thousands of
    terms is wide rather than deep. `()` is a pair of parentheses.
    """

    operator: str
    operands: tuple[Expression, ...]
    span: Span


@dataclass(frozen=True, slots=True)
class Reduction:
    """`sum(body for ...)` or `prod(body for ...)`."""

    function: str
    body: Expression
    loops: tuple[Loop, ...]
    span: Span


@dataclass(frozen=True, slots=True)
class Within:
    """1 if `item` is among `members`, else 0. Only derived equations hold one."""

    item: Expression
    members: Members
    span: Span


Expression = Number | Name | Operation | Reduction | Within


@dataclass(frozen=True, slots=True)
class Range:
    """`1..AGES`, both ends included."""

    low: Expression
    high: Expression
    span: Span


@dataclass(frozen=True, slots=True)
class Listing:
    """`[home, foreign]`."""

    items: tuple[Expression, ...]
    span: Span
    rows: int | None = None
    """The number of rows, if the items were written as a list of lists."""


Members = Range | Listing | Expression
"""What an index runs over. An expression is the name of a set, or a single element."""


@dataclass(frozen=True, slots=True)
class Loop:
    """`a in working`, with an optional `if`. In a key the index may go unnamed."""

    index: str | None
    members: Members
    condition: Expression | None
    span: Span

    @property
    def is_filter(self) -> bool:
        """A condition alone, which only derived equations hold: `members` then means nothing."""
        return self.index is None and self.condition is not None


@dataclass(slots=True, unsafe_hash=True)
class Key:
    """A name and which of its elements are meant: `k`, `c[home,20]`, `e[a in working]`."""

    name: str
    loops: tuple[Loop, ...]
    span: Span


@dataclass(frozen=True, slots=True)
class Equality:
    left: Expression
    right: Expression
    loops: tuple[Loop, ...]
    span: Span


def number_of(node: Members | None) -> float | None:
    """The value of a number, which may have a sign. None for anything else."""
    if isinstance(node, Operation) and node.operator in ("+", "neg") and len(node.operands) == 1:
        if isinstance(digits := node.operands[0], Number):
            return -digits.value if node.operator == "neg" else digits.value
        return None
    return node.value if isinstance(node, Number) else None


def names_in(node: Members | Loop) -> Iterator[Name]:
    """Every name below `node`, functions and indices included."""
    pending: list[Members | Loop | None] = [node]
    while pending:
        item = pending.pop()
        if isinstance(item, Name):
            yield item
            pending += item.indices + item.arguments
        elif isinstance(item, Operation):
            pending += item.operands
        elif not isinstance(item, Number):
            pending += _parts_of(item)


def _parts_of(item: Members | Loop | None) -> tuple[Members | Loop | None, ...]:
    match item:
        case Reduction():
            return item.body, *item.loops
        case Within():
            return item.item, item.members
        case Range():
            return item.low, item.high
        case Listing():
            return item.items
        case Loop():
            return item.members, item.condition
    return ()
