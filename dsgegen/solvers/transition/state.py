"""The mutable state that all the methods share during one transition solve."""

from dataclasses import dataclass, field


@dataclass
class SolverState:
    """The work done so far on a transition, and flags that set how the root finders behave."""

    steps: int = 0
    """The number of iterations, over all stages, horizons and continuation steps."""
    in_continuation: bool = False
    """Whether to give up early and skip presolves, since a smaller continuation step is cheaper."""
    rough_accuracy: float = 0.0
    """The accuracy at which a search's first trial stops, or 0 for a solve to full accuracy."""
    is_at_root: bool = False
    """Whether the guess is a known solution, and the solve only prepares for linear solves."""
    undamped: bool = False
    """Whether to take undamped Newton steps, to jump past a turning point of the continuation."""
    was_singular: bool = False
    """Whether the Jacobian last factored was singular but for rounding."""
    has_stalled: bool = False
    """Whether the last search ended on steps as small as rounding, with an equation unmet."""
    methods: dict[str, None] = field(default_factory=dict)
    """The names of the methods used so far, as an ordered set, for `run.method`."""
