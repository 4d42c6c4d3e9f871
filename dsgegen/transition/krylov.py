"""True Newton steps, for paths that stray too far from the steady state to be accelerated.

Each step solves M⁻¹J Δ = M⁻¹F(x) by GMRES, with J the exact Jacobian along the path and M the
linearised model. It is damped until |M⁻¹F| falls, a measure that the scaling of the equations does
not affect.
"""

import numpy as np

from dsgegen.numerics.gmres import gmres
from dsgegen.numerics.newton import is_settled
from dsgegen.support.arrays import Floats
from dsgegen.support.progress import Progress
from dsgegen.transition.linearised import Inverse
from dsgegen.transition.stacked import Stacked

_MOST_STEPS = 40
_MOST_DIRECTIONS = 120
_MOST_BASIS_CELLS = 100_000_000
_SHORTEST_STEP = 1e-3


def newton_krylov(problem: Stacked, inverse: Inverse, progress: Progress) -> tuple[bool, int]:
    """Whether the stage was solved, and the steps taken."""
    x, typical = problem.x, problem.typical[:, None]
    directions = int(np.clip(_MOST_BASIS_CELLS // x.size, 10, _MOST_DIRECTIONS))

    def preconditioned(right: Floats) -> Floats:
        result = np.empty(x.shape)
        inverse.solve(right, result)
        result /= typical
        return result.ravel()

    def operator(direction: Floats) -> Floats:
        return preconditioned(problem.jacobian_times(direction.reshape(x.shape) * typical))

    previous = np.inf
    with np.errstate(all="ignore"):
        correction = preconditioned(problem.evaluate(sizes=True).copy())
        for step in range(_MOST_STEPS):
            change, norm = np.abs(correction).max(), np.linalg.norm(correction)
            progress.update("Newton step %d, correction %.1e", step + 1, change)
            if problem.holds() and is_settled(change, previous):
                return True, step
            if not 0 < norm < np.inf:
                break
            problem.differentiate()
            accuracy = float(np.clip(change, min(0.1, 1e-12 / change), 0.02))
            direction, left = gmres(operator, correction, max(accuracy, 1e-7), directions)
            if not left < 0.5:
                break
            start, length, previous = x.copy(), 1.0, change
            while length >= _SHORTEST_STEP:
                correction = preconditioned(
                    problem.residual(start - length * direction.reshape(x.shape) * typical).copy()
                )
                if np.linalg.norm(correction) <= (1 - length / 10) * norm or change < 1e-8:
                    break
                length /= 3
            else:
                x[:] = start
                break
    return False, step
