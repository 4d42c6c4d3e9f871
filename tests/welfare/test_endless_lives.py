"""The gains of agents who live for ever, against closed forms and direct summation."""

import numpy as np
import pytest
from helpers import mod, model, write
from scipy.optimize import brentq

import dsgegen

BETA = 0.96
RAMSEY = """
parameters: {{beta: 0.96, alpha: 0.3, delta: 0.1}}
variables: c h k y w U {names}
exogenous: {{A: 1, g: 0.1}}
equations:
  - y = A*k(-1)^alpha*h^(1 - alpha)
  - c + k + g = y + (1 - delta)*k(-1)
  - w = (1 - alpha)*y/h
  - 1/c = beta/c(+1)*(alpha*y(+1)/k + 1 - delta)
  - h = w/c
  - {utility}
guess: {{c: 1, h: 1, k: 3, y: 1.4, w: 1{guess}}}
"""
BOOM = {"periods": 250, "paths": {"A": {"3..": 1.1}}}


def ramsey(*equations, names="", guess=""):
    """Returns an economy whose choices stay the same, whatever utility it is judged by."""
    text = RAMSEY.format(utility="\n  - ".join(equations), names=names, guess=guess)
    return model(text)


def long_paths(run):
    """Returns c and h from period 0, with the last values repeated until discounting ends them."""
    return [np.pad(run.paths[name].to_numpy(), (0, 900), mode="edge") for name in "ch"]


def gain_by_hand(value, run, baseline, news=1):
    """Solves value(c, h) for the gain, where `value` sums from period `news` on."""
    (c, h), target = long_paths(baseline), value(*long_paths(run))
    is_ahead = np.arange(len(c)) >= news
    return 100 * brentq(lambda x: value(c * (1 + x * is_ahead), h) - target, -0.25, 1, xtol=1e-14)


def discounted(flows, news=1):
    return flows[news:] @ BETA ** np.arange(len(flows) - news)


def lagged(c):
    return np.append(c[0], c[:-1])


def habit_stock(c):
    stock = c.copy()
    for t in range(1, len(c)):
        stock[t] = 0.8 * stock[t - 1] + 0.2 * c[t - 1]
    return stock


def backwards(step, c, h):
    value = brentq(lambda v: step(c[-1], h[-1], v) - v, 1e-3, 50, xtol=1e-15)
    for t in range(len(c) - 1, 0, -1):
        value = step(c[t], h[t], value)
    return value


def separable(c, h):
    return discounted(np.log(c) - h**2 / 2)


def epstein_zin(c, h):
    return backwards(lambda c, h, v: 1 / (0.04 / (c * (2 - h) ** 0.5) + BETA / v), c, h)


def uzawa(c, h):
    return backwards(lambda c, h, v: c**0.5 - h**2 / 8 + 0.9 * c**-0.02 * v, c, h)


