"""The commands `check`, `irf` and `moments`, which use the first-order approximation."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import click
from click.core import ParameterSource

from dsgegen.cli import common
from dsgegen.cli.common import open_model, save_and_print
from dsgegen.cli.remarks import add_notes
from dsgegen.cli.screen import print_message, print_result, screen_width
from dsgegen.results.wrapping import data_of
from dsgegen.support.errors import InputError, listing
from dsgegen.support.warning import warn

log_option = click.option(
    "--log",
    multiple=True,
    metavar="NAMES",
    callback=common.split_names,
    help="Variables to take in logs rather than levels: Y,C,K.",
)


@click.command()
@common.model_options
@click.option("--rule", is_flag=True, help="Also print the decision rule: P, Q, R and S.")
@log_option
def check(model: str, settings: Sequence[str], rule: bool, log: list[str] | None) -> None:
    """Show the model's structure, and whether it has one stable path.

    Prints counts, blocks, unused names, unit roots, eigenvalues and the Blanchard-Kahn verdict.
    The exit status is 1 if there is no steady state or the verdict is bad.

    \b
      dsgegen check nk_flexible --set theta_pie=0.8
    """
    from dsgegen.results.diagnosis import findings_text

    if log and not rule:
        raise InputError("--log applies to the decision rule. Add --rule.")
    opened = open_model(model, settings)
    diagnosis = opened.check()
    print_result(findings_text(diagnosis))
    if error := data_of(diagnosis).error:
        raise error
    if rule:
        solution = data_of(opened.solve(log or False))
        print_result("\nstates = P states(-1) + Q shocks\nothers = R states(-1) + S shocks")
        if solution.remark:
            print_result(solution.remark)
        for name in "PQRS":
            print_result(f"\n{name}\n{solution.matrix(name).text('.4f')}")


@click.command()
@common.model_options
@click.option(
    "--shock",
    multiple=True,
    metavar="NAME",
    callback=common.split_names,
    help="By default, every shock that has a std.",
)
@click.option(
    "--periods",
    type=int,
    default=40,
    show_default=True,
    metavar="N",
    help="How many periods to give.",
)
@log_option
@common.output_option
@common.plot_option
@common.show_option
def irf(
    model: str,
    settings: Sequence[str],
    shock: list[str] | None,
    periods: int,
    log: list[str] | None,
    output: Path | None,
    plot: Path | None,
    show: list[str] | None,
) -> None:
    """Give first-order impulse responses.

    They are deviations from the steady state after one standard deviation in period 1.
    Correlated shocks are orthogonalised by Cholesky, in the order of declaration.

    \b
      dsgegen irf nk_flexible --shock epsM --plot money.pdf --show YY,PIEPIE,RnRn
    """
    from dsgegen.results.figures.options import DEFAULT_LENGTH
    from dsgegen.results.plots import plot_responses
    from dsgegen.results.solution_text import response_summary

    if click.get_current_context().get_parameter_source("periods") is ParameterSource.DEFAULT:
        periods = DEFAULT_LENGTH
    solution = data_of(open_model(model, settings, output, plot).solve(log or False))
    summary = response_summary(solution, periods, shock, show)
    draw = partial(plot_responses, solution, show, plot, periods, shock)
    table = solution.response_table(periods, shock)
    if solution.remark:
        add_notes(solution.remark)
    common.note_unused_show(show, output, plot)
    save_and_print({"responses": table}, output, lambda: summary, draw=draw, plot=plot)


@click.command()
@common.model_options
@click.option("--hp", type=float, metavar="LAMBDA", help="HP-filter the series: 1600 for quarters.")
@click.option("--relative-to", metavar="NAME", help="Add two tables against this variable.")
@click.option(
    "--horizons",
    metavar="LIST",
    multiple=True,
    callback=common.split_names,
    help="Also decompose the forecast error at these horizons: 1,4,40.",
)
@click.option(
    "--lags",
    type=click.IntRange(0, 10_000),
    default=5,
    show_default=True,
    metavar="N",
    help="How many autocorrelations, leads and lags.",
)
@log_option
@common.output_option
@common.show_option
def moments(
    model: str,
    settings: Sequence[str],
    hp: float | None,
    relative_to: str | None,
    horizons: list[str] | None,
    lags: int,
    log: list[str] | None,
    output: Path | None,
    show: list[str] | None,
) -> None:
    """Give theoretical moments at first order.

    Prints moments, correlations and the variance decomposition. A .csv or .parquet file holds
    the first table, and an .xlsx file all of them. A variable that a unit root reaches has no
    moments unless it is filtered.

    \b
      dsgegen moments rbc_habit --hp 1600 --relative-to Y --show Y,C,I,H -o moments.xlsx
    """
    from dsgegen.results.files import save_tables
    from dsgegen.results.solution_text import statistics_text
    from dsgegen.results.table import Table

    if not all(horizon.isdecimal() for horizon in horizons or ()):
        raise InputError("--horizons takes whole numbers, as in --horizons 1,4,40.")
    solution = data_of(open_model(model, settings, output).solve(log or False))

    def tables(variables: list[str] | None) -> dict[str, Table]:
        statistics = solution.statistics(hp, variables)
        found = {
            "moments": statistics.summary(lags),
            "correlations": statistics.correlations(),
            "variance decomposition": statistics.decomposition(),
        }
        if relative_to is not None:
            reference = solution.reference_index(relative_to)
            found["relative moments"] = statistics.relative(reference)
            found["cross correlations"] = statistics.leads_and_lags(reference, lags)
        if horizons:
            found["forecast errors"] = solution.forecast_error_shares(
                list(map(int, horizons)), variables
            )
        return found

    shown = tables(show)
    if not solution.shocks:
        warn(f"Nothing varies. {solution.no_shocks_message}")
    if missing := solution.statistics(hp).without_moments():
        add_notes(f"A unit root reaches {listing(missing)}, so they have no moments.")
    if output is not None:
        save_tables(tables(None) if show else shown, output)
    filtered = f"HP-filtered at {hp:g}" if hp else "unfiltered"
    units = f"{listing(solution.in_logs)} in logs" if log else "in levels"
    if solution.trends:
        units = f"detrended, {units}" if log else "detrended"
    parts = [solution.remark] if solution.trends else []
    details = {
        "variance decomposition": "per cent",
        "forecast errors": "per cent",
        "relative moments": f"over those of {relative_to}",
        "cross correlations": f"each variable in the column's period with {relative_to} in t",
    }
    for name, table in shown.items():
        terms = (details.get(name), "unfiltered" if name == "forecast errors" else filtered, units)
        title = f"{name.capitalize()} ({', '.join(filter(None, terms))})"
        digits = ".2f" if details.get(name) == "per cent" else ".4f"
        parts.append(f"{title}\n{statistics_text(table, digits, screen_width())}")
    print_result("\n\n".join(parts))
    if output is not None:
        print_message(f"Wrote {output}.")
