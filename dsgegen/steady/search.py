"""Finds a root of a square static problem, with more effort the longer it resists."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from dsgegen.contract.workspace import PointWorkspace
from dsgegen.numerics.continuation import continuation
from dsgegen.numerics.newton import damped_newton
from dsgegen.numerics.sparse import SingularError
from dsgegen.steady.subsystem import StaticProblem, Subsystem
from dsgegen.support.arrays import Floats, Mask, largest_by_group
from dsgegen.support.progress import Progress

_RESTARTS = 60
_DENSE_UP_TO = 150
_USUAL_LEVELS = (0.5, 0.0, 0.1, 3.0, 10.0, 100.0, -1.0, 1e4, 1e8)
"""Tried in turn for the unknowns that the user gave no guess for."""


class Search:
    def __init__(
        self, workspace: PointWorkspace, bounds: tuple[Floats, Floats], guessed: Mask
    ) -> None:
        self.workspace = workspace
        self._bounds = bounds
        self._guessed = guessed
        self._progress = Progress("Steady state")

    def problem(self, subsystem: Subsystem) -> StaticProblem:
        return StaticProblem(self.workspace, subsystem, self._bounds)

    def newton(self, subsystem: Subsystem, most_steps: int = 12, shortest: float = 0.05) -> bool:
        """Newton's method alone, given up early. On failure the point is left as it was."""
        if not len(subsystem.unknowns):
            return True
        problem = self.problem(subsystem)
        start = problem.x
        x, found, _ = damped_newton(problem, start, most_steps, shortest)
        found = found and not _has_collapsed(problem, x)
        self.workspace.point[subsystem.unknowns] = x if found else start
        return found

    def clear_noise(self, subsystem: Subsystem) -> None:
        """Sets to exactly zero what differs from it only by rounding, if the equations allow."""
        problem = self.problem(subsystem)
        x = problem.x
        problem.residual(np.where(_is_noise(problem, x), 0.0, x))
        if len(x) and not problem.holds():
            problem.residual(x)

    def by_blocks(self, subsystem: Subsystem, restarts: bool = True) -> Subsystem | None:
        """Solves block after block. Gives the one that fails, left at its best point."""
        for number, block in enumerate(subsystem.blocks, start=1):
            self._progress.update("block %d of %d", number, len(subsystem.blocks))
            if not self._block(block, _RESTARTS if restarts else len(_USUAL_LEVELS)):
                return block
        return None

    def _block(self, block: Subsystem, restarts: int) -> bool:
        problem = self.problem(block)
        best, least, collapsed = problem.x, np.inf, None
        # A start costs in proportion to the block, so a large one gets fewer.
        restarts = max(4, min(restarts, 6000 // len(best)))
        with np.errstate(all="ignore"):
            for attempt, start in enumerate(self._starts(problem, restarts), start=1):
                self._progress.update("%d equations, start %d", len(best), attempt)
                for method in (_newton, _newton_in_logs, _trust_region, _homotopy):
                    x, found, _ = damped_newton(problem, method(problem, start), 12)
                    if found and _has_collapsed(problem, x):
                        collapsed, found = x, False
                    problem.residual(x)
                    if found:
                        return True
                    # A point that holds without being a root has run off, and would mislead.
                    if problem.misfit() < least and not problem.holds():
                        best, least = x, problem.misfit()
        problem.residual(best if collapsed is None else collapsed)
        return collapsed is not None

    def _starts(self, problem: StaticProblem, count: int) -> Iterator[Floats]:
        """The guess, then points ever further from it, each moved into the equations' domain."""
        guess, random = problem.x, np.random.default_rng(0)
        unguessed = ~self._guessed[problem.subsystem.unknowns]
        levels = _USUAL_LEVELS if unguessed.any() else ()
        for attempt in range(count):
            start = guess
            if 0 < attempt <= len(levels):
                start = np.where(unguessed, levels[attempt - 1], guess)
            elif attempt:
                spread = 0.1 * 30 ** (attempt / count)
                noise = random.standard_normal(len(guess))
                start = guess * np.exp(np.where(unguessed, 2.0, spread) * noise)
                start = np.where(guess == 0, spread * noise, start)
                start = np.where(random.random(len(guess)) < (spread - 1) / 5, -start, start)
            start = _into_domain(problem, inside(start, problem.lower, problem.upper), random)
            if np.isfinite(problem.residual(start)).all():
                yield start


def inside(x: Floats, lower: Floats, upper: Floats) -> Floats:
    """`x`, with whatever is not strictly within its bounds moved well inside them."""
    outside, nearest = (x <= lower) | (x >= upper), np.clip(x, lower, upper)
    margin = np.minimum((upper - lower) / 2, np.where(nearest == 0, 0.5, 0.1 * np.abs(nearest)))
    return np.where(outside, nearest + np.where(x <= lower, margin, -margin), x)


def _is_noise(problem: StaticProblem, x: Floats) -> Mask:
    """Which unknowns are so small that a further step, or rounding, would change them utterly."""
    tiny = (x != 0) & (np.abs(x) < 1e-8)
    if tiny.any():
        residual = problem.residual(x)
        rounding = 1e-15 * problem.sizes * np.sin(1.0 + np.arange(len(x)) ** 2)
        with suppress(SingularError):
            solve = problem.inverse()
            tiny &= np.abs(x) <= 100 * (np.abs(solve(residual)) + np.abs(solve(rounding)))
    return tiny


def _has_collapsed(problem: StaticProblem, x: Floats) -> bool:
    """Whether a root is like Solow's k = 0: a corner of the domain, with an infinite slope."""
    if np.abs(x).min() > 1e-8:
        return False

    def is_steep(zeroed: Mask) -> bool:
        problem.residual(np.where(zeroed, 0.0, x))
        return not np.isfinite(problem.jacobian()).all()

    return is_steep(np.abs(x) <= 1e-8) and is_steep(_is_noise(problem, x))


def _into_domain(problem: StaticProblem, x: Floats, random: "np.random.Generator") -> Floats:
    """Shakes the unknowns of the equations that cannot be evaluated, until all can."""
    subsystem = problem.subsystem
    undefined = ~np.isfinite(problem.residual(x))
    for attempt in range(100):
        if not undefined.any():
            break
        involved = subsystem.columns[undefined[subsystem.rows]]
        noise = (0.05 + attempt / 40) * random.standard_normal(len(involved))
        trial = x.copy()
        trial[involved] = np.where(x[involved] == 0, noise, x[involved] * np.exp(noise))
        trial = inside(trial, problem.lower, problem.upper)
        still = ~np.isfinite(problem.residual(trial))
        if still.sum() < undefined.sum():
            x, undefined = trial, still
    return x


def _newton(problem: StaticProblem, start: Floats) -> Floats:
    return damped_newton(problem, start, 50)[0]


def _newton_in_logs(problem: StaticProblem, x: Floats) -> Floats:
    """Moves positive unknowns by factors, which suits power laws far from their root."""
    for _ in range(60):
        try:
            residual = problem.residual(x)
            step = -problem.inverse()(residual)
        except SingularError:
            break
        growth = np.clip(step / x, -1.5, 1.5)
        trial = inside(np.where(x > 0, x * np.exp(growth), x + step), problem.lower, problem.upper)
        if problem.holds() or not np.isfinite(problem.residual(trial)).all():
            break
        x = trial
    return x


def _trust_region(problem: StaticProblem, x: Floats) -> Floats:
    """Levenberg and Marquardt's method, which a singular Jacobian does not stop."""
    rows, columns, size = problem.subsystem.rows, problem.subsystem.columns, len(x)
    residual, damping = problem.residual(x), 1e-2
    weights = np.full(size, np.inf)
    for _ in range(150):
        scale = problem.scale(x)
        values = np.nan_to_num(problem.jacobian() * scale[columns], nan=0.0, posinf=0.0, neginf=0.0)
        if np.isinf(weights[0]):
            slopes = largest_by_group(rows, np.abs(values), size)
            weights = 1 / np.maximum(np.maximum(slopes, problem.sizes), 1e-12)
        norm = np.linalg.norm(weights * residual)
        while norm > 1e-9 and damping < 1e8:
            step = scale * _damped_step(
                problem, values * weights[rows], weights * residual, damping
            )
            trial = x + problem.longest_step(x, step) * step
            following = problem.residual(trial)
            if np.linalg.norm(weights * following) < norm:
                x, residual, damping = trial, following, max(damping / 5, 1e-14)
                break
            damping *= 4
        else:
            break
    return x


def _damped_step(
    problem: StaticProblem, values: Floats, residual: Floats, damping: float
) -> Floats:
    """The step s that minimises |residual + J s|² + damping |s|²."""
    rows, columns, size = problem.subsystem.rows, problem.subsystem.columns, len(residual)
    try:
        if size <= _DENSE_UP_TO:
            jacobian = np.zeros((size, size))
            jacobian[rows, columns] = values
            normal = jacobian.T @ jacobian + damping * np.eye(size)
            return np.asarray(np.linalg.solve(normal, -jacobian.T @ residual), dtype=np.float64)
        from scipy import sparse
        from scipy.sparse.linalg import splu

        # One long sum would fill J'J, whereas this larger system stays sparse.
        matrix, identity = (
            sparse.coo_array((values, (rows, columns)), (size, size)),
            sparse.eye_array(size),
        )
        root = np.sqrt(damping)
        augmented = sparse.block_array([[root * identity, matrix], [matrix.T, -root * identity]])
        factors = splu(augmented.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.001)
        return factors.solve(np.concatenate((-residual, np.zeros(size))))[size:]
    except (np.linalg.LinAlgError, RuntimeError):
        return np.zeros(size)


def _homotopy(problem: StaticProblem, start: Floats) -> Floats:
    """Follows the roots of F(x) = (1 - share) F(start)."""
    initial = problem.residual(start)

    def solve_at(share: float, guess: Floats) -> Floats | None:
        problem.offset = (1 - share) * initial
        x, found, _ = damped_newton(problem, inside(guess, problem.lower, problem.upper), 6, 0.2)
        return x if found else None

    x, _ = continuation(solve_at, start, first_step=0.1, most_steps=40)
    problem.offset = 0.0
    return x
