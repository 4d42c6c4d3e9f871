"""One model at one set of parameter values: turns it into the solvers' terms."""

import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from dsgegen.compiler.expansion.calibration import Calibration
from dsgegen.language.spec.checks import unused_temporaries
from dsgegen.language.spec.records import Assignment, Kind
from dsgegen.pipeline.parsed import ModFileCache, ParsedModel
from dsgegen.runtime.system import TOLERANCE
from dsgegen.runtime.units import Units
from dsgegen.runtime.workspace import PointWorkspace
from dsgegen.solvers.steady.diagnosis import on_growth
from dsgegen.solvers.steady.problem import ClosedForms, SteadyProblem, SteadyState
from dsgegen.solvers.steady.solver import SteadyResult, initial_steady_state
from dsgegen.solvers.steady.starts import inside
from dsgegen.solvers.steady.trends import Trend
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import Error, InputError, ModelWarning, SolveError, listing, suggestion
from dsgegen.support.process_state import solving

# Decorators and cached properties put the standard library's frames among ours.
_NOT_THE_USERS = ("dsgegen", "contextlib", "functools")


def warn(message: str) -> None:
    """Warns at the user's own line, and each time: the same words may concern another run."""
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_USERS:
        frame = frame.f_back
    warnings.warn_explicit(message, ModelWarning, frame.f_code.co_filename, frame.f_lineno)


