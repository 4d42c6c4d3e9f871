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


class FinalStateTracker:
    def __init__(self, system: System, steady_problem: SteadyProblem, initial: SteadyState) -> None:
        self._system, self._steady_problem, self._initial = system, steady_problem, initial
        self.latest = initial
        self.stationary = self._initially_stationary = np.arange(system.size)
        """The variables that have a final steady state."""
        if len(initial.trending):
            self.mark_nonstationary(initial.trending)
            self._initially_stationary = self.stationary

    def mark_nonstationary(self, variables: Ints) -> None:
        """From now on, neither these nor what draws on them is expected to come to rest."""
        self.stationary = np.setdiff1d(self.stationary, self._system.blocks.moved_by(variables))

    def find(self, problem: TransitionProblem) -> SteadyState:
        """With unit roots where they began, if there is one there."""
        size, final = self._system.size, self._initial
        self.stationary = self._initially_stationary
        target = np.concatenate((final.point[:size], problem.final_exogenous, problem.parameters))
        end = np.full(size, np.nan) if problem.end is None else problem.end
        if np.isfinite(end).all():
            final = SteadyState(target, self.stationary[:0], self.stationary[:0])
        elif not np.array_equal(target, final.point):
            final = self.move_to(final, target)
        if problem.end is not None:
            levels = np.where(np.isnan(end), final.point[:size], end)
            final = replace(final, point=np.concatenate((levels, target[size:])))
        return final

    def move_to(self, known: SteadyState, target: Floats) -> SteadyState:
        """Variables that nothing looks forward to, such as a price level, may do without one."""
        system = self._system
        try:
            self.latest = final_steady_state(
                system, self._steady_problem, known, target, self.stationary
            )
        except SolveError:
            essential = system.essential
            if len(essential) == len(self.stationary):
                raise
            self.stationary = essential
            return self.move_to(known, target)
        return self.latest

    def find_alternative(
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
                self._system, self._steady_problem, final, start, self.stationary, False
            )
            if (np.abs(other.point - start)[states] / scale[:, 0]).max() < 0.1 * gaps[stillest]:
                return other
        return None
