"""Keeps count of a search's trials, so that its failed work is bounded."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from dsgegen.solvers.search.problem import SearchProblem, Trial
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import SolveError
from dsgegen.support.troubles import Trouble

_HOLDS = 1e-8


class _ExhaustedError(Exception):
    """Ends a search from within a trial. It is no `SolveError`, from which a step would retreat."""


class History:
    """What all the trials of one search have shown."""

    def __init__(self, problem: SearchProblem) -> None:
        self._given, self._failures, self._least = problem, 0, np.inf
        self._latest: Floats | None = None
        self.best: Floats | None = None
        """The best numbers so far at which the conditions hold."""

    @contextmanager
    def watching(self) -> Iterator[SearchProblem]:
        """Gives the problem with its trials counted, and ends a search with too many failures."""
        try:
            yield replace(self._given, solve=self._solve)
        except _ExhaustedError as error:
            raise SolveError(str(error), kind=Trouble.SEARCH) from None

    def _solve(self, numbers: Floats, accuracy: float) -> Trial:
        problem = self._given
        try:
            trial = problem.solve(numbers, accuracy)
        except SolveError:
            # The starts that come before the first path are few, and have their own message.
            if self._latest is not None:
                self._failures += 1
                if self._failures > problem.most_failures:
                    raise _ExhaustedError(self._message(self._latest, numbers)) from None
            raise
        self._latest = trial.numbers
        if trial.objective < self._least:
            misses = np.abs(problem.misses(trial))
            if not misses.any() or (misses <= _HOLDS * trial.sizes()[1:]).all():
                self.best, self._least = trial.numbers, trial.objective
        return trial

    def _message(self, latest: Floats, failed: Floats) -> str:
        problem = self._given
        reached = f"The last path was found at {problem.at(latest)}"
        if self.best is not None:
            reached = f"The best numbers so far are {problem.at(self.best)}"
        return (
            f"The search stopped short, after {self._failures} trials at which the scenario has no"
            f" path, the last at {problem.at(failed)}. {reached}. The answer may lie at the edge of"
            " what can be solved, so give the numbers bounds short of that."
        )
