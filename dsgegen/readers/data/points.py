"""A table of parameter values: a row of names, and a row for each point."""

from pathlib import Path

import numpy as np

from dsgegen.readers.data.cells import decimal_sign, read_number, spelt
from dsgegen.readers.data.sheets import read_sheets
from dsgegen.spec.records import DataFile
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError
from dsgegen.syntax.source import Text


def read_points(path: Path) -> tuple[tuple[str, ...], Floats]:
    sheets = read_sheets(DataFile(Text.typed(str(path), "points").span, path))
    sheets = [sheet for sheet in sheets if any(cell != "" for row in sheet.rows for cell in row)]
    if len(sheets) != 1:
        raise InputError(f"{path} must hold one table, with a column for each name.")
    sheet = sheets[0]
    lines = [
        {column: (cell, (number, column)) for column, cell in enumerate(row) if cell != ""}
        for number, row in enumerate(sheet.rows)
        if any(cell != "" for cell in row) and not spelt(row[0]).startswith("#")
    ]
    starts = [spelt(next(iter(line.values()))[0])[0] for line in lines]
    top = next((row for row, start in enumerate(starts) if not start.isidentifier()), 0)
    if not top:
        raise sheet.error("The table needs a row of names, and below it a row for each point.")
    headings, body = lines[top - 1], lines[top:]
    sign = decimal_sign([cell for line in body for cell in line.values()], None, sheet)
    values = np.empty((len(body), len(headings)))
    for row, line in enumerate(body):
        number = next(iter(line.values()))[1][0]
        for column in sorted(line.keys() ^ headings.keys()):
            problem = "This cell is empty." if column in headings else "This cell has no heading."
            raise sheet.error(problem, (number, column))
        values[row] = [read_number(*cell, sign, sheet) for cell in line.values()]
    return tuple(spelt(cell) for cell, _ in headings.values()), values
