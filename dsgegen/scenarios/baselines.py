"""A scenario's baseline: its run, which is solved when first needed, and its values by period."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import cached_property
from weakref import WeakKeyDictionary, WeakSet

import numpy as np

from dsgegen.language.spec.scenario_records import Scenario
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.results.run_data import RunData
from dsgegen.scenarios.augmented import AugmentedModel, augment
from dsgegen.scenarios.boundary import BaselineHistory
from dsgegen.scenarios.loading import LoadedScenario
from dsgegen.scenarios.resolution import Segment, resolve
from dsgegen.scenarios.starting import with_initial_state
from dsgegen.support.arrays import Floats, Ints, filled
from dsgegen.support.errors import InputError, SolveError, kind_of, reason_of
from dsgegen.support.warning import warn

_AT_REST = 1e-10
"""A run that ends this close to its steady state, relative to a series' size, stays there."""

_runs = WeakKeyDictionary[CalibratedModel, WeakSet[RunData]]()
"""The runs of each model that are still in use, any of which may be another's baseline."""


def remember(model: CalibratedModel, run: RunData) -> RunData:
    """Lets `run` serve as a baseline for as long as something else keeps it, and returns it."""
    _runs.setdefault(model, WeakSet()).add(run)
    return run


def is_run_of(run: RunData, scenario: Scenario) -> bool:
    """Whether a run solved `scenario`, over that scenario's number of periods."""
    from dsgegen.formats.yaml.scenario_writer import scenario_entries

    theirs = replace(run.origin.scenario, periods=run.horizon)
    is_alike = (theirs.name, theirs.periods) == (scenario.name, scenario.periods)
    return is_alike and scenario_entries(theirs) == scenario_entries(scenario)


class Baseline:
    """A loaded scenario that is another's baseline, at the parameter values of `model`.

    A reform and its baseline have the same horizon, so that only the reform sets them apart.
    `solve` takes the scenario, and whether its path is wanted past the horizon.
    """

    def __init__(
        self,
        model: CalibratedModel,
        loaded: LoadedScenario,
        solve: Callable[[LoadedScenario, bool], RunData],
        earlier: "Baseline | None",
    ) -> None:
        self.model, self.scenario = model, loaded.scenario
        self.earlier = earlier
        """The baseline's own baseline."""
        self._loaded, self._solve = loaded, solve
        self._kept, self._is_used = loaded.run, False
        self._told = {*loaded.warnings}
        """The warnings that the user has had already."""

    def run(self, periods: int, beyond: bool = False) -> RunData:
        """Returns the baseline's run over `periods`. If it is solved now, then with `beyond`."""
        if self._kept is None or self._kept.horizon != periods:
            scenario = replace(self.scenario, periods=periods)
            self._kept = self._known(scenario) or self._solved(scenario, beyond)
        self._is_used = True
        return self._kept

    def warnings_beside(self, own: Collection[str]) -> list[str]:
        """Returns the warnings of the baseline's run, if it was used, that its reform lacks."""
        self._told.update(own)
        run = self._kept if self._is_used else None
        return [self._named(each) for each in (run.warnings if run else ()) if each not in own]

    def continued(self, periods: int) -> RunData:
        """Returns the baseline's run over `periods`, with its path past that horizon."""
        if (run := self.run(periods, beyond=True)).beyond is None:
            run = self._kept = self._solved(replace(self.scenario, periods=periods), True)
        return run

    def source(self, periods: int) -> "BaselineValues":
        """Returns the values that `baseline(x)` reads in a reform of this horizon."""
        return BaselineValues(self, periods)

    def _known(self, scenario: Scenario) -> RunData | None:
        """Returns a run of `scenario` that has been solved already, if there is one."""
        runs = list(_runs.get(self.model, ()))
        return next((run for run in runs if is_run_of(run, scenario)), None)

    def _solved(self, scenario: Scenario, beyond: bool) -> RunData:
        try:
            run = self._solve(replace(self._loaded, scenario=scenario), beyond)
        except (InputError, SolveError) as error:
            raised = SolveError if isinstance(error, SolveError) else InputError
            raise raised(self._named(reason_of(error)), kind=kind_of(error)) from None
        for message in run.warnings:
            if message not in self._told:
                warn(self._named(message))
        self._told.update(run.warnings)
        return run

    def _named(self, message: str) -> str:
        return f"In the baseline '{self.scenario.name}': {message}"


