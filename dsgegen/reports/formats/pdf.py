"""A report as PDF, set by Typst."""

import tempfile

from markupsafe import Markup

from dsgegen.reports.content import Report
from dsgegen.reports.formats import drawing, paper
from dsgegen.reports.formats.templating import Language, filled, printable
from dsgegen.reports.maths.typst import quoted, typst

_MAY_BREAK = "\u200b"


def document(report: Report) -> bytes:
    import typst as compiler

    # Typst can read only below its root, and there is nothing there.
    with tempfile.TemporaryDirectory() as empty:
        return bytes(compiler.compile(source(report).encode(), root=empty, format="pdf"))


def source(report: Report) -> str:
    names = {"report": report, "paper": paper, "drawing": drawing, "string": _string}
    return filled("report.typ.j2", _TYPST, **names)


def _string(text: str) -> Markup:
    return Markup(quoted(printable(text)))


def _wrappable(text: str) -> str:
    return quoted(_MAY_BREAK.join(paper.pieces(text.replace("\n", " "))))


_TYPST = Language(
    lambda text: f"#{_wrappable(text)};" if text else "",
    lambda text: f"#raw({_wrappable(text)});",
    lambda text: text.replace("-", "−"),
    lambda box: f"${typst(box)}$",
)
