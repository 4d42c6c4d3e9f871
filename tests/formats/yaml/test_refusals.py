"""Mistakes are refused with their place and their cause, before anything is compiled."""

import pandas as pd
import pytest
from helpers import GROWTH, model, small

import dsgegen

LIFE = """
parameters:
  AGES: 4
  w[age]: [1, 2, 3, 4]
sets:
  age: 1..AGES
  place: [home, away]
variables:
  x[age]: Something
equations:
  - x[a] = w[a] for a in age
"""


def refusal(text):
    with pytest.raises(dsgegen.InputError) as caught:
        model(text).steady_state()
    return str(caught.value)


def test_a_message_gives_file_line_and_caret():
    message = refusal(GROWTH.replace("beta/c", "betta/c"))
    assert message.endswith(
        "model.yaml:10:18: 'betta' is not declared. Did you mean 'beta'?\n"
        "      - euler: 1/c = betta/c(+1)*alpha*y(+1)/k\n"
        "                     ^^^^^"
    )


@pytest.mark.parametrize(
    "spelling",
    [
        "c + k =\n      yy",
        '"c + k =\n      yy"',
        ">\n      c + k =\n      yy",
        "|\n      c + k =\n      yy",
    ],
)
def test_the_caret_follows_an_equation_over_several_lines(spelling):
    lines = refusal(GROWTH.replace("c + k = y", spelling)).splitlines()
    assert lines[-2].index("yy") == lines[-1].index("^^")


def test_several_mistakes_are_reported_together():
    message = refusal(GROWTH.replace("beta/c", "betta/c").replace("c + k", "cc + k"))
    assert "'betta' is not declared" in message
    assert "'cc' is not declared" in message


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("beta/c(+1)", "beta(1 + k)/c(+1)", "For a product, write beta*(1 + k)."),
        ("c + k", "c(1 - alpha) + k", "For a product, write c*(1 - alpha)."),
        ("c + k", "c(-0.5) + k", "must be a whole number"),
        ("c(+1)", "c(t+1)", "Timing is written without t"),
        ("c(+1)", "c[+1]", "A lead or lag goes in round brackets"),
        ("c(+1)", "E(c(+1))", "Expectations are implied"),
        ("beta/c", "beta(+1)/c", "declare it exogenous"),
        ("0.96}", "0,96}", "Decimals are written with a point"),
        ("c + k", "2c + k", "Is a '*' missing"),
        ("k(-1)^alpha", "k(-1)^alpha^2", "a^b^c is ambiguous"),
        ("c + k = y", "c + k = y;", "semicolon"),
        ("c + k = y", "c + k = (y", "'(' is never closed"),
        ("c + k = y", "c + k = y +", "stops short"),
        ("c + k = y", "c + k == y", "a comparison, not an equation"),
        ("c + k = y", "c + k = max(y)", "max takes 2 or more arguments"),
        ("c + k = y", "c + k = floor(y)", "floor applies to parameters"),
        ("c + k = y", "c + k = STEADY_STATE(y)", "Did you mean 'steady'?"),
        ("c + k = y", "c + k = __import__(y)", "'__import__' is not declared"),
        ("resources: c + k = y", "c + k = y : lam", "The colon makes YAML read"),
        ("resources:", "euler:", "also named 'euler'"),
        ("guess:", "gues:", "'gues' is not a key of a model. Did you mean 'guess'?"),
        ("std:", "stdev:", "Did you mean 'std'?"),
        ("std: 0.01", "std: 0.01, variance: 1", "not both"),
        ("  A: 1\n", "  A: 1\n  A: 2\n", "'A' is given twice, first on line 4."),
        ("  A: 1\n", "  A: 1\n  k: 2\n", "'k' is declared twice"),
        ("  A: 1\n", "\tA: 1\n", "spaces, not tabs"),
        ("  A: 1\n", "  A: 1:30\n", "Unexpected ':'"),
        ("  A: 1\n", "  A: 0,5\n", "Decimals are written with a point"),
        ("0.33, beta: 0.96", "beta, beta: alpha", "There is a cycle: alpha -> beta -> alpha."),
        ("0.33", "log(-1)", "alpha comes out as nan"),
        ("0.33", "k", "cannot depend on the variable 'k'"),
        ("0.33", "max(0.3, 0.33)", "YAML splits at every comma"),
        ("alpha: 0.33", "alpha: ", "'alpha' has no value"),
        ("y: A*", "y: y(-1)*", "form a cycle: y -> y"),
        ("y: A*", "y: y(-1)*", "Make y a variable"),
        ("c: 0.4", "cc: 0.4", "no variable 'cc'. Did you mean 'c'?"),
        ("c: 0.4", "c: k", "'k' has no guess yet"),
        ("variables: c k", "variables: c k exp", "'exp' is a function"),
        ("variables: c k", "variables: {c: 2, k: 3}", "Starting values go under 'guess'"),
        ("guess:", "steady_state: {alpha: 1}\nguess:", "'alpha' is a parameter"),
    ],
)
def test_mistakes_in_a_plain_model(old, new, expected):
    assert old in GROWTH
    message = refusal(GROWTH.replace(old, new))
    assert expected in message
    assert "model.yaml:" in message
    assert message.endswith("^")


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("= w[a]", "= w[a+1]", "There is no w[5] (at a = 4): it is declared as w[age]"),
        ("= w[a]", "= w", "it takes 1 index, not 0"),
        ("= w[a]", "= w[a/2]", "An index must be a whole number"),
        ("= w[a]", "= w[home]", "There is no w[home]"),
        ("= w[a]", "= sum(i for i in place)", "a named element, not a number"),
        ("= w[a]", "= sum(w[a] for a in age)", "'a' is already in use"),
        ("AGES: 4", "AGES: 4.5", "A size must be a whole number, but AGES is 4.5"),
        ("AGES: 4", "AGES: 5", "has 5 elements, but this list has 4"),
        ("AGES: 4", "AGES: w[4]", "There is a cycle"),
        ("AGES: 4", "AGES: 4\n  w[2]: 1", "w[2] is declared twice"),
        ("1..AGES", "1..100000000", "more than 5,000,000 elements"),
        ("[home, away]", "[home, home]\n  other: [1, 1]\nexogenous: z[place]", "listed twice"),
        ("equations:", "guess: {x[1]: 2}\nequations:", "needs quotes"),
        ("equations:", "guess:\n  x[9]: 2\nequations:", "There is no x[9]"),
    ],
)
def test_mistakes_with_sets(old, new, expected):
    assert old in LIFE
    assert expected in refusal(LIFE.replace(old, new))


