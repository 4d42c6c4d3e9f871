"""An .xls workbook is read wherever an .xlsx one is.

In small.xls, the sheet `paths` has the rows (period, e), (1, 0.5) and (2, 0.25). The hidden sheet
`other` has 7 in A1, 8 in B2 and a date in A3.
"""

import shutil
from pathlib import Path

import pytest
from helpers import write

import dsgegen

MODEL = "var y; varexo e; parameters a;\n{}\nmodel; y = a + e; end;\nsteady;\n"


@pytest.fixture
def load(tmp_path):
    shutil.copy(Path(__file__).parents[1] / "reference" / "small.xls", tmp_path)
    return lambda code: dsgegen.load(write(tmp_path, MODEL.format(code), "model.mod"))


@pytest.mark.parametrize(
    ("call", "expected"), [("xlsread('small')", 0.25), ("xlsread('small.xls', 2, 'A1:B2')", 8)]
)
def test_matlab_code_reads_a_sheet(load, call, expected):
    assert load(f"m = {call};\na = m(2, 2);").parameters["a"] == expected


def test_a_date_is_not_taken_for_a_number(load):
    with pytest.raises(dsgegen.Error, match="2030-01-01"):
        load("m = xlsread('small', 'other');\na = m(1);")


def test_a_scenario_reads_the_visible_sheet(load, tmp_path):
    data = {"file": str(tmp_path / "small.xls"), "hold": True}
    run = load("a = 0;").simulate({"periods": 5, "data": [data]})
    assert run.paths["y"].loc[1:3].tolist() == [0.5, 0.25, 0.25]


def test_a_damaged_file_is_named(load, tmp_path):
    (tmp_path / "cut.xls").write_bytes((tmp_path / "small.xls").read_bytes()[:700])
    with pytest.raises(dsgegen.Error, match=r"cut\.xls is damaged"):
        load("m = xlsread('cut');\na = m(1);")
