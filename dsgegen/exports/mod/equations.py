"""Writes the model block: each equation at each point of its loops, and the definitions it uses."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import starmap

import numpy as np

from dsgegen.compiler.expansion.binding import Binder, Context, Timing
from dsgegen.compiler.expansion.detrending import AT_START
from dsgegen.compiler.expansion.elements import FIRST_LABEL
from dsgegen.compiler.expansion.graph import PointValues, Reference
from dsgegen.compiler.expansion.model import ExpandedModel
from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.exports.mod import terms, text
from dsgegen.exports.mod.expressions import FormulaWriter, LoopPoints
from dsgegen.exports.mod.names import DynareNames
from dsgegen.exports.mod.terms import DynareText, Use
from dsgegen.exports.mod.trends import TrendWriter
from dsgegen.language.spec.records import Kind, Symbol
from dsgegen.language.spec.trends import is_trend_equation, trend_names
from dsgegen.language.syntax import tree
from dsgegen.support.arrays import Ints


class ModelBlock(FormulaWriter):
    """The model's equations in Dynare's syntax, with the auxiliary parameters that they need.

    An auxiliary parameter replaces an expression that Dynare does not accept in a model block.
    """

    def __init__(
        self, model: ExpandedModel, sized: SizedModel, names: DynareNames, trends: TrendWriter
    ) -> None:
        super().__init__(sized, names)
        self.trends = trends
        self.roundings: dict[DynareText, str] = {}
        """The auxiliary parameter that replaces each constant rounding, such as `floor(a/b)`."""
        self.steady_exogenous: dict[int, str] = {}
        """The auxiliary parameter that replaces `steady(e)` for an exogenous `e`, by the slot of
        `e`.
        """
        self.external: dict[str, frozenset[Use]] = {}
        """For each rounding function that is applied to a series, the names in its arguments.

        These functions are declared to Dynare as external.
        """
        self.zero: str | None = None
        """The name of a parameter equal to 0, which multiplies variables only so that Dynare sees
        them.
        """
        self._locals: dict[tuple[str, int, int | None], DynareText] = {}
        self._definitions: list[str] = []
        self._families: list[tuple[list[str], list[tuple[str, DynareText, DynareText]]]] = []
        for equation, bound in zip(sized.spec.equations, model.equations, strict=True):
            domain = Binder(sized).expand(equation.equality.loops, Context())
            scope = LoopPoints.of(domain.binder, domain.context)
            if isinstance(own := bound.left, Reference):
                slots = (sized.extents[own.symbol.name].start + own.positions).tolist()
                if not all(names.slots[slot] for slot in slots):
                    continue
            tags = list(bound.labels)
            if is_trend_equation(equation.name):
                tags = [f"growth of {tag}" for tag in tags]  # the trend's own name stays free
                product = equation.equality.right  # factor*A(-1)
                assert isinstance(product, tree.Operation)
                left = [terms.symbol(names.slots[slot]) for slot in slots]
                right = self.write(product.operands[0], scope)
            else:
                left = self.write(equation.equality.left, scope)
                right = self.write(equation.equality.right, scope)
            rows = list(zip(tags, left, right, strict=True))
            self._families += [(self._definitions, rows)] if rows else []
            self._definitions = [] if rows else self._definitions
        self.uses = terms.uses_of(s for _, rows in self._families for r in rows for s in r[1:])
        """Every name that occurs in the equations, with its lead or lag."""
        self._mention(self._absent_variables())

    def lines(self, has_history: bool) -> list[str]:
        """Returns the lines of the model block, with a unique name tag on each equation.

        `has_history` says whether any scenario sets initial values, which the equations must not
        lose.
        """
        tags, families = Counter[str](), []
        lagged = {name for name, shift in self.uses if shift < 0} if has_history else set()
        for definitions, rows in self._families:
            lines = list(definitions)
            for label, left, right in rows:
                tags[label] += 1
                tag = text.quoted(f"{label} ({tags[label]})" if tags[label] > 1 else label)
                lines += (
                    f"  [name = {tag}]",
                    *text.statement(_equality(left, right, lagged), "  "),
                )
            families.append(lines)
        functions = [f"external_function(name = {name}, nargs = 1);" for name in self.external]
        return [*functions, "model;", *text.paragraphs(*families), "end;"]

    def _absent_variables(self) -> list[Use]:
        """Returns the variables that never occur in the current period, which Dynare requires."""
        variables = [name for name, kind in self.names.series.items() if kind is Kind.VARIABLE]
        return [(name, 0) for name in variables if (name, 0) not in self.uses]

    def _mention(self, missing: list[Use]) -> None:
        """Adds `zero*(x + y + ...)` to the last equation, so that the missing variables occur."""
        if missing:
            self.zero = self.names.fresh("zero")
            mentioned = terms.total([terms.symbol(*use) for use in missing])
            nothing = terms.product((terms.symbol(self.zero), mentioned))
            rows = self._families[-1][1]
            label, left, right = rows[-1]
            rows[-1] = (label, left, terms.total((right, nothing)))
            self.uses |= nothing.uses

    def _call(self, function: str, arguments: Sequence[DynareText]) -> DynareText:
        """Reverses min's and max's arguments: at a tie dsgegen takes the first, Dynare the last."""
        return super()._call(function, arguments[::-1] if function in ("min", "max") else arguments)

    def rounded(self, function: str, argument: DynareText) -> DynareText:
        """Returns a rounding as an external call if it has series, or else as a parameter."""
        rounding = terms.call(function, argument)
        if self._holds_series(argument):
            self.external[function] = self.external.get(function, frozenset()) | argument.uses
            return rounding
        if rounding not in self.roundings:
            self.roundings[rounding] = self.names.fresh(f"{function}_{len(self.roundings) + 1}")
        return terms.symbol(self.roundings[rounding])

    def _holds_series(self, term: DynareText) -> bool:
        return any(name in self.names.series for name, _ in term.uses)

    def series(
        self, node: tree.Name, symbol: Symbol, positions: Ints, scope: LoopPoints
    ) -> list[DynareText]:
        """Returns a reference to a variable, exogenous series or definition at each loop point."""
        is_steady = scope.context.timing.steady
        if symbol.kind is Kind.DEFINITION:
            shifts = [None] * len(positions) if is_steady else scope.shifts.tolist()
            keys = [(symbol.name, *key) for key in zip(positions.tolist(), shifts, strict=True)]
            self._define(
                symbol, [key[1:] for key in dict.fromkeys(keys) if key not in self._locals]
            )
            return [self._locals[key] for key in keys]
        slots = (self.sized.extents[symbol.name].start + positions).tolist()
        if is_steady:
            return list(map(self._steady, slots))
        if self.names.trends:
            dated = zip(positions.tolist(), scope.shifts.tolist(), strict=True)
            return [self.trends.level(symbol, position, shift) for position, shift in dated]
        timed = zip(slots, scope.shifts.tolist(), strict=True)
        return [terms.symbol(self.names.slots[slot], shift) for slot, shift in timed]

    def _steady(self, slot: int) -> DynareText:
        """Returns the steady state of a series or a parameter, which is detrended."""
        kind = self.names.series.get(name := self.names.slots[slot])
        if kind is Kind.VARIABLE:
            return DynareText(f"STEADY_STATE({name})")
        if kind is Kind.EXOGENOUS and slot not in self.steady_exogenous:
            self.steady_exogenous[slot] = self.names.fresh(f"{name}_steady")
        return terms.symbol(self.steady_exogenous.get(slot, name))

    def resting(self, call: tree.Name, scope: LoopPoints) -> list[DynareText]:
        """Returns a call of `steady()` or `initial()`, in which each name moves with its trend."""
        if not self.names.trends:
            return super().resting(call, scope)
        extents = self.sized.extents
        trends = [
            (name, position)
            for name in trend_names(self.sized.spec)
            for position in range(extents[name].stop - extents[name].start)
        ]

        def level(shift: int, used: Reference, at: int) -> DynareText:
            def detrended(name: str, position: int) -> DynareText:
                is_initial = used.rest and used.rest.is_initial and AT_START + name in extents
                return self._steady(extents[AT_START * bool(is_initial) + name].start + position)

            own = detrended(used.symbol.name, int(used.positions[at]))
            if used.rest is None:
                return own
            return self.trends.resting(used, at, shift, [own, *starmap(detrended, trends)])

        node = scope.binder.bind(call, scope.context)
        shifts = enumerate(scope.shifts.tolist())
        return [terms.grouped(self.write_bound(node, at, partial(level, s))) for at, s in shifts]

    def _define(self, symbol: Symbol, wanted: list[tuple[int, int | None]]) -> None:
        """Writes a definition as a model-local (`#`) variable for each wanted (element, shift)
        pair.

        Dynare's local variables take no lead or lag, so each shift needs its own. A shift of None
        means the steady state.
        """
        labels = self.sized.elements(symbol.name).labels
        for (position, shift), body in self._bodies(symbol, wanted):
            # Inline a definition without series: it may be rounded, outside the model block.
            if not self._holds_series(body) and "STEADY_STATE(" not in body.text:
                self._locals[symbol.name, position, shift] = body
                continue
            name = self.names.fresh(labels[position] + _suffix(shift))
            self._definitions += text.statement(f"#{name} = {body.text}", "  ")
            self._locals[symbol.name, position, shift] = DynareText(name, uses=body.uses)

    def _bodies(
        self, symbol: Symbol, wanted: list[tuple[int, int | None]]
    ) -> Iterator[tuple[tuple[int, int | None], DynareText]]:
        """Yields each wanted (element, shift) pair of a definition with its written-out formula."""
        elements, owners = self.sized.elements(symbol.name), self.sized.owners(symbol.name)
        for number, declaration in enumerate(symbol.declarations):
            if not (owned := [key for key in wanted if owners[key[0]] == number]):
                continue
            columns = elements.rows[[position for position, _ in owned]].T
            indices = {
                loop.index: PointValues(column.astype(float), loop.index, column[0] >= FIRST_LABEL)
                for loop, column in zip(declaration.key.loops, columns, strict=True)
                if loop.index is not None
            }
            scope = LoopPoints(
                Binder(self.sized, len(owned)),
                Context(indices, Timing(steady=owned[0][1] is None)),
                np.array([shift or 0 for _, shift in owned]),
            )
            body = declaration.attributes["value"]
            assert not isinstance(body, tree.Listing)
            yield from zip(owned, self.write(body, scope), strict=True)


def _suffix(shift: int | None) -> str:
    if shift is None:
        return "_steady"
    return f"_{'lead' if shift > 0 else 'lag'}{abs(shift)}" if shift else ""


def _equality(left: DynareText, right: DynareText, with_history: set[str]) -> str:
    """Returns an equation's text, with `x = 1` rewritten as `1 - x = 0` if x has a history.

    Given `x = 1`, Dynare substitutes 1 for `x(-1)` too, and so would lose the initial value.
    """
    for variable, constant in ((left, right), (right, left)):
        if variable.text in with_history and constant.value is not None:
            return f"{terms.total((constant, terms.negated(variable))).text} = 0"
    return f"{left.text} = {right.text}"
