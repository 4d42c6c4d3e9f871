"""The derivatives of the initial steady state, with its targets, by the named numbers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from dsgegen.numerics.tracing.traced import lifted, with_slopes
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.runtime.corners import NoDerivativeError
from dsgegen.scenarios.derivatives.named import NamedNumber
from dsgegen.solvers.steady.problem import SteadyState
from dsgegen.solvers.steady.tangent import SteadyTangent, initial_tangent
from dsgegen.support.arrays import Floats, Ints, is_moving, slopes_of
from dsgegen.support.errors import SolveError, reason_of
from dsgegen.support.process_state import solving
from dsgegen.support.troubles import Trouble

_MOST_ROUNDS = 100


@solving()
def traced_steady_point(
    model: CalibratedModel, numbers: Sequence[NamedNumber], state: SteadyState, start: Any
) -> Floats:
    """Returns the point of a plain steady state as a function of `start`, its traced given values.

    All derivatives are found at once, since a steady state is small beside a path.
    """
    if not is_moving(start).any():
        return lifted(start.trace, state.point)
    changes = slopes_of(start)
    tangents = list(_tangents(model, numbers, state, np.flatnonzero(changes.any(axis=1))))
    hidden = slice(model.parameter_slots.stop, None)
    for _ in range(_MOST_ROUNDS):
        slopes = np.zeros(changes.shape)
        for rows, tangent in tangents:
            try:
                slopes[rows] = tangent.push(changes[rows])
            except NoDerivativeError as error:
                raise by_number(error, numbers[rows[error.direction or 0]].label) from None
        point = with_slopes(start.trace, state.point, slopes)
        if model.growth is None or not len(model.steady_problem.conditions):
            return point
        # A target may set a parameter on which the trends' powers depend.
        implied = slopes_of(model.growth.with_exponents(point))[:, hidden]
        if np.allclose(implied, changes[:, hidden], rtol=1e-11, atol=1e-13):
            return point
        changes[:, hidden] = implied
    raise SolveError(
        "No derivative was found: the targets keep changing the variables' trends, and the trends"
        " the targets.",
        kind=Trouble.DERIVATIVE,
    )


def _tangents(
    model: CalibratedModel, numbers: Sequence[NamedNumber], state: SteadyState, moving: Ints
) -> list[tuple[Ints, SteadyTangent]]:
    """Groups the `moving` numbers by the linearised steady state that holds for them.

    Setting a calibrated value drops its condition, so each of those has a group to itself.
    """
    problem, system = model.steady_problem, model.compiled.system
    chosen = model.layout.chosen[problem.conditions]
    groups: dict[int | None, list[int]] = {}
    for row in moving.tolist():
        slot = numbers[row].slot
        groups.setdefault(slot if slot in chosen.tolist() else None, []).append(row)
    return [
        (np.array(rows), initial_tangent(system, replace(problem, conditions=kept), state))
        for slot, rows in groups.items()
        for kept in [problem.conditions[chosen != slot]]
    ]


def by_number(error: NoDerivativeError, label: str) -> NoDerivativeError:
    """Returns the error with the name of the number that it concerns."""
    message = reason_of(error).replace(
        "There is no derivative", f"There is no derivative by {label}", 1
    )
    message = message if label in message else f"By {label}: {message}"
    advice = f"\nTake it at a slightly different value of {label}, on the side that you want."
    return NoDerivativeError(message + advice * ("corner" in message))
