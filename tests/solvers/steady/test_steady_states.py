import math

import pytest
from helpers import GROWTH, model, small

import dsgegen

CAPITAL = (0.33 * 0.96) ** (1 / 0.67)
OPEN_ECONOMY = """
parameters: {beta: 0.96}
variables: b r c
exogenous: {y: 1}
equations:
  - 1/c = beta*(1 + r)/c(+1)
  - b = (1 + r(-1))*b(-1) + y - c
  - r = 1/beta - 1
"""


def failure(loaded):
    with pytest.raises(dsgegen.SolveError) as caught:
        loaded.steady_state()
    return str(caught.value)


@pytest.mark.parametrize(
    "guess", ["{c: 0.4, k: 0.2}", "{}", "{c: 100, k: 1e4}", "{c: 1, k: -1}", "{c: 0, k: 0}"]
)
def test_the_growth_model_from_any_guess(guess):
    assert model(GROWTH.replace("{c: 0.4, k: 0.2}", guess)).steady_state()["k"] == pytest.approx(
        CAPITAL, rel=1e-12
    )


def test_solow_does_not_end_at_no_capital():
    steady = small("k", "k = 0.2*k(-1)^0.33 + 0.975*k(-1)").steady_state()
    assert steady["k"] == pytest.approx(8 ** (1 / 0.67))


@pytest.mark.parametrize("units", [1e-6, 1e9])
def test_units_do_not_matter(units):
    text = GROWTH.replace("A: 1", f"A: {units}^0.67").replace("0.4, k: 0.2", f"{units}, k: {units}")
    assert model(text).steady_state()["k"] == pytest.approx(units * CAPITAL, rel=1e-10)


def test_closed_forms_for_some_variables_with_temporaries():
    text = GROWTH + "steady_state: {rate: alpha*beta, k: (rate*A)^(1/(1 - alpha))}"
    assert model(text).steady_state()["c"] == pytest.approx(CAPITAL**0.33 - CAPITAL)


def test_a_closed_form_may_use_a_solved_variable():
    assert model(GROWTH + "steady_state: {c: y - k}").steady_state()["k"] == pytest.approx(CAPITAL)
    assert "do not satisfy" in failure(model(GROWTH + "steady_state: {c: y - 2*k}"))


@pytest.mark.parametrize("forms", ["{k: 0.25}", "{k: 0.25, c: y - k}"])
def test_a_wrong_closed_form_names_the_equation_and_the_true_value(forms):
    message = failure(model(GROWTH + f"steady_state: {forms}"))
    assert "euler: 1/c =" in message
    assert f"k = {CAPITAL:.10g} (not 0.25)" in message


def test_a_misspelt_closed_form_is_not_ignored():
    with pytest.warns(dsgegen.ModelWarning, match="'kk' is no variable.*Did you mean 'k'"):
        model(GROWTH + "steady_state: {kk: 0.25}")


def test_no_steady_state_names_the_block_and_its_worst_equation():
    message = failure(small("a x z", "a = 1", "impossible: x^2 + a = 0", "z = x"))
    assert "block of 1 equation, for x" in message
    assert "1.000e+00  impossible: x^2 + a = 0" in message


def test_a_residual_that_only_vanishes_at_infinity_is_no_solution():
    assert "No steady state" in failure(small("c", "1/c = 0.9/c(+1)"))


@pytest.mark.parametrize(
    "formula", ["log(-1 - x^2)", "(x - x)/(x - x)", "exp(1000 + x^2)", "max(0, sqrt(-1 - x^2))"]
)
def test_nan_is_never_success(formula):
    assert "broken: x =" in failure(small("x", f"broken: x = {formula}"))


def test_a_unit_root_keeps_its_guess_and_the_result_says_so():
    steady = small(
        "p y", "p = p(-1) + e", "y = exp(p)", more="exogenous: [e]\nguess: {p: 2, y: 1}"
    ).steady_state()
    assert steady.tolist() == pytest.approx([2, math.exp(2)])
    assert "a unit root" in steady.attrs["notes"][0]
    assert "p = 2" in steady.attrs["notes"][0]


def test_a_unit_root_without_a_guess_is_0_unless_it_is_a_factor():
    steady = small(
        "p P Q", "p = p(-1) + e", "P = P(-1)*exp(e)", "log(Q) = log(Q(-1)) + e"
    ).steady_state()
    assert steady.tolist() == [0, 1, 1]


def test_a_unit_root_may_come_from_a_parameter():
    loaded = small(
        "y", "y = rho*y(-1) + e", more="parameters: {rho: 1}\nexogenous: [e]\nguess: {y: 3}"
    )
    assert loaded.steady_state()["y"] == 3
    assert loaded.with_parameters(rho=0.999).steady_state()["y"] == pytest.approx(0, abs=1e-12)


