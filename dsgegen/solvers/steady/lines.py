"""Finds lines of steady states from the null spaces of the static Jacobian J at a root.

A right null vector (J v = 0) is the direction of a line, so one unknown that moves along it must
be held. A left null vector (u'J = 0) shows dependent equations, of which one must be set aside.
"""

from contextlib import suppress

import numpy as np

from dsgegen.numerics import graphs
from dsgegen.numerics.scaling import equilibrate
from dsgegen.numerics.sparse import SingularError
from dsgegen.runtime.system import System
from dsgegen.runtime.units import sizes_of
from dsgegen.solvers.steady.open_levels import HoldPriority, holding_order
from dsgegen.solvers.steady.singular import null_spaces
from dsgegen.solvers.steady.subsystem import StaticProblem, Subsystem
from dsgegen.support.arrays import Floats, Ints, Mask, largest_by_group, places

_SUSPECT_PIVOT = 1e-7
_NEGLIGIBLE = 1e-6


def find_hidden_open_levels(problem: StaticProblem, priorities: Ints) -> tuple[Ints, Ints]:
    """Returns more unknowns to hold and equations to set aside, if a root's Jacobian is singular.

    In `1/c = beta*(1 + r)/c(+1)`, c cancels only once r has its steady-state value, which no
    sparsity pattern can show.
    """
    subsystem, nothing = problem.subsystem, np.zeros(0, dtype=np.int64)
    if not len(subsystem):
        return nothing, nothing
    problem.residual(problem.x)
    with suppress(SingularError):
        if problem.factors().smallest_pivot > _SUSPECT_PIVOT:
            return nothing, nothing
    values, cancels = problem.workspace.cells()
    singular = _in_singular_blocks(subsystem, values[subsystem.cells], problem.scale(problem.x))
    if not len(singular):
        return nothing, nothing
    # A line of solutions starts in a singular block, and runs on through the blocks that use it.
    rows, columns = subsystem.links
    part = subsystem.part(
        graphs.reachable(graphs.adjacency(columns, rows, len(subsystem)), singular)
    )
    cells = part.cells[values[part.cells] != 0]
    if not np.isfinite(values[cells]).all():
        return nothing, nothing
    sizes = sizes_of(problem.workspace.point, problem.context.natural)
    return _select_from_null_spaces(
        part, sizes, values[part.cells], cancels[part.cells], priorities
    )


def _in_singular_blocks(subsystem: Subsystem, values: Floats, scale: Floats) -> Ints:
    """Returns the columns with a tiny pivot, from one LU of the scaled diagonal blocks."""
    rows, columns, block_of, size = (
        subsystem.rows,
        subsystem.columns,
        subsystem.block_of,
        len(scale),
    )
    scaled = np.where(block_of[rows] == block_of[columns], values * scale[columns], 0.0)
    is_finite = ~np.isin(block_of[rows], block_of[rows[~np.isfinite(scaled)]])
    scaled = np.where(is_finite, scaled, rows == columns)
    scaled /= np.maximum(largest_by_group(rows, np.abs(scaled), size), 1e-300)[rows]
    scaled /= np.maximum(largest_by_group(columns, np.abs(scaled), size), 1e-300)[columns]
    # Perturb the diagonal, or an exactly zero pivot would stop the LU at the first singular block.
    scaled[rows == columns] += 1e-13 * (2 + np.sin(np.arange(size) ** 2))
    try:
        factors = subsystem.pattern.factor(scaled)
    except SingularError:
        return np.arange(size)
    pivots = factors.entries[factors.starts[1::2] - 1]
    return subsystem.pattern.order[np.abs(pivots) < _SUSPECT_PIVOT]


def _select_from_null_spaces(
    part: Subsystem, sizes: Floats, values: Floats, cancels: Mask, priorities: Ints
) -> tuple[Ints, Ints]:
    """Chooses an unknown to hold and an equation to set aside for each null vector of `part`."""
    size, rows, columns = len(part), part.rows, part.columns
    row_scale, column_scale = equilibrate(rows, columns, values, sizes[part.unknowns])
    bases = _null_spaces_by_region(part, values * row_scale[rows] * column_scale[columns])
    redundant = np.zeros(size, dtype=bool)
    for members, left, _ in bases:
        redundant[members] = np.linalg.norm(left, axis=1) > _NEGLIGIBLE
    priorities = priorities[part.unknowns]
    rank = places(holding_order(rows, columns, cancels, redundant[rows], priorities), size)
    layout = part.system.layout
    is_lagged = np.isin(part.unknowns, layout.entry_slots[layout.entry_shifts < 0])
    is_own = np.isin(np.arange(size), rows[cancels])
    held, set_aside = list[int](), list[int]()
    for members, left, right in bases:
        priority, lagged, order = priorities[members], is_lagged[members], np.argsort(rank[members])
        # Whichever unknown cancels, the user may have fixed another on the same line: by a closed
        # form, or by guessing the stock of bonds and not the consumption that goes with it.
        is_fixed = priority >= HoldPriority.CLOSED
        if priority[order[0]] < HoldPriority.GUESSED and not lagged[order[0]]:
            is_fixed |= lagged & (priority == HoldPriority.GUESSED)
        order = order[np.argsort(-(priority * is_fixed)[order], kind="stable")]
        held.extend(members[order[_independent_rows(right[order], 1e-5)]])
        order = np.argsort(~is_own[members], kind="stable")
        set_aside.extend(members[order[_independent_rows(left[order], 1e-5)]])
    return part.unknowns[held], part.equations[set_aside]


