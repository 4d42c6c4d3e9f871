"""What counts as rounding error when a residual is judged."""

import numpy as np
from helpers import write

from dsgegen.dynare import command_solver
from dsgegen.pipeline.mod_file.models import open_mod
from dsgegen.runtime.system import TOLERANCE
from dsgegen.runtime.units import static_misfits
from dsgegen.runtime.workspace import PointWorkspace


def test_a_variable_that_moves_by_the_rounding_of_the_largest_is_pinned_at_zero(tmp_path):
    # Under a peg, depreciation d moves by about 1e-16, which is rounding beside the debt b, but is
    # not 14 digits below the interest rate r. That must not become the scale of its equation.
    text = "var d r b; model; d = 1e-12*(r - r(-1)); r = 0.0001 + d; b = 0.25; end;"
    models = open_mod(write(tmp_path, text, "peg.mod"), {}, (), command_solver)
    workspace = PointWorkspace(models.calibrated(models.model_at(None).spec).compiled.system)
    noise, error = (
        static_misfits(workspace, np.array([d, 1e-4, 0.25]), np.arange(3))[0] for d in (1e-22, 1e-8)
    )
    assert noise < TOLERANCE < error
