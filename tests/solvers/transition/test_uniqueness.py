"""A product that a binding bound leaves with nothing to determine."""

import warnings

import numpy as np
import pytest

import dsgegen

MODEL = """
var x i m; varexo e;
model;
x = 0.5*x(+1) - 0.1*(i - 0.1) + e;
i = max(0, 0.1 + x{feedback});
{money};
end;
initval; i = 0.1; m = 0.8; end;
steady;
shocks; var e; periods 1:3; values {size}; end;
simul(periods = 30);
"""
PRODUCT = "0 = i*(m - 1 - x + 2*i)"


def path_and_warnings(folder, money, size, feedback=""):
    file = folder / "money.mod"
    file.write_text(MODEL.format(money=money, size=size, feedback=feedback))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        paths = dsgegen.load(file).simulate().paths
    return paths, " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize("feedback", ["", " + 0.01*(m(-1) - 0.8)"])
def test_a_level_left_open_at_a_bound_gets_a_warning(tmp_path, feedback):
    # x is under -0.1 while the shock lasts, so i is 0 and any m solves the product.
    _, text = path_and_warnings(tmp_path, PRODUCT, -0.2, feedback)
    assert "In period 1 and 2 later periods, this equation adds nothing" in text


@pytest.mark.parametrize(
    ("money", "size"), [(PRODUCT, -0.01), ("0 = (1 + i)*(m - 1 - x + 2*i)", -0.2)]
)
def test_a_product_that_determines_its_variable_gets_none(tmp_path, money, size):
    paths, text = path_and_warnings(tmp_path, money, size)
    assert not text
    np.testing.assert_allclose(paths["m"], 1 + paths["x"] - 2 * paths["i"], atol=1e-9)
