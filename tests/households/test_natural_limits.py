"""Utility where households may have nothing, or where its sum has no end."""

import numpy as np
import pytest
from economies_with_risk import for_ever
from grid_problems import life, problem
from helpers import model

import dsgegen

CHANCES = np.array([[0.6, 0.4], [0.04, 0.96]])
NO_BENEFIT = f"z: {{values: [0, 1.1], transition: {CHANCES.tolist()}}}"


def utility_on_a_geometric_grid(r=0.01, beta=0.95):
    """Returns the mean utility at a risk aversion of 3, on a grid that never reaches 0."""
    stocks = np.append(np.geomspace(1e-9, 0.5, 700), np.linspace(0.52, 50, 500))
    cash = (1 + r) * stocks + np.array([[0], [1.1]])
    c, mass = 0.3 * cash, np.zeros_like(cash)
    for _ in range(400):
        free = np.pad((beta * (1 + r) * CHANCES @ c**-3) ** (-1 / 3), ((0, 0), (1, 0)))
        c = np.array([np.interp(cash[z], free[z] + np.append(0, stocks), free[z]) for z in (0, 1)])
    cells, upper = np.divmod(np.interp(cash - c, stocks[:-1], np.arange(len(stocks) - 1)), 1)
    mass[1, 750] = 1
    for _ in range(500):
        moved = np.zeros_like(mass)
        for shift, share in enumerate((1 - upper, upper)):
            np.add.at(moved, ([[0], [1]], cells.astype(int) + shift), mass * share)
        mass = CHANCES.T @ moved
    return (mass * c**-2 / -2).sum() / (1 - beta)


@pytest.mark.parametrize("debt", [0, 2])
def test_a_natural_limit_has_no_weight_in_the_mean_utility(debt):
    budget = f"c + s = (1 + r)*s(-1) + w*z + {debt}*r"  # the same households, with s moved by debt
    grid = f"{{points: 1000, max: {50 - debt}}}"
    text = life(budget=budget, limit=-debt, risk=NO_BENEFIT, ages=None, grid=grid)
    found = problem(text).means(sigma=3, r=0.01)["U"]
    assert found == pytest.approx(utility_on_a_geometric_grid(), rel=3e-3)


@pytest.mark.parametrize("utility", ["log(c[a])", "c[a]^(1 - sigma)/(1 - sigma)"])
def test_newborn_who_have_nothing_are_refused(utility):
    with pytest.raises(dsgegen.SolveError, match=r"household at age 1, 9.1% .* minus infinity"):
        model(life(utility, risk=NO_BENEFIT)).steady_state()


def test_newborn_may_have_nothing_if_their_utility_stays_finite():
    assert model(life(risk=NO_BENEFIT)).with_parameters(sigma=0.5).steady_state()["U[1]"] > 0


def test_a_surprise_that_leaves_some_with_nothing_is_refused():
    budget = "c[a] + s[a] = (1 + r)*s[a-1](-1) + z*(a < 4) + 3*w*(a == 4)"
    with pytest.raises(dsgegen.SolveError, match=r"On the path: .* at age 4, 100% have nothing"):
        model(life(budget=budget)).simulate({"paths": {"w": {1: 0}}}, 10)


@pytest.mark.parametrize("beta", [1, 1.01])
def test_an_endless_sum_that_is_not_discounted_is_refused(beta):
    with pytest.raises(dsgegen.SolveError, match=r"no finite value|value is infinite"):
        for_ever(beta=beta).steady_state()
