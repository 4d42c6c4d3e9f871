"""All that the iteration knows of a problem: a block of equations, and its preconditioners.

The terminal condition belongs to the block. A preconditioner only steers, so a poor or a wrong one
costs steps, and cannot change the path.
"""

from typing import Protocol, TypeVar

from dsgegen.support.arrays import Floats


class LinearMap(Protocol):
    def times(self, direction: Floats) -> Floats:
        """The exact change in the residuals for a small change in the unknowns."""


Produced = TypeVar("Produced", bound=LinearMap, covariant=True)
Accepted = TypeVar("Accepted", bound=LinearMap, contravariant=True)


class Block(Protocol[Produced]):
    """As many equations as unknowns in every period. Tables are series by periods."""

    series: Floats
    """The unknowns, with the periods before and after the horizon on either side."""
    first: int
    """The column of `series` that holds period 1."""
    x: Floats
    """The view of `series` that is solved for."""
    typical: Floats
    """For each unknown, the size against which a change in it is measured."""
    floors: Floats
    """For each unknown, the level above which it may only fall by steps: infinite for most."""
    has_kinks: bool
    """Whether the Jacobian can jump, as it does where a bound starts to bind."""

    def residual(self, sizes: bool) -> Floats:
        """The residuals at `x`, which the caller may overwrite. `holds` needs the `sizes`."""

    def holds(self) -> bool:
        """Whether the residuals last computed are within the tolerance."""

    def jacobian(self) -> Produced:
        """The derivative of the residuals last computed, through the terminal condition too."""


class Preconditioner(Protocol[Accepted]):
    """An approximate inverse M⁻¹ of a block's Jacobian."""

    name: str
    """For `run.method`."""
    follows_path: bool
    """Whether `update` has any effect."""
    is_ready: bool
    """Whether `solve` can be called without an `update`."""
    update_cost: float
    """The steps that it takes to get a better one: by `update`, or else from the next method."""

    def update(self, jacobian: Accepted) -> None:
        """Fits M to this Jacobian. May raise `SingularError`."""

    def solve(self, right: Floats, out: Floats) -> None:
        """Puts M⁻¹ `right` in `out`. May overwrite `right`."""
