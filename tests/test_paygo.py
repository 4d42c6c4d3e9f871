"""The README's model against a solver that shares nothing with dsgegen.

At given prices, a household's consumption has a closed form. The solver moves the path of capital
towards the savings that result, until the two agree.
"""

import numpy as np
import pytest
from click.testing import CliRunner

import dsgegen
from dsgegen.cli.main import main

ALPHA, BETA, DELTA, AGES, WORKING = 0.33, 0.975, 0.06, 65, 45
YEARS = np.arange(2025, 2425)
NEWS = 5
"""The place of 2030 in `YEARS`."""


def population(years):
    return 0.99 ** np.clip(years[:, None] - np.arange(AGES) - 2024, 0, 40)


def prices(capital, people, rep):
    """Returns the gross return by year, and income by year and age."""
    labour = people[:, :WORKING].sum(1)
    wage = (1 - ALPHA) * (capital / labour) ** ALPHA
    tau = rep * people[:, WORKING:].sum(1) / labour
    shares = np.where(np.arange(AGES) < WORKING, 1 - tau[:, None], rep[:, None])
    return 1 + ALPHA * (capital / labour) ** (ALPHA - 1) - DELTA, wage[:, None] * shares


def lives(gross, income, assets):
    """Returns consumption and saving by year and age. The last year's prices hold for good."""
    worth, cost = income.copy(), np.ones_like(income)
    later = np.minimum(np.arange(len(gross)) + 1, len(gross) - 1)
    for age in range(AGES - 2, -1, -1):
        worth[:, age] += worth[later, age + 1] / gross[later]
        cost[:, age] += np.sqrt(BETA / gross[later]) * cost[later, age + 1]
    spent, saved = np.empty_like(income), np.empty_like(income)
    for age in range(AGES):
        cash = gross * np.append(assets[age - 1], saved[:-1, age - 1]) if age else 0
        spent[:, age] = (cash + worth[:, age]) / cost[:, age]
        saved[:, age] = cash + income[:, age] - spent[:, age]
    return spent, saved


def transition(people, rep, assets, first):
    """Returns capital, consumption and saving, from the `first` year's capital and `assets`."""
    capital = np.full(len(people), first)
    for _ in range(500):
        spent, saved = lives(*prices(capital, people, rep), assets)
        gap = np.append(first, (people * saved).sum(1)[:-1]) - capital
        if np.abs(gap).max() < 1e-9:
            return capital, spent, saved
        capital += 0.3 * gap
    raise AssertionError("The independent solver has not converged.")


@pytest.fixture(scope="module")
def expected():
    """Returns the steady state's capital, and the results of `transition` for both scenarios."""
    constant = transition(np.ones((400, AGES)), np.full(400, 0.4), np.full(AGES, 4.0), 250.0)
    steady, _, assets = (each[-1] for each in constant)
    ageing = transition(population(YEARS), np.full(400, 0.4), assets, steady)
    rep = np.where(YEARS < 2040, 0.4, 0.33)[NEWS:]
    cut = transition(population(YEARS[NEWS:]), rep, ageing[2][NEWS - 1], ageing[0][NEWS])
    return steady, ageing, cut


def test_capital_is_that_of_an_independent_solver(expected):
    steady, ageing, cut = expected
    model = dsgegen.load("olg_paygo")
    assert model.steady_state()["K"] == pytest.approx(steady, rel=1e-9)
    assert np.allclose(model.simulate("ageing").paths.loc[2025:, "K"], ageing[0][:250], 1e-8)
    assert np.allclose(model.simulate("cut").paths.loc[2030:, "K"], cut[0][:245], 1e-8)


def test_the_gains_are_those_of_an_independent_solver(expected):
    def utility(spent, cohort):
        life = np.diagonal(spent, 2030 - cohort)
        return -np.sum(BETA ** np.arange(len(life)) / life)

    before, after = expected[1][1][NEWS:], expected[2][1]
    gains = dsgegen.load("olg_paygo").simulate("cut").welfare().set_index("cohort")["gain"]
    ratios = [utility(before, cohort) / utility(after, cohort) for cohort in range(1966, 2200)]
    assert np.allclose(gains.loc[:2199], 100 * (np.array(ratios) - 1), rtol=0, atol=1e-6)


@pytest.mark.parametrize("scenario", ["ageing", "cut"])
def test_the_economics_are_sensible_in_every_year(scenario):
    run = dsgegen.load("olg_paygo").simulate(scenario)
    output, consumption = run.evaluate("Y"), run.evaluate("sum(N[a]*c[a] for a in age)")
    investment = run.evaluate("sum(N[a]*s[a] for a in age) - (1 - delta)*K")
    assert np.allclose(consumption + investment, output, rtol=1e-9)  # by Walras's law
    assert (investment / output).between(0.15, 0.25).all()
    assert (run.evaluate("c") > 0.8).all(axis=None)
    assert run.evaluate("K/Y").between(3, 4).all()
    assert run.paths["r"].between(0.02, 0.05).all()
    assert run.paths["tau"].between(0.14, 0.25).all()
    assert not run.warnings and not run.notes


def test_the_printed_gains_name_the_year_of_birth_if_the_first_age_tells_it(tmp_path):
    def printed(name):
        return CliRunner().invoke(main, ["welfare", name, "-o", str(tmp_path / "g.csv")]).stdout

    starts = [row.split()[:2] for row in printed("olg_paygo").splitlines()]
    assert ["cohort", "born"] in starts and ["1966", "1946"] in starts
    assert "gain" in (counted_from_1 := printed("olg_agents")) and "born" not in counted_from_1
