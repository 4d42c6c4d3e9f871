"""Converts between period numbers and the years or quarters that label them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

_QUARTER = re.compile(
    r"(?P<year>[0-9]{4})[-_ :./]?[QT](?P<quarter>[1-4])"
    r"|Q(?P<first>[1-4])[-_ :./]?(?P<last>[0-9]{4})",
    re.IGNORECASE,
)
_WHOLE = re.compile(r"[-+]?[0-9]{1,9}(\.0*)?")


@dataclass(frozen=True)
class Date:
    """A year, a quarter or a plain period number, as written by the user."""

    count: int
    """The years, or quarters, since the year 0. Without a calendar, the number of a period."""
    is_quarter: bool = False

    @staticmethod
    def read(text: str) -> "Date | None":
        """Parses `2025`, `2025Q1`, `2025-Q1` or `Q1 2025`. Returns None if `text` is no date."""
        if match := _QUARTER.fullmatch(text):
            year, quarter = match["year"] or match["last"], match["quarter"] or match["first"]
            return Date(4 * int(year) + int(quarter) - 1, True)
        return Date(int(float(text))) if _WHOLE.fullmatch(text) else None


@dataclass(frozen=True)
class Calendar:
    """The mapping between a scenario's period numbers and its years or quarters."""

    start: Date | None = None
    """The date of period 1. If None, periods are labelled by their numbers."""

    @property
    def is_quarterly(self) -> bool:
        return self.start is not None and self.start.is_quarter

    def label(self, period: int) -> int | str:
        """Returns a period's label: its number, a year, or a quarter such as `2025Q1`."""
        count = period if self.start is None else self.start.count + period - 1
        return f"{count // 4}Q{count % 4 + 1}" if self.is_quarterly else count

    def labels(self, count: int) -> Sequence[int | str]:
        """Returns the labels of the periods 0 to `count - 1`."""
        return list(map(self.label, range(count))) if self.is_quarterly else self.times(count)

    def times(self, count: int) -> range:
        """Returns the periods 0 to `count - 1` as numbers for a plot's axis.

        The numbers are period numbers, years, or quarters since the year 0.
        """
        first = 0 if self.start is None else self.start.count - 1
        return range(first, first + count)

    def period_name(self, period: int) -> str:
        """Returns a period's name for a message: `period 3`, `2027` or `2025Q3`."""
        return f"period {period}" if self.start is None else str(self.label(period))

    def period(self, date: Date) -> int | None:
        """Returns a date's period number, or None if its frequency differs from the calendar's."""
        if date.is_quarter != self.is_quarterly:
            return None
        return date.count if self.start is None else date.count - self.start.count + 1

    def mismatch(self) -> str:
        """Returns the error message for a date whose frequency differs from the calendar's."""
        if self.start is None:
            return "Quarters need the scenario's first one, as in 'start: 2025Q1'."
        kind = "quarters" if self.is_quarterly else "years"
        return f"The scenario starts in {self.label(1)}, so its periods are {kind}."
