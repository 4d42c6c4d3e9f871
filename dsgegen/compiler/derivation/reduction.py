"""Eliminates variables from a system by substitution, without changing its solution.

An equation a·x + b = 0, with a and b free of x, gives x = -b/a, which replaces x everywhere else.
A variable is eliminated only if it has no lag. A lagged variable has a history of its own, which
need not equal its formula evaluated with today's parameters and expectations.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

from dsgegen.compiler.derivation.calculus import KinkError, differentiate, substitute_names
from dsgegen.compiler.derivation.domains import Domains
from dsgegen.compiler.derivation.inlining import (
    Substitution,
    inline_definitions,
    inline_reference,
    reserved_words,
)
from dsgegen.compiler.derivation.records import Relation
from dsgegen.language.spec.records import Kind
from dsgegen.language.spec.vocabulary import STEADY_FUNCTIONS
from dsgegen.language.syntax import algebra, tree
from dsgegen.language.syntax.printing import text
from dsgegen.language.syntax.rewriting import identifiers_in, shift_of, substitute_in_loops
from dsgegen.support.hidden import is_hidden


@dataclass(frozen=True)
class SolvedEquation:
    """An equation rearranged as `variable = value`."""

    relation: Relation
    variable: tree.Name
    value: tree.Expression
    divides: bool
    """Whether the rearrangement divides by an expression that might be zero."""
    elements: frozenset[int]
    """The positions of the variable's elements that the equation determines."""


