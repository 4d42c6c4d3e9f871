"""The inverse of a linearised stage that consists of life cycles and a few hubs.

With the pieces' unknowns u first and the hubs y last, the stacked system is

    M u + B y = r
    C u + D y = q        so        (D - C M⁻¹ B) y = q - C M⁻¹ r.

M⁻¹ is a sweep. The Schur complement says how sums over cohorts respond to paths of prices. The
sweep's two passes make M⁻¹ = U⁻¹L⁻¹, backward and then forward in time, so its entries satisfy

    J[t, s] = J[t-1, s-1] + F[t, s],        F = (C U⁻¹)(L⁻¹ B) through period 1,

which is the fake-news algorithm of Auclert, Bardóczy, Rognlie and Straub (2021). Nothing here is
dense in the number of equations.
"""

from dataclasses import dataclass

import numpy as np

from dsgegen.firstorder.linear import LinearPattern
from dsgegen.numerics import graphs
from dsgegen.numerics.native import native
from dsgegen.numerics.series import add_shifted
from dsgegen.support.arrays import Floats, Ints, Singles, places
from dsgegen.transition.pieces import HUB, find_pieces
from dsgegen.transition.schur import Entry, HubSystem, Operator
from dsgegen.transition.sweep import Sweep, SweepPattern

FEWEST_STATES = 48
"""Below this many lagged values in its pieces, a stage's dense decision rule is as cheap."""
_LIVES_IN_A_WINDOW = 3


@dataclass(frozen=True)
class _Links:
    """The entries between pieces and hubs, in one direction. Each piece numbers its own hubs."""

    entries: Ints
    hubs_of: list[list[int]]
    numbers: Ints

    @staticmethod
    def of(entries: Ints, pieces: Ints, hubs: Ints, count: int) -> "_Links":
        hubs_of = graphs.adjacency(pieces, hubs, count)
        pairs = zip(pieces.tolist(), hubs.tolist(), strict=True)
        return _Links(
            entries, hubs_of, np.array([hubs_of[p].index(hub) for p, hub in pairs], dtype=np.int64)
        )

    @property
    def most(self) -> int:
        return max(map(len, self.hubs_of))


class HubPattern:
    def __init__(self, linear: LinearPattern) -> None:
        self.linear = linear
        self.pieces = pieces = find_pieces(linear)
        self.rows = np.flatnonzero(pieces.row_pieces == HUB)
        self.columns = np.flatnonzero(pieces.column_pieces == HUB)
        held = int(np.count_nonzero(pieces.column_pieces[linear.states.variables] != HUB))
        self.is_worthwhile = held >= max(FEWEST_STATES, 8 * (len(linear.states) - held))
        self.is_worthwhile &= 8 * len(self.rows) <= linear.size
        if not self.is_worthwhile:
            return
        self.sweep = SweepPattern(linear, pieces)
        self.hub_rows = places(self.rows, linear.size)[linear.rows]
        self.hub_columns = places(self.columns, linear.size)[linear.columns]
        self.direct = np.flatnonzero((self.hub_rows >= 0) & (self.hub_columns >= 0))
        inward = np.flatnonzero((self.hub_rows < 0) & (self.hub_columns >= 0))
        outward = np.flatnonzero((self.hub_rows >= 0) & (self.hub_columns < 0))
        row_pieces, column_pieces = (
            pieces.row_pieces[linear.rows],
            pieces.column_pieces[linear.columns],
        )
        self.inputs = _Links.of(inward, row_pieces[inward], self.hub_columns[inward], pieces.count)
        self.outputs = _Links.of(
            outward, column_pieces[outward], self.hub_rows[outward], pieces.count
        )
        levels_of = graphs.adjacency(pieces.row_pieces + 1, pieces.row_levels, pieces.count + 1)[1:]
        self.margin = int(
            np.abs(linear.shifts[(self.hub_rows >= 0) | (self.hub_columns >= 0)]).max(initial=0)
        )
        self.reach = max(max(levels) - min(levels) + 1 for levels in levels_of) + 2 * self.margin
        """How many periods F spans."""
        self.window = _LIVES_IN_A_WINDOW * self.reach


