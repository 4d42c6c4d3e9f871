"""Checks the Blanchard-Kahn conditions block by block, to trace a failure to its variables."""

from dataclasses import dataclass

import numpy as np

from dsgegen.numerics import graphs
from dsgegen.numerics.scaling import equilibrate
from dsgegen.runtime.system import System
from dsgegen.runtime.units import Units
from dsgegen.runtime.workspace import PointWorkspace
from dsgegen.solvers.perturbation.linear import LinearPattern, Window
from dsgegen.solvers.perturbation.roots import Spectrum, spectrum
from dsgegen.support.arrays import Floats, Ints, places
from dsgegen.support.errors import SolveError, counted, listing
from dsgegen.support.troubles import Trouble


@dataclass(frozen=True)
class Root:
    """An eigenvalue of the linearised model, with the variables that it mainly concerns."""

    value: complex
    variables: tuple[str, ...]
    """The names of up to four variables, by falling participation factor."""


@dataclass(frozen=True)
class Stability:
    """The roots of a linearised model, and how they meet or fail the Blanchard-Kahn conditions."""

    roots: tuple[Root, ...]
    """All the roots, by rising modulus."""
    unstable_count: int
    lead_count: int
    """The number of led values, which is the number of unstable roots needed."""
    surplus: tuple[Root, ...]
    """Unstable roots for which their block has no forward-looking variable."""
    missing: tuple[Root, ...]
    """The largest stable roots of each block with too few unstable roots, as many as it lacks."""
    undetermined: tuple[str, ...]
    """The variables of blocks that are singular at every frequency."""
    stocks: tuple[str, ...]
    """The variables that may be misdated stocks, as k is in k(+1) = y - c.

    Each is the only lead in some equation, and has the coefficient ±1 there.
    """

    @property
    def explodes(self) -> bool:
        """Whether there are more unstable roots than led values, so that no path is stable."""
        return self.unstable_count > self.lead_count

    def counts(self) -> str:
        """Returns a phrase such as "5 unstable roots for 4 forward-looking variables"."""
        return (
            f"{counted(self.unstable_count, 'unstable root')} for"
            f" {counted(self.lead_count, 'forward-looking variable')}"
        )

    def error(self) -> SolveError:
        """Returns the error for a model that is known to have no unique stable path."""
        kind = Trouble.REDUNDANT if self.undetermined else Trouble.STABILITY
        return SolveError(self.failure_message(), kind=kind)

    def failure_message(self) -> str:
        """Returns the reason why the model has no unique stable path."""
        if self.undetermined:
            return (
                f"To first order, the equations do not determine {listing(self.undetermined)}: one"
                " follows from the others, or a coefficient is zero at the steady state."
            )
        counts = self.counts()
        too_many = f"Unstable with nothing to offset it: {describe_roots(self.surplus)}."
        too_few = f"Stable where an unstable root is needed: {describe_roots(self.missing)}."
        heading = "The Blanchard-Kahn conditions fail"
        if self.explodes:
            return (
                f"{heading}: too many unstable roots ({counts}), so every path explodes.\n"
                f"{too_many}\nCheck the parameters, and whether a lead is missing. A stock such as"
                " debt needs a rule that brings it back."
            )
        if self.unstable_count < self.lead_count:
            named = [name for root in self.missing for name in root.variables]
            likely = [*(name for name in named if name in self.stocks), *self.stocks]
            hint = "if {0} is one, write {0} and {0}(-1) where you wrote {0}(+1) and {0}."
            return (
                f"{heading}: too few unstable roots ({counts}), so there are many stable paths.\n"
                f"{too_few}\nCheck the parameters and the timing. A policy rule may react too"
                " weakly. A stock is dated by the period in which it is chosen: "
                + (hint.format(likely[0]) if likely else "k and k(-1), not k(+1) and k.")
            )
        details = f"\n{too_many}\n{too_few}" if self.surplus else ""
        return (
            f"{heading}: the count is right ({counts}), but the rank condition fails, since those"
            f" variables cannot offset those roots.{details}"
        )


def stability(
    system: System, point: Floats, entries: Floats, left_out: Ints | None = None
) -> Stability:
    """Returns the roots of the model linearised at `point`, where its Jacobian has `entries`.

    The roots of a block-triangular system are the roots of its blocks, so each block is solved
    alone. The blocks `left_out` are not solved, and the counts then mean nothing.
    """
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
    for block, (members, own) in enumerate(zip(members_of, entries_of, strict=True)):
        if left_out is not None and block in left_out:
            continue
        local = places(np.array(members), size)
        cells = (local[blocks.owners[own]], local[incidence.variables[own]], incidence.shifts[own])
        found = spectrum(LinearPattern(len(members), *cells), values[own])
        names = [labels[member] for member in members]
        if found.is_singular:
            undetermined += names
            continue
        named = _named_roots(found, names)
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


def _named_roots(found: Spectrum, names: list[str]) -> list[Root]:
    """Returns the roots of a spectrum, each with the names of the variables that take most part."""
    roots = []
    for value, shares in zip(found.roots, found.shares, strict=True):
        leading = [
            v for v in np.argsort(-shares, kind="stable")[:4] if shares[v] >= shares.max() / 4
        ]
        roots.append(Root(complex(value), tuple(names[variable] for variable in leading)))
    return roots


def describe_roots(roots: tuple[Root, ...]) -> str:
    """Returns the moduli and the main variables of the first few roots, for a message."""
    described = [f"modulus {abs(root.value):.6g} in {', '.join(root.variables)}" for root in roots]
    return "; ".join(described[:5]) + ("; and more" if len(described) > 5 else "")
