"""Times dsgegen's hand-written numerical code beside the libraries that could replace it.

The parts are the engine against NumPy, the vectorised exp and log against the C library's, and the
sparse LU against SciPy's `splu`. Each runs on one thread, counts CPU time, and stops the run if the
two sides' numbers differ.
"""

import statistics
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from types import FunctionType
from typing import Any
from unittest.mock import patch

import numpy as np
from numpy_kernels import NumpyKernels
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu
from table_text import table_head, table_row

import dsgegen
from dsgegen.numerics.native import native
from dsgegen.numerics.sparse import Factors, SparsePattern
from dsgegen.numerics.threads import one_thread
from dsgegen.runtime import engine
from dsgegen.runtime.system import Jobs
from dsgegen.runtime.workspace import PathWorkspace
from dsgegen.support.arrays import Floats
from dsgegen.support.process_state import solving

_SECTORS = Path(__file__).parent / "models" / "input_output.yaml"
_AGREEMENT = 1e-7
_FEWEST_ROUNDS, _SECONDS = 5, 1.0
"""Two sides take at least so many turns each, and go on until they have used this much time."""

Solve = Callable[[], dsgegen.Run]


def _models(og_core: Path | None) -> Iterator[tuple[str, dsgegen.Model, Solve]]:
    """Yields each model's title, the model, and a solve that reuses nothing numerical."""
    cases: dict[str, tuple[str | Path, dict[str, int], str | None, int | None]] = {
        "`olg_demography`": ("olg_demography", {}, None, 500),
        "`olg_cohorts` 1x60": ("olg_cohorts", {}, None, 300),
        "`olg_cohorts` 10x60": ("olg_cohorts", {"COUNTRIES": 10}, None, 300),
        "`olg_retirement`": ("olg_retirement", {}, None, None),
        "`olg_fiscal`": ("olg_fiscal", {}, "ageing", None),
        "50 input-output sectors": (_SECTORS, {}, None, 200),
    }
    if og_core:
        cases["OG-Core's"] = (og_core / "model.yaml", {}, None, None)
    for title, (source, sizes, scenario, periods) in cases.items():
        model = dsgegen.load(source, parameters=sizes)
        solve = partial(_solve, model, scenario, periods)
        solve()
        yield title, model, solve


