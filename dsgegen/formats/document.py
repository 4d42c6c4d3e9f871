"""The document tree: nested strings, lists and mappings, each with its source position.

A YAML file and a Python dict are both converted to this tree, so one reader serves both. The
accessors here check a node's type, and raise an `InputError` at its position if it is wrong.
"""

from __future__ import annotations

import os
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Any

from dsgegen.language.syntax.source import Span, Text
from dsgegen.support.errors import InputError, suggestion


@dataclass(frozen=True)
class ListNode:
    """A list in a document."""

    items: tuple[Node, ...]
    span: Span


@dataclass(frozen=True)
class DictNode:
    """A mapping in a document, as (key, value) pairs in their written order."""

    entries: tuple[tuple[Text, Node], ...]
    span: Span


class DataFrameNode(DictNode):
    """A pandas DataFrame in a document.

    The data reader takes `table` whole. Other readers see a mapping of columns, which is built only
    on demand.
    """

    table: Any

    def __init__(self, table: Any, span: Span) -> None:
        vars(self).update(table=table, span=span)

    @cached_property
    def entries(self) -> tuple[tuple[Text, Node], ...]:
        return _entries(self.table, self.span.text.value)


Node = Text | ListNode | DictNode
"""Any node of a document. Every scalar is a `Text`, numbers included."""


def is_blank(node: Node) -> bool:
    """Returns whether a node is an empty scalar or YAML's null."""
    return isinstance(node, Text) and node.value in ("", "~", "null")


def text_of(node: Node, expected: str) -> Text:
    """Returns a node that must be a scalar. `expected` describes the scalar in the error."""
    if not isinstance(node, Text):
        found = "a list" if isinstance(node, ListNode) else "'key: value' entries"
        raise node.span.error(f"Expected {expected} here, but found {found}.")
    return node


def lines_of(node: Node, expected: str) -> list[Text]:
    """Returns the scalars of a list node. A lone scalar counts as one item, and a blank as none."""
    items = node.items if isinstance(node, ListNode) else () if is_blank(node) else (node,)
    return [text_of(item, expected) for item in items]


def entries_of(node: Node, expected: str) -> tuple[tuple[Text, Node], ...]:
    """Returns the (key, value) pairs of a node that must be a mapping or blank."""
    if is_blank(node):
        return ()
    if not isinstance(node, DictNode):
        raise node.span.error(f"Expected {expected} here, as 'key: value' entries.")
    return node.entries


def fields_of(node: Node, what: str, known: Collection[str]) -> dict[str, Node]:
    """Returns a mapping node's non-blank values by key, and rejects any key not in `known`."""
    entries = entries_of(node, what)
    for key, value in entries:
        if key.value not in known:
            hint = suggestion(key.value, known) or f" It takes: {', '.join(known)}."
            if is_blank(value) and key.source.text[: key.start].rstrip().endswith(","):
                hint = " Inside {...}, text that holds a comma needs quotes."
            raise key.span.error(f"'{key.value}' is not a key of {what}.{hint}")
    return {key.value: value for key, value in entries if not is_blank(value)}


def from_python(value: Any, origin: str) -> Node:
    """Converts Python data to a document, so that a dict is read in the same way as a file.

    `origin` names the value in error messages, in place of a file name.
    """
    if isinstance(value, DictNode):
        return value
    span = Text.from_string(origin, origin).span
    if hasattr(value, "columns") and hasattr(value, "iloc"):
        return DataFrameNode(value, span)
    if isinstance(value, Mapping) or hasattr(value, "to_dict"):  # a pandas Series has no base class
        return DictNode(_entries(value, origin), span)
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    elif hasattr(value, "strftime"):  # a date, or a pandas Period
        value = str(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Integral):
        value = str(int(value))
    elif isinstance(value, Real):
        value = repr(float(value))
        if value in ("nan", "inf", "-inf"):
            raise InputError(f"{origin}: {value} is not a usable number.")
    if value is None or isinstance(value, str):
        return Text.from_string(value or "", origin)
    if isinstance(value, Iterable) and not isinstance(value, set | bytes):
        return ListNode(tuple(from_python(item, origin) for item in value), span)
    raise InputError(f"{origin}: Expected a number, text, a list or a dict, not {value!r}.")


def label_of(key: Any, origin: str) -> str:
    """Converts a dict's key, or a DataFrame's heading or index value, to a string."""
    if isinstance(key, str):
        return unicodedata.normalize("NFC", key)
    return text_of(from_python(key, origin), "a name or a period").value


def _entries(mapping: Any, origin: str) -> tuple[tuple[Text, Node], ...]:
    items = [(label_of(key, origin), item) for key, item in mapping.items()]
    items = [(label, _as_frame(item) if label == "file" else item) for label, item in items]
    for label, count in Counter(label for label, _ in items).most_common(1):
        if count > 1:
            raise InputError(f"{origin}: '{label}' is given twice.")
    return tuple(
        (Text.from_string(k, origin), from_python(item, f"{origin}.{k}")) for k, item in items
    )


def _as_frame(table: Any) -> Any:
    """Converts a Series that stands for a file to a DataFrame, whose index may repeat a label."""
    if not hasattr(table, "to_frame"):
        return table
    is_heading = isinstance(table.name, str) and table.name not in table.index.names
    return table.to_frame(table.name if is_heading else "value")
