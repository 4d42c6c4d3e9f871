"""Times whole `dsgegen` processes, as a user at a terminal waits for them."""

import compileall
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import pandas as pd
import peer
import systems

from dsgegen.support.files import PACKAGE, bundled

AGEING = peer.Job("olg_demography/ageing.mod", 500)
README_JOB = ("welfare", "olg_paygo", "-o", "gains.csv", "--plot", "who-gains.png")


def measure(rounds: int = 7) -> tuple[dict[str, float], pd.DataFrame]:
    """Returns the median seconds of each case and of Dynare, and the paths of a first run."""
    seconds: dict[str, list[float]] = defaultdict(list)
    with tempfile.TemporaryDirectory() as scratch:
        # The commands import a copy of the package, whose compiled solver can be deleted.
        folder, skipped = Path(scratch), shutil.ignore_patterns("__pycache__")
        for package in (PACKAGE, bundled("models"), bundled("templates")):
            shutil.copytree(package, folder / package.name, ignore=skipped)
        compileall.compile_dir(folder, quiet=1)  # as pip does
        model = shutil.copy(bundled("models") / "olg_demography.yaml", folder / "model.yaml")

        def run(case: str, *arguments: str) -> None:
            environment = os.environ | {
                "DSGEGEN_CACHE": str(folder / "cache"),
                "MPLCONFIGDIR": str(folder / "cache" / "matplotlib"),  # its list of fonts
            }
            command = [sys.executable, "-m", "dsgegen", *arguments]
            start = time.perf_counter()
            subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
            seconds[case].append(time.perf_counter() - start)

        def empty_caches() -> None:
            shutil.rmtree(folder / "cache", ignore_errors=True)
            for code in folder.glob("dsgegen/__pycache__/*.o"):
                code.unlink()

        for _ in range(rounds):  # in turn, so that a slow spell of the machine falls on all alike
            seconds["dynare"].append(peer.whole_process(AGEING))
            empty_caches()
            run("first README", *README_JOB)
            run("later README", *README_JOB)
            empty_caches()
            run("first cohorts", "simulate", "olg_cohorts", "-o", "path.csv")
            empty_caches()
            run("first", "simulate", str(model), "-o", "path.csv")
            paths = pd.read_csv(folder / "path.csv", index_col=0)
            run("later", "simulate", str(model), "-o", "path.csv")
            run("help", "--help")
        for countries in (1, 10) * 2:
            for stale in ("cache", "generated"):
                shutil.rmtree(folder / stale, ignore_errors=True)
            run(f"build {countries}", "build", "olg_cohorts", "--set", f"COUNTRIES={countries}")
    return {case: statistics.median(times) for case, times in seconds.items()}, paths


def reading(job: peer.Job, rounds: int = 3) -> tuple[float, float]:
    """Returns the median seconds of a process that loads the file, and of Dynare's preprocessor."""
    macros = dict(each.removeprefix("-D").split("=") for each in job.macros)
    name = Path(job.file).name
    seconds: tuple[list[float], ...] = ([], [])
    with systems.scratch() as scratch:
        folder = shutil.copytree((peer.FOLDER / job.file).parent, scratch / "job")
        commands = (
            [sys.executable, "-c", f"import dsgegen; dsgegen.load({name!r}, macros={macros})"],
            systems.command(folder, "dynare-preprocessor", name, *job.macros),
        )
        for command, times in list(zip(commands, seconds, strict=True)) * rounds:
            start = time.perf_counter()
            subprocess.run(command, cwd=folder, capture_output=True, check=True)
            times.append(time.perf_counter() - start)
    return statistics.median(seconds[0]), statistics.median(seconds[1])
