"""Translates gEcon's expressions from Lark trees to dsgegen's syntax trees."""

import re
from collections.abc import Callable
from dataclasses import replace

from lark import Token

from dsgegen.formats.gcn.grammar import GcnFile, Node
from dsgegen.formats.gcn.names import GcnNames
from dsgegen.language.spec.vocabulary import FUNCTIONS
from dsgegen.language.syntax import algebra, tree
from dsgegen.language.syntax.foreign_functions import DERIVED_FUNCTIONS
from dsgegen.language.syntax.grammar import parse_number
from dsgegen.language.syntax.rewriting import with_shift
from dsgegen.support.errors import suggestion

SteadyTranslation = Callable[[tree.Name], tree.Expression]
"""A function that translates `x[ss]`, given the name `x`. The choice depends on the context."""


def steady_call(name: tree.Name) -> tree.Expression:
    """Translates `x[ss]` to `steady(x)`, as in the equations of a nonlinear model."""
    return tree.Name("steady", (), (name,), name.span)


def unchanged(name: tree.Name) -> tree.Expression:
    """Translates `x[ss]` to `x`, for contexts that are already about the steady state."""
    return name


class GcnTranslator:
    """Translates the expressions, names and loops of one .gcn block to dsgegen's syntax trees."""

    def __init__(
        self, parsed: GcnFile, names: GcnNames, block: str, steady: SteadyTranslation
    ) -> None:
        self._span, self._names, self._block, self._steady = parsed.span, names, block, steady

    def loops(self, *ranges: Node) -> tuple[tree.Loop, ...]:
        """Translates gEcon's index ranges, such as `<i::COUNTRY>`, to loops."""
        return tuple(self._loop(each) for node in ranges for each in node.children)

    def name(self, node: Node) -> tree.Name:
        """Translates a reference such as `K<i>[-1]` to a `Name`. `[ss]` gives no lead or lag."""
        if node.data != "reference":
            raise self._span(node).error("A single name is expected here.")
        word, indices, time = node.children
        found = self._names.symbol(node, self._block)
        indices = tuple(map(self._index, indices.children)) if indices else ()
        name = tree.Name(found or str(word), indices, (), self._span(node))
        digits = re.search(r"[-+]?[0-9]+", "".join((time or "").split()))
        return with_shift(name, parse_number(digits[0], self._span(time))) if digits else name

    def expression(self, node: Node) -> tree.Expression:
        """Translates a gEcon expression. `E[][x]` becomes `x`, since expectations are implied."""
        span = self._span(node)
        match node.data, node.children:
            case "number", [digits]:
                return parse_number(digits, span)
            case "reference", [_, _, time]:
                is_steady = re.search("[A-Za-z]", time or "")
                return self._steady(self.name(node)) if is_steady else self.name(node)
            case "group", [inner]:
                return tree.Operation("()", (self.expression(inner),), span)
            case "sign", [sign, operand]:
                return replace(self._signed(sign, operand), span=span)
            case "expression", [first, *rest]:
                terms = map(self._signed, rest[::2], rest[1::2])
                return tree.Operation("+", (self.expression(first), *terms), span)
            case "binary", [left, sign, right]:
                operands = self.expression(left), self.expression(right)
                return tree.Operation("^" if sign == "**" else str(sign), operands, span)
            case (("sum" | "prod" | "negative_sum"), [*minus, loop, body]):
                function = "prod" if node.data == "prod" else "sum"
                inner = algebra.unwrapped(self.expression(body))
                whole = tree.Reduction(function, inner, (self._loop(loop),), span)
                return tree.Operation("neg", (whole,), span) if minus else whole
            case "delta", indices:
                return tree.Operation("==", tuple(map(self._index, indices)), span)
            case "expectation", [opening, inner]:
                if re.search("[1-9]", opening):
                    raise self._span(opening).error(
                        "Only E[], today's expectation, is supported. For yesterday's, give the"
                        " expectation a variable of its own and lag that."
                    )
                return self.expression(inner)
            case "call", [function, *arguments]:
                return self._call(function, tuple(self.expression(a) for a in arguments if a), node)
        raise span.error("An expression is expected here.")

    def _signed(self, sign: Token, operand: Node) -> tree.Expression:
        term = self.expression(operand)
        return tree.Operation("neg", (term,), term.span) if sign == "-" else term

    def _call(
        self, function: Token, arguments: tuple[tree.Expression, ...], node: Node
    ) -> tree.Expression:
        if function in DERIVED_FUNCTIONS and len(arguments) == 1:
            return DERIVED_FUNCTIONS[function](arguments[0])
        if function not in FUNCTIONS or not arguments:
            hint = (
                suggestion(function, FUNCTIONS) if arguments and function not in FUNCTIONS else ""
            )
            raise self._span(node).error(
                f"This is no call of a known function. For a product, write a *.{hint}"
            )
        return tree.Name(str(function), (), arguments, self._span(node))

    def _loop(self, node: Node) -> tree.Loop:
        word, members, *skipped = node.children
        if members not in self._names.sets:
            hint = suggestion(members, self._names.sets)
            raise self._span(members).error(f"There is no set {members}.{hint}")
        condition = None
        if skipped[-1] is not None:
            condition = algebra.operation("!=", self._index(word), self._index(skipped[-1]))
        whole = tree.Name(self._names.sets[members], (), (), self._span(members))
        return tree.Loop(self._names.index(word), whole, condition, self._span(node))

    def _index(self, token: Token) -> tree.Expression:
        span = self._span(token)
        word = self._names.label(token[1:-1]) if token.type == "LABEL" else self._names.index(token)
        return tree.Number(float(word), span) if word.isdecimal() else tree.Name(word, (), (), span)
