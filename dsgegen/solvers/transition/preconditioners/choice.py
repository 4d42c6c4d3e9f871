"""Chooses the preconditioners to try for a stage.

`docs/architecture.md` has the recipe for adding one.
"""

from collections.abc import Iterator

from dsgegen.numerics.scaling import equilibrate
from dsgegen.solvers.transition.jacobian import StackedJacobian
from dsgegen.solvers.transition.preconditioners.hubs import HubPreconditioner
from dsgegen.solvers.transition.preconditioners.sparse_lu import SparseLU
from dsgegen.solvers.transition.preconditioners.steady import (
    RescaledPreconditioner,
    SteadyStatePreconditioner,
)
from dsgegen.solvers.transition.protocols import Preconditioner
from dsgegen.solvers.transition.stages import Stage
from dsgegen.solvers.transition.terminal.linearisation import Linearisation

_NARROW_BAND = 60
"""With no more lagged and led values than this, factoring the Jacobian beats iterating on it."""
_STEPS_BEFORE_NEWTON = 150.0
"""The assumed cost, in steps, of moving on from the steady state's Jacobian to the next method."""
_MOST_FILL = 1e8
"""The most entries that sparse LU factors may have. More would take gigabytes."""
_MOST_DENSE_LEADS = 3000


def needs_rule(stage: Stage, linear: Linearisation) -> bool:
    """Checks whether a stage of life cycles that fails should be retried with its dense rule.

    With a unit root, an unknown that the end leaves undetermined may affect even the first period.
    """
    if linear.system.households or len(stage.pattern.leads) > _MOST_DENSE_LEADS:
        return False
    stage_linear = linear.for_stage(stage) if len(linear.unit_root_rows(stage)) else None
    return bool(stage_linear and stage_linear.rule and stage_linear.rule.unmatched)


def preconditioners(
    stage: Stage, linear: Linearisation, periods: int, fixed_end: bool, is_at_root: bool = False
) -> Iterator[Preconditioner[StackedJacobian]]:
    """Yields the preconditioners that suit a stage, cheapest first.

    Each is built only after the one before has failed to solve the stage. `is_at_root` says that
    the path is solved already, so that a first fit will serve for many linear solves.
    """
    if stage.households is not None:
        from dsgegen.solvers.transition.households.preconditioner import HouseholdPreconditioner

        yield HouseholdPreconditioner(stage.households, linear.responses, linear.sizes[stage.rows])
        return
    pattern, hubs, stage_linear = stage.pattern, stage.hubs, linear.for_stage(stage)
    values, band = linear.entries[stage.own_entries], len(pattern.states) + len(pattern.leads)
    band = band if hubs is None else hubs.lifespan  # a life cycle fills in only its own length
    can_factor = stage_linear is None or pattern.size * periods * band < _MOST_FILL
    has_rule = stage_linear is not None and stage_linear.inverse is not None
    if hubs is not None and periods > 1 and (fixed_end or not has_rule):
        # Life cycles and a few hubs: the Jacobian along the path, cohort by cohort.
        sizes = linear.sizes[stage.rows]
        scales = equilibrate(pattern.rows, pattern.columns, values, sizes)
        yield (tried := HubPreconditioner(hubs, *scales, is_at_root))
        can_factor &= not tried.was_nonsingular  # LU would only repeat the same steps
        can_factor &= fixed_end or not needs_rule(stage, linear)  # the rule is tried next
    elif stage_linear is not None and (inverse := stage_linear.inverse) is not None:
        # The Jacobian at the final steady state, which the first-order rule inverts.
        exact = linear.fixed_end_inverse(stage, periods) if fixed_end else inverse
        inverse = exact or inverse
        kind = "the first-order rule" if stage.looks_forward else "forward sweeps"
        yield SteadyStatePreconditioner(
            inverse, f"accelerated steps with {kind}", _STEPS_BEFORE_NEWTON
        )
        if exact is not None and (not can_factor or band > _NARROW_BAND):
            yield RescaledPreconditioner(inverse, values)
    if can_factor:
        # The last resort: the Jacobian itself, factored.
        yield SparseLU(stage.elimination_order, hubs.partition if hubs else None)
