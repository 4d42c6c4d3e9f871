"""The steady state as a table."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from dsgegen.evaluation.timeline import Timeline
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.results.selection import matching
from dsgegen.results.table import Table
from dsgegen.support.arrays import Floats
from dsgegen.support.hidden import is_hidden
from dsgegen.support.warning import warn

if TYPE_CHECKING:
    import pandas as pd


def steady_levels(model: CalibratedModel) -> Floats:
    """Returns the initial steady state as the user sees it: with trends, the levels of period 0."""
    point = model.steady.point
    if model.growth is None:
        return point
    from dsgegen.evaluation.growth import timeline_in_levels

    resting = Timeline(point[: model.layout.slots.parameters.start, None], (), point).at_rest()
    timeline = timeline_in_levels(model, resting)
    if timeline.utilities and (lost := timeline.utilities.empty_message(model, timeline.values)):
        warn(lost)
    return timeline.initial


def steady_table(model: CalibratedModel) -> tuple[Table, list[str]]:
    """Returns the steady state's variables and calibrated parameters, and notes on open levels."""
    slots = [slot for slot in model.steady_slots() if not is_hidden(model.layout.labels[slot])]
    names = [model.layout.labels[slot] for slot in slots]
    table = Table.of("variable", names, ["value"], steady_levels(model)[slots, None])
    return table, model.steady_notes()


def steady_rows(model: CalibratedModel, table: Table, wanted: Sequence[str]) -> Table:
    """Returns some names, elements and expressions, given the model's `steady_table`."""
    names, found = table.index["variable"], dict[str, float]()
    for text in wanted:
        if rows := matching(names, text):
            found |= {names[row]: table.values[row, 0] for row in rows}
        else:
            from dsgegen.evaluation.expressions import evaluate_at_rest

            quantity = evaluate_at_rest(model, text)
            found |= zip(quantity.columns, quantity.values[0], strict=True)
    return Table.of("variable", list(found), table.columns, np.array([*found.values()])[:, None])


def steady_series(table: Table, notes: list[str]) -> "pd.Series":
    """Converts the result of `steady_table` to a Series, with the notes in its `attrs`."""
    values = table.frame()["value"]
    values.attrs["notes"] = notes
    return values
