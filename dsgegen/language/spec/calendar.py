"""What periods are called: their numbers, years or quarters."""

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
    count: int
    """Years, or quarters, since the year 0. Without a calendar, the number of a period."""
    is_quarter: bool = False

    @staticmethod
    def read(text: str) -> "Date | None":
        """`2025`, `2025Q1`, `2025-Q1` or `Q1 2025`."""
        if match := _QUARTER.fullmatch(text):
            year, quarter = match["year"] or match["last"], match["quarter"] or match["first"]
            return Date(4 * int(year) + int(quarter) - 1, True)
        return Date(int(float(text))) if _WHOLE.fullmatch(text) else None


@dataclass(frozen=True)
class Calendar:
    start: Date | None = None
    """The date of period 1. Without one, periods go by their numbers."""

    @property
    def is_quarterly(self) -> bool:
        return self.start is not None and self.start.is_quarter

    def label(self, period: int) -> int | str:
        count = period if self.start is None else self.start.count + period - 1
        return f"{count // 4}Q{count % 4 + 1}" if self.is_quarterly else count

    def labels(self, count: int) -> Sequence[int | str]:
        """Of that many periods, from 0."""
        return list(map(self.label, range(count))) if self.is_quarterly else self.times(count)

    def times(self, count: int) -> range:
        """The same periods as numbers for an axis: quarters count from the year 0."""
        first = 0 if self.start is None else self.start.count - 1
        return range(first, first + count)

    def words(self, period: int) -> str:
        return f"period {period}" if self.start is None else str(self.label(period))

    def period(self, date: Date) -> int | None:
        """None if the date is of the other frequency."""
        if date.is_quarter != self.is_quarterly:
            return None
        return date.count if self.start is None else date.count - self.start.count + 1

    def mismatch(self) -> str:
        """What to say of a date of the other frequency."""
        if self.start is None:
            return "Quarters need the scenario's first one, as in 'start: 2025Q1'."
        kind = "quarters" if self.is_quarterly else "years"
        return f"The scenario starts in {self.label(1)}, so its periods are {kind}."
