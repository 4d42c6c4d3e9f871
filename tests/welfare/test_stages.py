"""Lives that several value functions describe, and slips in a recursion."""

import numpy as np
import pytest
from helpers import model

import dsgegen

INCOME = {1: 2, 2: 0.5, 3: 3}
WORK = "Vw[a] = log(c[a]) + 0.9*Vw[a+1](+1) for a in 1..1"
WHOLE = "U[a] = log(c[a]) + 0.9*U[a+1](+1) for a in 1..3; U[4] = log(c[4])"
CHAINS = {
    "two stages": (
        "Vw[1..2] Vr[3..4]",
        f"{WORK}; Vw[2] = log(c[2]) + 0.9*Vr[3](+1); Vr[3] = log(c[3]) + 0.9*Vr[4](+1);"
        " Vr[4] = log(c[4])",
    ),
    "ages counted afresh": (
        "Vr[1..2] Vw[1..2]",
        f"{WORK}; Vw[2] = log(c[2]) + 0.9*Vr[1](+1); Vr[1] = log(c[3]) + 0.9*Vr[2](+1);"
        " Vr[2] = log(c[4])",
    ),
    "scalars at both ends": (
        "Vy Vw[2..3] Vr",
        "Vy = log(c[1]) + 0.9*Vw[2](+1); Vw[2] = log(c[2]) + 0.9*Vw[3](+1);"
        " Vw[3] = log(c[3]) + 0.9*Vr(+1); Vr = log(c[4])",
    ),
    "through a certainty equivalent": (
        "Vw[1..3] Vr[4..4] CE[1..3]",
        "Vw[a] = log(c[a]) + 0.9*CE[a] for a in 1..3; CE[a] = Vw[a+1](+1) for a in 1..2;"
        " CE[3] = Vr[4](+1); Vr[4] = log(c[4])",
    ),
    "uneven ages": (
        "Vw[20] Vw[30] Vr[45] Vr[65]",
        "Vw[20] = log(c[1]) + 0.9*Vw[30](+1); Vw[30] = log(c[2]) + 0.9*Vr[45](+1);"
        " Vr[45] = log(c[3]) + 0.9*Vr[65](+1); Vr[65] = log(c[4])",
    ),
}


def run_of(names, equations):
    return model(f"""
        sets: {{age: 1..4}}
        variables: c[age] {names}
        exogenous: {{y: 1}}
        equations: {["c[a] = a*y for a in age", *equations.split("; ")]}
        guess: {{c: 1}}
    """).simulate({"periods": 5, "paths": {"y": INCOME}})


def summed(bias=1.0):
    """The gains of the cohorts -2 to 5: a weighted mean of the logs of their incomes."""
    gains = []
    for cohort in range(-2, 6):
        logs = np.log([INCOME.get(t, 1) for t in range(max(cohort, 1), cohort + 4)])
        weights = np.append(1, bias * 0.9 ** np.arange(1, len(logs)))
        gains.append(100 * np.expm1(np.average(logs, weights=weights)))
    return {"cohort": [*range(-2, 6)], "gain": pytest.approx(gains, abs=1e-8)}


@pytest.mark.parametrize("chain", CHAINS)
def test_a_chain_of_recursions_is_one_life(chain):
    run = run_of(*CHAINS[chain])
    for utility in (None, "Vw", "Vr", "Vw,Vr", "Vr, Vw"):
        assert run.welfare(utility=utility).to_dict("list") == summed()


def test_each_stage_may_have_its_own_consumption_and_types():
    run = model("""
        sets: {type: [low, high]}
        variables: cw[type,1..3] cr[type] worker[type,1..3] retiree[type]
        exogenous: {y: 1}
        equations:
          - for i in type:
              - cw[i,a] = a*y for a in 1..3
              - cr[i] = y
              - worker[i,a] = log(cw[i,a]) + 0.9*worker[i,a+1](+1) for a in 1..2
              - worker[i,3] = log(cw[i,3]) + 0.9*retiree[i](+1)
              - retiree[i] = log(cr[i])
        guess: {cw: 1, cr: 1}
    """).simulate({"periods": 5, "paths": {"y": INCOME}})
    gains = run.welfare(utility="worker").set_index("type")
    assert gains.loc["high"].to_dict("list") == summed()


def test_the_utility_of_children_is_no_stage_of_life():
    run = run_of("U[age] V", f"{WHOLE} + 0*V(+1); V = U[1]")
    assert run.welfare().to_dict("list") == summed()


def test_where_stages_overlap_the_earlier_one_counts():
    equations = CHAINS["two stages"][1] + "; Vr[2] = 2*log(c[2]) + 0.9*Vr[3](+1)"
    with pytest.warns(dsgegen.ModelWarning, match=r"Vr\[2\] is not valued"):
        assert run_of("Vr[2..4] Vw[1..2]", equations).welfare().to_dict("list") == summed()


def test_a_value_may_draw_on_a_recursion():
    biased = "V[a] = log(c[a]) + 0.7*0.9*U[a+1](+1) for a in 1..3; V[4] = log(c[4])"
    run = run_of("U[age] V[age]", f"{WHOLE}; {biased}")
    assert run.welfare(utility="V").to_dict("list") == summed(0.7)
    assert run.welfare().to_dict("list") == summed()
    with pytest.raises(dsgegen.InputError, match="not the stages of one life"):
        run.welfare(utility="V,U")


def test_an_endless_value_may_draw_on_a_recursion():
    run = run_of("U V", "U = log(c[1]) + 0.9*U(+1); V = log(c[1]) + 0.63*U(+1)")
    rise = np.log([2, 0.5, 3]) @ [1, 0.63, 0.63 * 0.9] / (1 + 6.3)
    assert run.welfare(utility="V")["gain"].tolist() == pytest.approx([100 * np.expm1(rise)])


@pytest.mark.parametrize(
    ("names", "equations", "message"),
    [
        ("U[age]", WHOLE.replace("a+1", "a"), "each age is valued as a type that lives for ever"),
        (
            "U[age]",
            WHOLE.replace("1..3", "1..2") + "; U[3] = log(c[3]) + 0.9*U[4]",
            r"U\[3\] reads U\[4\] with no lead",
        ),
        (
            "Vw[1..2]",
            f"{WORK}; Vw[2] = log(c[2]) + 0.9*log(c[3](+1))",
            r"no element for those who consume c\[3\], c\[4\]",
        ),
    ],
)
def test_likely_slips_are_named(names, equations, message):
    with pytest.warns(dsgegen.ModelWarning, match=message):
        run_of(names, equations).welfare()


def test_a_forgotten_lead_is_pointed_at():
    with pytest.raises(dsgegen.InputError, match=r"reads U again, but with no lead"):
        run_of("U[age]", WHOLE.replace("(+1)", "")).welfare()


def test_a_constant_that_drowns_utility_is_named_and_can_be_left_out():
    def gains(constant):
        run = model(
            f"""
            variables: c[1..2] U[1..2]
            exogenous: {{y: 1}}
            trends: {{A: 1.2}}
            equations:
              - c[a] = y*A for a in 1..2
              - U[1] = (c[1]^-3 - {constant})/-3 + U[2](+1)
              - U[2] = (c[2]^-3 - {constant})/-3
            guess: {{c: 1}}
        """.replace(" - 0)", ")")
        ).simulate({"periods": 80, "paths": {"y": {"1..": 1.1}}})
        return run.welfare()["gain"].tolist()

    with pytest.warns(dsgegen.ModelWarning, match="Leave the constant out"):
        assert np.isnan(gains(1)[-1])
    assert gains(0) == pytest.approx([10] * 81)
