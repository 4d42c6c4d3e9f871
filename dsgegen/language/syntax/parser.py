"""Parses expressions, equations and indexed keys."""

from dataclasses import replace
from typing import Any

from dsgegen.language.syntax import tree
from dsgegen.language.syntax.arithmetic import plain_sides
from dsgegen.language.syntax.source import Text

_Arguments = tuple[tree.Expression, ...]


def parse_expression(text: Text) -> tree.Expression:
    if (sides := plain_sides(text)) and len(sides) == 1:
        return sides[0]
    return _parse(text, "expression")


def parse_equality(text: Text) -> tree.Equality:
    left, right, loops = parse_relation(text)
    if right is None and isinstance(left, tree.Operation) and left.operator[0] in "=!<>":
        raise text.span.error("This is a comparison, not an equation: it has no single '='.")
    right = right or tree.Number(0.0, replace(text.span, start=text.span.end))
    return tree.Equality(left, right, loops, text.span)


def parse_relation(
    text: Text,
) -> tuple[tree.Expression, tree.Expression | None, tuple[tree.Loop, ...]]:
    """An expression, what follows its `=` if it has one, and its loops."""
    if (sides := plain_sides(text)) and len(sides) <= 2:
        return sides[0], sides[1] if sides[1:] else None, ()
    return _parse(text, "relation")


def parse_choices(text: Text) -> list[tuple[tree.Key, _Arguments, tuple[tree.Loop, ...]]]:
    """Keys that may have a lag, as in `K[i](-1) L[i]`, each with the loops that end the line."""
    return _parse(text, "choices")


def parse_key(text: Text) -> tree.Key:
    if text.value.isascii() and text.value.isidentifier():
        return tree.Key(text.value, (), text.span)
    return _parse(text, "key")


def parse_keys(text: Text) -> tuple[tree.Key, ...]:
    return _parse(text, "keys")


def parse_loops(text: Text) -> tuple[tree.Loop, ...]:
    return _parse(text, "loops")


def parse_members(text: Text) -> tree.Members:
    return _parse(text, "members")


def _parse(text: Text, start: str) -> Any:
    from dsgegen.language.syntax.grammar import parse  # many a file has no need of Lark

    return parse(text, start)
