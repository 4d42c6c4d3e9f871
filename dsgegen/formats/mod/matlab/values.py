"""The values of MATLAB expressions: their data, their formulas, and what they depend on.

A scalar keeps the formula that computed it, so that the model can be recalibrated without
interpreting the file again. A dependency that no formula shows is called *untracked*.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dsgegen.formats.mod.matlab.datatypes import CharMatrix, FunctionHandle, StructArray, is_complex
from dsgegen.language.syntax import algebra
from dsgegen.language.syntax.source import Span
from dsgegen.language.syntax.tree import Expression, Name
from dsgegen.support.errors import InputError

ALL_PARAMETERS = "*"
"""The wildcard among a value's `sources` for all parameters, as for a solved steady state."""
_MAX_DEFINITION_DEPTH = 100
_NOT_NUMBERS = (str, list, dict, CharMatrix, StructArray, FunctionHandle)
_NONE: frozenset[str] = frozenset()


class Unsupported(Exception):
    """The location of code that dsgegen cannot evaluate, and the reason.

    It is stored in place of the unknown value, and becomes an error only if a computation needs
    that value.
    """

    def __init__(self, span: Span, reason: str) -> None:
        super().__init__(span, reason)
        self.span, self.reason = span, reason

    def error(self, consequence: str = "") -> InputError:
        """Returns the error for the user: the location, the reason, and then `consequence`."""
        reason = self.reason if self.reason[-1] in ".?" else f"{self.reason}."
        return self.span.error(f"{reason} {consequence}".strip())


@dataclass(slots=True, eq=False)
class Value:
    """A MATLAB value, with its formula and the names that it depends on."""

    data: Any
    """A matrix, a string, a cell array or a struct, as described in `datatypes.py`."""
    formula: Expression | None = None
    """A scalar's expression, whose names are keys of `Definitions`. None if not a scalar."""
    sources: frozenset[str] = frozenset()
    """The names of the parameters and other variables that the value was computed from."""
    untracked: frozenset[str] = frozenset()
    """The `sources` that the formula does not show, so that it would miss a change in them."""
    depth: int = 0
    """The length of the longest chain of definitions behind the formula."""
    items: tuple["MaybeValue", ...] = ()
    """The elements as separate values, for an array whose elements have formulas of their own."""

    @staticmethod
    def of(number: float) -> "Value":
        """Returns a scalar constant, which depends on nothing."""
        return Value(np.array([[number]], dtype=float), algebra.number(number))

    @staticmethod
    def computed(data: Any, inputs: "list[Value]", formula: Expression | None = None) -> "Value":
        """Returns the result `data` of an operation on `inputs`, with their dependencies.

        Without a `formula`, or after too long a chain of definitions, all the dependencies become
        untracked, and a scalar's formula is its plain number.
        """
        sources = _NONE.union(*[each.require_complete().sources for each in inputs])
        depth = max([each.depth for each in inputs], default=0)
        if formula is not None and depth < _MAX_DEFINITION_DEPTH:
            untracked = _NONE.union(*[each.untracked for each in inputs])
            return Value(data, formula, sources, untracked, depth)
        if data is None or isinstance(data, _NOT_NUMBERS):
            return Value(data, None, sources, sources)
        data = np.atleast_2d(data)
        if is_complex(data) and not data.imag.any():
            data = data.real
        plain = algebra.number(data.item()) if data.size == 1 and not is_complex(data) else None
        return Value(data, plain, sources, sources)

    @staticmethod
    def column(items: "list[MaybeValue]") -> "Value":
        """Returns a column vector of scalars, with NaN in the data for each unknown element."""
        numbers = [item if isinstance(item, Value) else Value.of(np.nan) for item in items]
        data = np.array([item.number for item in numbers]).reshape(-1, 1)
        return replace(Value.computed(data, numbers), items=tuple(items))

    def element(self, position: int) -> "MaybeValue":
        """Returns a matrix's element, counted from 0 down the columns, with any formula."""
        if self.items or self.formula is not None:
            return self.items[position] if self.items else self
        column, row = divmod(position, len(self.data))
        return Value.computed(float(self.data[row, column]), [self])

    def require_complete(self) -> "Value":
        """Returns this value, or raises `Unsupported` if any of its elements is unknown."""
        for item in self.items:
            known(item)
        return self

    def depending_on(self, *others: "Value") -> "Value":
        """Returns this value with the sources of `others`, which chose it, as untracked ones."""
        extra = _NONE.union(*[each.sources for each in others])
        if not extra:
            return self
        self.require_complete()
        untracked = self.untracked | extra
        return replace(self, sources=self.sources | extra, untracked=untracked, items=())

    @property
    def number(self) -> float:
        """The value of a scalar as a float."""
        return float(self.data.item())


MaybeValue = Value | Unsupported
"""A value, or the reason why it is unknown."""
ZERO = Value.of(0)


def known(stored: MaybeValue) -> Value:
    """Returns a value if it is known, and otherwise raises its `Unsupported`."""
    if isinstance(stored, Unsupported):
        raise Unsupported(stored.span, stored.reason)
    return stored


@dataclass(slots=True, eq=False)
class Definition:
    """One assignment of a scalar to a name, which may be assigned several times in a file."""

    name: str
    role: str
    """The name's role: `parameter`, `helper`, `series`, or `steady` for a solved level."""
    value: Value
    point: object = None
    """For a `steady` level, the `Point` that was solved for it."""
    is_late: bool = False
    """Whether the assignment comes after the first computation, where no override replaces it."""


class Definitions(dict[str, Definition]):
    """A file's scalar assignments in single-assignment form, under unique keys like `beta#3`."""

    def add(
        self, name: str, role: str, value: Value, point: object = None, is_late: bool = False
    ) -> Value:
        """Records `name = value`, and returns the value with the new key as its formula.

        A value that is not a scalar is returned unchanged.
        """
        if value.formula is None:
            return value
        key = f"{name}#{len(self)}"
        self[key] = Definition(name, role, value, point, is_late)
        reference = Name(key, (), (), value.formula.span)
        return Value(
            value.data, reference, value.sources | {name}, value.untracked, value.depth + 1
        )
