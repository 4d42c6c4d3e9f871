"""Writes boxes and plain text as LaTeX, using only standard packages' commands.

Mathematics needs amsmath and amssymb, and graphicx if a formula is scaled down.
"""

import re

from dsgegen.reports.maths import boxes
from dsgegen.reports.maths.alphabet import COMMANDS, OPERATORS
from dsgegen.reports.maths.boxes import Box, Font, Role

_SPECIAL = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "'": r"\textquotesingle{}",
    "`": r"\textasciigrave{}",
    # After \\ or a rule, these would be read as its arguments.
    **{character: f"{{{character}}}" for character in "[]*"},
    "−": r"\ensuremath{-}",
    **{character: f"\\ensuremath{{\\{name}}}" for character, name in COMMANDS.items()},
    "…": r"\dots{}",
    "ı": r"\i{}",
}
_SIGNS = {
    **{character: character for character in "+=<>()[]|/,;:!?"},
    **{character: f"\\{character}" for character in "{}%&#_$"},
    **{character: f"\\{name} " for character, name in COMMANDS.items()},
    "−": "-",
}
_FONTS = {
    Font.ITALIC: "mathit",
    Font.UPRIGHT: "mathrm",
    Font.BOLD: "mathbf",
    Font.BOLD_ITALIC: "boldsymbol",
    Font.SCRIPT: "mathcal",
    Font.DOUBLE: "mathbb",
    Font.FRAKTUR: "mathfrak",
    Font.SANS: "mathsf",
    Font.MONO: "mathtt",
}
_TEXT_FONTS = {Font.ITALIC: "textit", Font.BOLD: "textbf", Font.SANS: "textsf", Font.MONO: "texttt"}
_GAPS = {1 / 6: r"\,", 1 / 3: "\\ ", 1.0: r"\quad ", 2.0: r"\qquad "}


def escaped(text: str) -> str:
    """Escapes plain text so that LaTeX prints it exactly as typed."""
    plain = "".join(_SPECIAL.get(character, character) for character in text)
    return re.sub(r"([-,])(?=\1)", r"\1{}", plain)  # -- and ,, are ligatures


def tex(box: Box) -> str:
    """Returns a box as LaTeX for math mode, without the enclosing dollar signs."""
    return re.sub(r"(?<!\\) +(?=[ }^_,)\]]|\\,|$)", "", _source(box, False)).lstrip()


def _source(box: Box, is_small: bool) -> str:
    match box:
        case boxes.Atom():
            return _atom(box, is_small)
        case boxes.Gap():
            return _GAPS.get(box.ems, f"\\hspace{{{box.ems:.3g}em}}")
        case boxes.Row():
            return "".join(_source(item, is_small) for item in box.items)
        case boxes.Fraction():
            return f"\\frac{{{_source(box.above, is_small)}}}{{{_source(box.below, is_small)}}}"
        case boxes.Scripts():
            base, inner = _source(box.base, is_small), box.base
            is_whole = isinstance(inner, boxes.Atom | boxes.Fenced | boxes.Fence | boxes.Accent)
            return (base if is_whole else f"{{{base}}}") + _scripts(box)
        case boxes.Limits():
            return f"{_atom(box.sign, is_small)}{_scripts(box)} "
        case boxes.Fenced():
            left, right = (r"\left", r"\right") if box.is_tall else ("", "")
            body = _source(box.body, is_small)
            return f"{left}{_SIGNS[box.opening]}{body}{right}{_SIGNS[box.closing]}"
        case boxes.Fence():
            return f"\\big{'g' * box.is_tall}{'l' if box.is_opening else 'r'}{_SIGNS[box.text]}"
        case boxes.Accent():
            return f"\\{box.mark}{{{_source(box.body, is_small)}}}"
        case boxes.Radical():
            return f"\\sqrt{{{_source(box.body, is_small)}}}"
        case boxes.Named():
            return _source(box.body, is_small)
        case boxes.Shrunk():
            return f"\\scalebox{{{box.scale:.3f}}}{{$\\displaystyle {_source(box.body, False)}$}}"


def _scripts(box: boxes.Scripts | boxes.Limits) -> str:
    pairs = (("_", box.below), ("^", box.above))
    return "".join(f"{sign}{{{_source(script, True)}}}" for sign, script in pairs if script)


def _atom(atom: boxes.Atom, is_small: bool) -> str:
    text = atom.text
    if atom.role is Role.FUNCTION:
        return f"\\{text} " if text in OPERATORS else f"\\operatorname{{{text}}}"
    if atom == boxes.BESIDE:
        return r"\,"
    if atom.role in (Role.NAME, Role.NUMBER) and (text.isascii() or text in COMMANDS):
        return _letters(atom)
    if atom.role is Role.TEXT or text not in _SIGNS:
        font = Font.UPRIGHT if atom.role is Role.MARK else atom.font
        return f"\\{_TEXT_FONTS.get(font, 'text')}{{{escaped(text)}}}"
    is_spaced = atom.role in (Role.BINARY, Role.RELATION, Role.TIMES) and not is_small
    return f" {_SIGNS[text]} " if is_spaced else _SIGNS[text]


def _letters(atom: boxes.Atom) -> str:
    """Returns a name or number as LaTeX, with a font command unless the font is the default."""
    text, font = atom.text, atom.font
    if text in COMMANDS:
        is_bold = font in (Font.BOLD, Font.BOLD_ITALIC)
        return f"\\boldsymbol{{{_SIGNS[text]}}}" if is_bold else _SIGNS[text]
    if font in (Font.SCRIPT, Font.DOUBLE) and not (text.isalpha() and text.isupper()):
        font = Font.BOLD if font is Font.DOUBLE else Font.ITALIC  # those fonts hold only capitals
    is_default = font is Font.UPRIGHT if atom.role is Role.NUMBER else font is Font.ITALIC
    if is_default and (atom.role is Role.NUMBER or len(text) == 1):
        return escaped(text)
    return f"\\{_FONTS[font]}{{{escaped(text)}}}"
