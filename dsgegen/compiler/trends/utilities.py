"""Finds a model's lifetime utilities, whose trends may be less simple than those of quantities."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dsgegen.compiler.expansion.graph import Reference, references
from dsgegen.compiler.expansion.model import BoundEquation
from dsgegen.language.spec.records import Kind, ModelSpec
from dsgegen.language.spec.trends import trend_names


@dataclass(frozen=True)
class Utilities:
    """The equations that define lifetime utilities, by their numbers."""

    equations: frozenset[int]
    """The recursions such as `U = u + beta*U(+1)`, and the other equations of `groups`."""
    groups: tuple[frozenset[int], ...]
    """The recursions that nothing else depends on, each with the equations that only serve it
    (`u = log(c)`) or draw on it (`W = sum(U[a] for a in age)`). No variable of a group has a lag.
    """
    parts: tuple[frozenset[int], ...]
    """For each name in `groups`, its equations and those that it draws on, smallest first."""


def find_utilities(equations: Sequence[BoundEquation], spec: ModelSpec) -> Utilities:
    """Sorts out the equations of the form `x = ...` that belong to a forward recursion."""
    uses = [
        [
            u
            for side in (e.left, e.right)
            for u in references(side)
            if u.symbol.kind is Kind.VARIABLE
        ]
        for e in equations
    ]
    names = [{used.symbol.name for used in own} for own in uses]
    defined = {
        number: left.symbol.name
        for number, each in enumerate(equations)
        if isinstance(left := each.left, Reference)
        and left.symbol.kind is Kind.VARIABLE
        and not (left.steady or left.shifts.any())
    }
    recursions = {
        name
        for number, name in defined.items()
        if any(used.symbol.name == name and (used.shifts > 0).any() for used in uses[number])
    }
    needed = {u.symbol.name for own in uses for u in own if u.steady or (u.shifts < 0).any()}
    needed |= {*trend_names(spec), *(n for own in names for n in own if n not in defined.values())}
    needed |= _not_explicit(equations, defined, uses)
    while more := {
        name
        for number, own in enumerate(names)
        if number not in defined or defined[number] in needed
        for name in own - needed
    }:
        needed |= more
    groups: list[set[str]] = []
    for number in (number for number, name in defined.items() if name not in needed):
        joined = names[number] - needed
        for group in [group for group in groups if group & joined]:
            groups.remove(group)
            joined |= group
        groups.append(joined)
    members = tuple(
        frozenset(number for number, name in defined.items() if name in group)
        for group in groups
        if group & recursions
    )
    own = frozenset(number for number, name in defined.items() if name in recursions)
    spare = {number: defined[number] for group in members for number in sorted(group)}
    parts = dict.fromkeys(_drawn_on(name, spare, names) for name in dict.fromkeys(spare.values()))
    return Utilities(own.union(*members), members, tuple(sorted(parts, key=len)))


def _drawn_on(name: str, defined: Mapping[int, str], names: list[set[str]]) -> frozenset[int]:
    """Returns those of the equations in `defined` that are needed to compute `name`."""
    reached = {name}
    while True:
        numbers = frozenset(number for number, own in defined.items() if own in reached)
        if not (more := {used for number in numbers for used in names[number]} - reached):
            return numbers
        reached |= more


def _not_explicit(
    equations: Sequence[BoundEquation], defined: Mapping[int, str], uses: list[list[Reference]]
) -> set[str]:
    """Returns the names that their equations `x = ...` do not simply compute.

    Such a name has two equations for one element, or waits for other names that wait for it.
    """
    positions: dict[str, list[int]] = {}
    inputs: dict[str, set[str]] = {}
    for number, name in defined.items():
        left = equations[number].left
        assert isinstance(left, Reference)
        positions.setdefault(name, []).extend(left.positions.tolist())
        now = {used.symbol.name for used in uses[number] if np.any(used.shifts == 0)}
        inputs.setdefault(name, set()).update(now - {name})
    # Peeling off the names that need no other, or that none needs, leaves those on a cycle.
    while free := [
        name
        for name, own in inputs.items()
        if not own & inputs.keys() or not any(name in other for other in inputs.values())
    ]:
        inputs = {name: own for name, own in inputs.items() if name not in free}
    return {name for name, own in positions.items() if len(set(own)) < len(own)} | inputs.keys()
