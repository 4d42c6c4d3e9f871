"""Chooses the periods that a figure shows: those in which its series move, or those asked for."""

from collections.abc import Iterable, Sequence

import numpy as np

from dsgegen.language.spec.calendar import Calendar, Date
from dsgegen.results.figures.options import Dates, Window
from dsgegen.results.run_data import RunData
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError

_DISTANCES = np.array([0.04, 0.25, 0.5])
_STARTED = 0.01
_SHORTEST = 10
_PROFILE_SHARES = (0.12, 0.35)


def moves(values: Floats) -> bool:
    """Returns whether any column of `values`, a row a period, varies beyond rounding error."""
    finite = _filled(values)
    return bool((np.ptp(finite, axis=0) > 1e-9 * np.abs(finite).max(axis=0, initial=1e-1)).any())


def moving_window(
    panels: Iterable[Floats], times: range, is_quarterly: bool = False
) -> tuple[int, int]:
    """Returns the first and the last of `times` between which the panels' series move.

    Each panel has a row for each time and a column for each series. Its distance at a time is the
    largest gap of any series from its last value, as a share of the largest range of any series.
    The window ends, at a round date, soon after 70% of the panels stay within 4% and all within
    50%. It waits a little longer for all to come within 25%. It starts at the first time, unless
    nothing moves in its first third.
    """
    moving = [_filled(panel[: len(times)]) for panel in panels if moves(panel[: len(times)])]
    if not moving:
        return times[0], times[-1]
    starts, arrivals = [], []
    for values in moving:
        size = np.ptp(values, axis=0).max()
        distance = np.abs(values - values[-1]).max(axis=1) / size
        starts.append(int(np.argmax(np.abs(values - values[0]).max(axis=1) > _STARTED * size)))
        arrivals.append([np.flatnonzero(distance > d).max(initial=0) + 1 for d in _DISTANCES])
    settled, nearly, halfway = np.transpose(arrivals)
    start, most = min(starts), np.quantile(settled, 0.7, method="higher")
    end = max(most, halfway.max(), min(nearly.max(), most + 0.75 * (most - start)))
    length = max(1.2 * (end - start), _SHORTEST - 1)
    first = start - length / 8 if 3 * start > start + length else 0
    step = _round_step(start + length - first, is_quarterly)
    low = (times[0] + int(first)) // step * step
    high = -(-(times[0] + int(start + length)) // step) * step
    return max(low, times[0]), min(high, times[-1])


def run_window(run: RunData, panels: Iterable[Floats], count: int) -> tuple[int, int]:
    """Returns the `moving_window` of some panels of a run, which have `count` periods from 0.

    If the scenario gives a history, the window leaves period 0 out. That period then mixes the
    history with steady-state values, and the step from those to period 1 never happened.
    """
    skipped = int(count > 2 and any(not h.is_display_only for h in run.origin.scenario.initial))
    times = run.calendar.times(count)[skipped:]
    return moving_window((panel[skipped:] for panel in panels), times, run.calendar.is_quarterly)


def profile_dates(
    panels: Iterable[Floats], times: range, window: tuple[int, int], is_quarterly: bool
) -> list[int]:
    """Returns up to four of `times` at which to draw profiles, closer together at first.

    The dates start with the window. If the series are all 0 then, as the effects of a reform are
    before its news, the dates start when they no longer are.
    """
    first, last = window
    sizes = [np.abs(_filled(p[first - times[0] : last - times[0] + 1])).max(axis=1) for p in panels]
    first += min((int(np.argmax(s > 1e-6 * s.max())) for s in sizes if s.any()), default=0)
    step = _round_step(last - first, is_quarterly)
    between = (round((first + share * (last - first)) / step) * step for share in _PROFILE_SHARES)
    return sorted({first, last, *(time for time in between if first < time < last)})


def read_window(window: Window, calendar: Calendar, times: range) -> tuple[int, int]:
    """Returns the two of `times` that a user's window names. A missing end is that of `times`."""
    ends: object = window.split("..") if isinstance(window, str) else window
    if isinstance(ends, range) and ends:
        ends = (ends[0], ends[-1])
    if not isinstance(ends, Sequence) or len(ends) != 2:
        example = f"{time_text(times[0], calendar)}..{time_text(times[-1], calendar)}"
        raise InputError(f"A window is a first and a last date, as in {example}, not {window!r}.")
    first, last = (
        end if given is None or not str(given).strip() else _read_date(given, calendar, times)
        for given, end in zip(ends, (times[0], times[-1]), strict=True)
    )
    if first >= last:
        raise InputError(f"The window {window!r} must end after it starts.")
    return first, last


def read_dates(dates: Dates, calendar: Calendar, times: range) -> list[int]:
    """Returns the `times` that a user's dates name, in order and without repeats."""
    listed = [dates] if isinstance(dates, str) or not isinstance(dates, Iterable) else list(dates)
    if not listed:
        raise InputError("Profiles need at least one date.")
    return sorted({_read_date(date, calendar, times) for date in listed})


def time_text(time: int, calendar: Calendar) -> str:
    """Returns the label of one of `Calendar.times`, such as 10, 2030 or 2030Q1."""
    return str(calendar.label(time - calendar.times(1)[0]))


def _read_date(given: object, calendar: Calendar, times: range) -> int:
    date = Date.read(str(given).strip())
    if date is None or date.is_quarter != calendar.is_quarterly or date.count not in times:
        first, last = time_text(times[0], calendar), time_text(times[-1], calendar)
        raise InputError(f"There is no date {given} to draw: they run from {first} to {last}.")
    return date.count


def _round_step(length: float, is_quarterly: bool) -> int:
    """Returns a round number of periods, of at most a sixth of `length`."""
    steps = (1, 4, 20, 40, 200) if is_quarterly else (1, 5, 10, 50, 100, 500)
    return max(step for step in steps if step == 1 or step <= length / 6)


def _filled(values: Floats) -> Floats:
    """Returns `values` with each column's last finite value, or 0, in the place of any other."""
    if (is_finite := np.isfinite(values)).all():
        return values
    rows = len(values) - 1 - np.argmax(is_finite[::-1], axis=0)
    last = values[rows, np.arange(values.shape[1])]
    return np.where(is_finite, values, np.where(np.isfinite(last), last, 0.0))
