"""Solves the hubs' system: a sparse matrix whose entries are operators on whole paths.

An entry is a plain number where an equation is static, and otherwise a matrix over a window of
periods. Elimination takes the numbers first and then the least connected hubs, so countries that
meet in one market cost in proportion to their count.

Far from period 1 each operator is a convolution, with a *symbol* s(z) on the unit circle. The
system has one stable path just if the determinant of the symbols does not wind round zero
(Onatski, 2006), which stands in for the Blanchard-Kahn count. It also means that the window can
slide along a longer horizon.
"""

from __future__ import annotations

import heapq
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsgegen.numerics.sparse import SingularError
from dsgegen.support.arrays import Floats, Singles

_PIVOT_THRESHOLD = 1e-3
_WORST_CONDITION = 1e5
_SHARPEST_TURN = 2.0
"""Radians between neighbouring frequencies, beyond which the winding cannot be told."""


@dataclass(frozen=True)
class Operator:
    matrix: Singles
    """Single precision halves the memory traffic, and is ample for a preconditioner."""
    symbol: NDArray[np.complex128]
    """At evenly spaced frequencies from 0 to π."""


Entry = float | Operator


class HubSystem:
    """`entries` must be scaled, so that each row's and column's largest is about 1."""

    def __init__(self, size: int, entries: dict[tuple[int, int], Entry], window: int) -> None:
        self._window = window
        self._rows: list[dict[int, Entry]] = [{} for _ in range(size)]
        self._columns: list[set[int]] = [set() for _ in range(size)]
        for (row, column), entry in entries.items():
            self._rows[row][column] = entry
            self._columns[column].add(row)
        self._steps: list[tuple[int, int, Entry, dict[int, Entry], dict[int, Entry]]] = []
        self._turns = 0.0
        queue = [(self._cost(column), column) for column in range(size)]
        heapq.heapify(queue)
        while queue:
            cost, column = heapq.heappop(queue)
            if (now := self._cost(column)) > cost:
                heapq.heappush(queue, (now, column))
            else:
                self._eliminate(column)
        if abs(self._turns) > 1:
            raise SingularError

    def solve(self, right: Floats) -> Singles:
        """Hubs by periods. Each window gives the periods that lie well inside it."""
        size, periods = right.shape
        window, margin = self._window, self._window // 3
        step = window - 2 * margin
        count = 1 + max(0, -(-(periods - window) // step))
        padded = np.zeros((size, window + (count - 1) * step), dtype=np.float32)
        padded[:, :periods] = right
        work = list(
            np.stack([padded[:, k * step : k * step + window] for k in range(count)], axis=1)
        )
        for row, _, inverse, below, _ in self._steps:
            work[row] = _applied(inverse, work[row])
            for other, entry in below.items():
                work[other] -= _applied(entry, work[row])
        solution = np.empty((size, count, window), dtype=np.float32)
        for row, column, inverse, _, beside in reversed(self._steps):
            known = [_applied(entry, solution[other]) for other, entry in beside.items()]
            solution[column] = (
                work[row] - _applied(inverse, sum(known[1:], known[0])) if known else work[row]
            )
        inner = solution[:, :, margin : margin + step].reshape(size, -1)
        whole = np.hstack((solution[:, 0, :margin], inner, solution[:, -1, margin + step :]))
        return whole[:, :periods]

    def _candidates(self, column: int) -> list[tuple[int, int]]:
        """The rows that might be the pivot, cheapest first, with their costs."""
        others = len(self._columns[column]) - 1
        costs = []
        for row in self._columns[column]:
            entry = self._rows[row][column]
            is_easy = isinstance(entry, float) and abs(entry) > _PIVOT_THRESHOLD
            dense = sum(isinstance(other, Operator) for other in self._rows[row].values())
            costs.append(
                (others * (len(self._rows[row]) - 1 + 8 * dense) + 64 * (not is_easy), row)
            )
        return sorted(costs)

    def _cost(self, column: int) -> int:
        if not self._columns[column]:
            raise SingularError
        return self._candidates(column)[0][0]

    def _eliminate(self, column: int) -> None:
        for _, row in self._candidates(column):
            if (inverse := _inverse(self._rows[row][column])) is not None:
                break
        else:
            raise SingularError
        if isinstance(inverse, Operator):
            turns = np.angle(inverse.symbol[1:] / inverse.symbol[:-1])
            if not np.abs(turns).max() < _SHARPEST_TURN:
                raise SingularError
            self._turns += turns.sum()
        beside = self._rows[row]
        del beside[column]
        below = {
            other: self._rows[other].pop(column) for other in sorted(self._columns[column] - {row})
        }
        for other_column, entry in beside.items():
            self._columns[other_column].remove(row)
            self._columns[other_column].update(below)
            scaled = _product(_product(-1.0, inverse), entry) if below else 0.0
            for other, factor in below.items():
                cells = self._rows[other]
                cells[other_column] = _sum(cells.get(other_column, 0.0), _product(factor, scaled))
        self._steps.append((row, column, inverse, below, beside))


def _inverse(entry: Entry) -> Entry | None:
    if isinstance(entry, float):
        return 1 / entry if abs(entry) * _WORST_CONDITION > 1 else None
    try:
        matrix = np.linalg.inv(entry.matrix)
    except np.linalg.LinAlgError:
        return None
    return Operator(matrix, 1 / entry.symbol) if np.abs(matrix).max() < _WORST_CONDITION else None


def _product(first: Entry, second: Entry) -> Entry:
    if isinstance(first, float):
        return first * second if isinstance(second, float) else _product(second, first)
    if isinstance(second, float):
        return Operator(first.matrix * second, first.symbol * second)
    return Operator(first.matrix @ second.matrix, first.symbol * second.symbol)


def _sum(first: Entry, fresh: Entry) -> Entry:
    """May reuse the memory of either, so neither may be needed again."""
    if isinstance(fresh, float):
        return first + fresh if isinstance(first, float) else _sum(fresh, first)
    if isinstance(first, float):
        fresh.matrix.flat[:: len(fresh.matrix) + 1] += first
        return Operator(fresh.matrix, fresh.symbol + first)
    np.add(first.matrix, fresh.matrix, out=first.matrix)
    return Operator(first.matrix, first.symbol + fresh.symbol)


def _applied(entry: Entry, paths: Singles) -> Singles:
    """To each window of a path."""
    if isinstance(entry, float):
        return entry * paths
    return (
        np.matmul(entry.matrix, paths[:, :, None])[:, :, 0]
        if len(paths) < 8
        else paths @ entry.matrix.T
    )
