"""Rewrites in real arithmetic the equations that Dynare evaluates through complex numbers.

In MATLAB, `log(a) - log(b)` is real if both are negative, since the imaginary parts cancel. So are
`a^p/b^p` and `exp(log(a))`. For operands u of one sign, and r one of them,

    log(u) = log(u/r) + log(r)        u^p = (u/r)^p * r^p

If the terms in log(r) cancel and the powers of r add up to an integer, at any values of the
parameters, the remaining equation, its *real form*, is valid for either sign. So a wrong estimate
of a sign can never change a result. It only decides whether the equation is worth rewriting.
"""

import math
import operator
import re
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

from dsgegen.formats.mod.statements import Command, slice_text
from dsgegen.language.spec.records import Kind, Symbol
from dsgegen.language.syntax import algebra
from dsgegen.language.syntax.arithmetic import parse_plain_arithmetic
from dsgegen.language.syntax.printing import text
from dsgegen.language.syntax.rewriting import map_children
from dsgegen.language.syntax.source import Text
from dsgegen.language.syntax.tree import (
    Equality,
    Expression,
    Listing,
    Name,
    Number,
    Operation,
    number_of,
)

_LOGS = {"log": 1.0, "ln": 1.0, "log10": 1 / math.log(10)}
_ARITHMETIC: dict[str, Any] = {
    "+": lambda *terms: sum(terms),
    "()": float,
    "neg": operator.neg,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
}
_FUNCTIONS: dict[str, Any] = {
    "exp": math.exp,
    "log": lambda number: math.log(abs(number)),
    "sqrt": math.sqrt,
    "abs": abs,
    "steady": float,
}
_ASSIGNMENT = re.compile(r"(\w+)\s*=")
_WORD, _LOG = re.compile(r"\w+"), re.compile(r"[lL](?:og|OG|[nN]\s*\()")
_HALF = algebra.number(0.5)
_ROUNDING = 1e-12


