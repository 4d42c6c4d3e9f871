"""What the steady-state solver is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from dsgegen.support.arrays import Floats, Ints, Mask
from dsgegen.support.wording import YAML, Wording


@dataclass(frozen=True)
class ClosedForms:
    """The user's formulas for some of the variables."""

    given: Mask
    exact: Mask
    """Those that need nothing that has still to be solved for."""
    apply: Callable[[Floats, Mask], Floats]
    """Evaluates them in order on a point, and gives the variables. Those in the mask are read
    from the point throughout, though their own formulas' values are what is given back."""

    def without(self, variables: Ints) -> "ClosedForms":
        is_kept = ~np.isin(np.arange(len(self.given)), variables) if len(variables) else True
        return ClosedForms(self.given & is_kept, self.exact & is_kept, self.apply)


@dataclass(frozen=True)
class SteadyProblem:
    start: Floats
    """A point: the guesses, the exogenous baselines and the parameters."""
    guessed: Mask
    """The variables whose guess is the user's own."""
    closed: ClosedForms
    lower: Floats
    upper: Floats
    """Bounds, for the whole point."""
    conditions: Ints
    """Those of the layout's conditions that are in force."""
    positive: Mask
    """The variables that the equations take to be positive, where no guess or bound denies it."""
    wording: Wording = YAML
    accepted_residual: float = 0.0
    """Up to which a steady state that cannot be made exact is used, under a warning."""


@dataclass(frozen=True)
class SteadyState:
    point: Floats
    unit_roots: Ints
    """Variables whose level the equations leave open, and that a path can move for good."""
    tied: Ints
    """Those left open because they are tied to their own `steady(x)`."""
    trending: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    """Levels that have no steady state. The point has the values from which they start."""
    doubts: tuple[str, ...] = ()
    """Warnings that go with it."""
