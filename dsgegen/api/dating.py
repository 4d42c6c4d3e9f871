"""Carries an economy into the larger model in which its scenarios leave the past alone.

`derivation/dating.py` writes that model. It has the same variables, and its further exogenous
series and parameters come after the user's. So a result is the first rows of its own.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from dsgegen.api.blueprint import Blueprint
from dsgegen.api.economy import Economy
from dsgegen.derivation import dating
from dsgegen.derivation.dating import AHEAD, AT_START, DATED, PAST
from dsgegen.expansion.space import Space
from dsgegen.spec.records import Assignment, Kind, Scenario
from dsgegen.steady.solver import final_steady_state
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError, SolveError
from dsgegen.support.runtime import solving
from dsgegen.syntax import algebra, tree


def dated(economy: Economy, scenarios: Sequence[Scenario], steady_moves: bool = False) -> Economy:
    """The economy in which to solve the scenarios. That is nearly always `economy` itself.

    `steady_moves` says that they end in another steady state, even if nothing in them shows it.
    """
    has_steady = len(economy.layout.steady_operands) > 0 or _has_reform(scenarios)
    steady_moves = has_steady and (steady_moves or _may_move(economy, scenarios))
    if (blueprint := _blueprint(economy, _reformed(economy, scenarios), steady_moves)) is None:
        return economy
    space, own = economy.space, economy.steady
    given = []
    for symbol in blueprint.spec.of_kind(Kind.PARAMETER):
        if symbol.name not in economy.blueprint.spec.symbols:
            values = own.point[space.extents[symbol.name.removeprefix(AT_START)]]
            listed = tree.Listing(tuple(map(algebra.number, values.tolist())), symbol.span)
            given.append(Assignment(tree.Key(symbol.name, (), symbol.span), listed))
    wide = Economy(blueprint, (*economy.calibration.overrides, *given))
    if wide.layout.variables != economy.layout.variables:
        raise InputError(
            "This scenario needs the agents' conditions with other multipliers than the model's."
            " Give each constraint's multiplier a name, as in 'lam: C + K = ...'."
        )
    point = wide.problem.start.copy()
    for name, extent in wide.space.extents.items():
        if (source := name.removeprefix(DATED)) in space.extents:
            point[extent] = own.point[space.extents[source]]
    wide.steady = replace(own, point=point)
    if given and len(own.unit_roots) + len(own.tied):  # `x = initial(x)` leaves x open no longer
        system, every = wide.structure.system, np.arange(len(wide.layout.variables))
        with solving():
            still = final_steady_state(system, wide.problem, wide.steady, point, every, False)
        wide.steady = replace(wide.steady, unit_roots=still.unit_roots, tied=still.tied)
    return wide


def needs_dates(economy: Economy, scenario: Scenario) -> bool:
    """Whether it may need the larger model, as far as can be told without the steady state."""
    return _blueprint(economy, _reformed(economy, [scenario]), _lasts(scenario)) is not None


def lags_steady(economy: Economy) -> bool:
    """Whether a lagged definition holds a `steady(x)` that has no date."""
    return _blueprint(economy, frozenset(), True) is not None


def remembered(past: Floats, space: Space, steady: Mapping[str, Floats]) -> Floats:
    """Periods that are over, as series by periods, with the `steady` state then expected."""
    if AHEAD not in space.extents:
        return past
    past = past.copy()
    past[space.extents[AHEAD]] = 0.0
    for name in (name for name in space.extents if name.startswith(PAST)):
        if not np.isfinite(levels := steady[source := name.removeprefix(PAST)]).all():
            raise SolveError(
                f"A lagged definition needs steady({source}) as it was expected before a surprise,"
                f" but {source} did not come to rest then. Make that definition a variable."
            )
        past[space.extents[name]] = levels[:, None]
    return past


def _blueprint(economy: Economy, reformed: frozenset[str], steady_moves: bool) -> Blueprint | None:
    """None if the model as written will do."""
    structure, written = economy.structure, economy.blueprint.spec
    uses_initial = structure.model.space.uses_initial
    steady_moves = steady_moves and AHEAD not in written.symbols
    if (key := (reformed, steady_moves)) not in structure.dated:
        spec = dating.with_initial_values(written) if uses_initial else written
        if reformed or steady_moves:
            lagged = dating.lagged_definitions(spec, economy.space)
            spec = dating.with_dates(spec, lagged, reformed, steady_moves) if lagged else spec
        structure.dated[key] = None if spec is written else Blueprint(spec)
    return structure.dated[key]


def _has_reform(scenarios: Sequence[Scenario]) -> bool:
    return any(news.parameters for scenario in scenarios for news in scenario.news)


def _reformed(economy: Economy, scenarios: Sequence[Scenario]) -> frozenset[str]:
    """The parameters that the reforms change, and those that follow from them."""
    reforms = (given for each in scenarios for news in each.news for given in news.parameters)
    names, spec = {given.key.name for given in reforms}, economy.blueprint.spec
    if not names or not spec.of_kind(Kind.DEFINITION):
        return frozenset()
    formulas = [
        given for each in spec.of_kind(Kind.PARAMETER) for given in each.assignments("value")
    ]
    uses = [
        (given.key.name, {used.name for used in tree.names_in(given.value)})
        for given in (*formulas, *economy.calibration.overrides)
    ]
    while more := {name for name, used in uses if name not in names and used & names}:
        names |= more
    return frozenset(names)


def _lasts(scenario: Scenario) -> bool:
    """Whether it changes anything for good."""
    return (
        scenario.terminal == "fixed"
        or any(news.parameters or any(file.hold for file in news.data) for news in scenario.news)
        or any(spell.last is None for each in scenario.schedules() for spell in each.spells)
    )


def _may_move(economy: Economy, scenarios: Sequence[Scenario]) -> bool:
    return any(map(_lasts, scenarios)) or bool(scenarios and len(economy.steady.unit_roots))
