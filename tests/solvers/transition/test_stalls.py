"""A solve neither crawls nor runs on once its steps have shrunk to rounding error."""

import logging

import numpy as np
import pytest
from helpers import model, small

import dsgegen
from dsgegen.support import progress

pytestmark = pytest.mark.filterwarnings("ignore:The path has not settled")

YOUNG_AT_THE_LIMIT = """
sets: {age: 1..8, working: 1..6, retired: 7..8}
parameters: {alpha: 0.33, delta: 0.3, beta: 0.9, "e[working]": [0.3, 0.5, 0.9, 1.3, 1.5, 1.5]}
exogenous: {tau: 0.1}
variables: r w K c[age] s[age]
definitions:
  income[a in working]: (1 - tau)*w*e[a]
  income[a in retired]: tau*w*6/2
equations:
  - c[1] + s[1] = income[1]
  - c[a] + s[a] = (1 + r)*s[a-1](-1) + income[a] for a in 2..8
  - BOUND for a in 1..7
  - s[8] = 0
  - K = sum(s[a](-1) for a in age)
  - r + delta = alpha*(K/6)^(alpha - 1)
  - w = (1 - alpha)*(K/6)^alpha
guess: {r: 0.3, w: 0.5, K: 2, c: 0.4, s: 0.2}
"""
GAP = "1/c[a] - beta*(1 + r(+1))/c[a+1](+1)"

EARNINGS_POINTS = """
sets: {age: 1..40, working: 1..26, retired: 27..40}
parameters: {alpha: 0.33, delta: 0.08, beta: 0.98}
exogenous: {rep: 0.4}
variables: r w tau K L h[working]
definitions:
  pension[a in retired]: rep*w*points[a-1](-1)/26
  income[a in working]: (1 - tau)*w*h[a]
  income[a in retired]: pension[a]
agents:
  household[a in age]:
    maximize: U[a] = log(c[a]) - h[a]^2/2 + beta*U[a+1](+1)
    choose: c s h points
    subject_to:
      - c[a] + s[a] = (1 + r)*s[a-1](-1) + income[a]
      - points[a] = points[a-1](-1) + h[a] for a in working
      - points[a] = points[a-1](-1) for a in retired
equations:
  - K = sum(s[a](-1) for a in age)
  - L = sum(h[a] for a in working)
  - tau*w*L = sum(pension[a] for a in retired)
  - r + delta = alpha*(K/L)^(alpha - 1)
  - w = (1 - alpha)*(K/L)^alpha
guess: {r: 0.05, w: 1, K: 100, L: 26, h: 1, c: 0.8}
"""


def columns(run, name, ages):
    return np.column_stack([run.paths[f"{name}[{age}]"] for age in range(1, ages + 1)])


def assert_goods_market_clears(run, ages, labour, delta):
    """Walras's law: no equation of these models says so."""
    c, s = (columns(run, name, ages).sum(axis=1) for name in "cs")
    output = s[:-1] ** 0.33 * labour**0.67
    assert c[1:] + s[1:] - (1 - delta) * s[:-1] == pytest.approx(output, rel=1e-9)


@pytest.fixture(scope="module", params=[f"min(s[a], {GAP}) = 0", f"s[a] = max(0, s[a] - ({GAP}))"])
def limited(request):
    return model(YOUNG_AT_THE_LIMIT.replace("BOUND", request.param))


@pytest.mark.parametrize("noise", [1e-30, 1e-20, -1e-17, 1e-12])
def test_noise_in_savings_at_the_limit_costs_no_steps(limited, noise):
    cut = {"periods": 60, "paths": {"tau": {"1..": 0.05}}}
    clean = limited.simulate(cut)
    noisy = limited.simulate(cut | {"initial": {"s[1]": noise, "s[2]": noise}})
    assert noisy.iterations <= clean.iterations
    assert columns(noisy, "s", 8) == pytest.approx(columns(clean, "s", 8), abs=1e-9)


def test_a_surprise_finds_the_young_at_their_limit(limited):
    news = {3: {"paths": {"tau": {"3..": 0.05}}}}
    run = limited.simulate({"periods": 60, "paths": {"tau": {"1..": 0.12}}, "surprises": news})
    assert "Newton" not in run.method
    assert_goods_market_clears(run, 8, 6, 0.3)
    c, s, r = columns(run, "c", 8)[3:], columns(run, "s", 8)[3:], run.paths["r"].to_numpy()[3:]
    gaps = 1 / c[:-1, :-1] - 0.9 * (1 + r[1:, None]) / c[1:, 1:]
    assert np.minimum(s[:-1, :-1], gaps) == pytest.approx(0, abs=1e-9)
    assert gaps[:, 0].min() > 0.1


