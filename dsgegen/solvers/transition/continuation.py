"""Grows a scenario from nothing to its full size.

The branch of paths that starts at the steady state may turn back. Larger scenarios can then be
reached only by a leap to another branch, of which the user must be told.
"""

from collections.abc import Callable

from dsgegen.numerics.continuation import continuation
from dsgegen.solvers.transition.state import SolverState
from dsgegen.support.arrays import Floats

_LEAPS = (1.005, 1.01, 1.025, 1.05)
_MOST_TURNS = 4
_MOST_CELLS = 100_000
"""Beyond this many unknowns, small steps and leaps would keep the user waiting too long."""


def grow(
    solve_at: Callable[[float, Floats], Floats | None], start: Floats, state: SolverState
) -> tuple[float, float | None]:
    """The share that was reached, and the share at which the first branch ended, if it did."""
    if start.size > _MOST_CELLS:
        return continuation(solve_at, start, shortest=0.03, most_steps=24)[1], None
    path, reached = continuation(solve_at, start, shortest=0.002, most_steps=80)
    if reached in (0, 1):
        return reached, None
    turn = reached
    for _ in range(_MOST_TURNS):
        state.undamped = True
        for share in dict.fromkeys(min(1.0, leap * reached) for leap in _LEAPS):
            if (landed := solve_at(share, path)) is not None:
                break
        else:
            break
        state.undamped = False
        path, reached = continuation(solve_at, landed, 0.01, 0.002, 40, reached=share)
        if reached == 1:
            break
    return reached, turn
