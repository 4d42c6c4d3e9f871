"""Evaluates blocks of households at a point, and keeps their dear steady states for reuse."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from dsgegen.runtime.household_protocols import HouseholdBlock, HouseholdError, SteadyHouseholds
from dsgegen.runtime.layout import Layout
from dsgegen.runtime.system import System
from dsgegen.runtime.workspace import SlopeEffort
from dsgegen.support.allowance import spend
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import SolveError, reason_of

MET_ON_THE_WAY = "This happened at some values that were tried, and need not at a solution:"
_MOST_KEPT = 6
_NEAR = 0.05
"""The relative change of inputs and means up to which a secant can correct old slopes."""
_FAR_OFF, _ROUNDING = 0.2, 1e-8


class _Slopes(NamedTuple):
    """The derivatives of the means in some directions, and the point at which they hold."""

    inputs: Floats
    means: Floats
    values: Floats
    is_exact: bool

    @property
    def sizes(self) -> Floats:
        return np.maximum(np.abs(self.means), 0.1 * np.abs(self.means).mean() + 1e-300)

    def is_near(self, other: SteadyHouseholds) -> bool:
        moves = np.abs(other.inputs - self.inputs) / np.maximum(np.abs(self.inputs), 0.1)
        return max(moves.max(), np.abs((other.means - self.means) / self.sizes).max()) <= _NEAR

    def corrected(self, other: SteadyHouseholds, directions: Floats) -> Floats | None:
        """Returns the least change of `values` that predicts `other`, or None if it is large."""
        change, sizes = other.inputs - self.inputs, self.sizes
        steps = change[directions.argmax(axis=1)]
        weights = steps * ((self.values / sizes) ** 2).sum(axis=1)
        predicted = float(weights @ steps)
        if predicted < _ROUNDING**2 or not np.array_equal(steps @ directions, change):
            return self.values
        missed = other.means - self.means - steps @ self.values
        if ((missed / sizes) ** 2).sum() > _FAR_OFF**2 * predicted:
            return None
        return self.values + np.outer(weights / predicted, missed)


class SteadySolutions:
    """A block's latest steady states. Each new one is solved from the nearest of them."""

    def __init__(self) -> None:
        self.refusal: str | None = None
        """Why the households' problem had no solution, the last time that it had none."""
        self.seed: SteadyHouseholds | None = None
        """A solution on another grid, from which the next solve starts."""
        self._solved: dict[bytes, SteadyHouseholds] = {}
        self._refused = b"", ""
        self._slopes: dict[bytes, _Slopes] = {}

    @property
    def is_empty(self) -> bool:
        """Whether no steady state has been found yet."""
        return not self._solved

    def at(self, block: HouseholdBlock, inputs: Floats) -> SteadyHouseholds:
        """Returns the steady state at these inputs. May raise `HouseholdError`."""
        key = inputs.tobytes()
        if key == self._refused[0]:
            self.refusal = self._refused[1]
            raise HouseholdError(self.refusal)
        if (found := self._solved.pop(key, None)) is None:
            spend(5)  # about one pass through a life cycle
            near, self.seed = self.seed or self._nearest(inputs), None
            try:
                found = block.steady(inputs.copy(), near)
            except HouseholdError as error:
                self._refused, self.refusal = (key, reason_of(error)), reason_of(error)
                raise
            if len(self._solved) >= _MOST_KEPT:
                del self._solved[next(iter(self._solved))]
        self._solved[key] = found
        return found

    def exact_slopes(self, block: HouseholdBlock, inputs: Floats, directions: Floats) -> Floats:
        """Returns the changes of the steady means, as directions by means."""
        solved, known = self.at(block, inputs), self._slopes.get(directions.tobytes())
        if known is None or not (known.is_exact and np.array_equal(known.inputs, inputs)):
            known = _Slopes(solved.inputs, solved.means, solved.push(directions)[0], True)
        self._slopes[directions.tobytes()] = known
        return known.values

    def rough_slopes(self, block: HouseholdBlock, inputs: Floats, directions: Floats) -> Floats:
        """Returns those changes well enough for Newton's method, since exact ones cost many solves.

        Near the last point they are that point's, corrected by the secant (Broyden, 1965).
        Elsewhere they are the coarse grid's. If the secant shows them far off, they are exact.
        """
        solved, known = self.at(block, inputs), self._slopes.get(directions.tobytes())
        values = None
        if known is not None and known.is_near(solved):
            values = known.corrected(solved, directions)
        elif (coarse := block.coarse()) is not block:
            with suppress(HouseholdError):
                values = solutions_of(coarse).rough_slopes(coarse, inputs, directions)
        if values is None:
            return self.exact_slopes(block, inputs, directions)
        if known is None or values is not known.values:
            self._slopes[directions.tobytes()] = _Slopes(solved.inputs, solved.means, values, False)
        return values

    def _nearest(self, inputs: Floats) -> SteadyHouseholds | None:
        def distance(other: SteadyHouseholds) -> float:
            return float(np.abs(np.arcsinh(other.inputs) - np.arcsinh(inputs)).sum())

        return min(self._solved.values(), key=distance, default=None)


