"""The course of a scenario: one solve for each period that brings news, each from the last."""

from dataclasses import dataclass, field

import numpy as np

from dsgegen.language.spec.records import Scenario
from dsgegen.scenarios.augmented import AugmentedModel, augment
from dsgegen.scenarios.dating import lags_steady
from dsgegen.scenarios.resolution import Segment, segments
from dsgegen.scenarios.spells import history_of
from dsgegen.solvers.transition.problem import TransitionPath
from dsgegen.solvers.transition.solver import TransitionSolver
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import SolveError
from dsgegen.support.progress import Progress

_MOST_WARNINGS = 5


@dataclass
class RealisedPath:
    values: Floats
    """The variables and exogenous series, by the periods from 0."""
    last: TransitionPath = field(init=False)
    horizon: int = 0
    residual: float = 0.0
    iterations: int = 0
    methods: dict[str, None] = field(default_factory=dict)
    notes: dict[str, None] = field(default_factory=dict)
    warnings: dict[str, None] = field(default_factory=dict)
    unsettled: str | None = None
    sufficient: int | None = None

    def add(self, segment: Segment, path: TransitionPath) -> None:
        self.values[:, segment.now : segment.until] = path.values[
            :, 1 : 1 + segment.until - segment.now
        ]
        self.last, self.horizon = path, max(self.horizon, segment.horizon)
        self.residual = max(self.residual, path.residual)
        self.iterations += path.iterations
        self.methods |= dict.fromkeys(path.method.split("; "))
        if len(self.notes) < _MOST_WARNINGS:
            self.notes |= dict.fromkeys(segment.timetable.notes)
        if len(self.warnings) < _MOST_WARNINGS:
            self.warnings |= dict.fromkeys(path.warnings)
        if path.unsettled and (path.sufficient or 0) >= (self.sufficient or 0):
            self.unsettled, self.sufficient = path.unsettled, path.sufficient


def follow(
    augmented: AugmentedModel, scenario: Scenario, periods: int, plain: bool, guess: Floats | None
) -> RealisedPath:
    """`guess` is a table like the result's `values`."""
    model, own = augmented.solved, augmented.own
    size, depth = len(model.layout.variables), max(model.layout.max_lag, 1)
    shape = (own.layout.slots.parameters.start, depth)
    history = augmented.widened(history_of(own.sized, scenario, own.steady.point, shape))
    history = augmented.remembered(history, augmented.initial.point)
    realised = RealisedPath(np.empty((len(history), periods + 1)))
    realised.values[:, 0] = history[:, -1]
    transition, state = (
        TransitionSolver(model.compiled.system, model.problem, plain),
        augmented.initial,
    )
    count, expected = augmented.written.layout.slots.parameters.start, None
    if guess is not None:
        expected = augmented.widened(np.pad(guess, ((0, shape[0] - count), (0, 0))))[:size, 1:]
    progress = Progress("Surprises")
    for segment in segments(augmented, scenario, periods):
        problem = segment.problem(history, scenario, augmented)
        progress.update("solving from %s", problem.when(1))
        if expected is not None and (short := problem.periods - expected.shape[1]) > 0:
            expected = np.pad(expected, ((0, 0), (0, short)), mode="edge")
        try:
            start = augmented.anchored(state, problem.final_exogenous)
            path = transition.solve(problem, start, expected)
        except SolveError as error:
            when = f"After the surprise in {problem.when(1)}: " if segment.now > 1 else ""
            raise SolveError(f"{when}{augmented.explain(problem, error)}") from None
        if _ends_elsewhere(augmented, path) and lags_steady(augmented.own):
            again = augment(augmented.written, scenario, steady_moves=True)
            return follow(again, scenario, periods, plain, guess)
        realised.add(segment, path)
        if segment.until <= periods:
            lived = realised.values[:, max(segment.now, segment.until - depth) : segment.until]
            history = np.hstack((history, augmented.remembered(lived, path.final.point)))[
                :, -depth:
            ]
        expected = path.values[:size, min(1 + segment.until - segment.now, problem.periods) :]
        state = path.final if np.isfinite(path.final.point).all() else augmented.initial
    realised.values = augmented.reported(realised.values)[:count]
    return realised


def _ends_elsewhere(augmented: AugmentedModel, path: TransitionPath) -> bool:
    """Whether some `steady(x)` has moved. Even a passing shock may lead to another steady state."""
    slots = augmented.solved.layout.steady_operands
    return not np.array_equal(path.final.point[slots], augmented.initial.point[slots])
