"""The points from which a search sets out."""

from collections.abc import Iterator

import numpy as np

from dsgegen.solvers.steady.subsystem import StaticProblem
from dsgegen.support.arrays import Floats, Mask

_COUNT = 60
_USUAL_LEVELS = (0.5, 0.0, 0.1, 3.0, 10.0, 100.0, -1.0, 1e4, 1e8)
"""Tried in turn for the unknowns that the user gave no guess for."""


def starts(problem: StaticProblem, guess: Floats) -> Iterator[Floats]:
    """The guess, then points ever further from it, each moved into the equations' domain."""
    random, unguessed = np.random.default_rng(0), ~problem.guessed
    usual = [guess] + [np.where(unguessed, level, guess) for level in _USUAL_LEVELS]
    if not unguessed.any():
        del usual[1:]
    elif not np.isfinite(problem.residual(guess)).all():  # hours of 1, say, which nobody chose
        usual[:2] = usual[1::-1]
    for attempt in range(_COUNT):
        if attempt < len(usual):
            start = usual[attempt]
        else:
            spread = 0.1 * 30 ** (attempt / _COUNT)
            noise = random.standard_normal(len(guess))
            start = guess * np.exp(np.where(unguessed, 2.0, spread) * noise)
            start = np.where(guess == 0, spread * noise, start)
            start = np.where(random.random(len(guess)) < (spread - 1) / 5, -start, start)
        yield _into_domain(problem, inside(start, problem.lower, problem.upper), random)


def inside(x: Floats, lower: Floats, upper: Floats) -> Floats:
    """`x`, with whatever is not strictly within its bounds moved well inside them."""
    outside = (x <= lower) | (x >= upper)
    if not outside.any():
        return x.copy()
    nearest = np.clip(x, lower, upper)
    margin = np.minimum((upper - lower) / 2, np.where(nearest == 0, 0.5, 0.1 * np.abs(nearest)))
    return np.where(outside, nearest + np.where(x <= lower, margin, -margin), x)


def _into_domain(problem: StaticProblem, x: Floats, random: "np.random.Generator") -> Floats:
    """Shakes the unknowns of the equations that cannot be evaluated, until all can.

    Each move is kept or not by its own equations, since hundreds never all succeed at once.
    """
    (rows, columns), size = problem.subsystem.links, len(x)
    uses = np.bincount(columns, minlength=size)

    def unknowns_of(equations: Mask) -> Mask:
        return np.bincount(columns[equations[rows]], minlength=size) > 0

    undefined = ~np.isfinite(problem.residual(x))
    for attempt in range(100):
        if not undefined.any():
            break
        problem.context.work += 2 * size
        # A price is in many equations, and moving it would undo the others' progress.
        is_moved = unknowns_of(undefined) & (random.random(size) * uses < 5)
        noise = (0.05 + attempt / 40) * random.standard_normal(size)
        shaken = np.where(x == 0, noise, x * np.exp(noise))
        shaken = np.where(
            ~problem.positive & (random.random(size) < attempt / 200), -shaken, shaken
        )
        trial = np.where(is_moved, inside(shaken, problem.lower, problem.upper), x)
        still = ~np.isfinite(problem.residual(trial))
        trial = np.where(
            unknowns_of(undefined & ~still) & ~unknowns_of(still & ~undefined), trial, x
        )
        still = ~np.isfinite(problem.residual(trial))
        if still.sum() < undefined.sum():
            x, undefined = trial, still
    return x
