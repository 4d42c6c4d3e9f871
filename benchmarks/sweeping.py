"""Times a whole sweep on one core and on two, and checks that both give the same table."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

POINTS = 1000


def measure() -> dict[int, float]:
    """Returns the sweep's seconds for one worker and for two, each the better of two turns."""
    seconds: dict[int, float] = {}
    with tempfile.TemporaryDirectory() as scratch:
        for workers in (1, 2, 1, 2):
            command = [sys.executable, "-m", "dsgegen", "sweep", "olg_demography"]
            options = ["--vary", f"BBETA=0.955:0.965:{POINTS}", "--workers", str(workers)]
            start = time.perf_counter()
            subprocess.run(
                [*command, *options, "-o", f"{workers}.parquet"],
                cwd=scratch,
                capture_output=True,
                check=True,
            )
            took = time.perf_counter() - start
            seconds[workers] = min(took, seconds.get(workers, took))
        one, two = (pd.read_parquet(Path(scratch, f"{workers}.parquet")) for workers in (1, 2))
    if one.attrs["failed"] or not one.equals(two):
        raise SystemExit("A point of the sweep failed, or the two tables differ.")
    return seconds
