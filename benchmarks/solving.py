"""Times dsgegen's solves. Each case runs in a process of its own, for its peak memory."""

import re
import statistics
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import pandas as pd
import peer

import dsgegen
from dsgegen.solvers.transition.stages import staging
from dsgegen.support.files import bundled


@dataclass(frozen=True)
class Case:
    """A transition to time: a model's name, path or text, with its horizon, sizes and scenario."""

    model: str
    periods: int
    parameter: tuple[str, float]
    """A parameter and its value in the file. Setting it before each solve discards cached numbers.
    """
    sizes: dict[str, int] = field(default_factory=dict)
    scenario: dict[str, Any] | None = None


@dataclass(frozen=True)
class Measurement:
    """The time, peak memory and result of solving one `Case`."""

    seconds: float
    residual_seconds: float
    """The time of one evaluation of all the residuals along the path."""
    megabytes: float
    equations: int
    residual: float
    method: str
    paths: pd.DataFrame
    """The solved paths, for at most the first 5,000 periods."""


def measure(case: Case) -> Measurement:
    """Times `case` in a new process."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_measure, case).result()


def times_as_long(case: Case, base: Case, rounds: int = 7) -> float:
    """Returns the median ratio of the solve time of `case` to the solve time of `base`.

    The two take turns, since the machine's speed drifts from one minute to the next.
    """
    solves = [_prepared(each)[1] for each in (case, base)]
    ratios = []
    for _ in range(rounds + 1):
        slow, fast = (_median_seconds(lambda s=solve: s().paths, 0.3, 1) for solve in solves)
        ratios.append(slow / fast)
    return statistics.median(ratios[1:])  # the first round analyses the structure


def with_chains_by_hand() -> str:
    """Returns the text of olg_demography with a variable for each of its 58 lags, as in Dynare."""
    text = (bundled("models") / "olg_demography.yaml").read_text(encoding="utf-8")
    chains = """
  - past_n[1] = shockn(-1)
  - past_n[l] = past_n[l-1](-1) for l in 2..29
  - past_all[1] = delall(-1)
  - past_all[l] = past_all[l-1](-1) for l in 2..29
definitions:
  lagged_n[1]: shockn
  lagged_n[l in 2..30]: past_n[l-1]
  lagged_all[1]: delall
  lagged_all[l in 2..30]: past_all[l-1]
"""
    text = text.replace("shockn(1 - l)", "lagged_n[l]").replace("delall(1 - l)", "lagged_all[l]")
    text = text.replace("variables:\n", "variables:\n  past_n[1..29]:\n  past_all[1..29]:\n")
    return re.sub(r"(?<=shockn = delall)\n", chains, text)


def _median_seconds(work: Callable[[], object], budget: float, fewest: int = 5) -> float:
    seconds: list[float] = []
    while len(seconds) < fewest or sum(seconds) < budget:
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)


def _prepared(case: Case) -> tuple[dsgegen.Model, Callable[[], dsgegen.Run]]:
    """Loads the case's model, and returns it with a function that solves the case afresh."""
    with tempfile.TemporaryDirectory() as scratch:
        source: str | Path = case.model
        if "\n" in case.model:
            source = Path(scratch, "model.yaml")
            source.write_text(case.model, encoding="utf-8")
        is_mod = case.model.endswith(".mod")
        model = dsgegen.load(source, **{"macros" if is_mod else "parameters": case.sizes})

    def solve() -> dsgegen.Run:
        return model.with_parameters(dict([case.parameter])).simulate(case.scenario, case.periods)

    return model, solve


def _measure(case: Case) -> Measurement:
    model, solve = _prepared(case)
    run = solve()
    paths, residual, method = run.paths[:5001].copy(), run.residual, run.method
    paths = paths.rename(columns=peer.indexed) if case.model.endswith(".mod") else paths
    del run
    seconds = _median_seconds(lambda: solve().paths, budget=3)
    # Unlike getrusage, Linux's own count does not inherit the parent process's peak.
    megabytes = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    floor = _residual_seconds(model, case.periods, paths)
    return Measurement(seconds, floor, megabytes, len(model.variables), residual, method, paths)


def _residual_seconds(model: dsgegen.Model, periods: int, paths: pd.DataFrame) -> float:
    """Times one evaluation of all equations in all periods, which is a floor for any solve."""
    system = model._calibrated.compiled.system
    order = staging(system, 0)
    workspace = order.workspace(system, periods)
    workspace.series[order.series_rows] = paths.to_numpy()[1, :, None]
    workspace.parameters[:], workspace.steady[:] = model.parameters, paths.to_numpy()[0]
    return _median_seconds(lambda: workspace.evaluate(system.model_jobs, slice(None), False), 0.3)
