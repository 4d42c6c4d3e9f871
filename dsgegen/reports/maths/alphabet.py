"""The letters, signs and accents that all three formats can draw, by their names in TeX."""

import unicodedata
from typing import NamedTuple

from dsgegen.reports.maths.boxes import Font, Role


def _table(text: str) -> dict[str, str]:
    """Parses whitespace-separated pairs of a key and a value."""
    entries = text.split()
    return dict(zip(entries[::2], entries[1::2], strict=True))


GREEK = _table(
    """alpha α beta β gamma γ delta δ epsilon ϵ varepsilon ε zeta ζ eta η theta θ vartheta ϑ iota ι
    kappa κ varkappa ϰ lambda λ mu μ nu ν xi ξ pi π varpi ϖ rho ρ varrho ϱ sigma σ varsigma ς tau τ
    upsilon υ phi ϕ varphi φ chi χ psi ψ omega ω Gamma Γ Delta Δ Theta Θ Lambda Λ Xi Ξ Pi Π Sigma Σ
    Upsilon Υ Phi Φ Psi Ψ Omega Ω"""
)
LETTERS = GREEK | _table("ell ℓ hbar ℏ imath ı jmath ȷ aleph ℵ wp ℘ Re ℜ Im ℑ")
_SIGNS = {
    Role.MARK: """infty ∞ partial ∂ nabla ∇ prime ′ ldots … cdots ⋯ top ⊤ bot ⊥ forall ∀ exists ∃
        emptyset ∅ sharp ♯ flat ♭ natural ♮ triangle △ square □ sum ∑ prod ∏ int ∫ Vert ‖
        uparrow ↑ downarrow ↓ langle ⟨ rangle ⟩ lfloor ⌊ rfloor ⌋ lceil ⌈ rceil ⌉""",
    Role.BINARY: """cdot ⋅ times × div ÷ pm ± mp ∓ ast ∗ star ⋆ circ ∘ bullet ∙ dagger † ddagger ‡
        oplus ⊕ ominus ⊖ otimes ⊗ odot ⊙ wedge ∧ vee ∨ cap ∩ cup ∪ diamond ⋄ setminus ∖""",
    Role.RELATION: """leq ≤ geq ≥ neq ≠ approx ≈ sim ∼ simeq ≃ equiv ≡ propto ∝ in ∈ notin ∉
        subset ⊂ to → leftarrow ← leftrightarrow ↔ Rightarrow ⇒ ll ≪ gg ≫ mid ∣ succ ≻ prec ≺""",
}
SIGNS = {name: sign for text in _SIGNS.values() for name, sign in _table(text).items()}
COMMANDS = {character: name for name, character in (LETTERS | SIGNS).items()}
"""The TeX command, without its backslash, to write for each letter and sign."""
SIGNS |= _table(
    """le ≤ ge ≥ ne ≠ rightarrow → gets ← dots … dag † ddag ‡ perp ⊥ vert | lvert | rvert | | ‖
    lbrace { rbrace } { { } } _ _ % % & & # # $ $ colon : backslash ∖ varnothing ∅"""
)
ROLES = {sign: role for role, text in _SIGNS.items() for sign in _table(text).values()}
ROLES |= {"+": Role.BINARY, "−": Role.BINARY, ",": Role.COMMA, ";": Role.COMMA}
ROLES |= dict.fromkeys("=<>", Role.RELATION)

OPERATORS = frozenset(
    ("exp", "log", "ln", "min", "max", "sin", "cos", "tan", "arcsin", "arccos", "arctan")
) | {"sinh", "cosh", "tanh", "lim", "sup", "inf", "det", "Pr", "arg"}
"""The functions that have their own TeX command, and so need no operatorname."""


class AccentStyle(NamedTuple):
    """How an accent is drawn in MathML and Typst, and whether it stretches over its argument."""

    spacing: str
    """The accent as a stand-alone (non-combining) Unicode character, for MathML."""
    typst: str
    """The name of the Typst function that draws the accent."""
    is_wide: bool = False


ACCENTS = {
    "hat": AccentStyle("ˆ", "hat"),
    "widehat": AccentStyle("ˆ", "hat", True),
    "tilde": AccentStyle("˜", "tilde"),
    "widetilde": AccentStyle("˜", "tilde", True),
    "bar": AccentStyle("¯", "macron"),
    "overline": AccentStyle("‾", "overline", True),
    "underline": AccentStyle("_", "underline", True),
    "dot": AccentStyle("˙", "dot"),
    "ddot": AccentStyle("¨", "dot.double"),
    "check": AccentStyle("ˇ", "caron"),
    "breve": AccentStyle("˘", "breve"),
    "acute": AccentStyle("´", "acute"),
    "grave": AccentStyle("`", "grave"),
    "mathring": AccentStyle("˚", "circle"),
    "vec": AccentStyle("→", "arrow"),
}
WIDER = {"hat": "widehat", "tilde": "widetilde", "bar": "overline"}

_UNICODE_STYLES = {
    Font.ITALIC: ("MATHEMATICAL ITALIC",),
    Font.BOLD: ("MATHEMATICAL BOLD",),
    Font.BOLD_ITALIC: ("MATHEMATICAL BOLD ITALIC", "MATHEMATICAL BOLD"),
    Font.SCRIPT: ("MATHEMATICAL SCRIPT", "SCRIPT"),
    Font.DOUBLE: ("MATHEMATICAL DOUBLE-STRUCK", "DOUBLE-STRUCK"),
    Font.FRAKTUR: ("MATHEMATICAL FRAKTUR", "BLACK-LETTER"),
    Font.SANS: ("MATHEMATICAL SANS-SERIF",),
    Font.MONO: ("MATHEMATICAL MONOSPACE",),
}


def styled(character: str, font: Font) -> str:
    """Returns the Unicode mathematical character for a letter in a font, or else the letter itself.

    As in TeX, capital Greek letters and digits stay upright in the italic font.
    """
    name = unicodedata.name(character, "")
    if font is Font.ITALIC and (character == "h" or name.startswith("GREEK CAPITAL")):
        return "ℎ" if character == "h" else character
    for word in ("LATIN ", "GREEK ", "LETTER ", "LUNATE "):
        name = name.replace(word, "")
    for style in _UNICODE_STYLES.get(font, ()):
        try:
            return unicodedata.lookup(f"{style} {name}")
        except KeyError:
            continue
    return character
