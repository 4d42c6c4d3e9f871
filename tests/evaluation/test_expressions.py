"""`run.evaluate`, and expressions wherever a result takes names."""

import pickle

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import GROWTH, model

import dsgegen
from dsgegen.cli.main import main


@pytest.fixture(scope="module")
def cohorts():
    economy = dsgegen.load("olg_agents").with_parameters(AGES=8, COUNTRIES=2, beta=0.9)
    return economy.simulate("baby_bust", periods=80)


def test_a_ratio_is_a_series_by_period():
    run = model(GROWTH).simulate({"periods": 40, "start": "2020Q1", "paths": {"A": {"2020Q2": 2}}})
    found = pickle.loads(pickle.dumps(run)).evaluate("k/y")
    assert found.name == "k/y" and found.index.equals(run.paths.index)
    assert found.tolist() == pytest.approx([0.33 * 0.96] * 41)


def test_an_expression_has_the_values_of_a_variable_with_that_equation():
    text = "y(-2)/y + alpha*c(+1) + steady(k) - initial(y) + gap(-1)"
    written = GROWTH.replace("c k", "c k z").replace("guess", f"  - z = {text}\nguess")
    run = model(written.replace("equations", "  gap: k/steady(k)\nequations")).simulate(
        {
            "periods": 60,
            "initial": {"k": {0: 0.1, -1: 0.3}},
            "paths": {"A": {"2..": 1.1}},
            "surprises": {4: {"parameters": {"alpha": 0.4}}, 7: {"paths": {"A": {"7..": 0.9}}}},
        }
    )
    assert run.evaluate(text)[1:].tolist() == pytest.approx(run.paths["z"][1:].tolist())
    assert run.evaluate("alpha")[:6].tolist() == [0.33] * 4 + [0.4] * 2
    assert run.evaluate("A(+5)")[5:8].tolist() == [1.1, 1.1, 0.9]


def test_lags_read_the_history_however_far_back():
    history = {"k": {0: 0.1, -1: 0.3, -3: 0.5}}
    with pytest.warns(dsgegen.ModelWarning):
        run = model(GROWTH).simulate({"periods": 40, "initial": history})
    steady = (0.33 * 0.96) ** (1 / 0.67)
    assert run.evaluate("k(-4)")[:5].tolist() == pytest.approx([steady, 0.5, steady, 0.3, 0.1])


def test_leads_past_the_horizon_are_right_or_missing():
    economy = model("{variables: x, exogenous: [e], equations: [x = 0.5*x(-1) + e]}")
    settled = economy.simulate({"periods": 60, "paths": {"e": {"1..": 1}}})
    assert settled.evaluate("x(+3)").iloc[-1] == pytest.approx(2)
    with pytest.warns(dsgegen.ModelWarning, match="not settled"):
        moving = economy.simulate({"periods": 4, "paths": {"e": {"1..": 1}}})
    assert moving.evaluate("x(+2)").tolist() == pytest.approx(
        [1.5, 1.75, 1.875, np.nan, np.nan], nan_ok=True
    )


def test_an_instrument_has_the_value_that_was_solved_for():
    run = model(GROWTH).simulate({"periods": 40, "impose": {"c": {"path": {2: 0.5}, "using": "e"}}})
    assert run.evaluate("y")[2] == pytest.approx(0.5 / (1 - 0.33 * 0.96))


@pytest.mark.parametrize("text", ["c/w", "c[i,a]/w[i]", "c[country,age]/w[country]"])
def test_free_indices_are_the_columns(cohorts, text):
    found, paths = cohorts.evaluate(text), cohorts.paths
    assert found.columns.names == ["country", "age"] and found.shape == (81, 16)
    assert found[2, 5].tolist() == (paths["c[2,5]"] / paths["w[2]"]).tolist()


@pytest.mark.parametrize(
    ("text", "ages"),
    [
        ("c[1,a+1](+1)/c[1,a]", range(1, 8)),
        ("c[1,a]*h[1,a]", range(1, 7)),
        ("s[1,a-1](-1)", range(2, 9)),
        ("c[1,retired]", range(7, 9)),
        ("c[1,a]*a for a in 3..4", range(3, 5)),
        ("sum(c[i,a] for i in country)", range(1, 9)),
    ],
)
def test_an_index_runs_as_far_as_all_elements_exist(cohorts, text, ages):
    found = cohorts.evaluate(text).columns
    assert (found.name, found.tolist()) == ("age", list(ages))


def test_a_definition_means_what_it_does_in_the_agents_problem(cohorts):
    paths, found = cohorts.paths, cohorts.evaluate("u")
    assert found[1, 8].tolist() == pytest.approx((-1 / paths["c[1,8]"]).tolist())
    working = -1 / paths["c[1,2]"] - paths["h[1,2]"] ** 3 / 3
    assert cohorts.evaluate("u[1,2]").tolist() == pytest.approx(working.tolist())


def test_runs_are_compared_after_the_expression_is_evaluated():
    economy = model(GROWTH)
    run, other = (economy.simulate({"periods": 40, "paths": {"A": {3: a}}}) for a in (1.2, 0.9))
    first, second = (each.paths["c"] ** 2 / each.paths["A"] for each in (run, other))
    found = run.against(other, percent=True).evaluate("c^2/A")
    assert found.tolist() == pytest.approx((100 * (first / second - 1)).tolist())
    assert run.against().evaluate("c^2/A").tolist() == pytest.approx((first - first[0]).tolist())


def test_tables_take_expressions(cohorts):
    table = cohorts.tidy(["c", "c/w", "income"]).merge(cohorts.tidy("w"))
    assert table["c/w"].tolist() == (table["c"] / table["w"]).tolist()
    pension = cohorts.paths.loc[10, "pen[2]"]
    assert cohorts.profile("income", 10).loc[(2, 8), "income"] == pension
    lived = cohorts.cohort(["c", "log(c)"], 10)
    pd.testing.assert_series_equal(np.log(lived["c"]), lived["log(c)"], check_names=False)


def test_show_splits_only_at_commas_between_expressions(tmp_path):
    shown = ["sum(m[i,a] for i in country, a in 46..60)/L[1]", "max(r, 0)", "r - delta"]
    words = ["simulate", "olg_agents", "--show", ",".join(shown), "--show", "r c[1,20]"]
    result = CliRunner().invoke(main, [*words, "-o", str(tmp_path / "paths.csv")])
    rows = [line.split("  ")[0] for line in result.stdout.splitlines()[-5:]]
    assert rows == [*shown, "r", "c[1,20]"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("K/y", "'y' is not declared. Did you mean 'Y'"),
        ("c[1,9]", r"There is no c\[1,9\]"),
        ("c[a]", "takes 2 indices"),
        ("r = 0", "This is an equation"),
        ("e*w", "Name their indices"),
        ("h[1,retired]", "no elements"),
        ("beta(-1)", "no leads or lags"),
        (["r"], "one expression"),
    ],
)
def test_mistakes_are_named(cohorts, text, message):
    with pytest.raises(dsgegen.InputError, match=message):
        cohorts.evaluate(text)
