"""Notices when Newton's steps have shrunk to rounding error while an equation still fails."""

from math import inf

_NOISE = 1e-7
"""The largest relative correction that may be mere rounding error, as in `is_settled`."""
_MOST_IDLE_STEPS = 3


class StallDetector:
    """Counts the Newton steps in a row that achieve nothing.

    A tiny step still achieves something if it halves the misfit or the correction. So does one that
    is longer than all before it, as on the way out of a region of steep slopes.
    """

    def __init__(self) -> None:
        self.idle_steps = 0
        self._least_misfit, self._least_change, self._most_change = inf, inf, 0.0

    def has_stalled(self, change: float, misfit: float) -> bool:
        """Notes a step's correction and largest misfit, and checks whether to give up."""
        if not (change <= _NOISE and misfit < inf):
            self.idle_steps = 0
            self._least_misfit, self._least_change, self._most_change = inf, inf, 0.0
            return False
        has_halved = misfit < self._least_misfit / 2 or change < self._least_change / 2
        self.idle_steps = 0 if has_halved or change > self._most_change else self.idle_steps + 1
        self._least_misfit = min(self._least_misfit, misfit)
        self._least_change = min(self._least_change, change)
        self._most_change = max(self._most_change, change)
        return self.idle_steps >= _MOST_IDLE_STEPS
