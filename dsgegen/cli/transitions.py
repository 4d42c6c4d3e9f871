"""The commands `simulate` and `sweep`, which solve perfect-foresight transitions."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from dsgegen.cli import common
from dsgegen.cli.common import open_model, save_and_print
from dsgegen.cli.remarks import add_notes
from dsgegen.cli.screen import print_message, print_result
from dsgegen.results.wrapping import data_of
from dsgegen.support.errors import InputError
from dsgegen.support.files import refuse_overwriting_inputs

if TYPE_CHECKING:
    from dsgegen.api.model import Model
    from dsgegen.results.run_data import RunData

horizon_option = click.option(
    "--periods", metavar="T", help="The horizon, in place of the scenario's: a number, or auto."
)


@click.command()
@common.model_options
@click.option(
    "--scenario",
    "scenarios",
    multiple=True,
    metavar="NAME_OR_FILE",
    help="By default, the model's only one or its default. Repeat it for several in one table"
    " and figure.",
)
@horizon_option
@click.option(
    "--against",
    metavar="BASELINE",
    help="Give differences from another scenario, from the scenario's own 'baseline', or from"
    " 'steady': the initial steady state.",
)
@click.option(
    "--percent",
    is_flag=True,
    help="Give differences in per cent, by default from the scenario's baseline.",
)
@click.option("--detrended", is_flag=True, help="Divide the model's trends out of the paths.")
@common.output_option
@common.plot_option
@common.show_option
@click.option(
    "--window",
    metavar="FIRST..LAST",
    help="The periods to draw: 2020..2100. By default, those in which the series move.",
)
@click.option(
    "--dates",
    multiple=True,
    metavar="LIST",
    callback=common.split_names,
    help="The dates at which to draw profiles by age: 2030,2050,2100.",
)
@click.option("--heatmap", is_flag=True, help="Draw names with an age as maps of period by age.")
@click.option("--no-baseline", is_flag=True, help="Draw a reform without its baseline.")
def simulate(
    model: str,
    settings: Sequence[str],
    scenarios: Sequence[str | None],
    periods: str | None,
    against: str | None,
    percent: bool,
    detrended: bool,
    output: Path | None,
    plot: Path | None,
    show: list[str] | None,
    window: str | None,
    dates: list[str] | None,
    heatmap: bool,
    no_baseline: bool,
) -> None:
    """Solve a perfect-foresight transition.

    The economy starts in its steady state, learns the scenario in period 1, apart from its
    surprises, and ends wherever that leads. The table has rows 0 (the start) to T. A path is given
    only if every equation holds on it to 1e-10 of its own scale.

    \b
      dsgegen simulate olg_cohorts --set COUNTRIES=3 -o bust.csv
      dsgegen simulate model.yaml --scenario reform.yaml --plot reform.pdf --show r,w
      dsgegen simulate model.yaml --scenario cut --scenario tax --against ageing --percent
      dsgegen simulate olg_cohorts --percent --plot c.pdf --show c --heatmap --window 0..100
    """
    from dsgegen.results.figures.options import PlotOptions
    from dsgegen.results.plots import plot_runs
    from dsgegen.results.run_data import stack_runs
    from dsgegen.results.run_text import run_summary

    if plot is None and (window or dates or heatmap or no_baseline):
        raise InputError(
            "--window, --dates, --heatmap and --no-baseline shape a figure. Add --plot FILE."
        )
    opened = open_model(model, settings, output, plot)
    runs = [data_of(opened.simulate(each, periods)) for each in scenarios or [None]]
    baselines = baselines_of(opened, against, runs) if against or percent else []
    if output is not None:
        refuse_overwriting_inputs(
            output, (f for run in (*runs, *baselines) if run for f in run.origin.inputs)
        )
    if detrended:
        runs = [run.detrended() for run in runs]
        baselines = [base.detrended() if base else None for base in baselines]
    if baselines:
        runs = [run.against(base, percent) for run, base in zip(runs, baselines, strict=True)]
    summary = "\n\n".join(run_summary(run, show) for run in runs)
    add_notes(*(note for run in runs for note in run.notes))
    common.note_unused_show(show, output, plot)
    table, record = stack_runs(runs)
    options = PlotOptions(window, dates, heatmap)
    draw = partial(plot_runs, runs, show, plot, options, not no_baseline)
    save_and_print({"paths": table}, output, lambda: summary, record, draw, plot)
    for run in runs if common.goes_to_pipe(output) else ():
        print_chosen(run)  # the table has taken the place of the summary


def print_chosen(run: RunData) -> None:
    """Prints any numbers that a run has chosen, on standard error."""
    if run.chosen is not None:
        print_message(run.chosen.sentence())


def baselines_of(model: Model, choice: str | None, runs: Sequence[RunData]) -> list[RunData | None]:
    """Returns for each run what `--against` names, with None for the steady state."""
    if choice is None or (choice == "baseline" and choice not in model.scenarios):
        return [run.baseline_run() for run in runs]
    if choice == "steady" and choice not in model.scenarios:
        return [None] * len(runs)
    return [data_of(model.simulate(choice, max(run.horizon for run in runs)))] * len(runs)


@click.command()
@common.model_options
@click.option(
    "--scenario", metavar="NAME_OR_FILE", help="By default, the model's only one or its default."
)
@click.option(
    "--vary",
    multiple=True,
    metavar="NAME=LOW:HIGH:COUNT",
    help="Evenly spaced values, ends included; or a list, NAME=1,2,5. Several make a grid.",
)
@click.option(
    "--points", type=common.FILE, help="A CSV or xlsx table: a name a column, a point a row."
)
@horizon_option
@click.option(
    "-o", "--output", type=common.FILE, required=True, help="A .parquet, .csv or .xlsx file."
)
@click.option(
    "--workers", type=int, metavar="N", help="How many processes. By default, one a core."
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster: tcp://HOST:8786.")
@click.option("--restart", is_flag=True, help="Discard an unfinished sweep to the same file.")
def sweep(
    model: str,
    settings: Sequence[str],
    scenario: str | None,
    vary: Sequence[str],
    points: Path | None,
    periods: str | None,
    output: Path,
    workers: int | None,
    scheduler: str | None,
    restart: bool,
) -> None:
    """Solve one scenario at many parameter values, each as with --set.

    The table has a column for each varied name, and then those of simulate. OUTPUT.points.csv
    lists every point, with the reason for any that failed. If a sweep is interrupted, the same
    command resumes it.

    \b
      dsgegen sweep olg_cohorts --vary beta=0.97:1:10 --vary sigma=1:3:5 -o sweep.parquet
    """
    from dsgegen.results.sweep import sweep_headline

    grid: dict[str, str] = {}
    for name, equals, values in (each.partition("=") for each in vary):
        if not equals or name in grid:
            raise InputError(
                f"--vary takes NAME=LOW:HIGH:COUNT, once for each name. Check '{name}'."
            )
        if name.strip() in common.parse_settings(settings):
            raise InputError(f"{name} is both varied and given with --set.")
        grid[name] = values
    done = open_model(model, settings, output).sweep(
        scenario,
        grid,
        output,
        points=points,
        periods=periods,
        workers=workers,
        scheduler=scheduler,
        restart=restart,
    )
    print_result(sweep_headline(done))
    print_message(f"Wrote {output}.")
