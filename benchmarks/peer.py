"""Runs Dynare under Octave, at the options that are fastest on these models."""

import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parent / "dynare"
# The model block's options, and the solver's. Dynare stalls near 3e-9, so it is asked for 1e-8.
BYTECODE = ("block, bytecode", "stack_solve_algo = 5, tolf = 1e-8")
SPARSE_LU = ("block, bytecode", "stack_solve_algo = 0, tolf = 1e-8")
DEFAULT = ("bytecode", "tolf = 1e-8")
COMPILED = ("use_dll", "tolf = 1e-8")


@dataclass(frozen=True)
class Job:
    """A perfect-foresight run for Dynare: a file in `FOLDER`, its horizon, and edits to it."""

    file: str
    periods: int
    macros: tuple[str, ...] = ()
    edits: tuple[tuple[str, str], ...] = ()
    """Pairs of a regular expression and its replacement, applied to the .mod files."""
    options: tuple[tuple[str, str], ...] = (BYTECODE,)
    """The pairs of model options and solver options to try. The fastest counts."""


@contextmanager
def _prepared(job: Job, options: tuple[str, str], ending: str) -> Iterator[list[str]]:
    """Copies and edits the job's files, and yields the command that runs them in Octave.

    `ending` replaces the solver's call, and has SOLVE where that call belongs.
    """
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree((FOLDER / job.file).parent, Path(scratch, "job")))
        for path in folder.glob("*.mod"):
            text = path.read_text().replace("\nmodel;", f"\nmodel({options[0]});")
            for pattern, replacement in job.edits:
                text = re.sub(pattern, replacement, text, flags=re.DOTALL)
            text = re.sub(r"periods = \d+", f"periods = {job.periods}", text)
            solve = f"perfect_foresight_solver({options[1]}, noprint);"
            solve = "options_.verbosity = 0;\n" + ending.replace("SOLVE", solve)
            path.write_text(text.replace("perfect_foresight_solver(tolf = 1e-8);", solve))
        script = f"cd {folder}; dynare {Path(job.file).stem} nolog {' '.join(job.macros)}"
        yield ["octave", "--no-gui", "--quiet", "--eval", script]


def solve(job: Job, options: tuple[str, str], repeats: int) -> tuple[list[float], pd.DataFrame]:
    """Returns the seconds of each call of `perfect_foresight_solver`, and the path."""
    with tempfile.TemporaryDirectory() as results:
        timed = "oo_.endo_simul = start;\nclock0 = tic;\nSOLVE\nseconds(end+1) = toc(clock0);\n"
        ending = f"""start = oo_.endo_simul;
seconds = [];
{timed * repeats}assert(oo_.deterministic_simulation.status == 1);
dlmwrite('{results}/seconds', seconds');
solved = oo_.endo_simul(1:M_.orig_endo_nbr, M_.maximum_lag + (1:options_.periods));
dlmwrite('{results}/path', solved', 'precision', 17);
file = fopen('{results}/names', 'w');
fprintf(file, '%s ', M_.endo_names{{1:M_.orig_endo_nbr}});
fclose(file);"""
        with _prepared(job, options, ending) as command:
            done = subprocess.run(command, capture_output=True, text=True, check=False)
        if not Path(results, "names").exists():
            raise RuntimeError(f"Dynare failed on {job.file}:\n{done.stderr[-2000:]}")
        names = [indexed(name) for name in Path(results, "names").read_text().split()]
        path = pd.DataFrame(np.loadtxt(f"{results}/path", delimiter=","), columns=names)
        return np.loadtxt(f"{results}/seconds", ndmin=1).tolist(), path.set_axis(path.index + 1)


def solves(job: Job, patience: float) -> bool | None:
    """Returns whether Dynare, with its homotopy, finds a real path, or None on a timeout."""
    ending = "SOLVE\nassert(oo_.deterministic_simulation.status == 1 && isreal(oo_.endo_simul));"
    with _prepared(job, job.options[0], ending) as command:
        try:
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            return subprocess.run(command, timeout=patience, check=False, **quiet).returncode == 0
        except subprocess.TimeoutExpired:
            return None


def whole_process(job: Job) -> float:
    """Returns the seconds from starting Octave on the job to its exit."""
    with _prepared(job, BYTECODE, "SOLVE") as command:
        start = time.perf_counter()
        subprocess.run(command, capture_output=True, check=True)
        return time.perf_counter() - start


def indexed(name: str) -> str:
    """Converts a name in the .mod files to dsgegen's spelling: `s_1_2` becomes `s[1,2]`."""
    stem, *indices = name.split("_")
    return f"{stem}[{','.join(indices)}]" if indices else stem
