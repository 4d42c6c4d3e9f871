"""Traces a solved scenario, so that all its results are functions of some named numbers."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from dsgegen.compiler.expansion.numbers import ScenarioNumber
from dsgegen.language.spec.scenario_records import Scenario
from dsgegen.numerics.tracing.trace import Trace
from dsgegen.numerics.tracing.traced import lifted, traced_inputs
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.results.run_data import RunData
from dsgegen.scenarios.augmented import augment
from dsgegen.scenarios.baselines import Baseline, is_run_of
from dsgegen.scenarios.derivatives.model import TracedModel
from dsgegen.scenarios.derivatives.named import named_numbers
from dsgegen.scenarios.derivatives.solves import TracedSolves
from dsgegen.scenarios.kept import KeptSolvers
from dsgegen.scenarios.loading import LoadedScenario
from dsgegen.scenarios.numbers import changed_numbers, passed_down, with_numbers
from dsgegen.scenarios.segments import SolveOptions, solve_segments
from dsgegen.scenarios.solved import SolvedModel, in_levels, model_of, solved_model
from dsgegen.scenarios.starting import gives_both_ends, with_initial_state
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import InputError
from dsgegen.support.progress import working


class TracedRun:
    """A run in levels, whose numbers are functions of the parameters and numbers in `names`.

    Whatever is computed from `run`, or from its `baseline_run()`, has derivatives by `trace.push`
    and a gradient by `trace.pull`. `kept` holds the solvers that have just found the run, if any,
    and must not solve again while those are taken.
    """

    def __init__(self, run: RunData, names: Iterable[str], kept: KeptSolvers | None = None) -> None:
        self._plain, self._kept, model = run, kept, model_of(run)
        self.numbers = named_numbers(model, run.origin.scenario, names)
        """The inputs of the trace, in order."""
        self.trace = Trace()
        inputs = traced_inputs(self.trace, np.array([each.value for each in self.numbers]))
        self._changed = {
            each.label: inputs[place : place + 1]
            for place, each in enumerate(self.numbers)
            if each.slot is None
        }
        """The scenario's numbers that move, by label."""
        places = [place for place, each in enumerate(self.numbers) if each.slot is not None]
        nudges = lifted(self.trace, np.zeros(len(model.layout.labels)))
        slots = [each.slot for each in self.numbers if each.slot is not None]
        nudges[slots] = inputs[places] - model.steady.point[slots]
        stems = {self.numbers[place].label.partition("[")[0] for place in places}
        self._nudges = {name: nudges[model.sized.extents[name]] for name in stems}
        self._model = TracedModel(model, self.trace, self.numbers, self._nudges)

    @property
    def labels(self) -> list[str]:
        return [each.label for each in self.numbers]

    @cached_property
    def run(self) -> RunData:
        """The run with traced arrays. Its `model` evaluates expressions on them."""
        return self._traced(self._model, self._plain, self._changed, self._kept, False)

    @cached_property
    def scenario_numbers(self) -> dict[str, ScenarioNumber]:
        """The scenario's numbers by name, traced, for expressions that use them."""
        return changed_numbers(self._model.sized, self._plain.origin.scenario, self._changed)

    def beside(self, other: RunData) -> RunData:
        """Returns a run that `run` is compared with, as the same `--set` would move it.

        The scenario's numbers move it only if it is one of the scenario's baselines.
        """
        ours, depth = self._plain.origin, 1
        scenario = ours.scenario.baseline
        while scenario is not None and np.array_equal(ours.values, other.origin.values):
            if is_run_of(other, replace(scenario, periods=self._plain.horizon)):
                return _earlier(self.run, depth)
            scenario, depth = scenario.baseline, depth + 1
        if not self._nudges:
            return other
        model = model_of(other)
        if model.layout.labels != self._model.layout.labels:
            raise InputError(
                "The baseline is a run of another model, or of other sizes, so it cannot move with"
                " this run's parameters. Take the derivatives of each run by itself."
            )
        traced = TracedModel(model, self.trace, self.numbers, self._nudges)
        return self._traced(traced, other, {}, None, False)

    def _traced(
        self,
        model: TracedModel,
        run: RunData,
        changed: Mapping[str, Floats],
        kept: KeptSolvers | None,
        beyond: bool,
    ) -> RunData:
        """Takes the steps of `solve_scenario` again, with traced numbers and linear solves."""
        if not (changed or self._nudges):
            return replace(run, warnings=())
        scenario = with_numbers(model.sized, run.origin.scenario, changed)
        started = with_initial_state(model, scenario)
        baseline = self._baseline(model, lambda: run, scenario, changed, kept)
        source = baseline.source if baseline else None
        options = SolveOptions(
            baseline=source, beyond=beyond, solve=TracedSolves(self.trace, run, kept)
        )
        solved, free = started, scenario
        if scenario.terminal == "fixed" and run.outlooks[-1].end is None:  # the end was set free
            free = replace(scenario, terminal="saddle", final=())
            if gives_both_ends(model, scenario):
                fresh = CalibratedModel(model.parsed, model.calibration.overrides)
                solved = TracedModel(fresh, self.trace, self.numbers, self._nudges)
        with working(f"Scenario {free.name}"):
            realised = solve_segments(augment(solved, free), free, run.horizon, None, options)
        timeline = solved_model(started, scenario, realised.values, realised.plans).timeline
        traced = replace(
            run.as_solved,
            values=realised.values.T,
            steady=started.steady.point[: len(run.steady)],
            final=realised.last.final.point[: len(run.final)],
            beyond=None if realised.beyond is None else realised.beyond.T,
            outlooks=tuple(realised.outlooks),
            model=SolvedModel(model_of(run), timeline, changed),
            solve_baseline=baseline.run if baseline else None,
        )
        traced = traced if model.growth is None else in_levels(model_of(run), traced, False)
        return replace(traced, warnings=())

    def _baseline(
        self,
        model: TracedModel,
        plain: Callable[[], RunData],
        scenario: Scenario,
        changed: Mapping[str, Floats],
        kept: KeptSolvers | None,
    ) -> Baseline | None:
        """Returns the baseline of a traced scenario, which is traced when it is first needed.

        `plain` gives the scenario's own run.
        """
        if scenario.baseline is None:
            return None
        inherited = passed_down(model.sized, scenario, changed)
        solvers, run = kept and kept.baseline, cache(lambda: _earlier(plain(), 1))

        def solve(_: LoadedScenario, beyond: bool) -> RunData:
            return self._traced(model, run(), inherited, solvers, beyond)

        earlier = self._baseline(model, run, scenario.baseline, inherited, solvers)
        return Baseline(model, LoadedScenario(scenario.baseline), solve, earlier)


def _earlier(run: RunData, depth: int) -> RunData:
    """Returns the run's baseline, that one's baseline, and so on, `depth` times."""
    for _ in range(depth):
        baseline = run.baseline_run()
        assert baseline is not None
        run = baseline
    return run
