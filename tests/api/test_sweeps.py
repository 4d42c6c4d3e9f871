"""Sweeps: on one core, on several, on a cluster, and interrupted."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import numpy as np
import pandas as pd
import pytest
from helpers import GROWTH, model, small, write

import dsgegen
from dsgegen.api.sweeping.pools import completed
from dsgegen.numerics.threads import thread_count

SCENARIO = "scenarios: {rich: {periods: 40, paths: {A: 1.1}}}\n"
SLOW = ["--vary", "beta=0.9:0.99:30", "--vary", "alpha=0.2:0.4:40"]
"""Enough points that a sweep can be caught in the middle."""


@contextmanager
def started(*arguments, **options):
    process = subprocess.Popen([sys.executable, "-m", *map(str, arguments)], **options)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def sweep_command(folder, output, *options):
    source = write(folder, GROWTH + SCENARIO)
    return ("dsgegen", "sweep", source, *SLOW, "-o", folder / output, *options)


def batches_of(output):
    return len(list(output.with_name(f"{output.name}.parts").glob("*.zip")))


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial")
    with started(*sweep_command(folder, "serial.parquet", "--workers", 1)) as process:
        assert process.wait() == 0
    return pd.read_parquet(folder / "serial.parquet")


def test_every_point_has_brock_and_mirmans_saving_rate(serial):
    assert list(serial.columns) == ["beta", "alpha", "period", "c", "k", "A", "e"]
    assert len(serial) == 30 * 40 * 41
    rate = serial["k"] / (serial["c"] + serial["k"])
    assert np.abs(rate - serial["alpha"] * serial["beta"]).max() < 1e-9


def test_a_cluster_survives_the_loss_of_a_worker(serial, tmp_path):
    from distributed import Client

    contact, output = tmp_path / "scheduler.json", tmp_path / "cluster.parquet"
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:
        options = (*local, "--port", 0, "--scheduler-file", contact)
        stack.enter_context(started("distributed.cli.dask_scheduler", *options))
        wait_until(lambda: contact.is_file() and contact.read_text().endswith("}"))
        address, workers = json.loads(contact.read_text())["address"], []
        for home in (tmp_path / "first", tmp_path / "second"):
            home.mkdir()
            command = (
                "distributed.cli.dask_worker",
                address,
                *local,
                "--no-nanny",
                "--nthreads",
                1,
            )
            environment = os.environ | {"DSGEGEN_CACHE": str(home)}
            workers.append(stack.enter_context(started(*command, cwd=home, env=environment)))
        with Client(address) as client:
            client.wait_for_workers(2, timeout=180)
        command = sweep_command(tmp_path, output.name, "--scheduler", address)
        sweep = stack.enter_context(started(*command))
        wait_until(lambda: batches_of(output) >= 1)
        (tmp_path / "model.yaml").unlink()
        wait_until(lambda: batches_of(output) >= 10)
        workers[0].kill()
        assert 10 <= batches_of(output) < 60
        assert sweep.wait(180) == 0
    assert pd.read_parquet(output).equals(serial)


@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_sweep_resumes_over_the_same_inputs_only(interruption, serial, tmp_path):
    output = tmp_path / "local.parquet"
    command = sweep_command(tmp_path, output.name, "--workers", 2)
    with started(*command) as first:
        wait_until(lambda: batches_of(output) >= 10)
        first.send_signal(interruption)
        assert first.wait(30) != 0
    assert not output.exists()
    with started(*command, "--set", "A=2", stderr=subprocess.PIPE, text=True) as other:
        assert "another model, scenario" in other.communicate()[1]
    with started(*command, stderr=subprocess.PIPE, text=True) as second:
        assert "resuming" in second.communicate()[1]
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
    assert dict(completed(tasks, 2, workers=2, scheduler=None)) == {0: 1, 1: 1}
