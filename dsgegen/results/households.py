"""The tables of households on a grid as plain arrays, and the questions that they answer."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from dsgegen.results.selection import as_names, split_names
from dsgegen.results.table import Table
from dsgegen.support.arrays import Ints
from dsgegen.support.errors import InputError, counted
from dsgegen.support.progress import working

if TYPE_CHECKING:
    import pandas as pd

    from dsgegen.results.run_data import RunData

STEADY = "the steady state"


@dataclass(frozen=True, eq=False)
class HouseholdTable:
    """A table of households, with what a figure needs to know of its columns."""

    table: Table
    facts: Mapping[str, Any]
    notes: tuple[str, ...] = ()

    def columns(self) -> dict[str, Any]:
        """Returns the labels and the numbers, by heading."""
        return {
            **self.table.index,
            **dict(zip(self.table.columns, self.table.values.T, strict=True)),
        }

    def sample(self, most: int) -> str:
        """Returns the table as text, with at most that many rows: the first, and the last."""
        count = len(self.table.values)
        rows = [*range(count)] if count <= most else [*range(most - 1), count - 1]
        index = {name: [own[row] for row in rows] for name, own in self.table.index.items()}
        text = Table(index, self.table.columns, self.table.values[rows]).text(".4f")
        return text + f"\n... and {counted(count - most, 'more row')}" * (count > most)

    def frame(self, is_indexed: bool = False) -> pd.DataFrame:
        """Returns a DataFrame with the notes and facts as `attrs`. The labels may be its index."""
        import pandas as pd

        frame = (
            self.table.frame() if is_indexed and self.table.index else pd.DataFrame(self.columns())
        )
        frame.attrs.update(self.facts, notes=list(self.notes))
        return frame


@dataclass(frozen=True, eq=False)
class InequalityQuestion:
    """Whose inequality in what is to be measured."""

    of: str | None
    by: Sequence[str]
    weights: str | None
    tops: Sequence[float]
    """The richest groups whose shares are wanted, as fractions of all households."""
    periods: Ints


class Households(Protocol):
    """One agent's households along a run, or in a steady state."""

    def distribution(self, period: int) -> HouseholdTable:
        """Returns a row for each type, age, state of the risks and point of the grid."""
        ...

    def inequality(self, question: InequalityQuestion) -> HouseholdTable:
        """Returns a row for each period and group."""
        ...


def households_of(run: RunData, agent: str | None) -> Households:
    """Returns an agent's households along a run that is not a difference."""
    if run.is_difference:
        raise InputError("A run of differences has no households. Ask each of the two runs.")
    return run.model.households(agent, run.calendar)


def steady_distribution(households: Households) -> HouseholdTable:
    """Returns the distribution of households who are in their steady state."""
    found = households.distribution(0)
    return replace(found, facts={**found.facts, "period": STEADY})


@working("Inequality")
def inequality_of(
    households: Households,
    periods: Iterable[int] | None,
    of: str | None,
    by: str | Iterable[str] | None,
    weights: str | float | None,
    top: float | Iterable[float],
) -> HouseholdTable:
    """Checks a user's arguments, and measures inequality in `periods`, or else at rest."""
    if not isinstance(of, str | None):
        raise InputError(f"inequality takes one expression, such as 'c' or 's + c', not {of!r}.")
    tops = list(top) if isinstance(top, Iterable) else [top]
    if not all(isinstance(each, Real) and 0 < float(each) < 100 for each in tops):
        raise InputError(f"top is in per cent of households, as in [10, 1], and not {top!r}.")
    axes = split_names(",".join(as_names(() if by is None else by)))
    fractions = [each / 100 for each in dict.fromkeys(tops)]
    rows = np.array([0] if periods is None else list(periods))
    found = households.inequality(
        InequalityQuestion(of, axes, weights_text(weights), fractions, rows)
    )
    if periods is not None:
        return found
    index = {name: labels for name, labels in found.table.index.items() if name != "period"}
    return replace(found, table=replace(found.table, index=index))


def weights_text(weights: object) -> str | None:
    """Returns the argument `weights` as an expression, if it was given."""
    if not isinstance(weights, str | Real | None):
        raise InputError(f"weights is an expression, such as 'm[a]', not {type(weights).__name__}.")
    return None if weights is None else str(weights).strip()
