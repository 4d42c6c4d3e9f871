"""A change of units changes no result."""

import re

import numpy as np
import pytest
from helpers import model, small

import dsgegen

pytestmark = pytest.mark.filterwarnings("ignore:The path has not settled")

BOUNDS = (
    "{f}*min(b, {gap}) = 0",
    "min({f}*b, {gap}) = 0",
    "0 = max(-b, -{f}*({gap}))",
    "{f}*b = {f}*max(0, b - ({gap}))",
    "min(b, mu) = 0",
    "mu = max(0, mu - b)",
    "{gap} = max(0, {gap} - b)",
    "c*min(b, mu) = 0",
)


def household(random):
    """A saver who may not borrow, with a windfall or a loss."""
    sigma, beta = random.choice([1, 2, 3, 5]), random.uniform(0.9, 0.96)
    gap = f"c^(-{sigma}) - {beta:.3f}*1.02*c(+1)^(-{sigma})"
    bound = random.choice(BOUNDS).format(f=10.0 ** random.integers(-8, 9), gap=gap)
    equations = ["c + b = 1 + e + 1.02*b(-1)", f"mu = {gap}", bound]
    shocks = {1: random.uniform(0.2, 0.8), 4: random.uniform(-0.4, 0.4)}
    return {"c": 1.0, "b": 0.0, "mu": 0.05}, equations, shocks


def lower_bound(random):
    """Every level is 0."""
    equations = [
        "x = 0.9*x(+1) - 0.5*(i - p(+1)) + d",
        f"p = 0.99*p(+1) + {random.uniform(0.02, 0.08):.3f}*x + 0.5*x^2",
        "d = 0.6*d(-1) + e",
        random.choice(["i = max(-0.01, 1.5*p + 0.5*x)", "min(i + 0.01, i - 1.5*p - 0.5*x) = 0"]),
    ]
    return dict.fromkeys("xpdi", 0.0), equations, {1: random.uniform(-0.025, -0.01)}


def open_economy(random):
    """Levels beside balances that are 0, and a cost that is 0 to first order."""
    equations = [
        "y = exp(e)*k(-1)^0.3",
        "tb = y - c - k + 0.9*k(-1) - cost",
        "cost = 2*(k/k(-1) - 1)^2",
        "b = (1 + r(-1))*b(-1) + tb",
        "r = 1/0.96 - 1 - 0.02*(exp(b) - 1)",
        f"(c(+1)/c)^{random.integers(1, 4)} = 0.96*(1 + r)",
        "(1 + r)*(1 + 4*(k/k(-1) - 1)) = 0.3*y(+1)/k + 0.9",
    ]
    levels = {"y": 1.4, "c": 1.1, "k": 3.0, "r": 0.04, "tb": 0.0, "b": 0.0, "cost": 0.0}
    shocks = {1: random.uniform(-0.2, 0.2), "3..": random.choice([0, 0.1]).item()}
    return levels, equations, shocks


def smooth(random):
    size = random.integers(1, 6)
    equations = []
    for row in range(size):
        terms = [
            f"{random.uniform(-0.45, 0.45):.3f}*{random.choice(['sin', 'atan', ''])}"
            f"(x{random.integers(size)}({random.integers(-2, 3):+d}))"
            for _ in range(2)
        ]
        equations.append(f"x{row} = {' + '.join(terms)} + {random.choice([0, 0.3])} + e")
    return {f"x{row}": 0.0 for row in range(size)}, equations, {1: random.normal()}


def in_units(levels, equations, units, factors, random):
    """The model whose variables are `units` times the original's."""
    names = re.compile(rf"\b({'|'.join(units)})\b(\([-+]\d\))?")
    scaled = []
    for equation, factor in zip(equations, factors, strict=True):
        left, right = names.sub(lambda m: f"({m[0]}/{units[m[1]]!r})", equation).split(" = ")
        forms = [f"{factor}*({left}) = {factor}*({right})", f"{factor}*({left} - ({right})) = 0"]
        scaled.append(equation if units["e"] == 1 else random.choice(forms))
    guess = ", ".join(f"{name}: {level * units[name]!r}" for name, level in levels.items())
    return small(
        " ".join(levels),
        *scaled,
        more=f"exogenous: {{e: {{std: {units['e']!r}}}}}\nguess: {{{guess}}}",
    )


def both_paths(kind, seed):
    random = np.random.default_rng(seed)
    levels, equations, shocks = kind(random)
    paths = []
    for reach in (0, 8):
        units = {name: float(10 ** random.uniform(-reach, reach)) for name in (*levels, "e")}
        factors = (10 ** random.uniform(-reach, reach, len(equations))).tolist()
        scenario = {"paths": {"e": {when: size * units["e"] for when, size in shocks.items()}}}
        run = in_units(levels, equations, units, factors, random).simulate(scenario, 80)
        paths.append(run.paths[list(levels)].to_numpy() / [units[name] for name in levels])
    return paths


@pytest.mark.parametrize("kind", [household, lower_bound, open_economy, smooth])
@pytest.mark.parametrize("seed", range(10))
def test_variables_and_equations_may_be_multiplied_by_anything(kind, seed):
    plain, scaled = both_paths(kind, seed)
    assert np.abs(scaled - plain).max() < 1e-8


def windfall(income, sigma):
    """Consumption falls at the Euler equation's rate until the half income saved is spent."""
    growth = (0.95 * 1.02) ** (1 / sigma)
    for periods in range(1, 60):
        prices = 1.02 ** -np.arange(periods)
        first = (0.5 + prices.sum()) / (prices @ growth ** np.arange(periods))
        if first * growth**periods <= 1:
            return income * first * growth ** np.arange(periods)
    raise AssertionError


