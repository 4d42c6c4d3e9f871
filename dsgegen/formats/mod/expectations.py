"""Computes the paths that agents expect for the exogenous series, each time that news arrives."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

from dsgegen.formats.mod.matlab.values import ZERO, MaybeValue, Value, known
from dsgegen.formats.mod.specs import values_equal
from dsgegen.formats.mod.state import Shock, SimulationSetup


@dataclass
class ExpectedPath:
    """The expected path of an exogenous series: `dated` values by period, and otherwise `final`."""

    final: MaybeValue
    dated: dict[int, MaybeValue] = field(default_factory=dict)

    def runs(self, first: int) -> list[tuple[int, int | None, MaybeValue]]:
        """Returns the path from period `first` on as runs `(first, last, value)` of equal values.

        The last run has None as its end.
        """
        periods = range(first, max(self.dated, default=0) + 1)
        runs: list[tuple[int, int | None, MaybeValue]] = []
        for period in (*periods, None):
            value = self.dated.get(period or -1, self.final)
            start = period or max(first, periods.stop)
            if (
                runs
                and values_equal(runs[-1][2], value)
                and known(runs[-1][2]).sources == known(value).sources
            ):
                start = runs.pop()[0]
            runs.append((start, period, value))
        return runs


def expected_paths(
    setup: SimulationSetup, names: list[str]
) -> Iterator[tuple[int, dict[str, ExpectedPath]]]:
    """Yields each period in which agents learn something, with the paths that they then expect.

    Period 1 has every series, and a later period only those with news. The paths are updated in
    place, so each must be used before the next is asked for.
    """
    expected = {name: ExpectedPath(setup.end.values.get(name, ZERO)) for name in names}
    shocks = sorted(setup.shocks, key=lambda shock: (shock.learnt, shock.period is not None))
    batches = {1: [], **{now: list(each) for now, each in groupby(shocks, lambda s: s.learnt)}}
    for now, batch in batches.items():
        for shock in batch:
            _apply_shock(expected[shock.name], shock, setup.start.values.get(shock.name, ZERO))
        yield now, expected if now == 1 else {shock.name: expected[shock.name] for shock in batch}


def _apply_shock(path: ExpectedPath, shock: Shock, initial: MaybeValue) -> None:
    """Updates an expected path for one shock. `initial` is the series' value before period 1."""
    value, old = shock.value, path.dated.get(shock.period or -1, path.final)
    if shock.meaning != "values":
        inputs = [
            known({"final": path.final, "initial": initial}.get(shock.meaning, old)),
            known(value),
        ]
        combine = operator.add if shock.meaning == "add" else operator.mul
        value = Value.computed(combine(*(each.number for each in inputs)), inputs)
    if shock.period is None:
        path.final, path.dated = value, {}
    elif shock.period > 0:
        path.dated[shock.period] = value
