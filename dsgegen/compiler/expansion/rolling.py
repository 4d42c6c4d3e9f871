"""Finds the loops in a sum that was written out term by term, as by Dynare's macros.

Each repeat becomes a sum of its own, of one term. All of them then fall in one family, as the terms
of a `sum(...)` do, where otherwise the whole would need a kernel as long as itself.
"""

import numpy as np

from dsgegen.compiler.expansion.graph import Apply, Node, Reduce, Reference, in_order

_FEWEST_TERMS = 8
_LONGEST_PATTERN = 4


def rolled_sum(terms: list[Node], size: int) -> Node | None:
    """None if nothing repeats. `size` is the number of points in the domain."""
    if len(terms) < _FEWEST_TERMS:
        return None
    forms, points, parts, start = list(map(_form, terms)), np.arange(size), list[Node](), 0
    while start < len(terms):
        length, step = max((_run(forms, start, n), -n) for n in range(1, _LONGEST_PATTERN + 1))
        if length < _FEWEST_TERMS:
            parts.append(terms[start])
            start += 1
            continue
        for first in range(start, start + length, -step):
            body = terms[first] if step == -1 else Apply("add", tuple(terms[first : first - step]))
            parts.append(Reduce("sum", body, points))
        start += length
    return None if parts == terms else Reduce("sum", Apply("add", tuple(parts)), points)


def _run(forms: list[object], start: int, step: int) -> int:
    """How many terms from `start` make three or more whole repeats of the first `step`."""
    end = start + step
    while end < len(forms) and forms[end] == forms[end - step]:
        end += 1
    repeats = (min(end, len(forms)) - start) // step
    return repeats * step * (repeats > 2)


def _form(term: Node) -> object:
    return [
        node.primitive
        if isinstance(node, Apply)
        else isinstance(node, Reference) and node.symbol.kind
        for node in in_order(term)
    ]
