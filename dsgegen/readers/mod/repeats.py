"""Parses the equations that macros repeat, once for each pattern.

Two lines that differ only in their digits have the same tree, with the same places in it.
"""

from dsgegen.readers.mod.expressions import LOOP
from dsgegen.syntax.parser import parse_equality, parse_number
from dsgegen.syntax.source import Span, Text
from dsgegen.syntax.tree import Equality, Expression, Name, Number, Operation

_ZEROS = str.maketrans("123456789", "0" * 9)


class Repeats:
    def __init__(self) -> None:
        self._parsed: dict[str, Equality] = {}

    def parse(self, line: Text) -> Equality:
        pattern = line.value.translate(_ZEROS)
        if (like := self._parsed.get(pattern)) is not None:
            return Equality(_moved(like.left, line), _moved(like.right, line), (), line.span)
        equality = parse_equality(line)
        if equality.loops:
            raise equality.loops[0].span.error(LOOP)
        self._parsed[pattern] = equality
        return equality


def _moved(node: Expression, line: Text) -> Expression:
    span = Span(line, node.span.start, node.span.end)
    if isinstance(node, Operation):
        return Operation(node.operator, tuple([_moved(each, line) for each in node.operands]), span)
    if isinstance(node, Number):  # a right side that is left out is 0
        return parse_number(line.value[span.start : span.end] or "0", span)
    if not isinstance(node, Name):
        raise span.error(LOOP)
    name = line.value[span.start : span.start + len(node.name)]
    return Name(name, node.indices, tuple([_moved(each, line) for each in node.arguments]), span)
