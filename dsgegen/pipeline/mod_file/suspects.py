"""The usual mistakes in a .mod file: values never given, and swapped sides under `mcp`."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import partial
from typing import TypeGuard

from dsgegen.formats.mod.matlab.values import Unsupported, Value
from dsgegen.formats.mod.program import ModFile, Program
from dsgegen.formats.mod.state import Computation, Point, SimulationSetup
from dsgegen.formats.mod.statements import Command
from dsgegen.language.spec.records import Kind
from dsgegen.language.syntax.source import Text
from dsgegen.language.syntax.tree import names_in
from dsgegen.pipeline.causes import SMALL, Suspect, vital_names
from dsgegen.support.errors import Error

Edit = Callable[[ModFile], None]
"""A change to a parsed .mod file that would mend a suspected mistake."""
_MOST_COMPUTATIONS = 10


def edited(file: ModFile, edits: Sequence[Edit]) -> ModFile:
    """Returns a copy of `file` with the edits applied."""
    other = copy(file)
    for edit in edits:
        edit(other)
    return other


def suspects(file: ModFile, program: Program) -> Iterator[list[Suspect]]:
    """Yields groups of suspected mistakes in a file whose solve failed, the likeliest first."""
    search = _Omissions(file, program)
    vital, plain = search.exogenous()
    yield vital + search.ends() + search.history()
    yield _swapped_sides(file, program)
    if len(file.declared.equations) <= SMALL:
        yield search.guesses()
        yield plain


class _Omissions:
    """Finds the values that a .mod file never sets, which Dynare takes to be 0."""

    def __init__(self, file: ModFile, program: Program) -> None:
        self._file, self._declared, self._specs = file, file.declared, program.specs
        self._computations = program.computations[:_MOST_COMPUTATIONS]
        self._transitions = [(each, each.setup) for each in self._computations if each.setup]
        self._points = [each.snapshot.point for each in self._computations]
        self._points += (point for _, plan in self._transitions for point in (plan.start, plan.end))
        self._vital = vital_names(file.declared.equations, file.declared.symbols)
        self._steady_states: dict[Point, dict[str, float]] = {}

    def exogenous(self) -> tuple[list[Suspect], list[Suspect]]:
        """Returns two lists of suspects among the exogenous series that have no value.

        The first has the series whose 0 wipes out a term. The second has the other series that are
        not used as shocks.
        """
        vital, plain = list[Suspect](), list[Suspect]()
        shocks = {n for each in self._computations for pair in each.snapshot.moments for n in pair}
        shocks |= {shock.name for _, plan in self._transitions for shock in plan.shocks}
        for name in filter(self._specs.uses, self._declared.of_kind(Kind.EXOGENOUS)):
            given = [point.values.get(name) for point in self._points]
            if None in given or not given:
                later = next((each.number for each in given if isinstance(each, Value)), None)
                suspect = self._in_initval(name, later or 1.0, any(given))
                if self._declared.spec_name(name) in self._vital:
                    vital.append(suspect)
                elif later or not (name in shocks or self._is_innovation(name)):
                    plain.append(replace(suspect, may_be_meant=not later))
        return vital, plain

    def _is_innovation(self, name: str) -> bool:
        """Whether the series `name` only drives autoregressions, such as `x = 0.9*x(-1) + e`."""
        declared = self._declared
        variables = set(map(declared.spec_name, declared.of_kind(Kind.VARIABLE)))
        for equality in (each.equality for each in declared.equations):
            used = [*names_in(equality.left), *names_in(equality.right)]
            own = {(each.name, bool(each.arguments)) for each in used if each.name in variables}
            is_process = len(own) == 2 and len(dict(own)) == 1
            if not is_process and any(each.name == declared.spec_name(name) for each in used):
                return False
        return True

    def ends(self) -> list[Suspect]:
        """Suspects the variables that start or end a path at 0, for want of a value or `steady`."""
        found: dict[str, Suspect] = {}
        for computation, plan in self._transitions:
            for name in self._declared.of_kind(Kind.VARIABLE):
                shifts = self._declared.shifts.get(self._declared.spec_name(name), {0})
                ends = [plan.start] * (min(shifts) < 0 and plan.history is None)
                ends += [plan.end] * (max(shifts) > 0)
                is_zero = any(p.last_solved is None and name not in p.values for p in ends)
                if is_zero and (level := self._level(computation, plan.end, name)):
                    found[name] = self._in_initval(name, level, name in plan.end.values)
        return list(found.values())

    def guesses(self) -> list[Suspect]:
        """Suspects the variables without a guess, since an open level stays at its guess of 0."""
        if any(point.hints for point in self._points):  # a steady-state file gives the guesses
            return []
        given = {name for point in self._points for name in point.values}
        given |= {str(line.name) for line in self._file.steady_block.lines}
        names = (n for n in self._declared.of_kind(Kind.VARIABLE) if n not in given)
        vital = (name for name in names if self._declared.spec_name(name) in self._vital)
        return [self._in_initval(name, 1.0, False) for name in vital]

    def history(self) -> list[Suspect]:
        """Suspects the lagged values that `histval` leaves out, and that are therefore 0."""
        blocks = [s for s in self._file.statements if _is_histval(s)]
        found: dict[str, Suspect] = {}
        for computation, plan in self._transitions if blocks else ():
            for name in self._declared.of_kind(Kind.VARIABLE, Kind.EXOGENOUS):
                periods = self._left_out(plan, name)
                if periods and (level := self._level(computation, plan.start, name)):
                    lines = [f"{name}({period}) = {level:.6g}" for period in periods]
                    message = (
                        f"{name}({periods[0]}) was never given a value in histval, so it is 0. Give"
                        f" it one, such as {'; '.join(lines[:3])};"
                    )
                    edit = partial(_add_to_histval, lines)
                    found[name] = Suspect(blocks[-1].span.locate(message), edit)
        return list(found.values())

    def _left_out(self, plan: SimulationSetup, name: str) -> list[int]:
        """Returns the past periods of `name` that the model reads and `histval` does not set."""
        lag = min(self._declared.shifts.get(self._declared.spec_name(name), {0}))
        given = plan.history
        return [] if given is None else [t for t in range(0, lag, -1) if (name, t) not in given]

    def _level(self, computation: Computation, point: Point, name: str) -> float:
        """Returns a plausible value to suggest for `name`: its steady state, if there is one."""
        if point not in self._steady_states:
            self._steady_states[point] = {}
            with suppress(Error, Unsupported):
                solved = point.as_steady_state(point.parameters or computation.snapshot.parameters)
                self._steady_states[point] = self._specs.levels(solved)
        ours, value = self._declared.spec_name(name), point.values.get(name)
        given = value.number if isinstance(value, Value) else float(ours in self._vital)
        level = self._steady_states[point].get(ours, given)
        return level if abs(level) > 1e-12 else 0.0

    def _in_initval(self, name: str, level: float, is_in_endval: bool) -> Suspect:
        """Returns the suspect whose cure is to set `name` to `level` in `initval`."""
        line = f"{name} = {level:.6g}"
        where = (" in initval", " at the start") if is_in_endval else ("", "")
        message = (
            f"{name} was never given a value{where[0]}, so it is 0{where[1]}. Give it one in"
            f" initval, such as {line};"
        )
        span = self._declared.symbols[self._declared.spec_name(name)].span
        return Suspect(span.locate(message), partial(_add_to_initval, line))


def _add_to_initval(line: str, file: ModFile) -> None:
    text = Text.from_string(line, "a trial")
    file.statements = [Command("initval", text.span, lines=(text,)), *file.statements]


def _is_histval(statement: object) -> TypeGuard[Command]:
    return isinstance(statement, Command) and statement.word == "histval"


def _add_to_histval(lines: list[str], file: ModFile) -> None:
    added = tuple(Text.from_string(line, "a trial") for line in lines)
    file.statements = [
        replace(each, lines=added + each.lines) if _is_histval(each) else each
        for each in file.statements
    ]


def _swapped_sides(file: ModFile, program: Program) -> list[Suspect]:
    """Suspects the `mcp` equations whose sides may be the wrong way round.

    There is one suspect for each line of the file, which a macro may have made into many equations.
    """
    declared, by_line = file.declared, dict[int, list[int]]()
    transitions = [each for each in program.computations if each.kind == "simulate"]
    if not transitions or any(each.snapshot.has_bounds for each in transitions):
        for number in declared.may_be_swapped():
            line = declared.equations[number].equality.span.line_number
            by_line.setdefault(line, []).append(number)
    message = (
        "Under mcp the order of an equation's sides matters: at a lower bound the left side may"
        " exceed the right, and at an upper bound fall short of it. Swap the sides here."
    )
    return [
        Suspect(
            declared.equations[numbers[0]].equality.span.locate(message), partial(_swap, numbers)
        )
        for numbers in by_line.values()
    ]


def _swap(numbers: list[int], file: ModFile) -> None:
    file.declared = file.declared.with_sides_swapped(numbers)
