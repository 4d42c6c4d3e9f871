"""Restricts a symbolic sum to the points at which its indices equal given expressions.

This is the algebra of the Kronecker delta. Differentiating Σ_a f(s[a-1]) by s[k] gives
Σ_a δ(a - 1, k) f'(s[a-1]), which is f'(s[k]) if k + 1 is among the values of a, and otherwise 0.
"""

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
    sum_over,
    terms,
)
from dsgegen.language.syntax.algebra import constant_value as constant
from dsgegen.language.syntax.printing import text
from dsgegen.language.syntax.rewriting import (
    identifiers_in,
    map_loop,
    substitute_in_loops,
    substitute_indices,
)

Pair = tuple[tree.Expression, tree.Expression]
"""Two expressions that must be equal: one in the loops' indices, and one in the outer indices."""


def sum_matching(
    body: tree.Expression, loops: Sequence[tree.Loop], pairs: Sequence[Pair]
) -> tree.Expression:
    """Returns the sum of `body` over the points of `loops` at which both sides of each pair agree.

    A pair such as (a - 1, k) is solved for its index, whose loop then becomes a filter: k + 1 must
    be among the loop's members. A pair that cannot be solved becomes a filter itself.
    """
    outer = [wanted for _, wanted in pairs]
    found, (body, *inner) = substitute_in_loops(
        loops, (body, *(pair[0] for pair in pairs)), {}, identifiers_in(*outer)
    )
    unsolved = []
    for place, wanted in enumerate(outer):
        gap = subtract(inner[place], wanted)
        if (solution := _solve_for_index(gap, found)) is not None:
            put = partial(substitute_indices, indices=dict([solution]))
            found = tuple(map_loop(loop, put) for loop in _as_filters(found, *solution))
            body, *inner = map(put, (body, *inner))
        elif constant(gap) is None:
            unsolved.append(place)
        elif constant(gap):
            return number(0)
    found += tuple(only_if(tree.Membership(inner[p], outer[p], inner[p].span)) for p in unsolved)
    running = {loop.index for loop in found if loop.index}
    return sum_over(body, sorted(found, key=lambda loop: not _is_outer_filter(loop, running)))


def has_match(loops: Sequence[tree.Loop], pairs: Sequence[Pair]) -> tree.Expression:
    """Returns an expression that is nonzero where some point of `loops` satisfies all pairs."""
    return sum_matching(ONE, loops, pairs)


def axes_of(key: tree.Key) -> tuple[tuple[tree.Loop, ...], tuple[tree.Expression, ...]]:
    """Returns a key's loops, with a name given to each unnamed index, and the indices as names."""
    loops = tuple(
        tree.Loop(loop.index or f"axis·{axis}", loop.members, loop.condition, loop.span)
        for axis, loop in enumerate(key.loops)
    )
    return loops, tuple(name(loop.index or "") for loop in loops)


def _solve_for_index(
    gap: tree.Expression, loops: Sequence[tree.Loop]
) -> tuple[str, tree.Expression] | None:
    """Solves `gap = 0` for an index of `loops`. Returns the index and its value, or None."""
    parts = sorted(terms(gap), key=lambda term: constant(term[1]) is not None)
    involved = [loop for loop in loops if loop.index in identifiers_in(gap)]
    for loop in involved:
        own = [(factor, part) for factor, part in parts if loop.index in identifiers_in(part)]
        factor, part = own[0]
        # An index may be expressed in a later index only if no other loop depends on it.
        is_needed = any(
            loop.index in identifiers_in(other)
            for other in loops
            if other.index and other is not loop
        )
        is_plain = len(own) == 1 and text(part) == loop.index and abs(factor) == 1
        if is_plain and (loop is involved[-1] or not is_needed):
            rest = add(*(multiply(number(-factor * f), p) for f, p in parts if p is not part))
            return text(part), rest
    return None


def _as_filters(loops: Sequence[tree.Loop], index: str, value: tree.Expression) -> list[tree.Loop]:
    """Replaces the loop over `index` by filters for its membership and its condition.

    The filters come after any later loops, if the index's `value` uses one of those.
    """
    place = [loop.index for loop in loops].index(index)
    loop, later = loops[place], list(loops[place + 1 :])
    filters = [only_if(tree.Membership(name(index), loop.members, loop.span))]
    filters += [only_if(loop.condition)] if loop.condition else []
    if identifiers_in(value) & {other.index for other in later}:
        running = [other for other in later if other.index]
        return [*loops[:place], *running, *filters, *(f for f in later if not f.index)]
    return [*loops[:place], *filters, *later]


def _is_outer_filter(loop: tree.Loop, running: set[str]) -> bool:
    """Whether `loop` is a filter that uses none of the indices that are still summed over."""
    return loop.is_filter and not identifiers_in(loop) & running