class Hubs:
    def __init__(self, pattern: HubPattern, values: Floats, levels: Floats) -> None:
        """Raises `SingularError` if the method fails, or cannot confirm one stable path."""
        linear, outward = pattern.linear, pattern.outputs.entries
        self.pattern = pattern
        self._sweep = Sweep(pattern.sweep, values, levels)
        self.scale = self._sweep.scale
        self._row_scale = self._sweep.row_scale[pattern.rows, None]
        self._outputs = (
            (pattern.hub_rows[outward], -values[outward]),
            (linear.columns[outward], linear.shifts[outward]),
        )
        self._system = HubSystem(len(pattern.rows), self._complement(values), pattern.window)
        self._copy: Floats = np.empty(0)

    def solve(self, right: Floats, out: Floats) -> None:
        pattern = self.pattern
        if self._copy.shape != right.shape:
            self._copy = np.empty(right.shape)
        self._copy[:] = right
        self._sweep.solve(self._copy, out, coupled=False)
        of_hubs = right[pattern.rows]
        add_shifted(of_hubs, *self._outputs[0], out, *self._outputs[1])
        out[pattern.columns] = (
            self._system.solve(of_hubs * self._row_scale) * self.scale[pattern.columns, None]
        )
        self._sweep.solve(right, out)

    def _complement(self, values: Floats) -> dict[tuple[int, int], Entry]:
        pattern, linear = self.pattern, self.pattern.linear
        reach, margin = pattern.reach, pattern.margin
        news = self._fake_news(values)
        scaled = values * self._sweep.row_scale[linear.rows] * self.scale[linear.columns]
        direct = pattern.direct[scaled[pattern.direct] != 0]
        cells = list(
            zip(
                pattern.hub_rows[direct].tolist(), pattern.hub_columns[direct].tolist(), strict=True
            )
        )
        shifts = linear.shifts[direct].tolist()
        for cell, shift in zip(cells, shifts, strict=True):
            if shift and cell not in news:
                news[cell] = np.zeros((reach, reach))
        entries: dict[tuple[int, int], Entry] = {}
        numbers: dict[tuple[int, int], float] = {}
        for cell, shift, value in zip(cells, shifts, scaled[direct].tolist(), strict=True):
            if cell in news:
                news[cell][margin + max(-shift, 0), margin + max(shift, 0)] += value
            else:
                entries[cell] = numbers[cell] = numbers.get(cell, 0.0) + value
        frequencies = 1 << (8 * reach).bit_length()
        for cell, matrix in news.items():
            stacked, kernel = (
                np.zeros((pattern.window, pattern.window), np.float32),
                np.zeros(frequencies),
            )
            _accumulate(matrix, reach, margin, stacked, pattern.window, kernel, frequencies)
            entries[cell] = Operator(stacked, np.fft.rfft(kernel))
        return entries

    def _fake_news(self, values: Floats) -> dict[tuple[int, int], Floats]:
        """Scaled F for each pair of hubs that a piece links, indexed from `-margin`."""
        pattern, linear = self.pattern, self.pattern.linear
        reach, margin = pattern.reach, pattern.margin
        inward, outward = pattern.inputs.entries, pattern.outputs.entries
        # How a piece's rows today hear of a hub s periods on, and tell on one t periods on.
        heard = np.zeros((linear.size, reach, pattern.inputs.most))
        at = (linear.rows[inward], margin + linear.shifts[inward], pattern.inputs.numbers)
        np.add.at(heard, at, values[inward] * self.scale[linear.columns[inward]])
        told = np.zeros((linear.size, reach, pattern.outputs.most))
        at = (
            self._sweep.pivot_rows[linear.columns[outward]],
            margin - linear.shifts[outward],
            pattern.outputs.numbers,
        )
        np.add.at(told, at, -values[outward] * self._sweep.row_scale[linear.rows[outward]])
        self._sweep.half_passes(heard, told)
        news: dict[tuple[int, int], Floats] = {}
        for piece, rows in enumerate(pattern.sweep.block_rows):
            product = told[rows].reshape(len(rows), -1).T @ heard[rows].reshape(len(rows), -1)
            product = product.reshape(reach, pattern.outputs.most, reach, pattern.inputs.most)
            for output, row in enumerate(pattern.outputs.hubs_of[piece]):
                for number, column in enumerate(pattern.inputs.hubs_of[piece]):
                    news[row, column] = news.get((row, column), 0.0) + product[:, output, :, number]
        return news


@native()
def _accumulate(
    news: Floats,
    reach: int,
    margin: int,
    stacked: Singles,
    window: int,
    kernel: Floats,
    length: int,
) -> None:
    """Sums F down its diagonals into J, and gives the convolution that J tends to."""
    for t in range(reach):
        for s in range(reach):
            kernel[t - s + (length if t < s else 0)] += news[t * reach + s]
        if t:
            for s in range(1, reach):
                news[t * reach + s] += news[(t - 1) * reach + s - 1]
    for t in range(window):
        if t:
            for s in range(max(1, t - reach), min(window, t + reach)):
                stacked[t * window + s] = stacked[(t - 1) * window + s - 1]
        if t + margin < reach:
            for s in range(reach - margin):
                stacked[t * window + s] = news[(t + margin) * reach + s + margin]
        # What the cropped margin would have passed down the diagonals.
        for edge in range(margin if t == 0 else 0):
            stacked[reach - margin + edge] = news[(margin - 1 - edge) * reach + reach - 1]
        if reach - margin <= t < reach:
            stacked[t * window] = news[(reach - 1) * reach + reach - 1 - t]
