"""Reads `trend_var` and the deflators, and makes the equations stationary as Dynare does.

Dynare writes x·D for a variable x with the deflator D, or x + D for a log deflator. It writes each
lead or lag of a trend through the growth factors in between, and then sets the trends to 1, or to 0
if they are logs. From there on x is the detrended variable, in every block and in every result.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from operator import is_

from dsgegen.formats.mod.expressions import dated, whole_number
from dsgegen.language.spec.records import Symbol
from dsgegen.language.syntax import algebra
from dsgegen.language.syntax.rewriting import map_children
from dsgegen.language.syntax.tree import Equality, Expression, Name, Operation, names_in

TREND_OPTIONS = {"trend_var": "growth_factor", "log_trend_var": "log_growth_factor"}
"""The statements that declare a trend, each with the option that it needs."""
DEFLATOR_OPTIONS = ("deflator", "log_deflator")

SeriesRule = Callable[[Name, int], Expression | None]
"""Gives the replacement for a name at a lead or lag, or None to keep the name."""


def _simplest(node: Expression) -> Expression:
    """Returns a plain 0 or 1 as that very node, which later steps can drop."""
    value = algebra.constant_value(node)
    return algebra.ZERO if value == 0 else algebra.ONE if value == 1 else node


@dataclass(frozen=True)
class GrowthTerm:
    """A trend's growth factor or a variable's deflator. It is added if `is_log`, not multiplied."""

    value: Expression
    is_log: bool

    def applied(self, base: Expression, term: Expression, is_inverse: bool = False) -> Expression:
        """Returns `base` with `term`, which is this one at some date, put in or else taken out."""
        if self.is_log:
            term = algebra.operation("neg", term) if is_inverse else term
            return algebra.add(base, term)
        return algebra.divide(base, term) if is_inverse else algebra.multiply(base, term)


@dataclass
class Deflators:
    """What a .mod file declares about growth. All names are those of the `ModelSpec`."""

    series: Callable[[str], bool]
    """Whether a name takes leads and lags."""
    trends: dict[str, Symbol] = field(default_factory=dict)
    factors: dict[str, GrowthTerm] = field(default_factory=dict)
    """Each trend's growth factor, in the detrended variables."""
    deflators: dict[str, GrowthTerm] = field(default_factory=dict)
    """The deflator of each variable that has one, in levels."""
    definitions: dict[str, Expression] = field(default_factory=dict)
    """The `#` definitions as written, in levels."""
    equalities: list[Equality] = field(default_factory=list)
    """The equations as written, in levels."""

    def __bool__(self) -> bool:
        return bool(self.trends or self.deflators)

    def rewritten(self, node: Expression, rule: SeriesRule, shift: int = 0) -> Expression:
        """Returns `node` moved by `shift` periods, with `rule` applied to each series and trend."""
        if isinstance(node, Operation):
            old, operands = node.operands, [self.rewritten(o, rule, shift) for o in node.operands]
            if all(map(is_, operands, old)):
                return node
            if not any(each is algebra.ONE or each is algebra.ZERO for each in operands):
                return Operation(node.operator, tuple(operands), node.span)
            changed = iter(operands)  # a trend has dropped out, so this is simplified
            return _simplest(map_children(node, lambda _: next(changed)))
        if not isinstance(node, Name):
            return node
        if node.name not in self.trends and not self.series(node.name):
            arguments = tuple(self.rewritten(each, rule, shift) for each in node.arguments)
            if node.name == "log" and arguments == (algebra.ONE,):
                return algebra.ZERO
            return Name(node.name, (), arguments, node.span) if arguments else node
        lead = whole_number(node.arguments[0]) if len(node.arguments) == 1 else None
        if node.arguments and lead is None:
            return node  # check_model reports the invalid lead
        if (found := rule(node, date := shift + (lead or 0))) is not None:
            return _simplest(found)
        return dated(node.name, date, node.span) if shift else node

    def stationary(
        self, node: Expression, shift: int = 0, levels: Mapping[str, Expression] | None = None
    ) -> Expression:
        """Returns an expression in levels as one in the detrended variables.

        `levels` has the value of each trend in the present period, if that is not 1, or 0 in logs.
        """

        def rule(used: Name, date: int) -> Expression | None:
            if date and used.name in self.definitions:  # the trends are 1 only in the present
                return self.stationary(self.definitions[used.name], date, levels)
            if deflator := self.deflators.get(used.name):
                own = dated(used.name, date, used.span)
                return deflator.applied(own, self.stationary(deflator.value, date, levels))
            if (factor := self.factors.get(used.name)) is None:
                return None
            steps = (
                self.rewritten(factor.value, lambda *_: None, step)
                for step in range(min(date, 0) + 1, max(date, 0) + 1)
            )
            now = (levels or {}).get(used.name, algebra.ZERO if factor.is_log else algebra.ONE)
            return reduce(lambda a, b: factor.applied(a, b, is_inverse=date < 0), steps, now)

        return self.rewritten(node, rule, shift)

    def in_levels(self, node: Expression) -> Expression:
        """Returns an expression in the detrended variables as one in levels."""

        def rule(used: Name, date: int) -> Expression | None:
            if (deflator := self.deflators.get(used.name)) is None:
                return None
            term = self.rewritten(deflator.value, lambda *_: None, date)
            return deflator.applied(dated(used.name, date, used.span), term, is_inverse=True)

        return self.rewritten(node, rule)

    def check(self, known: Callable[[str], bool]) -> None:
        """Refuses a growth factor or a deflator with a name that has no meaning there."""
        order = list(self.deflators)
        for name, term in (*self.factors.items(), *self.deflators.items()):
            for used in names_in(term.value):
                if name in self.factors and used.name in self.trends:
                    raise used.span.error("A growth factor cannot hold a trend.")
                if name in order and used.name in order[order.index(name) :]:
                    raise used.span.error(
                        f"The deflator of {name} can hold only variables that are declared earlier."
                    )
                if used.is_bare and used.name not in self.trends and not known(used.name):
                    raise used.span.error(f"'{used.name}' is not declared.")
