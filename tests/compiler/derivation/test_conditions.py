"""Derived conditions against closed forms, and what reduction keeps."""

import numpy as np
import pytest
import sympy
from helpers import distance, model, reference
from hypothesis import given
from hypothesis import strategies as st

import dsgegen

PLANNER = """
parameters: {alpha: 0.33, beta: 0.96}
exogenous: {A: 1}
agents:
  planner:
    maximize: U = log(C) + beta*U(+1)
    choose: C K
    subject_to:
      - lam: C + K = A*K(-1)^alpha
guess: {C: 0.4, K: 0.2}
"""


def test_brock_and_mirman_save_a_fixed_share():
    paths = model(PLANNER).simulate({"paths": {"A": {"2..5": 1.3}}}, 60).paths
    output = paths["A"] * paths["K"].shift() ** 0.33
    assert paths["K"][1:].tolist() == pytest.approx((0.33 * 0.96 * output)[1:].tolist(), abs=1e-10)
    assert paths["lam"].tolist() == pytest.approx((1 / paths["C"]).tolist(), abs=1e-10)


def test_the_derivation_can_be_read():
    derivation = model(PLANNER.replace("lam: ", "")).derivation()
    assert derivation.conditions["planner"][0] == "1/C = lambda_planner_1"
    assert derivation.reduced_conditions["planner"] == (
        "beta*A(+1)*alpha*K^(alpha - 1)/C(+1) = 1/C",
    )
    assert derivation.steady_equations[1] == "C + K = A*K^alpha"
    assert "Equilibrium: 3 equations" in str(derivation)


def test_a_minimisers_multiplier_is_marginal_cost():
    steady = model("""
        parameters: {w: 2, r: 0.5, a: 0.25, Y: 3}
        agents:
          firm: {minimize: cost = w*L + r*K, choose: [K, L], subject_to: {mc: Y = K^a*L^(1 - a)}}
        """).steady_state()
    unit_cost = (0.5 / 0.25) ** 0.25 * (2 / 0.75) ** 0.75
    assert steady[["mc", "cost"]].tolist() == pytest.approx([unit_cost, 3 * unit_cost])


@pytest.mark.parametrize(
    ("utility", "elasticity"),
    [("prod(x[h,g]^share[g] for g in good)", 1), ("sum(share[g]*x[h,g]^0.5 for g in good)^2", 2)],
)
def test_demand_for_each_good_by_each_household(utility, elasticity):
    steady = model(f"""
        parameters: {{"share[good]": [0.2, 0.3, 0.5], "p[good]": [1, 2, 4], "m[home]": [10, 20]}}
        sets: {{good: [tea, rice, fish], home: 1..2}}
        agents:
          buyer[h in home]:
            maximize: {utility}
            choose: x[h,good]
            subject_to:
              - sum(p[g]*x[h,g] for g in good) = m[h]
        """).steady_state()
    p = np.array([1, 2, 4])
    taste = (np.array([0.2, 0.3, 0.5]) / p) ** elasticity
    assert steady.filter(like="x[2").tolist() == pytest.approx(20 * taste / (taste @ p))


def test_each_cournot_firm_takes_the_others_as_given():
    text = """
        parameters: {FIRMS: 3}
        sets: {firm: 1..FIRMS}
        definitions:
          price: 10 - sum(q[j] for j in firm)
        agents:
          seller[i in firm]: {maximize: "(price - 2)*q[i]", choose: q}
        """
    for firms in (1, 3, 7):
        steady = model(text).with_parameters(FIRMS=firms).steady_state()
        assert steady.tolist() == pytest.approx([8 / (firms + 1)] * firms)


def test_what_is_not_chosen_is_given():
    external = (
        PLANNER.replace("K(-1)^alpha", "K(-1)^alpha*X^0.1") + "variables: X\nequations: [X = K(-1)]"
    )
    assert model(external).steady_state()["K"] == pytest.approx((0.33 * 0.96) ** (1 / 0.57))


def test_a_firm_that_discounts_with_its_owners_multiplier_invests_as_the_planner_would():
    market = model("""
        parameters: {alpha: 0.33, beta: 0.96}
        exogenous: {A: 1}
        agents:
          owner:
            maximize: {m: U = log(C) + beta*U(+1)}
            choose: C
            subject_to: {lam: C = D}
          firm:
            maximize: V = D + m(+1)*lam(+1)/lam*V(+1)
            choose: D K
            subject_to: D + K = A*K(-1)^alpha
        guess: {C: 0.4, K: 0.2}
        """)
    scenario = {"periods": 60, "paths": {"A": {3: 1.5}}}
    planned = model(PLANNER).simulate(scenario).paths[["C", "K"]]
    assert distance(market.simulate(scenario).paths, planned) < 1e-11


