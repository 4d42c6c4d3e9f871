"""Writes boxes as MathML Core, which browsers draw without a script."""

import re
from html import escape

from dsgegen.reports.maths import boxes
from dsgegen.reports.maths.alphabet import ACCENTS, styled
from dsgegen.reports.maths.boxes import Box, Role

_TIGHT = ' lspace="0" rspace="0"'
_SPACES = {Role.BINARY: "0.222em", Role.TIMES: "0.222em", Role.RELATION: "0.278em"}


def mathml(box: Box, is_display: bool = False) -> str:
    """Returns a box as a `<math>` element, in display style if `is_display`."""
    style = ' displaystyle="true"' if is_display else ""
    return f"<math{style}>{_markup(box, False)}</math>"


def _markup(box: Box, is_small: bool) -> str:
    """Returns a box as exactly one MathML element, since parents count their children."""
    match box:
        case boxes.Atom():
            return _atom(box, is_small)
        case boxes.Gap():
            return f'<mspace width="{box.ems:.3g}em"></mspace>'
        case boxes.Row():
            return f"<mrow>{''.join(_markup(item, is_small) for item in box.items)}</mrow>"
        case boxes.Fraction():
            return f"<mfrac>{_markup(box.above, is_small)}{_markup(box.below, is_small)}</mfrac>"
        case boxes.Scripts():
            return _scripted(_markup(box.base, is_small), box, "sub", "sup")
        case boxes.Limits():
            sign = f'<mo lspace="0" rspace="0.167em">{escape(box.sign.text)}</mo>'
            return _scripted(sign, box, "under", "over")
        case boxes.Fenced():
            stretchy = "" if box.is_tall else ' stretchy="false"'
            left, right = (
                f"<mo{_TIGHT}{stretchy}>{end}</mo>" for end in (box.opening, box.closing)
            )
            return f"<mrow>{left}{_markup(box.body, is_small)}{right}</mrow>"
        case boxes.Fence():
            size = "2.2em" if box.is_tall else "1.2em"
            return f'<mrow><mo{_TIGHT} minsize="{size}" maxsize="{size}">{box.text}</mo></mrow>'
        case boxes.Accent():
            return _accent(box, _markup(box.body, is_small))
        case boxes.Radical():
            return f"<msqrt>{_markup(box.body, is_small)}</msqrt>"
        case boxes.Named():
            attribute = f' data-name="{escape(box.name)}"'
            return re.sub(
                r"<\w+", lambda tag: tag[0] + attribute, _markup(box.body, is_small), count=1
            )
        case boxes.Shrunk():
            return f'<mrow style="font-size:{box.scale:.1%}">{_markup(box.body, is_small)}</mrow>'


def _atom(atom: boxes.Atom, is_small: bool) -> str:
    if atom.role in (Role.NAME, Role.NUMBER, Role.TEXT, Role.FUNCTION):
        text = escape("".join(styled(character, atom.font) for character in atom.text))
        tag = {Role.NUMBER: "mn", Role.TEXT: "mtext"}.get(atom.role, "mi")
        # A browser italicises any single letter by default.
        is_kept = tag == "mi" and len(atom.text) == 1 and text == atom.text
        variant = ' mathvariant="normal"' if is_kept else ""
        return f"<{tag}{variant}>{text.replace(' ', '&#160;')}</{tag}>"
    if atom == boxes.BESIDE:
        return '<mo lspace="0" rspace="0.167em">&#8290;</mo>'
    if is_small or atom.role is Role.MARK:
        return f'<mo{_TIGHT} stretchy="false">{escape(atom.text)}</mo>'
    left, right = _SPACES.get(atom.role, "0"), _SPACES.get(atom.role, "0.167em")
    return f'<mo lspace="{left}" rspace="{right}">{escape(atom.text)}</mo>'


def _scripted(base: str, box: boxes.Scripts | boxes.Limits, lower: str, upper: str) -> str:
    """Attaches a box's scripts to `base`. `lower` and `upper` form the tag, as in msubsup."""
    tag = "m" + (lower if box.below else "") + (upper if box.above else "")
    scripts = "".join(_markup(script, True) for script in (box.below, box.above) if script)
    return f"<{tag}>{base}{scripts}</{tag}>"


def _accent(accent: boxes.Accent, body: str) -> str:
    # Browsers do not all stretch a bar, but all draw a border.
    if accent.mark in ("overline", "underline"):
        return f'<mrow class="{accent.mark}">{body}</mrow>'
    mark = ACCENTS[accent.mark]
    sign = f'<mo{_TIGHT} stretchy="{str(mark.is_wide).lower()}">{mark.spacing}</mo>'
    return f'<mover accent="true">{body}{sign}</mover>'
