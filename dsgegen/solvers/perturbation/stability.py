"""The Blanchard-Kahn verdict, block by block, so that a failure can be traced to its variables."""

from dataclasses import dataclass

import numpy as np

from dsgegen.numerics import graphs
from dsgegen.numerics.scaling import equilibrate
from dsgegen.runtime.system import System
from dsgegen.runtime.units import Units
from dsgegen.runtime.workspace import PointWorkspace
from dsgegen.solvers.perturbation.linear import LinearPattern, Window
from dsgegen.solvers.perturbation.roots import Spectrum, spectrum
from dsgegen.support.arrays import Floats, places
from dsgegen.support.errors import counted, listing


@dataclass(frozen=True)
class Root:
    value: complex
    variables: tuple[str, ...]
    """Those that take most part in it."""


@dataclass(frozen=True)
class Stability:
    roots: tuple[Root, ...]
    """By rising modulus."""
    unstable_count: int
    lead_count: int
    surplus: tuple[Root, ...]
    """Unstable roots for which their block has no forward-looking variable."""
    missing: tuple[Root, ...]
    """Stable roots of which their block needs as many to be unstable."""
    undetermined: tuple[str, ...]
    """The variables of blocks that are singular at every frequency."""
    stocks: tuple[str, ...]
    """Those whose lead stands bare and alone in an equation, as in k(+1) = y - c."""

    @property
    def explodes(self) -> bool:
        return self.unstable_count > self.lead_count

    def counts(self) -> str:
        return (
            f"{counted(self.unstable_count, 'unstable root')} for"
            f" {counted(self.lead_count, 'forward-looking variable')}"
        )

    def failure(self) -> str:
        """Why there is no unique stable path, given that there is none."""
        if self.undetermined:
            return (
                f"To first order, the equations do not determine {listing(self.undetermined)}: one"
                " follows from the others, or a coefficient is zero at the steady state."
            )
        counts = self.counts()
        too_many = f"Unstable with nothing to offset it: {_described(self.surplus)}."
        too_few = f"Stable where an unstable root is needed: {_described(self.missing)}."
        heading = "The Blanchard-Kahn conditions fail"
        if self.explodes:
            return (
                f"{heading}: too many unstable roots ({counts}), so every path explodes.\n"
                f"{too_many}\nCheck the parameters, and whether a lead is missing."
            )
        if self.unstable_count < self.lead_count:
            named = [name for root in self.missing for name in root.variables]
            likely = [*(name for name in named if name in self.stocks), *self.stocks]
            hint = "where you wrote {0}(+1) and {0}, did you mean {0} and {0}(-1)?"
            return (
                f"{heading}: too few unstable roots ({counts}), so there are many stable paths.\n"
                f"{too_few}\nCheck the parameters and the timing. A stock is dated by the period in"
                " which it is chosen: "
                + (hint.format(likely[0]) if likely else "k and k(-1), not k(+1) and k.")
            )
        details = f"\n{too_many}\n{too_few}" if self.surplus else ""
        return (
            f"{heading}: the count is right ({counts}), but the rank condition fails, since those"
            f" variables cannot offset those roots.{details}"
        )


def stability(system: System, point: Floats, entries: Floats) -> Stability:
    """The roots of a block-triangular system are those of its blocks."""
    blocks, size = system.blocks, system.size
    incidence, labels = blocks.incidence, system.layout.variables
    values = entries[incidence.entries]
    sizes = Units(PointWorkspace(system), point).sizes(point)[:size]
    row_scale, scale = equilibrate(blocks.owners, incidence.variables, values, sizes)
    values = values * row_scale[blocks.owners] * scale[incidence.variables]
    block_of_entry = blocks.block_of[blocks.owners]
    inside = np.flatnonzero(block_of_entry == blocks.block_of[incidence.variables])
    entries_of = graphs.adjacency(block_of_entry[inside], inside, blocks.count)
    members_of = graphs.adjacency(blocks.block_of, np.arange(size), blocks.count)
    roots: list[Root] = []
    surplus: list[Root] = []
    missing: list[Root] = []
    undetermined: list[str] = []
    unstable = 0
    for members, own in zip(members_of, entries_of, strict=True):
        local = places(np.array(members), size)
        cells = (local[blocks.owners[own]], local[incidence.variables[own]], incidence.shifts[own])
        found = spectrum(LinearPattern(len(members), *cells), values[own])
        names = [labels[member] for member in members]
        if found.is_singular:
            undetermined += names
            continue
        named = _named(found, names)
        stable, needed = len(named) - found.unstable_count, len(named) - found.lead_count
        roots += named
        surplus += named[stable:needed]
        missing += named[needed:stable][::-1]
        unstable += found.unstable_count
    # A lag on another block's variable adds a root at zero, and a lead adds one at infinity.
    for sign, value in ((-1, 0.0), (1, np.inf)):
        whole = Window(size, incidence.variables, sign * incidence.shifts)
        within = Window(size, incidence.variables[inside], sign * incidence.shifts[inside])
        extra = np.bincount(whole.variables, minlength=size) - np.bincount(
            within.variables, minlength=size
        )
        roots += (
            Root(value, (labels[variable],)) for variable in np.repeat(np.arange(size), extra)
        )
    unstable, leads = unstable + int(extra.sum()), len(whole)
    roots.sort(key=lambda root: abs(root.value))
    led = np.flatnonzero(incidence.shifts > 0)
    is_alone = np.bincount(blocks.owners[led], minlength=size)[blocks.owners[led]] == 1
    bare = led[is_alone & (np.abs(entries[incidence.entries[led]]) == 1)]
    stocks = tuple(labels[variable] for variable in incidence.variables[bare])
    return Stability(
        tuple(roots), unstable, leads, tuple(surplus), tuple(missing), tuple(undetermined), stocks
    )


def _named(found: Spectrum, names: list[str]) -> list[Root]:
    roots = []
    for value, shares in zip(found.roots, found.shares, strict=True):
        leading = [
            v for v in np.argsort(-shares, kind="stable")[:4] if shares[v] >= shares.max() / 4
        ]
        roots.append(Root(complex(value), tuple(names[variable] for variable in leading)))
    return roots


def _described(roots: tuple[Root, ...]) -> str:
    described = [f"modulus {abs(root.value):.6g} in {', '.join(root.variables)}" for root in roots]
    return "; ".join(described[:5]) + ("; and more" if len(described) > 5 else "")
