"""Looks up the elements of a name in a table, and refuses those that the table lacks."""

from collections.abc import Sequence

import numpy as np

from dsgegen.compiler.expansion.elements import format_indices
from dsgegen.language.spec.tables import TableContent, TableValues
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import listing


def look_up(
    table: TableValues, elements: Ints, set_labels: Sequence[str], periods: Ints | None = None
) -> Floats:
    """Returns a table's values as (elements, periods), or as one column if it has no periods.

    `elements` has a row of indices for each element.
    """
    content = table.content
    assert content is not None
    rows, columns = _rows(content, elements, set_labels), np.zeros(1, dtype=np.int64)
    if periods is not None and content.periods:
        columns = periods - content.first
    # The row -1 stands for the members that the table does not list.
    values = np.pad(content.values[:, columns], ((0, 1), (0, 0)), constant_values=np.nan)[rows]
    if not (is_unusable := np.isnan(values)).any():
        return values
    faults = np.pad(content.faults[:, columns], ((0, 1), (0, 0)))[rows]
    element, period = np.argwhere(is_unusable)[0]
    fault = faults[element, period]
    alike = elements[is_unusable[:, period] & (faults[:, period] == fault)].tolist()
    names = listing([content.symbol + format_indices(row, set_labels) for row in alike], 4)
    is_dated = content.periods and rows[element] >= 0
    when = f" in the period {content.periods[columns[period]]}" if is_dated else ""
    raise table.span.error(
        f"{content.name} gives no value for {names}{when}. {content.reasons[fault]}".rstrip()
    )


def table_notes(table: TableValues, elements: Ints, set_labels: Sequence[str]) -> list[str]:
    """Returns the notes on how a table was read that concern some of the given elements."""
    assert table.content is not None
    used = set(_rows(table.content, elements, set_labels).tolist())
    return [note for note, rows in table.content.notes if rows & used]


def _rows(content: TableContent, elements: Ints, set_labels: Sequence[str]) -> Ints:
    """Returns each element's row in a table, or -1 if the table does not list its members."""
    members = (
        tuple(format_indices([row[axis]], set_labels)[1:-1] for axis in content.axes)
        for row in elements.tolist()
    )
    return np.array([content.members.get(each, -1) for each in members], dtype=np.int64)
