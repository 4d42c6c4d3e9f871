"""The roots of a linear system with leads and lags, by the QZ decomposition.

With static variables eliminated, the vector w(t) = (z(t), f(t-1)) of lagged and led values obeys D
w(t+1) = C w(t). The roots are the λ with det(C - λD) = 0. A unique stable path needs as many
unstable roots as f has entries (Blanchard and Kahn, 1980), and the stable subspace must span z.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsgegen.numerics.lapack import generalised_eigenvalues, ordered_qz
from dsgegen.solvers.perturbation.linear import LinearPattern
from dsgegen.support.arrays import Floats, places

STABLE_BELOW = 1 + 1e-6
"""The modulus below which a root is stable. As in Dynare, unit roots count as stable."""

_ZERO = 1e-11


@dataclass(frozen=True)
class Spectrum:
    """The generalised eigenvalues of a linear system, and the variables that take part in each."""

    roots: NDArray[np.complex128]
    """The eigenvalues by rising modulus. An infinite eigenvalue is `inf`."""
    shares: Floats
    """The participation factors, as roots by variables. Each row adds up to 1."""
    lead_count: int
    """The number of led values, which is the number of unstable roots needed."""
    is_singular: bool
    """Whether the equations leave some variable undetermined, so that the roots mean nothing."""

    @property
    def unstable_count(self) -> int:
        return int(np.count_nonzero(np.abs(self.roots) >= STABLE_BELOW))


def rule_by_schur(pattern: LinearPattern, values: Floats) -> Floats | None:
    """Returns Φ of the stable rule f(t-1) = Φ z(t), or None unless there is exactly one such rule.

    Φ = Z21 Z11⁻¹, where Z has the right Schur vectors of (C, D) with the stable roots first.
    The module's docstring defines f, z, C and D.
    """
    pencil, count = _pencil(pattern, values), len(pattern.states)
    if pencil is None or not len(pencil[0]):
        return None
    try:
        above, below, vectors = ordered_qz(
            *pencil, lambda above, below: np.abs(above) < STABLE_BELOW * np.abs(below)
        )
    except (ValueError, np.linalg.LinAlgError):
        return None
    stable = np.abs(above) < STABLE_BELOW * np.abs(below)
    if stable.sum() != count or (np.maximum(np.abs(above), np.abs(below)) < _ZERO).any():
        return None
    if count and np.linalg.svd(vectors[:count, :count], compute_uv=False)[-1] < _ZERO:
        return None
    rule = np.linalg.solve(vectors[:count, :count].T, vectors[count:, :count].T).T
    return np.asarray(rule, float)


def spectrum(pattern: LinearPattern, values: Floats) -> Spectrum:
    """Returns the roots of the linear system that has `values` at the entries of `pattern`."""
    pattern.check_dense_size()
    pencil, leads = _pencil(pattern, values), len(pattern.leads)
    if pencil is None or not len(pencil[0]):
        return Spectrum(np.zeros(0, complex), np.zeros((0, pattern.size)), leads, pencil is None)
    above, below, left, right = generalised_eigenvalues(*pencil)
    is_singular = bool((np.maximum(np.abs(above), np.abs(below)) < _ZERO).any())
    finite = np.abs(below) > _ZERO * np.abs(above)
    roots = np.where(finite, above / np.where(finite, below, 1.0), np.inf)
    # Participation factors, which unlike an eigenvector's entries do not depend on units.
    weights = np.where(finite, pencil[1].T @ left, pencil[0].T @ left)
    taking_part = np.abs(weights * right) + 1e-9 * np.abs(right)
    shares = np.zeros((pattern.size, len(roots)))
    np.add.at(
        shares, np.concatenate((pattern.states.variables, pattern.leads.variables)), taking_part
    )
    order = np.argsort(np.abs(roots), kind="stable")
    return Spectrum(roots[order], (shares / shares.sum(axis=0)).T[order], leads, is_singular)


def _pencil(pattern: LinearPattern, values: Floats) -> tuple[Floats, Floats] | None:
    """Returns C and D of D w(t+1) = C w(t), or None if the static variables are not determined."""
    states, leads, size = pattern.states, pattern.leads, pattern.size
    count, total = len(states), len(states) + len(leads)
    current = np.zeros((size, size))
    current[pattern.rows[pattern.current], pattern.columns[pattern.current]] = values[
        pattern.current
    ]
    now, later = np.zeros((size, total)), np.zeros((size, total))
    entries, rows, columns = pattern.lag_cells
    now[rows, columns] = -values[entries]
    entries, rows, columns = pattern.lead_cells
    later[rows, count + columns] = values[entries]
    later[:, states.nearest] = current[:, states.members]
    as_state = places(states.members, size)[leads.members]
    only_led = as_state < 0
    now[:, count + leads.nearest[only_led]] = -current[:, leads.members[only_led]]

    static = np.setdiff1d(np.arange(size), np.union1d(states.members, leads.members))
    basis, triangle = np.linalg.qr(current[:, static], mode="complete")
    if (np.abs(np.diagonal(triangle)) < _ZERO).any():
        return None
    dynamic = basis[:, len(static) :].T
    # The remaining rows shift the windows, and equate the two copies of a variable in both.
    in_later = (states.further, count + leads.further - 1, states.nearest[as_state[~only_led]])
    in_now = (states.further - 1, count + leads.further, count + leads.nearest[~only_led])
    identity = np.eye(total)
    return (
        np.vstack((dynamic @ now, identity[np.concatenate(in_now)])),
        np.vstack((dynamic @ later, identity[np.concatenate(in_later)])),
    )
