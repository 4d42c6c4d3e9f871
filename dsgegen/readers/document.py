"""YAML as text, lists and mappings with positions.

Every scalar stays text, for the expression grammar to read. So `1e-3` is a number, `no` and `on`
are names, and `1:30` is not 90, whatever YAML's own rules would make of them.
"""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Any

from ruamel.yaml import YAML, MappingNode, ScalarNode
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from dsgegen.readers.number_lists import NumberLists
from dsgegen.support.errors import InputError, suggestion
from dsgegen.syntax.source import Source, Span, Text

LARGEST_DOCUMENT = 5_000_000
_MOST_NODES = 2_000_000
_DEEPEST = 50
_TOO_DEEP = re.compile(rf"(?:[\[{{]\s*){{{_DEEPEST + 1}}}")
_QUOTES_HINT = 'Inside {...} and [...], a name with an index needs quotes, as in "c[home,20]".'


@dataclass(frozen=True)
class Items:
    items: tuple[Node, ...]
    span: Span


@dataclass(frozen=True)
class Entries:
    entries: tuple[tuple[Text, Node], ...]
    span: Span


class Frame(Entries):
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


def read_document(source: Source) -> Node:
    if len(source.text) > LARGEST_DOCUMENT:
        raise InputError(
            f"{source.name}: A YAML file has at most {LARGEST_DOCUMENT:,} characters. Write"
            " repeated equations with sets, and put long series in a data file."
        )
    if tab := re.search(r"^ *\t[ \t]*[^\s#]", source.text, re.MULTILINE):
        start = source.text.index("\t", tab.start())
        raise InputError(source.locate("YAML is indented with spaces, not tabs.", start, start))
    if deep := _TOO_DEEP.search(source.text):  # the parser would crawl
        raise InputError(source.locate("The file nests too deep.", *deep.span()))
    if (lists := NumberLists(source)).is_shortened:
        with suppress(InputError):  # a message needs the whole text
            document = _parsed(source, lists)
            if not lists.unread:  # or else one was part of a text or a comment
                return document
    return _parsed(source, NumberLists(source, is_wanted=False))


def _parsed(source: Source, lists: NumberLists) -> Node:
    try:
        root = YAML(typ="base", pure=True).compose(lists.text.replace("\t", " "))
    except MarkedYAMLError as error:
        raise _explain(source, error) from None
    except YAMLError as error:
        start = getattr(error, "position", 0)
        message = "This character cannot stand in a YAML file. Is it a text file?"
        raise InputError(source.locate(message, start, start)) from None
    except RecursionError:
        raise InputError(f"{source.name}: Lists and mappings nest too deep.") from None
    return Text("", source, 0, 0) if root is None else _Converter(source, lists).convert(root, 0)


def from_python(value: Any, origin: str) -> Node:
    """Python data as a document, so that a dict is read just as a file is."""
    span = Text.typed(origin, "argument").span
    if hasattr(value, "columns") and hasattr(value, "iloc"):
        return Frame(value, span)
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
    return tuple((Text.typed(k, origin), from_python(item, f"{origin}.{k}")) for k, item in items)


class _Converter:
    def __init__(self, source: Source, lists: NumberLists) -> None:
        self._source, self._lists = source, lists
        self._count = 0
        self._converted: dict[int, tuple[Node, int]] = {}
        """With its number of nodes, so that an alias costs no time however far it expands."""

    def convert(self, node: Any, depth: int, in_brackets: bool = False) -> Node:
        if id(node) not in self._converted:
            before = self._count
            self._converted[id(node)] = self._fresh(node, depth, in_brackets), self._count - before
        else:
            self._count += self._converted[id(node)][1]
        converted = self._converted[id(node)][0]
        if self._count > _MOST_NODES:
            raise converted.span.error(f"The file's aliases make more than {_MOST_NODES:,} items.")
        return converted

    def _fresh(self, node: Any, depth: int, in_brackets: bool) -> Node:
        start, end = map(self._lists.offset, (node.start_mark.index, node.end_mark.index))
        span = Text(self._source.text[start : start + 1], self._source, start, end).span
        self._count += 1
        if depth > _DEEPEST:
            raise span.error(f"The file nests too deep: more than {_DEEPEST} levels.")
        if self._source.text.startswith("!", start):
            raise span.error("YAML reads '!' as a tag, which has no meaning in a model.")
        if isinstance(node, ScalarNode):
            text = Text(node.value.strip(), self._source, start, end)
            if in_brackets and not node.style and text.value.count("(") > text.value.count(")"):
                self._refuse_split(text)
            return text
        inner = (depth + 1, bool(node.flow_style))
        if not node.value and (numbers := self._lists.items(node.end_mark.index)):
            self._count += len(numbers)
            return Items(numbers, span)
        if not isinstance(node, MappingNode):
            return Items(tuple(self.convert(item, *inner) for item in node.value), span)
        entries: dict[str, tuple[Text, Node]] = {}
        for key_node, value_node in node.value:
            key = text_of(self.convert(key_node, *inner), "a name")
            spelling = "".join(key.value.split())
            if spelling in entries:
                first = entries[spelling][0].span.line_number
                raise key.span.error(f"'{key.value}' is given twice, first on line {first}.")
            value = self.convert(value_node, *inner)
            if isinstance(value, Text) and not value.value:
                value = Text("", self._source, key.end, key.end)
            entries[spelling] = key, value
        return Entries(tuple(entries.values()), span)

    def _refuse_split(self, text: Text) -> None:
        if self._source.text[text.end :].lstrip().startswith(","):
            raise text.span.error(
                "Inside [...] and {...}, YAML splits at every comma, and has cut this expression"
                ' short. Put it in quotes, as in "max(a, b)".'
            )


def _explain(source: Source, error: MarkedYAMLError) -> InputError:
    start = error.problem_mark.index if error.problem_mark else 0
    problem, context = error.problem or "", error.context or ""
    before = source.text[source.text.rfind("\n", 0, start) + 1 : start]
    hint = ""
    if "flow" in context and re.search(r"\w\[", source.text[start - 1 : start + 1]):
        hint = _QUOTES_HINT
    elif "flow" in context and error.context_mark:
        opened = source.line_number(error.context_mark.index)
        hint = f"Check the commas, and that the bracket opened on line {opened} is closed."
    elif source.text.startswith("```", start):
        hint = "Remove the Markdown fence round the text."
    elif "escape" in problem:
        hint = "Put text with backslashes in single quotes, or in none."
    elif "mapping values" in problem:
        hint = "Check the indentation, and put text that holds ': ' in quotes."
    elif "alias" in problem or "alias" in context:
        hint = "Text that starts with '*' needs quotes."
    elif "simple key" in context and error.context_mark:
        start = error.context_mark.index
        hint = "An entry is written 'key: value', with a space after the colon."
    elif "block" in context:
        hint = "Put this value in quotes." if before.strip() else "Check the indentation."
    message = f"This is not valid YAML: {problem}. {hint}".strip()
    return InputError(source.locate(message, start, start))
