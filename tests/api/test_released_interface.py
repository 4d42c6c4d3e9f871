"""A program that was written against a release keeps working."""

import pickle
import runpy
from pathlib import Path

import pytest

import dsgegen

HERE = Path(__file__).parent
TODAY = runpy.run_path(str(HERE / "interface.py"))["lines"]()
RELEASES = sorted((HERE / "released").glob("*.txt"))


def required_arguments(lines):
    is_python = [line for line in lines if "(" in line and not line.startswith("dsgegen")]
    return {line for line in is_python if not any(mark in line for mark in ("=", "*", "()"))} | {
        line for line in lines if line.endswith("(needed)")
    }


def owner(line):
    """The function or command that an argument or a flag belongs to."""
    return line.partition(" -")[0].partition(" argument")[0].partition("(")[0]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_released_name_argument_and_flag_is_still_there(release):
    released = release.read_text(encoding="utf-8").splitlines()
    relaxed = {line for line in released if line.removesuffix(" (needed)") in TODAY}
    assert sorted(set(released) - set(TODAY) - relaxed) == []


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_nothing_released_needs_a_further_argument(release):
    released = release.read_text(encoding="utf-8").splitlines()
    added = required_arguments(TODAY) - required_arguments(released)
    assert [line for line in added if owner(line) in set(map(owner, released))] == []


def test_models_and_results_can_be_sent_to_another_process():
    model = pickle.loads(pickle.dumps(dsgegen.load("rbc_habit")))
    run, solution = model.simulate(), model.solve()
    model, copied_run, copied_solution = pickle.loads(pickle.dumps((model, run, solution)))
    assert copied_run.paths.equals(run.paths)
    assert copied_solution.irf().equals(solution.irf())
    assert model.simulate().paths.equals(run.paths)
