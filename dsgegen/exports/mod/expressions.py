"""Expands an indexed expression to Dynare's syntax at every loop point, keeping the user's form."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np

from dsgegen.compiler.expansion.binding import Binder, Context, Timing
from dsgegen.compiler.expansion.graph import Apply, Literal, Node, Reduce, Reference, evaluate
from dsgegen.compiler.expansion.lookup import look_up
from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.exports.mod import terms
from dsgegen.exports.mod.names import DynareNames
from dsgegen.exports.mod.terms import DynareText
from dsgegen.language.spec.records import Assignment, Kind, Symbol
from dsgegen.language.spec.tables import TableValues
from dsgegen.language.spec.vocabulary import ROUNDING, STEADY_FUNCTIONS
from dsgegen.language.syntax import tree
from dsgegen.support.arrays import Ints

_OPERATORS = {
    "add": "+",
    "neg": "neg",
    "mul": "*",
    "div": "/",
    "pow": "^",
    "less": "<",
    "at_most": "<=",
    "equal": "==",
}


@dataclass(frozen=True)
class LoopPoints:
    """The combinations of index values at which an expression is written, with a time shift at
    each.
    """

    binder: Binder
    context: Context
    shifts: Ints

    @staticmethod
    def of(binder: Binder, context: Context) -> "LoopPoints":
        """Returns a binder's points, each with no lead or lag."""
        return LoopPoints(binder, context, np.zeros(binder.size, dtype=np.int64))

    def restricted(self, points: Ints) -> "LoopPoints":
        """Returns the subset of the points at the given positions."""
        return LoopPoints(*self.binder.restrict(points, self.context), self.shifts[points])


