"""The warnings and notes that come with a run, beyond those of the solvers."""

from collections.abc import Iterator
from math import inf

import numpy as np

from dsgegen.language.spec.scenario_records import Scenario, Schedule
from dsgegen.language.spec.tables import TableValues
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.runtime.system import TOLERANCE
from dsgegen.scenarios.segments import RealisedPath
from dsgegen.scenarios.spells import bind_spells
from dsgegen.support.arrays import largest_by_group
from dsgegen.support.errors import listing
from dsgegen.support.hidden import shown


def path_warnings(
    model: CalibratedModel, scenario: Scenario, realised: RealisedPath
) -> Iterator[str]:
    """Yields the warnings about a solved path: the solver's, changes of sign, and the horizon."""
    yield from realised.warnings
    size = len(model.layout.variables)
    steady, paths = model.steady.point[:size], realised.values[:size, 1:]
    crossed = (steady > 0) & (paths.min(axis=1) < -TOLERANCE * steady)
    if crossed.any() and len(slots := np.flatnonzero(crossed & model.compiled.signs.nonzero)):
        when = scenario.calendar.period_name(1 + int(np.argmax((paths[slots] < 0).any(axis=0))))
        yield (
            f"From {when}, the path turns negative in {model.names(slots)}, which the equations"
            " raise to a power or divide by. It satisfies them, but may make no economic sense."
        )
    for grids in zip(*realised.grids, strict=True):
        yield from [f"On the path: {grid.warning}" for grid in grids if grid.warning][:1]
    if realised.unsettled:
        hint = f" For the extended path, raise {model.spec.wording.lookahead}."
        yield realised.unsettled + hint * bool(scenario.extended_path)


def notes(model: CalibratedModel, scenario: Scenario, realised: RealisedPath) -> Iterator[str]:
    """Yields notes on what was decided for the user: where unit roots end, and the horizon."""
    yield from realised.notes
    yield from inherited_impositions(scenario)
    yield from _partial_history(model, scenario, realised)
    final, periods = realised.last.final, realised.values.shape[1] - 1
    size, labels = len(model.layout.variables), model.layout.labels
    moved = [s for s in final.unit_roots if s < size and np.isfinite(final.point[s])]
    if moved and (scenario.terminal, realised.last.terminal) != ("fixed", "steady"):
        ends = [f"{labels[slot]} = {final.point[slot]:.6g}" for slot in moved]
        yield f"The unit roots end where the path leads: {listing(ends)}."
    if realised.horizon > periods and scenario.extended_path is None:
        yield (
            f"The scenario's paths run to {scenario.calendar.period_name(realised.horizon)}, so it"
            f" was solved that far. The result shows the first {periods} periods."
        )
    if realised.grids:
        from dsgegen.runtime.household_protocols import accuracy_note

        yield accuracy_note("On the path", (grid for grids in realised.grids for grid in grids))
    if scenario.periods == "auto":
        yield f"The horizon chosen is {periods} periods."


def _partial_history(
    model: CalibratedModel, scenario: Scenario, realised: RealisedPath
) -> Iterator[str]:
    """Yields a note if period 0 has a history for some variables, and the rest are left steady."""
    if not scenario.initial or scenario.final:
        return
    given = {each.key.name for each in scenario.initial}
    names = [label.partition("[")[0] for label in model.layout.variables]
    is_steady = np.isclose(realised.values[: len(names), 0], model.steady.point[: len(names)])
    moved = dict.fromkeys(names[slot] for slot in np.flatnonzero(~is_steady).tolist())
    if (own := [name for name in moved if name in given]) and not given.issuperset(shown(names)):
        before, first = map(scenario.calendar.period_name, (0, 1))
        yield (
            f"The values of {before} mix the history of {listing(own)} with the steady state of"
            " the other variables, so a stock may differ from the assets of its owners. If the"
            f" model leaves out a market by Walras's law, check that it clears in {first}."
        )


def inherited_impositions(scenario: Scenario) -> Iterator[str]:
    """Yields a note for a path that the baseline imposes, and that the reform thus cannot move."""
    if scenario.own is None or scenario.baseline is None:
        return
    given = {
        p.key.name for news in scenario.own.news for p in news.paths if isinstance(p, Schedule)
    }
    dates = [news.period for news in scenario.own.news if news.schedules() or news.parameters]
    imposed = (each for news in scenario.baseline.news for each in news.impositions)
    names = {
        (each.schedule.key.name, each.instrument.name): None
        for each in imposed
        if any(s.last is None or s.last >= min(dates, default=1) for s in each.schedule.spells)
    }
    for variable, instrument in names:
        if instrument not in given:
            yield (
                f"The baseline imposes a path on {variable}, which holds here too, so {instrument}"
                f" is solved for anew. To let {variable} move, give {instrument} its values from"
                " baseline() under 'paths'."
            )


def unused_history(model: CalibratedModel, scenario: Scenario) -> Iterator[str]:
    """Yields a warning for each spell of history that no lag of the model reaches."""
    if not scenario.initial or scenario.final:
        return
    layout = model.layout
    shifts = -layout.entry_shifts.astype(float)
    lags = largest_by_group(layout.entry_points, shifts, len(layout.labels)).astype(np.int64)
    for links in layout.households:  # the distribution stands for a lag of the stock
        lags[links.means] = np.maximum(lags[links.means], 1)
    factors = model.sized.vocabulary.reached_from(trend.value for trend in model.spec.trends)
    given = (e for e in scenario.initial if not (e.is_display_only or e.key.name in factors))
    for bound in bind_spells(model.sized, given):
        if (
            isinstance(bound.spell.value, TableValues)
            and bound.spell.first is None
            and bound.spell.last
        ):
            continue  # this is what `hold` adds before a table's first row
        # A bare name or a loop may well cover elements without a lag, such as the oldest age.
        longest = max(lags[bound.slots].tolist(), default=inf)
        if longest <= -(bound.spell.last or 0):
            reason = "its longest lag does not reach that far back" if longest else "it has no lag"
            message = f"This history has no effect on the path, since {reason} in the model."
            yield bound.spell.span.locate(message)
