"""Newton's method for the numbers x at which the conditions c(x) on a path hold.

The path y(x) is eliminated: a step solves J dx = -c with the exact J = dc/dx, and the next path
starts from y + (dy/dx) dx. Each path is solved only as exactly as the next step can use, so path
and numbers converge together, as in Newton's method on the joint system. While steps shrink fast,
Broyden's update stands in for a new J.

A step is halved until a path exists and the scaled conditions are nearer to holding. A number on a
bound that the step would cross is held there, and the others minimise the sum of squares.
"""

from dataclasses import dataclass

import numpy as np

from dsgegen.solvers.search.failures import dependence_message, unmet_message
from dsgegen.solvers.search.history import History
from dsgegen.solvers.search.problem import (
    EXACT,
    SearchProblem,
    Trial,
    gap_sizes,
    gap_slopes,
    scales_of,
)
from dsgegen.solvers.search.starting import first_trial
from dsgegen.solvers.search.uniqueness import require_unique, sides_of, weakness_message
from dsgegen.support.arrays import Floats, Mask
from dsgegen.support.errors import SolveError
from dsgegen.support.progress import report, working
from dsgegen.support.troubles import Trouble

_TOLERANCE = 1e-9
"""The conditions hold if they miss by this, relative to their terms or to the numbers' effect."""
_NOISE = 1e-7
"""A miss that is accepted if no step reduces it, since the path has only so many digits."""
_LOOSEST = 1e-4
_SHORT = 1e-3
_FIRST_RADIUS = 0.9
"""The longest first step, relative to a number. It stops short of 0, where many models break."""
_FAST = 0.2
"""The factor by which a step must shrink the miss for its derivatives to serve again."""
_MOST_STEPS, _MOST_HALVINGS = 60, 10
_MOST_FAILURES = 10
"""A solve that finds no path is slow, and many suggest that the answer lies where none exists."""
_CREEPING = 8
"""So many shortened steps must halve the miss."""


@dataclass(frozen=True)
class _Approach:
    """Where Newton's method has ended."""

    trial: Trial
    misses: Floats
    """The relative amount by which each condition fails."""
    slopes: Floats
    """The last estimate of the Jacobian."""
    sides: Mask
    """Whether each gap has been just above 0, and whether it has been just below."""
    is_stuck: bool
    """Whether no step comes nearer, as opposed to there having been too many steps."""
    meets_edge: bool = False
    """Whether the last step led to numbers at which there is no path."""

    @property
    def is_met(self) -> bool:
        return bool(np.abs(self.misses).max(initial=0) <= _NOISE)


@working("Choosing")
def meet_conditions(given: SearchProblem) -> Trial:
    """Returns the trial at which as many equations as numbers hold, or says why there is none."""
    with History(given).watching() as problem:
        trial = first_trial(problem, _LOOSEST)
        if dependence_message(problem, trial):
            trial = _regular_start(problem, trial)
        end = _approach(problem, trial)
        if end.is_met:
            require_unique(problem, end.trial, end.slopes, end.sides)
            return end.trial
        # An identity of the model may miss a little at any numbers, as a sum that is cut off does.
        is_close = np.abs(end.misses).max() < _LOOSEST
        raise SolveError(
            (is_close and weakness_message(problem, end.trial))
            or unmet_message(problem, end.trial, end.misses, end.is_stuck, end.meets_edge),
            kind=Trouble.SEARCH,
        )


def _regular_start(problem: SearchProblem, trial: Trial) -> Trial:
    """Returns a trial nearby at which the Jacobian is regular, or says why it is singular.

    A guess may lie on a flat stretch, or where two numbers happen to act alike.
    """
    trial = problem.solve(trial.numbers, EXACT)
    if not (message := dependence_message(problem, trial)):
        return trial
    uneven = scales_of(trial) * (1 + np.sin(np.arange(len(trial.numbers))) / 2)
    for length in (0.05, -0.05, 0.5, -0.5):
        other = problem.attempt(trial.numbers + length * uneven)
        if other is not None and not dependence_message(problem, other):
            return other
    raise SolveError(message, kind=Trouble.SEARCH)


