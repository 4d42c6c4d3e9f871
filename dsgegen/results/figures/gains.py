"""Decides what a figure of gains in welfare shows: bars by birth year, and their colours."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from dsgegen.language.spec.calendar import Calendar, Date
from dsgegen.results.families import positions_by_key
from dsgegen.results.figures.content import (
    COLOURS,
    MOST_PANELS,
    Abscissa,
    BarPanel,
    PanelGroup,
    PanelTitle,
    line_style,
)
from dsgegen.results.figures.options import Window
from dsgegen.results.figures.profiles import member_names
from dsgegen.results.figures.window import moving_window, read_window, time_text
from dsgegen.results.gains import SLOPE_OF_GAIN, TABLE_NAME, periods_before_entry
from dsgegen.results.welfare import INDIFFERENT
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import InputError, listing
from dsgegen.support.warning import warn

_FEWEST_LATER = 10
_GAIN, _LOSS = COLOURS[:2]
_UNNAMED = (None, "scenario")
"""What stands for a scenario's name if the table has none, or if the scenario was a dict."""


class _Rows(NamedTuple):
    """A table of gains, checked."""

    types: list[str]
    """For each row, its type in words, which is empty if there is one type."""
    times: Ints
    """For each row, the period, year or quarter in which the cohort has the first age."""
    gains: Floats
    is_quarterly: bool
    has_types: bool
    """Whether the rows differ in type, and not only in the reform that they belong to."""


def gains_figure(
    columns: Mapping[str, Sequence[Any]], facts: Mapping[Any, Any], window: Window | None
) -> tuple[str, list[PanelGroup]]:
    """Returns a figure's title, and a panel of bars for each type.

    `columns` are those of the table that `Run.welfare` returns, and `facts` are its `attrs`. If the
    table has only one cohort, as for agents who live for ever, the types share one panel.
    """
    rows = _checked(columns)
    goods = facts.get("consumption") or ()
    units = f"Gain, per cent of {' and '.join(goods) if goods[1:] else 'consumption'}"
    groups = positions_by_key(rows.types)
    if len(groups) > MOST_PANELS and len(groups) < len(rows.types):
        raise InputError(
            f"A figure holds up to {MOST_PANELS} types, not {len(groups)}. In Python, give plot"
            " some of the table's rows."
        )
    if len(set(rows.times.tolist())) == 1:
        if window is not None:
            raise InputError("These gains have one cohort, so there is no window to choose.")
        places = range(len(rows.types))
        colours = [line_style(n).colour for n in places] if rows.has_types else _by_sign(rows.gains)
        x = Abscissa("", (0, places[-1]))
        names = [name or "all" for name in rows.types]
        bars = BarPanel(PanelTitle(""), x, units, places, rows.gains, colours, names)
        return _title(facts), [PanelGroup([bars])]

    shift = periods_before_entry(facts.get("first_age"))
    is_dated = facts.get("is_dated", rows.times.min() > 1000)  # a table from a file has no facts
    if is_dated and "first_age" not in facts:
        warn(
            "This table has lost its attrs, as after pandas.concat, so the figure shows when"
            " cohorts enter, and not when they are born. To compare reforms, give plot a dict of"
            " their tables. Or set the first age, as in table.attrs['first_age'] = 20."
        )
    unit = "Quarter" if rows.is_quarterly else "Year" if is_dated else "Period"
    label = f"{unit} of {'birth' if shift else 'entry'}"
    news = Date.read(str(facts.get("news")))
    times = rows.times - shift
    divide = None if news is None else news.count - shift - 0.5
    first, last = _limits(rows, groups, times, divide, window)
    if divide is not None and not first < divide < last:
        divide = None
    when = f"{'period ' * (unit == 'Period')}{facts.get('news')}"
    panels = []
    for number, group in enumerate(groups):
        shown = [row for row in group if first <= times[row] <= last]
        panels.append(
            BarPanel(
                PanelTitle(rows.types[group[0]]),
                Abscissa(label, (first, last), rows.is_quarterly),
                units,
                times[shown].tolist(),
                rows.gains[shown],
                [line_style(number).colour] if rows.has_types else _by_sign(rows.gains[shown]),
                rule=divide,
                rule_label=f"Cohorts to the left entered before the news ({when})"
                * (divide is not None),
            )
        )
    return _title(facts), [PanelGroup(panels)]


def _title(facts: Mapping[Any, Any]) -> str:
    """Returns a title such as "Gains from cut over ageing", with the names that are known."""
    scenario, baseline = facts.get("scenario"), facts.get("baseline")
    source = "in welfare" if scenario in _UNNAMED else f"from {scenario}"
    return f"Gains {source}" + f" over {baseline}" * (baseline not in _UNNAMED)


def _by_sign(gains: Floats) -> list[str]:
    """Returns a colour for each bar of a single type: one for gains, and another for losses."""
    return [_LOSS if gain < -INDIFFERENT else _GAIN for gain in gains.tolist()] or [_GAIN]


def _limits(
    rows: _Rows, groups: list[list[int]], times: Ints, divide: float | None, window: Window | None
) -> tuple[int, int]:
    """Returns the first and last cohort to draw: by default, from the oldest until gains settle.

    Later cohorts get at least as much room as the living, so that a lasting gain is seen to last.
    """
    every = range(int(times.min()), int(times.max()) + 1)
    if window is not None:
        return read_window(window, Calendar(Date(every[0] + 1, rows.is_quarterly)), every)
    gains = np.full((len(every), len(groups)), np.nan)
    for number, group in enumerate(groups):
        gains[times[group] - every[0], number] = rows.gains[group]
    last = moving_window([gains], every, rows.is_quarterly)[1]
    youngest = max(int(divide or every[0]), every[0])
    later = max(youngest - every[0] + 1, _FEWEST_LATER)
    return every[0], min(max(last, youngest + later), every[-1])


def _checked(columns: Mapping[str, Sequence[Any]]) -> _Rows:
    """Reads a table of gains, or raises an `InputError` that says what the table lacks."""
    if lacking := [name for name in ("cohort", "gain") if name not in columns]:
        raise InputError(
            f"plot draws runs, or the table of Run.welfare. This table has no {listing(lacking)}."
        )
    read = [Date.read(str(cohort)) for cohort in columns["cohort"]]
    dates = [date for date in read if date is not None]
    if not read or len(dates) < len(read) or len({date.is_quarter for date in dates}) > 1:
        raise InputError("A table of gains needs rows, with periods, years or quarters as cohorts.")
    try:
        gains = np.array(columns["gain"], dtype=float)
    except (TypeError, ValueError):
        raise InputError("The column gain must hold numbers.") from None
    others = (name for name in columns if not str(name).startswith(SLOPE_OF_GAIN))
    axes = [name for name in others if name not in ("cohort", "gain")]
    if numbers := [name for name in axes if any(isinstance(v, float) for v in columns[name])]:
        raise InputError(f"A type is a whole number or a word, so leave out {listing(numbers)}.")
    members = list(zip(*(columns[name] for name in axes), strict=True)) or [()] * len(dates)
    types, seen = member_names(members, axes), set()
    for kind, date in zip(types, dates, strict=True):
        if (kind, date) in seen:
            cohort = time_text(date.count, Calendar(date))
            raise InputError(
                f"The table has two gains for the cohort {cohort} {kind}".strip() + "."
            )
        seen.add((kind, date))
    has_types = any(len(set(columns[name])) > 1 for name in axes if name != TABLE_NAME)
    times = np.array([date.count for date in dates])
    return _Rows(types, times, gains, dates[0].is_quarter, has_types)
