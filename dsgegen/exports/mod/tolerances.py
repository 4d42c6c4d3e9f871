"""Chooses Dynare's `tolf`. It is absolute, so it must grow with the equations' terms."""

import math

import numpy as np

from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.runtime.workspace import PointWorkspace
from dsgegen.support.arrays import Floats
from dsgegen.support.process_state import solving

_TIGHTEST = 1e-10
_ROUNDING = 1e-14
"""The rounding error of a residual, as a share of its equation's largest term."""


def tolerance(model: CalibratedModel, point: Floats, is_solution: bool) -> float:
    """Returns the smallest power of ten, at least 1e-10, that Dynare's residuals can meet at
    `point`.

    If `is_solution`, the tolerance also accepts `point` itself, because Dynare could not take a
    Newton step from it if the model has an open level.
    """
    system = model.compiled.system
    workspace = PointWorkspace(system)
    with solving():
        workspace.residuals_at(point)
    floors = np.abs(workspace.sizes[: system.size]) * _ROUNDING
    if is_solution:
        floors += 2 * np.abs(workspace.residuals[: system.size])
    least = floors[np.isfinite(floors)].max(initial=_TIGHTEST)
    return float(f"1e{math.ceil(math.log10(least) - 1e-9)}")
