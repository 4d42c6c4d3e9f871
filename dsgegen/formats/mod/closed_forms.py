"""Runs `steady_state_model` or `_steadystate.m`, and checks the levels that MATLAB code gives."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from dsgegen.formats.mod.matlab.evaluator import Evaluator
from dsgegen.formats.mod.matlab.session import Call
from dsgegen.formats.mod.matlab.values import ZERO, MaybeValue, Unsupported, Value, known
from dsgegen.formats.mod.specs import SpecBuilder
from dsgegen.formats.mod.state import MatlabLevels, Point, Values
from dsgegen.formats.mod.steady_block import SteadyStateLine
from dsgegen.formats.mod.workspace import Workspace
from dsgegen.language.spec.records import Kind
from dsgegen.support.errors import SolveError

_REPLACED = "So dsgegen finds these levels numerically, and verifies them."
_WRONG = (
    "The levels that this gives do not solve the equations, so Dynare would stop unless their"
    " residuals are within its tolerance. dsgegen uses the steady state that it finds from them,"
    " where {name} is {found:.8g} and not {given:.8g}."
)


def run_closed_forms(workspace: Workspace, point: Point) -> MatlabLevels | None:
    """Sets the parameters that the closed forms set, and returns any levels from MATLAB code."""
    block = workspace.specs.steady_block
    if workspace.run_steady_file is not None:
        return workspace.run_steady_file(point)
    if not (block.sets_parameters or block.calls_matlab):
        return None
    local: dict[str, MaybeValue] = {}
    for line, result in _run_block(workspace, local):
        if workspace.declared.kinds.get(name := str(line.name)) is Kind.PARAMETER:
            workspace.state.parameters[name] = local[name]
        if line.calls_matlab and isinstance(result, Unsupported):
            workspace.warnings.append(str(result.error(_REPLACED)))
    if not block.calls_matlab:
        return None
    names = workspace.declared.of_kind(Kind.VARIABLE)
    levels = _as_numbers({name: local.get(name) or point.values.get(name, ZERO) for name in names})
    is_overridden = any(str(line.name) in workspace.overrides for line in block.lines)
    span = next(line.value.span for line in block.lines if line.calls_matlab)
    return MatlabLevels(levels, span, is_overridden)


def call_steady_block(workspace: Workspace, call: Call) -> list[MaybeValue]:
    """Carries out `[ys, params, info] = NAME.steadystate(ys, exo, params)`.

    Dynare makes that function from `steady_state_model`. It checks nothing, and sets nothing.
    """
    specs, kinds = workspace.specs, (Kind.VARIABLE, Kind.EXOGENOUS, Kind.PARAMETER)
    if len(call.arguments) != len(kinds):
        raise ValueError("it takes the levels, the exogenous values and the parameters")
    variables, exogenous, parameters = lists = [specs.names_in_vector(kind) for kind in kinds]
    local: dict[str, MaybeValue] = {}
    for names, vector in zip(lists, call.arguments, strict=True):
        short = Unsupported(call.span, "An argument of this call has too few elements")
        for place, name in enumerate(names):
            local[name] = vector.element(place) if place < np.size(vector.data) else short
    for _ in _run_block(workspace, local):
        pass
    levels = _as_numbers({name: local[name] for name in (*variables, *exogenous)})
    return [
        specs.vector(Point(levels), Kind.VARIABLE),
        Value.column([local[name] for name in parameters]),
        ZERO,
    ]


def _run_block(
    workspace: Workspace, local: dict[str, MaybeValue]
) -> Iterator[tuple[SteadyStateLine, MaybeValue]]:
    """Runs `steady_state_model` on the values in `local`, and yields each line with its result."""
    evaluator = Evaluator(
        lambda name: local.get(name.name) or workspace.dynare_lookup(name), workspace.session
    )
    results: list[MaybeValue] = []
    for line in workspace.specs.steady_block.lines:
        name, (position, _) = str(line.name), line.result
        results = results if position else _results(evaluator, line)
        if workspace.declared.kinds.get(name) is Kind.PARAMETER:
            local[name] = workspace.define(name, "parameter", results[position], True)
        else:
            local[name] = workspace.define(f"{name}_ss", "helper", results[position], True)
        yield line, results[position]


def _as_numbers(levels: Values) -> Values:
    """Returns `levels` without formulas, which would make parameters of the block's own names."""
    return {
        name: Value.computed(level.data, [level]) if isinstance(level, Value) else level
        for name, level in levels.items()
    }


def _results(evaluator: Evaluator, line: SteadyStateLine) -> list[MaybeValue]:
    """Returns the number for each name on the left of a line of `steady_state_model`."""
    count = line.result[1]
    try:
        found = evaluator.results(line.value, count)
    except Unsupported as unsupported:
        return [unsupported] * count
    several = Unsupported(line.value.span, "This is not one number")
    return [several if isinstance(each, Value) and not each.formula else each for each in found]


def check_levels(specs: SpecBuilder, point: Point, untracked: set[str]) -> Iterator[str]:
    """Yields a warning if the steady state at `point` is not the one that MATLAB code gave.

    Where the equations leave a level open, the code decides it. What the code depends on without a
    formula is then added to `untracked`.
    """
    if point.hints is None:
        return
    with suppress(SolveError, Unsupported):  # the computation itself reports these
        solved = specs.levels(point)
        given = {name: known(point.hints.levels[name]) for name in point.hints.known}
        if solved.has_unit_roots:
            untracked.update(*(each.untracked for each in given.values()))
        if point.hints.is_overridden or len(given) < len(point.hints.levels):
            return
        for name, level in given.items():
            found = solved[specs.declared.spec_name(name)]
            if not math.isclose(found, level.number, rel_tol=1e-4, abs_tol=1e-5):
                yield point.hints.span.locate(
                    _WRONG.format(name=name, found=found, given=level.number)
                )
                return
