"""Draws small multiples with Matplotlib: a grid with one panel for each series."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dsgegen.language.spec.calendar import Calendar
from dsgegen.language.spec.labels import Label
from dsgegen.results.selection import stem
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError
from dsgegen.support.files import output_file

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DEFAULT_PANELS = 12
_MOST_PANELS = 64
_FORMATS = (".png", ".pdf", ".svg")
# Okabe and Ito's colours, with dashes so that lines stay distinct in black and white.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", "-.", ":")


class Line(NamedTuple):
    """The data of one legend entry, such as a scenario or a shock, for all panels."""

    times: Sequence[int]
    values: Floats
    """The values to draw, as panels by times."""


def check_figure_path(path: Path) -> None:
    """Raises an `InputError` unless the file's suffix names a supported image format."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"Cannot write {path}: a figure is saved as .png, .pdf or .svg.")


def small_multiples(
    title: str,
    lines: Mapping[str, Line],
    columns: Sequence[str],
    labels: Mapping[str, Label],
    baselines: Floats,
    path: Path | None,
    calendar: Calendar,
) -> Figure:
    """Draws a panel for each series in `columns`, and saves the figure if `path` is given.

    Every panel shows all of `lines`, whose keys make the legend, and a thin horizontal rule at the
    series' entry in `baselines`.
    """
    from matplotlib import rc_context

    if not 0 < len(columns) <= _MOST_PANELS:
        raise InputError(f"A figure holds 1 to {_MOST_PANELS} series, not {len(columns)}.")
    # Names and descriptions are plain text, which LaTeX may reject even if it is installed.
    with rc_context({"text.usetex": False}):
        figure = _draw_panels(title, lines, columns, labels, baselines, calendar)
        if path is not None:
            check_figure_path(path)
            with output_file(path) as scratch:
                figure.savefig(scratch, format=path.suffix.lower()[1:], dpi=160)
    return figure


def _draw_panels(
    title: str,
    lines: Mapping[str, Line],
    columns: Sequence[str],
    labels: Mapping[str, Label],
    baselines: Floats,
    calendar: Calendar,
) -> Figure:
    from matplotlib.figure import Figure

    across = min(len(columns), 3 if len(columns) in (5, 6, 9) else 2 if len(columns) == 4 else 4)
    down = math.ceil(len(columns) / across)
    figure = Figure(figsize=(max(2.7 * across, 5), 2.1 * down + 0.7), layout="constrained")
    for panel, column in enumerate(columns):
        axes = figure.add_subplot(down, across, panel + 1)
        axes.axhline(baselines[panel], color="0.6", linewidth=0.6)
        for number, (name, (times, values)) in enumerate(lines.items()):
            colour, dashes = _COLOURS[number % len(_COLOURS)], _DASHES[number % len(_DASHES)]
            axes.plot(
                times, values[panel], color=colour, linestyle=dashes, linewidth=1.4, label=name
            )
        shown = np.concatenate([line.values[panel] for line in lines.values()])
        _style_panel(axes, column, labels[stem(column)], shown[np.isfinite(shown)])
        if calendar.is_quarterly:
            _mark_quarters(axes)
        if panel >= len(columns) - across and calendar.start is None:
            axes.set_xlabel("Period", fontsize=8)
    if len(lines) > 1:
        handles = figure.axes[0].get_lines()[1:]
        legend = figure.legend(
            handles,
            list(lines),
            loc="outside lower center",
            ncols=min(len(lines), 6),
            frameon=False,
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    figure.suptitle(title, fontsize=11, parse_math=False)
    return figure


def _style_panel(axes: Axes, column: str, label: Label, values: Floats) -> None:
    """Sets a panel's title, ticks and limits, given the finite values that the panel shows."""
    from matplotlib.ticker import MaxNLocator

    title = f"{label.description} ({column})" if label.description else column
    axes.set_title(
        textwrap.fill(title, 36, max_lines=2, placeholder=f" … ({column})"),
        fontsize=9,
        parse_math=False,
    )
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)
    axes.margins(x=0)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(5))
    axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-4, 6))
    axes.yaxis.get_offset_text().set_fontsize(8)
    if not len(values):
        axes.text(
            0.5, 0.6, "The baseline is zero", ha="center", fontsize=8, transform=axes.transAxes
        )
    elif np.ptp(values) < 1e-10 * max(abs(level := float(values[0])), 1.0):  # rounding error
        margin = 0.05 * abs(level) if abs(level) > 1e-9 else 1.0
        axes.set_ylim(level - margin, level + margin)


def _mark_quarters(axes: Axes) -> None:
    """Labels a quarterly time axis with years, or with quarters if it spans under three years."""
    from matplotlib.ticker import MaxNLocator

    low, high = axes.get_xlim()
    if high - low >= 12:
        years = MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]).tick_values(low / 4, high / 4)
        ticks = {4 * int(year): f"{year:.0f}" for year in years if low <= 4 * year <= high}
    else:
        quarters = range(round(low), round(high) + 1, 1 + int(high - low) // 4)
        ticks = {quarter: f"{quarter // 4}Q{quarter % 4 + 1}" for quarter in quarters}
    axes.set_xticks(list(ticks), list(ticks.values()))
