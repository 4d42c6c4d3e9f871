"""Cuts a scenario into the problems that Dynare solves: one for each period that brings news.

Dynare holds the economy at its final steady state after the horizon, where dsgegen lets it follow
its stable path. So each problem is tried here in Dynare's way, on ever longer horizons, until it
gives dsgegen's own path.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from dsgegen.compiler.derivation.dating import AHEAD
from dsgegen.language.spec.scenario_records import Scenario
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.scenarios.augmented import AugmentedModel, augment
from dsgegen.scenarios.boundary import history_of
from dsgegen.scenarios.dating import mark_as_past
from dsgegen.scenarios.horizon import horizon_of
from dsgegen.scenarios.loading import LoadedScenario
from dsgegen.scenarios.resolution import Segment, resolve
from dsgegen.scenarios.segments import SolveOptions
from dsgegen.scenarios.simulation import baseline_of, solve_scenario
from dsgegen.solvers.steady.problem import SteadyState
from dsgegen.solvers.steady.solver import final_steady_state
from dsgegen.solvers.transition.problem import TransitionPath, TransitionProblem
from dsgegen.solvers.transition.solver import TransitionSolver
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError, SolveError
from dsgegen.support.process_state import solving
from dsgegen.support.troubles import Trouble

_EXTRA_PERIODS = (0, 25, 50, 100, 200, 400, 800, 1600, 3200)
_CLOSE_ENOUGH = 5e-9


@dataclass(frozen=True)
class Leg:
    """One perfect-foresight problem of an exported scenario, which starts in the period `now`."""

    now: int
    exogenous: Floats
    """The series by the periods from `now` to Dynare's horizon."""
    final: Floats
    """A point: where the economy is after the horizon, with the parameters of this leg."""
    is_solved: bool = False
    comes_to_rest: bool = True
    """Whether `final` is a steady state, or at least a guess for one."""
    gap: float = 0.0
    """How far the fixed end bends the path. Infinite if there is then no path."""

    @property
    def periods(self) -> int:
        return self.exogenous.shape[1]


@dataclass(frozen=True)
class ScenarioPlan:
    """The numbers that a .mod file needs to solve one scenario."""

    periods: int
    """The number of periods that dsgegen reports."""
    history: Floats
    """The variables and exogenous series, by the periods up to 0."""
    legs: list[Leg]


def solved_plan(model: CalibratedModel, loaded: LoadedScenario) -> ScenarioPlan:
    """Solves a scenario, and finds the horizons and ends with which Dynare gets the same path."""
    baseline = baseline_of(model, loaded, SolveOptions())
    run = solve_scenario(model, loaded)
    run = run.stationary or run
    scenario, values = loaded.scenario, run.values.T
    augmented, periods = augment(model, scenario), values.shape[1] - 1
    history = _history(model, scenario)
    series, depth = np.hstack((history, values[:, 1:])), history.shape[1]
    legs, ends = [], {each.now: each.steady for each in run.outlooks}
    with solving():
        rehearsal = _Rehearsal(augmented)
        for segment in resolve(
            augmented, scenario, periods, baseline.source(periods) if baseline else None
        ):
            past, future = np.split(series[:, segment.now - 1 :], [depth], axis=1)
            problem = segment.after(augmented.extend(past))
            rehearsal.require_fixed_end(problem, ends[segment.now])
            legs.append(leg := rehearsal.leg(segment, problem, future))
            if segment.until <= periods:
                lived = future[:, : segment.until - segment.now]
                lived[:] = mark_as_past(lived, model.sized, model.sized.views_by_name(leg.final))
                legs[-1] = _outlived(leg, model)
    return ScenarioPlan(periods, history, legs)


def _outlived(leg: Leg, model: CalibratedModel) -> Leg:
    """Returns the leg with its steady state in the series that lagged definitions read later."""
    sized, series = model.sized, model.layout.slots.exogenous
    table = np.repeat(leg.final[:, None], leg.periods + 1, axis=1)
    table[series, :-1] = leg.exogenous
    table = mark_as_past(table, sized, sized.views_by_name(leg.final))
    return replace(leg, exogenous=table[series, :-1], final=table[:, -1])


