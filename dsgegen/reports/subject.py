"""The model that a report is about, and how its names are shown."""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from dsgegen.compiler.derivation.records import DerivedModel
from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.language.spec.agents import key_of
from dsgegen.language.spec.records import Declaration, Kind, ModelSpec, Symbol
from dsgegen.language.spec.vocabulary import Vocabulary
from dsgegen.language.syntax import tree
from dsgegen.reports.families import NameFamilies
from dsgegen.reports.maths.expressions import Typesetter
from dsgegen.reports.maths.foresight import Foresight
from dsgegen.reports.maths.notation import Notation
from dsgegen.results.labels import stem
from dsgegen.runtime.layout import Layout
from dsgegen.support.arrays import Ints


class Subject:
    def __init__(
        self, written: ModelSpec, derived: DerivedModel, sized: SizedModel, layout: Layout
    ) -> None:
        self.written, self.derived, self.sized, self.layout = written, derived, sized, layout
        self.vocabulary = Vocabulary(written, temporaries=True)
        self.vocabulary.symbols |= {
            **_multipliers(derived),
            **derived.spec.symbols,
            **written.symbols,
        }
        self.symbols = self.vocabulary.symbols
        self.notation = Notation(self.symbols)
        self._keys: set[str] = set()

    @cached_property
    def families(self) -> NameFamilies:
        return NameFamilies(self.layout.labels)

    @cached_property
    def typesetter(self) -> Typesetter:
        led = {stem(self.layout.labels[slot]) for slot in np.flatnonzero(self.longest_leads)}
        has_shocks = any(
            symbol.assignments("std") or symbol.assignments("variance")
            for symbol in self.written.of_kind(Kind.EXOGENOUS)
        )
        return Typesetter(
            self.vocabulary, self.notation, Foresight(self.vocabulary, led), has_shocks
        )

    @cached_property
    def longest_leads(self) -> Ints:
        """Of each variable and exogenous series."""
        return self._longest(1)

    @cached_property
    def longest_lags(self) -> Ints:
        return self._longest(-1)

    @cached_property
    def equation_count(self) -> int:
        """Without those that only report an eliminated variable."""
        reported = {relation.defines for relation in self.derived.relations}
        return sum(stem(label) not in reported for label in self.layout.variables)

    @cached_property
    def index_names(self) -> dict[str, tuple[str, ...]]:
        """For each indexed name, what the equations call its indices, where they name them all."""
        found: dict[str, tuple[str, ...]] = {}
        constants = {*self.sized.sizes, *self.vocabulary.labels}
        for relation in self.derived.relations:
            for side in (relation.equality.left, relation.equality.right):
                for used in tree.names_in(side):
                    words = tuple(i.name for i in used.indices if isinstance(i, tree.Name))
                    if len(words) == len(used.indices) and not constants.intersection(words):
                        found.setdefault(used.name, words)
        return found

    def is_formula(self, value: tree.Members) -> bool:
        """1/3 is only a number."""
        return not all(map(self.vocabulary.is_call, tree.names_in(value)))

    def description(self, label: str) -> str:
        return self.symbols[stem(label).partition("(")[0]].description

    def key(self, *words: str) -> str:
        """A new label for a table or a figure, that is safe in any format."""
        base = "-".join(re.findall("[A-Za-z0-9]+", " ".join(words)))[:60]
        key = next(k for k in _variants(base, len(self._keys)) if k not in self._keys)
        self._keys.add(key)
        return key

    def _longest(self, sign: int) -> Ints:
        layout = self.layout
        longest = np.zeros(layout.slots.parameters.start, dtype=np.int64)
        used = (layout.entry_slots < len(longest)) & (
            layout.entry_equations < len(layout.variables)
        )
        np.maximum.at(longest, layout.entry_slots[used], sign * layout.entry_shifts[used])
        return longest


def _variants(base: str, count: int) -> Sequence[str]:
    return [base, *(f"{base}-{number}" for number in range(2, count + 3))]


def _multipliers(derived: DerivedModel) -> dict[str, Symbol]:
    """With those that were named automatically and then eliminated."""
    symbols = {}
    for agent in (each.agent for each in derived.agents):
        for number, constraint in enumerate(agent.constraints, start=1):
            if name := constraint.multiplier:
                declaration = Declaration(key_of(name, constraint.equality.loops))
                description = f"Multiplier of constraint {number} of {agent.key.name}"
                symbols[name.name] = Symbol(
                    name.name, Kind.VARIABLE, (declaration,), "", description
                )
    return symbols
