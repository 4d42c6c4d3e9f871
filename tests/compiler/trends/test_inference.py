"""Each variable's trend follows from the equations, or the equation that has none is named."""

import numpy as np
import pytest
from growing import ALPHA, BETA, BROCK_MIRMAN, RAMSEY, RAMSEY_BY_HAND, brock_mirman
from helpers import model, small

import dsgegen


def trends_of(variables, *equations, more=""):
    more = f"exogenous: {{z: 0.4}}\ntrends: {{A: 1.02}}\n{more}"
    return small(variables, *equations, more=more).check().trends


@pytest.mark.parametrize(
    ("equation", "trend"),
    [
        ("y = 3*A^2/z", "A^2"),
        ("y = sqrt(A(-3))", "A^0.5"),
        ("1/y = abs(A(+1))", "A^(-1)"),
        ("y = max(0, A - A(-1))", "A"),
        ("y = min(z*A, A(+2))", "A"),
        ("y = (A > A(-1)) + sign(A)", ""),
        ("y = 2*log(A) + z", "2*log(A)"),
        ("y = log10(A^2)*log(10)", "2*log(A)"),
        ("exp(y) = A", "log(A)"),
        ("y = 2^log(A)", "A^0.693147"),
        ("y = (A^0.5 + (2*A)^0.5)^2", "A"),
        ("y = A(-1)^z*A^(1 - z)", "A"),
        ("y = prod(A(-l)^(l/10) for l in 1..3)", "A^0.6"),
        ("y = A + 0*(A + 1)", "A"),
        ("min(y - A, 1/A) = 0", "A"),
    ],
)
def test_the_trend_of_an_expression(equation, trend):
    assert trends_of("y", equation)["y"] == trend


@pytest.mark.parametrize(
    ("equation", "words"),
    [
        ("y = A + 1", "A grows like A, but 1 has no trend"),
        ("y = A + z", "z has no trend. Parameters and exogenous series do not grow"),
        ("y = A + A^2", r"A grows like A, but A\^2 grows like A\^2"),
        ("y = max(1, A)", "but 1 has no trend"),
        ("y = exp(A)", "A grows like A, but stands inside exp"),
        ("y = z*log(A)", r"log\(A\) grows like log\(A\), but is a factor"),
        ("y = A^z", "admits no balanced growth"),
        ("y = 2^A", "A grows like A, but is an exponent"),
    ],
)
def test_an_equation_without_balanced_growth_is_named(equation, words):
    with pytest.raises(dsgegen.InputError, match=words):
        trends_of("y", equation)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("gov*A*N", "gov", r":\d+:\d+: resources admits no .* but gov has no trend"),
        ("gov*A*N", "gov*A", r"resources admits no .* gov\*A grows like A\."),
        ("alpha*Y/K(-1)", "alpha*Y", r"Equation 3 admits no .*alpha\*.* grows like A\*N"),
    ],
)
def test_the_blame_falls_on_the_wrong_equation_and_not_on_its_neighbours(old, new, words):
    with pytest.raises(dsgegen.InputError, match=words):
        model(RAMSEY.replace(old, new))


def test_a_fault_in_a_definition_is_found_where_it_is_used():
    text = """
variables: Y w c[1..3] C
trends: {A: 1.02}
definitions: {'income[a in 1..3]': w*(a < 3) + 0.4*(a == 1)}
equations:
  - Y = 2*A
  - w = 0.7*Y
  - c[1] = income[1]
  - c[a] = income[a] + 0.1*income[1](-1) for a in 2..3
  - C = sum(c[a] for a in 1..3)
"""
    with pytest.raises(
        dsgegen.InputError, match=r"Equation 3 .* w\*\(1 < 3\) grows like A, but 0.4"
    ):
        model(text)


def test_two_faults_name_one_of_them():
    broken = RAMSEY.replace("gov*A*N", "gov").replace("- delta\n", "- delta + K\n")
    with pytest.raises(dsgegen.InputError, match=r"(resources|Equation 3) admits no balanced"):
        model(broken)


def test_a_forward_looking_economy_is_not_taken_for_a_lifetime_utility():
    equations = ("x = x(+1) - i + p(+1)", "p = 0.9*p(+1) + 0.1*x + z*A + z", "i = 1.5*p")
    with pytest.raises(dsgegen.InputError, match="Equation 2 admits no balanced growth"):
        trends_of("x p i", *equations)


def test_a_variable_with_two_equations_is_no_part_of_a_utility():
    equations = ("Y = 2*A", "Y = 4*C", "U = z*log(Y) + 0.5*U(+1)")
    assert trends_of("Y C U", *equations) == {"Y": "A", "C": "A", "U": "mixed", "A": "A"}