def unsolved_plan(model: CalibratedModel, loaded: LoadedScenario) -> ScenarioPlan:
    """Poses a scenario for Dynare to try by itself. The scenario must impose no path."""
    scenario, baseline = loaded.scenario, baseline_of(model, loaded, SolveOptions())
    augmented, periods = AugmentedModel(model, scenario), horizon_of(scenario)
    state, legs = model.steady, []
    if AHEAD in model.sized.extents and (scenario.news[1:] or scenario.extended_path):
        raise SolveError(
            "dsgegen does not solve it, and a lagged steady() needs each solution.",
            kind=Trouble.TRANSITION,
        )
    for segment in resolve(
        augmented, scenario, periods, baseline.source(periods) if baseline else None
    ):
        problem = segment.problem
        ends = (problem.final_exogenous, problem.parameters)
        final = np.concatenate((state.point[: len(model.layout.variables)], *ends))
        if np.isfinite(final).all():
            with solving(), suppress(SolveError):
                every = np.arange(len(model.layout.variables))
                system = model.compiled.system
                final = final_steady_state(system, model.steady_problem, state, final, every).point
        legs.append(Leg(segment.now, problem.exogenous(1, problem.periods), final))
    return ScenarioPlan(periods, _history(model, scenario), legs)


def _history(model: CalibratedModel, scenario: Scenario) -> Floats:
    shape = (model.layout.slots.parameters.start, max(model.layout.max_lag, 1))
    sized, point = model.sized, model.steady.point
    return mark_as_past(
        history_of(sized, scenario, point, shape), sized, sized.views_by_name(point)
    )


class _Rehearsal:
    """Solves a scenario's legs in turn with a fixed end, as Dynare will."""

    def __init__(self, augmented: AugmentedModel) -> None:
        self._augmented, self._state = augmented, augmented.initial
        self._system, self._steady_problem = (
            augmented.solved.compiled.system,
            augmented.solved.steady_problem,
        )
        self._transition = TransitionSolver(self._system, self._steady_problem, newton_only=False)
        self._extra = 0
        """The periods added to the last leg's horizon, which the next is likely to need too."""

    def require_fixed_end(self, problem: TransitionProblem, end: Floats) -> None:
        """Refuses an imposed path in a scenario that opens a level, whose final series are `end`.

        Only the stable path determines such a level. With a fixed end the problem can be singular,
        and with instruments it takes very long to find that out.
        """
        augmented = self._augmented
        if not augmented.switches or problem.end is not None or not np.isfinite(end).all():
            return
        point = np.concatenate((augmented.extend(end), problem.parameters))
        start = augmented.in_final_regime(
            replace(self._state, point=point), problem.final_exogenous
        )
        every = np.arange(self._system.size)
        final = final_steady_state(self._system, self._steady_problem, start, start.point, every)
        if len(final.unit_roots) > len(augmented.initial.unit_roots):
            raise InputError(
                f"It imposes paths, and its final steady state leaves"
                f" {augmented.solved.names(final.unit_roots)} open. Dynare needs a fixed end."
            )

    def leg(self, segment: Segment, problem: TransitionProblem, wanted: Floats) -> Leg:
        """Lengthens a leg until its path matches `wanted`, dsgegen's own from that period on."""
        augmented, lived = self._augmented, segment.until - segment.now
        start = augmented.in_final_regime(self._state, problem.final_exogenous)
        guess, best, gap = augmented.extend(wanted), None, np.inf
        for extra in (extra for extra in _EXTRA_PERIODS if extra >= self._extra):
            try:
                path = self._solve(_fixed_after(problem, problem.periods + extra), start, guess)
            except SolveError:
                break
            misses = augmented.restrict(path.values)[:, 1 : lived + 1] - wanted[:, :lived]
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
        exogenous = augmented.restrict(path.values)[len(augmented.dated.layout.variables) :, 1:]
        series, parameters = np.split(final, [len(path.values)])
        final = np.concatenate((augmented.restrict(series), parameters))
        return Leg(segment.now, exogenous, final, True, comes_to_rest, gap)

    def _solve(
        self, problem: TransitionProblem, start: SteadyState, guess: Floats
    ) -> TransitionPath:
        guess = guess[: self._system.size, : problem.periods]
        guess = np.pad(guess, ((0, 0), (0, problem.periods - guess.shape[1])), mode="edge")
        return self._transition.solve(problem, start, guess)

    def _end(self, path: TransitionPath, start: SteadyState) -> Floats:
        """Returns the point after the horizon. A variable that never rests keeps its last value.

        If leads depend on such a variable, it takes its final steady state instead.
        """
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
    """Returns the problem as Dynare poses it: all series at their final values after `periods`."""
    exogenous = problem.exogenous.cut_after(periods)
    return replace(problem, periods=periods, exogenous=exogenous, terminal="steady")
