"""Runs a model's `_steadystate.m` file, for the parameters that it sets and the levels it returns.

The function is `[ys, params, check] = f(ys, exo, M_, options_)`. Before Dynare 4.6 it was
`[ys, check] = f(ys, exo)`, and set the parameters in the global `M_`. The steady state is solved
for from the returned levels, which verifies them.
"""

import math
from pathlib import Path

import numpy as np

from dsgegen.formats.mod.frames import Frame, FunctionStopped, without_long_formula
from dsgegen.formats.mod.function_calls import UserFunctions
from dsgegen.formats.mod.function_files import MatlabFunction
from dsgegen.formats.mod.matlab.datatypes import is_complex
from dsgegen.formats.mod.matlab.handles import bind_arguments
from dsgegen.formats.mod.matlab.values import ZERO, MaybeValue, Unsupported, Value
from dsgegen.formats.mod.specs import values_equal
from dsgegen.formats.mod.state import MatlabLevels, Point, Values
from dsgegen.formats.mod.workspace import Workspace
from dsgegen.language.spec.records import Kind
from dsgegen.language.syntax.source import Span, Text
from dsgegen.language.syntax.tree import Name
from dsgegen.support.errors import counted

_UNSET = Value.of(math.nan)
_PARTLY = "So the steady state is found numerically, and checked against the equations."


