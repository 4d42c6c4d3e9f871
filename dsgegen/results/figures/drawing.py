"""Lays groups of panels out as one Matplotlib figure, with titles, labels and legends."""

import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from dsgegen.results.figures.axes import (
    SMALL,
    draw_bars,
    draw_heat_map,
    draw_lines,
    draw_ranks,
    style_colour_bar,
    tick_both_signs,
)
from dsgegen.results.figures.content import (
    AnyPanel,
    BarPanel,
    HeatPanel,
    LinePanel,
    PanelGroup,
    RankPanel,
)
from dsgegen.results.figures.saving import save_figure, screen_image
from dsgegen.results.figures.titles import title_text, wrapped
from dsgegen.support import notebook

_SIZES = {1: (5.2, 3.0), 2: (3.4, 2.3), 3: (2.35, 1.8)}
"""The width and height of a panel in inches, by the number in a row. Three fill a page's width."""
_SMALLEST = (2.1, 1.7)
_LEGEND_LINE, _COLOUR_BAR = 0.22, 0.6
_STYLE = {
    # Names and descriptions are plain text, which LaTeX may reject even if it is installed.
    "text.usetex": False,
    "axes.linewidth": 0.6,
    "hatch.linewidth": 0.3,
    "hatch.color": "0.25",
}


def draw_figure(title: str, groups: Sequence[PanelGroup], path: Path | None) -> Figure:
    """Draws groups of panels beneath one another, and saves the figure if `path` is given."""
    across = _most_across(groups)
    width, height = _SIZES.get(across, _SMALLEST)
    width *= across
    columns = [group.across or min(across, len(group.panels)) for group in groups]
    heights = [
        height * math.ceil(len(group.panels) / count)
        + 0.2
        + _LEGEND_LINE * _legend(group, width)[1]
        for group, count in zip(groups, columns, strict=True)
    ]
    with rc_context(_STYLE):  # type: ignore[arg-type]
        figure = Figure(figsize=(width, sum(heights) + 0.3), layout="constrained")
        figure.suptitle("\n".join(wrapped(title, 0.8 * width)), fontsize=10, parse_math=False)
        parts: Sequence[Figure | SubFigure] = [figure]
        if len(groups) > 1:
            parts = list(figure.subfigures(len(groups), squeeze=False, height_ratios=heights).flat)
        for part, group, count in zip(parts, groups, columns, strict=True):
            _draw_group(part, group, count, width, height)
        if path is not None:
            save_figure(figure, path)
    if notebook.is_running():  # which shows figures by itself only once pyplot has drawn one
        vars(figure)["_repr_png_"] = partial(screen_image, figure)
    return figure


def _most_across(groups: Sequence[PanelGroup]) -> int:
    """Returns the number of panels in the longest row: one that leaves few gaps."""
    counts = [len(group.panels) for group in groups if group.across is None]
    most = max(counts, default=1)
    if most <= 4 and sum(counts) <= 4:
        across = 2 if most == 4 else most
    elif sum(counts) <= 15:
        across = min((3, 4), key=lambda n: sum(-count % n for count in counts) + 1.5 * (n - 3))
    else:
        across = max(math.floor(math.sqrt(sum(counts)) - 0.5), 4)
    return max(across, *(group.across or 1 for group in groups))


def _legend(group: PanelGroup, inches: float) -> tuple[list[str], int]:
    """Returns the entries of a group's legend, and the number of lines that they need."""
    panels = [panel for panel in group.panels if isinstance(panel, LinePanel)]
    labels = [line.label for panel in panels for line in panel.lines]
    labels += [panel.rule_label for panel in group.panels if not isinstance(panel, HeatPanel)]
    entries = [label for label in dict.fromkeys(labels) if label]
    widths = [0.62 + 0.065 * len(entry) for entry in entries]

    def width_in(lines: int) -> float:
        return sum(max(widths[start : start + lines]) for start in range(0, len(widths), lines))

    fitting = (lines for lines in range(1, len(entries)) if width_in(lines) <= inches)
    return entries, next(fitting, len(entries))


def _draw_group(
    part: Figure | SubFigure, group: PanelGroup, across: int, width: float, height: float
) -> None:
    """Draws a group's panels in rows of `across`, in a part of the figure that is `width` wide."""
    panels = group.panels
    grid = part.add_gridspec(math.ceil(len(panels) / across), across)
    drawn: list[Axes] = []
    scales = []
    kinds = {(panel.reach, panel.units) for panel in panels if isinstance(panel, HeatPanel)}
    is_shared = len(kinds) == 1 and all(reach is not None for reach, _ in kinds)
    bars = 0 if not kinds else 1 if is_shared else across
    title_room = (width - _COLOUR_BAR * bars) / across - 0.45
    for number, panel in enumerate(panels):
        shared = drawn[0] if drawn and isinstance(panel, BarPanel) else None
        drawn.append(axes := part.add_subplot(grid[number], sharey=shared))
        if isinstance(panel, HeatPanel):
            scales.append((draw_heat_map(axes, panel), axes, panel))
        elif isinstance(panel, BarPanel):
            draw_bars(axes, panel)
        elif isinstance(panel, RankPanel):
            draw_ranks(axes, panel)
        else:
            draw_lines(axes, panel)
        text, has_maths = title_text(panel.title, title_room)
        axes.set_title(text, fontsize=8.5, parse_math=has_maths)
        below = panels[number + across] if number + across < len(panels) else None
        if below is None or below.x.label != panel.x.label:
            axes.set_xlabel(panel.x.label, fontsize=SMALL, parse_math=False)
        if number % across == 0 or _vertical_label(panels[number - 1]) != _vertical_label(panel):
            text = "\n".join(wrapped(_vertical_label(panel), height - 0.3))
            axes.set_ylabel(text, fontsize=SMALL, parse_math=False)

    if heights := [panel.heights for panel in panels if isinstance(panel, BarPanel)]:
        tick_both_signs(drawn[0], np.concatenate(heights))  # bars share their vertical axis
    for cells, axes, heat in scales[:1] if is_shared else scales:
        rows = grid.nrows if is_shared else 1
        bar = part.colorbar(
            cells, ax=drawn if is_shared else axes, shrink=min(1.6 / rows, 1), pad=0.02, aspect=22
        )
        style_colour_bar(bar, "\n".join(wrapped(heat.units, rows * height - 0.3)), heat.reach)

    part.align_ylabels(drawn)
    entries, lines = _legend(group, width)
    if entries:
        handles = {line.get_label(): line for axes in drawn for line in axes.get_lines()}
        legend = part.legend(
            [handles[entry] for entry in entries],
            entries,
            loc="outside lower center",
            ncols=math.ceil(len(entries) / lines),
            frameon=False,
            fontsize=SMALL,
            handlelength=3,
        )
        for entry in legend.get_texts():
            entry.set_parse_math(False)


def _vertical_label(panel: AnyPanel) -> str:
    return panel.age_label if isinstance(panel, HeatPanel) else panel.units
