"""Assembles a .mod file: the model, its steady state, and a choice of computations."""

from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace

import numpy as np

from dsgegen.exports.mod import text
from dsgegen.exports.mod.declarations import (
    auxiliary_values,
    covariance,
    declarations,
    parameter_values,
)
from dsgegen.exports.mod.equations import ModelBlock
from dsgegen.exports.mod.legs import ScenarioPlan, solved_plan, unsolved_plan
from dsgegen.exports.mod.names import DynareNames
from dsgegen.exports.mod.tolerances import tolerance
from dsgegen.exports.mod.transitions import TransitionWriter, values_block
from dsgegen.exports.mod.trends import TrendWriter
from dsgegen.language.spec.records import Assignment, Kind
from dsgegen.language.spec.scenario_records import Scenario
from dsgegen.language.syntax.printing import number_text
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.scenarios.dating import needs_dates, with_dated_definitions
from dsgegen.scenarios.loading import LoadedScenario, load_scenario
from dsgegen.scenarios.merging import merged
from dsgegen.scenarios.revisions import earliest_revised
from dsgegen.scenarios.simulation import solve_scenario
from dsgegen.solvers.steady.problem import SteadyState
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import Error, InputError, SolveError, listing, reason_of
from dsgegen.support.process_state import solving
from dsgegen.support.troubles import Trouble
from dsgegen.support.version import __version__
from dsgegen.support.warning import warn

_FIRST_ORDER = "stoch_simul(order = 1, irf = 40, nograph);"
_NOTICEABLE = 1e-7


def _warning_comment(message: str) -> list[str]:
    """Warns the user, and returns the same warning as comment lines for the .mod file."""
    warn(message)
    return text.comment(f"WARNING: {message}")


