"""A YAML file or a Python value as text, lists and mappings, with positions."""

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
class Items:
    items: tuple[Node, ...]
    span: Span


@dataclass(frozen=True)
class Entries:
    entries: tuple[tuple[Text, Node], ...]
    span: Span


class DataFrameNode(Entries):
    """A DataFrame. It is a mapping of columns only for a reader that cannot take it whole."""

    table: Any

    def __init__(self, table: Any, span: Span) -> None:
        vars(self).update(table=table, span=span)

    @cached_property
    def entries(self) -> tuple[tuple[Text, Node], ...]:
        return _entries(self.table, self.span.text.value)


Node = Text | Items | Entries


def is_blank(node: Node) -> bool:
    return isinstance(node, Text) and node.value in ("", "~", "null")


def text_of(node: Node, expected: str) -> Text:
    if not isinstance(node, Text):
        found = "a list" if isinstance(node, Items) else "'key: value' entries"
        raise node.span.error(f"Expected {expected} here, but found {found}.")
    return node


def lines_of(node: Node, expected: str) -> list[Text]:
    """The items of a list of texts, or one text as such a list."""
    items = node.items if isinstance(node, Items) else () if is_blank(node) else (node,)
    return [text_of(item, expected) for item in items]


def entries_of(node: Node, expected: str) -> tuple[tuple[Text, Node], ...]:
    if is_blank(node):
        return ()
    if not isinstance(node, Entries):
        raise node.span.error(f"Expected {expected} here, as 'key: value' entries.")
    return node.entries


def fields_of(node: Node, what: str, known: Collection[str]) -> dict[str, Node]:
    """The entries of a mapping whose keys must be among `known`. Blank ones are left out."""
    entries = entries_of(node, what)
    for key, value in entries:
        if key.value not in known:
            hint = suggestion(key.value, known) or f" It takes: {', '.join(known)}."
            if is_blank(value) and key.source.text[: key.start].rstrip().endswith(","):
                hint = " Inside {...}, text that holds a comma needs quotes."
            raise key.span.error(f"'{key.value}' is not a key of {what}.{hint}")
    return {key.value: value for key, value in entries if not is_blank(value)}


def from_python(value: Any, origin: str) -> Node:
    """Python data as a document, so that a dict is read just as a file is."""
    span = Text.typed(origin, "argument").span
    if hasattr(value, "columns") and hasattr(value, "iloc"):
        return DataFrameNode(value, span)
    if isinstance(value, Mapping) or hasattr(value, "to_dict"):  # a pandas Series has no base class
        return Entries(_entries(value, origin), span)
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
        return Text.typed(value or "", origin)
    if isinstance(value, Iterable) and not isinstance(value, set | bytes):
        return Items(tuple(from_python(item, origin) for item in value), span)
    raise InputError(f"{origin}: Expected a number, text, a list or a dict, not {value!r}.")


def label_of(key: Any, origin: str) -> str:
    """The text of a mapping's key, or of a DataFrame's heading or period."""
    if isinstance(key, str):
        return unicodedata.normalize("NFC", key)
    return text_of(from_python(key, origin), "a name or a period").value


def _entries(mapping: Any, origin: str) -> tuple[tuple[Text, Node], ...]:
    items = [(label_of(key, origin), item) for key, item in mapping.items()]
    for label, count in Counter(label for label, _ in items).most_common(1):
        if count > 1:
            raise InputError(f"{origin}: '{label}' is given twice.")
    return tuple((Text.typed(k, origin), from_python(item, f"{origin}.{k}")) for k, item in items)
