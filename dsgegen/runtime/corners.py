"""Tests whether equations can be differentiated in a direction, from their second differences.

For a step h along the direction, F(x + h) + F(x - h) - 2 F(x) is of the order of h² where F is
smooth. It is of the order of h at a corner, of 1 at a jump, and undefined at the edge of a domain.
With `CORNER_STEP` for h, only the first is lost in rounding error.
"""

from collections.abc import Sequence

import numpy as np

from dsgegen.runtime.system import System
from dsgegen.runtime.tape import Instruction
from dsgegen.runtime.units import Units
from dsgegen.support.arrays import Floats, Mask, sum_by_group
from dsgegen.support.errors import SolveError
from dsgegen.support.troubles import Trouble

CORNER_STEP = 2e-9
"""The largest relative move in a test: somewhat more than the error of a solved path."""
_ROUNDING = 1e-13
_PIECEWISE = frozenset(("min", "max", "abs", "less", "at_most", "sign", "floor", "sqrt"))


class NoDerivativeError(SolveError):
    """A solution has no derivative. `direction` is the one at fault, or None if it is every one."""

    def __init__(self, message: str, direction: int | None = None) -> None:
        super().__init__(message, kind=Trouble.DERIVATIVE)
        self.direction = direction


def piecewise_equations(system: System) -> Mask:
    """Returns a mask of the equations with a kink or a step, be it only in their parameters.

    A square root counts, since `sqrt(a^2 + b^2)` has a corner.
    """

    def is_kink(step: Instruction, steps: Sequence[Instruction]) -> bool:
        is_root = step.name == "pow" and steps[step.arguments[1]].value == 0.5
        return is_root or step.name in _PIECEWISE

    def derive() -> Mask:
        layout = system.layout
        routines = (system.terms_of(family).operations for family in layout.families)
        is_piecewise = np.array([any(is_kink(step, each) for step in each) for each in routines])
        mask = np.zeros(len(layout.equations), dtype=bool)
        mask[layout.row_equations[is_piecewise[layout.row_families]]] = True
        return mask

    return system.remember("piecewise", derive)


def slot_sizes(units: Units, point: Floats) -> Floats:
    """Returns the size of each slot of a point, which is 1 for a parameter that is 0."""
    sizes = units.sizes(point)
    return np.where(sizes > 0, sizes, 1.0)


def equation_scales(system: System, entries: Floats, sizes: Floats) -> Floats:
    """Returns each equation's sum of |derivative| times size, for the `sizes` of all slots."""
    layout = system.layout
    parts = np.abs(np.where(np.isfinite(entries), entries, 0.0)) * sizes[layout.entry_points]
    scales = sum_by_group(layout.entry_equations, parts, len(layout.equations))
    return np.maximum(scales, 1e-300)


def is_cornered(below: Floats, at: Floats, above: Floats, scales: Floats) -> Mask:
    """Returns a mask of the residuals that are not on a line over two steps of `CORNER_STEP`."""
    with np.errstate(invalid="ignore"):
        return ~(np.abs((above - at) + (below - at)) <= _ROUNDING * scales)


def corner_text(system: System, equation: int, where: str, is_defined: bool) -> str:
    """Returns the sentence that an equation has no derivative `where`, as "in period 3"."""
    cause = (
        "is exactly at a corner or a step, so that a rise and a fall have different effects"
        if is_defined
        else "is at the edge of its domain, where it has no finite slope"
    )
    return f"There is no derivative: {where}, this equation {cause}.\n  " + system.layout.describe(
        equation
    )
