"""Binds a scenario's objective and conditions, and evaluates them on a run."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from dsgegen.evaluation.path_views import PathInputs
from dsgegen.evaluation.timeline import Timeline
from dsgegen.evaluation.whole_path import PathExpression
from dsgegen.language.spec.scenario_records import Scenario
from dsgegen.language.spec.search_records import PathCondition
from dsgegen.language.syntax import algebra, tree
from dsgegen.language.syntax.printing import text
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.results.run_data import RunData
from dsgegen.results.welfare import gain_question
from dsgegen.scenarios.numbers import numbers_of
from dsgegen.scenarios.observed import with_scenario_names
from dsgegen.scenarios.solved import SolvedModel
from dsgegen.support.arrays import Floats, plain
from dsgegen.support.errors import SolveError
from dsgegen.support.troubles import Trouble

if TYPE_CHECKING:
    from dsgegen.welfare.meters import GainMeters


class Criteria:
    """The objective and the conditions of a scenario, as one vector of values.

    The objective comes first, with the sign that makes it one to minimise. Each condition follows
    with the sign that makes it 0 or more where it holds.
    """

    def __init__(self, model: CalibratedModel, scenario: Scenario) -> None:
        assert scenario.search is not None
        self._model, self._scenario, search = model, scenario, scenario.search
        self._numbers = numbers_of(model.sized, scenario)
        self.sign = -1.0 if search.maximizes else 1.0
        self._objective = None if search.objective is None else self._bound(search.objective, ())
        self._conditions = [self._gap(each) for each in search.conditions]
        self._rows = [
            (condition, row, label)
            for condition, bound in zip(search.conditions, self._conditions, strict=True)
            for row, label in enumerate(bound.labels)
        ]
        self.labels = [_label(condition, where) for condition, _, where in self._rows]
        """The text of each condition, with the values of its loops."""
        self.is_equation = np.array([each.relation == "=" for each, *_ in self._rows], dtype=bool)
        parts = [each for each in (self._objective, *self._conditions) if each]
        self.needs_baseline = any(each.needs_baseline for each in parts)
        self._needs_gains = any(each.needs_gains for each in parts)

    def inputs(self, run: RunData, numbers: Mapping[str, Floats], solved: RunData) -> PathInputs:
        """Returns what the expressions read from `run`, which is `solved` or its traced form."""
        baseline, gains = run.baseline_run() if self.needs_baseline else None, None
        timeline, other = timeline_of(run), timeline_of(baseline) if baseline else None
        if self._needs_gains:
            gains = self._meters.between(timeline, other, self._news(solved))
        return PathInputs(timeline, lambda: other, gains, numbers)

    def values(self, inputs: PathInputs) -> Floats:
        """Returns the objective and the conditions, or raises if one is no finite number."""
        first = self.sign * self._objective.values(inputs) if self._objective else np.zeros(1)
        values = np.concatenate((first, *(each.values(inputs) for each in self._conditions)))
        for place in np.flatnonzero(~np.isfinite(plain(values)))[:1]:
            raise SolveError(
                f"{self.labels[place - 1] if place else 'The objective'} is not a finite number."
                " Look for a division by zero, a log or power of a negative number, or a lead past"
                " the horizon.",
                kind=Trouble.SEARCH,
            )
        return values

    def residuals(self, inputs: PathInputs) -> Floats | None:
        """Returns the terms whose squares add up to the objective, if it is such a sum."""
        return self._objective.residuals(inputs, self.sign) if self._objective else None

    def sizes(self, inputs: PathInputs) -> Floats:
        """Returns the size of the largest term in each value."""
        first = self._objective.sizes(inputs) if self._objective else np.zeros(1)
        return np.concatenate((first, *(each.sizes(inputs) for each in self._conditions)))

    def sides(self, inputs: PathInputs, place: int) -> tuple[float, float]:
        """Returns the values of the two sides of a condition."""
        condition, row, _ = self._rows[place]
        left, right = (
            float(self._bound(side, condition.equality.loops).values(inputs)[row])
            for side in (condition.equality.left, condition.equality.right)
        )
        return left, right

    @cached_property
    def _meters(self) -> "GainMeters":
        from dsgegen.welfare.meters import GainMeters

        return GainMeters(self._model, self._scenario.calendar)

    def _news(self, run: RunData) -> int:
        return gain_question(run, run.baseline_run()).news

    def _gap(self, condition: PathCondition) -> PathExpression:
        sides = condition.equality.left, condition.equality.right
        more, less = sides[::-1] if condition.relation == "<=" else sides
        gap = algebra.operation("+", more, algebra.operation("neg", less))
        return self._bound(gap, condition.equality.loops)

    def _bound(self, expression: tree.Expression, loops: tuple[tree.Loop, ...]) -> PathExpression:
        for loop in (each for each in loops if each.index in self._numbers):
            raise loop.span.error(f"'{loop.index}' is a name of the scenario. Rename it.")
        model, scenario = self._model, self._scenario
        named = with_scenario_names(expression, model.sized, scenario, self._numbers)
        return PathExpression(model, scenario.calendar, named, loops)


def timeline_of(run: RunData) -> Timeline:
    """Returns the path of a run, with its past and its plans."""
    assert isinstance(run.model, SolvedModel)
    return run.model.timeline


def _label(condition: PathCondition, where: str) -> str:
    equality = condition.equality
    words = condition.name or f"{text(equality.left)} {condition.relation} {text(equality.right)}"
    return f"'{words}'" + f" for {where}" * bool(where)
