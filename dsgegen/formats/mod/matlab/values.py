"""What a MATLAB expression comes to: numbers, and where it can be kept, the formula for them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dsgegen.language.syntax import algebra
from dsgegen.language.syntax.source import Span
from dsgegen.language.syntax.tree import Expression, Name
from dsgegen.support.errors import InputError

EVERYTHING = "*"
"""Stands for all parameters, as the sources of a steady state that was solved for."""
_LONGEST_CHAIN = 100
_NONE: frozenset[str] = frozenset()


class Unsupported(Exception):
    """Something that cannot be worked out here. It is stored in place of a value, and is an error
    only once a computation needs that value.
    """

    def __init__(self, span: Span, reason: str) -> None:
        super().__init__(span, reason)
        self.span, self.reason = span, reason

    def error(self, consequence: str = "") -> InputError:
        reason = self.reason if self.reason[-1] in ".?" else f"{self.reason}."
        return self.span.error(f"{reason} {consequence}".strip())


@dataclass(slots=True, eq=False)
class Value:
    data: Any
    """One of the kinds in `kinds.py`."""
    formula: Expression | None = None
    """Of a scalar. Its names are those of `Definition`s."""
    sources: frozenset[str] = frozenset()
    """The parameters that it was computed from."""
    frozen: frozenset[str] = frozenset()
    """Those of them that the formula does not show, so that it would not follow them."""
    depth: int = 0
    items: tuple["Stored", ...] = ()
    """The elements of a vector, if each has its formula."""

    @staticmethod
    def of(number: float) -> "Value":
        return Value(np.array([[number]], dtype=float), algebra.number(number))

    @staticmethod
    def computed(data: Any, inputs: "list[Value]", formula: Expression | None = None) -> "Value":
        sources = _NONE.union(*[each.complete().sources for each in inputs])
        depth = max([each.depth for each in inputs], default=0)
        if formula is not None and depth < _LONGEST_CHAIN:
            frozen = _NONE.union(*[each.frozen for each in inputs])
            return Value(data, formula, sources, frozen, depth)
        if data is None or isinstance(data, str | list | dict):
            return Value(data, None, sources, sources)
        data = np.atleast_2d(data)
        plain = algebra.number(data.item()) if data.size == 1 else None
        return Value(data, plain, sources, sources)

    @staticmethod
    def column(items: "list[Stored]") -> "Value":
        numbers = [item if isinstance(item, Value) else Value.of(np.nan) for item in items]
        data = np.array([item.number for item in numbers]).reshape(-1, 1)
        return replace(Value.computed(data, numbers), items=tuple(items))

    def complete(self) -> "Value":
        """Itself, unless one of its elements is not known, and NaN only holds its place."""
        for item in self.items:
            known(item)
        return self

    @property
    def number(self) -> float:
        return float(self.data.item())


Stored = Value | Unsupported
ZERO = Value.of(0)


def known(stored: Stored) -> Value:
    if isinstance(stored, Unsupported):
        raise Unsupported(stored.span, stored.reason)
    return stored


@dataclass(slots=True, eq=False)
class Definition:
    """One assignment. A name may have several in turn, and formulas say which they mean."""

    name: str
    role: str
    """`parameter`, `helper`, `series`, or `steady` for a solved level."""
    value: Value
    point: object = None
    """The steady state that a solved level belongs to."""


class Definitions(dict[str, Definition]):
    def add(self, name: str, role: str, value: Value, point: object = None) -> Value:
        """The same number, with the new definition as its formula."""
        if value.formula is None:
            return value
        key = f"{name}#{len(self)}"
        self[key] = Definition(name, role, value, point)
        reference = Name(key, (), (), value.formula.span)
        return Value(value.data, reference, value.sources | {name}, value.frozen, value.depth + 1)
