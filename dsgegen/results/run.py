"""The result of a transition."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from dsgegen.results import figures
from dsgegen.results.labels import Label, highlights, select
from dsgegen.results.table import Table, save_tables
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import counted

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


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
        model: str,
        scenario: str,
        values: Floats,
        columns: tuple[str, ...],
        variable_count: int,
        labels: Mapping[str, Label],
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
        self._title = f"{model}: {scenario}"
        self._table = Table.of("period", range(values.shape[1]), columns, values.T)
        self._variables = columns[:variable_count]
        self._labels = labels
        self._final = final

    def __repr__(self) -> str:
        return f"<dsgegen.Run {self._headline()}>"

    @cached_property
    def paths(self) -> pd.DataFrame:
        """Variables and exogenous series in levels, from period 0, the start, to the horizon."""
        return self._table.frame()

    @property
    def final_steady_state(self) -> pd.Series:
        """Where the economy ends. It is NaN for variables that never come to rest."""
        return Table.of("variable", self._variables, ["value"], self._final[:, None]).frame()[
            "value"
        ]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the paths as `.csv`, `.xlsx` or `.parquet`. The file is whole or absent."""
        save_tables({"paths": self._table}, Path(path))

    def plot(
        self,
        variables: str | Iterable[str] | None = None,
        path: str | os.PathLike[str] | None = None,
    ) -> Figure:
        """A panel for each series, by default a dozen that move. Saved if `path` is given."""
        chosen = self._chosen(variables, figures.DEFAULT_PANELS)
        values = self._table.values.T[chosen]
        return figures.small_multiples(
            self._title,
            self._table.index["period"],
            {self._title: values},
            [self._table.columns[place] for place in chosen],
            self._labels,
            values[:, 0],
            None if path is None else Path(path),
        )

    def summary(self, variables: str | Iterable[str] | None = None) -> str:
        """How the path was found, and a few periods of its main series, as text."""
        chosen, horizon = self._chosen(variables, 20), len(self._table.values) - 1
        periods = sorted({period for period in (0, 1, 10, 50) if period < horizon} | {horizon})
        table = Table.of(
            "period",
            [self._table.columns[place] for place in chosen],
            [str(period) for period in periods],
            self._table.values[periods][:, chosen].T,
        )
        hidden = len(self._variables) - len(chosen) if variables is None else 0
        footer = f"\n... and {counted(hidden, 'more variable')}" if hidden else ""
        return f"{self._headline()}\nMethod: {self.method}.\n\n{table.text()}{footer}"

    def _headline(self) -> str:
        return (
            f"{self._title}, {counted(len(self._variables), 'variable')} over"
            f" {counted(len(self._table.values) - 1, 'period')}, solved in"
            f" {counted(self.iterations, 'step')} to a residual of {self.residual:.1e}"
        )

    def _chosen(self, variables: str | Iterable[str] | None, most: int) -> list[int]:
        if variables is not None:
            return select(self._table.columns, variables)
        return highlights(self._variables, self._table.values.T[: len(self._variables)], most)
