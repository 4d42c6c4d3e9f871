"""Finds the steady state in which a transition ends, and updates it as the path moves it."""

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
    """Computes final steady states for one transition, and records which variables have one."""

    def __init__(self, system: System, steady_problem: SteadyProblem, initial: SteadyState) -> None:
        self._system, self._steady_problem, self._initial = system, steady_problem, initial
        self.latest = initial
        """The final steady state that was last computed or aimed at, for use in error messages."""
        self.stationary = self._initially_stationary = np.arange(system.size)
        """The variables that have a final steady state."""
        if len(initial.trending):
            self.mark_nonstationary(initial.trending)
            self._initially_stationary = self.stationary

    def mark_nonstationary(self, variables: Ints) -> None:
        """Removes these variables, and all that depend on them, from `stationary`."""
        self.stationary = np.setdiff1d(self.stationary, self._system.blocks.moved_by(variables))

    def find(self, problem: TransitionProblem) -> SteadyState:
        """Returns the problem's final steady state, with unit roots at their initial levels if
        possible.

        Terminal values that the user gave replace the computed values. The call resets
        `stationary`.
        """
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
        """Returns the steady state at `target`'s parameters, exogenous values and unit roots.

        The search starts from `known`. If it fails, variables that nothing looks forward to, such
        as a price level, are dropped from `stationary`, and the search is repeated.
        """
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
        """Returns a steady state other than `final` at which `path` comes to rest, or None.

        Only the state variables `states` are compared. The search starts from the period in which
        they move least relative to their distance from `final`, since the terminal condition may
        pull them towards `final` in the last periods.
        """
        scale = np.maximum(np.abs(final.point[states]), 1e-2 * natural[states])[:, None]
        span = max(1, path.shape[1] // 4)
        scaled = path[states] / scale
        gaps = np.abs(scaled - final.point[states, None] / scale).max(axis=0, initial=0.0)[span:]
        moves = np.abs(scaled[:, span:] - scaled[:, :-span]).max(axis=0, initial=0.0)
        # A search pays only where the path barely moves while it is far from `final`.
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
