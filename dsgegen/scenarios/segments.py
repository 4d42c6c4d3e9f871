"""Solves the segments of a scenario in turn, each from the history that the last one left."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from dsgegen.evaluation.timeline import Plan
from dsgegen.language.spec.scenario_records import Scenario
from dsgegen.results.news import Outlook
from dsgegen.runtime.module_workspace import ModuleCheck
from dsgegen.runtime.system import System
from dsgegen.scenarios.augmented import AugmentedModel, augment
from dsgegen.scenarios.baseline_calls import BaselineSource, calls_baseline
from dsgegen.scenarios.dating import has_lagged_steady
from dsgegen.scenarios.kept import KeptSolvers
from dsgegen.scenarios.resolution import Segment, resolve
from dsgegen.scenarios.revisions import Past, earliest_revised
from dsgegen.scenarios.solved import plan_of
from dsgegen.solvers.steady.problem import SteadyState
from dsgegen.solvers.transition.diagnostics import PartlySolvedError
from dsgegen.solvers.transition.problem import TransitionPath, TransitionProblem
from dsgegen.solvers.transition.solver import TransitionSolver
from dsgegen.support import cache, progress
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import SolveError, kind_of, reason_of

if TYPE_CHECKING:
    from dsgegen.runtime.household_protocols import GridAccuracy

_MOST_WARNINGS = 5
_LEAST_BEYOND = 512

SegmentSolve = Callable[
    [AugmentedModel, TransitionProblem, SteadyState, Floats | None], TransitionPath
]
"""Takes the model, and then the arguments of `TransitionSolver.solve`."""


@dataclass
class RealisedPath:
    """The path that the economy takes: each segment's plan, as far as the next surprise."""

    values: Floats
    """The variables and exogenous series, by the periods from 0."""
    last: TransitionPath = field(init=False)
    """The solution of the last segment, which holds the final steady state."""
    outlooks: list[Outlook] = field(default_factory=list)
    """What agents took as given in each segment."""
    plans: list[Plan] = field(default_factory=list)
    """What agents expected to follow from that."""
    beyond: Floats | None = None
    """The series in the periods after those of `values`, if they were asked for."""
    horizon: int = 0
    """The furthest period that any segment was solved for."""
    residual: float = 0.0
    iterations: int = 0
    methods: dict[str, None] = field(default_factory=dict)
    notes: dict[str, None] = field(default_factory=dict)
    warnings: dict[str, None] = field(default_factory=dict)
    unsettled: str | None = None
    """The warning that the horizon is too short, from the segment that needs the longest."""
    sufficient: int | None = None
    """A horizon that would then be long enough, if any would."""
    grids: list[tuple["GridAccuracy", ...]] = field(default_factory=list)
    """For each segment, the accuracy of each block of households."""

    def add(self, segment: Segment, path: TransitionPath) -> None:
        """Keeps the periods of `path` before the next surprise, and adds up the diagnostics."""
        length = segment.until - segment.now
        self.values[:, segment.now : segment.until] = path.values[:, 1 : 1 + length]
        if segment.now == 1:
            self.values[:, 0] = segment.problem.history[:, -1]
        self.last, self.horizon = path, max(self.horizon, segment.horizon)
        self.residual = max(self.residual, path.residual)
        self.grids += [path.grids] * bool(path.grids)
        self.iterations += path.iterations
        self.methods |= dict.fromkeys(path.method.split("; "))
        if len(self.notes) < _MOST_WARNINGS:
            self.notes |= dict.fromkeys(segment.notes)
        if len(self.warnings) < _MOST_WARNINGS:
            self.warnings |= dict.fromkeys(path.warnings)
        if path.unsettled and (path.sufficient or 0) >= (self.sufficient or 0):
            self.unsettled, self.sufficient = path.unsettled, path.sufficient


@dataclass(frozen=True)
class SolveOptions:
    """How a scenario is solved, whatever its horizon."""

    newton_only: bool = False
    """Whether to take plain Newton steps."""
    baseline: Callable[[int], BaselineSource] | None = None
    """Gives the values of the scenario's baseline, for a horizon."""
    beyond: bool = False
    """Whether to continue the path past its horizon, where a reform may read it."""
    solved: dict[str, TransitionPath] = field(default_factory=dict)
    """The segments that a reform shares with its baseline, by digest, which are solved once."""
    kept: KeptSolvers | None = None
    """Where to keep each segment's solver, and to carry on from those that are there."""
    solve: SegmentSolve | None = None
    """Stands in for the solver, when a scenario that has been solved and checked is traced."""


