"""Natural-parameter continuation: solves a hard problem from an easy one, in adaptive steps."""

from collections.abc import Callable

import numpy as np

from dsgegen.support.arrays import Floats

_KINK_STEP = 1 / 64
"""The step below which a solution is accepted however far from its guess, to pass kinks."""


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
    """Follows the solution x(s) of a family of problems as the share s rises from `reached` to 1.

    Returns the last solution found and its share, which is below 1 on failure. `start` is
    x(`reached`). `solve_at(share, guess)` returns a solution or None. Each guess extrapolates the
    last two solutions. The step grows by half after a success, and is halved after a failure.

    Given the `tangent` dx/ds at the start, the search stays on that branch: a solution is rejected
    if it is further from its guess than 3/4 of the guess's distance from the last solution, unless
    the step is already short. Distances are relative to x, or to `least_scale` where x is smaller.
    """
    solution, step, slope = start, first_step, tangent
    for _ in range(most_steps):
        # Near the start, even a tiny share of a huge change can be a large step.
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
