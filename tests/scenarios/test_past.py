"""A reform or a surprise changes nothing that is dated before it."""

import numpy as np
import pytest
from helpers import distance, mod, model, path_of, small

import dsgegen

PAID = """
parameters: {tau: 0.2}
variables: w b
exogenous: {e: 0}
definitions:
  paid: tau*w
equations:
  - w = 1 + e
  - b = paid(-1)
"""


def test_a_lagged_definition_keeps_the_parameter_of_its_own_date():
    paid = model(PAID)
    assert path_of(paid, "b", 3, parameters={"tau": 0.3}) == pytest.approx([0.2, 0.3, 0.3])
    surprises = {2: {"parameters": {"tau": 0.3}}, 3: {"parameters": {"tau": 0.4}}}
    assert path_of(paid, "b", 4, surprises=surprises) == pytest.approx([0.2, 0.2, 0.3, 0.4])


def test_results_show_nothing_of_the_dates():
    run = model(PAID).simulate({"parameters": {"tau": 0.3}}, 3)
    assert list(run.paths) == ["w", "b", "e"]
    assert run.record["parameters"] == {"tau": 0.2}


def test_a_parameter_outside_a_definition_is_todays():
    today = small("w b", "w = 1", "b = tau*w(-1)", more="parameters: {tau: 0.2}")
    assert path_of(today, "b", 2, parameters={"tau": 0.3}) == pytest.approx([0.3, 0.3])


def test_a_history_reaches_a_lagged_definition_at_the_old_parameters():
    found = path_of(model(PAID), "b", 2, parameters={"tau": 0.3}, initial={"w": 2})
    assert found == pytest.approx([0.4, 0.3])


def test_a_lagged_definition_that_holds_a_lead_is_plain_shorthand():
    due = model(PAID.replace("tau*w", "tau*w(+1)"))
    found = path_of(due, "b", 2, parameters={"tau": 0.3}, paths={"e": {1: 1}})
    assert found == pytest.approx([0.6, 0.3])


def test_a_parameter_that_an_override_derives_is_dated_too():
    paid = model(PAID.replace("{tau: 0.2}", "{tau: 0.2, rate: 0.1}")).with_parameters(tau="2*rate")
    assert path_of(paid, "b", 2, parameters={"rate": 0.2}) == pytest.approx([0.2, 0.4])


@pytest.mark.parametrize(
    ("body", "before", "after"),
    [("floor(tau*w0)", 2, 3), ("(w > 4*tau)", 1, 0), ("(w - 1)^(10*tau)", 0, 0)],
)
def test_a_dated_parameter_may_stand_wherever_a_parameter_may(body, before, after):
    text = PAID.replace("tau*w", body).replace("0.2}", "0.2, w0: 10.5}")
    text = text.replace("b = paid(-1)", "b = paid(-1) + 0*b(+1)")
    assert path_of(model(text), "b", 2, parameters={"tau": 0.3}) == pytest.approx([before, after])


def test_a_lagged_gap_was_measured_from_the_steady_state_expected_then():
    gap = model(PAID.replace("tau*w", "w - steady(w)"))
    surprises = {3: {"paths": {"e": {"3..": 5}}}}
    found = path_of(gap, "b", 4, paths={"e": {"1..2": 0.5, "3..": 2}}, surprises=surprises)
    assert found == pytest.approx([0, -1.5, -1.5, 0])


def test_so_was_one_that_a_passing_shock_takes_to_another_steady_state():
    trap = small(
        "x b",
        "x = 2*x(-1)^2/(x(-1)^2 + 0.75) + e",
        "b = gap(-1)",
        more="exogenous: [e]\ndefinitions: {gap: x - steady(x)}\nguess: {x: 1.6}",
    )
    assert path_of(trap, "b", 40, paths={"e": {1: -1.3}})[:2] == pytest.approx([0, 0.2])


def test_a_mod_file_has_one_value_for_a_parameter_as_in_dynare():
    changing = mod("""
        var w b; varexo e; parameters tau; tau = 0.2;
        model; #paid = tau*w; w = 1 + e; b = diff(paid); end;
        initval; w = 1; end; steady;
        tau = 0.3;
        endval; e = 1; end; steady;
        perfect_foresight_setup(periods = 3); perfect_foresight_solver;
    """)
    assert changing.simulate().paths["b"].tolist()[1:] == pytest.approx([0.3, 0, 0])


def both_ways(text, definitions):
    """The model with these definitions, and with each as a variable and its equation instead."""
    written = "".join(f"  {key}: {body}\n" for key, body in definitions.items())
    shorthand = text.replace("NAMES", "").replace("EQUATIONS", "") + f"definitions:\n{written}"
    names, equations = "", ""
    for key, body in definitions.items():
        name, _, loop = key.rstrip("]").partition("[")
        names += f" {key}"
        equations += f"  - {name}[a] = {body} for {loop}\n" if loop else f"  - {name} = {body}\n"
    return model(shorthand), model(text.replace("NAMES", names).replace("EQUATIONS", equations))


