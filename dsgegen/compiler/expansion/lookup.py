"""Looks up the elements of a name in a table, and refuses those that the table lacks."""

from collections.abc import Sequence

import numpy as np

from dsgegen.compiler.expansion.elements import format_indices
from dsgegen.language.spec.tables import ELEMENTS, TableContent, TableValues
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
    what = _names(content, alike, set_labels)
    if content.periods and (fault or not is_unusable[element].all()):
        label = content.periods[columns[period]]
        what += f" in {label}" if len(label) > 3 else f" in period {label}"
    verb = "cannot give" if fault else "has no value for"
    raise table.span.error(f"{content.name} {verb} {what}. {content.reasons[fault]}".rstrip())


def periods_given(content: TableContent, elements: Ints, set_labels: Sequence[str]) -> range:
    """Returns a table's periods, without those at either end that are empty for all `elements`."""
    rows = _rows(content, elements, set_labels)
    is_given = (~np.isnan(content.values) | (content.faults > 0))[rows[rows >= 0]].any(axis=0)
    given = np.flatnonzero(is_given | ~is_given.any()) + content.first
    return range(given[0], given[-1] + 1)


def table_notes(table: TableValues, elements: Ints, set_labels: Sequence[str]) -> list[str]:
    """Returns the notes on how a table was read that concern some of the given elements."""
    content, notes = table.content, []
    assert content is not None
    used = _rows(content, elements, set_labels)
    for note, rows in content.notes:
        if concerned := elements[np.isin(used, list(rows))].tolist():
            notes.append(note.replace(ELEMENTS, _names(content, concerned, set_labels)))
    return notes


def _names(content: TableContent, elements: list[list[int]], set_labels: Sequence[str]) -> str:
    return listing([content.symbol + format_indices(row, set_labels) for row in elements], 4)


def _rows(content: TableContent, elements: Ints, set_labels: Sequence[str]) -> Ints:
    """Returns each element's row in a table, or -1 if the table does not list its members."""
    members = (
        tuple(format_indices([row[axis]], set_labels)[1:-1] for axis in content.axes)
        for row in elements.tolist()
    )
    return np.array([content.members.get(each, -1) for each in members], dtype=np.int64)
