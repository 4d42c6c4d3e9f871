"""Decides what a figure of impulse responses shows."""

from collections.abc import Iterable

import numpy as np

from dsgegen.results.figures.content import (
    MOST_PANELS,
    Abscissa,
    Line,
    LinePanel,
    PanelGroup,
    element_title,
    line_style,
)
from dsgegen.results.figures.ranking import DEFAULT_PANELS, one_panel_each, ranked_families
from dsgegen.results.figures.window import moving_window
from dsgegen.results.selection import indices_of, select, stem
from dsgegen.results.solution_data import Names, SolutionData
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError


class _DefaultLength(int):
    """A number of periods that nobody asked for, so that a figure may end sooner."""


DEFAULT_LENGTH: int = _DefaultLength(40)


def last_response(panels: Iterable[Floats], periods: int) -> int:
    """Returns the last period to draw: `periods` if asked for, or else when the responses end."""
    return moving_window(panels, range(1, periods + 1))[1] if periods is DEFAULT_LENGTH else periods


def response_levels(solution: SolutionData) -> Floats:
    """Returns the size with which each variable's response is compared, which is 1 for a log."""
    is_log = np.isin(solution.variables, solution.in_logs)
    return np.where(is_log, 1.0, solution.means[: len(is_log)])


def response_figure(
    solution: SolutionData, variables: Names, periods: int, shock: Names
) -> tuple[str, list[PanelGroup]]:
    """Returns a figure's title, and a panel for each variable with a line for each shock."""
    shocks, responses = solution.responses(periods, shock)
    columns, labels = solution.variables, solution.labels
    if variables is None:
        changes = responses.transpose(0, 2, 1).reshape(-1, len(columns))
        levels = response_levels(solution)
        groups = ranked_families(columns, labels, changes, levels, solution.featured)
        chosen = one_panel_each(groups, DEFAULT_PANELS)
    else:
        chosen = select(columns, variables)
    if not 0 < len(chosen) <= MOST_PANELS:
        raise InputError(f"A figure holds 1 to {MOST_PANELS} series, not {len(chosen)}.")
    times = range(1, periods + 1)
    last = last_response([responses[:, row] for row in chosen], periods)

    def described(name: str) -> str:
        description = labels[stem(name)].description
        return f"{description} ({name})" if description not in ("", name) else name

    names = [""] if len(shocks) == 1 else list(map(described, shocks))
    panels = []
    for row in chosen:
        name, label = columns[row], labels[stem(columns[row])]
        panels.append(
            LinePanel(
                element_title(name, label, indices_of(name)),
                Abscissa("Period", (1, last)),
                "Log deviation" if name in solution.in_logs else "Deviation",
                [
                    Line(text, times, responses[:, row, number], line_style(number))
                    for number, text in enumerate(names)
                ],
                0.0,
            )
        )
    title = f"{solution.model}: responses to one standard deviation"
    return title + (f" of {shocks[0]}" if len(shocks) == 1 else ""), [PanelGroup(panels)]
