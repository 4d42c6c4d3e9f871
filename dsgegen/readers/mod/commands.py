"""Dynare's commands. A computation is only noted here, with all that it depends on."""

import csv
import re

from dsgegen.readers.mod import blocks, keywords
from dsgegen.readers.mod.declarations import assigned
from dsgegen.readers.mod.matlab.values import Stored, Unsupported, Value, known
from dsgegen.readers.mod.matrices import forget_matrices, offer_matrices
from dsgegen.readers.mod.specs import alike, all_alike
from dsgegen.readers.mod.state import Computation, Plan, Point, Shock, Standing
from dsgegen.readers.mod.statements import Command, unquoted
from dsgegen.readers.mod.workspace import SERIES, Workspace, parse_dynare
from dsgegen.readers.scenario_file import LONGEST_HORIZON
from dsgegen.spec.records import Kind
from dsgegen.syntax.source import Text, read_source

_ERRORS = "perfect_foresight_with_expectation_errors"
_SOLVERS = ("simul", "perfect_foresight_solver", f"{_ERRORS}_solver", "extended_path")
_SETUPS = ("simul", "perfect_foresight_setup", f"{_ERRORS}_setup", "extended_path")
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
_READ_BEFORE = keywords.DECLARATIONS | {"model", "steady_state_model", "predetermined_variables"}
_HOMOTOPY_STEPS = 10
_OVERLAP = "As in Dynare 6, this replaces the earlier shock. Dynare 5 would multiply the two."


