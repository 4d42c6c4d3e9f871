"""Finds numbers at which a path exists, if there is none at the guess."""

from collections.abc import Iterator

import numpy as np

from dsgegen.solvers.search.problem import SearchProblem, Trial
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import SolveError, reason_of
from dsgegen.support.troubles import Trouble


def first_trial(problem: SearchProblem, accuracy: float) -> Trial:
    """Solves at the guess, or else at the first of a few other starts that has a path."""
    try:
        return problem.solve(problem.guess, accuracy)
    except SolveError as error:
        failure, tried = reason_of(error), [problem.guess]
    for start in _other_starts(problem):
        start = np.clip(start, problem.low, problem.high)
        if not any(np.allclose(start, each, rtol=1e-3, atol=0) for each in tried):
            tried.append(start)
            if (trial := problem.attempt(start, accuracy)) is not None:
                return trial
    raise SolveError(
        f"No path was found at the guess, {problem.at(problem.guess)}, nor at {len(tried) - 1}"
        f" other starts. Give a guess at which the scenario can be solved. At the guess: {failure}",
        kind=Trouble.SEARCH,
    )


def _other_starts(problem: SearchProblem) -> Iterator[Floats]:
    """Yields the usual values, the middle of the bounds, and then multiples of the guess."""
    guess, is_known = problem.guess, np.isfinite(problem.usual)
    base = np.where(is_known, problem.usual, guess)
    yield base
    is_bounded = np.isfinite(problem.low) & np.isfinite(problem.high) & ~is_known
    middle = np.where(is_bounded, problem.low, 0) / 2 + np.where(is_bounded, problem.high, 0) / 2
    yield np.where(is_bounded, middle, base)
    for factor in (0.5, 2, 0.1, 0, 10):
        yield np.where(is_known, base, factor * np.where(guess == 0, 0.1, guess))
    yield np.where(is_known, base, 1.0)
