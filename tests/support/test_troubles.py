"""Each failure names its section of the manual, once."""

import ast
import pickle
import re

import pytest
from helpers import ROOT

import dsgegen
from dsgegen.support.errors import ErrorCollector, reason_of, reworded
from dsgegen.support.troubles import WARNING_PHRASES, Trouble

SOURCES = {path: path.read_text("utf-8") for path in (ROOT / "dsgegen").rglob("*.py")}
EXPLOSIVE = """
var x; varexo e; parameters rho; rho = 1.1;
model; x = rho*x(-1) + e; end;
shocks; var e; stderr 1; end;
stoch_simul(order=1);
rho = 1.2;
stoch_simul(order=1);
"""


def points_once(message, kind):
    return str(message).count("troubleshooting.md") == 1 and str(message).endswith(kind.pointer)


def test_every_kind_has_its_heading():
    page = (ROOT / "docs/troubleshooting.md").read_text("utf-8")
    assert {kind.value for kind in Trouble} <= set(re.findall("^## (.*)", page, re.M))


def test_no_solve_error_in_the_source_lacks_a_kind():
    classes, calls = {"SolveError"}, []
    for path, text in SOURCES.items():
        for node in ast.walk(ast.parse(text)) if "Error(" in text else ():
            if isinstance(node, ast.Call) and "kind" not in [each.arg for each in node.keywords]:
                calls.append((getattr(node.func, "id", ""), f"{path.name}:{node.lineno}"))
            is_child = isinstance(node, ast.ClassDef) and "SolveError" in map(
                ast.unparse, node.bases
            )
            if is_child and "Trouble." not in ast.unparse(node):  # it has no kind of its own
                classes.add(node.name)
    assert len(classes) > 1
    assert [place for name, place in calls if name in classes] == []


def test_every_phrase_that_marks_a_warning_is_still_in_some_message():
    others = "".join(text for path, text in SOURCES.items() if path.name != "troubles.py")
    joined = re.sub(r'"\s+f?"', "", others)
    assert [phrase for phrase in WARNING_PHRASES if phrase not in joined] == []


def test_an_error_without_a_kind_is_its_text():
    assert str(dsgegen.SolveError("text")) == "text"


def test_an_error_keeps_its_kind_when_pickled_or_reworded():
    with pytest.raises(dsgegen.SolveError) as caught:
        dsgegen.load("rbc_habit").with_parameters(rhoA=1.1).solve()
    error = pickle.loads(pickle.dumps(caught.value))
    assert points_once(error, Trouble.STABILITY)
    assert points_once(reworded(error, f"Again: {reason_of(error)}"), Trouble.STABILITY)


@pytest.mark.parametrize("raised", [dsgegen.Error, dsgegen.InputError, dsgegen.SolveError])
def test_an_error_has_no_public_member_of_its_own(raised):
    own = set(dir(raised("text"))) - set(dir(Exception()))
    assert [name for name in own if not name.startswith("_")] == []


def test_gathered_errors_point_once():
    errors = ErrorCollector()
    for text in ("one", "two"):
        errors.add(dsgegen.InputError(text, kind=Trouble.COUNT))
    with pytest.raises(dsgegen.InputError) as caught:
        errors.raise_any()
    assert points_once(caught.value, Trouble.COUNT)


def test_the_failures_of_a_mod_file_point_once(tmp_path):
    (tmp_path / "explosive.mod").write_text(EXPLOSIVE)
    with pytest.raises(dsgegen.SolveError, match=r"(?s)1\.1 in x.*1\.2 in x") as caught:
        dsgegen.run(tmp_path / "explosive.mod")
    assert points_once(caught.value, Trouble.STABILITY)


def test_a_failing_baseline_points_once(tmp_path):
    (tmp_path / "roots.yaml").write_text(
        "{variables: x, exogenous: {a: 1, b: 0}, equations: [x^2 = a + b]}"
    )
    scenario = {"baseline": {"paths": {"a": {3: -1}}}, "paths": {"b": {1: "baseline(x)"}}}
    with pytest.raises(dsgegen.SolveError, match="In the baseline") as caught:
        dsgegen.load(tmp_path / "roots.yaml").simulate(scenario)
    assert points_once(caught.value, Trouble.TRANSITION)


def test_a_warning_points_when_it_is_issued_and_not_in_the_record():
    with pytest.warns(dsgegen.ModelWarning) as caught:
        run = dsgegen.load("rbc_habit").simulate("boom", periods=15)
    assert points_once(caught[0].message, Trouble.UNSETTLED)
    assert "troubleshooting" not in str(run.record)


def test_the_rows_of_a_sweep_do_not_point():
    with pytest.warns(dsgegen.ModelWarning):
        sweep = dsgegen.load("rbc_habit").sweep("boom", vary={"rhoA": [0.5, 1.1]})
    table = sweep.points.to_csv()
    assert "No transition" in table and "troubleshooting" not in table


def test_a_warning_that_quotes_an_error_points_once(tmp_path):
    (tmp_path / "drift.yaml").write_text("{variables: p, equations: [p = p(-1) + 0.02]}")
    with pytest.warns(dsgegen.ModelWarning) as caught:
        dsgegen.load(tmp_path / "drift.yaml").convert(tmp_path / "drift.mod")
    assert points_once(caught[0].message, Trouble.TREND)
    assert "troubleshooting" not in (tmp_path / "drift.mod").read_text("utf-8")
