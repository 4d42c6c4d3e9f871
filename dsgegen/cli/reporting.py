"""The command `report`, which writes a model's documentation."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from dsgegen.cli import common
from dsgegen.cli.screen import print_message
from dsgegen.support.errors import InputError


@click.command()
@common.model_options
@click.option("-o", "--output", type=common.FILE, required=True, help="A .html, .pdf or .tex file.")
@click.option(
    "--show",
    "--variables",
    "variables",
    multiple=True,
    metavar="NAMES",
    callback=common.split_names,
    help="The variables for the statistics and the figures: r,w or 'c[home,20]'.",
)
@click.option("--hp", type=float, metavar="LAMBDA", help="HP-filter the moments; 0 for no filter.")
@click.option("--relative-to", metavar="NAME", help="Add two tables against this variable.")
@click.option("--periods", type=int, metavar="N", help="Of the impulse responses; by default 40.")
@click.option(
    "--log",
    multiple=True,
    metavar="NAMES",
    callback=common.split_names,
    help="Variables to take in logs at first order: Y,C,K.",
)
@click.option("--levels", is_flag=True, help="Take none in logs.")
@click.option(
    "--scenario",
    "scenarios",
    multiple=True,
    metavar="NAME_OR_FILE",
    help="By default, all the model's. May be repeated.",
)
@click.option("--no-scenarios", is_flag=True, help="Solve no transition.")
def report(
    model: str,
    settings: Any,
    output: Path,
    variables: list[str] | None,
    hp: float | None,
    relative_to: str | None,
    periods: int | None,
    log: list[str] | None,
    levels: bool,
    scenarios: Sequence[str],
    no_scenarios: bool,
) -> None:
    """Write the model's full documentation.

    It holds the names, equations, steady state, first-order solution, moments, impulse responses
    and scenarios. Options override the model's 'report' key. A section that cannot be computed
    says why, and the rest still appears.

    \b
      dsgegen report two_country -o two_country.pdf
      dsgegen report rbc_habit -o rbc.html --show Y,C,I --log Y,C,I --hp 1600 --relative-to Y
    """
    from dsgegen.reports.writing import check_report_path

    if (log and levels) or (scenarios and no_scenarios):
        pair = "--log or --levels" if log and levels else "--scenario or --no-scenarios"
        raise InputError(f"Give {pair}, not both.")
    check_report_path(output)
    common.open_model(model, settings).report(
        output,
        variables=variables,
        hp=hp,
        relative_to=relative_to,
        periods=periods,
        log=False if levels else log,
        scenarios=() if no_scenarios else scenarios or None,
    )
    print_message(f"Wrote {output}.")
