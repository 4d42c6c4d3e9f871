"""Paths of models with trends are in levels, and so are the values that scenarios give."""

import pickle

import numpy as np
import pytest
from growing import ALPHA, BETA, BROCK_MIRMAN, RAMSEY, RAMSEY_BY_HAND, brock_mirman
from helpers import distance, model, small, write

import dsgegen

SLOWDOWN = {"periods": 200, "paths": {"g": {"3..": 0.01}, "n": {"1..10": 0.0}, "u": {2: 0.02}}}


def close(found, expected, rtol=1e-8):
    return np.allclose(found, expected, rtol=rtol, atol=1e-11)


def test_growth_that_changes_for_good_and_by_surprise():
    news = {"paths": {"g": {"3..": 0.05}}, "surprises": {6: {"paths": {"g": {"8..": -0.01}}}}}
    run = model(BROCK_MIRMAN).simulate(news, 60)
    level, output, capital = brock_mirman([1.02] * 2 + [1.05] * 5 + [0.99] * 53)
    assert close(run.paths[["A", "Y", "K"]].T, [level, output, capital])
    assert close(run.detrended().paths["K"], capital / level ** (1 / (1 - ALPHA)))
    assert close(run.detrended().paths["A"], 1)
    expected = brock_mirman([1.02] * 2 + [1.05] * 900)[1][4:] * (1 - ALPHA * BETA)
    assert close(run.paths["U"][4], BETA ** np.arange(len(expected)) @ np.log(expected))


def test_two_trends_give_the_path_of_the_model_made_stationary_by_hand():
    scenario = {**SLOWDOWN, "initial": {"K": "0.8*steady(K)"}}
    run, by_hand = (model(text).simulate(scenario) for text in (RAMSEY, RAMSEY_BY_HAND))
    assert close(run.detrended().paths[by_hand.paths.columns], by_hand.paths)
    assert close(run.paths["C"], by_hand.paths["C"] * run.paths["A"] * run.paths["N"])
    assert close(run.final_steady_state[:5], by_hand.final_steady_state)
    assert close(run.detrended().evaluate("Y")[1:], by_hand.evaluate("Y")[1:])
    assert close(run.evaluate("Y(+1)/Y")[1:50], (run.evaluate("Y").pct_change() + 1)[2:51])
    assert close(pickle.loads(pickle.dumps(run)).detrended().paths, run.detrended().paths)


def test_a_run_is_compared_with_the_growth_path_that_it_left():
    run = model(BROCK_MIRMAN).simulate({"paths": {"g": {"1..": 0.03}}}, 40)
    new, old = brock_mirman([1.03] * 40), brock_mirman([1.02] * 40)
    assert close(run.against(percent=True).paths["Y"], 100 * (new[1] / old[1] - 1))
    assert close(run.against().evaluate("2*K"), 2 * (new[2] - old[2]))
    flat = new[2] / new[0] ** (1 / (1 - ALPHA))
    assert close(run.detrended().against().paths["K"], flat - flat[0])
    with pytest.raises(dsgegen.InputError, match="Detrend both"):
        run.against(run.detrended())
    with pytest.raises(dsgegen.InputError, match="before comparing"):
        run.against().detrended()


LAGS = """
parameters: {g: 0.1}
variables: y old[1..3]
exogenous: {z: 1, h: 0}
trends: {A: 1 + g + h}
equations:
  - y = z*A
  - old[l] = y(-l) for l in 1..3
"""


@pytest.mark.parametrize(
    ("initial", "past"),
    [
        ({}, [1, 1 / 1.1, 1 / 1.21]),
        ({"y": 2}, [2, 2 / 1.1, 2 / 1.21]),
        ({"y": {0: 5, -2: 3}}, [5, 1 / 1.1, 3]),
        ({"y": {"..-1": 3}}, [1, 3, 3 / 1.1]),
        ({"y": {-1: "2*steady(y)", -2: "3*initial(A)"}}, [1, 2 / 1.1, 3 / 1.21]),
        ({"y": "4 + t"}, [4, 3, 2]),
        ({"h": {0: 0.9}, "y": {-2: 7}}, [1, 0.5, 7]),
    ],
)
def test_dated_history_is_in_levels_and_undated_history_follows_the_trend(initial, past):
    run = model(LAGS).simulate({"initial": initial}, 4)
    assert close(run.paths.loc[1, ["old[1]", "old[2]", "old[3]"]], past)
    assert close(run.evaluate("y(-2)")[0], past[2])


