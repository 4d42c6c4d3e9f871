"""Gathers what a figure of transitions is about: its runs, their baselines, and their series."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dsgegen.language.spec.labels import Label
from dsgegen.results.families import NameFamilies
from dsgegen.results.figures.content import (
    BASELINE_STYLE,
    LineStyle,
    PanelTitle,
    element_title,
    line_style,
)
from dsgegen.results.figures.profiles import ProfileSet, member_names, profiles_of
from dsgegen.results.figures.ranking import ranked_families
from dsgegen.results.quantity import Quantity
from dsgegen.results.run_data import LEVELS, RunData
from dsgegen.results.selection import as_names, matching
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError
from dsgegen.support.hidden import shown


class DrawnRun(NamedTuple):
    """A run in a figure, with its entry in the legend."""

    name: str
    data: RunData
    style: LineStyle
    baseline: int | None = None
    """The position of the run's baseline among the figure's runs."""
    is_added: bool = False
    """Whether the run was not asked for, and is drawn as the baseline of one that was."""

    @property
    def times(self) -> range:
        return self.data.calendar.times(len(self.data.values))


class DrawnFamily(NamedTuple):
    """The series that one name or expression stands for, with their values in every run."""

    title: PanelTitle
    titles: list[PanelTitle]
    """A title for each series."""
    members: list[str]
    """The words that tell each series from the others, such as "type 3"."""
    values: list[Floats]
    """For each run, a row for each period and a column for each series, or NaN for one it lacks."""
    steady: Floats
    profiles: ProfileSet | None


def with_baselines(
    runs: Sequence[RunData], names: Sequence[str], baseline: RunData | bool
) -> list[DrawnRun]:
    """Returns the runs to draw: each baseline that is not among `runs`, and then `runs`.

    If `baseline` is True, a run has the baseline that its scenario names. A lone run with trends
    and no baseline is drawn beside its initial growth path, but is not compared with that path.
    """
    bases: list[RunData | None] = [baseline if isinstance(baseline, RunData) else None] * len(runs)
    if baseline is True:
        bases = [run.baseline_run() for run in runs]
    added: list[RunData] = []
    for run, base in zip(runs, bases, strict=True):
        if base is not None:
            run.against(base, False)  # refuses runs that cannot be compared
            added += [base] * all(not _is_same(base, other) for other in (*runs, *added))
    every = [*added, *runs]
    drawn = []
    for number, base in enumerate(added):
        name = f"{base.origin.scenario.name} (baseline{f' {number + 1}' * (len(added) > 1)})"
        style = BASELINE_STYLE._replace(dashes=(2.2 + 4 * number, 1.6))
        drawn.append(DrawnRun(name, base, style, is_added=True))
    is_growing = runs[0].stationary is not None and runs[0].units == LEVELS
    if baseline is True and is_growing and len(every) == 1:
        path = runs[0].growth_path()
        drawn.append(DrawnRun("Initial growth path", path, BASELINE_STYLE, is_added=True))
    for number, (name, run, base) in enumerate(zip(names, runs, bases, strict=True)):
        same = (i for i, other in enumerate(every) if base and _is_same(base, other))
        drawn.append(DrawnRun(name, run, line_style(number), next(same, None)))
    return drawn


def without_trends(runs: Sequence[DrawnRun]) -> list[DrawnRun]:
    """Returns the runs with their trends divided out, in which growth is not taken for movement."""
    return [
        run if run.data.is_difference else run._replace(data=run.data.detrended()) for run in runs
    ]


def _is_same(run: RunData, other: RunData) -> bool:
    """Returns whether two runs have the same paths, though each may have been solved by itself."""
    count = min(len(run.values), len(other.values))
    return (run.columns, run.calendar) == (other.columns, other.calendar) and np.allclose(
        run.values[:count], other.values[:count], rtol=1e-7, atol=1e-10, equal_nan=True
    )


def asked_families(runs: Sequence[DrawnRun], variables: str | Iterable[str]) -> list[DrawnFamily]:
    """Returns a family for each name, element or expression that the user asks for.

    If the model has no name c, then c stands for the names such as c_2_40 that a macro wrote.
    """
    lead = _lead(runs)
    numbered = NameFamilies(lead.columns)
    written_out = {
        pattern.rstrip("_*"): [lead.columns[position] for position in group]
        for group in numbered.grouped(lead.columns)
        if "*" in (pattern := numbered.member(lead.columns[group[0]]).family)
    }
    found = []
    for text in as_names(variables):
        try:
            own = lead.quantity(text)
        except InputError:
            if text not in written_out:
                raise
            found.append(_family_of_columns(runs, written_out[text], numbered))
            continue
        family = _family(runs, [own if run.data is lead else _quantity(run, text) for run in runs])
        if "[" in text and len(own.members) > 1:  # c[2,a] must not pass for all of c
            family = family._replace(title=family.title._replace(name=text, tex=""))
        found.append(family)
    if not found:
        raise InputError("A figure needs at least one series.")
    return found


def _quantity(run: DrawnRun, text: str) -> Quantity:
    try:
        return run.data.quantity(text)
    except InputError as error:
        raise InputError(f"In the run {run.name}: {error}") from None


def _lead(runs: Sequence[DrawnRun]) -> RunData:
    """Returns the first run that was asked for."""
    return next(run.data for run in runs if not run.is_added)


def default_families(runs: Sequence[DrawnRun], most: int) -> list[DrawnFamily]:
    """Returns up to `most` families of variables that move most and matter, in any of the runs."""
    lead = _lead(runs)
    common = set.intersection(*(set(run.data.columns) for run in runs))
    columns = [column for column in shown(lead.variables) if column in common]
    if not columns:
        raise InputError("These runs have no variable in common.")
    values = [_values(run.data, columns) for run in without_trends(runs)]
    changes = []
    for run, own in zip(runs, values, strict=True):
        if not run.is_added:
            start = np.zeros_like(own[:1]) if run.data.is_difference else own[:1]
            base = start if run.baseline is None else values[run.baseline][: len(own)]
            changes.append(own - base if len(base) == 1 else own[: len(base)] - base)
    levels = np.max(np.abs(np.nan_to_num(np.vstack(values))), axis=0)
    if lead.is_difference:  # the size of a difference is not known here
        levels = np.full(len(columns), 100.0 if lead.units.startswith("per cent") else 0.0)
    groups = ranked_families(columns, lead.labels, np.vstack(changes), levels, lead.featured, most)
    numbered = NameFamilies(lead.columns)
    return [_family_of_columns(runs, [columns[i] for i in group], numbered) for group in groups]


def _values(run: RunData, columns: Sequence[str]) -> Floats:
    """Returns some columns of a run's paths, with NaN for any that the run lacks."""
    position_of = {column: position for position, column in enumerate(run.columns)}
    positions = np.array([position_of.get(column, -1) for column in columns])
    return np.where(positions >= 0, run.values[:, positions], np.nan)


