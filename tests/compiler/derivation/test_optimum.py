"""Paths from derived conditions, against an optimiser that is given the agent's problem itself."""

import numpy as np
import pytest
from helpers import model
from scipy.optimize import minimize


def best(value, start):
    """Maximises a function numerically, with exact gradients by complex-step differentiation."""

    def slope(x):
        return -np.array([value(x + 1e-30j * unit).imag for unit in np.eye(len(x))]) / 1e-30

    def loss(x):
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(-value(x), nan=1e3)

    return minimize(loss, start, jac=slope, method="BFGS", tol=1e-13).x


LIFE = """
parameters: {AGES: 8, RETIRE: 5, beta: 0.95, habit: 0.4, "alive[a in age]": 1 - a^2/200}
sets: {age: 1..AGES, working: 1..RETIRE}
exogenous: {R: 1.04, w: 1}
definitions:
  earnings[a in working]: w*(1 + 0.2*x[a-1](-1))*h[a]
  earnings[a in RETIRE+1..AGES]: 0.2
agents:
  household[a in age]:
    maximize: U[a] = log(c[a] - habit*c[a-1](-1)) - h[a]^3/3 + beta*alive[a]*U[a+1](+1)
    choose: c s h[working] x
    subject_to:
      - c[a] + s[a] = R*s[a-1](-1) + earnings[a]
      - x[a] = 0.9*x[a-1](-1) + h[a]
guess: {s: 0.3}
"""
PRICES = {"periods": 40, "paths": {"R": {"3..6": 1.1}, "w": {2: 1.3, "5..7": 0.8}}}


def test_a_life_with_habit_experience_and_retirement():
    paths = model(LIFE).simulate(PRICES).paths
    lived = paths.loc[2:9]

    def utility(x):
        saved, hours = np.r_[0, x[:7], 0], np.r_[x[7:], 0, 0, 0]
        total, weight, last, experience = 0, 1, 0, 0
        for age, (R, w) in enumerate(zip(lived["R"], lived["w"], strict=True)):
            earned = w * (1 + 0.2 * experience) * hours[age] if age < 5 else 0.2
            c = R * saved[age] + earned - saved[age + 1]
            total += weight * (np.log(c - 0.4 * last) - hours[age] ** 3 / 3)
            weight *= 0.95 * (1 - (age + 1) ** 2 / 200)
            last, experience = c, 0.9 * experience + hours[age]
        return total

    direct = best(utility, np.r_[0.3, 0.6, 0.9, 1.2, 1.5, 1.0, 0.5, np.ones(5)])
    cohort = [
        paths[f"{n}[{a}]"][1 + a] for n, last in (("s", 7), ("h", 5)) for a in range(1, last + 1)
    ]
    assert cohort == pytest.approx(direct, abs=1e-7)
    assert paths["U[1]"][2] == pytest.approx(utility(direct), abs=1e-10)
    assert (paths["s[8]"] == 0).all()
    assert (paths["x[8]"] > 1).all()  # experience is merely worthless at the end, and not sold


@pytest.mark.parametrize(
    ("aggregator", "in_python"),
    [
        (
            "((1 - beta)*C^0.5 + beta*(U(+1)^(-4))^(-0.5/4))^2",
            lambda c, _, later: (0.05 * c**0.5 + 0.95 * later**0.5) ** 2,
        ),
        (
            "-1/C + beta*(1 + C)^(-0.02)*U(+1)",
            lambda c, _, later: -1 / c + 0.95 * (1 + c) ** -0.02 * later,
        ),
        ("log(C) + beta*patience*U(+1)", lambda c, shift, later: np.log(c) + 0.95 * shift * later),
    ],
    ids=["Epstein-Zin", "Uzawa", "a discount factor that varies"],
)
def test_time_to_build_under_a_recursive_objective(aggregator, in_python):
    paths = (
        model(f"""
        parameters: {{beta: 0.95, "share[0..2]": [0.2, 0.3, 0.5]}}
        exogenous: {{A: 1, patience: 1}}
        definitions:
          spent: sum(share[l]*S(-l) for l in 0..2)*(1 + (S/S(-1) - 1)^2)
        agents:
          planner:
            maximize: U = {aggregator}
            choose: C K S
            subject_to:
              - C + spent = A*K(-1)^0.3
              - K = 0.9*K(-1) + S(-2)
        guess: {{C: 1, K: 2, S: 0.2, U: 1}}
        """)
        .simulate({"periods": 200, "paths": {"A": {"3..6": 1.05}, "patience": {"2..4": 1.01}}})
        .paths
    )
    free, horizon = 8, 170

    def value(x):
        started = np.r_[[paths["S"][0]] * 2, x, paths["S"].loc[free + 1 : horizon]]
        capital, consumed = paths["K"][0], []
        for t, A in enumerate(paths["A"].loc[1:horizon]):
            oldest, last, now = started[t : t + 3]
            spent = (0.2 * now + 0.3 * last + 0.5 * oldest) * (1 + (now / last - 1) ** 2)
            consumed.append(A * capital**0.3 - spent)
            capital = 0.9 * capital + oldest
        later = paths["U"][horizon + 1]
        for c, shift in zip(consumed[::-1], paths["patience"].loc[horizon:1:-1], strict=True):
            later = in_python(c, shift, later)
        return later

    direct = best(value, np.full(free, paths["S"][0]))
    assert paths["S"].loc[1:free].tolist() == pytest.approx(direct, abs=1e-7)


def test_a_project_that_takes_years_within_a_life():
    steady = model("""
        parameters: {"yield[1..3]": [0.2, 0.5, 0.6], "wage[1..6]": [3, 3, 2, 1, 0.5, 0.5]}
        agents:
          farmer:
            maximize: U[a] = log(c[a]) + (0.9 + a/100)*U[a+1](+1) for a in 1..6
            choose: c[a] trees[1..4]
            subject_to:
              - c[a] + trees[a]^2 = wage[a]
                  + sum(yield[l]*trees[a-l](-l) for l in 1..3) for a in 1..6
        """).steady_state()

    def utility(trees):
        c = (
            [3, 3, 2, 1, 0.5, 0.5]
            - np.r_[trees, 0, 0] ** 2
            + np.convolve(trees, [0, 0.2, 0.5, 0.6])[:6]
        )
        return np.cumprod(np.r_[1, 0.9 + np.arange(1, 6) / 100]) @ np.log(c)

    assert steady.filter(like="trees").tolist() == pytest.approx(
        best(utility, np.ones(4) / 2), abs=1e-7
    )


def test_a_borrowing_limit_binds_where_the_optimiser_finds_it_does():
    steady = model("""
        parameters: {"wage[age]": [0.5, 1, 3, 3, 0.2]}
        sets: {age: 1..5}
        agents:
          saver[a in age]:
            maximize: U[a] = log(c[a]) + 0.9*U[a+1](+1)
            choose: c s
            subject_to:
              - c[a] + s[a] = 1.05*s[a-1](-1) + wage[a]
              - limit: s[a] >= -0.1*(a < 5)
        """).steady_state()

    def loss(s):
        return -(0.9 ** np.arange(5)) @ np.log(
            [0.5, 1, 3, 3, 0.2] + 1.05 * np.r_[0, s] - np.r_[s, 0]
        )

    direct = minimize(loss, np.zeros(4), bounds=[(-0.1, 2.5)] * 4, method="SLSQP", tol=1e-15).x
    assert steady.filter(regex=r"^s\[").tolist() == pytest.approx([*direct, 0], abs=1e-6)
    assert steady["limit[1]"] > 0.1
