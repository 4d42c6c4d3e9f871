"""Enlarges a model so that a reform or a surprise cannot change its past.

A lagged definition that holds a parameter or `steady(x)` must keep the value of its own period.
`compiler/derivation/dating.py` writes the model in which it does, and this module calibrates it.
That model has the same variables, and its further exogenous series and parameters come after the
user's, so the user's result is the first rows of its result.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from dsgegen.compiler.derivation import dating
from dsgegen.compiler.derivation.dating import AHEAD, DATED
from dsgegen.compiler.expansion.detrending import AT_START, PAST
from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.language.spec.records import Kind
from dsgegen.language.spec.scenario_records import Scenario
from dsgegen.language.syntax import tree
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.pipeline.compiled import CompiledModel
from dsgegen.pipeline.parsed import ParsedModel
from dsgegen.solvers.steady.solver import final_steady_state
from dsgegen.support.arrays import Floats, plain
from dsgegen.support.errors import InputError, SolveError
from dsgegen.support.process_state import solving
from dsgegen.support.troubles import Trouble

_with_dates = WeakKeyDictionary[
    CompiledModel, dict[tuple[frozenset[str], bool], ParsedModel | None]
]()
"""The larger models that each compiled model has needed, kept so that each is compiled once."""


def with_dated_definitions(
    model: CalibratedModel, scenarios: Sequence[Scenario], steady_moves: bool = False
) -> CalibratedModel:
    """Returns the model in which to solve the scenarios, which is nearly always `model` itself.

    `steady_moves` says that they end in another steady state, even if nothing in them shows it.
    """
    has_steady = len(model.layout.steady_operands) > 0 or _has_reform(scenarios)
    steady_moves = has_steady and (steady_moves or _may_move(model, scenarios))
    if (parsed := _parsed(model, _reformed(model, scenarios), steady_moves)) is None:
        return model
    sized, own = model.sized, model.steady
    given = {
        symbol.name: own.point[sized.extents[symbol.name.removeprefix(AT_START)]]
        for symbol in parsed.spec.of_kind(Kind.PARAMETER)
        if symbol.name not in model.parsed.spec.symbols
    }
    wide = model.enlarged(parsed, given)
    if wide.layout.variables != model.layout.variables:
        raise InputError(
            "This scenario needs the agents' conditions with other multipliers than the model's."
            " Give each constraint's multiplier a name, as in 'lam: C + K = ...'."
        )
    point = wide.start.copy()
    for name, extent in wide.sized.extents.items():
        if (source := name.removeprefix(DATED)) in sized.extents:
            point[extent] = own.point[sized.extents[source]]
    wide.steady = replace(own, point=point)
    if given and len(own.unit_roots) + len(own.tied):  # `x = initial(x)` leaves x open no longer
        system, every = wide.compiled.system, np.arange(len(wide.layout.variables))
        state = replace(own, point=plain(point))
        with solving():
            still = final_steady_state(
                system, wide.steady_problem, state, state.point, every, False
            )
        wide.steady = replace(wide.steady, unit_roots=still.unit_roots, tied=still.tied)
    return wide


def needs_dates(model: CalibratedModel, scenario: Scenario) -> bool:
    """Whether a scenario may need the larger model, judged without solving the steady state."""
    return _parsed(model, _reformed(model, [scenario]), _lasts(scenario)) is not None


def has_lagged_steady(model: CalibratedModel) -> bool:
    """Whether a lagged definition holds a `steady(x)` that the model does not yet date."""
    return _parsed(model, frozenset(), True) is not None


def mark_as_past(past: Floats, sized: SizedModel, steady: Mapping[str, Floats]) -> Floats:
    """Marks the periods of `past` as over, and records the `steady` state expected in them.

    `past` is series by periods. It comes back unchanged unless the model dates `steady(x)`.
    """
    if AHEAD not in sized.extents:
        return past
    past = past.copy()
    past[sized.extents[AHEAD]] = 0.0
    for name in (name for name in sized.extents if name.startswith(PAST)):
        if not np.isfinite(levels := steady[source := name.removeprefix(PAST)]).all():
            raise SolveError(
                f"A lagged definition needs steady({source}) as it was expected before a surprise,"
                f" but {source} did not come to rest then. Make that definition a variable.",
                kind=Trouble.UNSETTLED,
            )
        past[sized.extents[name]] = levels[:, None]
    return past


def _parsed(
    model: CalibratedModel, reformed: frozenset[str], steady_moves: bool
) -> ParsedModel | None:
    """Returns the larger model for these reformed parameters, or None if none is needed."""
    compiled, written = model.compiled, model.parsed.spec
    uses_initial = compiled.expanded.sized.uses_initial
    steady_moves = steady_moves and AHEAD not in written.symbols
    known = _with_dates.setdefault(compiled, {})
    if (key := (reformed, steady_moves)) not in known:
        spec = dating.with_initial_values(written) if uses_initial else written
        if reformed or steady_moves:
            lagged = dating.lagged_definitions(spec, model.sized)
            spec = dating.with_dates(spec, lagged, reformed, steady_moves) if lagged else spec
        known[key] = None if spec is written else ParsedModel(spec)
    return known[key]


def _has_reform(scenarios: Sequence[Scenario]) -> bool:
    return any(news.parameters for scenario in scenarios for news in scenario.news)


def _reformed(model: CalibratedModel, scenarios: Sequence[Scenario]) -> frozenset[str]:
    """Returns the parameters that the reforms change, and those that are computed from them."""
    reforms = (given for each in scenarios for news in each.news for given in news.parameters)
    names, spec = {given.key.name for given in reforms}, model.parsed.spec
    if not names or not spec.of_kind(Kind.DEFINITION):
        return frozenset()
    formulas = [
        given for each in spec.of_kind(Kind.PARAMETER) for given in each.assignments("value")
    ]
    uses = [
        (given.key.name, {used.name for used in tree.names_in(given.value)})
        for given in (*formulas, *model.calibration.overrides)
    ]
    while more := {name for name, used in uses if name not in names and used & names}:
        names |= more
    return frozenset(names)


def _lasts(scenario: Scenario) -> bool:
    """Whether a scenario changes anything permanently."""
    return (
        scenario.terminal == "fixed"
        or any(news.parameters or any(file.hold for file in news.data) for news in scenario.news)
        or any(spell.last is None for each in scenario.schedules() for spell in each.spells)
    )


def _may_move(model: CalibratedModel, scenarios: Sequence[Scenario]) -> bool:
    """Whether some scenario may end in another steady state than the initial one."""
    return any(map(_lasts, scenarios)) or bool(scenarios and len(model.steady.unit_roots))
