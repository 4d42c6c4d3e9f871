"""Finds a steady state with households on grids: first on coarse grids, and with tops that suit.

The search from a rough guess may try hundreds of points, so it runs on the coarse grids. The full
grids then need a few Newton steps. Between solves, a top that the user did not give is moved to
where the households' distribution needs it.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from dsgegen.runtime.household_protocols import HouseholdError
from dsgegen.runtime.steady_households import (
    forget_solutions,
    input_points,
    on_coarse_grids,
    solutions_of,
    steady_households,
)
from dsgegen.runtime.system import System
from dsgegen.solvers.steady.grid_errors import with_grid_error
from dsgegen.solvers.steady.household_failures import explained_search, limited_search
from dsgegen.solvers.steady.problem import SteadyProblem
from dsgegen.solvers.steady.solver import SteadyResult
from dsgegen.solvers.steady.tatonnement import consistent_start
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import SolveError, reason_of
from dsgegen.support.troubles import Trouble

_MOST_MOVES = 12
_FAILED = "No steady state was found."


def solve_on_grids(
    system: System,
    problem: SteadyProblem,
    solve: Callable[[System, SteadyProblem], SteadyResult],
) -> SteadyResult:
    """Returns the steady state that `solve` finds on the full grids, with the grids' warnings."""
    with limited_search(system, problem.start, problem.guessed, _FAILED):
        return _solve_on_grids(system, problem, solve)


def _solve_on_grids(
    system: System,
    problem: SteadyProblem,
    solve: Callable[[System, SteadyProblem], SteadyResult],
) -> SteadyResult:
    coarse, start = on_coarse_grids(system), problem.start
    forget_solutions(coarse)
    forget_solutions(system)
    if not problem.keeps_tops:
        start = _with_tops(system, start, _fitted_tops(system, start))
    start = _with_room(coarse, problem, start)
    slots = [input_points(system.layout, n)[b.top] for n, b in enumerate(system.households)]
    given, refusal = np.setdiff1d(slots, problem.tops), ""
    for each in (coarse, system)[coarse is system :]:
        for moves_left in reversed(range(_MOST_MOVES)):
            with explained_search(each, problem, start, _FAILED):
                state, growing = solve(each, replace(problem, start=start))
            try:
                grids = [solved.accuracy() for solved in steady_households(each, state.point)]
            except HouseholdError as error:
                # A low top keeps wealth scarce and its return high, so that households seem too
                # patient. The cause is the model's only if a higher top changes nothing.
                if reason_of(error) == refusal or not moves_left:
                    raise SolveError(
                        f"{_FAILED} {reason_of(error)}", kind=Trouble.HOUSEHOLDS
                    ) from None
                start, refusal = state.point.copy(), reason_of(error)
                start[slots] *= 10
                start = consistent_start(each, problem, start)
                continue
            if refusal and (start[given] != problem.start[given]).any():
                raise SolveError(
                    f"{_FAILED} The top of the grid is too low for the wealth that households would"
                    " hold. Raise `max` under `grid`, or leave it out.",
                    kind=Trouble.GRID,
                )
            tops = [g.raised if g.warning or not problem.keeps_tops else {} for g in grids]
            start = _with_tops(each, state.point, tops)
            if not (moves_left and any(tops)):
                break
        for block, solved in zip(
            system.households, steady_households(each, state.point), strict=True
        ):
            solutions_of(block).seed = solved if each is not system else None
        if each is coarse:
            rough = replace(problem, start=state.point)
    for refusal in (grid.refusal for grid in grids if grid.refusal):
        raise SolveError(f"In the steady state: {refusal}", kind=Trouble.GRID)
    warnings = [f"In the steady state: {grid.warning}" for grid in grids if grid.warning]
    state = replace(state, warnings=(*state.warnings, *warnings), grids=tuple(grids))
    return state if warnings else with_grid_error(system, coarse, rough, state, solve), growing


def _with_room(system: System, problem: SteadyProblem, start: Floats) -> Floats:
    """Returns a consistent start, with default tops that do not hold the households back there.

    A top that is far too low keeps capital scarce, so that households seem too patient. If no top
    helps, they are, and the first start is returned.
    """
    first = point = consistent_start(system, problem, start)
    for _ in range(_MOST_MOVES if len(problem.tops) else 0):
        try:
            solved = steady_households(system, point)
        except HouseholdError:
            break
        with suppress(HouseholdError):
            if not any(grid.warning and grid.raised for grid in (s.accuracy() for s in solved)):
                return point
        point = point.copy()
        point[problem.tops] *= 10
        point = consistent_start(system, problem, point)
    return first


def _fitted_tops(system: System, guess: Floats) -> list[dict[int, float]]:
    """Returns tops on the scale of the households' incomes at the guess."""
    tops: list[dict[int, float]] = [{} for _ in system.households]
    for number, block in enumerate(system.households):
        with suppress(HouseholdError), np.errstate(all="ignore"):
            tops[number] = block.fitted_top(guess[input_points(system.layout, number)])
    return tops


def _with_tops(system: System, point: Floats, tops: list[dict[int, float]]) -> Floats:
    """Returns `point` with the tops that the blocks ask for: the highest, where some share one."""
    point, found = point.copy(), dict[int, float]()
    for number, own in enumerate(tops):
        for place, value in own.items():
            slot = int(input_points(system.layout, number)[place])
            point[slot] = found[slot] = max(value, found.get(slot, value))
    return point
