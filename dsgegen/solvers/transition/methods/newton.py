"""Newton's method on the whole stacked system, with SciPy's sparse LU.

The method makes no use of structure, and every other method is tested against it.
"""

from collections.abc import Callable

import numpy as np

from dsgegen.numerics.newton import damped_newton, undamped_newton
from dsgegen.numerics.sparse import SingularError
from dsgegen.solvers.transition.jacobian import StackedJacobian, StackedMatrix
from dsgegen.solvers.transition.protocols import StackedSystem
from dsgegen.solvers.transition.state import SolverState
from dsgegen.support.arrays import Floats
from dsgegen.support.progress import report

_DEEPEST_FALL = 0.9
"""The largest share of its value that a positive variable may lose in one step."""


_Inverter = Callable[[StackedJacobian], Callable[[Floats], Floats]]


def stacked_newton(
    stacked: StackedSystem[StackedJacobian], state: SolverState, invert: _Inverter | None = None
) -> bool:
    """Moves `stacked.x` to a root by steps x <- x - λ J⁻¹F(x). Returns True on success.

    `invert` takes the place of sparse LU, for a Jacobian that is no sparse matrix.
    """
    report("Newton steps on %d equations", stacked.x.size)
    problem, start = _StackedNewtonProblem(stacked, invert), stacked.x.copy()
    most_steps, shortest = (12, 0.02) if state.in_continuation else (40, 1e-4)
    stacked.x[:], found, steps = (
        undamped_newton(problem, start, 30)
        if state.undamped
        else damped_newton(problem, start, most_steps, shortest, reuse_below=0.0)
    )
    stacked.residual(sizes=False)
    state.methods["plain Newton steps"] = None
    state.steps += steps
    return found


class _StackedNewtonProblem:
    """Adapts a `StackedSystem` to the interface of the solvers in `numerics/newton.py`."""

    def __init__(self, stacked: StackedSystem[StackedJacobian], invert: _Inverter | None) -> None:
        self._stacked, self.holds = stacked, stacked.holds
        self._invert = invert or self._factor
        self._matrix: StackedMatrix | None = None

    def residual(self, x: Floats) -> Floats:
        self._stacked.x[:] = x
        return self._stacked.residual(sizes=True).copy()

    def scale(self, x: Floats) -> Floats:
        return np.maximum(np.abs(x), self._stacked.typical[:, None])

    def longest_step(self, x: Floats, direction: Floats) -> float:
        guarded = x > self._stacked.floors[:, None]
        return _DEEPEST_FALL / np.max(-direction[guarded] / x[guarded], initial=_DEEPEST_FALL)

    def inverse(self) -> Callable[[Floats], Floats]:
        return self._invert(self._stacked.jacobian())

    def _factor(self, jacobian: StackedJacobian) -> Callable[[Floats], Floats]:
        from scipy.sparse import coo_array
        from scipy.sparse.linalg import splu

        self._matrix = matrix = self._matrix or StackedMatrix(jacobian)
        values = matrix.values(jacobian)
        if not np.isfinite(values).all():
            raise SingularError
        try:
            factors = splu(coo_array((values, matrix.cells), (matrix.size,) * 2).tocsc())
        except RuntimeError:
            raise SingularError from None
        return lambda residual: matrix.table(factors.solve(matrix.vector(residual)))
