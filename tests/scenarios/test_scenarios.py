"""Surprises, bounds, imposed paths and the horizon."""

import logging

import numpy as np
import pytest
from helpers import GROWTH, distance, model, path_of, reference, small

import dsgegen

CAPITAL = """
parameters: {alpha: 0.33, beta: 0.96, delta: 0.08}
variables: c k
exogenous: {A: 1}
equations:
  - c + k = A*k(-1)^alpha + (1 - delta)*k(-1)
  - 1/c = beta/c(+1)*(alpha*A(+1)*k^(alpha - 1) + 1 - delta)
guess: {k: 4}
"""
BOOM = {"paths": {"A": {"5..14": 1.1}}}
STICKY_PRICES = """
parameters: {beta: 0.99, phi: 100, theta: 6}
variables: c p i d
exogenous: [e, m]
definitions:
  rule: 1/beta - 1 + 1.5*p + 0.125*log(c) + m
equations:
  - 1/c = beta*exp(d)*(1 + i)/(c(+1)*(1 + p(+1)))
  - phi*p*(1 + p) = (theta - 1)*(c^2 - 1) + beta*exp(d)*phi*p(+1)*(1 + p(+1))
  - BOUND
  - d = 0.8*d(-1) + e
guess: {p: 0, i: 0.01, d: 0}
"""
BORROWERS = """
parameters: {beta: 0.98, R: 1.03}
sets: {age: 1..60}
variables: c[age] s[age]
exogenous: {w: 1}
equations:
  - c[1] + s[1] = w*0.52
  - c[a] + s[a] = R*s[a-1](-1) + w*(0.5 + 0.02*a)*(a <= 45) + 0.6*(a > 45) for a in 2..60
  - LIMIT for a in 1..59
  - s[60] = 0
guess: {s: 0}
"""


def test_surprises_in_paths_and_parameters_match_dynare():
    surprises = {
        10: {"paths": {"A": {"13..25": 0.9}}},
        20: {"parameters": {"delta": 0.1}},
    }
    run = model(CAPITAL).simulate({**BOOM, "surprises": surprises}, 300)
    assert distance(run.paths, reference("surprises", "path")) < 1e-7


def test_a_surprise_leaves_earlier_periods_as_they_were():
    growth = model(CAPITAL)
    plain = growth.simulate(BOOM, 200).paths
    surprised = growth.simulate({**BOOM, "surprises": {10: {"paths": {"A": {12: 0.5}}}}}, 200).paths
    assert surprised.loc[:9].equals(plain.loc[:9])
    assert surprised.loc[10, "c"] < plain.loc[10, "c"] - 0.01


def test_a_surprise_changes_what_was_expected_and_not_what_was_lived():
    forecasts = small("y x", "y = e(+2)", "x = x(-3)/2 + e(-3)")
    scenario = {"paths": {"e": {2: 1, 6: 1}}, "surprises": {5: {"paths": {"e": {6: 0, 8: 3}}}}}
    paths = forecasts.simulate(scenario, 150).paths
    assert paths.loc[1:7, "y"].tolist() == pytest.approx([0, 0, 0, 1, 0, 3, 0])
    assert paths.loc[[5, 8, 9, 11], "x"].tolist() == pytest.approx([1, 0.5, 0, 3.25])


def test_a_surprise_cannot_rewrite_the_past():
    with pytest.raises(dsgegen.InputError, match="learnt in period 10 cannot change earlier"):
        model(CAPITAL).simulate({"surprises": {10: {"paths": {"A": {3: 0.9}}}}})


def test_the_extended_path_follows_brock_and_mirman():
    growth = model(GROWTH)
    paths, again, other = (
        growth.simulate({"extended_path": {"seed": seed}}, 60).paths for seed in (1, 1, 2)
    )
    output = np.exp(paths["e"]) * paths["k"].shift() ** 0.33
    assert paths["k"][1:].tolist() == pytest.approx(0.33 * 0.96 * output[1:], rel=1e-9)
    assert 0.007 < paths["e"].std() < 0.013
    assert paths.equals(again)
    assert not paths.equals(other)


@pytest.mark.parametrize("bound", ["i = max(0, rule)", "min(i, i - rule) = 0"])
def test_a_lower_bound_matches_dynare(bound):
    run = model(STICKY_PRICES.replace("BOUND", bound)).simulate(
        {"paths": {"e": {1: 0.012, 12: 0.011}}}, 200
    )
    expected = reference("lower_bound", "path")
    assert (expected["i"].abs() < 1e-12).sum() >= 3
    assert distance(run.paths, expected) < 1e-7


