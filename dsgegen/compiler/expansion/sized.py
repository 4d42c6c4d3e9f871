"""A model at given sizes: the elements of its names, and the values of its parameters."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from functools import cached_property

import numpy as np

from dsgegen.compiler.expansion.binding import Binder, Context, LoopDomain, missing_element_message
from dsgegen.compiler.expansion.elements import FIRST, NO_INDICES, Elements
from dsgegen.compiler.expansion.formulas import Formula, evaluate_formulas
from dsgegen.compiler.expansion.graph import Literal, PointValues
from dsgegen.compiler.expansion.lookup import look_up
from dsgegen.language.spec.records import Assignment, Kind, ModelSpec, Symbol
from dsgegen.language.spec.tables import TableValues
from dsgegen.language.spec.vocabulary import INITIAL, Vocabulary
from dsgegen.language.syntax import tree
from dsgegen.language.syntax.rewriting import fresh_name
from dsgegen.support.arrays import Floats, Ints, filled, plain
from dsgegen.support.errors import counted

MOST_OF_A_NAME = 1_000_000


class SizedModel:
    """A `ModelSpec` with its sets resolved, so that the elements of every name are known.

    Sets depend on parameters and parameters on sets, so each is computed when first needed.
    """

    like: Floats | None = None
    """While derivatives are taken, a traced array, like which new arrays of values are made."""
    nudged: frozenset[str] = frozenset()
    """The names by which derivatives are taken, whose values are then no plain literals."""

    def __init__(self, spec: ModelSpec, overrides: Sequence[Assignment]) -> None:
        self.spec = spec
        self.vocabulary = Vocabulary(spec)
        self.sizes = Constants(self, overrides)
        """The values of the parameters that sets, indices and lags have needed so far."""
        self._elements: dict[str, tuple[Elements, Ints]] = {}
        self._formulas: dict[str, list[Formula]] = {}
        self._in_progress: list[str] = []
        self.literals = _plain_numbers(spec)
        """The values of the constants whose declarations refer to no other name."""
        self.levels_used: set[str] = set()
        """Which of the functions `steady` and `initial` the model itself uses, scenarios aside."""

    @property
    def uses_initial(self) -> bool:
        return INITIAL in self.levels_used

    def with_temporaries(self) -> SizedModel:
        """Returns a view of this model that also knows the `steady_state` section's temporaries."""
        return self.with_vocabulary(Vocabulary(self.spec, temporaries=True))

    def with_vocabulary(self, vocabulary: Vocabulary) -> SizedModel:
        """Returns a view of this model that knows the further names of `vocabulary`."""
        view = copy(self)
        view.vocabulary = vocabulary
        view._elements = {}
        return view

    def with_overrides(
        self, overrides: Sequence[Assignment], initial: Mapping[str, Floats] | None = None
    ) -> SizedModel | None:
        """Returns this model with other overrides, or None if they change a set, index or lag."""
        view = copy(self)
        view._in_progress = []
        view.sizes = Constants(view, overrides, initial=initial)
        # Sizes are in dependency order, so a change is seen before anything uses the wrong sets.
        same = all(np.array_equal(view.sizes[name], size) for name, size in self.sizes.items())
        return view if same else None

    def elements(self, name: str) -> Elements:
        """Returns the elements of `name`, running the loops of its declarations on first use."""
        return self._declared(name)[0]

    def owners(self, name: str) -> Ints:
        """Returns, for each element of `name`, the index of the declaration that introduces it."""
        return self._declared(name)[1]

    def labels(self, kind: Kind) -> tuple[str, ...]:
        """Returns the labels of all elements of one kind of symbol, in the order of their slots."""
        symbols = self.spec.of_kind(kind)
        return tuple(label for symbol in symbols for label in self.elements(symbol.name).labels)

    def axis_names(self, name: str) -> tuple[str, ...]:
        """Returns a distinct name for each index of `name`, to label the axes of tables.

        An axis is named after its declared set, or else the smallest set that holds all its values,
        or else its loop index.
        """
        names: list[str] = []
        for axis, loop in enumerate(self.vocabulary.symbols[name].declarations[0].key.loops):
            values = set(self.elements(name).rows[:, axis].tolist())
            holding = [key for key, members in self.set_members.items() if values <= members]
            own = [loop.members.name] if isinstance(loop.members, tree.Name) else []
            choices = [*(key for key in own if key in holding), *holding, loop.index or "index"]
            names.append(fresh_name(choices[0], names))
        return tuple(names)

    @cached_property
    def set_members(self) -> dict[str, set[int]]:
        """The members of each named set, ordered from the smallest set to the largest."""
        loops = {key: tree.Loop(None, of, None, of.span) for key, of in self.spec.sets.items()}
        rows = {key: Binder(self).expand((loop,), Context()).rows for key, loop in loops.items()}
        return {
            key: set(rows[key][:, 0].tolist()) for key in sorted(rows, key=lambda k: len(rows[k]))
        }

    def point_labels(self) -> tuple[str, ...]:
        """Returns the label of every slot of a point."""
        return tuple(label for name in self.extents for label in self.elements(name).labels)

    @cached_property
    def extents(self) -> dict[str, slice]:
        """Each name's slice of a point: variables first, then exogenous series, then parameters."""
        extents, start = {}, 0
        for kind in (Kind.VARIABLE, Kind.EXOGENOUS, Kind.PARAMETER):
            for symbol in self.spec.of_kind(kind):
                extents[symbol.name] = slice(start, start + len(self.elements(symbol.name)))
                start = extents[symbol.name].stop
        return extents

    def views_by_name(self, point: Floats) -> dict[str, Floats]:
        """Returns a mapping from each name to its part of `point`, as views created on demand."""
        return _PointViews(point, self.extents)

    def select(self, key: tree.Key, outer: LoopDomain | None = None) -> tuple[Ints, LoopDomain]:
        """Returns the positions of the elements that `key` selects, and a domain over them.

        A key without indices selects all elements. The key's loops nest inside `outer`, if given.
        """
        binder, context = (outer.binder, outer.context) if outer else (Binder(self), Context())
        elements = self.elements(key.name)
        if elements.rows is NO_INDICES and not outer:
            return FIRST, LoopDomain(binder, context, FIRST, NO_INDICES)
        if not key.loops:
            parents = np.repeat(np.arange(binder.size), len(elements))
            positions = np.tile(np.arange(len(elements)), binder.size)
            inner = binder.restrict(parents, context)
            return positions, LoopDomain(*inner, parents, elements.rows[positions])
        domain = binder.expand(key.loops, context)
        positions = elements.find(domain.rows)
        if (positions < 0).any():
            missing = domain.rows[np.argmax(positions < 0)].tolist()
            symbol = self.vocabulary.symbols[key.name]
            raise key.span.error(missing_element_message(symbol, elements, missing))
        return positions, domain

    def bind(
        self, assignment: Assignment, initial: Mapping[str, Floats] | None = None
    ) -> list[Formula]:
        """Binds an assignment, as one formula, or as one per item for a list of expressions.

        In a scenario, `initial` is the steady state that `steady(x)` and `initial(x)` refer to.
        """
        key, value = assignment.key, assignment.value
        number = tree.number_of(value)
        if number is not None and self.elements(key.name).rows is NO_INDICES:
            return [Formula(key.name, FIRST, Literal(number), value.span)]
        positions, domain = self.select(key)
        if initial is not None:
            domain = domain._replace(context=domain.context._replace(initial=initial))
        if isinstance(value, TableValues):
            found = look_up(value, domain.rows, self.vocabulary.labels)[:, 0]
            return [Formula(key.name, positions, PointValues(found, key.name), value.span)]
        if not isinstance(value, tree.Listing):
            node = domain.binder.bind(value, domain.context)
            return [Formula(key.name, positions, node, value.span)]
        _check_list(key, value, domain.rows)
        numbers = [item.value for item in value.items if isinstance(item, tree.Number)]
        if len(numbers) == len(positions):
            return [
                Formula(key.name, positions, PointValues(np.array(numbers), key.name), value.span)
            ]
        formulas = []
        for place, item in enumerate(value.items):
            binder, context = domain.binder.restrict(np.array([place]), domain.context)
            node = binder.bind(item, context)
            formulas.append(Formula(key.name, positions[place : place + 1], node, item.span))
        return formulas

    def formulas(self, name: str) -> list[Formula]:
        """Returns the bound formulas for the value of `name`, from its declarations."""
        if name not in self._formulas:
            assignments = self.spec.symbols[name].assignments("value")
            self._formulas[name] = [
                formula for given in assignments for formula in self.bind(given)
            ]
        return self._formulas[name]

    @contextmanager
    def detect_cycle(self, task: str, name: str) -> Iterator[None]:
        """Marks `task` as in progress, and raises an error at `name` if it already is."""
        if task in self._in_progress:
            cycle = " -> ".join([*self._in_progress[self._in_progress.index(task) :], task])
            raise self.vocabulary.symbols[name].span.error(f"There is a cycle: {cycle}.")
        self._in_progress.append(task)
        try:
            yield
        finally:
            self._in_progress.pop()

    def _declared(self, name: str) -> tuple[Elements, Ints]:
        """Returns the elements of `name`, and the index of each one's declaration. Cached."""
        if name not in self._elements:
            symbol = self.vocabulary.symbols[name]
            is_scalar = len(symbol.declarations) == 1 and not symbol.rank
            self._elements[name] = (
                (Elements(name, NO_INDICES, ()), FIRST)
                if is_scalar
                else self._expand_declarations(symbol)
            )
        return self._elements[name]

    def _expand_declarations(self, symbol: Symbol) -> tuple[Elements, Ints]:
        name, keys = symbol.name, [declaration.key for declaration in symbol.declarations]
        with self.detect_cycle(f"the elements of {name}", name):
            pieces = [Binder(self).expand(key.loops, Context()).rows for key in keys]
        if sum(map(len, pieces)) > MOST_OF_A_NAME:
            raise symbol.span.error(f"A name has at most {MOST_OF_A_NAME:,} elements.")
        owners = np.repeat(np.arange(len(keys)), [len(piece) for piece in pieces])
        elements = Elements(name, np.concatenate(pieces), self.vocabulary.labels)
        repeat = elements.first_repeat()
        if repeat is not None and symbol.kind not in (Kind.TEMPORARY, Kind.NUMBER):
            again = keys[owners[elements.find(elements.rows)[repeat]]]
            raise again.span.error(f"{elements.labels[repeat]} is declared twice.")
        return elements, owners