FORMS = {
    "plain": (["U = log(c) - h^2/2 + beta*U(+1)"], "", separable),
    "on the right": (["log(c) - h^2/2 + beta*U(+1) = U"], "", separable),
    "implicit": (["0 = U - beta*U(+1) - log(c) + h^2/2"], "", separable),
    "period utility": (["U = u + beta*U(+1)", "u = log(c) - h^2/2"], "u", separable),
    "implicit period utility": (["U - beta*U(+1) = u", "u - log(c) + h^2/2 = 0"], "u", separable),
    "two terms": (["U = p + q + beta*U(+1)", "p = log(c)", "q = -h^2/2"], "p q", separable),
    "hours beside a term": (["U = u - h^2/2 + beta*U(+1)", "u = log(c)"], "u", separable),
    "a further term": (
        ["U = log(c) + v - h^2/2 + beta*U(+1)", "v = sqrt(c*k)/sqrt(k)"],
        "v",
        lambda c, h: discounted(np.log(c) + c**0.5 - h**2 / 2),
    ),
    "bundle": (
        ["U = -1/x + beta*U(+1)", "x = (c^0.5 + (2 - h)^0.5)^2"],
        "x",
        lambda c, h: discounted(-((c**0.5 + (2 - h) ** 0.5) ** -2)),
    ),
    "habit": (
        ["U = log(c - 0.6*c(-1)) - h^2/2 + beta*U(+1)"],
        "",
        lambda c, h: discounted(np.log(c - 0.6 * lagged(c)) - h**2 / 2),
    ),
    "habit stock": (
        ["U = -1/(c - 0.6*H) - h^2/2 + beta*U(+1)", "H = 0.8*H(-1) + 0.2*c(-1)"],
        "H",
        lambda c, h: discounted(-1 / (c - 0.6 * habit_stock(c)) - h**2 / 2),
    ),
    "surplus": (
        ["U = log(c) + x^2/9 + beta*U(+1)", "x = c - 0.6*H", "H = 0.8*H(-1) + 0.2*c(-1)"],
        "x H",
        lambda c, h: discounted(np.log(c) + (c - 0.6 * habit_stock(c)) ** 2 / 9),
    ),
    "anticipation": (
        ["U = log(c + 0.3*c(+2)) + beta*U(+1)"],
        "",
        lambda c, h: discounted(np.log(c[:-2] + 0.3 * c[2:])),
    ),
    "Epstein-Zin": (["U = 1/(0.04/(c*sqrt(2 - h)) + beta/U(+1))"], "", epstein_zin),
    "Epstein-Zin in powers": (["U^(-1) = 0.04/(c*sqrt(2 - h)) + beta*U(+1)^(-1)"], "", epstein_zin),
    "Epstein-Zin with an expectation": (
        ["U = 1/(0.04/x + beta/CE)", "x = c*sqrt(2 - h)", "EV = U(+1)^(-4)", "CE = EV^(-1/4)"],
        "x EV CE",
        epstein_zin,
    ),
    "Epstein-Zin with a scaled expectation": (
        ["U = 1/X", "X = 0.04/(c*sqrt(2 - h)) + beta*EV", "EV = k/k/U(+1)"],
        "X EV",
        epstein_zin,
    ),
    "a term of a bundle": (
        ["U = log(c) + x^2 + beta*U(+1)", "x = sqrt(z)", "z = log(1 + c)"],
        "x z",
        lambda c, h: discounted(np.log(c) + np.log(1 + c)),
    ),
    "Uzawa": (["U = sqrt(c) - h^2/8 + b*U(+1)", "b = 0.9*c^(-0.02)"], "b", uzawa),
}


@pytest.mark.parametrize("form", FORMS)
def test_any_recursion_agrees_with_direct_summation(form):
    equations, names, value = FORMS[form]
    economy = ramsey(*equations, names=names, guess=", U: 1")
    baseline = economy.simulate({"periods": 250, "paths": {"g": {"1..6": 0.2}}})
    run = economy.simulate(BOOM)
    (gain,) = run.welfare(baseline)["gain"]
    assert gain == pytest.approx(gain_by_hand(value, run, baseline), abs=1e-7)


def test_log_utility_has_a_closed_form():
    run = ramsey("U = log(c) - h^2/2 + beta*U(+1)").simulate(
        {"periods": 250, "start": 2030, "paths": {"A": {"2032..": 1.1}}}
    )
    gains, value = run.welfare(), run.paths["U"]
    assert gains.columns.tolist() == ["cohort", "gain"]
    expected = 100 * np.expm1((1 - BETA) * (value[2030] - value[2029]))
    assert gains.to_numpy().tolist() == [[2030, pytest.approx(expected, abs=1e-10)]]


def test_a_surprise_is_valued_when_it_comes_and_past_consumption_stays():
    economy = ramsey(*FORMS["habit stock"][0], names="H")
    run = economy.simulate({"periods": 250, "surprises": {8: {"paths": {"A": {"9..": 1.1}}}}})

    def value(c, h):
        return discounted(-1 / (c - 0.6 * habit_stock(c)) - h**2 / 2, 8)

    expected = gain_by_hand(value, run, economy.simulate({"periods": 250}), 8)
    assert run.welfare().to_numpy().tolist() == [[8, pytest.approx(expected, abs=1e-7)]]


