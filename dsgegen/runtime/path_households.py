"""Evaluates blocks of households along a path, beside the kernels."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from dsgegen.runtime.household_protocols import (
    HouseholdBlock,
    HouseholdError,
    HouseholdPath,
    SteadyHouseholds,
)
from dsgegen.runtime.layout import HouseholdLinks, Layout
from dsgegen.runtime.steady_households import input_points, solutions_of
from dsgegen.runtime.system import Jobs, System
from dsgegen.runtime.workspace import PathWorkspace
from dsgegen.support.arrays import Floats, Ints, Mask, plain
from dsgegen.support.errors import reason_of


@dataclass(frozen=True)
class InputCells:
    """Where a block's inputs stand in an array of series by periods.

    After the horizon an input has its final value. The households' own horizon is longer by their
    longest lag, so that they feel every value within the horizon.
    """

    rows: Ints
    """The row of each input's series, or -1 for an input that is constant."""
    shifts: Ints
    periods: int

    @staticmethod
    def of(links: HouseholdLinks, series_rows: Ints, periods: int) -> "InputCells":
        """Returns the cells of a block's inputs, given the row of each series."""
        slots, last = links.input_slots, len(series_rows) - 1
        rows = np.where(slots <= last, series_rows[np.minimum(slots, last)], -1)
        return InputCells(rows, links.input_shifts, periods)

    @property
    def length(self) -> int:
        """The number of periods for which the households are solved."""
        return self.periods - int(self.shifts.min(initial=0))

    def gather(self, series: Floats, first: int, end: Floats) -> Floats:
        """Returns the inputs by periods. Period 1 is column `first`, and earlier columns read 0."""
        table = np.repeat(end[:, None], self.length, axis=1)
        for number, row, source, target in self._stretches(first):
            table[number, : target.start] = 0.0
            table[number, target] = series[row, source]
        return table

    def scatter(self, weights: Floats, series: Floats, first: int) -> Floats:
        """The transpose of `gather`: adds to `series`, and returns the weights on `end`."""
        end = weights.sum(axis=1)
        for number, row, source, target in self._stretches(first):
            series[row, source] += weights[number, target]
            end[number] = weights[number, target.stop :].sum()
        return end

    def _stretches(self, first: int) -> list[tuple[int, int, slice, slice]]:
        """Lists each input that is a series, with its row, its columns and its periods."""
        found = []
        for number in np.flatnonzero(self.rows >= 0).tolist():
            shift = int(self.shifts[number])
            begin = max(0, -first - shift)
            stop = max(self.periods - shift, begin)
            source = slice(first + shift + begin, first + shift + stop)
            found.append((number, int(self.rows[number]), source, slice(begin, stop)))
        return found


@dataclass(frozen=True, eq=False)
class HouseholdPlan:
    """All that one block's households took as given, from which they can be solved again."""

    block: HouseholdBlock
    inputs: Floats
    """The inputs by the periods from 1, to the horizon and beyond."""
    start: Floats
    """The state in period 1."""
    end: Floats
    """The inputs of the final steady state."""

    def final(self) -> SteadyHouseholds:
        """Returns the households in their final steady state."""
        return solutions_of(self.block).at(self.block, self.end)

    def solve(self, wanted: Ints) -> HouseholdPath:
        """Solves for the policies and distributions of all periods, and for the means `wanted`."""
        return self.block.path(self.inputs, self.start, self.final(), wanted)

    def state_after(self, periods: int) -> Floats:
        """Returns the state that the households hand on after that many periods."""
        return self.solve(np.zeros(0, dtype=np.int64)).state_after(periods)

    def untraced(self) -> "HouseholdPlan":
        """Returns the plan with plain numbers, if its arrays record derivatives."""
        return HouseholdPlan(self.block, *map(plain, (self.inputs, self.start, self.end)))

    def is_same(self, other: "HouseholdPlan") -> bool:
        """Checks that both plans have the same solution."""
        pairs = ((self.inputs, other.inputs), (self.start, other.start), (self.end, other.end))
        return self.block is other.block and all(np.array_equal(*pair) for pair in pairs)


@dataclass(frozen=True, eq=False)
class SolvedHouseholds:
    """A plan with its solution."""

    plan: HouseholdPlan
    wanted: Ints
    path: HouseholdPath


def feeding_back(layout: Layout, number: int) -> Mask:
    """Marks the means of a block that are themselves inputs of some block."""
    inputs = np.concatenate([links.input_slots for links in layout.households])
    return np.isin(layout.households[number].means, inputs)


