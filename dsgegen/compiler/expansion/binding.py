"""Turns syntax trees into graphs: runs loops, resolves indices and inlines definitions."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple, Protocol, cast

import numpy as np

from dsgegen.compiler.expansion.detrending import Detrender
from dsgegen.compiler.expansion.elements import (
    FIRST,
    FIRST_LABEL,
    NO_INDICES,
    Elements,
    format_indices,
)
from dsgegen.compiler.expansion.graph import (
    Apply,
    Literal,
    Node,
    PointValues,
    Reduce,
    Reference,
    RestingDate,
    evaluate,
    references,
)
from dsgegen.compiler.expansion.rolling import reroll_sum
from dsgegen.language.spec.records import Declaration, Kind, ModelSpec, Symbol
from dsgegen.language.spec.vocabulary import (
    AT,
    BASELINE,
    INITIAL,
    MEAN,
    ROUNDING,
    STEADY_FUNCTIONS,
    Vocabulary,
    definition_cycle_message,
)
from dsgegen.language.syntax import tree
from dsgegen.support.arrays import Floats, Ints, ranges
from dsgegen.support.limits import LONGEST_SHIFT

if TYPE_CHECKING:
    from dsgegen.compiler.expansion.numbers import NumberName

MOST_ELEMENTS = 5_000_000
_ARITHMETIC = {"+": "add", "neg": "neg", "*": "mul", "/": "div", "^": "pow"}


class Namespace(Protocol):
    """The part of `SizedModel` that `Binder` uses, as a protocol to avoid a circular import."""

    spec: ModelSpec
    vocabulary: Vocabulary
    levels_used: set[str]

    @property
    def sizes(self) -> Mapping[str, Floats]: ...

    def elements(self, name: str) -> Elements: ...

    def owners(self, name: str) -> Ints: ...


class Timing(NamedTuple):
    """The date at which an expression is read: a lead or lag, or the steady state.

    The offset is `shift` plus the sum of the `varying` nodes, which may differ between domain
    points.
    """

    shift: int = 0
    varying: tuple[Node, ...] = ()
    steady: bool = False
    entered: tuple[int, int] | None = None
    """With trends, the `shift` and the number of `varying` nodes where `steady(` was entered."""
    is_initial: bool = False
    """With trends, whether the expression stands inside `initial()`."""


_TIMELESS = Timing()
_AT_START = Timing(entered=(0, 0), is_initial=True)
"""The timing of a parameter inside `initial()`, in a model with trends."""


class Context(NamedTuple):
    """The scope of an expression: its loop indices, and the enclosing definition's date."""

    indices: Mapping[str, Node] = MappingProxyType({})
    timing: Timing = _TIMELESS
    inlining: tuple[str, ...] = ()
    """The definitions being inlined, outermost first, for detecting cycles."""
    initial: Mapping[str, Floats] | None = None
    """In a scenario, the initial steady state by name, for `steady(x)` and `initial(x)`."""


@dataclass(frozen=True, eq=False)
class ScenarioLevels(Mapping[str, Floats]):
    """The initial steady state by name, in a scenario that has a baseline."""

    initial: Mapping[str, Floats]
    baseline: Callable[[tree.Name, int, Context], Floats | None]
    """Evaluates a call of `baseline` or `at` at each point of a domain of some size.

    None leaves a call of `baseline` to be read as `initial`.
    """

    def __getitem__(self, name: str) -> Floats:
        return self.initial[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.initial)

    def __len__(self) -> int:
        return len(self.initial)


class LoopDomain(NamedTuple):
    """The domain produced by running some loops, with the binder and context for their body."""

    binder: Binder
    context: Context
    parents: Ints
    """For each domain point, the point of the enclosing domain from which it was reached."""
    rows: Ints
    """The values of the loops' indices, with a row per domain point and a column per loop."""


