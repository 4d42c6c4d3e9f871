"""Solves F(x) = 0 by x <- x - M⁻¹F(x) with Anderson acceleration, updating M when that pays.

M⁻¹F(x) is the *correction*. One preconditioner M serves for many steps. When the steps left at the
present rate would cost more than a better M, M is refitted to the path, or the next preconditioner
takes over. If even a fresh M makes no progress, the step is a true Newton step: found by GMRES, and
shortened until the next correction is smaller (Deuflhard's test, which the scaling of the equations
does not affect). That test misleads across a kink, so there a few full steps are tried first, each
with its own M. Newton steps that only stir rounding errors end the search.
"""

from collections.abc import Iterable
from contextlib import suppress
from enum import Enum, auto
from math import log
from typing import Generic, TypeVar

import numpy as np

from dsgegen.numerics.anderson import Anderson, limit_falls
from dsgegen.numerics.gmres import gmres
from dsgegen.numerics.newton import is_settled
from dsgegen.numerics.sparse import SingularError
from dsgegen.runtime.system import TOLERANCE
from dsgegen.solvers.transition.methods.stalling import StallDetector
from dsgegen.solvers.transition.protocols import LinearMap, Preconditioner, StackedSystem
from dsgegen.solvers.transition.state import SolverState
from dsgegen.support.arrays import Floats
from dsgegen.support.progress import report

ACCURACY, PRESOLVE_ACCURACY = 1e-10, 1e-8
"""The relative corrections at which the iteration stops: for a final solve, and for a presolve."""
_MOST_STEPS = 200
_NEARLY_LINEAR = 1e-4
"""The relative correction below which the equations count as linear."""
_FRESH_RATE = 0.05
"""The factor by which a step with a new preconditioner is expected to shrink the correction."""
_MOST_DIRECTIONS = 80
_MOST_BASIS_CELLS = 25_000_000
_MOST_PRODUCTS = 600
_MOST_FULL_STEPS = 8
_SINGULAR = 1e20
"""The norm of a first correction above which M counts as singular but for rounding."""

_Jacobian = TypeVar("_Jacobian", bound=LinearMap)


class _IterationResult(Enum):
    SOLVED = auto()
    IMPROVED = auto()
    STUCK = auto()


def solve_stacked(
    stacked: StackedSystem[_Jacobian],
    preconditioners: Iterable[Preconditioner[_Jacobian]],
    state: SolverState,
    accuracy: float = ACCURACY,
) -> bool:
    """Moves `stacked.x` to a root, trying each preconditioner in turn. Returns True on success."""
    start = None
    with np.errstate(all="ignore"):
        for preconditioner in preconditioners:
            if start is None:
                start = stacked.x.copy()
            elif not (preconditioner.is_ready or state.has_stalled):
                stacked.x[:] = start  # the last preconditioner may have made x worse
            state.methods[preconditioner.name], state.has_stalled = None, False
            if _Iteration(stacked, preconditioner, state, accuracy).run():
                return True
    return False


def solve_linear(
    jacobian: _Jacobian,
    preconditioner: Preconditioner[_Jacobian],
    right: Floats,
    scale: Floats,
    tolerance: float,
) -> tuple[Floats, float, int]:
    """Solves J d = `right` by GMRES, preconditioned on the left by M and with d in units of
    `scale`.

    Returns d, the relative norm of the remaining residual M⁻¹(`right` - J d), and the number of
    products with J.
    """
    products = 0

    def preconditioned(residual: Floats) -> Floats:
        result = np.empty(right.shape)
        preconditioner.solve(residual, result)
        result /= scale
        return result.ravel()

    def product(direction: Floats) -> Floats:
        nonlocal products
        products += 1
        return preconditioned(jacobian.times(direction.reshape(right.shape) * scale))

    solution, left = gmres(product, preconditioned(right.copy()), tolerance, basis_size(right.size))
    return solution.reshape(right.shape) * scale, left, products