class Commands:
    def __init__(self, space: Workspace) -> None:
        self._space, self._state = space, space.state
        self._estimated: set[str] = set()
        self._is_saved = False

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
        elif word in keywords.OTHER_STARTS:
            self._state.stop(
                Unsupported(command.span, f"{word} is not supported: use histval"), "simulate"
            )
        elif word not in _READ_BEFORE:
            if space.doubt and word in ("steady", *_BLOCKS, "load_params_and_steady_state"):
                self._state.stop(space.doubt, *(("solve", "simulate") if "shocks" in word else ()))
            try:
                self._change(command)
            except Unsupported as unsupported:
                self._state.stop(unsupported)

    def _change(self, command: Command) -> None:
        word, space = command.word, self._space
        if word in _BLOCKS:
            _BLOCKS[word](space, command)
        elif word == "periods" and command.rest is not None:
            self._state.options["periods"] = space.number(command.rest)
        elif word == "load_params_and_steady_state":
            self._load(command)
        elif word in COMPUTING - {*_SOLVERS, *_PLAIN, "rplot"}:
            self._refuse(command)
        else:
            warnings = self._take_options(command)
            space.apply_pins()
            for name, span in space.shadowed.items():
                if not alike(space.variables.get(name), self._state.parameters.get(name)):
                    hint = "Start a line with its assignment, or use set_param_value."
                    space.warnings.append(
                        span.locate(f"As in Dynare, this does not set the parameter {name}. {hint}")
                    )
            space.shadowed.clear()
            if word in _SETUPS:
                self._set_up(command)
            if word in COMPUTING:
                self._compute(command, warnings)
            else:
                space.warnings += warnings

    def _take_options(self, command: Command) -> list[str]:
        """They stay in force for later commands, as in Dynare."""
        warnings = []
        for name, text in command.options.items():
            if name in ("irf_shocks", "datafile"):
                self._state.options[name] = Value(text.value)
            elif name in keywords.OPTIONS:
                value = self._space.dynare.stored(parse_dynare(text)) if text.value else Value.of(1)
                self._state.options[name] = value
            elif name not in keywords.ALGORITHM_OPTIONS:
                warnings.append(
                    command.span.locate(
                        f"The option '{name}' is not supported. The results are those without it,"
                        " and may differ from Dynare's."
                    )
                )
        if "solve_algo" in command.options and command.options["solve_algo"].value in ("10", "11"):
            self._state.options["lmmcp"] = Value.of(command.word in _SOLVERS)
        return warnings

    def solved(self, point: Point) -> Point:
        """The steady state that is found from `point` at the present parameters."""
        self._space.run_closed_forms()
        if point.parameters is not None and all_alike(point.parameters, self._state.parameters):
            return point
        return point.solved(self._state.parameters)

    def _compute(self, command: Command, warnings: list[str]) -> None:
        space, state, word = self._space, self._state, command.word
        kind = "simulate" if word in _SOLVERS else _PLAIN.get(word, word)
        if kind == "steady":
            self._follow_homotopy()
            state.point = self.solved(state.point)
        is_solved = kind in ("check", "solve") or (kind == "resid" and space.specs.closed.lines)
        point = self.solved(state.point) if is_solved else state.point
        plan, stop = (
            state.plan if kind == "simulate" else None,
            space.doubt or state.stops.get(kind),
        )
        if kind == "simulate":
            stop = stop or (
                plan.stop
                if plan
                else Unsupported(command.span, "This needs perfect_foresight_setup before it")
            )
            forget_matrices(space, command.span)
        bounds = state.options.get("lmmcp")
        has_bounds = kind == "simulate" and isinstance(bounds, Value) and bool(bounds.number)
        if kind == "simulate" and space.declared.bounded and not has_bounds:
            warnings.append(
                command.span.locate(
                    "As in Dynare, the mcp tags have no effect without the option lmmcp."
                )
            )
        names = () if kind == "resid" else tuple(space.declared.listed(command.rest, *SERIES))
        standing = Standing(dict(state.parameters), point, dict(state.moments), has_bounds)
        space.computations.append(
            Computation(
                kind, command, standing, dict(state.options), names, plan, stop, tuple(warnings)
            )
        )

    def _refuse(self, command: Command) -> None:
        state, word = self._state, command.word
        stop = Unsupported(command.span, f"dsgegen has no {word}")
        standing = Standing(dict(state.parameters), state.point, dict(state.moments))
        self._space.computations.append(Computation("other", command, standing, {}, stop=stop))
        if word in keywords.ESTIMATING:
            stop = Unsupported(
                command.span, f"dsgegen has no {word}, which sets parameters for what follows"
            )
            state.parameters |= dict.fromkeys(
                self._estimated & {*self._space.declared.of_kind(Kind.PARAMETER)}, stop
            )
            if {"stderr", "corr", "std"} & self._estimated:
                state.stop(stop, "solve")

    def _follow_homotopy(self) -> None:
        """Each step is solved only as the guess for the next."""
        space, state = self._space, self._state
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

    def _set_up(self, command: Command) -> None:
        space, state, has_errors = self._space, self._state, command.word.startswith(_ERRORS)
        if "periods" not in state.options:
            raise command.span.error("This needs its horizon, as in (periods = 200).")
        periods = space.count(state.options["periods"], command.span, 1, LONGEST_HORIZON)
        start, shocks, stop = state.before, tuple(state.shocks), None
        is_steady = (
            has_errors or "endval_steady" in command.options or command.word == "extended_path"
        )
        has_formulas = space.specs.closed.lines or space.read_steady_file
        if is_steady and not has_formulas:
            start = start or state.point
        if is_steady or has_formulas:
            state.point = self.solved(state.point)
        if "datafile" in command.options and has_errors:
            shocks = self._read_expectations(command.options["datafile"], periods)
        elif "datafile" in command.options:
            stop = Unsupported(
                command.span, "The option datafile is not supported: use a scenario's 'data'"
            )
        dated = set[tuple[str, int | None]]()
        for shock in shocks:
            if shock.meaning == "final" and (shock.name, shock.period) in dated:
                space.warnings.append(shock.span.locate(_OVERLAP))
            dated.add((shock.name, shock.period))
            if shock.learnt > 1 and not has_errors:
                stop = Unsupported(shock.span, f"learnt_in needs {_ERRORS}_setup and _solver")
            if max(shock.period or 0, shock.learnt) > periods:
                stop = Unsupported(shock.span, f"This comes after the horizon of {periods} periods")
        if command.word == "extended_path":
            start, shocks = state.point, ()
        history = state.history and dict(state.history)
        state.plan = Plan(
            command.span, periods, start or state.point, state.point, history, shocks, stop=stop
        )
        offer_matrices(space)

    def _read_expectations(self, name: Text, periods: int) -> tuple[Shock, ...]:
        """A column for each series and each period in which it is forecast; a last row for good."""
        text = read_source(self._space.folder / unquoted(name)).text
        shocks = []
        try:
            _, *columns = zip(*filter(None, csv.reader(text.splitlines())), strict=True)
            for series, learnt, *cells in columns:
                if (
                    len(cells) != periods + 1
                    or self._space.declared.kinds[series.strip()] is not Kind.EXOGENOUS
                ):
                    raise ValueError
                dates = (None, *range(int(learnt), periods + 1))
                for date in dates:
                    value = Value.of(float(cells[(date or 0) - 1]))
                    shocks.append(Shock(series.strip(), date, value, name.span, int(learnt)))
        except (ValueError, KeyError, csv.Error):
            raise name.span.error(
                f"This file needs a row of series, a row of periods, and {periods + 1} of values."
            ) from None
        return tuple(shocks)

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
