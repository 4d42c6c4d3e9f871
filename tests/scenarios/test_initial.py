"""`initial(x)` is x in the initial steady state, wherever the economy goes from there."""

import numpy as np
import pytest
from helpers import GROWTH, mod, model, module_of, path_of, small, write

import dsgegen

RISE = {"paths": {"A": {"1..": 1.1}}}
K = (0.33 * 0.96) ** (1 / 0.67)
"""Brock and Mirman's capital at rest."""


def growth(*equations, more=""):
    """With one more variable for each equation, which starts with its name."""
    names = " ".join(equation.split()[0] for equation in equations)
    text = GROWTH.replace("c k\n", f"c k {names}\n")
    added = "".join(f"  - {equation}\n" for equation in equations)
    return text.replace("equations:\n", f"equations:\n{added}") + more


def test_it_stays_while_steady_moves():
    paths = model(growth("old = initial(k)", "new = steady(k)")).simulate(RISE, 40).paths
    assert paths["old"].tolist() == pytest.approx([K] * 41)
    assert paths["new"].tolist() == pytest.approx([K] + [K * 1.1 ** (1 / 0.67)] * 40)


def test_it_takes_expressions_definitions_and_the_parameters_before_any_reform():
    ratios = model(growth("r = initial(k(+1)/y)", "b = initial(beta*A) + initial(steady(k))"))
    scenario = {
        **RISE,
        "parameters": {"beta": 0.9},
        "surprises": {3: {"parameters": {"alpha": 0.3}}},
    }
    paths = ratios.simulate(scenario, 40).paths
    assert paths["r"].tolist() == pytest.approx([0.33 * 0.96] * 41)
    assert paths["b"].tolist() == pytest.approx([0.96 + K] * 41)


def test_it_takes_indices_and_stands_in_definitions():
    indexed = small(
        "x[1..2] gain[1..2] total",
        "x[i] = i*A for i in 1..2",
        "gain[i] = index[i] - 1 for i in 1..2",
        "total = initial(sum(i*x[i] for i in 1..2))",
        more="exogenous: {A: 1}\ndefinitions:\n  index[i in 1..2]: x[i]/initial(x[i])",
    )
    found = indexed.simulate(RISE, 2).paths.loc[1, ["gain[1]", "gain[2]", "total"]]
    assert found.tolist() == pytest.approx([0.1, 0.1, 5])


def test_in_the_steady_state_and_to_first_order_it_is_the_steady_value():
    gap = model(growth("gap = k - initial(k)")).with_parameters(beta=0.9)
    assert gap.steady_state().to_dict().keys() == {"c", "k", "gap"}
    assert gap.steady_state()["gap"] == pytest.approx(0, abs=1e-12)
    assert list(gap.parameters.index) == ["alpha", "beta"]
    responses = gap.solve().irf(periods=3)
    assert responses["gap"].tolist() == pytest.approx(responses["k"].tolist())


def test_a_target_may_use_it_and_it_follows_a_target():
    calibrated = model(growth("old = initial(k)", more="targets:\n  beta: initial(k/y) = 0.3"))
    assert path_of(calibrated, "old", 40, **RISE)[-1] == pytest.approx(0.3 ** (1 / 0.67))


def test_a_rule_that_returns_to_it_has_no_unit_root():
    fiscal = small(
        "debt tax",
        "debt = 1.05*debt(-1) + g - tax",
        "tax = initial(tax) + 0.55*(debt(-1) - initial(debt))",
        more="exogenous: {g: 1}\nsteady_state: {debt: 2}",
    )
    assert fiscal.steady_state().tolist() == pytest.approx([2, 1.1])
    found = path_of(fiscal, "debt", 60, paths={"g": {"1..": 1.1}})
    assert found == pytest.approx(2.2 - 0.2 * 0.5 ** np.arange(1, 61))


def test_it_does_not_follow_a_unit_root():
    level = small("p rise", "p = p(-1) + e", "rise = p - initial(p)", more="exogenous: [e]")
    assert path_of(level, "rise", 3, paths={"e": {1: 0.5}}) == pytest.approx([0.5] * 3)


