"""Executes Dynare statements. A computation is not run here, but recorded with its inputs."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from dsgegen.formats.mod import blocks, keywords, settings, simulation_setup
from dsgegen.formats.mod.declarations import split_assignment
from dsgegen.formats.mod.left_variables import leave_status, leave_variables
from dsgegen.formats.mod.linearity import first_nonlinear
from dsgegen.formats.mod.matlab.datatypes import CellArray, DeclaredName
from dsgegen.formats.mod.matlab.values import MaybeValue, Unsupported, Value, known
from dsgegen.formats.mod.options import EXPECTATION_ERRORS, FIELDS_OF
from dsgegen.formats.mod.path_matrices import with_edits
from dsgegen.formats.mod.specs import values_equal
from dsgegen.formats.mod.state import Computation, Point, SimulationSetup, Snapshot
from dsgegen.formats.mod.statements import Command
from dsgegen.formats.mod.workspace import SERIES, Workspace
from dsgegen.language.spec.records import Kind
from dsgegen.language.syntax.source import Span, Text, read_source

_SOLVERS = ("simul", "perfect_foresight_solver", f"{EXPECTATION_ERRORS}_solver", "extended_path")
SETUPS = ("simul", "perfect_foresight_setup", f"{EXPECTATION_ERRORS}_setup", "extended_path")
"""The commands that fix a transition's horizon, start, end and shocks."""
_KIND_OF_COMMAND = {"steady": "steady", "resid": "resid", "check": "check", "stoch_simul": "solve"}
COMPUTING = (
    frozenset((*_SOLVERS, *_KIND_OF_COMMAND, "rplot", "forecast"))
    | keywords.ESTIMATING
    | keywords.UNSUPPORTED_COMPUTATIONS
)
"""The commands that ask for results, whether or not dsgegen supports them."""


def _read_paths(workspace: Workspace, block: Command) -> None:
    from dsgegen.formats.mod.shock_paths import read_paths

    read_paths(workspace, block)


def _read_file(workspace: Workspace, command: Command) -> None:
    from dsgegen.formats.mod.path_files import read_file_command

    read_file_command(workspace, command)


_BLOCKS = {
    **dict.fromkeys(("initval_file", "histval_file"), _read_file),
    **dict.fromkeys(("initval", "endval"), blocks.read_levels),
    **dict.fromkeys(("shocks", "mshocks"), blocks.read_shocks),
    **dict.fromkeys(keywords.PATH_BLOCKS, _read_paths),
    "Sigma_e": blocks.read_triangle,
    "histval": blocks.read_history,
    "homotopy_setup": blocks.read_homotopy,
}
_READ_WITH_DECLARATIONS = keywords.DECLARATIONS | {
    *("model", "model_options", "steady_state_model", "predetermined_variables", "database")
}
_HOMOTOPY_STEPS = 10


def _kind_of(word: str) -> str:
    return "simulate" if word in _SOLVERS else _KIND_OF_COMMAND.get(word, word)


