"""A failed solve blames what is at fault, and nothing that is right."""

import pytest
from helpers import small

import dsgegen
from dsgegen.support.errors import reason_of

FISHER = "i = 0.01 + pi(+1)", "i = 0.03 + 1.5*(pi - 0.02) + e"
NEW_KEYNESIAN = (
    "1/y = 0.99*R/Pi(+1)/y(+1)",
    "log(Pi/1.005) = 0.99*log(Pi(+1)/1.005) + 0.1*log(y)",
    "R = max(1, steady(R)*(Pi/1.005)^1.5)",
)


@pytest.mark.parametrize("level", ["p = p(-1) + pi", "p - p(-1) = 4*pi"])
def test_a_price_level_has_a_trend_under_a_positive_inflation_target(level):
    with pytest.raises(dsgegen.SolveError, match="There is a trend in p:") as caught:
        small("pi i p w", *FISHER, level, "w = 0.5*w(+1) + p").steady_state()
    assert "equation 3" in reason_of(caught.value) and "equation 2" not in reason_of(caught.value)


def test_a_path_needs_no_steady_state_of_that_price_level():
    with pytest.warns(dsgegen.ModelWarning):
        run = small("pi i p", *FISHER, "p = p(-1) + pi").simulate({"initial": {"p": 1}}, 10)
    assert run.paths.loc[10, "p"] == pytest.approx(1 + 10 * 0.02)


@pytest.mark.parametrize("form", ["Pi: 1.005", "y: 1", "y: Pi/1.005"])
def test_a_closed_form_chooses_the_steady_state_above_a_floor(form):
    steady = small("R Pi y", *NEW_KEYNESIAN, more=f"steady_state: {{{form}}}").steady_state()
    assert steady["R"] == pytest.approx(1.005 / 0.99)


def test_a_closed_form_that_fits_neither_steady_state_is_refused():
    with pytest.raises(dsgegen.SolveError, match="closed forms"):
        small("R Pi y", *NEW_KEYNESIAN, more="steady_state: {Pi: 1.01}").steady_state()


def test_a_bound_that_stops_the_search_is_named():
    with pytest.raises(dsgegen.SolveError, match="bounds of x, which stopped"):
        small("{x: {min: 0}}", "x = 0.9*x(-1) - 0.1").steady_state()


def test_no_hidden_variable_is_said_to_be_unsettled():
    model = small("Y", "Y = 2*A", more="exogenous: {g: 0.02}\ntrends: {A: 1 + g}")
    run = model.simulate({"impose": {"A": {"path": {"1..20": "1.02^t"}, "using": "g"}}}, 20)
    assert not run.warnings


def test_a_failed_transition_names_an_explosive_process():
    with pytest.raises(dsgegen.SolveError, match=r"unstable: modulus 1\.1 in A"):
        dsgegen.load("rbc_habit").with_parameters(rhoA=1.1).simulate("boom")
