"""Fills a report's templates, with every value escaped unless a format has marked it up."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any, NamedTuple

import jinja2
from markupsafe import Markup

from dsgegen.reports.content import InlineCode, Numeral, Text
from dsgegen.reports.maths.boxes import Box
from dsgegen.support.files import bundled


class Language(NamedTuple):
    """How a format writes each kind of inline content."""

    text: Callable[[str], str]
    code: Callable[[str], str]
    numeral: Callable[[str], str]
    maths: Callable[[Box], str]

    def written(self, content: Text | int | float) -> Markup:
        match content:
            case Markup():
                return content
            case str():
                return Markup(self.text(printable(content)))
            case InlineCode():
                return Markup(self.code(printable(content.text)))
            case Numeral():
                return Markup(self.numeral(content.text))
            case int() | float():
                return Markup(f"{round(content, 2):zg}")
            case tuple():
                return Markup("".join(map(self.written, content)))
            case jinja2.Undefined():
                return Markup(str(content))  # raises
        return Markup(self.maths(content))


def filled(template: str, language: Language, **names: Any) -> str:
    # Jinja2's own delimiters are everyday TeX and Typst.
    environment = jinja2.Environment(
        block_start_string="<%",
        block_end_string="%>",
        variable_start_string="<<",
        variable_end_string=">>",
        comment_start_string="<#",
        comment_end_string="#>",
        loader=jinja2.FileSystemLoader(bundled("templates") / "report"),
        undefined=jinja2.StrictUndefined,
        autoescape=True,
        finalize=language.written,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals |= {"kind": lambda block: type(block).__name__, **names}
    return environment.get_template(template).render()


def printable(text: str) -> str:
    """Control characters, which no format can show, become the replacement character."""
    if text.isprintable():
        return text
    return "".join(
        "\ufffd" if unicodedata.category(each) in ("Cc", "Cs") and each != "\n" else each
        for each in re.sub(r"\r\n?", "\n", text.expandtabs(4))
    )