@pytest.mark.parametrize(
    "limit",
    [
        "min(s[a], c[a+1](+1) - sqrt(beta*R)*c[a]) = 0",
        "min(s[a], c[a]^(-2) - beta*R*c[a+1](+1)^(-2)) = 0",
    ],
)
def test_sixty_borrowing_limits_match_dynare(limit):
    run = model(BORROWERS.replace("LIMIT", limit)).simulate(
        {"paths": {"w": {"1..3": 1.2, "10..15": 0.7}}}, 120
    )
    expected = reference("borrowing", "path")
    assert (expected.filter(like="s[").abs() < 1e-12).sum(axis=1).nunique() > 3
    assert distance(run.paths, expected) < 1e-7


def test_replaying_the_shocks_gives_the_imposed_path():
    economy = model(STICKY_PRICES.replace("BOUND", "i = rule"))
    impose = {
        "i": {"path": {"1..6": 0.005}, "using": "m"},
        "c": {"path": {3: 1.01, 9: 0.99}, "using": "e"},
    }
    imposed = economy.simulate({"impose": impose}, 200).paths
    assert imposed.loc[7:, "m"].eq(0).all()
    assert list(imposed.index[imposed["e"] != 0]) == [3, 9]
    shocks = {name: imposed.loc[1:9, name].tolist() for name in ("e", "m")}
    replayed = economy.simulate({"paths": shocks}, 200).paths
    assert replayed.loc[1:6, "i"].tolist() == pytest.approx([0.005] * 6, abs=1e-9)
    assert replayed.loc[[3, 9], "c"].tolist() == pytest.approx([1.01, 0.99], abs=1e-9)


def test_a_path_imposed_for_good_moves_the_steady_state():
    impose = {"y": {"path": {"3..": 4}, "using": "e"}}
    found = path_of(small("y", "y = y(-1)/2 + e"), "e", 6, impose=impose)
    assert found == pytest.approx([0, 0, 4, 2, 2, 2])


def test_a_path_can_be_imposed_by_surprise():
    surprises = {3: {"impose": {"y": {"path": {4: 1}, "using": "e"}}}}
    found = path_of(small("y", "y = y(+1)/2 + e"), "y", 6, surprises=surprises)
    assert found == pytest.approx([0, 0, 0.5, 1, 0, 0])


@pytest.mark.parametrize(
    ("equations", "error", "message"),
    [
        (("x = u", "y = e"), dsgegen.InputError, "e cannot move x: no chain"),
        (("x = y(-1)", "y = e"), dsgegen.SolveError, "e cannot move x in period 1"),
        (("x = u + 0.5*x(-1) + e - y", "y = e"), dsgegen.SolveError, "e cannot move x"),
    ],
)
def test_a_powerless_instrument_is_named(equations, error, message):
    with pytest.raises(error, match=message):
        small("x y", *equations, more="exogenous: [e, u]").simulate(
            {"impose": {"x": {"path": {1: 1}, "using": "e"}}}, 20
        )


def test_an_automatic_horizon_lets_a_slow_path_settle():
    run = small("y", "y = 0.99*y(-1) + e").simulate({"paths": {"e": {1: 1}}, "periods": "auto"})
    needed = np.log(1e-3) / np.log(0.99)
    assert needed < run.paths.index[-1] < 2 * needed
    assert f"The horizon chosen is {run.paths.index[-1]} periods." in run.notes


def test_a_failed_continuation_says_how_far_it_got(caplog):
    caplog.set_level(logging.INFO, "dsgegen")
    with pytest.raises(dsgegen.SolveError, match=r"(49|50)[.0-9]*%"):
        small("y", "y^2 = 1 - e").simulate({"paths": {"e": {3: 2}}}, 10)


def test_quarters_label_keys_and_results():
    scenario = {
        "start": "2025Q3",
        "paths": {"e": {"2025Q4..2026-Q1": 1}},
        "initial": {"y": {"2025Q2": 7}},
        "surprises": {"2026Q2": {"paths": {"e": {"2026Q2": 2}}}},
    }
    paths = small("x y", "x = y(-1)", "y = e").simulate(scenario, 6).paths
    assert paths["x"]["2025Q3":"2026Q3"].to_dict() == pytest.approx(
        {"2025Q3": 7, "2025Q4": 0, "2026Q1": 1, "2026Q2": 1, "2026Q3": 2}
    )
