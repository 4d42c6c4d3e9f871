"""Dynare's commands. A computation is only noted here, with all that it depends on."""

import re
from collections import Counter
from collections.abc import Iterator

from dsgegen.formats.mod import blocks, keywords, plans, settings
from dsgegen.formats.mod.declarations import assigned
from dsgegen.formats.mod.linearity import first_nonlinear
from dsgegen.formats.mod.matlab.values import Stored, Unsupported, Value, known
from dsgegen.formats.mod.matrices import forget_matrices
from dsgegen.formats.mod.options import ERRORS, FIELDS_OF
from dsgegen.formats.mod.specs import alike
from dsgegen.formats.mod.state import Computation, Point, SimulationSetup, Snapshot
from dsgegen.formats.mod.statements import Command
from dsgegen.formats.mod.workspace import SERIES, Workspace
from dsgegen.language.spec.records import Kind
from dsgegen.language.syntax.source import Span, Text, read_source

_SOLVERS = ("simul", "perfect_foresight_solver", f"{ERRORS}_solver", "extended_path")
SETUPS = ("simul", "perfect_foresight_setup", f"{ERRORS}_setup", "extended_path")
_PLAIN = {"steady": "steady", "resid": "resid", "check": "check", "stoch_simul": "solve"}
COMPUTING = (
    frozenset((*_SOLVERS, *_PLAIN, "rplot")) | keywords.ESTIMATING | keywords.OTHER_COMPUTATIONS
)
_BLOCKS = {
    **dict.fromkeys(("initval", "endval"), blocks.read_levels),
    **dict.fromkeys(("shocks", "mshocks"), blocks.read_shocks),
    "histval": blocks.read_history,
    "homotopy_setup": blocks.read_homotopy,
}
_READ_BEFORE = keywords.DECLARATIONS | {
    *("model", "model_options", "steady_state_model", "predetermined_variables")
}
_HOMOTOPY_STEPS = 10


def _kind_of(word: str) -> str:
    return "simulate" if word in _SOLVERS else _PLAIN.get(word, word)