class RealForms:
    """Rewrites the logs and powers of operands that a .mod file's values suggest are negative."""

    def __init__(
        self,
        commands: list[Command],
        symbols: Mapping[str, Symbol],
        spec_name: Callable[[str], str],
    ) -> None:
        """`symbols` may still grow, as the model's `#` definitions are read."""
        self._commands, self._symbols, self._spec_name = commands, symbols, spec_name
        self._has_closed_forms = any(each.word == "steady_state_model" for each in commands)
        models = (line for each in commands if each.word == "model" for line in each.lines)
        self._has_definitions = any(line.value.startswith("#") for line in models)
        self._values: dict[str, float] = {}
        self._operands_of_definition: dict[str, list[tuple[Expression, bool]]] = {}

    def expression(self, node: Expression) -> Expression:
        """Returns an expression's real form if it needs and has one, or else the expression."""
        return self.equation(Equality(node, algebra.ONE, (), node.span)).left

    def equation(self, equality: Equality) -> Equality:
        """Returns an equation's real form if it needs and has one, or else the equation."""
        if not (self._has_definitions or self._may_need_rewriting(equality.span.text.value)):
            return equality
        for group in self._groups(self._operands(equality.left, equality.right)):
            # A power that does not cancel may still be an integer, as in x^p with p = 2.
            is_negative = _evaluate(group[-1], self._level) < 0
            for has_powers in (True, False) if is_negative else (True,):
                with suppress(_NotReal):
                    equality = _Factoring(group, self._definition_body, has_powers).equality(
                        equality
                    )
                    break
        return equality

    def _groups(self, operands: list[tuple[Expression, bool]]) -> Iterator[list[Expression]]:
        """Yields the groups of operands that may all be negative, to be factored together."""
        levels = [_evaluate(node, self._level) for node, _ in operands]
        if any(level < 0 for level in levels):
            for is_member in (lambda level: not level > 0, lambda level: level < 0):
                yield [n for (n, _), at in zip(operands, levels, strict=True) if is_member(at)]
        # Logs of one series at several dates, as in a growth rate or a gap. These are grouped even
        # if the series' guess is positive, as only a closed form has a reliable sign.
        by_series: dict[str, list[Expression]] = {}
        for (node, is_log), level in zip(operands, levels, strict=True):
            if is_log and not (level > 0 and self._has_closed_forms):
                by_series.setdefault(text(self._without_shifts(node)), []).append(node)
        yield from (group for group in by_series.values() if len(set(map(text, group))) > 1)

    def _operands(self, *roots: Expression) -> list[tuple[Expression, bool]]:
        """Returns the arguments of logs, paired with True, and bases of fractional powers, with
        False.
        """
        found, pending = list[tuple[Expression, bool]](), list(roots[::-1])
        while pending:
            node = pending.pop()
            if isinstance(node, Operation):
                pending += node.operands[::-1]
                if node.operator == "^" and (base := _fractional_power(node)):
                    found.append((base[0], False))
            elif isinstance(node, Name):
                if (body := self._definition_body(node)) is not None:
                    if node.name not in self._operands_of_definition:
                        self._operands_of_definition[node.name] = []
                        inner = {(text(n), log): (n, log) for n, log in self._operands(body)}
                        self._operands_of_definition[node.name] = list(inner.values())
                    found += self._operands_of_definition[node.name]
                elif node.arguments and node.name not in self._symbols:
                    node = _log_outermost(node)
                    pending += node.arguments[::-1] if node.name != "steady" else ()
                    if node.name in _LOGS or node.name == "sqrt":
                        found.append((algebra.unwrapped(node.arguments[0]), node.name in _LOGS))
        return found

    def _definition_body(self, node: Name) -> Expression | None:
        """Returns the body of the `#` definition that `node` names without a shift, or None."""
        symbol = self._symbols.get(node.name)
        if symbol is None or symbol.kind is not Kind.DEFINITION or node.arguments:
            return None
        body = symbol.declarations[0].attributes.get("value")
        return None if isinstance(body, Listing) else body

    def _without_shifts(self, node: Expression) -> Expression:
        """Returns an expression with its leads, lags and `steady()` removed."""
        if isinstance(node, Name) and node.name in self._symbols:
            return replace(node, arguments=())
        if isinstance(node, Name) and node.name == "steady" and node.arguments:
            return self._without_shifts(node.arguments[0])
        return map_children(node, self._without_shifts)

    @cached_property
    def _assignments(self) -> dict[str, tuple[Text, int]]:
        """Each name's last assignment, and the offset of its right side. Closed forms prevail."""
        words = ("=", "initval", "endval", "steady_state_model")
        commands = [each for each in self._commands if each.word in words]
        commands.sort(key=lambda each: each.word == words[-1])
        lines = (line for c in commands for line in ([c.rest] if c.word == "=" else c.lines))
        matches = ((line, _ASSIGNMENT.match(line.value)) for line in lines if line)
        return {self._spec_name(match[1]): (line, match.end()) for line, match in matches if match}

    def _may_need_rewriting(self, written: str) -> bool:
        """Returns whether an equation's text has a log or a negative name: a fast first filter."""
        return bool(_LOG.search(written)) or (
            bool(self._negatives) and not self._negatives.isdisjoint(_WORD.findall(written))
        )

    @cached_property
    def _negatives(self) -> set[str]:
        """The names to which the file appears to give a negative value."""
        found = set[str]()
        for name, (line, start) in self._assignments.items():
            may_be = "-" in line.value or not found.isdisjoint(_WORD.findall(line.value, start))
            if may_be and self._level(algebra.name(name)) < 0:
                found.update(_WORD.findall(line.value, 0, start))
        return found

    def _level(self, node: Name) -> float:
        """Estimates a name's value from the file's plain assignments, or returns NaN."""
        name = self._spec_name(node.name)
        if node.arguments and node.name in _FUNCTIONS:
            return _FUNCTIONS[node.name](_evaluate(node.arguments[0], self._level))
        if name not in self._values:
            self._values[name] = math.nan
            if (formula := self._definition_body(node)) is None and name in self._assignments:
                formula = next(
                    iter(parse_plain_arithmetic(slice_text(*self._assignments[name])) or ()), None
                )
            if formula is not None:
                self._values[name] = _evaluate(formula, self._level)
        return self._values[name]


class _NotReal(Exception):
    """Raised if the imaginary parts of an expression do not cancel."""


class _FactoredTerm(NamedTuple):
    """An expression with r factored out: `rest + logs*log(r)`, or `rest*r^power`.

    `logs` and `power` are evaluated at generic values of the parameters.
    """

    rest: Expression
    logs: float = 0.0
    power: float = 0.0


