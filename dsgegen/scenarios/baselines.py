"""The run of a scenario's baseline, which is solved when it is first needed, and only once."""

from collections.abc import Callable
from dataclasses import replace
from weakref import WeakKeyDictionary, WeakSet

from dsgegen.language.spec.records import Scenario
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.results.run_data import RunData
from dsgegen.scenarios.loading import LoadedScenario
from dsgegen.support.errors import Error

_runs = WeakKeyDictionary[CalibratedModel, WeakSet[RunData]]()
"""The runs of each model that are still in use, any of which may be another's baseline."""


def remember(model: CalibratedModel, run: RunData) -> RunData:
    """Lets `run` serve as a baseline for as long as something else keeps it, and returns it."""
    _runs.setdefault(model, WeakSet()).add(run)
    return run


class Baseline:
    """A loaded scenario that is another's baseline, at the parameter values of `model`."""

    def __init__(
        self,
        model: CalibratedModel,
        loaded: LoadedScenario,
        solve: Callable[[CalibratedModel, LoadedScenario], RunData],
    ) -> None:
        self._model, self._loaded, self._solve = model, loaded, solve
        self._kept: RunData | None = None

    def run(self, periods: int) -> RunData:
        """Returns the baseline's run over `periods`.

        A reform and its baseline have the same horizon, so that only the reform sets them apart.
        """
        if self._kept is None or self._kept.horizon != periods:
            scenario = replace(self._loaded.scenario, periods=periods)
            self._kept = self._known(scenario) or self._solved(scenario)
        return self._kept

    def _known(self, scenario: Scenario) -> RunData | None:
        """Returns a run of `scenario` that has been solved already, if there is one."""
        from dsgegen.formats.yaml.scenario_writer import scenario_entries

        for run in (self._loaded.run, *_runs.get(self._model, ())):
            if run is not None and run.horizon == scenario.periods:
                theirs = replace(run.origin.scenario, periods=run.horizon)
                if run is self._loaded.run or (
                    theirs.name == scenario.name
                    and scenario_entries(theirs) == scenario_entries(scenario)
                ):
                    return run
        return None

    def _solved(self, scenario: Scenario) -> RunData:
        try:
            return self._solve(self._model, replace(self._loaded, scenario=scenario))
        except Error as error:
            raise type(error)(f"In the baseline '{scenario.name}': {error}") from None
