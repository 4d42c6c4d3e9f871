"""Bounds a search for a steady state with households, and says what they did to make it fail.

Households have no solution at many prices that a search tries, and that says little of the model.
A cause comes first only if it holds at the guess, or where the markets keep leading. Even then it
is given with the prices at which it holds.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from dsgegen.runtime.household_protocols import HouseholdError
from dsgegen.runtime.steady_households import (
    MET_ON_THE_WAY,
    input_points,
    naming_refusals,
    on_coarse_grids,
    solutions_of,
)
from dsgegen.runtime.system import System
from dsgegen.solvers.steady.problem import SteadyProblem
from dsgegen.solvers.steady.tatonnement import obstacle
from dsgegen.support.allowance import allowing
from dsgegen.support.arrays import Floats, Mask
from dsgegen.support.errors import SolveError, listing, reason_of, reworded
from dsgegen.support.troubles import Trouble

_ROUNDS, _RISKLESS_ROUNDS = 40_000, 6_000
"""The rounds allowed for each block. Without risk, a search that needs many cannot succeed."""
_TOO_SLOW = (
    "The search was given up, since the households' wealth settles too slowly at the prices that it"
    " tried. That happens where the discount factor times the gross return is very near 1, as it is"
    " in equilibrium if risks are tiny. Try larger risks, or a closer guess for the interest rate."
)


@contextmanager
def limited_search(system: System, start: Floats, is_known: Mask, heading: str) -> Iterator[None]:
    """Ends the search inside after a fixed amount of work, with a `SolveError` that says why.

    `is_known` marks the variables whose values in `start` are not arbitrary.
    """
    riskless, count = _riskless(system, start), len(system.households)
    rounds = _ROUNDS * (count - len(riskless)) + _RISKLESS_ROUNDS * len(riskless)
    cause = _no_risk(riskless[0]) if riskless else _TOO_SLOW
    if all(block.lifespan is not None for block in system.households):
        cause = "The search was given up, after solving the households at thousands of prices."
    try:
        with allowing(rounds, given_up := f"{heading} {cause}"):
            yield
    except SolveError as error:
        read = np.concatenate([input_points(system.layout, n) for n in range(count)])
        if reason_of(error) == given_up:
            coarse, is_given = on_coarse_grids(system), is_known[read[read < system.size]].all()
            own = _refusal_at(coarse, start) if is_given else _refusal_everywhere(coarse)
            error.args = (f"{heading} {own or cause}",)
        raise


@contextmanager
def explained_search(
    system: System, problem: SteadyProblem, start: Floats, heading: str
) -> Iterator[None]:
    """Puts the households' own cause, if there is one, first in a failed search's message."""
    try:
        with naming_refusals(system):
            yield
    except SolveError as error:
        cause = _refusal_at(system, obstacle(system, problem, start))
        cause = cause or next(map(_no_risk, _riskless(system, start)), "")
        if cause and reason_of(error).startswith(heading):
            rest = reason_of(error).removeprefix(heading).strip().splitlines()
            kept = [line for line in rest if not line.startswith(MET_ON_THE_WAY)]
            reason = "\n".join((f"{heading} {cause}", *kept))
            raise reworded(error, reason, Trouble.HOUSEHOLDS) from None
        raise


def _refusal_at(system: System, point: Floats) -> str:
    """Returns why households have no solution at `point`, with the variables that they read."""
    for number, block in enumerate(system.households):
        slots = input_points(system.layout, number)
        try:
            solutions_of(block).at(block, point[slots])
        except HouseholdError as error:
            read = np.unique(slots[slots < system.size])
            values = listing([f"{system.layout.labels[s]} = {point[s]:.4g}" for s in read], most=5)
            return f"The search could not get past {values}. There: " * bool(len(read)) + reason_of(
                error
            )
    return ""


def _refusal_everywhere(system: System) -> str:
    """Returns the last cause of households who have had no solution at all."""
    for store in map(solutions_of, system.households):
        if store.refusal and store.is_empty:
            return f"At every price tried, the households had no solution. {store.refusal}"
    return ""


def _riskless(system: System, point: Floats) -> list[str]:
    """Returns the names of the blocks whose households live for ever, and face no risk."""
    return [
        block.name
        for number, block in enumerate(system.households)
        if block.lifespan is None and block.is_riskless(point[input_points(system.layout, number)])
    ]


def _no_risk(name: str) -> str:
    return (
        f"{name} lives for ever and has no risk. Such households keep their wealth only if the"
        " discount factor times the gross return is exactly 1, and then any distribution of wealth"
        " lasts, so a grid cannot find one. Keep some risk. Or, for one representative household,"
        " remove `risk`, `grid`, the limit and `mean`."
    )
