"""A scenario as problems of the kind that Dynare solves: one for each period that brings news.

Dynare holds the economy at its final steady state after the horizon, where dsgegen lets it follow
its stable path. So each problem is tried here in Dynare's way, on ever longer horizons, until it
gives dsgegen's own path.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from dsgegen.compiler.derivation.dating import AHEAD
from dsgegen.language.spec.records import Scenario
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.scenarios.augmented import AugmentedModel, augment
from dsgegen.scenarios.dating import remembered
from dsgegen.scenarios.loading import LoadedScenario
from dsgegen.scenarios.resolution import Segment, segments
from dsgegen.scenarios.simulation import run_prepared
from dsgegen.scenarios.spells import history_of, horizon_of
from dsgegen.solvers.steady.problem import SteadyState
from dsgegen.solvers.steady.solver import final_steady_state
from dsgegen.solvers.transition.problem import TransitionPath, TransitionProblem
from dsgegen.solvers.transition.solver import TransitionSolver
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import SolveError
from dsgegen.support.process_state import solving

_EXTRA_PERIODS = (0, 25, 50, 100, 200, 400, 800, 1600, 3200)
_CLOSE_ENOUGH = 5e-9


@dataclass(frozen=True)
class Leg:
    now: int
    exogenous: Floats
    """The series by the periods from `now` to Dynare's horizon."""
    final: Floats
    """A point: where the economy is after the horizon, with the parameters of this leg."""
    is_solved: bool = False
    comes_to_rest: bool = True
    """Whether that is a steady state, or at least a guess for one."""
    gap: float = 0.0
    """How far the fixed end bends the path. Infinite if there is then no path."""

    @property
    def periods(self) -> int:
        return self.exogenous.shape[1]


@dataclass(frozen=True)
class ScenarioPlan:
    periods: int
    """Those that dsgegen reports."""
    history: Floats
    """The variables and exogenous series, by the periods up to 0."""
    legs: list[Leg]


def solved_plan(model: CalibratedModel, loaded: LoadedScenario) -> ScenarioPlan:
    scenario, values = loaded.scenario, run_prepared(model, loaded).values.T
    augmented, periods = augment(model, scenario), values.shape[1] - 1
    history = _history(model, scenario)
    series, depth = np.hstack((history, values[:, 1:])), history.shape[1]
    legs = []
    with solving():
        rehearsal = _Rehearsal(augmented)
        for segment in segments(augmented, scenario, periods):
            past, future = np.split(series[:, segment.now - 1 :], [depth], axis=1)
            problem = segment.problem(augmented.widened(past), scenario, augmented)
            legs.append(leg := rehearsal.leg(segment, problem, future))
            if segment.until <= periods:
                lived = future[:, : segment.until - segment.now]
                lived[:] = remembered(lived, model.sized, model.sized.named(leg.final))
                legs[-1] = _outlived(leg, model)
    return ScenarioPlan(periods, history, legs)


def _outlived(leg: Leg, model: CalibratedModel) -> Leg:
    """With its steady state in the series that a lagged definition reads after the next news."""
    sized, series = model.sized, model.layout.slots.exogenous
    table = np.repeat(leg.final[:, None], leg.periods + 1, axis=1)
    table[series, :-1] = leg.exogenous
    table = remembered(table, sized, sized.named(leg.final))
    return replace(leg, exogenous=table[series, :-1], final=table[:, -1])


def unsolved_plan(model: CalibratedModel, scenario: Scenario) -> ScenarioPlan:
    """For Dynare to try by itself. The scenario imposes no path."""
    augmented, periods = AugmentedModel(model, scenario), horizon_of(scenario)
    state, legs = model.steady, []
    if AHEAD in model.sized.extents and (scenario.news[1:] or scenario.extended_path):
        raise SolveError("dsgegen does not solve it, and a lagged steady() needs each solution.")
    for segment in segments(augmented, scenario, periods):
        ends = (segment.timetable.final, segment.parameters)
        final = np.concatenate((state.point[: len(model.layout.variables)], *ends))
        if np.isfinite(final).all():
            with solving(), suppress(SolveError):
                every = np.arange(len(model.layout.variables))
                system, problem = model.compiled.system, model.problem
                final = final_steady_state(system, problem, state, final, every).point
        legs.append(
            Leg(segment.now, segment.exogenous(1, segment.horizon - segment.now + 1), final)
        )
    return ScenarioPlan(periods, _history(model, scenario), legs)


