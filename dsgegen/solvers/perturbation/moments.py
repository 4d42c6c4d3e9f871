"""Theoretical second moments of a first-order solution, unfiltered or filtered.

The ordered Schur form of the state transition sets the unit roots apart. A series that loads on
them has no moments; the others depend on the stationary part alone.

Unfiltered, that part's covariance solves a Lyapunov equation. Filtered, the moments are integrals
of the spectrum times the filter's squared gain, on a grid that is refined until they stop changing.
A band-pass filter brings its own grid.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dsgegen.numerics.lapack import ordered_schur
from dsgegen.solvers.perturbation.band import Band
from dsgegen.solvers.perturbation.moving_average import MovingAverage
from dsgegen.solvers.perturbation.roots import STABLE_BELOW
from dsgegen.solvers.perturbation.rule import DecisionRule
from dsgegen.support.arrays import Floats, Mask
from dsgegen.support.errors import SolveError
from dsgegen.support.progress import working
from dsgegen.support.troubles import Trouble

_UNIT_FROM = 2 - STABLE_BELOW
"""The modulus above which a root counts as a unit root."""
_NO_LOADING = 1e-8
_ROUNDING = 1e-12
_FINEST_GRID = 2**16


@dataclass(frozen=True)
class Moments:
    """The series' second moments, in factors: Cov(x(t + lag), x(t)) = `left(lag) @ right.T`."""

    left: Callable[[int], Floats]
    right: Floats
    variances: Floats
    """The variance that each orthogonal shock contributes to each series, as series by shocks."""
    exist: Mask
    """For each series, whether its moments exist: that is, whether no unit root affects it."""

    @property
    def std(self) -> Floats:
        """Each series' standard deviation, or NaN if it has none."""
        return np.sqrt(self.variances.sum(axis=1)) + np.where(self.exist, 0.0, np.nan)

    def correlations(self, lag: int, of: slice | list[int], against: slice | list[int]) -> Floats:
        """Returns the matrix of Corr(x_i(t + lag), x_j(t)), for i in `of` and j in `against`."""
        std = self._nonzero_std()
        return self.left(lag)[of] @ self.right[against].T / np.outer(std[of], std[against])

    def autocorrelations(self, lag: int) -> Floats:
        """Returns Corr(x_i(t + lag), x_i(t)) for each series i."""
        return np.einsum("ij,ij->i", self.left(lag), self.right) / self._nonzero_std() ** 2

    def _nonzero_std(self) -> Floats:
        return np.where(self.std > 0, self.std, np.nan)


@working("Moments")
def moments(rule: DecisionRule | MovingAverage, shocks: Floats, hp: float | Band | None) -> Moments:
    """Returns the theoretical moments of the series under a first-order solution.

    `shocks` is a factor L of the shocks' covariance L L', with a column for each orthogonal shock.
    `hp` is the smoothing parameter of the Hodrick-Prescott filter, a band-pass filter, or None.
    """
    if isinstance(rule, MovingAverage):
        assert not isinstance(hp, Band), "only a .mod file asks for one"
        parts = _from_responses(*rule.orthogonal(shocks), hp)
    else:
        parts = _filtered(rule, shocks, hp) if hp else _unfiltered(rule, shocks)
    left, right, variances, exist = parts
    variances[variances <= _ROUNDING**2 * variances[exist].max(axis=0, initial=0.0)] = 0.0
    scale = rule.scale[:, None]
    return Moments(lambda lag: scale * left(lag), scale * right, scale**2 * variances, exist)


_Parts = tuple[Callable[[int], Floats], Floats, Floats, Mask]


def _from_responses(responses: Floats, exist: Mask, hp: float | None) -> _Parts:
    """Returns the fields of `Moments` from the responses ψ, as series by periods by shocks.

    Unfiltered, Cov(x(t + lag), x(t)) is the sum over j of ψ(j + lag) ψ(j)'. Filtered, the response
    at frequency ω is the transform of the changes of ψ, divided by 1 - exp(-iω).
    """
    count, periods, _ = responses.shape
    if not hp:

        def shifted(lag: int) -> Floats:
            return np.pad(responses, ((0, 0), (0, lag), (0, 0)))[:, lag:].reshape(count, -1)

        return shifted, shifted(0), (responses**2).sum(axis=1), exist
    size = max(periods, 1024)
    frequencies = (np.arange(size) + 0.5) * np.pi / size
    phases, turns = np.exp(1j * frequencies)[:, None], -0.5j * np.pi * np.arange(periods) / size
    changes = np.diff(responses, axis=1, prepend=0.0) * np.exp(turns)[:, None]
    spectrum = np.fft.fft(changes, 2 * size, axis=1)[:, :size] / (1 - 1 / phases)
    spectrum *= _gain(frequencies, hp) / np.sqrt(size)

    def left(lag: int) -> Floats:
        return np.ascontiguousarray(spectrum * phases**lag).reshape(count, -1).view(float)

    return left, left(0), (np.abs(spectrum) ** 2).sum(axis=1), np.ones(count, dtype=bool)


