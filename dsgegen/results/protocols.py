"""What a run needs of the model that it came from, which lies in the layers above results."""

from typing import Protocol

from dsgegen.results.quantity import Quantity


class RunModel(Protocol):
    """A model together with one solved transition of it, in levels."""

    def evaluate(self, text: str) -> Quantity:
        """Returns an expression in the model's names, in every period."""
        ...
