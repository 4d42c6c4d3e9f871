"""Edits of `M_.det_shocks`, declarations within equations, order 2 and `forecast`."""

import numpy as np
import pytest
from helpers import write

import dsgegen

ECHO = """var x y w; varexo a b; parameters p; p = 2;
model; x = a; y = b; w = 0.1*w(-1) + 0.1*w(+1); end;
initval; b = 10; y = 10; end;
shocks; var b; periods 1 3:4; values 1 2; var a; periods 2:3; values 5; end;
"""
NEW = """new = struct('exo_det', 0, 'exo_id', 2, {}, 'periods', 5, 'value', 3);
M_.det_shocks = [M_.det_shocks; new];"""
EDITS = [
    ("M_.det_shocks(1).value = [p; 3*p];", [0, 2, 6, 0, 0], [1, 10, 2, 2, 10]),
    ("M_.det_shocks(3).periods = 4:5;", [0, 5, 5, 0, 0], [1, 10, 10, 2, 2]),
    ("M_.det_shocks(2) = [];", [0, 5, 5, 0, 0], [10, 10, 2, 2, 10]),
    ("M_.det_shocks(2:end) = [];\nM_.det_shocks.value = 7;", [0, 7, 7, 0, 0], [10] * 5),
    ("s = M_.det_shocks;\nM_.det_shocks = s([s.exo_id] == 2);", [0] * 5, [1, 10, 2, 2, 10]),
    ("M_.det_shocks(end).value = 4*M_.det_shocks(1).value;", [0, 5, 5, 0, 0], [1, 10, 20, 20, 10]),
    (NEW.format("'multiplicative', 1"), [0, 5, 5, 0, 0], [1, 10, 2, 2, 30]),
    (NEW.format("'type', 'level'"), [0, 5, 5, 0, 0], [1, 10, 2, 2, 3]),
]
"""Each edit, with the paths of x and y in Dynare 5.3, or for the last in Dynare 7.2."""
SOLVE = "\nperfect_foresight_setup(periods = 5);\nperfect_foresight_solver;\n"
GROWTH = """var c k z; varexo e; parameters delta; delta = {};
model;
exp(c) + exp(k) = exp(z + 0.3*k(-1)) + (1 - delta)*exp(k(-1));
exp(c(+1) - c) = 0.95*(0.3*exp(z(+1) - 0.7*k) + 1 - delta);
z = 0.9*z(-1) + e;
end;
initval; c = -1; k = -2; end; steady(tolf = 1e-12); shocks; var e; stderr 0.01; end;
"""
FORECAST = """var y p; varexo e u;
model; y = 1 + 0.5*y(-1) + 0.2*y(-2) + e + 0.3*e(-1); p = 0.9*p(+1) + log(y) + u; end;
initval; y = 3; end; steady(tolf = 1e-12);
shocks; var e = 0.04; var u = 0.01; corr e, u = 0.5; end;
"""
FORECASTS = [
    "stoch_simul(order = 1);\nforecast(periods = 3);",
    "stoch_simul(order = 1);\nhistval; y(0) = 4; e(0) = 1; end;\nforecast(periods = 3) p;",
    "stoch_simul(order = 1);\nshocks; var u = 1; end;\nforecast(periods = 3, conf_sig = 0.5);",
]


def run(folder, text, **options):
    return dsgegen.run(write(folder, text, "model.mod"), **options)[-1]


@pytest.mark.filterwarnings("ignore:.*not settled")
@pytest.mark.parametrize(("edit", "x", "y"), EDITS)
def test_an_edit_of_the_dated_shocks_reaches_the_next_transition(tmp_path, edit, x, y):
    paths = run(tmp_path, ECHO + edit + SOLVE).paths.loc[1:5]
    assert pytest.approx(np.array([x, y])) == paths[["x", "y"]].to_numpy().T


def test_an_override_reaches_an_edited_shock(tmp_path):
    model = dsgegen.load(write(tmp_path, ECHO + EDITS[0][0] + SOLVE, "model.mod"))
    assert model.with_parameters(p=3).simulate().paths["x"].loc[3] == pytest.approx(9)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ("M_.det_shocks(1).exo_id = 3;", "no exogenous series number 3"),
        ("M_.det_shocks(1).value = [1 2 3];", "one for each period"),
        ("M_.det_shocks(1).periods = 9;", "after the horizon"),
        ("M_.det_shocks(1).value = rand;", "rand"),
        ("M_.det_shocks.value = 1;", "cannot be worked out"),
    ],
)
def test_an_edit_that_makes_no_shock_is_refused(tmp_path, edit, message):
    with pytest.raises(dsgegen.Error, match=message):
        run(tmp_path, ECHO + edit + SOLVE)


def test_names_can_be_declared_within_equations(tmp_path):
    text = """var w; model;
    [endogenous = 'y', name = 'a|p'] y = a|p*y(-1) + e|x + q|e;
    [endogenous = 'w'] w = 2*y;
    q = 1;
    end;
    a = 0.5;
    steady;"""
    assert list(run(tmp_path, text).items()) == [("w", 4), ("y", 2), ("q", 1)]


def test_order_2_runs_where_the_exact_solution_is_linear(tmp_path):
    # With full depreciation, k = z + 0.3*k(-1) + log(0.3*0.95).
    responses = run(tmp_path, GROWTH.format(1) + "stoch_simul;").irf(periods=2)
    assert responses["k"].tolist() == pytest.approx([0.01, 0.009 + 0.003])


SWITCHED = """var x y; varexo e; parameters a; a = 0;
model; x = 0.5*x(-1) + e; y = x + a*({}); end; shocks; var e = 1; end; stoch_simul(order = {});"""


@pytest.mark.parametrize("term", ["(x - x(-1))^2", "x*e", "1e-6*x^2", "(x(+1) - 0.5*x)^2"])
def test_order_2_is_refused_once_a_term_is_switched_on(tmp_path, term):
    assert run(tmp_path, SWITCHED.format(term, 2)).irf(periods=2)["y"].tolist() == [1, 0.5]
    with pytest.raises(dsgegen.Error, match="asks for order 2"):
        run(tmp_path, SWITCHED.format(term, 2), parameters={"a": 1})


@pytest.mark.parametrize(
    "text",
    [GROWTH.format(0.999) + "stoch_simul;", SWITCHED.format("x^3", 3).replace("a = 0", "a = 1")],
)
def test_other_higher_orders_are_refused(tmp_path, text):
    with pytest.raises(dsgegen.Error, match="asks for order"):
        run(tmp_path, text)


@pytest.mark.parametrize(
    ("commands", "expected"),
    list(
        zip(
            FORECASTS,
            [
                (12.039728, 11.5082289, 12.5712272),
                (12.0959136, 11.5644144, 12.6274128),
                (12.039728, 11.3341163, 12.7453398),
            ],
            strict=True,
        )
    ),
)
def test_a_forecast_has_the_mean_and_band_of_dynare_7(tmp_path, commands, expected):
    assert run(tmp_path, FORECAST + commands).loc["p", 3].tolist() == pytest.approx(expected)


def test_a_forecast_needs_a_rule_and_stops_nothing_else(tmp_path):
    with pytest.raises(dsgegen.Error, match=r"(?s)^forecast \(line 5\) was not.*a stoch_simul"):
        run(tmp_path, FORECAST + "forecast;\nsteady;")
