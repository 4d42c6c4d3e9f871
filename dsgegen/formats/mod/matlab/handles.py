"""MATLAB's function handles: `@name`, and anonymous functions with the values they capture."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from dsgegen.formats.mod.matlab.datatypes import CellArray, FunctionHandle, StructArray
from dsgegen.formats.mod.matlab.session import FunctionScope, Lookup
from dsgegen.formats.mod.matlab.values import MaybeValue, Unsupported, Value, known
from dsgegen.language.syntax.source import Span
from dsgegen.language.syntax.tree import Expression, Name, Operation


@dataclass(frozen=True, eq=False)
class NamedFunction(FunctionHandle):
    """A handle such as `@f`, with the functions that were visible where it was made."""

    name: str
    scope: FunctionScope | None


@dataclass(frozen=True, eq=False)
class AnonymousFunction(FunctionHandle):
    """A function such as `@(x) a*x`, with the value that `a` had when the function was made."""

    parameters: tuple[str, ...]
    body: Expression
    captured: Mapping[str, MaybeValue]
    scope: FunctionScope | None

    def lookup_with(self, arguments: list[Value]) -> Lookup:
        """Returns the lookup of the body's variables in a call with the given arguments."""
        missing = Unsupported(self.body.span, "The call gives this function too few arguments")
        variables = {
            **self.captured,
            **dict.fromkeys(self.parameters, missing),
            **bind_arguments(self.parameters, arguments),
        }
        return lambda name: variables.get(name.name) or dotted_field(variables, name)


def make_handle(node: Operation, lookup: Lookup, scope: FunctionScope | None) -> FunctionHandle:
    """Returns the value of `@name` or `@(...) ...`, capturing variables through `lookup`."""
    *heads, body = node.operands
    if node.operator == "@":
        return NamedFunction(str(body.span), scope)
    parameters = tuple(str(each.span) for each in heads)
    free = (name for name in _names(body) if name.name.partition(".")[0] not in parameters)
    captured = {name.name: found for name in free if (found := lookup(name)) is not None}
    return AnonymousFunction(parameters, body, captured, scope)


def _names(node: Expression) -> Iterator[Name]:
    if isinstance(node, Name):
        yield node
    for each in node.arguments if isinstance(node, Name) else getattr(node, "operands", ()):
        yield from _names(each)


def functions_behind(data: Any) -> Iterator[tuple[str, FunctionScope | None]]:
    """Yields the name and the scope of each function that the handles in a value may call."""
    if isinstance(data, NamedFunction):
        yield data.name, data.scope
    elif isinstance(data, AnonymousFunction):
        own = {*data.parameters, *data.captured}
        yield from ((each.name, data.scope) for each in _names(data.body) if each.name not in own)
        for each in data.captured.values():
            yield from functions_behind(getattr(each, "data", None))
    elif isinstance(data, StructArray):
        yield from functions_behind(data.structs)
    elif isinstance(data, list | dict):
        for each in data.values() if isinstance(data, dict) else data:
            yield from functions_behind(each)


def bind_arguments(parameters: Sequence[str], arguments: list[Value]) -> dict[str, MaybeValue]:
    """Returns the variables with which a function starts, including `nargin` and `varargin`."""
    variables: dict[str, MaybeValue] = dict(zip(parameters, arguments, strict=False))
    if parameters and parameters[-1] == "varargin":
        rest = arguments[len(parameters) - 1 :]
        cells = CellArray([each.data for each in rest], (min(len(rest), 1), len(rest)))
        variables["varargin"] = Value.computed(cells, rest)
    elif len(arguments) > len(parameters):
        raise ValueError("the function is given too many arguments")
    return {"nargin": Value.of(len(arguments))} | variables


def dotted_field(variables: Mapping[str, MaybeValue], name: Name) -> MaybeValue | None:
    """Returns a field such as `M_.params` if `M_` is among `variables`, and otherwise None.

    The fields of Dynare's structs are single tokens, also in a function that has its own copy.
    """
    root, *fields = name.name.split(".")
    if not fields or (found := variables.get(root)) is None:
        return None
    for field in fields:
        if isinstance(found, Value):
            found = _field(found, field, name.name_span)
    return found


def _field(struct: Value, name: str, span: Span) -> MaybeValue:
    if not isinstance(struct.data, dict) or name not in struct.data:
        return Unsupported(span, f"dsgegen does not keep {span}")
    field = struct.data[name]
    return (
        field if isinstance(field, Value | Unsupported) else Value.computed(field, [known(struct)])
    )
