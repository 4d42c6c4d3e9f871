"""The vectorised exp, log and powers, run by the engine, against those of NumPy."""

import numpy as np
import pytest
from helpers import small

from dsgegen.runtime.workspace import PathWorkspace

RANDOM = np.random.default_rng(0)
ODD = [0.0, -1.0, 1.0, 5e-324, 1e308, np.inf, np.nan] * 3


def along_time(formula, values):
    system = small("y", f"{formula} = y")._calibrated.compiled.system
    workspace = PathWorkspace(system, len(values), np.arange(2), np.arange(1), np.arange(0))
    workspace.series[:] = 0.0
    workspace.series[1, workspace.lag :] = values
    workspace.evaluate(system.all_jobs, slice(0, 1), sizes=False)
    return workspace.residuals[0]


@pytest.mark.parametrize(
    ("formula", "function", "values", "ulps"),
    [
        ("exp(e)", np.exp, RANDOM.uniform(-699, 699, 5000), 2),
        ("exp(e)", np.exp, RANDOM.normal(0, 1, 5000), 2),
        ("log(e)", np.log, np.exp(RANDOM.uniform(-690, 690, 5000)), 3),
        ("log(e)", np.log, 1 + RANDOM.normal(0, 0.1, 5000), 3),
        ("e^0.33", lambda x: x**0.33, RANDOM.uniform(0.01, 100, 5000), 6),
        ("e^-1000", lambda x: x**-1000, RANDOM.uniform(0.97, 1.03, 5000), 64),
        ("e^300", lambda x: x**300, RANDOM.uniform(0.5, 5, 5000), 1),
        ("exp(e)", np.exp, ODD, 1),
        ("log(e)", np.log, ODD, 1),
        ("e^3", lambda x: x**3, ODD, 1),
        ("e^-0.5", lambda x: x**-0.5, ODD, 1),
    ],
)
def test_vectorised_functions_are_right_to_the_last_digits(formula, function, values, ulps):
    with np.errstate(all="ignore"):
        expected = function(np.array(values))
    np.testing.assert_allclose(along_time(formula, values), expected, rtol=ulps * 2.3e-16)