class CommandReader:
    def __init__(self, space: Workspace) -> None:
        self._space, self._state = space, space.state
        self._estimated: set[str] = set()
        self._is_saved = False
        self.refused_calls: Counter[Span] = Counter()

    def carry_out(self, command: Command) -> None:
        space, word = self._space, command.word
        if word == "=":
            assert command.rest is not None
            span, body = assigned(command.rest)
            name = space.declared.require(span, Kind.PARAMETER)
            space.set_parameter(name, space.number(body))
            space.variables[name] = self._state.parameters[name]
        elif word in keywords.IDLE or word == "prior":
            space.skipped[word] += 1
            self._is_saved |= word == "save_params_and_steady_state"
            if word in ("estimated_params", "osr_params", "prior"):
                texts = (*command.lines, command.rest) if command.rest else command.lines
                self._estimated.update(w for text in texts for w in re.findall(r"\w+", text.value))
        elif word in keywords.OTHER_TRANSITIONS:
            self._state.stop(Unsupported(command.span, f"dsgegen has no {word}"), "simulate")
        elif word in _READ_BEFORE:
            space.warnings += settings.unknown_options(command)
            settings.take_options(space, command, FIELDS_OF.get(word, {}))
        else:
            if space.doubt and word in ("steady", *_BLOCKS, "load_params_and_steady_state"):
                self._state.stop(space.doubt, *(("solve", "simulate") if "shocks" in word else ()))
            try:
                self._change(command)
            except Unsupported as unsupported:
                self._state.stop(unsupported, *["simulate"] * (word in SETUPS))
                if word in COMPUTING:
                    self._note_refused(command, _kind_of(word), unsupported)

    def _change(self, command: Command) -> None:
        word, space = command.word, self._space
        if word in _BLOCKS:
            space.warnings += settings.unknown_options(command)
            _BLOCKS[word](space, command)
        elif word == "periods" and command.rest is not None:
            settings.set_field(space, "periods", space.number(command.rest), command.span)
        elif word == "unit_root_vars":
            settings.set_field(space, "steadystate.nocheck", Value.of(1), command.span)
        elif word == "load_params_and_steady_state":
            self._load(command)
        elif word in COMPUTING - {*_SOLVERS, *_PLAIN, "rplot"}:
            self._refuse(command)
        else:
            settings.take_options(space, command, FIELDS_OF.get(word, {}))
            space.apply_pins()
            for name, span in space.shadowed.items():
                if not alike(space.variables.get(name), self._state.parameters.get(name)):
                    hint = "Start a line with its assignment, or use set_param_value."
                    space.warnings.append(
                        span.locate(f"As in Dynare, this does not set the parameter {name}. {hint}")
                    )
            space.shadowed.clear()
            space.warnings += settings.unknown_options(command)
            if word in SETUPS:
                plans.set_up(space, command)
            if word in COMPUTING:
                self._compute(command)

    def solved(self, point: Point) -> Point:
        return plans.solved(self._space, point)

    def _compute(self, command: Command) -> None:
        space, state, kind = self._space, self._state, _kind_of(command.word)
        warnings = list(settings.lacking_options(space, kind, command.word))
        if kind == "steady":
            self._follow_homotopy(command)
            state.point = self.solved(state.point)
        is_solved = kind in ("check", "solve") or (kind == "resid" and space.specs.closed.lines)
        point = self.solved(state.point) if is_solved else state.point
        if kind == "solve" and "order" not in command.options and not command.is_called:
            state.options.pop("order", None)  # Dynare writes out its default afresh for each
        plan, stop, options = None, space.doubt or state.stops.get(kind), dict(state.options)
        has_bounds = kind == "steady" and point.has_bounds
        if kind == "simulate":
            plan, has_bounds = self._plan(command), settings.path_has_bounds(space)
            stop = stop or plan.stop or state.stops.get(command.word)
            warnings += self._doubts_on_path(command, plan, has_bounds)
            if command.word not in ("simul", "perfect_foresight_solver"):
                forget_matrices(space, command)
        if kind == "solve":
            plans.linearise(space, point)
        if kind == "solve" and state.plan and "periods" not in command.options:
            options.pop("periods", None)  # it is the transition's horizon
        names = () if kind == "resid" else tuple(space.declared.listed(command.rest, *SERIES))
        standing = Snapshot(dict(state.parameters), point, dict(state.moments), has_bounds)
        space.computations.append(
            Computation(kind, command, standing, options, names, plan, stop, tuple(warnings))
        )

    def _plan(self, command: Command) -> SimulationSetup:
        plan = self._state.plan
        if plan is None:
            raise Unsupported(command.span, "This needs perfect_foresight_setup before it")
        periods = settings.number_of(self._space, "periods", plan.periods)
        if command.word != "extended_path" and periods != plan.periods:
            span, _ = self._state.option_places["periods"]
            raise Unsupported(span, "This changes the horizon between the set-up and the solver")
        return plan

    def _doubts_on_path(
        self, command: Command, plan: SimulationSetup, has_bounds: bool
    ) -> Iterator[str]:
        declared, span = self._space.declared, command.span
        if declared.bounded and not has_bounds:
            yield span.locate("As in Dynare, the mcp tags have no effect without the option lmmcp.")
        if command.word == "extended_path":
            yield span.locate(
                "The extended path's random draws are not Dynare's, so neither is the path."
            )
        if declared.is_linear and (equation := first_nonlinear(declared)):
            yield equation.equality.span.locate(
                "The model is declared linear, but this equation is not. It is solved as it is"
                " written, where Dynare would take its linear approximation."
            )
        yield from plans.differences(self._space, plan)

    def _note_refused(self, command: Command, kind: str, stop: Unsupported) -> None:
        state = self._state
        standing = Snapshot(dict(state.parameters), state.point, dict(state.moments))
        stop = state.stops.get(kind, stop)
        self._space.computations.append(Computation(kind, command, standing, {}, stop=stop))

    def refuse_call(self, span: Span, word: str) -> None:
        """Notes a computation that MATLAB code asks for in a way that is not understood."""
        stop = Unsupported(span, f"This calls Dynare's {word} from MATLAB, which dsgegen cannot do")
        self.refused_calls[span] += 1
        if self.refused_calls[span] == 1:
            self._note_refused(Command(word, span, is_called=True), "other", stop)

    def _refuse(self, command: Command) -> None:
        state, word = self._state, command.word
        self._note_refused(command, "other", Unsupported(command.span, f"dsgegen has no {word}"))
        if word in keywords.ESTIMATING:
            settings.take_options(self._space, command, FIELDS_OF["stoch_simul"])
            stop = Unsupported(
                command.span, f"dsgegen has no {word}, which sets parameters for what follows"
            )
            state.parameters |= dict.fromkeys(
                self._estimated & {*self._space.declared.of_kind(Kind.PARAMETER)}, stop
            )
            if {"stderr", "corr", "std"} & self._estimated:
                state.stop(stop, "solve")

    def _follow_homotopy(self, command: Command) -> None:
        """Each step is solved only as the guess for the next."""
        space, state = self._space, self._state
        if state.homotopy and not settings.number_of(space, "homotopy_mode"):
            message = "As in Dynare, homotopy_setup has no effect without the option homotopy_mode."
            space.warnings.append(command.span.locate(message))
            return
        ends = []
        for name, start, end in state.homotopy:
            now = state.parameters.get(name) or space.specs.level(state.point, name)
            ends.append((name, known(start or now).number, end))
        for step in range(_HOMOTOPY_STEPS + 1) if ends else ():
            for name, first, end in ends:
                number = first + (known(end).number - first) * step / _HOMOTOPY_STEPS
                value = end if step == _HOMOTOPY_STEPS else Value.of(number)
                if space.declared.kinds[name] is Kind.PARAMETER:
                    space.set_parameter(name, value)
                else:
                    space.set_series({name: value})
            state.point = self.solved(state.point)

    def _load(self, command: Command) -> None:
        space, series = self._space, dict[str, Stored]()
        if self._is_saved or len(command.options) != 1:
            raise Unsupported(command.span, "dsgegen does not write the file that this would read")
        name = str(command.span).partition("(")[2].strip(")'\" ")
        for word, number in re.findall(r"(\w+)\s+(\S+)", read_source(space.folder / name).text):
            value = space.number(Text.typed(number, name))
            if space.declared.kinds.get(word) is Kind.PARAMETER:
                space.set_parameter(word, value)
            elif word in space.declared.kinds:
                series[word] = value
        space.set_series(series)
