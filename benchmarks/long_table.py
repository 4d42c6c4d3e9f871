"""Times a whole simulation that picks one country from a long table, beside `pandas.read_csv`."""

import os
import statistics
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from table_text import table_head, table_row

import dsgegen

AGES, YEARS = 100, 100
_COUNTRIES = (25, 100, 400)
_ROUNDS = 3
_MODEL = f"""
variables: y
exogenous:
  q[0..{AGES - 1}]: 0
equations:
  - y = q[0]
"""
_ENTRY = {"series": "q", "period": "Time", "by": "Age", "column": "qx", "hold": True}


def _write(path: Path, countries: int) -> np.ndarray:
    """Writes a table in the UN's layout, and returns the rates of country 7 as (years, ages)."""
    levels = [range(countries), range(2020, 2020 + YEARS), range(AGES)]
    frame = pd.MultiIndex.from_product(levels, names=["LocID", "Time", "Age"]).to_frame(index=False)
    frame.insert(1, "Location", "Country " + frame["LocID"].astype(str))
    rates = np.random.default_rng(0).random((2, len(frame))).round(6)
    frame.assign(Variant="Medium", Sex="Total", mx=rates[0], qx=rates[1]).to_csv(path, index=False)
    return rates[1].reshape(countries, YEARS, AGES)[7]


def _paths(model: dsgegen.Model, file: Path) -> pd.DataFrame:
    entry = {"file": file, "where": {"Location": "Country 7"}, **_ENTRY}
    return model.simulate({"start": 2020, "data": entry}, YEARS + 1).paths


def _first_time(work: Callable[[], object]) -> None:
    """Does the work with an empty cache, in which no earlier round has left the chosen rows."""
    with tempfile.TemporaryDirectory() as empty, patch.dict(os.environ, DSGEGEN_CACHE=empty):
        work()


def _seconds(work: Callable[[], object], cpu: bool) -> float:
    clock = time.process_time if cpu else time.perf_counter
    start = clock()
    work()
    return clock() - start


def _megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def table(cpu: bool) -> Iterator[str]:
    """Yields the lines of the table, with a row for each length of file."""
    yield table_head("Rows", "dsgegen", "`pandas.read_csv`", "Times as long", "Again", "Memory")
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "model.yaml").write_text(_MODEL, encoding="utf-8")
        model, file = dsgegen.load(Path(scratch, "model.yaml")), Path(scratch, "long.csv")
        for countries in _COUNTRIES:
            expected, again = _write(file, countries), partial(_paths, model, file)
            if not np.array_equal(again().loc[2020 : 2019 + YEARS].filter(like="q["), expected):
                raise SystemExit("The long table was misread.")
            works = partial(_first_time, again), partial(pd.read_csv, file), again
            rounds = [[_seconds(work, cpu) for work in works] for _ in range(_ROUNDS)]
            ours, theirs, cached = map(statistics.median, zip(*rounds, strict=True))
            yield table_row(
                f"{countries * YEARS * AGES:,}",
                *(f"{ours:.2g} s", f"{theirs:.2g} s", f"{ours / theirs:.1f}", f"{cached:.2g} s"),
                f"{_megabytes(works[0]):.0f} MB",
            )
