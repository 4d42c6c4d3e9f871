"""Warns of data that later entries override, or that end away from their baselines."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.language.spec.records import DataTable, Scenario, Schedule, Spell
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.scenarios.spells import bind_spells, selections, table_slots
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import SolveError, listing


def overlaps(
    sized: SizedModel, data: Sequence[Schedule | DataTable], paths: Sequence[Schedule | DataTable]
) -> Iterator[str]:
    """Yields a warning for data that a later column, file or path overrides."""
    givers: dict[int, list[tuple[str, tuple[Spell, ...]]]] = {}
    for number, later in enumerate((*data, *paths) if data else ()):
        if isinstance(later, DataTable):
            slots, rows = (each.tolist() for each in table_slots(sized, later))
            series = [each if isinstance(each, str) else str(each.span) for each in later.series]
        else:
            slots = next(selections(sized, [later.key]))[0].tolist()
            rows, series = [0] * len(slots), [str(later.key.span)]
        overridden: dict[tuple[str, tuple[Spell, ...]], None] = {}
        for slot, row in zip(slots, rows, strict=True):
            overridden |= dict.fromkeys(givers.get(slot, ()))
            if number < len(data):
                givers.setdefault(slot, []).append((series[row], later.spells))
        for name, spells in overridden:
            if spell := next((s for s in later.spells if any(map(s.overlaps, spells))), None):
                yield spell.span.locate(f"This overrides the data for {name} in these periods.")


def jumps(
    model: CalibratedModel, tables: Sequence[Schedule | DataTable], period: int, scenario: Scenario
) -> Iterator[str]:
    """Yields a warning if data that are learnt in `period` end away from their baselines."""
    found, end, base = list[str](), 0, scenario.baseline
    for bound in bind_spells(model.sized, tables):
        assert bound.spell.last is not None
        if base is not None:  # whatever that has then, it is hardly the table's last row
            found += (model.layout.labels[slot] for slot in bound.slots)
            end = bound.spell.last
            continue
        last = bound.at(np.array([bound.spell.last]))[:, 0]
        baseline = _baseline(model)[bound.slots]
        for row in np.flatnonzero(~np.isclose(last, baseline, 1e-12, 0)).tolist():
            label, end = model.layout.labels[bound.slots[row]], bound.spell.last
            found.append(f"{label} from {last[row]:.6g} to {baseline[row]:.6g}")
    if found:
        back = "its baseline"
        if period > 1:
            back = "what was expected before (by default, its baseline)"
        if base is not None:
            back = f"its path in '{base.name}'"
        yield (
            f"After the data end in {scenario.calendar.period_name(end)}, each series goes back"
            f" to {back}: {listing(found, 4)}. Set 'hold: true' to keep the last values for good,"
            " or 'hold: false' if this is meant."
        )


def _baseline(model: CalibratedModel) -> Floats:
    """Returns a point with the exogenous series' baselines, after any target has moved them."""
    with suppress(SolveError):  # the solve will say so
        return model.calibrated_point
    return model.steady_problem.start
