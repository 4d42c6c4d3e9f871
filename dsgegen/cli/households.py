"""The commands `distribution` and `inequality`, which look inside the means of households."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from dsgegen.cli import common, transitions
from dsgegen.cli.common import open_model, save_and_print
from dsgegen.cli.remarks import add_notes
from dsgegen.results.wrapping import data_of
from dsgegen.support.errors import InputError, counted
from dsgegen.support.files import refuse_overwriting_inputs

if TYPE_CHECKING:
    from dsgegen.api.model import Model
    from dsgegen.results.households import Households
    from dsgegen.results.run_data import RunData

_MOST_ROWS_SHOWN = 24
scenario_option = click.option(
    "--scenario", metavar="NAME_OR_FILE", help="Without it and --period, the steady state."
)
agent_option = click.option("--agent", metavar="NAME", help="The agent, if several have a grid.")
weights_option = click.option(
    "--weights",
    metavar="EXPRESSION",
    help="The number of households of each type and age: 'm[a]'. By default, the model's own.",
)
detrended_option = click.option("--detrended", is_flag=True, help="Divide the trends out.")


class _Subject(NamedTuple):
    """The households that a command is about."""

    households: Households
    periods: Sequence[int] | None
    """The periods asked for, or None in the steady state."""
    record: dict[str, Any]


def _subject(
    model: Model,
    agent: str | None,
    choice: tuple[str | None, str | None, str | None],
    detrended: bool,
    output: Path | None,
) -> _Subject:
    """Solves what `choice` asks for: a scenario, its horizon, and one of its periods."""
    from dsgegen.api.model import steady_households
    from dsgegen.results.households import households_of

    scenario, horizon, period = choice
    if not any(choice):
        return _Subject(steady_households(model, agent), None, {})
    run = data_of(model.simulate(scenario, horizon))
    if output is not None:
        refuse_overwriting_inputs(output, run.origin.inputs)
    add_notes(*run.notes)
    run = run.detrended() if detrended else run
    periods = range(run.horizon + 1) if period is None else [run.row_of(period)]
    return _Subject(households_of(run, agent), periods, run.record())


@click.command()
@common.model_options
@scenario_option
@click.option("--period", metavar="PERIOD", help="The period of the scenario: 10, 2030 or 2030Q1.")
@transitions.horizon_option
@agent_option
@detrended_option
@common.output_option
@common.plot_option
@common.show_option
def distribution(
    model: str,
    settings: Sequence[str],
    scenario: str | None,
    period: str | None,
    periods: str | None,
    agent: str | None,
    detrended: bool,
    output: Path | None,
    plot: Path | None,
    show: list[str] | None,
) -> None:
    """List households with risk, and what each chooses.

    The table has a row for each type, age, state of the risks and point of the grid. Its columns
    are those, the controls, and the mass, which sums to 1 for each type and age.

    \b
      dsgegen distribution krusell_smith -o households.csv --plot households.pdf
      dsgegen distribution olg_risk --scenario pension_cut --period 10 -o households.csv
    """
    from dsgegen.results.households import steady_distribution
    from dsgegen.results.plots import plot_households

    if period is None and (scenario or periods):
        raise InputError("Say which period of the scenario is meant, as in --period 10.")
    if show and plot is None:
        raise InputError("--show chooses the controls of a figure. Add --plot FILE.")
    opened = open_model(model, settings, output, plot)
    households, rows, record = _subject(
        opened, agent, (scenario, periods, period), detrended, output
    )
    found = steady_distribution(households) if rows is None else households.distribution(rows[0])
    save_and_print(
        {"distribution": found.table},
        output,
        lambda: (
            f"{opened.name}: {found.facts['agent']} in {found.facts['period']}, in"
            f" {counted(len(found.table.values), 'row')} of {', '.join(found.columns())}"
        ),
        record | {"distribution_in": found.facts["period"]} if record else None,
        partial(plot_households, found.columns(), found.facts, show, plot),
        plot,
    )


@click.command()
@common.model_options
@click.option(
    "--of", metavar="EXPRESSION", help="As 'c' or 'income + r*s(-1)'. By default, the stock."
)
@click.option("--by", multiple=True, metavar="INDICES", help="Measure within each age or type.")
@scenario_option
@click.option("--period", metavar="PERIOD", help="One period of the scenario. By default, all.")
@transitions.horizon_option
@agent_option
@weights_option
@click.option(
    "--top",
    multiple=True,
    type=float,
    metavar="PER_CENT",
    help="A highest group whose share is wanted. May be repeated. By default, 10 and 1.",
)
@detrended_option
@common.output_option
def inequality(
    model: str,
    settings: Sequence[str],
    of: str | None,
    by: Sequence[str],
    scenario: str | None,
    period: str | None,
    periods: str | None,
    agent: str | None,
    weights: str | None,
    top: Sequence[float],
    detrended: bool,
    output: Path | None,
) -> None:
    """Measure inequality among households with risk.

    Gives the mean, the Gini coefficient, the top shares, and the share of households at the lower
    limit of their stock, in the steady state or in each period of a scenario.

    \b
      dsgegen inequality olg_risk --of c --by age
      dsgegen inequality olg_risk --scenario pension_cut -o gini.csv
    """
    from dsgegen.results.households import inequality_of

    opened = open_model(model, settings, output)
    households, rows, record = _subject(
        opened, agent, (scenario, periods, period), detrended, output
    )
    found = inequality_of(households, rows, of, by, weights, top or (10, 1))
    add_notes(*found.notes)
    notes = [*record.get("notes", ()), *found.notes]
    save_and_print(
        {"inequality": found.table},
        output,
        lambda: found.sample(_MOST_ROWS_SHOWN),
        {**record, **found.facts, "notes": notes},
    )


def save_gains(
    run: RunData,
    baseline: RunData | None,
    measure: tuple[str | None, Sequence[str], str | None],
    output: Path | None,
    plot: Path | None,
) -> None:
    """Carries out `welfare --by-household`. `measure` is the utility, the goods and the weights."""
    from dsgegen.results.plots import plot_households
    from dsgegen.results.welfare import gains_by_household, winners_summary

    found = gains_by_household(run, baseline, *measure)
    notes = [*run.notes, *found.notes]
    add_notes(*notes)
    record = {**run.record(), **({} if baseline is None else {"baseline": baseline.record()})}
    record |= {key: found.facts[key] for key in ("utility", "consumption", "winners", "losers")}
    save_and_print(
        {"gains": found.table},
        output,
        lambda: winners_summary(found),
        record | {"units": "per cent of consumption", "notes": notes},
        partial(plot_households, found.columns(), found.facts, None, plot),
        plot,
    )
