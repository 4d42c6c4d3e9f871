"""Tables with a row for each variable, and the numbers in them."""

import math
from collections.abc import Callable, Sequence

from dsgegen.reports.content import Code, Column, Numeral, Row, Table, Text
from dsgegen.reports.subject import Subject
from dsgegen.support.arrays import Floats

MOST_ROWS = 160
_MOST_SPARE_CELLS = 60_000
_MOST_BESIDE_PROSE = 6
SYMBOL, NAME = Column("Symbol", "symbol"), Column("Name", "name")
DESCRIPTION = Column("Description", "prose")
Format = Callable[[float], Text]


def fixed(value: float, decimals: int = 4) -> Text:
    if math.isnan(value):
        return "–"
    return Numeral(format(value, f"z.{decimals}{'f' if abs(value) < 1e9 else 'e'}"))


def level(value: float, decimals: int = 4) -> Text:
    """As `fixed`, but what is small, and more than rounding error, does not print as zero."""
    is_small = 1e-12 < abs(value) < 0.5 * 10**-decimals
    return Numeral(f"{value:.2e}") if is_small else fixed(value, decimals)


def significant(value: float) -> Text:
    return "–" if math.isnan(value) else Numeral(f"{value:z.8g}")


def listed(
    subject: Subject, labels: Sequence[str], cells: Callable[[int], Sequence[Text]]
) -> list[Row]:
    """A row for each label. Of too many, all but a sample are spare, as far as there is room."""
    shown = set(subject.families.sample(labels, MOST_ROWS))
    rows, room = [], _MOST_SPARE_CELLS
    for place, label in enumerate(labels):
        if place in shown or room > 0:
            rows.append(
                Row(cells(place), f"{label} {subject.description(label)}", place not in shown)
            )
            room -= len(rows[-1].cells)
    return rows


def sampling(rows: Sequence[Row], total: int) -> str:
    shown = sum(not row.is_spare for row in rows)
    return f" These are {shown:,} of {total:,} rows." if shown < total else ""


def by_variable(
    subject: Subject,
    key: str,
    caption: Text,
    labels: Sequence[str],
    headings: Sequence[Text],
    values: Floats,
    note: tuple[Text, ...] = (),
    number: Format = fixed,
    is_matrix: bool = False,
) -> Table:
    """Rows have names and descriptions where there is room, but not in a matrix."""
    is_narrow = not is_matrix and len(headings) <= _MOST_BESIDE_PROSE
    columns = [SYMBOL, NAME] if is_narrow else [Column("", "symbol")]
    columns += [DESCRIPTION] * (is_narrow and any(map(subject.description, labels)))

    def cells(place: int) -> list[Text]:
        label = labels[place]
        named: list[Text] = [
            subject.notation.element(label),
            Code(label),
            subject.description(label),
        ]
        return [*named[: len(columns)], *map(number, values[place].tolist())]

    rows = listed(subject, labels, cells)
    remark = sampling(rows, len(labels))
    parts = tuple(part for text in note for part in (text if isinstance(text, tuple) else (text,)))
    return Table(
        subject.key(key),
        caption,
        [*columns, *map(Column, headings)],
        rows,
        (*parts, remark) if parts else remark.strip(),
    )
