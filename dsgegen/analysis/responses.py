"""The first-order solution of a model with households on a grid, in the space of sequences.

The path that stays in the steady state is differentiated by a surprise in its first period. That
solves the sequence-space Jacobian exactly, on a horizon by which the responses have died out.
"""

import numpy as np

from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.runtime.steady_households import steady_households
from dsgegen.solvers.perturbation.moving_average import MovingAverage
from dsgegen.solvers.perturbation.rule import finite_entries
from dsgegen.solvers.perturbation.stability import describe_roots, stability
from dsgegen.solvers.transition.derivatives.changes import ProblemChange
from dsgegen.solvers.transition.derivatives.derivative import TransitionDerivative
from dsgegen.solvers.transition.problem import ExogenousPaths, TransitionProblem
from dsgegen.solvers.transition.solved import SolvedTransition
from dsgegen.solvers.transition.solver import TransitionSolver
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import SolveError, reason_of, reworded
from dsgegen.support.troubles import Trouble
from dsgegen.support.warning import warn

_FIRST_HORIZON, _LONGEST_HORIZON = 400, 3200
_DIED_OUT = 1e-6
"""The share of a shock's largest response that may be left at the horizon."""


def require_one_stable_path(model: CalibratedModel) -> None:
    """Raises `SolveError` unless exactly one stable path leads to the steady state."""
    system, point = model.compiled.system, model.steady.point
    blocks = system.blocks
    core = np.intersect1d(blocks.upstream(blocks.forward), blocks.downstream(blocks.forward))
    if roots := stability(system, point, finite_entries(system, point), core).surplus:
        raise SolveError(
            "The Blanchard-Kahn conditions fail: too many unstable roots, so every path explodes.\n"
            f"Unstable with nothing to offset it: {describe_roots(roots)}.",
            kind=Trouble.STABILITY,
        )
    _at_rest(model, 2)


def moving_average(model: CalibratedModel, shocked: Ints) -> MovingAverage:
    """Returns the responses of all series to the exogenous series `shocked`."""
    require_one_stable_path(model)
    point, slots, periods = model.steady.point, model.layout.slots, _FIRST_HORIZON
    count = slots.parameters.start
    scale = np.maximum(np.abs(point), 1e-2 * model.natural_units(point))[:count]
    if not len(shocked):
        return MovingAverage(scale, shocked, np.zeros((1, count, 0)))
    moving = np.isin(np.arange(len(point)), slots.exogenous.start + shocked)
    impulses = np.eye(len(slots.exogenous))[shocked, :, None]
    while True:
        derivative = TransitionDerivative(_at_rest(model, periods), moving, 1)
        change = derivative.push(ProblemChange(exogenous=impulses))
        assert change.values is not None and change.final is not None
        paths, lasting = change.values[:, :, 1:] / scale[:, None], change.final[:, :count] / scale
        lasting = np.where(np.isnan(lasting), paths[:, :, -1], lasting)[:, :, None]
        left, needed = _horizon_needed(paths - lasting, np.abs(paths[:, : slots.exogenous.start]))
        if left <= _DIED_OUT or periods == _LONGEST_HORIZON:
            break
        periods = min(needed, _LONGEST_HORIZON)
    if left > _DIED_OUT:
        warn(
            f"After {periods:,} periods, {left:.1e} of the first-order responses is still left, and"
            " is cut off. Moments and long simulations are inaccurate to that extent."
        )
    return MovingAverage(scale, shocked, np.concatenate((paths, lasting), axis=2).T)


def _horizon_needed(gaps: Floats, sizes: Floats) -> tuple[float, int]:
    """Returns the share of the responses that is left at the end, and a horizon that leaves less.

    Both arrays are shocks by series by periods.
    """
    periods, peaks = gaps.shape[2], np.maximum(sizes.max(axis=(1, 2)), 1e-300)
    shares = (np.abs(gaps).max(axis=1) / peaks[:, None]).max(axis=0)
    eighth = periods // 8
    earlier, left = shares[-3 * eighth : -2 * eighth].max(), shares[-eighth:].max()
    if not _DIED_OUT < left < earlier:
        return float(left), 2 * periods
    more = 2 * eighth * np.log(left / _DIED_OUT) / np.log(earlier / left)
    return float(left), int(1.2 * (periods + more))


def _at_rest(model: CalibratedModel, periods: int) -> SolvedTransition:
    """Solves the path on which nothing happens, which linearises the model at its steady state."""
    system, state, slots = model.compiled.system, model.steady, model.layout.slots
    series, parameters = np.split(state.point, [slots.parameters.start])
    exogenous = series[slots.exogenous.start :]
    states = tuple(each.state for each in steady_households(system, state.point))
    problem = TransitionProblem(
        periods=periods,
        exogenous=ExogenousPaths(exogenous[:, None], exogenous, 0),
        parameters=parameters,
        history=np.repeat(series[:, None], max(model.layout.max_lag, 1), axis=1),
        terminal="auto",
        states=states,
    )
    solver = TransitionSolver(system, model.steady_problem, False)
    try:
        path = solver.solve(problem, state, None)
    except SolveError as error:  # the later lines advise on scenarios
        reason = reason_of(error).splitlines()[0].replace("final steady", "steady")
        raise reworded(error, reason) from None
    if path.terminal == "steady":
        raise SolveError(
            "To first order, the equations do not determine the path: one follows from the others,"
            " or a coefficient is zero at the steady state.",
            kind=Trouble.REDUNDANT,
        )
    assert solver.last is not None
    return solver.last