def _history(model: CalibratedModel, scenario: Scenario) -> Floats:
    shape = (model.layout.slots.parameters.start, max(model.layout.max_lag, 1))
    sized, point = model.sized, model.steady.point
    return remembered(history_of(sized, scenario, point, shape), sized, sized.named(point))


class _Rehearsal:
    def __init__(self, augmented: AugmentedModel) -> None:
        self._augmented, self._state = augmented, augmented.initial
        self._system, self._steady_problem = (
            augmented.solved.compiled.system,
            augmented.solved.problem,
        )
        self._transition = TransitionSolver(self._system, self._steady_problem, plain=False)
        self._extra = 0
        """What the last leg needed, and so the next is likely to."""

    def leg(self, segment: Segment, problem: TransitionProblem, wanted: Floats) -> Leg:
        """`wanted` is dsgegen's result from the leg's first period on."""
        augmented, lived = self._augmented, segment.until - segment.now
        start = augmented.anchored(self._state, problem.final_exogenous)
        guess, best, gap = augmented.widened(wanted), None, np.inf
        for extra in (extra for extra in _EXTRA_PERIODS if extra >= self._extra):
            try:
                path = self._solve(_fixed_after(problem, problem.periods + extra), start, guess)
            except SolveError:
                break
            misses = augmented.reported(path.values)[:, 1 : lived + 1] - wanted[:, :lived]
            miss = float(np.max(np.abs(misses) / np.maximum(np.abs(wanted[:, :lived]), 1)))
            if miss > 0.99 * gap:
                break
            best, gap, guess, self._extra = path, miss, path.values[:, 1:], extra
            if gap <= _CLOSE_ENOUGH:
                break
        path = best or self._solve(problem, start, guess)
        comes_to_rest = bool(np.isfinite(path.final.point).all())
        self._state = path.final if comes_to_rest else augmented.initial
        final = self._end(path, start)
        exogenous = augmented.reported(path.values)[len(augmented.own.layout.variables) :, 1:]
        series, parameters = np.split(final, [len(path.values)])
        final = np.concatenate((augmented.reported(series), parameters))
        return Leg(segment.now, exogenous, final, True, comes_to_rest, gap)

    def _solve(
        self, problem: TransitionProblem, start: SteadyState, guess: Floats
    ) -> TransitionPath:
        guess = guess[: self._system.size, : problem.periods]
        guess = np.pad(guess, ((0, 0), (0, problem.periods - guess.shape[1])), mode="edge")
        return self._transition.solve(problem, start, guess)

    def _end(self, path: TransitionPath, start: SteadyState) -> Floats:
        """What never comes to rest ends where it has got to, unless the path depends on its end."""
        point, size = path.final.point.copy(), self._system.size
        restless = np.flatnonzero(np.isnan(point))
        essential = self._system.essential
        point[restless] = path.values[restless, -1]
        if np.isin(essential, restless).any():
            target = np.concatenate((start.point[:size], point[size:]))
            final = final_steady_state(self._system, self._steady_problem, start, target, essential)
            point[essential] = final.point[essential]
        return point


def _fixed_after(problem: TransitionProblem, periods: int) -> TransitionProblem:
    """With every series at its final value after that many periods."""

    def exogenous(first: int, last: int) -> Floats:
        table = problem.exogenous(first, last)
        table[:, max(periods + 1 - first, 0) :] = problem.final_exogenous[:, None]
        return table

    quiet_from = min(problem.quiet_from, periods)
    return replace(
        problem, periods=periods, exogenous=exogenous, quiet_from=quiet_from, terminal="steady"
    )
