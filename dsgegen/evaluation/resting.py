"""The timeline of an economy that stays in its initial steady state."""

import numpy as np

from dsgegen.evaluation.timeline import Timeline
from dsgegen.pipeline.calibrated import CalibratedModel


def resting_timeline(model: CalibratedModel) -> Timeline:
    """Returns periods 0 and 1 of the steady state, or of the balanced growth path in levels."""
    point = model.steady.point
    values = np.repeat(point[: model.layout.slots.parameters.start, None], 2, axis=1)
    timeline = Timeline(values, (), point).at_rest()
    if model.growth is None:
        return timeline
    from dsgegen.evaluation.growth import timeline_in_levels

    return timeline_in_levels(model, timeline)
