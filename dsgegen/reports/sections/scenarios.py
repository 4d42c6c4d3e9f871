"""Builds the section that shows each scenario's settings and its transition path."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dsgegen.formats.yaml.scenario_writer import scenario_entries
from dsgegen.formats.yaml.text_layout import format_yaml
from dsgegen.language.spec.records import Scenario
from dsgegen.reports.content import Block, Chart, CodeListing, Notice, Paragraph, Section
from dsgegen.reports.findings import Findings, Missing
from dsgegen.reports.sections import panels, tables
from dsgegen.reports.subject import Subject
from dsgegen.results.run_data import RunData
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import counted, listing

_MOST_LINES, _MOST_DRIVERS = 24, 4
_SETTLED = 0.02
"""A chart ends once every series stays within this share of its largest gap from its end value."""


def scenarios_section(subject: Subject, findings: Findings) -> Section:
    """Returns the section "Scenarios", with a subsection for each scenario."""
    sections = []
    for scenario, run, changes in findings.transitions:
        blocks: list[Block] = [Paragraph(scenario.description)] * bool(scenario.description)
        blocks += _settings(scenario)
        if changes:
            blocks.append(
                Paragraph(f"The file gives this one other values: {listing(changes, 20)}.")
            )
        if isinstance(run, Missing):
            blocks.append(Notice("There is no transition", run.reason))
        else:
            blocks += _transition(subject, findings, scenario, run)
        sections.append(Section(scenario.name, blocks))
    return Section("Scenarios", (), sections)


def _settings(scenario: Scenario) -> Iterator[Block]:
    """Yields a scenario's settings as a YAML listing, truncated if it is long."""
    # Show data files by name only: a reader has no use for the author's folders.
    files = [file.path for news in scenario.news for file in news.data if file.path]
    entries = scenario_entries(
        replace(scenario, description=""), files[0].parent if files else None
    )
    if lines := format_yaml(entries).splitlines():
        more = [f"# and {counted(len(lines) - _MOST_LINES, 'more line')}"]
        yield CodeListing("\n".join(lines[:_MOST_LINES] + more * (len(lines) > _MOST_LINES)))


def _transition(
    subject: Subject, findings: Findings, scenario: Scenario, run: RunData
) -> Iterator[Block]:
    """Yields a solved scenario's summary, chart of paths, table of values and chart of profiles."""
    labels, values, calendar = run.columns, run.values.T, scenario.calendar
    horizon, size = values.shape[1] - 1, len(subject.layout.variables)
    notes = [note for note in run.notes if note not in findings.steady_notes]
    solved = (
        f"Solved under perfect foresight for {counted(horizon, 'period')}. The largest relative"
        f" residual is {run.residual:.1g}."
    )
    yield Paragraph(" ".join((solved, *notes)))
    yield from (Notice("Warning", warning) for warning in run.warnings)

    axis = "period" if calendar.start is None else "quarter" if calendar.is_quarterly else "year"
    series = panels.Series(labels, values, run.steady, calendar.times(horizon + 1), axis)
    groups = panels.choose_rows(subject, series, findings.settings.variables)
    shortfall = panels.omission_note(groups, findings.settings.variables)
    drivers = (size + np.flatnonzero(panels.varying_rows(values[size:]))).tolist()
    groups += panels.by_family(subject, series, drivers)[:_MOST_DRIVERS]
    rows = [row for group in groups for row in group]
    last = _last_drawn(values[rows])
    shown, extra = panels.time_panels(
        subject, series, groups, panels.MOST_NUMBERS // len(findings.transitions)
    )
    caption = f"{scenario.name}: paths in levels. A grey rule marks the initial steady state"
    key = subject.key("scenario", scenario.name)
    yield Chart(key, caption + shortfall, shown, extra, last + 1, calendar.is_quarterly)

    periods = sorted({t for t in (0, 1, 10, 50) if t < horizon} | {horizon})
    yield tables.by_variable(
        subject,
        f"paths {scenario.name}",
        f"{scenario.name}: values by {axis}",
        [labels[row] for row in rows],
        [str(calendar.label(period)) for period in periods],
        values[np.ix_(rows, periods)],
        ("Unfiltered; in levels.",),
        tables.level,
    )

    dates = sorted({0, max(last // 10, 1), max(last // 3, 1), horizon})
    cases = {str(calendar.label(period)): values[:size, period] for period in dates}
    if families := list(panels.profiles(subject, labels[:size], cases)):
        first = [family[0] for family in families[: panels.MOST_PANELS]]
        others = [panel for family in families for panel in family[:20] if panel not in first]
        caption = (
            f"{scenario.name}: profiles in levels, with a line for each of {len(dates)} {axis}s"
        )
        yield Chart(subject.key("profiles", scenario.name), caption, first, others)


def _last_drawn(values: Floats) -> int:
    """Returns the last period to draw: a round number by which all the series have settled."""
    distances = np.abs(values - values[:, -1:])[panels.varying_rows(values)]
    is_far = distances > _SETTLED * distances.max(axis=1, keepdims=True, initial=0.0)
    settled = int(np.flatnonzero(is_far.any(axis=0)).max(initial=0))
    step = 10 if settled < 100 else 50
    return min((settled // step + 1) * step, values.shape[1] - 1)
