"""Tells an optimum from a saddle, a ridge or a flat stretch, where first-order conditions hold.

The Lagrangian must curve upwards in every direction that the binding conditions leave open. With
few such directions, each is measured. With many, Lanczos's method looks for the least curvature
relative to the search's own estimate, against which a direction that the search has never taken
stands out. Where the curvature is negative or next to nothing, a finite move decides.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dsgegen.solvers.search.curvature import measured
from dsgegen.solvers.search.descent import NEAR, Descent
from dsgegen.solvers.search.failures import involved, names_of
from dsgegen.solvers.search.problem import SearchProblem, Trial
from dsgegen.solvers.search.stationarity import Stationarity
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import SolveError
from dsgegen.support.troubles import Trouble

MOST_MEASURED = 12
_LANCZOS_STEPS = 4
_DOUBTFUL = 1e-3
"""A curvature this small beside those of the single numbers may be an error of measuring."""
_ROUNDING = 1e-10
_UNSTEADY = 0.01
"""A curvature that differs by this share between the two sides may be that of an inflection."""
_STEEPEST = 5
"""An objective that grows faster than this power of a move is flat up to some point."""


@dataclass(frozen=True)
class SecondOrder:
    """What the curvature has shown."""

    better: Trial | None
    """A trial nearby with a better objective, if the point is no optimum."""
    directions: int
    """The number of directions that are open."""
    measured: int
    """The number of them along which the curvature was measured."""
    is_smooth: bool = True
    """Whether the gradient is as small as that curvature says that it must be near an optimum."""
    is_curved: bool = True
    """Whether the curvature was clearly positive in all of them."""


def second_order(problem: SearchProblem, descent: Descent) -> SecondOrder:
    """Examines the descent's latest point, and raises if the optimum there is not unique."""
    point, scales = descent.point, descent.scales
    directions = point.open_directions(scales)
    count = len(directions)
    if not count:
        return SecondOrder(None, 0, 0)
    if count <= MOST_MEASURED:
        # Measuring uphill keeps a kink at the bottom from passing for a steep curve.
        directions *= np.where(directions @ point.gradient < 0, -1, 1)[:, None]
        changes = np.array([measured(problem, point, each, scales) for each in directions])
    else:
        directions, changes = _lanczos(problem, descent, directions)
    is_curved = True
    for direction in _doubtful(problem, descent, directions, changes):
        is_curved = False
        if (better := _better_nearby(problem, point, direction, scales)) is not None:
            return SecondOrder(better, count, len(directions))
    descent.curvature.learn(directions, changes)
    sizes = np.maximum(scales, np.abs(point.trial.numbers))
    slopes = np.abs(directions @ point.gradient) * np.abs(directions / sizes).max(axis=1)
    least = _ROUNDING * point.trial.sizes()[0] * np.abs(directions / sizes).max(axis=1) ** 2
    is_smooth = slopes <= 100 * NEAR * np.abs((directions * changes).sum(axis=1)) + least
    return SecondOrder(None, count, len(directions), bool(is_smooth.all()), is_curved)


def _lanczos(problem: SearchProblem, descent: Descent, span: Floats) -> tuple[Floats, Floats]:
    """Returns a few directions within `span`, orthonormal in the estimate B, and H times each."""
    factor = np.linalg.cholesky(span @ descent.curvature.matrix @ span.T)
    span = np.asarray(np.linalg.solve(factor, span), dtype=float)
    vector, basis, changes = np.random.default_rng(0).standard_normal(len(span)), [], []
    for _ in range(_LANCZOS_STEPS):
        basis.append(vector / np.linalg.norm(vector))
        changes.append(measured(problem, descent.point, basis[-1] @ span, descent.scales))
        vector, known = span @ changes[-1], np.array(basis)
        vector -= known.T @ (known @ vector)
        if np.linalg.norm(vector) < 1e-3:
            break
    return np.array(basis) @ span, np.array(changes)


