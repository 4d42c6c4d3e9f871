"""Anderson acceleration of the iteration x <- x - f(x).

The next x combines the last few iterates with the weights that make their corrections f, combined
in the same way, as small as possible (Anderson, 1965; Walker and Ni, 2011).

The work is all memory traffic, so the history is kept in single precision. It only steers: the
iterates themselves, and the test for convergence, are in double precision.
"""

import numpy as np

from dsgegen.numerics.native import native
from dsgegen.support.arrays import Floats, Singles

_DEPTH = 6
_RIDGE = 1e-10


class Anderson:
    """x is `periods` columns of `series`, from column `first`. Each row has its own weight."""

    def __init__(self, series: Floats, first: int, periods: int, weights: Floats) -> None:
        size = len(series)
        shape = (size, periods, series, first, series.shape[1])
        # For each row: the changes in f, the changes in x - f, and the last f.
        history = np.empty((size, 2 * _DEPTH + 1, periods), dtype=np.float32)
        state = (history, np.empty((size, periods)), np.zeros((3, _DEPTH, _DEPTH)))
        self._record = _record.bind(*shape, *state, weights)
        self._advance = _advance.bind(*shape, *state)
        self._count = 0

    def record(self, correction: Floats) -> float:
        """Takes in f(x), and gives its largest weighted entry, or NaN."""
        self._count += 1
        return self._record(correction, self._count - 1)

    def advance(self) -> None:
        self._advance(min(self._count - 1, _DEPTH))

    def restart(self) -> None:
        self._count = 0


@native(reorder_sums=True)
def _record(
    size: int,
    periods: int,
    series: Floats,
    first: int,
    width: int,
    history: Singles,
    image: Floats,
    small: Floats,
    weights: Floats,
    correction: Floats,
    count: int,
) -> float:
    # `small` holds the Gram matrix of the changes in f, and then their products with f.
    newest, used, products = (count + _DEPTH - 1) % _DEPTH, min(count, _DEPTH), _DEPTH * _DEPTH
    for other in range(used):
        small[newest * _DEPTH + other] = small[products + other] = 0.0
    largest = np.int64(0)
    for row in range(size):
        here, x, weight = row * periods, row * width + first, weights[row]
        changes = here * (2 * _DEPTH + 1)
        change, last = changes + newest * periods, changes + 2 * _DEPTH * periods
        for t in range(periods):
            # As integers, magnitudes keep their order, NaN comes top, and the loop vectorises.
            largest = max(largest, np.float64(abs(correction[here + t] * weight)).view(np.int64))
        for t in range(periods):
            value = correction[here + t] * weight
            rounded = np.float32(value if abs(value) > 1e-30 else 0.0)
            history[change + t] = rounded - history[last + t]
            history[last + t] = rounded
        for t in range(periods):
            value = series[x + t] - correction[here + t]
            history[change + _DEPTH * periods + t] = value - image[here + t]
            image[here + t] = value
        for other in range(used):
            with_change, with_last = 0.0, 0.0
            for t in range(periods):
                value = np.float64(history[changes + other * periods + t])
                with_change += value * history[change + t]
                with_last += value * history[last + t]
            small[newest * _DEPTH + other] += with_change
            small[products + other] += with_last
    for other in range(used):
        small[other * _DEPTH + newest] = small[newest * _DEPTH + other]
    return np.int64(largest).view(np.float64)


@native(reorder_sums=True)
def _advance(
    size: int,
    periods: int,
    series: Floats,
    first: int,
    width: int,
    history: Singles,
    image: Floats,
    small: Floats,
    used: int,
) -> None:
    shares, copy = _DEPTH * _DEPTH, 2 * _DEPTH * _DEPTH
    for at in range(_DEPTH * _DEPTH):
        small[copy + at] = small[at]
    for pivot in range(used):  # Gauss-Jordan: the matrix is positive definite
        diagonal = copy + pivot * _DEPTH + pivot
        small[diagonal] = max(small[diagonal], _RIDGE * small[pivot * _DEPTH + pivot], 1e-300)
        for other in range(used):
            if other != pivot:
                factor = small[copy + other * _DEPTH + pivot] / small[diagonal]
                small[shares + other] -= factor * small[shares + pivot]
                for column in range(pivot, used):
                    small[copy + other * _DEPTH + column] -= (
                        factor * small[copy + pivot * _DEPTH + column]
                    )
    for other in range(used):
        small[shares + other] /= small[copy + other * _DEPTH + other]
    for row in range(size):
        here, x = row * periods, row * width + first
        for t in range(periods):
            series[x + t] = image[here + t]
        for other in range(used):
            share, change = (
                small[shares + other],
                here * (2 * _DEPTH + 1) + (_DEPTH + other) * periods,
            )
            for t in range(periods):
                series[x + t] -= share * history[change + t]
