"""Reformulates equations with `min` or `max` by the Fischer-Burmeister function.

An equation with a kink is min(a, b) = 0: one of its branches a and b is zero, and neither is
negative. The equation

    a + b - sqrt(a² + b²) = 0        (Fischer, 1992; the root is added for a `max`)

has the same solutions, but depends on both branches on either side of the bound, so Newton's
method always sees both. Each branch is first divided by its slope: a marginal utility of 1e6 would
otherwise always look further from zero than hours do.
"""

import numpy as np

from dsgegen.numerics.sparse import Factors
from dsgegen.runtime.kinks import Choice, Kinks
from dsgegen.runtime.workspace import PointWorkspace
from dsgegen.solvers.steady.subsystem import SearchContext, StaticProblem, Subsystem, perturb
from dsgegen.support.arrays import Floats, largest_by_group, places


class Complementarity(StaticProblem):
    """A static problem with each kinked equation in Fischer-Burmeister form.

    Call `rescale` before any other method.
    """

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
        """Whether `subsystem` has an equation that can be split into branches."""
        choices = Kinks.of(subsystem.system).choices
        return any(np.isin(equations, subsystem.equations).any() for equations in choices.values())

    def rescale(self, x: Floats) -> None:
        """Chooses each branch's sign and scale, and each unknown's typical size, at `x`."""
        subsystem, size = self.subsystem, len(x)
        # A kink that is subtracted turns a min of the branches into a max.
        exact, branches, signs = (
            super()._evaluate(perturb(x)),
            self._branch_residuals(),
            np.ones(size),
        )
        for choice, rows in self._groups.items():
            as_added, as_subtracted = (
                np.abs(sign * _evaluate_choice(choice, sign * branches[:, rows]) - exact[rows])
                for sign in (1, -1)
            )
            signs[rows[as_subtracted < as_added]] = -1.0
        super()._evaluate(x)
        self._branch_residuals()
        # A level of 0, as of savings at their limit, gives no scale. Use the smallest change in
        # the unknown that matters to an equation without a kink.
        shares = np.abs(super().jacobian()) / self.sizes[subsystem.rows]
        shares[self._cells] = 0.0
        largest = largest_by_group(subsystem.columns, np.nan_to_num(shares, posinf=0.0), size)
        self._typical = np.where(largest > 0, 1 / largest, super().scale(x))
        rows, columns = subsystem.rows[self._cells], subsystem.columns[self._cells]
        terms = np.abs(self._branch_jacobians()) * self.scale(x)[columns]
        slopes = np.array([largest_by_group(rows, each, size) for each in terms])
        self._units = signs / np.where((slopes > 0) & (slopes < np.inf), slopes, 1.0)

    @property
    def sizes(self) -> Floats:
        """The equations' scales, which are 1 for kinked rows, since their branches are scaled."""
        sizes = super().sizes
        sizes[self._rows] = 1.0
        return sizes

    def factors(self) -> Factors:
        """Factors the Jacobian, bypassing the workspace's cache, which is for the original form."""
        return self._factor()

    def scale(self, x: Floats) -> Floats:
        return np.maximum(np.abs(x), self._typical)

    def jacobian(self) -> Floats:
        """Returns the Jacobian's cells. A kinked row is a weighted sum of its branches' rows."""
        values, rows = super().jacobian(), self.subsystem.rows[self._cells]
        values[self._cells] = (
            self._branch_jacobians() * (self._weights * self._units)[:, rows]
        ).sum(axis=0)
        return values

    def _evaluate(self, x: Floats) -> Floats:
        residual, branches = super()._evaluate(x), self._branch_residuals() * self._units
        self._weights = np.zeros(branches.shape)
        for choice, rows in self._groups.items():
            residual[rows], self._weights[:, rows] = _fischer_burmeister(choice, branches[:, rows])
        return residual

    def _branch_residuals(self) -> Floats:
        """Returns the residuals at the workspace's point, as branches by equations."""
        for workspace, jobs in self._branches:
            workspace.point[:] = self.workspace.point
            workspace.evaluate(jobs)
        return np.array([each.residuals[self.subsystem.equations] for each, _ in self._branches])

    def _branch_jacobians(self) -> Floats:
        """Returns the Jacobian's cells in the kinked rows, as branches by cells."""
        static, cells = self.subsystem.static, self.subsystem.cells[self._cells]
        for workspace, jobs in self._branches:
            workspace.differentiate(jobs)
        return np.array([static.sum_entries(each.entries)[0][cells] for each, _ in self._branches])


def _evaluate_choice(choice: Choice, branches: Floats) -> Floats:
    """Evaluates `choice`, a tree of `min` and `max` whose leaves are rows of `branches`."""
    if isinstance(choice, int):
        return np.asarray(branches[choice])
    first, second = (_evaluate_choice(each, branches) for each in choice[1:])
    return np.minimum(first, second) if choice[0] == "min" else np.maximum(first, second)


def _fischer_burmeister(choice: Choice, branches: Floats) -> tuple[Floats, Floats]:
    """Evaluates `choice` with the Fischer-Burmeister function in place of each `min` and `max`.

    Returns the values, and their derivatives with respect to each branch.
    """
    if isinstance(choice, int):
        return branches[choice], np.eye(len(branches))[:, [choice]]
    (a, by_a), (b, by_b) = (_fischer_burmeister(each, branches) for each in choice[1:])
    root = np.maximum(np.hypot(a, b), 1e-300) * (1 if choice[0] == "min" else -1)
    return a + b - root, (1 - a / root) * by_a + (1 - b / root) * by_b
