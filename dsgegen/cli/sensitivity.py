"""The command `sensitivity`, which gives the derivatives of a transition."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import click

from dsgegen.cli import common, transitions
from dsgegen.cli.common import open_model, save_and_print
from dsgegen.cli.remarks import add_notes
from dsgegen.results.wrapping import data_of
from dsgegen.support.errors import InputError
from dsgegen.support.files import refuse_overwriting_inputs


@click.command()
@common.model_options
@click.option(
    "--to",
    multiple=True,
    required=True,
    metavar="NAMES",
    help="Parameters, exogenous baselines or the scenario's numbers: beta,sigma or 'e[30]'.",
)
@click.option(
    "--of",
    multiple=True,
    metavar="EXPRESSIONS",
    callback=common.split_names,
    help="The results: r,K/Y or 'at(tau, 2070)'. By default, every variable.",
)
@click.option(
    "--scenario", metavar="NAME_OR_FILE", help="By default, the model's only one or its default."
)
@transitions.horizon_option
@click.option(
    "--against",
    metavar="BASELINE",
    help="Take the derivatives of the differences from another scenario, from the scenario's own"
    " 'baseline', or from 'steady'.",
)
@click.option("--percent", is_flag=True, help="Take those of the differences in per cent.")
@click.option("--detrended", is_flag=True, help="Divide the model's trends out of the paths first.")
@common.output_option
@common.plot_option
@common.show_option
@click.option(
    "--window",
    metavar="FIRST..LAST",
    help="The periods to draw: 2020..2100. By default, those in which the effects move.",
)
def sensitivity(
    model: str,
    settings: Sequence[str],
    to: Sequence[str],
    of: list[str] | None,
    scenario: str | None,
    periods: str | None,
    against: str | None,
    percent: bool,
    detrended: bool,
    output: Path | None,
    plot: Path | None,
    show: list[str] | None,
    window: str | None,
) -> None:
    """Find how a transition depends on its parameters.

    The table has the exact derivative of every variable in every period, as --set would move it:
    through derived parameters, targets and both steady states. The figure ranks the parameters by
    the effect of a rise of 1%.

    \b
      dsgegen sensitivity olg_fiscal --scenario reform --to beta,sigma -o slopes.csv
      dsgegen sensitivity olg_longevity --to sigma,g,rep --of 'at(r, 2070)' --plot r.pdf
    """
    from dsgegen.results.plots import plot_sensitivities
    from dsgegen.results.sensitivities import sensitivities_of

    if window is not None and plot is None:
        raise InputError("--window shapes a figure. Add --plot FILE.")
    opened = open_model(model, settings, output, plot)
    run = data_of(opened.simulate(scenario, periods))
    (baseline,) = transitions.baselines_of(opened, against, [run]) if against or percent else [None]
    if output is not None:
        refuse_overwriting_inputs(output, (*run.origin.inputs, *(baseline or run).origin.inputs))
    if detrended:
        run, baseline = run.detrended(), baseline.detrended() if baseline else None
    if against or percent:
        run = run.against(baseline, percent)
    found = sensitivities_of(run, to, of)
    summary = found.summary(show)
    add_notes(*run.notes, *found.notes)
    draw = partial(plot_sensitivities, found.selected(show), plot, window) if plot else None
    piped = found.selected(show).table() if show else None
    save_and_print(
        {"derivatives": found.table()}, output, lambda: summary, found.record(), draw, plot, piped
    )
    transitions.print_chosen(run)
