"""Exports a model as a .mod file with which Dynare reproduces dsgegen's results.

Read in this order:

1. `document.py` assembles the file.
2. `names.py` gives every element a legal Dynare name.
3. `terms.py` builds scalar expressions, and `expressions.py` expands indexed expressions into
   them. `equations.py` writes the model block, and `declarations.py` what surrounds it.
   `trends.py` gives both what they need for a model that grows.
4. `legs.py` plans each scenario, and `transitions.py` writes its commands, with tolerances from
   `tolerances.py`. A *leg* is one perfect-foresight solve: each surprise starts a new one.

`text.py` formats lines and escapes the user's text.
"""

from pathlib import Path

from dsgegen.exports.mod.document import ModDocument
from dsgegen.exports.mod.names import is_file_name
from dsgegen.pipeline.calibrated import CalibratedModel
from dsgegen.support.files import output_file
from dsgegen.support.warning import warn


def export_mod(model: CalibratedModel, path: Path) -> None:
    """Writes the model to a .mod file, and warns if Dynare would refuse the file's name."""
    if not is_file_name(path.stem):
        warn(
            f"Dynare will not run a file named {path.name}. Use a letter and then letters, digits"
            " or underscores, and not the name of a command."
        )
    contents = ModDocument(model).text()
    with output_file(path) as scratch:
        scratch.write_text(contents, encoding="utf-8")
