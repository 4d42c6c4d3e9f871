"""Transitions against closed forms."""

import re

import numpy as np
import pytest
from helpers import GROWTH, distance, model, path_of, small, write

import dsgegen

unsettled = pytest.mark.filterwarnings("ignore:The path has not settled")
CAPITAL = (0.33 * 0.96) ** (1 / 0.67)


def brock_mirman(k, technology, beta=0.96):
    return [k := 0.33 * beta * level * k**0.33 for level in technology]


def test_history_for_a_long_lag():
    economy = small("x y", "x = 0", "y = x(-3)")
    assert path_of(economy, "y", 5, initial={"x": {-2: 1, -1: 2, 0: 3}}) == pytest.approx(
        [1, 2, 3, 0, 0]
    )


def test_a_lagged_shock():
    path = path_of(small("y", "y = 0.5*y(-1) + e(-2)"), "y", 30, paths={"e": {1: 1}})
    assert path[:4] == pytest.approx([0, 0, 1, 0.5])


@pytest.mark.parametrize(("shift", "shock", "response"), [("-50", 1, 51), ("+50", 60, 10)])
def test_a_lead_or_lag_of_50_needs_no_more_unknowns(shift, shock, response):
    economy = small("y", f"y = e({shift})")
    assert economy.variables == ("y",)
    assert path_of(economy, "y", 70, paths={"e": {shock: 1}}) == pytest.approx(
        np.eye(70)[response - 1]
    )


@unsettled
def test_a_horizon_of_1_with_a_lead_of_2():
    economy = small("x y", "x = 0.5*x(-1) + e", "y = 0.8*y(+2) + x")
    assert path_of(economy, "y", 1, paths={"e": [1]}) == pytest.approx([1 / (1 - 0.8 * 0.25)])
    assert path_of(economy, "y", 1, paths={"e": [1]}, terminal="steady") == pytest.approx([1])


@unsettled
def test_agents_foresee_a_lagged_shock_that_lands_after_the_horizon():
    assert path_of(small("p", "p = 0.5*p(+1) + e(-5)"), "p", 2, paths={"e": [32]}) == pytest.approx(
        [1, 2]
    )


def test_models_without_leads_lags_parameters_or_shocks():
    assert path_of(small("y", "y = exp(e)"), "y", 2, paths={"e": [1]}) == pytest.approx([np.e, 1])
    assert path_of(small("y", "y = 0.5*y(+1) + e"), "y", 3, paths={"e": {2: 1}}) == pytest.approx(
        [0.5, 1, 0]
    )
    assert path_of(small("y", "y = y(-1)/2", more=""), "y", 20, initial={"y": 8})[
        :2
    ] == pytest.approx([4, 2])
    assert path_of(small("y", "y = 3", more=""), "y", 2) == [3, 3]


@pytest.mark.parametrize("terminal", ["auto", "steady", "saddle"])
@pytest.mark.parametrize("method", ["auto", "newton"])
def test_anticipated_and_permanent_changes_from_a_low_start(terminal, method):
    scenario = {
        "paths": {"A": {"3..4": 1.5, "8..": 1.2}},
        "initial": {"k": "0.1*steady(k)"},
        "terminal": terminal,
    }
    run = model(GROWTH).simulate(scenario, 60, method=method)
    technology = [1, 1, 1.5, 1.5, 1, 1, 1] + [1.2] * 53
    assert run.paths["k"].tolist() == pytest.approx(
        [0.1 * CAPITAL, *brock_mirman(0.1 * CAPITAL, technology)], rel=1e-9
    )
    assert run.paths["A"].tolist() == [1, *technology]
    assert run.final_steady_state["k"] == pytest.approx(1.2 ** (1 / 0.67) * CAPITAL)


