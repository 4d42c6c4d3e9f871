"""Where a path starts, if some of the model's levels have a trend and so no steady state."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from dsgegen.api.economy import Economy
from dsgegen.expansion.scenario import history_of, is_outright, whole_history
from dsgegen.spec.records import Scenario
from dsgegen.steady.problem import SteadyState
from dsgegen.steady.trends import Motion, NoSteadyStateError, Trend, dependent_stocks
from dsgegen.support.arrays import Mask
from dsgegen.support.errors import listing


def starting(economy: Economy, scenario: Scenario) -> Economy:
    """A level that nothing looks forward to starts from its history, or else from its guess.

    Only in a YAML file: others say for themselves where a path starts.
    """
    trends, found, error, levels = list[Trend](), None, None, _Levels(economy, scenario)
    while economy.spec.is_yaml:
        try:
            found, fresh = economy.with_trends(trends)
            fresh = [each for each in fresh if levels.is_given(each)]
        except NoSteadyStateError as cause:
            found, fresh, error = None, list(cause.trends), error or cause
        if not (fresh := [each for each in fresh if levels.may_move(each)]):
            break
        stocks = dependent_stocks(economy.structure.system, fresh, economy.problem.start)
        known = [slot for each in trends for slot in each.variables]
        fresh += (
            each for each in stocks if levels.is_given(each) and each.variables[0] not in known
        )
        trends += map(levels.with_history, fresh)
    if error and not found:
        raise error
    return economy.starting_at(found, levels.doubts(found)) if trends and found else economy


class _Levels:
    """What the model and the scenario say of where variables start."""

    def __init__(self, economy: Economy, scenario: Scenario) -> None:
        self._economy, self._scenario = economy, scenario

    @cached_property
    def _has_history(self) -> Mask:
        return whole_history(
            self._economy.space, self._scenario, len(self._economy.layout.variables)
        )

    def is_given(self, trend: Trend) -> bool:
        problem, own = self._economy.problem, trend.variables
        is_guessed = (problem.guessed | problem.closed.given)[own] & (trend.levels != 0)
        return bool((is_guessed | self._has_history[own]).any())

    def may_move(self, trend: Trend) -> bool:
        system = self._economy.structure.system
        needed = system.essential
        if "steady" not in self._economy.space.levels_used:  # initial(x) needs only a start
            needed = system.blocks.members(system.blocks.upstream(system.blocks.forward))
        is_known = trend.motion is not Motion.UNKNOWN or self._has_history[trend.variables].all()
        return bool(is_known and not np.isin(trend.variables, needed).any())

    def with_history(self, trend: Trend) -> Trend:
        economy, own = self._economy, trend.variables
        given = [each for each in self._scenario.initial if is_outright(each)]
        shape = economy.layout.slots.parameters.start, 1
        past = history_of(
            economy.space,
            replace(self._scenario, initial=tuple(given)),
            economy.problem.start,
            shape,
        )
        return replace(trend, levels=np.where(self._has_history[own], past[own, 0], trend.levels))

    def doubts(self, state: SteadyState) -> list[str]:
        system = self._economy.structure.system
        blocks = system.blocks
        lagged = np.intersect1d(blocks.moved_by(state.trending), blocks.incidence.lagged)
        levels = [
            f"{system.layout.labels[slot]} = {state.point[slot]:.6g}"
            for slot in lagged[~self._has_history[lagged]]
        ]
        doubt = (
            "These have a trend or draw on one, and so have no steady state to start from. In all"
            f" periods before the first, they are taken to be {listing(levels)}. To choose, set"
            " 'initial'."
        )
        return [doubt] * bool(levels)
