"""Sweeps: on one core, on several, on a cluster, and interrupted."""

import json
import os
import subprocess
from contextlib import ExitStack, contextmanager

import numpy as np
import pandas as pd
import pytest
from helpers import GROWTH, model, small, write
from processes import ASLEEP, held, interrupt, started, wait_until
from wine import UNDER_WINE

import dsgegen
from dsgegen.numerics.threads import thread_count
from dsgegen.sweeps.pools import run_tasks

SCENARIO = "scenarios: {rich: {periods: 40, paths: {A: 1.1}}}\n"
GRID = ["--vary", "beta=0.9:0.99:16", "--vary", "alpha=0.2:0.4:10"]
STORING = "dsgegen.sweeps.store.BatchStore.add"
DSGEGEN = ("-m", "dsgegen")


def sweep_command(folder, output, *options):
    source = write(folder, GROWTH + SCENARIO)
    return ("sweep", source, *GRID, "-o", folder / output, *options)


def said_by(*command):
    with started(*DSGEGEN, *command, stderr=subprocess.PIPE, text=True) as process:
        return process.communicate()[1]


def batches_of(output):
    return len(list(output.with_name(f"{output.name}.parts").glob("*.zip")))


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial")
    with started(*DSGEGEN, *sweep_command(folder, "serial.parquet", "--workers", 1)) as process:
        assert process.wait() == 0
    return pd.read_parquet(folder / "serial.parquet")


def test_every_point_has_brock_and_mirmans_saving_rate(serial):
    assert list(serial.columns) == ["beta", "alpha", "period", "c", "k", "A", "e"]
    assert len(serial) == 16 * 10 * 41
    rate = serial["k"] / (serial["c"] + serial["k"])
    assert np.abs(rate - serial["alpha"] * serial["beta"]).max() < 1e-9


@contextmanager
def cluster(folder, size):
    """Its address, its scheduler and its workers, on this machine."""
    if UNDER_WINE:
        pytest.skip("Dask waits for ever for the coarse ticks of Windows' clock, which Wine lacks")
    from distributed import Client

    contact, workers = folder / "scheduler.json", []
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:
        options = (*local, "--port", 0, "--scheduler-file", contact)
        scheduler = stack.enter_context(started("-m", "distributed.cli.dask_scheduler", *options))
        wait_until(lambda: contact.is_file() and contact.read_text().endswith("}"), scheduler)
        address = json.loads(contact.read_text())["address"]
        command = ("-m", "distributed.cli.dask_worker", address, *local, "--no-nanny")
        for home in (folder / f"worker{number}" for number in range(size)):
            home.mkdir()
            place = {"cwd": home, "env": os.environ | {"DSGEGEN_CACHE": str(home)}}
            workers.append(stack.enter_context(started(*command, "--nthreads", 1, **place)))
        with Client(address) as client:
            wait_until(lambda: len(client.nthreads()) == size, scheduler, *workers)
        yield address, scheduler, workers


def test_a_cluster_survives_the_loss_of_a_worker(serial, tmp_path):
    output = tmp_path / "cluster.parquet"
    with cluster(tmp_path, 2) as (address, _, workers):
        command = sweep_command(tmp_path, output.name, "--scheduler", address)
        with held(STORING, *command, call=4) as sweep:
            (tmp_path / "model.yaml").unlink()
            workers[0].kill()
            errors = sweep.communicate()[1]
    assert sweep.returncode == 0, errors
    assert pd.read_parquet(output).equals(serial)


def test_a_sweep_that_loses_its_scheduler_says_that_it_can_resume(serial, tmp_path):
    output = tmp_path / "cluster.parquet"
    command = sweep_command(tmp_path, output.name)
    with (
        cluster(tmp_path, 1) as (address, scheduler, _),
        held(STORING, *command, "--scheduler", address, call=4) as sweep,
    ):
        scheduler.kill()
        scheduler.wait()
        errors = sweep.communicate()[1]
    assert (sweep.returncode, "Traceback" in errors) == (1, False), errors
    assert f"scheduler at {address} no longer answers. The sweep can resume" in errors
    assert "resuming" in said_by(*command, "--workers", 1)
    assert pd.read_parquet(output).equals(serial)


@pytest.mark.parametrize("interruption", [interrupt, subprocess.Popen.kill])
def test_an_interrupted_sweep_resumes_over_the_same_inputs_only(interruption, serial, tmp_path):
    output = tmp_path / "local.parquet"
    command = sweep_command(tmp_path, output.name, "--workers", 2)
    with held(STORING, *command, call=4, waiting=ASLEEP) as first:
        interruption(first)
        assert first.wait() != 0
    assert (output.exists(), batches_of(output)) == (False, 4)
    assert "another model, scenario" in said_by(*command, "--set", "A=2")
    assert "resuming, with 40 of 160" in said_by(*command)
    assert pd.read_parquet(output).equals(serial)
    assert batches_of(output) == 0


def test_a_failed_point_is_recorded_and_the_rest_go_on():
    root = small("y", "y = sqrt(a) + e", more="parameters: {a: 1}\nexogenous: [e]")
    with pytest.warns(dsgegen.ModelWarning, match="1 of 3 points failed"):
        sweep = root.sweep({"paths": {"e": [1]}}, {"a": [4, -1, 9]}, periods=2, workers=1)
    assert sweep.paths["y"].xs(1, level="period").to_dict() == pytest.approx({4: 3, 9: 4})
    assert [bool(reason) for reason in sweep.points["failure"]] == [False, True, False]
    assert "y = sqrt(a) + e" in sweep.points["failure"][1]


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_a_table_of_points_may_vary_a_size_and_a_baseline(suffix, tmp_path):
    ladder = model("""
        parameters: {N: 2}
        variables: x[1..N]
        exogenous: [e]
        equations:
          - x[i] = i*e for i in 1..N
    """)
    points = write(tmp_path, "N;e\n2;0,5\n3;2", "points.csv")
    path = tmp_path / f"out.{suffix}"
    paths = ladder.sweep({}, path=path, points=points, periods=1, workers=1).paths
    assert paths.index.names == ["N", "e_varied", "period"]
    assert paths.loc[3, 2, 1].tolist() == pytest.approx([2, 4, 6, 2])
    assert paths.loc[2, 0.5, 1].tolist() == pytest.approx([0.5, 1, np.nan, 0.5], nan_ok=True)


@pytest.mark.parametrize(
    ("vary", "message"),
    [({"betta": [1]}, "beta"), ({"beta": "0.9:1"}, "LOW:HIGH:COUNT"), ({}, "something to vary")],
)
def test_a_bad_grid_is_refused_before_any_solve(vary, message):
    with pytest.raises(dsgegen.InputError, match=message):
        model(GROWTH + SCENARIO).sweep(vary=vary)


def test_workers_keep_to_one_thread_each(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    tasks = [(number, thread_count) for number in range(2)]
    assert dict(run_tasks(tasks, 2, workers=2, scheduler=None)) == {0: 1, 1: 1}
