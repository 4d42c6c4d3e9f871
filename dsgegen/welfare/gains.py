"""Finds the gain of every cohort and type: the whole computation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsgegen.evaluation.ageing import index_moves
from dsgegen.evaluation.reading import Reader
from dsgegen.evaluation.timeline import Timeline
from dsgegen.language.spec.labels import AGE_NAMES
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.results.gains import GainQuestion, Gains
from dsgegen.support.arrays import Floats, Ints, Mask
from dsgegen.support.errors import InputError, counted, listing
from dsgegen.welfare.candidates import Utility, find_consumption, find_utility
from dsgegen.welfare.equations import WrittenModel
from dsgegen.welfare.factors import solve_for_logs
from dsgegen.welfare.lives import Life, Lives, find_lives
from dsgegen.welfare.parts import Parts, find_parts
from dsgegen.welfare.recursion import Recursion

_PRECISION = 1e-6
"""The largest error from rounding, in the log of a factor, with which a gain is given."""
_STEP = 1e-3
"""The step in the log of a factor over which the slope of utility at a root is measured."""
_TAIL = 100
"""The periods past the baseline's plan in which an endless life's habits come to rest."""


@dataclass(frozen=True)
class _Valued:
    """The gains of some types, as types by cohorts."""

    logs: Floats
    slopes: Floats
    exists: Mask
    """Whether the cohort is alive at the news, or enters by the horizon."""
    is_flat: Mask
    """Whether consumption moves utility by so little that rounding would make the gain."""


def find_gains(model: CalibratedModel, timeline: Timeline, question: GainQuestion) -> Gains:
    """Returns the rise in consumption on `timeline` that gives each cohort its utility in a run."""
    written, news = WrittenModel(model), question.news
    utility = find_utility(written, question.utility, question.consumption)
    consumption = find_consumption(written, utility, question.consumption)
    at_news = Reader(model.sized, timeline, np.array([news]), to_the_end=True)
    parts = find_parts(written, utility, consumption, at_news)
    lives = find_lives(written, utility, parts, consumption)
    logs = [name for name in consumption if written.is_logarithm(name)]
    goods = {slot: name in logs for name, slots in consumption.items() for slot in slots.tolist()}
    oldest = max(int(life.ages[-1]) for life in lives.lives)
    cohorts = np.arange(news - oldest, (news if lives.is_endless else question.horizon) + 1)

    shape = len(lives.lives), len(cohorts)
    found = _Valued(np.empty(shape), np.empty(shape), np.empty(shape, bool), np.empty(shape, bool))
    equations = [*utility.equations, *(e for own in parts.equations.values() for e in own)]
    for entry, rounds in _rounds(lives.lives).items():
        if lives.is_endless:
            origins = np.arange(news, timeline.planned_until(news) + _TAIL)
            periods = np.full(len(origins), news)
        else:
            origins, periods = cohorts, np.maximum(cohorts + entry, news)
        reader = Reader(model.sized, timeline, periods, to_the_end=True)
        recursion = Recursion(equations, lives, goods, reader, origins)
        if not recursion.has_positive_consumption():
            raise InputError(
                f"{listing(list(consumption))} is not positive in the baseline, so it cannot rise"
                " by a per cent. Welfare needs consumption in levels, and not as a deviation."
            )
        for numbers in rounds:
            valued = _value(
                [lives.lives[n] for n in numbers], lives, recursion, cohorts, written, question
            )
            found.logs[numbers], found.slopes[numbers] = valued.logs, valued.slopes
            found.exists[numbers], found.is_flat[numbers] = valued.exists, valued.is_flat

    types, columns = np.nonzero(found.exists)
    gains = Gains(
        axes=lives.axes,
        types=tuple(lives.lives[number].members for number in types.tolist()),
        cohorts=cohorts[columns],
        gains=100 * np.expm1(found.logs[found.exists]) + 0.0,
        first_age=lives.first_age,
        is_endless=lives.is_endless,
        news=news,
        calendar=question.calendar,
        utility=utility.title,
        consumption=tuple(question.consumption or consumption),
    )
    moved = [n for n in parts.equations if not lives.owners.keys().isdisjoint(written.slots(n))]
    notes = _notes(
        gains, moved, [*parts.held, *(n for n in parts.equations if n not in moved)], logs
    )
    doubts = [*_ageless(model, lives, utility), *lives.doubts]
    return gains.with_remarks(notes, doubts + _doubts(gains, found, parts, utility, written))


def _ageless(model: CalibratedModel, lives: Lives, utility: Utility) -> list[str]:
    """Returns a warning if an index that counts age stays fixed in the recursion."""
    if not (lives.is_endless and lives.axes):
        return []
    moving = {move.axis for move in index_moves(model)}
    return [
        f"{utility.name} reads its own lead at the same {axis}, so each {axis} is valued as a type"
        " that lives for ever. If people grow older, write the lead as in U[a+1](+1)."
        for axis in lives.axes
        if axis.lower() in AGE_NAMES or axis in moving
    ]


def _rounds(lives: Sequence[Life]) -> dict[int, list[list[int]]]:
    """Sorts the types by their first age, and then into rounds with one type of each household."""
    rounds: dict[int, list[list[int]]] = {}
    seen: list[tuple[int, int]] = []
    for number, life in enumerate(lives):
        key = int(life.ages[0]), life.household
        own, turn = rounds.setdefault(key[0], []), seen.count(key)
        own += [[]] * (turn == len(own))
        own[turn].append(number)
        seen.append(key)
    return rounds


def _value(
    chosen: Sequence[Life],
    lives: Lives,
    recursion: Recursion,
    cohorts: Ints,
    model: WrittenModel,
    question: GainQuestion,
) -> _Valued:
    """Solves for the gains of types that enter at one age, and belong to different households."""
    periods = np.maximum(cohorts + chosen[0].ages[0], question.news)
    ages = periods - cohorts
    slots = np.array([life.slots[np.searchsorted(life.ages[:-1], ages)] for life in chosen])
    exists = np.array([np.isin(ages, life.ages) for life in chosen]) & (periods <= question.horizon)
    labels = [model.labels[slot] for slot in slots[exists].tolist()]
    targets = np.full(slots.shape, np.nan)
    targets[exists] = question.utilities(labels, np.broadcast_to(periods, slots.shape)[exists])
    columns, households = np.arange(len(cohorts)), [life.household for life in chosen]
    count = 1 + max(household for household, _ in lives.owners.values())

    def gap(logs: Floats) -> Floats:
        every = np.zeros((count, len(cohorts)))
        every[households] = logs
        return recursion.raised(every, slots, columns) - targets

    at_zero = recursion.baseline(slots, columns) - targets
    noise = 4 * np.finfo(float).eps * np.abs(targets)
    logs, slopes = solve_for_logs(gap, at_zero, noise)
    # Growth can leave a utility with a constant in it no digits that consumption would move.
    # That may happen only at the root, since a large gain makes utility much flatter.
    roots = np.nan_to_num(logs)
    with np.errstate(all="ignore"):
        at_root = np.abs(gap(roots - np.copysign(_STEP, roots))) / _STEP
    is_precise = noise < _PRECISION * np.fmin(np.abs(slopes), at_root)
    is_flat = ~is_precise & (np.isfinite(logs) | (noise >= _PRECISION * np.abs(slopes)))
    return _Valued(np.where(is_precise, logs, np.nan), slopes, exists, is_flat)


def _notes(gains: Gains, moved: list[str], held: list[str], logs: list[str]) -> list[str]:
    """Says what was measured. `logs` are the goods that are logs of quantities."""
    goods = listing([f"exp({name})" if name in logs else name for name in gains.consumption])
    note = (
        f"Gains are in per cent of {goods}, by the utility {gains.utility}, with the news in"
        f" {gains.calendar.period_name(gains.news)}."
    )
    if moved:
        note += f" These move with it: {listing(moved)}."
    if held:
        note += f" These stay as in the baseline: {listing(held)}."
    return [note]


def _doubts(
    gains: Gains, found: _Valued, parts: Parts, utility: Utility, model: WrittenModel
) -> list[str]:
    """Returns warnings of gains that do not exist, or may not mean what they seem to."""
    goods, doubts = listing(gains.consumption), []
    if parts.doubtful:
        doubts.append(
            f"These stay as in the baseline, although their equations depend on {goods}:"
            f" {listing(parts.doubtful)}. If one belongs to preferences, make it a definition."
        )
    is_flat = found.is_flat[found.exists]
    if len(flat := np.flatnonzero(is_flat)):
        doubts.append(
            f"The gain is empty in {counted(len(flat), 'row')}, first for"
            f" {gains.row_name(flat[0])}: {goods} moves {utility.name} by too little to tell from"
            " rounding. After long growth, a constant in utility does that, such as the -1 in"
            " (c^(1 - sigma) - 1)/(1 - sigma). Leave the constant out: that changes no gain, unless"
            " the runs differ in survival or discounting."
        )
    if len(missing := np.flatnonzero(np.isnan(gains.gains) & ~is_flat)):
        doubts.append(
            f"The gain is empty in {counted(len(missing), 'row')}, first for"
            f" {gains.row_name(missing[0])}: no multiple of {goods} in the baseline gives the"
            f" {utility.name} of the run."
        )
    minimizes = model.objectives.get(utility.name, False)
    if len(falling := np.flatnonzero(found.slopes[found.exists] * (1 - 2 * minimizes) < 0)):
        doubts.append(
            f"More {goods} is worse by {utility.name} in {counted(len(falling), 'row')}, first for"
            f" {gains.row_name(falling[0])}. There a positive gain is a loss of utility."
        )
    return doubts
