"""Reads a scenario's values, which are in levels, for a model that is solved detrended."""

from collections.abc import Callable, Mapping

import numpy as np

from dsgegen.compiler.expansion.binding import Context, ScenarioLevels
from dsgegen.compiler.expansion.detrending import Detrender
from dsgegen.compiler.expansion.graph import Node, Reference, evaluate, references
from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.compiler.trends.levels import TrendMap, cumulated
from dsgegen.language.spec.records import Kind
from dsgegen.language.spec.scenario_records import Scenario, Schedule
from dsgegen.language.spec.trends import trend_names
from dsgegen.language.spec.vocabulary import BASELINE, INITIAL, STEADY_FUNCTIONS
from dsgegen.language.syntax.tree import Name, names_in
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.scenarios.baseline_calls import BaselineSource, calls_baseline, with_baseline
from dsgegen.scenarios.path_graphs import evaluate_along
from dsgegen.scenarios.spells import BoundSpell, FormulaInputs, bind_spells, selections
from dsgegen.support.arrays import Floats, Ints, filled, slopes_of
from dsgegen.support.errors import InputError

_MOST_ROUNDS = 50


def detrended_history(
    sized: SizedModel,
    scenario: Scenario,
    initial: Floats,
    shape: tuple[int, int],
    baseline: BaselineSource | None,
) -> Floats:
    """Returns the detrended series by the periods up to 0, from a history in levels.

    A value with no first date holds in its last period, and moves along the trend before. The past
    growth factors follow from the history of what they hold, which may itself need detrending.
    """
    if not scenario.initial:
        return np.repeat(initial[: shape[0], None], shape[1], axis=1)
    trends, factors = TrendMap(sized), _factors(sized)
    lags = (-used.shifts.min(initial=0) for _, node in factors for used in references(node))
    depth = shape[1] + max(0, max(lags, default=0))
    periods, growth = np.arange(1 - depth, 1), np.repeat(initial[trends.trends, None], depth, 1)
    spells = [
        BoundSpell(*next(selections(sized, [schedule.key])), spell)
        for schedule in scenario.initial
        for spell in schedule.spells
    ]
    table = filled((len(initial), depth), np.nan, initial)

    def read(used: Reference, dates: Ints, _: Ints) -> Floats:
        slots = sized.extents[used.symbol.name].start + used.positions[:, None]
        past = table[slots, np.clip(dates - periods[0], 0, depth - 1)]
        return np.where(used.steady | (dates > 0), initial[slots], past)

    for _ in range(_MOST_ROUNDS):
        table[:], logs = initial[:, None], cumulated(growth, 1 - depth)
        table[trends.trends] = growth

        def inputs(column: int, logs: Floats = logs) -> FormulaInputs:
            named = trends.views_at(initial, logs[:, column])
            return FormulaInputs(named, with_baseline(named, sized, baseline))

        for bound in spells:
            first, last = bound.spell.first, (bound.spell.last or 0) + depth - 1
            start = 0 if first is None else max(first + depth - 1, 0)
            is_undated = first is None and not bound.varies
            for column in range(max(last, 0) if is_undated else start, last + 1):
                level = bound.finite_at(periods[[column]], inputs(column), scenario.calendar)
                level = np.broadcast_to(level, (len(bound.slots), 1))
                value = trends.moved(level, bound.slots, -logs[:, None, [column]], initial)
                table[bound.slots, 0 if is_undated else column : column + 1] = value
        table[trends.trends] = growth
        found = table.copy()
        for slots, node in factors:
            found[slots] = evaluate_along(node, np.tile(periods, (len(slots), 1)), read)
        if not (found[trends.trends] > 0).all():
            break
        is_settled = np.allclose(found[trends.trends], growth, rtol=1e-13, atol=0)
        if is_settled and _agree(slopes_of(found[trends.trends]), slopes_of(growth)):
            return table[: shape[0], -shape[1] :]
        growth = found[trends.trends]
    raise InputError("The values under 'initial' imply no positive growth factor for the trends.")


def with_final_growth(sized: SizedModel, end: Floats, constants: Floats) -> Floats:
    """Returns a fixed end with the trends' growth factors that its given variables imply.

    `constants` holds the final exogenous series and the parameters. A factor that needs a variable
    with no given value stays NaN, and so is that of the final steady state.
    """
    end, named = end.copy(), sized.views_by_name(np.concatenate((end, constants)))
    for slots, node in _factors(sized):
        end[slots] = evaluate(node, len(slots), named)
    return end


def _factors(sized: SizedModel) -> list[tuple[Ints, Node]]:
    """Returns the slots of each trend, with its growth factor in the detrended variables."""
    detrender, found = Detrender(sized), []
    for formula in (formula for trend in sized.spec.trends for formula in sized.bind(trend)):
        slots = sized.extents[formula.name].start + formula.positions
        found.append((slots, detrender.rewrite(formula.node)))
    return found


