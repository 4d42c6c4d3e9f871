"""Matchings, strongly connected components and elimination orders of sparsity patterns.

SciPy has the first two, but importing it takes longer than a whole solve, and its matching takes no
priorities. The tests check these routines against SciPy's.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from dsgegen.numerics.native import native
from dsgegen.support.arrays import Ints


@dataclass(frozen=True)
class Adjacency:
    """A directed graph in CSR form: node k has edges to `targets[starts[k] : starts[k + 1]]`."""

    starts: Ints
    targets: Ints

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, node: int) -> list[int]:
        return list(self.targets[self.starts[node] : self.starts[node + 1]].tolist())

    def __iter__(self) -> Iterator[list[int]]:
        return map(self.__getitem__, range(len(self)))


def adjacency(sources: Ints, targets: Ints, count: int) -> Adjacency:
    """Returns the graph on `count` nodes with the edges `sources[k]` -> `targets[k]`.

    Repeated edges are dropped, and each node's targets keep the order given.
    """
    sources, targets = _integers(sources), _integers(targets)
    starts, grouped = np.zeros(count + 1, np.int64), np.empty(len(targets), np.int64)
    np.cumsum(np.bincount(sources, minlength=count), out=starts[1:])
    last_source = np.full(targets.max(initial=0) + 1, -1, np.int64)
    _group_edges(sources, targets, len(sources), count, starts, starts.copy(), grouped, last_source)
    return Adjacency(starts, grouped[: starts[-1]])


def match(
    rows_of: Adjacency, row_count: int, order: Sequence[int] | Ints, start: Ints | None = None
) -> Ints:
    """Returns a maximum matching of columns to rows: for each column its row, or -1.

    `rows_of` lists each column's rows. Columns are taken in `order`, and a matched column stays
    matched, so the unmatched columns are the latest possible. `start` is a partial matching to
    extend.
    """
    row_of = np.full(len(rows_of), -1, np.int64) if start is None else _integers(start)
    column_of, reached_from, visits = np.full((3, row_count), -1, np.int64)
    column_of[row_of[row_of >= 0]] = np.flatnonzero(row_of >= 0)
    work = (reached_from, visits, np.empty(len(rows_of), np.int64))
    _match(rows_of.starts, rows_of.targets, _integers(order), len(order), row_of, column_of, *work)
    return row_of


def components(needs: Adjacency) -> Ints:
    """Returns the number of each node's strongly connected component, by Tarjan's algorithm.

    A component is numbered after all the components to which it has an edge.
    """
    component, work = np.full(len(needs), -1, np.int64), np.zeros((4, len(needs)), np.int64)
    _components(needs.starts, needs.targets, len(needs), needs.starts.copy(), component, *work)
    return component


def reachable(neighbours: Adjacency, starts: Sequence[int] | Ints) -> Ints:
    """Returns the nodes that can be reached from `starts`, inclusive, in ascending order."""
    seen, queue = np.zeros((2, len(neighbours)), np.int64)
    seen[_integers(starts)] = 1
    _mark_reachable(neighbours.starts, neighbours.targets, len(neighbours), seen, queue)
    return np.flatnonzero(seen)


def minimum_degree(rows: Ints, columns: Ints, count: int) -> Ints:
    """Returns a fill-reducing elimination order: minimum degree on the pattern of A + A'.

    A is `count` by `count`, has entries at (`rows`, `columns`), and has a full diagonal.
    """
    ends, others = np.concatenate((rows, columns)), np.concatenate((columns, rows))
    # Nodes with very many neighbours go last. Keeping their lists would take quadratic time.
    is_dense = np.diff(adjacency(ends, others, count).starts) > max(16, 5 * count**0.5)
    kept = (ends != others) & ~is_dense[ends] & ~is_dense[others]
    graph, order = adjacency(ends[kept], others[kept], count), np.empty(count, np.int64)
    capacity = 4 * len(graph.targets) + count
    while True:
        pool = np.empty(capacity, np.int64)
        pool[: len(graph.targets)] = graph.targets
        lists = (graph.starts.copy(), np.diff(graph.starts), np.diff(graph.starts))
        if _eliminate(count, pool, capacity, *lists, order, *np.full((4, count), -1, np.int64)):
            return order[np.argsort(is_dense[order], kind="stable")]
        capacity *= 4


def block_order(rows: Ints, columns: Ints, block_of: Ints) -> Ints:
    """Returns an elimination order by falling `block_of`, and by minimum degree within a block."""
    inside = block_of[rows] == block_of[columns]
    order = minimum_degree(rows[inside], columns[inside], len(block_of))
    return order[np.argsort(-block_of[order], kind="stable")]


def _integers(values: Sequence[int] | Ints) -> Ints:
    """Returns a contiguous int64 copy, which native code can read and write."""
    if isinstance(values, range):
        return np.arange(values.start, values.stop, values.step, dtype=np.int64)
    return np.array(values, dtype=np.int64)


@native()
def _group_edges(
    sources: Ints,
    targets: Ints,
    links: int,
    count: int,
    starts: Ints,
    ends: Ints,
    grouped: Ints,
    last_source: Ints,
) -> None:
    """Sorts the edges' targets by source into `grouped`, drops repeats, and updates `starts`."""
    for link in range(links):
        grouped[ends[sources[link]]] = targets[link]
        ends[sources[link]] += 1
    used = 0
    for source in range(count):
        first, starts[source] = starts[source], used
        for at in range(first, ends[source]):
            if last_source[grouped[at]] != source:
                last_source[grouped[at]] = source
                grouped[used] = grouped[at]
                used += 1
    starts[count] = used


