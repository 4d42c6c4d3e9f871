"""Saved files: text stays text, and files that belong together change together."""

import csv
import os
from pathlib import Path

import matplotlib
import numpy as np
import openpyxl
import pytest
from click.testing import CliRunner
from helpers import GROWTH, model, write

from dsgegen.cli.main import main
from dsgegen.results.files import save_tables
from dsgegen.results.table import Table
from dsgegen.support.csv_cells import unescaped

FORMULAS = ["=1+1", "+cut", "-2+3", "@SUM(A1)", " =1", "\t=1", "\r=1", "'=1", '="a,b"']
PLAIN = ["cut", "-1", "+2.5", "'quoted'", "a;=1", "a\rb", "c[home,2]", "x(-1)"]
MOD = """var y; varexo e; parameters beta; beta = 0.5; model; y = beta*y(-1) + e; end;
shocks; var e; stderr 1; end; stoch_simul(order = 1, irf = 0);"""


@pytest.fixture(autouse=True)
def growth(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenarios = "{s: {periods: 40, paths: {e: [0.1]}}, '=1+1': {periods: 40}}"
    write(tmp_path, f"{GROWTH}scenarios: {scenarios}")
    write(tmp_path, MOD, "model.mod")


def run(line):
    return CliRunner().invoke(main, line.split(), catch_exceptions=False)


def rows_of(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def test_a_scenario_named_like_a_formula_is_saved_as_text():
    assert run("simulate model.yaml --scenario s --scenario =1+1 -o out.csv").exit_code == 0
    assert {row[0] for row in rows_of("out.csv")} == {"scenario", "s", "'=1+1"}


def test_no_heading_or_label_is_a_formula_and_each_can_be_read_back():
    texts = [*FORMULAS, *PLAIN]
    table = Table.of("name", texts, texts, -np.eye(len(texts)))
    save_tables({"t": table}, Path("t.csv"))
    head, *body = rows_of("t.csv")
    assert head[1:] == [row[0] for row in body] == [f"'{text}" for text in FORMULAS] + PLAIN
    assert list(map(unescaped, head[1:])) == texts
    assert body[0][1] == "-1.0"
    assert '"a;=1"' in Path("t.csv").read_text()
    save_tables({"t": table}, Path("t.xlsx"), {"=key": "=1+1"})
    cells = [cell for sheet in openpyxl.load_workbook("t.xlsx") for row in sheet for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}


@pytest.mark.parametrize(
    "line",
    [
        "simulate model.yaml --scenario s -o out/t.csv --plot out/t.svg",
        "irf model.yaml -o out/t.csv --plot out/t.svg",
        "sweep model.yaml --scenario s --vary alpha=0.3,0.4 --workers 1 --restart -o out/t.csv",
        "run model.mod -o out",
    ],
    ids=lambda line: line.split()[0],
)
def test_a_file_that_is_open_leaves_all_its_fellows_old(line, monkeypatch):
    def contents():
        return {path: path.read_bytes() for path in Path("out").iterdir() if path.is_file()}

    def replace_as_on_windows(source, target, replace=os.replace):
        if Path(target) == opened.resolve():
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    assert run(line).exit_code == 0
    old = contents()
    assert len(old) > 1
    monkeypatch.setattr(os, "replace", replace_as_on_windows)
    for opened in list(old)[:3]:
        result = run(f"{line} --set beta=0.9")
        assert (result.exit_code, f"Cannot write {opened}" in result.stderr) == (2, True)
        assert "Wrote" not in result.stderr
        assert ("The sweep can resume" in result.stderr) == line.startswith("sweep")
        assert contents() == old


def test_a_record_that_cannot_be_written_leaves_no_table():
    Path("t.csv.json").mkdir()
    assert run("simulate model.yaml --scenario s -o t.csv").exit_code == 2
    assert not list(Path().glob("*t.csv")) + list(Path().glob("*.tmp"))


def test_figures_need_no_latex_whatever_matplotlibs_settings(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with matplotlib.rc_context({"text.usetex": True}):
        figure = model(GROWTH).solve().plot_irf(path="irf.png")
        figure.savefig("again.pdf")
        assert matplotlib.rcParams["text.usetex"]
    assert Path("irf.png").read_bytes()[1:4] + Path("again.pdf").read_bytes()[1:4] == b"PNGPDF"
