"""What the text of a cell means: a number, or a period."""

import math
import re
from collections.abc import Sequence

from dsgegen.readers.data.sheets import Cell, Sheet
from dsgegen.spec.calendar import Calendar, Date
from dsgegen.syntax.parser import plain_signs

Place = tuple[int, int]
Placed = tuple[Cell, Place]

_TIME = r"(?:[T ][0-9]{1,2}:[0-9:.]+ ?(?:[AP]M|Z|[-+][0-9:]+)?)?"
_YEAR_FIRST = re.compile(rf"([0-9]{{4}})[-/]([0-9]{{1,2}})(?:[-/][0-9]{{1,2}}{_TIME})?")
_YEAR_LAST = re.compile(rf"([0-9]{{1,2}})[-/.] ?([0-9]{{1,2}})[-/.] ?([0-9]{{4}}){_TIME}")
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_NAMED_MONTH = re.compile(
    rf"(?i)(?:[0-9]{{1,2}}[-. ]+)?({'|'.join(_MONTHS)})\w*[-., ]+(?:[0-9]{{1,2}},? )?([0-9]{{4}})"
)
_GROUPED = r"[-+]?[1-9][0-9]{0,2}(%s[0-9]{3})+"


def spelt(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def is_period(cell: Cell) -> bool:
    return Date.read(_plain(cell)) is not None or bool(_months(cell))


def read_periods(cells: Sequence[Placed], calendar: Calendar, sheet: Sheet) -> list[int]:
    """Where day and month could be either way round, only one way must give distinct periods."""
    readings = {
        tuple(_period(*cell, order, calendar, sheet) for cell in cells) for order in (0, -1)
    }
    distinct = [periods for periods in readings if len(set(periods)) == len(periods)]
    if len(distinct) > 1:
        raise sheet.error(
            "These dates could be day first or month first. Write them as 2025-04-01 or 2025Q2.",
            cells[0][1],
        )
    periods = (distinct or sorted(readings))[0]
    for count, (period, (_, place)) in enumerate(zip(periods, cells, strict=True)):
        if not distinct and period in periods[:count]:
            raise sheet.error(f"This is a second entry for {calendar.words(period)}.", place)
    return list(periods)


def _period(cell: Cell, place: Place, order: int, calendar: Calendar, sheet: Sheet) -> int:
    date = Date.read(_plain(cell))
    if date is None:
        if calendar.start is None:
            raise sheet.error("Dates need the scenario's start, as in 'start: 2025'.", place)
        year, month = _months(cell)[order]
        date = Date(4 * year + (month - 1) // 3, True) if calendar.is_quarterly else Date(year)
    if (period := calendar.period(date)) is None:
        raise sheet.error(f"'{spelt(cell)}' does not fit. {calendar.mismatch()}", place)
    return period


def _months(cell: Cell) -> list[tuple[int, int]]:
    """Each year and month that a date could mean."""
    text, found = _plain(cell), []
    if match := _YEAR_FIRST.fullmatch(text):
        found = [(int(match[1]), int(match[2]))]
    elif match := _YEAR_LAST.fullmatch(text):
        found = [(int(match[3]), int(month)) for month in (match[2], match[1])]
    elif match := _NAMED_MONTH.fullmatch(text):
        found = [(int(match[2]), _MONTHS.index(match[1].lower()) + 1)]
    return [(year, month) for year, month in found if 1 <= month <= 12]


def _plain(cell: Cell) -> str:
    return plain_signs(spelt(cell)).lstrip("'")


def decimal_sign(cells: Sequence[Placed], given: str | None, sheet: Sheet) -> str:
    """As the file itself shows. `1,250` alone shows nothing."""
    if given is not None:
        return "." if given == "point" else ","
    shown: dict[str, Placed] = {}
    doubtful: dict[str, Placed] = {}
    for cell, place in cells:
        text = _digits(cell).rstrip("%") if isinstance(cell, str) else ""
        if (signs := re.findall("[.,]", text)) and re.fullmatch(r"[-+0-9.,eE]+", text):
            last = signs[-1]
            if signs.count(last) > 1:
                shown.setdefault(",."[last == ","], (cell, place))
            else:
                is_grouped = re.fullmatch(_GROUPED % f"[{last}]", text)
                (doubtful if is_grouped else shown).setdefault(last, (cell, place))
    advice = "Set 'decimal: point' or 'decimal: comma'."
    if len(shown) > 1:
        (cell, place), other = shown[","], shown["."][0]
        raise sheet.error(f"'{cell}' has a decimal comma, but '{other}' a decimal point.", place)
    usual = "," if sheet.separator == ";" else "."
    for sign, (cell, place) in doubtful.items():
        if not shown and sign != usual:
            raise sheet.error(
                f"In '{cell}', the {sign} could mark decimals or thousands. {advice}", place
            )
    return next(iter(shown), usual)


def read_number(cell: Cell, place: Place, sign: str, sheet: Sheet) -> float:
    """NaN for an empty cell."""
    if isinstance(cell, float) or not cell:
        return cell if isinstance(cell, float) else math.nan
    text = _digits(cell)
    whole, point, rest = text.removesuffix("%").partition(sign)
    if re.fullmatch(_GROUPED % "[.,]", whole):
        whole = re.sub("[.,]", "", whole)
    digits = whole + ("." if point else "") + rest
    is_number = "." not in whole and re.fullmatch(
        r"[-+]?([0-9]+\.?|\.[0-9])[0-9]*([eE][-+]?[0-9]+)?", digits
    )
    if not is_number or math.isinf(float(digits)):
        raise sheet.error(f"'{cell}' is not a number.", place)
    return float(digits) / (100 if text.endswith("%") else 1)


def _digits(cell: Cell) -> str:
    """Without the spaces or apostrophes that group thousands."""
    return re.sub(r"(?<=[0-9])[ '’](?=[0-9]{3}(?![0-9]))| (?=%)", "", _plain(cell))
