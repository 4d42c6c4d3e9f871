"""The course of a scenario: one solve for each period that brings news, each from the last."""

from dataclasses import dataclass, field

import numpy as np

from dsgegen.api.dating import lags_steady
from dsgegen.api.imposing import Setting, setting_for
from dsgegen.api.outlooks import Outlook, outlooks
from dsgegen.expansion.scenario import history_of
from dsgegen.spec.records import Scenario
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import SolveError
from dsgegen.support.progress import Progress
from dsgegen.transition.experiment import Path
from dsgegen.transition.solver import Transition

_MOST_WARNINGS = 5


@dataclass
class Course:
    values: Floats
    """The variables and exogenous series, by the periods from 0."""
    last: Path = field(init=False)
    horizon: int = 0
    residual: float = 0.0
    iterations: int = 0
    methods: dict[str, None] = field(default_factory=dict)
    notes: dict[str, None] = field(default_factory=dict)
    warnings: dict[str, None] = field(default_factory=dict)
    unsettled: str | None = None
    sufficient: int | None = None

    def add(self, outlook: Outlook, path: Path) -> None:
        self.values[:, outlook.now : outlook.until] = path.values[
            :, 1 : 1 + outlook.until - outlook.now
        ]
        self.last, self.horizon = path, max(self.horizon, outlook.horizon)
        self.residual = max(self.residual, path.residual)
        self.iterations += path.iterations
        self.methods |= dict.fromkeys(path.method.split("; "))
        if len(self.notes) < _MOST_WARNINGS:
            self.notes |= dict.fromkeys(outlook.timetable.notes)
        if len(self.warnings) < _MOST_WARNINGS:
            self.warnings |= dict.fromkeys(path.warnings)
        if path.unsettled and (path.sufficient or 0) >= (self.sufficient or 0):
            self.unsettled, self.sufficient = path.unsettled, path.sufficient


def follow(
    setting: Setting, scenario: Scenario, periods: int, plain: bool, guess: Floats | None
) -> Course:
    """`guess` is a table like the result's `values`."""
    economy, own = setting.economy, setting.own
    size, depth = len(economy.layout.variables), max(economy.layout.max_lag, 1)
    shape = (own.layout.slots.parameters.start, depth)
    history = setting.widened(history_of(own.space, scenario, own.steady.point, shape))
    history = setting.remembered(history, setting.initial.point)
    course = Course(np.empty((len(history), periods + 1)))
    course.values[:, 0] = history[:, -1]
    transition, state = (
        Transition(economy.structure.system, economy.problem, plain),
        setting.initial,
    )
    count, expected = setting.written.layout.slots.parameters.start, None
    if guess is not None:
        expected = setting.widened(np.pad(guess, ((0, shape[0] - count), (0, 0))))[:size, 1:]
    progress = Progress("Surprises")
    for outlook in outlooks(setting, scenario, periods):
        experiment = outlook.experiment(history, scenario, setting)
        progress.update("solving from %s", experiment.when(1))
        if expected is not None and (short := experiment.periods - expected.shape[1]) > 0:
            expected = np.pad(expected, ((0, 0), (0, short)), mode="edge")
        try:
            start = setting.anchored(state, experiment.final_exogenous)
            path = transition.solve(experiment, start, expected)
        except SolveError as error:
            when = f"After the surprise in {experiment.when(1)}: " if outlook.now > 1 else ""
            raise SolveError(f"{when}{setting.explain(experiment, error)}") from None
        if _ends_elsewhere(setting, path) and lags_steady(setting.own):
            again = setting_for(setting.written, scenario, steady_moves=True)
            return follow(again, scenario, periods, plain, guess)
        course.add(outlook, path)
        if outlook.until <= periods:
            lived = course.values[:, max(outlook.now, outlook.until - depth) : outlook.until]
            history = np.hstack((history, setting.remembered(lived, path.final.point)))[:, -depth:]
        expected = path.values[:size, min(1 + outlook.until - outlook.now, experiment.periods) :]
        state = path.final if np.isfinite(path.final.point).all() else setting.initial
    course.values = setting.reported(course.values)[:count]
    return course


def _ends_elsewhere(setting: Setting, path: Path) -> bool:
    """Whether some `steady(x)` has moved. Even a passing shock may lead to another steady state."""
    slots = setting.economy.layout.steady_operands
    return not np.array_equal(path.final.point[slots], setting.initial.point[slots])
