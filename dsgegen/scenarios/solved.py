"""Keeps what a run needs for evaluating expressions later: its model, its past and its plans."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from dsgegen.evaluation.resting import resting_timeline
from dsgegen.evaluation.timeline import Plan, Timeline
from dsgegen.language.spec.calendar import Calendar
from dsgegen.language.spec.scenario_records import Scenario
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.results.gains import GainQuestion, Gains
from dsgegen.results.protocols import Derivatives, IndexMove, RunModel, TracedResults
from dsgegen.results.quantity import Quantity
from dsgegen.results.run_data import RunData
from dsgegen.scenarios.augmented import AugmentedModel
from dsgegen.scenarios.boundary import history_of
from dsgegen.scenarios.resolution import Segment
from dsgegen.solvers.transition.problem import TransitionPath
from dsgegen.support.arrays import Floats
from dsgegen.support.warning import warn

if TYPE_CHECKING:
    from dsgegen.results.households import Households, HouseholdTable


@dataclass(frozen=True, eq=False)
class SolvedModel:
    """A model with the timeline of one of its runs. This is the `RunModel` that a run holds."""

    model: CalibratedModel
    timeline: Timeline
    numbers: Mapping[str, Floats] | None = None
    """In a traced run, the traced values of the scenario's numbers, by label."""

    def evaluate(self, text: str, run: RunData) -> Quantity:
        """Returns an expression in every period of `run`, which gives the calendar and baseline."""
        from dsgegen.scenarios.evaluating import evaluate_on

        return evaluate_on(self.model, run, text, self.timeline, changed=self.numbers)

    def gains(self, question: GainQuestion) -> Gains:
        """Answers a question about welfare, with this transition as the baseline."""
        from dsgegen.welfare.gains import find_gains

        return find_gains(self.model, self.timeline, question)

    def households(self, agent: str | None, calendar: Calendar) -> "Households":
        """Returns the households of an agent on a grid, or of the only one."""
        from dsgegen.evaluation.households.population import find_population
        from dsgegen.evaluation.households.tables import HouseholdTables

        return HouseholdTables(find_population(self.model, agent), self.timeline, calendar)

    def household_gains(
        self, question: GainQuestion, run: RunModel, weights: str | None
    ) -> "HouseholdTable":
        """Returns each household's gain from `run`, with this transition as the baseline."""
        from dsgegen.welfare.winners import household_gains

        assert isinstance(run, SolvedModel)
        baseline = self.model, self.timeline
        return household_gains(baseline, (run.model, run.timeline), question, weights)

    def derivatives(
        self, run: RunData, names: Sequence[str], results: TracedResults
    ) -> Derivatives:
        """Returns the derivatives of some results of `run` by the numbers in `names`."""
        from dsgegen.scenarios.derivatives.sensitivities import find_derivatives

        return find_derivatives(run, names, results)

    def index_moves(self) -> list[IndexMove]:
        """Returns how the model's indices move with time."""
        from dsgegen.evaluation.ageing import index_moves

        return index_moves(self.model)

    @property
    def path(self) -> Floats:
        """The values, as periods by series."""
        return self.timeline.values.T

    def at_rest(self) -> "SolvedModel":
        """Returns the model with the path that stays in the initial steady state."""
        return replace(self, timeline=self.timeline.at_rest())

    def detrended(self) -> "SolvedModel":
        """Returns the model with its path relative to the trends of each period."""
        return replace(self, timeline=self.timeline.detrended())


def model_of(run: RunData) -> CalibratedModel:
    """Returns the model of a run, with the state that the run starts from."""
    assert isinstance(run.model, SolvedModel)
    return run.model.model


def steady_households_of(model: CalibratedModel, agent: str | None) -> "Households":
    """Returns the households of an agent on a grid, in the model's steady state."""
    return SolvedModel(model, resting_timeline(model)).households(agent, Calendar())


def in_levels(model: CalibratedModel, run: RunData, warns: bool) -> RunData:
    """Multiplies the trends into a run as the solver gave it. `warns` issues any new warning."""
    from dsgegen.evaluation.growth import timeline_in_levels

    assert isinstance(run.model, SolvedModel)
    timeline, size = timeline_in_levels(model, run.model.timeline), len(run.final)
    timeline.values[size:] = run.values.T[size:]  # as later news revised them, in period 0 too
    final, lost = run.final.copy(), ""
    final[timeline.trends.trends] = 1.0
    if timeline.utilities is not None:
        final[own := timeline.utilities.slots] = np.nan
        lost = timeline.utilities.empty_message(model, timeline.values)
        if not lost and any("has not settled" in each for each in run.warnings):
            lost = (
                f"{model.stems(own)} is inaccurate, and most so near the end: its sum takes the"
                " economy to be on its final growth path after the last period, but the path has"
                " not settled. Give more periods."
            )
    is_huge = np.isinf(timeline.values[:size]) & np.isfinite(run.values.T[:size])
    if is_huge.any():
        when = run.calendar.period_name(int(np.argmax(is_huge.any(axis=0))))
        lost = f"From {when}, some levels are too large for a number. Look at the run detrended."
    has_end = bool(run.origin.scenario.final) and model.spec.is_yaml
    if lost and warns:
        warn(lost)
    return replace(
        run,
        values=timeline.values.T,
        steady=timeline.initial[: len(run.steady)],
        final=final,
        notes=(*run.notes, *["The terminal values are taken to be detrended."] * has_end),
        warnings=(*run.warnings, *[lost] * bool(lost)),
        model=replace(run.model, timeline=timeline),
        stationary=run,
    )


def solved_model(
    model: CalibratedModel, scenario: Scenario, values: Floats, plans: list[Plan]
) -> SolvedModel:
    """Joins a model to the path `values`, series by periods, and to the plans along it."""
    history = partial(_history, model, scenario)
    return SolvedModel(model, Timeline(values, tuple(plans), model.steady.point, history))


def _history(model: CalibratedModel, scenario: Scenario, depth: int) -> Floats:
    shape = model.layout.slots.parameters.start, depth
    return history_of(model.sized, scenario, model.steady.point, shape)


def plan_of(
    augmented: AugmentedModel,
    scenario: Scenario,
    segment: Segment,
    history: Floats,
    path: TransitionPath,
) -> Plan:
    """Returns what agents know and expect in a segment, in the series of the user's model."""
    layout = augmented.written.layout
    count = layout.slots.parameters.start

    def own(series: Floats) -> Floats:
        return augmented.restrict(series)[:count].copy()

    ahead = path.values[:, 1 + segment.until - segment.now :]
    # A whole plan for every period would fill the memory, and only some utilities need one.
    growth = augmented.written.compiled.growth
    if scenario.extended_path is not None and not (growth and growth.unbalanced.any()):
        ahead = ahead[:, : layout.max_lead + 1]
    parameters = segment.problem.parameters[: len(layout.parameters)]
    point = np.concatenate((own(path.final.point), parameters))
    return Plan(segment.now, segment.until, own(history), own(ahead), point, path.households)
