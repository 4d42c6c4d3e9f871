"""The interfaces that the root finders work with: stacked equations, and a preconditioner.

The terminal condition belongs to the system. A preconditioner only chooses the search direction, so
a poor or a wrong one costs steps but cannot change the path.
"""

from typing import Protocol, TypeVar

from dsgegen.support.arrays import Floats


class LinearMap(Protocol):
    """A Jacobian, known only through its products with vectors."""

    def times(self, direction: Floats) -> Floats:
        """Returns the Jacobian times `direction`. Both arrays are series by periods."""

    def transposed_times(self, weights: Floats) -> Floats:
        """Returns the Jacobian's transpose times `weights`, which is equations by periods."""


Produced = TypeVar("Produced", bound=LinearMap, covariant=True)
Accepted = TypeVar("Accepted", bound=LinearMap, contravariant=True)


class StackedSystem(Protocol[Produced]):
    """A square system F(x) = 0, stacked over all periods. Its arrays are series by periods."""

    series: Floats
    """The unknowns, with the periods before and after the horizon on either side."""
    first: int
    """The column of `series` that holds period 1."""
    x: Floats
    """The unknowns in periods 1 to the horizon, as a view of `series`."""
    typical: Floats
    """For each unknown, the size against which a change in it is measured."""
    floors: Floats
    """For each unknown, the level above which its fall in one step is limited. Infinite for most.
    """
    has_kinks: bool
    """Whether the Jacobian can jump, as it does where a bound starts to bind."""

    def residual(self, sizes: bool) -> Floats:
        """Returns F(x), in an array that the caller may overwrite.

        With `sizes`, it also records the size of each equation's terms, which `misfit` needs.
        """

    def misfit(self) -> float:
        """Returns the largest of the residuals last computed, each relative to its scale."""

    def holds(self) -> bool:
        """Checks that the residuals last computed are within the tolerance."""

    def jacobian(self) -> Produced:
        """Returns the Jacobian at the last evaluation of F, including the terminal condition."""


class Preconditioner(Protocol[Accepted]):
    """An approximation M of a stacked Jacobian, for which M⁻¹ is cheap to apply."""

    name: str
    """The description of the method that users see in `run.method`."""
    follows_path: bool
    """Whether `update` fits M to the current path. If not, M is constant."""
    is_ready: bool
    """Whether `solve` can be called without first calling `update`."""
    update_cost: float
    """The cost, counted in steps, of getting a better M: by `update`, or from the next method."""

    def update(self, jacobian: Accepted) -> None:
        """Fits M to this Jacobian. May raise `SingularError`."""

    def solve(self, right: Floats, out: Floats) -> None:
        """Writes M⁻¹ `right` to `out`, both series by periods. May overwrite `right`."""

    def solve_transposed(self, right: Floats, out: Floats) -> None:
        """Writes M'⁻¹ `right` to `out`, with the factors of `solve`. May overwrite `right`."""
