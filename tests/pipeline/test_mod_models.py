"""The computations of one .mod file share their work, and none of their values."""

import subprocess
import sys
from unittest.mock import Mock

import pytest
from helpers import mod, write

import dsgegen
from dsgegen.pipeline import driver, steady_state

MODEL = """
var y w; varexo e; parameters a b;
a = 0.5; b = 1;
model; y = a*y(-1) + e; w = b*y/steady_state(y); end;
initval; e = 1; y = 1; end;
"""
TRANSITION = "steady; check; shocks; var e; periods 1; values 2; end; simul(periods = 60);"


@pytest.fixture
def calls(monkeypatch):
    """How often the equations have been compiled, and a steady state searched for."""
    lower, search = Mock(wraps=driver.lower), Mock(wraps=steady_state.initial_steady_state)
    monkeypatch.setattr(driver, "lower", lower)
    monkeypatch.setattr(steady_state, "initial_steady_state", search)
    return lambda: (lower.call_count, search.call_count)


def test_a_transition_starts_from_the_steady_state_that_was_found(calls, tmp_path):
    *_, run = dsgegen.run(write(tmp_path, MODEL + TRANSITION, "a.mod"))
    assert run.paths["y"][:3].tolist() == pytest.approx([2, 3, 2.5])
    assert calls() == (1, 1)


def test_later_commands_get_their_own_values_and_helpers(calls, tmp_path):
    later = (
        "steady;\nscale = 3;\nb = 2*scale; steady; a = 0.75; steady; endval; e = 2; end; steady;"
    )
    levels = dsgegen.run(write(tmp_path, MODEL + later, "a.mod"))
    found = [level for each in levels for level in each]
    assert found == pytest.approx([2, 1, 2, 6, 4, 6, 8, 6])
    assert calls() == (1, 4)


def test_a_closed_form_follows_a_parameter_that_no_equation_has(tmp_path):
    text = """var p; parameters level; level = 1; model; p = p(-1); end;
    steady_state_model; p = level; end; steady; level = 2; steady;"""
    assert [each["p"] for each in dsgegen.run(write(tmp_path, text, "a.mod"))] == [1, 2]


def test_shocks_given_period_by_period_keep_their_dates():
    shocks = "shocks; var e; periods 1 2 3 5 6 7:8; values 2 -3 4 5 (2*b) 7; end;"
    paths = mod(f"{MODEL} steady; {shocks} simul(periods = 60);").simulate().paths
    assert paths["e"][:10].tolist() == [1, 2, -3, 4, 1, 5, 2, 7, 7, 1]


def test_the_warm_command_imports_nothing_slow(tmp_path):
    file = write(tmp_path, MODEL + TRANSITION.replace("check;", ""), "a.mod")
    command = [sys.executable, "-X", "importtime", "-m", "dsgegen", "run", file, "-o", tmp_path]
    for _ in range(2):
        log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert imported & {"numpy", "pandas", "scipy", "sympy", "numba", "lark", "ruamel"} == {"numpy"}
