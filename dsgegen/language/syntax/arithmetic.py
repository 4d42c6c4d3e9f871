"""A recursive-descent parser for plain arithmetic, several times faster than Lark.

Plain arithmetic is numbers, names, calls, parentheses, signs and `+ - * / ^`, and makes up nearly
all of a large model. The trees are identical to those from `grammar.py`. Any other input,
including a syntax error, is left to that parser.
"""

import re
from itertools import accumulate
from math import inf

from dsgegen.language.syntax.source import Span, Text
from dsgegen.language.syntax.tree import Expression, Name, Number, Operation

# In MATLAB the point in `1./x` belongs to the operator, so this pattern must not consume it.
_NUMBER = r"(?:[0-9]+(?:\.(?![*/^.])[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_LONE_NUMBER = re.compile(_NUMBER)
_TOKEN = re.compile(rf"\s*(?:[^\W\d]\w*|{_NUMBER}|\S)")
_MAX_DEPTH = 50


class _NotPlain(Exception):
    """Raised on input that only the full grammar can parse or explain."""


def parse_plain_arithmetic(text: Text) -> list[Expression] | None:
    """Parses the expressions between `=` signs, or returns None unless all are plain arithmetic."""
    if _LONE_NUMBER.fullmatch(text.value) and (value := float(text.value)) < inf:
        return [Number(value, text.span)]
    parser = _ArithmeticParser(text)
    try:
        sides = [parser.sum(0)]
        while (sign := parser.take()) == "=":
            sides.append(parser.sum(0))
    except _NotPlain:
        return None
    return None if sign else sides


class _ArithmeticParser:
    """Parses one text by recursive descent, with one method for each level of precedence."""

    __slots__ = ("_ends", "_next", "_text", "_tokens")

    def __init__(self, text: Text) -> None:
        spaced = _TOKEN.findall(text.value.rstrip())
        self._tokens = [*map(str.lstrip, spaced), ""]
        self._ends = list(accumulate(map(len, spaced)))
        self._text, self._next = text, 0

    def take(self) -> str:
        """Consumes and returns the next token, which is "" at the end of the text."""
        self._next += 1
        return self._tokens[self._next - 1]

    def _span_from(self, start: int) -> Span:
        """Returns the span from offset `start` to the end of the last token consumed."""
        return Span(self._text, start, self._ends[self._next - 1])

    def sum(self, depth: int) -> Expression:
        """Parses terms joined by `+` and `-`. `depth` is the current level of nesting."""
        terms = [self._product(depth)]
        while (sign := self._tokens[self._next]) in ("+", "-"):
            start = self._ends[self._next] - 1
            self._next += 1
            term = self._product(depth)
            terms.append(Operation("neg", (term,), self._span_from(start)) if sign == "-" else term)
        if len(terms) == 1:
            return terms[0]
        return Operation("+", tuple(terms), self._span_from(terms[0].span.start))

    def _product(self, depth: int) -> Expression:
        node = self._factor(depth, False)
        while (sign := self._tokens[self._next]) in ("*", "/"):
            self._next += 1
            node = Operation(
                sign, (node, self._factor(depth, False)), self._span_from(node.span.start)
            )
        return node

    def _factor(self, depth: int, is_exponent: bool) -> Expression:
        """Parses a signed atom and, unless it is itself an exponent, any `^` that follows."""
        token = self._tokens[self._next]
        if not token or depth > _MAX_DEPTH:
            raise _NotPlain
        end = self._ends[self._next]
        start, first = end - len(token), token[0]
        self._next += 1
        node: Expression
        if first.isalpha() or first == "_":
            if self._tokens[self._next] == "(":
                self._next += 1
                node = Name(token, (), self._enclosed(depth + 1), self._span_from(start))
            else:
                node = Name(token, (), (), Span(self._text, start, end))
        elif first in "+-":
            operand = self._factor(depth + 1, is_exponent)
            return Operation("neg" if first == "-" else "+", (operand,), self._span_from(start))
        elif first == "(" and len(inner := self._enclosed(depth + 1)) == 1:
            node = Operation("()", inner, self._span_from(start))
        elif first in "0123456789." and token != "." and (value := float(token)) < inf:
            node = Number(value, Span(self._text, start, end))
        else:
            raise _NotPlain
        if is_exponent or self._tokens[self._next] != "^":
            return node
        self._next += 1
        return Operation("^", (node, self._factor(depth, True)), self._span_from(start))

    def _enclosed(self, depth: int) -> tuple[Expression, ...]:
        """Parses the comma-separated expressions after a `(`, and consumes the `)`."""
        items = [self.sum(depth)]
        while (sign := self.take()) == ",":
            items.append(self.sum(depth))
        if sign != ")":
            raise _NotPlain
        return tuple(items)
