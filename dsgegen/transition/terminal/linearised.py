"""The model to first order round its final steady state, stage by stage."""

from contextlib import suppress

import numpy as np

from dsgegen.contract.system import System
from dsgegen.contract.workspace import PointWorkspace
from dsgegen.firstorder.saddle import NoStablePathError
from dsgegen.numerics.sparse import SingularError
from dsgegen.steady.problem import SteadyState
from dsgegen.support.arrays import Ints
from dsgegen.transition.preconditioners.steady import SteadyInverse
from dsgegen.transition.stages import Stage, Staging
from dsgegen.transition.terminal.approach import Approach, approach

_SAME_SLOPES = 1e-7


class Linearised:
    def __init__(
        self, system: System, staging: Staging, final: SteadyState, plain: bool, dense: bool = False
    ) -> None:
        self.system = system
        self.staging = staging
        self.final = final
        self.plain = plain
        self.dense = dense or plain
        """Whether life cycles, too, end on their first-order rule."""
        self.levels = final.point[staging.series_slots]
        self.entries = PointWorkspace(system).entries_at(final.point)
        # x^e has no slope in e unless x is positive, which is no obstacle to a path with a fixed e.
        self.entries[np.isnan(self.entries) & (system.layout.entry_slots >= system.size)] = 0.0
        self.unstable: dict[Stage, NoStablePathError] = {}
        """The stages that turned out to have no unique stable path."""
        self._approaches: dict[Stage, Approach | None] = {}
        self._fixed_ends: dict[tuple[Stage, int], SteadyInverse | None] = {}

    def moved(self, final: SteadyState) -> "Linearised":
        """Round another steady state. A stage whose slopes are the same there keeps its rule."""
        other = Linearised(self.system, self.staging, final, self.plain, self.dense)
        for stage, known in self._approaches.items():
            before, after = self.entries[stage.own_entries], other.entries[stage.own_entries]
            if known and (np.abs(after - before) <= _SAME_SLOPES * np.abs(before) + 1e-14).all():
                other._approaches[stage] = known
        return other

    def approach(self, stage: Stage) -> Approach | None:
        """None if the stage has no stable path, or is singular or not differentiable here."""
        if stage not in self._approaches:
            self._approaches[stage] = None
            values, roots = self.entries[stage.own_entries], len(self.unit_root_rows(stage))
            try:
                if (
                    np.isfinite(values).all()
                    and np.isfinite(self.entries[stage.outer_entries]).all()
                ):
                    levels = self.levels[stage.rows]
                    self._approaches[stage] = approach(stage, values, levels, roots, self.dense)
            except NoStablePathError as error:
                self.unstable[stage] = error
            except SingularError:
                pass
        return self._approaches[stage]

    def with_fixed_end(self, stage: Stage, periods: int) -> SteadyInverse | None:
        """The stage's response on this horizon, or None if a fixed end makes it singular."""
        approach = self.approach(stage)
        assert approach is not None
        if approach.respond_with_fixed_end is None:
            return approach.respond
        if (stage, periods) not in self._fixed_ends:
            self._fixed_ends[stage, periods] = None
            with suppress(SingularError):
                self._fixed_ends[stage, periods] = approach.respond_with_fixed_end(periods)
        return self._fixed_ends[stage, periods]

    @property
    def has_singular_end(self) -> bool:
        return None in self._fixed_ends.values()

    def unit_root_rows(self, stage: Stage) -> Ints:
        rows = self.staging.series_rows[self.final.unit_roots]
        return rows[(rows >= stage.rows.start) & (rows < stage.rows.stop)]