def check_levels(model: CalibratedModel, scenario: Scenario) -> None:
    """Refuses the values of a scenario that do not fit the model's trends."""
    if (growth := model.compiled.growth) is None:
        return
    sized, vocabulary = model.sized, model.sized.vocabulary
    for key in (*(each.key for each in scenario.initial), *(each.key for each in scenario.final)):
        if key.name in trend_names(sized.spec):
            raise key.span.error(
                f"The trend {key.name} is 1 in period 0, and follows from its factor in all other"
                f" periods. For another level, multiply {key.name} by a parameter in the equations."
            )
    variables = sized.spec.of_kind(Kind.VARIABLE)
    unbalanced = {s.name for s in variables if growth.unbalanced[sized.extents[s.name]].any()}
    functions = (*STEADY_FUNCTIONS, BASELINE)
    calls = [u for value in scenario.formulas() for u in names_in(value) if u.name in functions]
    uses = [(call.span, vocabulary.reached_from([call])) for call in calls if unbalanced]
    imposed = (each.schedule.key for news in scenario.news for each in news.impositions)
    for span, names in (*uses, *((key.span, {key.name}) for key in imposed)):
        for name in sorted(names & unbalanced):
            raise span.error(
                f"{name} has no trend of its own, and is computed only once the path is known. So a"
                " scenario can neither impose nor use it."
            )
    for call in calls if scenario.baseline else ():
        inner = {used.name for each in call.arguments for used in names_in(each)} & {"steady"}
        inner |= vocabulary.reached_from(call.arguments) & {INITIAL} - sized.spec.symbols.keys()
        if call.name == BASELINE and inner and vocabulary.is_call(call):
            raise call.span.error(
                f"With trends, baseline() cannot hold {inner.pop()}(), since a run and its baseline"
                " may grow apart. Write the two side by side."
            )
    probe = TrendProbe(model, scenario)
    grows = probe.trends.carried(model.steady.point).sum(axis=0) > 0
    for given in scenario.final if scenario.baseline else ():
        if grows[sized.extents[given.key.name]].any() and calls_baseline(given.value, vocabulary):
            raise given.value.span.error(
                f"A terminal value of {given.key.name} is detrended, but baseline() gives a level."
            )
    paths = (each for news in scenario.news for each in news.paths if isinstance(each, Schedule))
    for bound in bind_spells(sized, paths):
        if not probe.is_fixed(bound):
            raise bound.spell.value.span.error(
                "This grows with the trends, as the steady state does, but an exogenous series has"
                f" no trend. Divide by the trend, as in initial(Y/{probe.trends.labels[0]})."
            )


class TrendProbe:
    """Finds out how a spell's value depends on the trends, by trying two levels of them."""

    def __init__(self, model: CalibratedModel, scenario: Scenario) -> None:
        self.trends, self._point = TrendMap(model.sized), model.steady.point
        self._logs = 0.3 + 0.1 * np.sqrt(np.arange(2.0, 2 + len(self.trends.trends)))
        self._has_baseline = scenario.baseline is not None
        self._vocabulary = model.sized.vocabulary

    def is_fixed(self, bound: BoundSpell) -> bool:
        """Whether the value is the same at any level of this run's trends."""

        return _agree(*self._values(bound, self._with_fixed_baseline))

    def moves_like(self, bound: BoundSpell, slots: Ints) -> bool:
        """Whether the value moves with the trends as the variables in `slots` do."""
        return self._moves_like(slots, *self._values(bound, self._with_moving_baseline))

    def takes_ratio(self, bound: BoundSpell, slots: Ints) -> bool:
        """Whether the value takes only a ratio from the baseline, and its trend from this run.

        An example is `baseline(T/Y)*initial(Y)`, imposed on the variable T in `slots`.
        """
        values = self._values(bound, self._with_fixed_baseline)
        return self.moves_like(bound, slots) and self._moves_like(slots, *values)

    def _moves_like(self, slots: Ints, low: Floats, high: Floats) -> bool:
        return _agree(self.trends.moved(low, slots, self._logs[:, None, None], self._point), high)

    def _with_fixed_baseline(self, named: Mapping[str, Floats]) -> Mapping[str, Floats]:
        return ScenarioLevels(named, _any_baseline) if self._has_baseline else named

    def _with_moving_baseline(self, named: Mapping[str, Floats]) -> Mapping[str, Floats]:
        """Lets `baseline(x)` move with the trends, except for its value in one fixed period."""

        def answer(call: Name, size: int, context: Context) -> Floats | None:
            is_dated = self._vocabulary.dated_baseline(call) is not None
            return _any_baseline(call, size, context) if is_dated else None

        return ScenarioLevels(named, answer) if self._has_baseline else named

    def _values(
        self, bound: BoundSpell, inputs: Callable[[Mapping[str, Floats]], Mapping[str, Floats]]
    ) -> tuple[Floats, Floats]:
        first = max(bound.spell.first or 1, 1) if bound.spell.last is None else bound.spell.first
        last = min((first or 1) + 500, bound.spell.last or (first or 1) + 500)
        periods = np.arange(min(first or 1, last), last + 1)
        low, high = (
            bound.at(periods, FormulaInputs(named, inputs(named)))
            for named in (self.trends.views_at(self._point, self._logs * k) for k in (0, 1))
        )
        return low, high


def _any_baseline(_call: object, size: int, _context: Context) -> Floats:
    return np.full(size, 0.7)


def _agree(first: Floats, second: Floats) -> bool:
    return bool(np.allclose(first, second, rtol=1e-9, atol=1e-13, equal_nan=True))
