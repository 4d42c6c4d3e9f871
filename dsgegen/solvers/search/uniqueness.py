"""Refuses numbers that meet the conditions, but that the conditions do not determine.

If the Jacobian J is regular at a solution x, the step J⁻¹r moves the conditions to any small r. So
one rough solve at x + B⁻¹r, with the search's own estimate B, clears most solutions: r has a part
along each of B's singular vectors, and a singular J cannot reach them all. Each gap must also have
been seen on both sides of 0, since a bound such as a floor on the interest rate holds it at 0 from
some point on. Only where such a solve fails is the exact J taken and examined.
"""

import numpy as np

from dsgegen.solvers.search.failures import dependence_message, range_message
from dsgegen.solvers.search.problem import (
    EXACT,
    SearchProblem,
    Trial,
    gap_sizes,
    gap_slopes,
    scales_of,
)
from dsgegen.support.arrays import Floats, Mask
from dsgegen.support.errors import SolveError
from dsgegen.support.troubles import Trouble

_PROBE = 1e-5
"""The size of r, relative to the conditions' terms."""
_ROUGH = 0.02 * _PROBE
_LONGEST = 0.1
_MISS = 0.5
"""The share of each part of r by which a probe may miss it."""
_NEARBY = 1e-2
_SOLVE_ERROR = 1e-9
_VISIBLE = 1e-3
"""The numbers are not determined if the conditions' error could move them by this share."""
_SIDES = np.array([[1.0], [-1.0]])


def sides_of(misses: Floats, accuracy: float) -> Mask:
    """Returns two rows: whether each relative gap is clearly just above 0, and just below."""
    return (_SIDES * misses > max(accuracy, _ROUGH)) & (np.abs(misses).max() < _NEARBY)


def require_unique(problem: SearchProblem, trial: Trial, estimate: Floats, seen: Mask) -> None:
    """Raises unless the conditions determine the numbers near an exact trial that meets them.

    `seen` joins the `sides_of` all trials on the way.
    """
    if _is_cleared(problem, trial, estimate, seen):
        return
    if message := weakness_message(problem, trial):
        raise SolveError(message, kind=Trouble.SEARCH)
    slopes = gap_slopes(trial)
    for signs in _unseen(seen):
        other, moves = _probe(problem, trial, slopes, _PROBE * signs, EXACT)
        is_short = np.abs(moves / _PROBE - signs).max() > _MISS
        if other and is_short and dependence_message(problem, other, _SOLVE_ERROR / _VISIBLE):
            raise SolveError(range_message(problem, trial, other), kind=Trouble.SEARCH)


def weakness_message(problem: SearchProblem, trial: Trial) -> str:
    """Says why an error the size of a trial's own misses could move its numbers, or returns ""."""
    miss = np.abs(trial.gaps / gap_sizes(trial, gap_slopes(trial))).max()
    return dependence_message(problem, trial, min(max(miss, _SOLVE_ERROR) / _VISIBLE, 1e-4))


def _is_cleared(problem: SearchProblem, trial: Trial, estimate: Floats, seen: Mask) -> bool:
    """Whether rough solves show that the Jacobian is regular, and that no gap stops at 0."""
    left, values, _ = np.linalg.svd(_scaled(trial, estimate))
    if values[-1] * _LONGEST < _PROBE:
        return False
    # The strong directions get larger parts, or B's error in the weak ones would swamp them.
    parts = _PROBE * np.sqrt(values / values[-1]).clip(max=100)
    parts = np.copysign(parts, (1.0 * seen[1] - seen[0]) @ left)
    moves = _probe(problem, trial, estimate, left @ parts, _ROUGH)[1]
    if (np.abs(moves @ left / parts - 1) > _MISS).any():
        return False
    seen = seen | sides_of(moves, _ROUGH)
    for signs in _unseen(seen):
        seen |= sides_of(_probe(problem, trial, estimate, _PROBE * signs, _ROUGH)[1], _ROUGH)
    return bool(seen.all())


def _unseen(seen: Mask) -> list[Floats]:
    """Returns the fewest lists of signs that have each gap on every side that was not seen."""
    first, second = np.where(seen[0], -1.0 * ~seen[1], 1.0), np.where(seen.any(axis=0), 0.0, -1.0)
    return [signs for signs in (first, second) if signs.any()]


def _scaled(trial: Trial, slopes: Floats) -> Floats:
    return slopes * _reach(trial) / gap_sizes(trial, slopes)[:, None]


def _reach(trial: Trial) -> Floats:
    return np.maximum(scales_of(trial), trial.units())


def _probe(
    problem: SearchProblem, trial: Trial, slopes: Floats, aim: Floats, accuracy: float
) -> tuple[Trial | None, Floats]:
    """Aims at a relative move of the gaps. Returns the trial, if any, and the move that it made."""
    step = np.linalg.lstsq(_scaled(trial, slopes), aim)[0]
    numbers = trial.numbers + step * _reach(trial)
    is_within = ((problem.low <= numbers) & (numbers <= problem.high)).all()
    is_usable = is_within and np.abs(step).max() < 2 * _LONGEST
    if not is_usable or (other := problem.attempt(numbers, accuracy)) is None:
        return None, np.zeros(len(aim))
    return other, (other.gaps - trial.gaps) / gap_sizes(trial, slopes)