class CommandInterpreter:
    """Applies Dynare's assignments, blocks and commands to a workspace."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._state = workspace, workspace.state
        self._estimated: set[str] = set()
        """The words in `estimated_params` and the like, which name what is estimated."""
        self._is_saved = False
        self.refused_calls: Counter[Span] = Counter()
        """How often each unsupported MATLAB call of a computation was reached, by its location."""

    def execute(self, command: Command) -> None:
        """Executes one Dynare statement. An unsupported one refuses the computations it affects."""
        workspace, word = self._workspace, command.word
        if word == "=":
            assert command.rest is not None
            span, body = split_assignment(command.rest)
            name = workspace.declared.require(span, Kind.PARAMETER)
            workspace.set_parameter(name, workspace.evaluate_scalar(body))
            workspace.variables[name] = self._state.parameters[name]
        elif word in keywords.IGNORED or word == "prior":
            workspace.skipped.update([word] * (word != "external_function"))
            self._is_saved |= word == "save_params_and_steady_state"
            if word in ("estimated_params", "osr_params", "prior"):
                texts = (*command.lines, command.rest) if command.rest else command.lines
                self._estimated.update(w for text in texts for w in re.findall(r"\w+", text.value))
        elif word in keywords.UNSUPPORTED_PATH_INPUTS:
            self._state.refuse(Unsupported(command.span, f"dsgegen has no {word}"), "simulate")
        elif word in _READ_WITH_DECLARATIONS:
            workspace.warnings += settings.unknown_option_warnings(command)
            settings.apply_options(workspace, command, FIELDS_OF.get(word, {}))
        else:
            if workspace.uncertainty and word in (
                "steady",
                *_BLOCKS,
                "load_params_and_steady_state",
            ):
                self._state.refuse(
                    workspace.uncertainty, *(("solve", "simulate") if "shocks" in word else ())
                )
            try:
                self._apply(command)
            except Unsupported as unsupported:
                self._state.refuse(unsupported, *["simulate"] * (word in SETUPS))
                if word in COMPUTING:
                    self._record_refused(command, _kind_of(word), unsupported)

    def _apply(self, command: Command) -> None:
        """Applies a block of values, or a command with its options. May raise `Unsupported`."""
        word, workspace = command.word, self._workspace
        if word in _BLOCKS:
            workspace.warnings += settings.unknown_option_warnings(command)
            _BLOCKS[word](workspace, command)
        elif word == "periods" and command.rest is not None:
            settings.set_field(
                workspace, "periods", workspace.evaluate_scalar(command.rest), command.span
            )
        elif word == "unit_root_vars":
            settings.set_field(workspace, "steadystate.nocheck", Value.of(1), command.span)
        elif word == "load_params_and_steady_state":
            self._load(command)
        elif word in COMPUTING - {*_SOLVERS, *_KIND_OF_COMMAND, "rplot", "forecast"}:
            self._refuse(command)
        else:
            settings.apply_options(workspace, command, FIELDS_OF.get(word, {}))
            workspace.apply_overrides()
            for name, span in workspace.shadowed.items():
                if not values_equal(
                    workspace.variables.get(name), self._state.parameters.get(name)
                ):
                    hint = "Start a line with its assignment, or use set_param_value."
                    workspace.warnings.append(
                        span.locate(f"As in Dynare, this does not set the parameter {name}. {hint}")
                    )
            workspace.shadowed.clear()
            workspace.warnings += settings.unknown_option_warnings(command)
            if word in SETUPS:
                simulation_setup.set_up(workspace, command)
            if word == "forecast":
                self._record_forecast(command)
            elif word in COMPUTING:
                self._record_computation(command)

    def steady_point(self, point: Point) -> Point:
        """Returns `point` marked as a steady state at the current parameters and options."""
        return simulation_setup.steady_point(self._workspace, point)

    def _record_computation(self, command: Command) -> None:
        """Records a supported computation, and applies its effects on the file's state."""
        workspace, state, kind = self._workspace, self._state, _kind_of(command.word)
        warnings = list(settings.unsupported_option_warnings(workspace, kind, command.word))
        if kind == "steady":
            self._follow_homotopy(command)
            state.point = self.steady_point(state.point)
        is_solved = kind in ("check", "solve") or (
            kind == "resid" and (workspace.specs.steady_block.lines or workspace.run_steady_file)
        )
        point = self.steady_point(state.point) if is_solved else state.point
        if kind == "solve" and "order" not in command.options and not command.is_called:
            state.options.pop("order", None)  # Dynare resets it in each stoch_simul
        setup = None
        refusal = workspace.uncertainty or state.refusals.get(kind)
        options = dict(state.options)
        has_bounds = kind == "steady" and point.has_bounds
        if kind == "simulate":
            setup, has_bounds = self._checked_setup(command), settings.path_has_bounds(workspace)
            refusal = refusal or setup.refusal or state.refusals.get(command.word)
            warnings += self._transition_warnings(command, setup, has_bounds)
        if kind == "solve":
            simulation_setup.record_linearisation(workspace, point)
        if kind == "solve" and state.setup and "periods" not in command.options:
            options.pop("periods", None)  # that value is the transition's horizon
        names = (
            () if kind == "resid" else tuple(workspace.declared.listed_names(command.rest, *SERIES))
        )
        if kind in ("solve", "rplot") and not command.is_called:
            listed = CellArray(map(DeclaredName, names), (len(names), min(len(names), 1)))
            workspace.base.variables["var_list_"] = workspace.uncertainty or Value(listed)
        is_linearised = settings.path_is_linearised(workspace, command.word)
        snapshot = Snapshot(
            dict(state.parameters), point, dict(state.moments), has_bounds, is_linearised
        )
        workspace.computations.append(
            Computation(kind, command, snapshot, options, names, setup, refusal, tuple(warnings))
        )
        self._leave_results(workspace.computations[-1])
        if setup and command.word.startswith(EXPECTATION_ERRORS):
            simulation_setup.move_to_last_news(workspace, setup)

    def _record_forecast(self, command: Command) -> None:
        """Records a forecast under the last first-order rule."""
        workspace, state, basis = self._workspace, self._state, self._state.last_solution
        # What refuses a transition may concern the history.
        refusal = (
            workspace.uncertainty or state.refusals.get("solve") or state.refusals.get("simulate")
        )
        if any(shock.name in workspace.declared.deterministic for shock in state.shocks):
            refusal = Unsupported(command.span, "dsgegen has no forecast with shocks to varexo_det")
        if refusal or basis is None or state.linearised_at is not basis.snapshot.point:
            refusal = refusal or Unsupported(command.span, "This needs a stoch_simul before it")
            self._record_refused(command, "other", refusal)
            return
        snapshot = replace(basis.snapshot, moments=dict(state.moments))
        names = tuple(workspace.declared.listed_names(command.rest, Kind.VARIABLE))
        forecast = Computation("forecast", command, snapshot, dict(state.options), names)
        history = state.history and dict(state.history)
        basis = replace(basis, snapshot=snapshot)
        workspace.computations.append(replace(forecast, basis=basis, history=history))

    def _leave_results(self, computation: Computation) -> None:
        """Records that `oo_` and MATLAB's variables now hold the results of a computation."""
        state, word = self._state, computation.command.word
        if computation.kind not in ("simulate", "solve"):
            return
        state.changed_results = frozenset()
        reason = f"MATLAB code cannot read or change the path of {word}"
        is_plain = word in ("simul", "perfect_foresight_solver")
        state.last_path = computation if is_plain else Unsupported(computation.command.span, reason)
        if computation.kind == "solve":
            state.last_solution = computation
            leave_variables(self._workspace, "oo_.irfs")
            if not computation.command.is_called:
                leave_status(self._workspace)
        if computation.kind == "simulate" or "periods" in computation.options:
            leave_variables(self._workspace, "oo_.endo_simul")

    def _checked_setup(self, command: Command) -> SimulationSetup:
        """Returns a solver's set-up, or raises `Unsupported` if it is missing or out of date."""
        setup = self._state.setup
        if setup is None:
            raise Unsupported(command.span, "This needs perfect_foresight_setup before it")
        periods = settings.option_number(self._workspace, "periods", setup.periods)
        if command.word != "extended_path" and not setup.refusal:
            finds_end = simulation_setup.solver_finds_end(
                self._workspace, setup.has_expectation_errors
            )
            setup = replace(setup, finds_end=finds_end)  # the option may have changed since
            setup = self._state.setup = with_edits(self._workspace, setup, int(periods))
        if setup.finds_end:  # after the edits, which may move the end
            setup = self._state.setup = simulation_setup.with_steady_end(self._workspace, setup)
        return setup

    def _transition_warnings(
        self, command: Command, setup: SimulationSetup, has_bounds: bool
    ) -> Iterator[str]:
        """Yields a warning for each way in which a transition may differ from what is expected."""
        declared, span = self._workspace.declared, command.span
        if declared.bounded and not has_bounds:
            yield span.locate(
                "As in Dynare, the bounds of mcp or ⟂ have no effect without the option lmmcp."
            )
        if command.word == "extended_path":
            yield span.locate(
                "The extended path's random draws are not Dynare's, so neither is the path."
            )
        if settings.path_is_linearised(self._workspace, command.word):
            variables = map(declared.spec_name, declared.of_kind(Kind.VARIABLE))
            shifts = {shift for name in variables for shift in declared.shifts.get(name, ())}
            if not min(shifts, default=0) < 0 < max(shifts, default=0):
                yield span.locate(
                    "The path solves the linear approximation. Dynare ignores that option in a"
                    " model without leads or without lags."
                )
        elif declared.is_linear and (equation := first_nonlinear(declared)):
            yield equation.equality.span.locate(
                "The model is declared linear, but this equation is not. It is solved as it is"
                " written, where Dynare would take its linear approximation."
            )
        yield from simulation_setup.difference_warnings(self._workspace, setup)

    def _record_refused(self, command: Command, kind: str, refusal: Unsupported) -> None:
        state = self._state
        snapshot = Snapshot(dict(state.parameters), state.point, dict(state.moments))
        refusal = state.refusals.get(kind, refusal)
        self._workspace.computations.append(
            Computation(kind, command, snapshot, {}, refusal=refusal)
        )
        self._leave_results(self._workspace.computations[-1])
        if kind in ("solve", "other") and not command.is_called:
            self._workspace.base.variables["var_list_"] = refusal
        if kind == "other":  # it may have overwritten any results
            state.last_solution = None
            state.last_path = refusal if state.last_path else None

    def refuse_call(self, span: Span, word: str) -> None:
        """Records an unsupported MATLAB call of Dynare's function `word`, once per location."""
        refusal = Unsupported(
            span, f"This calls Dynare's {word} from MATLAB, which dsgegen cannot do"
        )
        self.refused_calls[span] += 1
        if self.refused_calls[span] == 1:
            self._record_refused(Command(word, span, is_called=True), "other", refusal)

    def _refuse(self, command: Command) -> None:
        """Records an unsupported command, and makes whatever it would have estimated unknown."""
        state, word = self._state, command.word
        self._record_refused(command, "other", Unsupported(command.span, f"dsgegen has no {word}"))
        if word in keywords.ESTIMATING:
            settings.apply_options(self._workspace, command, FIELDS_OF["stoch_simul"])
            refusal = Unsupported(
                command.span, f"dsgegen has no {word}, which sets parameters for what follows"
            )
            state.parameters |= dict.fromkeys(
                self._estimated & {*self._workspace.declared.of_kind(Kind.PARAMETER)}, refusal
            )
            if {"stderr", "corr", "std"} & self._estimated:
                state.refuse(refusal, "solve")

    def _follow_homotopy(self, command: Command) -> None:
        """Moves the values of `homotopy_setup` to their targets in equal steps.

        The steady state at each step serves only as the guess for the next.
        """
        workspace, state = self._workspace, self._state
        if state.homotopy and not settings.option_number(workspace, "homotopy_mode"):
            message = "As in Dynare, homotopy_setup has no effect without the option homotopy_mode."
            workspace.warnings.append(command.span.locate(message))
            return
        ends = []
        for name, start, end in state.homotopy:
            now = state.parameters.get(name) or workspace.specs.level(state.point, name)
            ends.append((name, known(start or now).number, end))
        for step in range(_HOMOTOPY_STEPS + 1) if ends else ():
            for name, first, end in ends:
                number = first + (known(end).number - first) * step / _HOMOTOPY_STEPS
                value = end if step == _HOMOTOPY_STEPS else Value.of(number)
                if workspace.declared.kinds[name] is Kind.PARAMETER:
                    workspace.set_parameter(name, value)
                else:
                    workspace.set_series({name: value})
            state.point = self.steady_point(state.point)

    def _load(self, command: Command) -> None:
        """Executes `load_params_and_steady_state`, which reads a file of names and values."""
        workspace, series = self._workspace, dict[str, MaybeValue]()
        if self._is_saved or len(command.options) != 1:
            raise Unsupported(command.span, "dsgegen does not write the file that this would read")
        name = str(command.span).partition("(")[2].strip(")'\" ")
        for word, number in re.findall(r"(\w+)\s+(\S+)", read_source(workspace.folder / name).text):
            value = workspace.evaluate_scalar(Text.from_string(number, name))
            if workspace.declared.kinds.get(word) is Kind.PARAMETER:
                workspace.set_parameter(word, value)
            elif word in workspace.declared.kinds:
                series[word] = value
        workspace.set_series(series)
