"""The model in which a scenario is solved, which may be larger than the user's.

The solvers know one value for each parameter, and take every exogenous series as given. A scenario
that needs more gets further series and equations, which no result shows.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from dsgegen.language.spec.scenario_records import Scenario
from dsgegen.language.syntax.algebra import ZERO
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.pipeline.compiled import CompiledModel
from dsgegen.pipeline.parsed import ParsedModel
from dsgegen.scenarios.dating import mark_as_past, with_dated_definitions
from dsgegen.scenarios.imposed_levels import with_level_switches
from dsgegen.scenarios.impositions import (
    SWITCH,
    TARGET,
    Pair,
    bind_impositions,
    solved_for,
    switch_spells,
    with_switches,
)
from dsgegen.scenarios.spells import BoundSpell, bind_spells
from dsgegen.solvers.steady.problem import SteadyState
from dsgegen.solvers.transition.controllability import (
    MOST_TARGETS,
    has_causal_path,
    unreachable_targets,
)
from dsgegen.solvers.transition.problem import TransitionProblem
from dsgegen.support.arrays import Floats, Ints, filled
from dsgegen.support.errors import SolveError, listing, reason_of
from dsgegen.support.troubles import Trouble

_with_instruments = WeakKeyDictionary[CompiledModel, dict[tuple[Pair, ...], ParsedModel]]()
"""The larger models that each compiled model has needed, kept so that each is compiled once."""


class AugmentedModel:
    """The model in which a scenario is solved, with the maps to and from the user's model.

    In this base class no path is imposed, so `solved` is `dated` and the maps change nothing.
    """

    def __init__(self, model: CalibratedModel, scenario: Scenario) -> None:
        self.written = model
        """The user's model."""
        self.dated = model
        """`written`, with any further series that lagged definitions need: see `dating.py`."""
        self.solved = model
        """`dated`, with any instruments as variables: see `impositions.py`."""
        self.switches = range(0)
        """The exogenous series of `solved` that are 1 while a path is imposed, and otherwise 0."""
        self.warnings: list[str] = []
        self.spells = [bind_spells(model.sized, news.paths) for news in scenario.news]
        """For each piece of news, the spells that it gives to the exogenous series of `solved`."""

    @property
    def initial(self) -> SteadyState:
        """The initial steady state, with the series of `solved`."""
        return self.solved.steady

    def extend(self, values: Floats) -> Floats:
        """Maps a point, or a table of series, from `dated` to `solved`."""
        return values

    def restrict(self, series: Floats) -> Floats:
        """Maps a table of series from `solved` to `dated`, with each instrument as solved for."""
        return series

    def as_history(self, past: Floats, steady: Floats) -> Floats:
        """Marks periods as past, with `steady` as the steady state that was expected in them."""
        return mark_as_past(
            past, self.solved.sized, self.dated.sized.views_by_name(self.restrict(steady))
        )

    def rows_of(self, slots: Ints) -> tuple[Ints, ...]:
        """Returns the rows of `solved` that hold some slots of `dated`: as given, then as used."""
        return (slots,)

    def imposed_values(self, series: Floats) -> Floats | None:
        """Returns, for each series of `dated`, the values imposed with it, and else NaN."""
        return None

    def in_final_regime(self, state: SteadyState, final_exogenous: Floats) -> SteadyState:
        """Returns `state` with the switches as they are at the end, and still a steady state."""
        return state

    def explain(self, problem: TransitionProblem, error: SolveError) -> SolveError:
        """Adds to a failure any instrument that cannot move the variable imposed with it."""
        return error


