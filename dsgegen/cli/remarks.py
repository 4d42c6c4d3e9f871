"""Holds a command's notes and warnings back until its result has been printed."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from dsgegen.cli.screen import end_progress, has_bar, print_message, showing_progress
from dsgegen.support.errors import ModelWarning
from dsgegen.support.interrupts import before_stopping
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
        elif not (has_bar() and getattr(record, "is_progress", False)):
            print_message(message)

    def keep_warning(self, message: Warning | str, *_: object, **__: object) -> None:
        """Takes the place of `warnings.showwarning`."""
        self._warnings[f"Warning: {message}"] = None
        before_stopping(self.print_all)

    def print_all(self) -> None:
        """Prints what has been kept, in the bar's place. Warnings come last, to be seen best."""
        end_progress()
        for kept in (self._notes, self._warnings):
            for message in list(kept):
                print_message(message)
                kept.pop(message, None)  # Ctrl-C may start this method again


@contextmanager
def holding_remarks() -> Iterator[None]:
    """Prints the block's notes and warnings on standard error when it ends, in whatever way.

    Until then, a terminal shows the block's progress.
    """
    remarks, level = _Remarks(), log.level
    log.addHandler(remarks)
    log.setLevel(logging.INFO)
    try:
        with showing_progress(), warnings.catch_warnings():
            before_stopping(remarks.print_all if has_bar() else None)
            warnings.simplefilter("always", ModelWarning)
            warnings.showwarning = remarks.keep_warning
            yield
    finally:
        log.removeHandler(remarks)
        log.setLevel(level)
        remarks.print_all()
        before_stopping(None)


def add_notes(*notes: str) -> None:
    """Adds notes to those that follow the command's result."""
    for note in notes:
        log.info("Note: %s", note)
