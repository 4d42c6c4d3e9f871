"""Anderson acceleration of the iteration x <- x - f(x).

The next x combines the last few iterates with the weights that make their corrections f, combined
in the same way, as small as possible (Anderson, 1965; Walker and Ni, 2011). With the recent
changes in f as the columns of ΔF, and those in x - f as the columns of ΔG,

    γ = argmin |f - ΔF γ|,      x <- x - f - ΔG γ.

The work is all memory traffic. So γ is fitted on a *sketch* of f, in which rows are added up with
random signs: that keeps lengths and angles to a few per cent (Charikar, Chen and Farach-Colton,
2002). ΔG is in single precision. Both approximations affect only the direction of a step: x itself,
and the test for convergence, are exact.
"""

import numpy as np

from dsgegen.numerics.native import native
from dsgegen.support.arrays import Floats, Singles

_DEPTH = 6
"""The number of past changes that are kept."""
_RIDGE = 1e-10
_SKETCH_ROWS = 12
_DEEPEST_FALL = 0.3
"""The smallest fraction of itself to which a value above its floor may fall in one step."""


def limit_falls(before: Floats, after: Floats, floors: Floats) -> Floats:
    """Returns `after`, raised so that no value falls below 30% of its value in `before`.

    The limit applies only to values that were above their row's entry in `floors`.
    """
    return np.where(before > floors[:, None], np.maximum(after, _DEEPEST_FALL * before), after)


class Anderson:
    """The state of an Anderson iteration, which updates `series[:, first : first + periods]`.

    For each step, write f(x) to `correction`, call `record`, and then call `advance`. Each row of f
    is measured relative to its `typical` size. `floors` limits falls as in `limit_falls`.
    """

    def __init__(
        self, series: Floats, first: int, periods: int, typical: Floats, floors: Floats
    ) -> None:
        size = len(series)
        sketched = min(size, _SKETCH_ROWS)
        signed = np.copysign(1 / typical, np.sin(np.arange(1.0, size + 1) ** 2))
        sketches = np.empty((_DEPTH + 2, sketched * periods))  # changes in f, the last f, this one
        gram = np.zeros((3, _DEPTH, _DEPTH))
        self.correction = np.empty((size, periods))
        """The array, series by periods, to which the caller writes f(x) before `record`."""
        self._norm = np.zeros(1)
        shared = (size, periods, self.correction, gram)
        history = np.empty((size, _DEPTH, periods), dtype=np.float32)
        self._record = _record.bind(*shared, signed, sketches, sketched, self._norm)
        blend = np.empty(periods, dtype=np.float32)
        self._advance = _advance.bind(
            *shared, series, first, series.shape[1], floors, history, blend
        )
        self._count = -1

    def record(self) -> tuple[float, float]:
        """Adds `correction` to the history, and returns its maximum norm and its 2-norm.

        Both are relative to the typical sizes, and are NaN if any entry is.
        """
        self._count += 1
        return self._record(self._count), float(self._norm[0])

    def advance(self) -> None:
        """Overwrites x with the next iterate."""
        if self._advance(self._count):  # a limited fall makes the history wrong
            self.restart()

    def restart(self) -> None:
        """Discards the history, so that the next step is a plain x <- x - f(x)."""
        self._count = -1


@native(reorder_sums=True)
def _record(
    size: int,
    periods: int,
    correction: Floats,
    gram: Floats,
    weights: Floats,
    sketches: Floats,
    sketched: int,
    norm: Floats,
    count: int,
) -> float:
    """Sketches the weighted f, and updates the normal equations ΔF'ΔF γ = ΔF'f.

    Returns the largest weighted entry of f, and writes the 2-norm to `norm[0]`.
    """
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
            # As integers, magnitudes keep their order, NaN is largest, and the loop vectorises.
            largest = max(largest, np.float64(abs(value)).view(np.int64))
    norm[0] = np.sqrt(squares)

    # `gram` holds the Gram matrix of the changes in f, and then their products with f.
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
        gram[newest * _DEPTH + other] = gram[other * _DEPTH + newest] = with_change
        gram[_DEPTH * _DEPTH + other] = with_last
    return np.int64(largest).view(np.float64)


@native(reorder_sums=True)
def _advance(
    size: int,
    periods: int,
    correction: Floats,
    gram: Floats,
    series: Floats,
    first: int,
    width: int,
    floors: Floats,
    history: Singles,
    blend: Singles,
    count: int,
) -> int:
    """Sets x to x - f - ΔG γ, and returns the number of values whose fall was limited.

    `history` holds ΔG. Its next column is this step's `blend`, -ΔG γ, minus the next f.
    """
    used, gammas, limited = min(count, _DEPTH), _DEPTH * _DEPTH, 0
    _solve_normal_equations(gram, used)
    for row in range(size):
        here, x, changes = row * periods, row * width + first, row * _DEPTH * periods
        newest = changes + (count + _DEPTH - 1) % _DEPTH * periods
        for t in range(periods):
            value = history[newest + t] - correction[here + t]
            history[newest + t] = value if abs(value) > 1e-30 else 0.0
            blend[t] = 0.0
        for other in range(used):
            gamma, change = np.float32(gram[gammas + other]), changes + other * periods
            for t in range(periods):
                blend[t] -= gamma * history[change + t]
        following, floor = changes + count % _DEPTH * periods, floors[row]
        for t in range(periods):
            before = series[x + t]
            after = before + (blend[t] - correction[here + t])
            is_limited = (before > floor) & (after < _DEEPEST_FALL * before)
            series[x + t] = _DEEPEST_FALL * before if is_limited else after
            history[following + t] = blend[t]
            limited += is_limited
    return limited


def _solve_normal_equations(gram: Floats, used: int) -> None:
    """Solves the first `used` normal equations for γ, which overwrites their right side.

    The method is Gauss-Jordan on a copy of the Gram matrix, which is positive definite.
    """
    gammas, copy = _DEPTH * _DEPTH, 2 * _DEPTH * _DEPTH
    for at in range(_DEPTH * _DEPTH):
        gram[copy + at] = gram[at]
    for pivot in range(used):
        diagonal = copy + pivot * _DEPTH + pivot
        gram[diagonal] = max(gram[diagonal], _RIDGE * gram[pivot * _DEPTH + pivot], 1e-300)
        for other in range(used):
            if other != pivot:
                factor = gram[copy + other * _DEPTH + pivot] / gram[diagonal]
                gram[gammas + other] -= factor * gram[gammas + pivot]
                for column in range(pivot, used):
                    gram[copy + other * _DEPTH + column] -= (
                        factor * gram[copy + pivot * _DEPTH + column]
                    )
    for other in range(used):
        gram[gammas + other] /= gram[copy + other * _DEPTH + other]
