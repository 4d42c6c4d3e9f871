"""Carries a scenario with imposed paths into the larger model that solves it, and back."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dsgegen.language.spec.records import Scenario
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.pipeline.parsed import ParsedModel
from dsgegen.scenarios.dating import dated, remembered
from dsgegen.scenarios.impositions import (
    SWITCH,
    TARGET,
    demands_of,
    solved_for,
    switch_pieces,
    with_switches,
)
from dsgegen.scenarios.spells import BoundSpell, pieces_of
from dsgegen.solvers.steady.problem import SteadyState
from dsgegen.solvers.transition.controllability import MOST_CELLS, powerless, reaches
from dsgegen.solvers.transition.problem import TransitionProblem
from dsgegen.support.arrays import Floats, Ints
from dsgegen.support.errors import SolveError, listing


class AugmentedModel:
    """The model in which a scenario is solved. Without imposed paths, that is `own`."""

    def __init__(self, model: CalibratedModel, scenario: Scenario) -> None:
        self.written = self.own = self.solved = model
        """The user's model; that with any dates; and that with any switches too."""
        self.switches = range(0)
        self.warnings: list[str] = []
        self.pieces = [pieces_of(model.sized, news.paths) for news in scenario.news]
        """What each piece of news says of the exogenous series."""

    @property
    def initial(self) -> SteadyState:
        return self.solved.steady

    def widened(self, values: Floats) -> Floats:
        """A point or a table of series, from `own` to this model."""
        return values

    def reported(self, series: Floats) -> Floats:
        """The reverse, with each instrument as it was solved for."""
        return series

    def remembered(self, past: Floats, steady: Floats) -> Floats:
        """Periods that are over, and in which the economy was bound for the point `steady`."""
        return remembered(past, self.solved.sized, self.own.sized.named(self.reported(steady)))

    def anchored(self, state: SteadyState, final_exogenous: Floats) -> SteadyState:
        """The same steady state, as one of the regime in which the scenario ends."""
        return state

    def explain(self, problem: TransitionProblem, error: SolveError) -> SolveError:
        return error


class InstrumentedModel(AugmentedModel):
    def __init__(self, own: CalibratedModel, scenario: Scenario) -> None:
        demands = demands_of(scenario, own.sized)
        labels = own.layout.labels
        for demand in (demand for news in demands for demand in news):
            for variable, tool in demand.pairs:
                if not reaches(own.compiled.system, tool, variable):
                    raise demand.imposition.instrument.span.error(
                        f"{labels[tool]} cannot move {labels[variable]}: no chain of equations"
                        " leads from one to the other."
                    )
        pairs = tuple(dict.fromkeys(p for news in demands for d in news for p in d.pairs))
        if pairs not in own.compiled.switched:
            own.compiled.switched[pairs] = ParsedModel(with_switches(own.sized, pairs))
        super().__init__(
            CalibratedModel(own.compiled.switched[pairs], own.calibration.overrides), scenario
        )
        self.own, sized, layout = own, self.solved.sized, self.solved.layout
        slot_of = {label: slot for slot, label in enumerate(layout.labels)}
        self._pairs = np.array(pairs)
        self._same = np.array([slot_of[label] for label in labels])
        self._used = np.array([slot_of.get(solved_for(label), slot_of[label]) for label in labels])
        self._switches, self._targets = sized.extents[SWITCH], sized.extents[TARGET]
        first = self._switches.start - layout.slots.exogenous.start
        self.switches = range(first, first + len(pairs))
        for pieces, news in zip(self.pieces, demands, strict=True):
            pieces += switch_pieces(news, pairs, sized)
        self.warnings = self._overruled([piece for news in self.pieces for piece in news])

    @property
    def initial(self) -> SteadyState:
        return replace(self.own.steady, point=self.widened(self.own.steady.point))

    def widened(self, values: Floats) -> Floats:
        rows = len(values) + len(self.solved.layout.labels) - len(self._same)
        wide = np.zeros((rows, *values.shape[1:]))
        wide[self._same[: len(values)]] = wide[self._used[: len(values)]] = values
        wide[self._targets] = self.own.steady.point[self._pairs[:, 0]].reshape(
            -1, *(1,) * (values.ndim - 1)
        )
        return wide

    def reported(self, series: Floats) -> Floats:
        return series[self._used[: self.own.layout.slots.parameters.start]]

    def anchored(self, state: SteadyState, final_exogenous: Floats) -> SteadyState:
        point, is_on = state.point.copy(), final_exogenous[self.switches] > 0
        point[self._same] = point[self._used]
        point[self._targets] = point[self._pairs[:, 0]]
        point[self._switches] = is_on
        return replace(state, point=point)

    def explain(self, problem: TransitionProblem, error: SolveError) -> SolveError:
        period, pair = np.nonzero(problem.exogenous(1, problem.periods)[self.switches].T)
        cells = np.column_stack((self._pairs[pair], period + 1))
        # Cutting a long imposition short would make its last periods look powerless.
        end = cells[MOST_CELLS, 2] if len(cells) > MOST_CELLS else 2 * problem.periods
        cells = cells[cells[:, 2] < end]
        if not len(cells):
            return error
        stuck = powerless(self.own.compiled.system, self.own.steady, cells)
        if not len(stuck := stuck[2 * stuck[:, 2] <= end]):
            return error
        stuck = stuck[stuck[:, 2] == stuck[0, 2]]
        variables, tools = (self._names(stuck[:, side]) for side in (0, 1))
        return SolveError(
            f"{tools} cannot move {variables}{' apart' if len(stuck) > 1 else ''} in"
            f" {problem.when(stuck[0, 2])}, so the path cannot be imposed. Look for a lag"
            f" between them, a zero coefficient, or an identity.\n{error}"
        )

    def _names(self, slots: Ints) -> str:
        return listing([self.own.layout.labels[slot] for slot in np.unique(slots)])

    def _overruled(self, pieces: Sequence[BoundSpell]) -> list[str]:
        """Warnings for paths given to an instrument in periods in which it is solved for."""
        start, tools = self._targets.start, self._same[self._pairs[:, 1]]
        imposed = [
            replace(piece, slots=tools[piece.slots - start])
            for piece in pieces
            if len(piece.slots) and piece.slots[0] >= start
        ]
        message = "While a path is imposed with it, this series is solved for instead."
        overruled = (piece for piece in pieces if any(map(piece.meets, imposed)))
        return list(dict.fromkeys(piece.spell.span.locate(message) for piece in overruled))[:3]


def augment(
    model: CalibratedModel, scenario: Scenario, steady_moves: bool = False
) -> AugmentedModel:
    """`steady_moves` is as in `dated`."""
    is_imposed = any(news.impositions for news in scenario.news)
    own = dated(model, [scenario], steady_moves)
    augmented = (InstrumentedModel if is_imposed else AugmentedModel)(own, scenario)
    augmented.written = model
    return augmented
