"""Reaches a hard problem from an easy one, in steps that adapt."""

from collections.abc import Callable

from dsgegen.support.arrays import Floats


def continuation(
    solve_at: Callable[[float, Floats], Floats | None],
    start: Floats,
    first_step: float = 0.5,
    shortest: float = 1e-3,
    most_steps: int = 200,
) -> tuple[Floats, float]:
    """Moves a share from 0, which `start` solves, towards 1. Gives the last solution and share.

    `solve_at(share, guess)` gives a solution or None. Each guess extends the last two solutions.
    """
    solution, reached, step = start, 0.0, first_step
    slope: Floats | None = None
    for _ in range(most_steps):
        if reached == 1.0 or step < shortest:
            break
        share = min(1.0, reached + step)
        guess = solution if slope is None else solution + (share - reached) * slope
        found = solve_at(share, guess)
        if found is None:
            step = (share - reached) / 2
            slope = None if step < 8 * shortest else slope  # it may point out of the domain
        else:
            slope = (found - solution) / (share - reached)
            solution, reached, step = found, share, 1.5 * step
    return solution, reached