def solve_segments(
    augmented: AugmentedModel,
    scenario: Scenario,
    periods: int,
    guess: Floats | None,
    options: SolveOptions,
) -> RealisedPath:
    """Solves a scenario's transition, once for each period that brings news.

    `guess` is a path to start from, shaped like the result's `values`. For a model loaded from a
    generated module, plain Newton steps evaluate the path with that module's functions.
    """
    model, kept = augmented.solved, options.kept
    if kept is not None:
        periods = max(periods, kept.periods) if scenario.periods == "auto" else periods
        kept.augmented, kept.periods = augmented, periods
        kept.may_start_roughly = scenario.periods != "auto" and not model.layout.households
    size, depth = len(model.layout.variables), max(model.layout.max_lag, 1)
    count = augmented.written.layout.slots.parameters.start
    module = augmented.written.parsed.module
    check = (
        ModuleCheck(module)
        if options.newton_only and module and not model.layout.households
        else None
    )
    system = check.attach(model.compiled.system) if check else model.compiled.system
    solver = TransitionSolver(system, model.steady_problem, options.newton_only)
    shape = model.layout.slots.parameters.start, periods + 1
    realised = RealisedPath(np.empty(shape, like=augmented.initial.point))
    steady, history = augmented.initial, None
    expected = None
    if guess is not None:
        added = augmented.dated.layout.slots.parameters.start - len(guess)
        expected = augmented.extend(np.pad(guess, ((0, added), (0, 0))))[:size, 1:]
    earliest, own_news = earliest_revised(scenario), _first_own_news(scenario)
    past = None if earliest is None or options.solve else Past(augmented.dated, scenario, earliest)
    baseline = options.baseline(periods) if options.baseline else None
    for segment in resolve(augmented, scenario, periods, baseline):
        if system.households:
            from dsgegen.scenarios.distributions import with_distributions

            last = (realised.last, segment.now - realised.plans[-1].now) if realised.plans else None
            segment = with_distributions(augmented, segment, last)
        problem = segment.problem if history is None else segment.after(history)
        if segment.revisions:
            if past is not None:
                past.revise(segment.revisions)
            problem = replace(problem, history=problem.history.copy())
            _revise(augmented, segment, problem.history)
            _revise(augmented, segment, realised.values[:, : segment.now])
        is_end = options.beyond and segment.until > periods
        if is_end or (segment.now < own_news and _is_read_later(augmented, scenario, segment)):
            problem = replace(problem, beyond=max(2 * periods, _LEAST_BEYOND))
        if segment.place[1] > 1:
            progress.count(*segment.place)
            progress.report("solving from %s", problem.when(1))
        if expected is not None and (short := problem.periods - expected.shape[1]) > 0:
            expected = np.pad(expected, ((0, 0), (0, short)), mode="edge")
        try:
            start = augmented.in_final_regime(steady, problem.final_exogenous)
            key = _digest(augmented, problem) if options.solved or segment.now < own_news else ""
            path = None if kept or options.solve else options.solved.get(key)
            if path is None or (is_end and path.terminal != "steady" and not path.beyond.size):
                method = partial(kept.solve, solver, segment) if kept else solver.solve
                method = partial(options.solve, augmented) if options.solve else method
                solve = partial(method, problem, start, expected)
                with _naming_refusals(system):
                    path = check.run(solve) if check else solve()
            if segment.now < own_news and not np.isnan(path.residual):  # no trial is shared
                options.solved[key] = path
        except SolveError as error:
            when = f"After the surprise in {problem.when(1)}: " if segment.now > 1 else ""
            raised = PartlySolvedError if isinstance(error, PartlySolvedError) else SolveError
            explained = augmented.explain(problem, error)
            raise raised(f"{when}{reason_of(explained)}", kind=kind_of(explained)) from None
        if _steady_has_moved(augmented, path) and has_lagged_steady(augmented.dated):
            again = augment(augmented.written, scenario, steady_moves=True)
            return solve_segments(again, scenario, periods, guess, options)
        realised.add(replace(segment, problem=problem), path)
        realised.outlooks.append(_outlook(augmented, problem, path))
        realised.plans.append(plan_of(augmented, scenario, segment, problem.history, path))
        if past is not None:
            _remember(past, augmented, segment, problem, path)
        if is_end:
            later = np.hstack((path.values[:, 1 + segment.until - segment.now :], path.beyond))
            realised.beyond = augmented.restrict(later)[:count]
        if segment.until <= periods:
            lived = realised.values[:, max(segment.now, segment.until - depth) : segment.until]
            lived = augmented.as_history(lived, path.final.point)
            history = np.hstack((problem.history, lived))[:, -depth:]
        expected = path.values[:size, min(1 + segment.until - segment.now, problem.periods) :]
        steady = path.final if np.isfinite(path.final.point).all() else augmented.initial
    if check:
        realised.notes[check.note()] = None
    realised.values = augmented.restrict(realised.values)[:count]
    return realised


