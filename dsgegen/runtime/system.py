"""A generated module, ready to be evaluated."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from dsgegen.runtime.blocks import Blocks
from dsgegen.runtime.layout import Family, Layout
from dsgegen.runtime.tape import JACOBIAN, PATH_JACOBIAN, RESIDUAL, Routine, assemble
from dsgegen.support.arrays import Floats, Ints, places

TOLERANCE = 1e-10
"""How closely an equation must hold, relative to its largest term. `units.py` has the details."""

_MOST_REMEMBERED = 4096
_Derived = TypeVar("_Derived")


def misfit(residuals: Floats, sizes: Floats, floors: Floats) -> Floats:
    """Residuals on the scale of `TOLERANCE`. One that is not a number is infinitely bad."""
    with np.errstate(invalid="ignore"):
        relative = np.abs(residuals) / np.maximum(sizes, floors)
    relative[np.isnan(relative)] = np.inf
    return relative


@dataclass(frozen=True)
class Jobs:
    """What the engine must run, and clear beforehand, to evaluate some of the equations."""

    residual: Ints
    jacobian: Ints
    path_jacobian: Ints
    """Only the derivatives by variables."""
    sums: Ints
    has_kinks: bool

    @cached_property
    def instructions(self) -> int:
        """The vector instructions of one residual, as a measure of its cost."""
        return int((self.residual[:, 3] - self.residual[:, 2]).sum())


class System:
    def __init__(self, layout: Layout, routines: Mapping[str, Routine]) -> None:
        self.layout = layout
        self.as_written = layout
        """Differs from `layout` only after `with_operands`."""
        self.size = len(layout.variables)
        self.tape = assemble(layout, routines)
        self._routines = routines
        self._remembered: dict[Hashable, Any] = {}

    def with_operands(self, layout: Layout) -> "System":
        """The same kernels, reading other slots that hold the same values."""
        system = System(layout, self._routines)
        system.as_written = self.layout
        return system

    def with_routines(
        self, routines: Mapping[str, Routine], layout: Layout | None = None
    ) -> "System":
        """With other kernels of these names, which must have the same roots."""
        return System(layout or self.layout, {**self._routines, **routines})

    def terms_of(self, family: Family) -> Routine:
        return self._routines[f"{family.name}_terms"]

    def is_difference(self, family: Family) -> bool:
        """Whether the family's residual is just one operand minus another."""
        operations, results = self.terms_of(family)
        names = [operation.name for operation in operations]
        return names == ["operand", "operand", "neg"] and sorted(results) == [
            1 - operations[2].arguments[0],
            2,
        ]

    def remember(self, key: Hashable, derive: Callable[[], _Derived]) -> _Derived:
        """Keeps what follows from the structure alone. Nothing numerical belongs here."""
        if key not in self._remembered:
            if len(self._remembered) >= _MOST_REMEMBERED:
                self._remembered.clear()
            self._remembered[key] = derive()
        return self._remembered[key]

    @cached_property
    def all_jobs(self) -> Jobs:
        return self.jobs(np.arange(len(self.layout.equations)))

    @cached_property
    def model_jobs(self) -> Jobs:
        """Leaves out the conditions, which only the initial steady state meets."""
        return self.jobs(np.arange(self.size))

    def jobs(self, equations: Ints) -> Jobs:
        layout = self.layout
        rows = np.flatnonzero(places(equations, len(layout.equations))[layout.row_equations] >= 0)
        starts, families = layout.row_starts[rows], layout.row_families[rows]
        outputs = layout.operand_slots[starts]
        bounds = self.tape.bounds[families]
        return Jobs(
            residual=np.column_stack((starts, bounds[:, RESIDUAL])),
            jacobian=np.column_stack((starts, bounds[:, JACOBIAN]))[::-1].copy(),
            path_jacobian=np.column_stack((starts, bounds[:, PATH_JACOBIAN]))[::-1].copy(),
            sums=outputs[outputs < layout.slots.sums.stop] - layout.slots.sums.start,
            has_kinks=bool(self.tape.is_kinked[families].any()),
        )

    @cached_property
    def blocks(self) -> Blocks:
        return Blocks.of(self.layout)

    @cached_property
    def essential(self) -> Ints:
        """The variables whose future matters to a path: what leads or `steady()` draw on."""
        blocks, steady = self.blocks, self.layout.steady_operands
        roots = np.concatenate((blocks.forward, blocks.block_of[steady[steady < self.size]]))
        return blocks.members(blocks.upstream(roots))
