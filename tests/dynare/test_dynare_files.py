"""Whole .mod files: their tables, their round trip through YAML, and `run`."""

import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import REFERENCE, ROOT, distance, write

import dsgegen
from dsgegen.cli.main import main

DYNARE = ROOT / "benchmarks" / "dynare"


def table(name, stem):
    return pd.read_csv(REFERENCE / name / f"{stem}.csv", index_col=0)


def both_ways(file, folder):
    direct = dsgegen.load(file)
    direct.convert(folder / "converted.yaml")
    return direct, dsgegen.load(folder / "converted.yaml")


@pytest.mark.filterwarnings("ignore:.*not settled")
@pytest.mark.parametrize(
    ("file", "stem"),
    [
        (DYNARE / "olg_cohorts" / "baby_bust.mod", "baby_bust_1x60"),
        (DYNARE / "olg_demography" / "ageing.mod", "ageing"),
        (DYNARE / "rbc_habit" / "boom.mod", "boom"),
        (DYNARE / "two_country" / "spillover.mod", "spillover"),
        (REFERENCE / "lower_bound" / "model.mod", "path"),
        (REFERENCE / "borrowing" / "model.mod", "path"),
    ],
    ids=lambda each: getattr(each, "parent", DYNARE).name,
)
def test_transitions_are_dynares(file, stem, tmp_path):
    for model in both_ways(file, tmp_path):
        assert distance(model.simulate().paths, table(file.parent.name, stem)) < 1e-7