def test_an_index_does_not_capture_a_variable_of_its_name():
    steady = model("""
        variables: i
        equations: [i = 5]
        definitions:
          loss[k in 1..2]: (x[k] - i*k)^2
        agents:
          each[i in 1..2]: {minimize: "loss[i]", choose: "x[i]"}
        """).steady_state()
    assert steady.tolist() == pytest.approx([5, 5, 10])


def test_a_piece_that_depends_on_a_parameter_follows_an_override():
    life = model("""
        parameters: {WORK: 2}
        definitions:
          pay[a in 1..WORK]: 2*h[a]
          pay[a in WORK+1..4]: h[a]
        agents:
          worker[a in 1..4]: {maximize: "U[a] = pay[a] - h[a]^2/2 + U[a+1](+1)", choose: h}
        """)
    assert life.steady_state().filter(like="h").tolist() == pytest.approx([2, 2, 1, 1])
    assert life.with_parameters(WORK=3).steady_state()["h[3]"] == pytest.approx(2)


def test_a_bequest_motive_and_an_objective_in_pieces():
    steady = model("""
        agents:
          parent:
            maximize:
              - U[a] = log(c[a]) + U[a+1](+1) for a in 1..2
              - U[3] = log(c[3]) + 2*log(s[3])
            choose: c[a] s[a]
            subject_to:
              - lam[1]: c[1] + s[1] = 10
              - lam[a]: c[a] + s[a] = s[a-1](-1) for a in 2..3
        guess: {s: 3}
        """).steady_state()
    assert steady[["c[1]", "c[3]", "s[3]", "lam[2]"]].tolist() == pytest.approx([2, 2, 4, 0.5])


SMOOTH = st.recursive(
    st.sampled_from(["x", "x", "p", "2", "0.3"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            [
                *("({} + {})", "({} - {})", "{}*{}", "{}/(2 + ({})^2)", "(-{})*(-1 - {})"),
                *("(1 + ({})^2)^sin({})", "exp(cos({}))*{}", "log(2 + sin({})) - {}"),
                *(
                    "atan({})*sqrt(1 + ({})^2)",
                    "erf({}) + tan(cos({}))",
                    "asin(sin({})/2)*acos(cos({})/2)",
                ),
                *("normcdf({}, {}, 1 + x^2)", "normpdf({}, {}, 1 + x^2)"),
            ]
        ),
        inner,
        inner,
    ),
    max_leaves=6,
)


@given(SMOOTH)
def test_derivatives_agree_with_sympy(formula):
    steady = model(f"""
        parameters: {{p: 0.7}}
        agents:
          agent:
            maximize: x + {formula}
            choose: x
            subject_to:
              - slope: x = 0.4
        """).steady_state()
    x = sympy.Symbol("x")
    normal = {
        "normcdf": lambda v, m, s: (1 + sympy.erf((v - m) / s / sympy.sqrt(2))) / 2,
        "normpdf": lambda v, m, s: (
            sympy.exp(-(((v - m) / s) ** 2) / 2) / s / sympy.sqrt(2 * sympy.pi)
        ),
    }
    expected = sympy.sympify(f"x + {formula}", {"x": x, "p": 0.7, **normal}).diff(x).subs(x, 0.4)
    assert steady["slope"] == pytest.approx(float(expected), abs=1e-9)


def test_two_country_reduces_to_23_equations_and_still_reports_the_rest():
    loaded = dsgegen.load("two_country")
    assert loaded.check().counts["equations"] == 23
    paths = loaded.simulate(periods=600).paths
    assert paths["K_d[home]"][1:].tolist() == pytest.approx(
        paths["K[home]"][:-1].tolist(), abs=1e-11
    )
    assert paths["pi[foreign]"].abs().max() < 1e-10  # constant returns


@pytest.mark.parametrize("countries", [1, 3])
def test_cohorts_written_as_agents_take_the_same_path(countries):
    run = dsgegen.load("olg_agents").with_parameters(COUNTRIES=countries).simulate()
    assert distance(run.paths, reference("olg_cohorts", f"baby_bust_{countries}x60")) < 1e-7
    assert "hubs" in run.method


def test_conditions_stay_families_at_any_number_of_ages():
    short, long = (
        dsgegen.load("olg_agents").with_parameters(AGES=n).derivation() for n in (40, 400)
    )
    assert short.equations == long.equations


