"""Chooses the series, lines and title for a figure of transitions or of impulse responses."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from dsgegen.language.spec.calendar import Calendar
from dsgegen.results import figures
from dsgegen.results.quantity import by_element
from dsgegen.results.run_data import LEVELS, RunData, distinct_names, require_comparable
from dsgegen.results.selection import as_names, stem
from dsgegen.results.solution_data import SolutionData
from dsgegen.support.files import path_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_runs(
    runs: Sequence[RunData],
    variables: str | Iterable[str] | None,
    path: str | os.PathLike[str] | None,
    names: Sequence[str] | None = None,
) -> Figure:
    """Draws a panel for each series with a line for each run, and saves it if `path` is given.

    The legend uses `names`, by default the scenarios' names. Without `variables`, the series are
    chosen from the run with the most values away from its steady state.
    """
    require_comparable(runs)
    first, names = runs[0], names or distinct_names(runs)
    most_active = max(runs, key=lambda run: np.nansum(np.abs(run.values - run.steady) > 1e-8))
    wanted = as_names(
        most_active.highlights(figures.DEFAULT_PANELS) if variables is None else variables
    )
    shown = [by_element(run.quantities(wanted)) for run in runs]
    chosen = {
        column: each for column, each in shown[0].items() if all(column in own for own in shown)
    }
    lines = {
        name: figures.Line(
            run.calendar.times(len(run.values)),
            np.array([own[column].values[:, 0] for column in chosen]),
        )
        for name, run, own in zip(names, runs, shown, strict=True)
    }
    title = first.origin.model + (f": {names[0]}" if len(names) == 1 else "")
    return figures.small_multiples(
        title if first.units == LEVELS else f"{title}, {first.units}",
        lines,
        list(chosen),
        {stem(column): each.label for column, each in chosen.items()},
        np.array([each.steady[0] for each in chosen.values()]),
        None if path is None else path_of(path),
        first.calendar,
    )


def plot_responses(
    solution: SolutionData,
    variables: str | Iterable[str] | None,
    path: str | os.PathLike[str] | None,
    periods: int,
    shock: str | Iterable[str] | None,
) -> Figure:
    """Draws a panel for each variable with a line for each shock, and saves it if `path` is set."""
    shocks, responses = solution.responses(periods, shock)
    chosen = solution.variables_to_show(variables, responses, figures.DEFAULT_PANELS)
    return figures.small_multiples(
        f"{solution.model}: responses to one standard deviation"
        + (f" of {shocks[0]}" if len(shocks) == 1 else ""),
        {
            name: figures.Line(range(1, periods + 1), responses[:, chosen, column].T)
            for column, name in enumerate(shocks)
        },
        [solution.variables[row] for row in chosen],
        solution.labels,
        np.zeros(len(chosen)),
        None if path is None else path_of(path),
        Calendar(),
    )
