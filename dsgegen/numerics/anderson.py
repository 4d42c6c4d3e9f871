"""Anderson acceleration of the iteration x <- x - f(x).

The next x combines the last few iterates with the weights that make their corrections f, combined
in the same way, as small as possible (Anderson, 1965; Walker and Ni, 2011).

The work is all memory traffic. So the weights are fitted on a *sketch* of f, in which rows are
added up with random signs: that keeps lengths and angles to a few per cent (Charikar, Chen and
Farach-Colton, 2002). The history of iterates is in single precision. Both only steer: x itself,
and the test for convergence, are exact.
"""

import numpy as np

from dsgegen.numerics.native import native
from dsgegen.support.arrays import Floats, Singles

_DEPTH = 6
_RIDGE = 1e-10
_SKETCH_ROWS = 12
_DEEPEST_FALL = 0.3


def limit_falls(before: Floats, after: Floats, floors: Floats) -> Floats:
    """`after`, except that a value above its row's floor falls by no more than a set share."""
    return np.where(before > floors[:, None], np.maximum(after, _DEEPEST_FALL * before), after)


class Anderson:
    """x is `periods` columns of `series`, from column `first`.

    Each row has its `typical` size, and its floor as in `limit_falls`.
    """

    def __init__(
        self, series: Floats, first: int, periods: int, typical: Floats, floors: Floats
    ) -> None:
        size = len(series)
        sketched = min(size, _SKETCH_ROWS)
        signed = np.copysign(1 / typical, np.sin(np.arange(1.0, size + 1) ** 2))
        sketches = np.empty((_DEPTH + 2, sketched * periods))  # changes in f, the last f, this one
        small = np.zeros((3, _DEPTH, _DEPTH))
        self.correction = np.empty((size, periods))
        """Where f(x) goes, before `record`."""
        self._norm = np.zeros(1)
        shared = (size, periods, self.correction, small)
        history = np.empty((size, _DEPTH, periods), dtype=np.float32)
        self._record = _record.bind(*shared, signed, sketches, sketched, self._norm)
        blend = np.empty(periods, dtype=np.float32)
        self._advance = _advance.bind(
            *shared, series, first, series.shape[1], floors, history, blend
        )
        self._count = -1

    def record(self) -> tuple[float, float]:
        """Takes in the correction, and gives its largest relative entry and its length, or NaN."""
        self._count += 1
        return self._record(self._count), float(self._norm[0])

    def advance(self) -> None:
        if self._advance(self._count):  # the history does not know that a fall was cut short
            self.restart()

    def restart(self) -> None:
        self._count = -1


@native(reorder_sums=True)
def _record(
    size: int,
    periods: int,
    correction: Floats,
    small: Floats,
    weights: Floats,
    sketches: Floats,
    sketched: int,
    norm: Floats,
    count: int,
) -> float:
    length = sketched * periods
    last, fresh = _DEPTH * length, (_DEPTH + 1) * length
    for at in range(length):
        sketches[fresh + at] = 0.0
    largest, squares = np.int64(0), 0.0
    for row in range(size):
        here, to, weight = row * periods, fresh + row % sketched * periods, weights[row]
        for t in range(periods):
            value = correction[here + t] * weight
            kept = 0.0 if abs(value) < 1e-30 else value  # subnormal squares are slow
            sketches[to + t] += kept
            squares += kept * kept
            # As integers, magnitudes keep their order, NaN comes top, and the loop vectorises.
            largest = max(largest, np.float64(abs(value)).view(np.int64))
    norm[0] = np.sqrt(squares)

    # `small` holds the Gram matrix of the changes in f, and then their products with f.
    newest = (count + _DEPTH - 1) % _DEPTH
    change = newest * length
    for at in range(length):
        sketches[change + at] = sketches[fresh + at] - sketches[last + at]
        sketches[last + at] = sketches[fresh + at]
    for other in range(min(count, _DEPTH)):
        with_change, with_last = 0.0, 0.0
        for at in range(length):
            with_change += sketches[other * length + at] * sketches[change + at]
            with_last += sketches[other * length + at] * sketches[last + at]
        small[newest * _DEPTH + other] = small[other * _DEPTH + newest] = with_change
        small[_DEPTH * _DEPTH + other] = with_last
    return np.int64(largest).view(np.float64)


@native(reorder_sums=True)
def _advance(
    size: int,
    periods: int,
    correction: Floats,
    small: Floats,
    series: Floats,
    first: int,
    width: int,
    floors: Floats,
    history: Singles,
    blend: Singles,
    count: int,
) -> int:
    """Moves x, and counts the falls that it limited.

    `history` holds the changes in x - f. The next one is this step's blend, less the next f.
    """
    used, shares, limited = min(count, _DEPTH), _DEPTH * _DEPTH, 0
    _solve_for_shares(small, used)
    for row in range(size):
        here, x, changes = row * periods, row * width + first, row * _DEPTH * periods
        newest = changes + (count + _DEPTH - 1) % _DEPTH * periods
        for t in range(periods):
            value = history[newest + t] - correction[here + t]
            history[newest + t] = value if abs(value) > 1e-30 else 0.0
            blend[t] = 0.0
        for other in range(used):
            share, change = np.float32(small[shares + other]), changes + other * periods
            for t in range(periods):
                blend[t] -= share * history[change + t]
        following, floor = changes + count % _DEPTH * periods, floors[row]
        for t in range(periods):
            before = series[x + t]
            after = before + (blend[t] - correction[here + t])
            is_limited = (before > floor) & (after < _DEEPEST_FALL * before)
            series[x + t] = _DEEPEST_FALL * before if is_limited else after
            history[following + t] = blend[t]
            limited += is_limited
    return limited


def _solve_for_shares(small: Floats, used: int) -> None:
    """Gauss-Jordan on a copy of the Gram matrix, which is positive definite."""
    shares, copy = _DEPTH * _DEPTH, 2 * _DEPTH * _DEPTH
    for at in range(_DEPTH * _DEPTH):
        small[copy + at] = small[at]
    for pivot in range(used):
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
