"""A model's numbers under given overrides: parameters, guesses, bounds and closed forms."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from dsgegen.compiler.expansion.formulas import Formula, evaluate_formulas
from dsgegen.compiler.expansion.graph import Literal, Reference, evaluate, references
from dsgegen.compiler.expansion.model import ExpandedModel
from dsgegen.compiler.expansion.sized import Constants, SizedModel
from dsgegen.language.spec.records import Assignment, Kind
from dsgegen.support.arrays import Floats, Ints, Mask, filled, plain
from dsgegen.support.errors import ErrorCollector
from dsgegen.support.hidden import is_hidden

_DEFAULT_GUESS = 1.0
"""The guess for a variable that the user gave none for. Most models are undefined at 0."""


class Calibration:
    """Evaluates an expanded model's parameters, guesses, bounds and closed forms.

    The overrides in force are those of `sized`. Targets are left to the steady-state solver.
    """

    def __init__(self, expanded: ExpandedModel, sized: SizedModel) -> None:
        self.expanded = expanded
        self.sized = sized
        self.overrides = sized.sizes.overrides
        self.size = expanded.variable_count
        """The number of variables, which take the first slots of a point."""
        self._values = Constants(sized, self.overrides)
        self.overridden = self.slots_of(self.overrides)
        """The slots that the overrides assign to."""
        # A file may leave values for later overrides, so only a complete one is checked here.
        if not expanded.lacks_values:
            self._constants  # noqa: B018
        if expanded.households:
            from dsgegen.compiler.expansion.risk_checks import check_risks

            check_risks(expanded, sized.views_by_name(plain(self._constants)))

    @cached_property
    def _constants(self) -> Floats:
        """A point that holds the parameters and exogenous baselines, with NaN for the variables."""
        return self._build_point(self._values)

    def values_of(self, name: str) -> Floats:
        """Returns the values of a parameter or an exogenous baseline, before any target is met."""
        return self._values[name]

    def slots_of(self, assignments: Sequence[Assignment]) -> Ints:
        """Returns the slots of all the elements that `assignments` assign to."""
        slots = [
            self.sized.extents[a.key.name].start + self.sized.select(a.key)[0] for a in assignments
        ]
        return np.concatenate([np.zeros(0, dtype=np.int64), *slots])

    @cached_property
    def conditions(self) -> Ints:
        """The indices of the calibration conditions that are in force.

        Overriding a value drops the target or formula that would determine it. A target likewise
        drops the formula of its own parameter.
        """
        if not len(self.expanded.chosen):
            return self.expanded.chosen
        for override in self.overrides:
            for formula in self.sized.bind(override):
                for name in sorted(formula.uses & self.expanded.calibrated):
                    raise formula.span.error(
                        f"An override cannot use '{name}', which a target sets."
                    )
        targets = self.expanded.chosen[: self.expanded.target_count]
        replaced = np.isin(self.expanded.chosen, self.overridden)
        replaced[len(targets) :] |= np.isin(self.expanded.chosen[len(targets) :], targets)
        return np.flatnonzero(~replaced)

    def point_after_reform(
        self,
        reform: Sequence[Assignment],
        calibrated: Floats,
        initial: Mapping[str, Floats] | None = None,
    ) -> Floats:
        """Returns a point with the parameters and exogenous baselines that hold after a reform.

        `calibrated` is the initial steady state. Values that targets chose keep their levels from
        there unless the reform sets them, and formulas are evaluated again. Variables are NaN.
        The reform's own formulas read that state from `initial`, if it is given.
        """
        overrides = (*self.overrides, *reform)
        initial = self.sized.views_by_name(calibrated) if initial is None else initial
        for given in (given for given in reform if not given.key.loops):
            if any(given.key.name in each.uses for each in self.sized.bind(given, initial)):
                raise given.value.span.error(
                    f"For its value before any reform, write steady({given.key.name})."
                )
        sized = self.sized.with_overrides(overrides, initial)
        if sized is None:
            raise reform[0].key.span.error(
                "A scenario cannot change the size of a set, an index or a lag. Use --set."
            )
        held = filled(len(calibrated), np.nan, calibrated)
        kept = np.setdiff1d(
            self.expanded.chosen[: self.expanded.target_count], self.slots_of(reform)
        )
        held[kept] = calibrated[kept]
        chosen = {name: held[sized.extents[name]] for name in self.expanded.calibrated}
        point = self._build_point(Constants(sized, overrides, chosen, initial))
        if self.expanded.households and reform:
            from dsgegen.compiler.expansion.risk_checks import check_reformed_risks

            check_reformed_risks(self.expanded, plain(point), reform[-1].key.span)
        return point

    def _build_point(self, constants: Constants) -> Floats:
        """Gathers `constants` into a point whose variables are NaN."""
        literals, others = self.expanded.plain_constants
        point = filled(len(literals), literals, self.sized.like)
        extents, mistakes = self.sized.extents, ErrorCollector()
        for name in sorted(others | constants.changed, key=lambda name: extents[name].start):
            with mistakes.gathered():
                point[extents[name]] = constants[name]
        mistakes.raise_any()
        return point

    def attribute(self, name: str, default: float, point: Floats | None = None) -> Floats:
        """Evaluates the attribute `min`, `max`, `std` or `variance` for every slot of a point.

        Slots without the attribute get `default`. Formulas read their parameters from `point`, or
        from the baseline if `point` is None.
        """
        result = filled(len(self._constants), default, self.sized.like)
        values = self.sized.views_by_name(self._constants if point is None else point)
        for formula in self.expanded.attributes[name]:
            found = formula.evaluate(values)
            if np.isnan(found).any() or (name in ("std", "variance") and not (found >= 0).all()):
                raise formula.span.error(f"This {name} comes out as {found.min():g}.")
            result[self.sized.extents[formula.name].start + formula.positions] = found
        return result

    def guess(self) -> tuple[Floats, Mask]:
        """Returns the starting point of the search, and a mask of user-guessed variables."""
        point = self._constants.copy()
        values = self.sized.views_by_name(point)
        for formula in self.expanded.guess:
            if isinstance(formula.node, Literal) and math.isfinite(formula.node.value):
                values[formula.name][formula.positions] = formula.node.value
                continue
            self._assign(formula, values)
            if not np.isfinite(values[formula.name][formula.positions]).all():
                self._require_earlier(formula, values, "guess")
                raise formula.span.error(f"The guess for {formula.name} is not a finite number.")
        guessed = ~np.isnan(point[: self.size])
        point[: self.size][~guessed] = _DEFAULT_GUESS
        # A probability that households read must start as one, and not at the default.
        for each in self.expanded.equations if self.expanded.households else ():
            own = each.left
            if isinstance(own, Reference) and each.name == own.symbol.name and is_hidden(each.name):
                found = evaluate(each.right, len(each.labels), values)
                values[each.name][own.positions] = np.where(
                    np.isfinite(found), found, _DEFAULT_GUESS
                )
        return point, guessed

    def _require_earlier(self, formula: Formula, values: Mapping[str, Floats], what: str) -> None:
        """Raises an error if `formula` uses a series that no earlier entry has given a value."""
        for used in references(formula.node):
            name = used.symbol.name
            is_fresh = name != formula.name and used.symbol.kind is not Kind.PARAMETER
            if is_fresh and np.isnan(values[name][used.positions]).any():
                raise used.span.error(f"'{name}' has no {what} yet. Entries are read in order.")

    def _assign(self, formula: Formula, values: Mapping[str, Floats]) -> None:
        """Evaluates `formula` into `values`, element by element if it refers to its own name."""
        if formula.name not in formula.uses:
            values[formula.name][formula.positions] = formula.evaluate(values)
            return
        labels = (
            self.expanded.temporaries.get(formula.name) or self.sized.elements(formula.name).labels
        )
        evaluate_formulas([formula], values, np.ones(len(labels), dtype=bool), labels)

    def closed_form_masks(self) -> tuple[Mask, Mask]:
        """Returns two masks over the variables: which have a closed form, and which an exact one.

        A closed form is exact if it depends on nothing that has still to be solved for.
        """
        if (key := self.conditions.tobytes()) not in self.expanded.closed_form_cache:
            self.expanded.closed_form_cache[key] = self._find_closed_form_masks()
        given, explicit = self.expanded.closed_form_cache[key]
        return given.copy(), explicit.copy()

    def _find_closed_form_masks(self) -> tuple[Mask, Mask]:
        given = np.zeros(len(self._constants), dtype=bool)
        unknown = np.arange(len(given)) < self.size
        unknown[self.expanded.chosen[self.conditions]] = True
        forms = self.expanded.closed_forms
        names = {name for formula in forms for name in (formula.name, *formula.uses)}
        marks = {
            name: unknown[self.sized.extents[name]] for name in names & self.sized.extents.keys()
        }
        marks |= {
            name: np.ones(len(labels), bool) for name, labels in self.expanded.temporaries.items()
        }
        unset = {name: marks[name].copy() for name in self.expanded.temporaries}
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
            while not np.array_equal(touched := formula.uses_marked(marks), own[formula.positions]):
                own[formula.positions] = touched
                if formula.name not in formula.uses:
                    break
        unknown[self.expanded.chosen[self.conditions]] = True
        return given[: self.size], (given & ~unknown)[: self.size]

    def closed_forms(self, point: Floats, frozen: Mask) -> Floats:
        """Evaluates the closed forms in order at `point`, and returns the variables' values.

        Later formulas read a `frozen` variable from `point`, though the result holds the value of
        that variable's own formula.
        """
        working, results = point.copy(), point[: self.size].copy()
        values = self.sized.views_by_name(working)
        values |= {
            name: filled(len(labels), np.nan, point)
            for name, labels in self.expanded.temporaries.items()
        }
        for formula in self.expanded.closed_forms:
            self._assign(formula, values)
            if formula.name not in self.expanded.temporaries:
                slots = self.sized.extents[formula.name].start + formula.positions
                results[slots] = working[slots]
                working[slots] = np.where(frozen[slots], point[slots], working[slots])
        return results