class Binder:
    """Builds expression graphs over a domain of `size` points, sharing equal subexpressions."""

    def __init__(self, sized: Namespace, size: int = 1) -> None:
        self.size = size
        self._sized = sized
        self._vocabulary = sized.vocabulary
        self._nodes: dict[object, Node] = {}
        self._zeros = FIRST if size == 1 else np.zeros(size, dtype=np.int64)

    @property
    def set_labels(self) -> tuple[str, ...]:
        """The named members of all sets, in the order of their codes."""
        return self._vocabulary.labels

    def literal(self, value: float, is_label: bool = False) -> Node:
        """Returns the shared node for a constant."""
        return self._nodes.setdefault((repr(value), is_label), Literal(value, is_label))

    def apply(self, primitive: str, *arguments: Node) -> Node:
        """Returns the shared node for `primitive(*arguments)`, folding trivial cases."""
        if primitive == "add" and len(arguments) == 1:
            return arguments[0]
        if primitive == "neg" and isinstance(arguments[0], Literal):
            return self.literal(-arguments[0].value)
        return self._nodes.setdefault((primitive, arguments), Apply(primitive, arguments))

    def bind(self, expression: tree.Expression, context: Context) -> Node:
        """Returns the graph of a numeric expression. A set's label used as a number is an error."""
        if isinstance(expression, tree.Operation):
            return self._bind_operation(expression, context)
        if isinstance(expression, tree.Number):
            return self.literal(expression.value)
        node = self._bind_allowing_labels(expression, context)
        if _is_label(node):
            raise expression.span.error(
                f"'{expression.span}' is a named element, not a number. It can be an index, or be"
                " compared with == and !=."
            )
        return node

    def expand(self, loops: tuple[tree.Loop, ...], context: Context) -> LoopDomain:
        """Runs nested loops and their filters at each point of this domain, to make a new one."""
        if not loops and self.size == 1:
            return LoopDomain(self, context, FIRST, NO_INDICES)
        binder, parents = self, np.arange(self.size)
        rows = np.zeros((self.size, 0), dtype=np.int64)
        for loop in loops:
            if not loop.is_filter:
                points, values, is_label = binder._enumerate_members(loop.members, context)
                binder, context = binder.restrict(points, context)
                parents, rows = parents[points], np.column_stack((rows[points], values))
            if loop.index is not None:
                column = PointValues(values.astype(float), loop.index, is_label)
                context = context._replace(indices={**context.indices, loop.index: column})
            if loop.condition is not None:
                kept = np.flatnonzero(
                    binder.evaluate_integers(loop.condition, context, "A condition")
                )
                binder, context = binder.restrict(kept, context)
                parents, rows = parents[kept], rows[kept]
        return LoopDomain(binder, context, parents, rows)

    def restrict(self, points: Ints, context: Context) -> tuple[Binder, Context]:
        """Returns the binder and context for some of this domain's points, which may repeat."""

        def carried(node: Node, name: str) -> PointValues:
            values = evaluate(node, self.size, self._sized.sizes)
            return PointValues(values[points], name, _is_label(node))

        indices = {name: carried(node, name) for name, node in context.indices.items()}
        shifts = tuple(carried(node, "shift") for node in context.timing.varying)
        inner = context._replace(indices=indices, timing=context.timing._replace(varying=shifts))
        return type(self)(self._sized, len(points)), inner

    def _enumerate_members(
        self, members: tree.Members, context: Context
    ) -> tuple[Ints, Ints, bool]:
        """Lists a loop's members at every domain point.

        Returns parallel arrays of domain points and members, and whether the members are labels.
        """
        if (named := self._vocabulary.set_named(members)) is not None:
            members, context = named, Context()
        points = np.arange(self.size)
        if isinstance(members, tree.Range):
            low = self.evaluate_integers(members.low, context, "The start of a range")
            counts = np.maximum(
                self.evaluate_integers(members.high, context, "A size") - low + 1, 0
            )
            if counts.sum() > MOST_ELEMENTS:
                raise members.span.error(f"This makes more than {MOST_ELEMENTS:,} elements.")
            return np.repeat(points, counts), ranges(low, counts), False
        items = members.items if isinstance(members, tree.Listing) else (members,)
        if self.size * len(items) > MOST_ELEMENTS:
            raise members.span.error(f"This makes more than {MOST_ELEMENTS:,} elements.")
        nodes, rows = self.indices(items, context)
        for count, item in enumerate(items):
            if _is_label(nodes[count]) != _is_label(nodes[0]):
                raise item.span.error("A set holds names or numbers, not both.")
            if nodes[count] in nodes[:count]:
                raise item.span.error(f"'{item.span}' is listed twice.")
        return np.repeat(points, len(items)), rows.ravel(), any(map(_is_label, nodes))

    def _bind_index(self, expression: tree.Expression, context: Context) -> Node:
        """Binds an index expression, in which a set's label shadows a symbol of the same name."""
        if isinstance(expression, tree.Name) and expression.is_bare:
            name, labels = expression.name, self._vocabulary.labels
            if name in labels and name not in context.indices:
                return self.literal(float(FIRST_LABEL + labels.index(name)), is_label=True)
        return self._bind_allowing_labels(expression, context)

    def indices(
        self, indices: tuple[tree.Expression, ...], context: Context
    ) -> tuple[tuple[Node, ...], Ints]:
        """Binds and evaluates indices. Returns their nodes, and a row of values per point."""
        nodes = tuple(self._bind_index(index, context) for index in indices)
        rows = np.empty((self.size, len(indices)), dtype=np.int64)
        for axis, index in enumerate(indices):
            rows[:, axis] = self._to_integers(nodes[axis], index, "An index")
        return nodes, rows

    def evaluate_integers(self, expression: tree.Expression, context: Context, what: str) -> Ints:
        """Evaluates an integer expression at every domain point. `what` names it in errors."""
        return self._to_integers(self.bind(expression, context), expression, what)

    def _to_integers(
        self, node: Node, expression: tree.Expression, what: str, hint: str = ""
    ) -> Ints:
        values = evaluate(node, self.size, self._sized.sizes)
        usable = np.abs(values) < (2 * FIRST_LABEL if _is_label(node) else 1e9)
        rounded = np.rint(np.where(usable, values, 0))
        wrong = ~usable | (np.abs(values - rounded) > 1e-9)
        if wrong.any():
            limit = "" if usable[wrong][0] else " of at most nine digits"
            raise expression.span.error(
                f"{what} must be a whole number{limit}, but {expression.span} is"
                f" {values[wrong][0]:.12g}.{hint}"
            )
        return rounded.astype(np.int64)

    def _bind_allowing_labels(self, expression: tree.Expression, context: Context) -> Node:
        if isinstance(expression, (tree.Operation, tree.Number)):
            return self.bind(expression, context)
        if isinstance(expression, tree.Reduction):
            inner = self.expand(expression.loops, context)
            body = inner.binder.bind(expression.body, inner.context)
            return Reduce(expression.function, body, inner.parents)
        if isinstance(expression, tree.Membership):
            return PointValues(self._bind_membership(expression, context), "within")
        if isinstance(expression, tree.ResolvedName):
            return cast("NumberName", expression).bound(self, context)
        if expression.name in context.indices and expression.is_bare:
            return context.indices[expression.name]
        if expression.arguments and self._vocabulary.is_call(expression):
            return self._bind_call(expression, context)
        symbol = self._vocabulary.symbols.get(expression.name)
        if symbol is None or (expression.is_bare and symbol.rank):
            return self._bind_index(expression, context)
        return self._bind_reference(expression, symbol, context)

    def _bind_membership(self, test: tree.Membership, context: Context) -> Floats:
        """Evaluates a test of set membership at every domain point, as 1 or 0."""
        items, members = self.indices((test.item,), context)[1], test.members
        if (named := self._vocabulary.set_named(members)) is not None:
            members, context = named, Context()
        if isinstance(members, tree.Range):
            low, high = self.indices((members.low, members.high), context)[1].T
            return 1.0 * ((low <= items[:, 0]) & (items[:, 0] <= high))
        listed = members.items if isinstance(members, tree.Listing) else (members,)
        return 1.0 * (self.indices(listed, context)[1] == items).any(axis=1)

    def _bind_operation(self, expression: tree.Operation, context: Context) -> Node:
        operator = expression.operator
        if operator in ("==", "!="):
            sides = [self._bind_index(operand, context) for operand in expression.operands]
            if not all(map(_is_label, sides)):
                sides = [self.bind(operand, context) for operand in expression.operands]
            same = self.apply("equal", *sides)
            return same if operator == "==" else self.apply("equal", same, self.literal(0.0))
        operands = [self.bind(operand, context) for operand in expression.operands]
        if operator == "()":
            return operands[0]
        if operator == "+" and (rolled := reroll_sum(operands, self.size)) is not None:
            return self._nodes.setdefault(("add", tuple(operands)), rolled)
        if operator in _ARITHMETIC:
            return self.apply(_ARITHMETIC[operator], *operands)
        primitive = "at_most" if "=" in operator else "less"
        return self.apply(primitive, *(operands if "<" in operator else reversed(operands)))

    def _bind_call(self, call: tree.Name, context: Context) -> Node:
        if call.name == MEAN:  # the model's own means have been replaced, so this is a scenario's
            return self.bind(self._in_means(call), context)
        if context.initial is not None and not context.inlining and self._sized.spec.households:
            call = replace(call, arguments=tuple(map(self._in_means, call.arguments)))
        if call.name in (AT, BASELINE) and isinstance(context.initial, ScenarioLevels):
            found = context.initial.baseline(call, self.size, context)
            if found is not None:
                return PointValues(found, BASELINE)
        if call.name == AT:
            raise call.span.error("This reads a period of a baseline that the scenario lacks.")
        if call.name in (*STEADY_FUNCTIONS, BASELINE):
            timing = self._resting_timing(call, context)
            level = self.bind(call.arguments[0], context._replace(timing=timing))
            if context.initial is not None:
                if context.timing.steady:  # the outer call evaluates it
                    return level
                if timing.entered:
                    level = Detrender(self._sized, inputs=context.initial).rewrite(level)
                return PointValues(evaluate(level, self.size, context.initial), INITIAL)
            self._sized.levels_used.add(call.name)
            return level
        first, *others = [self.bind(argument, context) for argument in call.arguments]
        if call.name in ("min", "max"):
            return reduce(lambda a, b: self.apply(call.name, a, b), others, first)
        if call.name in ("normcdf", "normpdf"):
            return self._lower_normal(call.name, first, others)
        if call.name in ROUNDING:
            if any(used.symbol.kind is Kind.VARIABLE for used in references(first)):
                raise call.span.error(f"{call.name} applies to parameters, not to variables.")
            return self._lower_rounding(call.name, first)
        return self.apply("log" if call.name == "ln" else call.name, first)

    def _in_means(self, expression: tree.Expression) -> tree.Expression:
        from dsgegen.language.spec.means import MeanReader

        return MeanReader(self._vocabulary).resolved(expression)

    def _resting_timing(self, call: tree.Name, context: Context) -> Timing:
        """Returns the timing inside `steady()` or `initial()`, where only trends keep a date."""
        if not self._sized.spec.trends:
            return Timing(steady=True)
        timing = context.timing
        if call.arguments[1:]:  # a first-order condition has moved the call to another date
            timing = self._shift_timing(replace(call, arguments=call.arguments[1:]), context)
        entered = timing.entered or (timing.shift, len(timing.varying))
        is_initial = timing.is_initial or call.name == INITIAL
        return timing._replace(steady=True, entered=entered, is_initial=is_initial)

    def _lower_normal(self, function: str, x: Node, moments: list[Node]) -> Node:
        """Rewrites `normcdf` or `normpdf` in primitives. `moments` is [] or [mean, std]."""
        apply, literal = self.apply, self.literal
        if moments:
            x = apply("div", apply("add", x, apply("neg", moments[0])), moments[1])
        if function == "normcdf":  # erfc keeps the left tail's digits, which 1 + erf loses
            tail = apply("erfc", apply("mul", literal(-math.sqrt(0.5)), x))
            return apply("mul", literal(0.5), tail)
        bell = apply("exp", apply("mul", literal(-0.5), apply("mul", x, x)))
        density = apply("div", bell, literal(math.sqrt(math.tau)))
        return apply("div", density, moments[1]) if moments else density

    def _lower_rounding(self, function: str, x: Node) -> Node:
        """Rewrites `floor`, `ceil` or `round` in terms of the primitive `floor`."""
        apply = self.apply
        if function == "floor":
            return apply("floor", x)
        if function == "ceil":
            return apply("neg", apply("floor", apply("neg", x)))
        nearest = apply("floor", apply("add", apply("abs", x), self.literal(0.5)))
        return apply("mul", apply("sign", x), nearest)  # halves go away from zero, as in MATLAB

    def _bind_reference(self, name: tree.Name, symbol: Symbol, context: Context) -> Node:
        if symbol.kind is Kind.PARAMETER:
            timing = _AT_START if context.timing.is_initial else _TIMELESS
        elif name.arguments and (context.timing.entered or not context.timing.steady):
            timing = self._shift_timing(name, context)
        else:
            timing = context.timing
        indices, rows = self.indices(name.indices, context) if name.indices else ((), None)
        key = (symbol, indices, timing)
        if (node := self._nodes.get(key)) is None:
            positions = (
                self._zeros if rows is None else self._find_positions(name, symbol, rows, context)
            )
            if symbol.kind is Kind.DEFINITION:
                inner = context._replace(timing=timing)
                node = self._inline_definition(name, symbol, indices, positions, inner)
            elif timing.entered:
                shift, count = timing.entered
                outer = self._total_shift(name, Timing(shift, timing.varying[:count]))
                rest = RestingDate(
                    outer, self._total_shift(name, timing) - outer, timing.is_initial
                )
                node = Reference(symbol, positions, self._zeros, timing.steady, 0, name.span, rest)
            else:
                shifts = self._total_shift(name, timing)
                fixed = None if timing.varying else timing.shift
                node = Reference(symbol, positions, shifts, timing.steady, fixed, name.span)
            self._nodes[key] = node
        return node

    def _shift_timing(self, name: tree.Name, context: Context) -> Timing:
        """Returns the context's timing plus the lead or lag written on `name`."""
        timing, number = context.timing, tree.number_of(name.arguments[0])
        shift = self.bind(name.arguments[0], context) if number is None else Literal(number)
        if not (isinstance(shift, Literal) and shift.value.is_integer() and abs(shift.value) < 1e9):
            self._to_integers(shift, name.arguments[0], "A lead or lag", " Is a '*' missing?")
        if isinstance(shift, Literal):
            return timing._replace(shift=timing.shift + round(shift.value))
        return timing._replace(varying=(*timing.varying, shift))

    def _total_shift(self, name: tree.Name, timing: Timing) -> Ints:
        shifts = self._zeros + timing.shift if timing.shift else self._zeros
        for node in timing.varying:
            shifts = shifts + np.rint(evaluate(node, self.size, self._sized.sizes)).astype(np.int64)
        longest = np.abs(shifts).max(initial=0) if timing.varying else abs(timing.shift)
        if longest > LONGEST_SHIFT:
            raise name.span.error(f"A lead or lag is at most {LONGEST_SHIFT:,} periods.")
        return shifts

    def _find_positions(
        self, name: tree.Name, symbol: Symbol, rows: Ints, context: Context
    ) -> Ints:
        elements = self._sized.elements(symbol.name)
        positions = elements.find(rows)
        if (positions >= 0).all():
            return positions
        point = int(np.argmax(positions < 0))
        used = {used.name for index in name.indices for used in tree.names_in(index)}
        where = []
        for index, node in context.indices.items():
            if index in used:
                value = int(evaluate(node, self.size, self._sized.sizes)[point])
                where.append(f"{index} = {format_indices([value], self._vocabulary.labels)[1:-1]}")
        at = f" (at {', '.join(where)})" if where else ""
        raise name.span.error(missing_element_message(symbol, elements, rows[point].tolist(), at))

    def _inline_definition(
        self,
        name: tree.Name,
        symbol: Symbol,
        indices: tuple[Node, ...],
        positions: Ints,
        context: Context,
    ) -> Node:
        """Binds a definition's body in place of a reference to the definition."""
        if symbol.name in context.inlining:
            raise name.span.error(definition_cycle_message(context.inlining, symbol.name))

        def body_of(declaration: Declaration) -> tuple[tree.Expression, Context]:
            body = declaration.attributes["value"]
            assert not isinstance(body, tree.Listing)
            loops = zip(declaration.key.loops, indices, strict=True)
            named = {loop.index: node for loop, node in loops if loop.index is not None}
            return body, context._replace(indices=named, inlining=(*context.inlining, symbol.name))

        if len(symbol.declarations) == 1:
            return self.bind(*body_of(symbol.declarations[0]))
        # Each piece is a sum of one term at the points that it covers, and of none elsewhere.
        pieces = []
        owners = self._sized.owners(symbol.name)[positions]
        for number, declaration in enumerate(symbol.declarations):
            body, outer = body_of(declaration)
            points = np.flatnonzero(owners == number)
            binder, inner = self.restrict(points, outer)
            pieces.append(Reduce("sum", binder.bind(body, inner), points))
        return self.apply("add", *pieces)


def missing_element_message(
    symbol: Symbol, elements: Elements, indices: list[int], at: str = ""
) -> str:
    """Returns the error message for indices that name no declared element of `symbol`."""
    declared = " and ".join(str(declaration.key.span) for declaration in symbol.declarations)
    extent = f", from {elements.labels[0]} to {elements.labels[-1]}" if len(elements) else ""
    return f"There is no {elements.label(indices)}{at}: it is declared as {declared}{extent}."


def _is_label(node: Node) -> bool:
    return isinstance(node, (Literal, PointValues)) and node.is_label
