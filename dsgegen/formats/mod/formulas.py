"""Turns the values of a .mod file into formulas in the parameters as they finally stand."""

from collections.abc import Collection

from dsgegen.formats.mod.declarations import ModDeclarations
from dsgegen.formats.mod.matlab.values import (
    EVERYTHING,
    Definition,
    Definitions,
    Stored,
    Value,
    known,
)
from dsgegen.formats.mod.state import Snapshot
from dsgegen.language.spec.records import Declaration, Kind, Symbol
from dsgegen.language.spec.vocabulary import FUNCTIONS, PERIOD, RESERVED
from dsgegen.language.syntax import algebra
from dsgegen.language.syntax.printing import text
from dsgegen.language.syntax.rewriting import fresh
from dsgegen.language.syntax.tree import Expression, Key, Name, Number, Operation

_DEEPEST_INLINING = 3
_LONGEST_IN_SCENARIO = 80


def _key(stored: Stored | None) -> str | None:
    return (
        stored.formula.name
        if isinstance(stored, Value) and isinstance(stored.formula, Name)
        else None
    )


class Formulas:
    """MATLAB's helper scalars become parameters too, so that overrides reach through them."""

    def __init__(
        self,
        declared: ModDeclarations,
        definitions: Definitions,
        standing: Snapshot,
        taken: Collection[str],
    ) -> None:
        self.helpers: dict[str, Symbol] = {}
        self.frozen: set[str] = set()
        """The names whose overrides some formula would fail to follow."""
        self._declared, self._definitions, self._standing = declared, definitions, standing
        self._taken = {*declared.symbols, *taken, *RESERVED, *FUNCTIONS, PERIOD}
        self._names: dict[str, str] = {}

    def own(self, stored: Stored, context: str = "constant") -> Expression:
        """The right side of the assignment that gave a name its value."""
        key = _key(stored)
        return self.of(self._definitions[key].value if key else stored, context)

    def of(self, stored: Stored, context: str = "constant", depth: int = 0) -> Expression:
        """A `guess` may name earlier guesses, and a `scenario` the initial steady state."""
        value = known(stored)
        if (
            value.formula is None
            or depth > _DEEPEST_INLINING
            or (context == "scenario" and PERIOD in value.sources)
        ):
            return self.number(value)
        self.frozen |= value.frozen
        formula = self._resolved(value.formula, context, depth)
        is_unreadable = (
            context == "scenario"
            and not isinstance(formula, Number)
            and len(text(formula)) > _LONGEST_IN_SCENARIO
        )
        return self.number(value) if is_unreadable else formula

    def number(self, stored: Stored) -> Expression:
        value = known(stored)
        self.frozen |= value.sources
        return Number(value.number, value.formula.span if value.formula else algebra.NOWHERE)

    def _resolved(self, node: Expression, context: str, depth: int) -> Expression:
        if isinstance(node, Operation):
            operands = [self._resolved(each, context, depth) for each in node.operands]
            return Operation(node.operator, tuple(operands), node.span)
        if not isinstance(node, Name):
            return node
        if node.arguments:
            arguments = [self._resolved(each, context, depth) for each in node.arguments]
            return Name(node.name, (), tuple(arguments), node.span)
        definition, standing = self._definitions[node.name], self._standing
        name, role, value = definition.name, definition.role, definition.value
        ours = Name(self._declared.ours(name), (), (), node.span)
        if role == "parameter" and _key(standing.parameters.get(name)) == node.name:
            return ours
        if (
            role == "series"
            and context == "guess"
            and _key(standing.point.values.get(name)) == node.name
        ):
            return ours
        if role == "steady":
            is_initial = context == "scenario" and definition.point is standing.point
            return Name("steady", (), (ours,), node.span) if is_initial else self.number(value)
        if role != "helper":
            self.frozen.add(name)
        is_first = role == "helper" and name not in self.helpers
        if role == "series" or EVERYTHING in value.sources or not (is_first or value.sources):
            return self.of(value, context, depth + 1)
        return Name(self._helper(node.name, definition), (), (), node.span)

    def _helper(self, key: str, definition: Definition) -> str:
        if key not in self._names:
            name = self._names[key] = fresh(definition.name, self._taken)
            self._taken.add(name)
            formula = self.of(definition.value)
            declaration = Declaration(Key(name, (), formula.span), {"value": formula})
            self.helpers[name] = Symbol(name, Kind.PARAMETER, (declaration,))
        return self._names[key]
