"""Writes a model as a .mod file that Dynare runs to the same numbers."""

from pathlib import Path

from dsgegen.exports.mod.document import ModDocument
from dsgegen.exports.mod.names import is_file_name
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.support.files import output_file
from dsgegen.support.warning import warn


def export_mod(model: CalibratedModel, path: Path) -> None:
    if not is_file_name(path.stem):
        warn(
            f"Dynare will not run a file named {path.name}. Use a letter and then letters, digits"
            " or underscores, and not the name of a command."
        )
    contents = ModDocument(model).text()
    with output_file(path) as scratch:
        scratch.write_text(contents, encoding="utf-8")
