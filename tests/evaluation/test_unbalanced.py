"""Lifetime utilities in a model with trends: what is left out, slow sums, and infinite ones."""

import numpy as np
import pytest
from helpers import model

import dsgegen

SOLOW = """
parameters: {alpha: 0.33, delta: 0.05, beta: 0.96}
variables: Y K C c u U W
exogenous: {n: 0.015, g: {value: 0.02, std: 0.01}, s: 0.2}
trends: {L: 1 + n, A: 1 + g}
equations:
  - Y = K(-1)^alpha*(A*L)^(1 - alpha)
  - K = (1 - delta)*K(-1) + s*Y
  - C = (1 - s)*Y
  - c = C/L
  - u = log(c)
  - U = L*u + beta*U(+1)
  - W = U/L
"""

ENDOWMENT = """
parameters: {beta: 0.99}
variables: U
exogenous: {g: 0.02, n: 0.008}
trends: {A: 1 + g, N: 1 + n}
equations:
  - U = N*log(A) + beta*U(+1)
"""
POWER = ENDOWMENT.replace("log(A)", "A^0.5")


def test_only_what_has_no_trend_is_mixed():
    economy = model(SOLOW)
    trends = economy.check().trends
    assert [trends[name] for name in "CcuUW"] == ["L*A", "A", "log(A)", "mixed", "mixed"]
    with pytest.warns(dsgegen.ModelWarning, match="U, W cannot be detrended"):
        responses = economy.solve().irf(5)
    imposed = {"C": {"path": {"1..3": "1.01*initial(C)"}, "using": "s"}}
    consumption = economy.simulate({"impose": imposed}, 400).detrended().paths["C"]
    assert consumption[2] == pytest.approx(1.01 * consumption[0])
    assert responses["C"].to_numpy() == pytest.approx(0.8 * responses["Y"].to_numpy())


@pytest.mark.parametrize("n", [-0.5, 0, 0.008, 0.01])
def test_a_sum_that_converges_slowly(n):
    q = 0.99 * (1 + n)
    found = model(ENDOWMENT).with_parameters(n=n).steady_state()["U"]
    assert found == pytest.approx(np.log(1.02) * q / (1 - q) ** 2, rel=1e-7)


def test_a_slow_sum_on_a_path_whose_levels_would_overflow():
    run = model(ENDOWMENT).simulate({"paths": {"n": {"3..": 0.009}, "g": {"3..": 0.2}}}, 20)
    dates = np.arange(1, 60_000)
    weights = np.cumprod(0.99 * np.where(dates < 3, 1.008, 1.009)) / 0.99
    logs = np.cumsum(np.log(np.where(dates < 3, 1.02, 1.2)))
    assert run.paths.loc[1, "U"] == pytest.approx(weights @ logs, rel=1e-7)


@pytest.mark.parametrize("n", [0.0102, 0.05])
def test_an_infinite_mixed_utility_is_empty_with_a_warning(n):
    with pytest.warns(dsgegen.ModelWarning, match="U is left empty"):
        assert np.isnan(model(ENDOWMENT).with_parameters(n=n).steady_state()["U"])


def test_a_mixed_utility_on_a_path_that_has_not_settled_is_said_to_be_inaccurate():
    with pytest.warns(dsgegen.ModelWarning) as caught:
        model(SOLOW).simulate({"paths": {"n": {"3..": 0.03}}}, 20)
    assert any("U, W is inaccurate" in str(each.message) for each in caught)


def test_growth_that_outweighs_discounting_is_refused():
    words = f"growth outweighs discounting: .* {0.99 * 1.008 * 1.02**0.5:.6g} times"
    with pytest.raises(dsgegen.SolveError, match=words):
        model(POWER).steady_state()
    assert "growth outweighs discounting" in model(POWER).check().failure


@pytest.mark.parametrize(
    "equations",
    [
        "U - beta*U(+1) = N*A^0.5\n  - V = 1",
        "U = N*A^0.5 + beta*V\n  - V = U(+1)",
        "U = log(A) + beta*1.02*U(+1)\n  - V = N",
    ],
)
def test_an_infinite_sum_is_refused_however_it_is_written(equations):
    text = POWER.replace("U = N*A^0.5 + beta*U(+1)", equations).replace("es: U", "es: U V")
    with pytest.raises(dsgegen.SolveError, match="growth outweighs discounting"):
        model(text).steady_state()


def test_a_stock_with_the_wrong_timing_is_not_taken_for_a_sum():
    text = POWER.replace("U = N*A^0.5 + beta*U(+1)", "U(+1) = 0.9*U + A*N")
    assert "Check the parameters and the timing" in model(text).check().failure


@pytest.mark.parametrize("terminal", ["auto", "steady"])
def test_a_scenario_that_ends_with_too_much_growth_is_refused(terminal):
    economy = model(POWER).with_parameters(g=0)
    assert economy.steady_state()["U"] == pytest.approx(1 / (1 - 0.99 * 1.008))
    with pytest.raises(dsgegen.SolveError, match="where this scenario ends, because growth"):
        economy.simulate({"paths": {"g": {"3..": 0.02}}, "terminal": terminal}, 20)
