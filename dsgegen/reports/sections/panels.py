"""Chooses the series that a chart shows, and groups them into panels."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dsgegen.reports.content import Curve, Panel
from dsgegen.reports.families import evenly_spaced, positions_by_key
from dsgegen.reports.maths import boxes
from dsgegen.reports.subject import Subject
from dsgegen.results.selection import stem
from dsgegen.support.arrays import Floats, Mask

MOST_NUMBERS = 250_000
"""The most data values to embed for the extra panels of one section."""
_MOST_CURVES = 4
_DEFAULT_PANELS, MOST_PANELS = 12, 24
_SHORTEST_PROFILE = 3
_PER_PANEL = 40
"""The size of a panel's title in the HTML file, as an equivalent number of data values."""


def varying_rows(values: Floats) -> Mask:
    """Returns a mask of the rows whose values vary by more than rounding error."""
    return np.ptp(values, axis=1) > 1e-10 * np.maximum(np.abs(values).max(axis=1), 1)


class Series(NamedTuple):
    """The time paths that a chart draws from. `values` has shape (labels, times)."""

    labels: Sequence[str]
    values: Floats
    baselines: Floats
    """Each series' reference level, such as its initial steady state."""
    times: Sequence[int]
    axis: str
    """The label of the time axis: "period", "quarter" or "year"."""


def choose_rows(subject: Subject, series: Series, chosen: Sequence[str]) -> list[list[int]]:
    """Returns the rows of `series` to draw in each panel, with a family's members drawn together.

    The rows are those of the `chosen` labels, or by default the first variables that move.
    """
    if chosen:
        positions = {label: i for i, label in enumerate(series.labels)}
        rows = [positions[label] for label in chosen]
        every = [
            [rows[i] for i in group[start : start + _MOST_CURVES]]
            for group in subject.families.grouped(chosen)
            for start in range(0, len(group), _MOST_CURVES)
        ]
        return (
            every if len(every) <= MOST_PANELS else by_family(subject, series, rows)[:MOST_PANELS]
        )
    rows = list(range(len(subject.layout.variables)))
    moves = varying_rows(np.column_stack((series.baselines, series.values)))
    return by_family(subject, series, [row for row in rows if moves[row]] or rows)[:_DEFAULT_PANELS]


def omission_note(groups: Sequence[Sequence[int]], chosen: Sequence[str]) -> str:
    """Returns a sentence to append to a caption if some chosen series are not drawn, or else ""."""
    count = sum(map(len, groups))
    return f". These are {count} of the {len(chosen):,} chosen series" * (count < len(chosen))


def by_family(subject: Subject, series: Series, rows: Sequence[int]) -> list[list[int]]:
    """Groups rows into one panel for each family, keeping up to four evenly spaced members."""
    groups = subject.families.grouped([series.labels[row] for row in rows])
    return [evenly_spaced([rows[i] for i in group], _MOST_CURVES) for group in groups]


def time_panels(
    subject: Subject, series: Series, groups: Sequence[Sequence[int]], room: int
) -> tuple[list[Panel], list[Panel]]:
    """Returns a panel for each group of rows, and extra panels of one series each.

    The extra panels cover the series that have no panel to themselves, or a sample of those series
    that fits in `room` data values.
    """
    alone = {group[0] for group in groups if len(group) == 1}
    others = [row for row in range(len(series.labels)) if row not in alone]
    most = max(room // (len(series.times) + _PER_PANEL), 1)
    kept = subject.families.sample([series.labels[row] for row in others], most, min(most, 200))
    return (
        [_panel(subject, series, group) for group in groups],
        [_panel(subject, series, [others[i]]) for i in kept],
    )


def _panel(subject: Subject, series: Series, rows: Sequence[int]) -> Panel:
    labels = [series.labels[row] for row in rows]
    name, symbol = _title(subject, labels)
    curves = [
        Curve(
            _legend(subject.families.member(label).indices) if rows[1:] else "", series.values[row]
        )
        for label, row in zip(labels, rows, strict=True)
    ]
    baselines = series.baselines[list(rows)]
    baseline = None if varying_rows(baselines[None])[0] else float(baselines[0])
    description = subject.description(labels[0])
    return Panel(name, symbol, description, series.axis, series.times, curves, baseline)


def _title(subject: Subject, labels: Sequence[str]) -> tuple[str, boxes.Box]:
    """Returns a panel's name and symbol: those of its only series, or else of the family."""
    if len(labels) == 1:
        return labels[0], subject.notation.element(labels[0])
    family = subject.families.member(labels[0]).family
    if family in subject.symbols:
        return family, subject.notation.symbol(family)
    return family, subject.notation.undeclared(family.rstrip("_*"))


def _legend(indices: Sequence[int | str]) -> str:
    return ",".join(map(str, indices))


def profiles(
    subject: Subject, labels: Sequence[str], cases: Mapping[str, Floats]
) -> Iterator[list[Panel]]:
    """Yields, for each indexed family, panels of its values by age or by its last integer index.

    `cases` maps a legend label to a value for each of `labels`. With one case, such as the steady
    state, a family has one panel with a curve for each sampled value of its other indices. With
    several cases, each value of the other indices has its own panel, with a curve for each case.
    """
    for positions in subject.families.grouped(labels):
        members = [subject.families.member(labels[i]) for i in positions]
        if (found := _axis(subject, labels[positions[0]], [m.indices for m in members])) is None:
            continue
        axis, axis_name = found
        rest = [(*member.indices[:axis], *member.indices[axis + 1 :]) for member in members]
        lines = [
            sorted(line, key=lambda p: members[p].indices[axis]) for line in positions_by_key(rest)
        ]
        name, symbol = _title(subject, [labels[i] for i in positions])
        description, panels = subject.description(labels[positions[0]]), []
        for line in lines if len(cases) > 1 else [max(lines, key=len)]:
            x = [int(members[i].indices[axis]) for i in line]
            alike = [o for o in lines if [members[i].indices[axis] for i in o] == x]
            curves = [
                Curve(case or _legend(rest[other[0]]), values[[positions[i] for i in other]])
                for case, values in cases.items()
                for other in ([line] if len(cases) > 1 else evenly_spaced(alike, _MOST_CURVES))
            ]
            which = f" [{_legend(rest[line[0]])}]" if len(cases) > 1 and lines[1:] else ""
            curves = curves if curves[1:] else [curves[0]._replace(label="")]
            panels.append(Panel(name + which, symbol, description + which, axis_name, x, curves))
        yield panels


def _axis(
    subject: Subject, label: str, indices: Sequence[tuple[int | str, ...]]
) -> tuple[int, str] | None:
    """Returns the position and name of the index to plot a family against, if one suits."""
    columns = list(zip(*indices, strict=True))
    is_declared = stem(label) != label
    names = subject.sized.axis_names(stem(label)) if is_declared else ("index",) * len(columns)
    numbered = [
        axis
        for axis, column in enumerate(columns)
        if all(isinstance(index, int) for index in column) and len(set(column)) >= _SHORTEST_PROFILE
    ]
    if not numbered:
        return None
    axis = next((axis for axis in numbered if names[axis] == "age"), numbered[-1])
    return axis, names[axis]