def test_a_reform_of_the_growth_rate_leaves_the_past_alone():
    path = model(LAGS).simulate({"surprises": {3: {"parameters": {"g": 0.5}}}}, 7).paths
    level = np.cumprod([1 / 1.1**3, *[1.1] * 5, *[1.5] * 5])
    assert close(path["A"], level[3:])
    assert close(path["old[3]"], level[:-3])


def test_steady_and_initial_move_along_the_trend():
    economy = model("""
variables: y gap since before rate
exogenous: {z: 1, g: 0.1}
trends: {A: 1 + g}
definitions: {ratio: y/steady(y), growth: y/y(-1)}
equations:
  - y = z*A
  - gap = y - steady(y)
  - since = y - initial(y(-1))
  - before = ratio(-1)
  - rate = steady(growth) + 10*initial(growth)
""")
    run = economy.simulate({"paths": {"z": {1: 3, "2..": 2}, "g": {1: 0.5, "2..": 0.2}}}, 4)
    level, z = np.cumprod([1.5, 1.2, 1.2, 1.2]), np.array([3, 2, 2, 2])
    path = run.paths[1:]
    assert close(path["gap"], (z - 2) * level)
    assert close(path["since"], (z - 1 / 1.1) * level)
    assert close(path["before"], [1, 1.5, 1, 1])
    assert close(path["rate"], 1.2 + 11)
    for name, text in {
        "gap": "y - steady(y)",
        "since": "y - initial(y(-1))",
        "before": "ratio(-1)",
        "rate": "steady(growth) + 10*initial(growth)",
    }.items():
        assert close(run.evaluate(text)[1:], path[name])


def test_population_that_follows_from_fertility():
    economy = model("""
variables: N[1..3] n
exogenous: {f: 0.6}
trends: {Births: 1 + n}
equations:
  - N[1] = f*(N[1](-1) + N[2](-1))
  - N[a] = 0.9*N[a-1](-1) for a in 2..3
  - N[1] = 100*Births
guess: {n: 0}
""")
    root = (0.6 + np.sqrt(0.36 + 4 * 0.54)) / 2
    assert close(economy.steady_state()[["n", "N[2]"]], [root - 1, 90 / root])
    scenario = {"paths": {"f": {"2..": 0.4}}, "initial": {"N[1]": 120, "N[2]": 70}}
    people = [np.array([120, 70])]
    for period in range(1, 81):
        f = 0.6 if period < 2 else 0.4
        people.append(np.array([f * people[-1].sum(), 0.9 * people[-1][0]]))
    assert close(economy.simulate(scenario, 80).paths[["N[1]", "N[2]"]], people)


def test_prices_with_a_taylor_rule():
    """With flexible prices, inflation is e/(rho - phi) in the rule's shock, in logs."""
    economy = model("""
parameters: {beta: 0.98, phi: 1.5}
variables: Pi R W M
exogenous: {e: 0, target: 1.03}
trends: {A: 1.02, P: Pi}
equations:
  - 1/(P*A) = beta*R/(P(+1)*A(+1))
  - R = steady(R)*(Pi/target)^phi*exp(e)
  - W = P*A
  - M*(R - 1) = W
""")
    path = economy.simulate({"paths": {"e": "0.01*0.5^t"}}, 60).paths
    prices = np.cumprod([1, *(1.03 * np.exp(-0.01 * 0.5 ** np.arange(1, 61)))])
    assert close(path["W"], prices * 1.02 ** np.arange(61))


def test_a_model_in_logs_has_additive_trends():
    logs = model("""
parameters: {alpha: 0.3, beta: 0.95}
variables: c k y
exogenous: {g: 0.02}
trends: {A: 1 + g}
equations:
  - y = log(A) + alpha*k(-1)
  - exp(c) + exp(k) = exp(y)
  - c(+1) - c = log(alpha*beta) + y(+1) - k
guess: {k: -2, c: -1, y: -0.5}
""")
    run = logs.simulate({"paths": {"g": {"2..": 0.04}}, "initial": {"k": "log(0.1)"}}, 50)
    assert close(np.exp(run.paths["k"]), brock_mirman([1.02] + [1.04] * 49, 0.1)[2])


