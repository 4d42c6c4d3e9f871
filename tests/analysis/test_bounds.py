"""First order ignores bounds, and says so when a result crosses one."""

import re

import numpy as np
import pytest
from helpers import mod, small, write

import dsgegen

FLOOR = ("x = x(+1) - (i - pi(+1)) - d", "pi = 0.99*pi(+1) + 0.1*x", "i = max(-0.005, 1.5*pi)")
"""i falls by 0.1304 standard deviations of d."""


def floor(std):
    return small("x pi i", *FLOOR, more=f"exogenous: {{d: {{std: {std}}}}}")


def follower(equation):
    """x responds by 1, 0.5, 0.25 and so on."""
    return small("x y", "x = 0.5*x(-1) + e", equation, more="exogenous: {e: {std: 1}}").solve()


def test_a_response_warns_only_if_it_crosses_the_bound():
    assert floor(0.038).solve().irf(3)["i"].min() > -0.005
    words = r":5:5: First order ignores the bound in equation 3, and the response to d crosses it"
    with pytest.warns(dsgegen.ModelWarning, match=words):
        assert floor(0.039).solve().irf(3)["i"].min() < -0.005


@pytest.mark.parametrize(
    ("equation", "periods", "first"),
    [
        ("y = min(x, 0.3)", 2, 1),
        ("min(0.3 - y, x - y) = 0", 2, 1),
        ("y = min(x(+1), 0.3)", 1, 1),
        ("y = min(x(-2), 0.3)", 2, 3),
        ("y = min(exp(x), 1.6)", 1, 1),
        ("y = min(sum(x(-l) for l in 0..1), 1.2)", 1, 2),
        ("y = sum(min(x(-l), 0.7) for l in 0..2)", 3, 1),
        ("y = abs(x - 0.2)", 3, 1),
        ("y = x > 0.7", 1, 1),
        ("y = min(1e-12*x, 3e-13)", 2, 1),
    ],
)
def test_the_periods_across_a_kink_are_counted(equation, periods, first):
    with pytest.warns(
        dsgegen.ModelWarning, match=f"{periods} of 9 periods, first in period {first}"
    ):
        follower(equation).irf(9)


@pytest.mark.parametrize(
    "equation", ["y = min(x, 1.1)", "y = max(5, min(x, 0.3))", "y = max(x, 0)", "y = 0*min(x, 0.3)"]
)
def test_a_kink_that_does_not_matter_gets_no_warning(equation):
    assert follower(equation).irf(9)["x"].iloc[0] == 1


def test_a_simulation_is_judged_by_what_each_period_expects():
    solution = follower("y = min(x(+1), 0.3)")
    with pytest.warns(dsgegen.ModelWarning, match="this simulation") as caught:
        path = solution.simulate(600)
    assert f"in {np.sum(0.5 * path['x'] > 0.3)} of 600 periods" in str(caught[0].message)


def test_moments_warn_if_the_bound_is_within_their_reach():
    assert floor(0.005).solve().moments().loc["i", "std"] < 0.001
    with pytest.warns(dsgegen.ModelWarning, match="with these moments") as caught:
        floor(0.005 / 0.1304).solve().moments()
    count = int(re.search(r"in (\d+) of 1,000", str(caught[0].message))[1])
    assert abs(count - 159) < 35  # one standard deviation away


def test_a_report_carries_the_warnings(tmp_path):
    with pytest.warns(dsgegen.ModelWarning, match="ignores the bound"):
        floor(0.1).report(tmp_path / "floor.html")
    assert (tmp_path / "floor.html").read_text("utf-8").count("First order ignores the bound") == 2


def test_an_mcp_tag_is_a_bound(tmp_path):
    text = """var y; varexo e; model; [mcp='y>-0.5'] y = 0.5*y(-1) - e; end;
        shocks; var e = 1; end; stoch_simul(order=1);"""
    with pytest.warns(dsgegen.ModelWarning, match="ignores the bound.*response to e"):
        mod(text).solve().irf()
    with pytest.warns(dsgegen.ModelWarning, match="ignores the bound.*lmmcp"):
        dsgegen.run(write(tmp_path, text, "tagged.mod"))
