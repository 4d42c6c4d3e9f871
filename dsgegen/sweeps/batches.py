"""Solves a batch of a sweep's points, and reads back the archive that holds its results.

The archive is a zip file. Its member "outcomes" is a JSON list with a `PointResult` for each point,
and each solved point has a NumPy array of its paths, named by its position in the batch.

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

from dsgegen.language.spec.records import Assignment, ModelSpec
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.pipeline.parsed import ParsedModel
from dsgegen.results.run_data import RunData
from dsgegen.scenarios.kept import KeptSolvers
from dsgegen.scenarios.loading import LoadedScenario
from dsgegen.scenarios.segments import SolveOptions
from dsgegen.scenarios.simulation import solve_scenario
from dsgegen.support.arrays import Floats
from dsgegen.support.errors import Error, InputError, ModelWarning, reason_of
from dsgegen.support.version import __version__

_MOST_KEPT_SEGMENTS = 3
"""Each segment whose solver is kept holds a workspace, in every worker."""
_ONE_AT_A_TIME = threading.Lock()
"""Lets a worker solve one batch at a time: model caches and warning filters are not thread-safe."""


@dataclass(frozen=True)
class SweepJob:
    """Everything that a worker needs to solve points without reading any of the user's files."""

    spec: ModelSpec
    overrides: tuple[Assignment, ...]
    """The overrides that apply at every point."""
    loaded: LoadedScenario
    names: tuple[str, ...]
    """The names that are varied, in the order of a point's values."""
    numbers: tuple[str, ...] = ()
    """Those of `names` that stand under the scenario's `numbers`."""


@dataclass(frozen=True)
class PointResult:
    """The outcome of solving one point, without its paths."""

    failure: str = ""
    """The error message, or "" if the point was solved."""
    residual: float | None = None
    warnings: list[str] = field(default_factory=list)
    columns: list[str] | None = None
    """The names of the series, or None if they are those of the batch's previous solved point."""
    chosen: dict[str, float] = field(default_factory=dict)
    """The numbers that the scenario chose, by label."""


def solve_batch(version: str, packed_job: bytes, points: Floats) -> bytes:
    """Solves the scenario at each row of `points`, and returns the batch's archive as bytes.

    `packed_job` is a pickled `SweepJob`, and `version` is the version of dsgegen that sent it. Each
    solve starts from the path of the nearest point that is already solved, and with its solver
    too if that point was the last. A point that fails is recorded and does not stop the batch.
    """
    if version != __version__:
        raise InputError(f"A worker has dsgegen {__version__}, and this is {version}.")
    stream, outcomes, solved = io.BytesIO(), [], dict[int, RunData]()
    spread = np.maximum(np.ptp(points, axis=0), 1e-300)
    with _ONE_AT_A_TIME, zipfile.ZipFile(stream, "w") as archive:
        for number, point in enumerate(points):
            distances = np.abs((points - point) / spread).sum(axis=1)
            nearest = min(reversed(solved), key=distances.__getitem__, default=-1)
            if nearest != number - 1 or not solved:
                kept = KeptSolvers()
            try:
                run = _solve_point(*_unpack_job(packed_job), point, solved.get(nearest), kept)
            except Error as error:
                outcomes.append(PointResult(reason_of(error)))
            except Exception as error:  # a fault at one point must not lose the others
                outcomes.append(PointResult(f"An internal error: {type(error).__name__}: {error}"))
            else:
                columns, values = run.shown_paths()
                is_new = not solved or solved[max(solved)].columns != run.columns
                named, chosen = (
                    [*columns] if is_new else None,
                    run.chosen.values if run.chosen else {},
                )
                outcomes.append(PointResult("", run.residual, [*run.warnings], named, dict(chosen)))
                solved[number] = run
                with archive.open(str(number), "w", force_zip64=True) as member:
                    np.save(member, values)
        archive.writestr("outcomes", json.dumps(list(map(asdict, outcomes))))
    return stream.getvalue()


@lru_cache(maxsize=1)
def _unpack_job(packed_job: bytes) -> tuple[SweepJob, ParsedModel]:
    """Unpickles a job. The cache lets later batches reuse the model."""
    job: SweepJob = pickle.loads(packed_job)
    return job, ParsedModel(job.spec)


def _solve_point(
    job: SweepJob, parsed: ParsedModel, point: Floats, near: RunData | None, kept: KeptSolvers
) -> RunData:
    """Solves the scenario at one point, starting from the run `near` if there is one."""
    values, loaded = dict(zip(job.names, point.tolist(), strict=True)), job.loaded
    numbers = {name: values.pop(name) for name in job.numbers}
    given = parsed.overrides(values, "the sweep")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)  # they are reported from the run's warnings
        model = CalibratedModel(parsed, (*job.overrides, *given))
        if numbers:
            from dsgegen.sweeps.numbers import with_point

            loaded = with_point(model, loaded, numbers)
        scenario, kept.periods = loaded.scenario, 0  # each point finds its own horizon
        is_kept = scenario.extended_path is None and len(scenario.news) <= _MOST_KEPT_SEGMENTS
        is_kept &= not model.layout.households  # a first solve's coarse grids save more
        return solve_scenario(model, loaded, SolveOptions(kept=kept if is_kept else None), near)


def is_intact(path: Path) -> bool:
    """Returns whether a batch's archive exists and passes its checksums."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except (OSError, zipfile.BadZipFile):
        return False


def read_outcomes(path: Path) -> list[PointResult]:
    """Reads the outcome of every point from a batch's archive."""
    with zipfile.ZipFile(path) as archive:
        return [PointResult(**entry) for entry in json.loads(archive.read("outcomes"))]


def read_paths(path: Path) -> Iterator[tuple[int, list[str], Floats]]:
    """Yields each solved point's position in the batch, its series' names and its paths."""
    columns: list[str] = []
    with zipfile.ZipFile(path) as archive:
        for number, outcome in enumerate(read_outcomes(path)):
            columns = outcome.columns or columns
            if not outcome.failure:
                yield number, columns, np.load(io.BytesIO(archive.read(str(number))))
