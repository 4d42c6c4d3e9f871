"""Interprets the cells that name a set's members or a period, as statistical offices write them."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from dsgegen.formats.data.cells import plain_text
from dsgegen.formats.data.sheets import Cell


class AgeGroup(NamedTuple):
    """The whole numbers from `low` to `high`, as in `20-24`. A single age has `low == high`."""

    low: int
    high: int
    is_open: bool = False
    """Whether the group includes everything above, as `100+` does. It then stands for `low`."""

    def __str__(self) -> str:
        if self == REST:
            return "the open group"
        ending = "+" if self.is_open else f"-{self.high}" if self.high > self.low else ""
        return f"{self.low}{ending}"


REST = AgeGroup(2**31, 2**31, True)
"""Eurostat's `Y_OPEN`: an open group that starts after the last age with a value."""

Member = AgeGroup | str
"""A member of a set of numbers, a group of such members, or a member with a name."""

_NUMBER = r"([0-9]{1,9})(?:[.,]0+)?"
_UNIT = r"(?: ?(?:years?|yrs?|y)(?: old)?)?"
_PREFIX = r"(?:y|x|aged?s?[ _]?|from )?"
_SINGLE = re.compile(rf"(?:{_PREFIX}|(-)){_NUMBER}{_UNIT}")
_RANGE = re.compile(rf"{_PREFIX}{_NUMBER} ?(?:-+|_|\.\.|to) ?{_NUMBER}{_UNIT}")
_OPEN = re.compile(
    rf"{_PREFIX}{_NUMBER}{_UNIT} ?(?:\+|plus|(?:and|or|&) (?:over|older|more|above)){_UNIT}"
    rf"|(?:y_ge|>=|≥) ?{_NUMBER}{_UNIT}"
)
_BELOW = re.compile(rf"(?:y_lt|<|under|less than) ?{_NUMBER}{_UNIT}")
_INTERVAL = re.compile(rf"([(\[]){_NUMBER}, ?{_NUMBER}([)\]])")
"""Matches a group as `pandas.cut` names it, such as `[20, 25)`."""
_RESTS = ("y_open", "open-ended age class")
_CODED = re.compile(r"(\S+?) ?:\s*\S.*|.*\[(\S+)\]")
"""Matches a code with its description, `Y20:20 years` or `Males [M]`, or an element, `q[20]`."""


def folded(text: str) -> str:
    """Returns a heading or a name without what varies between spellings: case and spacing."""
    return "".join(text.replace("_", " ").casefold().split())


def code_of(text: str) -> str:
    """Returns the code in a cell such as `DE:Germany` or `Germany [DE]`, or else the cell."""
    match = _CODED.fullmatch(text)
    return match[1] or match[2] if match else text


def read_group(cell: Cell) -> AgeGroup | None:
    """Reads `20`, `Y20`, `20-24`, `100+`, `Y_GE85`, `Y_LT1` and the like. None for other cells."""
    if match := _INTERVAL.fullmatch(plain_text(cell)):
        low, high = int(match[2]) + (match[1] == "("), int(match[3]) - (match[4] == ")")
        return AgeGroup(low, high) if low <= high else None
    text = code_of(plain_text(cell)).casefold()
    if match := _SINGLE.fullmatch(text):
        number = int((match[1] or "") + match[2])
        return AgeGroup(number, number)
    if (match := _RANGE.fullmatch(text)) and int(match[1]) <= int(match[2]):
        return AgeGroup(int(match[1]), int(match[2]))
    if match := _OPEN.fullmatch(text):
        number = int(match[1] or match[2])
        return AgeGroup(number, number, True)
    if (match := _BELOW.fullmatch(text)) and int(match[1]):
        return AgeGroup(0, int(match[1]) - 1)
    return REST if text in _RESTS else None


class MemberReader:
    """Reads cells as members of a model's sets, given the members that have names."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = set(names)
        self._alike: dict[str, list[str]] = {}
        for name in self._names:
            self._alike.setdefault(folded(name), []).append(name)

    def __call__(self, cell: Cell) -> Member | None:
        """Returns the member that a cell names, or None if no set could hold it, as for `Total`."""
        text = plain_text(cell)
        for word in (text, code_of(text)):
            if word in self._names:
                return word
            if len(alike := self._alike.get(folded(word), [])) == 1:
                return alike[0]
        return read_group(cell)