class HouseholdWorkspace(PathWorkspace):
    """A workspace that solves the households before it runs the kernels.

    Means are then written to `series`, so their own equations hold and they need not be searched
    for. Only a mean that households read remains an unknown with a residual. Without `sizes`, only
    the means in `needed` are computed.
    """

    def __init__(
        self,
        system: System,
        periods: int,
        series_rows: Ints,
        equation_rows: Ints,
        kept_entries: Ints,
    ) -> None:
        super().__init__(system, periods, series_rows, equation_rows, kept_entries)
        layout, count = system.layout, len(system.households)
        self._points = [input_points(layout, number) for number in range(count)]
        self._is_unknown = [feeding_back(layout, number) for number in range(count)]
        self._mean_rows = [series_rows[links.means] for links in layout.households]
        self._equation_rows = [equation_rows[links.equations] for links in layout.households]
        self.cells = [InputCells.of(links, series_rows, periods) for links in layout.households]
        self.blocks = system.households
        self.starts: tuple[Floats, ...] = ()
        """Each block's state in period 1."""
        self.needed = [np.arange(len(links.means)) for links in layout.households]
        self.drifts = [np.zeros(len(points)) for points in self._points]
        """How far unit roots have moved each block's final inputs from `steady`."""
        self._offsets = [np.zeros(len(links.means)) for links in layout.households]
        """What is added to each mean, to make up for a coarse grid."""
        self.solved: dict[int, SolvedHouseholds] = {}
        """Each block's latest solution, if it had one."""

    def final_inputs(self, number: int) -> Floats:
        """Returns a block's inputs in the final steady state."""
        count = len(self.series)
        point = np.concatenate((self.steady[:count], self.parameters))
        return point[self._points[number]]

    @contextmanager
    def on_coarse_grids(self, starts: tuple[Floats, ...]) -> Iterator[tuple[Floats, ...]]:
        """Evaluates on the coarse grids for a while, and yields `starts` as states of those.

        Means and states are shifted by the coarse grids' errors in the final steady state.
        """
        blocks, offsets, adopted = self.blocks, self._offsets, []
        try:
            self.blocks, self._offsets = tuple(block.coarse() for block in blocks), []
            for number, (block, coarse) in enumerate(zip(blocks, self.blocks, strict=True)):
                inputs = self.final_inputs(number)
                exact, rough = (solutions_of(each).at(each, inputs) for each in (block, coarse))
                own, final = (coarse.adopt(each, block) for each in (starts[number], exact.state))
                adopted.append(own - final + rough.state)
                self._offsets.append(exact.means - rough.means)
            yield tuple(adopted)
        finally:
            self.blocks, self._offsets = blocks, offsets
            self.solved.clear()

    def evaluate(self, jobs: Jobs, rows: slice, sizes: bool) -> None:
        found = [self._solve(number, sizes) for number in jobs.households]
        horizon = slice(self.lag, self.lag + self.periods)
        for number, (wanted, means) in zip(jobs.households, found, strict=True):
            known = ~self._is_unknown[number][wanted]
            self.series[self._mean_rows[number][wanted[known]], horizon] = means[known]
        super().evaluate(jobs, rows, sizes)
        for number, (wanted, means) in zip(jobs.households, found, strict=True):
            own, equations = self._equation_rows[number], self._equation_rows[number][wanted]
            residuals = self.residuals[equations] - means
            self.residuals[own] = 0.0
            self.residuals[equations] = residuals
            if sizes:
                self.sizes[equations] = np.fmax(self.sizes[equations], np.abs(means))

    def _solve(self, number: int, is_whole: bool) -> tuple[Ints, Floats]:
        """Returns the means that were computed, and their paths: NaN if there is no solution."""
        wanted = np.arange(len(self._mean_rows[number])) if is_whole else self.needed[number]
        if not len(wanted):
            return wanted, np.zeros((0, self.periods))
        end = self.final_inputs(number) + self.drifts[number]
        inputs = self.cells[number].gather(self.series, self.lag, end)
        plan = HouseholdPlan(self.blocks[number], inputs, self.starts[number], end)
        last = self.solved.pop(number, None)
        if last is None or len(last.wanted) < len(wanted) or not last.plan.is_same(plan):
            last = None  # frees its arrays first
            if not np.isnan(inputs).any():
                try:
                    last = SolvedHouseholds(plan, wanted, plan.solve(wanted))
                except HouseholdError as error:
                    solutions_of(plan.block).refusal = reason_of(error)
        if last is None:
            return wanted, np.full((len(wanted), self.periods), np.nan)
        self.solved[number] = last
        means = last.path.means[:, : self.periods] + self._offsets[number][last.wanted, None]
        return last.wanted, means