class _PointViews(dict[str, Floats]):
    """A dict from names to slices of a point, filled on first access."""

    def __init__(self, point: Floats, extents: Mapping[str, slice]) -> None:
        super().__init__()
        self._point, self._extents = point, extents

    def __missing__(self, name: str) -> Floats:
        return self.setdefault(name, self._point[self._extents[name]])


def _plain_numbers(spec: ModelSpec) -> dict[str, Floats]:
    """Returns the scalars whose value is a plain number, as nearly all are in a large .mod file."""
    numbers = {}
    for name, symbol in spec.symbols.items():
        first, *others = symbol.declarations
        if not (others or first.key.loops):
            number = tree.number_of(first.attributes.get("value"))
            if number is not None and math.isfinite(number):
                numbers[name] = number
    return dict(zip(numbers, np.array(list(numbers.values()))[:, None], strict=True))


class Constants(dict[str, Floats]):
    """The values of parameters and the baselines of exogenous series, by name, computed on demand.

    `held` fixes elements regardless of their formulas, and has NaN for the elements to compute.
    `initial` is the steady state that a reform starts from.
    """

    def __init__(
        self,
        sized: SizedModel,
        overrides: Sequence[Assignment],
        held: Mapping[str, Floats] | None = None,
        initial: Mapping[str, Floats] | None = None,
    ) -> None:
        super().__init__()
        self.overrides = tuple(overrides)
        self._sized = sized
        self._held = held or {}
        self._initial = initial
        self.changed = {*(override.key.name for override in overrides), *self._held, *sized.nudged}
        """The names that are overridden or held, so that their declared values may not apply."""

    def __missing__(self, name: str) -> Floats:
        sized = self._sized
        is_plain = name not in self.changed
        if is_plain and name in sized.literals:
            self[name] = sized.literals[name]
            return self[name]
        with sized.detect_cycle(name, name):
            formulas = sized.formulas(name) + [
                formula
                for override in self.overrides
                if override.key.name == name
                for formula in sized.bind(override, self._initial)
            ]
            labels = sized.elements(name).labels
            values = filled(len(labels), self._held.get(name, np.nan), sized.like)
            needed = sorted({used for formula in formulas for used in formula.uses} - {name})
            # Indexing would recurse through C, and a long chain would overflow Windows' stack.
            inputs = {u: self[u] if u in self else self.__missing__(u) for u in needed}
            evaluate_formulas(formulas, {**inputs, name: values}, np.isnan(values), labels)
        if not np.isfinite(values).all():
            wrong = int(np.argmin(np.isfinite(values)))
            formula = next((f for f in reversed(formulas) if wrong in f.positions), None)
            if formula is None:
                raise sized.spec.symbols[name].span.error(
                    f"The parameter {labels[wrong]} has no value. Give it one in the file, or with"
                    f" --set '{labels[wrong]}=...'.{sized.spec.suggest_parameter(name)}"
                )
            raise formula.span.error(
                f"{labels[wrong]} comes out as {values[wrong]}: look for a division by zero, an"
                " overflow, or a log or power of a negative number."
            )
        self[name] = values
        if is_plain and not needed:
            sized.literals[name] = plain(values)
        return values


def _check_list(key: tree.Key, listing: tree.Listing, rows: Ints) -> None:
    """Checks that a list of values has as many items and rows as the elements that it sets."""
    if len(listing.items) != len(rows):
        raise listing.span.error(
            f"{key.span} has {counted(len(rows), 'element')}, but this list has"
            f" {len(listing.items)}."
        )
    if listing.rows is not None and rows.shape[1]:
        # Rows follow the first index that varies, which is i in w[home, i, j].
        expected = next((count for axis in rows.T if (count := len(set(axis))) > 1), 1)
        if listing.rows not in (1, expected):
            raise listing.span.error(
                f"{key.span} has {counted(expected, 'row')}, but this list has {listing.rows}."
            )
