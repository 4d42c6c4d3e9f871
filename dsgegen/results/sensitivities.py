"""The derivatives of a run's results by named numbers, with their table, text and record."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from dsgegen.results.protocols import Derivatives, TracedResults
from dsgegen.results.quantity import Quantity
from dsgegen.results.run_data import LEVELS, RunData
from dsgegen.results.selection import as_names, select, split_names
from dsgegen.results.table import Table
from dsgegen.support.arrays import Floats, Mask
from dsgegen.support.errors import InputError, counted
from dsgegen.support.hidden import shown

if TYPE_CHECKING:
    import pandas as pd

_MOST_SHOWN, _MOST_ROWS = 4, 40
_ROUNDING = 1e-10
"""The elasticity below which a derivative is shown as 0."""


@dataclass(frozen=True, eq=False)
class Sensitivities:
    """The derivatives of some series or expressions of a run."""

    run: RunData
    labels: list[str]
    """The numbers by which the derivatives are taken."""
    numbers: Floats
    """Their values."""
    columns: list[str]
    values: Floats
    """The results, as columns by periods from 0."""
    slopes: Floats
    """Their derivatives, as numbers by columns by periods."""
    is_timeless: Mask
    """The columns that are one result of the whole path, which each period repeats."""
    notes: tuple[str, ...]

    def table(self) -> Table:
        """Returns a row for each number and period, or for each number if nothing has periods."""
        if self.is_timeless.all():
            return Table.of("parameter", self.labels, self.columns, self.slopes[:, :, 0])
        periods = list(self.run.calendar.labels(self.values.shape[1]))
        index: dict[str, list[Any]] = {
            "parameter": [label for label in self.labels for _ in periods],
            "period": periods * len(self.labels),
        }
        return Table(index, self.columns, self.slopes.swapaxes(1, 2).reshape(-1, len(self.columns)))

    def frame(self) -> pd.DataFrame:
        frame = self.table().frame(copy=False)
        frame.attrs = {"numbers": self._by_label(), "notes": list(self.notes)}
        return frame

    def record(self) -> dict[str, Any]:
        """Returns the record that is saved with the table: the run's, and the numbers' values."""
        notes = [*self.run.notes, *self.notes]
        return {**self.run.record(), "sensitivity_to": self._by_label(), "notes": notes}

    def selected(self, wanted: str | Iterable[str] | None) -> Sensitivities:
        """Returns the columns for the screen and the figure: by default, a few main variables."""
        if wanted is None and tuple(self.columns) != shown(self.run.variables):
            return self
        if wanted is None:
            featured = [name for name in self.run.featured if name in self.columns]
            wanted = as_names((*featured, *self.run.highlights(20)))[:_MOST_SHOWN]
        places = [
            place
            for name in as_names(wanted)
            for place in (
                [self.columns.index(name)]
                if name in self.columns
                else select(self.columns, name, "column in the table named")
            )
        ]
        return replace(
            self,
            columns=[self.columns[place] for place in places],
            values=self.values[places],
            slopes=self.slopes[:, places],
            is_timeless=self.is_timeless[places],
        )

    def rounded(self) -> Floats:
        """Returns `slopes` with 0 for the solver's rounding, for the screen and the figure."""
        effects = (
            np.abs(self.slopes) * np.where(self.numbers, np.abs(self.numbers), 1)[:, None, None]
        )
        return np.where(effects < _ROUNDING * np.abs(self.values), 0.0, self.slopes)

    def summary(self, wanted: str | Iterable[str] | None) -> str:
        """Returns the derivatives of some results in a few periods, as text."""
        chosen, run = self.selected(wanted), self.run
        units = "" if run.units == LEVELS else f", in {run.units}"
        headline = f"{run.origin.model}: derivatives of {run.origin.scenario.name}{units}"
        last = self.values.shape[1] - 1
        periods = sorted({period for period in (0, 1, 10, 50) if period < last} | {last})
        headings = [str(run.calendar.label(period)) for period in periods]
        if chosen.is_timeless.all():
            periods, headings = [0], ["derivative"]
        pairs = [(column, label) for column in chosen.columns for label in self.labels][:_MOST_ROWS]
        values = chosen.rounded()[:, :, periods].transpose(1, 0, 2).reshape(-1, len(periods))
        index = {"of": [pair[0] for pair in pairs], "by": [pair[1] for pair in pairs]}
        table = Table(index, headings, values[: len(pairs)]).text()
        hidden = len(self.columns) * len(self.labels) - len(pairs)
        return f"{headline}\n\n{table}" + f"\n... and {counted(hidden, 'more row')}" * (hidden > 0)

    def _by_label(self) -> dict[str, float]:
        return dict(zip(self.labels, self.numbers.tolist(), strict=True))


def sensitivities_of(
    run: RunData, to: str | Iterable[str], of: str | Iterable[str] | None
) -> Sensitivities:
    """Returns the derivatives of the expressions `of`, or else of all variables, by `to`."""
    texts = None if of is None else as_names(of)
    if texts is not None and not texts:
        raise InputError("Name the results to take derivatives of, or leave 'of' out for all.")
    found, variables = list[Quantity](), shown(run.variables)

    def results(traced: RunData, _: object) -> list[Floats]:
        if texts is None:
            return [traced.values[:, : len(variables)]]
        found[:] = traced.quantities(texts)
        return [np.hstack([each.values for each in found])]

    derivatives = derivatives_by(run, to, results)
    columns = [column for each in found for column in each.columns] or list(variables)
    is_timeless = [each.is_timeless for each in found for _ in each.members]
    return Sensitivities(
        run,
        derivatives.labels,
        derivatives.numbers,
        columns,
        derivatives.values[0].T,
        derivatives.slopes[0].transpose(0, 2, 1),
        np.array(is_timeless or [False] * len(columns)),
        derivatives.notes,
    )


def derivatives_by(run: RunData, to: str | Iterable[str], results: TracedResults) -> Derivatives:
    """Returns the derivatives of what `results` computes. Commas may separate the names in `to`."""
    names = [name for text in as_names(to) for name in split_names(text)]
    return run.model.derivatives(run, names, results)
