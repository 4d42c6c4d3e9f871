"""Solves J d = r and J' v = w for a solved stage, with the preconditioner that found its path.

Each is the accelerated iteration of the path itself, on a residual in double precision. The error
of d is measured by the correction M⁻¹(J d - r), relative to the variables' sizes. The error of v is
the residual J'v - w times those sizes, since for any d it puts v'J d off by that residual times d.

M is replaced as in `accelerated.py`, when a better one would pay over all the sides still to solve.
GMRES is the last resort.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from math import ceil, log
from typing import Generic, TypeVar

import numpy as np

from dsgegen.numerics.anderson import Anderson
from dsgegen.numerics.gmres import gmres
from dsgegen.numerics.sparse import SingularError
from dsgegen.solvers.transition.methods.accelerated import basis_size, solve_linear
from dsgegen.solvers.transition.protocols import LinearMap, Preconditioner, StackedSystem
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import SolveError
from dsgegen.support.troubles import Trouble

LINEAR_ACCURACY = 1e-9
_ROUNDING = 1e-7
"""The relative error that is accepted if no method can reduce it further."""
_MOST_STEPS = 150
_STALL = 8
"""The number of steps within which the error must halve."""
_NOISE = 1e-12
"""The relative error below which rounding may hide how fast the steps converge."""
_FRESH_RATE = 3e-5
"""The factor by which a step with a fitted M is expected to shrink the error, at best."""
_STEPS_A_NONLINEAR_STEP = 1.7
"""How many linear steps cost as much as one of those in which `update_cost` is counted."""
_MOST_RESTARTS = 12
_FAR = 1e3
"""A variable beyond this multiple of its typical size is measured by its level in each period."""

_Jacobian = TypeVar("_Jacobian", bound=LinearMap)


@dataclass
class Effort:
    """What the linear solves on one stage share over all the paths of a search."""

    finest: float = 0.0
    """An accuracy beyond which no solve goes, since the derivatives only steer the search."""
    waste: float = 0.0
    """The steps that M has taken beyond those that a better one would have.

    A long search thus comes to refit M, although the few solves on any one path would not pay.
    """


class StageInverse(Generic[_Jacobian]):
    """The inverse of a stacked system's Jacobian J at its current path, and the transpose of that.

    `preconditioners` are those to try in turn, whether fitted to some nearby path or not at all.
    """

    def __init__(
        self,
        stacked: StackedSystem[_Jacobian],
        preconditioners: Iterator[Preconditioner[_Jacobian]],
    ) -> None:
        with np.errstate(all="ignore"):
            stacked.residual(sizes=False)
            self.jacobian = stacked.jacobian()
        self.steps = 0
        """The number of solves with a preconditioner so far."""
        self._x, self._minus_right = np.empty((2, *stacked.x.shape))
        self._typical, self._scale = stacked.typical, stacked.typical[:, None]
        levels = np.maximum(stacked.x.max(axis=1), -stacked.x.min(axis=1))
        self._is_far = bool((levels > _FAR * stacked.typical).any())
        if self._is_far:
            self._scale = np.maximum(np.abs(stacked.x), self._scale)
        self._waiting, self._is_fitted, self._is_last = preconditioners, False, False
        self._preconditioner: Preconditioner[_Jacobian] | None = None
        self._accelerators: dict[bool, Anderson] = {}
        self._rate = np.nan
        """The largest factor by which a step with this M has multiplied an error, if known."""
        self.effort = Effort()

    def solve(self, right: Floats, accuracy: float = LINEAR_ACCURACY) -> Floats:
        """Returns J⁻¹ `right`, or raises `SolveError` if the relative `accuracy` is out of reach.

        `right` is equations by periods, or a stack of such arrays.
        """
        return self._solve_all(right, accuracy, False)

    def solve_transposed(self, right: Floats, accuracy: float = LINEAR_ACCURACY) -> Floats:
        """Returns J'⁻¹ `right`, for variables by periods or a stack of such arrays."""
        return self._solve_all(right, accuracy, True)

    def _solve_all(self, right: Floats, accuracy: float, is_transposed: bool) -> Floats:
        sides = right.reshape(-1, *self._x.shape)
        result, accuracy = np.zeros(sides.shape), max(accuracy, self.effort.finest)
        peaks = [max(side.max(), -side.min()) for side in sides]
        if not np.isfinite(peaks).all():
            raise SolveError(
                "The path has no derivative, since an equation has no finite slope.",
                kind=Trouble.DERIVATIVE,
            )
        wanted = np.flatnonzero(peaks).tolist()
        with np.errstate(all="ignore"):
            for done, number in enumerate(wanted):
                # Single precision, in the preconditioners, needs numbers of a moderate size.
                np.multiply(sides[number], -1 / peaks[number], out=self._minus_right)
                if not self._solve_one(accuracy, is_transposed, len(wanted) - done - 1):
                    raise SolveError(
                        "The derivatives of the path could not be found: the equations, linearised"
                        " along it, are singular or nearly so.",
                        kind=Trouble.DERIVATIVE,
                    )
                np.multiply(self._x, peaks[number], out=result[number])
        return result.reshape(right.shape)

    def _solve_one(self, accuracy: float, is_transposed: bool, waiting: int) -> bool:
        """Solves for the current side, after which `waiting` more follow. True on success."""
        if self._preconditioner is None and not self._improve():
            return False
        while not self._iterate(accuracy, is_transposed, waiting):
            is_last = self._is_last
            if not self._improve() and (is_last or self._preconditioner is None):
                return self._by_gmres(accuracy, is_transposed)
        return True

    def _improve(self) -> bool:
        """Fits M to the Jacobian, or else takes the next preconditioner. False if none is left."""
        current, self._rate = self._preconditioner, np.nan
        if current is not None:
            self.effort.waste = 0.0
        if current is not None and current.follows_path and not self._is_fitted:
            self._is_fitted = True
            with suppress(SingularError):
                current.update(self.jacobian)
                return True
            self._preconditioner = None
        for following in self._waiting:
            with suppress(SingularError):
                if is_new := not following.is_ready:
                    following.update(self.jacobian)
                self._preconditioner, self._is_fitted = following, is_new
                return True
        self._is_last = True
        return False

    def _iterate(self, accuracy: float, is_transposed: bool, waiting: int) -> bool:
        """Takes accelerated steps from x = 0. Returns False if they stall, or a better M pays."""
        anderson, errors = self._anderson(is_transposed), list[float]()
        anderson.restart()
        self._x[:] = 0.0
        for step in range(_MOST_STEPS):
            errors.append(error := self._correct(anderson, is_transposed, not step))
            if not (0 < errors[0] < np.inf and error < np.inf):
                return False
            anderson.advance()
            if step > 1 or (step and not np.isnan(self._rate)):
                # The first step's gain alone would flatter M, whose worst errors show later.
                shown = max(error - _NOISE * errors[0], 0.0) / errors[-2]
                self._rate = float(np.fmax(self._rate, max(shown, _FRESH_RATE)))
            left = error * np.fmin(self._rate, 1.0)
            # An M that is nearly singular overstates the first correction, and so the size of d.
            if left <= accuracy * errors[0] and (
                is_transposed or left <= 10 * accuracy * self._size_of_x()
            ):
                self.effort.waste += max(step + 1 - _fresh_steps(accuracy), 0)
                return True
            if step >= _STALL and min(errors) > 0.5 * min(errors[:-_STALL]):
                return False
            if step and self._is_slow(errors, accuracy, waiting):
                return False
        return False

    def _correct(self, anderson: Anderson, is_transposed: bool, is_zero: bool) -> float:
        """Writes the correction of x to `anderson`, and returns the error of x."""
        preconditioner, correction, scale = self._preconditioner, anderson.correction, self._scale
        assert preconditioner is not None
        self.steps += 1
        if is_zero:
            residual = self._minus_right.copy()
        else:
            product = self.jacobian.transposed_times if is_transposed else self.jacobian.times
            residual = product(self._x)
        if is_transposed:
            if not is_zero:
                residual = residual + self._minus_right
            correction[:] = residual * scale if self._is_far else residual
            error = anderson.record()[0]
            preconditioner.solve_transposed(residual, correction)
            return error
        if not is_zero:
            residual += self._minus_right
        preconditioner.solve(residual, correction)
        if self._is_far:
            correction /= scale
        error = anderson.record()[0]
        if self._is_far:
            correction *= scale
        return error

    def _size_of_x(self) -> float:
        if self._is_far:
            return float(np.abs(self._x / self._scale).max())
        return float((np.maximum(self._x.max(axis=1), -self._x.min(axis=1)) / self._typical).max())

    def _anderson(self, is_transposed: bool) -> Anderson:
        """Returns the accelerator of x for one kind of solve, whose memory serves all sides."""
        if is_transposed not in self._accelerators:
            x, power = self._x, 0 if self._is_far else -1 if is_transposed else 1
            sizes, floors = self._typical**power, np.full(len(x), np.inf)
            self._accelerators[is_transposed] = Anderson(x, 0, x.shape[1], sizes, floors)
        return self._accelerators[is_transposed]

    def _is_slow(self, errors: list[float], accuracy: float, waiting: int) -> bool:
        """Checks whether the steps that this M has wasted, and will, cost more than a better M."""
        preconditioner = self._preconditioner
        assert preconditioner is not None
        if self._is_last or (preconditioner.follows_path and self._is_fitted):
            return False
        # A stall is detected by itself, and the first steps of a slow method say little.
        rate = min((min(errors) / errors[0]) ** (1 / (len(errors) - 1)), 0.5)
        steps, fresh = log(accuracy) / log(max(rate, 1e-16)), _fresh_steps(accuracy)
        waste = self.effort.waste + (1 + waiting) * (ceil(steps) - fresh) - len(errors)
        return waste > _STEPS_A_NONLINEAR_STEP * preconditioner.update_cost

    def _by_gmres(self, accuracy: float, is_transposed: bool) -> bool:
        """Finds x by restarted GMRES, for as long as that helps. True if x is then accurate."""
        preconditioner, jacobian, scale = self._preconditioner, self.jacobian, self._scale
        if preconditioner is None:
            return False
        x, right = self._x, -self._minus_right
        x[:] = 0.0

        def preconditioned(weights: Floats) -> Floats:
            out = np.empty(x.shape)
            preconditioner.solve_transposed(weights.reshape(x.shape) / scale, out)
            return out

        def product(weights: Floats) -> Floats:
            return (jacobian.transposed_times(preconditioned(weights)) * scale).ravel()

        error = np.inf
        for _ in range(_MOST_RESTARTS):
            previous = error
            if is_transposed:
                residual = ((right - jacobian.transposed_times(x)) * scale).ravel()
                error = np.abs(residual).max() / np.abs(right * scale).max()
                if accuracy < error < 0.5 * previous:
                    x += preconditioned(gmres(product, residual, 1e-6, basis_size(x.size))[0])
            else:
                residual, cells = right - jacobian.times(x), np.broadcast_to(scale, x.shape)
                if not residual.any():
                    return True
                step, left, _ = solve_linear(jacobian, preconditioner, residual, cells, 1e-6)
                x += step
                error = np.abs(step / scale).max() / np.abs(x / scale).max()
                error = error if left < 0.5 else np.inf
            if not accuracy < error < 0.5 * previous and not error == previous == np.inf:
                break
        return bool(error <= max(accuracy, _ROUNDING))


def _fresh_steps(accuracy: float) -> int:
    """Returns the steps that one side is expected to take with an M that is fitted to J."""
    return max(ceil(log(accuracy) / log(_FRESH_RATE)), 2)