def _approach(problem: SearchProblem, trial: Trial) -> _Approach:
    """Takes Newton steps from `trial` until the conditions hold or come no nearer."""
    scales, slopes = scales_of(trial), gap_slopes(trial)
    is_fresh, radius, is_stuck, meets_edge = True, _FIRST_RADIUS, False, False
    weights, rate, patience = gap_sizes(trial, slopes), 1.0, _MOST_FAILURES
    distances: list[float] = []
    earlier = np.zeros(len(scales))
    sides = np.zeros((2, len(trial.gaps)), dtype=bool)
    for count in range(1, _MOST_STEPS + 1):
        sizes = gap_sizes(trial, slopes)
        miss = np.abs(trial.gaps / sizes).max(initial=0)
        sides |= sides_of(trial.gaps / sizes, trial.accuracy)
        if miss <= _TOLERANCE and trial.accuracy == EXACT:
            break
        report("step %d, the conditions miss by %.1e", count, miss)
        step = _step(problem, trial, slopes / weights[:, None], trial.gaps / weights, scales)
        length = np.abs(step / scales).max()
        step *= min(1, radius / max(length, 1e-300))
        if miss <= 3 * trial.accuracy:
            # The miss may be the path's own error, so this step cannot be judged by it.
            accuracy = _accuracy(miss * min(rate, _FAST))
            found = problem.attempt(trial.numbers + step, accuracy) if length < _SHORT else None
            trial, is_fresh = (
                found or problem.solve(trial.numbers, accuracy),
                is_fresh and not found,
            )
            continue
        halvings = _MOST_HALVINGS if is_fresh and miss > _NOISE else 1
        hoped = miss * min(miss if is_fresh else rate, _FAST)
        found, failures = _damped(problem, trial, step, slopes, weights, halvings, hoped)
        meets_edge, patience = failures > 0, patience - failures
        if patience < 0:
            break
        if found is None and is_fresh and trial.accuracy == EXACT:
            is_stuck = True
            break
        if found is None:
            trial = problem.solve(trial.numbers, EXACT) if is_fresh else trial
            slopes, is_fresh = gap_slopes(trial), True
            continue
        moved = (found.numbers - trial.numbers) / scales
        is_cut = (taken := float(np.abs(moved).max())) < 0.6 * min(float(length), radius)
        radius = 2 * taken if is_cut else 4 * radius
        before, after = (np.linalg.norm(each.gaps / weights) for each in (trial, found))
        rate = float(after / before)
        if is_fresh := rate > _FAST:
            slopes = gap_slopes(found)
        else:
            surprise = found.gaps - trial.gaps - slopes @ (moved * scales)
            along = _new_part(moved, earlier)
            slopes = slopes + np.outer(surprise, along / scales) / (along @ moved)
        trial, earlier = found, 0 * moved if is_fresh or count == 1 else moved
        distances += [float(after)] * is_cut
        if len(distances) > _CREEPING and after > 0.5 * distances[-_CREEPING]:
            is_stuck = bool(after > 0.999 * before)
            break
        if is_stuck := bool(after > (1 - 1e-7) * before and (is_cut or length < radius)):
            break
    if trial.accuracy != EXACT:
        trial = problem.solve(trial.numbers, EXACT)
    return _Approach(
        trial, trial.gaps / gap_sizes(trial, slopes), slopes, sides, is_stuck, meets_edge
    )


def _new_part(step: Floats, earlier: Floats) -> Floats:
    """Returns the part of a step at right angles to an earlier one, or all of it if that is small.

    Broyden's update along that part keeps what the earlier step showed (Gay and Schnabel, 1978).
    """
    part = step - earlier * (earlier @ step) / max(float(earlier @ earlier), 1e-300)
    return part if part @ part > 0.01 * (step @ step) else step


def _accuracy(hoped: float) -> float:
    """Returns the accuracy of a path on which the conditions are hoped to miss by so much.

    Only a path that may be the answer is exact, and has the cost of the solver's checks.
    """
    return min(_LOOSEST, 0.1 * hoped) if hoped > 2 * _TOLERANCE else EXACT


def _step(
    problem: SearchProblem, trial: Trial, slopes: Floats, gaps: Floats, scales: Floats
) -> Floats:
    """Returns the shortest step that best closes the gaps without leaving by a bound reached."""
    matrix = slopes * scales
    on_low, on_high = trial.numbers <= problem.low, trial.numbers >= problem.high

    def leaves(direction: Floats) -> Mask:
        return (on_low & (direction < 0)) | (on_high & (direction > 0))

    def solved(is_free: Mask) -> Floats:
        step = np.zeros(len(scales))
        step[is_free] = np.linalg.lstsq(matrix[:, is_free], -gaps, rcond=1e-12)[0]
        return step

    step = solved(np.ones(len(scales), dtype=bool))
    if leaves(step).any():
        is_free = ~leaves(-gaps @ matrix)
        while leaves(step := solved(is_free)).any():
            is_free &= ~leaves(step)
    return step * scales


def _damped(
    problem: SearchProblem,
    trial: Trial,
    step: Floats,
    slopes: Floats,
    weights: Floats,
    halvings: int,
    hoped: float,
) -> tuple[Trial | None, int]:
    """Returns the first trial along a step that is nearer, and how many longer had no path."""
    before, failures = np.linalg.norm(trial.gaps / weights), 0
    share = 1.0
    for _ in range(halvings):
        numbers = np.clip(trial.numbers + share * step, problem.low, problem.high)
        linear = trial.gaps + slopes @ (numbers - trial.numbers)
        promised = before - np.linalg.norm(linear / weights)
        if promised > 1e-9 * before:
            accuracy = _accuracy(hoped * min(1.0, float(promised / before)))
            found = problem.attempt(numbers, min(accuracy, trial.accuracy))
            if found is None:
                failures, share = failures + 1, share / 2
            elif before - np.linalg.norm(found.gaps / weights) > 1e-3 * promised:
                return found, failures
        share /= 2
    return None, failures
