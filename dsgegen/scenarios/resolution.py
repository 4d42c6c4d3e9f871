"""What a scenario's agents expect, each time that they learn something."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dsgegen.compiler.expansion.shocks import shock_factor
from dsgegen.language.spec.records import Assignment, Scenario
from dsgegen.scenarios.augmented import AugmentedModel
from dsgegen.scenarios.spells import BoundSpell, ExpectedPaths, FormulaInputs, end_of, last_change
from dsgegen.solvers.transition.problem import TransitionProblem
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError


@dataclass(frozen=True)
class Segment:
    now: int
    until: int
    """The next period with news, or the first past the result."""
    horizon: int
    timetable: ExpectedPaths
    parameters: Floats
    shock: Floats | None
    """The random part of the exogenous series in the period `now`."""

    def exogenous(self, first: int, last: int) -> Floats:
        """Counting from `now` as period 1."""
        table = self.timetable.exogenous(first + self.now - 1, last + self.now - 1)
        if self.shock is not None and first == 1:
            table[:, 0] += self.shock
        return table

    def problem(
        self, history: Floats, scenario: Scenario, augmented: AugmentedModel
    ) -> TransitionProblem:
        model = augmented.solved
        end = end_of(model.sized, scenario, self.timetable.values, len(model.layout.variables))
        return TransitionProblem(
            periods=self.horizon - self.now + 1,
            exogenous=self.exogenous,
            final_exogenous=self.timetable.final,
            quiet_from=max(self.timetable.quiet_from - self.now + 1, int(self.shock is not None)),
            parameters=self.parameters,
            history=history,
            terminal=scenario.terminal if end is None else "steady",
            end=end,
            elapsed=self.now - 1,
            date_of=scenario.calendar.words,
            switches=augmented.switches,
        )


def segments(augmented: AugmentedModel, scenario: Scenario, periods: int) -> Iterator[Segment]:
    sized, exogenous = augmented.solved.sized, augmented.solved.layout.slots.exogenous
    shocks, own = _random_shocks(augmented, scenario, periods), augmented.own
    learnt = {
        news.period: (news, p) for news, p in zip(scenario.news, augmented.pieces, strict=True)
    }
    pieces: list[BoundSpell] = []
    reform: list[Assignment] = []
    initial = reformed = augmented.initial.point
    for now, until in pairwise((*sorted({*learnt, *shocks}), periods + 1)):
        pieces = [piece for piece in pieces if (piece.spell.last or now) >= now]
        if now in learnt:
            news, fresh = learnt[now]
            pieces, reform = pieces + fresh, reform + list(news.parameters)
            if news.parameters:
                reformed = augmented.widened(own.calibration.reformed(reform, own.steady.point))
        spells = [piece.spell for piece in pieces]
        if scenario.terminal == "fixed":  # what holds for good after the horizon is part of the end
            spells = [each for each in spells if (each.first, each.last) != (periods + 1, None)]
        known = last_change(spells)
        horizon = max(periods, known)
        if scenario.extended_path is not None:
            horizon = max(until - 1, max(now - 1, known) + scenario.extended_path.lookahead)
        values, baseline = (
            FormulaInputs(sized.named(reformed), sized.named(initial)),
            reformed[exogenous],
        )
        timetable = ExpectedPaths(pieces, values, baseline, exogenous, scenario.calendar, horizon)
        yield Segment(now, until, horizon, timetable, reformed[exogenous.stop :], shocks.get(now))


def _random_shocks(
    augmented: AugmentedModel, scenario: Scenario, periods: int
) -> dict[int, Floats]:
    """By period. A seed gives the same draws as in the first-order simulation."""
    if (plan := scenario.extended_path) is None:
        return {}
    factor = shock_factor(augmented.own.calibration, augmented.own.steady.point)
    factor = factor[:, np.count_nonzero(factor, axis=1) > 0]
    if not factor.size:
        raise InputError(f"The extended path needs shocks. {augmented.own.spec.wording.add_shock}")
    shape = (min(plan.until or periods, periods), factor.shape[1])
    draws = np.random.default_rng(plan.seed).standard_normal(shape) @ factor.T
    added = len(augmented.solved.layout.exogenous) - len(factor)
    return dict(enumerate(np.pad(draws, ((0, 0), (0, added))), start=1))
