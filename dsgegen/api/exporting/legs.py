"""A scenario as problems of the kind that Dynare solves: one for each period that brings news.

Dynare holds the economy at its final steady state after the horizon, where dsgegen lets it follow
its stable path. So each problem is tried here in Dynare's way, on ever longer horizons, until it
gives dsgegen's own path.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from dsgegen.api.dating import remembered
from dsgegen.api.economy import Economy
from dsgegen.api.imposing import Setting, setting_for
from dsgegen.api.outlooks import Outlook, outlooks
from dsgegen.api.scenarios import Prepared
from dsgegen.api.simulation import run_prepared
from dsgegen.derivation.dating import AHEAD
from dsgegen.expansion.scenario import history_of, horizon_of
from dsgegen.spec.records import Scenario
from dsgegen.steady.problem import SteadyState
from dsgegen.steady.solver import final_steady_state
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import SolveError
from dsgegen.support.runtime import solving
from dsgegen.transition.experiment import Experiment, Path
from dsgegen.transition.solver import Transition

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
class Plan:
    periods: int
    """Those that dsgegen reports."""
    history: Floats
    """The variables and exogenous series, by the periods up to 0."""
    legs: list[Leg]


def solved_plan(economy: Economy, prepared: Prepared) -> Plan:
    scenario, values = prepared.scenario, run_prepared(economy, prepared)._table.values.T
    setting, periods = setting_for(economy, scenario), values.shape[1] - 1
    history = _history(economy, scenario)
    series, depth = np.hstack((history, values[:, 1:])), history.shape[1]
    legs = []
    with solving():
        rehearsal = _Rehearsal(setting)
        for outlook in outlooks(setting, scenario, periods):
            past, future = np.split(series[:, outlook.now - 1 :], [depth], axis=1)
            experiment = outlook.experiment(setting.widened(past), scenario, setting)
            legs.append(leg := rehearsal.leg(outlook, experiment, future))
            if outlook.until <= periods:
                lived = future[:, : outlook.until - outlook.now]
                lived[:] = remembered(lived, economy.space, economy.space.named(leg.final))
                legs[-1] = _outlived(leg, economy)
    return Plan(periods, history, legs)


def _outlived(leg: Leg, economy: Economy) -> Leg:
    """With its steady state in the series that a lagged definition reads after the next news."""
    space, series = economy.space, economy.layout.slots.exogenous
    table = np.repeat(leg.final[:, None], leg.periods + 1, axis=1)
    table[series, :-1] = leg.exogenous
    table = remembered(table, space, space.named(leg.final))
    return replace(leg, exogenous=table[series, :-1], final=table[:, -1])


def unsolved_plan(economy: Economy, scenario: Scenario) -> Plan:
    """For Dynare to try by itself. The scenario imposes no path."""
    setting, periods = Setting(economy, scenario), horizon_of(scenario)
    state, legs = economy.steady, []
    if AHEAD in economy.space.extents and (scenario.news[1:] or scenario.extended_path):
        raise SolveError("dsgegen does not solve it, and a lagged steady() needs each solution.")
    for outlook in outlooks(setting, scenario, periods):
        ends = (outlook.timetable.final, outlook.parameters)
        final = np.concatenate((state.point[: len(economy.layout.variables)], *ends))
        if np.isfinite(final).all():
            with solving(), suppress(SolveError):
                every = np.arange(len(economy.layout.variables))
                system, problem = economy.structure.system, economy.problem
                final = final_steady_state(system, problem, state, final, every).point
        legs.append(
            Leg(outlook.now, outlook.exogenous(1, outlook.horizon - outlook.now + 1), final)
        )
    return Plan(periods, _history(economy, scenario), legs)


def _history(economy: Economy, scenario: Scenario) -> Floats:
    shape = (economy.layout.slots.parameters.start, max(economy.layout.max_lag, 1))
    space, point = economy.space, economy.steady.point
    return remembered(history_of(space, scenario, point, shape), space, space.named(point))


class _Rehearsal:
    def __init__(self, setting: Setting) -> None:
        self._setting, self._state = setting, setting.initial
        self._system, self._problem = setting.economy.structure.system, setting.economy.problem
        self._transition = Transition(self._system, self._problem, plain=False)
        self._extra = 0
        """What the last leg needed, and so the next is likely to."""

    def leg(self, outlook: Outlook, experiment: Experiment, wanted: Floats) -> Leg:
        """`wanted` is dsgegen's result from the leg's first period on."""
        setting, lived = self._setting, outlook.until - outlook.now
        start = setting.anchored(self._state, experiment.final_exogenous)
        guess, best, gap = setting.widened(wanted), None, np.inf
        for extra in (extra for extra in _EXTRA_PERIODS if extra >= self._extra):
            try:
                path = self._solve(
                    _fixed_after(experiment, experiment.periods + extra), start, guess
                )
            except SolveError:
                break
            misses = setting.reported(path.values)[:, 1 : lived + 1] - wanted[:, :lived]
            miss = float(np.max(np.abs(misses) / np.maximum(np.abs(wanted[:, :lived]), 1)))
            if miss > 0.99 * gap:
                break
            best, gap, guess, self._extra = path, miss, path.values[:, 1:], extra
            if gap <= _CLOSE_ENOUGH:
                break
        path = best or self._solve(experiment, start, guess)
        comes_to_rest = bool(np.isfinite(path.final.point).all())
        self._state = path.final if comes_to_rest else setting.initial
        final = self._end(path, start)
        exogenous = setting.reported(path.values)[len(setting.own.layout.variables) :, 1:]
        series, parameters = np.split(final, [len(path.values)])
        final = np.concatenate((setting.reported(series), parameters))
        return Leg(outlook.now, exogenous, final, True, comes_to_rest, gap)

    def _solve(self, experiment: Experiment, start: SteadyState, guess: Floats) -> Path:
        guess = guess[: self._system.size, : experiment.periods]
        guess = np.pad(guess, ((0, 0), (0, experiment.periods - guess.shape[1])), mode="edge")
        return self._transition.solve(experiment, start, guess)

    def _end(self, path: Path, start: SteadyState) -> Floats:
        """What never comes to rest ends where it has got to, unless the path depends on its end."""
        point, size = path.final.point.copy(), self._system.size
        restless = np.flatnonzero(np.isnan(point))
        essential = self._system.essential
        point[restless] = path.values[restless, -1]
        if np.isin(essential, restless).any():
            target = np.concatenate((start.point[:size], point[size:]))
            final = final_steady_state(self._system, self._problem, start, target, essential)
            point[essential] = final.point[essential]
        return point


def _fixed_after(experiment: Experiment, periods: int) -> Experiment:
    """With every series at its final value after that many periods."""

    def exogenous(first: int, last: int) -> Floats:
        table = experiment.exogenous(first, last)
        table[:, max(periods + 1 - first, 0) :] = experiment.final_exogenous[:, None]
        return table

    quiet_from = min(experiment.quiet_from, periods)
    return replace(
        experiment, periods=periods, exogenous=exogenous, quiet_from=quiet_from, terminal="steady"
    )
