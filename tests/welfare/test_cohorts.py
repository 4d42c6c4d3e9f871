"""The gains of cohorts with finite lives, against closed forms and direct summation."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import mod, model
from scipy.optimize import brentq

import dsgegen
from dsgegen.cli.main import main

# The interest rate and the wage are given, so that the budget and the choice of hours hold nothing
# but consumption, as a habit does.
SAVERS = """
parameters: {{R: 1.1, "e[type]": [1, 2]}}
sets: {{type: [low, high], age: 20..24}}
variables: c[type,age] h[type,age] s[type,age] U[type,age] mean {names}
exogenous: {{w: 1, p: 0.95}}
equations:
  - mean = sum(c[i,a] for i in type, a in age)/10
  - for i in type:
      - s[i,20] = w*e[i]*h[i,20] - c[i,20]
      - s[i,a] = R*s[i,a-1](-1) + w*e[i]*h[i,a] - c[i,a] for a in 21..24
      - h[i,a] = w*e[i]/c[i,a] for a in age
      - c[i,a+1](+1) = R*p*c[i,a] for a in 20..23
      - s[i,24] = 0.5*c[i,24]
      - {utility}
guess: {{c: 1, h: 1, s: 0.3, U: 1}}
"""
BASE = {"start": 2020, "periods": 30, "paths": {"w": {"2021..2026": 0.9}, "p": {"2024..": 0.97}}}
REFORM = {"baseline": BASE, "surprises": {2023: {"paths": {"w": {"2025..": 1.2}}}}}


def savers(*equations, names=""):
    return model(SAVERS.format(utility="\n      - ".join(equations), names=names))


def life(run, kind, cohort):
    """Returns what a cohort has and sees at each age. The path rests outside the run."""
    years = np.clip(np.arange(cohort, cohort + 5), 2019, 2049)

    def along(name, ages=range(20, 25), lag=0):
        dates = np.clip(np.arange(cohort, cohort + 5) - lag, 2019, 2049)
        return np.array(
            [run.paths.loc[t, f"{name}[{kind},{a}]"] for t, a in zip(dates, ages, strict=True)]
        )

    found = {name: along(name) for name in "chs"}
    found |= {name: run.paths.loc[years, name].to_numpy() for name in ("p", "mean")}
    return found | {"elders": along("c", lag=1), "child": along("U", [20] * 5, lag=-1)}


def summed(flows, x, first):
    return flows[first:] @ np.cumprod([1, *0.9 * x["p"][first:-1]])


def with_habit(x, first):
    stock = np.zeros(5)
    for age in range(1, 5):
        stock[age] = 0.5 * stock[age - 1] + 0.3 * x["c"][age - 1]
    return summed(-1 / (x["c"] - stock) - x["h"] ** 2, x, first)


def epstein_zin(x, first):
    value = x["s"][4]
    for age in range(4, first - 1, -1):
        value = (x["c"][age] ** 0.5 + 0.9 * x["p"][age] * value**0.5) ** 2
    return value


def recursion(flow, last=""):
    return [
        f"U[i,a] = {flow} + 0.9*p*U[i,a+1](+1) for a in 20..23",
        f"U[i,a] = {flow}{last} for a in 24..24",
    ]


FORMS = {
    "bequest": (
        recursion("-1/c[i,a] - h[i,a]^2", " + log(s[i,a])"),
        "",
        lambda x, k: summed(-1 / x["c"] - x["h"] ** 2 + np.log(x["s"][4]) * np.eye(5)[4], x, k),
    ),
    "wealth in period utility": (
        [*recursion("u[i,a]"), "u[i,a] = log(c[i,a] + h[i,a]) + sqrt(9 + s[i,a]) for a in age"],
        "u[type,age]",
        lambda x, k: summed(np.log(x["c"] + x["h"]) + np.sqrt(9 + x["s"]), x, k),
    ),
    "habit": (
        [
            *recursion("-1/(c[i,a] - H[i,a]) - h[i,a]^2"),
            "H[i,20] = 0",
            "H[i,a] = 0.5*H[i,a-1](-1) + 0.3*c[i,a-1](-1) for a in 21..24",
        ],
        "H[type,age]",
        with_habit,
    ),
    "others' consumption": (
        recursion(
            "log(c[i,a] - 0.3*c[i,a](-1)) - log(mean + sum(c[i,b] for b in age if b != a)*0)"
        ),
        "",
        lambda x, k: summed(np.log(x["c"] - 0.3 * x["elders"]) - np.log(x["mean"]), x, k),
    ),
    "a bundle at some ages": (
        [
            "x[i,a] = c[i,a]*(3 - h[i,a]) for a in 20..23",
            "z[i] = x[i,20]^2 + 0.5*z[i](-1)",
            "U[i,a] = log(x[i,a]) + 0.9*p*U[i,a+1](+1) for a in 20..23",
            "U[i,24] = log(c[i,24])",
        ],
        "x[type,20..23] z[type]",
        lambda x, k: summed(np.log(x["c"] * np.append(3 - x["h"][:4], 1)), x, k),
    ),
    "children": (
        recursion("log(c[i,a])", " + 0.2*U[i,20](+1)"),
        "",
        lambda x, k: summed(np.log(x["c"]) + 0.2 * x["child"] * np.eye(5)[4], x, k),
    ),
    "Epstein-Zin": (
        [
            "sqrt(U[i,a]) = sqrt(c[i,a]) + 0.9*p*sqrt(CE[i,a]) for a in age",
            "CE[i,a] = U[i,a+1](+1) for a in 20..23",
            "CE[i,24] = s[i,24]",
        ],
        "CE[type,age]",
        epstein_zin,
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_cohort_agrees_with_direct_summation(form):
    equations, names, value = FORMS[form]
    economy = savers(*equations, names=names)
    run, baseline = economy.simulate(REFORM), economy.simulate(BASE)
    gains = run.welfare()
    assert gains.columns.tolist() == ["type", "cohort", "gain"]
    rows = [(kind, cohort) for kind in ("low", "high") for cohort in range(2019, 2050)]
    assert list(zip(gains["type"], gains["cohort"], strict=True)) == rows

    def by_hand(kind, cohort):
        first, old = max(2023 - cohort, 0), life(baseline, kind, cohort)
        target = value(life(run, kind, cohort), first)

        def gap(x):
            return value(old | {"c": old["c"] * (1 + x * (np.arange(5) >= first))}, first) - target

        return 100 * brentq(gap, -0.4, 3, xtol=1e-14)

    assert gains["gain"].tolist() == pytest.approx([by_hand(*row) for row in rows], abs=1e-6)


def test_each_cohort_meets_the_plan_that_the_baseline_holds_when_it_is_valued():
    economy = savers(*FORMS["bequest"][0])
    shock = {2026: {"paths": {"p": {"2026..": 0.8}}}}
    before = economy.simulate(REFORM).welfare().set_index(["cohort", "type"])["gain"]
    both = economy.simulate(REFORM | {"baseline": BASE | {"surprises": shock}})
    gains = both.welfare().set_index(["cohort", "type"])["gain"]
    early = gains.index.get_level_values("cohort") < 2026
    assert gains[early].tolist() == pytest.approx(before[early].tolist(), abs=1e-8)
    old = life(economy.simulate(BASE | {"surprises": shock}), "low", 2026)
    weights = 0.72 ** np.arange(5)
    rise = both.paths.loc[2026, "U[low,20]"] - FORMS["bequest"][2](old, 0)
    assert gains[2026, "low"] == pytest.approx(
        100 * (1 / (1 - rise / (weights @ (1 / old["c"]))) - 1)
    )


def test_a_run_gains_nothing_over_itself():
    run = savers(*FORMS["Epstein-Zin"][0], names="CE[type,age]").simulate(BASE)
    assert not pickle.loads(pickle.dumps(run)).welfare(run)["gain"].any()


def test_rounding_is_no_gain():
    gains = dsgegen.load("olg_retirement").simulate({"periods": 20}).welfare()["gain"]
    assert gains.tolist() == pytest.approx([0] * 74, abs=1e-9)


def test_consumption_and_leisure_rise_together():
    run = dsgegen.load("olg_retirement").simulate("consumption_tax")
    value = run.paths.filter(regex=r"^U\[").to_numpy()
    ratios = np.append(value[1, :0:-1] / value[0, :0:-1], value[1:, 0] / value[0, 0])
    for names in ("c,l", ["c", "l"]):  # utility is homogeneous of degree -3 in the two
        gains = run.welfare(consumption=names)["gain"].tolist()
        assert gains == pytest.approx(100 * (ratios ** (-1 / 3) - 1), abs=1e-8)


def test_agents_with_ages_that_do_not_work():
    economy = dsgegen.load("olg_agents").with_parameters(AGES=8, COUNTRIES=2, beta=0.9)
    run = economy.simulate("baby_bust", periods=80)
    gains = run.welfare().set_index(["country", "cohort"])["gain"]
    for cohort, age, period in ((-6, 8, 1), (-2, 4, 1), (1, 1, 1), (80, 1, 80)):
        c = run.paths.loc[0, [f"c[2,{a}]" for a in range(age, 9)]].to_numpy()
        rise = run.paths.loc[period, f"U[2,{age}]"] - run.paths.loc[0, f"U[2,{age}]"]
        expected = 1 / (1 - rise / (0.9 ** np.arange(len(c)) @ (1 / c))) - 1
        assert gains[2, cohort] == pytest.approx(100 * expected, abs=1e-8)


def test_lives_may_begin_and_end_at_other_ages_for_each_type():
    run = model("""
        sets: {age: 1..4, type: 1..2}
        variables: ["c[age, type]", "U[1..3, 1]", "U[2..4, 2]"]
        exogenous: {y: 1}
        equations:
          - c[a,j] = a*y for a in age, j in type
          - U[a,j] = log(c[a,j]) + U[a+1,j](+1) for j in type, a in j..j+1
          - U[j+2,j] = log(c[j+2,j]) for j in type
    """).simulate({"periods": 8, "start": "2020Q1", "paths": {"y": {"2020Q2": 8}}})
    gains = run.welfare().groupby("type")
    assert gains["cohort"].agg(["first", "last"]).to_numpy().tolist() == [
        ["2019Q3", "2021Q4"],
        ["2019Q2", "2021Q3"],
    ]
    for _, each in gains:
        assert each["gain"].tolist() == pytest.approx([0, 100 * (8**0.5 - 1), 100, 100, *[0] * 6])


def test_ages_may_go_in_steps_and_end_in_a_value_after_death():
    run = model("""
        sets: {age: [20, 40, 60]}
        variables: ["c[age]", "V[age]", "V[80]"]
        exogenous: {y: 1}
        equations:
          - c[a] = y for a in age
          - V[a] = log(c[a]) + V[a+20](+1) for a in age
          - V[80] = 0
    """).simulate({"periods": 3, "paths": {"y": {1: 8}}})
    expected = pytest.approx([700, 100 * (8**0.5 - 1), 100, 0, 0])
    assert run.welfare().to_dict("list") == {"cohort": [*range(-1, 4)], "gain": expected}


def test_survival_and_growth_in_levels():
    run = model("""
        sets: {age: 1..3}
        variables: c[age] U[age]
        exogenous: {g: 0.02, p: 0.9}
        trends: {A: 1 + g}
        equations:
          - c[a] = a*A for a in age
          - U[a] = log(c[a]) + p*U[a+1](+1) for a in 1..2
          - U[3] = log(c[3])
    """).simulate({"periods": 12, "paths": {"g": {"1..": 0.03}}})
    rises = [
        np.average(np.arange(max(k, 1), k + 3), weights=0.9 ** np.arange(max(k, 1), k + 3))
        for k in range(-1, 13)
    ]
    assert run.welfare()["gain"].tolist() == pytest.approx(
        100 * ((103 / 102) ** np.array(rises) - 1)
    )


def test_a_mod_file_has_a_variable_for_each_age():
    run = mod("""
        @#define S = 3
        var
        @#for a in 1:S
          c_@{a} U_@{a}
        @#endfor
        ; varexo y;
        model;
        @#for a in 1:S
          c_@{a} = @{a}*exp(y);
          U_@{a} = log(c_@{a})
          @#if a < S
            + U_@{a + 1}(+1)
          @#endif
          ;
        @#endfor
        end;
        initval; c_1 = 1; c_2 = 1; c_3 = 1; end;
    """).simulate({"periods": 5, "paths": {"y": {2: 0.6}}})
    expected = 100 * np.expm1([0, 0.3, 0.2, 0.2, 0, 0, 0])
    for names in ({}, {"utility": "U", "consumption": "c"}, {"utility": "U_1"}):
        gains = run.welfare(**names)
        assert gains.to_dict("list") == {"cohort": [*range(-1, 6)], "gain": pytest.approx(expected)}


def test_the_command_saves_the_gains_with_their_record(tmp_path):
    words = ["welfare", "olg_retirement", "--scenario", "consumption_tax", "--consumption", "c,l"]
    result = CliRunner().invoke(main, [*words, "-o", str(tmp_path / "gains.csv")])
    assert result.exit_code == 0, result.output
    assert "more cohorts" in result.stdout and "per cent of c, l" in result.stderr
    run = dsgegen.load("olg_retirement").simulate("consumption_tax")
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "gains.csv"), run.welfare(None, "U", "c,l")
    )
    record = json.loads((tmp_path / "gains.csv.json").read_text())
    assert (record["utility"], record["consumption"], record["news"]) == ("U", ["c", "l"], 1)
