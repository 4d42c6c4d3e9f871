"""True Newton steps for a wide stage, whose Jacobian would be costly to factor.

Each step solves J Δ = F(x) by GMRES, with J the exact Jacobian along the path. In a model of power
laws, J is close to the steady state's M with each equation and variable rescaled in each period,
so the preconditioner is (R M C)⁻¹ with the diagonal R and C fitted to J. A step is damped until
the preconditioned residual falls, a measure that the scaling of the equations does not affect.
"""

import numpy as np

from dsgegen.numerics.gmres import gmres
from dsgegen.numerics.newton import is_settled
from dsgegen.numerics.series import add_shifted
from dsgegen.support.arrays import Floats, sum_by_group
from dsgegen.support.progress import Progress
from dsgegen.transition.linearised import Inverse
from dsgegen.transition.stacked import Stacked

_MOST_STEPS = 40
_MOST_DIRECTIONS = 80
_MOST_BASIS_CELLS = 100_000_000
_SHORTEST_STEP = 1e-3
_FITTING_ROUNDS = 3


class _Preconditioned:
    """The Newton system at the point last evaluated, in units of the variables' typical sizes."""

    def __init__(self, problem: Stacked, inverse: Inverse, steady_values: Floats) -> None:
        self._problem, self._inverse = problem, inverse
        self.products = 0
        problem.differentiate()
        rows, columns = _fitted_scales(problem, steady_values)
        self._rows, self._columns = 1 / rows, 1 / (columns * problem.typical[:, None])

    def correction(self, residual: Floats) -> Floats:
        result = np.empty(residual.shape)
        self._inverse.solve(residual * self._rows, result)
        result *= self._columns
        return result.ravel()

    def step(self, direction: Floats) -> Floats:
        return direction.reshape(self._rows.shape) * self._problem.typical[:, None]

    def __call__(self, direction: Floats) -> Floats:
        self.products += 1
        return self.correction(self._problem.jacobian_times(self.step(direction)))


def newton_krylov(
    problem: Stacked, inverse: Inverse, steady_values: Floats, patience: int, progress: Progress
) -> tuple[bool, int]:
    """Whether the stage was solved within `patience` products with J, and the steps taken."""
    x, previous = problem.x, np.inf
    directions = int(np.clip(_MOST_BASIS_CELLS // x.size, 10, _MOST_DIRECTIONS))
    residual = problem.evaluate(sizes=True)
    for step in range(_MOST_STEPS):
        system = _Preconditioned(problem, inverse, steady_values)
        correction = system.correction(residual)
        change, norm = np.abs(correction).max(), np.linalg.norm(correction)
        progress.update("Newton step %d, correction %.1e", step + 1, change)
        if problem.holds() and is_settled(change, previous):
            return True, step
        if not 0 < norm < np.inf or (patience <= 0 and change > 1e-4):
            break
        # Solving much more finely than the step's own error would be wasted.
        accuracy = max(min(change, 0.05), min(0.1, 1e-12 / change))
        direction, left = gmres(system, correction, accuracy, directions)
        if not left < 0.5:
            break
        start, length, previous, patience = x.copy(), 1.0, change, patience - system.products
        while length >= _SHORTEST_STEP:
            residual = problem.residual(start - length * system.step(direction))
            if (
                np.linalg.norm(system.correction(residual)) <= (1 - length / 10) * norm
                or change < 1e-8
            ):
                break
            length /= 2
        else:
            x[:] = start
            break
    return False, step


def _fitted_scales(problem: Stacked, steady_values: Floats) -> tuple[Floats, Floats]:
    """R and C, by alternating least squares on the logs. A row's large entries count most."""
    pattern, entries = problem.stage.pattern, problem.workspace.entries[problem.stage.own_entries]
    ratios = np.nan_to_num(np.abs(entries / steady_values[:, None]), nan=1.0, posinf=1.0)
    logs = np.log(np.where(ratios > 1e-6, ratios, 1.0))
    weights = np.abs(steady_values) * problem.typical[pattern.columns]
    weights /= sum_by_group(pattern.rows, weights, pattern.size)[pattern.rows] + 1e-300
    shares = weights / (
        sum_by_group(pattern.columns, weights, pattern.size)[pattern.columns] + 1e-300
    )
    each, same = np.arange(len(weights)), np.zeros_like(pattern.shifts)
    by_row, by_column = np.zeros((2, *problem.x.shape))
    add_shifted(by_row, pattern.rows, weights, logs, each, same)
    add_shifted(by_column, pattern.columns, shares, logs, each, -pattern.shifts)
    rows = by_row
    for _ in range(_FITTING_ROUNDS):
        columns, previous = by_column.copy(), rows
        add_shifted(columns, pattern.columns, -shares, previous, pattern.rows, -pattern.shifts)
        rows = by_row.copy()
        add_shifted(rows, pattern.rows, -weights, columns, pattern.columns, pattern.shifts)
    return np.exp(rows), np.exp(columns)