class CalibratedModel:
    def __init__(self, parsed: ParsedModel, overrides: Sequence[Assignment]) -> None:
        self.parsed = parsed = parsed.variant(None, overrides)
        overrides = [given for given in overrides if given.key.name in parsed.spec.symbols]
        self._variants: dict[ParsedModel, CalibratedModel] = {parsed: self}
        self.compiled, self.sized = parsed.compiled(overrides)
        self.spec = self.sized.spec
        self.layout = self.compiled.layout
        self.calibration = Calibration(self.compiled.expanded, self.sized)

    def at(self, kind: str) -> "CalibratedModel":
        """As it stands for one kind of computation, which matters only in a .mod file."""
        parsed = self.parsed.variant(kind, self.calibration.overrides)
        if parsed not in self._variants:
            self._variants[parsed] = CalibratedModel(parsed, self.calibration.overrides)
        return self._variants[parsed]

    def resting_at(self, point: Floats) -> "CalibratedModel":
        """With `point` in the place of a steady state, of which there need then be none."""
        other, none = copy(self), np.zeros(0, dtype=np.int64)
        other.steady = SteadyState(point, none, none)
        return other

    def warn_of_idle_closed_forms(self) -> None:
        if self.compiled.expanded.temporaries:
            variables = [symbol.name for symbol in self.spec.of_kind(Kind.VARIABLE)]
            for symbol in unused_temporaries(self.spec):
                hint = suggestion(symbol.name, variables)
                warn(
                    symbol.span.locate(
                        f"'{symbol.name}' is no variable, and nothing uses it.{hint}"
                    )
                )

    def warn_of_blank_parameters(self, needing: str) -> None:
        """For work that needs no values, where a misspelt name would otherwise pass unseen."""
        given = {override.key.name for override in self.calibration.overrides}
        spec = self.parsed.spec
        lacking = (each.name for each in spec.of_kind(Kind.PARAMETER) if each.lacks_value)
        if blank := [name for name in lacking if name not in given]:
            warn(
                f"These parameters have no value, and {needing} needs one for each:"
                f" {listing(blank, 30)}.{spec.hint_for_blank(blank[0])}"
            )

    def warn_of_dropped_targets(self, overrides: Sequence[Assignment]) -> None:
        targets = self.layout.chosen[: self.compiled.expanded.target_count]
        if (
            len(targets)
            and (fixed := np.intersect1d(targets, self.calibration.slots_of(overrides))).size
        ):
            warn(
                f"A {self.spec.wording.target} would choose {self.names(fixed)}. "
                f"The value given holds, and the {self.spec.wording.target} does not."
            )

    def names(self, slots: Ints) -> str:
        return listing([self.layout.labels[slot] for slot in slots])

    @cached_property
    def problem(self) -> SteadyProblem:
        calibration = self.calibration
        start, guessed = calibration.guess()
        lower, upper = calibration.attribute("min", -np.inf), calibration.attribute("max", np.inf)
        if (empty := np.flatnonzero(lower >= upper)).size:
            raise InputError(f"The min of {self.names(empty)} is not below its max.")
        outside = np.flatnonzero((start < lower) | (start > upper))
        if (strayed := outside[guessed[outside]]).size:
            warn(f"The guess for {self.names(strayed)} is out of bounds, and was moved inside.")
        movable = np.union1d(strayed, np.flatnonzero(~guessed))
        start[movable] = inside(start, lower, upper)[movable]
        closed = ClosedForms(*calibration.closed_form_reach(), calibration.closed_forms)
        signs, size = self.compiled.signs, len(self.layout.variables)
        is_implied = (signs.positive & (start[:size] >= 0)) | (
            signs.nonzero & guessed & (start[:size] > 0)
        )
        positive = is_implied & (upper[:size] > 0) & ~(np.isfinite(lower) & (lower < 0))[:size]
        known = start, guessed, closed, lower, upper, calibration.conditions, positive
        return SteadyProblem(*known, self.spec.wording, self.spec.accepted_residual)

    @cached_property
    def steady(self) -> SteadyState:
        found, growing = self._found
        doubts = [on_growth(self.layout, growing)] if growing else []
        return self._with_doubts(found, doubts)

    def with_trends(self, trends: Sequence[Trend]) -> SteadyResult:
        """The steady state of all but these, which stay at their levels."""
        return self._searched(trends) if trends else self._found

    def starting_at(self, state: SteadyState, doubts: list[str]) -> "CalibratedModel":
        other = copy(self)
        other.steady = self._with_doubts(state, doubts)
        return other

    def _with_doubts(self, found: SteadyState, doubts: list[str]) -> SteadyState:
        for slot in (*found.unit_roots, *found.tied) if self.spec.unknown_levels else ():
            if message := self.spec.unknown_levels.get(self.layout.labels[slot]):
                raise InputError(message)
        if len(wrong := self._wrongly_negative(found)):
            doubts.append(
                f"The steady state is negative in {self.names(wrong)}, which the equations raise to"
                " a power or divide by, and no positive one was found. If that is meant, give a"
                f" negative starting value {self.spec.wording.guesses}."
            )
        found = replace(found, doubts=(*found.doubts, *doubts))
        for message in found.doubts:
            warn(message)
        return found

    @cached_property
    def _found(self) -> SteadyResult:
        relatives = None if self.calibration.overrides else self.parsed.relatives
        return self._recalled(relatives) if relatives else self._searched()

    def _searched(self, left_out: Sequence[Trend] = ()) -> SteadyResult:
        system, problem = self.compiled.system, self.problem
        with solving():
            found = initial_steady_state(system, problem, self._default_steady_state, left_out)
            if len(self._wrongly_negative(found[0])):
                return self._with_right_signs(left_out) or found
        return found

    def _recalled(self, relatives: ModFileCache) -> SteadyResult:
        """The commands of a .mod file ask for the same steady state again and again."""
        compiled, start, guessed = self.compiled, self.problem.start, self.problem.guessed
        known = start[compiled.steady_inputs], guessed, np.array(self.spec.accepted_residual)
        inputs = b"".join(each.tobytes() for each in known)
        if (key := (compiled.relative or compiled, inputs)) not in relatives.steady_states:
            try:
                relatives.steady_states[key] = self._searched()
            except SolveError as error:  # a search that fails takes longest
                relatives.steady_states[key] = str(error)
        if isinstance(kept := relatives.steady_states[key], str):
            raise SolveError(kept)
        point = np.concatenate((kept[0].point[: len(guessed)], start[len(guessed) :]))
        return replace(kept[0], point=point), kept[1]

    def _taken_as_positive(self) -> Ints:
        problem = self.problem
        is_free = ~np.isfinite(problem.lower[: len(problem.positive)]) & ~problem.closed.given
        return np.flatnonzero(problem.positive & is_free)

    def _wrongly_negative(self, state: SteadyState) -> Ints:
        point, positive = state.point, self._taken_as_positive()
        if not len(negative := positive[point[positive] < 0]):
            return negative
        return negative[point[negative] < -TOLERANCE * self.natural_units(point)[negative]]

    def natural_units(self, point: Floats) -> Floats:
        with solving():
            return Units(PointWorkspace(self.compiled.system), point).natural

    def _with_right_signs(self, left_out: Sequence[Trend]) -> SteadyResult | None:
        lower = self.problem.lower.copy()
        lower[self._taken_as_positive()] = 0.0
        with suppress(SolveError):
            problem = replace(self.problem, lower=lower)
            return initial_steady_state(self.compiled.system, problem, left_out=left_out)
        return None

    @property
    def calibrated_point(self) -> Floats:
        """A point with the parameters' true values, which only targets make it costly to know."""
        return self.steady.point if len(self.layout.chosen) else self.problem.start

    def _default_steady_state(self) -> Floats | None:
        """The file's guesses suit the file's values, from which overridden ones may be reached."""
        sizes = self.compiled.expanded.sized.sizes
        overrides = [given for given in self.calibration.overrides if given.key.name in sizes]
        if len(overrides) == len(self.calibration.overrides):
            return None
        try:
            default = CalibratedModel(self.parsed, overrides)
            return default._found[0].point if default.compiled is self.compiled else None
        except Error:
            return None

    def steady_slots(self) -> Ints:
        """What a steady state reports: the variables, and then the calibrated parameters."""
        size, active = len(self.layout.variables), self.calibration.conditions
        chosen = self.layout.chosen[active[active < self.compiled.expanded.target_count]]
        return np.concatenate((np.arange(size), np.sort(chosen[chosen >= size])))

    def steady_notes(self) -> list[str]:
        chosen = set(self.layout.chosen.tolist())
        notes = []
        for slots, kind in (
            (self.steady.unit_roots, "a unit root"),
            (
                self.steady.tied,
                "tied to its own steady()" + " or initial()" * self.sized.uses_initial,
            ),
        ):
            labels, point = self.layout.labels, self.steady.point
            if kept := listing([f"{labels[s]} = {point[s]:.6g}" for s in slots if s not in chosen]):
                notes.append(
                    f"The equations leave these levels open (each {kind}), so the initial steady"
                    f" state keeps their closed form or guess: {kept}."
                )
        return notes
