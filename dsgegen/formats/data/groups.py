"""Turns values for groups, such as the ages `20-24` or the years `2020-2025`, into single ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from dsgegen.formats.data.labels import REST, AgeGroup
from dsgegen.support.arrays import Floats, Ints, Mask
from dsgegen.support.errors import InputError

Filling = Literal["none", "lines", "split"]
"""What `interpolate` asks for: nothing, straight lines, or an equal share of each group's total."""
_MOST_NUMBERS = 100_000
"""The most numbers that groups and gaps may add to an axis."""


class Cells(NamedTuple):
    """An array of numbers, and for each NaN among them the number of the reason, or else 0."""

    values: Floats
    faults: Ints


@dataclass(frozen=True)
class Ungrouped:
    """The result of `ungroup`, with what had to be assumed for it."""

    cells: Cells
    numbers: list[int]
    """The whole numbers along the axis, in order."""
    grouped: set[int] = field(default_factory=set)
    """The numbers whose values come from a group."""
    filled: set[int] = field(default_factory=set)
    """The numbers that lie in a gap, and whose values are on a line between its ends."""
    opened: set[int] = field(default_factory=set)
    """The numbers that stand for an open group."""


def ungroup(
    cells: Cells,
    axis: int,
    groups: Sequence[AgeGroup],
    filling: Filling,
    reasons: list[str],
    error: Callable[[str], InputError],
) -> Ungrouped:
    """Returns an array with one entry for each whole number along `axis`, instead of each group.

    Under "lines", a group's value belongs to its midpoint. The values between two midpoints lie on
    a straight line, and those in the outer halves of the first and last groups are constant. Under
    "split", each of a group's n members gets 1/n of its value, so that totals are kept. Reasons
    for a lack of values are appended to `reasons`.
    """
    groups = _without_shared_ends(groups)
    spans = [range(g.low, g.high + 1 + (REST in groups)) for g in groups if g != REST] or [range(1)]
    if filling == "lines":
        spans = [range(min(span.start for span in spans), max(span.stop for span in spans))]
    if sum(map(len, spans)) > _MOST_NUMBERS + len(groups):
        highest = max(span[-1] for span in spans)
        raise error(f"Its ages or periods go up to {highest:,}, which is too far to fill in.")
    numbers = sorted({number for span in spans for number in span})
    values, faults = np.moveaxis(cells.values, axis, -1), np.moveaxis(cells.faults, axis, -1)
    shape = (*values.shape[:-1], len(numbers))
    values, faults = values.reshape(-1, len(groups)), faults.reshape(-1, len(groups))
    size = (len(values), len(numbers))
    result = Ungrouped(Cells(np.full(size, np.nan), np.zeros(size, np.int64)), numbers)
    # Which groups have a value may differ between years, as when the open group moves up.
    lines_like: dict[bytes, list[int]] = {}
    for line, is_given in enumerate(~np.isnan(values) | (faults > 0)):
        lines_like.setdefault(is_given.tobytes(), []).append(line)
    for pattern, lines in lines_like.items():
        if used := _finest(groups, np.frombuffer(pattern, dtype=bool)):
            given = Cells(values[lines][:, list(used)], faults[lines][:, list(used)])
            found = _spread(given, list(used.values()), filling, result, reasons)
            result.cells.values[lines], result.cells.faults[lines] = found
    moved = Cells(
        np.moveaxis(result.cells.values.reshape(shape), -1, axis),
        np.moveaxis(result.cells.faults.reshape(shape), -1, axis),
    )
    return replace(result, cells=moved)


def _without_shared_ends(groups: Sequence[AgeGroup]) -> Sequence[AgeGroup]:
    """Reads `2020-2025` as 2020 to 2024 if each range starts where the one before it ends."""
    ranges = sorted(group for group in groups if group.high > group.low)
    if ranges[1:] and all(one.high == other.low for one, other in pairwise(ranges)):
        return [AgeGroup(g.low, g.high - 1) if g.high > g.low else g for g in groups]
    return groups


def _finest(groups: Sequence[AgeGroup], is_given: Mask) -> dict[int, AgeGroup]:
    """Returns the given groups in order, by index, without subtotals such as `15-64` or `65+`."""
    given = {place: groups[place] for place in np.flatnonzero(is_given).tolist()}
    bounded = [group for group in given.values() if group != REST]
    for place, group in list(given.items()):
        if group == REST:
            if bounded and not any(each.is_open for each in bounded):
                start = max(each.high for each in bounded) + 1
                given[place] = AgeGroup(start, start, True)
            else:
                del given[place]
        elif group.is_open:
            if any(each.low >= group.low < each.high for each in bounded):
                del given[place]
        elif group.high > group.low and any(
            each != group and not each.is_open and group.low <= each.low <= each.high <= group.high
            for each in bounded
        ):
            del given[place]
    return dict(sorted(given.items(), key=lambda entry: entry[1]))


def _spread(
    given: Cells, groups: list[AgeGroup], filling: Filling, result: Ungrouped, reasons: list[str]
) -> Cells:
    """Returns the values of some lines at all of `result.numbers`, from those of sorted groups."""
    numbers, (values, faults) = np.array(result.numbers), given
    lows, highs, _ = np.array(groups).T
    for place, (one, other) in enumerate(pairwise(groups)):
        if other.low <= one.high:
            reasons.append(f"It has both {one} and {other}, which overlap.")
            values[:, place : place + 2], faults[:, place : place + 2] = np.nan, len(reasons) - 1
    own = np.maximum(np.searchsorted(lows, numbers, side="right") - 1, 0)
    is_inside = (lows[own] <= numbers) & (numbers <= highs[own])
    is_grouped = is_inside & (highs > lows)[own]
    result.opened.update(group.low for group in groups if group.is_open)
    if filling == "none":
        for place in np.flatnonzero(highs > lows).tolist():
            reasons.append(_advice(groups[place]))
            values[:, place], faults[:, place] = np.nan, len(reasons) - 1
        return Cells(np.where(is_inside, values[:, own], np.nan), faults[:, own] * is_inside)
    result.grouped.update(numbers[is_grouped].tolist())
    if filling == "split":
        # A gap is not filled: 20, 25, ... may be the first ages of groups, or single ages.
        shares = (values / (highs + 1 - lows))[:, own]
        return Cells(np.where(is_inside, shares, np.nan), faults[:, own] * is_inside)
    is_covered = (lows[0] <= numbers) & (numbers <= highs[-1])
    result.filled.update(numbers[is_covered & ~is_inside].tolist())
    position = np.interp(numbers, (lows + highs) / 2, np.arange(len(groups)))
    left, right = np.floor(position).astype(np.int64), np.ceil(position).astype(np.int64)
    line = values[:, left] + (position - left) * (values[:, right] - values[:, left])
    return Cells(
        np.where(is_covered, line, np.nan),
        np.maximum(faults[:, left], faults[:, right]) * is_covered,
    )


def _advice(group: AgeGroup) -> str:
    return (
        f"It has the group {group}. Set 'interpolate: true' for straight lines between the groups'"
        " rates or averages, or 'interpolate: split' to share out a head count."
    )
