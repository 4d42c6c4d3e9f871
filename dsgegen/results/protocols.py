"""What a run needs of the model that it came from, which lies in the layers above results."""

from typing import Protocol

from dsgegen.results.gains import GainQuestion, Gains
from dsgegen.results.quantity import Quantity
from dsgegen.support.arrays import Floats


class RunModel(Protocol):
    """A model together with one solved transition of it, in levels."""

    def evaluate(self, text: str) -> Quantity:
        """Returns an expression in the model's names, in every period."""
        ...

    def gains(self, question: GainQuestion) -> Gains:
        """Answers a question about welfare, with this transition as the baseline."""
        ...

    @property
    def path(self) -> Floats:
        """The values, as periods by series."""
        ...

    def at_rest(self) -> "RunModel":
        """Returns the model with the path that stays in the initial steady state."""
        ...

    def detrended(self) -> "RunModel":
        """Returns the model with its path relative to the trends of each period, if it has any."""
        ...