@native()
def _match(
    starts: Ints,
    rows: Ints,
    order: Ints,
    count: int,
    row_of: Ints,
    column_of: Ints,
    reached_from: Ints,
    visits: Ints,
    queue: Ints,
) -> None:
    """Extends a matching by a breadth-first search for an augmenting path from each free column."""
    for turn in range(count):
        if row_of[order[turn]] >= 0:
            continue
        queue[0], head, tail, free = order[turn], 0, 1, -1
        while head < tail and free < 0:
            for at in range(starts[queue[head]], starts[queue[head] + 1]):
                row = rows[at]
                if visits[row] != turn:
                    visits[row], reached_from[row] = turn, queue[head]
                    if column_of[row] < 0:
                        free = row
                        break
                    queue[tail] = column_of[row]
                    tail += 1
            head += 1
        while free >= 0:
            column = reached_from[free]
            column_of[free] = column
            row_of[column], free = free, row_of[column]


@native()
def _components(
    starts: Ints,
    needs: Ints,
    count: int,
    following: Ints,
    component: Ints,
    lowest: Ints,
    visit: Ints,
    trail: Ints,
    open_nodes: Ints,
) -> None:
    """Runs Tarjan's depth-first search, with the explicit stack `trail` in place of recursion."""
    visits = found = opened = 0
    for root in range(count):
        trail[0], depth = root, -1 if visit[root] else 0
        while depth >= 0:
            node = trail[depth]
            if not visit[node]:
                visits += 1
                visit[node] = lowest[node] = visits
                open_nodes[opened] = node
                opened += 1
            if following[node] < starts[node + 1]:
                other = needs[following[node]]
                following[node] += 1
                if not visit[other]:
                    depth += 1
                    trail[depth] = other
                elif component[other] < 0:
                    lowest[node] = min(lowest[node], visit[other])
                continue
            depth -= 1
            if depth >= 0:
                lowest[trail[depth]] = min(lowest[trail[depth]], lowest[node])
            if lowest[node] == visit[node]:
                while component[node] < 0:
                    opened -= 1
                    component[open_nodes[opened]] = found
                found += 1


@native()
def _mark_reachable(starts: Ints, neighbours: Ints, count: int, seen: Ints, queue: Ints) -> None:
    """Marks in `seen` every node that can be reached from a marked node, breadth first."""
    head = tail = 0
    for node in range(count):
        if seen[node]:
            queue[tail] = node
            tail += 1
    while head < tail:
        for at in range(starts[queue[head]], starts[queue[head] + 1]):
            if not seen[neighbours[at]]:
                seen[neighbours[at]] = 1
                queue[tail] = neighbours[at]
                tail += 1
        head += 1


@native()
def _eliminate(
    count: int,
    pool: Ints,
    capacity: int,
    starts: Ints,
    degrees: Ints,
    rooms: Ints,
    order: Ints,
    firsts: Ints,
    nexts: Ints,
    previous: Ints,
    marks: Ints,
) -> int:
    """Fills `order` by repeatedly eliminating a node of least degree and joining its neighbours.

    Returns 1, or 0 if `pool`, which holds each node's neighbours, is too small. The nodes of each
    degree form a linked list, which starts at `firsts[degree]`.
    """
    used, least, mark = starts[count], 0, 0
    for node in range(count - 1, -1, -1):
        _link(node, degrees[node], firsts, nexts, previous)
    for step in range(count):
        while firsts[least] < 0:
            least += 1
        node = order[step] = firsts[least]
        _unlink(node, least, firsts, nexts, previous)
        first, degree = starts[node], degrees[node]
        if degree == count - step - 1:  # what is left is dense, in any order
            for at in range(degree):
                order[step + 1 + at] = pool[first + at]
            break
        for at in range(first, first + degree):
            other, kept = pool[at], 0
            _unlink(other, degrees[other], firsts, nexts, previous)
            old = starts[other]
            if degrees[other] + degree - 2 > rooms[other]:
                starts[other], rooms[other] = used, 2 * (degrees[other] + degree)
                used += rooms[other]
                if used > capacity:
                    return 0
            mark += 1
            marks[node] = marks[other] = mark
            for begin, length in ((old, degrees[other]), (first, degree)):
                for place in range(begin, begin + length):
                    if marks[pool[place]] != mark:
                        marks[pool[place]] = mark
                        pool[starts[other] + kept] = pool[place]
                        kept += 1
            degrees[other], least = kept, min(least, kept)
            _link(other, kept, firsts, nexts, previous)
    return 1


def _link(node: int, degree: int, firsts: Ints, nexts: Ints, previous: Ints) -> None:
    nexts[node], previous[node] = firsts[degree], -1
    if firsts[degree] >= 0:
        previous[firsts[degree]] = node
    firsts[degree] = node


def _unlink(node: int, degree: int, firsts: Ints, nexts: Ints, previous: Ints) -> None:
    if previous[node] >= 0:
        nexts[previous[node]] = nexts[node]
    else:
        firsts[degree] = nexts[node]
    if nexts[node] >= 0:
        previous[nexts[node]] = previous[node]
