"""A scenario's paths and history as arrays."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dsgegen.expansion.binding import Expansion
from dsgegen.expansion.graph import Column, evaluate
from dsgegen.expansion.space import Space
from dsgegen.spec.records import Scenario, Schedule, Spell
from dsgegen.spec.vocabulary import PERIOD
from dsgegen.support.arrays import Floats, Ints
from dsgegen.syntax.tree import Number, names_in

_DEFAULT_HORIZON = 200
_FAR_PERIODS = np.array([100_000_000, 100_000_007, 900_000_001])
"""Where an expression in t is tried, to see whether it has a limit."""


def last_change(scenario: Scenario) -> int:
    """The last period that a path names."""
    spells = (spell for schedule in scenario.paths for spell in schedule.spells)
    return max((spell.last or spell.first or 0 for spell in spells), default=0)


def horizon_of(scenario: Scenario, requested: int | None) -> int:
    periods = requested or scenario.periods or last_change(scenario) + _DEFAULT_HORIZON - 1
    for spell in (spell for schedule in scenario.paths for spell in schedule.spells):
        if (spell.first or 0) > periods and not spell.listed:
            raise spell.span.error(f"This starts after the horizon of {periods} periods.")
    return periods


@dataclass(frozen=True)
class _Piece:
    """One spell of one schedule."""

    slots: Ints
    domain: Expansion
    spell: Spell

    @cached_property
    def varies(self) -> bool:
        return any(name.name == PERIOD and name.is_bare for name in names_in(self.spell.value))

    def at(self, periods: Ints, values: dict[str, Floats]) -> Floats:
        """Elements by periods, or by one column if the value does not change."""
        if isinstance(self.spell.value, Number):
            return np.full((len(self.slots), 1), self.spell.value.value)
        times = periods if self.varies else periods[:1]
        points = np.repeat(np.arange(len(self.slots)), len(times))
        binder, context = self.domain.binder.restrict(points, self.domain.context)
        if self.varies:
            clock = Column(np.tile(times, len(self.slots)).astype(float), PERIOD)
            context = replace(context, indices={**context.indices, PERIOD: clock})
        node = binder.bind(self.spell.value, context)
        return evaluate(node, binder.size, values).reshape(len(self.slots), len(times))


class Timetable:
    """Evaluates a scenario. `steady(x)` in it is `initial`, and so is anything before period 1."""

    def __init__(
        self,
        space: Space,
        scenario: Scenario,
        initial: Floats,
        reformed: Floats,
        exogenous: range,
        horizon: int,
    ) -> None:
        self.notes: list[str] = []
        self._space = space
        self._initial = initial
        self._exogenous = exogenous
        self._baseline = reformed[exogenous]
        self._horizon = horizon
        self._values = space.named(
            np.concatenate((initial[: exogenous.stop], reformed[exogenous.stop :]))
        )
        self._paths = self._pieces(scenario.paths)
        self._history = self._pieces(scenario.initial)
        self._held: set[int] = set()
        self.final = self._baseline.copy()
        self.quiet_from = last_change(scenario)
        for number, piece in enumerate(self._paths):
            if piece.spell.last is None:
                self.final[piece.slots - exogenous.start] = self._limit(number, piece)
                if piece.varies:
                    self.quiet_from = max(
                        self.quiet_from, horizon if number in self._held else _FAR_PERIODS[0].item()
                    )

    def exogenous(self, first: int, last: int) -> Floats:
        table = np.repeat(self._baseline[:, None], last - first + 1, axis=1)
        for number, piece in enumerate(self._paths):
            start, stop = max(first, piece.spell.first or 1), min(last, piece.spell.last or last)
            if start <= stop:
                periods = np.arange(start, stop + 1)
                periods = np.minimum(periods, self._horizon) if number in self._held else periods
                columns = slice(start - first, stop - first + 1)
                table[piece.slots - self._exogenous.start, columns] = self._finite(
                    piece, periods, self._values
                )
        return table

    def history(self, depth: int) -> Floats:
        """All series in the periods from `1 - depth` to 0."""
        table = np.repeat(self._initial[: self._exogenous.stop, None], depth, axis=1)
        for piece in self._history:
            start = 1 - depth if piece.spell.first is None else max(piece.spell.first, 1 - depth)
            periods = np.arange(start, (piece.spell.last or 0) + 1)
            if len(periods):
                values = self._finite(piece, periods, self._space.named(self._initial))
                table[piece.slots[:, None], periods + depth - 1] = values
        return table

    def idle_history(self, lags: Ints) -> list[str]:
        """Warnings for history that no lag reaches. `lags` has each series' longest."""
        idle: dict[str, None] = {}
        for piece in self._history:
            # A bare name or a loop may well cover elements without a lag, such as the oldest age.
            if len(piece.slots) and not (lags[piece.slots] > -(piece.spell.last or 0)).any():
                reason = (
                    "its longest lag does not reach that far back"
                    if lags[piece.slots].any()
                    else "it has no lag"
                )
                message = f"This history has no effect on the path, since {reason} in the model."
                idle[piece.spell.span.locate(message)] = None
        return list(idle)

    def _pieces(self, schedules: tuple[Schedule, ...]) -> list[_Piece]:
        pieces = []
        for schedule in schedules:
            positions, domain = self._space.select(schedule.key)
            slots = self._space.extents[schedule.key.name].start + positions
            pieces += [_Piece(slots, domain, spell) for spell in schedule.spells]
        return pieces

    def _limit(self, number: int, piece: _Piece) -> Floats:
        far = piece.at(_FAR_PERIODS, self._values)
        if np.isfinite(far).all() and np.allclose(far, far[:, -1:], rtol=1e-13, atol=1e-13):
            return far[:, -1]
        self._held.add(number)
        self.notes.append(
            f"The path {piece.spell.value.span} does not come to rest, so it keeps its value of"
            f" period {self._horizon} from then on."
        )
        return self._finite(piece, np.array([self._horizon]), self._values)[:, 0]

    def _finite(self, piece: _Piece, periods: Ints, values: dict[str, Floats]) -> Floats:
        table = piece.at(periods, values)
        if not np.isfinite(table).all():
            period = periods[np.argmin(np.isfinite(table).all(axis=0))]
            raise piece.spell.value.span.error(f"This is not a finite number in period {period}.")
        return table
