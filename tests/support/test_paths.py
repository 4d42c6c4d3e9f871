"""Paths on file systems with drives, or with several names for one file."""

import ntpath
import os
import subprocess
import sys
from pathlib import PureWindowsPath

import pytest
from helpers import write

import dsgegen
from dsgegen.support.files import path_from, refuse_overwriting_inputs


def test_an_input_is_not_overwritten_under_another_name(tmp_path):
    data, other = write(tmp_path, "period,A", "data.csv"), tmp_path / "Data.csv"
    if not other.exists():  # where capitals matter, a link gives the file its second name
        other.hardlink_to(data)
    with pytest.raises(dsgegen.InputError, match="it is one of the inputs"):
        refuse_overwriting_inputs(other, [data])
    refuse_overwriting_inputs(write(tmp_path, "period,A", "copy.csv"), [data])


def test_a_file_on_another_drive_is_named_in_full(monkeypatch):
    class OnWindows(PureWindowsPath):
        def absolute(self):
            return self

    monkeypatch.setattr(os.path, "relpath", ntpath.relpath)
    assert path_from(OnWindows(r"C:\study"), OnWindows(r"D:\un\births.csv")) == "D:/un/births.csv"
    assert path_from(OnWindows(r"C:\study"), OnWindows(r"C:\study\births.csv")) == "births.csv"


def test_an_element_is_no_pattern_for_files(tmp_path):
    write(tmp_path, "variables: k[1..2]\nequations: ['k[i] = i for i in 1..2']")
    write(tmp_path, "", "k2")
    command = [sys.executable, "-m", "dsgegen", "steady", "model.yaml", "--show", "k[2]"]
    assert subprocess.check_output(command, cwd=tmp_path, text=True).endswith("k[2],2.0\n")
