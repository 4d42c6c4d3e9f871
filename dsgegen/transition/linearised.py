"""The model to first order round its final steady state, stage by stage.

It serves twice: its inverse is the preconditioner, and it carries a path on past the horizon,
which gives the terminal condition, the level at which unit roots end, and the horizon check.
"""

from collections.abc import Callable, Iterator

import numpy as np

from dsgegen.contract.system import System
from dsgegen.contract.workspace import PointWorkspace
from dsgegen.firstorder.saddle import NoStablePathError, SaddlePath
from dsgegen.numerics.native import native
from dsgegen.numerics.sparse import SingularError
from dsgegen.support.arrays import Floats, Ints
from dsgegen.transition.stages import Stage, Staging
from dsgegen.transition.sweep import Sweep

Inverse = SaddlePath | Sweep

_FIRST_TAIL = 256
_MOST_TAIL_CELLS = 20_000_000
_LONGEST_TAIL = 2**18


class Linearised:
    def __init__(self, system: System, staging: Staging, point: Floats) -> None:
        self.staging = staging
        self.point = point
        self.levels = point[staging.series_slots]
        self.entries = PointWorkspace(system).entries_at(point)
        self._inverses: dict[Stage, Inverse | None] = {}
        self.unstable = False
        """Whether some stage that was asked for has no unique stable path."""

    def inverse(self, stage: Stage) -> Inverse | None:
        """None if the stage has no stable path, or is singular or not differentiable here."""
        if stage not in self._inverses:
            self._inverses[stage] = None
            values, levels = self.entries[stage.own_entries], self.levels[stage.rows]
            try:
                if np.isfinite(self.entries[stage.entries]).all():
                    self._inverses[stage] = (
                        SaddlePath(stage.pattern, values, levels)
                        if stage.looks_forward
                        else Sweep(stage.sweep, values, levels)
                    )
            except NoStablePathError:
                self.unstable = True
            except SingularError:
                pass
        return self._inverses[stage]

    def tails(
        self, past: Floats, exogenous: Callable[[int], Floats], last: Stage
    ) -> Iterator[Floats]:
        """Ever longer continuations of the series `past`, for the stages up to `last`.

        Each holds deviations from the steady state. Its second half is left off, since agents
        there see the end coming.
        """
        lag = past.shape[1]
        reach = max(int(np.abs(stage.entry_shifts).max(initial=0)) for stage in self.staging.stages)
        periods = max(_FIRST_TAIL, 8 * reach)
        variables = self.staging.stages[-1].rows.stop
        while True:
            series = np.zeros((len(past), lag + periods + reach))
            series[:, :lag] = past - self.levels[:, None]
            series[variables:, lag:] = exogenous(periods + reach) - self.levels[variables:, None]
            with np.errstate(all="ignore"):
                for stage in self.staging.stages[: self.staging.stages.index(last) + 1]:
                    if (inverse := self.inverse(stage)) is not None:
                        right = -self._applied(stage, series, lag, periods)
                        series[stage.rows, lag : lag + periods] = inverse.solve(right)
            yield series[:, lag : lag + periods // 2]
            periods *= 4
            if periods > _LONGEST_TAIL or periods * len(past) > _MOST_TAIL_CELLS:
                return

    def _applied(self, stage: Stage, series: Floats, first: int, periods: int) -> Floats:
        result = np.zeros((stage.pattern.size, periods))
        sources = stage.entry_series * series.shape[1] + first + stage.entry_shifts
        values = self.entries[stage.entries]
        _apply(stage.entry_rows, sources, values, len(values), series, result, periods)
        return result


@native()
def _apply(
    rows: Ints,
    sources: Ints,
    values: Floats,
    count: int,
    series: Floats,
    result: Floats,
    periods: int,
) -> None:
    for entry in range(count):
        target, source, value = rows[entry] * periods, sources[entry], values[entry]
        for t in range(periods):
            result[target + t] += value * series[source + t]