def test_an_agent_takes_it_as_given():
    worker = model("""
        exogenous: {A: 1}
        agents:
          worker:
            maximize: log(c) - h^2/2 - (c/initial(c) - 1)^2/2
            choose: c h
            subject_to:
              - c = A*h
    """)
    # 1/h - h - A*(A*h - 1) = 0
    expected = np.roots([1 + 1.1**2, -1.1, -1]).max()
    assert path_of(worker, "h", 2, **RISE) == pytest.approx([expected] * 2)


def test_scenarios_take_it_in_every_value():
    both = small(
        "x z",
        "x = 0.5*x(-1) + m*e",
        "z = 0.5*z(+1) + u",
        more="parameters: {m: 2}\nexogenous: {e: 1, u: 1}\ndefinitions: {paid: m*x}",
    )
    scenario = {
        "parameters": {"m": "initial(x) + steady(m)"},
        "paths": {"e": "initial(paid)/m"},
        "initial": {"x": "3*initial(x)"},
        "impose": {"z": {"path": {1: "initial(z) + 5"}, "using": "u"}},
        "terminal": {"z": "initial(z*m)"},
    }
    with pytest.warns(dsgegen.ModelWarning):
        paths = both.simulate(scenario, 2).paths
    assert paths.loc[1, ["x", "z"]].tolist() == pytest.approx([14, 7])
    assert paths.loc[2, "z"] == pytest.approx(3)


def test_a_model_that_declares_the_name_keeps_its_own_meaning():
    own = small("initial x", "initial = e", "x = initial(-1)")
    assert path_of(own, "x", 3, paths={"e": {1: 3}}) == pytest.approx([0, 3, 0])
    with pytest.raises(dsgegen.Error, match=r"write initial\*\(1 \+ x\)"):
        small("x", "x = initial(1 + x)", more="parameters: {initial: 0.5}")


def test_a_mod_file_has_no_such_function():
    with pytest.raises(dsgegen.Error, match="'initial' is not declared"):
        mod("var x y; model; x = 1; y = initial(x); end;")


def test_a_parameters_formula_cannot_use_it():
    with pytest.raises(dsgegen.Error, match="is for equations and scenarios"):
        small("x", "x = b", more="parameters: {a: 1, b: a/initial(a)}")


def test_each_point_of_a_sweep_has_its_own():
    more = "parameters: {size: 1}\nexogenous: {A: 1}"
    scaled = small("out rise", "out = size*A", "rise = out - initial(out)", more=more)
    sweep = scaled.sweep(RISE, {"size": [2, 5]}, periods=1, workers=1)
    assert sweep.paths["rise"].tolist() == pytest.approx([0, 0.2, 0, 0.5])


@pytest.mark.parametrize("name", ["copy.yaml", "copy.mod", "copy.py"])
def test_it_survives_in_every_format(tmp_path, name):
    from dsgegen.exports.module import module_text

    scenario = "scenarios:\n  rise: {periods: 40, paths: {A: 1.1}}"
    original = model(growth("old = initial(k)", more=scenario))
    if name.endswith(".py"):
        write(tmp_path, module_text(original._calibrated), name)
    else:
        original.convert(tmp_path / name)
    assert dsgegen.load(tmp_path / name).simulate().paths.loc[30, "old"] == pytest.approx(K)


def test_a_generated_module_holds_its_value_as_a_parameter():
    module = module_of(model(growth("old = initial(k)")))
    values = dict(zip(module["PARAMETERS"], module["DEFAULT_PARAMETERS"], strict=True))
    assert values == pytest.approx({"alpha": 0.33, "beta": 0.96, "initial k": K})


def test_a_report_tells_it_from_steady(tmp_path):
    model(growth("old = initial(k) - steady(k)")).report(tmp_path / "r.tex")
    text = (tmp_path / "r.tex").read_text("utf-8")
    assert "{init}" in text and "{ss}" in text and "in the initial steady state" in text