def test_a_variable_with_a_lag_keeps_its_own_history():
    loaded = model("""
        variables: x y z w
        exogenous: [e]
        equations: [y = 0.5*y(-1) + e, x = y, z = x(-1) + w(+1), w = 2*y]
        eliminate: x w
        """)
    assert loaded.derivation().eliminated == ("w = 2*y",)
    paths = loaded.simulate({"initial": {"x": 3}, "paths": {"e": {1: 1}}}, 40).paths
    assert paths.loc[1, ["z", "w"]].tolist() == pytest.approx([4, 2])


def test_an_implied_constraint_shapes_the_conditions_but_stays_out_of_the_system():
    walras = PLANNER.replace("guess", "    implied: lam\nequations: [K = A*K(-1)^alpha - C]\nguess")
    assert distance(model(walras).steady_state(), model(PLANNER).steady_state()) < 1e-12


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("choose: C K", "choose: C K H", r"6:17: The control H appears nowhere"),
        ("^alpha\n", "^alpha\n      - A = 1\n", r"9:9: This constraint holds nothing that the"),
        ("C + K =", "C + K(+1) =", r"write K for K\(\+1\), and K\(-1\) for K,"),
        ("U(+1)", "U(+2)", "may use only its own value in the next period"),
        ("log(C)", "log(C) + U(-1)", "may use only its own value in the next period"),
        ("log(C)", "log(max(C, 1))", r"max\(C, 1\) has a kink"),
        ("log(C)", "log(C) + (K > 1)", "K > 1 has a kink or a jump"),
        ("C + K =", "C + K + U =", "A constraint on the objective U itself"),
        ("log(C)", "lam*log(C)", "cannot depend on one of its own multipliers"),
        ("choose: C K", "choose: C A", "The exogenous series 'A' cannot be a control"),
        ("choose: C K", "choose: C K U", "'U' is both a control and an objective"),
        ("choose: C K", "choose: C K(-1)", "Only a static problem may choose a lag"),
        ("C + K =", "C + K <", "A strict inequality"),
        ("planner:", "planner[i in 1..2]:", "lacks the agent's index i"),
        ("maximize", "maximum", "Did you mean 'maximize'"),
        ("    choose: C K\n", "", "An agent needs 'choose'"),
        ("U = log", "2*U = log", "An objective starts with its name"),
    ],
)
def test_a_problem_that_cannot_be_derived_is_refused(old, new, message):
    with pytest.raises(dsgegen.InputError, match=message):
        model(PLANNER.replace(old, new))


@pytest.mark.parametrize(
    ("budget", "message"),
    [
        ("c[a] + s[a] = 1 + s[a](-1)", "This is another cohort's s"),
        ("c[a] + s[a] = 1 + s[a-1](-1) + c[a+1]", r"There is no c\[4\]"),
    ],
)
def test_a_mistake_in_the_ages_is_refused(budget, message):
    with pytest.raises(dsgegen.InputError, match=message):
        model(f"""
            agents:
              saver[a in 1..3]:
                maximize: U[a] = log(c[a]) + U[a+1](+1)
                choose: c s
                subject_to: {budget}
            """)


def test_a_lagged_definition_of_constants_moves_with_the_date_of_its_condition():
    annuities = model("""
        parameters: {beta: 0.98, r: 0.03}
        sets: {age: 1..5}
        definitions:
          q[a in age]: 0.01*a
        agents:
          household[a in age]:
            maximize: U[a] = log(c[a]) + beta*(1 - q[a])*U[a+1](+1)
            choose: c s
            subject_to:
              - c[a] + s[a] = (1 + r)/(1 - q[a-1](-1))*s[a-1](-1) + 1
    """).derivation()
    euler = annuities.reduced_conditions["household"][0]
    assert euler == "beta*(1 + r)/c[a+1](+1) = 1/c[a] for a in 1..4"
    assert "(-1)" not in " ".join(annuities.steady_equations)


def test_assets_dated_by_their_use_are_refused_with_a_dating_that_works():
    life = """
sets: {kind: [x, y], age: 1..3}
agents:
  household[i in kind, j in age]:
    maximize: U[i,j] = log(c[i,j]) + U[i,j+1](+1)
    choose: c a
    subject_to:
      - %s = %s + 3*(j == 1) - c[i,j]
"""
    with pytest.raises(dsgegen.InputError) as refusal:
        model(life % ("a[i,j+1](+1)", "a[i,j]"))
    advice = "write a[i,j] for a[i,j+1](+1), and a[i,j-1](-1) for a[i,j], throughout"
    assert advice in str(refusal.value)
    assert model(life % ("a[i,j]", "a[i,j-1](-1)")).steady_state()["a[x,1]"] == pytest.approx(2)
