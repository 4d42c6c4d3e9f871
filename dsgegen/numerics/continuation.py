"""Reaches a hard problem from an easy one, in steps that adapt."""

from collections.abc import Callable

import numpy as np

from dsgegen.support.arrays import Floats

_KINK_STEP = 1 / 64


def continuation(
    solve_at: Callable[[float, Floats], Floats | None],
    start: Floats,
    first_step: float = 0.5,
    shortest: float = 1e-3,
    most_steps: int = 200,
    tangent: Floats | None = None,
    reached: float = 0.0,
    least_scale: Floats | float = 1e-2,
) -> tuple[Floats, float]:
    """Moves a share from `reached`, which `start` solves, to 1. Gives the last solution and share.

    `solve_at(share, guess)` gives a solution or None. Each guess extends the last two solutions.
    Given the `tangent` at the start, it stays on that branch: a solution that lies further from
    its guess than the guess from the last solution is refused, unless the step is already short.
    """
    solution, step, slope = start, first_step, tangent
    for _ in range(most_steps):
        # Near the start, even a tiny share of a huge change can be a large one.
        least = shortest * max(reached, 1e-3)
        if reached == 1.0 or step < least:
            break
        share = min(1.0, reached + step)
        step = share - reached
        guess = solution if slope is None else solution + step * slope
        found = solve_at(share, guess)
        if found is not None and tangent is not None and step > _KINK_STEP:
            scale = np.maximum(np.maximum(np.abs(solution), np.abs(guess)), least_scale)
            corrected, predicted = (np.linalg.norm((a - guess) / scale) for a in (found, solution))
            found = found if corrected <= 0.75 * predicted + 1e-6 else None
        if found is None:
            step /= 2
            slope = None if step < 8 * least else slope  # it may point out of the domain
        else:
            slope = (found - solution) / step
            solution, reached, step = found, share, 1.5 * step
    return solution, reached
