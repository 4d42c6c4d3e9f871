"""`Diagnosis`, the public result of checking a model, and its text."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from dsgegen.results.diagnosis_data import DiagnosisData, trend_lines
from dsgegen.results.notebook import summary_html
from dsgegen.results.table import Table
from dsgegen.results.wrapping import data_of
from dsgegen.solvers.perturbation.roots import STABLE_BELOW
from dsgegen.support.errors import counted, listing

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROOTS_SHOWN = 20


@dataclass(frozen=True, repr=False)
class Diagnosis:
    """A model's structure and stability, as `Model.check` finds them.

    Print it for the whole report. The attribute `failure` is None if the model has a steady state
    and one stable path. The details are in `counts`, `blocks`, `unused`, `unit_roots` and
    `eigenvalues`.

    Examples
    --------
    >>> diagnosis = dsgegen.load("rbc_habit").check()
    >>> diagnosis.failure is None
    True
    >>> diagnosis.counts["variables with a lead"], diagnosis.blocks[:2], diagnosis.unused
    (4, (('A',), ('G',)), ('H_bar', 'cy', 'iy'))

    With explosive technology, there is no stable path:

    >>> diagnosis = dsgegen.load("rbc_habit").with_parameters(rhoA=1.1).check()
    >>> diagnosis.failure.partition(":")[0]
    'The Blanchard-Kahn conditions fail'
    """

    counts: dict[str, int]
    """The model's sizes by name, such as "equations", "parameters" and "longest lag"."""
    blocks: tuple[tuple[str, ...], ...]
    """The groups of variables that must be solved together. Each needs only earlier groups."""
    unused: tuple[str, ...]
    """The names that the model declares but never uses."""
    unit_roots: tuple[str, ...]
    """The variables whose steady state the equations leave open because of a unit root."""
    failure: str | None
    """Why the model has no steady state or no unique stable path, or None if it has both."""
    _data: DiagnosisData

    @property
    def eigenvalues(self) -> pd.DataFrame:
        """The eigenvalues of the linearised model, in order of rising modulus.

        Returns
        -------
        pandas.DataFrame
            The columns modulus, real and imaginary. The index names the variables that take the
            largest part in each eigenvalue. The table is empty if there is no steady state, or if
            the model has households on a grid.

        Examples
        --------
        >>> eigenvalues = dsgegen.load("rbc_habit").check().eigenvalues
        >>> eigenvalues.query("0.9 < modulus < 1.1")["modulus"].round(3).tolist()
        [0.969, 1.039]
        """
        return self._data.root_table().frame()

    @property
    def trends(self) -> dict[str, str]:
        """The trend of each variable, in a model with `trends`. Other models have no entries.

        Returns
        -------
        dict
            By variable, a text such as "A*N", "A^(-2)" or "25*log(A)". It is "" for a variable
            with no trend, and "mixed" for a lifetime utility whose terms grow in different ways.

        Examples
        --------
        >>> from pathlib import Path
        >>> _ = Path("prices.yaml").write_text(
        ...     "{variables: y w, trends: {A: 1.02, P: 1.03}, equations: [y = A^2, w = P*y]}"
        ... )
        >>> dsgegen.load("prices.yaml").check().trends
        {'y': 'A^2', 'w': 'A^2*P', 'A': 'A', 'P': 'P'}
        """
        return dict(self._data.trends)

    def __repr__(self) -> str:
        return findings_text(self) + ("" if self.failure is None else f"\n\n{self._data.error}")

    def _repr_html_(self) -> str:
        headline, _, details = verdict_text(self).partition("\n")
        counts = np.array(list(self.counts.values()), dtype=float)[:, None]
        unused = f"Unused names: {listing(self.unused, 30)}." if self.unused else ""
        roots = self._data.root_counts() if self._data.stability else ""
        trends = f"Trends: {'; '.join(trend_lines(self.trends))}." * bool(self._data.trends)
        table = Table.of("", list(self.counts), ["count"], counts)
        return summary_html(headline, (details, roots, *self._data.notes, trends, unused), table)


def findings_text(diagnosis: Diagnosis) -> str:
    """Returns the report that `dsgegen check` prints, without the reason for any failure."""
    counts, data = diagnosis.counts, data_of(diagnosis)
    width = max(map(len, counts))
    # The number of shapes concerns the compiler, and says nothing about the economics.
    figures = {name: f"{n:,}" for name, n in counts.items() if name != "shapes of equation"}
    digits = max(map(len, figures.values()))
    sections = ["\n".join(f"{name:{width}}  {n:>{digits}}" for name, n in figures.items())]
    sizes = sorted(Counter(map(len, diagnosis.blocks)).items(), reverse=True)
    largest = max(diagnosis.blocks, key=len)
    sections.append(
        "Blocks of variables that are solved together:"
        f" {', '.join(f'{count} of size {size}' for size, count in sizes)}."
        + (f"\nThe largest holds {listing(largest, 15)}." if len(largest) > 1 else "")
    )
    if data.trends:
        sections.append("\n  ".join(("The variables' trends:", *trend_lines(data.trends))))
    sections.append(f"Unused names: {listing(diagnosis.unused, 30) or 'none'}.")
    if data.stability is not None:
        on_circle = [r for r in data.stability.roots if abs(abs(r.value) - 1) < STABLE_BELOW - 1]
        owners = list(dict.fromkeys(name for root in on_circle for name in root.variables))
        heading = (
            f"Unit roots: {len(on_circle)}, in {listing(owners)}."
            if owners
            else "Unit roots: none."
        )
        sections += ["\n".join((heading, *data.notes)), _roots_text(data)]
        if diagnosis.failure is None:
            sections.append(verdict_text(diagnosis))
    elif diagnosis.failure is None:
        heading = f"Unit roots: {listing(diagnosis.unit_roots) or 'none'}."
        sections += ["\n".join((heading, *data.notes)), verdict_text(diagnosis)]
    return "\n\n".join(sections)


def verdict_text(diagnosis: Diagnosis) -> str:
    """Returns the statement that the Blanchard-Kahn conditions hold, or why the check failed."""
    stability = data_of(diagnosis).stability
    if diagnosis.failure is not None:
        return diagnosis.failure
    if stability is None:
        return (
            "There is one stable path, by the winding number of the sequence-space Jacobian.\n"
            "Households on a grid have no list of eigenvalues."
        )
    return (
        f"The Blanchard-Kahn conditions hold: {stability.counts()}, and the rank condition is met."
    )


def _roots_text(data: DiagnosisData) -> str:
    table, (ordinary, shown) = data.root_table(), data.ordinary_roots(_MOST_ROOTS_SHOWN)
    lines = [data.root_counts()]
    if len(shown) < len(ordinary):
        lines.append(f"These are the {counted(len(shown), 'root')} nearest the unit circle.")
    if len(shown):
        names = [table.index["variables"][root] for root in shown]
        lines.append(Table.of("mostly in", names, table.columns, table.values[shown]).text(".6f"))
    return "\n".join(lines)
