"""What `check` finds."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from dsgegen.results.notebook import summary_html
from dsgegen.results.table import Table
from dsgegen.solvers.perturbation.roots import STABLE_BELOW
from dsgegen.solvers.perturbation.stability import Stability
from dsgegen.support.arrays import Ints
from dsgegen.support.errors import counted, listing

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROOTS_SHOWN = 60
_ZERO, _INFINITE = 1e-8, 1e8


@dataclass(frozen=True, repr=False)
class Diagnosis:
    """`Model.check` makes one. Print it for the whole report."""

    counts: dict[str, int]
    blocks: tuple[tuple[str, ...], ...]
    """The variables that must be solved together, in an order in which they can be."""
    unused: tuple[str, ...]
    unit_roots: tuple[str, ...]
    """The variables whose steady state is open because of a unit root."""
    failure: str | None
    """Why there is no steady state or no unique stable path; None if all is well."""
    _notes: tuple[str, ...]
    _stability: Stability | None

    @property
    def eigenvalues(self) -> pd.DataFrame:
        """By rising modulus, indexed by the variables that take most part in each."""
        return self._root_table().frame()

    def __repr__(self) -> str:
        return self._findings() + ("" if self.failure is None else f"\n\n{self.failure}")

    def _repr_html_(self) -> str:
        headline, _, details = self._verdict().partition("\n")
        counts = np.array(list(self.counts.values()), dtype=float)[:, None]
        unused = f"Unused names: {listing(self.unused, 30)}." if self.unused else ""
        roots = self._root_counts() if self._stability else ""
        table = Table.of("", list(self.counts), ["count"], counts)
        return summary_html(headline, (details, roots, *self._notes, unused), table)

    def _findings(self) -> str:
        width = max(map(len, self.counts))
        sections = ["\n".join(f"{name:{width}}  {count:,}" for name, count in self.counts.items())]
        sizes = sorted(Counter(map(len, self.blocks)).items(), reverse=True)
        largest = max(self.blocks, key=len)
        sections.append(
            f"Blocks: {', '.join(f'{count} of size {size}' for size, count in sizes)}."
            + (f"\nThe largest holds {listing(largest, 15)}." if len(largest) > 1 else "")
        )
        sections.append(f"Unused names: {listing(self.unused, 30) or 'none'}.")
        if self._stability is not None:
            on_circle = [
                r for r in self._stability.roots if abs(abs(r.value) - 1) < STABLE_BELOW - 1
            ]
            owners = list(dict.fromkeys(name for root in on_circle for name in root.variables))
            heading = (
                f"Unit roots: {len(on_circle)}, in {listing(owners)}."
                if owners
                else "Unit roots: none."
            )
            sections += ["\n".join((heading, *self._notes)), self._roots()]
        if self.failure is None and self._stability is not None:
            sections.append(self._verdict())
        return "\n\n".join(sections)

    def _verdict(self) -> str:
        if self.failure is not None or self._stability is None:
            return self.failure or ""
        return (
            f"The Blanchard-Kahn conditions hold: {self._stability.counts()}, and the rank"
            " condition is met."
        )

    def _root_table(self) -> Table:
        roots = self._stability.roots if self._stability else ()
        values = np.array([root.value for root in roots], dtype=complex)
        return Table.of(
            "variables",
            [", ".join(root.variables) for root in roots],
            ["modulus", "real", "imaginary"],
            np.column_stack((np.abs(values), values.real, values.imag)),
        )

    def _ordinary_roots(self, most: int) -> tuple[Ints, Ints]:
        """Those that are neither zero nor infinite, and of them the nearest the unit circle."""
        moduli = self._root_table().values[:, 0]
        ordinary = np.flatnonzero((moduli > _ZERO) & (moduli < _INFINITE))
        return ordinary, np.sort(ordinary[np.argsort(np.abs(np.log(moduli[ordinary])))[:most]])

    def _root_counts(self) -> str:
        moduli = self._root_table().values[:, 0]
        return (
            f"Eigenvalues: {len(moduli)}, of which {np.count_nonzero(moduli <= _ZERO)} at zero and"
            f" {np.count_nonzero(moduli >= _INFINITE)} at infinity."
        )

    def _roots(self) -> str:
        table, (ordinary, shown) = self._root_table(), self._ordinary_roots(_MOST_ROOTS_SHOWN)
        lines = [self._root_counts()]
        if len(shown) < len(ordinary):
            lines.append(f"These are the {counted(len(shown), 'root')} nearest the unit circle.")
        if len(shown):
            names = [table.index["variables"][root] for root in shown]
            lines.append(
                Table.of("mostly in", names, table.columns, table.values[shown]).text(".6f")
            )
        return "\n".join(lines)
