"""Refuses a steady state in which a discounted sum of growing terms has no finite value.

Detrended, `U = u + beta*U(+1)` is U = u + q·U(+1), where q is beta times the growth factor of u.
Its steady state u/(1 - q) exists for q > 1 too, but has the wrong sign and is not the sum.
"""

import numpy as np

from dsgegen.runtime.system import System
from dsgegen.runtime.workspace import PointWorkspace
from dsgegen.solvers.steady.problem import SteadyProblem
from dsgegen.solvers.steady.subsystem import perturb
from dsgegen.solvers.steady.trends import spectral_radius
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import SolveError, listing
from dsgegen.support.troubles import Trouble


def require_finite_sums(
    system: System, problem: SteadyProblem, point: Floats, where: str = ""
) -> None:
    """Raises `SolveError` if a block with leads and no lags is an infinite sum at `point`.

    A block is a sum if it is written as one, or if it is linear and converges without growth.
    """
    if not len(problem.trends):
        return
    blocks, incidence = system.blocks, system.blocks.incidence
    owning = blocks.block_of[blocks.owners]
    is_inner = owning == blocks.block_of[incidence.variables]
    led, lagged = (owning[is_inner & (sign * incidence.shifts > 0)] for sign in (1, -1))
    workspace = PointWorkspace(system)

    def radius(members: Ints, at: Floats) -> float:
        entries = workspace.entries_at(at)
        is_finite = np.isfinite(entries).all()
        return spectral_radius(system, members, entries, direction=1) if is_finite else np.nan

    for block in np.setdiff1d(led, lagged):
        members = np.flatnonzero(blocks.block_of == block)
        if not (factor := radius(members, point)) > 1 + 1e-9:
            continue
        moved, still = point.copy(), point.copy()
        moved[members], still[problem.trends] = perturb(point[members]), 1.0
        if np.isin(members, problem.sums).all() or (
            point[members].all()
            and np.isclose(radius(members, moved), factor, rtol=1e-10)
            and radius(members, still) < 1
        ):
            names = listing([system.layout.labels[slot] for slot in members])
            raise SolveError(
                f"{names} has no finite value{where}, because growth outweighs discounting: each"
                f" discounted term of its sum is {factor:.6g} times the one before. Discount more,"
                " or let it grow more slowly.",
                kind=Trouble.TREND,
            )
