"""Runs a sweep: splits its points into batches, has them solved, and assembles the result."""

import json
import pickle
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.pipeline.input_warnings import warn_of_dropped_targets
from dsgegen.results.files import check_table_path, save_tables
from dsgegen.results.origin import Origin
from dsgegen.results.sweep import Sweep
from dsgegen.scenarios.augmented import augment
from dsgegen.scenarios.horizon import horizon_of
from dsgegen.scenarios.loading import LoadedScenario
from dsgegen.support import cache, progress
from dsgegen.support.errors import Error, InputError, SolveError, counted, reason_of, reworded
from dsgegen.support.files import output_transaction
from dsgegen.support.progress import log
from dsgegen.support.troubles import Trouble
from dsgegen.support.version import __version__
from dsgegen.support.warning import warn
from dsgegen.sweeps.batches import SweepJob, solve_batch
from dsgegen.sweeps.points import Points
from dsgegen.sweeps.pools import run_tasks
from dsgegen.sweeps.store import BatchStore

_LARGEST_BATCH = 20
_FEWEST_BATCHES = 16
_CELLS_IN_A_BATCH = 4_000_000


@dataclass(frozen=True)
class SweepOptions:
    """Where a sweep runs, and whether it resumes earlier work."""

    workers: int | None
    """The number of local processes, or None for one on each core."""
    scheduler: str | None
    """The address of a Dask scheduler to use instead of local processes."""
    restart: bool
    """Whether to discard the saved batches of an unfinished sweep to the same file."""


def sweep(
    model: CalibratedModel,
    loaded: LoadedScenario,
    points: Points,
    path: Path | None,
    options: SweepOptions,
) -> Sweep:
    """Solves a scenario at every point, and saves the paths in `path` or keeps them in memory.

    Finished batches are kept in the folder `<path>.parts` until all are done, so that the same call
    resumes an interrupted sweep. The outcome of each point is written to `<path>.points.csv`.
    """
    if options.workers is not None and (
        options.scheduler or not isinstance(options.workers, int) or options.workers < 1
    ):
        raise InputError("The number of workers is 1 or more, and a cluster has its own.")
    if path is not None:
        check_table_path(path)
    scenario, job = loaded.scenario, _prepare_job(model, loaded, points)
    for message in loaded.warnings:
        warn(message)
    cells = horizon_of(scenario) * model.layout.slots.parameters.start
    size = min(
        _LARGEST_BATCH, -(-len(points.values) // _FEWEST_BATCHES), 1 + _CELLS_IN_A_BATCH // cells
    )
    record = _record(model, job)
    kernels = repr(model.compiled.lowered.kernels)
    digest = cache.digest(json.dumps(record), points.values.tobytes(), kernels)
    with tempfile.TemporaryDirectory() as scratch:
        target = path or Path(scratch, "sweep")
        store = BatchStore(target.with_name(f"{target.name}.parts"), points, size)
        batches = store.open(digest, options.restart)
        outcomes_file = target.with_name(f"{target.name}.points.csv")
        with _resumable(store, path):
            _solve_batches(store, batches, job, len(points.values), options)
        record |= _tally(store, outcomes_file if path else "the sweep's points")
        tables = store.tables(scenario.calendar)
        with _resumable(store, path), output_transaction():
            if path is not None:
                save_tables({"paths": tables}, path, record)
            store.write_outcomes(outcomes_file)
        result = Sweep(path, outcomes_file, store.headings(), record, None if path else tables)
        store.remove()
        return result


@contextmanager
def _resumable(store: BatchStore, path: Path | None) -> Iterator[None]:
    """Adds to an error's message that the sweep can resume, and how many points are saved."""
    try:
        yield
    except Error as error:
        if path is None or (isinstance(error, InputError) and not store.count_done()):
            raise
        raise reworded(
            error,
            f"{reason_of(error)} The sweep can resume: {store.folder} keeps the"
            f" {counted(store.count_done(), 'point')} done so far. Run it again with the same"
            " model, points and file.",
        ) from None


def _prepare_job(model: CalibratedModel, loaded: LoadedScenario, points: Points) -> SweepJob:
    """Checks the varied names and the scenario, and generates the code that all workers share."""
    numbers: tuple[str, ...] = ()
    if loaded.scenario.number_keys():
        from dsgegen.sweeps.numbers import varied_numbers

        numbers = varied_numbers(model, loaded, points.names)
    names = [name for name in points.names if name not in numbers]
    model.parsed.require_formulas(names, "a sweep")
    varied = model.parsed.overrides(dict.fromkeys(names, 1), "the sweep")
    model.calibration.slots_of(varied)
    warn_of_dropped_targets(model, varied)
    with suppress(SolveError):  # the points may have a steady state where the model's values do not
        augment(model, loaded.scenario)  # bad input is refused here, and not at every point
    overrides = model.calibration.overrides
    return SweepJob(
        model.parsed.spec,
        overrides,
        replace(loaded.without_runs(), warnings=()),
        points.names,
        numbers,
    )


def _record(model: CalibratedModel, job: SweepJob) -> dict[str, Any]:
    """Returns the sweep's record, with the parameters as they are before varying or calibrating."""
    layout, spec = model.layout, model.spec
    values = model.steady_problem.start[layout.slots.parameters.start :]
    origin = Origin(
        spec.name,
        spec.source.text,
        job.overrides,
        layout.parameters,
        values,
        job.loaded.scenario,
        tables=model.tables,
    )
    return {**origin.record(), "varied": list(job.names)}


@progress.working("Sweep")
def _solve_batches(
    store: BatchStore, batches: list[int], job: SweepJob, count: int, options: SweepOptions
) -> None:
    """Has the workers solve `batches`, and stores each as it arrives. `count` is all the points."""
    task = partial(solve_batch, __version__, pickle.dumps(job))
    done = count - sum(len(store.points_of(batch)) for batch in batches)
    if done:
        log.info("Sweep: resuming, with %d of %d points done.", done, count)
    progress.count(done, count)
    tasks = ((batch, partial(task, store.points_of(batch))) for batch in batches)
    with closing(run_tasks(tasks, len(batches), options.workers, options.scheduler)) as results:
        for batch, content in results:
            store.add(batch, content)
            done += len(store.points_of(batch))
            progress.count(done, count)
            progress.report("%d of %d points", done, count)


def _tally(store: BatchStore, outcomes_file: Path | str) -> dict[str, Any]:
    """Returns the numbers of all, failed and warned points, and the largest residual.

    Warns of the first failure and the first warning, and refers the user to `outcomes_file` for the
    rest. If every point failed, removes the store and raises a `SolveError`.
    """
    counts, first, residual = dict.fromkeys(("points", "failed", "warned"), 0), {}, 0.0
    for point, outcome in store.outcomes():
        counts["points"] += 1
        residual = max(residual, outcome.residual or 0.0)
        for kind, message in (("failed", outcome.failure), ("warned", " ".join(outcome.warnings))):
            counts[kind] += bool(message)
            if message and kind not in first:
                first[kind] = f"At {', '.join(f'{value:g}' for value in point)}: {message}"
    if counts["failed"] == counts["points"]:
        store.remove()
        raise SolveError(f"No point of the sweep was solved. {first['failed']}", kind=Trouble.SWEEP)
    for kind, verb in (("failed", "failed"), ("warned", "came with a warning")):
        if counts[kind]:
            total = counted(counts["points"], "point")
            warn(f"{counts[kind]:,} of {total} {verb}: see {outcomes_file}. {first[kind]}")
    return {**counts, "residual": residual}
