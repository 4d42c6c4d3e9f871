"""`method="newton"` on a loaded module takes its residuals and Jacobians from that module."""

import importlib
import shutil
import sys

import numpy as np
import pytest
from helpers import GROWTH, ROOT, distance, model, small, write

import dsgegen
from dsgegen.exports.module import write_module
from dsgegen.runtime.workspace import PathWorkspace

BOUNDED = """
name: bounded
parameters: {beta: 0.96, delta: 0.1, LAG: 1}
variables: c k i mu gap
exogenous: {A: 1, g: 0}
equations:
  - c + i + g = A*k(-1)^0.33
  - k = (1 - delta)*k(-1) + i
  - 1/c - mu = beta*((0.33*A(+1)*k^(-0.67) + 1 - delta)/c(+1) - (1 - delta)*mu(+1))
  - floor: min(mu, i - 0.27) = 0
  - gap = c(-LAG)/steady(c) - A/steady(A)
guess: {c: 1.2, k: 3.5, i: 0.35, mu: 0}
"""
SLUMP = {"periods": 120, "paths": {"A": {"1..3": 0.8}}}


def built(source, folder):
    return dsgegen.load(write_module(source._calibrated, folder))


@pytest.fixture(scope="module")
def bounded(tmp_path_factory):
    return built(model(BOUNDED), tmp_path_factory.mktemp("bounded"))


@pytest.fixture
def break_engine(monkeypatch):
    """A function that makes the engine's residuals and Jacobians along any path all NaN."""
    evaluate = PathWorkspace.evaluate

    def spoilt(self, jobs, rows, sizes):
        evaluate(self, jobs, rows, sizes)
        self.residuals[rows] = np.nan

    def apply():
        monkeypatch.setattr(PathWorkspace, "evaluate", spoilt)
        monkeypatch.setattr(PathWorkspace, "differentiate", lambda w, *_: w.entries.fill(np.nan))

    return apply


def assert_is_independent(loaded, scenario, break_engine):
    expected = loaded.simulate(scenario).paths
    break_engine()
    with pytest.raises(dsgegen.SolveError):
        loaded.simulate(scenario)
    run = loaded.simulate(scenario, method="newton")
    assert distance(run.paths, expected) < 1e-8
    assert sum("came from the jitted functions of" in note for note in run.notes) == 1
    assert not any("engine" in note for note in run.notes)
    return run.paths


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"surprises": {5: {"paths": {"A": 1.05}}, 9: {"paths": {"g": {"9..12": 0.1}}}}},
        {"surprises": {4: {"parameters": {"beta": 0.97}}}},
        {"parameters": {"delta": 0.11}, "terminal": "steady"},
    ],
    ids=["bound", "surprises", "surprise reform", "reform"],
)
def test_the_check_needs_no_residual_or_jacobian_of_the_engine(bounded, more, break_engine):
    paths = assert_is_independent(bounded, SLUMP | more, break_engine)
    assert paths["i"].min() == pytest.approx(0.27)
    assert paths["mu"].max() > 1e-3


def test_other_values_of_parameters_use_the_same_module(bounded, break_engine):
    assert_is_independent(bounded.with_parameters(beta=0.965), SLUMP, break_engine)


def test_a_module_of_contract_1_serves_too(tmp_path, break_engine):
    copy = shutil.copy(ROOT / "tests" / "stored" / "0.1.0" / "regions.py", tmp_path)
    assert_is_independent(dsgegen.load(copy), "boom", break_engine)


def test_a_module_with_initial_values_serves_too(tmp_path, break_engine):
    source = small("y rise", "y = 0.5*y(-1) + e", "rise = y - initial(y)", more="exogenous: {e: 1}")
    scenario = {"periods": 60, "paths": {"e": 2}}
    assert_is_independent(built(source, tmp_path), scenario, break_engine)


def test_an_imported_module_is_the_one_that_is_called(tmp_path, monkeypatch):
    write_module(model("name: counted\n" + GROWTH)._calibrated, tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    module, calls = importlib.import_module("counted"), []
    monkeypatch.setitem(sys.modules, "counted", module)
    for name in ("residual", "jacobian"):
        function = getattr(module, name).py_func
        setattr(module, name, lambda *a, f=function: calls.append(f.__name__) or f(*a))
    dsgegen.load(module).simulate(SLUMP)
    assert not calls
    run = dsgegen.load(module).simulate(SLUMP, method="newton")
    assert calls.count("residual") > calls.count("jacobian") >= run.iterations > 0


@pytest.mark.parametrize(
    ("parameters", "scenario"),
    [
        ({"LAG": 2}, SLUMP),
        ({}, {"periods": 120, "impose": {"c": {"path": {"1..2": 1.1}, "using": "g"}}}),
    ],
    ids=["another lag", "imposed path"],
)
def test_a_run_that_the_module_cannot_serve_says_so(bounded, parameters, scenario):
    changed = bounded.with_parameters(parameters)
    run = changed.simulate(scenario, method="newton")
    assert "came from dsgegen's engine, not from bounded.py" in " ".join(run.notes)
    assert distance(run.paths, changed.simulate(scenario).paths) < 1e-8


def test_a_dated_reform_says_that_it_used_the_engine(tmp_path):
    more = "parameters: {p: 1}\nexogenous: {e: 1}\ndefinitions: {d: p*e}"
    loaded = built(small("y", "y = d(-1)", more=more), tmp_path)
    run = loaded.simulate({"parameters": {"p": 2}}, 5, method="newton")
    assert run.paths["y"].tolist()[:3] == pytest.approx([1, 1, 2])
    assert "came from dsgegen's engine" in " ".join(run.notes)


def test_a_bound_whose_branch_rounding_would_hide_is_left_to_the_engine(tmp_path):
    swallowed = BOUNDED.replace("min(mu, i - 0.27) = 0", "mu = max(0, mu - 1e-20*log(i/0.27))")
    loaded = built(model(swallowed), tmp_path)
    run = loaded.simulate(SLUMP, method="newton")
    assert "bounded.py, except those of floor" in " ".join(run.notes)
    assert distance(run.paths, loaded.simulate(SLUMP).paths) < 1e-8


def test_only_newtons_method_runs_the_module_and_runs_the_text_that_was_loaded(tmp_path):
    path = write_module(model(GROWTH)._calibrated, tmp_path)
    sound, text = dsgegen.load(path), path.read_text(encoding="utf-8")
    edited = dsgegen.load(write(tmp_path, f"{text}\nraise RuntimeError('it ran')\n", path.name))
    edited.simulate(SLUMP)
    edited.solve()
    with pytest.raises(dsgegen.InputError, match=r"damaged or was edited .*it ran"):
        edited.simulate(SLUMP, method="newton")
    assert "jitted functions" in " ".join(sound.simulate(SLUMP, method="newton").notes)
