"""The search for a local optimum: descend, check the result, and go on if it is none."""

from dataclasses import dataclass

import numpy as np

from dsgegen.solvers.search.descent import FEASIBLE, NEAR, Descent
from dsgegen.solvers.search.failures import names_of, unmet_message
from dsgegen.solvers.search.history import History
from dsgegen.solvers.search.optimisers import fitted
from dsgegen.solvers.search.problem import EXACT, SearchProblem, Trial, gap_slopes, scales_of
from dsgegen.solvers.search.second_order import MOST_MEASURED, second_order
from dsgegen.solvers.search.starting import first_trial
from dsgegen.solvers.search.stationarity import Stationarity
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import SolveError
from dsgegen.support.progress import report, working
from dsgegen.support.troubles import Trouble

_MOST_ROUNDS = 6
_EXACT_ENOUGH = 1e-8
_RUNAWAY = 1e6


@dataclass(frozen=True)
class Optimum:
    """A local optimum, and how it was checked."""

    point: Stationarity
    directions: int = 0
    """The number of directions that the bounds and the conditions leave open."""
    measured: int = 0
    """The number of those along which the curvature was measured."""
    is_kink: bool = False
    """Whether the objective has a kink here, so that no first-order condition holds."""
    is_curved: bool = True
    """Whether the curvature was clear in all those directions, so that no finite move was tried."""


@working("Choosing")
def find_optimum(problem: SearchProblem) -> Optimum:
    """Returns a local minimum of the objective within the bounds and the conditions."""
    history = History(problem)
    with history.watching() as watched:
        return _optimum(watched, history)


def _optimum(problem: SearchProblem, history: History) -> Optimum:
    trial = first_trial(problem, EXACT)
    # A number cannot run away between two bounds, however far apart they are.
    ends = np.abs(np.nan_to_num([problem.low, problem.high], posinf=0, neginf=0)).max(axis=0)
    farthest, edges = np.maximum(_RUNAWAY * scales_of(trial), ends), 0
    if not problem.conditions:
        trial = _least_squares(problem, trial)
    for _ in range(_MOST_ROUNDS):
        descent = Descent(problem, trial)
        descent.descend(farthest)
        is_rough = len(problem.labels) > MOST_MEASURED and descent.point.violation <= FEASIBLE
        descent.polish(until=NEAR if is_rough else _EXACT_ENOUGH)
        if descent.point.violation > FEASIBLE:
            if history.best is not None and (np.abs(descent.point.trial.numbers) > farthest).any():
                raise SolveError(
                    _unbounded_message(problem, descent.point.trial, farthest), kind=Trouble.SEARCH
                )
            trial = _feasible(problem, descent.point, history)
            continue
        found = second_order(problem, descent) if descent.is_stationary else None
        if found and found.better:
            trial = found.better
            continue
        if found and found.is_smooth:
            descent.polish(until=NEAR if found.directions > MOST_MEASURED else _EXACT_ENOUGH)
            if descent.is_stationary:
                return Optimum(
                    descent.point, found.directions, found.measured, is_curved=found.is_curved
                )
        elif _is_kink(problem, descent):
            return Optimum(descent.point, is_kink=True)
        start, trial = trial, descent.point.trial
        edges += _meets_edge(problem, descent)
        if trial is start or edges > 1 or (np.abs(trial.numbers) > farthest).any():
            break
    raise SolveError(_stopped_message(problem, descent), kind=Trouble.SEARCH)


def _least_squares(problem: SearchProblem, trial: Trial) -> Trial:
    """Returns the end of a Gauss-Newton search, or `trial` if the objective has no squares."""

    def slopes_of(each: Trial) -> Floats:
        report("the sum of squares is %.6g", each.objective)
        return each.residual_slopes()

    return fitted(problem, trial, lambda each: each.residuals, slopes_of, 1e-10)


def _feasible(problem: SearchProblem, point: Stationarity, history: History) -> Trial:
    """Returns a trial nearby at which the conditions hold, or says how nearly they can."""

    def misses_of(each: Trial) -> Floats:
        return problem.misses(each) / point.slopes.sizes

    def slopes_of(each: Trial) -> Floats:
        report("the conditions miss by %.1e", np.abs(misses_of(each)).max())
        is_open = problem.is_equation | (each.gaps < 0)
        return gap_slopes(each) * (is_open / point.slopes.sizes)[:, None]

    trial = fitted(problem, point.trial, misses_of, slopes_of, 1e-3)
    if np.abs(misses_of(trial)).max() > 1e-3 * point.violation + 100 * FEASIBLE:
        if history.best is not None:
            raise SolveError(
                "The search stopped short of an optimum. The best numbers so far that meet the"
                f" conditions are {problem.at(history.best)}. It left the conditions for a better"
                f" objective, and found no way back from {problem.at(trial.numbers)}.",
                kind=Trouble.SEARCH,
            )
        raise SolveError(
            unmet_message(problem, trial, misses_of(trial), True, False), kind=Trouble.SEARCH
        )
    return trial


def _is_kink(problem: SearchProblem, descent: Descent) -> bool:
    """Whether just one direction is open, and the objective rises at once on both sides."""
    point = descent.point
    directions = point.open_directions(descent.scales)
    if len(directions) != 1:
        return False
    for step in (NEAR * directions[0], -NEAR * directions[0]):
        trial = problem.attempt(point.trial.numbers + step)
        if trial is None or trial.slopes(point.weights[None])[0] @ step <= 0:
            return False
    return True


def _meets_edge(problem: SearchProblem, descent: Descent) -> bool:
    """Whether there is no path a short way along Newton's step."""
    step = descent.point.step * min(1, 0.1 / max(descent.distance, 1e-300))
    return problem.attempt(descent.point.trial.numbers + step) is None


def _unbounded_message(problem: SearchProblem, trial: Trial, farthest: Floats) -> str:
    """Says that the objective was still improving when some numbers had run away."""
    names = names_of(problem.labels, np.abs(trial.numbers) > farthest)
    return (
        "The search stopped short of an optimum, and the problem seems to be unbounded: the"
        f" objective was still improving at {problem.at(trial.numbers)}. Give {names} a bound."
    )


def _stopped_message(problem: SearchProblem, descent: Descent) -> str:
    """Says where a search has stopped without an optimum, and what may be the cause."""
    point = descent.point
    numbers, worst = point.trial.numbers, int(np.argmax(np.abs(point.step / descent.scales)))
    way = "rises" if point.step[worst] > 0 else "falls"
    if _meets_edge(problem, descent):
        cause = "but a little further on the scenario has no path. Give it a bound short of that"
    elif np.abs(numbers[worst]) > 100 * max(np.abs(problem.guess).max(), 1):
        cause = "and perhaps for ever, so the problem may be unbounded. Give it a bound"
    else:
        cause = "but no step makes it better. The objective may have a kink or a jump here"
    return (
        f"The search stopped short of an optimum, at {problem.at(numbers)}. The first-order"
        f" conditions do not hold: the objective improves as {problem.labels[worst]} {way},"
        f" {cause}."
    )