def _family_of_columns(
    runs: Sequence[DrawnRun], columns: list[str], families: NameFamilies
) -> DrawnFamily:
    """Returns the family of some elements of one name, or of names such as c_2_40."""
    lead, name = _lead(runs), families.member(columns[0]).family
    members = tuple(families.member(column).indices for column in columns)
    label = lead.labels.get(name) or Label("", "", ("index",) * len(members[0]))
    steady = _values(replace(lead, values=lead.steady[None]), columns)[0]
    quantities = [
        Quantity(name.rstrip("_*"), label, members, _values(run.data, columns), steady, False)
        for run in runs
    ]
    if name in lead.labels:
        return _family(runs, quantities)
    found = _family(runs, quantities)
    titles = [element_title(column, lead.labels[column], ()) for column in columns]
    return found._replace(titles=titles, title=found.title if titles[1:] else titles[0])


def _family(runs: Sequence[DrawnRun], quantities: Sequence[Quantity]) -> DrawnFamily:
    """Returns the family of one quantity, given its values in each run."""
    lead = next(each for run, each in zip(runs, quantities, strict=True) if not run.is_added)
    members = tuple(dict.fromkeys(m for each in (lead, *quantities) for m in each.members))
    place_of = {member: place for place, member in enumerate(members)}

    def spread(quantity: Quantity, values: Floats) -> Floats:
        wide = np.full((len(values), len(members)), np.nan)
        wide[:, [place_of[member] for member in quantity.members]] = values
        return wide

    label, columns = lead.label, replace(lead, members=members).columns
    title = PanelTitle(lead.name, label.description, label.tex)
    titles = [element_title(c, label, m) for c, m in zip(columns, members, strict=True)]
    if len(members) == 1:  # K[1] is simply K if there is one country
        is_all = len(matching(_lead(runs).columns, lead.name)) == 1
        titles = [title := title if is_all else titles[0]]
    return DrawnFamily(
        title,
        titles,
        member_names(members, label.axes),
        [spread(each, each.values) for each in quantities],
        spread(lead, lead.steady[None])[0],
        profiles_of(members, label.axes, _lead(runs).labels),
    )
