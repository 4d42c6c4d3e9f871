"""Goes downhill with SciPy's optimisers, and finishes with Newton's steps on the gradient alone.

Near an optimum the objective changes by the square of a step, which soon is less than the error of
a path. An optimiser that compares values must stop there, but exact gradients still point the way.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular

from dsgegen.solvers.search.curvature import Curvature, probed_hessian
from dsgegen.solvers.search.optimisers import quadratic_steps
from dsgegen.solvers.search.problem import EXACT, SearchProblem, Trial, scales_of
from dsgegen.solvers.search.stationarity import Slopes, Stationarity, stationarity
from dsgegen.support.arrays import Floats
from dsgegen.support.progress import report

NEAR = 1e-4
"""The relative length of Newton's step at which the numbers are near enough to an optimum."""
FEASIBLE = 1e-8
_MOST_RUNS = 40
_PATIENCE = 6
"""The number of steps within which the conditions must come nearer to holding."""
_FEW_ROWS = 4
_STALE = 0.2
"""The relative move after which the gradients of many binding conditions are taken again."""


class Descent:
    """A search from one start, with all that it has learnt about the objective's curvature."""

    def __init__(self, problem: SearchProblem, trial: Trial) -> None:
        self._problem, self._count = problem, 0
        self.scales, self._size = scales_of(trial), trial.sizes()[0] or 1.0
        self._refreshed = trial.numbers
        """The numbers at which the gradients of the binding conditions were last taken."""
        slopes = self._slopes(trial, None)
        self.point = stationarity(problem, slopes, np.diag(1 / self.scales))
        """The latest numbers, with their first-order conditions."""
        if trial.residuals is None:
            hessian = probed_hessian(problem, self.point, self.scales)
        else:
            hessian = 2 * (jacobian := trial.residual_slopes()).T @ jacobian
        self.curvature = Curvature(hessian, slopes, self.scales)
        self.point = stationarity(problem, slopes, self.curvature.factor)

    @property
    def distance(self) -> float:
        """The relative length of Newton's step from the latest numbers."""
        sizes = np.maximum(self.scales, np.abs(self.point.trial.numbers))
        return float(np.abs(self.point.step / sizes).max())

    @property
    def is_stationary(self) -> bool:
        is_exact = self.point.trial.accuracy == EXACT
        return is_exact and self.distance <= NEAR and self.point.violation <= FEASIBLE

    def descend(self, farthest: Floats) -> None:
        """Runs the optimiser within a box round the numbers, and again whenever it meets the box.

        The box keeps the first steps where paths are likely to exist, and grows with each run,
        until some number is beyond `farthest`.
        """
        radius = 0.5 * self.scales
        for _ in range(_MOST_RUNS):
            if self.is_stationary or not self._run_within(radius):
                return
            if (np.abs(self.point.trial.numbers) > farthest).any():
                return
            radius = 2 * radius

    def _run_within(self, radius: Floats) -> bool:
        """Runs the optimiser from the latest numbers, and returns whether it has met the box."""
        problem, start, factor = self._problem, self.point, self.curvature.factor
        numbers, violations = start.trial.numbers, [start.violation]
        low = np.maximum(problem.low, numbers - radius)
        high = np.minimum(problem.high, numbers + radius)
        is_free, basis = low < high, np.zeros((len(low), np.count_nonzero(low < high)))
        length = max(float(np.linalg.norm(start.step.clip(-radius, radius) @ factor)), 1e-150)
        factor = np.linalg.cholesky(self.curvature.matrix[np.ix_(is_free, is_free)])
        basis[is_free] = solve_triangular(factor.T, length * np.eye(len(factor)))
        reach = np.linalg.norm(start.slopes.table[1:] @ basis, axis=1)
        sizes = np.append(length**2, np.where(reach > 0, reach, start.slopes.sizes))

        def meets_box() -> bool:
            return bool((np.abs(self.point.trial.numbers - numbers) > 0.999 * radius).any())

        def slopes_of(trial: Trial) -> Floats | None:
            if trial is not self.point.trial:
                self.move_to(trial)
                violations.append(now := self.point.violation)
                is_stuck = now > max(0.8 * violations[0], 1e-3) and len(violations) > _PATIENCE
                is_stuck &= now > 0.8 * min(violations[1:-_PATIENCE], default=np.inf)
                if (self.distance <= NEAR and now <= 100 * FEASIBLE) or is_stuck or meets_box():
                    return None
            return self.point.slopes.table

        boxed = replace(problem, low=low, high=high)
        quadratic_steps(boxed, start.trial, basis, sizes, slopes_of, self._accuracy)
        return meets_box()

    def _accuracy(self) -> float:
        """Returns the accuracy of a path whose objective must show what the next step gains."""
        step, size = self.point.step.clip(-self.scales, self.scales), self._size
        accuracy = min(1e-5, 1e-4 * step @ self.curvature.matrix @ step / size, self.distance**2)
        return float(accuracy) if accuracy > 1e-9 else EXACT

    def polish(self, until: float) -> None:
        """Takes Newton's steps for as long as they shorten, or until they are shorter than that."""
        if self.point.trial.accuracy != EXACT:
            if (exact := self._problem.attempt(self.point.trial.numbers)) is None:
                return
            self.move_to(exact)
        self.point = stationarity(self._problem, self.point.slopes, self.curvature.factor)
        best, shortest, failures = self.point, self._error(), 0
        while until < self._error() < 100 * NEAR and failures < 3:
            trial = self._problem.attempt(self.point.trial.numbers + self.point.step)
            if trial is None:
                break
            self.move_to(trial)
            failures = 0 if self._error() < 0.7 * shortest else failures + 1
            if self._error() < shortest:
                best, shortest = self.point, self._error()
        self.point = best

    def move_to(self, trial: Trial) -> None:
        """Makes `trial` the latest, and learns the curvature along the step to it."""
        before, slopes = self.point, self._slopes(trial, self.point)
        weights = before.weights
        if self._refreshed is trial.numbers:
            weights = stationarity(self._problem, slopes, self.curvature.factor).weights
        change = weights @ (slopes.table - before.slopes.table)
        if np.abs((step := trial.numbers - before.trial.numbers) / self.scales).max() > 1e-7:
            self.curvature.learn(step[None], change[None])
        self.point = stationarity(self._problem, slopes, self.curvature.factor)
        self._count += 1
        report("step %d, the numbers may move by %.1e", self._count, self.distance)

    def _error(self) -> float:
        return max(self.distance, self.point.violation)

    def _slopes(self, trial: Trial, before: Stationarity | None) -> Slopes:
        """Differentiates a trial, with the fewest solves that keep the Lagrangian's gradient exact.

        A condition's gradient follows Broyden's update while it is far from binding. So do those of
        many binding ones, and the objective's then makes up for their error.
        """
        weights = np.eye(1 + len(trial.gaps))
        if before is None:
            table, self._refreshed = trial.slopes(weights), trial.numbers
        else:
            table, change = before.slopes.table.copy(), trial.gaps - before.trial.gaps
            if (step := (trial.numbers - before.trial.numbers) / self.scales) @ step > 1e-12:
                surprise = change - table[1:] @ (step * self.scales)
                table[1:] += np.outer(surprise, step / self.scales) / (step @ step)
            is_near = trial.gaps < np.abs(change) + 1e-4 * before.slopes.sizes
            rows = np.append(True, self._problem.is_equation | is_near)
            age = np.abs((trial.numbers - self._refreshed) / self.scales).max()
            if rows.sum() <= _FEW_ROWS or age > _STALE:
                table[rows], self._refreshed = trial.slopes(weights[rows]), trial.numbers
            else:
                table[0] = trial.slopes(before.weights[None])[0] - before.weights[1:] @ table[1:]
        sizes = np.maximum(trial.sizes()[1:], np.abs(table[1:]) @ self.scales)
        return Slopes(trial, table, np.where(sizes > 0, sizes, 1.0))