class BaselineValues:
    """A baseline's realised values, as a `BaselineSource`.

    History, parameters and given series follow from the scenario alone. Only a variable or an
    instrument makes the baseline be solved.
    """

    def __init__(self, baseline: Baseline, periods: int) -> None:
        self._baseline, self._periods = baseline, periods
        self._slots = baseline.model.layout.slots
        self.calendar = baseline.scenario.calendar

    def values(self, slots: Ints, periods: Ints) -> Floats:
        slots, periods = np.broadcast_arrays(slots, periods)
        found = filled(slots.shape, np.nan, self._baseline.model.sized.like)
        is_past = periods < 1
        is_solved = self._augmented.rows_of(slots)[-1] < len(
            self._augmented.solved.layout.variables
        )
        for cells, read in (
            (is_past, self._history.values),
            (~is_past & is_solved, self._solved),
            (~is_past & ~is_solved, self._given),
        ):
            if cells.any():
                found[cells] = read(slots[cells], periods[cells])
        if (slots >= self._slots.exogenous.start).any():
            for revision in (each for segment in self._segments for each in segment.revisions):
                cells = np.isin(slots, revision.slots) & np.isin(periods, revision.periods)
                order = np.argsort(revision.slots)
                rows = order[np.searchsorted(revision.slots[order], slots[cells])]
                found[cells] = revision.values[rows, periods[cells] - revision.periods[0]]
        return found

    def steady(self, slots: Ints, periods: Ints) -> Floats:
        run = self._baseline.run(self._periods, beyond=True).as_solved
        states = np.stack([run.steady, *(each.steady for each in run.outlooks)])
        return states[np.searchsorted([each.now for each in run.outlooks], periods, "right"), slots]

    def earlier(self) -> "BaselineValues | None":
        return self._earlier

    @cached_property
    def _earlier(self) -> "BaselineValues | None":
        earlier = self._baseline.earlier
        return earlier.source(self._periods) if earlier else None

    @cached_property
    def _augmented(self) -> AugmentedModel:
        scenario = self._baseline.scenario
        return augment(with_initial_state(self._baseline.model, scenario), scenario)

    @cached_property
    def _history(self) -> BaselineHistory:
        model = self._augmented.written
        return BaselineHistory(model.sized, self._baseline.scenario, model.steady.point)

    @cached_property
    def _segments(self) -> list[Segment]:
        return list(resolve(self._augmented, self._baseline.scenario, self._periods, self._earlier))

    def _given(self, slots: Ints, periods: Ints) -> Floats:
        """Returns parameters and exogenous series, in periods from 1 on."""
        found = filled(len(slots), np.nan, self._baseline.model.sized.like)
        parameters = self._slots.parameters.start
        rows = (
            self._augmented.rows_of(slots)[0] - self._augmented.solved.layout.slots.exogenous.start
        )
        owners = np.searchsorted([each.now for each in self._segments], periods, "right") - 1
        for owner in np.unique(owners).tolist():
            segment = self._segments[owner]
            cells = (owners == owner) & (slots >= parameters)
            found[cells] = segment.problem.parameters[slots[cells] - parameters]
            own = np.flatnonzero((owners == owner) & (slots < parameters))
            for first, last in _stretches(periods[own]):
                within = own[(first <= periods[own]) & (periods[own] <= last)]
                table = segment.problem.exogenous(first - segment.now + 1, last - segment.now + 1)
                found[within] = table[rows[within], periods[within] - first]
        return found

    def _solved(self, slots: Ints, periods: Ints) -> Floats:
        """Returns variables and instruments, in periods from 1 on."""
        run = self._baseline.run(self._periods, beyond=True).as_solved
        later = periods - run.horizon - 1
        is_later = later >= 0
        if run.beyond is None and not _is_at_rest(run, np.unique(slots[is_later])):
            run = self._baseline.continued(self._periods).as_solved
        found = run.values[np.minimum(periods, run.horizon), slots]
        found[is_later] = _final(run)[slots[is_later]]
        if run.beyond is not None:
            cells = is_later & (later < len(run.beyond))
            found[cells] = run.beyond[later[cells], slots[cells]]
        return found


def _final(run: RunData) -> Floats:
    """Returns where a run's series end: at any fixed end, or else in the final steady state."""
    final, end = run.outlooks[-1].steady.copy(), run.outlooks[-1].end
    if end is not None:
        final[: len(end)] = np.where(np.isnan(end), final[: len(end)], end)
    return final


def _is_at_rest(run: RunData, slots: Ints) -> bool:
    """Whether some series of a run have their final values in all periods past the horizon."""
    if not len(slots) or run.terminal == "steady":
        return True
    last, sizes = run.outlooks[-1], np.abs(run.values[:, slots]).max(axis=0)
    has_later_news = last.now + last.exogenous.shape[1] - 2 > run.horizon
    gaps = np.abs(run.values[-2:, slots] - last.steady[slots])
    return not has_later_news and not (gaps > _AT_REST * sizes).any()


def _stretches(periods: Ints) -> Iterator[tuple[int, int]]:
    """Yields the first and the last of each stretch of consecutive periods."""
    known = np.unique(periods)
    for stretch in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if len(known) else ():
        yield int(stretch[0]), int(stretch[-1])
