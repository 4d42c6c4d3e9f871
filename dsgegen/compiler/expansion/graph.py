"""The expression graph, in which loops, indices and definitions have been resolved.

A node represents one expression at every point of a domain: `c[i,a+1](+1)` under two loops is a
single leaf that holds an array of elements. Equal subexpressions are the same node. The graph's
structure depends on the text alone, never on the sizes of the sets.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from dsgegen.language.spec.records import Symbol
from dsgegen.language.syntax.source import Span
from dsgegen.numerics.primitives import PRIMITIVES
from dsgegen.support.arrays import Floats, Ints, Mask, sum_by_group


@dataclass(eq=False, slots=True)
class Literal:
    """A constant: a number, or the integer code of a set's label if `is_label`."""

    value: float
    is_label: bool = False


@dataclass(eq=False, slots=True)
class PointValues:
    """A number for each point of the domain: an index's value, or the items of a list."""

    values: Floats
    name: str
    is_label: bool = False


class RestingDate(NamedTuple):
    """The date of a name inside `steady()` or `initial()`, which matters if it has a trend."""

    outer: Ints
    """For each domain point, the lead or lag of the call itself, as in a lagged definition."""
    inner: Ints
    """For each domain point, the further lead or lag inside the call."""
    is_initial: bool


@dataclass(eq=False, slots=True)
class Reference:
    """A use of a variable, an exogenous series or a parameter."""

    symbol: Symbol
    positions: Ints
    """For each domain point, the element of `symbol` that is read."""
    shifts: Ints
    """For each domain point, the lead (positive) or lag (negative)."""
    steady: bool
    """Whether the steady-state value is read, as in `steady(x)`."""
    timing: int | None
    """The lead or lag if it is written as a number, or None if it is computed."""
    span: Span
    rest: RestingDate | None = None
    """In a model with trends, the date of a use inside `steady()` or `initial()`."""


@dataclass(eq=False, slots=True)
class Apply:
    """A primitive operation, named as in `PRIMITIVES`, applied to nodes of the same domain."""

    primitive: str
    arguments: tuple[Node, ...]


@dataclass(eq=False, slots=True)
class Reduce:
    """A sum or product over an inner domain.

    Point k of the domain of `body` contributes to point `parents[k]` of this node's domain.
    """

    function: str
    body: Node
    parents: Ints


Node = Literal | PointValues | Reference | Apply | Reduce


def post_order(*roots: Node) -> list[Node]:
    """Returns the nodes under `roots` in post-order, each once, skipping `Reduce` bodies."""
    ordered: dict[Node, None] = {}
    waiting: list[tuple[Node, Iterator[Node]]] = []
    pending = iter(roots)
    while True:
        for node in pending:
            if node in ordered:
                continue
            if isinstance(node, Apply):
                waiting.append((node, pending))
                pending = iter(node.arguments)
                break
            ordered[node] = None
        else:
            if not waiting:
                return list(ordered)
            node, pending = waiting.pop()
            ordered[node] = None


def references(root: Node) -> Iterator[Reference]:
    """Yields every `Reference` under `root`, including those inside sums and products."""
    for node in post_order(root):
        if isinstance(node, Reference):
            yield node
        elif isinstance(node, Reduce):
            yield from references(node.body)


def evaluate(root: Node, size: int, values: Mapping[str, Floats]) -> Floats:
    """Evaluates `root` at each of `size` domain points, ignoring leads and lags."""
    if isinstance(root, Literal):
        return np.full(size, root.value)
    results: dict[Node, Any] = {}
    with np.errstate(all="ignore"):
        for node in post_order(root):
            if isinstance(node, Apply):
                operation = PRIMITIVES[node.primitive]
                arguments = [results[argument] for argument in node.arguments]
                many = len(arguments) > 2
                results[node] = reduce(operation, arguments) if many else operation(*arguments)
            elif isinstance(node, Reference):
                results[node] = values[node.symbol.name][node.positions]
            elif isinstance(node, Reduce):
                results[node] = _evaluate_reduction(node, size, values)
            else:
                results[node] = node.value if isinstance(node, Literal) else node.values
    return np.full(size, results[root], dtype=float)


def _evaluate_reduction(node: Reduce, size: int, values: Mapping[str, Floats]) -> Floats:
    terms = evaluate(node.body, len(node.parents), values)
    if node.function == "sum":
        return sum_by_group(node.parents, terms, size)
    product = np.ones(size)
    np.multiply.at(product, node.parents, terms)
    return product


def uses_marked(root: Node, size: int, marked: Mapping[str, Mask]) -> Mask:
    """Returns a mask of the domain points at which `root` refers to a marked element."""
    touched = np.zeros(size, dtype=bool)
    for node in post_order(root):
        if isinstance(node, Reference) and node.symbol.name in marked:
            touched |= marked[node.symbol.name][node.positions]
        elif isinstance(node, Reduce):
            touched[node.parents[uses_marked(node.body, len(node.parents), marked)]] = True
    return touched
