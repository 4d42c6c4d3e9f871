"""Reads source files, and tracks positions in them so that errors can point at the input.

A `Source` is a whole file. A `Text` is one string taken from a source, such as a YAML scalar. A
`Span` is a slice of a text, such as one term of an equation.
"""

import codecs
import unicodedata
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

from dsgegen.support.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Odd spaces and invisible marks come with text pasted from papers and web pages.
PLAIN_SPACES = str.maketrans("\u00a0\u2002\u2003\u2009\u202f", "     ", "\u200b\ufeff\x1a")
# Each sign is replaced by exactly one character, so that offsets do not change.
_PLAIN_SIGNS = str.maketrans("−–—‐‑×·⋅∗÷", "-----****/")
_WIDEST_EXCERPT = 110
LARGEST_FILE = 50_000_000
"""The maximum size of an input file, in bytes."""
_CHUNK_SIZE = 100_000


@dataclass(frozen=True, eq=False)
class Source:
    """The name and the full text of an input file."""

    name: str
    text: str

    def line_number(self, offset: int) -> int:
        """Returns the number, from 1, of the line that contains the character at `offset`."""
        return self.text.count("\n", 0, offset) + 1

    def locate(self, message: str, start: int, end: int) -> str:
        """Formats `file:line:column: message`, then the line with carets under `start:end`."""
        if self.name == self.text:  # a table or a dict from Python has a name, but no lines
            return f"{self.name}: {message}"
        line_start = self.text.rfind("\n", 0, start) + 1
        line = self.text[line_start:].partition("\n")[0].replace("\t", " ")
        column = start - line_start
        place = f"{self.name}:{self.line_number(start)}:{column + 1}"
        skipped = max(0, column - _WIDEST_EXCERPT // 2) if len(line) > _WIDEST_EXCERPT else 0
        line, column = line[skipped : skipped + _WIDEST_EXCERPT], column - skipped
        carets = "^" * max(1, min(end - start, len(line) - column))
        return f"{place}: {message}\n    {line}\n    {' ' * column}{carets}"


@dataclass(slots=True, eq=False)
class Text:
    """A string, with the range `start:end` of the source that it was read from.

    That range includes any quotes and line folds, so it may be longer than `value`.
    """

    value: str
    source: Source
    start: int
    end: int
    is_derived: bool = False
    """Whether `value` was generated from the range, so that its characters have no positions."""

    @staticmethod
    def from_string(value: str, origin: str) -> "Text":
        """Wraps a string that has no file, such as an argument. Errors call its source `origin`."""
        value = unicodedata.normalize("NFC", value)
        return Text(value, Source(origin, value), 0, len(value))

    def offset(self, index: int) -> int:
        """Returns the offset in the source of the character `value[index]`."""
        if self.is_derived:
            return self.start if index == 0 else self.end - 1
        if len(self.value) == self.end - self.start:
            return self.start + index
        position = self.start
        for count, character in enumerate(self.value):
            found = (
                -1 if character.isspace() else self.source.text.find(character, position, self.end)
            )
            if found >= 0 and count >= index:
                return found
            position = max(position, found + 1)
        return position

    @property
    def span(self) -> "Span":
        """The span that covers the whole string."""
        return Span(self, 0, len(self.value))


@dataclass(slots=True, unsafe_hash=True)
class Span:
    """The slice `start:end` of a `Text`'s value: the position of a syntax node.

    `str(span)` is the text as written, with whitespace collapsed. Treat spans as immutable.
    """

    text: Text
    start: int
    end: int

    def __str__(self) -> str:
        return " ".join(self.text.value[self.start : self.end].split())

    @property
    def line_number(self) -> int:
        return self.text.source.line_number(self.text.offset(self.start))

    def through(self, last: "Span") -> "Span":
        """Returns the span from the start of this span to the end of `last`."""
        return Span(self.text, self.start, last.end)

    def locate(self, message: str) -> str:
        """Formats `message` with this span's file, line and column, and the underlined excerpt."""
        start = self.text.offset(self.start)
        end = self.text.offset(self.end - 1) + 1 if self.end > self.start else start
        return self.text.source.locate(message, start, end)

    def error(self, message: str) -> InputError:
        """Returns an `InputError` that points at this span, for the caller to raise."""
        return InputError(self.locate(message))


def plain_signs(value: str) -> str:
    """Replaces the typographic signs of a pasted formula, such as − and ×, with ASCII ones."""
    return value if value.isascii() else value.translate(_PLAIN_SIGNS)


def read_source(path: Path) -> Source:
    """Reads a text file, detecting its encoding and normalising line ends, spaces and Unicode."""
    try:
        with path.open("rb") as stream:
            # Read in chunks: read(limit) would allocate the whole limit even for a tiny file.
            chunks = iter(partial(stream.read, _CHUNK_SIZE), b"")
            data = b"".join(islice(chunks, LARGEST_FILE // _CHUNK_SIZE + 1))
        if len(data) > LARGEST_FILE:
            raise InputError(f"Cannot read {path}: it is larger than {LARGEST_FILE // 10**6} MB.")
        text = _decode(data)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
    except UnicodeError:
        raise InputError(
            f"Cannot read {path}: its encoding is unknown. Save it as UTF-8."
        ) from None
    text = text.replace("\r\n", "\n").replace("\r", "\n").translate(PLAIN_SPACES)
    return Source(str(path), unicodedata.normalize("NFC", text))


def marked_encoding(data: bytes) -> str | None:
    """Returns the encoding that a file's first bytes show by a byte order mark or a zero."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return None


def _decode(data: bytes) -> str:
    """Decodes bytes by their byte order mark, or else as UTF-16, UTF-8, cp1252 or Latin-1."""
    if (encoding := marked_encoding(data)) is not None:
        return data.decode(encoding)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        pass
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:
        if b"\0" in data:
            raise
        return data.decode("latin-1")