AGENT = """
parameters: {alpha: 0.33, beta: 0.9, delta: 0.08, sigma: 2}
exogenous: {g: 0.02, n: 0.01, e: {std: 0.01}, s: 1}
trends: {A: 1 + g, N: 1 + n}
definitions: {c: C/N, Y: exp(e)*K(-1)^alpha*(A*N)^(1 - alpha)}
agents:
  planner:
    maximize: U = FELICITY + beta*s*U(+1)
    choose: C K
    subject_to:
      - C + K = Y + (1 - delta)*K(-1)
guess: {K: 2, C: 1}
"""


@pytest.mark.parametrize(
    "felicity", ["log(c)", "N*log(c)", "(c^(-1) - 1)/(-1)", "N*(c^(-1) - 1)/(-1)", "-N/c"]
)
def test_lifetime_utility_is_the_sum_of_what_is_expected(felicity):
    economy = model(AGENT.replace("FELICITY", felicity))
    plan = {"paths": {"g": {"3..": 0.01}, "s": {"2..9": 0.97}}}
    run = economy.simulate({**plan, "surprises": {5: {"paths": {"e": {7: 0.1}}}}}, 150)
    for period, expected in ((0, {}), (2, plan), (5, run.record["scenario"])):
        path = economy.simulate(expected, 400).paths.loc[period:]
        weights = np.cumprod([1, *0.9 * path["s"].to_numpy()[:-1]])
        names = {"c": path["C"] / path["N"], "N": path["N"], "log": np.log}
        direct = weights @ eval(felicity.replace("^", "**"), names)
        assert close(run.paths["U"][period], direct)
    assert close(economy.steady_state()["U"], run.paths["U"][0])


def test_a_utility_without_a_trend_of_its_own_is_refused_where_it_is_not_known():
    economy = model(AGENT.replace("FELICITY", "N*log(c)"))
    assert economy.check().trends["U"] == "mixed"
    with pytest.warns(dsgegen.ModelWarning, match="U cannot be detrended"):
        solution = economy.solve()
    responses = solution.irf()
    assert responses["U"].isna().all()
    assert responses["C"].notna().all()
    assert solution.moments()["std"].isna().to_dict().items() >= {"U": True, "C": False}.items()
    with pytest.raises(dsgegen.InputError, match="U has no trend of its own"):
        economy.simulate({"impose": {"U": {"path": {1: 0}, "using": "e"}}}, 20)
    with pytest.raises(dsgegen.InputError, match="a target cannot use it"):
        model(AGENT.replace("FELICITY", "N*log(c)") + "targets: {beta: U = 1}")
    with pytest.warns(dsgegen.ModelWarning, match="makes its sum infinite"):
        economy.with_parameters(beta=0.995).simulate({"periods": 5})


def test_an_agent_with_a_bound_and_a_steady_state_in_its_problem():
    bounded = AGENT.replace("FELICITY", "-1/c").replace(
        "K(-1)\nguess", "K(-1) - (K - K(-1))^2/steady(K)\n      - K >= 0.99*K(-1)\nguess"
    )
    run = model(bounded).simulate({"paths": {"e": {"1..3": -0.5}}}, 120)
    path, resting = run.paths, run.paths["K"][0] * run.paths["A"] * run.paths["N"]
    growth = path["K"] / path["K"].shift()
    assert close(growth.min(), 0.99)
    cost, marginal = 2 * path["K"].diff() / resting, path["N"] / path["C"] ** 2
    returns = marginal * (0.33 * run.evaluate("Y") / path["K"].shift() + 0.92 + cost)
    assert close((marginal * (1 + cost))[6:60], 0.9 * returns[7:61])


