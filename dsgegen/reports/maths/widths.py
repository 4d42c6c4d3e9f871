"""Estimates the widths of boxes and text in ems, erring on the wide side for all three formats."""

import unicodedata

from dsgegen.reports.maths import boxes
from dsgegen.reports.maths.boxes import Box, Role

_SCRIPT = 0.8
"""The relative width of a script. Scripts are 0.7 of the size, but their letters are wider."""
_CHARACTERS = {
    **dict.fromkeys(" .,:;!|'′", 0.3),
    **dict.fromkeys("ijltι()[]-", 0.4),
    **dict.fromkeys("0123456789/rsce", 0.5),
    **dict.fromkeys("wϖ+−=<>≤≥≠≡×∈_", 0.78),
    **dict.fromkeys("mHKNXQ%@", 0.92),
    **dict.fromkeys("MW", 1.08),
    **dict.fromkeys("…⋯", 1.35),
    **dict.fromkeys("∑∏", 1.45),
}
_SPACING = {Role.BINARY: 0.45, Role.RELATION: 0.56, Role.COMMA: 0.17, Role.TIMES: 0.2}
"""The space around a sign of each role, in ems."""


def text_width(text: str) -> float:
    """Estimates the width of plain text, in ems."""
    return sum(_CHARACTERS.get(character) or _default_width(character) for character in text)


def width(box: Box | None, is_small: bool = False) -> float:
    """Estimates the width of a box, in ems. With `is_small`, signs are unspaced, as in a script."""
    match box:
        case None:
            return 0.0
        case boxes.Atom():
            is_tight = is_small and box.role is not Role.TIMES
            return text_width(box.text) + (0 if is_tight else _SPACING.get(box.role, 0))
        case boxes.Gap():
            return box.ems
        case boxes.Row():
            return sum(width(item, is_small) for item in box.items)
        case boxes.Fraction():
            return max(width(box.above, is_small), width(box.below, is_small)) + 0.3
        case boxes.Scripts():
            return width(box.base, is_small) + _scripts(box) + 0.06
        case boxes.Limits() if is_small:
            return width(box.sign) + _scripts(box)
        case boxes.Limits():
            return max(width(box.sign), _scripts(box)) + 0.35
        case boxes.Fenced():
            return width(box.body, is_small) + (1.8 if box.is_tall else 0.9)
        case boxes.Fence():
            return 0.8 if box.is_tall else 0.5
        case boxes.Radical():
            return width(box.body, is_small) + 1.1
        case boxes.Shrunk():
            return width(box.body, is_small) * box.scale
        case boxes.Accent() | boxes.Named():
            return width(box.body, is_small)


def shrink_to_fit(box: Box, room: float) -> Box:
    """Returns the box, scaled down if it is wider than `room` ems."""
    needed = width(box)
    return box if needed <= room else boxes.Shrunk(box, room / needed)


def _scripts(box: boxes.Scripts | boxes.Limits) -> float:
    return _SCRIPT * max(width(box.below, True), width(box.above, True))


def _default_width(character: str) -> float:
    """Estimates the width of a character that is not in the table."""
    if unicodedata.east_asian_width(character) in "WF":
        return 1.0
    return 0.78 if character.isupper() else 0.56
