"""A solved transition as plain arrays, and the comparison of several transitions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dsgegen.language.spec.calendar import Calendar, Date
from dsgegen.language.spec.labels import Label
from dsgegen.language.spec.scenario_records import Scenario
from dsgegen.results.files import save_tables
from dsgegen.results.news import Outlook
from dsgegen.results.origin import Origin
from dsgegen.results.protocols import RunModel
from dsgegen.results.quantity import Quantity
from dsgegen.results.selection import as_names, highlights, indices_of, matching, stem
from dsgegen.results.table import Table
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError, listing
from dsgegen.support.files import refuse_overwriting_inputs
from dsgegen.support.hidden import is_hidden, shown

if TYPE_CHECKING:
    from dsgegen.results.chosen import ChosenNumbers

LEVELS = "levels"
"""The units of a run that is not a difference from a baseline."""
DETRENDED = "detrended levels"
"""The units of a run whose trends have been divided out."""
_PER_CENT = "per cent"
_ZERO_BASELINE = 1e-10
"""A baseline below this size is zero up to rounding, so a per cent of it is undefined."""


@dataclass(frozen=True, eq=False)
class RunData:
    """A solved transition without pandas. `Run` wraps it, and describes the solver's fields."""

    origin: Origin
    values: Floats
    """The paths, with a row for each period from 0 to the horizon and a column for each series."""
    columns: tuple[str, ...]
    """The names of the series: the variables, then the exogenous series."""
    labels: Mapping[str, Label]
    steady: Floats
    """The initial steady state of every series."""
    final: Floats
    """The final steady state of the variables alone."""
    residual: float
    iterations: int
    method: str
    terminal: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    model: RunModel
    """The model and its path in levels, which evaluate expressions."""
    units: str = LEVELS
    """What the values measure, in words: "levels", or for example "per cent from ageing"."""
    baseline: RunData | None = None
    """The run that was subtracted, if this run is a difference between two."""
    featured: tuple[str, ...] = ()
    """The names in the model's `report` list, which a figure shows first."""
    outlooks: tuple[Outlook, ...] = ()
    """What agents took as given after each piece of news, in order of time."""
    beyond: Floats | None = None
    """Further rows of `values`, past the horizon, if the run was solved for `baseline(x)`."""
    solve_baseline: Callable[[int], RunData] | None = None
    """Gives the run of the scenario's baseline over a horizon, if the scenario has a baseline."""
    stationary: RunData | None = None
    """In a model with trends, the run as solved: detrended, and with growth factors as trends."""
    source: RunData | None = None
    """The run from which `detrended`, `growth_path` or `against` made this one."""
    chosen: ChosenNumbers | None = None
    """The numbers that the scenario or its baselines chose, if any did."""

    @property
    def as_solved(self) -> RunData:
        """The run in the variables of the solver."""
        return self.stationary or self

    @property
    def in_levels(self) -> RunData:
        """The run that was solved, before any trend or baseline was taken out of it."""
        return self if self.source is None else self.source.in_levels

    @property
    def is_difference(self) -> bool:
        return self.units not in (LEVELS, DETRENDED)

    @property
    def is_percent(self) -> bool:
        return self.units.startswith(_PER_CENT)

    @property
    def calendar(self) -> Calendar:
        return self.origin.scenario.calendar

    @property
    def horizon(self) -> int:
        """The number of the last period."""
        return len(self.values) - 1

    @property
    def variables(self) -> tuple[str, ...]:
        """The user's variables, followed by any hidden ones of households."""
        return self.columns[: len(self.final)]

    def baseline_run(self) -> RunData | None:
        """Returns the run of the scenario's baseline, which is solved on first use, or None."""
        if self.solve_baseline is None:
            return None
        run = self.solve_baseline(self.horizon)
        return run.detrended() if self.units == DETRENDED else run

    def detrended(self) -> RunData:
        """Returns this run with the trends divided out. Without trends, that is the run itself."""
        if self.stationary is None or self.units == DETRENDED:
            return self
        if self.is_difference:
            raise InputError("Divide the trends out before comparing: run.detrended().against().")
        model = self.model.detrended()
        return replace(self, values=model.path, model=model, units=DETRENDED, source=self)

    def growth_path(self) -> RunData:
        """Returns the run of an economy with trends that stays on its initial growth path."""
        model, name = self.model.at_rest(), "the initial steady state"
        scenario = Scenario(name, periods=self.horizon, calendar=self.calendar)
        return replace(
            self,
            origin=replace(self.origin, scenario=scenario),
            values=model.path,
            final=np.where(np.isnan(self.final), np.nan, self.steady[: len(self.final)]),
            notes=(),
            warnings=(),
            model=model,
            solve_baseline=None,
            source=self,
            chosen=None,
        )

    def rebuilt(self, change: Callable[[RunData], RunData]) -> RunData:
        """Returns this run in its own units, with `change` applied to each run that was solved."""
        if self.source is None:
            return change(self)
        source = self.source.rebuilt(change)
        if self.is_difference:
            baseline = self.baseline and self.baseline.rebuilt(change)
            return source.against(baseline, self.is_percent)
        return source.growth_path() if self.units == self.source.units else source.detrended()

    def table(self) -> Table:
        """Returns the paths as a table whose rows are labelled by the scenario's calendar."""
        columns, values = self.shown_paths()
        return Table.of("period", self.calendar.labels(len(values)), columns, values)

    def shown_paths(self) -> tuple[tuple[str, ...], Floats]:
        """Returns `columns` and `values` without the hidden variables of households."""
        if len(columns := shown(self.columns)) == len(self.columns):
            return self.columns, self.values
        return columns, self.values[:, [not is_hidden(column) for column in self.columns]]

    def record(self) -> dict[str, Any]:
        """Returns the run's inputs and the solver's outcome, in a form that JSON can hold."""
        return {
            **self.origin.record(),
            **(self.chosen.record() if self.chosen else {}),
            "periods": self.horizon,
            "units": self.units,
            **({} if self.baseline is None else {"baseline": self.baseline.record()}),
            "residual": self.residual,
            "method": self.method,
            "terminal": self.terminal,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def save(self, path: Path) -> None:
        """Writes the paths and their record, unless that would overwrite a scenario's data file."""
        refuse_overwriting_inputs(path, self.origin.inputs)
        save_tables({"paths": self.table()}, path, self.record())

    def against(self, baseline: RunData | None, percent: bool) -> RunData:
        """Returns this run minus `baseline`, or minus its initial steady state if that is None.

        The result keeps only the periods and the series that both runs have.
        """
        other = baseline or self
        if self.is_difference or other.is_difference:
            raise InputError("Only runs in levels can be compared.")
        if self.units != other.units and self.stationary and other.stationary:
            raise InputError("One of these runs is detrended. Detrend both, or neither.")
        if baseline is None and self.stationary is not None:
            baseline = self.growth_path()
        if self.calendar != other.calendar:
            starts = " and ".join(run.calendar.period_name(1) for run in (self, other))
            raise InputError(f"These runs start in {starts}. Give both the same 'start'.")
        shared = set(self.columns) & set(other.columns)
        columns = tuple(column for column in self.columns if column in shared)
        if not columns:
            raise InputError("These runs have no series in common.")
        count = min(len(self.values), len(other.values))
        values, final, steady = _restrict(self, columns, count)
        base, base_final = (
            (steady, steady) if baseline is None else _restrict(baseline, columns, count)[:2]
        )
        notes = self.notes
        if left := [column for column in shown(self.columns) if column not in shared]:
            notes += (f"The baseline lacks these, so they are left out: {listing(left)}.",)
        source = "the initial steady state" if baseline is None else baseline.origin.scenario.name
        source += ", detrended" * (self.units == DETRENDED)
        return replace(
            self,
            values=_difference(values, base, percent),
            columns=columns,
            steady=np.zeros(len(columns)),
            final=_difference(final, base_final, percent)[: len(shared & set(self.variables))],
            notes=notes,
            units=f"{_PER_CENT if percent else 'differences'} from {source}",
            baseline=baseline,
            solve_baseline=None,
            source=self,
        )

    def highlights(self, most: int) -> list[str]:
        """Returns up to `most` variables to show when none are asked for: those that move."""
        variables = shown(self.variables)
        moves = np.nan_to_num(self.values.T[: len(variables)])
        return [variables[column] for column in highlights(variables, moves, most)]

    def quantities(self, wanted: str | Iterable[str]) -> list[Quantity]:
        """Returns the values of some names, elements and expressions, in the run's units."""
        return [self.quantity(text) for text in as_names(wanted)]

    def quantity(self, text: str) -> Quantity:
        """Returns the values of a name, an element or an expression, in the run's units.

        In a run of differences, an expression is evaluated on both runs' levels and then compared.
        """
        if places := matching(self.columns, text):
            first = self.columns[places[0]]
            members = tuple(indices_of(self.columns[place]) for place in places)
            values, steady = self.values[:, places], self.steady[places]
            is_single = "[" in text or "[" not in first
            label = self.labels[stem(first)]
            return Quantity(stem(first), label, members, values, steady, is_single)
        own = self.model.evaluate(text, self)
        return self._compared(own, text) if self.is_difference else own

    def _compared(self, own: Quantity, text: str) -> Quantity:
        """Returns an expression's levels in this run as differences from its baseline."""
        members, base = list(own.members), own.steady
        if self.baseline is not None:
            try:
                other = self.baseline.quantity(text)
            except InputError as error:
                raise InputError(f"In the baseline: {error}") from None
            shared = set(other.members)
            if not (members := [each for each in members if each in shared]):
                raise InputError(f"These runs have no element of {text} in common.")
            base = other.restricted(members, len(self.values)).values
        own = own.restricted(members, len(self.values))
        values = _difference(own.values, base, self.is_percent)
        return replace(own, values=values, steady=np.zeros(len(members)))

    def row_of(self, period: int | str) -> int:
        """Returns the row of `values` for a period's label, such as 10, 2030 or "2030Q1"."""
        date = Date.read(str(period))
        row = self.calendar.period(date) if date else None
        if row is None or not 0 <= row <= self.horizon:
            first, last = self.calendar.label(0), self.calendar.label(self.horizon)
            raise InputError(f"There is no period {period}: they run from {first} to {last}.")
        return row


def stack_runs(runs: Sequence[RunData]) -> tuple[Table, dict[str, Any]]:
    """Stacks runs of one model into one table and one record.

    If there are several runs, the table gets a `scenario` column.
    """
    if len(runs) == 1:
        return runs[0].table(), runs[0].record()
    require_comparable(runs)
    named = dict(zip(distinct_names(runs), runs, strict=True))
    index = {
        "scenario": [name for name, run in named.items() for _ in run.values],
        "period": [period for run in runs for period in run.table().index["period"]],
    }
    values = np.vstack([run.shown_paths()[1] for run in runs])
    table = Table(index, shown(runs[0].columns), values)
    return table, {"runs": {name: run.record() for name, run in named.items()}}


def require_comparable(runs: Sequence[RunData]) -> None:
    """Raises an `InputError` unless the runs have the same units and the same kind of calendar."""
    kinds = {(run.calendar.is_quarterly, run.calendar.start is None) for run in runs}
    if len(units := dict.fromkeys(run.units for run in runs)) > 1:
        raise InputError(
            f"Runs shown together need the same units, and these are in {listing(list(units))}."
            " Compare them all with one baseline."
        )
    if len(kinds) > 1:
        raise InputError("Runs shown together need the same kind of 'start'.")


def distinct_names(runs: Sequence[RunData]) -> list[str]:
    """Returns each run's scenario name, with numbers added if two names are the same."""
    names = [run.origin.scenario.name for run in runs]
    if len(set(names)) < len(names):
        return [f"{name} ({number})" for number, name in enumerate(names, start=1)]
    return names


def _restrict(run: RunData, columns: tuple[str, ...], count: int) -> tuple[Floats, Floats, Floats]:
    """Returns the first `count` rows, the final and the initial steady state of some series."""
    index_of = {column: index for index, column in enumerate(run.columns)}
    indices = [index_of[column] for column in columns]
    final = np.concatenate((run.final, run.values[-1, len(run.final) :]))
    return run.values[:count, indices], final[indices], run.steady[indices]


def _difference(values: Floats, base: Floats, percent: bool) -> Floats:
    if not percent:
        return values - base
    return 100 * (values - base) / np.where(np.abs(base) > _ZERO_BASELINE, np.abs(base), np.nan)
