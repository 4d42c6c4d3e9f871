"""However a bound is written, and on whichever side the guess is, the steady state is the same."""

import pytest
from helpers import model, small
from life_cycles import GUESSES, LifeCycle


@pytest.mark.parametrize("guess", GUESSES)
@pytest.mark.parametrize(
    ("seed", "limit", "corner"),
    [
        (1, "min", "min"),
        (2, "max", "max"),
        (3, "projection", "slack"),
        (5, "min", "slack"),
        (6, "none", "max"),
        (11, "marginal", "none"),
    ],
)
def test_a_life_cycle_agrees_with_a_solution_by_spells(seed, limit, corner, guess):
    life_cycle = LifeCycle.drawn(seed, limit, corner)
    found = model(life_cycle.text(guess)).steady_state()
    assert found["r"] == pytest.approx(life_cycle.interest_rate(0.04), abs=1e-9)


@pytest.mark.parametrize("guess", [-5, 0, 1, 7])
@pytest.mark.parametrize(
    ("equation", "root"),
    [
        ("min(1, x) = 0.5", 0.5),
        ("3*max(2, x) = 9", 3),
        ("0.25 = min(1, max(0, x))", 0.25),
        ("min(x, max(x - 1, 1e6*(x - 4))) = 0", 1),
        ("min(x, max(x - 1, 1e-9*(x - 0.5))) = 0", 0.5),
        ("x = max(x(-1) - 0.1, 2)", 2),
        ("x = min(x(-1) + 0.1, 0.5)", 0.5),
    ],
)
def test_a_guess_on_a_flat_branch(equation, root, guess):
    found = small("x", equation, more=f"guess: {{x: {guess}}}").steady_state()
    assert (found["x"], found.attrs["notes"]) == (pytest.approx(root), [])


def test_a_level_stays_open_where_its_drift_is_idle():
    loaded = small(
        "p y", "p = p(-1) + max(0, y - 1)", "y + y^3 = 0.625", more="guess: {p: 3, y: 0}"
    )
    assert loaded.steady_state().tolist() == pytest.approx([3, 0.5])


def test_savings_guessed_at_their_limit():
    found = small(
        "c1 c2 c3 s1 s2",
        "c1 + s1 = 0.5",
        "c2 + s2 = 1.1*s1(-1) + 1.5",
        "c3 = 1.1*s2(-1) + 0.3",
        "min(s1, 1/c1 - 0.99/c2(+1)) = 0",
        "min(s2, 1/c2 - 0.99/c3(+1)) = 0",
        more="guess: {c1: 1, c2: 1, c3: 1, s1: 0, s2: 0}",
    ).steady_state()
    assert found[["s1", "c2"]].tolist() == pytest.approx([0, 1.95 / 2.09])


@pytest.mark.parametrize(("before", "after"), [(0.5, 3), (3, 0.5)])
def test_a_final_steady_state_on_the_other_side_of_a_bound(before, after):
    loaded = small("x y", "x = min(1, y)", "y = e + 0.2*x(-1)", more=f"exogenous: {{e: {before}}}")
    final = loaded.simulate({"paths": {"e": {"1..": after}}}, 40).final_steady_state
    assert final["x"] == pytest.approx(min(1, after / 0.8))


RETIREMENT = """
parameters:
  S: 30
  e[a in age]: exp(0.06*a - 0.003*a^2)
sets: {age: 1..S}
variables: r w K L %s
equations:
  - K = sum(s[a-1](-1) for a in 2..S)
  - L = sum(e[a]*(1 - l[a]) for a in age)
  - r = 0.25*(L/K)^0.75
  - w = 0.75*(K/L)^0.25
"""
BY_HAND = """
  - c[1] + s[1] = w*e[1]*(1 - l[1])
  - c[a] + s[a] = (1 + r)*s[a-1](-1) + w*e[a]*(1 - l[a]) for a in 2..S
  - s[S] = 0
  - l[a] = min(1, c[a]*(1.5/(w*e[a]))^0.8) for a in age
  - uc[a] = 0.97*(1 + r(+1))*uc[a+1](+1) for a in 1..S-1
definitions:
  uc[a in age]: (c[a]^-0.25 + 1.5*l[a]^-0.25)^11*c[a]^-1.25
"""
BY_AGENTS = """
agents:
  household[a in age]:
    maximize: U[a] = -(c[a]^-0.25 + 1.5*l[a]^-0.25)^12/3 + 0.97*U[a+1](+1)
    choose: c l s
    subject_to:
      - c[a] + s[a] = (1 + r)*s[a-1](-1) + w*e[a]*(1 - l[a])
      - l[a] <= 1
"""


@pytest.mark.parametrize("leisure", [0.5, 1, 1.3])
def test_an_inequality_whose_multiplier_is_a_million(leisure):
    guess = f"guess: {{r: 0.1, w: 1, K: 30, L: 10, c: 0.5, l: {leisure}, s: 1}}"
    by_hand = model(RETIREMENT % "c[age] l[age] s[age]" + BY_HAND + guess).steady_state()
    derived = model(RETIREMENT % "" + BY_AGENTS + guess).steady_state()
    assert by_hand["l[1]"] < by_hand["l[30]"] == pytest.approx(1)
    assert derived[by_hand.index].tolist() == pytest.approx(by_hand.tolist(), abs=1e-9)
