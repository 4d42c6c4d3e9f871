"""Evaluates MATLAB expressions."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from dsgegen.readers.mod.matlab import indexing
from dsgegen.readers.mod.matlab.functions import FUNCTIONS, OPERATORS
from dsgegen.readers.mod.matlab.values import Stored, Unsupported, Value, known
from dsgegen.spec.vocabulary import FUNCTIONS as OUR_FUNCTIONS
from dsgegen.syntax.tree import Expression, Name, Number, Operation

Lookup = Callable[[Name], Stored | None]
FAULTS = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)
"""What NumPy and Python raise where MATLAB would stop, or would do more than is known here."""

_OURS = {sign: sign for sign in ("+", "neg", "()", "*", "/", "^", "==", "!=", "<", "<=", ">", ">=")}
_OURS |= {".*": "*", "./": "/", ".^": "^"}


class Evaluator:
    def __init__(self, lookup: Lookup, folder: Path) -> None:
        self._lookup, self._folder = lookup, folder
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

    def truth(self, node: Expression) -> Value:
        found = self.value(node)
        if not isinstance(found.data, np.ndarray):
            raise Unsupported(node.span, "This condition is no number")
        return Value.computed(bool(found.data.size and found.data.all()), [found])

    def value(self, node: Expression) -> Value:
        if isinstance(node, Number):
            return Value(np.array([[node.value]]), node)
        try:
            with np.errstate(all="ignore"):
                if isinstance(node, Name):
                    return self._named(node)
                assert isinstance(node, Operation)
                return self._operation(node)
        except FAULTS as error:
            raise Unsupported(node.span, f"This cannot be worked out ({error})") from None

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
        return [None if each is None else each.data for each in found], list(filter(None, found))

    def _named(self, node: Name) -> Value:
        if node.name == "end":
            return Value.of(self._ends[-1])
        if (found := self._lookup(node)) is not None:
            return self._elements(known(found), node.arguments) if node.arguments else known(found)
        if node.name not in FUNCTIONS:
            raise Unsupported(
                node.name_span, f"dsgegen runs no MATLAB, and does not know '{node.name}'"
            )
        inputs = list(map(self.value, node.arguments))
        if node.name == "load":
            return Value.computed(
                FUNCTIONS["load"](self._folder, *(e.data for e in inputs)), inputs
            )
        if node.name == "get_param_by_name":
            return self._named(Name(FUNCTIONS[node.name](inputs[0].data), (), (), node.span))
        data = FUNCTIONS[node.name](*(each.data for each in inputs))
        formulas = _formulas(inputs) if len(inputs) in OUR_FUNCTIONS.get(node.name, ()) else None
        if formulas is None:
            return Value.computed(data, inputs)
        return Value.computed(np.atleast_2d(data), inputs, replace(node, arguments=formulas))

    def _elements(self, whole: Value, nodes: tuple[Expression, ...]) -> Value:
        indices, inputs = self.indices(whole.data, nodes)
        if whole.items and not any(each.sources for each in inputs):
            places = np.arange(len(whole.items)).reshape(whole.data.shape)
            if (chosen := indexing.picked(places, indices)).size == 1:
                return known(whole.items[chosen.item()])
        return Value.computed(indexing.picked(whole.data, indices), [whole, *inputs])

    def _operation(self, node: Operation) -> Value:
        sign, parts = node.operator, node.operands
        if sign == "text":
            text = node.span.text.value[node.span.start : node.span.end]
            return Value(text[1:-1].replace(text[0] * 2, text[0]) if text[0] in "'\"" else text)
        if sign in ("&&", "||"):
            first = self.truth(parts[0])
            last = first if first.number == (sign == "||") else self.truth(parts[1])
            return Value.computed(last.data, [first, last])
        if sign in ("at(", "at{"):
            found = self._elements(self.value(parts[0]), parts[1:])
            return found if sign == "at(" else Value.computed(_only(found.data), [found])
        if sign in ("[", "{"):
            return self._listed(node)
        inputs = list(map(self.value, parts))
        if sign == ".":
            field = inputs[0].data[inputs[1].data]
            return known(field) if isinstance(field, Unsupported) else Value.computed(field, inputs)
        operands = [each.data for each in inputs]
        data = reduce(OPERATORS["+"], operands) if sign == "+" else OPERATORS[sign](*operands)
        formulas = _formulas(inputs) if sign in _OURS else None
        return Value.computed(
            data, inputs, Operation(_OURS[sign], formulas, node.span) if formulas else None
        )

    def _listed(self, node: Operation) -> Value:
        rows = [
            list(map(self.value, r.operands)) for r in node.operands if isinstance(r, Operation)
        ]
        items = [item for row in rows for item in row]
        is_vector = len(rows) in (1, len(items))
        if node.operator == "{":
            if items and not is_vector:
                raise ValueError("it is a table of cells")
            return Value.computed([item.data for item in items], items)
        whole = Value.computed(
            indexing.joined([[item.data for item in row] for row in rows]), items
        )
        return replace(whole, items=tuple(items)) if is_vector and _formulas(items) else whole


def _formulas(inputs: list[Value]) -> tuple[Expression, ...] | None:
    formulas = tuple(each.formula for each in inputs if each.formula is not None)
    return formulas if len(formulas) == len(inputs) else None


def _only(cells: Any) -> Any:
    if not isinstance(cells, list) or len(cells) != 1:
        raise ValueError("braces pick one cell")
    return cells[0]
