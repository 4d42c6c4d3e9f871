"""Which expressions look ahead, and so stand under an expectation."""

import math
from collections.abc import Collection

from dsgegen.language.spec.records import Kind
from dsgegen.language.spec.vocabulary import LEVELS, Vocabulary
from dsgegen.language.syntax import algebra, tree


class Foresight:
    """`led` names the series that have a lead anywhere. It settles a shift such as `1 - l`."""

    def __init__(self, vocabulary: Vocabulary, led: Collection[str]) -> None:
        self._vocabulary, self._led = vocabulary, led
        self._definitions: dict[str, float] = {}

    def is_timed(self, name: str) -> bool:
        """A definition in terms of parameters and steady values is not."""
        return self._reach_of(name) > -math.inf

    def looks_ahead(self, node: tree.Expression) -> bool:
        return self._reach(node) > 0

    def _reach(self, node: tree.Members) -> float:
        """The latest period that the expression reads."""
        latest, pending = -math.inf, [node]
        while pending:
            match item := pending.pop():
                case tree.Operation():
                    pending += item.operands
                case tree.Reduction():
                    pending.append(item.body)
                case tree.Name() if self._vocabulary.is_call(item):
                    pending += item.arguments if item.name not in LEVELS else ()
                case tree.Name() if self.is_timed(item.name):
                    latest = max(latest, self._reach_of(item.name) + self._shift(item))
        return latest

    def _reach_of(self, name: str) -> float:
        symbol = self._vocabulary.symbols.get(name)
        if symbol is None or symbol.kind is not Kind.DEFINITION:
            return 0 if symbol and symbol.kind in (Kind.VARIABLE, Kind.EXOGENOUS) else -math.inf
        if name not in self._definitions:
            self._definitions[name] = 0  # for one that uses its own elements
            self._definitions[name] = max(self._reach(a.value) for a in symbol.assignments("value"))
        return self._definitions[name]

    def _shift(self, node: tree.Name) -> float:
        if not node.arguments:
            return 0
        if (shift := algebra.value_of(algebra.add(*node.arguments))) is not None:
            return shift
        is_lag = all(factor < 0 for factor, _ in algebra.terms(node.arguments[0]))
        is_defined = self._vocabulary.symbols[node.name].kind is Kind.DEFINITION
        return math.inf if not is_lag and (is_defined or node.name in self._led) else 0
