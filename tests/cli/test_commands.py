import io
import subprocess
import sys

import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import ALL_BUNDLED, GROWTH, distance, reference, write

import dsgegen
from dsgegen.cli.main import main


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def test_the_main_job(tmp_path):
    result = run("simulate", "olg_demography", "-o", "out/ageing.csv", "--plot", "ageing.png")
    paths = pd.read_csv("out/ageing.csv", index_col="period", dtype=str).astype(float)
    paths.index = paths.index.astype(int)
    assert list(paths.index) == list(range(501))
    assert list(paths.columns[[0, -1]]) == ["r", "delall"]
    assert distance(paths, reference("olg_demography", "ageing")) < 1e-7
    assert (paths.to_numpy() == dsgegen.load("olg_demography").simulate().paths.to_numpy()).all()
    assert (tmp_path / "ageing.png").read_bytes().startswith(b"\x89PNG")
    assert "64 variables over 500 periods" in result.stdout
    assert "unit root" in result.stderr


@pytest.mark.parametrize(
    ("file", "read"),
    [("a.csv", pd.read_csv), ("a.xlsx", pd.read_excel), ("a.parquet", pd.read_parquet)],
)
def test_tables_in_every_format_with_indexed_names(file, read):
    run(
        "simulate",
        "olg_cohorts",
        "--set",
        "AGES=8",
        "--set",
        "n[1]=0.02",
        "--periods",
        60,
        "-o",
        file,
    )
    table = read(file).set_index("period")
    assert table["m[1,8]"][[0, 60]].tolist() == pytest.approx([1.02**-7, 0.995**-7])


def test_a_pipe_gets_csv():
    table = pd.read_csv(io.StringIO(run("steady", "rbc_habit").stdout))
    assert list(table.columns) == ["variable", "value"]
    assert distance(table.set_index("variable"), reference("rbc_habit", "steady_state")) < 1e-7


def test_set_takes_expressions_and_lists(tmp_path):
    file = write(
        tmp_path,
        "parameters:\n  w[1..2]: 1\n  p: 1\nvariables: y\nequations:\n  - y = p*w[1] + w[2]",
    )
    output = run("steady", file, "--set", "w=[2, max(3, 4)]", "--set", "p=1/4").stdout
    assert output == "variable,value\ny,4.5\n"


def test_irf_and_moments_files(tmp_path):
    run("irf", "rbc_habit", "--shock", "epsA", "--periods", 3, "-o", "irf.csv", "--plot", "irf.pdf")
    responses = pd.read_csv("irf.csv")
    assert list(responses.columns[:3]) == ["shock", "period", "U"]
    assert responses["A"].tolist() == pytest.approx([1, 0.75, 0.75**2])
    assert (tmp_path / "irf.pdf").read_bytes().startswith(b"%PDF")
    result = run(
        "moments",
        "rbc_habit",
        "--relative-to",
        "Y",
        "--horizons",
        "1,4",
        "--show",
        "Y,C",
        "-o",
        "m.xlsx",
    )
    sheets = pd.read_excel("m.xlsx", sheet_name=None, index_col=0)
    assert distance(sheets["moments"], reference("rbc_habit", "moments")) < 1e-7
    assert len(sheets) == 6
    assert "Variance decomposition (per cent, unfiltered, in levels)" in result.stdout


def test_check_prints_its_findings_whatever_the_verdict():
    assert (
        "conditions hold: 14 unstable roots for 14" in run("check", "nk_flexible", "--rule").stdout
    )
    result = run("check", "nk_flexible", "--set", "theta_pie=0.8", status=1)
    assert "Eigenvalues" in result.stdout
    assert "too few unstable roots" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["steady", "olg_demografy"], "Did you mean 'olg_demography'?"),
        (["steady", "rbc_habit", "--set", "beta=0.9"], "Did you mean 'betta'?"),
        (["steady", "rbc_habit", "--set", "betta"], "NAME=VALUE"),
        (
            ["steady", "olg_cohorts", "--set", "AGES=50"],
            "must be a whole number, but RETIRE is 37.5",
        ),
        (["simulate", "rbc_habit", "-o", "path.txt"], ".csv, .xlsx or .parquet"),
        (["simulate", "rbc_habit", "--periods", 0], "whole number from 1"),
        (["simulate", "rbc_habit", "--show", "YYY"], "Did you mean 'YY'?"),
        (["irf", "olg_cohorts"], "no shocks"),
        (["moments", "rbc_habit", "--hp", -1], "smoothing parameter"),
    ],
)
def test_bad_input_has_status_2(arguments, expected):
    assert expected in run(*arguments, status=2).stderr