def _solve(model: dsgegen.Model, scenario: str | None, periods: int | None) -> dsgegen.Run:
    with warnings.catch_warnings(action="ignore", category=dsgegen.ModelWarning):
        run = model.with_parameters().simulate(scenario, periods)
    _ = run.paths
    return run


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _in_turns(ours: Callable[[], object], theirs: Callable[[], object]) -> tuple[float, float]:
    """Returns the seconds of each side, from the round with the median ratio."""
    rounds: list[tuple[float, float]] = []
    while len(rounds) < _FEWEST_ROUNDS or sum(map(sum, rounds)) < _SECONDS:
        rounds.append((_seconds(ours), _seconds(theirs)))
    return sorted(rounds, key=lambda each: each[1] / each[0])[len(rounds) // 2]


def _difference(found: Floats, expected: Floats, scale: Floats, least: float = 1.0) -> float:
    """Returns the largest difference relative to `scale` or `least`. Stops the run if large."""
    gap = float((np.abs(found - expected) / np.maximum(scale, least)).max(initial=0.0))
    if not gap <= _AGREEMENT:
        raise SystemExit(f"The answers differ by {gap:.1e}.")
    return gap


def _times(ours: float, theirs: float) -> tuple[str, str, str]:
    first, second = (f"{1000 * s:.3g} ms" if s < 1 else f"{s:.3g} s" for s in (ours, theirs))
    return first, second, f"{theirs / ours:.2f}x"


def engine_against_numpy(og_core: Path | None) -> Iterator[str]:
    """Times one evaluation of all residuals and Jacobian entries along the solved path."""
    yield table_head("Model", "Engine", "NumPy", "Ratio", "Share of a solve", "Difference")
    for title, model, solve in _models(og_core):
        workspace = _workspace_on(model, solve().paths.to_numpy())
        system = model._calibrated.compiled.system
        kernels = NumpyKernels(system, workspace)
        # A solve skips the derivatives by exogenous series. Here both sides compute them all.
        jobs = replace(system.all_jobs, path_jacobian=system.all_jobs.jacobian)

        with solving():
            seconds = _in_turns(partial(_run_engine, workspace, jobs), kernels.evaluate)
        workspace.evaluate(jobs, slice(None), True)
        gap = max(
            _difference(workspace.residuals, kernels.residuals, workspace.sizes),
            _difference(workspace.entries, kernels.entries, np.abs(kernels.entries)),
        )
        share = statistics.median(_share_of_engine(solve) for _ in range(3))
        yield table_row(title, *_times(*seconds), f"{share:.0%}", f"{gap:.0e}")


def _run_engine(workspace: PathWorkspace, jobs: Jobs) -> None:
    workspace.evaluate(jobs, slice(None), False)
    workspace.differentiate(jobs, slice(None))


def _workspace_on(model: dsgegen.Model, paths: Floats) -> PathWorkspace:
    """Returns a workspace in the model's own order, with `paths` held constant beyond its ends."""
    system = model._calibrated.compiled.system
    counts = (paths.shape[1], system.size, len(system.layout.entry_slots))
    workspace = PathWorkspace(system, len(paths) - 1, *map(np.arange, counts))
    workspace.series[:] = np.pad(paths.T, ((0, 0), (workspace.lag - 1, workspace.lead)), "edge")
    workspace.parameters[:], workspace.steady[:] = model.parameters, paths[-1]
    return workspace


def _share_of_engine(solve: Solve) -> float:
    """Returns the share of a solve's time that goes on evaluating kernels along the path."""
    spent: list[float] = []

    def timed(method: Callable[..., None]) -> Callable[..., None]:
        return lambda *given, **named: spent.append(_seconds(lambda: method(*given, **named)))

    methods = {name: timed(getattr(PathWorkspace, name)) for name in ("evaluate", "differentiate")}
    with patch.multiple(PathWorkspace, **methods):
        total = _seconds(solve)
    return sum(spent) / total


def _library_exp(data: Floats, out: int, a: int, count: int) -> None:
    for t in range(count):
        data[out + t] = np.exp(data[a + t])


def _library_log(data: Floats, out: int, a: int, count: int) -> None:
    for t in range(count):
        data[out + t] = np.log(data[a + t])


def _library_power(data: Floats, out: int, a: int, b: int, is_series: bool, count: int) -> None:
    for t in range(count):
        data[out + t] = data[a + t] ** data[b + t * is_series]


def _engine_with_c_library() -> Any:
    """Returns a copy of `engine.run` that calls the C library for exp, log and general powers."""
    scope = vars(engine) | {
        "vector_exp": _library_exp,
        "vector_log": _library_log,
        "vector_power": _library_power,
    }
    scope["_execute"] = FunctionType(engine._execute.__code__, scope)
    run = FunctionType(engine.run._function.__code__, scope)
    run.__annotations__ = engine.run._function.__annotations__
    return native()(run)


def vector_math_against_c_library(og_core: Path | None) -> Iterator[str]:
    """Times whole solves with the vectorised exp, log and powers, and with the C library's."""
    yield table_head("Model", "Solve", "With the C library", "Ratio", "Difference")
    other_engine = _engine_with_c_library()
    for title, _, solve in _models(og_core):
        other_solve = patch.object(engine, "run", other_engine)(solve)
        found, expected = (each().paths.to_numpy() for each in (solve, other_solve))
        gap = _difference(found, expected, np.abs(expected))
        yield table_row(title, *_times(*_in_turns(solve, other_solve)), f"{gap:.0e}")


@dataclass
class _Factorisation:
    """A matrix that a solve factored, and the right sides that it then solved for."""

    pattern: SparsePattern
    values: Floats
    column_scale: Floats | None
    rights: list[Floats] = field(default_factory=list)

    def replay(self) -> list[Floats]:
        """Repeats the work with our own LU, and returns the solutions."""
        factors = self.pattern.factor(self.values, self.column_scale)
        return [factors.solve(right) for right in self.rights]

    def difference_from(self, solutions: list[Floats]) -> float:
        """Compares with `solutions`, whose rows are in the order of elimination."""
        return max(
            (
                _difference(ours[self.pattern.order], theirs, np.abs(theirs).max(initial=0), 1e-300)
                for right, ours, theirs in zip(self.rights, self.replay(), solutions, strict=True)
                if np.isfinite(right).all()  # a trial step may have left the equations' domain
            ),
            default=0.0,
        )


def _record_factorisations(solve: Solve) -> list[_Factorisation]:
    """Runs `solve`, and returns all the work that it gave the sparse LU."""
    factor, solve_into = SparsePattern.factor, Factors.solve_into
    recorded: dict[int, tuple[Factors, _Factorisation]] = {}

    def recording_factor(pattern: SparsePattern, values: Floats, scale: Any = None) -> Factors:
        factors = factor(pattern, values, scale)
        recorded[id(factors)] = factors, _Factorisation(pattern, values.copy(), scale)
        return factors

    def recording_solve(factors: Factors, right: Floats, out: Floats) -> None:
        recorded[id(factors)][1].rights.append(right.copy())
        solve_into(factors, right, out)

    with (
        patch.object(SparsePattern, "factor", recording_factor),
        patch.object(Factors, "solve_into", recording_solve),
    ):
        solve()
    return [each for _, each in recorded.values()]


def _replay_by_splu(work: _Factorisation, ordering: str) -> Callable[[], list[Floats]]:
    """Returns a function that repeats `work` with `splu`.

    The matrix and the right sides are put in SuperLU's formats beforehand, outside the timing. The
    columns are in our own elimination order, which the `ordering` NATURAL keeps.
    """
    pattern, size = work.pattern, work.pattern.size
    steps = np.repeat(np.arange(size), np.diff(pattern.starts))
    matrix = csc_array((work.values[pattern.sorting], (pattern.rows, steps)), (size, size))
    matrix.eliminate_zeros()
    matrix.indices, matrix.indptr = matrix.indices.astype(np.intc), matrix.indptr.astype(np.intc)
    rights = [np.asfortranarray(right) for right in work.rights]

    def replay() -> list[Floats]:
        factors = splu(matrix, ordering, diag_pivot_thresh=0.1)
        return [factors.solve(right) for right in rights]

    return replay


def _run_all(replays: list[Callable[[], list[Floats]]]) -> None:
    for replay in replays:
        replay()


def sparse_lu_against_splu(og_core: Path | None) -> Iterator[str]:
    """Times all the sparse factorisations and substitutions of one solve.

    For each matrix, `splu` gets the fastest of three column orderings.
    """
    titles = ("Matrices", "Right sides", "Our LU", "`splu`", "Ratio", "Whole solve", "Difference")
    yield table_head("Model", *titles)
    for title, _, solve in _models(og_core):
        works, replays, gap = _record_factorisations(solve), [], 0.0
        with solving():
            for work in works:
                tried = [_replay_by_splu(work, o) for o in ("NATURAL", "COLAMD", "MMD_AT_PLUS_A")]
                replays.append(min(tried, key=lambda each: min(_seconds(each) for _ in range(3))))
                gap = max(gap, work.difference_from(replays[-1]()))
            sides = [work.replay for work in works], replays
            ours, theirs = _in_turns(*(partial(_run_all, side) for side in sides))
        whole = statistics.median(_seconds(solve) for _ in range(3))
        rights = sum(right.size // len(right) for work in works for right in work.rights)
        counts, added = (str(len(works)), f"{rights:,}"), f"{(theirs - ours) / whole:+.0%}"
        yield table_row(title, *counts, *_times(ours, theirs), added, f"{gap:.0e}")


def tables(og_core: Path | None) -> Iterator[str]:
    """Yields the lines of all three tables. `og_core` is the folder that og_core.py wrote."""
    with one_thread():
        for part in (engine_against_numpy, vector_math_against_c_library, sparse_lu_against_splu):
            yield from part(og_core)
            yield ""
