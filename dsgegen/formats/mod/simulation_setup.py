"""Executes `perfect_foresight_setup`, which fixes a transition's start, end and shocks.

It also holds the functions that mark a point as a steady state, or as linearised at.
"""

import csv
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from dsgegen.formats.mod import settings
from dsgegen.formats.mod.closed_forms import run_closed_forms
from dsgegen.formats.mod.controls import numbered_controls
from dsgegen.formats.mod.dates import ModDate, calendar_from, period_of, read_date
from dsgegen.formats.mod.expectations import expected_paths
from dsgegen.formats.mod.matlab.values import ZERO, MaybeValue, Unsupported, Value, known
from dsgegen.formats.mod.options import DATES, EXPECTATION_ERRORS
from dsgegen.formats.mod.path_cells import with_end
from dsgegen.formats.mod.specs import DEFAULT_TOLERANCE, all_values_equal
from dsgegen.formats.mod.state import Control, Point, Shock, SimulationSetup
from dsgegen.formats.mod.statements import Command, unquote
from dsgegen.formats.mod.workspace import SERIES, Workspace
from dsgegen.language.spec.records import Kind
from dsgegen.language.syntax.source import Span, Text, read_source
from dsgegen.support.limits import LONGEST_HORIZON

_OVERLAP = "As in Dynare 6, this replaces the earlier shock. Dynare 5 would multiply the two."
_REPLACED = (
    "As in Dynare 5, the file's steady state replaces the values of its last initval or endval"
    " block. Dynare 7 would keep those. Put 'steady;' before this, and the two agree."
)


def steady_point(
    workspace: Workspace, point: Point, is_checked: bool = True, algorithm: str = "solve_algo"
) -> Point:
    """Returns `point` marked as a steady state at the current parameters and options.

    The levels are solved for later, on demand. Closed forms are evaluated first, as they may set
    parameters. Unless `is_checked`, they are accepted whatever their residuals. The field
    `algorithm` of `options_` decides whether bounds apply.
    """
    hints = run_closed_forms(workspace, point)
    has_closed_forms, parameters = _has_closed_forms(workspace), workspace.state.parameters
    has_bounds = settings.steady_has_bounds(workspace, algorithm) and not has_closed_forms
    tolerance = settings.option_number(workspace, "solve_tolf", DEFAULT_TOLERANCE)
    if has_closed_forms and settings.option_number(workspace, "steadystate.nocheck"):
        tolerance = math.inf
    is_solved = point.parameters is not None and all_values_equal(point.parameters, parameters)
    if hints and point.hints:
        is_solved = is_solved and all_values_equal(hints.levels, point.hints.levels)
    if is_solved and tolerance <= point.tolerance and has_bounds <= point.has_bounds:
        return point
    return replace(
        point.as_steady_state(parameters),
        tolerance=math.inf if has_closed_forms and not is_checked else tolerance,
        has_bounds=has_bounds,
        hints=hints,
    )


def record_linearisation(workspace: Workspace, point: Point) -> None:
    """Records the effects on `oo_` of a first-order solution around `point`."""
    workspace.state.linearised_at = point
    workspace.state.logged = (
        workspace.state.point if settings.option_number(workspace, "loglinear") else None
    )


def _has_closed_forms(workspace: Workspace) -> bool:
    """Returns whether the model has a `steady_state_model` block or a `_steadystate.m` file."""
    return bool(workspace.specs.steady_block.lines or workspace.run_steady_file)


def set_up(workspace: Workspace, command: Command) -> None:
    """Stores the `SimulationSetup` for a set-up command. May raise `Unsupported`."""
    state, has_expectation_errors = workspace.state, command.word.startswith(EXPECTATION_ERRORS)
    if "datafile" in command.options and not has_expectation_errors:
        from dsgegen.formats.mod.path_files import read_file_command

        read_file_command(workspace, command)
    (periods, first), is_extended = _horizon(workspace, command), command.word == "extended_path"
    shocks = () if is_extended else tuple(_numbered(each, first) for each in state.shocks)
    controls, refusal = tuple[Control, ...](), workspace.uncertainty
    if state.controls and not is_extended:
        controls = numbered_controls(state.controls, shocks, periods, first)
    has_paths = bool(state.path_blocks) and not is_extended
    if has_paths:
        shocks = _apply_shock_paths(workspace, periods, first)
    start = _start(workspace)
    finds_end = not is_extended and solver_finds_end(workspace, has_expectation_errors)
    if finds_end:
        start = start or state.point
    elif is_extended or (_has_closed_forms(workspace) and not workspace.declared.is_recent):
        # Dynare 5's set-up evaluates the closed forms, and ignores their residuals.
        given = state.point.assigned.intersection(workspace.declared.of_kind(Kind.VARIABLE))
        if given and state.point.parameters is None and not is_extended:
            workspace.warnings.append(command.span.locate(_REPLACED))
        state.point = steady_point(workspace, state.point, is_extended)
    if "datafile" in command.options and has_expectation_errors:
        shocks = _read_expectations(workspace, command.options["datafile"], periods)
    dated = set[tuple[str, int | None]]()
    for shock in shocks:
        overlaps = shock.meaning == "final" and (shock.name, shock.period) in dated
        if overlaps and not workspace.declared.is_recent:
            workspace.warnings.append(shock.span.locate(_OVERLAP))
        dated.add((shock.name, shock.period))
        if max(shock.period or 0, shock.learnt) > periods:
            refusal = Unsupported(shock.span, f"This comes after the horizon of {periods} periods")
    later = [each.span for each in shocks if each.news != 1]
    later += (each.span for each in state.controls if each.learnt != 1 and not is_extended)
    if later and not has_expectation_errors:
        refusal = Unsupported(later[0], f"learnt_in needs {EXPECTATION_ERRORS}_setup and _solver")
    state.setup = SimulationSetup(
        command.span,
        periods,
        state.point if is_extended else start or state.point,
        state.point,
        state.history and dict(state.history),
        shocks,
        refusal=refusal,
        controls=controls,
        first_date=first,
        finds_end=finds_end,
        has_expectation_errors=has_expectation_errors,
    )
    state.last_path = None
    try:
        state.setup = state.setup if is_extended else _with_given_values(workspace, state.setup)
    except Unsupported as unsupported:
        state.setup = replace(state.setup, refusal=refusal or unsupported)


