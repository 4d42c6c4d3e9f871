"""Compares `dsgegen report` with the same report whose charts are drawn by Matplotlib.

    python benchmarks/charts.py [MODEL ...]

Matplotlib writes SVG for the PDF report and PGF for the TeX report, which must stay one file. The
PGF backend needs pdflatex to measure text. Matplotlib is given cheap settings: fixed margins, no
layout engine, no mathematics in titles, and text left as text. Each time is the median CPU time of
a whole process and its children, with a warm cache.
"""

import io
import math
import os
import statistics
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from markupsafe import Markup

from dsgegen.__main__ import run
from dsgegen.reports import writing
from dsgegen.reports.content import Block, Chart, Paragraph, Section
from dsgegen.reports.maths.typst import quoted

_MODELS = ("rbc_habit", "two_country", "olg_demography")
_ROUNDS = 3
_STYLE = {"font.size": 6, "svg.fonttype": "none", "pgf.texsystem": "pdflatex", "axes.grid": True}


def _matplotlib_source(chart: Chart, suffix: str) -> str:
    """Returns the Typst or TeX source of a chart drawn by Matplotlib."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    columns = min(len(chart.panels), 4)
    rows = math.ceil(len(chart.panels) / columns)
    with rc_context(_STYLE):
        figure = Figure(figsize=(6.5, 1.4 * rows))
        figure.subplots_adjust(left=0.06, right=0.98, wspace=0.4, hspace=0.7)
        for number, panel in enumerate(chart.panels, start=1):
            axes = figure.add_subplot(rows, columns, number, xlabel=panel.axis)
            axes.set_title(panel.description[:24], y=1)
            axes.locator_params(nbins=4)
            for label, values, _ in panel.curves:
                axes.plot(panel.x[: chart.length], values[: chart.length], label=label)
            if panel.baseline is not None:
                axes.axhline(panel.baseline, color="0.6", linewidth=0.5)
            if len(panel.curves) > 1:
                axes.legend(loc="upper right")
        figure.savefig(file := io.StringIO(), format="svg" if suffix == ".pdf" else "pgf")
    return f"#image(bytes({quoted(file.getvalue())}))" if suffix == ".pdf" else file.getvalue()


def _report(renderer: str, model: str, path: str) -> None:
    """Runs `dsgegen report` in this process, with Matplotlib's charts swapped in if asked."""
    full_report = writing.full_report

    def swap_block(block: Block) -> Block:
        if not isinstance(block, Chart):
            return block
        return Paragraph((Markup(_matplotlib_source(block, Path(path).suffix)), block.caption))

    def swap(sections: list[Section]) -> list[Section]:
        return [Section(s.title, [*map(swap_block, s.blocks)], swap(s.sections)) for s in sections]

    def swapped_report(*arguments):
        report = full_report(*arguments)
        return replace(report, sections=swap(report.sections))

    if renderer == "matplotlib":
        writing.full_report = swapped_report
    sys.argv[1:] = ["report", model, "-o", path]
    run()


def _measure(renderer: str, model: str, path: Path) -> tuple[float, float]:
    """Returns the CPU seconds taken to write a report, and the file's size in kB."""
    before = sum(os.times()[2:4])
    command = [sys.executable, __file__, "--child", renderer, model, path]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # as the command sets for itself
    subprocess.run(command, check=True, capture_output=True, env=environment)
    return sum(os.times()[2:4]) - before, path.stat().st_size / 1000


def _compare(model: str, path: Path) -> str:
    """Returns a row of the table. The renderers take turns, so that both meet the same load."""
    rounds = [
        (*_measure("own", model, path), *_measure("matplotlib", model, path))
        for _ in range(_ROUNDS)
    ]
    time, size, their_time, their_size = map(statistics.median, zip(*rounds, strict=True))
    return (
        f"| `{model}` | {path.suffix} | {time:.1f} s | {their_time / time:.1f} "
        f"| {size:,.0f} kB | {their_size / size:.1f} |"
    )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--child"]:
        _report(*sys.argv[2:])
    print("| Model | Format | CPU time | With Matplotlib, × | Size | With Matplotlib, × |")
    print("| --- | --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or _MODELS:
            _measure("own", name, Path(scratch, "warm.tex"))
            for suffix in (".pdf", ".tex"):
                print(_compare(name, Path(scratch, f"report{suffix}")), flush=True)