class FormulaWriter:
    """Writes formulas of parameters in Dynare's syntax. `ModelBlock` extends it to series."""

    def __init__(self, sized: SizedModel, names: DynareNames) -> None:
        self.sized, self.names = sized, names

    def assigned(self, assignment: Assignment) -> dict[int, DynareText]:
        """Returns the formula that an assignment gives to each element, by the element's slot."""
        positions, domain = self.sized.select(assignment.key)
        scope, value = LoopPoints.of(domain.binder, domain.context), assignment.value
        if isinstance(value, TableValues):
            numbers = look_up(value, domain.rows, self.sized.vocabulary.labels)[:, 0].tolist()
            value = tree.Listing(tuple(tree.Number(x, value.span) for x in numbers), value.span)
        if isinstance(value, tree.Listing):
            found = [
                self.write(item, scope.restricted(np.array([i])))[0]
                for i, item in enumerate(value.items)
            ]
        else:
            found = self.write(value, scope)
        slots = self.sized.extents[assignment.key.name].start + positions
        return dict(zip(slots.tolist(), found, strict=True))

    def write(self, node: tree.Expression, scope: LoopPoints) -> list[DynareText]:
        """Returns an expression in Dynare's syntax, once for each point of `scope`."""
        if isinstance(node, tree.Number):
            return [terms.number(node.value)] * scope.binder.size
        if self._depends_only_on_indices(node, scope):
            bound = scope.binder.bind(node, scope.context)
            values = evaluate(bound, scope.binder.size, self.sized.sizes)
            return list(map(terms.number, values.tolist()))
        if isinstance(node, tree.Reduction):
            return self._reduction(node, scope)
        if isinstance(node, tree.Operation):
            operands = zip(*(self.write(part, scope) for part in node.operands), strict=True)
            return [_operation(node.operator, parts) for parts in operands]
        assert isinstance(node, tree.Name)
        if not self.sized.vocabulary.is_call(node):
            return self._reference(node, scope)
        if node.name in STEADY_FUNCTIONS:
            return self.resting(node, scope)
        arguments = zip(*(self.write(part, scope) for part in node.arguments), strict=True)
        return [self._call(node.name, parts) for parts in arguments]

    def resting(self, call: tree.Name, scope: LoopPoints) -> list[DynareText]:
        """Returns a call of `steady()` or `initial()`, in which leads and lags do not matter."""
        timeless = LoopPoints.of(scope.binder, scope.context._replace(timing=Timing(steady=True)))
        return self.write(call.arguments[0], timeless)

    def write_bound(
        self, node: Node, at: int, reference: Callable[[Reference, int], DynareText]
    ) -> DynareText:
        """Returns a bound expression at the point `at`, with `reference` for the names in it."""
        if isinstance(node, Reference):
            return reference(node, at)
        if isinstance(node, Reduce):
            points = np.flatnonzero(node.parents == at).tolist()
            parts = [self.write_bound(node.body, point, reference) for point in points]
            return terms.total(parts) if node.function == "sum" else terms.product(parts)
        if not isinstance(node, Apply):
            return terms.number(node.value if isinstance(node, Literal) else node.values[at].item())
        parts = [self.write_bound(argument, at, reference) for argument in node.arguments]
        sign = _OPERATORS.get(node.primitive)
        return _operation(sign, parts) if sign else self._call(node.primitive, parts)

    def _depends_only_on_indices(self, node: tree.Expression, scope: LoopPoints) -> bool:
        """Returns whether a node is an index or a test of indices, to be written as a number."""
        indices, labels = scope.context.indices, self.sized.vocabulary.labels

        def is_label(side: tree.Expression) -> bool:
            while isinstance(side, tree.Operation) and side.operator == "()":
                side = side.operands[0]
            if not isinstance(side, tree.Name) or not side.is_bare:
                return False
            if side.name in indices:
                return getattr(indices[side.name], "is_label", False)
            return side.name in labels

        if isinstance(node, tree.Operation):
            return node.operator in ("==", "!=") and all(map(is_label, node.operands))
        if isinstance(node, tree.Name):
            return node.is_bare and node.name in indices
        return isinstance(node, tree.Membership)

    def _reduction(self, node: tree.Reduction, scope: LoopPoints) -> list[DynareText]:
        """Expands a sum or product over indices into its terms, at each point of `scope`."""
        inner = scope.binder.expand(node.loops, scope.context)
        bodies = self.write(
            node.body, LoopPoints(inner.binder, inner.context, scope.shifts[inner.parents])
        )
        groups: list[list[DynareText]] = [[] for _ in range(scope.binder.size)]
        for parent, body in zip(inner.parents.tolist(), bodies, strict=True):
            groups[parent].append(body)
        return list(map(terms.total if node.function == "sum" else terms.product, groups))

    def _call(self, function: str, arguments: Sequence[DynareText]) -> DynareText:
        """Returns a function call. Dynare's min and max are binary, so longer calls nest."""
        if function in ("min", "max"):
            return reduce(partial(terms.call, function), arguments)
        if function in ROUNDING:
            return self.rounded(function, arguments[0])
        return terms.call(function, *arguments)

    def rounded(self, function: str, argument: DynareText) -> DynareText:
        """Returns a call to a rounding function such as floor, which MATLAB evaluates directly."""
        return terms.call(function, argument)

    def _reference(self, node: tree.Name, scope: LoopPoints) -> list[DynareText]:
        """Returns the parameter, series or definition that a name refers to at each point."""
        symbol = self.sized.spec.symbols[node.name]
        rows = scope.binder.indices(node.indices, scope.context)[1]
        positions = self.sized.elements(node.name).find(rows)
        if symbol.kind is Kind.PARAMETER:
            start = self.sized.extents[node.name].start
            return [terms.symbol(self.names.slots[start + i]) for i in positions.tolist()]
        if node.arguments and not scope.context.timing.steady:
            shifts = scope.binder.evaluate_integers(
                node.arguments[0], scope.context, "A lead or lag"
            )
            scope = replace(scope, shifts=scope.shifts + shifts)
        return self.series(node, symbol, positions, scope)

    def series(
        self, node: tree.Name, symbol: Symbol, positions: Ints, scope: LoopPoints
    ) -> list[DynareText]:
        """Raises an error, since only the model block can refer to a series or a definition."""
        raise node.span.error("Outside its model block, a .mod file can use only parameters.")


def _operation(operator: str, operands: Sequence[DynareText]) -> DynareText:
    match operator:
        case "+":
            return terms.total(operands)
        case "*":
            return terms.product(operands)
        case "/":
            return terms.quotient(*operands)
        case "^":
            return terms.power(*operands)
        case "neg":
            return terms.negated(*operands)
        case "()":
            return terms.grouped(*operands)
    return terms.compared(operands[0], operator, operands[1])
