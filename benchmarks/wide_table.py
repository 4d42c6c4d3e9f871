"""Times a whole simulation that reads 320 periods of 3,124 series, beside `pandas.read_csv`."""

import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import dsgegen

PERIODS, SERIES = 320, 3124
_ROUNDS = 5
_MODEL = f"""
variables: y
exogenous:
  x[1..{SERIES}]: 0
equations:
  - y = x[1] + x[{SERIES}]
"""


def _paths(model: dsgegen.Model, data: Path | pd.DataFrame) -> pd.DataFrame:
    return model.simulate({"data": data, "hold": False}, PERIODS + 1).paths


def _seconds(work: Callable[[], object], cpu: bool) -> float:
    clock = time.process_time if cpu else time.perf_counter
    start = clock()
    work()
    return clock() - start


def table(cpu: bool) -> Iterator[str]:
    """Yields the lines of the table, with a row for each of two CSV files and a DataFrame."""
    yield f"| Table, {PERIODS} by {SERIES:,} | dsgegen | `pandas.read_csv` | Times as long |"
    yield "| --- | --- | --- | --- |"
    frame = pd.DataFrame(
        np.random.default_rng(0).random((PERIODS, SERIES)),
        pd.RangeIndex(1, PERIODS + 1, name="period"),
        [f"x[{number}]" for number in range(1, SERIES + 1)],
    )
    with tempfile.TemporaryDirectory() as scratch:
        full, short = Path(scratch, "full.csv"), Path(scratch, "short.csv")
        frame.to_csv(full)
        frame.round(6).to_csv(short)
        Path(scratch, "model.yaml").write_text(_MODEL, encoding="utf-8")
        model = dsgegen.load(Path(scratch, "model.yaml"))
        for title, data, file, expected in (
            ("CSV, all digits", full, full, frame),
            ("CSV, six decimals", short, short, frame.round(6)),
            ("DataFrame", frame, full, frame),
        ):
            if not np.array_equal(_paths(model, data).loc[frame.index, frame.columns], expected):
                raise SystemExit(f"{title}: the table was misread.")
            works = partial(_paths, model, data), partial(pd.read_csv, file)
            rounds = [[_seconds(work, cpu) for work in works] for _ in range(_ROUNDS)]
            ours, theirs = map(statistics.median, zip(*rounds, strict=True))
            yield f"| {title} | {ours:.3g} s | {theirs:.3g} s | {ours / theirs:.2f} |"
