"""Theoretical second moments of a first-order solution, unfiltered or HP-filtered.

The ordered Schur form of the state transition sets the unit roots apart. A series that loads on
them has no moments; the others depend on the stationary part alone.

Unfiltered, that part's covariance solves a Lyapunov equation. Filtered, the moments are integrals
of the spectrum times the filter's squared gain, on a grid that is refined until they stop changing.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import schur

from dsgegen.solvers.perturbation.roots import STABLE_BELOW
from dsgegen.solvers.perturbation.rule import DecisionRule
from dsgegen.support.arrays import Floats, Mask
from dsgegen.support.errors import SolveError

_UNIT_FROM = 2 - STABLE_BELOW
_NO_LOADING = 1e-8
_ROUNDING = 1e-12
_FINEST_GRID = 2**16


@dataclass(frozen=True)
class Moments:
    """The covariance of x(t + lag) with x(t) is `left(lag) @ right.T`."""

    left: Callable[[int], Floats]
    right: Floats
    variances: Floats
    """Series by orthogonal shocks."""
    exist: Mask

    @property
    def std(self) -> Floats:
        return np.sqrt(self.variances.sum(axis=1)) + np.where(self.exist, 0.0, np.nan)

    def correlations(self, lag: int, of: slice | list[int], against: slice | list[int]) -> Floats:
        std = self._nonzero_std()
        return self.left(lag)[of] @ self.right[against].T / np.outer(std[of], std[against])

    def autocorrelations(self, lag: int) -> Floats:
        return np.einsum("ij,ij->i", self.left(lag), self.right) / self._nonzero_std() ** 2

    def _nonzero_std(self) -> Floats:
        return np.where(self.std > 0, self.std, np.nan)


def moments(rule: DecisionRule, shocks: Floats, hp: float | None) -> Moments:
    """`shocks` has a column for each orthogonal shock: a factor of the covariance."""
    left, right, variances, exist = _filtered(rule, shocks, hp) if hp else _unfiltered(rule, shocks)
    variances[variances <= _ROUNDING**2 * variances[exist].max(axis=0, initial=0.0)] = 0.0
    scale = rule.scale[:, None]
    return Moments(lambda lag: scale * left(lag), scale * right, scale**2 * variances, exist)


_Parts = tuple[Callable[[int], Floats], Floats, Floats, Mask]


def _unreached(policy: Floats, vectors: Floats) -> Mask:
    loading = np.abs(policy @ vectors).max(axis=1, initial=0.0)
    return loading <= _NO_LOADING * np.maximum(np.abs(policy).max(axis=1, initial=0.0), 1e-3)


def _unfiltered(rule: DecisionRule, shocks: Floats) -> _Parts:
    form, vectors, count = np.zeros((0, 0)), np.zeros((0, 0)), 0
    if len(rule.states):
        form, vectors, count = schur(rule.transition, sort=lambda a, b: np.hypot(a, b) > _UNIT_FROM)
    transition, stationary = form[count:, count:], vectors[:, count:]
    policy, impact = rule.policy @ stationary, rule.impact @ shocks
    inputs = stationary.T @ rule.state_impact @ shocks
    roots = [_covariance_root(transition, inputs[:, [shock]]) for shock in range(shocks.shape[1])]
    variances = impact**2
    for shock, root in enumerate(roots):
        variances[:, shock] += ((policy @ root) ** 2).sum(axis=1)
    root = _compressed(np.hstack([np.zeros((len(transition), 0)), *roots]))
    right = np.hstack((policy @ root, impact))
    onward = np.hstack((transition @ root, inputs))

    def left(lag: int) -> Floats:
        return policy @ (np.linalg.matrix_power(transition, lag - 1) @ onward) if lag else right

    return left, right, variances, _unreached(rule.policy, vectors[:, :count])


def _covariance_root(transition: Floats, inputs: Floats) -> Floats:
    """R with R R' = V, where V = A V A' + B B', by doubling the number of terms in its series.

    Working with R keeps a variance that is zero at the size of rounding error, not its root.
    """
    for _ in range(64):
        if np.abs(transition).max(initial=0.0) < 1e-17:
            break
        inputs = _compressed(np.hstack((inputs, transition @ inputs)))
        transition = transition @ transition
    return inputs


def _compressed(root: Floats) -> Floats:
    return root if root.shape[1] <= len(root) else np.asarray(np.linalg.qr(root.T, mode="r")).T


def _filtered(rule: DecisionRule, shocks: Floats, smoothing: float) -> _Parts:
    form, vectors, count = np.zeros((0, 0)), np.zeros((0, 0)), 0
    if len(rule.states):
        # The filter removes a root at 1, but not the rest of the unit circle.
        form, vectors, count = schur(
            rule.transition,
            "complex",
            sort=lambda root: abs(root) > _UNIT_FROM and abs(root - 1) > 1e-3,
        )
    transition, stationary = form[count:, count:], vectors[:, count:]
    policy, impact = rule.policy @ stationary, rule.impact @ shocks
    inputs = stationary.conj().T @ rule.state_impact @ shocks
    size, previous = 256, None
    while size <= _FINEST_GRID:
        frequencies = (np.arange(size) + 0.5) * np.pi / size
        phases = np.exp(1j * frequencies)[:, None]
        states = np.zeros((len(transition), size, shocks.shape[1]), dtype=complex)
        for row in reversed(range(len(transition))):
            later = np.tensordot(transition[row, row + 1 :], states[row + 1 :], 1)
            states[row] = (inputs[row] + later) / (phases - transition[row, row])
        bend = 16 * smoothing * np.sin(frequencies / 2)[:, None] ** 4
        spectrum = (np.tensordot(policy, states, 1) + impact[:, None]) * (
            bend / (1 + bend) / np.sqrt(size)
        )
        variances = (np.abs(spectrum) ** 2).sum(axis=1)
        if previous is not None and np.allclose(
            variances, previous, 1e-10, _ROUNDING**2 * variances.max(initial=0.0)
        ):
            break
        size, previous = 2 * size, variances
    else:
        raise SolveError("The filtered moments did not converge: a cycle is too close to undamped.")

    def left(lag: int) -> Floats:
        return (spectrum * phases**lag).reshape(len(spectrum), -1).view(float)

    return left, left(0), variances, _unreached(rule.policy, vectors[:, :count])