class Reducer:
    """Holds a system's `relations`, and eliminates variables from them one at a time."""

    def __init__(
        self, relations: Sequence[Relation], domains: Domains, kept: Collection[str] = ()
    ) -> None:
        self._kept = kept
        """The names that households on a grid give or read, which are never eliminated."""
        self.relations = list(relations)
        self._domains = domains
        self._vocabulary = domains.sized.vocabulary

    def eliminate(
        self,
        variable: str,
        accepts: Callable[[SolvedEquation], bool],
        is_reported: bool,
        elements: frozenset[int] | None = None,
    ) -> str | None:
        """Substitutes `variable` out of the system. Returns None, or the reason for failing.

        Only solved equations that pass `accepts` are used. If `is_reported`, they stay in the
        system to compute the variable for the results. `elements` limits the elimination to those
        positions.
        """
        if variable in self._kept:
            return "households on a grid use it"
        wanted = elements or frozenset(range(len(self._domains.sized.elements(variable))))
        inlined = {
            r: self._inline_definitions_using(r, variable)
            for r in self.relations
            if self._uses(r, variable)
        }
        pieces = [piece for each in inlined.values() for piece in each]
        if any(self._has_lag(piece, variable) for piece in pieces):
            return "it has a lag"
        formulas = filter(None, (self._solve_for(piece, variable) for piece in pieces))
        chosen: list[SolvedEquation] = []
        for formula in sorted(filter(accepts, formulas), key=self._cost):
            if formula.elements <= wanted:
                chosen.append(formula)
                wanted -= formula.elements
        if wanted:
            return "no equation gives it outright"

        bodies = [
            Substitution(f.variable.indices, f.value, f.relation.equality.loops) for f in chosen
        ]
        definers = {formula.relation: formula for formula in chosen}
        relations = []
        for relation in self.relations:
            for piece in inlined.get(relation, [relation]):
                if piece in definers:
                    relations += [_defining_relation(definers[piece])] if is_reported else []
                else:
                    relations += (
                        self._substitute(piece, variable, bodies)
                        if relation in inlined
                        else [piece]
                    )
        self.relations = relations
        return None

    def mark_as_reported(self, variable: str) -> bool:
        """Marks the equations that use `variable` as only reporting it, if they just determine it.

        That is so when the equations are as many as the variable's elements, as for welfare, which
        nothing else uses. Returns whether the equations were marked.
        """
        own = [r for r in self.relations if not r.defines and self._uses(r, variable)]
        count = sum(self._domains.points(r.equality.loops).binder.size for r in own)
        if variable in self._kept or count != len(self._domains.sized.elements(variable)):
            return False
        self.relations = [replace(r, defines=variable) if r in own else r for r in self.relations]
        return True

    def _uses(self, relation: Relation, variable: str) -> bool:
        sides = relation.equality.left, relation.equality.right
        return variable in self._vocabulary.reached_from(sides)

    def _inline_definitions_using(self, relation: Relation, variable: str) -> list[Relation]:
        """Returns the pieces of `relation` after inlining the definitions that use `variable`."""
        equality, vocabulary = relation.equality, self._vocabulary
        sides = equality.left, equality.right
        loops, found = substitute_in_loops(equality.loops, sides, {}, reserved_words(vocabulary))
        left, right = (inline_definitions(side, {variable}, vocabulary) for side in found)
        return self._replace_equality(relation, tree.Equality(left, right, loops, equality.span))

    def _substitute(
        self, relation: Relation, variable: str, bodies: list[Substitution]
    ) -> list[Relation]:
        """Returns the pieces of `relation` after replacing `variable` by `bodies`."""

        def value(used: tree.Name) -> tree.Expression | None:
            return (
                inline_reference(used, bodies, self._vocabulary) if used.name == variable else None
            )

        equality = relation.equality
        left, right = (
            substitute_names(s, value, self._vocabulary) for s in (equality.left, equality.right)
        )
        return self._replace_equality(relation, replace(equality, left=left, right=right))

    def _replace_equality(self, relation: Relation, equality: tree.Equality) -> list[Relation]:
        """Returns `relation` with a new equality, split into pieces where its filters require."""
        if equality == relation.equality:
            return [relation]
        return [
            replace(relation, equality=piece) for piece in self._domains.split_by_filters(equality)
        ]

    def _has_lag(self, relation: Relation, variable: str) -> bool:
        equality = relation.equality
        uses = (n for side in (equality.left, equality.right) for n in tree.names_in(side))
        shifts = (algebra.constant_value(shift_of(used)) for used in uses if used.name == variable)
        return any(shift is None or shift < 0 for shift in shifts)

    def _solve_for(self, relation: Relation, variable: str) -> SolvedEquation | None:
        """Solves `relation` for `variable`, or returns None unless that is a simple rearrangement.

        The equation must be linear in one undated reference to the variable, outside any sum or
        `steady()`, and must determine a different element at each point of its loops.
        """
        equality, vocabulary = relation.equality, self._vocabulary
        gap = algebra.operation("+", equality.left, algebra.operation("neg", equality.right))
        spellings = {text(used) for used in tree.names_in(gap) if used.name == variable}
        try:
            found = differentiate(gap, {variable}, reserved_words(vocabulary), vocabulary)
        except KinkError:
            return None
        if relation.defines or len(spellings) != 1 or len(found) != 1 or _in_steady(gap, variable):
            return None
        used, slope = found[0].name, found[0].slope
        if found[0].loops or used.arguments or variable in identifiers_in(slope):
            return None
        if algebra.constant_value(slope) == 0 or not _is_linear(gap, variable):
            return None
        rest = substitute_names(
            gap, lambda n: algebra.ZERO if n.name == variable else None, vocabulary
        )
        rows = self._domains.rows(used.indices, equality.loops)
        elements = frozenset(self._domains.sized.elements(variable).find(rows).tolist())
        if len(elements) != len(rows) or not elements:
            return None
        value = algebra.add(algebra.divide(algebra.negated(rest), slope))
        return SolvedEquation(
            relation, used, value, algebra.constant_value(slope) is None, elements
        )

    def _cost(self, formula: SolvedEquation) -> tuple[bool, bool, int]:
        """Returns a sort key that prefers no division, then no leads or lags, then fewer names."""
        names = list(tree.names_in(formula.value))
        is_timed = any(name.arguments and not self._vocabulary.is_call(name) for name in names)
        return formula.divides, is_timed, len(names)

    def is_trivial(self, formula: SolvedEquation) -> bool:
        """Whether the formula is a number or a variable without a lead: `1`, `y` or `y(-1)`."""
        value = formula.value
        if not isinstance(value, tree.Name):
            return algebra.constant_value(value) is not None and not formula.divides
        symbol = self._vocabulary.symbols.get(value.name)
        is_variable = symbol is not None and symbol.kind is Kind.VARIABLE
        return (
            is_variable
            and not is_hidden(value.name)
            and not formula.divides
            and (algebra.constant_value(shift_of(value)) or 0) <= 0
        )


def _defining_relation(formula: SolvedEquation) -> Relation:
    """Returns the equation `variable = value`, marked as only reporting the variable."""
    equality = replace(formula.relation.equality, left=formula.variable, right=formula.value)
    return replace(formula.relation, equality=equality, defines=formula.variable.name, control=None)


def _in_steady(node: tree.Expression, variable: str) -> bool:
    """Whether `variable` appears inside `steady()` or `initial()` in `node`."""
    calls = (used for used in tree.names_in(node) if used.name in STEADY_FUNCTIONS)
    return any(variable in identifiers_in(*call.arguments) for call in calls)


def _is_linear(node: tree.Expression, variable: str) -> bool:
    """Whether `variable` occurs only in sums, products and numerators.

    Substituting zero for the variable then leaves exactly the rest of the equation.
    """
    if variable not in identifiers_in(node) or (
        isinstance(node, tree.Name) and node.name == variable
    ):
        return True
    if not isinstance(node, tree.Operation) or node.operator not in ("+", "neg", "()", "*", "/"):
        return False
    if node.operator == "/" and variable in identifiers_in(node.operands[1]):
        return False
    return all(_is_linear(operand, variable) for operand in node.operands)
