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

from dsgegen.support.files import PACKAGE, bundled

AGEING = peer.Job("olg_demography/ageing.mod", 500)


def measure(rounds: int = 7) -> tuple[dict[str, float], pd.DataFrame]:
    """Returns the median seconds of each case and of Dynare, and the paths of an uncached run."""
    compileall.compile_dir(PACKAGE, quiet=1)  # as pip does, whatever PYTHONDONTWRITEBYTECODE says
    seconds: dict[str, list[float]] = defaultdict(list)
    original = (bundled("models") / "olg_demography.yaml").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)

        def run(case: str, *arguments: str, text: str = original) -> None:
            (folder / "model.yaml").write_text(text, encoding="utf-8")
            environment = os.environ | {"DSGEGEN_CACHE": str(folder / "cache")}
            command = [sys.executable, "-m", "dsgegen", *arguments]
            start = time.perf_counter()
            subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
            seconds[case].append(time.perf_counter() - start)

        simulate = ("simulate", "model.yaml", "-o", "path.csv")
        for _ in range(rounds):  # in turn, so that a slow spell of the machine falls on all alike
            seconds["dynare"].append(peer.whole_process(AGEING))
            shutil.rmtree(folder / "cache", ignore_errors=True)
            run("new", *simulate)
            paths = pd.read_csv(folder / "path.csv", index_col=0)
            run("same", *simulate)
            run("parameter", *simulate, text=original.replace("value: 0.96,", "value: 0.961,"))
            run("edited", *simulate, text=original.replace("c = cw + cr", "c = cw + cr*1.0001"))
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
    commands = (
        [sys.executable, "-c", f"import dsgegen; dsgegen.load({name!r}, macros={macros})"],
        ["dynare-preprocessor", name, *job.macros],
    )
    seconds: tuple[list[float], ...] = ([], [])
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree((peer.FOLDER / job.file).parent, Path(scratch, "job"))
        for command, times in list(zip(commands, seconds, strict=True)) * rounds:
            start = time.perf_counter()
            subprocess.run(command, cwd=folder, capture_output=True, check=True)
            times.append(time.perf_counter() - start)
    return statistics.median(seconds[0]), statistics.median(seconds[1])
