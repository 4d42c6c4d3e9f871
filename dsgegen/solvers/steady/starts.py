"""Generates the starting points for the search of a block."""

from collections.abc import Iterator

import numpy as np

from dsgegen.solvers.steady.subsystem import StaticProblem
from dsgegen.support.arrays import Floats, Mask

_START_COUNT = 60
_USUAL_LEVELS = (0.5, 0.0, 0.1, 3.0, 10.0, 100.0, -1.0, 1e4, 1e8)
"""The levels that are tried in turn for all the unknowns that the user gave no guess for."""


def starts(problem: StaticProblem, guess: Floats) -> Iterator[Floats]:
    """Yields the guess, then typical levels, then ever larger random perturbations of the guess.

    Each start is moved inside the bounds and, if possible, to where the equations are defined. The
    random numbers are seeded, so that results are reproducible.
    """
    random, unguessed = np.random.default_rng(0), ~problem.guessed
    usual = [guess] + [np.where(unguessed, level, guess) for level in _USUAL_LEVELS]
    if not unguessed.any():
        del usual[1:]
    elif not np.isfinite(problem.residual(guess)).all():  # as with a default of 1 for hours
        usual[:2] = usual[1::-1]
    for attempt in range(_START_COUNT):
        if attempt < len(usual):
            start = usual[attempt]
        else:
            spread = 0.1 * 30 ** (attempt / _START_COUNT)
            noise = random.standard_normal(len(guess))
            start = guess * np.exp(np.where(unguessed, 2.0, spread) * noise)
            start = np.where(guess == 0, spread * noise, start)
            start = np.where(random.random(len(guess)) < (spread - 1) / 5, -start, start)
        yield _move_into_domain(
            problem, move_inside_bounds(start, problem.lower, problem.upper), random
        )


def move_inside_bounds(x: Floats, lower: Floats, upper: Floats) -> Floats:
    """Returns a copy of `x`, with each entry on or beyond its bounds moved well inside them."""
    outside = (x <= lower) | (x >= upper)
    if not outside.any():
        return x.copy()
    nearest = np.clip(x, lower, upper)
    margin = np.minimum((upper - lower) / 2, np.where(nearest == 0, 0.5, 0.1 * np.abs(nearest)))
    return np.where(outside, nearest + np.where(x <= lower, margin, -margin), x)


def _move_into_domain(problem: StaticProblem, x: Floats, random: "np.random.Generator") -> Floats:
    """Randomly perturbs the unknowns of undefined equations, to make every residual finite.

    Each unknown's move is kept or undone according to its own equations, since hundreds of random
    moves never all succeed at once. Returns the best point after at most 100 rounds.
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
        perturbed = np.where(x == 0, noise, x * np.exp(noise))
        perturbed = np.where(
            ~problem.positive & (random.random(size) < attempt / 200), -perturbed, perturbed
        )
        trial = np.where(is_moved, move_inside_bounds(perturbed, problem.lower, problem.upper), x)
        still = ~np.isfinite(problem.residual(trial))
        trial = np.where(
            unknowns_of(undefined & ~still) & ~unknowns_of(still & ~undefined), trial, x
        )
        still = ~np.isfinite(problem.residual(trial))
        if still.sum() < undefined.sum():
            x, undefined = trial, still
    return x
