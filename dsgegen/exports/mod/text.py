"""Formats the lines of a .mod file, and escapes the user's text so that it cannot act as code."""

import textwrap
from collections.abc import Iterable

_WIDTH = 100


def _sanitise(words: str) -> str:
    """Returns text on one line and without `@`, which starts a macro even in a comment."""
    printable = "".join(letter if letter.isprintable() else " " for letter in words)
    return " ".join(printable.replace("@", " at ").split())


def comment(words: str) -> list[str]:
    """Returns text as wrapped `//` comment lines."""
    return [f"// {line}" for line in textwrap.wrap(_sanitise(words), _WIDTH - 3)]


def quoted(words: str) -> str:
    """Returns text as a Dynare string, with each single quote replaced by a curly apostrophe.

    Dynare has no escape for a quote, and copies the string unchanged into MATLAB code.
    """
    return "'" + _sanitise(words).replace("'", "’") + "'"


def tex(formula: str) -> str:
    """Returns a TeX name between dollar signs, with no character that could end it or a string."""
    return "$" + _sanitise(formula).replace("$", "").replace("'", r"{}^{\prime}") + "$"


def statement(code: str, indent: str = "") -> list[str]:
    """Returns a statement's lines, ending in a semicolon and wrapped at spaces if it is long."""
    if len(indent) + len(code) < _WIDTH:
        return [f"{indent}{code};"]
    return textwrap.wrap(
        f"{code};",
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=indent + "    ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def block(opening: str, statements: Iterable[str]) -> list[str]:
    """Returns the lines of a block such as `initval; ... end;`, with its statements indented."""
    return [f"{opening};", *(line for code in statements for line in statement(code, "  ")), "end;"]


def paragraphs(*parts: list[str]) -> list[str]:
    """Concatenates the non-empty lists of lines, with a blank line between consecutive lists."""
    return [line for part in parts if part for line in ("", *part)][1:]
