"""Cuts a transition into stages that are solved one after another.

The blocks that look forward, and those between them, make the *core*. What comes before it, such
as demography, needs no terminal condition and is solved once. So is what only reports on it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dsgegen.contract.system import Jobs, System
from dsgegen.firstorder.linear import LinearPattern
from dsgegen.numerics import graphs
from dsgegen.numerics.sparse import fill_reducing_order
from dsgegen.support.arrays import Ints, places
from dsgegen.transition.hubs import FEWEST_STATES, HubPattern
from dsgegen.transition.sweep import SweepPattern


@dataclass(frozen=True, eq=False)
class Stage:
    rows: slice
    """Its variables among the series, and their equations among the residuals."""
    jobs: Jobs
    looks_forward: bool
    pattern: LinearPattern
    """The entries that tie its equations to its own variables."""
    own_entries: Ints
    entries: Ints
    """Those, and the entries for earlier stages and exogenous series."""
    entry_rows: Ints
    entry_series: Ints
    entry_shifts: Ints

    @cached_property
    def sweep(self) -> SweepPattern:
        return SweepPattern.recursive(self.pattern)

    @cached_property
    def elimination_order(self) -> Ints:
        return fill_reducing_order(self.pattern.size, self.pattern.rows, self.pattern.columns)

    @cached_property
    def hubs(self) -> HubPattern | None:
        """Its life cycles and hubs, if it is mostly made of such."""
        pattern = HubPattern(self.pattern) if len(self.pattern.states) >= FEWEST_STATES else None
        return pattern if pattern and pattern.is_worthwhile else None


@dataclass(frozen=True, eq=False)
class Staging:
    stages: tuple[Stage, ...]
    series_slots: Ints
    """The slot of each row of the series: variables by stage, and then the exogenous series."""
    series_rows: Ints
    equations: Ints
    """The equation in each row of the residuals."""
    equation_rows: Ints


def staging(system: System, cuts: int) -> Staging:
    """Three stages for 2 `cuts`; for 1, the last two as one; for 0, the model in one piece."""
    return system.remember(("staging", cuts), lambda: _staging(system, cuts))


def essential_variables(system: System) -> Ints:
    """Those whose future matters to the path: what forward-looking blocks or `steady()` draw on."""
    blocks = system.blocks
    needing, needed = blocks.block_of[blocks.owners], blocks.block_of[blocks.incidence.variables]
    steady = system.layout.steady_operands
    roots = np.concatenate((_forward_blocks(system), blocks.block_of[steady[steady < system.size]]))
    essential = graphs.reachable(graphs.adjacency(needing, needed, blocks.count), roots.tolist())
    return np.flatnonzero(np.isin(blocks.block_of, essential))


def _forward_blocks(system: System) -> Ints:
    """Those with a lead, or whose variables the current period's equations do not determine."""
    blocks, incidence = system.blocks, system.blocks.incidence
    is_current = np.zeros(system.size, dtype=bool)
    is_current[blocks.owners[(incidence.variables == blocks.owners) & (incidence.shifts == 0)]] = (
        True
    )
    return np.union1d(
        blocks.block_of[blocks.owners[incidence.shifts > 0]], blocks.block_of[~is_current]
    )


def _staging(system: System, cuts: int) -> Staging:
    blocks, layout, forward = system.blocks, system.layout, _forward_blocks(system)
    needing, needed = blocks.block_of[blocks.owners], blocks.block_of[blocks.incidence.variables]
    after = graphs.reachable(graphs.adjacency(needed, needing, blocks.count), forward.tolist())
    before = graphs.reachable(graphs.adjacency(needing, needed, blocks.count), forward.tolist())
    stage_of_block = np.zeros(blocks.count, dtype=np.int64)
    stage_of_block[after] = 2
    stage_of_block[np.intersect1d(after, before)] = 1
    stage_of = np.minimum(stage_of_block, cuts)[blocks.block_of]

    variables = np.lexsort((blocks.block_of, stage_of))
    slots = np.concatenate((variables, layout.slots.exogenous)).astype(np.int64)
    equations = blocks.equation_of[variables]
    series_rows, equation_rows = np.argsort(slots), np.argsort(equations)
    dynamic = np.flatnonzero(
        (layout.entry_equations < system.size) & (layout.entry_slots < len(slots))
    )
    rows, series = (
        equation_rows[layout.entry_equations[dynamic]],
        series_rows[layout.entry_slots[dynamic]],
    )
    shifts = layout.entry_shifts[dynamic]
    is_forward = places(forward, blocks.count)[blocks.block_of[variables]] >= 0
    stages = []
    for number in np.unique(stage_of):
        start, stop = np.searchsorted(stage_of[variables], (number, number + 1)).tolist()
        ours = (rows >= start) & (rows < stop)
        own = ours & (series >= start) & (series < stop)
        stages.append(
            Stage(
                rows=slice(start, stop),
                jobs=system.jobs(equations[start:stop]),
                looks_forward=bool(is_forward[start:stop].any()),
                pattern=LinearPattern(
                    stop - start, rows[own] - start, series[own] - start, shifts[own]
                ),
                own_entries=dynamic[own],
                entries=dynamic[ours],
                entry_rows=rows[ours] - start,
                entry_series=series[ours],
                entry_shifts=shifts[ours],
            )
        )
    return Staging(tuple(stages), slots, series_rows, equations, equation_rows)
