"""Renders a report as PDF, by writing Typst source and compiling it."""

import tempfile
from functools import partial
from pathlib import Path

from markupsafe import Markup

from dsgegen.reports.content import Report
from dsgegen.reports.formats import drawing, paper
from dsgegen.reports.formats.templating import InlineWriter, printable, render
from dsgegen.reports.maths.typst import quoted, typst


def document(report: Report) -> bytes:
    """Returns the report as the bytes of a PDF file."""
    import typst as compiler

    # Typst can read only below its root, where there is nothing else.
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "report.typ"
        file.write_text(_source(report), encoding="utf-8")
        return compiler.compile(file, root=Path(folder), format="pdf")


def _source(report: Report) -> str:
    names = {"report": report, "paper": paper, "drawing": drawing, "string": _string}
    return render("report.typ.j2", _TYPST, **names)


def _string(text: str) -> Markup:
    """Returns text as a Typst string literal."""
    return Markup(quoted(printable(text)))


def _breakable(form: str, text: str) -> str:
    """Returns text as Typst markup that can break inside long words.

    `form` wraps each quoted piece. The break points are empty boxes, which add no character to text
    that is copied from the PDF.
    """
    return "#box();".join(
        form.format(quoted(piece)) for piece in paper.split_long_words(text) if piece
    )


_TYPST = InlineWriter(
    partial(_breakable, "#{};"),
    partial(_breakable, "#raw({});"),
    lambda text: text.replace("-", "−"),
    lambda box: f"${typst(box)}$",
)