@pytest.mark.parametrize(
    ("name", "stem", "shock"),
    [
        ("nk_flexible", "technology", {"epsA": [0.002]}),
        ("olg_pension", "wage_growth", {"delall": [0.01]}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*not settled")
def test_a_file_without_commands_takes_any_scenario(name, stem, shock, tmp_path):
    for model in both_ways(REFERENCE / name / "model.mod", tmp_path):
        assert distance(model.steady_state(), table(name, "steady_state")["value"]) < 1e-7
        assert distance(model.simulate({"paths": shock}, 300).paths, table(name, stem)) < 1e-7


@pytest.mark.parametrize(("name", "hp"), [("rbc_habit", None), ("two_country", 1600)])
def test_moments_are_dynares(name, hp, tmp_path):
    expected = table(name, "moments").dropna(axis=0)
    for model in both_ways(DYNARE / name / "model.mod", tmp_path):
        assert distance(model.solve().moments(hp=hp), expected) < 1e-7


def test_learnt_in_gives_what_a_chain_of_solves_does(tmp_path):
    chain = (REFERENCE / "surprises" / "model.mod").read_text(encoding="utf-8")
    text = chain.partition("perfect_foresight_setup")[0] + (
        "shocks(learnt_in = 10); var A; periods 13:25 10:12; values 0.9 1.1; end;"
        "perfect_foresight_with_expectation_errors_setup(periods = 300);"
        "perfect_foresight_with_expectation_errors_solver;"
    )
    paths = dsgegen.load(write(tmp_path, text, "a.mod")).simulate().paths
    assert distance(paths, table("surprises", "path").loc[:19]) < 1e-7


def test_a_residual_before_its_parameters_is_passed_over(tmp_path):
    text = "var y; parameters a; model; y = a; end; resid; a = 2; steady;"
    with pytest.warns(dsgegen.ModelWarning, match="for want of a value for a"):
        assert dsgegen.run(write(tmp_path, text, "a.mod"))[0]["y"] == 2


def test_expanded_macros_make_no_more_families_than_sets_do():
    sizes = {"COUNTRIES": 10, "AGES": 40}
    expanded = dsgegen.load(DYNARE / "olg_cohorts" / "baby_bust.mod", macros=sizes)
    indexed = dsgegen.load("olg_cohorts", parameters=sizes)
    assert len(expanded._calibrated.layout.families) == len(indexed._calibrated.layout.families)


PROGRAM = """
    var y; varexo e; parameters a; a = @{A};
    model; y = a*y(-1) + e; end;
    initval; e = 1; y = 3; end;
    resid; steady; check;
    shocks; var e; stderr 2; end;
    stoch_simul(order = 1, irf = 3);
    shocks; var e; periods 1; values 2; end;
    simul(periods = 40, stack_solve_algo = 5);
    rplot y;
    a = 0;
    steady;
"""


def test_run_gives_each_commands_result_in_order(tmp_path):
    file = write(tmp_path, PROGRAM, "a.mod")
    residuals, first, check, solution, run, last = dsgegen.run(file, macros={"A": 0.5})
    assert (residuals.item(), first["y"], last["y"]) == pytest.approx((0.5, 2, 1))
    assert check.failure is None
    assert solution.irf(periods=2)["y"].tolist() == pytest.approx([2, 1])
    assert run.paths["y"].tolist()[:3] == pytest.approx([2, 3, 2.5])


def test_the_command_saves_a_table_for_each_computation(tmp_path):
    file, out = write(tmp_path, PROGRAM, "a.mod"), tmp_path / "out"
    arguments = ["run", str(file), "-D", "A=0.5", "--set", "e=2", "-o", str(out)]
    result = CliRunner().invoke(main, arguments)
    assert result.exit_code == 0, result.output
    assert [pd.read_csv(out / f"{n}.csv")["value"][0] for n in ("steady", "steady_2")] == [4, 2]
    assert pd.read_csv(out / "irf.csv")["y"].tolist() == pytest.approx([2, 1, 0.5])
    assert pd.read_csv(out / "moments.csv")["variance"][0] == pytest.approx(4 / 0.75)
    assert {"paths.csv", "rplot.png", "irf.png"} <= {each.name for each in out.iterdir()}


def test_nograph_holds_until_graph(tmp_path):
    text = """var y; varexo e; model; y = 0.5*y(-1) + e; end; shocks; var e = 1; end;
    stoch_simul(nograph); stoch_simul; stoch_simul(graph);\n options_.nograph = 1;\n stoch_simul;"""
    arguments = ["run", str(write(tmp_path, text, "a.mod")), "-o", str(tmp_path)]
    assert CliRunner().invoke(main, arguments).exit_code == 0
    assert [each.name for each in tmp_path.glob("*.png")] == ["irf_3.png"]
    assert len(list(tmp_path.glob("irf*.csv"))) == 4


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("estimated_params; a, 0.5; end; varobs y; estimation(datafile = d);", "no estimation"),
    ],
)
def test_an_unsupported_command_fails_and_earlier_results_stay(command, message, tmp_path):
    text = PROGRAM.partition("shocks;")[0].replace("@{A}", "0.5") + command
    with pytest.raises(dsgegen.InputError, match=rf"(?s)a\.mod:5:.*{message}"):
        dsgegen.run(write(tmp_path, text, "a.mod"), tmp_path)
    assert (tmp_path / "steady.csv").is_file()


def test_nothing_is_computed_from_parameters_that_estimation_would_set(tmp_path):
    text = PROGRAM.partition("resid")[0].replace("@{A}", "0.5")
    text += "estimated_params; a, 0.5; end; estimation(datafile = d); steady;"
    with pytest.raises(dsgegen.InputError, match="sets parameters for what follows"):
        dsgegen.load(write(tmp_path, text, "a.mod")).steady_state()


def test_an_extended_path_holds_its_equations_under_a_warning(tmp_path):
    text = PROGRAM.partition("stoch_simul")[0] + "extended_path(periods = 6);"
    with pytest.warns(dsgegen.ModelWarning, match="draws are not Dynare's"):
        paths = dsgegen.run(write(tmp_path, text, "a.mod"), macros={"A": 0.5})[-1].paths
    assert paths["e"][1:].nunique() == 6
    assert (paths["y"] - 0.5 * paths["y"].shift() - paths["e"]).abs().max() < 1e-10


@pytest.mark.filterwarnings("ignore:.*not settled")
@pytest.mark.parametrize("name", ["rbc_habit", "olg_agents", "two_country"])
def test_an_export_reads_back_to_the_same_path(name, tmp_path):
    source = dsgegen.load(name)
    source.convert(tmp_path / "exported.mod")
    expected = source.simulate().paths
    found = dsgegen.load(tmp_path / "exported.mod").simulate().paths
    assert distance(found.set_axis(expected.columns, axis=1), expected) < 1e-7
