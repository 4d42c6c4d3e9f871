"""Evaluates a model's kernels with NumPy: the obvious alternative to the engine.

Each operation of a kernel is one ufunc call for all the rows of its family and all periods.
Operands that are constant in time, or the same in every row, are broadcast. Temporaries are freed
after their last use, and all index arrays are prepared outside the timing.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.sparse import csr_array

from dsgegen.numerics.primitives import PRIMITIVES
from dsgegen.runtime.layout import FIRST_OPERAND, OUTPUT, WEIGHT
from dsgegen.runtime.system import System
from dsgegen.runtime.tape import Instruction, Routine
from dsgegen.runtime.workspace import PathWorkspace
from dsgegen.support.arrays import Floats, Ints

_UFUNCS = PRIMITIVES | {"sub": np.subtract}


class NumpyKernels:
    """The residuals and the Jacobian of `system`, on a copy of the inputs in `workspace`."""

    def __init__(self, system: System, workspace: PathWorkspace) -> None:
        layout = system.layout
        self._slots = slots = layout.slots
        self._lag, self._periods = workspace.lag, workspace.periods
        inputs = np.ones((slots.sums.start, workspace.series.shape[1]))
        inputs[: slots.parameters.start] = workspace.series
        constants = np.concatenate((workspace.parameters, workspace.steady, workspace.numbers))
        inputs[slots.parameters.start : slots.one.start] = constants[:, None]
        self._data = np.pad(inputs, ((0, slots.entries.stop - len(inputs)), (0, 0)))
        self._windows = sliding_window_view(self._data, self._periods, axis=1)
        self._current = self._data[:, self._lag : self._lag + self._periods]
        self.residuals = self._current[slots.residuals.start : slots.residuals.stop]
        self.entries = self._current[slots.entries.start :]
        forward, backward, start = [], [], 0
        for family in layout.families:
            cells = slice(start, start := start + family.rows * family.columns)
            table = layout.operand_slots[cells].reshape(-1, family.columns)
            shifts = layout.operand_shifts[cells].reshape(-1, family.columns)
            terms, derivatives = (
                system.routines[f"{family.name}_{kind}"] for kind in ("terms", "derivatives")
            )
            first = FIRST_OPERAND + family.operands
            for rows in _independent_rows(table[:, OUTPUT], table[:, FIRST_OPERAND:first]):
                forward.append(self._residual_step(terms, table[rows], shifts[rows]))
                backward.append(self._jacobian_step(derivatives, table[rows], shifts[rows], first))
        self._steps = forward + backward[::-1]

    def evaluate(self) -> None:
        """Fills `residuals` and `entries`."""
        self._data[self._slots.sums.start : self._slots.sizes.start] = 0.0
        self._data[self._slots.weights.start :] = 0.0
        for step in self._steps:
            step()

    def _residual_step(self, routine: Routine, table: Ints, shifts: Ints) -> Callable[[], None]:
        kernel, add = self._kernel(routine, table, shifts), self._scatter(table[:, OUTPUT])

        def step() -> None:
            first, *others = kernel()
            add(sum(others, first))

        return step

    def _jacobian_step(
        self, routine: Routine, table: Ints, shifts: Ints, first: int
    ) -> Callable[[], None]:
        nonzero = {
            column: result
            for column, result in enumerate(routine.results, first)
            if routine.operations[result] != Instruction("literal")
        }
        kernel = self._kernel(routine._replace(results=tuple(nonzero.values())), table, shifts)
        adds = [self._scatter(table[:, column]) for column in nonzero]
        is_inner = table[0, WEIGHT] != self._slots.one.start
        weights = self._gather(table[:, WEIGHT], shifts[:, WEIGHT])

        def step() -> None:
            weight = weights() if is_inner else None
            for add, derivative in zip(adds, kernel(), strict=True):
                add(derivative if weight is None else derivative * weight)

        return step

    def _kernel(self, routine: Routine, table: Ints, shifts: Ints) -> Callable[[], list[Any]]:
        """Returns a function that computes the routine's results for all the rows of `table`."""
        last_use = dict.fromkeys(routine.results, -1)
        program: list[tuple[int, Callable[..., Any], tuple[int, ...], list[int]]] = []
        for place, (name, arguments, value) in reversed(list(enumerate(routine.operations))):
            if place not in last_use:
                continue
            if name == "operand":
                column = FIRST_OPERAND + int(value)
                function = self._gather(table[:, column], shifts[:, column])
            else:
                function = np.float64(value).item if name == "literal" else _UFUNCS[name]
            freed = [each for each in set(arguments) if last_use.setdefault(each, place) == place]
            program.append((place, function, arguments, freed))
        program.reverse()

        def kernel() -> list[Any]:
            values: dict[int, Any] = {}
            for place, function, arguments, freed in program:
                values[place] = function(*[values[each] for each in arguments])
                for each in freed:
                    del values[each]
            return [values[each] for each in routine.results]

        return kernel

    def _gather(self, slots: Ints, shifts: Ints) -> Callable[[], Any]:
        """Returns a function that reads one operand of each row, as rows by periods or smaller."""
        is_constant = self._slots.parameters.start <= slots[0] < self._slots.one.start
        starts = self._lag + shifts
        if not np.ptp(slots) and not np.ptp(shifts):
            shared = self._data[slots[0], 0] if is_constant else self._windows[slots[0], starts[0]]
            return lambda: shared
        if is_constant:
            column = self._data[slots, :1]
            return lambda: column
        return lambda: self._windows[slots, starts]

    def _scatter(self, slots: Ints) -> Callable[[Floats], None]:
        """Returns a function that adds each row's series to that row's slot."""
        targets, owners = np.unique(slots, return_inverse=True)
        summing = csr_array((np.ones(len(slots)), (owners, np.arange(len(slots)))))
        has_repeats, shape = len(targets) < len(slots), (len(slots), self._periods)
        rows = slots[0] if len(slots) == 1 else slots

        def add(values: Floats) -> None:
            if has_repeats:
                self._current[targets] += summing @ np.broadcast_to(values, shape)
            else:
                self._current[rows] += values

        return add


def _independent_rows(outputs: Ints, operands: Ints) -> Iterator[Ints]:
    """Yields a family's rows in batches. Only a running product needs more than one batch."""
    depth_of: dict[int, int] = {}
    depths = np.zeros(len(outputs), dtype=np.int64)
    for row, (output, inputs) in enumerate(zip(outputs.tolist(), operands.tolist(), strict=True)):
        depths[row] = 1 + max((depth_of.get(slot, -1) for slot in inputs), default=-1)
        depth_of[output] = max(depth_of.get(output, 0), depths[row])
    for depth in np.unique(depths):
        yield np.flatnonzero(depths == depth)
