"""A static problem with its kinks rounded off, which has the same roots.

An equation with a kink says that one of its branches a and b is zero, and neither negative. So does
`a + b - sqrt(a^2 + b^2) = 0` (Fischer, 1992), in which both count on either side of the bound.
Each branch is first divided by its slope: a marginal utility of 1e6 would otherwise always look
further from zero than hours do.
"""

import numpy as np

from dsgegen.numerics.sparse import Factors
from dsgegen.runtime.kinks import Choice, Kinks
from dsgegen.runtime.workspace import PointWorkspace
from dsgegen.solvers.steady.subsystem import SearchContext, StaticProblem, Subsystem, nudged
from dsgegen.support.arrays import Floats, largest_by_group, places


class Complementarity(StaticProblem):
    """`rescale` must come before any other use."""

    def __init__(self, context: SearchContext, subsystem: Subsystem) -> None:
        super().__init__(context, subsystem)
        kinks = Kinks.of(subsystem.system)
        row_of = places(subsystem.equations, len(kinks.piecewise))
        self._groups = {
            choice: rows
            for choice, equations in kinks.choices.items()
            if len(rows := row_of[equations][row_of[equations] >= 0])
        }
        self._rows = np.concatenate(list(self._groups.values()))
        self.floors[self._rows] = 1.0
        self._cells = np.flatnonzero(np.isin(subsystem.rows, self._rows))
        self._branches = [
            (PointWorkspace(system), system.jobs(subsystem.equations[self._rows]))
            for system in kinks.branches
        ]

    @staticmethod
    def applies(subsystem: Subsystem) -> bool:
        choices = Kinks.of(subsystem.system).choices
        return any(np.isin(equations, subsystem.equations).any() for equations in choices.values())

    def rescale(self, x: Floats) -> None:
        subsystem, size = self.subsystem, len(x)
        # A kink that is subtracted turns a min of the branches into a max.
        exact, branches, signs = super()._evaluate(nudged(x)), self._values(), np.ones(size)
        for choice, rows in self._groups.items():
            as_added, as_subtracted = (
                np.abs(sign * _chosen(choice, sign * branches[:, rows]) - exact[rows])
                for sign in (1, -1)
            )
            signs[rows[as_subtracted < as_added]] = -1.0
        super()._evaluate(x)
        self._values()
        # Savings of 0 are no unit. The least change that matters in some other equation is one.
        shares = np.abs(super().jacobian()) / self.sizes[subsystem.rows]
        shares[self._cells] = 0.0
        largest = largest_by_group(subsystem.columns, np.nan_to_num(shares, posinf=0.0), size)
        self._typical = np.where(largest > 0, 1 / largest, super().scale(x))
        rows, columns = subsystem.rows[self._cells], subsystem.columns[self._cells]
        terms = np.abs(self._slopes()) * self.scale(x)[columns]
        slopes = np.array([largest_by_group(rows, each, size) for each in terms])
        self._units = signs / np.where((slopes > 0) & (slopes < np.inf), slopes, 1.0)

    @property
    def sizes(self) -> Floats:
        sizes = super().sizes
        sizes[self._rows] = 1.0
        return sizes

    def factors(self) -> Factors:
        return self._factor()

    def scale(self, x: Floats) -> Floats:
        return np.maximum(np.abs(x), self._typical)

    def jacobian(self) -> Floats:
        values, rows = super().jacobian(), self.subsystem.rows[self._cells]
        values[self._cells] = (self._slopes() * (self._weights * self._units)[:, rows]).sum(axis=0)
        return values

    def _evaluate(self, x: Floats) -> Floats:
        residual, branches = super()._evaluate(x), self._values() * self._units
        self._weights = np.zeros(branches.shape)
        for choice, rows in self._groups.items():
            residual[rows], self._weights[:, rows] = _rounded(choice, branches[:, rows])
        return residual

    def _values(self) -> Floats:
        """Each branch's residuals, at the workspace's point."""
        for workspace, jobs in self._branches:
            workspace.point[:] = self.workspace.point
            workspace.evaluate(jobs)
        return np.array([each.residuals[self.subsystem.equations] for each, _ in self._branches])

    def _slopes(self) -> Floats:
        """Each branch's Jacobian, in the rows that have kinks."""
        static, cells = self.subsystem.static, self.subsystem.cells[self._cells]
        for workspace, jobs in self._branches:
            workspace.differentiate(jobs)
        return np.array(
            [static.cancellations(each.entries)[0][cells] for each, _ in self._branches]
        )


def _chosen(choice: Choice, branches: Floats) -> Floats:
    if isinstance(choice, int):
        return np.asarray(branches[choice])
    first, second = (_chosen(each, branches) for each in choice[1:])
    return np.minimum(first, second) if choice[0] == "min" else np.maximum(first, second)


def _rounded(choice: Choice, branches: Floats) -> tuple[Floats, Floats]:
    """Fischer's function in the place of each kink, and its derivative by each branch."""
    if isinstance(choice, int):
        return branches[choice], np.eye(len(branches))[:, [choice]]
    (a, by_a), (b, by_b) = (_rounded(each, branches) for each in choice[1:])
    root = np.maximum(np.hypot(a, b), 1e-300) * (1 if choice[0] == "min" else -1)
    return a + b - root, (1 - a / root) * by_a + (1 - b / root) * by_b
