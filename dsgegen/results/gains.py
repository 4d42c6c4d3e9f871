"""The welfare gains of a run's cohorts as plain arrays, and the question that they answer."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from dsgegen.language.spec.calendar import Calendar
from dsgegen.results.quantity import Members
from dsgegen.results.table import Table
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

SLOPE_OF_GAIN = "dgain/d"
"""What stands before a parameter's name in the heading of a derivative."""
TABLE_NAME = "_name"
"""The column that tells apart several tables of gains which are drawn side by side."""
_YOUNGEST_ADULT = 10
"""A first age below this, such as 1, may count years of adult life, and tells no birth year."""


def periods_before_entry(first_age: int | None) -> int:
    """Returns how long before its entry a cohort is born, or 0 if the first age does not tell."""
    return first_age if first_age is not None and first_age >= _YOUNGEST_ADULT else 0


@dataclass(frozen=True, eq=False)
class GainQuestion:
    """What a baseline is asked: which rise in consumption gives the utilities of another run."""

    utility: str | None
    consumption: Sequence[str]
    """The names that the user gave, if any."""
    news: int
    """The period from which the living are valued."""
    horizon: int
    """The period in which the last cohort enters."""
    calendar: Calendar
    columns: Sequence[str]
    values: Floats
    """The other run's paths, as periods by `columns`."""

    def utilities(self, elements: Sequence[str], periods: Ints) -> Floats:
        """Returns the other run's value of each element, in the period that goes with it."""
        place_of = {column: place for place, column in enumerate(self.columns)}
        for missing in (each for each in elements if each not in place_of):
            raise InputError(f"The baseline has the utility {missing}, and the run does not.")
        return self.values[periods, np.array([place_of[each] for each in elements], dtype=np.int64)]


@dataclass(frozen=True, eq=False)
class Gains:
    """A gain for each type and cohort. The rows go by type, and then from the oldest cohort on."""

    axes: tuple[str, ...]
    """The names of the utility's indices, apart from age."""
    types: tuple[Members, ...]
    """For each row, the values of those indices."""
    cohorts: Ints
    """For each row, the number of the period in which the cohort has the first age."""
    gains: Floats
    """For each row, the gain in per cent of consumption, or NaN if there is none."""
    first_age: int | None
    """The first value of the age index, such as 20, or None if no index counts periods of life."""
    is_endless: bool
    """Whether the agents live for ever. Each type then has one row, whose cohort is `news`."""
    news: int
    """The first period in which the run knows something that its baseline does not."""
    calendar: Calendar
    utility: str
    consumption: tuple[str, ...]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    slopes: Mapping[str, Floats] = field(default_factory=dict)
    """The derivatives of the gains by some parameters or other numbers, if they were asked for."""
    scenario: str | None = None
    """The name of the run's scenario."""
    baseline: str | None = None
    """The name of the baseline's scenario, or None for the initial steady state."""

    def with_remarks(self, notes: Iterable[str], warnings: Iterable[str]) -> Gains:
        """Returns the gains with further notes and warnings."""
        return replace(self, notes=(*self.notes, *notes), warnings=(*self.warnings, *warnings))

    def row_name(self, row: int) -> str:
        """Names a row for a message, as in `the cohort of 1990 with type 2`."""
        pairs = zip(self.axes, self.types[row], strict=True)
        kind = ", ".join(f"{axis} {member}" for axis, member in pairs)
        if self.is_endless:
            return kind or "the agent"
        cohort = f"the cohort of {self.calendar.period_name(int(self.cohorts[row]))}"
        return f"{cohort} with {kind}" if kind else cohort

    def table(self) -> Table:
        """Returns a table of `gain` and any derivatives, with rows by type and cohort."""
        index: dict[str, Sequence[int | str]] = {
            axis + "_" * (axis in ("cohort", "gain")): [each[place] for each in self.types]
            for place, axis in enumerate(self.axes)
        }
        index["cohort"] = [self.calendar.label(period) for period in self.cohorts.tolist()]
        columns = ["gain", *(SLOPE_OF_GAIN + label for label in self.slopes)]
        return Table(index, columns, np.column_stack((self.gains, *self.slopes.values())))

    def facts(self) -> dict[str, Any]:
        """Returns what a figure needs beside `table`, in a form that JSON can hold."""
        return {
            "first_age": self.first_age,
            "news": self.calendar.label(self.news),
            "is_dated": self.calendar.start is not None,
            "consumption": list(self.consumption),
            "scenario": self.scenario,
            "baseline": self.baseline,
        }

    def frame(self) -> pd.DataFrame:
        """Returns `table` as a DataFrame of plain columns, with notes and `facts` as `attrs`."""
        frame = self.table().frame().reset_index()
        frame.attrs.update(self.facts(), notes=list(self.notes))
        return frame
