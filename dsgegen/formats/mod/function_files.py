"""Reads the definitions of MATLAB functions, from a function file or from within a script."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

from dsgegen.formats.mod.control import Compound, Statement, nest_statements
from dsgegen.formats.mod.effects import Mentions, mentions_in, names_among
from dsgegen.formats.mod.matlab.values import Unsupported
from dsgegen.formats.mod.statements import MatlabStatement, matlab_statements_in
from dsgegen.language.syntax.source import Source, Span, Text

_HEAD = re.compile(
    r"function (?:(?:\[(?P<outputs>[\w, ]*)\]|(?P<output>\w+)) = )?(?P<name>\w+)"
    r"(?: \((?P<inputs>[\w,~ ]*)\))?"
)


@dataclass(eq=False)
class MatlabFunction:
    """A function that the user has written."""

    name: str
    span: Span
    inputs: list[str]
    outputs: list[str]
    body: list[Statement]
    siblings: dict[str, "MatlabFunction"]
    """The functions at the top level of the same file, including this one if it is there."""
    nested: dict[str, "MatlabFunction"] = field(default_factory=dict)
    """The functions defined within this one, which share its variables."""
    words: frozenset[str] = frozenset()
    """The names that occur in the head and the body, apart from nested functions."""

    @cached_property
    def mentions(self) -> Mentions:
        """The names in the body, and in those of the nested functions."""
        bodies = (self.body, *(each.body for each in self.nested.values()))
        return mentions_in(statement for body in bodies for statement in _with_heads(body))


def read_function_file(source: Source) -> MatlabFunction:
    """Returns the first function in a function file. May raise `Unsupported` or `InputError`."""
    whole = Text(source.text, source, 0, len(source.text))
    found = functions_in(nest_statements(matlab_statements_in(whole, 0, len(source.text))))
    if not found:
        raise Unsupported(Span(whole, 0, 1), "This file defines no function")
    return next(iter(found.values()))


def functions_in(statements: list[Statement]) -> dict[str, MatlabFunction]:
    """Returns the functions that are defined among some statements, by name and in order."""
    found: dict[str, MatlabFunction] = {}
    pending = list(filter(_is_definition, statements))
    for definition in pending:
        assert isinstance(definition, Compound)
        function = _function(definition, found)
        found.setdefault(function.name, function)
        if not definition.has_end:  # so the next function only seems to be within this one
            pending += filter(_is_definition, definition.clauses[0].body)
    return found


def _is_definition(statement: Statement) -> bool:
    return isinstance(statement, Compound) and statement.clauses[0].word == "function"


def _function(definition: Compound, siblings: dict[str, MatlabFunction]) -> MatlabFunction:
    head, statements = definition.clauses[0].head, definition.clauses[0].body
    if (match := _HEAD.fullmatch(" ".join(token.text for token in head.tokens))) is None:
        raise Unsupported(head.span, "The head of this function is not understood")
    inputs = re.findall(r"\w+|~", match["inputs"] or "")
    outputs = re.findall(r"\w+", match["outputs"] or match["output"] or "")
    body = [each for each in statements if not _is_definition(each)]
    words = frozenset(
        (*inputs, *outputs, *(n for s in _with_heads(body) for n in names_among(s.tokens)))
    )
    inner = (each for each in statements if isinstance(each, Compound) and _is_definition(each))
    nested = [_function(each, siblings) for each in inner if definition.has_end]
    by_name = {each.name: each for each in nested}
    return MatlabFunction(match["name"], head.span, inputs, outputs, body, siblings, by_name, words)


def _with_heads(statements: Iterable[Statement]) -> Iterator[MatlabStatement]:
    for statement in statements:
        if isinstance(statement, Compound):
            for clause in statement.clauses:
                yield from _with_heads([clause.head, *clause.body])
        elif isinstance(statement, MatlabStatement):
            yield statement
