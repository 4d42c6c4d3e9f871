"""A DataFrame, or a mapping of columns, as the cells of a table."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from dsgegen.readers.data.cells import PERIOD_HEADINGS
from dsgegen.readers.document import Entries, Frame, entries_of, label_of, text_of
from dsgegen.spec.records import Cells
from dsgegen.syntax.source import Span


def cells_of(node: Entries) -> Cells:
    """The headings go in the first row, and the periods in the first column."""
    if isinstance(node, Frame):
        return _of_frame(node.table, node.span)
    columns = {
        name.value: {
            period.value: text_of(value, "a number").value
            for period, value in entries_of(column, "a DataFrame's column (try to_frame)")
        }
        for name, column in node.entries
    }
    periods = dict.fromkeys(period for column in columns.values() for period in column)
    cells = _margins(list(columns), list(periods), node.span)
    for column, values in enumerate(columns.values(), start=1):
        for row, period in enumerate(periods, start=1):
            cells.texts[row, column] = values.get(period, "")
    return cells


def _of_frame(frame: Any, span: Span) -> Cells:
    origin = span.text.value
    headings, periods = (
        [label_of(label, origin) for label in axis.tolist()]
        for axis in (frame.columns, frame.index)
    )
    cells = _margins(headings, periods, span)
    is_numeric = np.array([dtype.kind in "biuf" for dtype in frame.dtypes.tolist()], dtype=bool)
    if is_numeric.all():
        cells.numbers[1:, 1:] = frame.to_numpy(np.float64, na_value=np.nan)
        return cells
    numeric = frame.iloc[:, is_numeric].to_numpy(np.float64, na_value=np.nan)
    cells.numbers[1:, 1:][:, is_numeric] = numeric
    for column in np.flatnonzero(~is_numeric).tolist():
        series = frame.iloc[:, column]
        values = series.tolist()
        for row in np.flatnonzero(series.notna()).tolist():
            if isinstance(values[row], Real):
                cells.numbers[row + 1, column + 1] = values[row]
            else:
                cells.texts[row + 1, column + 1] = str(values[row])
    return cells


def _margins(headings: Sequence[str], periods: Sequence[str], span: Span) -> Cells:
    if headings and headings[0].lower() in PERIOD_HEADINGS:
        raise span.error(
            f"A DataFrame has its periods in its index: use set_index({headings[0]!r})."
        )
    texts = {(0, column): text for column, text in enumerate(("period", *headings))}
    texts |= {(row, 0): text for row, text in enumerate(periods, start=1)}
    return Cells(np.full((len(periods) + 1, len(headings) + 1), np.nan), texts)