def test_later_surprises_count_in_neither_run():
    economy = ramsey(*FORMS["habit"][0])
    first = {"periods": 250, "paths": {"g": {"1..6": 0.2}}}
    later = {"surprises": {12: {"paths": {"A": {"12..": 0.8}}}}}
    run, baseline = economy.simulate(BOOM), economy.simulate(first)
    gains = economy.simulate(BOOM | later).welfare(economy.simulate(first | later))
    expected = gain_by_hand(FORMS["habit"][2], run, baseline)
    assert gains["gain"][0] == pytest.approx(expected, abs=1e-7)
    assert "Surprises from period 12" in gains.attrs["notes"][-1]


def test_hours_that_follow_from_consumption_alone_stay():
    run = model("""
        variables: c h w U
        exogenous: {A: 1}
        equations:
          - h = c/A
          - w = c*h
          - w = 0.8*A
          - U = log(c) - h^2/2 + 0.9*U(+1)
        guess: {c: 1, h: 1}
    """).simulate({"periods": 20, "paths": {"A": {"1..": 1.25}}})
    assert run.welfare()["gain"][0] == pytest.approx(25)


def test_a_variable_that_may_be_a_choice_stays_with_a_warning():
    run = ramsey("U = log(c) + log(m) + beta*U(+1)", "m = sqrt(c/y)", names="m").simulate(BOOM)
    with pytest.warns(dsgegen.ModelWarning, match="stay as in the baseline.*: m"):
        (gain,) = run.welfare()["gain"]
    assert gain == pytest.approx(100 * np.expm1((1 - BETA) * run.paths["U"].diff()[1]))


def test_hours_stay_where_only_a_budget_uses_them():
    run = model("""
        variables: c h b U
        exogenous: {w: 1}
        equations:
          - c = w + 0.1*b(-1)
          - h = w/c
          - b = 0.5*b(-1) + w*h - c
          - U = log(c) - h^2/2 + 0.9*U(+1)
        guess: {c: 1, h: 1}
    """).simulate({"periods": 50, "paths": {"w": {"1..": 1.25}}})
    assert run.welfare()["gain"][0] == pytest.approx(25)


ENDOWMENT = """
parameters: {{beta: 0.9}}
variables: c U
exogenous: {{y: 1, gift: 0}}
equations: [c = y, "U = {flow} + gift + beta*U(+1)"]
"""


def gain_from_gift(flow, gift):
    economy = model(ENDOWMENT.format(flow=flow))
    return economy.simulate({"periods": 30, "paths": {"gift": {"1..": gift}}}).welfare()["gain"][0]


@pytest.mark.parametrize(
    ("flow", "gift", "expected"),
    [
        ("-(c - 2)^2", 0.99, 90),  # the root before the peak, and not 110
        ("-1/c", 0.99, 9900),
        ("log(c)", -8, 100 * np.expm1(-8)),
        ("log(c - 0.9)", -6, 10 * np.expm1(-6)),
        ("c^3", 26, 200),
    ],
)
def test_large_gains_are_found(flow, gift, expected):
    assert gain_from_gift(flow, gift) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("flow", "gift"), [("-(c - 2)^2", 1.1), ("-1/c", 1.1), ("sqrt(c)", -1.1)])
def test_a_gain_that_does_not_exist_is_empty(flow, gift):
    with pytest.warns(dsgegen.ModelWarning, match="The gain is empty in 1 row"):
        assert np.isnan(gain_from_gift(flow, gift))


def test_consumption_past_its_peak_is_warned_of():
    with pytest.warns(dsgegen.ModelWarning, match="More c is worse"):
        assert gain_from_gift("-(c - 0.5)^2", 0.09) == pytest.approx(-10)


