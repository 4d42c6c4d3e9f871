"""Checks the Blanchard-Kahn count for a stage of life cycles and hubs, without eigenvalues.

At a steady state the hubs' system is a convolution, which multiplies a path z^t by a matrix S(z).
As z runs round the unit circle, the determinant of S winds round zero once for each stable root
too many, and backward once for each too few (Onatski, 2006). The life cycles add no turn.
"""

import numpy as np
from numpy.typing import NDArray

from dsgegen.numerics.banded import Band
from dsgegen.solvers.transition.preconditioners.hub_system import (
    SHARED,
    Grouping,
    neighbours,
    split_by_group,
)
from dsgegen.support.arrays import Floats, Ints, places

_SHARPEST_TURN = 1.0
"""The largest change of phase, in radians, between neighbouring frequencies of the grid."""
_MOST_REFINEMENTS = 12

_Complex = NDArray[np.complex128]


def winding_number(grouping: Grouping, bands: list[Band], radius: float) -> int | None:
    """Returns the number of times that det S(z) circles zero as z runs round |z| = `radius`.

    Returns None if a root lies too near the circle to decide. S has real coefficients, so half the
    circle is enough.
    """
    reaches = (max(-band.shift, band.shift + band.values.shape[1]) for band in bands)
    longest = max(reaches, default=1)
    even = np.linspace(0, np.pi, max(longest, 32) + 1)
    # Roots crowd round 1.
    frequencies = np.union1d(even, even[1] * 0.7 ** np.arange(-6.0, 22))
    phases = _phases(grouping, bands, longest, radius, frequencies)
    for _ in range(_MOST_REFINEMENTS):
        turns = np.angle(phases[:, 1:] * phases[:, :-1].conj())
        if not np.abs(phases).min() > 0.5:
            return None
        sharp = np.flatnonzero(np.abs(turns).max(axis=0) > _SHARPEST_TURN)
        if not len(sharp):
            return round(turns.sum() / np.pi)
        middles = (frequencies[sharp] + frequencies[sharp + 1]) / 2
        more = _phases(grouping, bands, longest, radius, middles)
        frequencies = np.insert(frequencies, sharp + 1, middles)
        phases = np.insert(phases, sharp + 1, more, axis=1)
    return None


def _phases(
    grouping: Grouping, bands: list[Band], longest: int, radius: float, frequencies: Floats
) -> _Complex:
    """Returns the phases of the factors of det S(z), as unit complex numbers, by frequency.

    There is a row for each group's determinant, and a last row for the shared hubs' Schur
    complement.
    """
    z = radius * np.exp(1j * frequencies)
    rising = np.cumprod(np.broadcast_to(z, (longest, len(z))), axis=0)
    powers = np.vstack((1 / rising[::-1], np.ones(len(z)), rising))

    def symbols(chosen: list[Band], rows: Ints, columns: Ints) -> _Complex:
        size = len(grouping.row_groups)
        row_of, column_of = places(rows, size), places(columns, size)
        matrix = np.zeros((len(z), len(rows), len(columns)), dtype=np.complex128)
        for row, column, shift, (values,) in chosen:
            first = longest + shift
            matrix[:, row_of[row], column_of[column]] += (
                values @ powers[first : first + len(values)]
            )
        return matrix

    *by_group, rest = split_by_group(grouping, bands)
    shared_rows, shared_columns = grouping.members(SHARED)
    shared, phases = symbols(rest, shared_rows, shared_columns), []
    for number, group_bands in enumerate(by_group):
        rows, columns = grouping.members(number)
        (outputs, inputs), size = neighbours(group_bands, rows, columns), len(rows)
        matrix = symbols(
            group_bands, np.concatenate((rows, outputs)), np.concatenate((columns, inputs))
        )
        phases.append(np.linalg.slogdet(matrix[:, :size, :size]).sign)
        if not np.abs(phases[-1]).min() > 0.5:
            return np.array(phases)
        solved = np.linalg.solve(matrix[:, :size, :size], matrix[:, :size, size:])
        down, across = np.ix_(
            places(shared_rows, len(grouping.row_groups))[outputs],
            places(shared_columns, len(grouping.row_groups))[inputs],
        )
        shared[:, down, across] -= matrix[:, size:, :size] @ solved
    return np.array([*phases, np.linalg.slogdet(shared).sign])
