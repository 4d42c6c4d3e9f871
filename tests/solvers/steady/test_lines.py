"""Steady states that form a line, of which the path chooses a point."""

import numpy as np
import pytest
from helpers import model, small

import dsgegen
from dsgegen.solvers.steady.singular import null_spaces
from dsgegen.solvers.steady.subsystem import StaticProblem

# Debt raises the rate of interest, so the deficit that can last is at most 0.0125.
SMOOTHING = """
variables: tax debt r
exogenous: {spending: 0.2, smooth: 0}
equations:
  - r = 0.05 + 0.05*debt(-1)
  - debt = (1 + r)*debt(-1) + spending - tax
  - smooth*(tax - tax(+1)) + (1 - smooth)*debt = 0
guess: {tax: 0.2, debt: 0, r: 0.05}
"""


@pytest.fixture
def jacobians(monkeypatch):
    counted, original = [], StaticProblem.jacobian
    monkeypatch.setattr(StaticProblem, "jacobian", lambda self: counted.append(1) or original(self))
    return counted


@pytest.mark.parametrize(
    "text", [SMOOTHING, SMOOTHING.replace("smooth: 0", "smooth: 1")], ids=["switched", "always"]
)
def test_there_need_be_no_steady_state_at_the_old_tax_rate(text, jacobians):
    paths = {"smooth": {"1..": 1}, "spending": {"1..": 0.3}}
    final = model(text).simulate({"paths": paths}, 60).final_steady_state
    assert final[["tax", "debt"]].tolist() == pytest.approx([0.3, 0], abs=1e-9)
    assert len(jacobians) < 20


def test_the_path_chooses_the_point_on_the_line():
    paths = {"smooth": {"1..": 1}, "spending": {1: 0.5, "2..": 0.3}}
    final = model(SMOOTHING).simulate({"paths": paths}, 60).final_steady_state
    # debt = 0.5 - tax, and tax = 0.3 + 0.05*(1 + debt)*debt.
    debt = max(np.roots([0.05, 1.05, -0.2]))
    assert final[["tax", "debt"]].tolist() == pytest.approx([0.5 - debt, debt])


def test_a_closed_form_for_the_debt_chooses_the_tax_rate():
    loaded = small(
        "tax debt Y",
        "Y = 2 - tax",
        "debt = 1.05*debt(-1) + 0.3 - tax*Y",
        "tax(+1) = tax",
        more="guess: {tax: 0.3, Y: 1.7}\nsteady_state: {debt: 0.6*Y}",
    )
    # (tax - 0.03)*(2 - tax) = 0.3
    assert loaded.steady_state()["tax"] == pytest.approx(min(np.roots([1, -2.03, 0.36])))


def test_an_open_economy_may_be_unable_to_afford_its_old_consumption():
    loaded = small(
        "c b r",
        "1/c = 0.8*(1 + r)/c(+1)",
        "b = b(-1) + y*sqrt(b(-1))/(1 + sqrt(b(-1))) - c",
        "r = 0.25",
        more="exogenous: {y: 2}\nguess: {c: 1, b: 1}",
    )
    final = loaded.simulate({"paths": {"y": {"1..": 0.8}}}, 60).final_steady_state
    assert final[["c", "b"]].tolist() == pytest.approx([0.4, 1])


@pytest.mark.parametrize("world", ["0", "sum(c[i] for i in country)"], ids=["apart", "joined"])
def test_each_of_many_countries_keeps_its_bonds(world):
    found = model(f"""
        sets: {{country: 1..70}}
        variables: b[country] r[country] c[country] total
        equations:
          - for i in country:
              - 1/c[i] = 0.8*(1 + r[i])/c[i](+1)
              - b[i] = (1 + r[i](-1))*b[i](-1) + 1 - c[i]
              - r[i] = 0.25
          - total = {world}
        guess: {{"b[i in country]": i/10}}
    """).steady_state()
    assert found.filter(like="c[").tolist() == pytest.approx(1 + np.arange(1, 71) / 40)


@pytest.mark.parametrize("lost", [0, 1, 4, 9])
def test_null_spaces_agree_with_the_singular_values(lost):
    random, size = np.random.default_rng(lost), 150
    matrix = np.eye(size) + random.normal(0, 0.3, (size, size)) * (
        random.random((size, size)) < 0.02
    )
    for row in range(lost):
        matrix[row] = matrix[20 + row] - 0.5 * matrix[60 + row]
    rows, columns = np.nonzero((matrix != 0) | np.eye(size, dtype=bool))
    left, right = null_spaces(size, rows.copy(), columns.copy(), matrix[rows, columns])
    assert left.shape == right.shape == (size, size - np.linalg.matrix_rank(matrix)) == (size, lost)
    assert np.abs(np.vstack((matrix @ right, matrix.T @ left))).max(initial=0) < 1e-10
    assert right.T @ right == pytest.approx(np.eye(lost))


def test_a_large_search_that_cannot_succeed_is_given_up(jacobians):
    loaded = model("""
        sets: {group: 1..3000}
        variables: x[group] mean
        equations:
          - x[i] = 1 + i/3000 + mean^2 for i in group
          - mean = sum(x[i] for i in group)/3000
    """)
    with pytest.raises(dsgegen.SolveError, match="No steady state"):
        loaded.steady_state()
    assert len(jacobians) < 1200


def test_a_line_that_only_the_final_steady_state_has():
    loaded = small(
        "c b r",
        "1/c = 0.8*(1 + r)/c(+1)",
        "b = b(-1) + y*sqrt(b(-1))/(1 + sqrt(b(-1))) - c",
        "r = 0.25 + premium*(1 - b)",
        more="exogenous: {y: 2, premium: 0.1}\nguess: {c: 1, b: 1}",
    )
    paths = {"y": {"1..": 0.8}, "premium": {"1..": 0}}
    final = loaded.simulate({"paths": paths}, 60).final_steady_state
    assert final[["c", "b"]].tolist() == pytest.approx([0.4, 1])


def test_many_separate_regions_are_searched_together(jacobians):
    found = model("""
        sets: {region: 1..300}
        variables: c[region] k[region]
        equations:
          - for i in region:
              - c[i] + k[i] = (1 + i/30)*k[i](-1)^0.3 + 0.9*k[i](-1)
              - 1/c[i] = 0.96/c[i](+1)*(0.3*(1 + i/30)*k[i]^(-0.7) + 0.9)
    """).steady_state()
    capital = (0.3 * (1 + np.arange(1, 301) / 30) / (1 / 0.96 - 0.9)) ** (1 / 0.7)
    assert found.filter(like="k[").tolist() == pytest.approx(capital)
    assert len(jacobians) < 300
