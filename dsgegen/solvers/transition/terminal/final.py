"""Finds the steady state in which a transition ends, and follows it as the path moves it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from dsgegen.runtime.system import System
from dsgegen.solvers.steady.problem import SteadyProblem, SteadyState
from dsgegen.solvers.steady.solver import final_steady_state
from dsgegen.solvers.transition.problem import TransitionProblem
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import SolveError


class FinalSteadyState:
    def __init__(self, system: System, steady_problem: SteadyProblem, initial: SteadyState) -> None:
        self._system, self._steady_problem, self._initial = system, steady_problem, initial
        self.latest = initial
        self.resting = self._at_first = np.arange(system.size)
        """The variables that have a final steady state."""
        if len(initial.trending):
            self.give_up(initial.trending)
            self._at_first = self.resting

    def give_up(self, variables: Ints) -> None:
        """From now on, neither these nor what draws on them is expected to come to rest."""
        self.resting = np.setdiff1d(self.resting, self._system.blocks.moved_by(variables))

    def of(self, problem: TransitionProblem) -> SteadyState:
        """With unit roots where they began, if there is one there."""
        size, final = self._system.size, self._initial
        self.resting = self._at_first
        target = np.concatenate((final.point[:size], problem.final_exogenous, problem.parameters))
        end = np.full(size, np.nan) if problem.end is None else problem.end
        if np.isfinite(end).all():
            final = SteadyState(target, self.resting[:0], self.resting[:0])
        elif not np.array_equal(target, final.point):
            final = self.moved(final, target)
        if problem.end is not None:
            levels = np.where(np.isnan(end), final.point[:size], end)
            final = replace(final, point=np.concatenate((levels, target[size:])))
        return final

    def moved(self, known: SteadyState, target: Floats) -> SteadyState:
        """Variables that nothing looks forward to, such as a price level, may do without one."""
        system = self._system
        try:
            self.latest = final_steady_state(
                system, self._steady_problem, known, target, self.resting
            )
        except SolveError:
            essential = system.essential
            if len(essential) == len(self.resting):
                raise
            self.resting = essential
            return self.moved(known, target)
        return self.latest

    def other_than(
        self, final: SteadyState, path: Floats, states: Ints, natural: Floats
    ) -> SteadyState | None:
        """Another steady state, if the `states` of the path come to rest there instead.

        They may leave it again in the last periods, if the end draws them to `final`.
        """
        scale = np.maximum(np.abs(final.point[states]), 1e-2 * natural[states])[:, None]
        span = max(1, path.shape[1] // 4)
        scaled = path[states] / scale
        gaps = np.abs(scaled - final.point[states, None] / scale).max(axis=0, initial=0.0)[span:]
        moves = np.abs(scaled[:, span:] - scaled[:, :-span]).max(axis=0, initial=0.0)
        # Only a path that is all but still, far from its aim, is worth a search.
        if not len(still := np.flatnonzero(moves < 0.1 * gaps)):
            return None
        stillest = still[-1 - np.argmin((moves[still] / gaps[still])[::-1])]
        start = np.concatenate((path[:, span + stillest], final.point[self._system.size :]))
        start[final.tied] = final.point[final.tied]
        with suppress(SolveError):
            other = final_steady_state(
                self._system, self._steady_problem, final, start, self.resting, False
            )
            if (np.abs(other.point - start)[states] / scale[:, 0]).max() < 0.1 * gaps[stillest]:
                return other
        return None
