"""Picks the rows of a long table that belong to one generation."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from dsgegen.language.spec.calendar import Date
from dsgegen.results.run_data import RunData
from dsgegen.results.selection import indices_of, stem
from dsgegen.results.tidy import age_axes, tidy
from dsgegen.support.errors import InputError, listing

if TYPE_CHECKING:
    import pandas as pd


def cohort_rows(
    run: RunData, wanted: str | Iterable[str], period: int | str, age: int | None, index: str | None
) -> pd.DataFrame:
    """Returns the rows of `tidy` for those who are `age` old in `period`, within the run or not."""
    frame, axes = tidy(run, wanted)
    axis = _axis_of_age(frame, axes, index, age_axes(run))
    ages = frame[axis].to_numpy()
    if age is not None and age not in set(ages.tolist()):
        raise InputError(f"The ages run from {ages.min()} to {ages.max()}, without {age!r}.")
    ladder, pace = _ageing(run, axis.rstrip("_"), set(ages.tolist()))
    steps = np.searchsorted(ladder, ages)
    first = steps.min() if pace > 0 else steps.max()
    steps -= first if age is None else ladder.index(age)
    date = Date.read(str(period))
    row = run.calendar.period(date) if date else None
    periods = np.arange(len(frame)) // (len(frame) // len(run.values))
    elapsed = periods - (run.row_of(period) if row is None else row)
    own = frame[steps * pace.denominator == elapsed * pace.numerator]
    if own.empty:
        raise InputError(
            f"The cohort of {period} lives in no period of the run, which goes from"
            f" {run.calendar.label(0)} to {run.calendar.label(run.horizon)}."
        )
    return own.reset_index(drop=True)


def _axis_of_age(frame: pd.DataFrame, axes: list[str], named: str | None, known: set[str]) -> str:
    """Returns the index column that counts age: `named`, or a `known` one, or the last numeric."""
    numbered = [axis for axis in axes if frame[axis].dtype.kind == "i"]
    if not numbered or named not in (None, *numbered):
        raise InputError(
            f"A cohort needs an index of ages. These could be one: {listing(numbered) or 'none'}."
        )
    return named or max(reversed(numbered), key=lambda axis: (axis == "age", axis in known))


def _ageing(run: RunData, axis: str, shown: set[int]) -> tuple[list[int], Fraction]:
    """Returns all the model's ages in ascending order, and how many of them pass in a period.

    The pace is the one that most equations have, and 1 if none has any.
    """
    known = age_axes(run)
    same = known if axis in known else {axis}
    members: dict[str, set[int]] = {}
    for column in run.columns:
        for name, age in zip(run.labels[stem(column)].axes, indices_of(column), strict=False):
            if isinstance(age, int):
                members.setdefault(name, set()).add(age)
    every = run.model.index_moves()
    moving = {move.axis for move in every}
    if same.isdisjoint(moving):  # some of the ages may form a set of their own
        same = same | {name for name in moving if shown <= members.get(name, set())}
    ages = shown.union(*(members.get(name, ()) for name in same))
    moves = [move for move in every if move.axis in same]
    ladder = sorted(ages.union(*((move.old, move.new) for move in moves)))
    step_of = {age: step for step, age in enumerate(ladder)}
    paces = Counter(Fraction(step_of[m.new] - step_of[m.old], m.periods) for m in moves)
    return ladder, max([Fraction(1), *paces], key=paces.__getitem__)
