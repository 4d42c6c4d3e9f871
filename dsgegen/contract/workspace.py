"""The arrays on which the kernels run: at one point, or along a path."""

import numpy as np

from dsgegen.contract import engine
from dsgegen.contract.layout import Layout
from dsgegen.contract.system import Jobs, System, misfit
from dsgegen.support.arrays import Floats, Ints


class PointWorkspace:
    """Every series held constant at `point`: variables, exogenous series and parameters."""

    def __init__(self, system: System) -> None:
        layout, scratch = system.layout, system.tape.scratch
        slots = layout.slots
        self.system = system
        self._data = np.concatenate((scratch, np.zeros(slots.entries.stop)))
        by_slot = self._data[len(scratch) :]
        by_slot[slots.numbers.start : slots.numbers.stop] = layout.numbers
        by_slot[slots.one.start] = 1.0
        self.point = by_slot[: slots.parameters.stop]
        self.residuals = by_slot[slots.residuals.start : slots.residuals.stop]
        self.sizes = by_slot[slots.sizes.start : slots.sizes.stop]
        self.entries = by_slot[slots.entries.start :]
        self._values = by_slot[slots.sums.start : slots.unused.stop]
        self._derivatives = by_slot[slots.unused.start :]
        addresses = system.remember("point addresses", lambda: _point_addresses(system))
        self._run = engine.run.bind(system.tape.code, addresses, self._data, 1)

    def evaluate(self, jobs: Jobs) -> None:
        self._values.fill(0.0)
        self._run(jobs.residual, len(jobs.residual), True)

    def differentiate(self, jobs: Jobs) -> None:
        """Fills `entries`. The same jobs must have been evaluated at this point."""
        self._derivatives.fill(0.0)
        self._run(jobs.jacobian, len(jobs.jacobian), False)

    def misfit_at(self, point: Floats) -> Floats:
        self.point[:] = point
        self.evaluate(self.system.all_jobs)
        return misfit(self.residuals, self.sizes)

    def entries_at(self, point: Floats) -> Floats:
        self.point[:] = point
        self.evaluate(self.system.all_jobs)
        self.differentiate(self.system.all_jobs)
        return self.entries.copy()


def _point_addresses(system: System) -> Ints:
    slots, steady = system.layout.operand_slots, system.layout.slots.steady
    is_steady = (slots >= steady.start) & (slots < steady.stop)
    return len(system.tape.scratch) + np.where(is_steady, slots - steady.start, slots)


class PathWorkspace:
    """Series over `periods` periods, with `lag` columns of history before and `lead` after.

    Rows are laid out in the solver's order, so that a group of variables or equations is one
    stretch of memory. `series` holds the variables and then the exogenous series.
    """

    def __init__(
        self, system: System, periods: int, series_rows: Ints, equation_rows: Ints
    ) -> None:
        layout, scratch = system.layout, system.tape.scratch
        slots = layout.slots
        self.periods = periods
        self.lag, self.lead = max(layout.max_lag, system.as_written.max_lag, 1), layout.max_lead
        width = self.lag + periods + self.lead
        rows = np.arange(slots.entries.stop)
        rows[: len(series_rows)] = series_rows
        for outputs in (slots.residuals, slots.sizes):
            rows[outputs.start : outputs.start + system.size] = outputs.start + equation_rows
        widths = np.full(len(rows), periods)
        widths[: slots.parameters.start] = width
        widths[slots.parameters.start : slots.one.start] = 1
        starts = len(scratch) + np.concatenate(([0], np.cumsum(widths)))
        # Pages that are never written cost nothing, and most solves never write the Jacobian's.
        self._data = np.empty(starts[-1])
        self._data[: len(scratch)] = scratch

        def view(first: int, stop: int) -> Floats:
            return self._data[starts[first] : starts[stop]]

        def table(kind: range) -> Floats:
            return view(kind.start, kind.stop).reshape(len(kind), periods)

        self.series = view(0, slots.parameters.start).reshape(-1, width)
        self.parameters = view(slots.parameters.start, slots.parameters.stop)
        self.steady = view(slots.steady.start, slots.steady.stop)
        self.residuals, self.sizes = table(slots.residuals), table(slots.sizes)
        self.entries = table(slots.entries)
        self._sums, self._weights = table(slots.sums), table(slots.weights)
        view(slots.numbers.start, slots.numbers.stop)[:] = layout.numbers
        table(slots.one).fill(1.0)
        table(slots.unused).fill(0.0)
        self._sums.fill(0.0)  # no job ever writes a sum of no terms
        origins = starts[rows]
        origins[: len(series_rows)] += self.lag
        self._system, self._origins = system, origins
        self._read_through(layout)

    def restore_operands(self) -> None:
        """From now on, evaluates the equations exactly as they were written."""
        if self._system.as_written is not self._system.layout:
            self._read_through(self._system.as_written)

    def _read_through(self, layout: Layout) -> None:
        addresses = self._origins[layout.operand_slots] + layout.operand_shifts
        self._run = engine.run.bind(self._system.tape.code, addresses, self._data, self.periods)

    def evaluate(self, jobs: Jobs, rows: slice, sizes: bool) -> None:
        """Fills the `rows` of `residuals`, and of `sizes` if asked, which `jobs` must cover."""
        self.residuals[rows] = 0.0
        if len(jobs.sums):
            self._sums[jobs.sums] = 0.0
        if sizes:
            self.sizes[rows] = 0.0
        self._run(jobs.residual, len(jobs.residual), sizes)

    def differentiate(self, jobs: Jobs) -> None:
        """Fills `entries`. The same jobs must have been evaluated on this path."""
        self.entries.fill(0.0)
        self._weights.fill(0.0)
        self._run(jobs.jacobian, len(jobs.jacobian), False)
