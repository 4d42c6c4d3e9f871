"""A model's numbers under given overrides: parameters, guesses, bounds and closed forms."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from dsgegen.compiler.expansion.formulas import Formula, fill
from dsgegen.compiler.expansion.graph import Literal, references
from dsgegen.compiler.expansion.model import ExpandedModel
from dsgegen.compiler.expansion.sized import Constants, SizedModel
from dsgegen.language.spec.records import Assignment, Kind
from dsgegen.support.arrays import Floats, Ints, Mask
from dsgegen.support.errors import Mistakes

_DEFAULT_GUESS = 1.0
"""Not 0, at which most models cannot be evaluated."""


class Calibration:
    def __init__(self, model: ExpandedModel, sized: SizedModel) -> None:
        self.model = model
        self.sized = sized
        self.overrides = sized.sizes.overrides
        self.size = model.variable_count
        self._values = Constants(sized, self.overrides)
        self.overridden = self.slots_of(self.overrides)
        # A file may leave values for later overrides, so only a whole one is checked at once.
        if not model.lacks_values:
            self._constants  # noqa: B018

    @cached_property
    def _constants(self) -> Floats:
        return self._point(self._values)

    def values_of(self, name: str) -> Floats:
        """Of a parameter or an exogenous baseline, before any target is met."""
        return self._values[name]

    def slots_of(self, assignments: Sequence[Assignment]) -> Ints:
        slots = [
            self.sized.extents[a.key.name].start + self.sized.select(a.key)[0] for a in assignments
        ]
        return np.concatenate([np.zeros(0, dtype=np.int64), *slots])

    @cached_property
    def conditions(self) -> Ints:
        """The targets and formulas still in force: an override takes the place of its own."""
        if not len(self.model.chosen):
            return self.model.chosen
        for override in self.overrides:
            for formula in self.sized.bind(override):
                for name in sorted(formula.uses & self.model.calibrated):
                    raise formula.span.error(
                        f"An override cannot use '{name}', which a target sets."
                    )
        targets = self.model.chosen[: self.model.target_count]
        replaced = np.isin(self.model.chosen, self.overridden)
        replaced[len(targets) :] |= np.isin(self.model.chosen[len(targets) :], targets)
        return np.flatnonzero(~replaced)

    def reformed(self, reform: Sequence[Assignment], calibrated: Floats) -> Floats:
        """The point `calibrated` after a reform. What targets chose stays; formulas follow."""
        overrides, initial = (*self.overrides, *reform), self.sized.named(calibrated)
        for given in (given for given in reform if not given.key.loops):
            if any(given.key.name in each.uses for each in self.sized.bind(given, initial)):
                raise given.value.span.error(
                    f"For its value before any reform, write steady({given.key.name})."
                )
        sized = self.sized.under(overrides, initial)
        if sized is None:
            raise reform[0].key.span.error(
                "A scenario cannot change the size of a set, an index or a lag. Use --set."
            )
        held = np.full(len(calibrated), np.nan)
        kept = np.setdiff1d(self.model.chosen[: self.model.target_count], self.slots_of(reform))
        held[kept] = calibrated[kept]
        chosen = {name: held[sized.extents[name]] for name in self.model.calibrated}
        return self._point(Constants(sized, overrides, chosen, initial))

    def _point(self, constants: Constants) -> Floats:
        plain, others = self.model.plain_constants
        point, extents, mistakes = plain.copy(), self.sized.extents, Mistakes()
        for name in sorted(others | constants.changed, key=lambda name: extents[name].start):
            with mistakes.gathered():
                point[extents[name]] = constants[name]
        mistakes.raise_any()
        return point

    def attribute(self, name: str, default: float, point: Floats | None = None) -> Floats:
        """A point's worth of `min`, `max`, `std` or `variance`."""
        result = np.full(len(self._constants), default)
        values = self.sized.named(self._constants if point is None else point)
        for formula in self.model.attributes[name]:
            found = formula.evaluate(values)
            if np.isnan(found).any() or (name in ("std", "variance") and not (found >= 0).all()):
                raise formula.span.error(f"This {name} comes out as {found.min():g}.")
            result[self.sized.extents[formula.name].start + formula.positions] = found
        return result

    def guess(self) -> tuple[Floats, Mask]:
        """The point from which the search starts, and which variables the user guessed."""
        point = self._constants.copy()
        values = self.sized.named(point)
        for formula in self.model.guess:
            if isinstance(formula.node, Literal) and math.isfinite(formula.node.value):
                values[formula.name][formula.positions] = formula.node.value
                continue
            self._assign(formula, values)
            if not np.isfinite(values[formula.name][formula.positions]).all():
                self._require_earlier(formula, values, "guess")
                raise formula.span.error(f"The guess for {formula.name} is not a finite number.")
        guessed = ~np.isnan(point[: self.size])
        point[: self.size][~guessed] = _DEFAULT_GUESS
        return point, guessed

    def _require_earlier(self, formula: Formula, values: Mapping[str, Floats], what: str) -> None:
        for used in references(formula.node):
            name = used.symbol.name
            is_fresh = name != formula.name and used.symbol.kind is not Kind.PARAMETER
            if is_fresh and np.isnan(values[name][used.positions]).any():
                raise used.span.error(f"'{name}' has no {what} yet. Entries are read in order.")

    def _assign(self, formula: Formula, values: Mapping[str, Floats]) -> None:
        if formula.name not in formula.uses:
            values[formula.name][formula.positions] = formula.evaluate(values)
            return
        labels = (
            self.model.temporaries.get(formula.name) or self.sized.elements(formula.name).labels
        )
        fill([formula], values, np.ones(len(labels), dtype=bool), labels)

    def closed_form_reach(self) -> tuple[Mask, Mask]:
        """The variables that have a closed form, and those whose form needs nothing unknown."""
        if (key := self.conditions.tobytes()) not in self.model.reaches:
            self.model.reaches[key] = self._reach()
        given, explicit = self.model.reaches[key]
        return given.copy(), explicit.copy()

    def _reach(self) -> tuple[Mask, Mask]:
        given = np.zeros(len(self._constants), dtype=bool)
        unknown = np.arange(len(given)) < self.size
        unknown[self.model.chosen[self.conditions]] = True
        forms = self.model.closed_forms
        names = {name for formula in forms for name in (formula.name, *formula.uses)}
        marks = {
            name: unknown[self.sized.extents[name]] for name in names & self.sized.extents.keys()
        }
        marks |= {
            name: np.ones(len(labels), bool) for name, labels in self.model.temporaries.items()
        }
        unset = {name: marks[name].copy() for name in self.model.temporaries}
        for formula in forms:
            if formula.name in unset:
                unset[formula.name][formula.positions] = False
            else:
                given[self.sized.extents[formula.name].start + formula.positions] = True
            for used in references(formula.node) if formula.uses & unset.keys() else ():
                if used.symbol.name in unset and unset[used.symbol.name][used.positions].any():
                    raise used.span.error(
                        f"'{used.span}' has no value yet. Entries are read in order."
                    )
            own = marks[formula.name]
            own[formula.positions] = False
            while not np.array_equal(touched := formula.touches(marks), own[formula.positions]):
                own[formula.positions] = touched
                if formula.name not in formula.uses:
                    break
        unknown[self.model.chosen[self.conditions]] = True
        return given[: self.size], (given & ~unknown)[: self.size]

    def closed_forms(self, point: Floats, frozen: Mask) -> Floats:
        """The closed forms in order. Later ones see a `frozen` variable at its value in `point`."""
        working, results = point.copy(), point[: self.size].copy()
        values = self.sized.named(working)
        values |= {
            name: np.full(len(labels), np.nan) for name, labels in self.model.temporaries.items()
        }
        for formula in self.model.closed_forms:
            self._assign(formula, values)
            if formula.name not in self.model.temporaries:
                slots = self.sized.extents[formula.name].start + formula.positions
                results[slots] = working[slots]
                working[slots] = np.where(frozen[slots], point[slots], working[slots])
        return results
