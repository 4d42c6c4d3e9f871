"""Dynare's tolerances are absolute, so what it can reach depends on the size of the equations."""

import math

import numpy as np

from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.runtime.workspace import PointWorkspace
from dsgegen.support.arrays import Floats
from dsgegen.support.process_state import solving

_TIGHTEST = 1e-10
_ROUNDING = 1e-14
"""Of a residual, as a share of its equation's largest term."""


def tolerance(model: CalibratedModel, point: Floats, is_solution: bool) -> float:
    """A power of ten that Dynare can reach near `point`.

    A solution passes as it stands: where a level is open, Dynare could not take a step from it.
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
