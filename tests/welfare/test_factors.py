"""The search for the factors, on gaps whose roots are known."""

import numpy as np
import pytest

from dsgegen.welfare.factors import solve_for_logs


@pytest.mark.parametrize("rounding", [0, 1e-14, 1e-11])
@pytest.mark.parametrize("power", [-9, -1, 0.1, 4])
def test_roots_of_every_size_are_found_despite_rounding(power, rounding):
    sizes, random = np.geomspace(1e-15, 1, 3000), np.random.default_rng(0)
    roots = np.append(sizes, -sizes)

    def gap(logs):
        exact = np.expm1(power * (logs - roots)) / power
        return exact + rounding * random.standard_normal(len(roots))

    found, _ = solve_for_logs(gap, gap(np.zeros(len(roots))), np.zeros(len(roots)))
    assert np.abs(found - roots).max() <= 2e-12 + 20 * rounding
