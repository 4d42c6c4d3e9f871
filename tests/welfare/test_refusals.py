"""Welfare says what is wrong or unclear, and never guesses."""

import pytest
from helpers import model

import dsgegen

ECONOMY = """
sets: {{age: 1..3}}
variables: {names}
exogenous: {{y: 1}}
definitions: {{flow: log(y)}}
equations: [{equations}]
"""
PLAIN = "c U", "c = y, U = log(c) + 0.9*U(+1)"
GOODS = "food fun U", "food = y, fun = y, U = log(food*fun) + 0.9*U(+1)"
WORK_AND_REST = (
    "cw cr Vw Vr",
    "cw = y, cr = y, Vw = log(cw) + 0.8*Vw(+1) + 0.1*Vr(+1), Vr = log(cr) + 0.8*Vr(+1)",
)
CASES = {
    "U is not defined by a recursion": (
        ("c U", "c = y, U = log(c) + 0.9*log(c(+1))"),
        {"utility": "U"},
    ),
    "c is not defined by a recursion.* These have one: U": (PLAIN, {"utility": "c"}),
    "No variable of the model is plainly a utility.*--utility: q": (
        ("c q", "c = y, q = 0.9*c/c(+1)*(q(+1) + y(+1))"),
        {},
    ),
    "Several variables could be the utility: U, V": (
        ("c U V", "c = y, U = log(c) + 0.9*U(+1), V = -1/c + 0.9*V(+1)"),
        {},
    ),
    "unclear which variable is consumption: U depends on food, fun": (GOODS, {}),
    "unclear which variable is consumption: U depends on c1, c2": (
        ("c1 c2 U", "c1 = y, c2 = y, U = log(c1*c2) + 0.9*U(+1)"),
        {},
    ),
    "Several variables could be the utility: Vw, Vr": (WORK_AND_REST, {}),
    "Vw depends on cw, cr": (WORK_AND_REST, {"utility": "Vw"}),
    "holds its own lead, so this age can last for ever": (
        (
            "c[age] U[age]",
            "'c[a] = y for a in age', 'U[a] = log(c[a]) + 0.9*U[min(a + 1, 3)](+1) for a in age'",
        ),
        {},
    ),
    "no variable 'Food'. Did you mean 'food'": (GOODS, {"consumption": "Food"}),
    "Consumption must be a variable, and y is an exogenous": (PLAIN, {"consumption": "y"}),
    "The utility must be a variable, and flow is a definition": (PLAIN, {"utility": "flow"}),
    "both the utility and the consumption": (PLAIN, {"consumption": "U"}),
    "U does not depend on k, but on c": (
        ("c k U", "c = y, k = 2*y, U = log(c) + 0.9*U(+1)"),
        {"consumption": "c,k"},
    ),
    "U does not depend on w, but on c\\.": (
        ("c h w U", "c = w*h, h = y, w = y, U = log(c) + 0.9*U(+1)"),
        {"consumption": "w"},
    ),
    "c is not positive": (("c U", "c = y - 1, U = c + 0.9*U(+1)"), {}),
    "C is not the consumption of one cohort": (
        ("C U[age]", "C = y, 'U[3] = log(C)', 'U[a] = log(C) + U[a+1](+1) for a in 1..2'"),
        {},
    ),
    "The baseline is another run": (PLAIN, {"baseline": "none"}),
    "The utility is the name of one variable": (PLAIN, {"utility": ["U"]}),
}


@pytest.mark.parametrize("message", CASES)
def test_the_message_names_the_cause(message):
    (names, equations), options = CASES[message]
    economy = model(ECONOMY.format(names=names, equations=equations))
    run = economy.simulate({"periods": 5, "paths": {"y": {1: 1.1}}})
    with pytest.raises(dsgegen.InputError, match=message):
        run.welfare(**options)


def test_runs_must_be_comparable():
    economy = model(ECONOMY.format(names=PLAIN[0], equations=PLAIN[1]))
    run = economy.simulate({"periods": 5})
    with pytest.raises(dsgegen.InputError, match="runs in levels"):
        run.against().welfare()
    with pytest.raises(dsgegen.InputError, match="the same 'start'"):
        run.welfare(economy.simulate({"periods": 5, "start": 2020}))


def test_a_gain_that_rounding_would_spoil_is_empty_and_the_others_are_right():
    run = model("""
        sets: {age: 1..2}
        variables: c[age] U[age]
        exogenous: {g: 0.02}
        trends: {A: 1 + g}
        equations:
          - c[a] = A for a in age
          - U[1] = (1 - c[1]^(-4))/4 + 0.9*U[2](+1)
          - U[2] = (1 - c[2]^(-4))/4
    """).simulate({"periods": 275, "paths": {"g": 0.035}})
    with pytest.warns(dsgegen.ModelWarning, match="The gain is empty"):
        gains = run.welfare().set_index("cohort")["gain"].loc[1:].dropna()
    later = ((1 + 0.9 * 1.035**-4) / (1 + 0.9 * 1.02**-4)) ** -0.25
    factors = later * (1.035 / 1.02) ** gains.index.to_numpy()
    assert len(gains) > 100
    assert (1 + gains / 100).tolist() == pytest.approx(factors.tolist(), rel=2e-6)
