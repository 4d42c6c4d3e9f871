"""The entry points for parsing expressions, equations, keys and loops.

Each function raises an `InputError` that points at any syntax error.
"""

from dataclasses import replace
from typing import Any

from dsgegen.language.syntax import tree
from dsgegen.language.syntax.arithmetic import parse_plain_arithmetic
from dsgegen.language.syntax.source import Text

_Arguments = tuple[tree.Expression, ...]


def parse_expression(text: Text) -> tree.Expression:
    """Parses one expression, such as `beta*c(+1)`."""
    if (sides := parse_plain_arithmetic(text)) and len(sides) == 1:
        return sides[0]
    return _parse(text, "expression")


def parse_equality(text: Text) -> tree.Equality:
    """Parses an equation with any trailing loops. A lone expression `f` means `f = 0`."""
    left, right, loops = parse_relation(text)
    if right is None and isinstance(left, tree.Operation) and left.operator[0] in "=!<>":
        raise text.span.error("This is a comparison, not an equation: it has no single '='.")
    right = right or tree.Number(0.0, replace(text.span, start=text.span.end))
    return tree.Equality(left, right, loops, text.span)


def parse_relation(
    text: Text,
) -> tuple[tree.Expression, tree.Expression | None, tuple[tree.Loop, ...]]:
    """Parses `left [= right] [for ...]`, and returns `left`, `right` or None, and the loops."""
    if (sides := parse_plain_arithmetic(text)) and len(sides) <= 2:
        return sides[0], sides[1] if sides[1:] else None, ()
    return _parse(text, "relation")


def parse_choices(text: Text) -> list[tuple[tree.Key, _Arguments, tuple[tree.Loop, ...]]]:
    """Parses an agent's controls, such as `K[i](-1) L[i] for i in country`.

    Returns for each control its key, its lead or lag, and the loops that end the line.
    """
    return _parse(text, "choices")


def parse_key(text: Text) -> tree.Key:
    """Parses one key, such as `k` or `c[home, a in age]`."""
    if text.value.isascii() and text.value.isidentifier():
        return tree.Key(text.value, (), text.span)
    return _parse(text, "key")


def parse_keys(text: Text) -> tuple[tree.Key, ...]:
    """Parses keys separated by spaces or commas, such as `y c[age] k`."""
    return _parse(text, "keys")


def parse_loops(text: Text) -> tuple[tree.Loop, ...]:
    """Parses `for` clauses, such as `for i in country, a in age if a > 1`."""
    return _parse(text, "loops")


def parse_members(text: Text) -> tree.Members:
    """Parses the elements of a set: a range `1..60`, a list `[a, b]`, or an expression."""
    return _parse(text, "members")


def _parse(text: Text, start: str) -> Any:
    from dsgegen.language.syntax.grammar import parse  # Lark is slow to import, and often unneeded

    return parse(text, start)
