"""The nodes of a format-independent tree of typeset mathematics.

A user's text enters the tree only as the text of an `Atom` or the name of a `Named`, and each
format escapes it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto


class Role(Enum):
    """The grammatical class of an atom, which decides its spacing and where a line may break."""

    NAME = auto()
    NUMBER = auto()
    TEXT = auto()
    FUNCTION = auto()
    MARK = auto()
    """A sign with no space around it, such as a leading minus."""
    BINARY = auto()
    RELATION = auto()
    COMMA = auto()
    TIMES = auto()
    """The multiplication sign between factors: a dot, or empty for juxtaposition."""


class Font(Enum):
    """A mathematical alphabet, such as TeX's mathbf or mathcal selects."""

    ITALIC = auto()
    UPRIGHT = auto()
    BOLD = auto()
    BOLD_ITALIC = auto()
    SCRIPT = auto()
    DOUBLE = auto()
    FRAKTUR = auto()
    SANS = auto()
    MONO = auto()


@dataclass(frozen=True, slots=True)
class Atom:
    """A leaf of a formula: a name, a number, a word or a sign."""

    text: str
    role: Role = Role.NAME
    font: Font = Font.ITALIC


@dataclass(frozen=True, slots=True)
class Gap:
    """A horizontal space."""

    ems: float


@dataclass(frozen=True, slots=True)
class Row:
    """A horizontal sequence of boxes."""

    items: tuple[Box, ...]


@dataclass(frozen=True, slots=True)
class Fraction:
    """A numerator stacked over a denominator."""

    above: Box
    below: Box


@dataclass(frozen=True, slots=True)
class Scripts:
    """A base with a subscript, a superscript or both."""

    base: Box
    below: Box | None = None
    above: Box | None = None


@dataclass(frozen=True, slots=True)
class Limits:
    """A sum, product, `max` or `min` sign, with its limits below and above it."""

    sign: Atom
    below: Box
    above: Box | None = None


@dataclass(frozen=True, slots=True)
class Fenced:
    """A box enclosed in a pair of brackets."""

    body: Box
    opening: str = "("
    closing: str = ")"
    is_tall: bool = field(init=False)
    """Whether the brackets must stretch vertically. Stored, as brackets may nest deeply."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "is_tall", _is_tall(self.body))


@dataclass(frozen=True, slots=True)
class Fence:
    """A single bracket, which replaces half of a `Fenced` pair when a line breaks between them."""

    text: str
    is_opening: bool
    is_tall: bool


@dataclass(frozen=True, slots=True)
class Accent:
    """A box with an accent, such as a hat or a bar."""

    body: Box
    mark: str
    """The accent's TeX name, which is a key of `alphabet.ACCENTS`."""


@dataclass(frozen=True, slots=True)
class Radical:
    """A box under a square root sign."""

    body: Box


@dataclass(frozen=True, slots=True)
class Named:
    """A symbol tagged with the model's name for it, so that HTML can show its description."""

    body: Box
    name: str


@dataclass(frozen=True, slots=True)
class Shrunk:
    """A box that is scaled down because it is too wide for its line and cannot be broken."""

    body: Box
    scale: float


Box = (
    Atom
    | Gap
    | Row
    | Fraction
    | Scripts
    | Limits
    | Fenced
    | Fence
    | Accent
    | Radical
    | Named
    | Shrunk
)

PLUS, MINUS = Atom("+", Role.BINARY), Atom("−", Role.BINARY)
NEGATIVE, SLASH = Atom("−", Role.MARK), Atom("/", Role.MARK)
BESIDE, DOT, CROSS = Atom("", Role.TIMES), Atom("⋅", Role.TIMES), Atom("×", Role.BINARY)
COMMA, EQUALS = Atom(",", Role.COMMA), Atom("=", Role.RELATION)
THIN, QUAD = Gap(1 / 6), Gap(1.0)


def row(*boxes: Box) -> Box:
    """Concatenates boxes, flattening nested rows. A single item is returned without a row."""
    items = tuple(item for box in boxes for item in items_of(box))
    return items[0] if len(items) == 1 else Row(items)


def items_of(box: Box) -> tuple[Box, ...]:
    """Returns the items of a row, or any other box as the only item."""
    return box.items if isinstance(box, Row) else (box,)


def joined(boxes: Iterable[Box], joint: Box = COMMA) -> Box:
    """Concatenates boxes with a separator between them, by default a comma."""
    return row(*[item for box in boxes for item in (joint, box)][1:])


def words(text: str) -> Atom:
    """Returns an atom of upright text."""
    return Atom(text, Role.TEXT, Font.UPRIGHT)


def digits(text: str) -> Atom:
    """Returns an atom for an unsigned number."""
    return Atom(text, Role.NUMBER, Font.UPRIGHT)


def function(name: str) -> Atom:
    """Returns an atom for a function's name, set upright like log or max."""
    return Atom(name, Role.FUNCTION, Font.UPRIGHT)


def walk_baseline(box: Box) -> Iterator[Box]:
    """Yields a box and its descendants from the left, without entering scripts or fractions."""
    yield box
    match box:
        case Row():
            for item in box.items:
                yield from walk_baseline(item)
        case Scripts():
            yield from walk_baseline(box.base)
        case Fenced() | Accent() | Radical() | Named() | Shrunk():
            yield from walk_baseline(box.body)


def _is_tall(box: Box) -> bool:
    """Returns whether brackets around the box must stretch, as they must around a fraction."""
    match box:
        case Row():
            return any(map(_is_tall, box.items))
        case Scripts():
            return isinstance(box.base, Fenced) or _is_tall(box.base)
        case Fenced():
            return box.is_tall
        case Accent() | Radical() | Named() | Shrunk():
            return _is_tall(box.body)
    return isinstance(box, Fraction | Limits)
