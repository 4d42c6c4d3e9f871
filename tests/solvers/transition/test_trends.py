"""Paths that need no steady state, and what is said of those that do not reach one."""

import re
import warnings

import numpy as np
import pytest
from helpers import GROWTH, mod, model, small

import dsgegen


def simulated(economy, scenario=None, periods=None):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dsgegen.ModelWarning)
        run = economy.simulate(scenario, periods)
    return run, "\n".join(run.warnings)


PRICES = {
    "product": ("P = (1.02 + x)*P(-1)", lambda x: np.cumprod(1.02 + x)),
    "ratio": ("1.02 + x = P/P(-1)", lambda x: np.cumprod(1.02 + x)),
    "deflation": ("P = (0.98 + x)*P(-1)", lambda x: np.cumprod(0.98 + x)),
    "logs": ("log(P) = log(P(-1)) + 0.02 + x", lambda x: np.exp(np.cumsum(0.02 + x))),
    "drift": ("P = P(-1) + 0.02 + x", lambda x: 1 + np.cumsum(0.02 + x)),
}


@pytest.mark.parametrize("form", PRICES)
@pytest.mark.parametrize("start", ["guess: {P: 1}", "steady_state: {P: 1}", ""])
@pytest.mark.parametrize("report", ["2*P", "log(P)"])
def test_a_level_that_nothing_looks_forward_to_may_have_a_trend(form, start, report):
    equation, expected = PRICES[form]
    equations = "x = 0.5*x(+1) + e", equation, f"R = {report}"
    scenario = {"paths": {"e": {2: 0.01}}, "initial": {} if start else {"P": 1}}
    if report == "log(P)" and form == "drift":
        start = start or "guess: {P: 1}"
    run, said = simulated(small("P x R", *equations, more=f"exogenous: e\n{start}"), scenario, 400)
    x = np.pad([0.005, 0.01], (0, 398))
    assert run.paths["P"][1:].tolist() == pytest.approx(expected(x), rel=1e-8)
    assert "Blanchard" not in said
    assert run.final_steady_state["x"] == 0
    assert ("they are taken to be P = 1" in said) == (not scenario["initial"])


def test_a_population_by_age_grows_from_its_guess():
    economy = model("""
        variables: N[1..3]
        equations:
          - N[1] = 0.6*N[1](-1) + 0.6*N[2](-1)
          - N[a] = 0.9*N[a-1](-1) for a in 2..3
        guess: {N: 1}
    """)
    leslie = np.array([[0.6, 0.6], [0.9, 0]])
    run, _ = simulated(economy, {}, 10)
    assert run.paths["N[1]"][10] == pytest.approx(np.linalg.matrix_power(leslie, 10)[0].sum())


@pytest.mark.parametrize("equation", ["P = 1.02*P(-1)", "P = (0.99 + e)*P(-1)"])
def test_a_level_is_not_returned_as_zero_without_a_word(equation):
    with pytest.warns(dsgegen.ModelWarning, match="There is a trend in P"):
        assert small("P", equation).steady_state()["P"] == 0


@pytest.mark.parametrize("equation", ["b = 0.9*b(-1)", "b = (0.9 + e)*b(-1) + deficit"])
def test_a_stock_that_is_simply_empty_has_no_trend(equation):
    economy = small("b", equation, more="exogenous: e\nparameters: {deficit: 0}")
    assert economy.steady_state()["b"] == 0


@pytest.mark.parametrize(("factor", "expected"), [(0.995, 0.995**3), (0.8, 0)])
def test_a_population_may_shrink_but_a_shock_dies_out(factor, expected):
    run, said = simulated(small("N", f"N = {factor}*N(-1)", more="guess: {N: 1}"), {}, 3)
    assert (run.paths["N"][3], "trend" in said) == (pytest.approx(expected), bool(expected))


def test_a_trend_that_the_future_depends_on_is_named():
    equations = "A = 1.02*A(-1)", "q = 0.5*q(+1) + log(A)"
    with pytest.raises(dsgegen.SolveError, match="There is a trend in A") as caught:
        small("A q", *equations, more="guess: {A: 1}").simulate({}, 10)
    assert "better values" not in str(caught.value)


def test_a_history_makes_a_steady_state_needless():
    economy = small("x", "x = x(-1)^2 + 0.3")
    run, _ = simulated(economy, {"initial": {"x": 0}}, 3)
    assert run.paths["x"].tolist() == pytest.approx([0, 0.3, 0.39, 0.4521])
    with pytest.raises(dsgegen.SolveError, match="No steady state"):
        economy.simulate({}, 3)


