"""Chooses and groups the series that a figure shows."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dsgegen.reports.content import Curve, Panel
from dsgegen.reports.families import places_by_key, spread
from dsgegen.reports.maths import boxes
from dsgegen.reports.subject import Subject
from dsgegen.results.selection import stem
from dsgegen.support.arrays import Floats, Mask

MOST_NUMBERS = 250_000
"""In the spare panels of one section."""
_MOST_CURVES = 4
_DEFAULT_PANELS, MOST_PANELS = 12, 24
_SHORTEST_PROFILE = 3
_PER_PANEL = 40
"""A panel's title takes the room of about this many numbers."""


def moving(values: Floats) -> Mask:
    """Which rows vary by more than rounding error."""
    return np.ptp(values, axis=1) > 1e-10 * np.maximum(np.abs(values).max(axis=1), 1)


class Series(NamedTuple):
    """Paths over time, a row for each label."""

    labels: Sequence[str]
    values: Floats
    baselines: Floats
    times: Sequence[int]
    axis: str


def featured(subject: Subject, series: Series, chosen: Sequence[str]) -> list[list[int]]:
    """The rows of each panel: the chosen variables, or else the first that move."""
    if chosen:
        places = {label: place for place, label in enumerate(series.labels)}
        rows = [places[label] for label in chosen]
        every = [
            [rows[place] for place in group[start : start + _MOST_CURVES]]
            for group in subject.families.grouped(chosen)
            for start in range(0, len(group), _MOST_CURVES)
        ]
        return (
            every if len(every) <= MOST_PANELS else by_family(subject, series, rows)[:MOST_PANELS]
        )
    rows = list(range(len(subject.layout.variables)))
    moves = moving(np.column_stack((series.baselines, series.values)))
    return by_family(subject, series, [row for row in rows if moves[row]] or rows)[:_DEFAULT_PANELS]


def shortfall(groups: Sequence[Sequence[int]], chosen: Sequence[str]) -> str:
    """For a caption, if a figure cannot hold all that was chosen."""
    count = sum(map(len, groups))
    return f". These are {count} of the {len(chosen):,} chosen series" * (count < len(chosen))


def by_family(subject: Subject, series: Series, rows: Sequence[int]) -> list[list[int]]:
    groups = subject.families.grouped([series.labels[row] for row in rows])
    return [spread([rows[place] for place in group], _MOST_CURVES) for group in groups]


def over_time(
    subject: Subject, series: Series, groups: Sequence[Sequence[int]], room: int
) -> tuple[list[Panel], list[Panel]]:
    """A panel for each group, and spare ones for other series, up to `room` numbers in all."""
    alone = {group[0] for group in groups if len(group) == 1}
    others = [row for row in range(len(series.labels)) if row not in alone]
    most = max(room // (len(series.times) + _PER_PANEL), 1)
    kept = subject.families.sample([series.labels[row] for row in others], most, min(most, 200))
    return (
        [_panel(subject, series, group) for group in groups],
        [_panel(subject, series, [others[place]]) for place in kept],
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
    baseline = None if moving(baselines[None])[0] else float(baselines[0])
    description = subject.description(labels[0])
    return Panel(name, symbol, description, series.axis, series.times, curves, baseline)


def _title(subject: Subject, labels: Sequence[str]) -> tuple[str, boxes.Box]:
    if len(labels) == 1:
        return labels[0], subject.notation.element(labels[0])
    family = subject.families.member(labels[0]).family
    if family in subject.symbols:
        return family, subject.notation.symbol(family)
    return family, subject.notation.unlisted(family.rstrip("_*"))


def _legend(indices: Sequence[int | str]) -> str:
    return ",".join(map(str, indices))


def profiles(
    subject: Subject, labels: Sequence[str], cases: Mapping[str, Floats]
) -> Iterator[list[Panel]]:
    """For each family, panels along its index of age, or else its last numbered one.

    With one case, such as the steady state, a curve stands for a value of the other indices. With
    several, a curve stands for a case, and each value of the other indices has its own panel.
    """
    for places in subject.families.grouped(labels):
        members = [subject.families.member(labels[place]) for place in places]
        if (found := _axis(subject, labels[places[0]], [m.indices for m in members])) is None:
            continue
        axis, axis_name = found
        rest = [(*member.indices[:axis], *member.indices[axis + 1 :]) for member in members]
        lines = [
            sorted(line, key=lambda p: members[p].indices[axis]) for line in places_by_key(rest)
        ]
        name, symbol = _title(subject, [labels[place] for place in places])
        description, panels = subject.description(labels[places[0]]), []
        for line in lines if len(cases) > 1 else [max(lines, key=len)]:
            x = [int(members[place].indices[axis]) for place in line]
            alike = [o for o in lines if [members[place].indices[axis] for place in o] == x]
            curves = [
                Curve(case or _legend(rest[other[0]]), values[[places[place] for place in other]])
                for case, values in cases.items()
                for other in ([line] if len(cases) > 1 else spread(alike, _MOST_CURVES))
            ]
            which = f" [{_legend(rest[line[0]])}]" if len(cases) > 1 and lines[1:] else ""
            curves = curves if curves[1:] else [curves[0]._replace(label="")]
            panels.append(Panel(name + which, symbol, description + which, axis_name, x, curves))
        yield panels


def _axis(
    subject: Subject, label: str, indices: Sequence[tuple[int | str, ...]]
) -> tuple[int, str] | None:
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
