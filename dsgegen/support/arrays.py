"""Array types, and index arithmetic that several stages need."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """`start, start + 1, ...` for each start and length, joined end to end."""
    before = np.cumsum(lengths) - lengths
    return np.repeat(starts - before, lengths) + np.arange(lengths.sum())


def places(chosen: Ints, size: int) -> Ints:
    """For each of `size` items, its place in `chosen`, or -1."""
    place = np.full(size, -1, dtype=np.int64)
    place[chosen] = np.arange(len(chosen))
    return place


def group_starts(groups: Ints, count: int) -> Ints:
    """Where each of `count` groups starts once items are sorted by group, and the end."""
    return np.concatenate(([0], np.cumsum(np.bincount(groups, minlength=count))))


def largest_by_group(groups: Ints, values: Floats, count: int) -> Floats:
    """The largest of the non-negative `values` in each group; 0 for an empty group."""
    largest = np.zeros(count)
    np.maximum.at(largest, groups, values)
    return largest


def sum_by_group(groups: Ints, values: Floats, count: int) -> Floats:
    return np.bincount(groups, values, count).astype(np.float64, copy=False)
