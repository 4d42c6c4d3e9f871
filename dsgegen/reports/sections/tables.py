"""Tables with a row for each variable, and the numbers in them."""

import math
from collections.abc import Callable, Sequence

from dsgegen.reports.content import InlineCode, Numeral, ReportTable, TableColumn, TableRow, Text
from dsgegen.reports.subject import Subject
from dsgegen.support.arrays import Floats

MOST_ROWS, MOST_COLUMNS = 160, 33
_MOST_SPARE_CELLS = 30_000
_MOST_BESIDE_PROSE = 6
SYMBOL, NAME = TableColumn("Symbol", "symbol"), TableColumn("Name", "name")
DESCRIPTION = TableColumn("Description", "prose")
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
    subject: Subject,
    labels: Sequence[str],
    cells: Callable[[int], Sequence[Text]],
    most: int = MOST_ROWS,
) -> list[TableRow]:
    """A row for each label. Of too many, all but a sample are spare, as far as there is room."""
    shown = set(subject.families.sample(labels, most))
    rows, room = [], _MOST_SPARE_CELLS
    for place, label in enumerate(labels):
        if place in shown or room > 0:
            rows.append(
                TableRow(cells(place), f"{label} {subject.description(label)}", place not in shown)
            )
            room -= len(rows[-1].cells)
    return rows


def compact(
    key: str, caption: Text, columns: Sequence[TableColumn], rows: list[TableRow], note: Text
) -> ReportTable:
    """A table without the columns that are empty."""
    kept = [place for place in range(len(columns)) if any(row.cells[place] != "" for row in rows)]
    if len(kept) < len(columns):
        rows = [row._replace(cells=[row.cells[place] for place in kept]) for row in rows]
    return ReportTable(key, caption, [columns[place] for place in kept], rows, note)


def sampling(rows: Sequence[TableRow], total: int) -> str:
    shown = sum(not row.is_spare for row in rows)
    return f" These are {shown:,} of {total:,} rows." if shown < total else ""


def by_variable(
    subject: Subject,
    key: str,
    caption: Text,
    labels: Sequence[str],
    headings: Sequence[Text] | Sequence[TableColumn],
    values: Floats,
    note: tuple[Text, ...] = (),
    number: Format = fixed,
    is_matrix: bool = False,
    most_rows: int = MOST_ROWS,
    is_dated: bool = False,
) -> ReportTable:
    """Rows have names and descriptions where there is room, but not in a matrix."""
    is_narrow = not is_matrix and len(headings) <= _MOST_BESIDE_PROSE
    columns = [SYMBOL, NAME, DESCRIPTION] if is_narrow else [TableColumn("", "symbol")]

    def cells(place: int) -> list[Text]:
        label = labels[place]
        named: list[Text] = [
            subject.notation.element(label, is_dated),
            InlineCode(label),
            subject.description(label),
        ]
        return [*named[: len(columns)], *map(number, values[place].tolist())]

    rows = listed(subject, labels, cells, most_rows)
    remark = sampling(rows, len(labels))
    parts = tuple(part for text in note for part in (text if isinstance(text, tuple) else (text,)))
    return compact(
        subject.key(key),
        caption,
        [
            *columns,
            *(each if isinstance(each, TableColumn) else TableColumn(each) for each in headings),
        ],
        rows,
        (*parts, remark) if parts else remark.strip(),
    )


def matrix(
    subject: Subject,
    key: str,
    caption: Text,
    rows: Sequence[str],
    columns: Sequence[str],
    values: Floats,
    note: str = "",
    number: Format = fixed,
    most_rows: int = MOST_COLUMNS,
    is_dated: bool = False,
) -> ReportTable:
    """Of too many columns, all but a sample are spare, or left out if there is no room."""
    shown = subject.families.sample(columns, MOST_COLUMNS)
    places = list(range(len(columns))) if len(rows) * len(columns) <= _MOST_SPARE_CELLS else shown
    headings = [
        TableColumn(subject.notation.element(columns[place], is_dated), is_spare=place not in shown)
        for place in places
    ]
    if len(shown) < len(columns):
        note = f"{note} These are {len(shown)} of {len(columns):,} columns.".strip()
    notes = (note,) * bool(note)
    return by_variable(
        subject,
        key,
        caption,
        rows,
        headings,
        values[:, places],
        notes,
        number,
        True,
        most_rows,
        is_dated,
    )