def _doubtful(
    problem: SearchProblem, descent: Descent, directions: Floats, changes: Floats
) -> Iterator[Floats]:
    """Yields the directions in which the objective may not worsen, and raises at a ridge."""
    point, scales = descent.point, descent.scales
    reduced = directions @ changes.T
    reduced = (reduced + reduced.T) / 2
    lengths = np.abs(directions / scales).max(axis=1)
    # What a difference of gradients cannot tell from 0, for a move by `scales`.
    noise = 1e-4 * np.abs(directions) @ np.abs(point.slopes.table[0] * ~point.held) * lengths
    noise += 1e-7 * np.abs(reduced).max() + _ROUNDING * point.trial.sizes()[0] * lengths**2
    is_idle = ~point.held & ~changes.any(axis=0) & ~point.slopes.table.any(axis=0)
    if is_idle.any():
        yield is_idle * scales
    # Where the true curvature is 0, a difference of gradients depends on its step's side or length.
    backward = -1 / lengths
    gaps = directions @ measured(problem, point, backward @ directions, scales, stretch=2)
    gaps = np.abs(gaps - directions @ changes.T @ backward) * lengths
    yield from directions[(reduced.diagonal() <= noise) | (gaps > _UNSTEADY * reduced.diagonal())]
    roots = np.sqrt(np.maximum(np.abs(reduced.diagonal()), noise + 1e-300))
    values, vectors = np.linalg.eigh(reduced / np.outer(roots, roots))
    weakest = vectors[:, 0] / roots @ directions
    if values[0] < -_DOUBTFUL:
        yield weakest
    if abs(values[0]) > _DOUBTFUL or (reduced.diagonal() <= noise).any():
        return
    # A central difference has no error from the third derivative, which a curved ridge has.
    both = measured(problem, point, weakest, scales) - measured(problem, point, -weakest, scales)
    if (curvature := weakest @ both / 2) < -1e-6:
        yield weakest
    if curvature < 1e-6 and not _moves_residuals(point.trial, directions):
        raise SolveError(
            _flat_message(problem, point, vectors[:, 0] @ (directions / scales), True),
            kind=Trouble.SEARCH,
        )


def _moves_residuals(trial: Trial, directions: Floats) -> bool:
    """Whether the objective is a sum of squares, some of which every mix of directions moves.

    The residuals' exact derivatives show that to twice as many digits as the curvature does.
    """
    if trial.residuals is None or len(trial.residuals) < len(directions):
        return False
    effects = trial.residual_slopes() @ directions.T
    effects /= np.linalg.norm(effects, axis=0).clip(min=1e-300)
    return bool(np.linalg.svd(effects, compute_uv=False)[-1] > 1e-6)


def _better_nearby(
    problem: SearchProblem, point: Stationarity, direction: Floats, scales: Floats
) -> Trial | None:
    """Returns a better trial along a direction, or None if it is worse. Raises if it is flat."""
    start, losses = point.trial, list[tuple[float, float]]()
    least = _ROUNDING * start.sizes() @ np.abs(point.weights)
    direction = direction / np.abs(direction / scales).max()
    for length in (0.1, -0.1, 0.01, -0.01, 1, -1):
        if abs(length) == 1 and any(loss > least for _, loss in losses):
            break
        if (trial := problem.attempt(start.numbers + length * direction)) is not None:
            gain = start.objective - trial.objective + point.weights[1:] @ (start.gaps - trial.gaps)
            is_allowed = problem.misses(trial)[~point.binding] >= 0
            if gain > least and is_allowed.all():
                return trial
            if moved := np.abs((trial.numbers - start.numbers) / scales).max():
                losses.append((float(moved), abs(float(gain))))
    flat = max((moved for moved, loss in losses if loss <= least), default=0.0)
    is_plateau = flat and any(
        loss > least * max(10.0, moved / flat) ** _STEEPEST for moved, loss in losses
    )
    if is_plateau or all(loss <= least for _, loss in losses):
        raise SolveError(_flat_message(problem, point, direction / scales), kind=Trouble.SEARCH)
    return None


def _flat_message(
    problem: SearchProblem, point: Stationarity, direction: Floats, is_ridge: bool = False
) -> str:
    """Says that the objective does not change along a scaled direction."""
    shown, near = involved(direction), f"near {problem.at(point.trial.numbers)}"
    names = names_of(problem.labels, shown)
    if shown.sum() == 1 or not (is_ridge or point.slopes.table[:, shown].any()):
        return (
            f"{names} {'do' if shown.sum() > 1 else 'does'} not move the objective {near}, so no"
            " value is best. Check that the scenario uses each number, early enough to matter, and"
            " that no min or max makes the objective flat."
        )
    return (
        f"{names} cannot be told apart {near}: a change in one can make up for a change in"
        " another, and leave the objective as it was. Fix one of them, or add a condition."
    )
