"""GMRES (Saad and Schultz, 1986), without restarts.

SciPy's version orthogonalises against one vector at a time in Python, which would cost more than
applying the operator.
"""

from collections.abc import Callable

import numpy as np

from dsgegen.support.arrays import Floats


def gmres(
    operator: Callable[[Floats], Floats], right: Floats, tolerance: float, most_steps: int
) -> tuple[Floats, float]:
    """Solves A x = b approximately, for the linear `operator` A and the vector b = `right`.

    Returns x and the relative residual |A x - b| / |b|, which x minimises over the Krylov space of
    b. Stops when that residual is below `tolerance`, or after `most_steps`. The residual is
    infinite if the operator returned a value that is not finite.
    """
    norm = np.linalg.norm(right)
    basis, hessenberg = (
        np.empty((most_steps + 1, len(right))),
        np.zeros((most_steps + 1, most_steps)),
    )
    basis[0] = right / norm
    # The left null vector of the Hessenberg matrix gives the residual without a solve.
    null = np.zeros(most_steps + 1)
    null[0] = 1.0
    for step in range(1, most_steps + 1):
        vector, column = operator(basis[step - 1]), hessenberg[:, step - 1]
        column[:step] = basis[:step] @ vector
        vector -= column[:step] @ basis[:step]
        column[step] = np.linalg.norm(vector)
        if not np.isfinite(column[step]):
            return right, np.inf
        if column[step] < 1e-14:
            break
        basis[step] = vector / column[step]
        null[step] = -(null[:step] @ column[:step]) / column[step]
        if tolerance * np.linalg.norm(null) > 1:
            break
    target = np.eye(step + 1)[0]
    weights = np.linalg.lstsq(hessenberg[: step + 1, :step], target)[0]
    left = np.linalg.norm(hessenberg[: step + 1, :step] @ weights - target)
    return norm * (weights @ basis[:step]), float(left)
