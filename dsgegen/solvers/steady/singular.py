"""Least squares and null spaces for a sparse square matrix A that may be singular."""

import numpy as np

from dsgegen.numerics import graphs
from dsgegen.numerics.sparse import Factors, SparsePattern
from dsgegen.support.arrays import Floats, Ints, sum_by_group

RANK_TOLERANCE = 1e-10
"""A singular value below this is zero, in a matrix whose largest entries are near 1."""
_DENSE_UP_TO = 60


class Bordered:
    """The matrix [[d I, A], [A', -d I]], which is regular for any d > 0.

    One long sum in A would fill A'A, whereas this stays sparse.
    """

    def __init__(self, size: int, rows: Ints, columns: Ints) -> None:
        self._size = size
        order, diagonal = graphs.minimum_degree(rows, columns, size), np.arange(2 * size)
        self._pattern = SparsePattern(
            2 * size,
            np.concatenate((rows, size + columns, diagonal)),
            np.concatenate((size + columns, rows, diagonal)),
            np.column_stack((size + order, order)).ravel(),
        )

    def factor(self, values: Floats, diagonal: float) -> Factors:
        border = np.repeat((diagonal, -diagonal), self._size)
        return self._pattern.factor(np.concatenate((values, values, border)))

    def damped_step(self, values: Floats, residual: Floats, damping: float) -> Floats:
        """The step s that minimises |residual + A s|² + damping |s|²."""
        right = np.concatenate((-residual, np.zeros(self._size)))
        return self.factor(values, damping**0.5).solve(right)[self._size :]


def null_spaces(size: int, rows: Ints, columns: Ints, values: Floats) -> tuple[Floats, Floats]:
    """Orthonormal columns that span what A' and what A send to zero."""
    if size <= _DENSE_UP_TO:
        matrix = np.zeros((size, size))
        matrix[rows, columns] = values
        left, singular, right = np.linalg.svd(matrix)
        return left[:, singular < RANK_TOLERANCE], right[singular < RANK_TOLERANCE].T
    # The bordered matrix's inverse magnifies both null spaces, and nothing else, by 1/d.
    factors = Bordered(size, rows, columns).factor(values, RANK_TOLERANCE / 100)
    random, width = np.random.default_rng(0), 4
    while True:
        left, right = random.standard_normal((2, size, width))
        for _ in range(2):
            halves = np.split(factors.solve(np.concatenate((left, right))), 2)
            left, right = (np.linalg.qr(half)[0] for half in halves)
        left, right = (
            _sent_to_zero(columns, rows, values, left),
            _sent_to_zero(rows, columns, values, right),
        )
        count = min(left.shape[1], right.shape[1])
        if count < width or width == size:
            return left[:, :count], right[:, :count]
        width = min(4 * width, size)


def _sent_to_zero(rows: Ints, columns: Ints, values: Floats, basis: Floats) -> Floats:
    """The null space within the span of `basis`, from the smallest singular value up."""
    images = [sum_by_group(rows, values * vector[columns], len(basis)) for vector in basis.T]
    _, singular, mixtures = np.linalg.svd(np.column_stack(images), full_matrices=False)
    return np.asarray(basis @ mixtures[singular < RANK_TOLERANCE][::-1].T)
