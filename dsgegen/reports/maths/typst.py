"""Writes boxes as Typst mathematics. A user's text is always quoted or written letter by letter."""

from dsgegen.reports.maths import boxes
from dsgegen.reports.maths.alphabet import ACCENTS
from dsgegen.reports.maths.boxes import Box, Font, Role

_FONTS = {
    Font.ITALIC: "italic({})",
    Font.UPRIGHT: "upright({})",
    Font.BOLD: "bold(upright({}))",
    Font.BOLD_ITALIC: "bold({})",
    Font.SCRIPT: "cal({})",
    Font.DOUBLE: "bb({})",
    Font.FRAKTUR: "frak({})",
    Font.SANS: "sans(upright({}))",
    Font.MONO: "mono({})",
}


def quoted(text: str) -> str:
    """Returns text as a Typst string literal."""
    return '"{}"'.format(text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n"))


def typst(box: Box) -> str:
    """Returns a box as Typst source for math mode, without the enclosing dollar signs."""
    match box:
        case boxes.Atom():
            return _atom(box)
        case boxes.Gap():
            return f"#h({box.ems:.3g}em)"
        case boxes.Row():
            items = list(map(typst, box.items))
            if box.items[:1] in ((boxes.PLUS,), (boxes.MINUS,)):  # Typst would make it unary
                items.insert(1, "med")
            return " ".join(items)
        case boxes.Fraction():
            return f"frac({typst(box.above)}, {typst(box.below)})"
        case boxes.Scripts():
            return _attached(
                f"scripts({typst(box.base)})" if _takes_limits(box) else typst(box.base), box
            )
        case boxes.Limits():
            return _attached(f"limits({typst(box.sign)}, inline: #false)", box)
        case boxes.Fenced():
            inside = f"{_sign(box.opening)} {typst(box.body)} {_sign(box.closing)}"
            return f"lr({inside})" if box.is_tall else f"lr({inside}, size: #1em)"
        case boxes.Fence():
            return f"stretch({_sign(box.text)}, size: #{2.4 if box.is_tall else 1.2}em)"
        case boxes.Accent():
            return f"{ACCENTS[box.mark].typst}({typst(box.body)})"
        case boxes.Radical():
            return f"sqrt({typst(box.body)})"
        case boxes.Named():
            return typst(box.body)
        case boxes.Shrunk():
            return f"#text(size: {box.scale:.3f}em, $display({typst(box.body)})$)"


def _takes_limits(box: boxes.Scripts) -> bool:
    """Returns whether Typst might set the scripts above and below the base, not beside it."""
    return isinstance(box.base, boxes.Atom) and box.base.role in (Role.RELATION, Role.MARK)


def _attached(base: str, box: boxes.Scripts | boxes.Limits) -> str:
    pairs = (("b", box.below), ("t", box.above))
    return f"attach({base}{''.join(f', {key}: {typst(part)}' for key, part in pairs if part)})"


def _sign(character: str) -> str:
    """Returns a character as a Unicode escape, which Typst never reads as syntax."""
    return f"\\u{{{ord(character):x}}}"


def _atom(atom: boxes.Atom) -> str:
    text = atom.text
    if atom == boxes.BESIDE:
        return "thin"
    if atom.role is Role.FUNCTION:
        return f"op({quoted(text)})"
    if atom.role is Role.NUMBER and atom.font is Font.UPRIGHT and text[0] != "." != text[-1]:
        return text
    if atom.role in (Role.NAME, Role.NUMBER):
        # Letter by letter, since Typst would put spaces round a string.
        letters = " ".join(c if c.isascii() and c.isalnum() else _sign(c) for c in text)
        is_plain = atom.font is Font.ITALIC and len(text) == 1
        return letters if is_plain else _FONTS[atom.font].format(letters)
    if atom.role is Role.TEXT:
        return _FONTS[atom.font].format(quoted(text))
    if atom.role is Role.MARK and text in "<>=|":
        return f'class("normal", {_sign(text)})'
    return _sign(text)
