"""The way from a scenario with `choose` to its run.

A search ends by writing its numbers into the scenario, under `numbers`. That scenario has nothing
left to choose, and is solved and checked like any other, so a record replays without a search.
A baseline's numbers are found first, and again whenever its reform tries another parameter value.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from dsgegen.formats.yaml.scenario_writer import assignments
from dsgegen.language.spec.records import Assignment
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.results.run_data import RunData
from dsgegen.scenarios.loading import LoadedScenario
from dsgegen.scenarios.search.record import Restraints, SearchRecord, record_of
from dsgegen.scenarios.search.settings import (
    given_labels,
    holds_baseline,
    of_model,
    overruled_settings,
    settings_of,
    settled,
    with_settings,
)
from dsgegen.scenarios.segments import SolveOptions
from dsgegen.scenarios.simulation import solve_scenario
from dsgegen.scenarios.solved import model_of
from dsgegen.support.errors import InputError, SolveError, reason_of, reworded
from dsgegen.support.warning import silenced, warn


def solve_pending(
    model: CalibratedModel, loaded: LoadedScenario, options: SolveOptions, near: RunData | None
) -> RunData:
    """Solves a scenario that chooses numbers or sets parameters, or whose baseline does."""
    before = overruled_settings(model, loaded.scenario)
    for message in before:
        warn(message)
    run = Chooser(model, loaded, options, near).run(())
    for message in run.warnings:
        warn(message)
    return replace(run, warnings=(*before, *run.warnings))


class Chooser:
    """Solves one scenario of a chain of baselines, each time from its last solution."""

    def __init__(
        self,
        model: CalibratedModel,
        loaded: LoadedScenario,
        options: SolveOptions,
        near: RunData | None,
    ) -> None:
        self.model, self.loaded, self._options = model, loaded, options
        self.near = near or loaded.run
        """The last run, from whose numbers and path the next search starts."""
        self._known = {repr({}): loaded.run} if loaded.run else {}
        self._models: dict[str, CalibratedModel] = {}
        self._baseline_run: RunData | None = None
        self._earlier: Chooser | None = None
        baseline, record = loaded.baseline, record_of(self.near)
        if baseline and any(each.search for each in baseline.scenario.lineage()):
            own, reform = baseline.scenario.periods, loaded.scenario.periods
            is_shorter = isinstance(own, int) and isinstance(reform, int) and own < reform
            if is_shorter and not baseline.run:
                baseline = replace(baseline, scenario=replace(baseline.scenario, periods=reform))
            self._earlier = Chooser(model, baseline, options, record.earlier if record else None)

    def run(self, imposed: Sequence[Assignment]) -> RunData:
        """Returns the scenario's run, with the parameters that a reform of it has `imposed`."""
        if (key := repr(assignments(imposed))) not in self._known:
            self.near = self._searched(imposed)
            self._known = {key: self.near}
        return self._known[key]

    def solve(
        self,
        found: Sequence[Assignment],
        imposed: Sequence[Assignment],
        options: SolveOptions,
        needs_baseline: bool = False,
    ) -> tuple[RunData, RunData | None]:
        """Solves with `found` for the unknowns. Also returns the run of a baseline that chose."""
        loaded, scenario = self.loaded, self.loaded.scenario
        settings = (*of_model(self.model, (*scenario.numbers, *found)), *imposed)
        baseline, earlier = loaded.baseline, None
        if baseline and self._earlier:
            is_held = holds_baseline(self.model, scenario, settings)
            earlier = self._earlier_run(self._earlier, () if is_held else settings)
            baseline = baseline.without_runs().holding(earlier.origin.scenario)
            baseline = replace(baseline, run=None if is_held else earlier)
        elif baseline and settings:
            baseline = baseline.without_runs()
        loaded = settled(self.model, loaded, found, baseline)
        own = (*settings_of(self.model, loaded.scenario), *imposed)
        if (key := repr(assignments(own))) not in self._models:
            self._models, self._baseline_run = {key: with_settings(self.model, own)}, None
        if loaded.baseline and self._baseline_run and not loaded.baseline.run:
            loaded = replace(loaded, baseline=replace(loaded.baseline, run=self._baseline_run))
        with silenced():
            options = replace(options, newton_only=self._options.newton_only)
            run = solve_scenario(self._models[key], loaded, options, self.near, warns=False)
            self._baseline_run = run.baseline_run() if needs_baseline else None
        return run, earlier

    def _earlier_run(self, earlier: "Chooser", settings: Sequence[Assignment]) -> RunData:
        try:
            return earlier.run(settings)
        except (InputError, SolveError) as error:
            name = earlier.loaded.scenario.name
            raise reworded(error, f"In the baseline '{name}': {reason_of(error)}") from None

    def _searched(self, imposed: Sequence[Assignment]) -> RunData:
        """Finds the scenario's own numbers, if it has any, and returns its run with its record."""
        search, values, objective = self.loaded.scenario.search, dict[str, float](), None
        restraints: Restraints | None = None
        if search is None:
            run, earlier = self.solve((), imposed, SolveOptions())
        else:
            from dsgegen.scenarios.search.searching import Searcher

            searcher = Searcher(self, imposed)
            trial, run, restraints = searcher.search()
            values = dict(zip(searcher.unknowns.labels, trial.numbers.tolist(), strict=True))
            objective = searcher.criteria.sign * trial.objective if restraints else None
            earlier = trial.earlier
        if search is None and earlier is None:
            return run
        baseline = earlier or self._baseline_run
        doubts = [
            message
            for each in (baseline.warnings if baseline else ())
            if each not in run.warnings and baseline
            if (message := f"In the baseline '{baseline.origin.scenario.name}': {each}")
            not in run.warnings
        ]
        inherited = earlier.chosen.values if earlier and earlier.chosen else {}
        record = SearchRecord(
            {**_still_held(inherited, run), **values},
            objective,
            self.loaded.scenario,
            with_settings(self.model, imposed),
            self.loaded.without_runs(),
            restraints,
            earlier,
        )
        return replace(run, chosen=record, warnings=(*run.warnings, *doubts))


def _still_held(inherited: Mapping[str, float], run: RunData) -> dict[str, float]:
    """Returns those of a baseline's chosen numbers to which its reform gives no other value."""
    own = given_labels(model_of(run), run.origin.scenario)
    return {label: value for label, value in inherited.items() if label not in own}