RANDOM = """
parameters:
  tau: 0.2
  rho: 0.5
  net: 1 - tau
  chi: 1
  share: chi*rho
  s[a in 1..3]: a*tau
variables: x y zNAMES
exogenous: {e: 0, g: net}
equations:
  - x = 0.4*x(-1) + 1 + e + 0.05*(%s)
  - y = 0.5*y(+1) + chi*x + 0.05*(%s)
  - z = g + %s
EQUATIONS
targets:
  chi: y = 3
"""
_FACTORS = ["tau", "rho", "net", "chi", "share", "s[2]", "steady(tau)", "initial(rho)"]
_SERIES = ["x", "x(-1)", "log(y)", "g(-2)", "exp(e)", "x/steady(x)", "steady(tau*y + g)"]
_SERIES += ["y/initial(y)"]


def random_models(random):
    def term(*more):
        return f"{random.choice(_FACTORS)}*{random.choice([*_SERIES, *more])}"

    def use():
        lag = random.integers(1, 4)
        sums = ["sum(d[a](-a) for a in 1..3)/3", f"prod(d[a](-{lag}) for a in 2..3)"]
        return random.choice([f"p(-{lag})", f"q(-{lag})", f"d[1](-{lag}) + q(+1)", *sums])

    definitions = {
        "p": f"{term()} + {term()}",
        "q": f"{term('p')} + {random.choice(['p(-1)', 'steady(p)', 'p'])}",
        "d[a in 1..1]": term("q"),
        "d[a in 2..3]": f"s[a]*{term('p(1 - a)')}",
    }
    return both_ways(RANDOM % (use(), use(), f"{use()} + q(-1) + d[2](-2)"), definitions)


def random_news(random, now):
    name, value = random.choice(["tau", "rho", "chi", "s[2]"]), random.uniform(0.15, 0.6)
    choices = [
        {"parameters": {str(name): value}},
        {"paths": {"e": {f"{now + 1}..": value}}},
        {"paths": {"g": {now: value}}},
        {"impose": {"x": {"path": {f"{now}..{now + 1}": 1.5 + value}, "using": "e"}}},
    ]
    picked = [choices[place] for place in random.choice(4, 2, replace=False)]
    return {key: entries for each in picked for key, entries in each.items()}


@pytest.mark.filterwarnings("ignore:.*this series is solved for instead")
@pytest.mark.parametrize("seed", range(4))
def test_a_definition_and_the_same_thing_as_a_variable_give_one_path(seed):
    random = np.random.default_rng(seed)
    shorthand, spelt_out = random_models(random)
    for _ in range(2):
        dates = sorted(random.choice(range(2, 8), 2, replace=False).tolist())
        scenario = random_news(random, 1)
        scenario["surprises"] = {now: random_news(random, now) for now in dates}
        found = shorthand.simulate(scenario, 60).paths
        assert distance(spelt_out.simulate(scenario, 60).paths, found) < 1e-8


SAVER = """
parameters: {beta: 0.95, habit: 0.3, keep: 0.9, alpha: 0.3}
variables: C K
agents:
  saver:
    maximize: U = log(C - custom(-1)) + beta*U(+1)
    choose: C K CHOSEN
    subject_to:
      - C + K = K(-1)^alpha + left(-1)
EQUATIONS
guess: {C: 1, K: 3}
"""


def test_so_do_they_in_an_agents_problem():
    shorthand = SAVER.replace("CHOSEN", "").replace("EQUATIONS", "")
    shorthand += "definitions: {custom: habit*C, left: keep*K}"
    spelt_out = SAVER.replace("CHOSEN", "custom left")
    spelt_out = spelt_out.replace("EQUATIONS", "      - custom = habit*C\n      - left = keep*K")
    scenario = {"parameters": {"habit": 0.4}, "surprises": {4: {"parameters": {"keep": 0.85}}}}
    found, expected = (model(t).simulate(scenario, 150).paths for t in (shorthand, spelt_out))
    assert distance(found, expected[["C", "K", "U"]]) < 1e-8


def test_a_sweep_dates_each_points_own_value():
    sweep = model(PAID).sweep(
        {"parameters": {"tau": 0.5}}, {"tau": [0.1, 0.3]}, periods=2, workers=1
    )
    assert sweep.paths["b"].tolist() == pytest.approx([0.1, 0.1, 0.5, 0.3, 0.3, 0.5])


def test_a_model_converted_for_dynare_keeps_the_past_too(tmp_path):
    model(PAID + "scenarios:\n  s: {periods: 3, parameters: {tau: 0.3}}").convert(
        tmp_path / "m.mod"
    )
    found = dsgegen.load(tmp_path / "m.mod").simulate().paths["b"].tolist()
    assert found[1:4] == pytest.approx([0.2, 0.3, 0.3])
