"""What the transition solver is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from dsgegen.solvers.steady.problem import SteadyState
from dsgegen.support.arrays import Floats, Mask


@dataclass(frozen=True)
class TransitionProblem:
    periods: int
    exogenous: Callable[[int, int], Floats]
    """The exogenous series from one period to another, both included, also past the horizon."""
    final_exogenous: Floats
    quiet_from: int
    """The period after which the exogenous series stay at their final values."""
    parameters: Floats
    history: Floats
    """The variables and exogenous series in the periods up to 0, as far back as any lag."""
    terminal: str
    end: Floats | None = None
    """If the end is fixed whatever the path does: values past the horizon, or NaN for the final
    steady state's, with unit roots where they began."""
    elapsed: int = 0
    """How many periods of the scenario lie before period 1 of this experiment."""
    date_of: Callable[[int], str] = "period {}".format
    """Words for a period of the scenario."""
    switches: range = range(0)
    """The exogenous series that are 0 or 1, and mean nothing in between."""
    positive: Mask | None = None
    """The variables that the solver keeps above zero."""

    def when(self, period: int) -> str:
        return self.date_of(self.elapsed + period)

    def moves(self, point: Floats) -> Floats:
        """How far its history and its exogenous paths take each series from `point`."""
        count = len(self.history)
        moves = np.abs(self.history - point[:count, None]).max(axis=1)
        first = count - len(self.final_exogenous)
        table = self.exogenous(1, max(1, min(self.quiet_from, self.periods)))
        furthest = np.maximum(
            table.max(axis=1) - point[first:count], point[first:count] - table.min(axis=1)
        )
        np.maximum(moves[first:], furthest, out=moves[first:])
        return moves

    def scaled(self, share: float, start: Floats) -> "TransitionProblem":
        """The same experiment with every change from the point `start` cut to `share`."""
        if share == 1:
            return self
        series = len(self.history)
        baseline = start[series - len(self.final_exogenous) : series]

        def between(before: Floats, after: Floats) -> Floats:
            return before + share * (after - before)

        def exogenous(first: int, last: int) -> Floats:
            whole = self.exogenous(first, last)
            part = between(baseline[:, None], whole)
            part[self.switches] = whole[self.switches]
            return part

        return replace(
            self,
            exogenous=exogenous,
            final_exogenous=between(baseline, self.final_exogenous),
            parameters=between(start[series:], self.parameters),
            history=between(start[:series, None], self.history),
            end=None if self.end is None else between(start[: len(self.end)], self.end),
        )


@dataclass(frozen=True)
class TransitionPath:
    values: Floats
    """The variables and exogenous series, by the periods from 0 to the horizon."""
    residual: float
    iterations: int
    method: str
    terminal: str
    final: SteadyState
    """NaN for a variable that never comes to rest."""
    warnings: tuple[str, ...]
    unsettled: str | None
    """The warning for too short a horizon."""
    sufficient: int | None
    """In that case, a horizon for the scenario that would do, if any would."""
