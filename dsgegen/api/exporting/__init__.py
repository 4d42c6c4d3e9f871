"""Writes a model as a .mod file that Dynare runs to the same numbers."""

from pathlib import Path

from dsgegen.api.economy import Economy, warn
from dsgegen.api.exporting.document import Document
from dsgegen.api.exporting.names import is_file_name
from dsgegen.support.files import output_file


def export_mod(economy: Economy, path: Path) -> None:
    if not is_file_name(path.stem):
        warn(
            f"Dynare will not run a file named {path.name}. Use a letter and then letters, digits"
            " or underscores, and not the name of a command."
        )
    contents = Document(economy).text()
    with output_file(path) as scratch:
        scratch.write_text(contents, encoding="utf-8")
