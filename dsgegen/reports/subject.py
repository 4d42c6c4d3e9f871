"""The model that a report is about, and how its names are shown."""

import re
from functools import cached_property

import numpy as np

from dsgegen.compiler.derivation.records import DerivedModel
from dsgegen.compiler.expansion.labelling import labels_of
from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.language.spec.agents import key_of
from dsgegen.language.spec.labels import Label
from dsgegen.language.spec.records import Declaration, Kind, ModelSpec, Symbol
from dsgegen.language.spec.vocabulary import Vocabulary
from dsgegen.language.syntax import tree
from dsgegen.reports.maths.expressions import Typesetter
from dsgegen.reports.maths.leads import LeadFinder
from dsgegen.reports.maths.notation import Notation
from dsgegen.results.families import NameFamilies
from dsgegen.results.selection import stem
from dsgegen.runtime.layout import Layout
from dsgegen.support.arrays import Ints
from dsgegen.support.hidden import shown


class Subject:
    """The model that a report describes, with its notation and the facts that sections share.

    `written` is the model as the user wrote it, and `derived` adds the agents' first-order
    conditions.
    """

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
    def parameters(self) -> tuple[str, ...]:
        """The labels of the user's parameters, which come before the hidden ones."""
        return shown(self.layout.parameters)

    @cached_property
    def variables(self) -> tuple[str, ...]:
        """The labels of the user's variables, which come before the hidden ones of households."""
        return shown(self.layout.variables)

    @cached_property
    def families(self) -> NameFamilies:
        """The grouping of all the model's labels into families, for sampling."""
        return NameFamilies(self.layout.labels)

    @cached_property
    def labels(self) -> dict[str, Label]:
        """The description and the names of the indices of each series and parameter."""
        names = dict.fromkeys(map(stem, self.layout.labels))
        return labels_of(self.sized, [self.sized.spec.symbols[name] for name in names])

    @cached_property
    def typesetter(self) -> Typesetter:
        """The typesetter for the dynamic equations, with expectations if the model has shocks."""
        led = {stem(self.layout.labels[slot]) for slot in np.flatnonzero(self.longest_leads)}
        has_shocks = any(
            symbol.assignments("std") or symbol.assignments("variance")
            for symbol in self.written.of_kind(Kind.EXOGENOUS)
        )
        return Typesetter(
            self.vocabulary, self.notation, LeadFinder(self.vocabulary, led), has_shocks
        )

    @cached_property
    def longest_leads(self) -> Ints:
        """The longest lead of each variable and exogenous series in any equation, by slot."""
        return self._longest(1)

    @cached_property
    def longest_lags(self) -> Ints:
        """The longest lag of each variable and exogenous series in any equation, by slot."""
        return self._longest(-1)

    @cached_property
    def equation_count(self) -> int:
        """The number of equations, not counting those of eliminated variables and of households."""
        reported = {relation.defines for relation in self.derived.relations}
        count = sum(stem(label) not in reported for label in self.variables)
        means = (slot for links in self.layout.households for slot in links.means.tolist())
        return count - sum(slot < len(self.variables) for slot in means)

    @cached_property
    def index_names(self) -> dict[str, tuple[str, ...]]:
        """The index names to print with each indexed symbol, such as (i, a) for c.

        They come from the symbol's first use in an equation in which every index is a loop index.
        """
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
        """Returns whether a value refers to any of the model's names. A constant such as 1/3 does
        not.
        """
        return not all(map(self.vocabulary.is_call, tree.names_in(value)))

    def description(self, label: str) -> str:
        """Returns the description of the symbol behind a label such as `c[home,20]` or `k(-1)`."""
        return self.symbols[stem(label).partition("(")[0]].description

    def key(self, *words: str) -> str:
        """Returns an unused identifier for a table or figure, made of characters safe in any
        format.
        """
        base = "-".join(re.findall("[A-Za-z0-9]+", " ".join(words)))[:60]
        key, number = base, 1
        while key in self._keys:
            number += 1
            key = f"{base}-{number}"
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


def _multipliers(derived: DerivedModel) -> dict[str, Symbol]:
    """Returns a symbol for each Lagrange multiplier, even one that the reduction eliminated."""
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
