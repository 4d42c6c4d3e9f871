"""Finds a stage's life cycles, and the hubs that link them, from its sparsity pattern alone.

The aim is to give each equation and variable an *age*, such that an entry with shift s always has
age(variable) = age(equation) + s. A life cycle allows that. A price that all ages face, or a sum
over all ages, makes it impossible. So the best-connected equations and variables are set apart as
hubs, until the remaining components have consistent ages. A bequest from the old to the young
closes a loop in which no node is well connected, and one node on that loop becomes a hub too.
"""

from dataclasses import dataclass

import numpy as np

from dsgegen.numerics import graphs
from dsgegen.solvers.perturbation.linear import LinearPattern
from dsgegen.support.arrays import Ints, Mask

_FEWEST_LINKS = 5
"""A component is not split by degree unless some node has this many links."""
_MOST_LINKS_AT_AN_AGE = 12
_NODES_PER_CONFLICT = 24
"""The fewest nodes, per link that contradicts the ages, in a life cycle with a loop."""
_FEWEST_AGES = 3
_MOST_DATES_IN_A_LAW = 3
HUB = -1
"""The life cycle number that marks a hub."""


@dataclass(frozen=True)
class LifeCyclePartition:
    """The life cycle (or `HUB`) and the age of each row and each column of a stage."""

    row_life_cycles: Ints
    column_life_cycles: Ints
    row_ages: Ints
    column_ages: Ints

    @property
    def count(self) -> int:
        """The number of life cycles."""
        return int(self.row_life_cycles.max(initial=HUB)) + 1


def partition_life_cycles(pattern: LinearPattern, hubs: Mask | None = None) -> LifeCyclePartition:
    """Assigns each row and column of `pattern` to a life cycle and an age, or makes it a hub.

    `hubs` marks the rows, and then the columns, that must be hubs.
    """
    # The nodes are the rows and then the columns.
    size = pattern.size
    ends = np.stack((pattern.rows, size + pattern.columns))
    life_cycle, age = np.full(2 * size, HUB), np.zeros(2 * size, dtype=np.int64)
    undecided = is_free = np.ones(2 * size, dtype=bool) if hubs is None else ~hubs
    while undecided.any():
        links = undecided[ends].all(axis=0)
        group, found, parents = _assign_ages(ends[:, links], pattern.shifts[links], undecided)
        conflicts = links & (found[ends[1]] - found[ends[0]] != pattern.shifts)
        has_conflict = undecided & np.isin(group, group[ends[0, conflicts]])
        decided = undecided & ~has_conflict
        life_cycle[decided], age[decided] = group[decided], found[decided]
        degree = np.bincount(np.unique(ends[:, links], axis=1).ravel(), minlength=2 * size)
        top = np.zeros(2 * size, dtype=np.int64)
        np.maximum.at(top, group[undecided], degree[undecided])
        undecided = has_conflict & (4 * degree < 3 * top[group]) & (top[group] >= _FEWEST_LINKS)
        conflict_counts = np.bincount(group[ends[0, conflicts]], minlength=2 * size)
        is_long = (
            np.bincount(group[has_conflict], minlength=2 * size)
            >= _NODES_PER_CONFLICT * conflict_counts
        )
        for loop in np.flatnonzero((conflict_counts > 0) & is_long & (top < _MOST_LINKS_AT_AN_AGE)):
            ours = links & (group[ends[0]] == loop)
            link = _closing_link(ends[:, ours], conflicts[ours], parents, degree)
            undecided[has_conflict & (group == loop)], undecided[link] = True, False
    set_apart = is_free & (life_cycle == HUB)
    life_cycle = _without_short(life_cycle, age)
    _readmit(ends, pattern.shifts, life_cycle, age, set_apart)
    _join_laws_of_motion(pattern, life_cycle)
    _make_ages_square(pattern, life_cycle, age)
    life_cycle = _without_short(life_cycle, age)
    return LifeCyclePartition(life_cycle[:size], life_cycle[size:], age[:size], age[size:])


def _without_short(life_cycle: Ints, age: Ints) -> Ints:
    """Turns the components with too few ages into hubs, and numbers the others from 0."""
    ages_held = np.unique(np.stack((life_cycle, age))[:, life_cycle != HUB], axis=1)[0]
    kept = np.flatnonzero(np.bincount(ages_held, minlength=1) >= _FEWEST_AGES)
    return np.where(np.isin(life_cycle, kept), np.searchsorted(kept, life_cycle), HUB)


