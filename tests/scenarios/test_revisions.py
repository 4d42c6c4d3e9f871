"""News may revise exogenous values of earlier periods, if the past's equations still hold."""

import json

import pytest
from helpers import model, small, write

import dsgegen
from dsgegen.results.news import first_news
from dsgegen.results.wrapping import data_of

COHORTS = """
sets: {age: 0..5}
variables: L pv
exogenous: {RA: 3, e: 0}
definitions:
  work[a in age]: max(0, min(1, RA(-a) - a))
  force: sum(work[a] for a in age)
equations:
  - labour: L = force + e
  - pv = 0.5*pv(+1) + force(+1)
"""
"""Those who enter in period p work until the age RA(p), and so first retire in p + 3."""


@pytest.fixture(scope="module")
def cohorts():
    return model(COHORTS)


def news(period, **paths):
    return {"periods": 60, "surprises": {period: {"paths": paths}}}


@pytest.mark.parametrize("now", [1, 2, 3, 4, 9])
def test_the_pension_age_of_those_at_work_may_rise(cohorts, now):
    run = cohorts.simulate(news(now, RA={f"{now - 3}..": 4}))
    assert run.paths.loc[now - 1 : now + 1, "L"].tolist() == pytest.approx([3, 4, 4])
    assert run.paths.loc[now - 1 : now, "pv"].tolist() == pytest.approx([6, 8])
    assert run.paths.loc[now - 1, "RA"] == 4
    assert cohorts.simulate(json.loads(json.dumps(run.record))["scenario"]).paths.equals(run.paths)
    assert first_news(data_of(run), data_of(cohorts.simulate({}))) == now


@pytest.mark.parametrize(
    ("now", "values", "message"),
    [
        (9, {"5..": 4}, "RA of period 5 were 4 and not 3, .* held in period 7: equation 2: pv = "),
        (9, {7: 1}, "RA of period 7 were 1 .* held in period 7: equation 2"),
        (2, {-3: 4}, "RA of period -3 .* held in period -1, before the start: equation 2"),
        (1, {-3: 4}, "RA of period -3 .* before the start"),
        (2, {-30: 4}, "RA of period -30 .* before the start"),
        (9, {"..9": 4}, "Give the range its first period"),
    ],
)
def test_a_revision_that_would_change_the_past_is_refused(cohorts, now, values, message):
    with pytest.raises(dsgegen.InputError, match=message):
        cohorts.simulate(news(now, RA=values))


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"-1..1": [3.25, 3.5, 3.75]}, [3.25, 3.5, 3.75, 3]),
        ({0: 3.5}, [3, 3.5, 3, 3]),
        ({"-1..0": "4 + t/2"}, [3.5, 4, 3, 3]),
        ({"0..": "baseline(RA) + 1"}, [3, 4, 4, 4]),
        ({"-20..-2": 3, 1: 2}, [3, 2, 3, 3]),
    ],
)
def test_lists_formulas_and_values_that_stay(cohorts, values, expected):
    run = cohorts.simulate(news(2, RA=values))
    assert run.paths.loc[2:5, "L"].tolist() == pytest.approx(expected)


def test_a_table_by_cohort(cohorts, tmp_path):
    table = write(tmp_path, "year,RA\n2018,3.25\n2019,3.5\n2020,3.75\n2021,4\n", "ages.csv")
    given = {"file": table, "hold": True}
    run = cohorts.simulate({"start": 2020, **news(2021, RA={"2018..": given})})
    again = cohorts.simulate(json.loads(json.dumps(run.record))["scenario"])
    for each in (run, again):
        assert each.paths.loc[2020:2025, "L"].tolist() == pytest.approx([3, 3.25, 3.5, 3.75, 4, 4])
    for data in (given, given | {"series": "RA"}):
        with pytest.warns(dsgegen.ModelWarning, match="under 'paths' with its range.*2018"):
            cohorts.simulate({"start": 2020, "surprises": {2021: {"data": data}}})


