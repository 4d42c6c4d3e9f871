"""Files with `trend_var` and deflators give Dynare's numbers, and convert to models in levels."""

import logging
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE, distance, mod, write

import dsgegen

FOLDER = REFERENCE / "deflators"
FILE = FOLDER / "model.mod"
pytestmark = pytest.mark.filterwarnings("ignore:.*(not settled|no steady state)")

# With log utility and full depreciation, k = alpha*beta*y.
SIMPLE = """
parameters alpha beta;
alpha = 0.5; beta = 0.9;
trend_var(growth_factor = 1.02) A;
var(deflator = A^2) y c k;
model;
y = A*k(-1)^alpha;
c + k = y;
1/c = beta*alpha*y(+1)/k/c(+1);
end;
initval; y = 0.4; c = 0.2; k = 0.2; end;
steady;
"""


def table(stem):
    return pd.read_csv(FOLDER / f"{stem}.csv", index_col=0)


def converted(model, folder):
    model.convert(folder / "levels.yaml")
    return dsgegen.load(folder / "levels.yaml")


@pytest.mark.parametrize("case", ["lasting", "history", "unsettled"])
def test_a_transition_is_dynares_and_in_levels_once_converted(case, tmp_path):
    model, dynare = dsgegen.load(FILE, macros={"case": case}), table(case).iloc[1:]
    assert distance(model.simulate().paths, dynare) < 1e-9
    paths = converted(model, tmp_path).simulate().paths
    a, e = np.exp(dynare["x"].cumsum()), paths["e"][1:]
    n, z = (1 + paths["n"][1:]).cumprod(), (1 + paths["g"][1:]).cumprod()
    levels = dynare.assign(
        **{name: dynare[name] * a ** (1 / 0.7) * n for name in "yck"},
        w=dynare["w"] * a.shift(fill_value=1) ** (1 / 0.7) * (1 + dynare["infl"]),
        P=dynare["P"] * z,
        cash=dynare["cash"] + (0.03 + e).cumsum().shift(fill_value=0) + np.log(n),
    )
    assert distance(paths, levels) < 1e-9


def test_responses_are_dynares():
    solution = dsgegen.run(FILE, macros={"case": "responses"})[-1]
    for column, expected in table("responses").items():
        name, shock = column.split("_")
        found = solution.irf(periods=8).loc[shock][name]
        assert found.tolist() == pytest.approx(expected.tolist(), abs=1e-10)


def test_a_note_says_what_is_detrended(caplog):
    with caplog.at_level(logging.INFO, "dsgegen"):
        model = mod(SIMPLE)
    assert "results of y, c, k are detrended" in caplog.text
    again = pickle.loads(pickle.dumps(model))
    assert again.steady_state()["k"] == pytest.approx(0.45**2 / 1.02**2)


def test_a_deflator_that_does_not_fit_is_honoured_with_a_warning(tmp_path):
    with pytest.warns(
        dsgegen.ModelWarning, match=r"(?s)model.mod:6:.*no balanced growth.*declared"
    ):
        model = mod(SIMPLE).with_parameters(alpha=0.25)
    expected = (0.225 / 1.02**0.5) ** (1 / 0.75)
    assert model.steady_state()["k"] == pytest.approx(expected)
    with pytest.warns(dsgegen.ModelWarning, match="cannot have trends"):
        assert converted(model, tmp_path).steady_state()["k"] == pytest.approx(expected)
    with pytest.warns(dsgegen.ModelWarning, match="no balanced growth"):
        dsgegen.run(write(tmp_path, SIMPLE.replace("A^2", "A"), "wrong.mod"))


def test_a_utility_without_a_deflator_is_that_of_detrended_consumption(tmp_path):
    text = SIMPLE.replace("model;", "var U;\nmodel;\nU = log(c) + beta*U(+1);")
    with pytest.warns(dsgegen.ModelWarning, match="lifetime utility in U"):
        model = mod(text)
    steady = model.steady_state()
    assert steady["U"] == pytest.approx(10 * np.log(steady["c"]))
    growth = 2 * np.log(1.02) * 0.9 / 0.1**2
    assert converted(model, tmp_path).steady_state()["U"] == pytest.approx(steady["U"] + growth)


def test_a_bound_holds_for_the_detrended_variable(tmp_path):
    model = mod("""
        varexo e;
        trend_var(growth_factor = 1.1) A;
        var(deflator = A) x;
        model; [mcp = 'x > 1'] x = (2 + e)*A; end;
        initval; x = 2; end;
        shocks; var e; periods 2; values -3; end;
        perfect_foresight_setup(periods = 3); perfect_foresight_solver(lmmcp);
    """)
    assert model.simulate().paths["x"].tolist() == pytest.approx([2, 2, 1, 2])
    levels = converted(model, tmp_path).simulate().paths["x"]
    assert levels.tolist() == pytest.approx([2, 2.2, 1.21, 2.662])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("(growth_factor = 1.02)", "", r"needs one option, written \(growth_factor"),
        ("1.02", "G", "'G' is not declared"),
        ("1.02", "A(-1)", "cannot hold a trend"),
        ("A^2", "A*k", "only variables that are declared earlier"),
        ("A^2", "A, log_deflator = A", "needs one option"),
        ("model;", "var(deflator = A) y; model;", "growth of y is declared twice"),
        ("model;", "var A; model;", "'A' is declared twice"),
        ("initval;", "initval; A = 1;", "'A'"),
    ],
)
def test_mistakes_are_named(old, new, message):
    with pytest.raises(dsgegen.InputError, match=message):
        mod(SIMPLE.replace(old, new)).steady_state()


def test_a_model_with_trends_comes_back_from_its_export(tmp_path):
    text = """
        variables: Y
        exogenous: {g: 0.02}
        trends: {A: 1 + g}
        equations: [Y = 2*A]
    """
    dsgegen.load(write(tmp_path, text)).convert(tmp_path / "out.mod")
    dsgegen.load(tmp_path / "out.mod").convert(tmp_path / "back.yaml")
    run = dsgegen.load(tmp_path / "back.yaml").simulate({"periods": 5, "paths": {"g": 0.1}})
    assert run.paths["Y"].tolist() == pytest.approx(2 * 1.1 ** np.arange(6))