def test_imposed_levels_and_imposed_multiples_of_the_growth_path():
    economy = model(BROCK_MIRMAN)

    def imposed(name, path, using, **more):
        return economy.simulate({"impose": {name: {"path": path, "using": using}}, **more}, 60)

    for using in ("e", "g"):
        path = imposed("Y", {1: 0.6, 2: 0.7, 4: 0.75}, using).paths
        assert close(path["Y"][[1, 2, 4]], [0.6, 0.7, 0.75])
        assert close(path["Y"][1:], (np.exp(path["e"]) * path["A"] * path["K"].shift() ** 0.3)[1:])
    assert close(imposed("A", [1.1, 1.21], "g").paths["g"][1:4], [0.1, 0.1, 0.02])
    assert close(imposed("U", {3: -5}, "e").paths["U"][3], -5)
    run = imposed("Y", {"2..": "1.1*initial(Y)"}, "e", paths={"g": {"1..": 0.03}})
    assert close(run.detrended().paths["Y"][2:], 1.1 * run.paths["Y"][0])
    for path, words in (
        ({"2..": 0.7}, "cannot hold for good"),
        ({2: "initial(Y) + 0.1"}, "but not as Y does"),
    ):
        with pytest.raises(dsgegen.InputError, match=words):
            imposed("Y", path, "e")


def test_a_reform_reads_its_baseline_in_levels():
    economy = model(RAMSEY)
    baseline = economy.simulate(SLOWDOWN)

    def reform(**keys):
        return economy.simulate({"baseline": baseline, **keys})

    def holding(periods, **keys):
        return reform(impose={"C": {"path": {periods: "1.01*baseline(C)"}, "using": "e"}}, **keys)

    faster = {"g": {"1..": 0.015}}
    assert close(holding("1..9", paths=faster).paths["C"][1:10], 1.01 * baseline.paths["C"][1:10])
    for_good = reform(impose={"C": {"path": {"1..": "1.01*baseline(C)"}, "using": "gov"}})
    assert close(for_good.against(percent=True).paths["C"][1:], 1, 1e-6)
    with pytest.raises(dsgegen.InputError, match="differs from the baseline's"):
        reform(impose={"C": {"path": {"1..": "baseline(C)"}, "using": "gov"}}, paths=faster)
    run = reform(paths={"gov": "0.1*baseline(K/K(-1))"})
    assert close(run.paths["gov"][1:], 0.1 * (1 + baseline.paths["K"].pct_change()[1:]))
    assert not run.notes
    poorer = reform(initial={"K": "0.5*baseline(K)"})
    assert close(poorer.detrended().against(percent=True).paths["K"][0], -50)


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        ({"initial": {"A": 2}}, "The trend A is 1 in period 0"),
        ({"paths": {"A": {1: 2}}}, "'A' is a trend, which follows from its factor"),
        ({"paths": {"e": {1: "0.1*initial(Y)"}}}, "an exogenous series has no trend"),
        ({"parameters": {"alpha": 0.4}}, "changes the trend of K"),
        ({"initial": {"g": -2}}, "no positive growth factor"),
    ],
)
def test_values_that_do_not_fit_the_trends_are_refused(scenario, words):
    with pytest.raises(dsgegen.InputError, match=words):
        model(BROCK_MIRMAN).simulate(scenario, 20)


def test_a_reform_may_change_the_trend_of_a_variable_without_a_past():
    scenario = {"periods": 200, "surprises": {4: {"parameters": {"sigma": 3}}}}
    path, by_hand = (model(text).simulate(scenario).paths for text in (RAMSEY, RAMSEY_BY_HAND))
    assert close(path["U"], by_hand["U"] * path["A"] ** np.where(path.index < 4, -1, -2))


def test_an_extended_path_cumulates_its_random_growth():
    run = model(BROCK_MIRMAN.replace("g: 0.02", "g: {value: 0.02, std: 0.01}")).simulate(
        {"periods": 8, "extended_path": {"seed": 1, "lookahead": 40}}
    )
    path = run.paths
    assert close(path["A"][1:], np.cumprod(1 + path["g"][1:]))
    assert close(
        path["K"][1:],
        (ALPHA * BETA * np.exp(path["e"]) * path["A"] * path["K"].shift() ** ALPHA)[1:],
    )


def test_a_model_without_trends_is_its_own_detrended_run():
    run = small("y", "y = 1 + e").simulate({"paths": {"e": {1: 1}}}, 3)
    assert run.detrended().paths.equals(run.paths)