def _readmit(ends: Ints, shifts: Ints, life_cycle: Ints, age: Ints, candidates: Mask) -> None:
    """Returns to a life cycle each of the `candidates` whose links all give it one age there.

    The earnings points at retirement are well connected, since each later pension reads them. Yet
    they belong to one cohort, and as a hub they would bring a lagged value for each later age.
    """
    nodes, others, gaps = ends.ravel(), ends[::-1].ravel(), np.concatenate((-shifts, shifts))
    for node in np.flatnonzero(candidates).tolist():
        links = np.flatnonzero(nodes == node)
        links = links[life_cycle[others[links]] != HUB]
        owners, ages = life_cycle[others[links]], age[others[links]] + gaps[links]
        if len(links) >= _FEWEST_LINKS and not np.ptp(owners) and not np.ptp(ages):
            life_cycle[node], age[node] = owners[0], ages[0]


def _join_laws_of_motion(pattern: LinearPattern, life_cycle: Ints) -> None:
    """Makes hubs of both a variable and its law of motion, if one of them is a hub already.

    A variable's law of motion is the only equation that reads it at several dates, and it reads no
    other variable so. A life cycle that kept one of the two could be square and yet singular.
    """
    size = pattern.size
    dated = np.unique(np.stack((pattern.rows, size + pattern.columns, pattern.shifts)), axis=1)
    pairs, dates = np.unique(dated[:2], axis=1, return_counts=True)
    reads_one = np.bincount(pairs[0], minlength=size) == 1
    readers = pairs[1, (dates == 1) & (life_cycle[pairs[0]] != HUB)]
    pairs = pairs[:, dates > 1]
    is_law = (np.bincount(pairs.ravel(), minlength=2 * size)[pairs] == 1).all(axis=0)
    # A sum of pensions may read one cohort's points at many dates, but does not determine them.
    is_law &= dates[dates > 1] <= _MOST_DATES_IN_A_LAW
    # A condition on two cohorts' utilities determines a transfer: the life cycle gives the utility.
    is_law &= reads_one[pairs[0]] | ~np.isin(pairs[1], readers)
    life_cycle[pairs[:, is_law & (life_cycle[pairs] == HUB).any(axis=0)]] = HUB


def _assign_ages(ends: Ints, shifts: Ints, included: Mask) -> tuple[Ints, Ints, list[int]]:
    """Assigns ages along a breadth-first spanning forest of the `included` nodes.

    Returns each node's component (the index of its root), its age, and its parent.
    """
    neighbours: list[list[tuple[int, int]]] = [[] for _ in included]
    for row, column, shift in zip(*ends.tolist(), shifts.tolist(), strict=True):
        neighbours[row].append((column, shift))
        neighbours[column].append((row, -shift))
    group, age, parents = [HUB] * len(included), [0] * len(included), [*range(len(included))]
    for root in np.flatnonzero(included).tolist():
        if group[root] == HUB:
            group[root], frontier = root, [root]
            for node in frontier:
                for other, shift in neighbours[node]:
                    if group[other] == HUB:
                        group[other], age[other], parents[other] = root, age[node] + shift, node
                        frontier.append(other)
    return np.array(group), np.array(age), parents


def _closing_link(ends: Ints, conflicts: Mask, parents: list[int], degree: Ints) -> int:
    """Returns a node that lies on loops that contradict the ages, and on the fewest other loops."""
    counts = np.zeros((2, len(parents)), dtype=np.int64)
    for row, column, conflict in zip(*ends.tolist(), conflicts.tolist(), strict=True):
        if conflict or (parents[row] != column and parents[column] != row):
            # Walk up the tree from both ends of the link in turn, until the walks meet.
            walks, side = ({row: None}, {column: None}), 0
            tips = [row, column]
            while tips[side] not in walks[1 - side]:
                side = 1 - side
                tips[side] = parents[tips[side]]
                walks[side][tips[side]] = None
            other = [*walks[1 - side]]
            counts[int(conflict), [*walks[side], *other[: other.index(tips[side])]]] += 1
    return int(np.lexsort((degree, -counts[1], counts[0], counts[1] == 0))[0])


def _make_ages_square(pattern: LinearPattern, life_cycle: Ints, age: Ints) -> None:
    """Turns surplus rows or columns into hubs, so that each age has equally many of both."""
    size = pattern.size
    links = (pattern.shifts == 0) & (life_cycle[pattern.rows] == life_cycle[size + pattern.columns])
    row_of = graphs.match(
        graphs.adjacency(pattern.columns[links], pattern.rows[links], size), size, range(size)
    )
    matched = np.concatenate((np.isin(np.arange(size), row_of), row_of >= 0))
    surplus: dict[tuple[int, int], tuple[list[int], list[int]]] = {}
    for node in np.flatnonzero(~matched & (life_cycle != HUB)).tolist():
        surplus.setdefault((life_cycle[node], age[node]), ([], []))[node >= size].append(node)
    for rows, columns in surplus.values():
        life_cycle[rows[len(columns) :] + columns[len(rows) :]] = HUB
