"""A table of parameter values: a row of names, and a row for each point."""

from itertools import pairwise
from pathlib import Path

import numpy as np

from dsgegen.readers.data.cells import spelt
from dsgegen.readers.data.numbers import read_numbers
from dsgegen.readers.data.sheets import Sheet
from dsgegen.readers.data.sources import read_sheets
from dsgegen.spec.records import DataFile
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError
from dsgegen.syntax.source import Text


def read_points(path: Path) -> tuple[tuple[str, ...], Floats]:
    sheets = read_sheets(DataFile(Text.typed(str(path), "points").span, path))
    sheets = [sheet for sheet in sheets if sheet.filled.any()]
    if len(sheets) != 1:
        raise InputError(f"{path} must hold one table, with a column for each name.")
    sheet = sheets[0]
    lines, filled = sheet.lines(), sheet.filled
    is_names = (_holds_names(sheet, row) for row in lines)
    top = next((n for n, pair in enumerate(pairwise(is_names), 1) if pair == (True, False)), 0)
    if not top:
        raise sheet.error("The table needs a row of names, and below it a row for each point.")
    head, body = lines[top - 1], lines[top:]
    for row, column in np.argwhere(filled[body] != filled[head])[:1].tolist():
        problem = "This cell is empty." if filled[head, column] else "This cell has no heading."
        raise sheet.error(problem, (body[row], column))
    columns = np.flatnonzero(filled[head]).tolist()
    values, errors = read_numbers(sheet, body, columns, None)
    for error in errors.values():
        raise error
    return tuple(spelt(sheet.cell(head, column)) for column in columns), values


def _holds_names(sheet: Sheet, row: int) -> bool:
    cells = (sheet.cell(row, column) for column in np.flatnonzero(sheet.filled[row]).tolist())
    return all(spelt(cell)[0].isidentifier() for cell in cells)
