"""A compiled model with values for its parameters, and its initial steady state."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dsgegen.compiler.expansion.calibration import Calibration
from dsgegen.compiler.expansion.lookup import age_warnings, table_notes
from dsgegen.language.spec.records import Assignment
from dsgegen.language.spec.tables import TableValues, files_of, tables_of
from dsgegen.language.syntax import algebra, tree
from dsgegen.pipeline.parsed import ParsedModel
from dsgegen.pipeline.steady_state import (
    find_steady_state,
    natural_units,
    second_state_warnings,
    steady_problem,
    wrongly_negative,
)
from dsgegen.solvers.steady.diagnosis import growth_message
from dsgegen.solvers.steady.problem import SteadyProblem, SteadyState
from dsgegen.solvers.steady.solver import SteadyResult
from dsgegen.solvers.steady.sums import require_finite_sums
from dsgegen.solvers.steady.trends import Trend, rests_at_nothing
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import Error, InputError, SolveError, listing
from dsgegen.support.hidden import is_hidden
from dsgegen.support.process_state import solving
from dsgegen.support.troubles import Trouble
from dsgegen.support.warning import warn

if TYPE_CHECKING:
    from dsgegen.compiler.trends.calibration import GrowthCalibration

_MOST_ROUNDS = 100


class CalibratedModel:
    """A model at one set of parameter values: the file's own, with `overrides` applied.

    Every computation takes one of these. The public `Model` is a thin wrapper round it.
    """

    def __init__(self, parsed: ParsedModel, overrides: Sequence[Assignment]) -> None:
        self.parsed = parsed = parsed.variant(None, overrides)
        overrides = [given for given in overrides if given.key.name in parsed.spec.symbols]
        self._variants: dict[ParsedModel, CalibratedModel] = {parsed: self}
        self.compiled, self.sized = parsed.compiled(overrides)
        self.spec = self.sized.spec
        """The model with its agents replaced by equations. `parsed.spec` is as it was written."""
        self.layout = self.compiled.layout
        self.growth: GrowthCalibration | None = None
        """The same as `calibration` if the model has trends, and otherwise None."""
        if self.compiled.growth is not None:
            from dsgegen.compiler.trends import calibration

            self.growth = calibration.GrowthCalibration(self.compiled.growth, self.sized)
        self.calibration = self.growth or Calibration(self.compiled.expanded, self.sized)

    def for_computation(self, kind: str) -> "CalibratedModel":
        """Returns the model for one kind of computation, which differs only in a .mod file."""
        parsed = self.parsed.variant(kind, self.calibration.overrides)
        if parsed not in self._variants:
            self._variants[parsed] = CalibratedModel(parsed, self.calibration.overrides)
        return self._variants[parsed]

    def enlarged(self, parsed: ParsedModel, values: Mapping[str, Floats]) -> "CalibratedModel":
        """Returns a larger model with the same overrides, and with `values` for further names."""
        given = []
        for name, numbers in values.items():
            span = parsed.spec.symbols[name].span
            listed = tree.Listing(tuple(map(algebra.number, numbers.tolist())), span)
            given.append(Assignment(tree.Key(name, (), span), listed))
        return CalibratedModel(parsed, (*self.calibration.overrides, *given))

    def names(self, slots: Ints) -> str:
        """Lists the names of some slots, for a message."""
        return listing([self.layout.labels[slot] for slot in slots])

    def stems(self, slots: Ints) -> str:
        """Lists the names of some slots without their indices, each once, for a message."""
        return listing(list(dict.fromkeys(self.layout.labels[s].partition("[")[0] for s in slots)))

    @cached_property
    def steady_problem(self) -> SteadyProblem:
        """The input of the steady-state solver. Its `start` holds the guesses and parameters."""
        return steady_problem(self.spec, self.compiled, self.calibration)

    @property
    def start(self) -> Floats:
        """A point with the guesses, and with the constants before any target is met."""
        return self.steady_problem.start

    @cached_property
    def steady(self) -> SteadyState:
        """The initial steady state, which is solved for on first use."""
        found, growing = self._steady_result
        if not growing:
            return self._checked(found, [])
        advice = self.growth_advice([slot for trend in growing for slot in trend.variables])
        return self._checked(found, [growth_message(self.layout, growing) + advice])

    def growth_advice(self, growing: Sequence[int]) -> str:
        """Returns the lines to add under `trends` for the variables in `growing`, for a message."""
        from dsgegen.pipeline.growth_advice import growth_advice

        return growth_advice(self, growing)

    @property
    def calibrated_point(self) -> Floats:
        """A point that holds the parameters' final values. Targets and grids need a solve."""
        is_solved = len(self.layout.chosen) or self.layout.households
        return self.steady.point if is_solved else self.steady_problem.start

    @property
    def parameter_slots(self) -> range:
        """The slots of the user's parameters, which come before the hidden ones."""
        slots = self.layout.slots.parameters
        has_hidden = self.growth or self.layout.households
        hidden = sum(map(is_hidden, self.layout.parameters)) if has_hidden else 0
        return range(slots.start, slots.stop - hidden)

    def steady_state_without(self, trends: Sequence[Trend]) -> SteadyResult:
        """Solves for the steady state with the variables of `trends` held at their given levels."""
        return self._search(trends) if trends else self._steady_result

    def starting_at(self, state: SteadyState, warnings: list[str]) -> "CalibratedModel":
        """Returns a copy whose initial steady state is `state`, after checking it as usual."""
        other = copy(self)
        other.steady = self._checked(state, warnings)
        return other

    def with_higher_tops(self, tops: Mapping[str, float]) -> "CalibratedModel":
        """Returns a copy whose steady state is on grids with these tops, given by their labels."""
        other, start = copy(self), self.steady_problem.start.copy()
        start[self.compiled.default_tops] = self.steady.point[self.compiled.default_tops]
        start[[self.layout.labels.index(label) for label in tops]] = [*tops.values()]
        other.steady_problem = replace(self.steady_problem, start=start, keeps_tops=True)
        other._steady_result = other._search()
        other.steady = other._steady_result[0]
        return other

    def resting_at(self, point: Floats) -> "CalibratedModel":
        """Returns a copy that takes `point` as its steady state, without solving or checking."""
        other, none = copy(self), np.zeros(0, dtype=np.int64)
        other.steady = SteadyState(point, none, none)
        return other

    def natural_units(self, point: Floats) -> Floats:
        """Returns the typical size of each series near `point`, as the equations imply it."""
        return natural_units(self.compiled.system, point)

    def steady_slots(self) -> Ints:
        """Returns the slots that a steady state reports: variables, then calibrated parameters."""
        size, active = len(self.layout.variables), self.calibration.conditions
        chosen = self.layout.chosen[active[active < self.compiled.expanded.target_count]]
        return np.concatenate((np.arange(size), np.sort(chosen[chosen >= size])))

    @cached_property
    def tables(self) -> list[Assignment]:
        """The model's values, and the overrides, that come from tables."""
        return tables_of(self.parsed.spec, self.calibration.overrides)

    @property
    def files(self) -> tuple[Path, ...]:
        """The files of the model's and its scenarios' tables, which no result may overwrite."""
        return files_of(self.parsed.spec, self.calibration.overrides)

    def steady_notes(self) -> list[str]:
        """Returns notes on how tables were read, and on levels which the equations leave open."""
        chosen, labels, state = set(self.layout.chosen.tolist()), self.layout.labels, self.steady
        tied = "tied to its own steady()" + " or initial()" * self.sized.uses_initial
        notes = [
            note
            for table, elements in self._tables_in_use()
            for note in table_notes(table, elements, self.sized.vocabulary.labels)
        ]
        for slots, kind in ((state.unit_roots, "a unit root"), (state.tied, tied)):
            if levels := [f"{labels[s]} = {state.point[s]:.6g}" for s in slots if s not in chosen]:
                notes.append(
                    f"The equations leave these levels open (each {kind}), so the initial steady"
                    f" state keeps their closed form or guess: {listing(levels)}."
                )
        if state.grids:
            from dsgegen.runtime.household_protocols import accuracy_note

            note = accuracy_note("In the initial steady state", state.grids)
            notes.append(f"{note} {state.grid_error}".rstrip())
        return notes

    @cached_property
    def _steady_result(self) -> SteadyResult:
        if self.calibration.overrides:
            return self._search()
        return self.parsed.cached_steady_state(self.compiled, self.steady_problem, self._search)

    def _search(self, left_out: Sequence[Trend] = ()) -> SteadyResult:
        system, problem = self.compiled.system, self.steady_problem
        found = find_steady_state(system, problem, self._default_point, left_out)
        if self.growth is None or not len(problem.conditions):
            return found
        # A target may set a parameter, such as a capital share, on which the trends' powers depend.
        for _ in range(_MOST_ROUNDS):
            start = self.growth.with_exponents(found[0].point)
            if np.allclose(start, found[0].point, rtol=1e-12, atol=1e-12):
                return found
            again = replace(problem, start=start, guessed=np.ones_like(problem.guessed))
            found = find_steady_state(system, again, lambda: None, left_out)
        raise SolveError(
            "No steady state was found: the targets keep changing the variables' trends, and the"
            " trends the targets. Set the parameters that the trends depend on by hand.",
            kind=Trouble.TARGET,
        )

    def _default_point(self) -> Floats | None:
        """Returns the steady state at the file's own values, for which its guesses were made."""
        sizes = self.compiled.expanded.sized.sizes
        overrides = [given for given in self.calibration.overrides if given.key.name in sizes]
        if len(overrides) == len(self.calibration.overrides):
            return None
        try:
            default = CalibratedModel(self.parsed, overrides)
            return default._steady_result[0].point if default.compiled is self.compiled else None
        except Error:
            return None

    def _tables_in_use(self) -> list[tuple[TableValues, Ints]]:
        """Returns each table that no override replaces, with the indices of its elements."""
        overrides = self.calibration.overrides
        replaced = {each.key.name for each in overrides if not each.key.loops}
        return [
            (each.value, self.sized.select(each.key)[1].rows)
            for each in self.tables
            if isinstance(each.value, TableValues) and each.key.name in self.sized.extents
            if each.key.name not in replaced or any(each is other for other in overrides)
        ]

    def _checked(self, state: SteadyState, warnings: list[str]) -> SteadyState:
        """Refuses open levels that the file does not give, and issues the state's warnings."""
        for slot in (*state.unit_roots, *state.tied) if self.spec.unknown_levels else ():
            if message := self.spec.unknown_levels.get(self.layout.labels[slot]):
                raise InputError(message)
        with solving():
            require_finite_sums(self.compiled.system, self.steady_problem, state.point)
            is_nothing = not warnings and rests_at_nothing(self.compiled.system, state.point)
        if is_nothing:
            from dsgegen.pipeline.endogenous_growth import endogenous_growth_advice

            if advice := endogenous_growth_advice(self):
                warnings.append(f"The only steady state is 0, and results stay there.{advice}")
        if len(wrong := wrongly_negative(self.compiled.system, self.steady_problem, state)):
            warnings.append(
                f"The steady state is negative in {self.names(wrong)}, which the equations raise to"
                " a power or divide by, and no positive one was found. If that is meant, give a"
                f" negative starting value {self.spec.wording.guesses}."
            )
        doubts = [doubt for each in self._tables_in_use() for doubt in age_warnings(*each)]
        doubts += second_state_warnings(self.compiled.system, self.steady_problem, state)
        warnings += [doubt for doubt in doubts if doubt not in state.warnings]
        state = replace(state, warnings=(*state.warnings, *warnings))
        for message in state.warnings:
            warn(message)
        return state