def test_a_reform_may_be_repealed_for_those_whom_it_has_not_reached(cohorts):
    reform = news(2, RA={"0..": 4})
    run = cohorts.simulate({"baseline": reform, "surprises": {5: {"paths": {"RA": {"2..": 3}}}}})
    assert run.paths.loc[2:6, "L"].tolist() == pytest.approx([3, 4, 4, 3, 3])
    with pytest.raises(dsgegen.InputError, match="RA of period 1 were 3 and not 4"):
        cohorts.simulate({"baseline": reform, "surprises": {5: {"paths": {"RA": {"1..": 3}}}}})
    undone = cohorts.simulate({"baseline": reform, **news(2, RA={"0..": "baseline(RA) - 1"})})
    assert undone.paths["L"].tolist() == pytest.approx([3] * 61)


def test_the_given_history_decides_and_not_the_steady_state(cohorts):
    scenario = {"initial": {"RA": {-3: 4}}}
    cohorts.simulate(scenario | news(1, RA={-3: 5}))
    with pytest.raises(dsgegen.InputError, match="were 3 and not 4"):
        cohorts.simulate(scenario | news(1, RA={-3: 3}))


def test_a_value_that_was_foreseen_has_had_its_effect():
    ahead = small("x y", "x = e(+1)", "y = e(-4)")
    with pytest.raises(dsgegen.InputError, match=r"held in period 3: equation 1: x = e\(\+1\)"):
        ahead.simulate(news(5, e={4: 1}))
    with pytest.raises(dsgegen.InputError, match="held in period 0, before the start"):
        ahead.simulate(news(2, e={1: 1}))


def test_leads_count_as_they_were_expected():
    """The cap on x(+1) was slack as expected in period 3, though x then turned out higher."""
    capped = small("x y", "x = u", "y = min(x(+1), e)", more="exogenous: {u: 1, e: 5}")
    run = capped.simulate(news(4, u={4: 9}, e={3: 2}))
    assert run.paths.loc[3, ["y", "e"]].tolist() == [1, 2]
    with pytest.raises(dsgegen.InputError, match="held in period 3"):
        capped.simulate({"paths": {"u": {4: 3}}} | news(4, u={4: 1}, e={3: 2}))


def test_the_parameters_of_the_time_decide():
    off = small("x y", "x = b*e", "y = e(-3)", more="exogenous: [e]\nparameters: {b: 0}")
    surprises = {3: {"parameters": {"b": 1}}, 4: {"paths": {"e": {2: 1}}}}
    assert off.simulate({"surprises": surprises}).paths.loc[5, "y"] == 1
    with pytest.raises(dsgegen.InputError, match="held in period 3"):
        off.simulate({"surprises": surprises | {4: {"paths": {"e": {"2..3": 1}}}}})


def test_a_small_effect_on_a_small_variable_counts():
    tiny = small("x y", "x = 1e-12*e", "y = e(-3)", more="exogenous: {e: 1}")
    with pytest.raises(dsgegen.InputError, match="held in period 2"):
        tiny.simulate(news(3, e={2: 1.001}))


def test_revisions_beside_an_imposed_path():
    late = small("x y", "x = e(-2)", "y = u", more="exogenous: [e, u]")
    scenario = {"impose": {"y": {"path": {9: 1}, "using": "u"}}}
    run = late.simulate(scenario | news(4, e={2: 1}))
    assert run.paths.loc[3:5, "x"].tolist() == pytest.approx([0, 1, 0])
    with pytest.raises(dsgegen.InputError, match="held in period 3"):
        late.simulate(scenario | news(4, u={3: 1}))
    with pytest.raises(dsgegen.InputError, match="cannot change earlier periods"):
        late.simulate({"surprises": {4: {"impose": {"y": {"path": {3: 1}, "using": "u"}}}}})


def test_a_kink_between_growing_terms_is_judged_in_levels():
    """K is 1.7*A, and K(-10) is 1.39*A."""
    growing = model("""
        trends: {A: 1.02}
        variables: K y
        exogenous: {cap: 2}
        equations:
          - K = 0.9*K(-1) + 0.2*A
          - y = min(K(-10), cap*A)
    """)
    growing.simulate(news(4, cap={2: 1.5}))
    with pytest.raises(dsgegen.InputError, match="held in period 2"):
        growing.simulate(news(4, cap={2: 1.3}))


def test_dynare_gets_no_scenario_that_revises(tmp_path):
    scenarios = "scenarios: {later: {surprises: {5: {paths: {RA: {3..: 4}}}}}}"
    with pytest.warns(dsgegen.ModelWarning, match="'later' is left out.*\n.*revises earlier"):
        model(COHORTS + scenarios).convert(tmp_path / "cohorts.mod")