@pytest.mark.parametrize(
    ("variables", "equations", "expected"),
    [
        ("x y", ["x = 1"], ["1 equation for 2 variables", "y appears in no equation"]),
        ("x y z", ["x = 1", "y = z"], ["Under-determined: y, z appear in only equation 2"]),
        ("x", ["x = 1", "x = e"], ["Over-determined: equation 1, equation 2 determine only x"]),
        ("x y", ["x = 1", "x = e"], ["do not pair off", "Over-determined", "y appears in no"]),
        ("x y", ["x + y = 1", "x + y = 1"], ["equation 2: This is equation 1 (line 3) again"]),
    ],
)
def test_equations_that_cannot_determine_the_variables(variables, equations, expected):
    with pytest.raises(dsgegen.InputError) as caught:
        small(variables, *equations)
    assert all(part in str(caught.value) for part in expected), caught.value


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        ({"path": {}}, "Did you mean 'paths'?"),
        ({"paths": {"k": 1}}, "'k' is a variable, but an exogenous series is expected"),
        ({"paths": {"A": {0: 1}}}, "Paths start in period 1"),
        ({"paths": {"A": {"1..5": 1, "5..": 2}}}, "overlap"),
        ({"paths": {"A": {"5..1": 1}}}, "runs backwards"),
        ({"periods": 10, "paths": {"A": {11: 2}}}, "starts after the horizon"),
        ({"paths": {"A": "log(t - 3)"}}, "not a finite number in period 1"),
        ({"paths": {"A": [1, float("nan")]}}, "nan is not a usable number"),
        ({"initial": {"k": {1: 2}}}, "History covers period 0 and earlier"),
        ({"initial": {"k": "0.9*k"}}, "Its steady state is steady(k)"),
        ({"parameters": {"betta": 1}}, "Did you mean 'beta'?"),
        ({"parameters": {"beta": "0.9*beta"}}, "write steady(beta)"),
        ({"paths": {"A": {"2030..": 2}}}, "This looks like a year"),
        ({"start": 2025, "paths": {"A": "1 + (t >= 2030)"}}, "it is not the year"),
        ({"periods": 2.5}, "whole number"),
        ({"terminal": "stedy"}, "Did you mean 'steady'?"),
        ("boom", "There is no scenario or scenario file 'boom'"),
    ],
)
def test_mistakes_in_a_scenario(scenario, expected):
    with pytest.raises(dsgegen.InputError) as caught:
        model(GROWTH).simulate(scenario)
    assert expected in str(caught.value)


@pytest.mark.parametrize(
    "call",
    [
        lambda growth: growth.with_parameters("beta=0.9"),
        lambda growth: growth.convert(None),
        lambda growth: growth.build(3),
        lambda growth: growth.solve(log=3),
        lambda growth: growth.solve().irf(shock="c"),
        lambda growth: growth.simulate({}).save(None),
        lambda growth: growth.simulate({}).summary(5),
        lambda growth: growth.simulate({}).against(percent="no"),
        lambda growth: growth.simulate({"data": pd.DataFrame({"A": [1.5]})}),
        lambda growth: dsgegen.load("rbc_habit", parameters=3),
        lambda growth: dsgegen.plot(None),
    ],
)
def test_arguments_of_the_wrong_kind(call):
    with pytest.raises(dsgegen.InputError):
        call(model(GROWTH))


def test_a_scenario_cannot_change_a_size():
    with pytest.raises(dsgegen.InputError, match="cannot change the size"):
        dsgegen.load("olg_cohorts").simulate({"parameters": {"RETIRE": 50}})


def test_aliases_that_expand_without_end_are_refused():
    assert "nests too deep" in refusal("variables: &loop [*loop]\nequations: [x]")
