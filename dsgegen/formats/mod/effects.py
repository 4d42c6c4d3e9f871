"""Finds what MATLAB code might do if it were run, from the names in it.

Code that cannot be run, for want of a function or a value, often only reports results. Such code is
passed over, unless it leads to a function that changes the model, or sets a global variable.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from dsgegen.formats.mod.keywords import TAKING_CODE
from dsgegen.formats.mod.matlab.tokens import Token
from dsgegen.formats.mod.statements import MatlabStatement

_ASSIGNING = ("=", "+=", "-=", "*=", "/=")
_SETTING_ANY = ("load", "clear", "clearvars")
"""The statements that may set or remove variables without an assignment."""


@dataclass(frozen=True)
class Mentions:
    """The names in some MATLAB code."""

    names: frozenset[str]
    """The variables and functions, with the words of all strings if the code may run a string."""
    texts: frozenset[str]
    """The strings, any of which may name a function for other code to call."""
    sets_globals: bool
    """Whether the code may itself assign to a variable that it declares `global`."""


def mentions_in(statements: Iterable[MatlabStatement]) -> Mentions:
    """Returns the names in some statements, which must include the heads of their blocks."""
    names, texts, shared, assigned = (set[str]() for _ in range(4))
    sets_any = False
    for tokens in (statement.tokens for statement in statements):
        names.update(names_among(tokens))
        texts.update(token.text[1:-1] for token in tokens if token.kind == "string")
        assigned.update(_assigned(tokens))
        sets_any |= any(_is_statement(tokens, word) for word in _SETTING_ANY)
        if any(token.text == "global" for token in tokens):
            shared.update(names_among(tokens))
    if names & TAKING_CODE:
        names.update(re.findall(r"\w+", " ".join(texts)))
        sets_any = True
    return Mentions(frozenset(names), frozenset(texts), sets_any or bool(shared & assigned))


def names_among(tokens: list[Token]) -> Iterator[str]:
    """Yields the variables and functions in a statement, without the fields of structs."""
    for before, token in zip((None, *tokens), tokens, strict=False):
        if token.kind == "name" and (before is None or before.kind != "."):
            yield token.text.partition(".")[0]


def _is_statement(tokens: list[Token], word: str) -> bool:
    """Returns whether a statement calls the function `word`, and assigns no result."""
    return word in names_among(tokens) and not any(token.kind in _ASSIGNING for token in tokens)


def _assigned(tokens: list[Token]) -> Iterator[str]:
    """Yields the variables that a statement may assign to, but none within their indices."""
    kinds = [token.kind for token in tokens]
    is_stepped = kinds[-2:] in (["+", "+"], ["-", "-"]) or kinds[:2] in (["+", "+"], ["-", "-"])
    signs = (place for place, kind in enumerate(kinds) if kind in _ASSIGNING)
    outer, depth = list[Token](), 0
    for token in tokens[: max(signs, default=len(tokens) * is_stepped)]:
        if token.kind in ("(", "{"):
            depth += bool(depth or (outer and outer[-1].text not in ("for", "parfor")))
        outer += [token] * (not depth)
        depth -= bool(depth) and token.kind in (")", "}")
    yield from names_among(outer)
