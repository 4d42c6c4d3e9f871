"""Words a panel's title, and wraps text to the room that it has."""

import re
import textwrap
from functools import cache

from matplotlib.mathtext import MathTextParser

from dsgegen.results.figures.content import PanelTitle

_CHARACTERS_AN_INCH = 15.5
_MOST_LINES = 3


def title_text(title: PanelTitle, inches: float) -> tuple[str, bool]:
    """Returns a title's lines, and whether they hold mathematics between dollar signs.

    The title is the description with the symbol in brackets. The symbol is the `tex` entry if
    Matplotlib can typeset that, and otherwise the name.
    """
    formula = _formula(title.tex)
    # While the lines are broken, a few characters of private use stand for the formula.
    mark = "\ue000" * min(len(re.sub(r"\\[A-Za-z]+|[{}^_ ]", "", title.tex)) + 1, 10)
    symbol = mark if formula else title.name
    description = " ".join(title.description.split())
    if description == title.name:
        description = ""
    ending = f" ({symbol})" if description else symbol
    ending += f", {title.detail.replace(' ', chr(0xA0))}" if title.detail else ""
    while len(lines := wrapped(description + ending, inches)) > _MOST_LINES and description:
        description = description.removesuffix("…")[:-4].rstrip()
        description += "…" * bool(description)
    text = "\n".join(lines).replace("\xa0", " ")
    if not formula:
        return text, False
    return text.replace("$", r"\$").replace(mark, formula), True


def wrapped(text: str, inches: float) -> list[str]:
    """Returns the fewest lines, of similar lengths, in which text fits a width."""
    width = max(int(inches * _CHARACTERS_AN_INCH), 12)
    lines = textwrap.wrap(text, width, break_on_hyphens=False)
    longest_word = max(map(len, text.split(" ")))
    for narrower in range(max(len(text) // max(len(lines), 1), longest_word, 1), width):
        if len(even := textwrap.wrap(text, narrower, break_on_hyphens=False)) == len(lines):
            return even
    return lines


@cache
def _formula(tex: str) -> str:
    """Returns a `tex` entry between dollar signs, or "" if Matplotlib cannot typeset the entry."""
    bare = " ".join(tex.split()).strip("$")
    if not bare or "$" in bare or len(bare) > 100:
        return ""
    try:
        MathTextParser("path").parse(f"${bare}$")
    except (ValueError, RecursionError):
        return ""
    return f"${bare}$"