def test_a_rate_in_place_of_a_factor_is_pointed_out():
    with pytest.warns(dsgegen.ModelWarning, match=r"multiplied by 0.02 .* write 1 \+ g"):
        model(BROCK_MIRMAN.replace("A: 1 + g", "A: g"))


def test_check_lists_the_trends():
    diagnosis = model(RAMSEY).check()
    assert diagnosis.trends == {
        "C": "A*N",
        "K": "A*N",
        "r": "",
        "x": "",
        "U": "A^(-1)",
        "A": "A",
        "N": "N",
    }
    assert "C, K: A*N\n  r, x: none" in repr(diagnosis)
    assert diagnosis.counts["parameters"] == 5


def test_the_steady_state_is_in_the_levels_of_period_0():
    steady = model(BROCK_MIRMAN).steady_state()
    _, output, capital = brock_mirman([])
    growth = np.log(1.02) / (1 - ALPHA)
    utility = np.log(output[0] - capital[0]) / (1 - BETA) + growth * BETA / (1 - BETA) ** 2
    assert steady[["A", "K", "U"]].tolist() == pytest.approx([1, capital[0], utility], rel=1e-10)


def test_powers_follow_an_override_and_stay_hidden():
    changed = model(BROCK_MIRMAN).with_parameters(alpha=0.5)
    assert changed.check().trends["K"] == "A^2"
    assert changed.steady_state()["K"] == pytest.approx((0.5 * BETA / 1.02) ** 2)
    assert list(changed.parameters.index) == ["alpha", "beta"]
    assert list(changed.simulate({"periods": 3}).record["parameters"]) == ["alpha", "beta"]


def test_an_override_may_give_a_variable_a_trend_or_end_balanced_growth():
    more = "parameters: {p: 0, floor: 0}\ntrends: {A: 1.1}"
    flat = small("y s", "y = A^p + floor", "s = y(-1)", more=more)
    assert flat.steady_state()["s"] == pytest.approx(1)
    assert flat.with_parameters(p=2).steady_state()["s"] == pytest.approx(1 / 1.21)
    with pytest.raises(dsgegen.InputError, match="floor has no trend"):
        flat.with_parameters(p=2, floor=1)


def test_a_target_may_set_a_parameter_that_the_powers_depend_on():
    calibrated = model(BROCK_MIRMAN + "targets: {alpha: K/Y = 0.38}")
    alpha = 0.38 / BETA
    expected = (0.38 / 1.02 ** (alpha / (1 - alpha))) ** (1 / (1 - alpha))
    assert calibrated.steady_state()[["alpha", "K"]].tolist() == pytest.approx([alpha, expected])
    output = calibrated.simulate({"periods": 5}).paths["Y"]
    assert output[5] / output[4] == pytest.approx(1.02 ** (1 / (1 - alpha)), rel=1e-11)


def test_targets_and_closed_forms_read_lags_along_the_trend():
    text = RAMSEY + (
        "targets: {beta: K(-1)/Y = 2.5}\n"
        "steady_state: {A: 1, x: 0, C: Y + (1 - delta)*K(-1) - K - gov*A*N}"
    )
    steady = model(text).steady_state()
    assert steady["r"] == pytest.approx(0.33 / 2.5 - 0.08)
    assert steady["beta"] == pytest.approx(1.02**2 / (1 + steady["r"]))


def test_first_order_results_are_those_of_the_stationary_model():
    levels, by_hand = model(RAMSEY).solve(), model(RAMSEY_BY_HAND).solve()
    names = ["C", "K", "r", "U"]
    assert np.allclose(levels.irf()[names], by_hand.irf()[names], rtol=1e-8, atol=1e-13)
    ours, theirs = (each.moments().loc[names] for each in (levels, by_hand))
    assert np.allclose(ours, theirs, rtol=1e-7)


def test_a_free_price_level_takes_no_trend():
    equations = ("W = A*P", "P = P(-1)*(0.6 + z)")
    assert trends_of("W P", *equations, more="guess: {P: 1, W: 1}") == {"W": "A", "P": "", "A": "A"}


@pytest.mark.parametrize(
    ("factor", "law"),
    [("1.03", "L = 1.03*L(-1)"), ("L/L(-1)", "L = 0.5*L(-1) + 0.53*1.03*L(-2)")],
)
def test_a_trend_that_stands_in_no_equation_goes_to_the_stock_whose_scale_is_free(factor, law):
    more = f"trends: {{A: 1.02, N: {factor}}}\nguess: {{L: 5}}"
    economy = small("L Y", law, "Y = A*L + 0.1*Y(+1)", more=more)
    assert economy.check().trends["Y"] == "A*N"
    path = economy.simulate({"periods": 9}).paths
    assert path["Y"][9] == pytest.approx(5 * (1.02 * 1.03) ** 9 / (1 - 0.1 * 1.02 * 1.03))


