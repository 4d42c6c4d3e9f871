"""Finds the life cycles in a stage, and the hubs that tie them together, from its pattern alone.

Give each equation and variable a *level*, such that a shift of s always leads s levels up. In a
life cycle that can be done, and the level is the age. A price that all ages face, or a sum over
all ages, makes it impossible. So the best-connected equations and variables are set apart as hubs
until what remains falls into pieces that have levels. A bequest from the old to the young closes a
loop in which no node is well connected, and the one link that does so becomes a hub too.
"""

from dataclasses import dataclass

import numpy as np

from dsgegen.numerics import graphs
from dsgegen.solvers.perturbation.linear import LinearPattern
from dsgegen.support.arrays import Ints, Mask

_FEWEST_LINKS = 5
"""A node with fewer links is no hub."""
_MOST_LINKS_AT_AN_AGE = 12
_NODES_A_KNOT = 24
"""With fewer for each link that contradicts the levels, a group is no life cycle with a loop."""
_FEWEST_LEVELS = 3
HUB = -1


@dataclass(frozen=True)
class LifeCyclePartition:
    """For each row and each column: its piece, or `HUB`, and its level."""

    row_pieces: Ints
    column_pieces: Ints
    row_levels: Ints
    column_levels: Ints

    @property
    def count(self) -> int:
        return int(self.row_pieces.max()) + 1


def find_pieces(pattern: LinearPattern) -> LifeCyclePartition:
    # The nodes are the rows and then the columns.
    size = pattern.size
    ends = np.stack((pattern.rows, size + pattern.columns))
    piece, level = np.full(2 * size, HUB), np.zeros(2 * size, dtype=np.int64)
    undecided = np.ones(2 * size, dtype=bool)
    while undecided.any():
        links = undecided[ends].all(axis=0)
        group, found, parents = _levels(ends[:, links], pattern.shifts[links], undecided)
        clashes = links & (found[ends[1]] - found[ends[0]] != pattern.shifts)
        is_tangled = undecided & np.isin(group, group[ends[0, clashes]])
        settled = undecided & ~is_tangled
        piece[settled], level[settled] = group[settled], found[settled]
        degree = np.bincount(np.unique(ends[:, links], axis=1).ravel(), minlength=2 * size)
        top = np.zeros(2 * size, dtype=np.int64)
        np.maximum.at(top, group[undecided], degree[undecided])
        undecided = is_tangled & (4 * degree < 3 * top[group]) & (top[group] >= _FEWEST_LINKS)
        knots = np.bincount(group[ends[0, clashes]], minlength=2 * size)
        is_long = np.bincount(group[is_tangled], minlength=2 * size) >= _NODES_A_KNOT * knots
        for loop in np.flatnonzero((knots > 0) & is_long & (top < _MOST_LINKS_AT_AN_AGE)):
            ours = links & (group[ends[0]] == loop)
            link = _closing_link(ends[:, ours], clashes[ours], parents, degree)
            undecided[is_tangled & (group == loop)], undecided[link] = True, False
    _make_levels_square(pattern, piece, level)
    levels_held = np.unique(np.stack((piece, level))[:, piece != HUB], axis=1)[0]
    kept = np.flatnonzero(np.bincount(levels_held, minlength=1) >= _FEWEST_LEVELS)
    piece = np.where(np.isin(piece, kept), np.searchsorted(kept, piece), HUB)
    return LifeCyclePartition(piece[:size], piece[size:], level[:size], level[size:])


def _levels(ends: Ints, shifts: Ints, included: Mask) -> tuple[Ints, Ints, list[int]]:
    """Each node's connected group, named by its first node, and its level and parent in a tree."""
    neighbours: list[list[tuple[int, int]]] = [[] for _ in included]
    for row, column, shift in zip(*ends.tolist(), shifts.tolist(), strict=True):
        neighbours[row].append((column, shift))
        neighbours[column].append((row, -shift))
    group, level, parents = [HUB] * len(included), [0] * len(included), [*range(len(included))]
    for root in np.flatnonzero(included).tolist():
        if group[root] == HUB:
            group[root], frontier = root, [root]
            for node in frontier:
                for other, shift in neighbours[node]:
                    if group[other] == HUB:
                        group[other], level[other], parents[other] = root, level[node] + shift, node
                        frontier.append(other)
    return np.array(group), np.array(level), parents


def _closing_link(ends: Ints, clashes: Mask, parents: list[int], degree: Ints) -> int:
    """A node on many of the loops that contradict the levels, and on the fewest others."""
    counts = np.zeros((2, len(parents)), dtype=np.int64)
    for row, column, clash in zip(*ends.tolist(), clashes.tolist(), strict=True):
        if clash or (parents[row] != column and parents[column] != row):
            # Two walks up the tree take turns, until one steps where the other has been.
            walks, side = ({row: None}, {column: None}), 0
            tips = [row, column]
            while tips[side] not in walks[1 - side]:
                side = 1 - side
                tips[side] = parents[tips[side]]
                walks[side][tips[side]] = None
            other = [*walks[1 - side]]
            counts[int(clash), [*walks[side], *other[: other.index(tips[side])]]] += 1
    return int(np.lexsort((degree, -counts[1], counts[0], counts[1] == 0))[0])


def _make_levels_square(pattern: LinearPattern, piece: Ints, level: Ints) -> None:
    """Where a level has more rows than columns, or fewer, the spare ones become hubs."""
    size = pattern.size
    links = (pattern.shifts == 0) & (piece[pattern.rows] == piece[size + pattern.columns])
    row_of = graphs.match(
        graphs.adjacency(pattern.columns[links], pattern.rows[links], size), size, range(size)
    )
    matched = np.concatenate((np.isin(np.arange(size), row_of), row_of >= 0))
    spare: dict[tuple[int, int], tuple[list[int], list[int]]] = {}
    for node in np.flatnonzero(~matched & (piece != HUB)).tolist():
        spare.setdefault((piece[node], level[node]), ([], []))[node >= size].append(node)
    for rows, columns in spare.values():
        piece[rows[len(columns) :] + columns[len(rows) :]] = HUB
