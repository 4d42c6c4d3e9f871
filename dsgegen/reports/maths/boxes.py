"""Typeset mathematics, in no format's terms. Users' text enters only as the text of an atom."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import Enum, auto


class Role(Enum):
    NAME = auto()
    NUMBER = auto()
    TEXT = auto()
    FUNCTION = auto()
    MARK = auto()
    """A sign with no space round it, such as a leading minus."""
    BINARY = auto()
    RELATION = auto()
    COMMA = auto()
    TIMES = auto()
    """What stands between factors: a dot, or nothing."""


class Font(Enum):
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
    text: str
    role: Role = Role.NAME
    font: Font = Font.ITALIC


@dataclass(frozen=True, slots=True)
class Gap:
    ems: float


@dataclass(frozen=True, slots=True)
class Row:
    items: tuple[Box, ...]


@dataclass(frozen=True, slots=True)
class Fraction:
    above: Box
    below: Box


@dataclass(frozen=True, slots=True)
class Scripts:
    base: Box
    below: Box | None = None
    above: Box | None = None


@dataclass(frozen=True, slots=True)
class Limits:
    """A sum, a product or a `max`, with what it runs over."""

    sign: Atom
    below: Box
    above: Box | None = None


@dataclass(frozen=True, slots=True)
class Fenced:
    body: Box
    opening: str = "("
    closing: str = ")"
    is_tall: bool = field(init=False)
    """Whether the brackets must grow. It is kept, since brackets may nest deep."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "is_tall", _is_tall(self.body))


@dataclass(frozen=True, slots=True)
class Fence:
    """One of a pair of brackets that a line break may part."""

    text: str
    is_opening: bool
    is_tall: bool


@dataclass(frozen=True, slots=True)
class Accent:
    body: Box
    mark: str
    """A key of `alphabet.ACCENTS`."""


@dataclass(frozen=True, slots=True)
class Radical:
    body: Box


@dataclass(frozen=True, slots=True)
class Named:
    """The symbol of one of the model's names."""

    body: Box
    name: str


@dataclass(frozen=True, slots=True)
class Shrunk:
    """What is too wide and cannot be broken."""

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
    items = tuple(item for box in boxes for item in items_of(box))
    return items[0] if len(items) == 1 else Row(items)


def items_of(box: Box) -> tuple[Box, ...]:
    return box.items if isinstance(box, Row) else (box,)


def joined(boxes: Iterable[Box], joint: Box = COMMA) -> Box:
    return row(*[item for box in boxes for item in (joint, box)][1:])


def words(text: str) -> Atom:
    return Atom(text, Role.TEXT, Font.UPRIGHT)


def digits(text: str) -> Atom:
    return Atom(text, Role.NUMBER, Font.UPRIGHT)


def function(name: str) -> Atom:
    return Atom(name, Role.FUNCTION, Font.UPRIGHT)


def on_line(box: Box) -> Iterator[Box]:
    """The box and all within it, from the left, apart from scripts and the parts of fractions."""
    yield box
    match box:
        case Row():
            for item in box.items:
                yield from on_line(item)
        case Scripts():
            yield from on_line(box.base)
        case Fenced() | Accent() | Radical() | Named() | Shrunk():
            yield from on_line(box.body)


def _is_tall(box: Box) -> bool:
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
