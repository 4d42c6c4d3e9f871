"""Solves a path on ever longer horizons, each with a fixed end and starting from the last path.

This method follows a path that leaves an unstable steady state for another, as an epidemic does.
Scaling such a scenario down would not help, since the least infection still grows into a full wave.
"""

from collections.abc import Callable

import numpy as np

from dsgegen.support.arrays import Floats

_MOST_SOLVES = 60
_MOST_UNKNOWNS = 100_000
"""Beyond this many unknowns, so many solves would keep the user waiting too long."""


def solve_by_horizon_continuation(
    solve_on: Callable[[Floats], Floats | None], start: Floats, periods: int
) -> Floats | None:
    """Lengthens the horizon from 1 to `periods`, and returns the final path, or None on failure.

    `solve_on(guess)` solves on as many periods as `guess` has columns. `start` holds the variables
    in period 0. The increment doubles after a success, and is quartered after a failure.
    """
    path, reached, step = start[:, None], 0, 1
    for _ in range(_MOST_SOLVES if len(start) * periods <= _MOST_UNKNOWNS else 0):
        horizon = min(reached + step, periods)
        found = solve_on(np.pad(path, ((0, 0), (0, horizon - path.shape[1])), mode="edge"))
        if found is not None and horizon == periods:
            return found
        if found is not None:
            path, reached, step = found, horizon, 2 * step
        elif not (step := (horizon - reached) // 4):
            break
    return None
