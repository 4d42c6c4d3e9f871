"""Solves the hubs' system: a sparse matrix whose entries are operators on whole paths.

An entry is a plain number where an equation is static, and otherwise a matrix over a window of
periods. Elimination takes the numbers first and then the least connected hubs, so countries that
meet in one market cost in proportion to their count.

Far from period 1 each operator is a convolution, with a *symbol* s(z) on the unit circle. The
system has one stable path just if the determinant of the symbols does not wind round zero
(Onatski, 2006), which stands in for the Blanchard-Kahn count. It also means that the window can
slide along a longer horizon.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from dsgegen.numerics.native import native
from dsgegen.numerics.sparse import SingularError
from dsgegen.support.arrays import Floats, Ints, Singles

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
_Step = tuple[int, float, Entry, int]
"""paths[first] += sign * entry(paths[last]), over the right sides, the solution and scratch."""


class HubSystem:
    """`entries` must be scaled, so that each row's and column's largest is about 1."""

    def __init__(self, size: int, entries: dict[tuple[int, int], Entry], window: int) -> None:
        self._window = window
        self._rows: list[dict[int, Entry]] = [{} for _ in range(size)]
        self._columns: list[set[int]] = [set() for _ in range(size)]
        for (row, column), entry in entries.items():
            self._rows[row][column] = entry
            self._columns[column].add(row)
        self._down: list[_Step] = []
        self._up: list[list[_Step]] = []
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
        self._replay = _replayed([*self._down, *chain(*reversed(self._up))], window)
        del self._rows, self._down, self._up

    def solve(self, right: Floats) -> Singles:
        """Hubs by periods. Each window gives the periods that lie well inside it."""
        size, periods = right.shape
        window, margin = self._window, self._window // 3
        step = window - 2 * margin
        count = 1 + max(0, -(-(periods - window) // step))
        paths = np.zeros((3 * size, count, window), dtype=np.float32)
        for number in range(count):
            seen = right[:, number * step : number * step + window]
            paths[:size, number, : seen.shape[1]] = seen
        self._replay(paths, count)
        solution = paths[size : 2 * size]
        inner = solution[:, :, margin : margin + step].reshape(size, count * step)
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
        size = len(self._rows)
        solution, known = size + column, 2 * size + column
        self._down.append((solution, 1.0, inverse, row))
        self._down += ((other, -1.0, entry, solution) for other, entry in below.items())
        back = [(known, 1.0, entry, size + other) for other, entry in beside.items()]
        self._up.append([*back, (solution, -1.0, inverse, known)] if back else [])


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


def _replayed(steps: list[_Step], window: int) -> Callable[[Singles, int], None]:
    matrices = {id(entry): entry.matrix for _, _, entry, _ in steps if isinstance(entry, Operator)}
    numbers = {key: number for number, key in enumerate(matrices)}
    program = [(target, source, numbers.get(id(entry), -1)) for target, _, entry, source in steps]
    factors = [sign * entry if isinstance(entry, float) else sign for _, sign, entry, _ in steps]
    return _replay.bind(
        np.array(program, dtype=np.int64),
        np.array(factors, dtype=np.float32),
        len(steps),
        np.array(list(matrices.values()), dtype=np.float32),
        window,
    )


@native(reorder_sums=True)
def _replay(
    program: Ints,
    factors: Singles,
    steps: int,
    matrices: Singles,
    window: int,
    paths: Singles,
    count: int,
) -> None:
    length = count * window
    for step in range(steps):
        target, source = program[3 * step] * length, program[3 * step + 1] * length
        factor, matrix = factors[step], program[3 * step + 2] * window * window
        if matrix < 0:
            for t in range(length):
                paths[target + t] += factor * paths[source + t]
            continue
        # Three windows at a time, so that a matrix is read from memory a third as often.
        for first in range(0, count, 3):
            a = first * window
            b, c = min(first + 1, count - 1) * window, min(first + 2, count - 1) * window
            for t in range(window):
                row, of_a = matrix + t * window, np.float32(0.0)
                of_b = of_c = of_a
                for s in range(window):
                    of_a += matrices[row + s] * paths[source + a + s]
                    of_b += matrices[row + s] * paths[source + b + s]
                    of_c += matrices[row + s] * paths[source + c + s]
                paths[target + a + t] += factor * of_a
                paths[target + b + t] += factor * of_b * (b > a)
                paths[target + c + t] += factor * of_c * (c > b)
