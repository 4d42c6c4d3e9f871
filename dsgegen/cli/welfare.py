"""The command `welfare`, which gives each cohort's gain from a scenario."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import click

from dsgegen.cli import common, households, transitions
from dsgegen.cli.common import open_model, save_and_print
from dsgegen.cli.remarks import add_notes
from dsgegen.results.wrapping import data_of
from dsgegen.support.errors import InputError
from dsgegen.support.files import refuse_overwriting_inputs


@click.command()
@common.model_options
@click.option("--scenario", metavar="NAME_OR_FILE", help="By default, the model's only one.")
@transitions.horizon_option
@click.option(
    "--against",
    metavar="BASELINE",
    help="Another scenario, or 'steady': the initial steady state. By default, the scenario's own"
    " baseline, or else 'steady'.",
)
@click.option("--utility", metavar="NAME", help="The variable that a recursion defines.")
@click.option(
    "--consumption",
    multiple=True,
    metavar="NAMES",
    help="The variable that rises, or several that rise together: c,l.",
)
@click.option(
    "--sensitivity",
    multiple=True,
    metavar="NAMES",
    help="Add the derivatives of the gains by parameters or the scenario's numbers: beta,sigma.",
)
@click.option(
    "--by-household",
    is_flag=True,
    help="With risk, give each living household's gain, and the share of winners.",
)
@households.weights_option
@common.output_option
@common.plot_option
@click.option(
    "--window",
    metavar="FIRST..LAST",
    help="The cohorts to draw, as the figure labels them. By default, until the gains settle.",
)
def welfare(
    model: str,
    settings: Sequence[str],
    scenario: str | None,
    periods: str | None,
    against: str | None,
    utility: str | None,
    consumption: Sequence[str],
    sensitivity: Sequence[str],
    by_household: bool,
    weights: str | None,
    output: Path | None,
    plot: Path | None,
    window: str | None,
) -> None:
    """Find who gains from a scenario.

    A cohort's gain is the per cent by which its consumption in the baseline would have to rise,
    for the rest of its life, to make it as well off as in the scenario. The table has a row for
    each type and cohort, from the oldest who hear the news to the last to enter.

    \b
      dsgegen welfare olg_agents -o gains.csv --plot gains.pdf
      dsgegen welfare model.yaml --scenario cut --against ageing --consumption c,l
    """
    from dsgegen.results.plots import plot_gains
    from dsgegen.results.welfare import (
        check_by_household,
        welfare_gains,
        welfare_record,
        welfare_summary,
    )

    check_by_household(by_household, sensitivity or None, weights)
    if window is not None and by_household:
        raise InputError("--window chooses cohorts, and does not go with --by-household.")
    if window is not None and plot is None:
        raise InputError("--window shapes a figure. Add --plot FILE.")
    opened = open_model(model, settings, output, plot)
    run = data_of(opened.simulate(scenario, periods))
    (baseline,) = transitions.baselines_of(opened, against, [run])
    if output is not None:
        refuse_overwriting_inputs(output, (*run.origin.inputs, *(baseline or run).origin.inputs))
    if by_household:
        households.save_gains(run, baseline, (utility, consumption, weights), output, plot)
        return
    gains = welfare_gains(run, baseline, utility, consumption, sensitivity or None)
    add_notes(*run.notes, *gains.notes)
    table = gains.table()
    columns = {**table.index, "gain": gains.gains.tolist()}
    save_and_print(
        {"gains": table},
        output,
        lambda: welfare_summary(run, baseline, gains),
        welfare_record(run, baseline, gains),
        partial(plot_gains, columns, gains.facts(), plot, window),
        plot,
    )
    transitions.print_chosen(run)