def test_a_reform_holds_from_period_1_and_an_override_moves_the_start():
    reform = model(GROWTH).simulate({"parameters": {"beta": 0.9}}, 40).paths["k"]
    assert reform.tolist() == pytest.approx([CAPITAL, *brock_mirman(CAPITAL, [1] * 40, beta=0.9)])
    overridden = model(GROWTH).with_parameters(beta=0.9).simulate({}, 3).paths["k"]
    assert overridden.tolist() == pytest.approx([(0.33 * 0.9) ** (1 / 0.67)] * 4)


@pytest.mark.parametrize("size", [1e-3, 1e4])
def test_a_huge_shock(size):
    path = path_of(model(GROWTH), "k", 60, paths={"A": {"1..5": size}})
    assert path == pytest.approx(brock_mirman(CAPITAL, [size] * 5 + [1] * 55), rel=1e-8)


def test_tiny_marginal_utilities_do_not_pass_for_convergence():
    text = GROWTH.replace("A: 1", "A: 1e12^0.67").replace("0.4, k: 0.2", "1e12, k: 1e12")
    path = path_of(model(text), "k", 50, initial={"k": "steady(k)/2"})
    assert np.array(path) / 1e12 == pytest.approx(brock_mirman(CAPITAL / 2, [1] * 50), rel=1e-9)


def test_a_closed_form_for_the_baseline_alone_does_not_block_a_permanent_change():
    economy = model(GROWTH + "steady_state: {k: (alpha*beta)^(1/(1 - alpha))}")
    assert path_of(economy, "k", 40, paths={"A": 2}) == pytest.approx(
        brock_mirman(CAPITAL, [2] * 40)
    )


def test_steady_means_the_final_steady_state():
    economy = small("x gap", "x = 0.5*x(-1) + e", "gap = x - steady(x)")
    assert path_of(economy, "gap", 40, paths={"e": 1})[:2] == pytest.approx([-1, -0.5])


def test_a_tied_level_follows_its_closed_form_and_otherwise_stays():
    economy = small(
        "G B Y",
        *("G = steady(G)", "B = steady(B)", "Y = A"),
        more="exogenous: {A: 1}\nsteady_state: {G: 0.2*Y}\nguess: {B: 7}",
    )
    assert economy.simulate({"paths": {"A": 2}}, 3).paths.loc[
        1, ["G", "B"]
    ].tolist() == pytest.approx([0.4, 7])


@unsettled
def test_a_unit_root_ends_where_the_path_leads_even_past_the_horizon():
    economy = small("g p gap", "g = 0.9*g(-1) + e", "p = p(-1) + g", "gap = p - steady(p)")
    run = economy.simulate({"paths": {"e": [1]}}, 5)
    assert run.final_steady_state["p"] == pytest.approx(10)
    assert run.paths["gap"][1] == pytest.approx(-9)


@pytest.mark.parametrize("terminal", ["auto", "steady"])
def test_a_windfall_raises_consumption_by_its_annuity_for_good(terminal):
    economy = small(
        "b c",
        "1/c = 1/c(+1)",
        "b = b(-1)/0.96 + y - c",
        more="exogenous: {y: 1}\nsteady_state: {b: 0}",
    )
    path = path_of(economy, "c", 30, paths={"y": {3: 11}}, terminal=terminal)
    assert path == pytest.approx([1 + 0.04 * 0.96**2 * 10] * 30, rel=1e-9)


def test_debt_pins_down_inflation_when_monetary_policy_is_passive():
    economy = small("pi b", "pi(+1) = 0.5*pi", "b = b(-1)/0.9 - pi + e")
    assert path_of(economy, "pi", 60, paths={"e": [1]})[:2] == pytest.approx([0.55, 0.275])


