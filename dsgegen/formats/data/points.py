"""Reads the table of a parameter sweep: a row of names, then one row of values for each point."""

from collections.abc import Collection
from itertools import pairwise
from pathlib import Path

import numpy as np

from dsgegen.formats.data.cells import cell_text
from dsgegen.formats.data.columns import holds_remarks, is_row_index
from dsgegen.formats.data.numbers import read_numbers
from dsgegen.formats.data.sheets import Sheet
from dsgegen.formats.data.sources import read_sheets
from dsgegen.language.spec.scenario_records import DataFile, TableCells
from dsgegen.language.syntax.source import Text
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError, listing
from dsgegen.support.progress import log


def read_points(
    source: Path | TableCells, names: Collection[str] = ()
) -> tuple[tuple[str, ...], Floats]:
    """Returns the headings of a table of parameter values, and the values as (points, headings).

    A column of text is skipped, unless its heading is one of the model's `names`.
    """
    span = Text.from_string(str(source) if isinstance(source, Path) else "points", "points").span
    data = DataFile(span, source) if isinstance(source, Path) else DataFile(span, None, source)
    sheets = [sheet for sheet in read_sheets(data, "points") if sheet.filled.any()]
    if len(sheets) != 1:
        raise InputError(f"{span} must hold one table, with a column for each name.")
    sheet = sheets[0]
    content_rows, filled = sheet.content_rows(), sheet.filled
    is_names = (_holds_names(sheet, row) for row in content_rows)
    top = next((n for n, pair in enumerate(pairwise(is_names), 1) if pair == (True, False)), 0)
    if not top:
        raise sheet.error("The table needs a row of names, and below it a row for each point.")
    head, body = content_rows[top - 1], content_rows[top:]
    headings, remarks = dict[int, str](), list[str]()
    for place, column in enumerate(np.flatnonzero(filled[[head, *body]].any(axis=0)).tolist()):
        word = cell_text(sheet.cell(head, column))
        if word.partition("[")[0].strip() in names:
            headings[column] = word
        elif holds_remarks(sheet, body, column):
            remarks.append(word or sheet.column_name(column))
        elif place or not is_row_index(sheet, [head, *body], column):
            headings[column] = word
    columns = list(headings)
    for row, place in np.argwhere((filled[body] != filled[head])[:, columns])[:1].tolist():
        problem = "is empty" if headings[columns[place]] else "has no heading"
        raise sheet.error(f"This cell {problem}.", (body[row], columns[place]))
    values, errors = read_numbers(sheet, body, columns, None)
    for error in errors.values():
        raise error
    label = sheet.cell(body[-1], int(filled[body[-1]].argmax()))
    if cell_text(label).lower() in ("total", "sum") and np.allclose(
        values[:-1].sum(axis=0), values[-1]
    ):
        raise sheet.error("This row adds up the others. Delete it.", (body[-1], columns[0]))
    if remarks:
        log.info("Note: %s: Skipped, as columns of text: %s", sheet.name, listing(remarks))
    return tuple(headings.values()), values


def _holds_names(sheet: Sheet, row: int) -> bool:
    """Returns whether every filled cell of a row starts like an identifier."""
    cells = (sheet.cell(row, column) for column in np.flatnonzero(sheet.filled[row]).tolist())
    return all(cell_text(cell)[0].isidentifier() for cell in cells)
