"""The inverse of the Jacobian, along the path, of a stage that is life cycles and a few hubs.

With the life cycles' unknowns u first and the hubs y last, the stacked system is

    M u + B y = r
    C u + D y = q        so        (D - C M⁻¹ B) y = q - C M⁻¹ r.

M falls apart by cohort. The Schur complement is the sequence-space Jacobian of Auclert, Bardóczy,
Rognlie and Straub (2021), here taken on the path and not at a steady state, so it knows of rules
that switch, mortality that moves and bounds that bind. Nothing is dense in the number of equations.
"""

from collections.abc import Iterator

import numpy as np

from dsgegen.firstorder.linear import LinearPattern
from dsgegen.numerics.banded import Band
from dsgegen.numerics.sparse import SingularError
from dsgegen.numerics.threads import in_parallel
from dsgegen.support.arrays import Floats, Ints, group_starts, places
from dsgegen.transition.jacobian import StackedJacobian
from dsgegen.transition.preconditioners.hub_system import HubSystem, groupings, summed
from dsgegen.transition.preconditioners.life_cycle import LifeCycle, LifeCyclePattern
from dsgegen.transition.preconditioners.pieces import HUB, Pieces, find_pieces

FEWEST_STATES = 48
"""Below this many lagged values in its life cycles, a stage's dense decision rule is as cheap."""
_AT_ONCE = 12
"""Life cycles whose Schur blocks are held before they are added up."""


class HubPattern:
    def __init__(self, linear: LinearPattern, pieces: Pieces) -> None:
        self.linear, self.pieces = linear, pieces
        self.rows = np.flatnonzero(pieces.row_pieces == HUB)
        self.columns = np.flatnonzero(pieces.column_pieces == HUB)
        rows, row_starts, row_numbers = _numbered(pieces.row_pieces, pieces.row_levels)
        lengths = np.bincount(linear.columns, minlength=linear.size)
        columns, _, column_numbers = _numbered(pieces.column_pieces, pieces.column_levels, lengths)
        self.entry_rows, self.entry_columns = (
            row_numbers[linear.rows],
            column_numbers[linear.columns],
        )
        owners = np.maximum(pieces.row_pieces[linear.rows], pieces.column_pieces[linear.columns])
        self.direct, *shares = np.split(
            np.argsort(owners, kind="stable"), group_starts(owners + 1, pieces.count + 1)[1:-1]
        )
        self.life_cycles = []
        for piece, entries in enumerate(shares):
            ours = slice(row_starts[piece + 1], row_starts[piece + 2])
            members = (rows[ours], columns[ours], pieces.row_levels[rows[ours]])
            cells = (self.entry_rows[entries], self.entry_columns[entries])
            self.life_cycles.append(LifeCyclePattern(linear, members, entries, *cells))
        self.reach = max(
            max(each.span, len(each.heard), len(each.told)) for each in self.life_cycles
        )
        """The periods in a life."""
        wide = [np.meshgrid(each.outputs, each.inputs) for each in self.life_cycles]
        hub_rows, hub_columns = (
            np.concatenate((~of_entries[self.direct], *(cells[side].ravel() for cells in wide)))
            for side, of_entries in enumerate((self.entry_rows, self.entry_columns))
        )
        is_wide = np.arange(len(hub_rows)) >= len(self.direct)
        self.groupings = groupings(len(self.rows), hub_rows, hub_columns, is_wide, self.reach)
        self.schur_operations = sum(each.operations for each in self.life_cycles)

    @property
    def operations(self) -> float:
        """About those that the factors take for one period."""
        return self.schur_operations + self.groupings[0].operations

    def factored(
        self, values: Floats, row_scale: Floats, scale: Floats
    ) -> tuple[list[LifeCycle], list[Band]]:
        """The life cycles and the scaled Schur complement, for entries by periods."""
        lives, hub_row_scale = list[LifeCycle](), row_scale[self.rows]

        def factor(pattern: LifeCyclePattern) -> tuple[LifeCycle, list[Band]]:
            life = LifeCycle(pattern, values, scale, hub_row_scale)
            return life, list(life.schur_bands())

        def bands() -> Iterator[Band]:
            for start in range(0, len(self.life_cycles), _AT_ONCE):
                batch = self.life_cycles[start : start + _AT_ONCE]
                for life, its in in_parallel(
                    factor, batch, self.schur_operations * values.shape[1]
                ):
                    lives.append(life)
                    yield from its

        linear, direct = self.linear, self.direct
        units = row_scale[linear.rows[direct]] * scale[linear.columns[direct]]
        scaled = (values[direct] * units[:, None]).astype(np.float32)
        cells = (~self.entry_rows[direct], ~self.entry_columns[direct], linear.shifts[direct])
        own = map(Band, *(of.tolist() for of in cells), scaled[:, :, None])
        return lives, [*summed(bands()), *own]


