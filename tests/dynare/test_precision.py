"""`run` warns where Dynare's tolerance shows in its results, and only there.

The numbers that the warnings must quote for Dynare are those that Dynare 5.3 printed.
"""

import warnings

import pytest
from helpers import write

import dsgegen

GROWTH = """var k c; varexo z;
model;
1 = 0.995*c/c(+1)*(0.33*z*k^(0.33 - 1) + 0.985);
c + k = z*k(-1)^0.33 + 0.985*k(-1);
end;
initval; z = 1; k = {}; c = {}; end;
"""
EXACT = ((1 / 0.995 - 0.985) / 0.33) ** (1 / (0.33 - 1))


def run(folder, text):
    """Returns the last result, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = dsgegen.run(write(folder, text, "model.mod"))[-1]
    return result, [str(each.message) for each in caught]


@pytest.mark.parametrize(("guess", "dynare"), [(25, "65.50804"), (40, "65.50054")])
def test_the_warning_has_the_level_at_which_dynare_stops(tmp_path, guess, dynare):
    steady, (message,) = run(tmp_path, GROWTH.format(guess, 2) + "steady; check; steady;")
    assert f"k is {dynare}, and here {EXACT:.7g}" in message
    assert steady["k"] == pytest.approx(EXACT, rel=1e-10)


@pytest.mark.parametrize(("guess", "command"), [(30, "steady;"), (40, "steady(tolf = 1e-10);")])
def test_there_is_no_warning_if_dynare_gets_close(tmp_path, guess, command):
    assert not run(tmp_path, GROWTH.format(guess, 2) + command)[1]


def test_rounded_values_that_pass_dynares_test_are_named(tmp_path):
    text = GROWTH.format(65.5, "65.5^0.33 - 0.015*65.5") + "steady;"
    steady, (message,) = run(tmp_path, text)
    assert "takes the file's values" in message
    assert "k is 65.5," in message
    assert steady["k"] == pytest.approx(EXACT, rel=1e-10)


def test_a_search_from_random_guesses_gets_the_worst_case(tmp_path):
    _, (message,) = run(tmp_path, GROWTH.format(30, 0) + "steady;")
    assert "Dynare may stop" in message


def test_a_response_can_differ_where_no_level_does(tmp_path):
    text = """var x y; varexo e; model; x = 1; y = (x - 0.999)*e; end;
    initval; x = 1.000005; end; shocks; var e = 1; end; stoch_simul(order = 1);"""
    _, (message,) = run(tmp_path, text)
    assert "response of y to e in period 1 is 0.001005, and here 0.001." in message


def test_the_end_that_a_solver_finds_is_tested_too(tmp_path):
    text = GROWTH.format(40, 2) + "perfect_foresight_setup(periods = 900, endval_steady);"
    _, messages = run(tmp_path, text + "perfect_foresight_solver;")
    assert any("k is 65.50054" in message for message in messages)
