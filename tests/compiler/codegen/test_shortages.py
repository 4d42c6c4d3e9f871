"""A life cycle that lacks an equation is told at which age, with its elements as ranges."""

import pytest
from helpers import model

import dsgegen
from dsgegen.compiler.codegen.shortages import as_ranges

FIRST, LAST, TOTAL = "c[20] + s[20] = 1", "s[99] = 0", "r = 1/K - L"
BUDGET = "c[a] + s[a] = (1 + r)*s[a-1](-1) + 1 for a in 21..99"
EULER = "c[a+1](+1) = 0.97*(1 + r(+1))*c[a] for a in 20..98"
LAGGED_EULER = "c[a] = 0.97*(1 + r)*c[a-1](-1) for a in 21..99"
MARKETS = ("K = sum(s[a](-1) for a in age)", "L = 45")


def refusal(*equations, variables="r K L c[age] s[age]"):
    listed = "".join(f"  - {equation}\n" for equation in equations)
    with pytest.raises(dsgegen.InputError) as caught:
        model(
            f"sets: {{age: 20..99, kind: [a1, a2]}}\nvariables: {variables}\nequations:\n{listed}"
        )
    return str(caught.value)


@pytest.mark.parametrize("euler", [EULER, LAGGED_EULER])
def test_a_missing_last_condition(euler):
    message = refusal(FIRST, BUDGET, euler, TOTAL, *MARKETS)
    assert "1 equation short at the last age, 99." in message
    assert "r, K, c[20..99], s[20..99] appear in only equation 1, equation 2[21..99]," in message


def test_a_missing_first_budget():
    assert "short at the first age, 20." in refusal(BUDGET, EULER, LAST, TOTAL, *MARKETS)


def test_a_gap_between_two_loops():
    budgets = BUDGET.replace("21..99", "21..64"), BUDGET.replace("21..99", "66..99")
    assert "short at age 65." in refusal(FIRST, *budgets, EULER, LAST, TOTAL, *MARKETS)


@pytest.mark.parametrize("euler", [EULER, LAGGED_EULER])
def test_a_missing_market_is_not_blamed_on_an_age(euler):
    assert "short at" not in refusal(FIRST, BUDGET, euler, LAST, *MARKETS)


def test_each_type_lacks_its_last_condition():
    own = (each.replace("c[", "c[i,").replace("s[", "s[i,") for each in (FIRST, BUDGET, EULER))
    looped = [each + (", i in kind" if " for " in each else " for i in kind") for each in own]
    message = refusal(*looped, "r = 0.04", variables="r c[kind,age] s[kind,age]")
    assert "2 equations short at the last age, 99." in message


def test_ranges_join_only_what_is_consecutive():
    labels = ["r", "c[1,1]", "c[1,2]", "c[2,1]", "c[2,2]", "h[x,-1]", "h[x,0]", "h[x,2]", "h[y,0]"]
    assert as_ranges(labels) == ["r", "c[1..2,1..2]", "h[x,-1..0]", "h[x,2]", "h[y,0]"]
