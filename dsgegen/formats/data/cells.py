"""Interprets single cells: as text, as something like a number, or as a period."""

import re
from collections.abc import Callable, Sequence

from dsgegen.formats.data.sheets import UNCOMPUTED, Cell, Place
from dsgegen.language.spec.calendar import Calendar, Date
from dsgegen.language.syntax.source import plain_signs
from dsgegen.support.errors import InputError

PlacedCell = tuple[Cell, Place]
"""A cell's content, with its row and column in the sheet."""
YEARS = range(1800, 2300)
"""The whole numbers that are interpreted as years rather than as period numbers."""

_TIME = r"(?:[T ][0-9]{1,2}:[0-9:.]+ ?(?:[AP]M|Z|[-+][0-9:]+)?)?"
_YEAR_FIRST = re.compile(rf"([0-9]{{4}})[-/]([0-9]{{1,2}})(?:[-/][0-9]{{1,2}}{_TIME})?")
_YEAR_LAST = re.compile(rf"([0-9]{{1,2}})[-/.] ?([0-9]{{1,2}})[-/.] ?([0-9]{{4}}){_TIME}")
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_NAMED_MONTH = re.compile(
    rf"(?i)(?:[0-9]{{1,2}}[-. ]+)?({'|'.join(_MONTHS)})\w*[-., ]+(?:[0-9]{{1,2}},? )?([0-9]{{4}})"
)


def cell_text(cell: Cell) -> str:
    """Returns a cell's content as a string, writing whole numbers without `.0`."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def is_period(cell: Cell) -> bool:
    """Returns whether a cell can be read as a period number, a year, a quarter or a date."""
    return Date.read(plain_text(cell)) is not None or bool(_possible_months(cell))


def looks_numeric(cell: Cell) -> bool:
    """Returns whether a cell starts like a number, or is a formula with no stored value."""
    return cell == UNCOMPUTED or plain_text(cell).lstrip("-+.,(")[:1].isdigit()


def read_periods(
    cells: Sequence[Cell], calendar: Calendar, error: Callable[[str, int], InputError]
) -> list[int]:
    """Converts cells of dates to period numbers under `calendar`, and rejects duplicates.

    Dates such as 01/04/2025 are read both day first and month first. If the two readings differ,
    only one of them may be free of duplicates, and that reading is used. `error` makes the error
    for a message and the index of a cell.
    """
    both = (_period_readings(cell, n, calendar, error) for n, cell in enumerate(cells))
    readings = set(zip(*both, strict=True)) or {()}
    distinct = [periods for periods in readings if len(set(periods)) == len(periods)]
    if len(distinct) > 1:
        raise error(
            "These dates could be day first or month first. Write them as 2025-04-01 or 2025Q2.", 0
        )
    periods, seen = (distinct or sorted(readings))[0], set[int]()
    for number, period in enumerate(periods):
        if period in seen:
            raise error(f"This is a second entry for {calendar.period_name(period)}.", number)
        seen.add(period)
    return list(periods)


def _period_readings(
    cell: Cell, number: int, calendar: Calendar, error: Callable[[str, int], InputError]
) -> tuple[int, int]:
    """Returns a cell's period number twice: read day first, and read month first."""
    if (date := Date.read(plain_text(cell))) is not None:
        dates = [date]
    elif calendar.start is None:
        raise error("Dates need the scenario's start, as in 'start: 2025'.", number)
    else:
        dates = [
            Date(4 * year + (month - 1) // 3, True) if calendar.is_quarterly else Date(year)
            for year, month in _possible_months(cell)
        ]
    first, last = calendar.period(dates[0]), calendar.period(dates[-1])
    if first is None or last is None:
        raise error(f"'{cell_text(cell)}' does not fit. {calendar.mismatch()}", number)
    return first, last


def _possible_months(cell: Cell) -> list[tuple[int, int]]:
    """Returns every (year, month) that a cell could mean as a date."""
    text, found = plain_text(cell), []
    if match := _YEAR_FIRST.fullmatch(text):
        found = [(int(match[1]), int(match[2]))]
    elif match := _YEAR_LAST.fullmatch(text):
        found = [(int(match[3]), int(month)) for month in (match[2], match[1])]
    elif match := _NAMED_MONTH.fullmatch(text):
        found = [(int(match[2]), _MONTHS.index(match[1].lower()) + 1)]
    return [(year, month) for year, month in found if 1 <= month <= 12]


def plain_text(cell: Cell) -> str:
    """Returns a cell's text with ASCII signs, and without a spreadsheet's leading apostrophe."""
    return plain_signs(cell_text(cell)).lstrip("'")