def basis_size(unknowns: int) -> int:
    """Returns the most directions that GMRES may keep in memory for a system of this size."""
    return int(np.clip(_MOST_BASIS_CELLS // unknowns, 10, _MOST_DIRECTIONS))


class _Iteration(Generic[_Jacobian]):
    """The search for a stacked system's root with one preconditioner."""

    def __init__(
        self,
        stacked: StackedSystem[_Jacobian],
        preconditioner: Preconditioner[_Jacobian],
        state: SolverState,
        accuracy: float,
    ) -> None:
        self._stacked, self._preconditioner = stacked, preconditioner
        self._state, self._accuracy = state, accuracy
        periods = stacked.x.shape[1]
        self._anderson = Anderson(
            stacked.series, stacked.first, periods, stacked.typical, stacked.floors
        )
        self._best = np.empty(stacked.x.shape)
        self._residual: Floats | None = None
        """F at the current x, or None if it has to be evaluated again."""
        self._length, self._change = 1.0, np.inf
        """The last Newton step's damping factor, and its largest relative correction."""
        self._products, self._stall = 0, StallDetector()

    def run(self) -> bool:
        """Alternates between updating M and taking steps, and returns True if it finds a root."""
        stacked, preconditioner, state = self._stacked, self._preconditioner, self._state
        is_usable = preconditioner.is_ready and not state.undamped
        if is_usable and self._accelerate(is_fresh=False) is _IterationResult.SOLVED:
            return True
        next_crossing = 0 if stacked.has_kinks and not state.undamped else np.inf
        for step in range((12 if state.in_continuation else 40) * preconditioner.follows_path):
            if self._residual is None:
                self._residual = stacked.residual(sizes=False)
            if not np.isfinite(self._residual.sum()):
                return False
            jacobian = stacked.jacobian()
            try:
                preconditioner.update(jacobian)
            except SingularError:
                stacked.residual(sizes=True)
                return stacked.holds()
            outcome = _IterationResult.STUCK
            is_idle = self._stall.idle_steps > 0
            if self._length == 1 and not (state.undamped or is_idle):
                outcome = self._accelerate(is_fresh=True)
            if outcome is _IterationResult.STUCK and step >= next_crossing and not is_idle:
                next_crossing = next_crossing if self._cross_kinks() else 2 * step + 2
                continue
            if outcome is _IterationResult.STUCK:
                outcome = self._newton_step(jacobian)
            if outcome is not _IterationResult.IMPROVED:
                return outcome is _IterationResult.SOLVED
        return False

    def _accelerate(self, is_fresh: bool) -> _IterationResult:
        """Takes accelerated steps with the current M, until they converge or become too slow.

        Without convergence, x ends at the best point if the correction has halved, and otherwise
        where it began. `is_fresh` says that M was fitted at the current x.
        """
        stacked, anderson, best, state = self._stacked, self._anderson, self._best, self._state
        preconditioner, residual = self._preconditioner, self._residual
        anderson.restart()
        best[:] = stacked.x
        start = best.copy() if is_fresh else best
        least: list[float] = []
        previous, may_stop, self._residual = np.inf, False, None
        for step in range(_MOST_STEPS):
            residual = stacked.residual(may_stop) if step or residual is None else residual
            misfit = stacked.misfit() if may_stop else np.inf
            if misfit <= TOLERANCE:
                return _IterationResult.SOLVED
            preconditioner.solve(residual, anderson.correction)
            change, norm = anderson.record()
            state.steps += 1
            self._report(change, misfit)
            if not step:
                state.was_singular = is_fresh and _SINGULAR < norm < np.inf
                if not norm < np.inf:
                    return _IterationResult.STUCK
                least.append(norm)
            else:
                if norm < least[-1] and previous > _NEARLY_LINEAR:
                    best[:] = stacked.x
                least.append(min(least[-1], norm) if norm < np.inf else least[-1])
            has_diverged = not norm < 1e3 * max(least[-1], 1e-7)  # also true for NaN
            is_worse = is_fresh and not norm <= max(least[-1] * min(step, 3), 1e-7) and step
            if is_worse or self._is_slow(least, change):
                if norm <= least[-1] or max(change, previous) <= _NEARLY_LINEAR:
                    best[:] = stacked.x
                break
            if has_diverged:
                stacked.x[:], may_stop, previous = (best + stacked.x) / 2, False, np.inf
                anderson.restart()
                continue
            anderson.advance()
            # The step just taken leaves an error of about the next correction.
            error = change * min(1.0, 3 * change / previous) if 0 < previous < np.inf else change
            if error <= self._accuracy and self._accuracy > ACCURACY:
                return _IterationResult.SOLVED
            may_stop = error <= self._accuracy or 0.9 * previous < change <= 1e-8
            previous = change
        has_improved = least[-1] < 0.5 * least[0]
        stacked.x[:] = best if has_improved else start
        return _IterationResult.IMPROVED if has_improved else _IterationResult.STUCK

    def _report(self, change: float, misfit: float) -> None:
        """Reports the largest `misfit` once that is all that is left, and else the correction."""
        step = self._state.steps
        if not change < np.inf:
            report("step %d went too far, trying a shorter one", step)
        elif change <= self._accuracy and TOLERANCE < misfit < np.inf:
            report("step %d, largest residual %.1e, goal %.0e", step, misfit, TOLERANCE)
        else:
            report("step %d, error about %.0e, goal %.0e", step, change, self._accuracy)

    def _is_slow(self, least: list[float], change: float) -> bool:
        """Checks whether a better M would reach the accuracy sooner than more steps with this M.

        `least` holds the smallest norm of the correction up to each step. With g the recent fall in
        its logarithm per step, and n = log(change / accuracy), the test is n / g > update_cost + n
        / -log(_FRESH_RATE).
        """
        cost = self._preconditioner.update_cost
        window = int(min(max(cost / 4, 2), 10))
        if len(least) <= window:
            return False
        gained = log(max(least[-1 - window], 1e-300) / max(least[-1], 1e-300)) / window
        to_gain = log(max(change / self._accuracy, 2.0)) if change < np.inf else -log(ACCURACY)
        return to_gain > gained * (cost - to_gain / log(_FRESH_RATE))

    def _cross_kinks(self) -> bool:
        """Takes full steps, updating M for each, until the correction has halved.

        If the correction does not halve, it restores x and returns False.
        """
        stacked, preconditioner = self._stacked, self._preconditioner
        start, correction, first = stacked.x.copy(), np.empty(stacked.x.shape), np.nan
        self._residual = None
        with suppress(SingularError):
            for step in range(_MOST_FULL_STEPS):
                if not np.isfinite((residual := stacked.residual(sizes=False)).sum()):
                    break
                if step:
                    preconditioner.update(stacked.jacobian())
                preconditioner.solve(residual, correction)
                size = float(np.linalg.norm(correction / stacked.typical[:, None]))
                first = first if step else size
                stacked.x[:] = limit_falls(stacked.x, stacked.x - correction, stacked.floors)
                self._state.steps += 1
                if size < 0.5 * first and np.isfinite(stacked.residual(sizes=False).sum()):
                    self._length = 1.0
                    return True
        stacked.x[:] = start
        return False

    def _newton_step(self, jacobian: _Jacobian) -> _IterationResult:
        """Takes one damped Newton step from the current x, where `jacobian` was evaluated.

        With d = J⁻¹F(x), the length λ is cut until |M⁻¹F(x - λd)| <= (1 - λ/10) |M⁻¹F(x)|.
        """
        stacked, preconditioner, state = self._stacked, self._preconditioner, self._state
        start, residual = stacked.x.copy(), stacked.residual(sizes=True)
        scale, following = (
            np.maximum(np.abs(start), stacked.typical[:, None]),
            np.empty(start.shape),
        )

        def correction_size(residual: Floats) -> float:
            preconditioner.solve(residual, following)
            np.divide(following, scale, out=following)
            return float(np.linalg.norm(following))

        misfit, norm = stacked.misfit(), correction_size(residual.copy())
        change, previous = float(np.abs(following).max()), self._change
        self._report(change, misfit)
        if misfit <= TOLERANCE and is_settled(change, previous):
            return _IterationResult.SOLVED
        if misfit > TOLERANCE and self._stall.has_stalled(change, misfit):
            state.has_stalled = True
            return _IterationResult.STUCK
        if not 0 < norm < np.inf or (self._products > _MOST_PRODUCTS and change > _NEARLY_LINEAR):
            return _IterationResult.STUCK
        # Solving much more finely than the step's own error would be wasted.
        tolerance = max(min(change, 0.05), min(0.1, 1e-12 / change))
        direction, left, products = solve_linear(
            jacobian, preconditioner, residual, scale, tolerance
        )
        state.steps += 1
        self._change, self._products = change, self._products + products
        length = min(1.0, 1 / change if state.undamped else 4 * self._length)
        while left < 0.5 and length >= (0.02 if state.in_continuation else 1e-4):
            stacked.x[:] = limit_falls(start, start - length * direction, stacked.floors)
            self._residual = stacked.residual(sizes=False)
            ratio = correction_size(self._residual.copy()) / norm
            is_forced = (state.undamped or change <= 1e-7) and np.isfinite(ratio)
            if ratio <= 1 - length / 10 or is_forced:
                self._length = length
                return _IterationResult.IMPROVED
            length /= 2 if not ratio < np.inf else np.clip(ratio, 2, 8)
        stacked.x[:] = start
        return _IterationResult.STUCK
