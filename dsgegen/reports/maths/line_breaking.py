"""Breaks an equation into lines, preferring its outermost relations and plus and minus signs.

The breaks minimise a total cost by dynamic programming, as in Knuth and Plass's algorithm. Each
line costs a constant, plus a penalty for the sign that starts it and for that sign's depth in
brackets, plus a multiple of the squared share of the line that is left empty (except on the last
line).
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

from dsgegen.reports.maths import boxes
from dsgegen.reports.maths.boxes import Atom, Box, Fence, Fenced, Role, Scripts
from dsgegen.reports.maths.widths import shrink_to_fit, width

INDENT = 2.0
"""The indentation of each line after the first, in ems."""
_COSTS = {Role.RELATION: 0.5, Role.BINARY: 1.0, Role.TIMES: 7.0}
_PER_LINE, _PER_DEPTH, _LAST_RESORT = 4.0, 3.0, 30.0


class _Chunk(NamedTuple):
    """An unbreakable run of boxes between two possible line breaks."""

    items: list[Box]
    cost: float
    """The penalty for breaking the line just before this run."""


def break_lines(body: Box, remarks: Sequence[Box], room: float, tag: float = 0.0) -> list[Box]:
    """Breaks a formula, followed by `remarks` such as its domain, into lines of at most `room` ems.

    The last line leaves `tag` ems free for the equation's name and number. A line that is still too
    wide is scaled down.
    """
    widest = room - INDENT - width(boxes.CROSS)
    chunks = list(_chunks(body, widest - tag * (not remarks), 0, 0.0))
    for remark in remarks:
        first, *rest = _chunks(remark, widest - tag - 2, 2, 0.0)
        chunks += (first._replace(items=[boxes.Gap(2.0), *first.items]), *rest)
    ends = [0.0, *accumulate(sum(map(width, chunk.items)) for chunk in chunks)]
    costs, starts = [0.0], [0]
    for end in range(1, len(ends)):
        best = math.inf, 0
        for start in reversed(range(end)):
            slack = (widest if start else room) - (ends[end] - ends[start])
            slack -= tag * (end == len(chunks))
            if slack < 0 and start < end - 1:
                if slack < widest - room:
                    break
                continue
            ragged = 0 if end == len(chunks) else 3 * (slack / room) ** 2
            best = min(best, (costs[start] + chunks[start].cost + _PER_LINE + ragged, start))
        costs.append(best[0])
        starts.append(best[1])
    lines, end = list[Box](), len(chunks)
    while end:
        start = starts[end]
        first_item, *items = (item for chunk in chunks[start:end] for item in chunk.items)
        if start and first_item in (boxes.BESIDE, boxes.DOT):
            first_item = boxes.CROSS
        line = boxes.row(*([] if isinstance(first_item, boxes.Gap) else [first_item]), *items)
        lines.append(shrink_to_fit(line, room - INDENT * bool(start) - tag * (not lines)))
        end = start
    return lines[::-1]


def _chunks(box: Box, widest: float, depth: int, first_cost: float) -> Iterator[_Chunk]:
    """Splits a box at every possible line break."""
    current, previous = _Chunk([], first_cost), None
    for item, level in _unpack(box, widest - 3, depth):
        cost = _cost_before(item, previous)
        if cost is not None and current.items:
            yield current
            current = _Chunk([], cost + _PER_DEPTH * level)
        current.items.append(item)
        previous = item
    yield current


def _cost_before(item: Box, previous: Box | None) -> float | None:
    """Returns the penalty for a line break before `item`, or None if no break is allowed there."""
    if isinstance(item, Atom) and item.role in _COSTS:
        return _COSTS[item.role]
    if item == boxes.SLASH or previous == boxes.COMMA:
        return _COSTS[Role.TIMES] / 2
    if isinstance(previous, boxes.Limits) and previous.sign.role is Role.FUNCTION:
        return _COSTS[Role.TIMES]
    is_bracket = isinstance(item.base if isinstance(item, Scripts) else item, Fence)
    return _LAST_RESORT if is_bracket or isinstance(previous, boxes.Limits) else None


def _unpack(box: Box, widest: float, depth: int) -> Iterator[tuple[Box, int]]:
    """Yields a row's items with their bracket depths, unpacking groups that are too wide."""
    for item in boxes.items_of(box):
        inner = item.base if isinstance(item, Scripts) else item
        if isinstance(inner, Fenced) and width(item) > widest:
            is_tall = inner.is_tall
            closing = Fence(inner.closing, False, is_tall)
            yield Fence(inner.opening, True, is_tall), depth
            yield from _unpack(inner.body, widest, depth + 1)
            yield replace(item, base=closing) if isinstance(item, Scripts) else closing, depth + 1
        else:
            yield item, depth