def solver_finds_end(workspace: Workspace, has_expectation_errors: bool) -> bool:
    """Returns whether a solver would find the final steady state, under the options in force."""
    has_leads = any(max(each) > 0 for each in workspace.declared.shifts.values())
    return bool(
        ((has_expectation_errors or workspace.state.path_blocks) and has_leads)
        or settings.option_number(workspace, "simul.endval_steady")
    )


def _with_given_values(workspace: Workspace, setup: SimulationSetup) -> SimulationSetup:
    """Returns a set-up with the values from `initval_file`, and those in Dynare's vectors."""
    state, layout = workspace.state, workspace.specs.layout
    if isinstance(rows := state.initval_rows, Unsupported):
        raise rows
    if rows:
        from dsgegen.formats.mod.path_files import with_rows

        setup = with_rows(workspace, setup, rows)
    elif after := {key: value for key, value in setup.end.auxiliaries.items() if key[1] > 0}:
        setup = with_end(workspace.specs, setup, after, setup.span)
    shown = {n: v for n, v in state.exogenous_history.items() if not layout.reach(n, -1)}
    return replace(setup, period_zero={**setup.period_zero, **shown})


def with_steady_end(workspace: Workspace, setup: SimulationSetup) -> SimulationSetup:
    """Returns a set-up that ends in the steady state which the solver finds from its end."""
    is_checked = not settings.option_number(workspace, "simul.endval_steady_nocheck")
    end = steady_point(workspace, setup.end, is_checked, "simul.steady_solve_algo")
    # Dynare's solver writes `oo_.steady_state`, but leaves `oo_.exo_steady_state` as it was.
    present = workspace.state.point.values
    kept = {
        name: present.get(name, ZERO)
        for name in workspace.declared.of_kind(Kind.EXOGENOUS)
        if present.get(name, ZERO) is not end.values.get(name, ZERO)
    }
    workspace.state.point = end.with_values(kept) if kept else end
    return replace(setup, end=end)


def move_to_last_news(workspace: Workspace, setup: SimulationSetup) -> None:
    """Leaves the values at which a simulation with expectation errors ends, as Dynare does."""
    state = workspace.state
    if state.initial is None:
        state.initial, state.initial_kinds = setup.start, frozenset(SERIES)
    finals: dict[str, MaybeValue] = {}
    for _, paths in expected_paths(setup, workspace.declared.of_kind(Kind.EXOGENOUS)):
        finals |= {name: path.final for name, path in paths.items()}
    if changed := {n: v for n, v in finals.items() if v is not setup.end.values.get(n, ZERO)}:
        state.point = setup.end.with_values(changed)
        if setup.finds_end:
            with_steady_end(workspace, replace(setup, end=state.point))


def _numbered(shock: Shock, first: ModDate | None) -> Shock:
    """Returns a shock with the periods of its dates, in a transition that starts at `first`."""
    if not (shock.date or shock.learnt_date):
        return shock
    period = period_of(shock.date, first, shock.span) if shock.date else shock.period
    learnt = period_of(shock.news, first, shock.span)
    if learnt < 1 or (period is not None and period < learnt):
        cause = "it is learnt" if shock.news != 1 and learnt > 0 else f"the first period, {first}"
        raise Unsupported(shock.span, f"This comes before {cause}")
    return replace(shock, period=period, learnt=learnt)