def _null_spaces_by_region(part: Subsystem, values: Floats) -> list[tuple[Ints, Floats, Floats]]:
    """Returns the members, left null space and right null space of each connected component."""
    size, rows, columns = len(part), part.rows, part.columns
    both_ways = np.concatenate((rows, columns)), np.concatenate((columns, rows))
    region = graphs.components(graphs.adjacency(*both_ways, size))
    count, within, bases = int(region.max()) + 1, np.empty(size, dtype=np.int64), []
    members_of = graphs.adjacency(region, np.arange(size), count)
    cells_of = graphs.adjacency(region[rows], np.arange(len(rows)), count)
    for members, cells in zip(map(np.array, members_of), map(np.array, cells_of), strict=True):
        within[members] = np.arange(len(members))
        matrix = (within[rows[cells]], within[columns[cells]], values[cells])
        bases.append((members, *null_spaces(len(members), *matrix)))
    return bases


def exchange_for_stocks(problem: StaticProblem, held: Ints) -> Ints:
    """Returns `held`, with each non-stock replaced where possible by a stock on the same line.

    The unknowns respond to held levels h by dx = -J⁻¹ (∂F/∂h) dh, and the stocks with the largest
    independent responses are chosen. A variable that appears in `steady()` is never replaced.
    """
    subsystem, workspace = problem.subsystem, problem.workspace
    is_stock = subsystem.system.remember("stocks", lambda: _is_stock(subsystem.system))
    is_loose = ~is_stock[held] & (
        places(subsystem.system.layout.steady_operands, len(is_stock))[held] < 0
    )
    loose, stocks = held[is_loose], np.flatnonzero(is_stock[subsystem.unknowns])
    if not len(loose) or not len(stocks):
        return held
    problem.residual(problem.x)
    try:
        factors = problem.factors()
    except SingularError:
        return held
    static = subsystem.static
    rows = places(subsystem.equations, len(workspace.residuals))[static.equations]
    columns = places(loose, len(workspace.point))[static.slots]
    cells, slopes = (rows >= 0) & (columns >= 0), np.zeros((len(subsystem), len(loose)))
    slopes[rows[cells], columns[cells]] = workspace.cells()[0][cells]
    sizes = np.maximum(np.abs(workspace.point), 1e-2 * problem.context.natural)
    moves = factors.solve(slopes * sizes[loose])[stocks] / sizes[subsystem.unknowns[stocks], None]
    if not np.isfinite(moves).all():
        return held
    candidates = np.concatenate((subsystem.unknowns[stocks], loose))
    chosen = _independent_rows(np.vstack((moves, _NEGLIGIBLE * np.eye(len(loose)))), 1.0)
    return np.concatenate((held[~is_loose], candidates[chosen]))


def _is_stock(system: System) -> Mask:
    """Returns a mask of the stocks: slots that an equation relates to their own lag, like debt."""
    layout = system.layout
    keys = layout.entry_equations * len(layout.labels) + layout.entry_points
    is_past, is_stock = layout.entry_shifts < 0, np.zeros(len(layout.labels), dtype=bool)
    is_stock[np.intersect1d(keys[is_past], keys[~is_past]) % len(layout.labels)] = True
    return is_stock


def _independent_rows(basis: Floats, share: float) -> Ints:
    """Returns the indices of as many linearly independent rows of `basis` as it has columns.

    This is Gram-Schmidt with threshold pivoting, which favours early rows: each step takes the
    first row whose remaining norm is at least `share` of the largest.
    """
    chosen, basis = [], basis.copy()
    for _ in range(basis.shape[1]):
        norms = np.sqrt(np.einsum("ij,ij->i", basis, basis))
        chosen.append(row := np.argmax(norms >= share * norms.max()))
        direction = basis[row] / norms[row]
        basis -= np.outer(basis @ direction, direction)
    return np.array(chosen, dtype=np.int64)