_KEPT: WeakKeyDictionary[HouseholdBlock, SteadySolutions] = WeakKeyDictionary()


def solutions_of(block: HouseholdBlock) -> SteadySolutions:
    """Returns the block's store of steady states, which lasts as long as the block does."""
    if block not in _KEPT:
        _KEPT[block] = SteadySolutions()
    return _KEPT[block]


def forget_solutions(system: System) -> None:
    """Drops the blocks' steady states, so that earlier work cannot change a solve's last digits."""
    for block in system.households:
        _KEPT.pop(block, None)


def input_points(layout: Layout, number: int) -> Ints:
    """Returns the slot of a point that each input of a block reads. `steady(x)` counts as `x`."""
    slots, start = layout.households[number].input_slots, layout.slots.steady.start
    return np.where(slots >= start, slots - start, slots)


def steady_households(system: System, point: Floats) -> list[SteadyHouseholds]:
    """Returns each block's steady state at the inputs in `point`. May raise `HouseholdError`."""
    return [
        solutions_of(block).at(block, point[input_points(system.layout, number)])
        for number, block in enumerate(system.households)
    ]


@contextmanager
def naming_refusals(system: System) -> Iterator[None]:
    """Adds to a `SolveError` the cause, if the households had no solution at some values."""
    stores = [solutions_of(block) for block in system.households]
    for store in stores:
        store.refusal = None
    try:
        yield
    except SolveError as error:
        reasons = {store.refusal: None for store in stores if store.refusal}
        # A cause's first sentence says what happened. The advice after it may not apply.
        facts = [each.split(". ")[0].rstrip(".") for each in reasons]
        lines = [f"{MET_ON_THE_WAY} {fact}." for fact in facts if fact not in reason_of(error)]
        error.args = ("\n".join((reason_of(error), *lines[:1])),)
        raise


def on_coarse_grids(system: System) -> System:
    """Returns the system with each block on its coarse grid. Cached."""

    def derive() -> System:
        blocks = [block.coarse() for block in system.households]
        is_same = all(a is b for a, b in zip(blocks, system.households, strict=True))
        return system if is_same else System(system.layout, system.routines, households=blocks)

    return system.remember("coarse grids", derive)


class PointHouseholds:
    """The households' part of a `PointWorkspace`. Their equations are NaN where they have no
    solution.

    A derivative by a slot is that of a lasting change, and stands in the entry of the slot's
    nearest date. It costs a solve, so `slopes` chooses how many are found. "exact" finds those by
    variables and by what targets set, and leaves the others at 0. "rough" estimates the same ones.
    """

    def __init__(self, system: System, slopes: SlopeEffort) -> None:
        self._is_rough = slopes == "rough"
        layout = self._layout = system.layout
        self._blocks = system.households
        self._points = [input_points(layout, number) for number in range(len(self._blocks))]
        self._columns: list[Ints] = []
        for links, points in zip(layout.households, self._points, strict=False):
            order = np.argsort(np.abs(links.input_shifts), kind="stable")
            columns = order[np.unique(points[order], return_index=True)[1]]
            is_unknown = (points[columns] < system.size) | np.isin(points[columns], layout.chosen)
            self._columns.append(columns[is_unknown | (slopes == "by all inputs")])

    def evaluate(
        self, numbers: Sequence[int], point: Floats, residuals: Floats, sizes: Floats
    ) -> None:
        """Subtracts the means of these blocks from `residuals`, and counts them in `sizes`."""
        for number in numbers:
            equations = self._layout.households[number].equations
            means = self._solve(number, point, None)
            residuals[equations] -= means
            sizes[equations] = np.fmax(sizes[equations], np.abs(means))

    def differentiate(self, numbers: Sequence[int], point: Floats, entries: Floats) -> None:
        """Writes the entries of these blocks."""
        for number in numbers:
            points, columns = self._points[number], self._columns[number]
            if len(columns):
                table = entries[self._layout.household_entries[number]].reshape(-1, len(points))
                directions = 1.0 * (points[columns, None] == points)
                table[:, columns] = -self._solve(number, point, directions).T

    def _solve(self, number: int, point: Floats, directions: Floats | None) -> Floats:
        """Returns a block's means or, given `directions`, their slopes. NaN if there are none."""
        block, inputs = self._blocks[number], point[self._points[number]]
        if np.isnan(inputs).any():
            return np.array(np.nan)
        store = solutions_of(block)
        try:
            if directions is None:
                return store.at(block, inputs).means
            find = store.rough_slopes if self._is_rough else store.exact_slopes
            return find(block, inputs, directions)
        except HouseholdError:
            return np.array(np.nan)
