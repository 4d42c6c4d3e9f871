"""Renders a report as one LaTeX file, with its figures in TikZ."""

import re

from markupsafe import Markup

from dsgegen.reports.content import Report
from dsgegen.reports.formats import drawing, paper
from dsgegen.reports.formats.templating import InlineWriter, render
from dsgegen.reports.maths.boxes import Box
from dsgegen.reports.maths.tex import escaped, tex


def document(report: Report) -> bytes:
    """Returns the report as a complete LaTeX document, in UTF-8."""
    names = {
        "report": report,
        "paper": paper,
        "drawing": drawing,
        "fixed_width": _fixed_width,
        "bare": _bare,
    }
    body = render("body.tex.j2", _LATEX, **names)
    beyond_ascii = sorted(set(re.findall(r"[^\x00-\x7f]", body)))
    characters = [(Markup(each), f"{ord(each):04X}") for each in beyond_ascii]
    return (render("preamble.tex.j2", _LATEX, characters=characters) + body).encode()


def _text(text: str) -> str:
    return r"\allowbreak{}".join(map(escaped, paper.split_long_words(text)))


def _numeral(text: str) -> str:
    return "${}$".format(re.sub(r"e\+?(-?)0*(\d+)", r" \\cdot 10^{\1\2}", text))


def _bare(box: Box) -> Markup:
    """Returns a formula's TeX without dollar signs, for use inside a display environment."""
    return Markup(tex(box))


def _fixed_width(line: str) -> Markup:
    """Escapes a line of a listing, with non-breaking spaces to keep its alignment."""
    return Markup(_LATEX.markup(line).replace(" ", "~"))


_LATEX = InlineWriter(
    _text, lambda text: f"\\texttt{{{_text(text)}}}", _numeral, lambda b: f"${tex(b)}$"
)