def test_earnings_points_stay_in_their_life_cycle():
    economy = model(EARNINGS_POINTS)
    cut = {"periods": 30, "terminal": "steady", "paths": {"rep": {"5..": 0.3}}}
    run = economy.simulate(cut)
    assert "hubs and life cycles" in run.method
    assert_goods_market_clears(run, 40, run.paths["L"].to_numpy()[1:], 0.08)
    plain = economy.simulate(cut, method="newton")
    assert columns(run, "c", 40) == pytest.approx(columns(plain, "c", 40), rel=1e-8)


def test_an_idle_condition_on_two_cohorts_utilities_needs_no_sparse_lu():
    run = dsgegen.load("olg_retirement").simulate("consumption_tax")
    assert "hubs and life cycles" in run.method and "Newton" not in run.method


def test_an_idle_authority_leaves_the_life_cycles_regular():
    authority = """
  - B = active*((1 + r)*B(-1) + v)
  - active*(U[1] - x) + (1 - active)*v = 0
  - x = active*x(+1)
guess:"""
    text = EARNINGS_POINTS.replace("\nguess:", authority).replace("K L h", "K L B v x h")
    text = text.replace("{rep: 0.4}", "{rep: 0.4, active: 0}").replace("- K =", "- K + B(-1) =")
    text = text.replace(
        "income[a in working]: (1 - tau)*w*h[a]",
        "income[1]: (1 - tau)*w*h[1] + v\n  income[a in 2..26]: (1 - tau)*w*h[a]",
    )
    run = model(text).simulate({"periods": 100, "paths": {"rep": {"5..": 0.3}}})
    assert "hubs and life cycles" in run.method
    assert_goods_market_clears(run, 40, run.paths["L"].to_numpy()[1:], 0.08)


def regime_switch(unit):
    economy = small(
        "y p r d q b",
        "y = 0.6*y(+1) + 0.3*y(-1) - 0.2*(r - p(+1)) + 0.05*q",
        "p = 0.9*p(+1) + 0.1*y + 0.01*q",
        f"q = q(-1) + {unit}*d - p",
        "b = 0.97*b(-1) + 0.2*q - 0.3*y",
        "(1 - u)*(r - 1.5*p) + u*(r - s + 0.01*b) = 0",
        f"(1 - u)*(r - {unit}*d(+1) - s + 0.01*b) + u*d = 0",
        more="exogenous: {u: 1, s: 0}",
    )
    return economy.simulate({"periods": 100, "paths": {"s": {"1..": 0.01}, "u": {"1..8": 0}}}).paths


@pytest.mark.parametrize("unit", [1e4, 1e8])
def test_a_regime_that_the_steady_state_hides_has_its_own_scale(unit):
    paths = regime_switch(unit)
    r, d, b = (paths[name].to_numpy() for name in "rdb")
    assert r[1:9] + 0.01 * b[1:9] - 0.01 == pytest.approx(unit * d[2:10], abs=1e-13)
    assert r == pytest.approx(regime_switch(1)["r"].to_numpy(), abs=1e-12)


@pytest.fixture
def lines(caplog, monkeypatch):
    """Logs every report of progress."""
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0.0)
    disabled = logging.root.manager.disable
    logging.disable(logging.NOTSET)
    with caplog.at_level(logging.INFO, "dsgegen"):
        yield caplog
    logging.disable(disabled)


@pytest.mark.parametrize("lead", ["0.5*x(+1) + ", ""])
@pytest.mark.parametrize(
    "unmet",
    ["1e7*log(1 + 1e-7*y) = e + 0.1*x", "y + 1e-8*sign(y - 0.3) = e + 1e-9 + 1e-12*x"],
)
def test_an_equation_that_no_number_meets_is_named_soon(lines, lead, unmet):
    economy = small("x y", f"x = {lead}0.2*x(-1) + 0.1*y", f"unmet: {unmet}")
    with pytest.raises(dsgegen.SolveError, match=r"\n  unmet: .*\nThe steps have shrunk to round"):
        economy.simulate({"periods": 60, "paths": {"e": {"1..30": 0.3}}})
    assert 0 < sum("Transition: step" in line for line in lines.messages) < 120


def test_progress_names_an_overshoot_in_words(lines):
    economy = small(
        "x", "log(2 - x) = 0.5*log(2 - x(+1)) + e", more="exogenous: [e]\nguess: {x: 1}"
    )
    run = economy.simulate({"periods": 20, "paths": {"e": {1: -3}}})
    assert run.paths["x"][1] == pytest.approx(2 - np.exp(-3))
    assert "went too far" in lines.text
    assert "goal 1e-10" in lines.text
    assert "nan" not in lines.text
