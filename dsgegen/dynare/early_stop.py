"""Predicts the point at which Dynare's search for a steady state stops.

Dynare keeps the guesses if no residual exceeds its tolerance. Otherwise it puts the Jacobian at the
guesses in block-triangular form, and takes Powell's dogleg steps on each block until the norm of
its residuals F is under the tolerance. The levels are then off by about J⁻¹F. The bound on that,
|J⁻¹| times the tolerance, would be visible in most models with capital, but Newton's last step
usually ends far below the tolerance. Only taking the same steps tells the two cases apart.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from dsgegen.formats.mod.matlab.searches.newton_steps import dogleg
from dsgegen.numerics import graphs
from dsgegen.numerics.sparse import SingularError
from dsgegen.runtime.system import System
from dsgegen.solvers.steady.static import StaticWorkspace
from dsgegen.solvers.steady.subsystem import Subsystem
from dsgegen.support.arrays import Floats, Ints, sum_by_group

_MOST_STEPS = 50


class RadiusRule(NamedTuple):
    """How a version of Dynare sizes the region within which it trusts the linear model."""

    least_start: float
    """The least first radius, unless the scaled guesses are all 0."""
    growth: float
    """The radius after a good step, as a multiple of that step."""
    memory: float
    """The share of its last value below which the scale of an unknown does not fall."""


RULES = {"Dynare 5": RadiusRule(1.0, 1.4142, 1.0), "Dynare 7": RadiusRule(0.0, 2.0, 0.1)}


@np.errstate(all="ignore")
def stopping_point(
    system: System, start: Floats, tolerance: float, rule: RadiusRule
) -> Floats | None:
    """Returns the point that Dynare accepts as a steady state, from the guesses in `start`.

    Returns None if its steps fail, or if it would go on from random guesses or a singular matrix.
    """
    workspace, size = StaticWorkspace(system), system.size
    if np.abs(workspace.residuals_at(start)[:size]).max() < tolerance:
        return start
    if (whole := _matched_system(workspace)) is None:
        return None
    for block in _blocks(whole):
        if norm(workspace.residuals[whole.equations[block]], np.inf) < tolerance:
            continue
        if not _solve_block(workspace, whole.part(block), tolerance, rule):
            return None
    return workspace.point.copy()


def _matched_system(workspace: StaticWorkspace) -> Subsystem | None:
    """Returns the structure of the Jacobian's nonzeros at the point last evaluated.

    Returns None if that structure is singular, or if a number there is not finite.
    """
    cells, static, size = workspace.cells()[0], workspace.static, workspace.system.size
    linked = (cells != 0) & (static.slots < size) & (static.equations < size)
    if not (np.isfinite(cells[linked]).all() and np.isfinite(workspace.residuals[:size]).all()):
        return None
    rows_of = graphs.adjacency(static.slots[linked], static.equations[linked], size)
    if (equations := graphs.match(rows_of, size, range(size))).min() < 0:
        return None
    return Subsystem(workspace.system, equations, np.arange(size), linked)


def _blocks(whole: Subsystem) -> Iterator[Ints]:
    """Yields the rows of each block in the order of solution, and at last all rows together.

    A derivative that is 0 only at the guesses may have put the blocks in the wrong order.
    """
    order = np.argsort(whole.block_of, kind="stable")
    yield from np.split(order, np.cumsum(np.bincount(whole.block_of))[:-1])
    yield np.arange(len(whole))


def _solve_block(
    workspace: StaticWorkspace, block: Subsystem, tolerance: float, rule: RadiusRule
) -> bool:
    """Moves a block's unknowns in the workspace's point, and returns whether its equations hold.

    Each unknown is scaled by the norm of its column. The radius halves after a step that achieves
    under a tenth of the predicted fall in |F|², and grows after one that achieves half.
    """
    size, rows, columns = len(block), block.rows, block.columns
    x, scale, radius = workspace.point[block.unknowns], np.zeros(size), 0.0

    def residuals(levels: Floats) -> Floats:
        workspace.point[block.unknowns] = levels
        workspace.evaluate(workspace.system.all_jobs)
        return workspace.residuals[block.equations]

    for count in range(_MOST_STEPS):
        values, cells = residuals(x), workspace.cells()[0][block.cells]
        scale = np.maximum(rule.memory * scale, np.sqrt(sum_by_group(columns, cells**2, size)))
        scale[scale == 0] = 1.0
        radius = radius or max(float(norm(scale * x)), rule.least_start) or 1.0
        cells = cells / scale[columns]
        try:
            newton = -values / cells if size == 1 else block.pattern.factor(cells).solve(-values)
        except SingularError:
            return False
        gradient = sum_by_group(columns, cells * values[rows], size)
        slope = sum_by_group(rows, cells * gradient[columns], size)
        step = dogleg(newton, gradient, slope, radius)
        length, before, after = float(norm(step)), norm(values), norm(residuals(x + step / scale))
        if after < tolerance:
            return True
        linear = norm(values + sum_by_group(rows, cells * step[columns], size))
        ratio = (before**2 - after**2) / (before**2 - linear**2)
        radius = radius if count else min(radius, length)
        if not ratio >= 0.1:
            radius /= 2
        elif ratio >= 0.5:
            radius = max(rule.growth * length, 0 if abs(1 - ratio) <= 0.1 else radius)
        x = x + step / scale if ratio >= 1e-4 else x
    return False


def furthest_point(system: System, exact: Floats, tolerance: float) -> Floats | None:
    """Returns a point far from the steady state `exact` whose residuals are at the tolerance.

    The point is exact + J⁻¹F. F has the signs of one row of J⁻¹, which moves that row's variable
    most. The variable is the one that residuals of mixed signs move most, relative to its level.
    """
    workspace, size = StaticWorkspace(system), system.size
    workspace.residuals_at(exact)
    if (whole := _matched_system(workspace)) is None:
        return None
    try:
        factors = whole.pattern.factor(workspace.cells()[0][whole.cells])
    except SingularError:
        return None
    moves = factors.solve(np.sin(np.arange(1.0, size + 1) ** 2)) / np.maximum(abs(exact[:size]), 1)
    row = factors.solve_transposed(1.0 * (np.arange(size) == np.argmax(np.abs(moves))))
    move = factors.solve(np.copysign(tolerance, row))
    return exact + np.pad(move, (0, len(exact) - size))
