"""The parts that all commands share: options, loading the model, output and exit statuses."""

from __future__ import annotations

import glob
import re
import sys
import traceback
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib import import_module
from itertools import accumulate, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from dsgegen.cli.remarks import add_notes, holding_remarks
from dsgegen.cli.screen import end_progress, print_message, print_result
from dsgegen.support.errors import Error, InputError
from dsgegen.support.exhaustion import reporting_exhaustion
from dsgegen.support.files import MODEL_SUFFIXES, bundled, output_transaction
from dsgegen.support.version import __version__

if TYPE_CHECKING:
    from dsgegen.api.model import Model
    from dsgegen.results.table import Table

_Command = TypeVar("_Command", bound=Callable[..., Any])
_INTERNAL_ERROR, _INTERRUPTED = 70, 130
_NAME = r"\w+(?:\[[^\]]*\])?"
FILE = click.Path(dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)


class CommandGroup(click.Group):
    """A click group that prints dsgegen's warnings and errors, and sets the exit status."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        """Returns the commands in the order of registration, instead of alphabetically."""
        return list(self.commands)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        """Finds the subcommand, and refuses a repeated option that takes only one value.

        Click itself would keep the last value and silently drop the others.
        """
        name, command, rest = super().resolve_command(ctx, args)
        for option in command.params if command and not ctx.resilient_parsing else ():
            count = sum(word.partition("=")[0] in option.opts for word in rest)
            if isinstance(option, click.Option) and count > 1 and not option.multiple:
                raise InputError(f"{name} takes {option.opts[-1]} only once.")
        return name, command, rest

    def invoke(self, ctx: click.Context) -> None:
        """Runs the subcommand, with progress, warnings and errors going to standard error.

        The exit status is 1 if no solution was found, 2 for bad input or an operating system error,
        70 for a fault in dsgegen, and 130 after Ctrl-C.
        """
        try:
            with holding_remarks(), reporting_exhaustion():
                super().invoke(ctx)
                sys.stdout.flush()
        except Error as error:
            print_message(f"Error: {error}")
            ctx.exit(2 if isinstance(error, InputError) else 1)
        except KeyboardInterrupt:
            ctx.exit(_INTERRUPTED)
        except (click.ClickException, click.exceptions.Exit, BrokenPipeError):
            raise
        except OSError as error:
            print_message(f"Error: {error}")
            ctx.exit(2)
        except Exception:
            print_message(traceback.format_exc())
            print_message(
                f"Internal error: this is a fault in dsgegen {__version__}, not in your input."
                " Please report it, with the lines above and the model."
            )
            ctx.exit(_INTERNAL_ERROR)


def model_options(command: _Command) -> _Command:
    """Adds the MODEL argument and the options `--set` and `-D` to a command."""
    settings = click.option(
        "--set",
        "settings",
        multiple=True,
        metavar="NAME=VALUE",
        help="Override a parameter, a size or an exogenous baseline: beta=0.98, 'A[home]=1.1',"
        " 'w=[1,2]'. May be repeated.",
    )
    macros = click.option(
        "-D",
        multiple=True,
        metavar="NAME=VALUE",
        expose_value=False,
        callback=_store_macros,
        help="Define a macro variable of a .mod file. May be repeated.",
    )
    return click.argument("model", shell_complete=_complete_model)(settings(macros(command)))


def _complete_model(_: click.Context, __: click.Parameter, start: str) -> list[str]:
    """Returns the shell's completions for MODEL: bundled models, model files and folders."""
    files = glob.glob(f"{glob.escape(start)}*")
    names = [path.stem for path in bundled("models").glob("*.yaml")]
    names += (f for f in files if f.lower().endswith(MODEL_SUFFIXES) or Path(f).is_dir())
    return sorted(name for name in names if name.startswith(start))


def _store_macros(context: click.Context, _: click.Parameter, given: Sequence[str]) -> None:
    """Stores the `-D` options in click's context. A name without a value is defined as True."""
    parts = (each.partition("=") for each in given)
    context.meta["macros"] = {name.strip(): value if sign else True for name, sign, value in parts}


def macros() -> dict[str, Any]:
    """Returns the macro variables that `-D` defined for the running command."""
    return click.get_current_context().meta["macros"]


def output_option(command: _Command) -> _Command:
    """Adds the option `-o`, which names a file for the table, to a command."""
    text = "Save the table as .csv, .xlsx or .parquet."
    return click.option("-o", "--output", type=FILE, help=text)(command)


def plot_option(command: _Command) -> _Command:
    """Adds the option `--plot`, which names a file for the figure, to a command."""
    return click.option("--plot", type=FILE, help="Draw a figure, as .png, .pdf or .svg.")(command)


def show_option(command: _Command) -> _Command:
    """Adds the option `--show`, which selects the series to print and draw, to a command."""
    return click.option(
        "--show",
        multiple=True,
        metavar="NAMES",
        callback=split_names,
        help="The series for the screen and the figure: r,w or 'c[home,20]'. Files hold them all.",
    )(command)