@pytest.mark.parametrize(("income", "sigma"), [(5e4, 3), (100, 5), (1e8, 2), (1e-8, 3), (1, 1)])
@pytest.mark.parametrize("form", [*BOUNDS, "agent"])
def test_a_borrowing_limit_in_dollars(income, sigma, form):
    gap = f"c^(-{sigma}) - 0.95*1.02*c(+1)^(-{sigma})"
    utility = "log(c)" if sigma == 1 else f"c^(1 - {sigma})/(1 - {sigma})"
    by_hand = f"""
        variables: c b mu
        equations:
          - c + b = y + 1.02*b(-1)
          - mu = {gap}
          - {form.format(f=1, gap=gap)}"""
    derived = f"""
        agents:
          saver:
            maximize: U = {utility} + 0.95*U(+1)
            choose: c b
            subject_to: [c + b = y + 1.02*b(-1), b >= 0]"""
    economy = model(f"""{derived if form == "agent" else by_hand}
        exogenous: {{y: {income}}}
        guess: {{b: 0, c: {income}}}
    """)
    run, expected = economy.simulate({"paths": {"y": [1.5 * income]}}, 60), windfall(income, sigma)
    assert run.paths["c"][1:].tolist() == pytest.approx(
        [*expected, *[income] * (60 - len(expected))], rel=1e-9, abs=0
    )


@pytest.mark.parametrize("bound", ["b + mu = sqrt(b^2 + mu^2)", "b + mu = abs(b - mu)"])
def test_a_bound_that_cannot_be_taken_apart_is_refused_in_dollars(bound):
    equations = "c + b = y + 1.02*b(-1)", "mu = c^-3 - 0.95*1.02*c(+1)^-3", bound
    more = "exogenous: {y: 1}\nguess: {b: 0, c: y, mu: 0.03/y^3}"
    economy, scenario = (
        small("c b mu", *equations, more=more),
        {"paths": {"y": {1: "1.5*steady(y)"}}},
    )
    assert economy.simulate(scenario, 60).paths["c"][1] == pytest.approx(windfall(1, 3)[0])
    with pytest.raises(dsgegen.SolveError, match=r"Write a bound as min\(a, b\) = 0"):
        economy.with_parameters(y=5e4).simulate(scenario, 60)


@pytest.mark.parametrize("unit", [1e-8, 1, 1e4, 1e8])
@pytest.mark.parametrize("form", BOUNDS[:4])
@pytest.mark.parametrize("guess", [0, 0.3])
def test_a_life_cycle_with_limits_has_one_steady_state(unit, form, guess):
    """The young would like to borrow. The rest is c3 = 0.99*c2, and the budget of two periods."""
    limits = [
        re.sub(r"\bb\b", f"s{a}", form.format(f=1, gap=f"c{a}^-3 - 0.99^3*c{a + 1}(+1)^-3"))
        for a in (1, 2)
    ]
    budgets = ["c1 + s1 = 0.5*y", "c2 + s2 = 1.1*s1(-1) + 1.5*y", "c3 = 1.1*s2(-1) + 0.3*y"]
    guesses = f"{{c1: y, c2: y, c3: y, s1: {guess}*y, s2: {guess}*y}}"
    more = f"parameters: {{y: {unit}}}\nguess: {guesses}"
    found = small("c1 c2 c3 s1 s2", *budgets, *limits, more=more).steady_state() / unit
    c2 = 1.95 / 2.09
    assert found.tolist() == pytest.approx([0.5, c2, 0.99 * c2, 0, 1.5 - c2], abs=1e-9)


@pytest.mark.parametrize("drift", [1e-12, 1e-20])
def test_a_tiny_drift_is_no_steady_state(drift):
    economy = small("x", f"x = x(-1) + {drift}", more=f"guess: {{x: {100 * drift}}}")
    with pytest.raises(dsgegen.SolveError, match="No steady state"):
        economy.steady_state()


@pytest.mark.parametrize("kind", [lower_bound, open_economy, smooth])
@pytest.mark.filterwarnings("ignore::dsgegen.ModelWarning")
@pytest.mark.parametrize("seed", range(3))
def test_first_order_responses_in_any_units(kind, seed):
    random = np.random.default_rng(seed)
    (levels, equations, _), responses = kind(random), []
    for reach in (0, 8):
        units = {name: float(10 ** random.uniform(-reach, reach)) for name in (*levels, "e")}
        factors = (10 ** random.uniform(-reach, reach, len(equations))).tolist()
        found = in_units(levels, equations, units, factors, random).solve().irf(periods=20)
        responses.append(found[list(levels)].to_numpy() / [units[name] for name in levels])
    assert np.abs(responses[1] - responses[0]).max() < 1e-9


@pytest.mark.parametrize("forcing", [1e-9, 1e-17, 0])
def test_a_state_that_hardly_moves_keeps_its_place_in_the_rule(forcing):
    equations = f"d = 0.5*d(-1) + {forcing}*y", "y = 0.6*y(+1) + d + x", "x = 0.9*x(-1) + e"
    rule = small("d y x", *equations, more="exogenous: {e: {std: 0.01}}").solve()
    assert rule.P.loc["d", "d(-1)"] == pytest.approx(0.5)
    assert rule.R.loc["y", "d(-1)"] == pytest.approx(0.5 / 0.7)
