"""Renders the report's Jinja2 templates, escaping every value that is not already `Markup`."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn, get_args

import jinja2
from markupsafe import Markup

from dsgegen.reports.content import Block, InlineCode, Numeral, Text
from dsgegen.reports.maths.boxes import Box
from dsgegen.support.files import bundled


class InlineWriter(NamedTuple):
    """The functions with which one output format writes text, code, numbers and mathematics."""

    text: Callable[[str], str]
    code: Callable[[str], str]
    numeral: Callable[[str], str]
    maths: Callable[[Box], str]

    def markup(self, content: Text | int | float) -> Markup:
        """Converts a template's value to this format's markup. Coordinates are rounded to 0.01."""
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
                return Markup("".join(map(self.markup, content)))
            case jinja2.Undefined():
                return Markup(str(content))  # raises
        return Markup(self.maths(content))


def render(template: str, writer: InlineWriter, **names: Any) -> str:
    """Renders a template from `templates/report`, with `names` as its global variables.

    A template tests a block's class with `block is Paragraph` and the like, and calls
    `unsupported(block)`, which raises TypeError, for a block that it cannot lay out.
    """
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
        finalize=writer.markup,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    for kind in get_args(Block):
        environment.tests[kind.__name__] = lambda block, kind=kind: isinstance(block, kind)
    environment.globals |= {"unsupported": _unsupported, **names}
    return environment.get_template(template).render()


def _unsupported(block: object) -> NoReturn:
    raise TypeError(f"The template has no layout for a {type(block).__name__}.")


def printable(text: str) -> str:
    """Replaces control characters, which no format can show, with U+FFFD.

    Tabs become spaces, and line endings become newlines.
    """
    if text.isprintable():
        return text
    return "".join(
        "\ufffd" if unicodedata.category(each) in ("Cc", "Cs") and each != "\n" else each
        for each in re.sub(r"\r\n?", "\n", text.expandtabs(4))
    )
