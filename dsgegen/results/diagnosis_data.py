"""The eigenvalues and notes behind a `Diagnosis`, without pandas."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dsgegen.results.selection import stem
from dsgegen.results.table import Table
from dsgegen.solvers.perturbation.stability import Stability
from dsgegen.support.arrays import Ints
from dsgegen.support.errors import SolveError, listing

UNBALANCED = "mixed"
"""The trend of a lifetime utility whose terms grow in different ways."""
_MOST_KINDS = 6
_ZERO, _INFINITE = 1e-8, 1e8
"""The moduli beyond which an eigenvalue counts as zero or as infinite."""


@dataclass(frozen=True)
class DiagnosisData:
    """The part of a model check that the public fields of `Diagnosis` do not hold."""

    notes: tuple[str, ...]
    """The notes on the steady state, such as which levels the equations leave open."""
    stability: Stability | None
    """The eigenvalues and Blanchard-Kahn counts.

    None if the check failed before them, or if the model has households on a grid.
    """
    trends: Mapping[str, str]
    """In a model with trends, that of each variable, such as "A*N", or "" if it has none."""
    error: SolveError | None = None
    """Why the check failed, if it did."""

    def root_table(self) -> Table:
        """Returns each eigenvalue's modulus and two parts, labelled by its main variables."""
        roots = self.stability.roots if self.stability else ()
        values = np.array([root.value for root in roots], dtype=complex)
        return Table.of(
            "variables",
            [", ".join(root.variables) for root in roots],
            ["modulus", "real", "imaginary"],
            np.column_stack((np.abs(values), values.real, values.imag)),
        )

    def ordinary_roots(self, most: int) -> tuple[Ints, Ints]:
        """Returns the rows of `root_table` whose eigenvalues are neither zero nor infinite.

        The second array narrows those rows to the `most` nearest the unit circle.
        """
        moduli = self.root_table().values[:, 0]
        ordinary = np.flatnonzero((moduli > _ZERO) & (moduli < _INFINITE))
        return ordinary, np.sort(ordinary[np.argsort(np.abs(np.log(moduli[ordinary])))[:most]])

    def root_counts(self) -> str:
        """Returns a sentence that counts all eigenvalues, the zero ones and the infinite ones."""
        moduli = self.root_table().values[:, 0]
        return (
            f"Eigenvalues: {len(moduli)}, of which {np.count_nonzero(moduli <= _ZERO)} at zero and"
            f" {np.count_nonzero(moduli >= _INFINITE)} at infinity."
        )


def trend_lines(trends: Mapping[str, str]) -> list[str]:
    """Returns a line for each trend, with the names or elements that have it."""
    trends_of: dict[str, dict[str, list[str]]] = {}
    for label, trend in trends.items():
        trends_of.setdefault(stem(label), {}).setdefault(trend or "none", []).append(label)
    owners: dict[str, list[str]] = {}
    for name, found in trends_of.items():
        kinds = list(found)
        if len(kinds) > _MOST_KINDS:
            span = f"from {kinds[0]} in {found[kinds[0]][0]} to {kinds[-1]}"
            owners[f"{span} in {found[kinds[-1]][-1]}"] = [name]
            continue
        for trend, labels in found.items():
            whole = [name] if len(kinds) == 1 else [listing(labels, 4)]
            owners.setdefault(trend, []).extend(whole)
    return [f"{', '.join(names)}: {trend}" for trend, names in owners.items()]
