"""Prints results on standard output, and messages on standard error."""

import shutil
import sys

import click


def print_result(text: str) -> None:
    """Prints a command's result, or a part of it, on standard output."""
    click.echo(text)


def print_message(message: str) -> None:
    """Prints a message on standard error, which keeps standard output free for tables."""
    click.echo(message, err=True)


def screen_width() -> int | None:
    """Returns the number of columns of standard output, or None if it is not a terminal."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else None
