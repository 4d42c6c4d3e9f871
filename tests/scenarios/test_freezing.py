"""`at(baseline(x), DATE)` keeps the value that x has in one period of the baseline."""

import re

import pytest
from helpers import model

import dsgegen

AGEING = """
parameters: {at: 0.5}
trends: {A: 1.02}
variables: d tau T
exogenous: {n: 0.4, rep: 0.5, x: 0}
equations:
  - d = at*d(-1) + (1 - at)*n
  - tau = rep*d + x
  - T = tau*A
"""
OLD = {"start": 2000, "periods": 60, "paths": {"n": 0.6}}
TAU = 0.5 * (0.6 - 0.2 * 0.5**3)
"""tau in 2002, in the baseline."""


@pytest.fixture(scope="module")
def ageing():
    return model(AGEING)


def frozen(name, path):
    return {"baseline": OLD, "impose": {name: {"path": path, "using": "rep"}}}


@pytest.mark.parametrize("path", ["at(baseline(tau), 2002)", "baseline(at(tau, 2002))"])
def test_a_rate_stays_frozen_in_a_reform_of_the_reform(ageing, path):
    run = ageing.simulate({"baseline": frozen("tau", path), "paths": {"n": 0.9}})
    assert run.paths.loc[2000:, "tau"].tolist() == pytest.approx([TAU] * 60)


def test_a_variable_with_a_trend_is_frozen_at_its_level(ageing):
    path = "at(baseline(T), 2002)"
    run = ageing.simulate(frozen("T", {"2003..2012": path}))
    assert run.paths.loc[2003:2012, "T"].tolist() == pytest.approx([TAU * 1.02**3] * 10)
    with pytest.raises(dsgegen.InputError, match="this level cannot hold for good"):
        ageing.simulate(frozen("T", path))


def test_the_period_may_be_a_quarter(ageing):
    old = {**OLD, "start": "2000Q1"}
    run = ageing.simulate({"baseline": old, "paths": {"x": "at(baseline(tau), 2000Q3)"}})
    assert run.paths["x"].iloc[1:].tolist() == pytest.approx([TAU] * 60)


@pytest.mark.parametrize(
    ("baseline", "path", "message"),
    [
        (OLD, "tau", "baseline(tau), or at(baseline(tau), 2000)"),
        (OLD, "at(tau, 2002)", "Write at(baseline(tau), 2002)"),
        (OLD, "baseline(tau(-(t - 3)))", "as in at(baseline(tau), 2000)"),
        (OLD, "at(baseline(tau), 3)", "begins in 1999"),
        (OLD, "at(baseline(tau), 2002Q1)", "its periods are years"),
        (OLD, "at(baseline(t*tau), 2002)", "t must stand outside"),
        (None, "at(baseline(tau), 3)", "has no 'baseline'"),
    ],
)
def test_a_refusal_says_what_to_write(ageing, baseline, path, message):
    scenario = {"paths": {"x": path}} | ({"baseline": baseline} if baseline else {})
    with pytest.raises(dsgegen.InputError, match=re.escape(message)):
        ageing.simulate(scenario)
