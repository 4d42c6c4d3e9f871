"""The inverse of the Jacobian, along the path, of a stage that is life cycles and a few hubs.

With the life cycles' unknowns u first and the hubs y last, the stacked system is

    M u + B y = r
    C u + D y = q        so        (D - C M⁻¹ B) y = q - C M⁻¹ r.

M falls apart by cohort. The Schur complement is the sequence-space Jacobian of Auclert, Bardóczy,
Rognlie and Straub (2021), here taken on the path and not at a steady state, so it knows of rules
that switch, mortality that moves and bounds that bind. Nothing is dense in the number of equations.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from dsgegen.numerics.banded import Band
from dsgegen.numerics.sparse import SingularError
from dsgegen.numerics.threads import in_parallel
from dsgegen.solvers.perturbation.linear import LinearPattern
from dsgegen.solvers.transition.jacobian import StackedJacobian
from dsgegen.solvers.transition.preconditioners.condensation import Condensed, HubTerm
from dsgegen.solvers.transition.preconditioners.hub_system import (
    Grouping,
    HubSystem,
    groupings,
    summed,
)
from dsgegen.solvers.transition.preconditioners.life_cycle import LifeCycle, LifeCyclePattern
from dsgegen.solvers.transition.preconditioners.loose_ends import LooseEnds
from dsgegen.solvers.transition.preconditioners.partition import (
    HUB,
    LifeCyclePartition,
    find_pieces,
)
from dsgegen.solvers.transition.preconditioners.schur import schur_bands
from dsgegen.support.arrays import Floats, Ints, group_starts, places

FEWEST_STATES = 48
"""Below this many lagged values in its life cycles, a stage's dense decision rule is as cheap."""
_FIRST_STRIDE = 12
_AT_ONCE = 12
"""Life cycles whose Schur blocks are held before they are added up."""


class FactoredHubs(NamedTuple):
    lives: list[LifeCycle]
    hubs: Condensed
    bands: list[Band]
    """The scaled Schur complement, among the hubs that are left."""
    groupings: list[Grouping]


class HubPattern:
    def __init__(self, linear: LinearPattern, pieces: LifeCyclePartition) -> None:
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
        self.reach = max(each.span for each in self.life_cycles)
        """The periods in a life."""
        self.operations = sum(each.operations for each in self.life_cycles)
        """About those that the Schur complement takes for one period."""
        self._readers, self._writers = ([set[int]() for _ in self.rows] for _ in range(2))
        for number, each in enumerate(self.life_cycles):
            for hub in each.inputs.tolist():
                self._readers[hub].add(number)
            for hub in each.outputs.tolist():
                self._writers[hub].add(number)
        self._groupings: dict[bytes, list[Grouping]] = {}
        self.loose_ends = LooseEnds(linear, self.rows, self.columns)

    def factored(
        self,
        values: Floats,
        row_scale: Floats,
        scale: Floats,
        ends: Iterable[HubTerm] = (),
        stride: int = 1,
    ) -> FactoredHubs:
        """For entries by periods. `ends` are further terms among the hubs, already scaled."""
        linear, direct, periods = self.linear, self.direct, values.shape[1]
        units = row_scale[linear.rows[direct]] * scale[linear.columns[direct]]
        cells = (~self.entry_rows[direct], ~self.entry_columns[direct], linear.shifts[direct])
        own = map(HubTerm, *(of.tolist() for of in cells), values[direct] * units[:, None])
        hubs = Condensed((*own, *ends), periods, self._readers, self._writers)
        lives, hub_row_scale = list[LifeCycle](), row_scale[self.rows]

        def factor(pattern: LifeCyclePattern) -> tuple[LifeCycle, list[Band]]:
            life = LifeCycle(pattern, values, scale, hub_row_scale)
            return life, list(schur_bands(life, hubs, stride))

        def wide() -> Iterator[Band]:
            for start in range(0, len(self.life_cycles), _AT_ONCE):
                batch = self.life_cycles[start : start + _AT_ONCE]
                for life, its in in_parallel(factor, batch, self.operations * periods):
                    lives.append(life)
                    yield from its

        narrow = (Band(*term[:3], term.values.astype(np.float32)[:, None]) for term in hubs.terms)
        bands = [*summed(wide()), *narrow]
        links = np.array([(b.row, b.column, b.values.shape[1] > 1) for b in bands]).reshape(-1, 3)
        if (key := np.append(links, len(hubs.rows)).tobytes()) not in self._groupings:
            rows, columns, is_wide = links.T.astype(np.int64)
            self._groupings[key] = groupings(len(hubs.rows), rows, columns, is_wide > 0, self.reach)
        return FactoredHubs(lives, hubs, bands, self._groupings[key])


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


