"""The model to first order round its final steady state, stage by stage."""

from contextlib import suppress

import numpy as np

from dsgegen.numerics.sparse import SingularError
from dsgegen.runtime.system import System
from dsgegen.runtime.units import Units, sizes_of
from dsgegen.runtime.workspace import PointWorkspace
from dsgegen.solvers.perturbation.saddle import NoStablePathError
from dsgegen.solvers.steady.problem import SteadyState
from dsgegen.solvers.transition.preconditioners.steady import SteadyInverse
from dsgegen.solvers.transition.stages import Stage, Staging
from dsgegen.solvers.transition.terminal.stage_linearisation import StageLinearisation, approach
from dsgegen.support.arrays import Floats, Ints, largest_by_group

_SAME_SLOPES = 1e-7
_SAME_UNITS = 1e4


class Linearisation:
    def __init__(
        self,
        system: System,
        staging: Staging,
        final: SteadyState,
        units: Units,
        plain: bool,
        dense: bool = False,
    ) -> None:
        self.system = system
        self.staging = staging
        self.final = final
        self.plain = plain
        self.dense = dense or plain
        """Whether life cycles, too, end on their first-order rule."""
        self.levels = final.point[staging.series_slots]
        self.units, self.natural = units, units.natural[staging.series_slots]
        self.sizes = sizes_of(self.levels, self.natural)
        workspace = PointWorkspace(system)
        units.balance(workspace.numbers)
        self.entries = workspace.entries_at(final.point)
        # x^e has no slope in e unless x is positive, which is no obstacle to a path with a fixed e.
        self.entries[np.isnan(self.entries) & (system.layout.entry_slots >= system.size)] = 0.0
        self.unstable: dict[Stage, NoStablePathError] = {}
        """The stages that turned out to have no unique stable path."""
        self._approaches: dict[Stage, StageLinearisation | None] = {}
        self._fixed_ends: dict[tuple[Stage, int], SteadyInverse | None] = {}

    def slack(self, levels: Floats, share: float, rows: Ints | slice = slice(None)) -> Floats:
        """That share of these `rows`' levels, or of a hundredth of their natural units."""
        return share * np.maximum(np.abs(levels), 1e-2 * self.natural[rows])

    def moved(self, final: SteadyState, units: Units | None = None) -> "Linearisation":
        """Round another steady state. A stage whose slopes are the same there keeps its rule."""
        units = units or self.units
        other = Linearisation(self.system, self.staging, final, units, self.plain, self.dense)
        ratios = other.natural / self.natural
        if ratios.max() > _SAME_UNITS or ratios.min() < 1 / _SAME_UNITS:
            return other
        for stage, known in self._approaches.items():
            before, after = self.entries[stage.own_entries], other.entries[stage.own_entries]
            if known and _are_same(stage, before, after, known.scale):
                other._approaches[stage] = known
        if final is self.final and len(other._approaches) == len(self._approaches):
            other._fixed_ends = self._fixed_ends
        return other

    def approach(self, stage: Stage) -> StageLinearisation | None:
        """None if the stage has no stable path, or is singular or not differentiable here."""
        if stage not in self._approaches:
            self._approaches[stage] = None
            values, roots = self.entries[stage.own_entries], len(self.unit_root_rows(stage))
            try:
                if (
                    np.isfinite(values).all()
                    and np.isfinite(self.entries[stage.outer_entries]).all()
                ):
                    sizes = self.sizes[stage.rows]
                    self._approaches[stage] = approach(stage, values, sizes, roots, self.dense)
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


def _are_same(stage: Stage, before: Floats, after: Floats, scale: Floats) -> bool:
    """Whether two sets of a stage's slopes differ by no more than rounding."""
    if np.array_equal(before, after):
        return True
    rows, scale = stage.pattern.rows, scale[stage.pattern.columns]
    noise = 1e-14 * largest_by_group(rows, np.abs(before) * scale, stage.pattern.size)[rows] / scale
    return bool((np.abs(after - before) <= _SAME_SLOPES * np.abs(before) + noise).all())
