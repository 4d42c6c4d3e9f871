"""Looks up the elements of a name in a table, and refuses those that the table lacks."""

import os
from collections.abc import Sequence

import numpy as np

from dsgegen.compiler.expansion.elements import FIRST_LABEL, format_indices
from dsgegen.language.spec.tables import ELEMENTS, TableContent, TableValues
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import listing
from dsgegen.support.files import bundled

_CHILDHOOD, _ADULT_AGE, _OLD_AGE = 15, 50, 90
"""A doubtful set misses 15 years or more of a table that reaches 50, and itself ends before 90."""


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


def values_in(
    content: TableContent, elements: Ints, set_labels: Sequence[str], periods: Ints
) -> Floats:
    """Returns a table's values as (elements, periods), with NaN for those that it lacks."""
    values = content.values[:, periods - content.first]
    values = np.pad(values, ((0, 1), (0, 0)), constant_values=np.nan)
    return values[_rows(content, elements, set_labels)]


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
    if (taken := _ages_taken(content, elements)) and (taken != content.ages or content.shift):
        notes.append(f"{content.name}: {_ages_text(content.symbol, taken, content.ages)}")
    return [note.removeprefix(f"{bundled('models')}{os.sep}") for note in notes]


def age_warnings(table: TableValues, elements: Ints) -> list[str]:
    """Returns a warning if a set that counts from 0 or 1 seems to take the ages of children."""
    content = table.content
    assert content is not None
    if table.source.shift is not None:
        return []
    warning = childhood_warning(content.symbol, _ages_taken(content, elements), content.ages)
    return [f"{content.name}: {warning}"] if warning else []


def childhood_warning(name: str, taken: range, ages: range) -> str | None:
    """Returns the warning for a set that starts at 0 or 1 and stops well short of a table's end.

    Such a set usually counts the years or periods of adult life, and its members are not ages.
    """
    if len(taken) < 2 or not ages or taken[0] not in (0, 1) or taken[0] not in ages:
        return None
    if taken[-1] >= _OLD_AGE or ages[-1] < max(taken[-1] + _CHILDHOOD, _ADULT_AGE):
        return None
    return (
        f"{_ages_text(name, taken, ages)} If the set's member {taken[0]} is an adult, aged 20 say,"
        f" add 'shift: {20 - taken[0]}' beside 'file'. If the members are these ages, add"
        " 'shift: 0'. For periods of several years, combine the table's ages first."
    )


def _ages_taken(content: TableContent, elements: Ints) -> range:
    """Returns the lowest to the highest of the table's ages that the elements take."""
    if content.age_axis is None:
        return range(0)
    members = elements[:, content.age_axis]
    ages = members[members < FIRST_LABEL] + content.shift
    return range(ages.min(), ages.max() + 1) if len(ages) else range(0)


def _ages_text(name: str, taken: range, ages: range) -> str:
    used = f"members {taken[0]} to {taken[-1]}" if taken[1:] else f"member {taken[0]}"
    return f"{name} takes the table's {used}, out of {ages[0]} to {ages[-1]}."


def _names(content: TableContent, elements: list[list[int]], set_labels: Sequence[str]) -> str:
    return listing([content.symbol + format_indices(row, set_labels) for row in elements], 4)


def _rows(content: TableContent, elements: Ints, set_labels: Sequence[str]) -> Ints:
    """Returns each element's row in a table, or -1 if the table does not list its members."""
    if content.shift:
        elements = elements.copy()
        ages = elements[:, content.age_axis]
        ages[ages < FIRST_LABEL] += content.shift
    members = (
        tuple(format_indices([row[axis]], set_labels)[1:-1] for axis in content.axes)
        for row in elements.tolist()
    )
    return np.array([content.members.get(each, -1) for each in members], dtype=np.int64)