def test_elements_may_have_trends_of_their_own():
    economy = model("""
sets: {country: [home, abroad]}
parameters:
  g[country]: [0.01, 0.03]
  share[country]: [0.5, 0.75]
variables: y[country] q
trends:
  A[i in country]: 1 + g[i]
equations:
  - y[i] = A[i]*y[i](-1)^share[i] for i in country
  - q = y[home](+1)/y[abroad]
""")
    assert economy.check().trends["q"] == "A[home]^2*A[abroad]^(-4)"
    path = economy.simulate({"periods": 60, "initial": {"y[home]": 2}}).paths[:7]
    home = [2.0]
    for period in range(1, 8):
        home.append(1.01**period * home[-1] ** 0.5)
    assert path["y[home]"].tolist() == pytest.approx(home[:-1])
    assert path["y[abroad]"].tolist() == pytest.approx(1.03 ** (4.0 * np.arange(7) - 12))
    assert path["q"][3] == pytest.approx(home[4] / path["y[abroad]"][3])


@pytest.mark.parametrize(
    ("addition", "words"),
    [
        ("trends: {alpha: 1.02}", "'alpha' is a trend, but line 1 declares it as a parameter"),
        ("trends: {A: 1 + gg}", "'gg' is not declared"),
        ("trends: {A: 1 + K}", "admits no balanced growth"),
        ("trends: {A: 1 + g}\nsteady_state: {A: 2}", "The trend A is 1 in period 0"),
    ],
)
def test_bad_trends_are_refused(addition, words):
    with pytest.raises(dsgegen.InputError, match=words):
        model(BROCK_MIRMAN.replace("trends: {A: 1 + g}", addition))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("C + K = Y", "C + K + 0.05*A = Y", r"Equation 2 admits no .* 0.05\*A grows like A\."),
        ("A: 1 + g", "A: (1 + g)*A(-1)", r"Give only the factor by which A\(-1\) is multiplied"),
        ("trends: {A: 1 + g}", "", r"'A' is not declared\. .*'trends: \{A: 1 \+ g\}'"),
    ],
)
def test_usual_mistakes_are_named(old, new, words):
    text = BROCK_MIRMAN.replace(old, new).replace("0.2*A", "0.2")
    with pytest.raises(dsgegen.InputError, match=words):
        model(text.replace("beta", "discount").replace("alpha", "share"))


def test_a_level_in_a_taylor_rule_is_blamed_on_the_rule():
    text = """
variables: C N W R pi Y
trends: {A: 1.02, P: 1 + pi}
equations:
  - 1/(P*C) = 0.99*R/(P(+1)*C(+1))
  - W/P = C*N
  - W/P = A*(1 + pi - 0.99*pi(+1))
  - Y = A*N
  - Y = C
  - R = max(1, 1.03*(1 + pi)^1.5*Y^0.125)
"""
    with pytest.raises(dsgegen.InputError, match="Equation 6 admits no balanced growth"):
        model(text)


def test_a_semi_endogenous_stock_is_told_to_leave_the_trends():
    text = """
variables: gA
trends: {L: 1.01, A: 1 + gA}
equations:
  - A - A(-1) = 0.03*L^0.8*A(-1)^0.5
"""
    with pytest.raises(dsgegen.InputError, match=r"A grow like L\^1.6, .* to 'variables'"):
        model(text)


PENSIONS = """
parameters: {flat: 0.3}
exogenous: {benefit: 0.3}
variables: r w tau
trends: {A: 1.015}
definitions:
  income[a in 1..4]: (1 - tau)*w
  income[a in 5..6]: %s
agents:
  household[a in 1..6]:
    maximize: U[a] = log(c[a]) + 0.9*U[a+1](+1)
    choose: c s
    subject_to: ["c[a] + s[a] = (1 + r)*s[a-1](-1) + income[a]"]
  firm:
    maximize: K^0.3*(A*L)^0.7 - w*L - r*K
    choose: K L
equations:
  - L = 4
  - K = sum(s[a](-1) for a in 1..6)
  - government: tau*w*L = %s
"""


@pytest.mark.parametrize(
    ("pension", "cost", "words"),
    [
        ("0.25", "income[5] + income[6]", r"\[5\] .* but 0.25 has no trend.* a term by A\."),
        ("flat", "income[5] + income[6]", r"\[5\] .* but flat has no trend"),
        ("benefit", "2*benefit", "benefit has no trend"),
        ("flat", "2*flat*A", r"\[5\] .* but flat has no trend"),
        ("flat*A", "2*flat", r"government .* but 2\*flat has no trend"),
    ],
)
def test_a_flat_pension_is_blamed_and_not_the_tax_that_pays_for_it(pension, cost, words):
    with pytest.raises(dsgegen.InputError, match=words):
        model(PENSIONS % (pension, cost))
