"""Finds the levels that have a trend, and so have no steady state or only the useless one of 0."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from dsgegen.runtime.kinks import Kinks
from dsgegen.runtime.system import TOLERANCE, System
from dsgegen.runtime.units import static_misfits
from dsgegen.solvers.steady.static_solver import StaticSolution, StaticSolver
from dsgegen.solvers.steady.subsystem import nudged
from dsgegen.support.arrays import Floats, Ints, places
from dsgegen.support.errors import SolveError

_MOST_LAGGED_VALUES = 500
_SLOW_DECLINE = 0.97
"""A level that was given a guess, and keeps more than this a period, is a shrinking population or
the like. One that fades faster is a shock that has died out."""


class TrendKind(Enum):
    DRIFT = auto()
    """As in `p = p(-1) + 0.02`."""
    GROWTH = auto()
    """As in `P = (1 + pi)*P(-1)`."""
    UNKNOWN = auto()
    """No steady state was found, for whatever reason."""


@dataclass(frozen=True)
class Trend:
    motion: TrendKind
    variables: Ints
    """The lagged ones of a block of equations that must be solved together."""
    levels: Floats
    """Where a path may start them."""


class NoSteadyStateError(SolveError):
    """A path may yet do without one, if nothing looks forward to the `trends`."""

    trends: tuple[Trend, ...] = ()


def growing_levels(
    equilibrium: StaticSolver, outcome: StaticSolution, guess: Floats
) -> list[Trend]:
    """The blocks that are 0 because their equations only multiply their own past."""
    system, point, workspace = equilibrium.system, outcome.point, equilibrium.workspace
    blocks, layout = system.blocks, system.layout
    is_idle = blocks.is_backward.copy()
    is_idle[blocks.block_of[point[: system.size] != 0]] = False
    is_idle[blocks.block_of[~np.isin(blocks.equation_of, equilibrium.equations)]] = False
    is_idle[blocks.block_of[outcome.plan.held[outcome.plan.held < system.size]]] = False
    if not is_idle.any():
        return []
    if system.tape.is_kinked.any():  # another branch may leave 0
        is_idle[blocks.block_of[Kinks.of(system).piecewise[blocks.equation_of]]] = False
    # Such equations hold at 0 whatever all else is. One trial of all the blocks rules most out.
    shaken = nudged(point)
    shaken[np.flatnonzero(is_idle[blocks.block_of])] = 0.0
    is_idle[blocks.block_of[workspace.residuals_at(shaken)[blocks.equation_of] != 0]] = False
    trends = []
    for block in np.flatnonzero(is_idle):
        members, probe = np.flatnonzero(blocks.block_of == block), point.copy()
        shaken = nudged(point)
        shaken[members] = 0.0
        if workspace.residuals_at(shaken)[blocks.equation_of[members]].any():
            continue
        probe[members] = np.where(guess[members] != 0, guess[members], 1.0)
        at_zero, away = workspace.entries_at(point), workspace.entries_at(probe)
        own = np.isin(layout.entry_equations, blocks.equation_of[members])
        inner = own & np.isin(layout.entry_slots, members)
        is_guessed = (equilibrium.problem.guessed[members] & (guess[members] != 0)).any()
        least = _SLOW_DECLINE if is_guessed else 1.0
        if np.allclose(at_zero[inner], away[inner], 1e-9, 0) and (
            away[own & ~inner].any() or _radius(system, members, at_zero) > least
        ):
            lagged = np.intersect1d(members, blocks.incidence.lagged)
            trends.append(Trend(TrendKind.GROWTH, lagged, guess[lagged]))
    return trends


def unsolved_levels(
    equilibrium: StaticSolver, outcome: StaticSolution, guess: Floats
) -> list[Trend]:
    """The blocks without leads in which a search failed."""
    system, failed = equilibrium.system, outcome.failed_block
    blocks = system.blocks
    suspects = outcome.plan.set_aside if failed is None else failed.equations
    wrong = suspects[static_misfits(equilibrium.workspace, outcome.point, suspects) > TOLERANCE]
    owners = places(blocks.equation_of, len(system.layout.equations))[wrong]
    is_backward, trends = blocks.is_backward, []
    for block in np.unique(blocks.block_of[owners[owners >= 0]]):
        members = np.flatnonzero(blocks.block_of == block)
        lagged = np.intersect1d(members, blocks.incidence.lagged)
        if is_backward[block] and failed is None and np.isin(members, outcome.plan.held).any():
            trends.append(Trend(TrendKind.DRIFT, lagged, outcome.point[lagged]))
        elif is_backward[block]:
            trends.append(Trend(TrendKind.UNKNOWN, lagged, guess[lagged]))
    return trends


def dependent_stocks(system: System, trends: Sequence[Trend], guess: Floats) -> list[Trend]:
    """The blocks with a past of their own that draw on `trends`, as a debt does on output."""
    blocks = system.blocks
    own = blocks.block_of[np.concatenate([trend.variables for trend in trends])]
    others = np.setdiff1d(blocks.downstream(own), own)
    lagged = blocks.incidence.lagged
    stocks = (np.intersect1d(blocks.members(b), lagged) for b in others[blocks.is_backward[others]])
    return [Trend(TrendKind.GROWTH, each, guess[each]) for each in stocks]


def _radius(system: System, members: Ints, entries: Floats) -> float:
    """The modulus of a backward block's largest root, or 1 if it has too many to find."""
    blocks, incidence, size = system.blocks, system.blocks.incidence, len(members)
    rows, columns = (places(members, system.size)[v] for v in (blocks.owners, incidence.variables))
    inner = (rows >= 0) & (columns >= 0)
    lags = -incidence.shifts[inner]
    if size * lags.max() > _MOST_LAGGED_VALUES:
        return 1.0
    slopes = np.zeros((size, size * (1 + lags.max())))
    slopes[rows[inner], size * lags + columns[inner]] = entries[incidence.entries[inner]]
    companion = np.eye(size * lags.max(), k=-size)
    companion[:size] = np.linalg.lstsq(slopes[:, :size], -slopes[:, size:])[0]
    return float(np.abs(np.linalg.eigvals(companion)).max())