def find_hubs(linear: LinearPattern) -> HubPattern | None:
    """None unless life cycles hold most of the stage's variables, and of its lagged values."""
    if len(linear.states) < FEWEST_STATES:
        return None
    pieces = find_pieces(linear)
    held = int(np.count_nonzero(pieces.column_pieces[linear.states.variables] != HUB))
    hubs = int(np.count_nonzero(pieces.row_pieces == HUB))
    if held < max(FEWEST_STATES, 8 * (len(linear.states) - held)) or 8 * hubs > linear.size:
        return None
    return HubPattern(linear, pieces)


def _numbered(pieces: Ints, levels: Ints, ties: Ints | None = None) -> tuple[Ints, Ints, Ints]:
    """The nodes by piece and falling level, where each piece starts, and each node's number.

    That is its place in its piece, or for a hub the bitwise complement of its place among them.
    """
    keys = (np.zeros_like(levels) if ties is None else ties, -levels)
    order = np.lexsort((*(key * (pieces != HUB) for key in keys), pieces))
    starts = group_starts(pieces + 1, int(pieces.max()) + 2)
    numbers = places(order, len(order)) - starts[pieces + 1]
    return order, starts, np.where(pieces == HUB, ~numbers, numbers)


class Hubs:
    name = "accelerated steps with hubs and life cycles"
    follows_path = True
    renewal_cost = 6.0

    def __init__(self, pattern: HubPattern, row_scale: Floats, scale: Floats) -> None:
        self.is_ready = False
        self._pattern, self._row_scale, self._scale = pattern, row_scale, scale

    def update(self, jacobian: StackedJacobian) -> None:
        pattern, periods = self._pattern, jacobian.values.shape[1]
        self.is_ready = False
        self._lives: list[LifeCycle] = []  # frees the old factors first
        self._lives, bands = pattern.factored(jacobian.values, self._row_scale, self._scale)
        bands += self._end_bands(jacobian)
        for grouping in pattern.groupings:
            try:
                self._system = HubSystem(grouping, bands, periods, pattern.reach)
            except SingularError:  # a group may be singular where the whole is not
                continue
            self.is_ready = True
            return
        raise SingularError

    def solve(self, right: Floats, out: Floats) -> None:
        pattern, lives = self._pattern, self._lives
        operations = 2 * len(pattern.linear.rows) * right.shape[1]
        of_hubs = right[pattern.rows] * self._row_scale[pattern.rows, None]
        terms = in_parallel(lambda life: life.hub_terms(right), lives, operations)
        for life, its in zip(lives, terms, strict=True):
            of_hubs[life.pattern.outputs] += its
        hubs = self._system.solve(of_hubs)
        out[pattern.columns] = hubs * self._scale[pattern.columns, None]
        in_parallel(lambda life: life.solve(right, hubs, out), lives, operations)

    def _end_bands(self, jacobian: StackedJacobian) -> Iterator[Band]:
        """The terminal rule's part in the hubs' rows. The iteration makes up for the others."""
        if (rule := jacobian.rule) is None:
            return
        pattern, linear, periods = self._pattern, jacobian.pattern, jacobian.values.shape[1]
        hubs = places(pattern.columns, linear.size)[rule.variables]
        for entry, period, lead in zip(*jacobian.end_entries(), strict=True):
            if (row := ~pattern.entry_rows[entry]) >= 0:
                slopes = rule.slopes[lead] * self._scale[rule.variables]
                slopes *= jacobian.values[entry, period] * self._row_scale[linear.rows[entry]]
                for last in np.flatnonzero((hubs >= 0) & (np.abs(slopes) > 1e-9)):
                    values = np.zeros((periods, 1), dtype=np.float32)
                    values[period] = slopes[last]
                    yield Band(row, hubs[last], periods - rule.distances[last] - period, values)
