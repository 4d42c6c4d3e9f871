"""What counts as rounding error when a residual is judged."""

import numpy as np
import pytest
from helpers import mod, write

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


@pytest.mark.parametrize("faint", [1e-16, 1e-20])
def test_a_derivative_that_is_rounding_error_gives_a_variable_no_size(faint):
    # Were u measured by its effect on y, it would swamp q in both of their equations.
    model = mod(f"""var y z u q; varexo e;
        model; y = 1 + {faint}*u; z = 2 + q; u = 0.5*u(-1) + 0.2*q + e; q = 0.5*u; end;
        shocks; var e; stderr 1; end;""")
    assert model.solve().irf(periods=2)["u"].tolist() == pytest.approx([1 / 0.9, 0.5 / 0.81])
