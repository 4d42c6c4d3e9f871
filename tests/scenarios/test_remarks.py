"""Notes and warnings on a partial history, on data that begin late, and on the horizon."""

import re

import pandas as pd
import pytest
from helpers import GROWTH, model, small

import dsgegen

SLOW = small("x", "x = 0.8*x(-1) + e")
LATE = pd.Series([1.0, 2.0], pd.Index([2030, 2031], name="year"), name="e")
GAP = "The data begin in 2030, so they leave the periods from 2027 until then as they were."
TABLE = {"file": LATE, "hold": True}


def test_a_history_for_some_variables_brings_a_note():
    growth = model(GROWTH)
    (note,) = growth.simulate({"start": 2020, "initial": {"k": "0.9*steady(k)"}}).notes
    assert note.startswith("The values of 2019 mix the history of k with the steady state")
    assert note.endswith("Walras's law, check that it clears in 2020.")
    assert not growth.simulate({"initial": {"k": "steady(k)"}}).notes
    assert not SLOW.simulate({"initial": {"x": 1}}).notes


@pytest.mark.parametrize("news", [{"data": TABLE}, {"paths": {"e": TABLE}}])
def test_late_data_are_usual_in_a_reform_and_suspect_in_a_projection(news):
    for reform in (
        {"start": 2020, "surprises": {2027: news}},
        {"baseline": {"start": 2027}, **news},
    ):
        run = SLOW.simulate(reform)
        assert not run.warnings and any(note.endswith(GAP) for note in run.notes)
    with pytest.warns(dsgegen.ModelWarning, match=GAP):
        SLOW.simulate({"start": 2027, **news})


def test_a_table_that_misses_the_start_of_its_range_is_suspect_in_a_reform_too():
    with pytest.warns(dsgegen.ModelWarning, match=GAP):
        SLOW.simulate({"start": 2020, "surprises": {2025: {"paths": {"e": {"2027..": TABLE}}}}})


@pytest.mark.parametrize("surprise", [2020, 2025])
def test_the_horizon_that_would_do_has_its_date(surprise):
    with pytest.warns(dsgegen.ModelWarning, match="has not settled") as caught:
        SLOW.simulate({"start": 2020, "surprises": {surprise: {"paths": {"e": 1}}}}, 20)
    periods, year = re.search(r"(\d+) periods \(to (\d+)\)", str(caught[0].message)).groups()
    assert int(year) == 2019 + int(periods)
