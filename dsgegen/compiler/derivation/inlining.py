"""Substitutes expressions for a name, which may be defined in pieces over different elements."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from dsgegen.compiler.derivation.calculus import shift_in_time, substitute_names
from dsgegen.compiler.derivation.matching import axes_of, has_match, sum_matching
from dsgegen.language.spec.records import Kind
from dsgegen.language.spec.vocabulary import Vocabulary, definition_cycle_message
from dsgegen.language.syntax import algebra, tree
from dsgegen.language.syntax.rewriting import shift_of, substitute_in_loops


@dataclass(frozen=True)
class Substitution:
    """One piece of a name's definition: `name[indices] = body`, over `loops`."""

    indices: tuple[tree.Expression, ...]
    body: tree.Expression
    loops: tuple[tree.Loop, ...]


def reserved_words(vocabulary: Vocabulary) -> frozenset[str]:
    """Returns the names of all symbols, labels and sets, which a loop index must not shadow."""
    return frozenset((*vocabulary.symbols, *vocabulary.labels, *vocabulary.spec.sets))


def inline_reference(
    used: tree.Name, pieces: Sequence[Substitution], vocabulary: Vocabulary
) -> tree.Expression:
    """Returns the expression that `pieces` define for `used`, at its indices and date.

    The result is a sum of the pieces, each under a filter. For elements that no piece covers, the
    reference itself is kept, for binding to accept or reject.
    """
    parts, covered = [], []
    for piece in pieces:
        pairs = list(zip(piece.indices, used.indices, strict=True))
        parts.append(
            shift_in_time(sum_matching(piece.body, piece.loops, pairs), shift_of(used), vocabulary)
        )
        covered.append(has_match(piece.loops, pairs))
    if used.indices:
        uncovered = algebra.operation("==", algebra.add(*covered), algebra.ZERO)
        parts.append(algebra.sum_over(used, [algebra.only_if(uncovered)]))
    return algebra.add(*parts) if len(parts) > 1 else parts[0]


def inline_definitions(
    node: tree.Expression,
    wanted: Collection[str],
    vocabulary: Vocabulary,
    inside: tuple[str, ...] = (),
) -> tree.Expression:
    """Returns `node` with every definition that depends on one of the `wanted` names inlined.

    `inside` holds the definitions being inlined, for detecting cycles.
    """

    def written_out(used: tree.Name) -> tree.Expression | None:
        symbol = vocabulary.symbols.get(used.name)
        if symbol is None or symbol.kind is not Kind.DEFINITION or symbol.rank != len(used.indices):
            return None
        if vocabulary.reached_from([used]).isdisjoint(wanted):
            return used
        if used.name in inside:
            raise used.span.error(definition_cycle_message(inside, used.name))
        pieces = []
        for declaration in symbol.declarations:
            loops, indices = axes_of(declaration.key)
            value = declaration.attributes["value"]
            assert not isinstance(value, tree.Listing)
            loops, (body, *axes) = substitute_in_loops(
                loops, (value, *indices), {}, reserved_words(vocabulary)
            )
            body = inline_definitions(body, wanted, vocabulary, (*inside, used.name))
            pieces.append(Substitution(tuple(axes), body, loops))
        return inline_reference(used, pieces, vocabulary)

    return substitute_names(node, written_out, vocabulary)
