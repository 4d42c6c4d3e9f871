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
    with pytest.warns(dsgegen.ModelWarning, match=r"q\[1\] from 4 to 0.*'hold': True"):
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


@pytest.mark.parametrize("years", [[2020, 2025, 2030], [2020, 2022, 2024], [2020, 2030, 2035]])
def test_a_series_with_regular_gaps_keeps_its_numbers_with_a_warning(years):
    series = pd.Series([3.0, 2.0, 1.0], years)
    with pytest.warns(dsgegen.ModelWarning, match="g skip periods, such as 2021.*'interpolate'"):
        run = AGES.simulate({"start": 2020, "paths": {"g": series}}, 30)
    assert run.paths.loc[[2020, 2021, years[1]], "g"].tolist() == [3, 0, 2]
    assert len(run.warnings) == 1
    imposed = {"N[1]": {"path": series, "using": "q[1]"}}
    with pytest.warns(dsgegen.ModelWarning, match="2021, in which N is not imposed"):
        AGES.simulate({"start": 2020, "impose": imposed}, 30)


def test_so_does_a_table_by_age_with_any_gap():
    table = BY_YEAR_AND_AGE.set_axis([1, 3]).mul([1, 0], axis=0)
    with pytest.warns(dsgegen.ModelWarning, match="q skip periods, such as period 2") as caught:
        assert found({"paths": {"q": table}}, "q", 2) == [0, 0, 0]
    assert len(caught) == 1


@pytest.mark.parametrize("periods", [[1], [1, 2, 3, 4], [1, 5], [1, 2, 6], [1, 4, 9]])
def test_a_few_shocks_in_a_series_give_no_warning(periods):
    assert not AGES.simulate({"paths": {"g": pd.Series(0.1, periods)}}, 20).warnings


def test_a_series_under_data_fills_the_series_of_its_name():
    series = pd.Series([3.0, 2.0], pd.Index([2020, 2021], name="year"), name="g")
    for data in (series, [series]):
        run = AGES.simulate({"start": 2020, "data": data, "hold": True}, 5)
        assert run.paths["g"].tolist() == [0, 3, 2, 2, 2, 2]
    with pytest.raises(dsgegen.InputError, match="needs the name of the series"):
        AGES.simulate({"start": 2020, "data": series.rename(None)})


def test_early_rows_of_a_bare_table_are_refused_once():
    with pytest.raises(dsgegen.InputError, match=r"Written as \{'file'") as caught:
        AGES.simulate({"start": 2020, "paths": {"q": BY_YEAR_AND_AGE.set_axis([2019, 2020])}})
    assert str(caught.value).count("Paths start in 2020") == 1


def test_an_index_with_another_name_gets_the_hint():
    ages = BY_AGE.rename_axis("Alter")
    with pytest.raises(dsgegen.InputError, match=r"rename_axis\('age'\)"):
        AGES.simulate({"start": 2020, "initial": {"N": ages}})
    with pytest.warns(dsgegen.ModelWarning, match=r"rename_axis\('age'\)"):
        AGES.simulate({"paths": {"q": ages.rename_axis("AgeGrp")}}, 9)


def test_an_error_about_a_table_names_its_entry():
    with pytest.raises(dsgegen.InputError, match=r"^scenario\.paths\.q\.file: The table for q"):
        AGES.simulate({"paths": {"q": {"file": BY_AGE.drop(2)}}})


@pytest.mark.parametrize(("start", "periods"), [({"start": 2020}, [2020, 2022]), ({}, [1, 3])])
def test_the_form_that_the_warning_gives_takes_an_index_without_a_name(start, periods):
    options = {"interpolate": True, "hold": True}
    paths = {"g": {"file": pd.Series([1.0, 3.0], periods), **options}}
    assert AGES.simulate({**start, "paths": paths}, 4).paths["g"].tolist() == [0, 1, 2, 3, 3]
    scenario = {**start, "paths": {"q": {"file": BY_YEAR_AND_AGE.set_axis(periods), **options}}}
    if start:
        assert found(scenario, "q", 2) == [2.5, 3.5, 4.5]
    else:  # small numbers on both axes could be ages on either
        with pytest.raises(dsgegen.InputError, match="holds periods, name it 'period'"):
            found(scenario)
