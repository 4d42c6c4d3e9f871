"""Evaluates parsed MATLAB expressions, and keeps the formulas of scalar results."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from dsgegen.formats.mod.matlab import indexing
from dsgegen.formats.mod.matlab.complex_numbers import ON_COMPLEX
from dsgegen.formats.mod.matlab.datatypes import (
    OTHER_FIELDS,
    ComplexResultError,
    DomainError,
    FunctionHandle,
    StructArray,
    as_cells,
    as_doubles,
    as_logicals,
    as_numbers,
    as_scalar,
    as_text,
    is_complex,
    linear_indices,
)
from dsgegen.formats.mod.matlab.functions import FUNCTIONS, SHAPE_FUNCTIONS, WITH_SEVERAL_RESULTS
from dsgegen.formats.mod.matlab.handles import AnonymousFunction, NamedFunction, make_handle
from dsgegen.formats.mod.matlab.operators import OPERATORS, Function
from dsgegen.formats.mod.matlab.scalars import plain_number
from dsgegen.formats.mod.matlab.session import Call, Lookup, Session
from dsgegen.formats.mod.matlab.values import ALL_PARAMETERS, MaybeValue, Unsupported, Value, known
from dsgegen.language.spec.vocabulary import FUNCTIONS as MODEL_FUNCTIONS
from dsgegen.language.syntax.source import Span
from dsgegen.language.syntax.tree import Expression, Name, Number, Operation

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
    """Evaluates MATLAB expressions, with variables from `lookup` and functions from `session`."""

    def __init__(self, lookup: Lookup, session: Session) -> None:
        self.lookup, self.session = lookup, session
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
        if self.session.is_trial and (number := plain_number(node, self)) is not None:
            return Value(np.array([[number]]), Number(number, node.span))
        first, *others = self.results(node, 1)
        if others and getattr(node, "operator", "") in ("at{", "."):
            raise Unsupported(node.span, "This cannot be worked out (it gives several values)")
        return known(first)

    def results(self, node: Expression, count: int) -> list[MaybeValue]:
        """Returns `count` or more results of a call, or the cells of `c{:}`, or the one value."""
        with errors_as_unsupported(node.span):
            if isinstance(node, Name):
                found = self._evaluate_name(node, count)
            elif not isinstance(node, Operation):
                found = [self.evaluate(node)]
            elif node.operator in ("at(", "at{"):
                found = self._evaluate_subscripts(node, count)
            elif node.operator == ".":
                found = self._evaluate_field(node)
            else:
                found = [self._evaluate_operation(node)]
            if len(found) < count:
                raise ValueError("it gives too few results")
            return found

    def arguments(self, nodes: tuple[Expression, ...]) -> list[Value]:
        """Evaluates a list of arguments or elements, in which `c{:}` stands for all its cells.

        Likewise, `s.field` stands for that field of each struct in an array.
        """
        found: list[Value] = []
        for node in nodes:
            is_list = isinstance(node, Operation) and node.operator in ("at{", ".")
            found += map(known, self.results(node, 0)) if is_list else [self.evaluate(node)]
        return found

    def call(
        self, function: Value, arguments: list[Value], count: int, span: Span
    ) -> list[MaybeValue]:
        """Calls a handle, or the function that a string names, and returns its results."""
        handle, session = function.data, self.session
        if not isinstance(handle, FunctionHandle):
            handle = self.handle_from_text(as_text(handle), span)
        assert isinstance(handle, NamedFunction | AnonymousFunction)
        session.count_call(span)
        around, session.scope = session.scope, handle.scope
        try:
            if isinstance(handle, NamedFunction):
                found = self._call_by_name(handle.name, Call(arguments, count, span, self))
            else:
                body = Evaluator(handle.lookup_with(arguments), session)
                is_plain = count == 1 and session.is_trial
                found = (
                    [body.evaluate(handle.body)] if is_plain else body.results(handle.body, count)
                )
        finally:
            session.scope = around
        if len(found) < count:
            raise ValueError("the function gives too few results")
        return [each.depending_on(function) if isinstance(each, Value) else each for each in found]

    def handle_from_text(self, code: str, span: Span) -> FunctionHandle:
        """Returns the function that a name, or the text of an anonymous function, stands for."""
        if not code.startswith("@"):
            return NamedFunction(code, self.session.scope)
        node = self.session.parse_text(code, span)
        return Evaluator(lambda _: None, self.session).evaluate(node).data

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

    def _evaluate_name(self, node: Name, count: int) -> list[MaybeValue]:
        """Evaluates a variable, an indexed variable or a call of a function."""
        if node.name == "end":
            if not self._ends or node.arguments:
                raise ValueError("'end' stands only within an index")
            return [Value.of(self._ends[-1])]
        if node.name == "ans":
            raise ValueError("the last value shown is not kept")
        if (found := self.lookup(node)) is None:
            if not self.session.is_function(node.name):
                raise _unknown_function(node.name, node.name_span)
            call = Call(self.arguments(node.arguments), count, node.span, self)
            return self._call_by_name(node.name, call)
        if not node.arguments:
            return [known(found)]
        if isinstance(known(found).data, FunctionHandle):
            return self.call(known(found), self.arguments(node.arguments), count, node.span)
        return [self._index(known(found), node.arguments)]

    def _call_by_name(self, name: str, call: Call) -> list[MaybeValue]:
        """Calls the user's function of that name, or else the built-in one."""
        if (function := self.session.find(name)) is not None:
            return function(call)
        if name not in FUNCTIONS:
            raise _unknown_function(name, call.span)
        inputs = call.arguments
        given = [each.data for each in inputs]
        if name in SHAPE_FUNCTIONS:  # separate elements do not decide their array's shape
            inputs = [each for each in inputs if not each.items]
        if call.count > 1:
            if name not in WITH_SEVERAL_RESULTS:
                raise ValueError(f"only the first result of {name} is understood")
            return [Value.computed(each, inputs) for each in WITH_SEVERAL_RESULTS[name](*given)]
        data = self._apply(name, FUNCTIONS[name], given)
        formulas = _formulas(inputs) if len(inputs) in MODEL_FUNCTIONS.get(name, ()) else None
        if formulas is None or is_complex(data):
            return [Value.computed(data, inputs)]
        return [Value.computed(np.atleast_2d(data), inputs, Name(name, (), formulas, call.span))]

    def _apply(self, name: str, function: Function, operands: list[Any]) -> Any:
        """Applies an operator or a built-in function.

        Only a search goes on with complex numbers made of real ones, or outside a domain.
        """
        if name not in ON_COMPLEX or not any(map(is_complex, operands)):
            try:
                return function(*operands)
            except DomainError as error:
                if not self.session.searches:
                    raise
                return error.result
            except ComplexResultError:
                if not self.session.searches or name not in ON_COMPLEX:
                    raise
        return ON_COMPLEX[name](*(as_numbers(each).astype(complex) for each in operands))

    def _evaluate_subscripts(self, node: Operation, count: int) -> list[MaybeValue]:
        """Evaluates `a{...}`, or `a(...)` where `a` is more than a name or `()` is empty."""
        target, *rest = node.operands
        subscripts, is_call = tuple(rest), node.operator == "at("
        is_name = isinstance(target, Name) and target.is_bare
        if is_call and is_name and isinstance(target, Name) and self.lookup(target) is None:
            return self._evaluate_name(target, count)
        if is_call and (name := self._function_in_package(target)):
            return self._call_by_name(
                name, Call(self.arguments(subscripts), count, node.span, self)
            )
        whole = self.evaluate(target)
        if is_call and isinstance(whole.data, FunctionHandle):
            return self.call(whole, self.arguments(subscripts), count, node.span)
        if is_call:
            return [self._index(whole, subscripts) if subscripts else whole]
        found = self._index(whole, subscripts)
        return [Value.computed(each, [found]) for each in as_cells(found.data)]

    def _function_in_package(self, node: Expression) -> str | None:
        """Returns the text of `a.b` if that names a function, and `a` is no variable."""
        if not isinstance(node, Operation) or node.operator != ".":
            return None
        package = node.operands[0]
        if not (isinstance(package, Name) and package.is_bare) or self.lookup(package) is not None:
            return None
        name = f"{package.name}.{field_name(self.evaluate(node.operands[1]).data)}"
        return name if self.session.is_function(name) else None

    def _evaluate_field(self, node: Operation) -> list[MaybeValue]:
        whole, name = map(self.evaluate, node.operands)
        if not isinstance(whole.data, StructArray):
            return [field_of(whole, name)]
        if field_name(name.data) not in whole.data.fields:
            raise ValueError("there is no such field")
        return [field_of(replace(whole, data=each), name) for each in whole.data.structs]

    def _index(self, whole: Value, nodes: tuple[Expression, ...]) -> Value:
        """Evaluates `whole(nodes)`. One element at a constant index keeps its own formula."""
        indices, inputs = self.indices(whole.data, nodes)
        if ALL_PARAMETERS in whole.sources:
            indexing.refuse_single_rows(whole.data, indices, self.session.doubtful_rows)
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
        if sign in ("@", "@("):
            return Value(make_handle(node, self.lookup, self.session.scope))
        if sign in ("[", "{"):
            return self._evaluate_brackets(node)
        inputs = list(map(self.evaluate, parts))
        operands = [each.data for each in inputs]
        if sign == "+" and not any(map(is_complex, operands)):
            data = reduce(OPERATORS["+"], operands[1:], as_doubles(operands[0]))
        elif sign == "'" and is_complex(operands[0]) and not str(node.span).endswith(".'"):
            data = operands[0].T.conj()
        else:
            data = self._apply(sign, OPERATORS[sign], operands)
        formulas = _formulas(inputs) if sign in _MODEL_OPERATORS and not is_complex(data) else None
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
        rows = [self.arguments(row.operands) for row in node.operands if isinstance(row, Operation)]
        items = [item for row in rows for item in row]
        join = indexing.make_cell_array if node.operator == "{" else indexing.concatenate
        whole = Value.computed(join([[item.data for item in row] for row in rows]), items)
        is_vector = node.operator == "[" and len(rows) in (1, len(items))
        return replace(whole, items=tuple(items)) if is_vector and _formulas(items) else whole


def _unknown_function(name: str, span: Span) -> Unsupported:
    return Unsupported(span, f"dsgegen does not know '{name}'")


def field_of(struct: Value, name: Value) -> Value:
    """Returns the field of a struct, or raises ValueError or, if it is unknown, `Unsupported`."""
    fields = struct.data if isinstance(struct.data, dict) else {}
    if field_name(name.data) not in fields:
        raise ValueError(
            "dsgegen does not keep this field"
            if OTHER_FIELDS in fields
            else "there is no such field"
        )
    field = fields[as_text(name.data)]
    if isinstance(field, Value | Unsupported):
        return known(field).depending_on(name)
    return Value.computed(field, [struct, name])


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
    return as_text(data)


def only_cell(cells: Any) -> Any:
    """Returns the content of a cell array with one cell, or raises ValueError."""
    if not isinstance(cells, list) or len(cells) != 1:
        raise ValueError("braces pick one cell")
    return cells[0]
