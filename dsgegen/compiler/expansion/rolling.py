"""Recovers the loops in a sum that was written out term by term, as by Dynare's macros.

Each repetition of a pattern is wrapped in a `Reduce` of one term. Code generation then puts all
repetitions in one family, as it does the terms of a `sum(...)`. Otherwise the sum would need a
kernel as long as itself.
"""

import numpy as np

from dsgegen.compiler.expansion.graph import Apply, Node, Reduce, Reference, post_order

_FEWEST_TERMS = 8
_LONGEST_PATTERN = 4


def reroll_sum(terms: list[Node], size: int) -> Node | None:
    """Returns the sum of `terms` with each repetition in its own `Reduce`, or None if none repeat.

    `size` is the number of points in the domain.
    """
    if len(terms) < _FEWEST_TERMS:
        return None
    signatures, points, parts, start = (
        list(map(_signature, terms)),
        np.arange(size),
        list[Node](),
        0,
    )
    while start < len(terms):
        length, step = max(
            (_repeat_length(signatures, start, n), -n) for n in range(1, _LONGEST_PATTERN + 1)
        )
        if length < _FEWEST_TERMS:
            parts.append(terms[start])
            start += 1
            continue
        for first in range(start, start + length, -step):
            body = terms[first] if step == -1 else Apply("add", tuple(terms[first : first - step]))
            parts.append(Reduce("sum", body, points))
        start += length
    return None if parts == terms else Reduce("sum", Apply("add", tuple(parts)), points)


def _repeat_length(signatures: list[object], start: int, step: int) -> int:
    """Counts the terms from `start` in whole repeats of period `step`, or 0 if under 3 repeats."""
    end = start + step
    while end < len(signatures) and signatures[end] == signatures[end - step]:
        end += 1
    repeats = (min(end, len(signatures)) - start) // step
    return repeats * step * (repeats > 2)


def _signature(term: Node) -> object:
    """Returns a key that is equal for terms with the same operations and kinds of symbol."""
    return [
        node.primitive
        if isinstance(node, Apply)
        else isinstance(node, Reference) and node.symbol.kind
        for node in post_order(term)
    ]
