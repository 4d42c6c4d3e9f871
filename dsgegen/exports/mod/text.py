"""Lines of a .mod file. A user's words pass through here, and can only ever be words."""

import textwrap
from collections.abc import Iterable

_WIDTH = 100


def _inert(words: str) -> str:
    """On one line, and without the sign that the macro processor acts on even in comments."""
    printable = "".join(letter if letter.isprintable() else " " for letter in words)
    return " ".join(printable.replace("@", " at ").split())


def comment(words: str) -> list[str]:
    return [f"// {line}" for line in textwrap.wrap(_inert(words), _WIDTH - 3)]


def quoted(words: str) -> str:
    """Dynare has no escape for a quote, and copies the string into MATLAB code as it stands."""
    return "'" + _inert(words).replace("'", "’") + "'"


def tex(formula: str) -> str:
    return "$" + _inert(formula).replace("$", "").replace("'", r"{}^{\prime}") + "$"


def statement(code: str, indent: str = "") -> list[str]:
    """With its semicolon, and broken at spaces if it is long."""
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
    return [f"{opening};", *(line for code in statements for line in statement(code, "  ")), "end;"]


def paragraphs(*parts: list[str]) -> list[str]:
    """Those that are not empty, with a blank line between each and the next."""
    return [line for part in parts if part for line in ("", *part)][1:]