class ModDocument:
    """The .mod file for one model. Creating it finds the steady state, or else guesses."""

    def __init__(self, model: CalibratedModel) -> None:
        self._numbered: dict[str, LoadedScenario | Error] = {}
        """The scenarios that have numbers, with any search done, or else why one is left out."""
        self._scenarios = [self._merged(model, each) for each in model.spec.scenarios.values()]
        with suppress(Error):  # each scenario that needed it will say why it is left out
            model = with_dated_definitions(model, self._scenarios)
        growth = model.compiled.growth
        self._left_out = np.flatnonzero(growth.unbalanced if growth else [])
        self._model, self._names = model, DynareNames(model.sized, self._left_out.tolist())
        self._shocks, self._covariance = covariance(model, self._names)
        self._failure: Error | None = None
        try:
            self._point = model.steady.point
        except Error as error:
            self._failure, self._point = error, _guesses(model)
        reformed = _reformed_exponents(model, self._point, self._scenarios)
        trends = TrendWriter(model.sized, self._names, self._point, reformed)
        self._block = ModelBlock(model.compiled.expanded, model.sized, self._names, trends)
        self._transitions = TransitionWriter(model, self._block, self._point)

    def _merged(self, model: CalibratedModel, scenario: Scenario) -> Scenario:
        """Returns a scenario with all that it takes from its baseline, and its numbers in place."""
        if not scenario.number_keys():
            return merged(scenario, model.sized.vocabulary)
        try:
            loaded = self._numbered[scenario.name] = _with_fixed_numbers(model, scenario.name)
        except Error as error:
            self._numbered[scenario.name] = error
            return Scenario(scenario.name, scenario.description)
        return loaded.scenario

    def text(self) -> str:
        """Returns the whole file's text. This solves each scenario, to choose its horizon in
        Dynare.
        """
        model, block = self._model, self._block
        values = parameter_values(model, self._names, self._point)
        values += (
            f"{self._names.slots[slot]} = {number_text(self._point[slot].item())};"
            for slot in block.trends.parameters
        )
        values += auxiliary_values(block, self._point)
        if block.zero:
            values.append(f"{block.zero} = 0; // shows Dynare variables that it needs to see")
        lines = text.paragraphs(
            self._heading(),
            declarations(block),
            values,
            block.lines(any(scenario.initial for scenario in self._scenarios)),
            self._covariance,
            self._steady_state(),
            self._computations(),
        )
        return "\n".join(lines) + "\n"

    def _heading(self) -> list[str]:
        """Returns the opening lines: options, the model's description and any changed names."""
        spec, used = self._model.spec, {name for name, _ in self._block.uses}
        # Dynare reads options from the first line, so the user's text must not go there.
        lines = [f"// Written by dsgegen {__version__}."]
        if self._names.series.keys() - used:
            lines[:0] = ["// --+ options: nostrict +--"]
            lines += text.comment("The option allows exogenous variables that no equation uses.")
        lines += text.comment(f"{spec.name}: {spec.description}" if spec.description else spec.name)
        if renamed := [f"{label} is {name}" for label, name in self._names.unexpected]:
            lines += text.comment(f"To suit Dynare and MATLAB, {', '.join(renamed)}.")
        if trends := self._names.trends:
            slot, name = next(iter(trends.items()))
            lines += text.comment(
                "Dynare divides the deflators out, so all values and results here are detrended."
                f" The trend {name} is 1 in period 0, and grows by {self._names.slots[slot]}. The"
                " deflators' powers hold at these parameter values: convert again to change one."
            )
        if len(self._left_out):
            lines += _warning_comment(
                f"The .mod file leaves out {self._model.names(self._left_out)}, which has no trend"
                " of its own, so that Dynare has no deflator for it. Nothing else depends on it."
            )
        return lines

    def _steady_state(self) -> list[str]:
        """Returns the `initval` block and the `steady` command."""
        model, lines = self._model, list[str]()
        if self._failure is None:
            lines += (line for note in model.steady_notes() for line in text.comment(note))
        else:
            targets = ", and no target is met" if model.spec.targets else ""
            lines += _warning_comment(
                f"dsgegen has no steady state, so the .mod file holds only guesses{targets}."
                f"\n{reason_of(self._failure)}"
            )
        series = self._names.slots[: model.layout.slots.parameters.start]
        tolf = tolerance(model, self._point, self._failure is None)
        return [*lines, *values_block("initval", series, self._point), f"steady(tolf = {tolf:g});"]

    def _computations(self) -> list[str]:
        """Returns the commands for each scenario and for `stoch_simul`, as branches of a macro
        `@#if`.

        Only one may run, because Dynare refuses a file with both a transition and a stochastic
        command.
        """
        scenarios = enumerate(self._scenarios, start=1)
        choices = [(number, each.name, self._scenario(each)) for number, each in scenarios]
        if self._shocks:
            choices.append((0, "the first-order solution", self._first_order()))
        if len(choices) < 2:
            return choices[0][2] if choices else []
        lines = text.comment("Choose what to compute, as in: dynare FILE -Dscenario=1")
        lines += (line for n, name, _ in choices for line in text.comment(f"{n}: {name}"))
        lines += ("@#ifndef scenario", "@#define scenario = 1", "@#endif")
        for position, (number, _, statements) in enumerate(choices):
            lines += ("", f"@#{'elseif' if position else 'if'} scenario == {number}", *statements)
        return [*lines, "", "@#else", '@#error "There is no scenario of that number."', "@#endif"]

    def _first_order(self) -> list[str]:
        """Returns the `stoch_simul` command, after a warning if the equations round a shock."""
        rounded = {name for uses in self._block.external.values() for name, _ in uses}
        if shocks := sorted(rounded & self._shocks):
            warning = _warning_comment(
                f"The equations round {listing(shocks)}. Dynare differentiates that numerically,"
                " so its first-order solution is wrong if the steady state lies on a step."
            )
            return [*warning, _FIRST_ORDER]
        return [_FIRST_ORDER]

    def _scenario(self, scenario: Scenario) -> list[str]:
        """Returns a scenario's comments and commands, or a warning that says why it is left out."""
        name, calendar = scenario.name, scenario.calendar
        lines = text.comment(f"{name}: {scenario.description}" if scenario.description else name)
        try:
            plan, warning = self._plan(scenario)
        except Error as error:
            lines += _warning_comment(
                f"The scenario '{name}' is left out of the .mod file.\n{reason_of(error)}"
            )
            if len(self._model.spec.scenarios) + bool(self._shocks) > 1:
                lines.append('@#error "This scenario could not be written: see the comment."')
            return lines
        notes = [f"Period 1 is {calendar.label(1)}."] if calendar.start else []
        if any(leg.now - 1 + leg.periods > plan.periods for leg in plan.legs):
            notes.append(
                f"Compare the first {plan.periods} periods. The horizon is longer, so that"
                " Dynare's fixed end does not bend them."
            )
        if any(news.impositions for news in scenario.news):
            notes.append("The shocks include those that dsgegen found to impose its paths.")
        if any(each.search for each in self._model.spec.scenarios[name].lineage()):
            notes.append("The numbers that dsgegen chose are fixed here: Dynare does not search.")
        if len(plan.legs) > 1:
            notes.append("Each surprise is a new solve, whose periods count from the surprise.")
        lines += text.comment(" ".join(notes)) + (_warning_comment(warning) if warning else [])
        return lines + self._transitions.lines(plan, calendar)

    def _plan(self, scenario: Scenario) -> tuple[ScenarioPlan, str]:
        """Returns the plan for solving a scenario in Dynare, and a warning about it or else ""."""
        model, name = self._model, scenario.name
        if isinstance(
            loaded := self._numbered.get(name) or load_scenario(model, name, None), Error
        ):
            raise loaded
        if earliest_revised(loaded.scenario) is not None:
            raise InputError("A surprise in it revises earlier periods, which Dynare cannot do.")
        is_imposed = any(news.impositions for news in scenario.news)
        if self._failure is not None:
            needs_steady = is_imposed or scenario.initial or needs_dates(model, scenario)
            if needs_steady or not np.isfinite(self._point).all():
                raise SolveError(
                    "It cannot be written without the steady state.", kind=Trouble.STEADY_STATE
                )
            return unsolved_plan(_without_steady_state(model, self._point), loaded), ""
        try:
            plan = solved_plan(model, loaded)
        except SolveError as error:
            if is_imposed:
                raise
            return unsolved_plan(model, loaded), (
                f"dsgegen does not solve the scenario '{name}'. The .mod file has it, for Dynare to"
                f" try.\n{reason_of(error)}"
            )
        gap = max(leg.gap for leg in plan.legs)
        if gap <= _NOTICEABLE:
            return plan, ""
        outcome = f"the path differs by {gap:.1g}" if np.isfinite(gap) else "dsgegen finds no path"
        return plan, (
            f"Dynare may not reproduce the scenario '{name}'. It ends a path in the final steady"
            f" state, and with that end {outcome}."
        )


