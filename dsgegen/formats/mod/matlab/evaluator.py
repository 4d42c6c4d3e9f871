"""Evaluates MATLAB expressions."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, reduce
from pathlib import Path
from typing import Any

import numpy as np

from dsgegen.formats.mod.matlab import indexing
from dsgegen.formats.mod.matlab.functions import FUNCTIONS, OF_SHAPES
from dsgegen.formats.mod.matlab.kinds import logicals, numbers, places_in, scalar, text
from dsgegen.formats.mod.matlab.operators import OPERATORS
from dsgegen.formats.mod.matlab.values import Stored, Unsupported, Value, known
from dsgegen.language.spec.vocabulary import FUNCTIONS as OUR_FUNCTIONS
from dsgegen.language.syntax.source import Span
from dsgegen.language.syntax.tree import Expression, Name, Number, Operation

Lookup = Callable[[Name], Stored | None]
FAULTS = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)
"""What NumPy and Python raise where MATLAB would stop, or would do more than is known here."""

_OURS = {sign: sign for sign in ("+", "neg", "()", "*", "/", "^", "==", "!=", "<", "<=", ">", ">=")}
_OURS |= {".*": "*", "./": "/", ".^": "^"}


@contextmanager
def refusing(span: Span) -> Iterator[None]:
    """Within it, a fault is an `Unsupported` at `span`."""
    try:
        with np.errstate(all="ignore"):
            yield
    except FAULTS as error:
        # Python's other errors speak of its own types and functions.
        reason = error if isinstance(error, ValueError) else "this use is not understood"
        raise Unsupported(span, f"This cannot be worked out ({reason})") from None


class Evaluator:
    def __init__(self, lookup: Lookup, folder: Path) -> None:
        self.lookup, self._folder = lookup, folder
        self._ends: list[int] = []

    def stored(self, node: Expression) -> Stored:
        try:
            return self.value(node)
        except Unsupported as unsupported:
            return unsupported

    def scalar(self, node: Expression) -> Stored:
        found = self.stored(node)
        if isinstance(found, Value) and found.formula is None:
            return Unsupported(node.span, "This is not one number")
        return found

    def value(self, node: Expression) -> Value:
        if isinstance(node, Number):
            return Value(np.array([[node.value]]), node)
        with refusing(node.span):
            if isinstance(node, Name):
                return self._named(node)
            assert isinstance(node, Operation)
            return self._operation(node)

    def indices(
        self, data: Any, nodes: tuple[Expression, ...]
    ) -> tuple[list[indexing.Index], list[Value]]:
        """The indices, and the values that they came from."""
        found: list[Value | None] = []
        for node, end in zip(nodes, indexing.extents(data, len(nodes)), strict=True):
            self._ends.append(end)
            try:
                is_all = isinstance(node, Operation) and node.operator == "all"
                found.append(None if is_all else self.value(node))
            finally:
                self._ends.pop()
        given = list(filter(None, found))
        if any(each.data is None for each in given):
            raise ValueError("an index is a number")
        return [None if each is None else each.data for each in found], given

    def _named(self, node: Name) -> Value:
        if node.name == "end":
            if not self._ends or node.arguments:
                raise ValueError("'end' stands only within an index")
            return Value.of(self._ends[-1])
        if node.name == "ans":
            raise ValueError("the last value shown is not kept")
        if (found := self.lookup(node)) is not None:
            return self._elements(known(found), node.arguments) if node.arguments else known(found)
        if node.name not in FUNCTIONS:
            raise Unsupported(
                node.name_span, f"dsgegen runs no MATLAB, and does not know '{node.name}'"
            )
        if node.name in self._own_functions:
            raise Unsupported(
                node.name_span, f"dsgegen runs no MATLAB, and {node.name}.m replaces this function"
            )
        inputs = list(map(self.value, node.arguments))
        given = [each.data for each in inputs]
        data = FUNCTIONS[node.name](*([self._folder] if node.name == "load" else []), *given)
        if node.name == "get_param_by_name":
            return self._named(Name(data, (), (), node.span))
        if node.name in OF_SHAPES:
            return Value.computed(data, [replace(each, items=()) for each in inputs])
        formulas = _formulas(inputs) if len(inputs) in OUR_FUNCTIONS.get(node.name, ()) else None
        if formulas is None:
            return Value.computed(data, inputs)
        return Value.computed(np.atleast_2d(data), inputs, replace(node, arguments=formulas))

    @cached_property
    def _own_functions(self) -> set[str]:
        return {path.stem for path in self._folder.glob("*.m")}

    def _elements(self, whole: Value, nodes: tuple[Expression, ...]) -> Value:
        indices, inputs = self.indices(whole.data, nodes)
        if not whole.items:
            return Value.computed(indexing.picked(whole.data, indices), [whole, *inputs])
        chosen = indexing.picked(places_in(whole.data), indices)
        items = [known(whole.items[place]) for place in chosen.ravel().tolist()]
        if len(items) == 1 and not any(each.sources for each in inputs):
            return replace(items[0], data=items[0].data.astype(whole.data.dtype))
        return Value.computed(
            indexing.picked(whole.data, indices), [replace(whole, items=()), *inputs]
        )

    def _operation(self, node: Operation) -> Value:
        sign, parts = node.operator, node.operands
        if sign == "text":
            return Value(_unquoted(node.span.text.value[node.span.start : node.span.end]))
        if sign == "all":
            raise ValueError("a lone colon stands only within an index")
        if sign in ("&&", "||"):
            first = self._truth(parts[0])
            last = first if first.number == (sign == "||") else self._truth(parts[1])
            return Value.computed(last.data, [first, last])
        if sign in ("at(", "at{"):
            found = self._elements(self.value(parts[0]), parts[1:])
            return found if sign == "at(" else Value.computed(only_cell(found.data), [found])
        if sign in ("[", "{"):
            return self._listed(node)
        inputs = list(map(self.value, parts))
        operands = [each.data for each in inputs]
        if sign == ".":
            if not isinstance(operands[0], dict) or field_name(operands[1]) not in operands[0]:
                raise ValueError("there is no such field")
            field = operands[0][operands[1]]
            return known(field) if isinstance(field, Unsupported) else Value.computed(field, inputs)
        if sign == "+":
            data = reduce(OPERATORS["+"], operands[1:], numbers(operands[0]))
        else:
            data = OPERATORS[sign](*operands)
        formulas = _formulas(inputs) if sign in _OURS else None
        return Value.computed(
            data, inputs, Operation(_OURS[sign], formulas, node.span) if formulas else None
        )

    def _truth(self, node: Expression) -> Value:
        found = self.value(node)
        return Value.computed(bool(scalar(logicals(found.data))), [found])

    def _listed(self, node: Operation) -> Value:
        rows = [
            list(map(self.value, r.operands)) for r in node.operands if isinstance(r, Operation)
        ]
        items = [item for row in rows for item in row]
        join = indexing.listed if node.operator == "{" else indexing.joined
        whole = Value.computed(join([[item.data for item in row] for row in rows]), items)
        is_vector = node.operator == "[" and len(rows) in (1, len(items))
        return replace(whole, items=tuple(items)) if is_vector and _formulas(items) else whole


def _formulas(inputs: list[Value]) -> tuple[Expression, ...] | None:
    """Only of finite numbers: our own formulas have other rules for the rest."""
    formulas = tuple(
        each.formula for each in inputs if each.formula is not None and math.isfinite(each.number)
    )
    return formulas if len(formulas) == len(inputs) else None


def _unquoted(written: str) -> str:
    """A string, or a field's name, which has no quotes."""
    if written[0] == '"' and "\\" in written:
        raise ValueError("MATLAB and Octave differ on a backslash within double quotes")
    return written[1:-1].replace(written[0] * 2, written[0]) if written[0] in "'\"" else written


def field_name(data: Any) -> str:
    if not text(data).isidentifier():
        raise ValueError(f"'{data}' cannot name a field")
    return data


def only_cell(cells: Any) -> Any:
    if not isinstance(cells, list) or len(cells) != 1:
        raise ValueError("braces pick one cell")
    return cells[0]