def split_names(_: click.Context, __: click.Parameter, given: Sequence[str]) -> list[str] | None:
    """Splits an option's values into names and expressions. Returns None if there are none.

    Commas outside brackets separate them, and so do spaces in a piece that holds only names.
    """
    found: list[str] = []
    for value in given:
        depths = accumulate((sign in "([") - (sign in ")]") for sign in value)
        commas = [n for n, depth in enumerate(depths) if value[n] == "," and depth <= 0]
        cuts = [n for n in commas if not re.match(r",\s*\w+\s+in\s", value[n:])]  # not in a loop
        for start, stop in pairwise((-1, *cuts, len(value))):
            piece = value[start + 1 : stop].strip()
            names = re.findall(_NAME, piece)
            is_list = not re.sub(_NAME, "", piece).strip() and "for" not in names
            found += names if is_list else [piece]
    return found or None


def open_model(model: str, settings: Sequence[str], *outputs: Path | None) -> Model:
    """Loads a command's model with its `--set` and `-D` options applied.

    `outputs` are the paths of the table and of the figure, in that order. Their formats are checked
    first, so that no solve is wasted on a result that cannot be saved.
    """
    from dsgegen.api.model import Model
    from dsgegen.dynare import command_solver
    from dsgegen.pipeline.loading import load_model
    from dsgegen.results.figures.saving import check_figure_path
    from dsgegen.results.files import check_table_path
    from dsgegen.runtime import engine
    from dsgegen.support.files import refuse_overwriting_inputs

    for check, path in zip((check_table_path, check_figure_path), outputs, strict=False):
        if path is not None:
            check(path)
    loaded = load_model(model, parse_settings(settings), "--set", macros(), command_solver)
    for path in filter(None, outputs):
        refuse_overwriting_inputs(path, loaded.files)
    if any(outputs[1:]):
        # On a first run, Matplotlib's search for fonts takes as long as compiling the engine.
        engine.run.compile_during(partial(import_module, "dsgegen.results.figures.drawing"))
    return Model(loaded)


def parse_settings(settings: Sequence[str]) -> dict[str, Any]:
    """Parses `--set NAME=VALUE` options into a dict of expressions, or lists of them, as text."""
    values: dict[str, Any] = {}
    for setting in settings:
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not (name and equals):
            raise InputError(f"--set takes NAME=VALUE, as in --set beta=0.98, not '{setting}'.")
        if re.search(r",\s*[^\W\d]\w*\s*=(?!=)", value):
            raise InputError(f"Give --set once for each name, not '{setting}'.")
        values.pop(name, None)  # a repeated name takes its last value and position
        values[name] = _parse_list(value) if value.startswith("[") else value
        if value.startswith("{"):  # a table
            from dsgegen.formats.yaml.parser import read_document
            from dsgegen.language.syntax.source import Source

            values[name] = read_document(Source("--set", value))
    return values


def _parse_list(value: str) -> list[str]:
    """Splits the text of a list, such as "[1, 2]", into the texts of its items."""
    from dsgegen.language.syntax.parser import parse_members
    from dsgegen.language.syntax.source import Text

    listing = parse_members(Text.from_string(value, "--set"))
    return [str(item.span) for item in getattr(listing, "items", ())]


def goes_to_pipe(output: Path | None) -> bool:
    """Returns whether a table is printed as CSV: without `-o`, and not on a terminal."""
    return output is None and not sys.stdout.isatty()


def note_unused_show(show: list[str] | None, output: Path | None, plot: Path | None) -> None:
    """Adds a note if `--show` has no effect, for a command whose pipe gets the whole table."""
    if show and plot is None and goes_to_pipe(output):
        add_notes(
            "A pipe or a file gets the whole table, whatever --show says. To get the summary"
            " that --show chooses, save the table with -o."
        )


def save_and_print(
    tables: Mapping[str, Table],
    output: Path | None,
    screen: Callable[[], str],
    record: Mapping[str, Any] | None = None,
    draw: Callable[[], object] | None = None,
    plot: Path | None = None,
    piped: Table | None = None,
) -> None:
    """Saves a command's tables in `output`, and prints the text that `screen` returns.

    If the result goes to a pipe, `piped` or else the first table is printed as CSV instead. `draw`
    saves the figure `plot`, if that is given. The figure replaces an old file only if the tables
    are saved too.
    """
    from dsgegen.results.files import save_tables

    with output_transaction():
        if draw is not None and plot is not None:
            draw()
        if output is not None:
            save_tables(tables, output, record)
    if goes_to_pipe(output):
        end_progress()  # the next program in the pipe may write to the same terminal
        (next(iter(tables.values())) if piped is None else piped).write_csv(sys.stdout)
        sys.stdout.flush()
    else:
        print_result(screen(), has_gains="gains" in tables)
    if written := [str(path) for path in (output, plot) if path is not None]:
        print_message(f"Wrote {' and '.join(written)}.")