def _with_fixed_numbers(model: CalibratedModel, name: str) -> LoadedScenario:
    """Loads a scenario with the numbers that it chooses, since Dynare cannot search for them."""
    loaded = load_scenario(model, name, None)
    if own := [k.name for k in loaded.scenario.number_keys() if k.name in model.spec.symbols]:
        raise InputError(
            f"It sets {listing(own)} for itself alone, and a .mod file has one initial steady"
            " state. Give that value with --set, and take it out of the scenario."
        )
    if not loaded.is_pending:
        return loaded
    found = solve_scenario(model, loaded).origin.scenario
    return replace(loaded, is_pending=False).holding(found)


def _reformed_exponents(
    model: CalibratedModel, point: Floats, scenarios: Sequence[Scenario]
) -> set[int]:
    """Returns the slots of the hidden powers, slopes and centres that some reform changes."""
    found, hidden = set[int](), range(model.parameter_slots.stop, len(point))
    for scenario in scenarios if model.growth else ():
        reform: list[Assignment] = []
        for news in (news for news in scenario.news if news.parameters):
            reform += news.parameters
            with suppress(Error):  # the scenario will say why it is left out
                initial = model.sized.views_by_name(point)
                after = model.calibration.point_after_reform(reform, point, initial)
                found.update(slot for slot in hidden if after[slot] != point[slot])
    return found


def _guesses(model: CalibratedModel) -> Floats:
    """Returns the variables' closed forms or guesses, then the baselines and the parameters.

    If a value that they need is missing, it is NaN, and so are all the variables.
    """
    with suppress(InputError), solving():
        problem = model.steady_problem
        point, size = problem.start.copy(), len(problem.guessed)
        closed = problem.closed.apply(point, np.zeros(size, dtype=bool))
        point[:size] = np.where(np.isfinite(closed), closed, point[:size])
        return point
    if model.growth:  # the deflators need the parameters' values
        return model.steady_problem.start
    point = np.full(len(model.layout.labels), np.nan)
    for symbol in model.spec.symbols.values():
        if symbol.kind in (Kind.PARAMETER, Kind.EXOGENOUS):
            with suppress(InputError):
                values = model.calibration.values_of(symbol.name)
                point[model.sized.extents[symbol.name]] = values
    return point


def _without_steady_state(model: CalibratedModel, guesses: Floats) -> CalibratedModel:
    """Returns a copy of the model whose steady state has NaN for every variable.

    A scenario that uses a steady-state value is then refused, instead of being built on a guess.
    """
    point, nothing = guesses.copy(), np.zeros(0, dtype=np.int64)
    point[: len(model.layout.variables)] = np.nan
    stand_in = copy(model)
    stand_in.steady = SteadyState(point, nothing, nothing)
    return stand_in