def _gain(frequencies: Floats, smoothing: float) -> Floats:
    """Returns the gain of the Hodrick-Prescott filter, as a column."""
    penalty = 16 * smoothing * np.sin(frequencies / 2)[:, None] ** 4
    return penalty / (1 + penalty)


def _is_stationary(policy: Floats, vectors: Floats) -> Mask:
    """Returns a mask of the series that do not load on the unit roots' Schur `vectors`."""
    loading = np.abs(policy @ vectors).max(axis=1, initial=0.0)
    return loading <= _NO_LOADING * np.maximum(np.abs(policy).max(axis=1, initial=0.0), 1e-3)


def _unfiltered(rule: DecisionRule, shocks: Floats) -> _Parts:
    """Returns the fields of `Moments` for the scaled series, by solving Lyapunov equations."""
    form, vectors, count = np.zeros((0, 0)), np.zeros((0, 0)), 0
    if len(rule.states):
        form, vectors, count = ordered_schur(rule.transition, lambda root: abs(root) > _UNIT_FROM)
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

    return left, right, variances, _is_stationary(rule.policy, vectors[:, :count])


def _covariance_root(transition: Floats, inputs: Floats) -> Floats:
    """Returns R with R R' = V, where V = A V A' + B B' for A = `transition` and B = `inputs`.

    Each step doubles the number of terms in the series for V. Working with R keeps a standard
    deviation of zero at the size of rounding error, where V would leave the square root of that
    size.
    """
    for _ in range(64):
        if np.abs(transition).max(initial=0.0) < 1e-17:
            break
        inputs = _compressed(np.hstack((inputs, transition @ inputs)))
        transition = transition @ transition
    return inputs


def _compressed(root: Floats) -> Floats:
    """Returns a matrix with the same R R' as `root`, and with no more columns than rows."""
    return root if root.shape[1] <= len(root) else np.asarray(np.linalg.qr(root.T, mode="r")).T


def _filtered(rule: DecisionRule, shocks: Floats, smoothing: float | Band) -> _Parts:
    """Returns the fields of `Moments` for the scaled, filtered series, by summing over frequencies.

    At frequency ω, the response to the shocks is policy (exp(iω) I - transition)⁻¹ inputs + impact.
    The HP filter multiplies it by q/(1 + q), where q = 16 `smoothing` sin(ω/2)^4.
    """
    form, vectors, count = np.zeros((0, 0)), np.zeros((0, 0)), 0
    if len(rule.states):
        # The filter removes a root at 1, but not the rest of the unit circle.
        form, vectors, count = ordered_schur(
            rule.transition,
            lambda root: abs(root) > _UNIT_FROM and abs(root - 1) > 1e-3,
            is_complex=True,
        )
    transition, stationary = form[count:, count:], vectors[:, count:]
    policy, impact = rule.policy @ stationary, rule.impact @ shocks
    inputs = stationary.conj().T @ rule.state_impact @ shocks
    size, previous = 256, None
    while size <= _FINEST_GRID:
        if isinstance(smoothing, Band):
            frequencies, weights = smoothing.quadrature()
            gain = np.sqrt(weights)[:, None]
        else:
            frequencies = (np.arange(size) + 0.5) * np.pi / size
            gain = _gain(frequencies, smoothing) / np.sqrt(size)
        phases = np.exp(1j * frequencies)[:, None]
        states = np.zeros((len(transition), len(phases), shocks.shape[1]), dtype=complex)
        for row in reversed(range(len(transition))):
            later = np.tensordot(transition[row, row + 1 :], states[row + 1 :], 1)
            states[row] = (inputs[row] + later) / (phases - transition[row, row])
        spectrum = (np.tensordot(policy, states, 1) + impact[:, None]) * gain
        variances = (np.abs(spectrum) ** 2).sum(axis=1)
        if previous is not None and np.allclose(
            variances, previous, 1e-10, _ROUNDING**2 * variances.max(initial=0.0)
        ):
            break
        size, previous = 2 * size, variances
    else:
        raise SolveError(
            "The filtered moments did not converge: a cycle is too close to undamped.",
            kind=Trouble.STABILITY,
        )

    def left(lag: int) -> Floats:
        return (spectrum * phases**lag).reshape(len(spectrum), -1).view(float)

    return left, left(0), variances, _is_stationary(rule.policy, vectors[:, :count])
