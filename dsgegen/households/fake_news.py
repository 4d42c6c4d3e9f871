"""The Jacobians of means along time around a steady state, by fake news.

News of a change s periods ahead moves today's policies, and so today's means and tomorrow's
distribution. If the news then proves false, the distribution drifts back under the steady policies,
and moves the means of period t by its product with an *expectation* field. These effects are the
matrix F[t, s] (Auclert, Bardóczy, Rognlie and Straub 2021).

With finite lives there is such a matrix for each age k that hears the news, in which a change at
age k + s moves a mean at age k + t (Bardóczy and Velásquez-Giraldo 2025). They are summed as they
are found, one age after the other from the last, so that only the fields of one age are held.
"""

import numpy as np

from dsgegen.households.driver import Runs, View
from dsgegen.households.kernels import Mode, StepKind
from dsgegen.households.lives import Lives
from dsgegen.households.tables import BROUGHT, Tables
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.progress import working

_BACKWARD, _FORWARD = StepKind.BACKWARD, StepKind.FORWARD


@working("Households")
def fake_news(lives: Lives, weights: Floats, changes: Tables, periods: int) -> Floats:
    """Returns F as sums by directions by t by s, for a cohort in the steady state.

    `weights` is sums by the cohort's means. `changes` has a steady change of the tables for each
    direction.
    """
    steps, (count, ages, _) = lives.steps, changes.operands.shape
    size = min(periods, ages) if steps.ageing else periods
    sums = np.zeros((len(weights), ages, steps.columns))
    np.add.at(np.moveaxis(sums, 0, 2), steps.places, weights.T)
    chain = np.broadcast_to(changes.chain, (count, ages, changes.chain.shape[2]))

    # A limit that moves in period s also moves the grid brought into s + 1: a direction of its own.
    moving = np.flatnonzero(changes.operands[..., BROUGHT].any(axis=(1, 2)))
    operands = np.concatenate((changes.operands, np.zeros_like(changes.operands[moving])))
    operands[count:, steps.ageing :, BROUGHT] = operands[moving, steps.ageing :, BROUGHT]
    operands[:count, :, BROUGHT] = 0
    split = Tables(operands, np.concatenate((chain, np.zeros_like(chain[moving]))))
    news = _by_age(lives, sums, split) if steps.ageing else _endless(lives, sums, split, size + 1)
    result, later = news[:, :count, :size, :size], news[:, count:]
    result[:, moving] += later[..., :size, 1 : size + 1]
    result[:, moving, 1:, :1] += later[..., : size - 1, :1]
    return result


def _by_age(lives: Lives, sums: Floats, changes: Tables) -> Floats:
    """Returns F for finite lives, with a last row and column of zeros."""
    steps = lives.steps
    # A batch is a direction at one age, or a sum at one age. The oldest come first.
    shock_ages, directions = _oldest_first(np.concatenate(changes, axis=2))
    sum_ages, outcomes = _oldest_first(sums)
    own, moved = steps.zeros(2, len(directions), 2), steps.zeros(len(directions), 1)
    expected = steps.zeros(2, len(outcomes), 1)
    shocks = Tables(*(np.zeros((len(directions), table.shape[2])) for table in changes))
    effects, weights = (
        np.zeros((len(directions), steps.columns)),
        np.zeros((len(outcomes), steps.columns)),
    )

    turns = View.of(own, "pb")
    lives.set(d_operands=View.of(shocks.operands, "b"), d_chain=View.of(shocks.chain, "b"))
    lives.set(d_policy=View.of(steps.zeros(steps.columns)))
    backward = lives.sweep(_BACKWARD, Mode.TANGENT, d_own=turns, d_ahead=turns.later())
    born = View.of(steps.zeros(1))
    birth = lives.sweep(StepKind.BIRTH, Mode.TANGENT, d_mass=born)
    forward = lives.sweep(
        _FORWARD,
        Mode.TANGENT,
        d_mass=born,
        d_moved=View.of(moved, "b"),
        d_means=View.of(effects, "b"),
    )
    turns, unused = View.of(expected, "pb"), View.of(np.zeros(changes.chain.shape[2]))
    expect = lives.sweep(
        _FORWARD,
        Mode.ADJOINT,
        d_mass=turns,
        d_moved=turns.later(),
        d_means=View.of(weights, "b"),
        d_chain=unused,
    )

    news = np.zeros((len(sums), steps.ages + 1, len(changes.operands), steps.ages + 1))
    for age in reversed(range(steps.ages)):
        heard, older = np.count_nonzero(shock_ages >= age), np.count_nonzero(sum_ages > age)
        for table, change in zip(shocks, changes, strict=True):
            table[:] = change[directions, age] * (shock_ages == age)[:, None]
        effects[:], weights[:] = 0, sums[outcomes, age] * (sum_ages == age)[:, None]
        batches = np.arange(heard)
        runs = ((backward, 1), (birth, int(age == 0)), (forward, 1))
        lives.run([Runs(sweep, age, age, count, batches) for sweep, count in runs])
        columns = (directions[:heard], shock_ages[:heard] - age)
        news[:, 0, *columns] += sums[:, age] @ effects[:heard].T
        later = _products(expected[(age + 1) % 2, :older], moved[:heard])
        news[outcomes[:older, None], sum_ages[:older, None] - age, *columns] += later
        lives.run([Runs(expect, age, age, 1, np.arange(np.count_nonzero(sum_ages >= age)))])
    return news.swapaxes(1, 2)


