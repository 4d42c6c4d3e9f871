"""Puts the arguments of `min(a, b) = 0` on one scale, by dividing each by its largest term.

The roots stay the same. But if a is a marginal utility of a million and b a share of time, the
slightest error in a would otherwise choose the wrong side, and Newton's steps would go astray.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from dsgegen.contract.layout import WEIGHT
from dsgegen.contract.system import System
from dsgegen.contract.tape import Operation, Routine
from dsgegen.steady.kinks import Kinks

_ZERO = Operation("literal")


def balanced(system: System) -> System:
    """The system itself, unless it has such equations."""
    if not system.tape.is_kinked.any():
        return system
    return system.remember("balanced", lambda: _balanced(system))


def _balanced(system: System) -> System:
    layout, changed = system.layout, {}
    is_outer = layout.operand_slots[layout.row_starts + WEIGHT] == layout.slots.one.start
    outer_rows = np.bincount(layout.row_equations[is_outer], minlength=len(layout.equations))
    is_whole = is_outer & (outer_rows[layout.row_equations] == 1)
    for number, terms, routes, derivatives in Kinks.of(system).by_family():
        operations, top = terms.operations, max(routes[0])
        results = [operations[each] for each in terms.results if operations[each] != _ZERO]
        is_bare = results in ([operations[top]], [Operation("neg", (top,))])
        if is_bare and is_whole[layout.row_families == number].all():
            name, builder = layout.families[number].name, _Builder(operations, routes)
            value = builder.value(top)
            value = builder.add("neg", value) if results[0].name == "neg" else value
            changed[f"{name}_terms"] = Routine(tuple(builder.operations), (value,))
            changed[f"{name}_derivatives"] = builder.derivatives(top, derivatives)
    return system.with_routines(changed) if changed else system


class _Builder:
    """Adds to a family's operations. Each of the `routes` has the sides that lead to a branch."""

    def __init__(self, operations: Sequence[Operation], routes: list[dict[int, int]]) -> None:
        self.operations, self._kinks = list(operations), set().union(*routes)
        self._one = self.add("literal", value=1.0)
        self._values: dict[int, int] = {}
        self._sizes: dict[int, int] = {}

    def add(self, name: str, *arguments: int, value: float = 0) -> int:
        self.operations.append(Operation(name, arguments, value))
        return len(self.operations) - 1

    def value(self, place: int) -> int:
        name, arguments, _ = self.operations[place]
        if place in self._kinks:
            self._values[place] = self.add(name, *map(self.value, arguments))
            return self._values[place]
        size = self._one
        for term in self._terms(place):
            size = self.add("max", size, self.add("abs", term))
        self._sizes[place], self._values[place] = size, self.add("div", place, size)
        return self._values[place]

    def derivatives(self, top: int, branches: list[Routine]) -> Routine:
        """With the sizes held constant, so that a step is Newton's for the branch that holds."""
        totals: list[int] = []
        for weight, branch in zip([*self._weights(top, self._one)], branches, strict=True):
            first = len(self.operations)
            for name, arguments, value in branch.operations:
                self.add(name, *(first + each for each in arguments), value=value)
            parts = [self.add("mul", weight, first + result) for result in branch.results]
            totals = [self.add("add", *pair) for pair in zip(totals, parts, strict=False)] or parts
        return Routine(tuple(self.operations), tuple(totals))

    def _weights(self, place: int, holds: int) -> Iterator[int]:
        """For each branch in turn: one over its size where it holds, and elsewhere 0."""
        if place not in self._kinks:
            yield self.add("div", holds, self._sizes[place])
            return
        name, arguments, _ = self.operations[place]
        values = [self._values[each] for each in arguments]
        first = self.add("at_most", *(values if name == "min" else values[::-1]))
        for argument, own in zip(
            arguments, (first, self.add("sub", self._one, first)), strict=True
        ):
            yield from self._weights(argument, self.add("mul", holds, own))

    def _terms(self, place: int) -> set[int]:
        terms, waiting, seen = set(), [place], {place}
        for each in waiting:
            name, arguments, _ = self.operations[each]
            if name not in ("add", "sub", "neg"):
                terms.add(each)
                continue
            waiting += set(arguments) - seen
            seen.update(arguments)
        return terms