def test_a_bound_written_with_max_or_as_complementarity():
    block = (
        "y = y(+1) - (i - pi(+1) - 0.01 - e)",
        "pi = 0.99*pi(+1) + 0.1*y",
        "rule = 0.01 + 1.5*pi",
    )
    first, second = (
        small("y pi i rule", *block, bound).simulate({"paths": {"e": {"1..4": -0.03}}}, 20).paths
        for bound in ("i = max(0, rule)", "min(i, i - rule) = 0")
    )
    assert distance(first, second) < 1e-10
    assert first["y"][4] == pytest.approx(-0.03 / 1.15)  # the last period is off the bound
    assert first["i"][1:4].tolist() == pytest.approx([0, 0, 0], abs=1e-12)


@unsettled
def test_paths_as_expressions_and_past_the_horizon():
    economy = small("p", "p = 0.5*p(+1) + e")
    assert path_of(economy, "p", 3, paths={"e": "0.8^t"}) == pytest.approx(
        [0.8**t / 0.6 for t in (1, 2, 3)]
    )
    assert path_of(economy, "p", 2, paths={"e": [0, 0, 0, 8]}) == pytest.approx([1, 2])
    run = economy.simulate({"paths": {"e": "t"}}, 3)
    assert run.paths["p"][3] == pytest.approx(6)
    assert "keeps its value of period 3" in run.notes[0]


def test_a_scenario_in_a_file_of_its_own(tmp_path):
    file = write(tmp_path, "periods: 3\npaths:\n  e: {1..2: 1e-1}", "shock.yaml")
    assert small("y", "y = e").simulate(file).paths["y"].tolist() == pytest.approx([0, 0.1, 0.1, 0])


def test_an_empty_scenario_file_is_not_taken_for_the_baseline(tmp_path):
    with pytest.raises(dsgegen.InputError, match="is empty"):
        small("y", "y = e").simulate(write(tmp_path, "", "shock.yaml"))


def test_a_short_horizon_gets_a_warning_and_a_horizon_that_does():
    economy = small("fast slow", "fast = e", "slow = 0.99*slow(-1) + e")
    with pytest.warns(dsgegen.ModelWarning, match="not settled by period 50: slow") as caught:
        economy.simulate({"paths": {"e": [1]}}, 50)
    horizon = int(re.search(r"horizon of (\d+)", str(caught[0].message))[1])
    assert economy.simulate({"paths": {"e": [1]}}, horizon).warnings == ()
    assert horizon < 1500


def test_history_without_a_lag_gets_a_warning():
    with pytest.warns(dsgegen.ModelWarning, match="it has no lag"):
        model(GROWTH).simulate({"initial": {"c": 1}}, 5)


@pytest.mark.parametrize(
    ("equation", "expected", "warning"),
    [
        ("y = y(-1) + e", [1, 2, 3], "no steady state"),
        ("y = 2*y(-1) + e", [1, 3, 7], "y = -1, which is unstable"),
    ],
)
def test_a_model_that_only_looks_back_need_not_settle(equation, expected, warning):
    with pytest.warns(dsgegen.ModelWarning, match=warning):
        assert path_of(small("y", equation), "y", 3, paths={"e": 1}) == pytest.approx(expected)


def failure(economy, **scenario):
    with pytest.raises(dsgegen.SolveError) as caught:
        economy.simulate(scenario, 30)
    return str(caught.value)


@pytest.mark.parametrize(
    ("formula", "shock"),
    [("log(1 + e)", -2), ("(1 + e)/(1 + e)", -1), ("exp(e)", 1000), ("(log(1 + e) > 1)", -2)],
)
def test_a_domain_error_names_the_equation_and_period(formula, shock):
    message = failure(
        small("x y", "x = 0.5*x(+1) + y", f"broken: y = {formula}"), paths={"e": {7: shock}}
    )
    assert "in period 7" in message
    assert "broken: y =" in message


def test_no_transition_says_how_far_it_got():
    message = failure(small("y", "root: y^2 = 1 + e"), paths={"e": {4: -2}})
    assert "in period 4" in message
    assert "root: y^2" in message
    assert 45 < float(re.search(r"up to ([\d.]+)%", message)[1]) <= 50


