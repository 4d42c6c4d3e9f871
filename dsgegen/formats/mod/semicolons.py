"""Detects a missing `;`, and reports the line that lacks it.

Without its `;` a statement runs on into the next, which causes a misleading error or none at all.
A `;` is taken to be missing at a line break if the next line cannot continue the statement.
"""

import re
from collections.abc import Collection, Iterator

from dsgegen.language.syntax.source import Span, Text
from dsgegen.support.errors import InputError

_MISSING = "This line has no ';' at its end."
_BREAK = re.compile(r"""[\w.)\]}'"$](?<!_\|_)[^\S\n]*\n\s*(?=\S)""")
_OPERAND = re.compile(r"(?!_\|_)[\w\[#]")
_OPERAND_AFTER_BREAK = re.compile(r"\n\s*+[\w\[#]")
_ASSIGNMENT = re.compile(r"\w+\s*=(?!=)")
_EQUALS = re.compile(r"(?<![=!<>~])=(?!=)")
_INNERMOST = re.compile(r"""'[^'\n]*'|"[^"\n]*"|\$[^$]*\$|\([^()]*\)|\[[^][]*\]""")
_TAGS = re.compile(r"""(?:\[(?:'[^'\n]*'|"[^"\n]*"|[^]])*+\]\s*)*""")


def check_formula(text: Text) -> None:
    """Checks an assignment or an equation for a missing `;`: two `=`, or two operands in a row."""
    if "\n" not in text.value or not (
        text.value.count("=") > 1 or _OPERAND_AFTER_BREAK.search(text.value)
    ):
        return
    outer = _mask_brackets(text.value)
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
    """Checks a list of names or numbers for a missing `;`.

    The sign is a later line that starts with an assignment or with one of `keywords`.
    """
    if "\n" not in text.value:
        return
    suspects = {
        found.start()
        for found in _BREAK.finditer(text.value)
        if _ASSIGNMENT.match(text.value, found.end()) or _next_word(found).lower() in keywords
    }
    for found in _outer_breaks(text, _mask_brackets(text.value)) if suspects else ():
        if found.start() in suspects:
            raise _error(text, found)


def check_block_head(text: Text) -> None:
    """Checks a keyword that takes only options, such as `model` or `end`, for a missing `;`."""
    for found in _outer_breaks(text, _mask_brackets(text.value)) if "\n" in text.value else ():
        if not text.value.startswith("(", found.end()) or "(" in text.value[: found.end()]:
            raise _error(text, found)


def _starts_operand(found: re.Match[str]) -> bool:
    return bool(_OPERAND.match(found.string, found.end()))


def _next_word(found: re.Match[str]) -> str:
    word = re.compile(r"\w*").match(found.string, found.end())
    return word[0] if word else ""


def _mask_brackets(value: str) -> str:
    """Returns the text with every quoted or bracketed stretch overwritten by `~`."""
    count = 1
    while count:
        value, count = _INNERMOST.subn(lambda found: "~" * len(found[0]), value)
    return value


def _outer_breaks(text: Text, outer: str) -> Iterator[re.Match[str]]:
    """Yields the line breaks that follow an operand, outside brackets and past an equation's tags.

    `outer` is the text as `_mask_brackets` returns it.
    """
    tags, unclosed = _TAGS.match(text.value), re.search(r"[(\[]", outer)
    start, stop = tags.end() if tags else 0, unclosed.end() if unclosed else len(outer)
    for found in _BREAK.finditer(text.value, start, stop):
        if "\n" in outer[found.start() : found.end()]:
            yield found


def _error(text: Text, found: re.Match[str], advice: str = "") -> InputError:
    return Span(text, found.start() + 1, found.start() + 1).error(_MISSING + advice)
