"""Finds the stationary policies and distribution of households who live for ever.

Each is the fixed point of a step. The step is repeated some dozens of times in machine code, which
damps all but a few slow modes, and Anderson's method removes those.
"""

from collections.abc import Callable

import numpy as np

from dsgegen.households.driver import Runs, View
from dsgegen.households.kernels import Mode, StepKind
from dsgegen.households.lives import Lives
from dsgegen.runtime.household_protocols import HouseholdError
from dsgegen.support.allowance import spend
from dsgegen.support.arrays import Floats
from dsgegen.support.progress import working

_REPEATS = {StepKind.BACKWARD: 16, StepKind.FORWARD: 32}
"""The steps between two extrapolations. The number is even, since two buffers take turns."""
_MEMORY = 16
_MOST_ROUNDS = 1500
_NEAR = 1e-2
"""The change below which the step is linear enough to extrapolate."""


@working("Households")
def settle(lives: Lives, kind: StepKind, mode: Mode, start: Floats) -> Floats:
    """Returns the fields that a step or its tangent maps to themselves, searching from `start`."""
    prefix, is_backward = "d_" * (mode is Mode.TANGENT), kind is StepKind.BACKWARD
    buffers = lives.steps.zeros(2, 2)
    turns = View.of(buffers, "p")
    given, made = ("ahead", "own") if is_backward else ("mass", "moved")
    sweep = lives.sweep(kind, mode, 0, **{prefix + given: turns, prefix + made: turns.later()})
    schedule = lives.schedule(Runs(sweep, 0, 0, _REPEATS[kind]))

    def advance(fields: Floats) -> Floats:
        spend(1)
        buffers[0, : len(start)] = fields
        lives.run(schedule)
        return buffers[0, : len(start)].copy()

    size_of, is_linear = _relative if is_backward else _absolute, bool(prefix) or not is_backward
    with np.errstate(all="ignore"):
        found = _fixed_point(advance, start, size_of, is_linear, 1e-11 if prefix else 5e-14)
    if found is None:
        who = lives.steps.conditions.label
        raise HouseholdError(
            f"The choices and values of {who} do not settle. Utility may not be a finite number, or"
            " the households may be so patient that their value is infinite."
            if is_backward
            else f"The distribution of {who} does not settle. The risks may be tiny, or move in a"
            " fixed cycle."
        )
    return found


def _relative(fields: Floats) -> Floats:
    """Returns the size by which a change of each number is judged."""
    sizes = np.abs(fields)
    place = sizes[0].size * 9 // 10
    typical = np.partition(sizes.reshape(len(sizes), -1), place, axis=1)[:, place]
    return sizes + 0.01 * typical[:, None, None] + 1e-300


def _absolute(fields: Floats) -> Floats:
    return np.full(fields.shape, np.abs(fields).max() + 1e-300)


def _fixed_point(
    advance: Callable[[Floats], Floats],
    x: Floats,
    size_of: Callable[[Floats], Floats],
    is_linear: bool,
    tolerance: float,
) -> Floats | None:
    """Returns x = advance(x), or None. An extrapolation that does harm is taken back."""
    history, size = _History(x.size), x
    least, stalls, error = np.inf, 0, np.inf
    for _ in range(_MOST_ROUNDS):
        try:
            image = advance(x)
        except HouseholdError:
            if history.count < 2:
                raise
            image = x * np.nan
        size = size if history.count else size_of(image)
        gap = (image - x) / size
        before, error = error, np.abs(gap).max()
        stalls = 0 if error < least else stalls + 1
        if error < tolerance or (error < 1e3 * tolerance and stalls > 3):
            return image
        if history.count > 1 and not error < 10 * before:
            x = history.restart().reshape(x.shape)
        elif not np.isfinite(error):
            return None
        elif history.count or error < (0.5 if is_linear else _NEAR):
            x = history.extrapolated(image.ravel(), gap.ravel()).reshape(x.shape)
        else:
            x = image
        least = min(least, error)
    return None


class _History:
    """The last rounds of Anderson's method: the changes of the image, and of its gap to x."""

    def __init__(self, size: int) -> None:
        self.count = 0
        self._images, self._gaps = np.empty((2, _MEMORY, size))
        self._products = np.zeros((_MEMORY, _MEMORY))
        self._last = (self._images[0], self._gaps[0])

    def restart(self) -> Floats:
        """Forgets all rounds, and returns the last image."""
        self.count = 0
        return self._last[0]

    def extrapolated(self, image: Floats, gap: Floats) -> Floats:
        """Returns the mix of the images whose gaps mix to the smallest."""
        (last_image, last_gap), self._last = self._last, (image, gap)
        row, kept = (self.count - 1) % _MEMORY, min(self.count, _MEMORY)
        self.count += 1
        if not kept:
            return image
        # BLAS would add in an order that depends on its number of threads.
        length = np.sqrt(np.square(gap - last_gap).sum()) + 1e-300
        self._images[row], self._gaps[row] = (
            (image - last_image) / length,
            (gap - last_gap) / length,
        )
        gaps, products = self._gaps[:kept], self._products[:kept, :kept]
        products[row] = products[:, row] = np.einsum("ij,j->i", gaps, gaps[row])
        weights = np.linalg.solve(products + 1e-13 * np.eye(kept), np.einsum("ij,j->i", gaps, gap))
        return image - np.einsum("i,ij->j", weights, self._images[:kept])