def test_blanchard_kahn_failures_stop_a_transition():
    assert "too few unstable roots" in failure(small("p", "p = 2*p(+1) + e"), paths={"e": [1]})
    explosive = small("b p", "b = 1.1*b(-1) + e", "p = 0.5*p(+1) + b")
    assert "modulus 1.1 in b" in failure(explosive, paths={"e": [1]})


NEW_KEYNESIAN = ("x = x(+1) - (i - pi(+1) - 0.01)", "pi - target = 0.99*(pi(+1) - target) + 0.1*x")


@pytest.mark.parametrize("forms", ["", "steady_state: {pi: target}"])
@pytest.mark.parametrize("terminal", ["auto", "steady"])
def test_a_higher_inflation_target_does_not_lead_into_the_liquidity_trap(forms, terminal):
    rule = "i = max(0, 0.01 + target + 1.5*(pi - target))"
    more = f"exogenous: [target]\nguess: {{x: 0, pi: 0, i: 0.01}}\n{forms}"
    economy = small("x pi i", *NEW_KEYNESIAN, rule, more=more)
    assert path_of(economy, "i", 20, paths={"target": 0.03}, terminal=terminal) == pytest.approx(
        [0.04] * 20
    )


@pytest.mark.parametrize(
    ("level", "expected"),
    [("p = p(-1) + pi", [0.02, 0.04]), ("p = p(-1)*(1 + pi)", [1.02, 1.02**2])],
)
def test_a_price_level_may_rise_for_ever(level, expected):
    economy = small(
        "x pi i p",
        *NEW_KEYNESIAN,
        "i = 0.01 + target + 1.5*(pi - target)",
        level,
        more="exogenous: [target]",
    )
    with pytest.warns(dsgegen.ModelWarning, match=r"\bp\b"):
        assert path_of(economy, "p", 20, paths={"target": 0.02})[:2] == pytest.approx(expected)


def test_a_fixed_end_pins_down_a_forward_unit_root():
    economy = small("s", "s = s(+1) - e")
    with pytest.warns(dsgegen.ModelWarning, match="Only its fixed end decides this path"):
        found = path_of(economy, "s", 3, paths={"e": [1, 1]}, terminal="steady")
    assert found == pytest.approx([-2, -1, 0])


@unsettled
def test_a_very_persistent_shock_is_summed_to_its_end():
    economy = small("x p", "x = 0.9999*x(-1) + e", "p = 0.9999*p(+1) + x")
    assert path_of(economy, "p", 10, paths={"e": [1]})[0] == pytest.approx(
        1 / (1 - 0.9999**2), rel=1e-8
    )


def test_a_push_out_of_a_poverty_trap_ends_in_the_high_steady_state():
    economy = small(
        "k q",
        "k = 0.9*k(-1) + s*(0.02 + k(-1)^2/(1 + k(-1)^2))",
        "q = 0.95*q(+1) + k",
        more="exogenous: {s: 0.21}\nguess: {k: 0.05}",
    )
    last = economy.simulate({"paths": {"s": {"1..20": 1}}}, 900).paths.iloc[-1]
    highest = np.roots([0.1, -0.21 * 1.02, 0.1, -0.21 * 0.02]).real.max()
    assert last[["k", "q"]].tolist() == pytest.approx([highest, 20 * highest])


def test_a_path_outside_the_declared_bounds_gets_a_warning():
    with pytest.warns(dsgegen.ModelWarning, match="y leaves its bounds: it is -1 in period 2"):
        small("{y: {min: 0}}", "y = 1 + e").simulate({"paths": {"e": {2: -2}}}, 3)


def test_warnings_point_at_the_users_own_line():
    with pytest.warns(dsgegen.ModelWarning) as caught:
        economy = small("{y: {min: 0}}", "y = 1 + e", more="exogenous: e\nguess: {y: -1}")
        economy.simulate({"paths": {"e": {2: -2}}}, 3)
    assert [warning.filename for warning in caught] == [__file__] * 2
