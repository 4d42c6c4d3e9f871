"""A report's content. Each format's template lays out these records and adds nothing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from dsgegen.reports.maths.boxes import Box
from dsgegen.support.arrays import Floats


@dataclass(frozen=True)
class InlineCode:
    """Something as it is typed in a model file."""

    text: str


@dataclass(frozen=True)
class Numeral:
    """A number, as it is to be printed."""

    text: str


Inline = str | InlineCode | Numeral | Box
Text = Inline | tuple[Inline, ...]


@dataclass(frozen=True)
class Paragraph:
    text: Text


@dataclass(frozen=True)
class Notice:
    """Why something could not be computed, or should be doubted."""

    heading: str
    message: str

    @property
    def is_aligned(self) -> bool:
        """A message of several lines may hold columns, or a caret under a fault."""
        return "\n" in self.message


@dataclass(frozen=True)
class CodeListing:
    text: str


@dataclass(frozen=True)
class NumberedEquation:
    number: str
    lines: Sequence[Box]
    name: str = ""
    """Short enough to stand beside the number."""
    heading: str = ""
    """Stands above the equation."""


@dataclass(frozen=True)
class Equations:
    items: Sequence[NumberedEquation]


class TableColumn(NamedTuple):
    heading: Text
    kind: Literal["symbol", "name", "prose", "number"] = "number"
    is_spare: bool = False
    """Left out on paper, and on the screen until the whole table is asked for."""


class TableRow(NamedTuple):
    cells: Sequence[Text]
    keywords: str = ""
    """What else a search finds it by."""
    is_spare: bool = False
    """Left out on paper, and on the screen until it is searched for."""


@dataclass(frozen=True, eq=False)
class ReportTable:
    key: str
    caption: Text
    columns: Sequence[TableColumn]
    rows: Sequence[TableRow]
    note: Text = ""


class Curve(NamedTuple):
    label: str
    values: Floats


@dataclass(frozen=True, eq=False)
class Panel:
    name: str
    symbol: Box
    description: str
    axis: str
    x: Sequence[int]
    curves: Sequence[Curve]
    baseline: float | None = None


@dataclass(frozen=True, eq=False)
class Chart:
    key: str
    caption: Text
    panels: Sequence[Panel]
    spare: Sequence[Panel] = ()
    """Those that a reader of the HTML may add."""
    length: int | None = None
    """For a chart over time, how many periods are drawn at first."""
    is_quarterly: bool = False


Block = Paragraph | Notice | CodeListing | Equations | ReportTable | Chart


@dataclass(frozen=True, eq=False)
class Section:
    title: str
    blocks: Sequence[Block] = ()
    sections: Sequence[Section] = ()

    @property
    def is_empty(self) -> bool:
        return not self.blocks and all(section.is_empty for section in self.sections)


class Heading(NamedTuple):
    number: str
    level: int
    section: Section


@dataclass(frozen=True, eq=False)
class Report:
    title: str
    description: str
    facts: Sequence[tuple[str, str]]
    """Counts, each with what it counts."""
    origin: str
    sections: Sequence[Section]
    glossary: dict[str, str] = field(default_factory=dict)

    @cached_property
    def outline(self) -> list[Heading]:
        return list(_headings(self.sections, ()))

    @cached_property
    def blocks(self) -> list[Block]:
        return [block for heading in self.outline for block in heading.section.blocks]

    @cached_property
    def numbers(self) -> dict[str, int]:
        """Of the tables and of the figures, by their keys."""
        tables = [block.key for block in self.blocks if isinstance(block, ReportTable)]
        charts = [block.key for block in self.blocks if isinstance(block, Chart)]
        return {key: n for keys in (tables, charts) for n, key in enumerate(keys, start=1)}


def _headings(sections: Sequence[Section], above: tuple[int, ...]) -> Iterator[Heading]:
    for number, section in enumerate((s for s in sections if not s.is_empty), start=1):
        place = (*above, number)
        yield Heading(".".join(map(str, place)), len(place), section)
        yield from _headings(section.sections, place)
