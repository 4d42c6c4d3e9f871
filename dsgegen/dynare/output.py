"""Prints and saves the tables of one of a .mod file's commands."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from dsgegen.results.files import save_tables
from dsgegen.results.table import Table
from dsgegen.support.errors import counted

MOST_ROWS = 60


@dataclass(frozen=True)
class CommandOutput:
    """Where the text and the files of one command go."""

    show: Callable[[str], None]
    folder: Path | None
    """The folder for the files, or None if nothing is saved."""
    number: int
    """The computation's number among those of its kind, from 1."""

    def file(self, stem: str, suffix: str = ".csv") -> Path | None:
        """Returns the path for one of the command's files, or None if nothing is saved.

        The second computation of a kind writes `stem_2`, the third `stem_3`, and so on.
        """
        name = stem + (f"_{self.number}" if self.number > 1 else "") + suffix
        return self.folder and self.folder / name

    def save(self, stem: str, table: Table) -> None:
        """Saves a table as CSV, if there is a folder."""
        if path := self.file(stem):
            save_tables({stem: table}, path)

    def print(self, table: Table, number_format: str) -> None:
        """Prints a table, cut off after `MOST_ROWS` rows."""
        lines = table.text(number_format).split("\n")
        hidden = len(lines) - 1 - MOST_ROWS
        more = [f"... and {counted(hidden, 'more row')}"] if hidden > 0 else []
        self.show("\n".join(lines[: MOST_ROWS + 1] + more))
