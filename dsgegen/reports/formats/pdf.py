"""A report as PDF, set by Typst."""

import tempfile
from pathlib import Path

from markupsafe import Markup

from dsgegen.reports.content import Report
from dsgegen.reports.formats import drawing, paper
from dsgegen.reports.formats.templating import Language, filled, printable
from dsgegen.reports.maths.typst import quoted, typst

_MAY_BREAK = "\u200b"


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


def _wrappable(text: str) -> str:
    return quoted(_MAY_BREAK.join(paper.pieces(text.replace("\n", " "))))


_TYPST = Language(
    lambda text: f"#{_wrappable(text)};" if text else "",
    lambda text: f"#raw({_wrappable(text)});",
    lambda text: text.replace("-", "−"),
    lambda box: f"${typst(box)}$",
)
