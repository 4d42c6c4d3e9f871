"""Prints results on standard output and messages on standard error, around any progress bar.

Each stream is judged alone. A terminal gets colour, and on standard error a bar. Pipes, files,
`NO_COLOR` and `TERM=dumb` get plain lines.
"""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, TextIO

import click

from dsgegen.support.progress import Task, watched

if TYPE_CHECKING:
    from dsgegen.support.ticker import Ticker

_ticker: "Ticker | None" = None


@contextmanager
def showing_progress() -> Iterator[None]:
    """Shows the block's tasks on a bar, if standard error is a terminal."""
    global _ticker
    tasks: list[Task] = []
    _ticker = None
    if _is_terminal(sys.stderr):
        from dsgegen.cli.bar import TerminalBar
        from dsgegen.support.ticker import Ticker

        _ticker = Ticker(TerminalBar(), tasks)
    try:
        with watched(tasks):
            yield
    finally:
        end_progress()


def has_bar() -> bool:
    """Whether the command shows progress by a bar, and so not by lines."""
    return _ticker is not None


def end_progress() -> None:
    """Takes any bar away for good."""
    if _ticker:
        _ticker.stop()


def print_result(text: str, has_gains: bool = False) -> None:
    """Prints a result on standard output. `has_gains` says that its numbers are gains or losses."""
    if _takes_colour(sys.stdout):
        from dsgegen.support.colours import coloured_result

        text = coloured_result(text, has_gains)
    with _ticker.paused() if _ticker else nullcontext():
        click.echo(text)


def print_message(message: str) -> None:
    """Prints a message on standard error, which keeps standard output free for tables."""
    if _takes_colour(sys.stderr):
        from dsgegen.support.colours import coloured_message

        message = coloured_message(message)
    with _ticker.paused() if _ticker else nullcontext():
        click.echo(message, err=True)


def screen_width() -> int | None:
    """Returns the number of columns of standard output, or None if it is not a terminal."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else None


def _is_terminal(stream: TextIO) -> bool:
    """Whether a stream goes to a terminal on which the user wants more than plain lines."""
    if os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb":
        return False
    try:
        os.get_terminal_size(stream.fileno())  # on Windows, isatty is true of NUL as well
    except (AttributeError, OSError, ValueError):
        return False
    return True


def _takes_colour(stream: TextIO) -> bool:
    """Whether a stream's terminal understands ANSI codes. A console of Windows is asked to."""
    if not _is_terminal(stream):
        return False
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        system, mode = ctypes.windll.kernel32, ctypes.c_ulong()
        handle = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno()))
        ansi_codes = 4  # ENABLE_VIRTUAL_TERMINAL_PROCESSING, which older consoles refuse
        return bool(
            system.GetConsoleMode(handle, ctypes.byref(mode))
            and system.SetConsoleMode(handle, mode.value | ansi_codes)
        )
    return True
