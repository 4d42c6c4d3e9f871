"""The result of a transition."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from dsgegen.language.spec.calendar import Date
from dsgegen.language.spec.labels import Label
from dsgegen.results import figures
from dsgegen.results.files import save_tables
from dsgegen.results.labels import highlights, select
from dsgegen.results.notebook import summary_html
from dsgegen.results.origin import Origin
from dsgegen.results.table import Table
from dsgegen.results.tidy import axis_of_age, tidy
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError, counted, listing
from dsgegen.support.files import path_of, spare_inputs

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Names = str | Iterable[str]
File = str | os.PathLike[str]
_NO_LEVEL = 1e-10
"""Below this, a baseline is zero but for rounding, and has no per cent."""


class Run:
    """A path on which every equation was checked. `Model.simulate` makes one."""

    residual: float
    """The largest residual, relative to its equation's largest term or to 1."""
    iterations: int
    method: str
    terminal: str
    """`saddle`, `steady`, or `none` for a model without leads."""
    notes: tuple[str, ...]
    """What was decided for you, such as the level of a unit root."""
    warnings: tuple[str, ...]
    """Doubts about the path, such as too short a horizon. Each was also a `ModelWarning`."""

    def __init__(
        self,
        *,
        origin: Origin,
        values: Floats,
        columns: tuple[str, ...],
        labels: Mapping[str, Label],
        steady: Floats,
        final: Floats,
        residual: float,
        iterations: int,
        method: str,
        terminal: str,
        notes: tuple[str, ...],
        warnings: tuple[str, ...],
    ) -> None:
        self.residual, self.iterations, self.method = residual, iterations, method
        self.terminal, self.notes, self.warnings = terminal, notes, warnings
        self._origin, self._calendar = origin, origin.scenario.calendar
        self._table = Table.of("period", self._calendar.labels(values.shape[1]), columns, values.T)
        self._variables = columns[: len(final)]
        self._labels, self._steady, self._final = labels, steady, final
        self._units = "levels"
        self._baseline: Run | None = None

    def __repr__(self) -> str:
        return f"<dsgegen.Run {self._headline()}>"

    def _repr_html_(self) -> str:
        remarks = (f"Method: {self.method}. In {self._units}.", *self.warnings)
        return summary_html(self._headline(), remarks, self._excerpt(None))

    @cached_property
    def paths(self) -> pd.DataFrame:
        """Variables and exogenous series, from the period before the first to the horizon."""
        return self._table.frame()

    @property
    def final_steady_state(self) -> pd.Series:
        """Where the economy ends. It is NaN for variables that never come to rest."""
        table = Table.of("variable", self._variables, ["value"], self._final[:, None])
        return table.frame()["value"]

    @property
    def record(self) -> dict[str, Any]:
        """What produced the result. It is saved with it."""
        return {
            **self._origin.record(),
            "periods": len(self._table.values) - 1,
            "units": self._units,
            **({} if self._baseline is None else {"baseline": self._baseline.record}),
            **{key: getattr(self, key) for key in ("residual", "method", "terminal")},
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def against(self, baseline: Run | None = None, percent: bool = False) -> Run:
        """The same run as differences from another, or from the initial steady state.

        The result has the periods and the series that both runs have. A per cent of zero is NaN.
        """
        if not isinstance(baseline, Run | None):
            raise InputError(f"The baseline is another run, not {baseline!r}.")
        if percent not in (True, False):
            raise InputError(f"percent is True or False, not {percent!r}.")
        if {self._units, (baseline or self)._units} != {"levels"}:
            raise InputError("Only runs in levels can be compared.")
        other = baseline or self
        if self._calendar != other._calendar:
            starts = " and ".join(run._calendar.words(1) for run in (self, other))
            raise InputError(f"These runs start in {starts}. Give both the same 'start'.")
        shared = set(self._table.columns) & set(other._table.columns)
        columns = tuple(column for column in self._table.columns if column in shared)
        if not columns:
            raise InputError("These runs have no series in common.")
        count = min(len(run._table.values) for run in (self, other))
        (values, ends, steady), theirs = (run._cut(columns, count) for run in (self, other))
        base, final = (steady, steady) if baseline is None else theirs[:2]
        result, periods = copy(self), self._calendar.labels(count)
        vars(result).pop("paths", None)
        result._table = Table.of("period", periods, columns, _change(values, base, percent))
        result._variables = tuple(name for name in self._variables if name in shared)
        result._final = _change(ends, final, percent)[: len(result._variables)]
        result._steady = np.zeros(len(columns))
        if left := [column for column in self._table.columns if column not in shared]:
            result.notes += (f"The baseline lacks these, so they are left out: {listing(left)}.",)
        source = "the initial steady state" if baseline is None else baseline._origin.scenario.name
        result._units = f"{'per cent' if percent else 'differences'} from {source}"
        result._baseline = baseline
        return result

    def tidy(self, variables: Names) -> pd.DataFrame:
        """A row for each period and element, with columns for the indices and for each name."""
        return tidy(self._table, self._labels, variables)[0]

    def profile(self, variables: Names, period: int | str) -> pd.DataFrame:
        """Indexed names in one period, by their indices."""
        row = self._row(period)
        one = Table.of(
            "period",
            [self._calendar.label(row)],
            self._table.columns,
            self._table.values[row : row + 1],
        )
        frame, axes = tidy(one, self._labels, variables)
        return frame.drop(columns="period").set_index(axes) if axes else frame.set_index("period")

    def cohort(
        self, variables: Names, period: int | str, age: int | None = None, index: str | None = None
    ) -> pd.DataFrame:
        """The life of those who are `age` in `period`, by default the youngest, as a tidy table."""
        frame, axes = tidy(self._table, self._labels, variables)
        ages = frame[axis_of_age(frame, axes, index)]
        if age is not None and age not in set(ages):
            raise InputError(f"The ages run from {ages.min()} to {ages.max()}, without {age!r}.")
        elapsed = frame.index // (len(frame) // len(self._table.values)) - self._row(period)
        return frame[ages - elapsed == (ages.min() if age is None else age)].reset_index(drop=True)

    def save(self, path: File) -> None:
        """Writes the paths as `.csv`, `.xlsx` or `.parquet`. The file is whole or absent."""
        spare_inputs(path_of(path), self._origin.inputs)
        save_tables({"paths": self._table}, path_of(path), self.record)

    def plot(self, variables: Names | None = None, path: File | None = None) -> Figure:
        """A panel for each series, by default a dozen that move. Saved if `path` is given."""
        return plot([self], variables, path)

    def summary(self, variables: Names | None = None) -> str:
        """How the path was found, and a few periods of its main series, as text."""
        table = self._excerpt(variables)
        hidden = len(self._variables) - len(table.values) if variables is None else 0
        footer = f"\n... and {counted(hidden, 'more variable')}" if hidden else ""
        units = "" if self._units == "levels" else f"\nIn {self._units}."
        return f"{self._headline()}\nMethod: {self.method}.{units}\n\n{table.text()}{footer}"

    def _excerpt(self, variables: Names | None) -> Table:
        chosen, horizon = self._chosen(variables, 20), len(self._table.values) - 1
        periods = sorted({period for period in (0, 1, 10, 50) if period < horizon} | {horizon})
        return Table.of(
            "period",
            [self._table.columns[place] for place in chosen],
            [str(self._calendar.label(period)) for period in periods],
            self._table.values[periods][:, chosen].T,
        )

    def _headline(self) -> str:
        return (
            f"{self._origin.model}: {self._origin.scenario.name},"
            f" {counted(len(self._variables), 'variable')} over"
            f" {counted(len(self._table.values) - 1, 'period')}, solved in"
            f" {counted(self.iterations, 'step')} to a residual of {self.residual:.1e}"
        )

    def _chosen(self, variables: Names | None, most: int) -> list[int]:
        if variables is not None:
            return select(self._table.columns, variables)
        values = np.nan_to_num(self._table.values.T[: len(self._variables)])
        return highlights(self._variables, values, most)

    def _row(self, period: int | str) -> int:
        date, labels = Date.read(str(period)), self._table.index["period"]
        row = self._calendar.period(date) if date else None
        if row is None or not 0 <= row < len(labels):
            raise InputError(
                f"There is no period {period}: they run from {labels[0]} to {labels[-1]}."
            )
        return row

    def _cut(self, columns: tuple[str, ...], count: int) -> tuple[Floats, Floats, Floats]:
        """Of these series: the first periods, and the final and the initial steady state."""
        place_of = {column: place for place, column in enumerate(self._table.columns)}
        places = [place_of[column] for column in columns]
        ends = np.concatenate((self._final, self._table.values[-1, len(self._final) :]))
        return self._table.values[:count, places], ends[places], self._steady[places]


def _change(values: Floats, base: Floats, percent: bool) -> Floats:
    if not percent:
        return values - base
    return 100 * (values - base) / np.where(np.abs(base) > _NO_LEVEL, np.abs(base), np.nan)


def plot(
    runs: Iterable[Run] | Mapping[str, Run],
    variables: Names | None = None,
    path: File | None = None,
) -> Figure:
    """Several runs in one figure, each under its scenario's name or its key in a dict."""
    given = runs.values() if isinstance(runs, Mapping) else runs
    listed = list(given) if isinstance(given, Iterable) else [given]
    if not listed or not all(isinstance(run, Run) for run in listed):
        raise InputError("plot takes a list or a dict of runs.")
    first, names = listed[0], _names_of_alike(listed)
    names = list(map(str, runs)) if isinstance(runs, Mapping) else names
    liveliest = max(
        listed, key=lambda run: np.nansum(np.abs(run._table.values - run._steady) > 1e-8)
    )
    chosen = [
        liveliest._table.columns[p] for p in liveliest._chosen(variables, figures.DEFAULT_PANELS)
    ]
    lines = {
        name: figures.Line(
            run._calendar.times(len(run._table.values)),
            run._table.values.T[select(run._table.columns, chosen)],
        )
        for name, run in zip(names, listed, strict=True)
    }
    title = first._origin.model + (f": {names[0]}" if len(names) == 1 else "")
    return figures.small_multiples(
        title if first._units == "levels" else f"{title}, {first._units}",
        lines,
        chosen,
        first._labels,
        first._steady[select(first._table.columns, chosen)],
        None if path is None else path_of(path),
        first._calendar,
    )


def joined(runs: Sequence[Run]) -> tuple[Table, dict[str, Any]]:
    """Runs of one model as one table and record. Several get a column for their scenarios."""
    if len(runs) == 1:
        return runs[0]._table, runs[0].record
    named = dict(zip(_names_of_alike(runs), runs, strict=True))
    index = {
        "scenario": [name for name, run in named.items() for _ in run._table.values],
        "period": [period for run in runs for period in run._table.index["period"]],
    }
    table = Table(index, runs[0]._table.columns, np.vstack([run._table.values for run in runs]))
    return table, {"runs": {name: run.record for name, run in named.items()}}


def _names_of_alike(runs: Sequence[Run]) -> list[str]:
    kinds = {(run._units, run._calendar.is_quarterly, run._calendar.start is None) for run in runs}
    if len(kinds) > 1:
        raise InputError("Runs shown together need the same units, and the same kind of 'start'.")
    names = [run._origin.scenario.name for run in runs]
    if len(set(names)) < len(names):
        return [f"{name} ({number})" for number, name in enumerate(names, start=1)]
    return names
