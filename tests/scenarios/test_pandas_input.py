"""A Series or DataFrame that is indexed by a set's members."""

import pandas as pd
import pytest
from helpers import model

import dsgegen

AGES = model("""
    sets: {age: 1..3, land: [home, away]}
    parameters:
      e[age]: 1
      w[land, age]: 0
    variables: N[age] y[age]
    exogenous:
      q[age]: 0
      g: 0
    equations:
      - N[a] = 1 + q[a] for a in age
      - y[a] = e[a]*N[a](-1) + w[away,a] + g for a in age
""")
BY_AGE = pd.Series({3: 30, 1: 10, 2: 20, 4: 99}).rename_axis("Age")
BY_YEAR_AND_AGE = pd.DataFrame([[1, 2, 3], [4, 5, 6]], [1, 2], pd.Index([1, 2, 3], name="age"))


def found(scenario, name="y", period=1, source=AGES):
    return (
        source.simulate(scenario, 6)
        .paths.iloc[period][[f"{name}[{a}]" for a in (1, 2, 3)]]
        .tolist()
    )


@pytest.mark.parametrize(
    "scenario",
    [
        {"initial": {"N": BY_AGE}},
        {"initial": {"N": BY_AGE}, "start": 2025},
        {"initial": BY_AGE.to_frame("N")},
        {"initial": {"N": BY_AGE.set_axis(pd.Index(["3+", "1", "2", "all"], name="age"))}},
        {"parameters": {"e": BY_AGE}},
        {"parameters": {"e": BY_AGE.rename_axis(None)}},
    ],
)
def test_an_index_named_after_the_set_gives_the_elements(scenario):
    assert found(scenario) == pytest.approx([10, 20, 30])


def test_so_it_does_for_paths_imposed_paths_surprises_and_overrides():
    assert found({"paths": {"q": BY_AGE}}, "N", 3) == pytest.approx([11, 21, 31])
    imposed = {"impose": {"N": {"path": BY_AGE, "using": "q"}}}
    assert found({"surprises": {2: imposed}}, "q", 2) == pytest.approx([9, 19, 29])
    assert found({}, source=AGES.with_parameters(e=BY_AGE)) == pytest.approx([10, 20, 30])


@pytest.mark.parametrize("table", [BY_YEAR_AND_AGE, BY_YEAR_AND_AGE.T, BY_YEAR_AND_AGE.stack()])
def test_another_axis_holds_the_periods(table):
    assert found({"paths": {"q": table}}, "q", 2) == [4, 5, 6]


def test_or_another_set():
    table = BY_YEAR_AND_AGE.set_axis(pd.Index(["away", "home"], name="land")).T
    assert found({"parameters": {"w": table}}) == pytest.approx([2, 3, 4])


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"initial": {"N": BY_AGE.drop(2)}}, r"no entry for N\[2\]"),
        ({"initial": {"N": BY_AGE.rename({4: 1})}}, r"N\[1\] is given twice"),
        ({"initial": {"N": BY_AGE.rename_axis(None)}}, "History covers period 0"),
        ({"initial": {"N": BY_AGE.rename_axis(None)}, "start": 2025}, "its periods are years"),
        ({"initial": {"N": {1: 10, 2: 20}}, "start": 2025}, "If 1 is an element's index"),
        ({"paths": {"g": BY_AGE}}, "g cannot take values that are indexed by age"),
        ({"data": BY_AGE.to_frame("q")}, "'Age' is a set, so this column holds no periods"),
        ({"parameters": {"w": BY_AGE}}, "members of land and age"),
    ],
)
def test_ages_are_never_taken_for_periods(scenario, message):
    with pytest.raises(dsgegen.InputError, match=message):
        AGES.simulate(scenario)


def test_an_index_that_could_hold_either_is_periods_with_a_warning():
    with pytest.warns(dsgegen.ModelWarning, match=r"read as periods.*rename_axis\('age'\)"):
        assert found({"paths": {"q": pd.Series([7, 8, 9], [1, 2, 3])}}, "q", 2) == [8, 8, 8]
