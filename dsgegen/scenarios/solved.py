"""Keeps what a run needs for evaluating expressions later: its model, its past and its plans."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from dsgegen.evaluation.timeline import Plan, Timeline
from dsgegen.language.spec.records import Scenario
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.results.quantity import Quantity
from dsgegen.scenarios.augmented import AugmentedModel
from dsgegen.scenarios.boundary import history_of
from dsgegen.scenarios.resolution import Segment
from dsgegen.solvers.transition.problem import TransitionPath
from dsgegen.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class SolvedModel:
    """A model with the timeline of one of its runs. This is the `RunModel` that a run holds."""

    model: CalibratedModel
    timeline: Timeline

    def evaluate(self, text: str) -> Quantity:
        """Returns an expression in the model's names, in every period."""
        from dsgegen.evaluation.expressions import evaluate_text

        return evaluate_text(self.model, self.timeline, text)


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
    if scenario.extended_path is not None:  # a whole plan for every period would fill the memory
        ahead = ahead[:, : layout.max_lead + 1]
    parameters = segment.problem.parameters[: len(layout.parameters)]
    point = np.concatenate((own(path.final.point), parameters))
    return Plan(segment.now, segment.until, own(history), own(ahead), point)
