"""A report as PDF, set by Typst."""

import tempfile
from functools import partial
from pathlib import Path

from markupsafe import Markup

from dsgegen.reports.content import Report
from dsgegen.reports.formats import drawing, paper
from dsgegen.reports.formats.templating import Language, filled, printable
from dsgegen.reports.maths.typst import quoted, typst


def document(report: Report) -> bytes:
    import typst as compiler

    # Typst can read only below its root, where there is nothing else.
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "report.typ"
        file.write_text(_source(report), encoding="utf-8")
        return compiler.compile(file, root=Path(folder), format="pdf")


def _source(report: Report) -> str:
    names = {"report": report, "paper": paper, "drawing": drawing, "string": _string}
    return filled("report.typ.j2", _TYPST, **names)


def _string(text: str) -> Markup:
    return Markup(quoted(printable(text)))


def _breakable(form: str, text: str) -> str:
    """A line may end at an empty box, which leaves no character in copied text."""
    return "#box();".join(form.format(quoted(piece)) for piece in paper.pieces(text) if piece)


_TYPST = Language(
    partial(_breakable, "#{};"),
    partial(_breakable, "#raw({});"),
    lambda text: text.replace("-", "−"),
    lambda box: f"${typst(box)}$",
)
