"""Matchings, blocks and orderings of sparsity patterns.

SciPy has the first two, but importing it takes longer than a whole solve, and its matching takes
no priorities. The tests check these against SciPy's.
"""

import heapq
from collections.abc import Iterable, Sequence

import numpy as np

from dsgegen.support.arrays import Ints, group_starts

Adjacency = Sequence[Sequence[int]]


def adjacency(sources: Ints, targets: Ints, count: int) -> list[list[int]]:
    """For each of `count` sources, its distinct targets in the order given."""
    flat = targets[np.argsort(sources, kind="stable")].tolist()
    starts = group_starts(sources, count).tolist()
    return [list(dict.fromkeys(flat[starts[node] : starts[node + 1]])) for node in range(count)]


def match(
    rows_of: Adjacency, row_count: int, order: Iterable[int], start: Ints | None = None
) -> Ints:
    """A maximum matching: for each column its row, or -1.

    Columns are taken in `order`, and one that is matched stays matched, so those left over are
    the latest possible. `start` is a partial matching to extend.
    """
    row_of: list[int] = [-1] * len(rows_of) if start is None else start.tolist()
    column_of = [-1] * row_count
    for column, row in enumerate(row_of):
        if row >= 0:
            column_of[row] = column
    for column in order:
        if row_of[column] >= 0:
            continue
        reached_from: dict[int, int] = {}
        frontier, free = [column], -1
        for current in frontier:
            free = next((row for row in rows_of[current] if column_of[row] < 0), -1)
            if free >= 0:
                reached_from[free] = current
                break
            for row in rows_of[current]:
                if row not in reached_from:
                    reached_from[row] = current
                    frontier.append(column_of[row])
        while free >= 0:
            current = reached_from[free]
            column_of[free] = current
            row_of[current], free = free, row_of[current]
    return np.array(row_of, dtype=np.int64)


def components(needs: Adjacency) -> Ints:
    """Each node's strongly connected component, numbered after all those that it needs (Tarjan)."""
    count = len(needs)
    component, lowest, visit = [-1] * count, [0] * count, [0] * count
    open_nodes: list[int] = []
    visits = found = 0
    for root in range(count):
        trail = [] if visit[root] else [(root, iter(needs[root]))]
        while trail:
            node, others = trail[-1]
            if not visit[node]:
                visits += 1
                visit[node] = lowest[node] = visits
                open_nodes.append(node)
            for other in others:
                if not visit[other]:
                    trail.append((other, iter(needs[other])))
                    break
                if component[other] < 0 and visit[other] < lowest[node]:
                    lowest[node] = visit[other]
            else:
                trail.pop()
                if trail and lowest[node] < lowest[trail[-1][0]]:
                    lowest[trail[-1][0]] = lowest[node]
                if lowest[node] == visit[node]:
                    while component[node] < 0:
                        component[open_nodes.pop()] = found
                    found += 1
    return np.array(component, dtype=np.int64)


def reachable(neighbours: Adjacency, starts: Iterable[int]) -> Ints:
    """The nodes that can be reached from `starts`, those included, in ascending order."""
    frontier = list(dict.fromkeys(starts))
    seen = set(frontier)
    for node in frontier:
        for other in neighbours[node]:
            if other not in seen:
                seen.add(other)
                frontier.append(other)
    return np.array(sorted(seen), dtype=np.int64)


def minimum_degree(rows: Ints, columns: Ints, count: int) -> Ints:
    """An elimination order that makes little fill, for a pattern with a full diagonal."""
    both = adjacency(np.concatenate((rows, columns)), np.concatenate((columns, rows)), count)
    neighbours = [set(others) - {node} for node, others in enumerate(both)]
    queue = [(len(others), node) for node, others in enumerate(neighbours)]
    heapq.heapify(queue)
    remaining = dict.fromkeys(range(count))
    order: list[int] = []
    while remaining:
        degree, node = heapq.heappop(queue)
        if node not in remaining or degree != len(neighbours[node]):
            continue
        if degree > max(16, len(remaining) // 2):  # what is left is dense, in any order
            return np.array(order + list(remaining), dtype=np.int64)
        del remaining[node]
        order.append(node)
        for other in neighbours[node]:
            neighbours[other] |= neighbours[node]
            neighbours[other] -= {other, node}
            heapq.heappush(queue, (len(neighbours[other]), other))
    return np.array(order, dtype=np.int64)
