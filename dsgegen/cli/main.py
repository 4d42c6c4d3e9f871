"""The `dsgegen` command and its short subcommands.

Each subcommand imports what it needs when it runs, so that `--help` is instant.
"""

from pathlib import Path

import click

from dsgegen.cli import (
    common,
    first_order,
    households,
    maintenance,
    reporting,
    sensitivity,
    transitions,
    welfare,
)
from dsgegen.cli.common import open_model, save_and_print
from dsgegen.cli.remarks import add_notes
from dsgegen.cli.screen import print_message, print_result
from dsgegen.support.version import __version__

Settings = tuple[str, ...]


@click.group(cls=common.CommandGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="dsgegen")
def main() -> None:
    """Solve macroeconomic models.

    MODEL is a YAML, .mod or .gcn file, a generated module, or a bundled model's name. To start:

    \b
      dsgegen welfare olg_paygo -o gains.csv --plot who-gains.png
      dsgegen examples my_models
      dsgegen steady my_models/rbc_habit.yaml --set betta=0.98

    Tables go to standard output (as CSV in a pipe), progress and warnings to standard error.
    The exit status is 0 when done, 1 if no solution was found, and 2 for bad input.
    """


main.add_command(transitions.simulate)
main.add_command(welfare.welfare)
main.add_command(households.distribution)
main.add_command(households.inequality)
main.add_command(sensitivity.sensitivity)
main.add_command(transitions.sweep)


@main.command()
@common.model_options
@common.output_option
@common.show_option
def steady(model: str, settings: Settings, output: Path | None, show: list[str] | None) -> None:
    """Find the steady state.

    Closed forms under 'steady_state' are checked, and the rest is solved for, starting from
    'guess'. Parameters chosen by 'targets' follow the variables.

    \b
      dsgegen steady rbc_habit --set chii=0.7 -o steady.csv
      dsgegen steady olg_paygo --show r,K/Y
    """
    from dsgegen.api.model import steady_rows_of, steady_table_of
    from dsgegen.results.steady_text import steady_summary

    opened = open_model(model, settings, output)
    table, notes = steady_table_of(opened)
    shown = table if show is None else steady_rows_of(opened, table, show)
    summary = steady_summary(opened.name, shown, is_whole=show is not None)
    add_notes(*notes)
    save_and_print({"steady state": table}, output, lambda: summary, piped=shown)


@main.command()
@common.model_options
def derive(model: str, settings: Settings) -> None:
    """Show how the equations follow from the agents' problems.

    Prints each problem, its first-order conditions before and after reduction, and the
    equilibrium and steady-state systems.

    \b
      dsgegen derive two_country
    """
    print_result(str(open_model(model, settings).derivation()))


main.add_command(first_order.check)
main.add_command(first_order.irf)
main.add_command(first_order.moments)
main.add_command(reporting.report)


@main.command()
@common.model_options
@click.option(
    "-o",
    "--output",
    type=common.FOLDER,
    default="generated",
    show_default=True,
    metavar="DIR",
    help="Where the module goes.",
)
def build(model: str, settings: Settings, output: Path) -> None:
    """Write and compile the model's Numba module, DIR/<name>.py.

    The module needs only NumPy and Numba. It offers residuals and sparse Jacobians for SciPy or
    for your own jitted code. The other commands build what they need by themselves.

    \b
      dsgegen build olg_cohorts --set AGES=80 -o modules
    """
    print_result(str(open_model(model, settings).build(output)))


@main.command()
@common.model_options
@click.option("-o", "--output", type=common.FILE, required=True, help="The .yaml or .mod file.")
def convert(model: str, settings: Settings, output: Path) -> None:
    """Write the model as YAML or for Dynare. Values given with --set become the file's own.

    \b
      dsgegen convert rbc.mod -o rbc.yaml
      dsgegen convert olg_cohorts -o referee.mod
    """
    open_model(model, settings).convert(output)
    print_message(f"Wrote {output}.")


@main.command()
@common.model_options
@click.option(
    "-o", "--output", type=common.FOLDER, metavar="DIR", help="Save tables and figures here."
)
def run(model: str, settings: Settings, output: Path | None) -> None:
    """Carry out a .mod file's own commands, in order.

    A command that dsgegen cannot carry out is reported, and those that do not depend on it go on.
    No MATLAB code is executed.

    \b
      dsgegen run rbc.mod -D COUNTRIES=3 -o results
    """
    from dsgegen.dynare.running import run_file

    run_file(model, output, common.macros(), common.parse_settings(settings), print_result)


main.add_command(maintenance.examples)
main.add_command(maintenance.schema)
main.add_command(maintenance.cache)
