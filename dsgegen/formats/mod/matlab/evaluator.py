"""Evaluates parsed MATLAB expressions, and keeps the formulas of scalar results."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, reduce
from pathlib import Path
from typing import Any

import numpy as np

from dsgegen.formats.mod.matlab import indexing
from dsgegen.formats.mod.matlab.datatypes import (
    as_doubles,
    as_logicals,
    as_scalar,
    as_text,
    linear_indices,
)
from dsgegen.formats.mod.matlab.functions import FUNCTIONS, SHAPE_FUNCTIONS
from dsgegen.formats.mod.matlab.operators import OPERATORS
from dsgegen.formats.mod.matlab.values import MaybeValue, Unsupported, Value, known
from dsgegen.language.spec.vocabulary import FUNCTIONS as MODEL_FUNCTIONS
from dsgegen.language.syntax.source import Span
from dsgegen.language.syntax.tree import Expression, Name, Number, Operation

Lookup = Callable[[Name], MaybeValue | None]
"""A function that returns the value of a variable, or None if the name is no variable."""
EVALUATION_ERRORS = (
    ArithmeticError,
    AttributeError,
    LookupError,
    RecursionError,
    TypeError,
    ValueError,
)
"""The errors that NumPy and Python raise for invalid or unimplemented MATLAB operations."""

_MODEL_OPERATORS = {
    sign: sign for sign in ("+", "neg", "()", "*", "/", "^", "==", "!=", "<", "<=", ">", ">=")
}
"""The model language's operator for each MATLAB operator that a scalar's formula can keep."""
_MODEL_OPERATORS |= {".*": "*", "./": "/", ".^": "^"}


@contextmanager
def errors_as_unsupported(span: Span) -> Iterator[None]:
    """Re-raises an evaluation error in the `with` block as an `Unsupported` at `span`."""
    try:
        with np.errstate(all="ignore"):
            yield
    except EVALUATION_ERRORS as error:
        # Only ValueError has a message for users. The others name Python's types and functions.
        reason = error if isinstance(error, ValueError) else "this use is not understood"
        raise Unsupported(span, f"This cannot be worked out ({reason})") from None


class Evaluator:
    """Evaluates MATLAB expressions, with variables from `lookup` and files from `folder`."""

    def __init__(self, lookup: Lookup, folder: Path) -> None:
        self.lookup, self._folder = lookup, folder
        self._ends: list[int] = []
        """The value of `end` in each index that is being evaluated, innermost last."""

    def try_evaluate(self, node: Expression) -> MaybeValue:
        """Returns the value of an expression, or the `Unsupported` that says why it is unknown."""
        try:
            return self.evaluate(node)
        except Unsupported as unsupported:
            return unsupported

    def try_scalar(self, node: Expression) -> MaybeValue:
        """Returns an expression's value if it is one number, and otherwise an `Unsupported`."""
        found = self.try_evaluate(node)
        if isinstance(found, Value) and found.formula is None:
            return Unsupported(node.span, "This is not one number")
        return found

    def evaluate(self, node: Expression) -> Value:
        """Returns the value of an expression, or raises `Unsupported`."""
        if isinstance(node, Number):
            return Value(np.array([[node.value]]), node)
        with errors_as_unsupported(node.span):
            if isinstance(node, Name):
                return self._evaluate_name(node)
            assert isinstance(node, Operation)
            return self._evaluate_operation(node)

    def indices(
        self, data: Any, nodes: tuple[Expression, ...]
    ) -> tuple[list[indexing.Index], list[Value]]:
        """Evaluates the subscripts `nodes` of the array `data`.

        Returns the indices, with None for a lone colon, and their `Value`s for tracking
        dependencies.
        """
        found: list[Value | None] = []
        for node, end in zip(nodes, indexing.extents(data, len(nodes)), strict=True):
            self._ends.append(end)
            try:
                is_all = isinstance(node, Operation) and node.operator == "all"
                found.append(None if is_all else self.evaluate(node))
            finally:
                self._ends.pop()
        given = list(filter(None, found))
        if any(each.data is None for each in given):
            raise ValueError("an index is a number")
        return [None if each is None else each.data for each in found], given

    def _evaluate_name(self, node: Name) -> Value:
        """Evaluates a variable, an indexed variable or a call of a built-in function."""
        if node.name == "end":
            if not self._ends or node.arguments:
                raise ValueError("'end' stands only within an index")
            return Value.of(self._ends[-1])
        if node.name == "ans":
            raise ValueError("the last value shown is not kept")
        if (found := self.lookup(node)) is not None:
            return self._index(known(found), node.arguments) if node.arguments else known(found)
        if node.name not in FUNCTIONS:
            raise Unsupported(
                node.name_span, f"dsgegen runs no MATLAB, and does not know '{node.name}'"
            )
        if node.name in self._local_m_files:
            raise Unsupported(
                node.name_span, f"dsgegen runs no MATLAB, and {node.name}.m replaces this function"
            )
        inputs = list(map(self.evaluate, node.arguments))
        given = [each.data for each in inputs]
        data = FUNCTIONS[node.name](*([self._folder] if node.name == "load" else []), *given)
        if node.name == "get_param_by_name":
            return self._evaluate_name(Name(data, (), (), node.span))
        if node.name in SHAPE_FUNCTIONS:
            return Value.computed(data, [replace(each, items=()) for each in inputs])
        formulas = _formulas(inputs) if len(inputs) in MODEL_FUNCTIONS.get(node.name, ()) else None
        if formulas is None:
            return Value.computed(data, inputs)
        return Value.computed(np.atleast_2d(data), inputs, replace(node, arguments=formulas))

    @cached_property
    def _local_m_files(self) -> set[str]:
        """The names of the .m files beside the model, which shadow built-in functions."""
        return {path.stem for path in self._folder.glob("*.m")}

    def _index(self, whole: Value, nodes: tuple[Expression, ...]) -> Value:
        """Evaluates `whole(nodes)`. One element at a constant index keeps its own formula."""
        indices, inputs = self.indices(whole.data, nodes)
        if not whole.items:
            return Value.computed(indexing.get_elements(whole.data, indices), [whole, *inputs])
        chosen = indexing.get_elements(linear_indices(whole.data), indices)
        items = [known(whole.items[position]) for position in chosen.ravel().tolist()]
        if len(items) == 1 and not any(each.sources for each in inputs):
            return replace(items[0], data=items[0].data.astype(whole.data.dtype))
        return Value.computed(
            indexing.get_elements(whole.data, indices), [replace(whole, items=()), *inputs]
        )

    def _evaluate_operation(self, node: Operation) -> Value:
        sign, parts = node.operator, node.operands
        if sign == "text":
            return Value(_unquote(node.span.text.value[node.span.start : node.span.end]))
        if sign == "all":
            raise ValueError("a lone colon stands only within an index")
        if sign in ("&&", "||"):
            first = self._evaluate_logical(parts[0])
            last = first if first.number == (sign == "||") else self._evaluate_logical(parts[1])
            return Value.computed(last.data, [first, last])
        if sign in ("at(", "at{"):
            found = self._index(self.evaluate(parts[0]), parts[1:])
            return found if sign == "at(" else Value.computed(only_cell(found.data), [found])
        if sign in ("[", "{"):
            return self._evaluate_brackets(node)
        inputs = list(map(self.evaluate, parts))
        operands = [each.data for each in inputs]
        if sign == ".":
            if not isinstance(operands[0], dict) or field_name(operands[1]) not in operands[0]:
                raise ValueError("there is no such field")
            field = operands[0][operands[1]]
            return known(field) if isinstance(field, Unsupported) else Value.computed(field, inputs)
        if sign == "+":
            data = reduce(OPERATORS["+"], operands[1:], as_doubles(operands[0]))
        else:
            data = OPERATORS[sign](*operands)
        formulas = _formulas(inputs) if sign in _MODEL_OPERATORS else None
        return Value.computed(
            data,
            inputs,
            Operation(_MODEL_OPERATORS[sign], formulas, node.span) if formulas else None,
        )

    def _evaluate_logical(self, node: Expression) -> Value:
        found = self.evaluate(node)
        return Value.computed(bool(as_scalar(as_logicals(found.data))), [found])

    def _evaluate_brackets(self, node: Operation) -> Value:
        """Evaluates `[...]` or `{...}`. A vector of scalars keeps the formula of each element."""
        rows = [
            list(map(self.evaluate, r.operands)) for r in node.operands if isinstance(r, Operation)
        ]
        items = [item for row in rows for item in row]
        join = indexing.make_cell_array if node.operator == "{" else indexing.concatenate
        whole = Value.computed(join([[item.data for item in row] for row in rows]), items)
        is_vector = node.operator == "[" and len(rows) in (1, len(items))
        return replace(whole, items=tuple(items)) if is_vector and _formulas(items) else whole


def _formulas(inputs: list[Value]) -> tuple[Expression, ...] | None:
    """Returns the formula of each input, or None unless all inputs are finite scalars.

    The model language treats Inf and NaN differently from MATLAB.
    """
    formulas = tuple(
        each.formula for each in inputs if each.formula is not None and math.isfinite(each.number)
    )
    return formulas if len(formulas) == len(inputs) else None


def _unquote(written: str) -> str:
    """Returns the content of a string literal. A field's name, which has no quotes, is kept."""
    if written[0] == '"' and "\\" in written:
        raise ValueError("MATLAB and Octave differ on a backslash within double quotes")
    return written[1:-1].replace(written[0] * 2, written[0]) if written[0] in "'\"" else written


def field_name(data: Any) -> str:
    """Returns `data` if it is a valid name for a struct's field, or raises ValueError."""
    if not as_text(data).isidentifier():
        raise ValueError(f"'{data}' cannot name a field")
    return data


def only_cell(cells: Any) -> Any:
    """Returns the content of a cell array with one cell, or raises ValueError."""
    if not isinstance(cells, list) or len(cells) != 1:
        raise ValueError("braces pick one cell")
    return cells[0]
