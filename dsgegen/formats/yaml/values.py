"""Reads what model and scenario files share: expressions, lists, assignments and equations."""

import re

from dsgegen.formats.document import DictNode, ListNode, Node, entries_of, is_blank, text_of
from dsgegen.formats.yaml.table_entries import names_table, read_table_entry
from dsgegen.language.spec.records import Assignment, Value
from dsgegen.language.syntax.parser import parse_expression, parse_key, parse_loops
from dsgegen.language.syntax.source import Text, plain_signs
from dsgegen.language.syntax.tree import Expression, Listing, Loop
from dsgegen.support.errors import ErrorCollector, InputError

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_RUN_OF_NUMBERS = re.compile(rf"[-+]?{_NUMBER}(?:\s+[-+]{_NUMBER})+")


def read_expression(node: Node) -> Expression:
    """Parses a scalar node as an expression."""
    return parse_expression(text_of(node, "a number or an expression"))


def read_item(node: Node) -> Expression:
    """Parses one item of a list as an expression, and rejects MATLAB's comma-free `[1 -2]`."""
    if _numbers_run_together(node):
        raise _mistyped_list_error(node)
    return read_expression(node)


def reject_mistyped_list(node: Node, of_formulas: bool = False) -> None:
    """Raises if a scalar looks like a mistyped list, which would otherwise be read as a sum.

    Without a space after each dash, YAML joins the lines `-1`, `-2` into the scalar `-1 -2`. With
    `of_formulas`, dashed lines of any expressions are rejected, and not only those of numbers.
    """
    if not isinstance(node, Text) or (" " not in node.value and "\n" not in node.value):
        return
    lines = plain_signs(node.source.text[node.start : node.end]).strip().splitlines()
    dashed = [re.match(r"\s*-\S", line) for line in lines if line.strip()]
    if _numbers_run_together(node) > (1 if lines[1:] else 2) or (
        of_formulas and dashed[1:] and all(dashed)
    ):
        raise _mistyped_list_error(node)


def _numbers_run_together(node: Node) -> int:
    """Returns the count of numbers in a scalar such as `-1 -2 -3`, or 0 for any other node."""
    is_run = isinstance(node, Text) and _RUN_OF_NUMBERS.fullmatch(plain_signs(node.value))
    return len(is_run[0].split()) if is_run else 0


def _mistyped_list_error(node: Node) -> InputError:
    return node.span.error(
        "This reads as one sum, but looks like a list. Write a list as [-1, -2], or with a dash and"
        " a space before each item, as in '- -1'. Write a sum as -1 - 2."
    )


def read_value(node: Node, may_be_list: bool = True) -> Value:
    """Reads an expression, a list or a table. A list of lists is flattened row by row."""
    if names_table(node):
        return read_table_entry(node)
    if not isinstance(node, ListNode):
        if may_be_list:
            reject_mistyped_list(node)
        return read_expression(node)
    rows = [
        read_value(item) if isinstance(item, ListNode) else read_item(item) for item in node.items
    ]
    lengths = [len(row.items) if isinstance(row, Listing) else None for row in rows]
    for row, length in zip(rows, lengths, strict=True):
        if length != lengths[0]:
            raise row.span.error("The rows of this list differ in length.")
    items = (item for row in rows for item in (row.items if isinstance(row, Listing) else [row]))
    return Listing(tuple(items), node.span, len(rows) if rows and lengths[0] is not None else None)


def read_assignments(node: Node, what: str) -> tuple[Assignment, ...]:
    """Reads `name: value` entries from a mapping or a list of mappings.

    `what` describes the entries in error messages.
    """
    parts = node.items if isinstance(node, ListNode) else [node]
    mistakes = ErrorCollector()
    assignments = []
    for key, value in (entry for part in parts for entry in entries_of(part, what)):
        with mistakes.gathered():
            assignments.append(Assignment(parse_key(key), read_value(value)))
    mistakes.raise_any()
    return tuple(assignments)


def flatten_loop_blocks(
    node: Node, mistakes: ErrorCollector, loops: tuple[Loop, ...] = ()
) -> list[tuple[Text | None, Text, tuple[Loop, ...]]]:
    """Flattens a list of equations that may contain nested `for ...:` blocks.

    Returns for each equation its name (or None), its unparsed text, and the loops of the enclosing
    blocks.
    """
    lines: list[tuple[Text | None, Text, tuple[Loop, ...]]] = []
    for item in () if is_blank(node) else node.items if isinstance(node, ListNode) else (node,):
        with mistakes.gathered():
            if isinstance(item, ListNode):
                raise item.span.error(
                    "YAML reads this as a list inside the list. For a minus sign, leave out the"
                    " space after it."
                )
            if isinstance(item, Text):
                lines.append((None, item, loops))
                continue
            for key, value in item.entries:
                if re.match(r"for\s", key.value):
                    if is_blank(value):
                        raise key.span.error("This loop holds no equations. Indent them below it.")
                    lines += flatten_loop_blocks(value, mistakes, loops + parse_loops(key))
                elif "=" in key.value:
                    raise key.span.error(
                        "The colon makes YAML read this line as 'name: value'. An equation's name"
                        " goes first, as in 'euler: x = y'."
                    )
                else:
                    lines.append((key, text_of(value, "an equation"), loops))
    return lines


def read_integer(node: Node, least: int, most: int, message: str) -> int:
    """Reads an integer from `least` to `most`, or raises `message` followed by that range."""
    text = text_of(node, "a whole number")
    try:
        value = float(text.value)
    except ValueError:
        value = least - 1
    if not (least <= value <= most and value == int(value)):
        raise text.span.error(f"{message} from {least} to {most:,}.")
    return int(value)


def read_prose(node: Node | None) -> str:
    """Returns free text, such as a description, or "" if the node is missing."""
    if isinstance(node, DictNode):
        raise node.span.error("Text that holds ': ' or starts with '{' needs quotes.")
    return "" if node is None else text_of(node, "text").value