def test_a_scenario_may_set_prices_growing():
    economy = small("P pi", "pi = 0.5*pi(+1) + e", "P = (1 + pi)*P(-1)", more="exogenous: e")
    run, said = simulated(economy, {"paths": {"e": 0.01}, "initial": {"P": 1}}, 50)
    assert run.paths["P"][50] == pytest.approx(1.02**50)
    assert run.final_steady_state["pi"] == pytest.approx(0.02)
    assert "Blanchard" not in said


EPIDEMIC = (
    "S = S(-1) - 0.4*c*S(-1)*I(-1)",
    "I = 0.8*I(-1) + 0.4*c*S(-1)*I(-1)",
    "c = 1/(1 + 3*I(+1))",
)


@pytest.mark.parametrize("end", ["endval; S = 0.3; I = 0; end;", "endval; S = 1; I = 0; end;"])
def test_an_epidemic_between_given_ends(end):
    """The values are Dynare 5.3's."""
    run, _ = simulated(
        mod(f"""
        var S I c;
        model; {"; ".join(EPIDEMIC)}; end;
        initval; S = 0.99; I = 0.01; c = 1; end;
        {end}
        simul(periods = 60);
    """)
    )
    assert (run.paths["c"][1], run.paths["S"][60]) == pytest.approx((0.9600237, 0.3276069), 1e-6)


@pytest.mark.parametrize("guess", ["{S: 1, I: 0, c: 1}", "{S: 0.99, I: 0.01}", "{S: 0.3, I: 0}"])
def test_an_epidemic_ends_wherever_it_burns_out(guess):
    economy = small("S I c", *EPIDEMIC, more=f"guess: {guess}")
    run, _ = simulated(economy, {"initial": {"S": 0.99, "I": 0.01}}, 300)
    assert run.paths["c"][1] == pytest.approx(0.9600237, 1e-6)
    assert run.final_steady_state["S"] == pytest.approx(run.paths["S"][300], 1e-6)


def test_a_chaotic_map_with_an_idle_lead():
    economy = small("y", "y = 3.8*y(-1)*(1 - y(-1)) + s*y(+1)", more="parameters: {s: 0}")
    run, _ = simulated(economy, {"initial": {"y": 0.1}, "terminal": {"y": 0.1}}, 30)
    assert run.paths["y"][1:4].tolist() == pytest.approx([0.342, 0.8551368, 0.4707358425])


def test_bounds_do_not_block_the_final_steady_state():
    run, said = simulated(dsgegen.load("olg_pension"), {"paths": {"delall": [-0.004]}}, 300)
    assert run.paths["zetay"][1] == pytest.approx(0.605901, abs=2e-6)
    assert run.final_steady_state["zetay"] == pytest.approx(0.55906, abs=2e-5)
    assert "zetay leaves its bounds" in said


def test_nocheck_lets_a_level_drift():
    run, said = simulated(
        mod("""
        var p x; varexo e;
        model; p = p(-1) + 0.02 + x; x = 0.5*x(+1) + 0.3*x(-1) + e; end;
        steady_state_model; p = 0; x = 0; end;
        steady(nocheck);
        shocks; var e; periods 1; values 0.01; end;
        simul(periods = 80);
    """)
    )
    assert run.paths["p"][1] == pytest.approx(0.032251, abs=1e-6)
    assert "residual of -2.000e-02" in said


NEARLY = """
    var c a; varexo inc; parameters bet; bet = {};
    model; {}; a = 1.03*a(-1) + 1 + inc - c; end;
    {}; c = 1; a = 0; end;
    steady;
    shocks; var inc; periods 1; values 0.1; end;
    simul(periods = 50);
"""


@pytest.mark.parametrize("euler", ["1 = bet*1.03*c/c(+1)", "1/c = bet*1.03/c(+1)"])
@pytest.mark.parametrize("block", ["initval", "steady_state_model"])
def test_a_steady_state_within_dynares_tolerance_is_used(euler, block):
    run, said = simulated(mod(NEARLY.format(0.97087379, euler, block)))
    assert run.paths["c"][1] == pytest.approx((0.97087379 * 1.03) ** -50, abs=1e-10)
    assert "residual of -3.700e-09" in said
    assert "rank condition" not in said
    with pytest.raises(dsgegen.SolveError) as caught:
        mod(NEARLY.format(0.97, euler, block)).steady_state()
    assert "trend" not in str(caught.value)


TRAP = "k = 1.25*(0.5/k(-1) + 0.5)^-2"


@pytest.mark.parametrize("periods", [3, 8, 60, 200])
def test_no_horizon_is_advised_for_a_poverty_trap(periods):
    _, said = simulated(small("k", TRAP, more="guess: {k: 3}"), {"initial": {"k": 0.05}}, periods)
    assert "would do" not in said
    assert periods < 60 or "come to rest elsewhere, at k = 0," in said