class _Factoring:
    """Factors the last operand r of a group out of the logs and powers of all its operands."""

    def __init__(
        self, group: list[Expression], body: Callable[[Name], Expression | None], has_powers: bool
    ) -> None:
        self._has_powers = has_powers
        self._group, self._last, self._definition_body = set(map(text, group)), group[-1], body
        self._definitions: dict[str, _FactoredTerm] = {}

    def equality(self, equality: Equality) -> Equality:
        """Returns an equation with log(r) and the powers of r cancelled, or raises `_NotReal`."""
        left, right = self._factor(equality.left), self._factor(equality.right)
        has_zero = 0 in (number_of(equality.left), number_of(equality.right))
        if not _same(left.logs, right.logs) or not (has_zero or _same(left.power, right.power)):
            raise _NotReal
        return replace(equality, left=left.rest, right=right.rest)

    def _factor(self, node: Expression) -> _FactoredTerm:
        """Factors r out of an expression, and multiplies any integer power of r back in."""
        found = self._factor_node(node)
        whole = round(found.power) if math.isfinite(found.power) else 0
        if whole and _same(found.power, whole):
            factor = algebra.power(self._last, algebra.number(whole))
            return _FactoredTerm(algebra.multiply(factor, found.rest))
        return found

    def _factor_node(self, node: Expression) -> _FactoredTerm:
        """Factors r out of a node, by the rules for logs, powers, `exp` and arithmetic."""
        if isinstance(node, Name) and (body := self._definition_body(node)) is not None:
            if node.name not in self._definitions:
                self._definitions[node.name] = self._factor(body)
            inner = self._definitions[node.name]
            return _FactoredTerm(node) if inner.rest is body else inner
        call = _log_outermost(node) if isinstance(node, Name) and node.arguments else None
        if call and call.name in _LOGS and (ratio := self._ratio(call.arguments[0])):
            log = algebra.ZERO if ratio is algebra.ONE else replace(call, arguments=(ratio,))
            return _FactoredTerm(log, logs=_LOGS[call.name])
        if (
            self._has_powers
            and (raised := _fractional_power(node))
            and (ratio := self._ratio(raised[0]))
        ):
            return _FactoredTerm(
                algebra.power(ratio, raised[1]), power=_evaluate(raised[1], _generic_value)
            )
        if call and call.name == "steady":
            return _FactoredTerm(node)
        parts: list[_FactoredTerm] = []
        rest = map_children(node, lambda part: _collect(parts, self._factor(part)))
        if not any(part.logs or part.power for part in parts):
            return _FactoredTerm(rest)
        if call and call.name == "exp" and not parts[0].power:
            return _FactoredTerm(rest, power=parts[0].logs)
        if not isinstance(node, Operation):
            raise _NotReal
        return _FactoredTerm(rest, *_combine_factors(node, parts))

    def _ratio(self, operand: Expression) -> Expression | None:
        """Returns `operand/r` if the operand belongs to the group, or else None."""
        if (spelling := text(operand := algebra.unwrapped(operand))) not in self._group:
            return None
        is_last = spelling == text(self._last)
        return algebra.ONE if is_last else algebra.operation("/", operand, self._last)


def _collect(parts: list[_FactoredTerm], part: _FactoredTerm) -> Expression:
    """Appends `part` to `parts`, and returns its expression without the factors of r."""
    parts.append(part)
    return part.rest


def _combine_factors(node: Operation, parts: list[_FactoredTerm]) -> tuple[float, float]:
    """Returns the coefficient of log(r) and the power of r in an operation on factored `parts`."""
    first, last, sign = parts[0], parts[-1], node.operator
    if sign in ("+", "()", "neg") and all(_same(part.power, first.power) for part in parts):
        return _total(*(part.logs for part in parts)) * (-1 if sign == "neg" else 1), first.power
    if sign in ("*", "/") and not (first.logs or last.logs):
        return 0.0, _total(first.power, last.power * (1 if sign == "*" else -1))
    if sign in ("*", "/") and not (last.logs or last.power):
        return _ARITHMETIC[sign](first.logs, _evaluate(last.rest, _generic_value) or math.nan), 0.0
    if sign == "*" and not (first.logs or first.power):
        return _evaluate(first.rest, _generic_value) * last.logs, 0.0
    raise _NotReal


def _fractional_power(node: Expression) -> tuple[Expression, Expression] | None:
    """Returns the base and the exponent of a `sqrt` or a non-integer power, or else None."""
    if isinstance(node, Name) and node.name == "sqrt" and node.arguments:
        return algebra.unwrapped(node.arguments[0]), _HALF
    if not (isinstance(node, Operation) and node.operator == "^"):
        return None
    base, exponent = map(algebra.unwrapped, node.operands)
    number = number_of(exponent)
    return None if number is not None and number.is_integer() else (base, exponent)


def _log_outermost(call: Name) -> Name:
    """Rewrites `steady(log(x))` as `log(steady(x))`, and returns any other call unchanged."""
    inner = call.arguments[0]
    if call.name == "steady" and isinstance(inner, Name) and inner.name in _LOGS:
        return replace(inner, arguments=(replace(call, arguments=inner.arguments),))
    return call


def _evaluate(node: Expression, level: Callable[[Name], float]) -> float:
    """Evaluates arithmetic, with `level` for names and calls. Returns NaN on failure."""
    try:
        if isinstance(node, Number):
            return node.value
        if isinstance(node, Operation) and node.operator in _ARITHMETIC:
            return _ARITHMETIC[node.operator](*[_evaluate(part, level) for part in node.operands])
        return level(node) if isinstance(node, Name) else math.nan
    except (ArithmeticError, ValueError):
        return math.nan


def _generic_value(node: Name) -> float:
    """Returns a pseudo-random number for a name or a call, always the same for the same text.

    Terms that cancel at such numbers almost surely cancel at all values.
    """
    return 0.6 + 0.35 * math.sin(zlib.crc32(text(node).encode())) ** 2


def _same(first: float, second: float) -> bool:
    return _total(first, -second) == 0


def _total(*terms: float) -> float:
    """Returns the sum of the terms, or exactly 0 if they cancel up to rounding."""
    return 0.0 if abs(sum(terms)) < _ROUNDING * sum(map(abs, terms)) else sum(terms)
