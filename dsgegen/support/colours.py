"""Adds colour to finished text, as ANSI codes. Without the codes, the text is unchanged.

Nothing here is markup, so a user's `c[red]` is only a name. The colours are of middle brightness,
which can be read on light and on dark backgrounds.
"""

import re
from itertools import groupby

_BOLD, _RED, _GREEN, _BOLD_RED, _BOLD_ORANGE = "1", "31", "32", "1;31", "1;38;5;172"
_LABELS = (
    (r"(Internal error|\w*Error):", _BOLD_RED),
    (r"Warning:", _BOLD_ORANGE),
    (r"Note:", _BOLD),
)
_NUMBER = r"-?(?:\d[\d,]*\.?\d*(?:e[-+]\d+)?|inf)"
_ROW = re.compile(rf".*\S  +(?:{_NUMBER}|-)")
_PAIR = re.compile(rf"\S+(?: \S+)*  +{_NUMBER}")


def coloured_message(message: str) -> str:
    """Colours the word that opens an error, a warning or a note, and each span that it marks."""
    lines, style = message.split("\n"), _BOLD_RED
    for pattern, own in _LABELS:
        if label := re.match(pattern, lines[0]):
            lines[0], style = _styled(label[0], own) + lines[0][label.end() :], own
    for number, line in enumerate(lines[2:], start=2):
        if carets := re.fullmatch(r" {4,}(\^+)", line):
            start, end = carets.span(1)
            for row in (number - 1, number):
                text = lines[row]
                lines[row] = text[:start] + _styled(text[start:end], style) + text[end:]
    return "\n".join(lines)


def coloured_result(result: str, has_gains: bool = False) -> str:
    """Makes the header of each table bold. With `has_gains`, losses are red and gains green.

    A table is a run of lines of one length, in which all but the first end in a number. A list of
    names and counts has no header.
    """
    lines: list[str] = []
    for _, run in groupby(result.split("\n"), len):
        first, *rows = run
        if rows and all(map(_ROW.fullmatch, rows)) and not _PAIR.fullmatch(first):
            first = _styled(first, _BOLD)
            rows = [re.sub(r"(?<=  )-?\d+\.\d\S*", _signed, r) for r in rows] if has_gains else rows
        lines += (first, *rows)
    return "\n".join(lines)


def _signed(number: re.Match[str]) -> str:
    if not number[0].strip("-0."):
        return number[0]
    return _styled(number[0], _RED if number[0].startswith("-") else _GREEN)


def _styled(text: str, style: str) -> str:
    return f"\x1b[{style}m{text}\x1b[0m" if text else ""