def _endless(lives: Lives, sums: Floats, changes: Tables, periods: int) -> Floats:
    """Returns F for lives without end."""
    steps, last = lives.steps, periods - 1
    expected, moved = steps.zeros(len(sums), periods, 1), steps.zeros(periods, 1)
    unused = View.of(np.zeros(changes.chain.shape[2]))
    lives.set(d_policy=View.of(steps.zeros(steps.columns)))
    for fields, weights in zip(expected, sums, strict=True):
        turns, late = View.of(fields[::-1], "t"), np.zeros((periods, steps.columns))
        late[last] = weights[0]
        sweep = lives.sweep(
            _FORWARD,
            Mode.ADJOINT,
            d_mass=turns,
            d_moved=turns.later(),
            d_means=View.of(late, "t"),
            d_chain=unused,
        )
        first = lives.sweep(
            _FORWARD,
            Mode.ADJOINT,
            d_mass=turns,
            d_moved=lives.nothing,
            d_means=View.of(late, "t"),
            d_chain=unused,
        )
        lives.run([Runs(first, last, 0), Runs(sweep, last - 1, 0, last)])

    news = np.zeros((len(sums), len(changes.operands), periods, periods))
    for direction in range(len(changes.operands)):
        shocks = Tables(*(np.zeros((periods, 1, table.shape[2])) for table in changes))
        for table, change in zip(shocks, changes, strict=True):
            table[0] = change[direction]
        # The steps go through the periods s by which the news is early.
        lives.use(shocks, "d_")
        turns, effects = View.of(steps.zeros(2, 2), "p"), np.zeros((periods, steps.columns))
        backward = lives.sweep(_BACKWARD, Mode.TANGENT, d_own=turns, d_ahead=turns.later())
        forward = lives.sweep(
            _FORWARD,
            Mode.TANGENT,
            d_mass=lives.nothing,
            d_moved=View.of(moved, "t"),
            d_means=View.of(effects, "t"),
        )
        lives.run([Runs(sweep, np.arange(periods), 0) for sweep in (backward, forward)])
        news[:, direction, 0] = sums[:, 0] @ effects.T
        for number, fields in enumerate(expected):
            news[number, direction, 1:] = _products(fields[:last], moved)
    return news


def _oldest_first(numbers: Floats) -> tuple[Ints, Ints]:
    """Returns the ages and the rows at which an array of rows by ages has numbers besides 0."""
    ages, rows = np.nonzero(numbers.any(axis=2).T)
    return ages[::-1], rows[::-1]


def _products(first: Floats, second: Floats) -> Floats:
    """Returns the inner product of each field of `first` with each of `second`."""
    size = int(np.prod(first.shape[1:]))
    return first.reshape(-1, size) @ second.reshape(-1, size).T
