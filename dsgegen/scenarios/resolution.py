"""Resolves a scenario into the arrays that the transition solver takes.

Each surprise starts a new perfect-foresight problem, so a scenario is a sequence of segments. All
names, dates and formulas are dealt with here, and the solver sees only numbers.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from dsgegen.compiler.expansion.shocks import shock_factor
from dsgegen.language.spec.records import Assignment
from dsgegen.language.spec.scenario_records import News, Scenario
from dsgegen.scenarios.augmented import AugmentedModel
from dsgegen.scenarios.baseline_calls import BaselineSource, read_in, with_baseline
from dsgegen.scenarios.boundary import end_of, history_of
from dsgegen.scenarios.exogenous import ExpectedPaths
from dsgegen.scenarios.growth import with_final_growth
from dsgegen.scenarios.horizon import last_change
from dsgegen.scenarios.revisions import Revision
from dsgegen.scenarios.spells import BoundSpell, FormulaInputs, bind_spells
from dsgegen.solvers.transition.problem import TransitionProblem
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError


@dataclass(frozen=True)
class Segment:
    """The periods from one surprise to the next, and the problem that agents solve in the first."""

    now: int
    """The period of the scenario in which the news arrives. It is period 1 of `problem`."""
    until: int
    """The next period with news, or the first period past the result."""
    problem: TransitionProblem
    """It holds the scenario's own history, which `after` replaces for a later segment."""
    notes: tuple[str, ...]
    revisions: tuple[Revision, ...]
    """The values that the news gives to earlier periods, with the slots of the user's model."""
    place: tuple[int, int]
    """How many segments come before this one, and how many there are in all."""

    @property
    def horizon(self) -> int:
        """The last period of the scenario that `problem` solves for."""
        return self.now + self.problem.periods - 1

    def after(self, history: Floats) -> TransitionProblem:
        """Returns the problem that starts from `history`, the periods before `now`."""
        return replace(self.problem, history=history)


def resolve(
    augmented: AugmentedModel, scenario: Scenario, periods: int, baseline: BaselineSource | None
) -> Iterator[Segment]:
    """Yields the segments of a scenario whose result has `periods` periods, in order of time."""
    sized, layout = augmented.solved.sized, augmented.solved.layout
    exogenous, dated = layout.slots.exogenous, augmented.dated
    history, shocks = _history(augmented, scenario), _random_shocks(augmented, scenario, periods)
    learnt = {
        n.period: (n, spells) for n, spells in zip(scenario.news, augmented.spells, strict=True)
    }
    spells: list[BoundSpell] = []
    reforms: list[Assignment] = []
    initial = reformed = augmented.initial.point
    levels = with_baseline(sized.views_by_name(initial), augmented.written.sized, baseline)
    dates = sorted({*learnt, *shocks})
    for number, (now, until) in enumerate(pairwise((*dates, periods + 1))):
        news, fresh = learnt.get(now, (News(now), []))
        spells = [b for b in (*spells, *fresh) if b.spell.last is None or b.spell.last >= now]
        if news.parameters:
            reforms += (read_in(now, given, sized.vocabulary) for given in news.parameters)
            own = with_baseline(
                dated.sized.views_by_name(dated.steady.point), augmented.written.sized, baseline
            )
            reformed = augmented.extend(
                dated.calibration.point_after_reform(reforms, dated.steady.point, own)
            )
            tops = augmented.solved.compiled.default_tops
            reformed[tops] = initial[tops]
        horizon = _horizon(scenario, spells, range(now, until), periods)
        inputs = FormulaInputs(sized.views_by_name(reformed), levels)
        expected = ExpectedPaths(
            spells, inputs, reformed[exogenous], exogenous, scenario.calendar, horizon
        )
        end = end_of(sized, scenario, inputs, len(layout.variables), horizon)
        problem = TransitionProblem(
            periods=horizon - now + 1,
            exogenous=expected.seen_from(now, shocks.get(now)),
            parameters=reformed[exogenous.stop :],
            history=history,
            terminal=scenario.terminal if end is None else "steady",
            end=end,
            elapsed=now - 1,
            date_of=scenario.calendar.period_name,
            switches=augmented.switches,
        )
        if end is not None and scenario.final and sized.spec.trends:
            constants = np.concatenate((problem.final_exogenous, problem.parameters))
            problem = replace(problem, end=with_final_growth(sized, end, constants))
        revisions = tuple(_revisions(augmented, scenario, news, inputs))
        yield Segment(now, until, problem, tuple(expected.notes), revisions, (number, len(dates)))


def _revisions(
    augmented: AugmentedModel, scenario: Scenario, news: News, inputs: FormulaInputs
) -> Iterator[Revision]:
    """Yields the values that a piece of news gives to the periods before it."""
    now = news.period
    early = (p for p in news.paths if any(s.first is not None and s.first < now for s in p.spells))
    for bound in bind_spells(augmented.written.sized, early):
        first, last = bound.spell.first, bound.spell.last
        if first is not None and first < now:
            periods = np.arange(first, now if last is None else min(now, last + 1))
            values = bound.finite_at(periods, inputs, scenario.calendar)
            shape = len(bound.slots), len(periods)
            yield Revision(bound.slots, periods, np.broadcast_to(values, shape), bound.spell.span)


def _history(augmented: AugmentedModel, scenario: Scenario) -> Floats:
    """Returns all series by the periods up to 0, as far back as the longest lag."""
    dated = augmented.dated
    shape = dated.layout.slots.parameters.start, max(augmented.solved.layout.max_lag, 1)
    history = augmented.extend(history_of(dated.sized, scenario, dated.steady.point, shape))
    return augmented.as_history(history, augmented.initial.point)


def _horizon(scenario: Scenario, spells: list[BoundSpell], segment: range, periods: int) -> int:
    """Returns the last period to solve for in a segment: far enough to cover all known changes."""
    known = [bound.spell for bound in spells]
    if scenario.terminal == "fixed":  # what holds for good after the horizon is part of the end
        known = [each for each in known if (each.first, each.last) != (periods + 1, None)]
    if scenario.extended_path is None:
        return max(periods, last_change(known))
    looked_to = max(segment.start - 1, last_change(known)) + scenario.extended_path.lookahead
    return max(segment.stop - 1, looked_to)


def _random_shocks(
    augmented: AugmentedModel, scenario: Scenario, periods: int
) -> dict[int, Floats]:
    """Draws an extended path's shocks, by period, as the first-order simulation draws them."""
    if (plan := scenario.extended_path) is None:
        return {}
    dated = augmented.dated
    factor = shock_factor(dated.calibration, dated.steady.point)
    factor = factor[:, np.count_nonzero(factor, axis=1) > 0]
    if not factor.size:
        raise InputError(f"The extended path needs shocks. {dated.spec.wording.add_shock}")
    shape = (min(plan.until or periods, periods), factor.shape[1])
    draws = np.random.default_rng(plan.seed).standard_normal(shape) @ factor.T
    added = len(augmented.solved.layout.exogenous) - len(factor)
    return dict(enumerate(np.pad(draws, ((0, 0), (0, added))), start=1))