def _apply_shock_paths(
    workspace: Workspace, periods: int, first: ModDate | None
) -> tuple[Shock, ...]:
    """Returns the shocks of `shock_paths`, and moves to the final values known in period 1."""
    from dsgegen.formats.mod.shock_paths import PathBuilder

    state, builder = workspace.state, PathBuilder(workspace, periods, first)
    span = state.path_blocks[0][1].span
    if state.initval_rows:
        raise Unsupported(span, "dsgegen cannot use this beside initval_file. Use a database")
    if state.shocks or state.is_after_endval:
        raise Unsupported(
            span, "As in Dynare, this cannot be used beside shocks, mshocks or endval"
        )
    shocks = list(builder.shocks())
    if builder.has_end:
        state.initial, state.initial_kinds = state.point, frozenset(SERIES)
    finals = {each.name: each.value for each in shocks if (each.learnt, each.period) == (1, None)}
    if changed := {n: v for n, v in finals.items() if v is not state.point.values.get(n, ZERO)}:
        state.point = state.point.with_values(changed)
    return tuple(each for each in shocks if (each.learnt, each.period) != (1, None))


def _horizon(workspace: Workspace, command: Command) -> tuple[int, ModDate | None]:
    """Returns the number of periods, and the date of the first if the options give dates."""
    options = workspace.state.options
    given = options.get("periods")
    first, last = (read_date(known(options[n]).data) if n in options else None for n in DATES)
    if command.word == "extended_path":
        first = last = None
        if "periods" in command.options:
            given = workspace.evaluate_scalar(command.options["periods"])
    if first and last:
        counted = Value.of(period_of(last, first, command.span))
        if given and known(given).number not in (0, counted.number):
            raise command.span.error(
                f"From {first} to {last} there are {counted.number:.0f} periods, but the option"
                f" periods is {known(given).number:g}."
            )
        given = counted
    if given is None and isinstance(workspace.state.initval_rows, Unsupported):
        raise workspace.state.initval_rows
    if given is None:
        raise command.span.error("This needs its horizon, as in (periods = 200).")
    periods = workspace.require_integer(given, command.span, 1, LONGEST_HORIZON)
    return periods, first or (last and last + (1 - periods))


def _start(workspace: Workspace) -> Point | None:
    """Returns the point from before `endval`, at which a transition starts, or None.

    If only one of `ys0_` and `ex0_` is set, the final values are used for the other.
    """
    state = workspace.state
    if state.initial is None or not state.initial_kinds:
        return None
    missing = workspace.declared.of_kind(*set(SERIES) - state.initial_kinds)
    levels = {name: workspace.specs.level(state.point, name) for name in missing}
    if not levels:
        return state.initial
    return replace(state.initial.with_values(levels), auxiliaries=state.initial.auxiliaries)


def difference_warnings(workspace: Workspace, setup: SimulationSetup) -> Iterator[str]:
    """Yields a warning wherever Dynare would start or end the transition on other values.

    Dynare holds the lags and leads of a variable beyond the first, and all those of an exogenous
    series, in auxiliary variables. Its own blocks set those too, but MATLAB assignments do not.
    """
    if setup.first_date and calendar_from(setup.first_date).start is None:
        yield setup.span.locate(
            f"The results are labelled by number, and period 1 is {setup.first_date}. dsgegen's"
            " calendar has only years and quarters."
        )
    past = dict(setup.start.edits) if setup.history is None else {}
    past |= {shock.name: shock.span for shock in setup.shocks if shock.period == 0}
    past |= setup.period_zero_spans
    written = {
        name for name, period in (*setup.written_past, *setup.start.auxiliaries) if not period
    }
    past = {name: span for name, span in past.items() if name not in written}
    ends = {n: span for n, span in setup.end.edits.items() if (n, 1) not in setup.end.auxiliaries}
    yield from _auxiliary_warnings(workspace, past.items(), -1)
    yield from _auxiliary_warnings(workspace, ends.items(), 1)
    if (
        workspace.state.point is not setup.end
        and workspace.specs.uses_steady
        and not setup.finds_end
    ):
        yield setup.span.locate(
            "The steady state is changed between this set-up and the solver. Dynare's STEADY_STATE"
            " would take the new one, but here it keeps that of the set-up."
        )


def _auxiliary_warnings(
    workspace: Workspace, edits: Iterable[tuple[str, Span]], sign: int
) -> Iterator[str]:
    """Yields a warning for each MATLAB assignment that misses one of Dynare's auxiliary variables.

    `sign` is -1 to check lags, and 1 to check leads.
    """
    declared, reported = workspace.declared, set[Span]()
    for name, span in edits:
        reach = max(sign * shift for shift in declared.shifts.get(declared.spec_name(name), {0}))
        if reach > (declared.kinds[name] is Kind.VARIABLE) and span not in reported:
            reported.add(span)
            yield span.locate(
                f"Dynare differs here. dsgegen uses this value for {name}({sign * reach:+}) too,"
                " but Dynare keeps that in an auxiliary variable, which this line does not set."
            )


def _read_expectations(workspace: Workspace, name: Text, periods: int) -> tuple[Shock, ...]:
    """Reads the shocks in the CSV `datafile` of a simulation with expectation errors.

    Each column has a series' name, the period in which agents learn the path, a value for each
    period, and the permanent value.
    """
    text = read_source(workspace.folder / unquote(name)).text
    shocks = []
    try:
        _, *columns = zip(*filter(None, csv.reader(text.splitlines())), strict=True)
        for series, learnt, *cells in columns:
            kind = workspace.declared.kinds[series.strip()]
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