def _naming_refusals(system: System) -> AbstractContextManager[None]:
    if not system.households:
        return nullcontext()
    from dsgegen.runtime.steady_households import naming_refusals

    return naming_refusals(system)


def _first_own_news(scenario: Scenario) -> int:
    """Returns the period until which a scenario may just repeat its baseline, or else 1."""
    own = scenario.own
    if own is None or scenario.baseline is None or scenario.extended_path is not None:
        return 1
    dates = (news.period for news in own.news if news.schedules() or news.parameters)
    return min(dates, default=1)


def _is_read_later(augmented: AugmentedModel, scenario: Scenario, segment: Segment) -> bool:
    """Whether a shared segment is the baseline's last, which `baseline(x)` reads to any length."""
    if scenario.baseline is None or segment.now != scenario.baseline.news[-1].period:
        return False
    vocabulary = augmented.written.sized.vocabulary
    return any(calls_baseline(value, vocabulary) for value in scenario.formulas())


def _digest(augmented: AugmentedModel, problem: TransitionProblem) -> str:
    """Returns a digest of all that decides the solution of a problem."""
    paths = problem.exogenous
    arrays = (
        paths.table,
        paths.final,
        problem.parameters,
        problem.history,
        problem.end,
        *problem.states,
    )
    sizes = (problem.elapsed, problem.periods, problem.terminal, paths.quiet_from)
    equations = augmented.solved.layout.texts
    return cache.digest(repr((sizes, equations)), *(a.tobytes() for a in arrays if a is not None))


def _revise(augmented: AugmentedModel, segment: Segment, series: Floats) -> None:
    """Writes a segment's revisions into `series`, whose last column is the period before it."""
    for revision in segment.revisions:
        columns = revision.periods - segment.now + series.shape[1]
        for rows in augmented.rows_of(revision.slots):
            series[np.ix_(rows, columns[columns >= 0])] = revision.values[:, columns >= 0]


def _remember(
    past: Past,
    augmented: AugmentedModel,
    segment: Segment,
    problem: TransitionProblem,
    path: TransitionPath,
) -> None:
    """Adds a segment's plan to the past, with its last period for whatever does not settle."""
    final, series = path.final.point[: len(path.values)], path.values[:, 1:]
    final = augmented.restrict(np.where(np.isnan(final), series[:, -1], final))
    past.add(
        range(segment.now, segment.until),
        segment.now - problem.history.shape[1],
        augmented.restrict(np.hstack((problem.history, series))),
        np.concatenate((final, problem.parameters)),
    )


def _outlook(
    augmented: AugmentedModel, problem: TransitionProblem, path: TransitionPath
) -> Outlook:
    """Returns what agents took as given in a solved problem, in the series of the user's model."""
    slots, series = augmented.written.layout.slots, len(path.values)
    shown = min(problem.quiet_from, problem.periods) if not augmented.switches else problem.periods
    final = path.final.point[:series].copy()
    final[series - len(problem.final_exogenous) :] = problem.final_exogenous
    table = np.column_stack((path.values[:, 1 : 1 + max(shown, 0)], final))
    imposed, first = augmented.imposed_values(table), slots.exogenous.start * bool(problem.elapsed)
    return Outlook(
        now=problem.elapsed + 1,
        past=augmented.restrict(problem.history)[first : slots.exogenous.stop].copy(),
        exogenous=augmented.restrict(table)[slots.exogenous],
        imposed=None if imposed is None else imposed[slots.exogenous],
        is_endless=problem.quiet_from > problem.periods or bool(augmented.switches),
        parameters=problem.parameters[: len(slots.parameters)],
        end=None if problem.end is None else problem.end[: slots.exogenous.start],
        steady=augmented.restrict(path.final.point)[: slots.exogenous.stop],
    )


def _steady_has_moved(augmented: AugmentedModel, path: TransitionPath) -> bool:
    """Whether some `steady(x)` has changed. Even a passing shock may lead to another state."""
    slots = augmented.solved.layout.steady_operands
    return not np.array_equal(path.final.point[slots], augmented.initial.point[slots])
