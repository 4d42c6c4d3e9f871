"""The interface between the solvers and a block of households on a grid.

To a solver, a block is a function H from *inputs* to *means*. An input is one operand of the
households' problem: a slot and a shift, so `r` and `r(+1)` are two inputs, and a parameter is an
input that never changes. `HouseholdLinks` in `layout.py` lists both, and arrays follow its order.

A *state* is the distribution that households bring into a period, as one flat vector that only the
block can read. It includes whatever the block needs to read it, such as the points of its grid. A
weighted average of two states of one block is a state.

Every method raises `HouseholdError` if the households' problem has no solution at its inputs.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Protocol

from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import SolveError
from dsgegen.support.troubles import Trouble


class HouseholdError(SolveError):
    """The households' problem has no solution at some inputs. The message names the cause.

    A solver treats such inputs as outside the domain, and quotes the message only if it fails.
    """

    def __init__(self, message: str) -> None:
        super().__init__(message, kind=Trouble.HOUSEHOLDS)


@dataclass(frozen=True)
class GridAccuracy:
    """How well a grid serves the households who are on it, at worst over periods and ages."""

    largest_euler_error: float
    mean_euler_error: float
    """Relative errors between the grid's points, the mean being weighted by mass."""
    warning: str | None = None
    """The warning that so many households reach the top of the grid that it changes the means."""
    raised: dict[int, float] = field(default_factory=dict)
    """A better value for the input that is the top, if the user did not give it.

    It is higher if there is a warning, and else lower.
    """
    refusal: str | None = None
    """Why the solution must not be used, though a search may pass through it."""
    is_too_wide: bool = False
    """Whether the user gave a top so high that households use only a sliver of the grid."""


def accuracy_note(subject: str, grids: Iterable[GridAccuracy]) -> str:
    """Returns the sentence that reports the worst Euler errors of some grids."""
    errors = [(grid.largest_euler_error, grid.mean_euler_error) for grid in grids]
    largest, mean = map(max, zip(*errors, strict=True))
    return (
        f"{subject}, the households' Euler errors between the grid's points are {mean:.1e} on"
        f" average, and at most {largest:.1e}."
    )


class SteadyHouseholds(Protocol):
    """The households' policies and their stationary distribution, at constant inputs."""

    @property
    def inputs(self) -> Floats:
        """The value of each input."""

    @property
    def means(self) -> Floats:
        """The value of each mean."""

    @property
    def state(self) -> Floats:
        """The stationary distribution."""

    def push(self, directions: Floats) -> tuple[Floats, Floats]:
        """Returns the exact changes of `means` and of `state`, for changes of the inputs.

        All three arrays have a row for each direction.
        """

    def fake_news(self, weights: Floats, directions: Floats, periods: int) -> Floats:
        """Returns the fake-news matrices F of some sums of means, by some sums of inputs.

        `weights` is sums by means, and `directions` is directions by inputs. With J[t, s] the
        derivative of a sum in period t by a direction in period s, both counted from 0,

            J[t, s] = F[t, s] + J[t - 1, s - 1].

        The result is sums by directions by t by s. It is cut off at `periods`, or at the lifespan
        if that is shorter, since F is zero beyond it.
        """

    def accuracy(self) -> GridAccuracy:
        """Measures the grid's errors."""


class HouseholdPath(Protocol):
    """The households' policies and distributions along a path of inputs."""

    @property
    def means(self) -> Floats:
        """The means that were asked for, by periods."""

    def state_after(self, periods: int) -> Floats:
        """Returns the state that is handed on after that many periods."""

    def push(
        self, inputs: Floats, start: Floats | None, end: Floats | None, after: int = 0
    ) -> tuple[Floats, Floats | None]:
        """Returns the exact change of `means`, and of `state_after(after)` if `after` is not 0.

        The arguments are the changes of the inputs by periods, of the first state, and of the
        inputs of the final steady state. None stands for no change.
        """

    def pull(
        self, means: Floats, state: Floats | None = None, after: int = 0
    ) -> tuple[Floats, Floats, Floats]:
        """The transpose of `push`. Returns weights on the inputs, on `start` and on `end`."""

    def accuracy(self) -> GridAccuracy:
        """Measures the grid's errors."""


class HouseholdBlock(Protocol):
    """Households of one kind on a grid. A block holds no results, and can be pickled."""

    @property
    def name(self) -> str:
        """The agent's name, for messages."""

    @property
    def points(self) -> int:
        """The size of the grid."""

    @property
    def lifespan(self) -> int | None:
        """The number of ages, or None for households who live for ever."""

    @property
    def stock_means(self) -> Ints:
        """The places of the means of the stock itself."""

    @property
    def top(self) -> int:
        """The place of the input that is the top of the grid."""

    def is_riskless(self, inputs: Floats) -> bool:
        """Whether each risk has one value in all its states, at these inputs."""

    def fitted_top(self, inputs: Floats) -> dict[int, float]:
        """Returns a top on the scale of the incomes at these inputs, like `GridAccuracy.raised`."""

    def doubled(self) -> "HouseholdBlock":
        """Returns the same households on a grid of twice as many points."""

    def coarse(self) -> "HouseholdBlock":
        """Returns the same households on a grid of a few dozen points, or else the block itself."""

    def adopt(self, state: Floats, source: "HouseholdBlock") -> Floats:
        """Returns a state of `source`, a finer or coarser block, as a state of this one."""

    def rescaled(self, state: Floats, factors: dict[int, float]) -> Floats:
        """Returns `state` with the stocks behind some means multiplied by a factor each.

        The keys are among `stock_means`.
        """

    def steady(self, inputs: Floats, near: SteadyHouseholds | None = None) -> SteadyHouseholds:
        """Solves the households' steady state, to rounding error.

        `near` is a solution to start from, which may be that of a finer or coarser block.
        """

    def path(
        self, inputs: Floats, start: Floats, end: SteadyHouseholds, wanted: Ints
    ) -> HouseholdPath:
        """Solves backward from `end`, and moves the state `start` forward.

        `inputs` is inputs by periods. After the last period, households follow the policies of
        `end`. Only the means `wanted` are computed, and the path should hold little memory until
        more than its means are asked for.
        """