@pytest.mark.parametrize(
    ("economy", "start"),
    [
        (lambda: small("k", TRAP, more="guess: {k: 3}"), 0.3821),
        (lambda: small("k", "k = k(-1) + 0.2*k(-1)*(1 - k(-1))", more="guess: {k: 1}"), 1e-9),
        (lambda: model(GROWTH), 1e-6),
    ],
)
def test_an_advised_horizon_does(economy, start):
    _, said = simulated(economy(), {"initial": {"k": start}}, 2)
    periods = int(re.search(r"A horizon of (\d+) periods would do", said)[1])
    assert not simulated(economy(), {"initial": {"k": start}}, periods)[1]


def test_no_horizon_is_advised_while_the_shocks_last_to_the_end():
    _, said = simulated(
        mod("""
        var y; varexo g;
        model; y = 0.5*y(-1) + 0.2*y(+1) + g; end;
        perfect_foresight_setup(periods = 12);
        oo_.exo_simul(2:end, 1) = 1;
        perfect_foresight_solver;
    """)
    )
    assert "The shocks last to the end" in said


def test_no_guess_is_advised_where_none_can_help():
    with pytest.raises(dsgegen.SolveError, match="nan") as caught:
        small("x y", "x = 1", "y = log(x - 2)").steady_state()
    assert "better values" not in str(caught.value)


def test_what_draws_on_a_trend_starts_where_the_user_put_it():
    equations = "Y = 1.04*Y(-1)", "B = 1.03*B(-1) + 0.01*Y", "W = 20*Y", "g = W/W(-1)"
    economy = small("Y B W g", *equations, more="guess: {B: 60}")
    run, said = simulated(economy, {"initial": {"Y": 100}}, 5)
    assert run.paths.loc[1].tolist() == pytest.approx([104, 62.84, 2080, 1.04])
    assert "taken to be B = 60, W = 2000." in said


def test_the_initial_value_of_a_growing_level_is_its_start():
    economy = small("P rise", "P = 1.02*P(-1)", "rise = P/initial(P)", more="guess: {P: 100}")
    assert simulated(economy, {}, 5)[0].paths["rise"][5] == pytest.approx(1.02**5)


@pytest.mark.parametrize("terminal", ["auto", "steady"])
def test_an_epidemic_from_a_seed(terminal):
    economy = small(
        "S I R a v",
        "S = S(-1) - 0.3*a*S(-1)*I(-1) - e",
        "I = 0.9*I(-1) + 0.3*a*S(-1)*I(-1) + e",
        "R = R(-1) + 0.1*I(-1)",
        "a = 1/(1 + 0.3*I(-1)*(50 + v(+1)))",
        "v = log(a) - a + 1 + 0.99*(v(+1) - 0.3*a*I(-1)*(50 + v(+1)))",
        more="exogenous: e\nguess: {S: 1, I: 0, R: 0, a: 1, v: -30}",
    )
    run, _ = simulated(economy, {"paths": {"e": [1e-4]}, "terminal": terminal}, 1500)
    # The epidemic ends past herd immunity, which is at S = 0.1/0.3.
    assert run.final_steady_state["S"] == pytest.approx(run.paths["S"][1500], 1e-5)
    assert 0.1 < run.final_steady_state["S"] < 1 / 3


def test_a_saver_who_starts_rich_heads_for_the_upper_steady_state():
    economy = small(
        "k c A",
        "A = 1 + k(-1)^20/(5.3^20 + k(-1)^20)",
        "k + c = 0.9*k(-1) + A*k(-1)^0.3",
        "c^-2 = 0.95*c(+1)^-2*(0.9 + 0.3*A(+1)*k^-0.7)",
        more="guess: {k: 2.5, c: 1, A: 1}",
    )
    run, said = simulated(economy, {"initial": {"k": 9}}, 200)
    k, _, productivity = run.final_steady_state
    assert 0.3 * productivity * k**-0.7 == pytest.approx(1 / 0.95 - 0.9)
    assert (k > 5.3, said) == (True, "")


@pytest.mark.parametrize("lead", ["", "+ 0.1*y(+1)"])
def test_a_stock_may_start_where_a_root_has_no_slope(lead):
    economy = small("k y", "k = 0.9*k(-1) + e", f"y = k^0.3 {lead}", more="exogenous: e")
    zero = {"k": 0, "y": 0}
    run, _ = simulated(economy, {"paths": {"e": 1}, "initial": zero, "terminal": zero}, 80)
    assert run.paths["k"][1:4].tolist() == pytest.approx([1, 1.9, 2.71])
