"""Picks out the points of some loops at which their indices meet given ones."""

from collections.abc import Sequence
from functools import partial

from dsgegen.language.syntax import tree
from dsgegen.language.syntax.algebra import (
    ONE,
    add,
    multiply,
    name,
    number,
    only_if,
    subtract,
    terms,
    total,
)
from dsgegen.language.syntax.algebra import value_of as constant
from dsgegen.language.syntax.printing import text
from dsgegen.language.syntax.rewriting import loop_with, rebound, substituted, words

Pair = tuple[tree.Expression, tree.Expression]
"""An expression in the loops' indices, and one in the outer indices that it must equal."""


def gathered(
    body: tree.Expression, loops: Sequence[tree.Loop], pairs: Sequence[Pair]
) -> tree.Expression:
    """The sum of `body` over the points of `loops` at which every pair is equal.

    A pair such as (a - 1, k) is solved for its index, whose loop then becomes a filter: k + 1 must
    be among its members. A pair that cannot be solved is itself a filter.
    """
    outer = [wanted for _, wanted in pairs]
    found, (body, *inner) = rebound(loops, (body, *(pair[0] for pair in pairs)), {}, words(*outer))
    unsolved = []
    for place, wanted in enumerate(outer):
        gap = subtract(inner[place], wanted)
        if (solution := _solution(gap, found)) is not None:
            put = partial(substituted, indices=dict([solution]))
            found = tuple(loop_with(loop, put) for loop in _as_filters(found, *solution))
            body, *inner = map(put, (body, *inner))
        elif constant(gap) is None:
            unsolved.append(place)
        elif constant(gap):
            return number(0)
    found += tuple(only_if(tree.Within(inner[p], outer[p], inner[p].span)) for p in unsolved)
    running = {loop.index for loop in found if loop.index}
    return total(body, sorted(found, key=lambda loop: not _is_outer_filter(loop, running)))


def covers(loops: Sequence[tree.Loop], pairs: Sequence[Pair]) -> tree.Expression:
    """Not zero just where some point of `loops` makes every pair equal."""
    return gathered(ONE, loops, pairs)


def axes_of(key: tree.Key) -> tuple[tuple[tree.Loop, ...], tuple[tree.Expression, ...]]:
    """A key's loops, each with a name, and those names."""
    loops = tuple(
        tree.Loop(loop.index or f"axis·{axis}", loop.members, loop.condition, loop.span)
        for axis, loop in enumerate(key.loops)
    )
    return loops, tuple(name(loop.index or "") for loop in loops)


def _solution(
    gap: tree.Expression, loops: Sequence[tree.Loop]
) -> tuple[str, tree.Expression] | None:
    """An index of `loops`, and the value of it that makes `gap` zero."""
    parts = sorted(terms(gap), key=lambda term: constant(term[1]) is not None)
    involved = [loop for loop in loops if loop.index in words(gap)]
    for loop in involved:
        own = [(factor, part) for factor, part in parts if loop.index in words(part)]
        factor, part = own[0]
        # Its value may use a later index only if no loop in between needs it.
        is_needed = any(
            loop.index in words(other) for other in loops if other.index and other is not loop
        )
        is_plain = len(own) == 1 and text(part) == loop.index and abs(factor) == 1
        if is_plain and (loop is involved[-1] or not is_needed):
            rest = add(*(multiply(number(-factor * f), p) for f, p in parts if p is not part))
            return text(part), rest
    return None


def _as_filters(loops: Sequence[tree.Loop], index: str, value: tree.Expression) -> list[tree.Loop]:
    place = [loop.index for loop in loops].index(index)
    loop, later = loops[place], list(loops[place + 1 :])
    filters = [only_if(tree.Within(name(index), loop.members, loop.span))]
    filters += [only_if(loop.condition)] if loop.condition else []
    if words(value) & {other.index for other in later}:
        running = [other for other in later if other.index]
        return [*loops[:place], *running, *filters, *(f for f in later if not f.index)]
    return [*loops[:place], *filters, *later]


def _is_outer_filter(loop: tree.Loop, running: set[str]) -> bool:
    return loop.is_filter and not words(loop) & running
