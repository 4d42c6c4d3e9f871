"""Roots that hold to every digit and mean nothing are avoided, or come with a warning."""

import pytest
from helpers import GROWTH, model, small

import dsgegen


def test_a_positive_root_is_preferred_under_a_power():
    # Newton's first step from the default guess of 1 lands exactly on the root at -0.5.
    found = small("c", "c^(-sigma) = 4", more="parameters: {sigma: 2}").steady_state()
    assert found["c"] == pytest.approx(0.5)


def test_a_negative_guess_is_taken_at_its_word():
    found = small("c", "c^(-2) = 4", more="guess: {c: -0.4}").steady_state()
    assert found["c"] == pytest.approx(-0.5)


def test_a_steady_state_that_must_be_negative_gets_a_warning():
    with pytest.warns(dsgegen.ModelWarning, match="steady state is negative in c"):
        assert small("c u", "c = -2", "u = 1/c", more="guess: {c: 1}").steady_state()["c"] == -2


def test_a_path_through_a_pole_gets_a_warning():
    with pytest.warns(dsgegen.ModelWarning, match="From period 3, the path turns negative in c"):
        small("c u", "c = 1 + e", "u = 1/c").simulate({"paths": {"e": {3: -2}}}, 9)


def test_a_fixed_end_does_not_hide_that_paths_are_many():
    loose = small("y", "y = 2*y(+1) + e")
    with pytest.warns(dsgegen.ModelWarning, match="Only its fixed end decides this path"):
        loose.simulate({"paths": {"e": [1]}, "terminal": "steady"}, 9)


def test_instability_that_a_scenario_brings_is_laid_at_its_door():
    tight = small("y", "y = a*y(+1) + 1", more="parameters: {a: 0.5}")
    with pytest.raises(dsgegen.SolveError, match="stable where it starts, but not in the final"):
        tight.simulate({"parameters": {"a": 2}})


def test_the_hint_on_timing_names_the_stock():
    wrong = GROWTH.replace("c + k =", "c + k(+1) =").replace("k(-1)", "k").replace("/k", "/k(+1)")
    assert "where you wrote k(+1) and k" in model(wrong).check().failure


def test_a_bound_may_bind_although_it_does_not_at_the_guess():
    found = small("c s", "c + s = 0.2", "min(c^(-2), s) = 0").steady_state()
    assert found.to_dict() == pytest.approx({"c": 0.2, "s": 0})


def test_a_reform_may_scale_a_calibrated_parameter():
    calibrated = small("y", "y = 2*m", more="parameters: {m: 1}\ntargets: {m: y = 10}")
    run = calibrated.simulate({"parameters": {"m": "0.9*steady(m)"}}, 2)
    assert run.paths["y"].tolist() == pytest.approx([10, 9, 9])
