"""Draws one panel on Matplotlib's axes: lines, a heat map or bars."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colorbar import Colorbar
from matplotlib.ticker import MaxNLocator, MultipleLocator

from dsgegen.results.figures.content import (
    MOST_MARKED_QUARTERS,
    Abscissa,
    BarPanel,
    HeatPanel,
    LinePanel,
    RankPanel,
)
from dsgegen.support.arrays import Floats

SMALL = 8
"""The size, in points, of the text on axes and in legends."""
_ROUND = [1, 2, 5, 10]
_HATCH = "////"
_FAINT = 0.02
"""A value below this share of the scale cannot be seen, and gets no hatching or tick."""


def draw_lines(axes: Axes, panel: LinePanel) -> None:
    """Draws a panel's lines, with a vertical scale that fits their part within the window."""
    if panel.rule is not None:
        axes.axhline(panel.rule, color="0.6", linewidth=0.6, label=panel.rule_label)
    first, last = panel.x.limits
    shown = []
    for label, x, y, style in panel.lines:
        inside = (np.asarray(x) >= first) & (np.asarray(x) <= last)
        axes.plot(
            np.asarray(x)[inside],
            y[inside],
            color=style.colour,
            linestyle=(0, style.dashes) if style.dashes else "-",
            linewidth=1.3,
            marker="o" if inside.sum() == 1 else "",
            label=label,
        )
        shown.append(y[inside & np.isfinite(y)])
    _style(axes, panel.x)
    _fit_scale(axes, np.concatenate(shown), panel.rule, panel.units)


def draw_heat_map(axes: Axes, panel: HeatPanel) -> QuadMesh:
    """Draws a heat map, and returns its cells.

    Differences get a scale that is white at 0. Both its ends are dark in black and white, so the
    negative part is hatched as well.
    """
    first, last = panel.x.limits
    times, values = np.arange(first, last + 1), np.ma.masked_invalid(panel.values)
    reach = panel.reach
    cells = axes.pcolormesh(
        times,
        panel.ages,
        values,
        shading="nearest",
        cmap="cividis" if reach is None else "RdBu",
        vmin=None if reach is None else -reach,
        vmax=reach,
        # Without edges, viewers of PDF and SVG show white seams between the cells.
        edgecolors="face",
        linewidth=0.2,
    )
    if reach is not None and min(values.shape) > 1 and (values < -_FAINT * reach).any():
        negative = [-np.inf, -_FAINT * reach]
        axes.contourf(times, panel.ages, values, negative, colors="none", hatches=[_HATCH])
    _style(axes, panel.x)
    axes.spines[["top", "right"]].set_visible(True)
    axes.set_xlim(first - 0.5, last + 0.5)
    axes.set_ylim(panel.ages[0] - 0.5, panel.ages[-1] + 0.5)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=_ROUND))
    return cells


def style_colour_bar(bar: Colorbar, label: str, reach: float | None) -> None:
    """Labels a heat map's scale, and hatches its negative part as the map's."""
    bar.set_label(label, fontsize=SMALL, parse_math=False)
    bar.ax.tick_params(labelsize=SMALL)
    bar.ax.ticklabel_format(axis="y", useOffset=False, scilimits=(-4, 6))
    bar.ax.yaxis.get_offset_text().set_fontsize(SMALL)
    if bar.solids is not None:
        bar.solids.set(rasterized=False, edgecolor="face")
    if reach is not None:
        bar.ax.axhspan(-reach, -_FAINT * reach, fill=False, hatch=_HATCH, linewidth=0)


def draw_bars(axes: Axes, panel: BarPanel) -> None:
    """Draws a panel's bars, and a line at 0."""
    # Very thin gaps would show as stripes, so thin bars touch and have edges.
    is_thin = len(panel.positions) > 42 * axes.bbox.width / axes.figure.dpi
    axes.use_sticky_edges = False
    axes.bar(
        panel.positions,
        panel.heights,
        1.0 if is_thin else 0.8,
        color=panel.colours,
        edgecolor=panel.colours,
        linewidth=0.3 * is_thin,
        snap=False,
    )
    axes.axhline(0, color="0.2", linewidth=0.6)
    if panel.rule is not None:
        axes.axvline(panel.rule, color="0.2", linewidth=0.7, linestyle=":", label=panel.rule_label)
    _style(axes, panel.x)
    axes.set_xlim(panel.x.limits[0] - 1, panel.x.limits[1] + 1)
    if panel.names:
        is_crowded = sum(map(len, panel.names)) > 45
        axes.set_xticks(panel.positions, panel.names, parse_math=False, rotation=90 * is_crowded)


