"""Measures how much the end of a stage of life cycles still moves the periods that are wanted.

Past the horizon, the stage's leads stand at the steady state, where the true path would still be
fading. That error leaves residuals in the last periods, and one linear solve carries them back.
"""

from math import ceil, log

import numpy as np

from dsgegen.solvers.transition.jacobian import StackedJacobian
from dsgegen.solvers.transition.protocols import Preconditioner
from dsgegen.solvers.transition.stages import Stage
from dsgegen.solvers.transition.terminal.extension import PathExtension
from dsgegen.support.arrays import Floats

_UNAFFECTED = 1e-8
"""By how much a longer horizon may still move the periods that the user asked for."""
_LEVELS_UNAFFECTED = 1e-6
"""The same for the final level of a unit root."""
_SAFETY = 3.0


def periods_short(
    ending: PathExtension,
    stage: Stage,
    preconditioner: Preconditioner[StackedJacobian],
    wanted: int,
) -> int:
    """By about how many periods the horizon must grow: 0 if the stage is solved well enough."""
    linear, periods = ending.linear, ending.horizon
    approach, fading = linear.approach(stage), ending.fading(stage)
    assert stage.hubs and approach and approach.rule and approach.open_levels is not None
    life, anchors = stage.hubs.reach, approach.rule.variables
    if _has_more_to_come(ending, fading.trusted, life):
        return 2 * life
    units = np.maximum(np.abs(linear.levels[stage.rows]), linear.natural[stage.rows])
    gap = fading.gap * min(1.0, _SAFETY * fading.rate ** (periods - fading.trusted))
    if not preconditioner.is_ready or np.abs(gap / units).max() <= 0.1 * _UNAFFECTED:
        return 0 if np.abs(gap / units).max() <= _UNAFFECTED else life
    response = np.empty((stage.pattern.size, periods))
    error = gap - approach.open_levels @ gap[anchors]
    preconditioner.solve(_end_residuals(ending, stage, error), response)
    drift = np.abs((response[anchors, -1] - gap[anchors]) / units[anchors]).max(initial=0.0)
    response /= units[:, None]
    influence = np.maximum.accumulate(np.maximum(response.max(axis=0), -response.min(axis=0)))
    near = max(float(influence[wanted - 1]), 1e-300)
    if near <= _UNAFFECTED and drift <= _LEVELS_UNAFFECTED:
        return 0
    # Each further period shrinks the error at the end, and takes it further from those wanted.
    back = min(life, wanted - 1)
    forgetting = log(near / max(influence[wanted - 1 - back], 1e-300)) / max(back, 1)
    needed = max(
        log(near / _UNAFFECTED) / (forgetting - log(fading.rate)),
        log(max(drift, 1e-300) / _LEVELS_UNAFFECTED) / -log(fading.rate),
    )
    return min(ceil(1.2 * needed) + life // 4, 2 * periods) if np.isfinite(needed) else periods


def _end_residuals(ending: PathExtension, stage: Stage, error: Floats) -> Floats:
    """Minus the residuals that this error in each variable's leads would leave."""
    pattern, values = stage.pattern, ending.linear.entries[stage.own_entries]
    constant = np.broadcast_to(values[:, None], (len(values), ending.horizon))
    entries, periods, _ = StackedJacobian(pattern, constant, None, error).end_entries()
    right = np.zeros((pattern.size, ending.horizon))
    terms = values[entries] * error[pattern.columns[entries]]
    np.subtract.at(right, (pattern.rows[entries], periods), terms)
    return right


def _has_more_to_come(ending: PathExtension, trusted: int, life: int) -> bool:
    """Whether the exogenous series will move further than anything that the path has shown yet."""
    problem, first = ending.problem, max(1, trusted - life)
    if problem.quiet_from <= trusted:
        return False
    final = problem.final_exogenous[:, None]
    gaps = np.abs(problem.exogenous(first, ending.horizon + 4 * life) - final)
    natural = ending.linear.natural[ending.linear.system.size :, None]
    gaps = (gaps / np.maximum(np.abs(final), natural)).max(axis=0, initial=0.0)
    return bool(gaps[trusted - first :].max() > 2 * gaps[: trusted - first + 1].max() + _UNAFFECTED)
