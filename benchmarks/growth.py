"""Measures how time and memory grow from a job of the usual size to a job ten times as large."""

import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import dsgegen

_SHOCK = "exogenous: e\nscenarios: {s: {periods: 500, paths: {e: [0.1]}}}\n"
Files = dict[str, str]


def written_out(count: int) -> Files:
    """Returns a YAML model with `count` equations, each written out."""
    equations = "".join(f"  - y{i} = 0.5*y{i}(-1) + exp(e)\n" for i in range(count))
    names = " ".join(f"y{i}" for i in range(count))
    return {"m.yaml": f"variables: {names}\nequations:\n{equations}{_SHOCK}"}


def included(count: int) -> Files:
    """Returns a .mod model that includes a file of one equation `count` times."""
    loop = f'@#for i in 1:{count}\n@#include "part.mod"\n@#endfor\n'
    shock = "shocks; var e; periods 1; values 0.1; end; simul(periods = 500);"
    part = "var y@{i}; model; y@{i} = 0.5*y@{i}(-1) + exp(e); end;\n"
    return {"m.mod": f"varexo e;\n{loop}steady;{shock}", "part.mod": part}


def aliased(count: int) -> Files:
    """Returns a YAML model with `count` parameters that are aliases of one entry."""
    copies = "".join(f"  p{i}: *first\n" for i in range(count))
    parameters = f"parameters:\n  a: &first {{value: 0.5, description: A share}}\n{copies}"
    return {"m.yaml": f"variables: y\nequations: [y = a*y(-1) + e]\n{parameters}{_SHOCK}"}


def nested(depth: int) -> Files:
    """Returns a YAML model whose equation nests `depth` function calls."""
    equation = "y = e + " + "0.5*sin(" * depth + "y(-1)" + ")" * depth
    return {"m.yaml": f"variables: y\nequations:\n  - {equation}\n{_SHOCK}"}


def lagged(length: int) -> Files:
    """Returns a YAML model with a lead and a distributed lag of `length` periods."""
    equation = f"y = 0.3*y(+1) + 0.3*sum(y(-l) for l in 1..{length})/{length} + exp(e)"
    return {"m.yaml": f"variables: y\nequations:\n  - {equation}\n{_SHOCK}"}


JOBS: dict[str, tuple[Callable[[int], Files], int]] = {
    "Equations written out in YAML": (written_out, 300),
    "Macro includes, an equation each": (included, 300),
    "YAML aliases": (aliased, 300),
    "Nested brackets": (nested, 9),
    "Periods of a distributed lag, with a lead": (lagged, 30),
}


def _cost(files: Files) -> tuple[float, float]:
    """Returns the best seconds of three, and the peak bytes, for reading and simulating a model."""
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        for name, text in files.items():
            Path(scratch, name).write_text(text, encoding="utf-8")

        def seconds() -> float:
            start = time.perf_counter()
            dsgegen.load(Path(scratch, next(iter(files)))).simulate()
            return time.perf_counter() - start

        best = min(seconds() for _ in range(3))
        tracemalloc.start()
        seconds()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return best, peak


def table() -> Iterator[str]:
    """Yields the lines of the table of growth, with a row for each of `JOBS`."""
    yield "| Job | Usual size | Time at ten times | Memory at ten times |"
    yield "| --- | --- | --- | --- |"
    for title, (files, size) in JOBS.items():
        (short, small), (long, large) = _cost(files(size)), _cost(files(10 * size))
        seconds = f"{long / short:.1f} times, {long:.2f} s"
        yield f"| {title} | {size} | {seconds} | {large / small:.1f} times, {large / 1e6:.0f} MB |"
