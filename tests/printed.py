"""Reports as their readers get them: built once, and read back as text."""

import html
import re
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import pypdf
import pytest
from wine import NO_RUST, UNDER_WINE

import dsgegen

FORMATS = ("html", "tex") if UNDER_WINE else ("html", "pdf", "tex")
needs_typst = pytest.mark.skipif(UNDER_WINE, reason=NO_RUST)
EACH_FORMAT = ("html", pytest.param("pdf", marks=needs_typst), "tex")
needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs a TeX distribution")
_FOLDER = tempfile.TemporaryDirectory()


@cache
def bundled_report(name, kind):
    path = Path(_FOLDER.name) / f"{name}.{kind}"
    dsgegen.load(name).report(path)
    return path


def report_text(model, folder, kind="html", **options):
    model.report(path := folder / f"report.{kind}", **options)
    return text_of(path)


@cache
def _pdf_text(path, _modified):
    return "\n".join(page.extract_text() for page in pypdf.PdfReader(path).pages)


def text_of(path):
    """A table's row is a line, and its caption starts with `Table N.`"""
    if path.suffix == ".pdf":
        text = _pdf_text(path, path.stat().st_mtime_ns)
    elif path.suffix == ".tex":
        text = path.read_text(encoding="utf-8").replace(r"\caption{", "Table 0. ")
        text = re.sub(r".*(tabcolsep|linewidth\}[lr@p]).*", "", text)
    else:
        unseen = r'<(script|style|nav)\b.*?</\1>|<table class="paper-only">.*?</table>'
        unseen += r'|<tr[^>]* hidden>.*?</tr>|<t[dh] class="[a-z ]*extra">.*?</t[dh]>'
        text = re.sub(unseen, "", path.read_text(encoding="utf-8"), flags=re.S)
        text = html.unescape(re.sub(r"<[^>]*>", "", re.sub("</t[dh]>", " ", text)))
    return text.replace("−", "-")


def table_text(text, caption):
    """Each part of the table whose caption holds those words, up to the next caption."""
    parts = re.split(r"Table\s\d+[.:]\s*", text)[1:]
    found = [part for part in parts if re.search(caption, part.partition("\n")[0])]
    assert found, f"no table of {caption}"
    return found


def figures(text, caption):
    """The rows of a table's numbers as they are printed, with its parts side by side."""
    parts = []
    for part in table_text(text, caption):
        rows = (re.findall(r"-?\d+\.\d\d+", line) for line in part.splitlines()[1:])
        parts.append([row for row in rows if row])
    return [[cell for row in rows for cell in row] for rows in zip(*parts, strict=False)]


def compiled(path, engine="pdflatex"):
    """The PDF, and TeX's log."""
    folder = Path(tempfile.mkdtemp(dir=_FOLDER.name))
    options = ["-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape"]
    done = subprocess.run([engine, *options, path], cwd=folder, capture_output=True)
    assert done.returncode == 0, done.stdout.decode(errors="replace")[-2000:]
    return folder / f"{path.stem}.pdf", (folder / f"{path.stem}.log").read_text(errors="replace")


def furthest_right(path):
    """Where the last piece of text on any line of a PDF starts, in points."""
    starts = []

    def visit(text, page, local, *_):
        if text.strip():
            starts.append(local[4] * page[0] + page[4])

    for page in pypdf.PdfReader(path).pages:
        page.extract_text(visitor_text=visit)
    return max(starts)
