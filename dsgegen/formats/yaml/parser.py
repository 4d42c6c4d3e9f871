"""Parses YAML text into a document tree.

Every scalar stays a string, for the expression grammar to read. So `1e-3` is a number, `no` and
`on` are names, and `1:30` is not 90, whatever YAML's own rules would make of them.
"""

import re
from contextlib import suppress
from typing import Any

from ruamel.yaml import YAML, MappingNode, ScalarNode
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from dsgegen.formats.document import DictNode, ListNode, Node, text_of
from dsgegen.formats.yaml.number_lists import NumberLists
from dsgegen.language.syntax.source import Source, Text
from dsgegen.support.errors import InputError

LARGEST_DOCUMENT = 5_000_000
"""The maximum length of a YAML file, in characters."""
_MAX_NODES = 2_000_000
_MAX_DEPTH = 50
_TOO_DEEP = re.compile(rf"(?:[\[{{]\s*){{{_MAX_DEPTH + 1}}}")
_QUOTES_HINT = 'Inside {...} and [...], a name with an index needs quotes, as in "c[home,20]".'


def read_document(source: Source) -> Node:
    """Parses a YAML file into a document tree, and raises an `InputError` if it is invalid."""
    if len(source.text) > LARGEST_DOCUMENT:
        raise InputError(
            f"{source.name}: A YAML file has at most {LARGEST_DOCUMENT:,} characters. Write"
            " repeated equations with sets, and put long series in a data file."
        )
    if tab := re.search(r"^ *\t[ \t]*[^\s#]", source.text, re.MULTILINE):
        start = source.text.index("\t", tab.start())
        raise InputError(source.locate("YAML is indented with spaces, not tabs.", start, start))
    if deep := _TOO_DEEP.search(source.text):  # ruamel.yaml is very slow on deep nesting
        raise InputError(source.locate("The file nests too deep.", *deep.span()))
    if (lists := NumberLists(source)).is_shortened:
        with suppress(InputError):  # errors are reported from the full text, below
            document = _parse(source, lists)
            if not lists.unread:  # an unread list was inside a string or a comment
                return document
    return _parse(source, NumberLists(source, is_wanted=False))


def _parse(source: Source, lists: NumberLists) -> Node:
    """Parses `lists.text` with ruamel.yaml, and converts the result to a document tree."""
    try:
        root = YAML(typ="base", pure=True).compose(lists.text.replace("\t", " "))
    except MarkedYAMLError as error:
        raise _explain_syntax_error(source, error) from None
    except YAMLError as error:
        start = getattr(error, "position", 0)
        message = "This character cannot stand in a YAML file. Is it a text file?"
        raise InputError(source.locate(message, start, start)) from None
    except RecursionError:
        raise InputError(f"{source.name}: Lists and mappings nest too deep.") from None
    return Text("", source, 0, 0) if root is None else _Converter(source, lists).convert(root, 0)


class _Converter:
    """Converts ruamel.yaml's nodes to document nodes, limiting their depth and their number."""

    def __init__(self, source: Source, lists: NumberLists) -> None:
        self._source, self._lists = source, lists
        self._count = 0
        self._converted: dict[int, tuple[Node, int]] = {}
        """Each converted node and its size, by id, so that an alias is never expanded again."""

    def convert(self, node: Any, depth: int, in_brackets: bool = False) -> Node:
        """Returns the document node for a ruamel.yaml node, reusing the result for an alias."""
        if id(node) not in self._converted:
            before = self._count
            self._converted[id(node)] = (
                self._convert_new(node, depth, in_brackets),
                self._count - before,
            )
        else:
            self._count += self._converted[id(node)][1]
        converted = self._converted[id(node)][0]
        if self._count > _MAX_NODES:
            raise converted.span.error(f"The file's aliases make more than {_MAX_NODES:,} items.")
        return converted

    def _convert_new(self, node: Any, depth: int, in_brackets: bool) -> Node:
        start, end = map(self._lists.offset, (node.start_mark.index, node.end_mark.index))
        span = Text(self._source.text[start : start + 1], self._source, start, end).span
        self._count += 1
        if depth > _MAX_DEPTH:
            raise span.error(f"The file nests too deep: more than {_MAX_DEPTH} levels.")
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
            return ListNode(numbers, span)
        if not isinstance(node, MappingNode):
            return ListNode(tuple(self.convert(item, *inner) for item in node.value), span)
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
        return DictNode(tuple(entries.values()), span)

    def _refuse_split(self, text: Text) -> None:
        """Raises if YAML cut an expression such as `max(a, b)` at its comma."""
        if self._source.text[text.end :].lstrip().startswith(","):
            raise text.span.error(
                "Inside [...] and {...}, YAML splits at every comma, and has cut this expression"
                ' short. Put it in quotes, as in "max(a, b)".'
            )


def _explain_syntax_error(source: Source, error: MarkedYAMLError) -> InputError:
    """Converts a YAML syntax error to an `InputError`, with a hint at the likely cause."""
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