def tick_both_signs(axes: Axes, heights: Floats) -> None:
    """Gives bars of both signs a tick on each side of 0, so that the smaller side can be read."""
    known = heights[np.isfinite(heights)]
    low, high = float(known.min(initial=0)), float(known.max(initial=0))
    bottom, top = axes.get_ylim()
    ticks = [tick for tick in axes.get_yticks() if bottom <= tick <= top]
    if min(-low, high) <= _FAINT * (high - low) or ticks[0] < 0 < ticks[-1]:
        return
    step = float(np.diff(MaxNLocator(8, steps=_ROUND).tick_values(low, high))[0])
    axes.yaxis.set_major_locator(MultipleLocator(step))
    axes.set_ylim(min(bottom, -step), max(top, step))


def draw_ranks(axes: Axes, panel: RankPanel) -> None:
    """Draws a panel's bars from the top down, each beside its name."""
    places = range(len(panel.names))
    axes.use_sticky_edges = False
    axes.barh(places, panel.lengths, 0.7, color=panel.colours)
    # Numbers stand to the right of 0, where there is room, since one bar often dwarfs the others.
    for place, length in enumerate(panel.lengths.tolist()):
        text, end = f"{float(f'{length:.2g}'):g}".replace("-", "−"), (max(length, 0), place)
        axes.annotate(text, end, (3, 0), textcoords="offset points", va="center", size=SMALL - 1)
    low, high = panel.lengths.min(initial=0), panel.lengths.max(initial=0)
    room = (high - low) or 1.0
    axes.set_xlim(low - 0.03 * room, high + 0.3 * room)
    axes.axvline(0, color="0.2", linewidth=0.6)
    axes.set_yticks(places, panel.names, parse_math=False)
    axes.set_ylim(max(len(places), 3) - 0.4, -0.6)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.tick_params(labelsize=SMALL, length=2.5, left=False)
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=_ROUND))
    axes.ticklabel_format(axis="x", useOffset=False, scilimits=(-4, 6))
    axes.xaxis.get_offset_text().set_fontsize(SMALL)


def _style(axes: Axes, x: Abscissa) -> None:
    """Sets the frame, the ticks and the horizontal limits that all kinds of panel share."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=SMALL, length=2.5)
    first, last = x.limits
    axes.set_xlim((first, last) if first < last else (first - 1, last + 1))
    inches = axes.bbox.width / axes.figure.dpi
    count = max(int(inches * (2.2 if last > 999 else 3)), 3)
    axes.xaxis.set_major_locator(MaxNLocator(count, integer=x.is_whole, steps=[1, 2, 2.5, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=_ROUND))
    axes.ticklabel_format(axis="both", useOffset=False, scilimits=(-4, 6))
    axes.yaxis.get_offset_text().set_fontsize(SMALL)
    if x.is_quarterly:
        _mark_quarters(axes, int(first), int(last), count)


def _fit_scale(axes: Axes, values: Floats, rule: float | None, units: str) -> None:
    """Sets the vertical limits. They leave out a rule that is far from the values, and is not 0."""
    if not len(values):
        text = "The baseline is zero" if units.startswith("Per cent") else "Not defined"
        axes.text(0.5, 0.6, text, ha="center", fontsize=SMALL, transform=axes.transAxes)
        return
    low, high = float(values.min()), float(values.max())
    if rule is not None and (rule == 0 or 3 * low - 2 * high <= rule <= 3 * high - 2 * low):
        low, high = min(low, rule), max(high, rule)
    margin = 0.05 * (high - low)
    if high - low < 1e-10 * max(abs(low), 1.0):  # rounding error
        margin = 0.05 * abs(low) if abs(low) > 1e-9 else 1.0
    axes.set_ylim(low - margin, high + margin)


def _mark_quarters(axes: Axes, first: int, last: int, count: int) -> None:
    """Labels a quarterly time axis with years, or with quarters if it spans under three years."""
    if last - first > MOST_MARKED_QUARTERS:
        years = MaxNLocator(count, integer=True, steps=_ROUND).tick_values(first / 4, last / 4)
        ticks = {4 * int(year): f"{year:.0f}" for year in years if first <= 4 * year <= last}
    else:
        quarters = range(first, last + 1, 1 + (last - first) // max(count - 1, 1))
        ticks = {quarter: f"{quarter // 4}Q{quarter % 4 + 1}" for quarter in quarters}
    axes.set_xticks(list(ticks), list(ticks.values()))
