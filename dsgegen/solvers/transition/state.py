"""The work done so far on a transition, and how hard its next attempt is to try."""

from dataclasses import dataclass, field

from dsgegen.support.progress import Progress


@dataclass
class SolverState:
    steps: int = 0
    in_continuation: bool = False
    """There, a smaller share of the change is a better answer to trouble than patience."""
    undamped: bool = False
    """Set for a leap past the point at which continuation is stuck."""
    was_singular: bool = False
    """Whether the Jacobian last factored was singular but for rounding."""
    methods: dict[str, None] = field(default_factory=dict)
    progress: Progress = field(default_factory=lambda: Progress("Transition"))
