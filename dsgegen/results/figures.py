"""Small multiples: one panel for each series."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dsgegen.language.spec.calendar import Calendar
from dsgegen.language.spec.labels import Label
from dsgegen.results.labels import stem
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
    times: Sequence[int]
    values: Floats


def check_figure_path(path: Path) -> None:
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
    """Each of `lines` has a row for each of `columns`, which gets a thin rule at its baseline."""
    from matplotlib import rc_context

    if not 0 < len(columns) <= _MOST_PANELS:
        raise InputError(f"A figure holds 1 to {_MOST_PANELS} series, not {len(columns)}.")
    # Names and descriptions are plain text, on which LaTeX stumbles even if it is installed.
    with rc_context({"text.usetex": False}):
        figure = _drawn(title, lines, columns, labels, baselines, calendar)
        if path is not None:
            check_figure_path(path)
            with output_file(path) as scratch:
                figure.savefig(scratch, format=path.suffix.lower()[1:], dpi=160)
    return figure


def _drawn(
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
    for place, column in enumerate(columns):
        axes = figure.add_subplot(down, across, place + 1)
        axes.axhline(baselines[place], color="0.6", linewidth=0.6)
        for number, (name, (times, values)) in enumerate(lines.items()):
            colour, dashes = _COLOURS[number % len(_COLOURS)], _DASHES[number % len(_DASHES)]
            axes.plot(
                times, values[place], color=colour, linestyle=dashes, linewidth=1.4, label=name
            )
        shown = np.concatenate([line.values[place] for line in lines.values()])
        _style(axes, column, labels[stem(column)], shown[np.isfinite(shown)])
        if calendar.is_quarterly:
            _mark_quarters(axes)
        if place >= len(columns) - across and calendar.start is None:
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


def _style(axes: Axes, column: str, label: Label, values: Floats) -> None:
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
    """Whole years if the span is long enough."""
    from matplotlib.ticker import MaxNLocator

    low, high = axes.get_xlim()
    if high - low >= 12:
        years = MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]).tick_values(low / 4, high / 4)
        ticks = {4 * int(year): f"{year:.0f}" for year in years if low <= 4 * year <= high}
    else:
        quarters = range(round(low), round(high) + 1, 1 + int(high - low) // 4)
        ticks = {quarter: f"{quarter // 4}Q{quarter % 4 + 1}" for quarter in quarters}
    axes.set_xticks(list(ticks), list(ticks.values()))
