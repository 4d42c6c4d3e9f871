"""What all commands share: options, messages on standard error, and exit statuses."""

from __future__ import annotations

import glob
import logging
import re
import sys
import traceback
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from dsgegen.support.errors import Error, InputError, ModelWarning
from dsgegen.support.exhaustion import working
from dsgegen.support.files import bundled, together
from dsgegen.support.progress import log
from dsgegen.support.version import __version__

if TYPE_CHECKING:
    from dsgegen.api.model import Model
    from dsgegen.results.table import Table

_Command = TypeVar("_Command", bound=Callable[..., Any])
_INTERNAL_ERROR, _INTERRUPTED = 70, 130
_MODEL_SUFFIXES = (".yaml", ".yml", ".mod", ".gcn")
FILE = click.Path(dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        """Click would keep the last of a repeated option, and drop the others without a word."""
        name, command, rest = super().resolve_command(ctx, args)
        for option in command.params if command and not ctx.resilient_parsing else ():
            count = sum(word.partition("=")[0] in option.opts for word in rest)
            if isinstance(option, click.Option) and count > 1 and not option.multiple:
                raise InputError(f"{name} takes {option.opts[-1]} only once.")
        return name, command, rest

    def invoke(self, ctx: click.Context) -> None:
        handler, level = logging.StreamHandler(sys.stderr), log.level
        log.addHandler(handler)
        log.setLevel(logging.INFO)
        tell_once = cache(tell)  # each command of a .mod file may meet the same doubt
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("always", ModelWarning)
                warnings.showwarning = lambda message, *_, **__: tell_once(f"Warning: {message}")
                with working():
                    super().invoke(ctx)
                sys.stdout.flush()
        except Error as error:
            tell(f"Error: {error}")
            ctx.exit(2 if isinstance(error, InputError) else 1)
        except KeyboardInterrupt:
            ctx.exit(_INTERRUPTED)
        except (click.ClickException, click.exceptions.Exit, BrokenPipeError):
            raise
        except OSError as error:
            tell(f"Error: {error}")
            ctx.exit(2)
        except Exception:
            tell(traceback.format_exc())
            tell(
                f"Internal error: this is a fault in dsgegen {__version__}, not in your input."
                " Please report it, with the lines above and the model."
            )
            ctx.exit(_INTERNAL_ERROR)
        finally:
            log.removeHandler(handler)
            log.setLevel(level)


def tell(message: str) -> None:
    click.echo(message, err=True)


def takes_model(command: _Command) -> _Command:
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
        callback=_keep_macros,
        help="Define a macro variable of a .mod file. May be repeated.",
    )
    return click.argument("model", shell_complete=_models)(settings(macros(command)))


def _models(_: click.Context, __: click.Parameter, start: str) -> list[str]:
    files = glob.glob(f"{glob.escape(start)}*")
    names = [path.stem for path in bundled("models").glob("*.yaml")]
    names += (f for f in files if f.lower().endswith(_MODEL_SUFFIXES) or Path(f).is_dir())
    return sorted(name for name in names if name.startswith(start))


def _keep_macros(context: click.Context, _: click.Parameter, given: Sequence[str]) -> None:
    parts = (each.partition("=") for each in given)
    context.meta["macros"] = {name.strip(): value if sign else True for name, sign, value in parts}


def macros() -> dict[str, Any]:
    return click.get_current_context().meta["macros"]


def writes_table(command: _Command) -> _Command:
    text = "Save the table as .csv, .xlsx or .parquet."
    return click.option("-o", "--output", type=FILE, help=text)(command)


def draws_figure(command: _Command) -> _Command:
    return click.option("--plot", type=FILE, help="Draw a figure, as .png, .pdf or .svg.")(command)


def shows_variables(command: _Command) -> _Command:
    return click.option(
        "--show",
        multiple=True,
        metavar="NAMES",
        callback=split_names,
        help="The series for the screen and the figure: r,w or 'c[home,20]'. Files hold them all.",
    )(command)


def split_names(_: click.Context, __: click.Parameter, given: Sequence[str]) -> list[str] | None:
    return re.findall(r"[^\s,\[]+(?:\[[^\]]*\]?)?", " ".join(given)) or None


def open_model(model: str, settings: Sequence[str], *outputs: Path | None) -> Model:
    """Also checks the names of the table and the figure, so that no solve is wasted."""
    from dsgegen.api.model import load_with
    from dsgegen.results.figures import check_figure_path
    from dsgegen.results.files import check_table_path

    for check, path in zip((check_table_path, check_figure_path), outputs, strict=False):
        if path is not None:
            check(path)
    return load_with(model, values_of(settings), "--set", macros())


def values_of(settings: Sequence[str]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for setting in settings:
        name, equals, value = (part.strip() for part in setting.partition("="))
        if not (name and equals):
            raise InputError(f"--set takes NAME=VALUE, as in --set beta=0.98, not '{setting}'.")
        if re.search(r",\s*[^\W\d]\w*\s*=(?!=)", value):
            raise InputError(f"Give --set once for each name, not '{setting}'.")
        values.pop(name, None)  # the last one holds, in its place in the order
        values[name] = _listed(value) if value.startswith("[") else value
    return values


def _listed(value: str) -> list[str]:
    from dsgegen.language.syntax.parser import parse_members
    from dsgegen.language.syntax.source import Text

    listing = parse_members(Text.typed(value, "--set"))
    return [str(item.span) for item in getattr(listing, "items", ())]


def deliver(
    tables: Mapping[str, Table],
    output: Path | None,
    screen: Callable[[], str],
    record: Mapping[str, Any] | None = None,
    draw: Callable[[], object] | None = None,
) -> None:
    """Saves the tables and shows `screen`. With no file, a pipe gets the first table as CSV.

    `draw` saves a figure, which replaces an old one only if the tables do too.
    """
    from dsgegen.results.files import save_tables

    with together():
        if draw is not None:
            draw()
        if output is not None:
            save_tables(tables, output, record)
    if output is None and not sys.stdout.isatty():
        next(iter(tables.values())).write_csv(sys.stdout)
        return
    click.echo(screen())
    if output is not None:
        tell(f"Wrote {output}.")