class HubPreconditioner:
    name = "accelerated steps with hubs and life cycles"
    follows_path = True
    renewal_cost = 6.0

    def __init__(self, pattern: HubPattern, row_scale: Floats, scale: Floats) -> None:
        self.is_ready = self.was_regular = False
        self._pattern, self._row_scale, self._scale = pattern, row_scale, scale

    def update(self, jacobian: StackedJacobian) -> None:
        pattern, periods = self._pattern, jacobian.values.shape[1]
        # A second fit means that the path is hard, and then every cohort is worth its own work.
        stride, self.is_ready = 1 if self.is_ready else _FIRST_STRIDE, False
        self._lives: list[LifeCycle] = []  # frees the old factors first
        self._lives, self._hubs, bands, choices = pattern.factored(
            jacobian.values, self._row_scale, self._scale, self._end_terms(jacobian), stride
        )
        for grouping in choices:
            try:
                self._system = HubSystem(grouping, bands, periods, pattern.reach)
            except SingularError:  # a group may be singular where the whole is not
                continue
            self.is_ready = self.was_regular = True
            return
        raise SingularError

    def solve(self, right: Floats, out: Floats) -> None:
        pattern, lives, hubs = self._pattern, self._lives, self._hubs
        operations = 6 * len(pattern.linear.rows) * right.shape[1]
        own = right[pattern.rows] * self._row_scale[pattern.rows, None]

        def respond(kept: Floats | None, out: Floats | None) -> Floats:
            """The hubs' right side, once the life cycles have responded to these hubs."""
            inputs, total = hubs.expanded(own, kept), own.copy()
            sums = in_parallel(lambda life: life.solve(right, inputs, out), lives, operations)
            for life, its in zip(lives, sums, strict=True):
                total[life.pattern.outputs] += its
            return total

        kept = self._system.solve(hubs.reduced(respond(None, None)))
        solution = hubs.expanded(respond(kept, out), kept)
        out[pattern.columns] = solution * self._scale[pattern.columns, None]

    def _end_terms(self, jacobian: StackedJacobian) -> Iterator[HubTerm]:
        """The terminal rule's part in the hubs' rows. The iteration makes up for the others."""
        pattern, linear, periods = self._pattern, jacobian.pattern, jacobian.values.shape[1]
        rule, scales = jacobian.rule, (self._row_scale, self._scale)
        for end in rule.loose_ends if rule else pattern.loose_ends(jacobian.values[:, -1], *scales):
            row = int(np.searchsorted(pattern.rows, end.row))
            column = int(np.searchsorted(pattern.columns, end.column))
            values = 1.0 * (np.arange(-periods, 0) == end.row_period)
            yield HubTerm(row, column, end.column_period - end.row_period, values)
            yield HubTerm(row, column, end.column_period - end.row_period - 1, -values)
        if rule is None or not len(rule.variables):
            return
        hubs = places(pattern.columns, linear.size)[rule.variables]
        for entry, period, lead in zip(*jacobian.end_entries(), strict=True):
            if (row := int(~pattern.entry_rows[entry])) >= 0:
                slopes = rule.slopes[lead] * self._scale[rule.variables]
                slopes *= jacobian.values[entry, period] * self._row_scale[linear.rows[entry]]
                for last in np.flatnonzero((hubs >= 0) & (np.abs(slopes) > 1e-9)):
                    values = np.zeros(periods)
                    values[period] = slopes[last]
                    shift = periods - rule.distances[last] - period
                    yield HubTerm(row, int(hubs[last]), int(shift), values)