def test_a_failure_has_status_1_and_leaves_no_file(tmp_path):
    file = write(tmp_path, GROWTH + "scenarios: {ruin: {periods: 9, paths: {A: {3: -1}}}}")
    result = run("simulate", file, "-o", "path.csv", "--plot", "path.png", status=1)
    assert "No transition was found" in result.stderr
    assert list(tmp_path.iterdir()) == [file]


def test_examples_are_listed_and_copied_but_never_over_edits(tmp_path):
    assert [line.split()[0] for line in run("examples").stdout.splitlines()] == ALL_BUNDLED
    run("examples", "mine")
    assert dsgegen.load("mine/rbc_habit.yaml").scenarios == ("boom",)
    assert "q[99]" in dsgegen.load("mine/olg_longevity.yaml").simulate("projection").paths
    edited = write(tmp_path / "mine", "edited", "rbc_habit.yaml")
    run("examples", "mine", status=2)
    assert edited.read_text() == "edited"


def test_help_imports_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "dsgegen", "simulate", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--scenario" in done.stdout
    assert "numpy" not in done.stderr


def test_a_result_never_replaces_its_data(tmp_path):
    data = write(tmp_path, "period,A\n1,1.1\n2,1\n", "in.csv")
    write(tmp_path, GROWTH + "scenarios: {s: {data: in.csv}}")
    for command in (["simulate"], ["sweep", "--vary", "beta=0.9"]):
        assert "one of the inputs" in run(*command, "model.yaml", "-o", data, status=2).stderr
    assert data.read_text() == "period,A\n1,1.1\n2,1\n"


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("sweep --scenario a --scenario b -o s.csv", "takes --scenario only once"),
        ("sweep --vary betta=0.9,1 --set betta=0.8 -o s.csv", "both varied and given with --set"),
        ("steady --set betta=0.9,chii=0.1", "Give --set once for each name"),
    ],
)
def test_no_option_is_dropped(arguments, expected):
    assert expected in run(*arguments.split(), "rbc_habit", status=2).stderr


def test_a_shell_completes_models_and_files(tmp_path):
    write(tmp_path, GROWTH, "olg_mine.yaml")
    words = {"COMP_WORDS": "dsgegen steady olg_", "COMP_CWORD": "2"}
    environment = {"_DSGEGEN_COMPLETE": "bash_complete", **words}
    offered = CliRunner().invoke(main, env=environment, prog_name="dsgegen").stdout.split()
    assert {"plain,olg_cohorts", "plain,olg_mine.yaml"} < set(offered)


def test_show_chooses_what_steady_and_sensitivity_send_to_a_pipe(tmp_path):
    file = write(tmp_path, GROWTH + "scenarios: {boom: {periods: 30, paths: {A: 1.1}}}")
    piped = pd.read_csv(io.StringIO(run("steady", file, "--show", "k/y").stdout), index_col=0)
    assert piped["value"].to_dict() == pytest.approx({"k/y": 0.33 * 0.96})
    slopes = run("sensitivity", file, "--to", "beta", "--show", "k").stdout
    assert slopes.startswith("parameter,period,k\n")


@pytest.mark.parametrize("command", ["simulate", "irf"])
def test_a_pipe_gets_the_whole_table_and_a_note_that_show_is_unused(tmp_path, command):
    file = write(tmp_path, GROWTH + "scenarios: {boom: {periods: 30, paths: {A: 1.1}}}")
    plain, shown = run(command, file), run(command, file, "--show", "k")
    assert shown.stdout == plain.stdout
    assert "--show" in shown.stderr and "--show" not in plain.stderr
    assert "--show" not in run(command, file, "--show", "k", "-o", "a.csv").stderr
