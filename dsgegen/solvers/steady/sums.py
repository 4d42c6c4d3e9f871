"""Refuses a steady state in which a discounted sum of growing terms has no finite value.

Detrended, `U = u + beta*U(+1)` is U = u + q·U(+1), where q is beta times the growth factor of u.
Its steady state u/(1 - q) exists for q > 1 too, but has the wrong sign and is not the sum.
"""

import numpy as np

from dsgegen.runtime.system import System
from dsgegen.runtime.workspace import PointWorkspace
from dsgegen.solvers.steady.trends import spectral_radius
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import SolveError, listing


def require_finite_sums(system: System, sums: Ints, point: Floats, where: str = "") -> None:
    """Raises `SolveError` if a block of the variables in `sums` has an infinite sum at `point`."""
    if not len(sums):
        return
    blocks, incidence = system.blocks, system.blocks.incidence
    owning = blocks.block_of[blocks.owners]
    is_inner = owning == blocks.block_of[incidence.variables]
    others = np.union1d(np.delete(blocks.block_of, sums), owning[is_inner & (incidence.shifts < 0)])
    for block in np.setdiff1d(owning[is_inner & (incidence.shifts > 0)], others):
        members = np.flatnonzero(blocks.block_of == block)
        entries = PointWorkspace(system).entries_at(point)
        if (factor := spectral_radius(system, members, entries, direction=1)) > 1 + 1e-9:
            names = listing([system.layout.labels[slot] for slot in members])
            raise SolveError(
                f"{names} has no finite value{where}, because growth outweighs discounting: each"
                f" discounted term of its sum is {factor:.6g} times the one before. Discount more,"
                " or let it grow more slowly."
            )
