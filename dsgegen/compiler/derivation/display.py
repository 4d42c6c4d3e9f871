"""Simplifies derived equations for display."""

from dataclasses import replace

from dsgegen.compiler.derivation.calculus import is_dated, shift_in_time, substitute_names
from dsgegen.language.spec.vocabulary import STEADY_FUNCTIONS, Vocabulary
from dsgegen.language.syntax import algebra, tree
from dsgegen.language.syntax.printing import text
from dsgegen.language.syntax.rewriting import (
    identifiers_in,
    map_children,
    map_loop,
    shift_of,
    substitute_indices,
)


def without_singleton_loops(equality: tree.Equality) -> tree.Equality:
    """Removes each loop over a single element, substituting that element for the loop's index."""
    for place, loop in enumerate(equality.loops):
        members = loop.members
        ends = (members.low, members.high) if isinstance(members, tree.Range) else ()
        items = members.items if isinstance(members, tree.Listing) else ends
        if loop.index and loop.condition is None and len(set(map(text, items))) == 1:
            only = {loop.index: items[0]}
            others = (*equality.loops[:place], *equality.loops[place + 1 :])
            substitute = lambda e: substitute_indices(e, only)  # noqa: B023, E731
            loops = tuple(map_loop(other, substitute) for other in others)
            sides = (substitute_indices(side, only) for side in (equality.left, equality.right))
            return without_singleton_loops(
                tree.Equality(next(sides), next(sides), loops, equality.span)
            )
    return equality


def in_steady_state(equality: tree.Equality, vocabulary: Vocabulary) -> tree.Equality:
    """Returns the static form of an equation, without leads, lags, `steady()` or `initial()`."""

    def timeless(used: tree.Name) -> tree.Expression | None:
        if vocabulary.is_call(used) and used.name in STEADY_FUNCTIONS:
            return algebra.unwrapped(substitute_names(used.arguments[0], timeless, vocabulary))
        is_timed = used.arguments and is_dated(used, vocabulary)
        return replace(used, arguments=()) if is_timed else None

    left, right = (
        substitute_names(s, timeless, vocabulary) for s in (equality.left, equality.right)
    )
    return replace(equality, left=left, right=right)


def with_written_means(node: tree.Expression, vocabulary: Vocabulary) -> tree.Expression:
    """Returns `node` with `mean(...)` again in place of each hidden name that stands for one."""
    calls = {name.name: (name, call) for name, call in vocabulary.spec.means}

    def written(part: tree.Expression) -> tree.Expression:
        if isinstance(part, tree.Name) and part.name in calls:
            name, call = calls[part.name]
            indices = dict(zip(map(text, name.indices), part.indices, strict=True))
            return shift_in_time(substitute_indices(call, indices), shift_of(part), vocabulary)
        if isinstance(part, tree.Operation):
            return replace(part, operands=tuple(map(written, part.operands)))
        return map_children(part, written)

    return node if calls.keys().isdisjoint(identifiers_in(node)) else written(node)
