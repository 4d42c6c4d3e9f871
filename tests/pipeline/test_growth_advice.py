"""A model that grows and has no `trends` is told which lines to add."""

import re
import warnings

import pytest
from growing import BROCK_MIRMAN, brock_mirman
from helpers import model, small

import dsgegen
from dsgegen.support.errors import reason_of


def told(work):
    """Returns the text of the error or the warnings that `work` gives."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            work()
        except dsgegen.SolveError as error:
            return reason_of(error)
    return "\n".join(str(each.message) for each in caught)


def untrended(equation):
    text = BROCK_MIRMAN.replace("trends: {A: 1 + g}\n", "").replace("C K Y U", "C K Y U A")
    return text.replace("equations:\n", f"equations:\n  - {equation}\n").replace("0.2*A", "0.2")


@pytest.mark.parametrize(
    ("equation", "factor"),
    [
        ("A = (1 + g)*A(-1)", "1 + g"),
        ("A = A(-1) + g*A(-1)", "1 + g"),
        ("g = A/A(-1) - 1", "g + 1"),
        ("log(A) = log(A(-1)) + log(1 + g)", "exp(log(1 + g))"),
    ],
)
@pytest.mark.parametrize("command", ["steady_state", "solve", "simulate"])
def test_following_the_advice_solves_the_model(equation, factor, command):
    text = untrended(equation) + "scenarios: {rest: {periods: 5}}\n"
    message = told(getattr(model(text), command))
    assert f"delete '{equation}' in line 5, and add:\n  trends:\n    A: {factor}" in message
    lines = re.search(r"  (trends:\n.*)", message)[1]
    mended = model(text.replace(f"  - {equation}\n", "") + lines)
    assert mended.steady_state()["K"] == pytest.approx(brock_mirman([])[2][0])


def test_a_variable_in_logs_is_told_to_become_the_log_of_a_trend():
    economy = small("a c", "a = a(-1) + 0.02", "c = 0.5*c(+1) + a", more="")
    message = told(economy.steady_state)
    assert "by 'a = log(A)', and add:\n  trends:\n    A: exp(0.02)" in message


def test_indexed_trends_and_a_shock_that_is_none():
    more = "parameters: {'g[1..2]': [0.01, 0.02]}\nguess: {N: 1}"
    equations = (
        "N[i] = (1 + g[i])*N[i](-1) for i in 1..2",
        "x = 0.5*x(-1)",
        "y = N[1]/N[2](+1) + x",
    )
    message = told(small("N[1..2] x y", *equations, more=more).steady_state)
    assert message.endswith("trends:\n    N[i in 1..2]: 1 + g[i]")


def test_a_population_that_reproduces_itself_is_told_to_name_its_growth():
    equations = ("N[1] = 0.6*(N[1](-1) + N[2](-1))", "N[2] = N[1](-1)", "y = 1/N[1](+1)")
    message = told(small("N[1..2] y", *equations, more="guess: {N: 1}").steady_state)
    assert (
        "the equation N[1] = Level, and these lines:\n  trends:\n    Level: 1 + growth" in message
    )


def test_growth_that_only_a_scenario_brings():
    economy = model(untrended("A = (1 + g)*A(-1)").replace("g: 0.02", "g: 0"))
    message = told(lambda: economy.simulate({"paths": {"g": {"1..": 0.02}}}, 50))
    assert "trends:\n    A: 1 + g" in message


def test_an_exogenous_series_that_grows_for_ever():
    economy = small("y", "y = 0.5*y(+1) + z", more="exogenous: {z: 1}")
    assert "give the model 'trends'" in economy.simulate({"paths": {"z": "1.02^t"}}, 30).notes[0]


def test_a_trend_that_stands_in_no_equation_is_pointed_out():
    economy = small("L y", "L = 0.6*L(-1) + 0.6*L(-2)", "y = 1/L(+1)", more="trends: {N: 1.02}")
    assert "The trend N stands in no equation" in told(economy.steady_state)


AK = """
parameters: {Z: 0.15, delta: 0.05, beta: 0.96}
variables: Y K C
equations:
  - Y = Z*K(-1)
  - K = (1 - delta)*K(-1) + Y - C
  - C(+1) = beta*(1 - delta + Z)*C
guess: {K: 1, C: 0.04, Y: 0.15}
"""


@pytest.mark.parametrize(
    "euler",
    [
        "C(+1) = beta*(1 - delta + Z)*C",
        "1/C = beta*(1 - delta + Z)/C(+1)",
        "log(C(+1)) = log(beta*(1 - delta + Z)*C)",
    ],
)
def test_a_model_that_grows_by_itself_is_told_so(euler):
    text = AK.replace("C(+1) = beta*(1 - delta + Z)*C", euler)
    message = told(model(text).steady_state)
    assert "grows by itself, at the rate 0.056 " in message
    lines = re.search(r"  (trends:\n.*)", message)[1]
    mended = model(text.replace("Y K C", "Y K C g").replace("K: 1", "g: 0.02") + lines)
    assert mended.steady_state()["g"] == pytest.approx(0.96 * 1.1 - 1)


def test_an_indexed_stock_that_grows_by_itself_is_tied_to_a_level():
    text = AK.replace("K(", "K[1](").replace("K =", "K[1] =").replace("Y K C", "Y K[1..1] C")
    assert "add the equation K[1] = Level" in told(model(text).steady_state)


def test_a_linear_model_without_shocks_is_not_said_to_grow():
    economy = small("k c", "k = 1.05*k(-1) - c", "c(+1) = c - 0.1*k", more="guess: {k: 1, c: 1}")
    assert not told(economy.steady_state)


@pytest.mark.parametrize(
    "walk",
    ["z = z(-1) + e", "log(z) = log(z(-1)) + e", "z = z(-1)*exp(0.5*e)", "z = z(-1) + Y - C - K"],
)
def test_a_random_walk_beside_the_trend_is_left_alone(walk):
    text = untrended(f"A = (1 + g)*A(-1)\n  - {walk}").replace("U A", "U A z")
    message = told(model(text).steady_state)
    assert message.endswith("in line 5, and add:\n  trends:\n    A: 1 + g")
