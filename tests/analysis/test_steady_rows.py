"""`steady --show` and a run at rest give definitions and expressions in the steady state."""

import pytest
from click.testing import CliRunner
from growing import BROCK_MIRMAN
from helpers import GROWTH, write

import dsgegen
from dsgegen.cli.main import main


def shown(folder, text, wanted):
    arguments = ["steady", str(write(folder, text)), "--show", wanted, "-o", str(folder / "s.csv")]
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def rows(result):
    lines = (line.split() for line in result.stdout.splitlines()[3:] if "Wrote" not in line)
    return {words[0]: float(words[1]) for words in lines if words}


def test_a_definition_a_ratio_and_a_parameter_beside_a_variable(tmp_path):
    k = (0.33 * 0.96) ** (1 / 0.67)
    expected = {"k/y": 0.33 * 0.96, "k": k, "y": k**0.33, "beta": 0.96}
    found = rows(shown(tmp_path, GROWTH, "k/y,k,y,beta"))
    assert list(found) == list(expected) and found == pytest.approx(expected, rel=1e-5)
    rest = dsgegen.load(tmp_path / "model.yaml").simulate({}, periods=1)
    assert rest.evaluate("k/y")[0] == pytest.approx(0.33 * 0.96)


def test_leads_and_lags_follow_the_balanced_growth_path(tmp_path):
    growth = 1.02 ** (1 / 0.7)
    expected = {"K(-1)/Y": 0.3 * 0.95 / growth, "Y(+2)/Y": growth**2}
    assert rows(shown(tmp_path, BROCK_MIRMAN, ",".join(expected))) == pytest.approx(expected, 1e-5)


def test_an_unknown_name_is_refused(tmp_path):
    result = shown(tmp_path, GROWTH, "k/beeta")
    assert result.exit_code == 2 and "Did you mean 'beta'?" in result.output
