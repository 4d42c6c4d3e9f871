"""A batch of a sweep's points, as a worker solves it and as it lies on disk.

A batch depends on nothing outside itself, so the results are the same however many workers there
are, and wherever a sweep was interrupted.
"""

import io
import json
import pickle
import threading
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from functools import lru_cache
from pathlib import Path

import numpy as np

from dsgegen.compiler.codegen.kernel_cache import adopt_kernels
from dsgegen.language.spec.records import Assignment, ModelSpec
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.pipeline.parsed import ParsedModel
from dsgegen.results.run_data import RunData
from dsgegen.scenarios.loading import LoadedScenario
from dsgegen.scenarios.simulation import run_prepared
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import Error, InputError, ModelWarning
from dsgegen.support.version import __version__

_ONE_AT_A_TIME = threading.Lock()
"""A worker may have threads, but a model's caches and Python's warnings are not made for them."""


@dataclass(frozen=True)
class SweepJob:
    """All that a worker needs. It reads no file of the user's."""

    spec: ModelSpec
    kernels: dict[str, str]
    overrides: tuple[Assignment, ...]
    loaded: LoadedScenario
    names: tuple[str, ...]


@dataclass(frozen=True)
class PointResult:
    """Of one point. Its paths are kept apart."""

    failure: str = ""
    residual: float | None = None
    warnings: list[str] = field(default_factory=list)
    columns: list[str] | None = None
    """Only where they differ from those of the last point solved."""


def solve_batch(version: str, work: bytes, points: Floats) -> bytes:
    if version != __version__:
        raise InputError(f"A worker has dsgegen {__version__}, and this is {version}.")
    stream, outcomes, solved = io.BytesIO(), [], dict[int, RunData]()
    spread = np.maximum(np.ptp(points, axis=0), 1e-300)
    with _ONE_AT_A_TIME, zipfile.ZipFile(stream, "w") as archive:
        for number, point in enumerate(points):
            distances = np.abs((points - point) / spread).sum(axis=1)
            near = solved[min(solved, key=distances.__getitem__)] if solved else None
            try:
                run = _solve(*_opened(work), point, near)
            except Error as error:
                outcomes.append(PointResult(str(error)))
            except Exception as error:  # one point must not cost the other thousand
                outcomes.append(PointResult(f"An internal error: {type(error).__name__}: {error}"))
            else:
                columns = run.columns
                is_new = not solved or solved[max(solved)].columns != columns
                outcomes.append(
                    PointResult("", run.residual, [*run.warnings], [*columns] if is_new else None)
                )
                solved[number] = run
                with archive.open(str(number), "w", force_zip64=True) as member:
                    np.save(member, run.values)
        archive.writestr("outcomes", json.dumps(list(map(asdict, outcomes))))
    return stream.getvalue()


@lru_cache(maxsize=1)
def _opened(packed: bytes) -> tuple[SweepJob, ParsedModel]:
    work: SweepJob = pickle.loads(packed)
    adopt_kernels(work.kernels)
    return work, ParsedModel(work.spec)


def _solve(work: SweepJob, parsed: ParsedModel, point: Floats, near: RunData | None) -> RunData:
    given = parsed.overrides(dict(zip(work.names, point, strict=True)), "the sweep")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)  # the run holds them
        model = CalibratedModel(parsed, (*work.overrides, *given))
        return run_prepared(model, work.loaded, near=near)


def is_whole(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except (OSError, zipfile.BadZipFile):
        return False


def outcomes_in(path: Path) -> list[PointResult]:
    with zipfile.ZipFile(path) as archive:
        return [PointResult(**entry) for entry in json.loads(archive.read("outcomes"))]


def paths_in(path: Path) -> Iterator[tuple[int, list[str], Floats]]:
    """For each point that was solved: its place in the batch, its columns and its table."""
    columns: list[str] = []
    with zipfile.ZipFile(path) as archive:
        for number, outcome in enumerate(outcomes_in(path)):
            columns = outcome.columns or columns
            if not outcome.failure:
                yield number, columns, np.load(io.BytesIO(archive.read(str(number))))
