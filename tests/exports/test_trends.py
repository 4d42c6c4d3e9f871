"""A model with trends as a .mod file, and as a generated module."""

import numpy as np
import pytest
from growing import BROCK_MIRMAN, brock_mirman
from helpers import REFERENCE, distance, model, reference

import dsgegen
from dsgegen.exports.module import write_module

pytestmark = pytest.mark.filterwarnings("ignore:.*(not settled|may not reproduce)")
SLOWER = "scenarios: {slower: {periods: 30, paths: {g: {3..: 0.01}}}}\n"
FACTORS = [1.02] * 2 + [1.01] * 28


def test_each_trend_becomes_a_deflator(tmp_path):
    described = BROCK_MIRMAN.replace("C K Y U", "{C: , K: , Y: , U: , A: Technology}")
    model(described + SLOWER).convert(file := tmp_path / "growth.mod")
    text = file.read_text("utf-8")
    assert "trend_var(growth_factor = A_growth)\n  A\n;" in text
    assert f"var(deflator = A^{1 / 0.7:.9f}"[:-1] in text
    assert "var(log_deflator = 28.571428" in text
    paths, (level, output, _) = dsgegen.load(file).simulate().paths[:31], brock_mirman(FACTORS)
    assert paths["A_growth"].tolist()[1:] == pytest.approx(FACTORS)
    assert paths["Y"].tolist() == pytest.approx(output / level ** (1 / 0.7))


@pytest.mark.parametrize("number", [1, 2, 3])
def test_an_export_gives_what_dynare_found_for_it(number, tmp_path):
    source = dsgegen.load(REFERENCE / "deflators" / "exported.yaml")
    with pytest.warns(dsgegen.ModelWarning, match="leaves out L"):
        source.convert(file := tmp_path / "growth.mod")
    name = source.scenarios[number - 1]
    dynare = reference("deflators", f"exported_{name}")
    assert distance(source.simulate(name).detrended().paths, dynare) < 1e-7
    if name != "reform":  # the MATLAB code of a chain of solves is for Dynare alone
        read = dsgegen.load(file, macros={"scenario": number})
        assert distance(read.simulate().paths, dynare) < 1e-7


@pytest.mark.parametrize("method", ["auto", "newton"])
def test_a_module_says_that_it_is_detrended_and_simulates(method, tmp_path):
    file = write_module(model(BROCK_MIRMAN + SLOWER)._calibrated, tmp_path)
    assert "The model has trends (A)" in file.read_text("utf-8")
    found = dsgegen.load(file).simulate("slower", method=method).paths["Y"]
    assert np.allclose(found, brock_mirman(FACTORS)[1], rtol=1e-9)
