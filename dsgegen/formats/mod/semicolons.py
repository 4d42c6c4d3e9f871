"""Finds the line that lacks its `;`.

Such a statement runs on into the next, and would be blamed for what it finds there, or would
swallow it. A line break is at fault if what follows cannot continue what came before.
"""

import re
from collections.abc import Collection, Iterator

from dsgegen.language.syntax.source import Span, Text
from dsgegen.support.errors import InputError

_MISSING = "This line has no ';' at its end."
_BREAK = re.compile(r"""[\w.)\]}'"$](?<!_\|_)[^\S\n]*\n\s*(?=\S)""")
_OPERAND = re.compile(r"(?!_\|_)[\w\[#]")
_IN_A_ROW = re.compile(r"\n\s*+[\w\[#]")
_ASSIGNMENT = re.compile(r"\w+\s*=(?!=)")
_EQUALS = re.compile(r"(?<![=!<>~])=(?!=)")
_INNERMOST = re.compile(r"""'[^'\n]*'|"[^"\n]*"|\$[^$]*\$|\([^()]*\)|\[[^][]*\]""")
_TAGS = re.compile(r"""(?:\[(?:'[^'\n]*'|"[^"\n]*"|[^]])*+\]\s*)*""")


def check_formula(text: Text) -> None:
    """For an assignment or an equation: one `=`, and no two operands in a row."""
    if "\n" not in text.value or not (text.value.count("=") > 1 or _IN_A_ROW.search(text.value)):
        return
    outer = _outermost(text.value)
    signs = [each.start() for each in _EQUALS.finditer(outer)]
    for found in _outer_breaks(text, outer):
        if _starts_operand(found):
            is_certain = signs[1:] or text.value[found.end() :].lower() == "end"
            raise _error(text, found, "" if is_certain else " Or is an operator missing?")
    if signs[1:]:  # the next equation starts with a sign or a parenthesis
        between = [b for b in _outer_breaks(text, outer) if signs[0] < b.start() < signs[1]]
        if between:
            raise _error(text, between[-1])


def check_list(text: Text, keywords: Collection[str]) -> None:
    """For names or numbers in a row, among which stands no assignment and none of `keywords`."""
    if "\n" not in text.value:
        return
    suspects = {
        found.start()
        for found in _BREAK.finditer(text.value)
        if _ASSIGNMENT.match(text.value, found.end()) or _next_word(found).lower() in keywords
    }
    for found in _outer_breaks(text, _outermost(text.value)) if suspects else ():
        if found.start() in suspects:
            raise _error(text, found)


def check_single(text: Text) -> None:
    """For a word that takes nothing but options, as at the head of a block."""
    for found in _outer_breaks(text, _outermost(text.value)) if "\n" in text.value else ():
        if not text.value.startswith("(", found.end()) or "(" in text.value[: found.end()]:
            raise _error(text, found)


def _starts_operand(found: re.Match[str]) -> bool:
    return bool(_OPERAND.match(found.string, found.end()))


def _next_word(found: re.Match[str]) -> str:
    word = re.compile(r"\w*").match(found.string, found.end())
    return word[0] if word else ""


def _outermost(value: str) -> str:
    """With `~` in place of all that is quoted or in brackets."""
    count = 1
    while count:
        value, count = _INNERMOST.subn(lambda found: "~" * len(found[0]), value)
    return value


def _outer_breaks(text: Text, outer: str) -> Iterator[re.Match[str]]:
    """The line breaks after an operand, outside any brackets and after an equation's tags."""
    tags, unclosed = _TAGS.match(text.value), re.search(r"[(\[]", outer)
    start, stop = tags.end() if tags else 0, unclosed.end() if unclosed else len(outer)
    for found in _BREAK.finditer(text.value, start, stop):
        if "\n" in outer[found.start() : found.end()]:
            yield found


def _error(text: Text, found: re.Match[str], doubt: str = "") -> InputError:
    return Span(text, found.start() + 1, found.start() + 1).error(_MISSING + doubt)
