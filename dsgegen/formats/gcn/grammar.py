"""Parses a .gcn file into a Lark tree, and locates that tree's nodes in the source."""

import re
from functools import cache
from pathlib import Path
from typing import Any

from lark import Lark, Token, Tree, UnexpectedInput, UnexpectedToken

from dsgegen.language.syntax.grammar import load_grammar
from dsgegen.language.syntax.source import Source, Span, Text, plain_signs
from dsgegen.support.errors import suggestion

Node = Any
"""A Lark tree or token. It is untyped, because only the grammar says which child is which."""

_COMMENT = re.compile(r"(#|%|//).*")
_MAX_DEPTH = 150


class GcnFile:
    """A parsed .gcn file, whose Lark tree is `root`. A syntax error raises an `InputError`."""

    def __init__(self, source: Source) -> None:
        code = _COMMENT.sub(lambda comment: " " * len(comment[0]), source.text)
        code = plain_signs(code).replace("‘", "'").replace("’", "'")
        self._text = Text(code, source, 0, len(code))
        try:
            self.root: Node = _parser().parse(code)
        except UnexpectedInput as error:
            raise self._explain_syntax_error(error) from None
        level = [self.root]
        for _ in range(_MAX_DEPTH):
            level = [child for node in level for child in node.children if isinstance(child, Tree)]
        if level:
            raise self.span(level[0]).error("This expression nests too deep.")

    def span(self, node: Node) -> Span:
        """Returns the source position of a Lark tree or token."""
        place: Any = node if isinstance(node, Token) else node.meta
        return Span(self._text, place.start_pos, place.end_pos)

    def _explain_syntax_error(self, error: UnexpectedInput) -> Exception:
        """Converts Lark's syntax error to an `InputError`, with a hint at the likely cause."""
        code = self._text.value
        if not isinstance(error, UnexpectedToken):
            start = error.pos_in_stream or 0
            return Span(self._text, start, start + 1).error(f"Unexpected '{code[start]}'.")
        if error.token.type == "$END":
            end = len(code.rstrip())
            return Span(self._text, end, end).error("The file stops short. Is a '}' missing?")
        accepted = error.accepts or error.expected
        keywords = [word.lower() for word in accepted if word.lower() in _parser().source_grammar]
        hint = ""
        if "SEMICOLON" in accepted and "STAR" not in accepted and "BLOCK" not in accepted:
            hint = " Is a ';' missing before it, or an operator?"
        if error.token.type == "NAME" and accepted & {"BLOCK", "IDENTITIES"}:
            hint = suggestion(error.token, keywords)
        if error.token == "[":
            hint = " A time index is [], [-1], [1] or [ss]."
        return self.span(error.token).error(f"Unexpected '{error.token}'.{hint}")


def parts(node: Node, *kinds: str) -> list[Node]:
    """Returns the children of a Lark tree that match one of the grammar rules `kinds`."""
    return [child for child in node.children if isinstance(child, Tree) and child.data in kinds]


def statements(node: Node, *sections: str) -> list[Node]:
    """Returns the statements in the named sections of a block or file, such as `identities`."""
    return [line for section in parts(node, *sections) for line in section.children]


@cache
def _parser() -> Lark:
    return load_grammar(Path(__file__).with_name("gcn.lark"), propagate_positions=True)