class SteadyFile:
    """A `_steadystate.m` file, which is run wherever Dynare would run it."""

    def __init__(self, workspace: Workspace, functions: UserFunctions, path: Path) -> None:
        self._workspace, self._functions, self._path = workspace, functions, path
        source = functions.read(path)
        self._span = Span(Text(source.text, source, 0, len(source.text)), 0, 1)
        self._parameters = workspace.declared.of_kind(Kind.PARAMETER)
        self._variables = workspace.declared.of_kind(Kind.VARIABLE)

    def apply(self, point: Point) -> MatlabLevels | None:
        """Runs the file from the values at `point`, sets the parameters, and returns the levels.

        If the file fails, later computations are refused. An override of a parameter that the file
        sets takes the place of that assignment, in a second run.
        """
        workspace = self._workspace
        try:
            function = self._functions.in_file(self._path, self._span)
            levels, changed = self._run(function, point, frozenset())
            if forced := frozenset(changed.keys() & workspace.overrides.keys()):
                levels, changed = self._run(function, point, forced)
        except (Unsupported, FunctionStopped) as error:
            workspace.state.refuse(error if isinstance(error, Unsupported) else error.reason)
            return None
        for name, value in changed.items():
            if name in workspace.overrides or not self._is_definition_of(name, value):
                value = workspace.define(name, "parameter", value, is_forced=True)
                workspace.untracked.add(name)  # what the file computes from it has no formula in it
            workspace.state.parameters[name] = value
        return MatlabLevels(levels, function.span, is_overridden=bool(forced))

    def _is_definition_of(self, name: str, value: MaybeValue) -> bool:
        """Returns whether the file has held a value in a variable with the parameter's name."""
        key = getattr(getattr(value, "formula", None), "name", "")
        definition = self._workspace.specs.definitions.get(key)
        return definition is not None and (definition.name, definition.role) == (name, "parameter")

    def _run(
        self, function: MatlabFunction, point: Point, forced: frozenset[str]
    ) -> tuple[Values, Values]:
        """Returns the levels that the function gives, and the parameters that it changes."""
        workspace, state = self._workspace, self._workspace.state
        before, given = (
            state.parameters,
            {n: state.parameters.get(n, _UNSET) for n in self._parameters},
        )
        frame = Frame({}, workspace.frame, parameters=frozenset(given))
        state.parameters, workspace.forced = dict(given), forced
        try:
            arguments = self._arguments(point)[: len(function.inputs)]
            frame.variables |= bind_arguments(function.inputs, arguments)
            frame.variables["nargout"] = Value.of(len(function.outputs))
            with workspace.session.repeating():
                self._functions.run(function, frame, function.span)
            returned: Values = state.parameters
        finally:
            state.parameters, workspace.forced = before, None
        ys, *others = [frame.variables.get(name) for name in function.outputs] or [None]
        if others[1:] or (others and "param" in function.outputs[1].lower()):
            returned = self._elements(function, 1, others.pop(0), self._parameters)
        flag = getattr(others[0], "data", None) if others else None
        if isinstance(flag, np.ndarray) and flag.size and flag.all():
            reason = f"This function finds no steady state: it returns the code {flag.flat[0]:g}"
            raise Unsupported(function.span, reason)
        changed = {n: new for n, new in returned.items() if self._is_changed(given[n], new)}
        return self._levels(function, ys, frame), changed

    def _arguments(self, point: Point) -> list[Value]:
        """Returns the arguments: the present levels and exogenous values, `M_` and `options_`."""
        workspace, solved = self._workspace, point.last_solved
        earlier = solved.hints.levels if solved and solved.hints else {}
        is_fresh = point.parameters is None
        ys = [
            point.values[name] if is_fresh and name in point.assigned else earlier.get(name, ZERO)
            for name in self._variables
        ]
        exogenous = dict.fromkeys(
            (*workspace.specs.stochastic, *workspace.declared.of_kind(Kind.EXOGENOUS))
        )
        structs = (
            workspace.matlab.evaluate(Name(n, (), (), self._span)) for n in ("M_", "options_")
        )
        return [
            Value.column(ys),
            Value.column([point.values.get(n, ZERO) for n in exogenous]),
            *structs,
        ]

    def _elements(
        self, function: MatlabFunction, position: int, vector: MaybeValue | None, names: list[str]
    ) -> Values:
        """Returns the element for each name in the output at `position`, or why it is unknown."""
        if isinstance(vector, Unsupported):
            return dict.fromkeys(names, vector)
        is_real = vector and isinstance(vector.data, np.ndarray) and not is_complex(vector.data)
        if vector is None or not is_real or vector.data.size < len(names):
            output = (*function.outputs, "ys")[position]
            reason = f"This function must set {output} to {counted(len(names), 'real number')}"
            return dict.fromkeys(names, Unsupported(function.span, reason))
        numbers = (Value.computed(float(each), [vector]) for each in vector.data.T.ravel())
        items = vector.items or ([vector] if vector.formula else numbers)
        return dict(zip(names, map(without_long_formula, items), strict=False))

    def _is_changed(self, old: MaybeValue, new: MaybeValue) -> bool:
        """Returns whether the file has set a parameter, and not merely handed it back."""
        if isinstance(old, Unsupported) or isinstance(new, Unsupported):
            return not (isinstance(old, Unsupported) and isinstance(new, Unsupported))
        if new.formula is old.formula or (old is _UNSET and math.isnan(new.number)):
            return False
        if values_equal(old, new) and new.sources == new.untracked >= old.sources:
            # The value has lost its formula, so an override might make it differ after all.
            self._workspace.untracked.update(new.sources)
            return False
        return True

    def _levels(self, function: MatlabFunction, ys: MaybeValue | None, frame: Frame) -> Values:
        """Returns the levels in `ys`. If it is unknown, the variables of the same names serve."""
        levels = dict(self._elements(function, 0, ys, self._variables))
        for name, level in levels.items():
            if isinstance(level, Value) and not math.isfinite(level.number):
                levels[name] = Unsupported(
                    function.span, f"This gives {name} the level {level.number}"
                )
        reasons = [each for each in levels.values() if isinstance(each, Unsupported)]
        if reasons and not self._workspace.state.refusals:
            self._workspace.warnings.append(str(reasons[0].error(_PARTLY)))
        for name in levels if isinstance(ys, Unsupported) else ():
            own = frame.variables.get(name)
            if isinstance(own, Unsupported) or (own and own.formula):
                levels[name] = own
        return levels
