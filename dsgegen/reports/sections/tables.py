"""Builds tables with a row for each variable, and formats the numbers in them."""

import math
from collections.abc import Callable, Mapping, Sequence

from dsgegen.reports.content import InlineCode, Numeral, ReportTable, TableColumn, TableRow, Text
from dsgegen.reports.subject import Subject
from dsgegen.support.arrays import Floats

MOST_ROWS, MOST_COLUMNS = 160, 33
_MOST_EXTRA_CELLS = 30_000
_MOST_BESIDE_PROSE = 6
SYMBOL, NAME = TableColumn("Symbol", "symbol"), TableColumn("Name", "name")
DESCRIPTION = TableColumn("Description", "prose")
Format = Callable[[float], Text]


def fixed(value: float, decimals: int = 4) -> Text:
    """Formats a number with a fixed count of decimals. NaN is a dash, and 1e9 or more is
    scientific.
    """
    if math.isnan(value):
        return "–"
    return Numeral(format(value, f"z.{decimals}{'f' if abs(value) < 1e9 else 'e'}"))


def level(value: float, decimals: int = 4) -> Text:
    """Formats like `fixed`, but in scientific notation if a small value would print as zero.

    A value below 1e-12 is taken for rounding error, and does print as zero.
    """
    is_small = 1e-12 < abs(value) < 0.5 * 10**-decimals
    return Numeral(f"{value:.2e}") if is_small else fixed(value, decimals)


def significant(value: float) -> Text:
    """Formats a number to eight significant digits. NaN is a dash."""
    return "–" if math.isnan(value) else Numeral(f"{value:z.8g}")


def sampled_rows(
    subject: Subject,
    labels: Sequence[str],
    cells: Callable[[int], Sequence[Text]],
    most: int = MOST_ROWS,
) -> list[TableRow]:
    """Returns a table row for each label, with the cells that `cells(position)` returns.

    If there are more than `most` labels, rows outside a sample are marked as extra, and are dropped
    once the table reaches its limit on cells.
    """
    return rows_with_extras(subject, labels, cells, set(subject.families.sample(labels, most)), {})


def rows_with_extras(
    subject: Subject,
    labels: Sequence[str],
    cells: Callable[[int], Sequence[Text]],
    shown: set[int],
    before: Mapping[int, TableRow],
) -> list[TableRow]:
    """Returns a row for each position in `shown`, and extra rows for as many others as fit.

    `before` holds further rows, each of which goes above the label at its position.
    """
    rows, room = [], _MOST_EXTRA_CELLS
    for position, label in enumerate(labels):
        if position in before:
            rows.append(before[position])
        if position in shown or room > 0:
            rows.append(
                TableRow(
                    cells(position), f"{label} {subject.description(label)}", position not in shown
                )
            )
            room -= len(rows[-1].cells)
    return rows


def without_empty_columns(
    key: str, caption: Text, columns: Sequence[TableColumn], rows: list[TableRow], note: Text
) -> ReportTable:
    """Returns a table, leaving out the columns in which every cell is empty."""
    kept = [i for i in range(len(columns)) if any(row.cells[i] != "" for row in rows)]
    if len(kept) < len(columns):
        rows = [row._replace(cells=[row.cells[i] for i in kept]) for row in rows]
    return ReportTable(key, caption, [columns[i] for i in kept], rows, note)


def sampling_note(rows: Sequence[TableRow], total: int) -> str:
    """Returns a sentence for a table's note if only some of `total` rows are shown, or else ""."""
    shown = sum(not row.is_extra for row in rows)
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
    """Returns a table of `values` with a row for each label and a column for each heading.

    A row starts with the label's symbol. Its name and description follow, unless the table is a
    matrix or has too many columns.
    """
    is_narrow = not is_matrix and len(headings) <= _MOST_BESIDE_PROSE
    columns = [SYMBOL, NAME, DESCRIPTION] if is_narrow else [TableColumn("", "symbol")]

    def cells(position: int) -> list[Text]:
        label = labels[position]
        named: list[Text] = [
            subject.notation.element(label, is_dated),
            InlineCode(label),
            subject.description(label),
        ]
        return [*named[: len(columns)], *map(number, values[position].tolist())]

    rows = sampled_rows(subject, labels, cells, most_rows)
    remark = sampling_note(rows, len(labels))
    parts = tuple(part for text in note for part in (text if isinstance(text, tuple) else (text,)))
    return without_empty_columns(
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
    """Returns a table of a matrix whose rows and columns are both headed by symbols.

    If the columns are too many, those outside a sample are marked as extra, or are dropped if the
    matrix is very large.
    """
    shown = subject.families.sample(columns, MOST_COLUMNS)
    positions = (
        list(range(len(columns))) if len(rows) * len(columns) <= _MOST_EXTRA_CELLS else shown
    )
    headings = [
        TableColumn(subject.notation.element(columns[i], is_dated), is_extra=i not in shown)
        for i in positions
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
        values[:, positions],
        notes,
        number,
        is_matrix=True,
        most_rows=most_rows,
        is_dated=is_dated,
    )
