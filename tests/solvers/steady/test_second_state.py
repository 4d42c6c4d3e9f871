"""A steady state that lies on a bound by chance is not reported in silence."""

import re
import warnings

import pytest
from helpers import mod, model
from life_cycles import LifeCycle

import dsgegen
from dsgegen.solvers.steady import second_state

ECONOMY = """
parameters: {beta: 0.99, target: 1.005}
variables: y pi R
equations:
  - 1/y = beta*R/(pi(+1)*y(+1))
  - pi - target = beta*(pi(+1) - target) + 0.1*(y - 1)
  - %s
"""
RULE = "R = max(1, steady(R)*(pi/target)^1.5)"
BOTH = r"(?s)found one with .*pi = 0\.99\b.*The other has .*pi = 1\.005\b"


def silent(loaded):
    with warnings.catch_warnings(action="error"):
        return loaded.steady_state()


@pytest.mark.parametrize(
    "rule",
    [
        RULE,
        "R = max(target/beta*(pi/target)^1.5*y^0.125, 1)",
        "log(R) = max(0, log(target/beta) + 1.5*log(pi/target))",
        "min(R - 1, R - target/beta*(pi/target)^1.5) = 0",
        "R = max(1, min(1.2, target/beta*(pi/target)^1.5))",
    ],
)
def test_the_floor_is_named_beside_the_target_however_the_rule_is_written(rule):
    """On the floor, pi = beta. The other steady state has pi = target and R = target/beta."""
    with pytest.warns(dsgegen.ModelWarning, match=BOTH + r", R = 1\.01515"):
        model(ECONOMY % rule + "guess: {R: 0.9, pi: 0.9}").steady_state()


@pytest.mark.parametrize("more", ["", "guess: {y: 1}", "guess: {R: 1, pi: 1}", "steady_state: {}"])
def test_a_guess_that_says_nothing_selects_nothing(more):
    with pytest.warns(dsgegen.ModelWarning, match=BOTH):
        assert model(ECONOMY % RULE + more).steady_state()["R"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("text", "inflation"),
    [
        (ECONOMY % RULE + "guess: {R: 1, pi: 0.99, y: 1}", 0.99),
        (ECONOMY % RULE + "steady_state: {R: 1}", 0.99),
        (ECONOMY.replace("y pi R", "{y: Output, pi: {max: 1}, R: Rate}") % RULE, 0.99),
        (ECONOMY % RULE + "guess: {R: 1.015, pi: 1.005}", 1.005),
        (ECONOMY % RULE + "steady_state: {pi: target}", 1.005),
        (ECONOMY % "R = max(1, 0.995*pi^0.5)", 0.99),  # a passive rule has no other steady state
    ],
)
def test_a_steady_state_that_is_chosen_or_alone_is_silent(text, inflation):
    assert silent(model(text))["pi"] == pytest.approx(inflation)


def test_a_floor_in_a_definition_that_two_equations_use():
    text = """
    variables: pi income
    definitions: {R: "max(1, 1.005/0.99*(pi/1.005)^1.5)"}
    equations: [pi(+1) = 0.99*R, income = 2*R]
    guess: {pi: %s}
    """
    with pytest.warns(dsgegen.ModelWarning, match=BOTH):
        model(text % 0.9).steady_state()
    assert silent(model(text % 1.1))["pi"] == pytest.approx(1.005)


def test_a_floor_in_each_country():
    text = """
    sets: {country: [home, foreign]}
    variables: pi[country] R[country]
    equations:
      - pi[i](+1) = 0.99*R[i] for i in country
      - R[i] = max(1, steady(R[i])*(pi[i]/1.005)^1.5) for i in country
    """
    with pytest.warns(dsgegen.ModelWarning, match=r"The other has pi\[home\] = 1.005"):
        model(text).steady_state()


def test_a_mod_file_is_told_of_initval_and_a_run_keeps_the_warning():
    text = """
    var pi R; varexo e;
    model; pi(+1) = 0.99*R; R = max(1, 1.005/0.99*(pi/1.005)^1.5 + e); end;
    initval; pi = 0.9; R = 0.9; end;
    """
    with pytest.warns(dsgegen.ModelWarning) as caught:
        run = mod(text).simulate({"terminal": "steady"}, 5)
    assert re.search(BOTH + ".*in initval", str(caught[0].message))
    assert any("second steady state" in each for each in run.warnings)


@pytest.mark.parametrize(("seed", "limit"), [(1, "min"), (2, "max"), (11, "marginal")])
def test_a_limit_at_each_age_costs_no_search(seed, limit, monkeypatch):
    monkeypatch.delattr(second_state, "StaticWorkspace")
    silent(model(LifeCycle.drawn(seed, limit, "min").text("bound")))
