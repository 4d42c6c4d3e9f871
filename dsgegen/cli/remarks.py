"""Holds a command's notes and warnings back until its result has been printed."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from dsgegen.cli.screen import print_message
from dsgegen.support.errors import ModelWarning
from dsgegen.support.progress import log


class _Remarks(logging.Handler):
    """Keeps notes and warnings, each once, and prints the logger's other records as they come."""

    def __init__(self) -> None:
        super().__init__()
        self._notes: dict[str, None] = {}
        self._warnings: dict[str, None] = {}

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message.startswith("Note: "):
            self._notes[message] = None
        else:
            print_message(message)

    def keep_warning(self, message: Warning | str, *_: object, **__: object) -> None:
        """Takes the place of `warnings.showwarning`."""
        self._warnings[f"Warning: {message}"] = None

    def print_all(self) -> None:
        """Prints what has been kept. Warnings come last, where they are hardest to miss."""
        messages = [*self._notes, *self._warnings]
        self._notes, self._warnings = {}, {}
        for message in messages:
            print_message(message)


@contextmanager
def holding_remarks() -> Iterator[None]:
    """Prints the block's notes and warnings on standard error when it ends, in whatever way."""
    remarks, level = _Remarks(), log.level
    log.addHandler(remarks)
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", ModelWarning)
            warnings.showwarning = remarks.keep_warning
            yield
    finally:
        log.removeHandler(remarks)
        log.setLevel(level)
        remarks.print_all()


def add_notes(*notes: str) -> None:
    """Adds notes to those that follow the command's result."""
    for note in notes:
        log.info("Note: %s", note)