def test_a_drift_has_no_steady_state():
    assert "There is a trend in x" in failure(small("x", "x = x(-1) + 0.1"))


def test_an_open_economy_keeps_the_level_that_the_user_fixed():
    assert model(OPEN_ECONOMY + "guess: {c: 1.5}").steady_state()["b"] == pytest.approx(12)
    assert model(OPEN_ECONOMY + "guess: {b: 12}").steady_state()["c"] == pytest.approx(1.5)
    assert model(OPEN_ECONOMY + "steady_state: {b: 12}").steady_state()["c"] == pytest.approx(1.5)


def test_a_double_root_is_not_an_open_level():
    steady = small("y", "y^3 = e", more="exogenous: [e]\nguess: {y: 0}").steady_state()
    assert (steady["y"], steady.attrs["notes"]) == (0, [])


def test_an_equation_that_follows_from_another_is_refused():
    assert "do not determine" in failure(small("x y", "x + y = 1", "2 = 2*y + 2*x"))


def test_a_unit_root_is_not_blamed_for_an_equation_that_adds_nothing():
    message = failure(small("walk x y", "walk = walk(-1) + e", "x + y = 1", "2 = 2*y + 2*x"))
    assert "do not determine" in message
    assert "walk" not in message


def test_an_open_level_follows_a_closed_form_in_solved_variables():
    loaded = small(
        "G Y", "G = steady(G) + e", "Y = 1 + 3*G", more="exogenous: [e]\nsteady_state: {G: 0.2*Y}"
    )
    assert loaded.steady_state().tolist() == pytest.approx([0.5, 2.5])


def test_bounds_choose_the_root():
    assert small("{x: {max: 0}}", "x^2 = 4").steady_state()["x"] == pytest.approx(-2)
    assert small("{h: {min: 0, max: 1}}", "(h - 0.1)*(h - 1.05) = 0").steady_state()[
        "h"
    ] == pytest.approx(0.1)
    assert "No steady state" in failure(small("{x: {min: 0}}", "x = -1"))


def test_a_target_chooses_its_parameter_again_under_an_override():
    loaded = model(GROWTH.replace("0.96}", "0.96, rho: 1/beta - 1}") + "targets: {beta: k/y = 0.3}")
    assert list(loaded.steady_state().index) == ["c", "k", "beta"]
    assert loaded.steady_state()["beta"] == pytest.approx(0.3 / 0.33)
    assert loaded.with_parameters(alpha=0.4).parameters["rho"] == pytest.approx(0.4 / 0.3 - 1)


def test_a_target_works_through_derived_parameters():
    loaded = small(
        "r", "r = rho", more="parameters: {beta: 0.9, rho: 1/beta - 1}\ntargets: {beta: r = 0.25}"
    )
    assert loaded.steady_state()["beta"] == pytest.approx(0.8)


def test_a_calibrated_parameter_stays_fixed_through_a_reform():
    loaded = model(GROWTH + "targets: {beta: k/y = 0.3}")
    final = loaded.simulate({"parameters": {"alpha": 0.4}}, 60).final_steady_state
    assert final["k"] == pytest.approx((0.4 * 0.3 / 0.33) ** (1 / 0.6))


def test_indexed_targets():
    loaded = model("""
        parameters: {"chi[1..2]": 1, "hours[1..2]": [0.25, 0.5]}
        variables: h[1..2]
        equations: ["chi[i]*h[i]^2 = 1 for i in 1..2"]
        targets:
          chi[i in 1..2]: h[i] = hours[i]
    """)
    assert loaded.steady_state()[["chi[1]", "chi[2]"]].tolist() == pytest.approx([16, 4])


def test_overriding_a_calibrated_parameter_drops_its_target_with_a_warning():
    with pytest.warns(dsgegen.ModelWarning, match="The value given holds"):
        loaded = model(GROWTH + "targets: {beta: k/y = 0.3}").with_parameters(beta=0.96)
    assert loaded.steady_state()["k"] == pytest.approx(CAPITAL)


@pytest.mark.parametrize("target", ["c: k = 1", "idle: k = 1"])
def test_a_target_that_nothing_can_meet_is_named(target):
    message = failure(model(GROWTH.replace("0.96}", "0.96, idle: 1}") + f"targets: {{{target}}}"))
    assert "A target needs a parameter that moves it" in message


def test_which_variables_are_taken_to_be_positive():
    loaded = small(
        "a b c d square negative",
        "log(a) + b^0.5 + c^(-2) + 1/d = square^2 + negative^(-2)",
        *(f"{name} = 1" for name in ("a", "b", "c", "d", "negative")),
        more="guess: {d: 2, negative: -1}",
    )
    assert loaded._calibrated.steady_problem.positive.tolist() == [True] * 4 + [False] * 2
