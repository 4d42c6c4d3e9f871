"""Chooses the series that a figure shows when none are asked for."""

import re
from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

from dsgegen.language.spec.labels import Label
from dsgegen.results.families import NameFamilies, evenly_spaced
from dsgegen.results.figures.options import DEFAULT_PANELS
from dsgegen.results.figures.profiles import is_long_family
from dsgegen.results.selection import stem
from dsgegen.support.arrays import Floats

_LARGE_MOVE = 0.2
USUAL_NAME = re.compile("[ycikrwlh]|inv|pi", re.IGNORECASE)
"""The usual names of output, consumption, investment, capital, prices, labour and inflation."""
_Member = TypeVar("_Member")


def ranked_families(
    columns: Sequence[str],
    labels: Mapping[str, Label],
    changes: Floats,
    levels: Floats,
    featured: Sequence[str],
    most: int = DEFAULT_PANELS,
) -> list[list[int]]:
    """Returns the positions in `columns` of up to `most` families that move most and matter.

    `changes` has a row for each period and holds each series' distance from where it would have
    been, and `levels` holds each series' size. The names in `featured`, the model's `report` list,
    come first. Of the others, aggregates go before names with an age, and names with a description
    before those without. Within those classes, the usual letters of the main aggregates lead. For
    the rest, a name's rank by its relative change is added to its rank in the model's order, since
    authors declare their main variables first. Changes beyond 20% count alike, or any series whose
    level is 0 would win. A name that does not move is left out, and so is one that only repeats
    another in other units, if there is a choice. So is a multiplier that the author did not name.
    """
    changes = np.nan_to_num(changes, posinf=0.0, neginf=0.0)
    largest, levels = np.abs(changes).max(axis=0), np.abs(np.nan_to_num(levels))
    is_moving = largest > 1e-9 * np.maximum(levels, 0.1)
    if not is_moving.any():
        is_moving[:] = True
    families = NameFamilies(columns)

    listed: dict[str, list[int]] = {}
    for name in featured:
        for position, column in enumerate(columns):
            if name in (column, stem(column)):
                listed.setdefault(stem(column), []).append(position)
    first = [list(dict.fromkeys(group)) for group in listed.values() if is_moving[group].any()]
    taken = {position for group in first for position in group}
    others = [
        group
        for group in families.grouped(columns)
        if is_moving[group].any() and taken.isdisjoint(group)
    ]
    others = [g for g in others if not _is_unnamed_multiplier(columns[g[0]], labels)] or others

    def relative_change(group: list[int]) -> float:
        change = float(largest[group].max())
        return min(change / max(float(levels[group].max()), change, 1e-300), _LARGE_MOVE)

    relative = np.array([relative_change(group) for group in others])
    rank_by_change = np.searchsorted(np.sort(-relative), -relative)

    def rank(place: int) -> tuple[bool, bool, int]:
        names = [columns[position] for position in others[place]]
        is_long = is_long_family(names, labels, families)
        is_usual = USUAL_NAME.fullmatch(families.member(names[0]).family)
        order = -1 if is_usual else place + rank_by_change[place]
        return is_long, not labels[stem(names[0])].description, order

    first = first[:most]
    chosen: list[int] = []
    ranks = list(map(rank, range(len(others))))
    spare = len(first) + sum(not is_long for is_long, *_ in ranks) - most
    for place in sorted(range(len(others)), key=ranks.__getitem__):
        if len(first) + len(chosen) == most:
            break
        drawn = (*first, *(others[each] for each in chosen))
        if spare > 0 and any(_repeats(changes[:, others[place]], changes[:, g]) for g in drawn):
            spare -= 1
        else:
            chosen.append(place)
    return first + [others[place] for place in sorted(chosen)]


def one_panel_each(groups: Sequence[Sequence[_Member]], most: int) -> list[_Member]:
    """Returns up to `most` members: from every family, as many evenly spaced ones as fit."""
    each = 1
    while each < most and sum(min(len(group), each + 1) for group in groups) <= most:
        each += 1
    return [member for group in groups for member in evenly_spaced(group, each)][:most]


def _is_unnamed_multiplier(column: str, labels: Mapping[str, Label]) -> bool:
    description = labels[stem(column)].description
    return column.startswith("lambda_") and description.startswith("Multiplier of constraint")


def _repeats(changes: Floats, others: Floats) -> bool:
    """Returns whether two families' changes are so nearly proportional as to look the same."""
    if changes.shape != others.shape:
        return False
    product = float(np.linalg.norm(changes) * np.linalg.norm(others))
    return float(np.vdot(changes, others)) > 0.9999 * product
