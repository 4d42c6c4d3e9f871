"""What agents expect of the exogenous series, each time that they learn something."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

from dsgegen.formats.mod.matlab.values import ZERO, Stored, Value, known
from dsgegen.formats.mod.specs import alike
from dsgegen.formats.mod.state import Shock, SimulationSetup


@dataclass
class Expected:
    """The path of one series."""

    final: Stored
    dated: dict[int, Stored] = field(default_factory=dict)

    def runs(self, first: int) -> list[tuple[int, int | None, Stored]]:
        """Stretches of one value, from period `first` on. The last has no end."""
        periods = range(first, max(self.dated, default=0) + 1)
        runs: list[tuple[int, int | None, Stored]] = []
        for period in (*periods, None):
            value = self.dated.get(period or -1, self.final)
            start = period or max(first, periods.stop)
            if (
                runs
                and alike(runs[-1][2], value)
                and known(runs[-1][2]).sources == known(value).sources
            ):
                start = runs.pop()[0]
            runs.append((start, period, value))
        return runs


def outlooks(plan: SimulationSetup, names: list[str]) -> Iterator[tuple[int, dict[str, Expected]]]:
    """Period 1 with every series, and then each later period with those of which there is news."""
    expected = {name: Expected(plan.end.values.get(name, ZERO)) for name in names}
    shocks = sorted(plan.shocks, key=lambda shock: (shock.learnt, shock.period is not None))
    batches = {1: [], **{now: list(each) for now, each in groupby(shocks, lambda s: s.learnt)}}
    for now, batch in batches.items():
        for shock in batch:
            _learn(expected[shock.name], shock, plan.start.values.get(shock.name, ZERO))
        yield now, expected if now == 1 else {shock.name: expected[shock.name] for shock in batch}


def _learn(path: Expected, shock: Shock, initial: Stored) -> None:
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
