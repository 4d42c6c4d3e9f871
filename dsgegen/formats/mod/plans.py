"""`perfect_foresight_setup`, which fixes where a transition starts and ends, and its shocks."""

import csv
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from dsgegen.formats.mod import settings
from dsgegen.formats.mod.matlab.values import Unsupported, Value
from dsgegen.formats.mod.matrices import offer_matrices
from dsgegen.formats.mod.options import ERRORS
from dsgegen.formats.mod.specs import DEFAULT_TOLERANCE, all_alike
from dsgegen.formats.mod.state import Point, Shock, SimulationSetup
from dsgegen.formats.mod.statements import Command, unquoted
from dsgegen.formats.mod.workspace import SERIES, Workspace
from dsgegen.language.spec.records import Kind
from dsgegen.language.syntax.source import Span, Text, read_source
from dsgegen.support.limits import LONGEST_HORIZON

_OVERLAP = "As in Dynare 6, this replaces the earlier shock. Dynare 5 would multiply the two."


def solved(space: Workspace, point: Point, is_checked: bool = True) -> Point:
    """The steady state that is found from `point` at the present parameters and options."""
    space.run_closed_forms()
    has_formulas, parameters = _has_formulas(space), space.state.parameters
    has_bounds = settings.steady_has_bounds(space) and not has_formulas
    tolerance = settings.number_of(space, "solve_tolf", DEFAULT_TOLERANCE)
    if has_formulas and settings.number_of(space, "steadystate.nocheck"):
        tolerance = math.inf
    is_solved = point.parameters is not None and all_alike(point.parameters, parameters)
    if is_solved and tolerance <= point.tolerance and has_bounds <= point.has_bounds:
        return point
    return replace(
        point.solved(parameters),
        tolerance=math.inf if has_formulas and not is_checked else tolerance,
        has_bounds=has_bounds,
        hints=space.specs.hints,
    )


def linearise(space: Workspace, point: Point) -> None:
    """Notes what a first-order solution at `point` leaves behind in `oo_`."""
    space.state.linearised_at = point
    space.state.logged = space.state.point if settings.number_of(space, "loglinear") else None


def _has_formulas(space: Workspace) -> bool:
    return bool(space.specs.closed.lines or space.read_steady_file)


def set_up(space: Workspace, command: Command) -> None:
    """Raises `Unsupported`."""
    state, has_errors = space.state, command.word.startswith(ERRORS)
    periods, is_extended = _horizon(space, command), command.word == "extended_path"
    start, shocks, stop = _start(space), tuple(state.shocks), space.doubt
    is_steady = has_errors or is_extended or settings.number_of(space, "simul.endval_steady")
    if is_steady and not _has_formulas(space):
        start = start or state.point
    if is_steady or _has_formulas(space):
        # Dynare 5's set-up evaluates the closed forms, and pays no heed to their residuals.
        is_checked = is_steady and not settings.number_of(space, "simul.endval_steady_nocheck")
        state.point = solved(space, state.point, bool(is_checked))
    if "datafile" in command.options and has_errors:
        shocks = _read_expectations(space, command.options["datafile"], periods)
    elif "datafile" in command.options:
        stop = Unsupported(command.span, "The option datafile is not supported: use a shocks block")
    dated = set[tuple[str, int | None]]()
    for shock in shocks:
        if shock.meaning == "final" and (shock.name, shock.period) in dated:
            space.warnings.append(shock.span.locate(_OVERLAP))
        dated.add((shock.name, shock.period))
        if shock.learnt > 1 and not has_errors:
            stop = Unsupported(shock.span, f"learnt_in needs {ERRORS}_setup and _solver")
        if max(shock.period or 0, shock.learnt) > periods:
            stop = Unsupported(shock.span, f"This comes after the horizon of {periods} periods")
    if is_extended:
        start, shocks = state.point, ()
    history = state.history and dict(state.history)
    state.plan = SimulationSetup(
        command.span, periods, start or state.point, state.point, history, shocks, stop=stop
    )
    offer_matrices(space)


def _horizon(space: Workspace, command: Command) -> int:
    given = space.state.options.get("periods")
    if command.word == "extended_path" and "periods" in command.options:
        given = space.number(command.options["periods"])
    if given is None:
        dates = " dsgegen does not count it from last_simulation_period."
        raise command.span.error(
            "This needs its horizon, as in (periods = 200)."
            + dates * ("last_simulation_period" in command.options)
        )
    return space.count(given, command.span, 1, LONGEST_HORIZON)


def _start(space: Workspace) -> Point | None:
    """Where only one of `ys0_` and `ex0_` is set, the final values stand in for the other."""
    state = space.state
    if state.before is None or not state.kinds_before:
        return None
    missing = space.declared.of_kind(*set(SERIES) - state.kinds_before)
    levels = {name: space.specs.level(state.point, name) for name in missing}
    return state.before.with_values(levels) if levels else state.before


def differences(space: Workspace, plan: SimulationSetup) -> Iterator[str]:
    """Warnings of where Dynare would start or end this transition otherwise.

    Dynare holds the lags and leads of a variable beyond the first, and all those of an exogenous
    series, in auxiliary variables. Its own blocks set those too, but MATLAB code misses them.
    """
    past = dict(plan.start.edits) if plan.history is None else {}
    past |= {shock.name: shock.span for shock in plan.shocks if shock.period == 0}
    past |= plan.first_places
    yield from _unreached(space, past.items(), -1)
    yield from _unreached(space, plan.end.edits.items(), 1)
    if space.state.point is not plan.end and space.specs.uses_steady:
        yield plan.span.locate(
            "The steady state is changed between this set-up and the solver. Dynare's STEADY_STATE"
            " would take the new one, but here it keeps that of the set-up."
        )


def _unreached(space: Workspace, edits: Iterable[tuple[str, Span]], sign: int) -> Iterator[str]:
    declared, said = space.declared, set[Span]()
    for name, span in edits:
        reach = max(sign * shift for shift in declared.shifts.get(declared.ours(name), {0}))
        if reach > (declared.kinds[name] is Kind.VARIABLE) and span not in said:
            said.add(span)
            yield span.locate(
                f"Dynare differs here. dsgegen uses this value for {name}({sign * reach:+}) too,"
                " but Dynare keeps that in an auxiliary variable, which this line does not set."
            )


def _read_expectations(space: Workspace, name: Text, periods: int) -> tuple[Shock, ...]:
    """A column for each series and each period in which it is forecast; a last row for good."""
    text = read_source(space.folder / unquoted(name)).text
    shocks = []
    try:
        _, *columns = zip(*filter(None, csv.reader(text.splitlines())), strict=True)
        for series, learnt, *cells in columns:
            kind = space.declared.kinds[series.strip()]
            if len(cells) != periods + 1 or kind is not Kind.EXOGENOUS:
                raise ValueError
            for date in (None, *range(int(learnt), periods + 1)):
                value = Value.of(float(cells[(date or 0) - 1]))
                shocks.append(Shock(series.strip(), date, value, name.span, int(learnt)))
    except (ValueError, KeyError, csv.Error):
        raise name.span.error(
            f"This file needs a row of series, a row of periods, and {periods + 1} of values."
        ) from None
    return tuple(shocks)
