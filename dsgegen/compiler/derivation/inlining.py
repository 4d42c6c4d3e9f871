"""Puts expressions in the place of a name, piece by piece where it is given in pieces."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from dsgegen.compiler.derivation.calculus import replaced, shifted
from dsgegen.compiler.derivation.matching import axes_of, covers, gathered
from dsgegen.language.spec.records import Kind
from dsgegen.language.spec.vocabulary import Vocabulary
from dsgegen.language.syntax import algebra, tree
from dsgegen.language.syntax.rewriting import rebound, shift_of


@dataclass(frozen=True)
class Substitution:
    """`name[indices] = body` over `loops`."""

    indices: tuple[tree.Expression, ...]
    body: tree.Expression
    loops: tuple[tree.Loop, ...]


def reserved_words(vocabulary: Vocabulary) -> frozenset[str]:
    """What no index may be called once expressions move from one scope to another."""
    return frozenset((*vocabulary.symbols, *vocabulary.labels, *vocabulary.spec.sets))


def expansion(
    used: tree.Name, pieces: Sequence[Substitution], vocabulary: Vocabulary
) -> tree.Expression:
    """What `used` stands for. An element that no piece covers stays, to be used or refused."""
    parts, covered = [], []
    for piece in pieces:
        pairs = list(zip(piece.indices, used.indices, strict=True))
        parts.append(shifted(gathered(piece.body, piece.loops, pairs), shift_of(used), vocabulary))
        covered.append(covers(piece.loops, pairs))
    if used.indices:
        uncovered = algebra.operation("==", algebra.add(*covered), algebra.ZERO)
        parts.append(algebra.total(used, [algebra.only_if(uncovered)]))
    return algebra.add(*parts) if len(parts) > 1 else parts[0]


def with_definitions(
    node: tree.Expression,
    wanted: Collection[str],
    vocabulary: Vocabulary,
    inside: tuple[str, ...] = (),
) -> tree.Expression:
    """With every definition that uses one of the `wanted` names written out."""

    def written_out(used: tree.Name) -> tree.Expression | None:
        symbol = vocabulary.symbols.get(used.name)
        if symbol is None or symbol.kind is not Kind.DEFINITION or symbol.rank != len(used.indices):
            return None
        if vocabulary.reached_from([used]).isdisjoint(wanted):
            return used
        if used.name in inside:
            cycle = " -> ".join((*inside[inside.index(used.name) :], used.name))
            raise used.span.error(f"These definitions form a cycle: {cycle}.")
        pieces = []
        for declaration in symbol.declarations:
            loops, indices = axes_of(declaration.key)
            value = declaration.attributes["value"]
            assert not isinstance(value, tree.Listing)
            loops, (body, *axes) = rebound(loops, (value, *indices), {}, reserved_words(vocabulary))
            body = with_definitions(body, wanted, vocabulary, (*inside, used.name))
            pieces.append(Substitution(tuple(axes), body, loops))
        return expansion(used, pieces, vocabulary)

    return replaced(node, written_out, vocabulary)
