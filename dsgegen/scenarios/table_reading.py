"""Reads the tables that a scenario names, and warns of what their values override."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

import numpy as np

from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.language.spec.calendar import Calendar
from dsgegen.language.spec.checks import check_scenario
from dsgegen.language.spec.records import DataTable, Scenario, Schedule
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.scenarios.spells import bind_spells, selections, table_slots
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import SolveError, listing


def read_tables(
    model: CalibratedModel, scenario: Scenario
) -> tuple[Scenario, tuple[str, ...], tuple[str, ...], tuple[Path, ...]]:
    """Returns the scenario with its tables read in, and the notes, warnings and files of those."""
    if not any(news.data for news in scenario.news):
        return scenario, (), (), ()
    from dsgegen.formats.data.series import read_data

    notes, warnings, all_news = list[str](), list[str](), []
    names = model.layout.exogenous, model.spec.sets
    for news in scenario.news:
        read = [read_data(f, scenario.calendar, news.period, *names) for f in news.data]
        tables = [data.table for data in read]
        notes += (note for data in read for note in data.notes)
        warnings += (warning for data in read for warning in data.warnings)
        all_news.append(replace(news, data=(), paths=(*tables, *news.paths)))
        check_scenario(replace(scenario, news=(all_news[-1],)), model.sized.vocabulary)
        warnings += _overlaps(model.sized, all_news[-1].paths)
        open_ended = [t for t, file in zip(tables, news.data, strict=True) if file.hold is None]
        warnings += _jumps(model, open_ended, news.period, scenario.calendar)
    files = tuple(file.path for news in scenario.news for file in news.data if file.path)
    return (replace(scenario, news=tuple(all_news)), tuple(notes), tuple(warnings), files)


def _overlaps(sized: SizedModel, paths: Sequence[Schedule | DataTable]) -> Iterator[str]:
    """Yields a warning for data that a later column, file or path overrides."""
    givers: dict[int, list[tuple[DataTable, int]]] = {}
    for later in paths:
        if isinstance(later, DataTable):
            slots, rows = (each.tolist() for each in table_slots(sized, later))
        else:
            slots, rows = next(selections(sized, [later.key]))[0].tolist(), []
        overridden: dict[tuple[DataTable, int], None] = {}
        for slot, row in zip_longest(slots, rows):
            if slot in givers:
                overridden |= dict.fromkeys(givers[slot])
            if isinstance(later, DataTable):
                givers.setdefault(slot, []).append((later, row))
        for table, row in overridden:
            if spell := next((s for s in later.spells if any(map(s.overlaps, table.spells))), None):
                series = table.series[row]
                name = series if isinstance(series, str) else series.span
                yield spell.span.locate(f"This overrides the data for {name} in these periods.")


def _jumps(
    model: CalibratedModel, tables: Sequence[DataTable], period: int, calendar: Calendar
) -> Iterator[str]:
    """Yields a warning if data that are learnt in `period` end away from their baselines."""
    jumps, end = list[str](), 0
    for bound in bind_spells(model.sized, tables):
        assert bound.spell.last is not None
        last = bound.at(np.array([bound.spell.last]))[:, 0]
        baseline = _baseline(model)[bound.slots]
        for row in np.flatnonzero(~np.isclose(last, baseline, 1e-12, 0)).tolist():
            label, end = model.layout.labels[bound.slots[row]], bound.spell.last
            jumps.append(f"{label} from {last[row]:.6g} to {baseline[row]:.6g}")
    if jumps:
        back = "its baseline"
        if period > 1:
            back = "what was expected before (by default, its baseline)"
        yield (
            f"After the data end in {calendar.period_name(end)}, each series goes back to {back}:"
            f" {listing(jumps, 4)}. Set 'hold: true' to keep the last values for good, or"
            " 'hold: false' if this is meant."
        )


def _baseline(model: CalibratedModel) -> Floats:
    """Returns a point with the exogenous series' baselines, after any target has moved them."""
    with suppress(SolveError):  # the solve will say so
        return model.calibrated_point
    return model.steady_problem.start
