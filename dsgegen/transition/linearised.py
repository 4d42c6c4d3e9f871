"""The model to first order round its final steady state, stage by stage.

It serves twice: its inverse is the preconditioner, and it carries a path on past the horizon,
which gives the terminal condition, the level at which unit roots end, and the horizon check.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from dsgegen.contract.system import System
from dsgegen.contract.workspace import PointWorkspace
from dsgegen.firstorder.saddle import NoStablePathError, SaddlePath
from dsgegen.numerics.series import add_shifted
from dsgegen.numerics.sparse import SingularError
from dsgegen.steady.problem import SteadyState
from dsgegen.support.arrays import Floats, Ints
from dsgegen.transition.hubs import Hubs
from dsgegen.transition.stages import Stage, Staging
from dsgegen.transition.sweep import Sweep

Inverse = SaddlePath | Sweep | Hubs

_FIRST_TAIL = 128
_MOST_TAIL_CELLS = 30_000_000
_LONGEST_TAIL = 2**17


class Linearised:
    def __init__(self, system: System, staging: Staging, final: SteadyState, plain: bool) -> None:
        self.system = system
        self.staging = staging
        self.final = final
        self.plain = plain
        self.levels = final.point[staging.series_slots]
        self.entries = PointWorkspace(system).entries_at(final.point)
        self.unstable: set[Stage] = set()
        """The stages that turned out to have no unique stable path."""
        self._inverses: dict[Stage, Inverse | None] = {}

    def inverse(self, stage: Stage) -> Inverse | None:
        """None if the stage has no stable path, or is singular or not differentiable here."""
        if stage not in self._inverses:
            self._inverses[stage] = None
            try:
                if np.isfinite(self.entries[stage.entries]).all():
                    self._inverses[stage] = self._chosen(stage)
            except NoStablePathError:
                self.unstable.add(stage)
            except SingularError:
                pass
        return self._inverses[stage]

    def _chosen(self, stage: Stage) -> Inverse:
        values, levels = self.entries[stage.own_entries], self.levels[stage.rows]
        if not stage.looks_forward:
            return Sweep(stage.sweep, values, levels)
        if not self.plain and stage.hubs is not None and not len(self.unit_root_rows(stage)):
            with suppress(SingularError), np.errstate(all="ignore"):
                return Hubs(stage.hubs, values, levels)
        return SaddlePath(stage.pattern, values, levels)

    def unit_root_rows(self, stage: Stage) -> Ints:
        rows = self.staging.series_rows[self.final.unit_roots]
        return rows[(rows >= stage.rows.start) & (rows < stage.rows.stop)]

    def tail(
        self, past: Floats, exogenous: Callable[[int], Floats], last: Stage, periods: int
    ) -> Floats:
        """Deviations from the steady state after the series `past`, for the stages up to `last`."""
        lag, size = past.shape[1], self.system.size
        series = np.zeros((len(past), lag + periods))
        series[:, :lag] = past - self.levels[:, None]
        series[size:, lag:] = exogenous(periods) - self.levels[size:, None]
        with np.errstate(all="ignore"):
            for stage in self.staging.stages[: self.staging.stages.index(last) + 1]:
                if (inverse := self.inverse(stage)) is not None:
                    right, solution = np.zeros((2, stage.pattern.size, periods))
                    sources = (series, stage.entry_series, lag + stage.entry_shifts)
                    add_shifted(right, stage.entry_rows, -self.entries[stage.entries], *sources)
                    inverse.solve(right, solution)
                    series[stage.rows, lag:] = solution
        return series[:, lag:]

    def tails(
        self, past: Floats, exogenous: Callable[[int], Floats], last: Stage
    ) -> Iterator[Floats]:
        """Ever longer tails, each cut short of the periods in which agents see its end coming."""
        periods = max(_FIRST_TAIL, 4 * past.shape[1], 4 * self.system.layout.max_lead)
        while True:
            yield self.tail(past, exogenous, last, 2 * periods)[:, :periods]
            periods *= 4
            if periods > _LONGEST_TAIL or 2 * periods * len(past) > _MOST_TAIL_CELLS:
                return
