"""Expressions with their indices resolved.

A node stands for one expression at every point of a domain: `c[i,a+1](+1)` under two loops is a
single leaf that holds an array of elements. Equal subexpressions are the same node. The graph's
form depends on the text alone, never on the sizes of the sets.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from dsgegen.language.spec.records import Symbol
from dsgegen.language.syntax.source import Span
from dsgegen.numerics.primitives import PRIMITIVES
from dsgegen.support.arrays import Floats, Ints, Mask, sum_by_group


@dataclass(eq=False, slots=True)
class Literal:
    value: float
    is_label: bool = False


@dataclass(eq=False, slots=True)
class PointValues:
    """A number for each point of the domain: an index's value, or the items of a list."""

    values: Floats
    name: str
    is_label: bool = False


@dataclass(eq=False, slots=True)
class Reference:
    symbol: Symbol
    positions: Ints
    shifts: Ints
    steady: bool
    timing: int | None
    """The shift, if the text fixes it."""
    span: Span


@dataclass(eq=False, slots=True)
class Apply:
    primitive: str
    arguments: tuple[Node, ...]


@dataclass(eq=False, slots=True)
class Reduce:
    """A sum or product of `body`, whose point k belongs to the point `parents[k]` of ours."""

    function: str
    body: Node
    parents: Ints


Node = Literal | PointValues | Reference | Apply | Reduce


def in_order(*roots: Node) -> list[Node]:
    """The nodes of one domain, each once and after its arguments, from left to right."""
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
    for node in in_order(root):
        if isinstance(node, Reference):
            yield node
        elif isinstance(node, Reduce):
            yield from references(node.body)


def evaluate(root: Node, size: int, values: Mapping[str, Floats]) -> Floats:
    """The expression at each of `size` points, with every series constant at its `values`."""
    if isinstance(root, Literal):
        return np.full(size, root.value)
    results: dict[Node, Any] = {}
    with np.errstate(all="ignore"):
        for node in in_order(root):
            if isinstance(node, Apply):
                operation = PRIMITIVES[node.primitive]
                arguments = [results[argument] for argument in node.arguments]
                many = len(arguments) > 2
                results[node] = reduce(operation, arguments) if many else operation(*arguments)
            elif isinstance(node, Reference):
                results[node] = values[node.symbol.name][node.positions]
            elif isinstance(node, Reduce):
                results[node] = _reduced(node, size, values)
            else:
                results[node] = node.value if isinstance(node, Literal) else node.values
    return np.full(size, results[root], dtype=float)


def _reduced(node: Reduce, size: int, values: Mapping[str, Floats]) -> Floats:
    terms = evaluate(node.body, len(node.parents), values)
    if node.function == "sum":
        return sum_by_group(node.parents, terms, size)
    product = np.ones(size)
    np.multiply.at(product, node.parents, terms)
    return product


def touches(root: Node, size: int, marked: Mapping[str, Mask]) -> Mask:
    """The points at which the expression uses a marked element."""
    touched = np.zeros(size, dtype=bool)
    for node in in_order(root):
        if isinstance(node, Reference) and node.symbol.name in marked:
            touched |= marked[node.symbol.name][node.positions]
        elif isinstance(node, Reduce):
            touched[node.parents[touches(node.body, len(node.parents), marked)]] = True
    return touched
