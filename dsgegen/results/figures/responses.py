"""Decides what a figure of impulse responses shows."""

from collections.abc import Iterable

import numpy as np

from dsgegen.results.families import evenly_spaced
from dsgegen.results.figures.content import (
    COLOURS,
    MOST_PANELS,
    Abscissa,
    Line,
    LinePanel,
    PanelGroup,
    PanelTitle,
    element_title,
    member_styles,
)
from dsgegen.results.figures.options import DEFAULT_LENGTH, DEFAULT_PANELS
from dsgegen.results.figures.profiles import member_names
from dsgegen.results.figures.ranking import one_panel_each, ranked_families
from dsgegen.results.figures.window import moving_window
from dsgegen.results.selection import indices_of, select, stem
from dsgegen.results.solution_data import Names, SolutionData
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError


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
    """Returns a figure's title, and a panel for each variable with a line for each shock.

    If there is one shock and no variables were asked for, a name's elements share a panel.
    """
    shocks, responses = solution.responses(periods, shock)
    columns, labels = solution.variables, solution.labels
    if variables is None:
        changes = responses.transpose(0, 2, 1).reshape(-1, len(columns))
        levels = response_levels(solution)
        groups = ranked_families(columns, labels, changes, levels, solution.featured)
        is_mixed = any(len({columns[row] in solution.in_logs for row in g}) > 1 for g in groups)
        if len(shocks) > 1 or is_mixed:  # logs and levels cannot share an axis
            groups = [[row] for row in one_panel_each(groups, DEFAULT_PANELS)]
        groups = [evenly_spaced(rows, len(COLOURS)) for rows in groups]
    else:
        groups = [[row] for row in select(columns, variables)]
    if not 0 < len(groups) <= MOST_PANELS:
        raise InputError(f"A figure holds 1 to {MOST_PANELS} series, not {len(groups)}.")
    last = last_response([responses[:, rows].reshape(periods, -1) for rows in groups], periods)

    def described(name: str) -> str:
        description = labels[stem(name)].description
        return f"{description} ({name})" if description not in ("", name) else name

    def line_names(rows: list[int]) -> list[str]:
        if len(shocks) > 1:
            return list(map(described, shocks))
        names = [columns[row] for row in rows]
        axes = labels[stem(names[0])].axes
        return member_names(list(map(indices_of, names)), axes) if axes or not rows[1:] else names

    styles, panels = member_styles(name for rows in groups for name in line_names(rows)), []
    for rows in groups:
        name, label = columns[rows[0]], labels[stem(columns[rows[0]])]
        title = element_title(name, label, indices_of(name))
        if rows[1:] and label.axes:
            title = PanelTitle(stem(name), label.description, label.tex)
        elif rows[1:]:
            title = PanelTitle(f"{name} to {columns[rows[-1]]}")
        if stem(name) in solution.trends:
            title = title._replace(detail="growth factor")
        curves = responses[:, rows].reshape(periods, -1).T
        lines = [
            Line(text, range(1, periods + 1), values, styles[text])
            for text, values in zip(line_names(rows), curves, strict=True)
        ]
        units = "Log deviation" if name in solution.in_logs else "Deviation"
        panels.append(LinePanel(title, Abscissa("Period", (1, last)), units, lines, 0.0))
    kind = "detrended responses" if solution.trends else "responses"
    heading = f"{solution.model}: {kind} to one standard deviation"
    return heading + (f" of {shocks[0]}" if len(shocks) == 1 else ""), [PanelGroup(panels)]
