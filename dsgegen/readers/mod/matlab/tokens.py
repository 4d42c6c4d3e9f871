"""Cuts a line of MATLAB into tokens.

No grammar library does this: a quote is a transpose or a string, and a space a separator or
nothing, by what surrounds it.
"""

import re
from typing import NamedTuple


class Token(NamedTuple):
    kind: str
    """`name`, `number`, `string`, or the sign itself."""
    text: str
    start: int
    end: int


COMMENT = r"^[ \t]*%\{[ \t]*\n(?s:.*?)^[ \t]*%\}|%.*|//.*|/\*(?s:.*?)\*/"
_TOKEN = re.compile(
    rf"(?P<space>{COMMENT}|[ \t]+|\.\.\..*\n?)"
    r"|(?P<number>(?:[0-9]+(?:\.(?![*/^']|\.\.)[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?)"
    r"|(?P<name>(?:M_|oo_|options_)(?:\.\w+)+|[^\W\d]\w*)"
    r"|[=~!<>+\-*/]=|&&|\|\||\.[*/^']|(?s:.)",
    re.MULTILINE,
)
_STRING = re.compile(r"""'(?:[^'\n]|'')*'|"(?:[^"\n]|"")*\"""")
_ENDS_VALUE = frozenset(("name", "number", "string", ")", "]", "}", "'", ".'"))
_STARTS_VALUE = frozenset(("name", "number", "string", "(", "[", "{", "@", "~"))


def line_tokens(code: str, position: int, stop: int) -> tuple[list[list[Token]], int]:
    """The statements of the line at `position`, and where the next line starts."""
    statements: list[list[Token]] = [[]]
    opened: list[str] = []
    while match := _TOKEN.match(code, position, stop):
        tokens, start, kind = statements[-1], position, match.lastgroup or match[0]
        follows_value = bool(tokens) and tokens[-1].kind in _ENDS_VALUE
        is_apart = follows_value and tokens[-1].end < start
        opens_string = kind == '"' or (kind == "'" and (is_apart or not follows_value))
        if opens_string and (string := _STRING.match(code, start, stop)):
            match, kind = string, "string"
        position, in_list = match.end(), bool(opened) and opened[-1] != "("
        if kind == "space":
            continue
        if kind == "\n" and not in_list:
            break
        if kind in (";", ",") and not opened:
            statements.append([])
            continue
        is_signed = kind in ("+", "-") and not code[position : position + 1].isspace()
        if in_list and is_apart and (kind in _STARTS_VALUE or is_signed):
            tokens.append(Token(",", ",", start, start))
        tokens.append(Token(";" if kind == "\n" else kind, match[0], start, position))
        if kind in ("(", "[", "{"):
            opened.append(kind)
        elif kind in (")", "]", "}") and opened:
            opened.pop()
    return [tokens for tokens in statements if tokens], position
