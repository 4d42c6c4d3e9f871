"""The text of a cell, and the period that it means."""

import re
from collections.abc import Sequence

from dsgegen.formats.data.sheets import UNCOMPUTED, Cell, Place, Sheet
from dsgegen.language.spec.calendar import Calendar, Date
from dsgegen.language.syntax.source import plain_signs

Placed = tuple[Cell, Place]
YEARS = range(1800, 2300)
"""Whole numbers that are taken for years."""

_TIME = r"(?:[T ][0-9]{1,2}:[0-9:.]+ ?(?:[AP]M|Z|[-+][0-9:]+)?)?"
_YEAR_FIRST = re.compile(rf"([0-9]{{4}})[-/]([0-9]{{1,2}})(?:[-/][0-9]{{1,2}}{_TIME})?")
_YEAR_LAST = re.compile(rf"([0-9]{{1,2}})[-/.] ?([0-9]{{1,2}})[-/.] ?([0-9]{{4}}){_TIME}")
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_NAMED_MONTH = re.compile(
    rf"(?i)(?:[0-9]{{1,2}}[-. ]+)?({'|'.join(_MONTHS)})\w*[-., ]+(?:[0-9]{{1,2}},? )?([0-9]{{4}})"
)


def spelt(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def is_period(cell: Cell) -> bool:
    return Date.read(plain(cell)) is not None or bool(_months(cell))


def is_figure(cell: Cell) -> bool:
    """Whether it starts as a number does, or is a formula."""
    return cell == UNCOMPUTED or plain(cell).lstrip("-+.,(")[:1].isdigit()


def read_periods(cells: Sequence[Placed], calendar: Calendar, sheet: Sheet) -> list[int]:
    """Where day and month could be either way round, only one way must give distinct periods."""
    readings = set(zip(*(_period(*cell, calendar, sheet) for cell in cells), strict=True))
    distinct = [periods for periods in readings if len(set(periods)) == len(periods)]
    if len(distinct) > 1:
        raise sheet.error(
            "These dates could be day first or month first. Write them as 2025-04-01 or 2025Q2.",
            cells[0][1],
        )
    periods, seen = (distinct or sorted(readings))[0], set[int]()
    for period, (_, place) in zip(periods, cells, strict=True):
        if period in seen:
            raise sheet.error(f"This is a second entry for {calendar.words(period)}.", place)
        seen.add(period)
    return list(periods)


def _period(cell: Cell, place: Place, calendar: Calendar, sheet: Sheet) -> tuple[int, int]:
    """With the day first, and with the month first."""
    if (date := Date.read(plain(cell))) is not None:
        dates = [date]
    elif calendar.start is None:
        raise sheet.error("Dates need the scenario's start, as in 'start: 2025'.", place)
    else:
        dates = [
            Date(4 * year + (month - 1) // 3, True) if calendar.is_quarterly else Date(year)
            for year, month in _months(cell)
        ]
    first, last = calendar.period(dates[0]), calendar.period(dates[-1])
    if first is None or last is None:
        raise sheet.error(f"'{spelt(cell)}' does not fit. {calendar.mismatch()}", place)
    return first, last


def _months(cell: Cell) -> list[tuple[int, int]]:
    """Each year and month that a date could mean."""
    text, found = plain(cell), []
    if match := _YEAR_FIRST.fullmatch(text):
        found = [(int(match[1]), int(match[2]))]
    elif match := _YEAR_LAST.fullmatch(text):
        found = [(int(match[3]), int(month)) for month in (match[2], match[1])]
    elif match := _NAMED_MONTH.fullmatch(text):
        found = [(int(match[2]), _MONTHS.index(match[1].lower()) + 1)]
    return [(year, month) for year, month in found if 1 <= month <= 12]


def plain(cell: Cell) -> str:
    return plain_signs(spelt(cell)).lstrip("'")
