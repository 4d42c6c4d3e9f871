"""The pieces that model files and scenario files share."""

from dsgegen.readers.document import Entries, Items, Node, entries_of, text_of
from dsgegen.spec.records import Assignment, Value
from dsgegen.support.errors import Mistakes
from dsgegen.syntax.parser import parse_expression, parse_key
from dsgegen.syntax.tree import Expression, Listing


def read_expression(node: Node) -> Expression:
    return parse_expression(text_of(node, "a number or an expression"))


def read_value(node: Node) -> Value:
    """An expression, or a list of them. A list of lists is read row by row."""
    if not isinstance(node, Items):
        return read_expression(node)
    rows = [read_value(item) for item in node.items]
    lengths = [len(row.items) if isinstance(row, Listing) else None for row in rows]
    for row, length in zip(rows, lengths, strict=True):
        if length != lengths[0]:
            raise row.span.error("The rows of this list differ in length.")
    items = (item for row in rows for item in (row.items if isinstance(row, Listing) else [row]))
    return Listing(tuple(items), node.span, len(rows) if rows and lengths[0] is not None else None)


def read_assignments(node: Node, what: str) -> tuple[Assignment, ...]:
    """`name: value` entries, in a mapping or in a list of mappings."""
    parts = node.items if isinstance(node, Items) else [node]
    mistakes = Mistakes()
    assignments = []
    for key, value in (entry for part in parts for entry in entries_of(part, what)):
        with mistakes.gathered():
            assignments.append(Assignment(parse_key(key), read_value(value)))
    mistakes.raise_any()
    return tuple(assignments)


def read_prose(node: Node | None) -> str:
    if isinstance(node, Entries):
        raise node.span.error("Text that holds ': ' or starts with '{' needs quotes.")
    return "" if node is None else text_of(node, "text").value