class InstrumentedModel(AugmentedModel):
    """The model for a scenario with imposed paths, in which the instruments are variables."""

    def __init__(self, model: CalibratedModel, scenario: Scenario) -> None:
        impositions = bind_impositions(scenario, model.sized)
        labels = model.layout.labels
        for each in (each for news in impositions for each in news):
            for variable, tool in each.pairs:
                if not has_causal_path(model.compiled.system, tool, variable):
                    raise each.imposition.instrument.span.error(
                        f"{labels[tool]} cannot move {labels[variable]}: no chain of equations"
                        " leads from one to the other."
                    )
        pairs = tuple(dict.fromkeys(p for news in impositions for d in news for p in d.pairs))
        known = _with_instruments.setdefault(model.compiled, {})
        if pairs not in known:
            known[pairs] = ParsedModel(with_switches(model.sized, pairs))
        super().__init__(model.enlarged(known[pairs], {}), scenario)
        self.dated, sized, layout = model, self.solved.sized, self.solved.layout
        slot_of = {label: slot for slot, label in enumerate(layout.labels)}
        self._pairs = np.array(pairs)
        self._same = np.array([slot_of[label] for label in labels])
        self._used = np.array([slot_of.get(solved_for(label), slot_of[label]) for label in labels])
        self._switches, self._targets = sized.extents[SWITCH], sized.extents[TARGET]
        first = self._switches.start - layout.slots.exogenous.start
        self.switches = range(first, first + len(pairs))
        known_so_far: list[BoundSpell] = []
        for spells, news in zip(self.spells, impositions, strict=True):
            switching = switch_spells(news, pairs, sized)
            known_so_far += switching
            switching += self._released(spells, known_so_far)
            spells += sorted(switching, key=lambda bound: -bound.spell.depth)
        self.warnings = self._overruled()
        if model.growth is not None:
            imposed = self._pairs[:, 0], self._targets
            self.spells = with_level_switches(model, scenario, sized, *imposed, self.spells)

    @property
    def initial(self) -> SteadyState:
        return replace(self.dated.steady, point=self.extend(self.dated.steady.point))

    def extend(self, values: Floats) -> Floats:
        rows = len(values) + len(self.solved.layout.labels) - len(self._same)
        wide = filled((rows, *values.shape[1:]), 0.0, self.dated.sized.like)
        wide[self._same[: len(values)]] = wide[self._used[: len(values)]] = values
        wide[self._targets] = self.dated.steady.point[self._pairs[:, 0]].reshape(
            -1, *(1,) * (values.ndim - 1)
        )
        return wide

    def restrict(self, series: Floats) -> Floats:
        return series[self._used[: self.dated.layout.slots.parameters.start]]

    def rows_of(self, slots: Ints) -> tuple[Ints, ...]:
        return self._same[slots], self._used[slots]

    def imposed_values(self, series: Floats) -> Floats:
        values = np.full_like(self.restrict(series), np.nan)
        pair, period = np.nonzero(series[self._switches] > 0)
        values[self._pairs[pair, 1], period] = series[self._targets][pair, period]
        return values

    def in_final_regime(self, state: SteadyState, final_exogenous: Floats) -> SteadyState:
        point, is_on = state.point.copy(), final_exogenous[self.switches] > 0
        point[self._same] = point[self._used]
        point[self._targets] = point[self._pairs[:, 0]]
        point[self._switches] = is_on
        return replace(state, point=point)

    def explain(self, problem: TransitionProblem, error: SolveError) -> SolveError:
        period, pair = np.nonzero(problem.exogenous(1, problem.periods)[self.switches].T)
        cells = np.column_stack((self._pairs[pair], period + 1))
        # Cutting a long imposition short would make its last periods look powerless.
        end = cells[MOST_TARGETS, 2] if len(cells) > MOST_TARGETS else 2 * problem.periods
        cells = cells[cells[:, 2] < end]
        if not len(cells):
            return error
        stuck = unreachable_targets(self.dated.compiled.system, self.dated.steady, cells)
        if not len(stuck := stuck[2 * stuck[:, 2] <= end]):
            return error
        stuck = stuck[stuck[:, 2] == stuck[0, 2]]
        variables, tools = (self._names(stuck[:, side]) for side in (0, 1))
        return SolveError(
            f"{tools} cannot move {variables}{' apart' if len(stuck) > 1 else ''} in"
            f" {problem.when(stuck[0, 2])}, so the path cannot be imposed. Look for a lag"
            f" between them, a zero coefficient, or an identity.\n{reason_of(error)}",
            kind=Trouble.TRANSITION,
        )

    def _names(self, slots: Ints) -> str:
        return listing([self.dated.layout.labels[slot] for slot in np.unique(slots)])

    def _on_instruments(self, spells: Iterable[BoundSpell]) -> list[BoundSpell]:
        """Returns the spells of imposed values among `spells`, with their instruments' slots."""
        start, tools = self._targets.start, self._same[self._pairs[:, 1]]
        return [
            replace(bound, slots=tools[bound.slots - start])
            for bound in spells
            if len(bound.slots) and bound.slots[0] >= start
        ]

    def _released(
        self, paths: Sequence[BoundSpell], known: Sequence[BoundSpell]
    ) -> Iterator[BoundSpell]:
        """Yields spells that end a baseline's imposition where a reform gives its instrument."""
        imposed, tools = self._on_instruments(known), self._same[self._pairs[:, 1]]
        for path in paths:
            depths = [each.spell.depth for each in imposed if each.meets(path)]
            if depths and min(depths) > path.spell.depth:
                switches = self._switches.start + np.flatnonzero(np.isin(tools, path.slots))
                yield replace(path, slots=switches, spell=replace(path.spell, value=ZERO))

    def _overruled(self) -> list[str]:
        """Returns warnings for paths given to an instrument while it is being solved for.

        A reform may take over its baseline's instrument, or give it a path, without a word.
        """
        imposed = [self._on_instruments(news) for news in self.spells]
        overruled = (
            bound
            for given, news in enumerate(self.spells)
            for bound in news
            for learnt, others in enumerate(imposed)
            for other in others
            if (gap := other.spell.depth - bound.spell.depth) == 0 or (gap > 0 and learnt > given)
            if bound.meets(other)
        )
        message = "While a path is imposed with it, this series is solved for instead."
        return list(dict.fromkeys(bound.spell.span.locate(message) for bound in overruled))[:3]


def augment(
    model: CalibratedModel, scenario: Scenario, steady_moves: bool = False
) -> AugmentedModel:
    """Returns the model in which to solve a scenario. `dating.py` explains `steady_moves`."""
    is_imposed = any(news.impositions for news in scenario.news)
    kind = InstrumentedModel if is_imposed else AugmentedModel
    augmented = kind(with_dated_definitions(model, [scenario], steady_moves), scenario)
    augmented.written = model
    return augmented