def test_types_that_turn_into_each_other_have_a_factor_each():
    run = model("""
        sets: {state: [well, ill]}
        parameters: {"P[state, state]": [[0.9, 0.1], [0.3, 0.7]]}
        variables: c[state] V[state]
        exogenous: {"y[state]": [1, 0.5]}
        equations:
          - c[i] = y[i] for i in state
          - V[i] = log(c[i]) + 0.9*sum(P[i,j]*V[j](+1) for j in state) for i in state
    """).simulate({"periods": 20, "paths": {"y[ill]": {"1..": 0.8}}})
    rise = np.linalg.solve(np.eye(2) - 0.9 * np.array([[0.9, 0.1], [0.3, 0.7]]), [0, np.log(1.6)])
    gains = run.welfare()
    assert gains["state"].tolist() == ["well", "ill"]
    assert gains["gain"].tolist() == pytest.approx(100 * np.expm1(0.1 * rise))
    assert run.welfare(utility="V[ill]")["gain"].tolist() == gains["gain"].tolist()[1:]


GROWING = """
variables: C U {names}
exogenous: {{g: 0.02, y: 1}}
trends: {{A: 1 + g}}
equations: [C = y*A, {equations}]
guess: {{C: 1, U: 1}}
"""


@pytest.mark.parametrize(
    ("equations", "names"),
    [
        ("U = log(C) + 0.995*U(+1)", ""),
        ("U = 1 - 1/C + 0.999*U(+1)", ""),
        ("U = -1/C - 0.3*y^0 + 0.999*U(+1)", ""),
        ("U = 1/(0.01/C + 0.99/CE), CE = EV^(-1/3), EV = U(+1)^(-3)", "CE EV"),
    ],
)
def test_growth_goes_on_past_the_horizon(equations, names):
    economy = model(GROWING.format(equations=equations, names=names))
    run = economy.simulate({"periods": 40, "paths": {"y": {"1..": 1.07}}})
    assert run.welfare()["gain"][0] == pytest.approx(7, abs=1e-6)


def test_faster_growth_has_a_closed_form():
    economy = model(GROWING.format(equations="U = -1/C + 0.97*U(+1)", names=""))
    run = economy.simulate({"periods": 40, "paths": {"g": {"1..": 0.03}}})
    assert run.welfare()["gain"][0] == pytest.approx(100 * ((1.03 - 0.97) / (1.02 - 0.97) - 1))


def test_a_mod_file_may_hold_the_log_of_consumption():
    run = mod("""
        var c k Welf; varexo a; parameters beta alpha; beta = 0.96; alpha = 0.3;
        model;
          # u = -1/exp(c);
          exp(c) + exp(k) = exp(a + alpha*k(-1));
          exp(-c) = beta*alpha*exp(-c(+1) + a(+1) + (alpha - 1)*k);
          Welf = u + beta*Welf(+1);
        end;
        initval; c = -1; k = -2; end;
    """).simulate({"periods": 100, "paths": {"a": {"1..": 0.1}}})
    value = run.paths["Welf"]
    assert run.welfare()["gain"][0] == pytest.approx(100 * (value[0] / value[1] - 1))


def test_an_objective_counts_as_written_when_consumption_is_eliminated(tmp_path):
    text = """
        tryreduce { C[], U[]; };
        block CONSUMER {
            definitions { u[] = log(C[]); };
            controls { C[], K[]; };
            objective { U[] = u[] + beta * E[][U[1]]; };
            constraints { C[] + K[] = exp(e[]) * K[-1] ^ alpha; };
            shocks { e[]; };
            calibration { beta = 0.96; alpha = 0.3; };
        };
    """
    economy = dsgegen.load(write(tmp_path, text, "growth.gcn"))
    run = economy.simulate({"periods": 60, "paths": {"e": {1: 0.1}}})
    expected = 100 * np.expm1((1 - BETA) * 0.1 / (1 - 0.3 * BETA))
    assert run.welfare()["gain"][0] == pytest.approx(expected)
