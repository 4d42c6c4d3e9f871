"""Times the generated module: its functions against the engine, and its build against another's.

python benchmarks/module.py [--before CHECKOUT]

All times are CPU times on one thread. The sides take turns, and each reports its best.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np
from table_text import table_head, table_row

import dsgegen
from dsgegen.exports.module import module_text
from dsgegen.numerics.threads import one_thread
from dsgegen.runtime.workspace import PathWorkspace
from dsgegen.support.files import PACKAGE

_PERIODS = {"olg_demography": 500, "olg_cohorts": 300}
_CALLS, _BUILDS = 500, 3
_AGREEMENT = 1e-11


def _best_seconds(*sides: Callable[[], object]) -> list[float]:
    """Returns the least CPU time of each side, over calls in turn."""
    best = [np.inf] * len(sides)
    for _ in range(_CALLS):
        for number, side in enumerate(sides):
            start = time.thread_time()
            side()
            best[number] = min(best[number], time.thread_time() - start)
    return best


def _function_rows(name: str, periods: int) -> Iterator[str]:
    """Yields the rows for a model's `residual` and `jacobian`, on a path near its steady state.

    The module's time is that of a whole call from Python: it checks and copies its arguments,
    allocates its result and, for the Jacobian, evaluates the inner sums. The engine works in place
    on a prepared workspace, measures no terms, and skips most derivatives by exogenous series.
    """
    model = dsgegen.load(name)._calibrated
    system, point = model.compiled.system, model.steady.point
    layout, size, count = system.layout, system.size, system.layout.slots.parameters.start
    module: dict[str, Any] = {"__name__": "not importable, so not cached"}
    exec(module_text(model), module)
    kept = np.flatnonzero((layout.entry_equations < size) & (layout.entry_slots < size))
    engine, jobs = (
        PathWorkspace(system, periods, np.arange(count), np.arange(size), kept),
        system.model_jobs,
    )
    noise = np.random.default_rng(0).uniform(0.99, 1.01, engine.series.shape)
    engine.series[:] = point[:count, None] * noise
    engine.steady[:], engine.parameters[:] = point[:count], point[count:]
    arguments = (
        engine.series[:size].copy(),
        engine.series[size:].copy(),
        point[count:],
        point[:size],
    )
    cases = (
        (
            "residual",
            lambda: engine.evaluate(jobs, slice(size), sizes=False),
            engine.residuals[:size],
            slice(None),
        ),
        (
            "jacobian",
            lambda: engine.differentiate(jobs, slice(None)),
            engine.entries,
            module["JACOBIAN_COLUMNS"] < size,
        ),
    )
    for function, run_engine, expected, rows in cases:
        run_engine()
        gap = np.abs(module[function](*arguments)[rows] - expected) / (1 + np.abs(expected))
        if not gap.max() <= _AGREEMENT:
            raise SystemExit(f"The module and the engine differ by {gap.max():.1e}.")
        ours, theirs = _best_seconds(lambda f=module[function]: f(*arguments), run_engine)  # type: ignore[misc]
        times = (f"{1e6 * seconds:.0f} µs" for seconds in (ours, theirs))
        yield table_row(f"`{name}`", str(periods), f"`{function}`", *times, f"{ours / theirs:.2f}")


def _build_seconds(checkout: Path, cache: Path) -> float:
    """Returns the CPU time of a whole `dsgegen build olg_demography`, with Numba's cache empty."""
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve()), "DSGEGEN_CACHE": str(cache)}
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-m", "dsgegen", "build", "olg_demography"]
    with tempfile.TemporaryDirectory() as folder:
        start = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - start


def tables(before: Path | None) -> Iterator[str]:
    """Yields the lines of both tables. `before` is another checkout, whose build is compared."""
    yield table_head("Model", "Periods", "Function", "Module", "Engine", "Ratio")
    with one_thread():
        for name, periods in _PERIODS.items():
            yield from _function_rows(name, periods)
    if before is None:
        return
    with tempfile.TemporaryDirectory() as caches:  # the first turn fills dsgegen's own caches
        sides = ((PACKAGE.parent, Path(caches, "ours")), (before, Path(caches, "theirs")))
        turns = [[_build_seconds(*side) for side in sides] for _ in range(1 + _BUILDS)]
    ours, theirs = np.min(turns[1:], axis=0)
    yield ""
    yield table_head("Command", "This checkout", "The other", "Ratio")
    yield table_row(
        "`build olg_demography`", f"{ours:.1f} s", f"{theirs:.1f} s", f"{ours / theirs:.2f}"
    )


@click.command()
@click.option("--before", type=click.Path(exists=True, path_type=Path), help="Another checkout.")
def main(before: Path | None) -> None:
    """Prints the tables."""
    for line in tables(before):
        click.echo(line)


if __name__ == "__main__":
    main()
