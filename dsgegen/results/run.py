"""`Run`, the public result of a transition, and `plot`, which draws several runs together."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from dsgegen.results.plots import plot_runs
from dsgegen.results.run_data import RunData
from dsgegen.results.run_text import run_headline, run_html, run_summary
from dsgegen.results.table import Table
from dsgegen.results.tidy import axis_of_age, tidy
from dsgegen.results.wrapping import data_of
from dsgegen.support.errors import InputError
from dsgegen.support.files import path_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Names = str | Iterable[str]
File = str | os.PathLike[str]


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

    def __init__(self, data: RunData) -> None:
        self._data = data
        self.residual, self.iterations, self.method = data.residual, data.iterations, data.method
        self.terminal, self.notes, self.warnings = data.terminal, data.notes, data.warnings

    def __repr__(self) -> str:
        return f"<dsgegen.Run {run_headline(self._data)}>"

    def _repr_html_(self) -> str:
        return run_html(self._data)

    @cached_property
    def paths(self) -> pd.DataFrame:
        """Variables and exogenous series, from the period before the first to the horizon."""
        return self._data.table().frame()

    @property
    def final_steady_state(self) -> pd.Series:
        """Where the economy ends. It is NaN for variables that never come to rest."""
        table = Table.of("variable", self._data.variables, ["value"], self._data.final[:, None])
        return table.frame()["value"]

    @property
    def record(self) -> dict[str, Any]:
        """What produced the result. It is saved with it."""
        return self._data.record()

    def against(self, baseline: Run | None = None, percent: bool = False) -> Run:
        """The same run as differences from another, or from the initial steady state."""
        if not isinstance(baseline, Run | None):
            raise InputError(f"The baseline is another run, not {baseline!r}.")
        if percent not in (True, False):
            raise InputError(f"percent is True or False, not {percent!r}.")
        return Run(self._data.against(None if baseline is None else data_of(baseline), percent))

    def tidy(self, variables: Names) -> pd.DataFrame:
        """A row for each period and element, with columns for the indices and for each name."""
        return tidy(self._data.table(), self._data.labels, variables)[0]

    def profile(self, variables: Names, period: int | str) -> pd.DataFrame:
        """Indexed names in one period, by their indices."""
        run, row = self._data, self._data.row_of(period)
        table = Table.of("period", [run.calendar.label(row)], run.columns, run.values[[row]])
        frame, axes = tidy(table, run.labels, variables)
        return frame.drop(columns="period").set_index(axes) if axes else frame.set_index("period")

    def cohort(
        self, variables: Names, period: int | str, age: int | None = None, index: str | None = None
    ) -> pd.DataFrame:
        """The life of those who are `age` in `period`, by default the youngest, as a tidy table."""
        run = self._data
        frame, axes = tidy(run.table(), run.labels, variables)
        ages = frame[axis_of_age(frame, axes, index)]
        if age is not None and age not in set(ages):
            raise InputError(f"The ages run from {ages.min()} to {ages.max()}, without {age!r}.")
        elapsed = frame.index // (len(frame) // len(run.values)) - run.row_of(period)
        return frame[ages - elapsed == (ages.min() if age is None else age)].reset_index(drop=True)

    def save(self, path: File) -> None:
        """Writes the paths as `.csv`, `.xlsx` or `.parquet`. The file is whole or absent."""
        self._data.save(path_of(path))

    def plot(self, variables: Names | None = None, path: File | None = None) -> Figure:
        """A panel for each series, by default a dozen that move. Saved if `path` is given."""
        return plot_runs([self._data], variables, path)

    def summary(self, variables: Names | None = None) -> str:
        """How the path was found, and a few periods of its main series, as text."""
        return run_summary(self._data, variables)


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
    names = list(map(str, runs)) if isinstance(runs, Mapping) else None
    return plot_runs([data_of(run) for run in listed], variables, path, names)
