"""Formats nested strings, lists and dicts as YAML text.

A YAML library would quote every number, since all our scalars are strings, and would break an
equation at any space rather than before a sign.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

_WIDTH = 100
_PLAIN = re.compile(r"(?!- |null$|-$)[-+.(\\\w]((?!: | #)[^\n\t])*(?<![ :])")
"""Matches the strings that need no quotes in YAML."""


class InlineMapping(dict[str, Any]):
    """A mapping to be written as `{a: 1, b: 2}` if that fits on one line."""


class InlineList(list[Any]):
    """A list to be written as `[a, b]`."""


Node = str | list[Any] | dict[str, Any]


def format_yaml(node: Node) -> str:
    """Returns the YAML text of a dict or a list."""
    return "".join(f"{line}\n" for line in _lines(node, ""))


def _lines(node: Node, indent: str) -> Iterator[str]:
    if isinstance(node, dict):
        for key, value in node.items():
            yield from _entry(f"{indent}{_scalar(key)}:", value, indent + "  ")
        return
    for item in node:
        if isinstance(item, dict):
            first, *rest = _lines(item, indent + "  ")
            yield from (f"{indent}- {first.lstrip()}", *rest)
        else:
            yield from _entry(f"{indent}-", item, indent + "  ")


def _entry(head: str, value: Node, indent: str) -> Iterator[str]:
    """Yields the lines of one value after `head`, which is an indented `key:` or `-`."""
    if isinstance(value, str):
        yield from _folded(head, _scalar(value), indent + "  ") if value else (head,)
    elif isinstance(value, InlineList) or not value:
        yield from _folded(head, _flow(value), indent + "  ")
    elif isinstance(value, InlineMapping) and len(head) + len(_flow(value)) < _WIDTH:
        yield f"{head} {_flow(value)}"
    else:
        yield head
        yield from _lines(value, indent)


def _flow(node: Node) -> str:
    """Returns a node in YAML's flow style, with brackets and braces."""
    if isinstance(node, str):
        return _quoted(node) if re.search(r"[][{},?]", node) else _scalar(node)
    if isinstance(node, list):
        return f"[{', '.join(map(_flow, node))}]"
    return f"{{{', '.join(f'{_flow(key)}: {_flow(value)}' for key, value in node.items())}}}"


def _scalar(value: str) -> str:
    return value if _PLAIN.fullmatch(value) and value.isprintable() else _quoted(value)


def _quoted(value: str) -> str:
    return "'{}'".format(value.replace("'", "''")) if value.isprintable() else json.dumps(value)


def _folded(head: str, value: str, indent: str) -> Iterator[str]:
    """Yields `head` and `value` as wrapped lines. YAML reads each line break as a space.

    An equation is broken only before `+`, `-`, `=` or `for`, and other text at any single space.
    """
    line = head
    breaks = r" (?=[-+=] |for )" if " = " in value else r"(?<! ) (?! )"
    for piece in re.split(breaks, value):
        if len(line) + len(piece) >= _WIDTH and line != head:
            yield line
            line = indent + piece
        else:
            line += f" {piece}"
    yield line
