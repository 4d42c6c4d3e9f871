"""Draws a figure of transitions, responses or gains, and only then imports the code for that."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from dsgegen.results.figures.options import PlotOptions, Window
from dsgegen.results.run_data import RunData, distinct_names, require_comparable
from dsgegen.results.solution_data import SolutionData
from dsgegen.support.files import path_of
from dsgegen.support.progress import working

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dsgegen.results.figures.content import PanelGroup
    from dsgegen.results.sensitivities import Sensitivities


def plot_runs(
    runs: Sequence[RunData],
    variables: str | Iterable[str] | None,
    path: str | os.PathLike[str] | None,
    options: PlotOptions,
    baseline: RunData | bool,
    names: Sequence[str] | None = None,
) -> Figure:
    """Draws runs and their baselines, and saves the figure if `path` is given.

    The legend uses `names`, by default the scenarios' names.
    """
    from dsgegen.results.figures.subjects import with_baselines
    from dsgegen.results.figures.transitions import transition_figure

    require_comparable(runs)
    drawn = with_baselines(runs, names or distinct_names(runs), baseline)
    return _draw(*transition_figure(drawn, variables, options), path)


def plot_responses(
    solution: SolutionData,
    variables: str | Iterable[str] | None,
    path: str | os.PathLike[str] | None,
    periods: int,
    shock: str | Iterable[str] | None,
) -> Figure:
    """Draws a panel for each variable with a line for each shock, and saves it if `path` is set."""
    from dsgegen.results.figures.responses import response_figure

    return _draw(*response_figure(solution, variables, periods, shock), path)


def plot_gains(
    columns: Mapping[str, Sequence[Any]],
    facts: Mapping[Any, Any],
    path: str | os.PathLike[str] | None,
    window: Window | None,
) -> Figure:
    """Draws a table of gains as bars by cohort, and saves the figure if `path` is given."""
    from dsgegen.results.figures.gains import gains_figure

    return _draw(*gains_figure(columns, facts, window), path)


def plot_households(
    columns: Mapping[str, Sequence[Any]],
    facts: Mapping[Any, Any],
    variables: str | Iterable[str] | None,
    path: str | os.PathLike[str] | None,
) -> Figure:
    """Draws policies or gains by the households' stock, and saves the figure if `path` is set."""
    from dsgegen.results.figures.households import households_figure

    return _draw(*households_figure(columns, facts, variables), path)


def plot_sensitivities(
    found: Sensitivities, path: str | os.PathLike[str] | None, window: Window | None
) -> Figure:
    """Draws the effects of the numbers on each result, and saves the figure if `path` is given."""
    from dsgegen.results.figures.sensitivities import sensitivity_figure

    return _draw(*sensitivity_figure(found, window), path)


@working("Drawing")
def _draw(title: str, groups: Sequence[PanelGroup], path: str | os.PathLike[str] | None) -> Figure:
    from dsgegen.results.figures.drawing import draw_figure

    return draw_figure(title, groups, None if path is None else path_of(path))
