"""A model with trends goes through every command."""

import pickle

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from growing import ALPHA, BETA, BROCK_MIRMAN, brock_mirman
from helpers import model, module_of, write

import dsgegen
from dsgegen.cli.main import main

FASTER = BROCK_MIRMAN + "scenarios:\n  faster: {periods: 40, paths: {g: {1..: 0.05}}}\n"
LEVEL, OUTPUT, CAPITAL = brock_mirman([1.05] * 40)


def test_the_command_gives_levels_or_detrended_paths(tmp_path):
    def column(*options):
        words = ["simulate", str(write(tmp_path, FASTER)), "-o", str(tmp_path / "x.csv"), *options]
        assert CliRunner().invoke(main, words).exit_code == 0
        return pd.read_csv(tmp_path / "x.csv")["Y"]

    flat = OUTPUT / LEVEL ** (1 / (1 - ALPHA))
    assert np.allclose(column(), OUTPUT)
    assert np.allclose(column("--detrended"), flat)
    assert np.allclose(column("--detrended", "--percent"), 100 * (flat / flat[0] - 1))


def test_converting_and_pickling_keep_the_trends(tmp_path):
    economy = model(FASTER)
    economy.convert(tmp_path / "again.yaml")
    assert "trends:\n  A: 1 + g\n" in (tmp_path / "again.yaml").read_text()
    for copy in (dsgegen.load(tmp_path / "again.yaml"), pickle.loads(pickle.dumps(economy))):
        assert np.allclose(copy.simulate().paths["K"], CAPITAL)


def test_a_sweep_follows_the_powers(tmp_path):
    model(FASTER).sweep("faster", {"alpha": [0.3, 0.5]}, tmp_path / "s.csv", workers=1)
    table = pd.read_csv(tmp_path / "s.csv").set_index(["alpha", "period"])["Y"]
    assert np.allclose(table[0.3], OUTPUT)
    assert table[0.5, 40] / table[0.5, 39] == pytest.approx(1.05**2)


def test_a_generated_module_has_the_detrended_equations():
    module = module_of(model(FASTER))
    values = dict(zip(module["PARAMETERS"], module["DEFAULT_PARAMETERS"], strict=True))
    assert values["power of A in K"] == pytest.approx(1 / (1 - ALPHA))
    assert "detrended" in module["__doc__"]


def test_a_report_shows_the_trends_and_no_hidden_parameter(tmp_path):
    model(FASTER).report(tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "C, K, Y: A^1.42857" in text
    assert "paths in detrended levels" in text
    assert "power of" not in text


def test_welfare_compares_with_the_old_growth_path():
    new, old = (brock_mirman([factor] * 800)[1][1:] for factor in (1.05, 1.02))
    gain = 100 * np.expm1((1 - BETA) * BETA ** np.arange(800) @ np.log(new / old))
    assert model(FASTER).simulate().welfare()["gain"].tolist() == pytest.approx([gain])


@pytest.mark.parametrize("command", [["irf"], ["moments"], ["check", "--rule"]])
def test_first_order_tables_say_that_they_are_detrended(command, tmp_path):
    (path := tmp_path / "growing.yaml").write_text(BROCK_MIRMAN)
    output = CliRunner().invoke(main, [*command, str(path)]).output
    assert "The variables are detrended. A stands for its growth factor, A/A(-1)." in output


def test_a_figure_of_responses_says_that_they_are_detrended():
    figure = model(BROCK_MIRMAN).solve().plot_irf(["Y", "A"])
    assert "detrended responses" in figure.get_suptitle()
    assert [panel.get_title().split() for panel in figure.axes] == [
        ["Y"],
        ["A,", "growth", "factor"],
    ]
