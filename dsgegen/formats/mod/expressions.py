"""The expressions of a model block, in our own terms."""

import re
from collections.abc import Mapping
from dataclasses import replace
from operator import is_

from dsgegen.language.spec.records import Kind
from dsgegen.language.spec.vocabulary import FUNCTIONS, INITIAL, ROUNDING
from dsgegen.language.syntax import algebra
from dsgegen.language.syntax.functions import SPELT_OUT
from dsgegen.language.syntax.rewriting import fresh
from dsgegen.language.syntax.source import Span, Text
from dsgegen.language.syntax.tree import Expression, Name, Number, Operation, number_of

LOOP = "A loop in a .mod file is written with @#for."
_SLIPS = {
    ("sum", True): f"An equation has no sum(). {LOOP}",
    ("prod", True): f"An equation has no prod(). {LOOP}",
    ("steady_state", False): "This needs an argument in parentheses, as in STEADY_STATE(x).",
}
"""By name, and by whether it has arguments. The model's check would answer in YAML's terms."""
_EXPECTATION = re.compile(r"(?i)(\bexpectation\s*\([-+\s0-9]+)\)(\s*)\(")
_FORTRAN_EXPONENT = re.compile(r"(?<![\w.])([0-9]+\.?[0-9]*|\.[0-9]+)[dD](?=[-+]?[0-9])")
_MAYBE_FOREIGN = re.compile(r"expectation|d[-+0-9](?<=[0-9.]..)")


def in_our_grammar(text: Text) -> Text:
    """Each character keeps its place. `EXPECTATION(-1)(x)` becomes a call with two arguments."""
    if not _MAYBE_FOREIGN.search(text.value.lower()):
        return text
    value = _FORTRAN_EXPONENT.sub(r"\1e", _EXPECTATION.sub(r"\1,\2 ", text.value))
    return replace(text, value=value)


def without_foreign_signs(text: Text) -> Text:
    """`text` itself. Our grammar would explain a colon by what it means in YAML."""
    if (place := text.value.find(":")) >= 0:
        raise Span(text, place, place + 1).error("Unexpected ':'. An equation has no ranges.")
    return text


def whole_number(node: Expression) -> int | None:
    number = number_of(node)
    return int(number) if number is not None and number.is_integer() else None


def dated(name: str, shift: int, span: Span) -> Name:
    signed = Operation("neg" if shift < 0 else "+", (Number(float(abs(shift)), span),), span)
    return Name(name, (), (signed,) * bool(shift), span)


def _renamed(node: Name, name: str) -> Name:
    return node if name == node.name else Name(name, (), node.arguments, node.span)


class ModTranslator:
    """Unlike the rewriting of derived equations, it tidies nothing."""

    def __init__(self, kinds: Mapping[str, Kind], predetermined: set[str]) -> None:
        self.renamed: dict[str, str] = {}
        self.expectations: dict[str, Expression] = {}
        """For each variable that EXPECTATION needs, what it expects."""
        self.locals: dict[str, Expression] = {}
        """Each `#` definition as it was written."""
        self._kinds, self._predetermined = kinds, predetermined

    def __call__(self, node: Expression, shift: int = 0) -> Expression:
        if isinstance(node, Operation):
            operands = tuple([self(operand, shift) for operand in node.operands])
            is_same = all(map(is_, operands, node.operands))
            return node if is_same else Operation(node.operator, operands, node.span)
        if isinstance(node, Number):
            return node
        if not isinstance(node, Name):
            raise node.span.error(LOOP)
        if node.indices:
            raise node.span.error("Dynare has no square brackets here.")
        name = self.renamed.get(node.name, node.name)
        if node.name not in self._kinds:
            if name == node.name and (slip := _SLIPS.get((name.lower(), bool(node.arguments)))):
                raise node.name_span.error(slip)
            return self._call(node, shift) if node.arguments else _renamed(node, name)
        if (
            not node.arguments
            and (not shift or self._kinds[node.name] is Kind.PARAMETER)
            and node.name not in self._predetermined
        ):
            return _renamed(node, name)
        lead = whole_number(node.arguments[0]) if len(node.arguments) == 1 else None
        if node.arguments and lead is None:
            return _renamed(node, name)  # for the model's check to explain
        if self._kinds[node.name] is Kind.PARAMETER:
            return Name(name, (), (), node.span)
        if shift < 0 and node.name in self.locals:  # Dynare's diff() dates none of its parameters
            return Operation("()", (self(self.locals[node.name], (lead or 0) + shift),), node.span)
        moved = shift - (node.name in self._predetermined)
        if not moved and name == node.name and (lead or 0) < 0:
            return node
        return dated(name, (lead or 0) + moved, node.span)

    def _call(self, node: Name, shift: int) -> Expression:
        word, first = node.name.lower(), node.arguments[0]
        if (
            word == "expectation"
            and (known := whole_number(first)) is not None
            and node.arguments[1:]
        ):
            expected = self(node.arguments[1], -known)
            name = fresh("expected", {*self._kinds, *self.expectations})
            self.expectations[name] = expected
            return dated(name, known + shift, node.span)
        if word == "diff" and not node.arguments[1:]:
            change = algebra.operation(
                "+", self(first, shift), algebra.operation("neg", self(first, shift - 1))
            )
            return Operation("()", (change,), node.span)
        arguments = tuple([self(argument, shift) for argument in node.arguments])
        if word in SPELT_OUT and len(arguments) == 1:
            return Operation("()", (SPELT_OUT[word](arguments[0]),), node.span)
        if word in ("min", "max"):  # at a tie Dynare follows the last argument, and we the first
            arguments = arguments[::-1]
        if node.name == INITIAL:  # ours, but not Dynare's
            raise node.name_span.error(f"'{INITIAL}' is not declared.")
        word = "steady" if word == "steady_state" else word
        is_known = word in FUNCTIONS and word not in ROUNDING
        return Name(word if is_known else node.name, (), arguments, node.span)
