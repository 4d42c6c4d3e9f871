"""Builds the section that shows each scenario's settings and its transition path."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from dsgegen.formats.yaml.scenario_writer import scenario_entries
from dsgegen.formats.yaml.text_layout import format_yaml
from dsgegen.language.spec.scenario_records import Scenario
from dsgegen.reports.content import (
    Block,
    Chart,
    CodeListing,
    InlineCode,
    Notice,
    Panel,
    Paragraph,
    ReportTable,
    Section,
    TableColumn,
    TableRow,
)
from dsgegen.reports.findings import Findings, Missing
from dsgegen.reports.sections import panels, tables
from dsgegen.reports.sections.households import gains_blocks
from dsgegen.reports.subject import Subject
from dsgegen.results.chosen import ChosenNumbers
from dsgegen.results.figures.options import DEFAULT_PANELS
from dsgegen.results.figures.profiles import change_from
from dsgegen.results.figures.ranking import one_panel_each
from dsgegen.results.figures.window import moves, profile_dates, run_window, time_text
from dsgegen.results.run_data import RunData
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import counted, listing
from dsgegen.support.hidden import is_hidden, shown

_MOST_LINES, _MOST_DRIVERS = 24, 4
_Groups = list[list[int]]
"""For each panel or family, its rows in the run's paths."""


def scenarios_section(subject: Subject, findings: Findings) -> Section:
    """Returns the section "Scenarios", with a subsection for each scenario."""
    sections = []
    for scenario, run, changes, baseline, gains in findings.transitions:
        blocks: list[Block] = [Paragraph(scenario.description)] * bool(scenario.description)
        blocks += _settings(scenario, () if isinstance(run, Missing) else run.origin.inputs)
        if changes:
            blocks.append(
                Paragraph(f"The file gives this one other values: {listing(changes, 20)}.")
            )
        if isinstance(run, Missing):
            blocks.append(Notice("There is no transition", run.reason))
        else:
            blocks += _transition(subject, findings, run, baseline)
            for each in gains:
                blocks += gains_blocks(subject, scenario.name, each)
        sections.append(Section(scenario.name, blocks))
    return Section("Scenarios", (), sections)


def _settings(scenario: Scenario, inputs: Sequence[Path]) -> Iterator[Block]:
    """Yields a scenario's settings as a YAML listing, truncated if it is long.

    `inputs` are the files that its run read, which include the tables of its initial state.
    """
    # Show data files by name only: a reader has no use for the author's folders.
    files = [file.path for news in scenario.news for file in news.data if file.path] or inputs
    named = {} if scenario.baseline is None else {scenario.baseline.name: scenario.baseline}
    folder = files[0].parent if files else None
    entries = scenario_entries(replace(scenario, description=""), folder, named)
    if lines := format_yaml(entries).splitlines():
        more = [f"# and {counted(len(lines) - _MOST_LINES, 'more line')}"]
        yield CodeListing("\n".join(lines[:_MOST_LINES] + more * (len(lines) > _MOST_LINES)))


def _transition(
    subject: Subject, findings: Findings, run: RunData, baseline: RunData | Missing | None
) -> Iterator[Block]:
    """Yields a solved scenario's summary, chart of paths, tables and charts of profiles."""
    notes = [note for note in run.notes if note not in findings.steady_notes]
    solved = (
        f"Solved under perfect foresight for {counted(run.horizon, 'period')}. The largest relative"
        f" residual is {run.residual:.1g}."
    )
    notes += ["The trends are divided out of the levels below."] * (run.stationary is not None)
    yield Paragraph(" ".join((solved, *notes)))
    yield from (Notice("Warning", warning) for warning in run.warnings)
    if run.chosen is not None:
        yield _chosen(subject, run.origin.scenario.name, run.chosen)
    if isinstance(baseline, RunData) and baseline.columns != run.columns:
        baseline = Missing("It is a run of a model with other series.")
    if isinstance(baseline, Missing):
        yield Notice("There is no baseline to compare with", baseline.reason)
        baseline = None

    name, calendar, series = run.origin.scenario.name, run.calendar, _series(run, baseline)
    groups, drivers, aged, shortfall = _choose(subject, series, findings.settings.variables)
    times = calendar.times(len(series.times))
    moving = [_changes(series, rows)[0] for rows in (*groups, *aged)]
    if not any(map(moves, moving)):
        moving = [series.values[rows].T for rows in (*groups, *aged)]
    window = run_window(run, moving, len(times))
    first, last = (time - times[0] for time in window)

    later = series._replace(values=series.values[:, first:], times=times[first:])
    caption = f"{name}: paths in {run.units}. A grey rule marks the initial steady state"
    if series.baseline_paths is not None:
        later = later._replace(baseline_paths=series.baseline_paths[:, first:])
        caption = f"{name}: paths in {run.units}, beside those of its baseline, {series.names[1]}"
    room = panels.MOST_NUMBERS // len(findings.transitions) // (2 if baseline else 1)
    drawn, extra = panels.time_panels(subject, later, groups + drivers, room)
    key = subject.key("scenario", name)
    yield Chart(key, caption + shortfall, drawn, extra, last - first + 1, calendar.is_quarterly)

    dates = profile_dates(moving, times, window, calendar.is_quarterly)
    rows = [row for group in groups + drivers for row in group]
    yield from _tables(subject, run, series, rows, [time - times[0] for time in dates])
    yield from _profiles(
        subject, series, aged, {time_text(time, calendar): time - times[0] for time in dates}
    )


