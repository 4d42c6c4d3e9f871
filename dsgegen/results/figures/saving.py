"""Writes a figure to a file."""

from __future__ import annotations

import io
from pathlib import Path
from typing import TYPE_CHECKING

from dsgegen.support.errors import InputError
from dsgegen.support.files import output_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = (".png", ".pdf", ".svg")


def check_figure_path(path: Path) -> None:
    """Raises an `InputError` unless the file's suffix names a supported image format."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"Cannot write {path}: a figure is saved as .png, .pdf or .svg.")


def save_figure(figure: Figure, path: Path) -> None:
    """Saves a figure in the format that the file's suffix names."""
    from matplotlib import rc_context

    check_figure_path(path)
    # Publishers refuse the Type 3 fonts that Matplotlib would embed in a PDF.
    with rc_context({"pdf.fonttype": 42}), output_file(path) as scratch:
        figure.savefig(scratch, format=path.suffix.lower()[1:], dpi=200)


def screen_image(figure: Figure) -> bytes:
    """Returns a figure as a PNG image, at the resolution of a screen."""
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110)
    return image.getvalue()