def test_the_longevity_model_in_levels_gives_the_paths_and_gains_of_the_bundled_one(tmp_path):
    by_hand = dsgegen.load("olg_longevity")
    by_hand.convert(tmp_path / "levels.yaml")
    text = (tmp_path / "levels.yaml").read_text(encoding="utf-8")
    for old, new in {
        "/(1 + g)": "",
        "(1 + g)*c[": "c[",
        "*(1 + g)^(1 - sigma)": "",
        "*L^(1 - alpha)": "*(A*L)^(1 - alpha)",
        "\nequations:": "\ntrends: {A: 1 + g}\nequations:",
    }.items():
        assert old in text
        text = text.replace(old, new)
    levels = dsgegen.load(write(tmp_path, text, "levels.yaml"))
    cut = {"baseline": "ageing", "surprises": {2030: {"paths": {"rep": {"2040..": 0.3}}}}}
    run, expected = levels.simulate(cut), by_hand.simulate(cut)
    assert distance(run.detrended().paths, expected.paths) < 1e-8
    assert close(run.paths.loc[2100, "w"], 1.012**81 * expected.paths.loc[2100, "w"])
    assert close(run.welfare()["gain"], expected.welfare()["gain"], 1e-6)


def test_holding_a_level_at_its_baseline_is_no_news():
    economy = model(RAMSEY)
    reform = {
        "baseline": economy.simulate(SLOWDOWN),
        "surprises": {6: {"paths": {"e": {"6..9": 0.1}}}},
    }
    held = {"impose": {"C": {"path": {"1..4": "baseline(C)"}, "using": "gov"}}}
    gains = (economy.simulate(s).welfare(consumption="C")["gain"] for s in (reform, reform | held))
    assert close(*gains, 1e-6)


def test_terminal_values_are_detrended():
    economy = model(BROCK_MIRMAN)
    run = economy.simulate({"terminal": {"C": "steady(C)"}}, 30)
    assert close(run.paths["K"], brock_mirman([1.02] * 30)[2])
    assert "The terminal values are taken to be detrended." in run.notes
    with pytest.raises(dsgegen.InputError, match="is detrended, but baseline"):
        economy.simulate({"baseline": run, "terminal": {"C": "baseline(C)"}})


TAXED = """
variables: Y T
exogenous: {g: 0.02, tau: 0.2}
trends: {A: 1 + g}
equations: [Y = A, T = tau*Y]
"""


@pytest.mark.parametrize("periods", [20, 100, 200])
def test_a_multiple_of_the_baseline_holds_for_good_on_any_horizon(periods):
    baseline = {"periods": periods, "surprises": {5: {"paths": {"g": {"8..": 0.005}}}}}
    news = {5: {"impose": {"T": {"path": "1.1*baseline(T)", "using": "tau"}}}}
    run = model(TAXED).simulate({"baseline": baseline, "surprises": news})
    assert close(run.paths["tau"], [0.2] * 5 + [0.22] * (periods - 4))


@pytest.mark.parametrize("growth", [0.02, 0.03])
@pytest.mark.parametrize("span", ["1..10", "1.."])
def test_a_ratio_from_the_baseline_is_imposed_along_the_reforms_own_trend(span, growth):
    baseline = {"periods": 20, "paths": {"tau": {"3..": 0.25}}}
    imposed = {"T": {"path": {span: "0.8*baseline(T/Y)*initial(Y)"}, "using": "tau"}}
    run = model(TAXED).simulate({"baseline": baseline, "paths": {"g": growth}, "impose": imposed})
    rates = np.array([0.16] * 2 + [0.2] * 8)
    assert close(run.paths["T"].loc[1:10], rates * (1 + growth) ** np.arange(1, 11))


def test_a_revised_past_shows_in_period_0():
    cohorts = model("""
        variables: y
        exogenous: {RA: 65}
        trends: {A: 1.02}
        equations: [y = A*RA(-5)]
    """)
    news = {2021: {"paths": {"RA": {"2018..": 67}}}}
    paths = cohorts.simulate({"start": 2020, "periods": 8, "surprises": news}).paths
    assert paths["RA"].tolist() == [67] * 9
    assert close((paths["y"] / paths["A"]).loc[2022:2023], [65, 67])
