"""Least squares and null spaces for a sparse square matrix A that may be singular."""

import numpy as np

from dsgegen.numerics import graphs
from dsgegen.numerics.sparse import Factors, SparsePattern
from dsgegen.support.arrays import Floats, Ints, sum_by_group

RANK_TOLERANCE = 1e-10
"""The singular value below which a matrix with largest entries near 1 counts as singular."""
_DENSE_UP_TO = 60


class BorderedMatrix:
    """The sparsity pattern of the matrix [[d I, A], [A', -d I]], which is nonsingular for d > 0.

    Solving with this matrix replaces the normal equations in A'A + d² I. One long sum in A would
    make A'A dense, whereas the bordered matrix stays sparse.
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
        """Returns the LU factors of the bordered matrix, for A's `values` and d = `diagonal`."""
        border = np.repeat((diagonal, -diagonal), self._size)
        return self._pattern.factor(np.concatenate((values, values, border)))

    def damped_step(self, values: Floats, residual: Floats, damping: float) -> Floats:
        """Returns the step s that minimises |residual + A s|² + damping |s|²."""
        right = np.concatenate((-residual, np.zeros(self._size)))
        return self.factor(values, damping**0.5).solve(right)[self._size :]


def null_spaces(size: int, rows: Ints, columns: Ints, values: Floats) -> tuple[Floats, Floats]:
    """Returns orthonormal bases, as columns, of the left and right null spaces of A.

    A is given in coordinate form. A small matrix gets a dense SVD. A large one gets inverse
    subspace iteration with the bordered matrix, on random vectors whose number grows until it
    exceeds the nullity.
    """
    if size <= _DENSE_UP_TO:
        matrix = np.zeros((size, size))
        matrix[rows, columns] = values
        left, singular, right = np.linalg.svd(matrix)
        return left[:, singular < RANK_TOLERANCE], right[singular < RANK_TOLERANCE].T
    # The bordered matrix's inverse magnifies both null spaces, and nothing else, by 1/d.
    factors = BorderedMatrix(size, rows, columns).factor(values, RANK_TOLERANCE / 100)
    random, width = np.random.default_rng(0), 4
    while True:
        left, right = random.standard_normal((2, size, width))
        for _ in range(2):
            halves = np.split(factors.solve(np.concatenate((left, right))), 2)
            left, right = (np.linalg.qr(half)[0] for half in halves)
        left, right = (
            _null_space_within(columns, rows, values, left),
            _null_space_within(rows, columns, values, right),
        )
        count = min(left.shape[1], right.shape[1])
        if count < width or width == size:
            return left[:, :count], right[:, :count]
        width = min(4 * width, size)


def _null_space_within(rows: Ints, columns: Ints, values: Floats, basis: Floats) -> Floats:
    """Returns the null vectors of A in the span of `basis`, from the smallest singular value up."""
    images = [sum_by_group(rows, values * vector[columns], len(basis)) for vector in basis.T]
    _, singular, mixtures = np.linalg.svd(np.column_stack(images), full_matrices=False)
    return np.asarray(basis @ mixtures[singular < RANK_TOLERANCE][::-1].T)
