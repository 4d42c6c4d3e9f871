"""Scales a Jacobian, so that the user's choice of units has no say in a solve."""

import numpy as np

from dsgegen.support.arrays import Floats, Ints, largest_by_group

_ORDINARY = 1e-6
_COUNTS = 1e-4


def equilibrate(rows: Ints, columns: Ints, values: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """Factors for rows and columns that bring each one's largest entry near 1 (Ruiz, 2001)."""
    size, magnitudes = len(levels), np.abs(values)
    row_scale, column_scale = np.ones(size), _units(rows, columns, magnitudes, np.abs(levels))
    scaled = magnitudes * column_scale[columns]
    for scale, lines, power in (
        (row_scale, rows, 1.0),
        (column_scale, columns, 0.5),
        (row_scale, rows, 1.0),
    ):
        largest = largest_by_group(lines, scaled, size)
        factor = np.where(largest > 1e-290, largest, 1.0) ** -power
        scale *= factor
        scaled *= factor[lines]
    return row_scale, column_scale


def _units(rows: Ints, columns: Ints, magnitudes: Floats, levels: Floats) -> Floats:
    """Each unknown's level, or 1 if that is nothing to go by.

    A marginal utility of 1e-12 is a true unit: it is as large as the other terms of an equation.
    A trade balance of 1e-12 is not, and may move by a million times as much.
    """
    doubtful = (levels > 0) & (levels < _ORDINARY)
    units = np.where(levels > 0, levels, 1.0)
    terms = magnitudes * units[columns]
    while doubtful.any():
        others = largest_by_group(rows, np.where(doubtful[columns], 0.0, terms), len(levels))[rows]
        counts = doubtful[columns] & (
            (terms > _COUNTS) | ((terms > _COUNTS * others) & (others > 0))
        )
        if not counts.any():
            break
        doubtful[columns[counts]] = False
    return np.where(doubtful, 1.0, units)
