"""Interruptions, full disks, rivals and damaged caches, in real processes."""

import os
import signal
import subprocess
import sys

import pytest
from click.testing import CliRunner
from helpers import GROWTH, write
from processes import ASLEEP, held, interrupt

from dsgegen.analysis import diagnosis
from dsgegen.cli.main import main
from dsgegen.numerics.native import native
from dsgegen.support import cache

posix = pytest.mark.skipif(os.name != "posix", reason="Windows has no limit on the size of files")
CAPITAL = (0.33 * 0.96) ** (1 / 0.67)


@pytest.fixture(autouse=True)
def growth(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DSGEGEN_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "BESIDE_PACKAGE", tmp_path / "unused")
    write(tmp_path, GROWTH + "scenarios: {s: {periods: 2000, paths: {e: [0.1]}}}")


def start(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen([sys.executable, "-m", "dsgegen", *arguments], **pipes | options)


def capital(process):
    output, errors = process.communicate()
    assert process.returncode == 0, errors
    return float(output.split("\nk,")[1])


def test_ctrl_c_needs_no_help_from_a_busy_solver():
    endless = "sum(iter(int, 1))"  # one step of Python's, as a call of LAPACK is
    with held(
        "dsgegen.analysis.diagnosis.check", "check", "model.yaml", waiting=endless
    ) as process:
        interrupt(process)
        # The limit only ends a failing test, which would otherwise never stop.
        assert "Traceback" not in process.communicate(timeout=1000)[1]
    if os.name == "posix":  # Wine gives 0, where Windows has a status of its own
        assert process.returncode == -signal.SIGINT


@pytest.mark.parametrize("stop", [interrupt, subprocess.Popen.kill])
def test_a_stop_while_writing_leaves_the_earlier_result(stop, tmp_path):
    earlier = write(tmp_path, "earlier", "out.csv")
    writing = "dsgegen.results.table.Table.write_csv"
    with held(writing, "simulate", "model.yaml", "-o", "out.csv", waiting=ASLEEP) as process:
        assert any(each.stat().st_size for each in tmp_path.glob(".out.csv.*"))
        stop(process)
        assert "Traceback" not in process.communicate()[1]
    assert earlier.read_text() == "earlier"
    assert stop is not interrupt or not list(tmp_path.glob(".out*"))


@posix
@pytest.mark.parametrize("name", ["out.csv", "out.xlsx", "out.parquet"])
def test_a_full_disk_leaves_the_earlier_result(name, tmp_path):
    import resource

    earlier = write(tmp_path, "earlier", name)
    process = start(
        *("simulate", "model.yaml", "-o", name),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
    )
    errors = process.communicate()[1]
    assert (process.returncode, earlier.read_text()) == (2, "earlier"), errors
    assert f"Error: Cannot write {name}" in errors
    assert "Traceback" not in errors
    assert not list(tmp_path.rglob("*.tmp"))
    assert capital(start("steady", "model.yaml")) == pytest.approx(CAPITAL)


def test_eight_runs_may_fill_one_cache_at_once():
    processes = [start("steady", "model.yaml") for _ in range(8)]
    assert list(map(capital, processes)) == pytest.approx([CAPITAL] * 8)


def test_a_cache_of_rubbish_is_passed_over(tmp_path):
    capital(start("steady", "model.yaml"))
    files = [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]
    assert {path.parent.name for path in files} >= {"grammars"}
    for path in files:
        path.write_bytes(path.read_bytes()[:200] + b"\xff\0")
    assert capital(start("steady", "model.yaml")) == pytest.approx(CAPITAL)


def test_the_cache_keeps_its_newest_entries_and_touches_nothing_else(tmp_path):
    folder = tmp_path / "cache" / "kernels"
    entries = [folder / f"{number:032x}.py" for number in range(5)]
    for number, entry in enumerate(entries):
        cache.write(entry, b"x" * 9000)
        os.utime(entry, (number, number))
    own = write(folder, "mine", "notes.py")
    cache.trim(20_000)
    assert sorted(folder.iterdir()) == [*entries[3:], own]
    assert "kernels: 2 files" in CliRunner().invoke(main, ["cache"]).stdout
    assert "kernels: 0 files" in CliRunner().invoke(main, ["cache", "--clear"]).stdout
    assert list(folder.iterdir()) == [own]


def test_a_cache_that_cannot_be_cleared_is_named(tmp_path):
    (tmp_path / "cache" / "kernels" / f"{0:032x}.py").mkdir(parents=True)
    assert "could not be deleted" in CliRunner().invoke(main, ["cache", "--clear"]).stderr


def test_a_solver_that_cannot_be_kept_runs_and_says_what_to_do(monkeypatch, caplog):
    def doubled(number: float) -> float:
        return 2 * number

    monkeypatch.setattr(cache, "write", lambda path, content: False)
    with caplog.at_level("INFO", "dsgegen"):
        assert native()(doubled)(1.5) == 3
    assert "Set DSGEGEN_CACHE" in caplog.text


def test_writing_trims_the_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "LARGEST", 10_000)
    monkeypatch.setattr(cache, "_WRITES_BETWEEN_TRIMS", 1)
    for number in range(5):
        cache.write(tmp_path / "cache" / "kernels" / f"{number:032x}.py", b"")
    assert len(list(tmp_path.glob("cache/kernels/*"))) == 2


@pytest.mark.parametrize(
    ("fault", "status", "message"),
    [(KeyError, 70, "Internal error: this is a fault in dsgegen"), (MemoryError, 2, "not enough")],
)
def test_a_fault_says_whose_it_is(fault, status, message, monkeypatch):
    def fail(_):
        raise fault

    monkeypatch.setattr(diagnosis, "check", fail)
    result = CliRunner().invoke(main, ["check", "model.yaml"])
    assert (result.exit_code, message in result.stderr) == (status, True)


def test_a_pipe_gets_utf_8_whatever_the_systems_encoding(tmp_path):
    write(tmp_path, "variables: π\nequations: [π = 2]")
    process = start("steady", "model.yaml", env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert process.communicate()[0] == "variable,value\nπ,2.0\n"
    write(tmp_path, "variables: π\nequations: [π = ρ]")
    process = start("steady", "model.yaml", env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert "π = ρ" in process.communicate()[1]
