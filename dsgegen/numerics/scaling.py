"""Scales a Jacobian, so that the user's choice of units does not affect a solve."""

import numpy as np

from dsgegen.support.arrays import Floats, Ints, largest_by_group


def equilibrate(rows: Ints, columns: Ints, values: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """Returns row and column factors r and c that equilibrate a sparse matrix A (Ruiz, 2001).

    The largest entry in each row and column of diag(r) A diag(c) is near 1. A is given in
    coordinate form. c starts from `sizes`, the unknowns' typical sizes, which must be positive.
    """
    size, magnitudes = len(sizes), np.abs(values)
    row_scale, column_scale = np.ones(size), sizes.copy()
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