def _chosen(subject: Subject, name: str, chosen: ChosenNumbers) -> ReportTable:
    """Returns the table of the numbers that a scenario and its baselines chose."""
    rows = [
        TableRow((InlineCode(label), tables.significant(value)), is_extra=row >= tables.MOST_ROWS)
        for row, (label, value) in enumerate(chosen.values.items())
    ]
    note = "" if chosen.objective is None else f"The objective is {chosen.objective:.8g}."
    key, columns = subject.key("chosen", name), (tables.NAME, TableColumn("Value"))
    return ReportTable(key, f"{name}: the numbers chosen", columns, rows, note)


def _series(run: RunData, baseline: RunData | None) -> panels.Series:
    """Returns the paths of a run, and those of its baseline in the periods that both have."""
    calendar = run.calendar
    axis = "period" if calendar.start is None else "quarter" if calendar.is_quarterly else "year"
    count = min(len(each.values) for each in (run, baseline or run))
    rows = [not is_hidden(column) for column in run.columns]
    values = run.values[:count, rows].T
    return panels.Series(
        shown(run.columns),
        values,
        run.steady[rows],
        calendar.times(count),
        axis,
        np.abs(values).max(axis=1),
        None if baseline is None else baseline.values[:count, rows].T,
        (run.origin.scenario.name, "" if baseline is None else baseline.origin.scenario.name),
    )


def _choose(
    subject: Subject, series: panels.Series, chosen: Sequence[str]
) -> tuple[_Groups, _Groups, _Groups, str]:
    """Returns the panels of variables and of moving exogenous series, and the families by age.

    Last comes a note for the caption, which says whether chosen series are left out.
    """
    labels, size = series.labels, len(subject.variables)
    families = subject.families.grouped(labels)
    long = [rows for rows in families if panels.has_many_ages(subject, [labels[i] for i in rows])]
    wanted = set(chosen)
    whole = [rows for rows in long if wanted.issuperset(labels[row] for row in rows)]
    by_age = {labels[row] for rows in whole for row in rows}
    over_time = [label for label in chosen if label not in by_age] or chosen
    if chosen:
        groups = panels.choose_rows(subject, series, over_time)
    else:
        ranked = panels.default_rows(subject, series)
        rows = [row for group in [g for g in ranked if g not in long] or ranked for row in group]
        groups = panels.by_family(subject, series, rows)

    start = series.values[:, :1] if series.baseline_paths is None else series.baseline_paths
    is_moving = panels.varying_rows(np.column_stack((0 * series.baselines, series.values - start)))
    drivers = [rows for rows in families if rows[0] >= size and is_moving[rows].any()]
    moved = [row for rows in drivers if rows not in long for row in rows if is_moving[row]]
    pushes = panels.by_family(subject, series, moved)[:_MOST_DRIVERS]
    if series.baseline_paths is not None:  # a panel then has one series, and its baseline
        groups = [[row] for row in one_panel_each(groups, panels.MOST_PANELS - _MOST_DRIVERS)]
        pushes = [[row] for row in one_panel_each(pushes, _MOST_DRIVERS)]
    aged = whole + [rows for rows in long if rows not in whole and is_moving[rows].any()]
    return groups, pushes, aged, panels.omission_note(groups, over_time)


def _changes(series: panels.Series, rows: Sequence[int]) -> tuple[Floats, str]:
    """Returns some series with a row for each period, and their units.

    For a reform, the values are changes from its baseline.
    """
    values = series.values[list(rows)].T
    if series.baseline_paths is None:
        return values, "levels"
    change, is_percent = change_from(values, series.baseline_paths[list(rows)].T)
    return change, f"{'per cent' if is_percent else 'differences'} from {series.names[1]}"


def _tables(
    subject: Subject, run: RunData, series: panels.Series, rows: Sequence[int], dates: list[int]
) -> Iterator[Block]:
    """Yields a table of values in a few periods, and of a reform's effects in `dates`."""
    name, horizon = series.names[0], len(series.times) - 1
    parts = [("paths", f"values by {series.axis}", series.values, [0, 1, 10, 50])]
    if series.baseline_paths is not None:
        effects = series.values - series.baseline_paths
        effects[np.abs(effects) <= 1e-9 * np.abs(series.values)] = 0.0  # the solver's error
        parts.append(("effects", f"differences from {series.names[1]}", effects, dates))
    for key, caption, values, wanted in parts:
        periods = sorted({t for t in wanted if t < horizon} | {horizon})
        yield tables.by_variable(
            subject,
            f"{key} {name}",
            f"{name}: {caption}",
            [series.labels[row] for row in rows],
            [str(run.calendar.label(period)) for period in periods],
            values[np.ix_(rows, periods)],
            (f"Unfiltered; in {run.units}.",),
            tables.level,
        )


def _profiles(
    subject: Subject, series: panels.Series, aged: Sequence[list[int]], dates: dict[str, int]
) -> Iterator[Block]:
    """Yields a chart of profiles by age for each kind of units, with a line for each date."""
    by_units: dict[str, list[list[Panel]]] = {}
    for rows in aged:
        values, units = _changes(series, rows)
        cases = {label: values[period] for label, period in dates.items()}
        by_units.setdefault(units, []).extend(
            panels.profiles(subject, [series.labels[row] for row in rows], cases)
        )
    name = series.names[0]
    for units, families in by_units.items():
        most = min(max(len(families), DEFAULT_PANELS), panels.MOST_PANELS)
        first = one_panel_each(families, most)
        when = f"with a line for each of {len(dates)} {series.axis}s"
        caption = f"{name}: profiles in {units}, {when if len(dates) > 1 else f'in {min(dates)}'}"
        others = [panel for family in families for panel in family[:20] if panel not in first]
        yield Chart(subject.key("profiles", name), caption, first, others)
