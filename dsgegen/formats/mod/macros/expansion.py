"""Carries out a file's macro directives, and keeps where each piece of the result came from."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from dsgegen.formats.mod.first_line import FirstLine
from dsgegen.formats.mod.macros.expressions import MacroScope, parse
from dsgegen.formats.mod.macros.operations import MacroError, Value, spelt, truth
from dsgegen.language.syntax.source import LARGEST_FILE, Source, Text, read_source
from dsgegen.support.errors import InputError, suggestion
from dsgegen.support.progress import log

_DEEPEST = 50
_FAULTS = (MacroError, ArithmeticError, TypeError, ValueError, RecursionError)
_MARKS = re.compile(
    r"^[ \t]*@#[ \t]*(?P<word>\w*)(?P<rest>(?:.*\\\\[ \t]*\n)*.*)"
    r'|@\{(?P<inner>(?:"[^"\n]*"|[^}\n"])*+)(?P<close>\}?)',
    re.MULTILINE,
)
_ENDS = {"for": "endfor", "if": "endif", "ifdef": "endif", "ifndef": "endif"}
_OTHERS = ("define", "include", "includepath", "echo", "error", "echomacrovars", "line")


@dataclass(frozen=True, eq=False)
class ExpandedText(Source):
    """Its messages point into the files as they were written."""

    starts: list[int]
    origins: list[tuple[Source, int, int]]
    """For the piece of text at each of `starts`, the stretch of a file that gave it."""

    def line_number(self, offset: int) -> int:
        source, place, _ = self._origin(offset)
        return source.line_number(place)

    def locate(self, message: str, start: int, end: int) -> str:
        source, first, _ = self._origin(start)
        other, _, last = self._origin(max(start, end - 1))
        return source.locate(message, first, last if other is source else first + 1)

    def _origin(self, offset: int) -> tuple[Source, int, int]:
        number = max(bisect_right(self.starts, offset) - 1, 0)
        source, start, end = self.origins[number]
        if source.text.startswith("@{", start):
            return source, start, end
        place = min(start + offset - self.starts[number], end)
        return source, place, place + 1


@dataclass
class _TextPart:
    word: str
    """A directive, `text`, or `value` for an interpolation."""
    text: Text
    body: list["_TextPart"] = field(default_factory=list)
    otherwise: "_TextPart | None" = None


def expand(
    source: Source, given: Mapping[str, object], first_line: FirstLine | None = None
) -> tuple[ExpandedText, list[str]]:
    """The expansion, and those of the `given` macro variables that nothing asked for.

    As in Dynare, those given override the first line's.
    """
    first_line = first_line or FirstLine()
    expander = _Expander(Path(source.name).parent, first_line.folders)
    for name, expression, place in first_line.macros:
        with _placed(place):
            expander.scope.values[name] = _given(expression, expander.scope)
    for name, value in given.items():
        with _placed(Text.typed(f"{name}={value}", "-D")):
            expander.scope.values[name] = _given(value, expander.scope)
    expander.run(_parts(source), 0)
    origins = expander.origins or [(source, 0, 0)]
    result = ExpandedText(source.name, "".join(expander.pieces), expander.starts or [0], origins)
    return result, [name for name in given if name not in expander.scope.consulted]


def _given(value: object, scope: MacroScope) -> Value:
    """Text is a macro expression, but a shell takes the quotes off a word."""
    if isinstance(value, str):
        is_word = value.isidentifier() and value not in ("true", "false", *scope.values)
        return value if is_word else scope.value(parse(value))
    if isinstance(value, list | tuple):
        return type(value)(v if isinstance(v, str) else _given(v, scope) for v in value)
    return value if isinstance(value, bool) else scope.value(parse(str(value)))


@contextmanager
def _placed(text: Text) -> Iterator[None]:
    try:
        yield
    except _FAULTS as error:
        raise _at(text, error) from None


def _at(text: Text, error: Exception) -> InputError:
    problem = str(error) if isinstance(error, MacroError) else f"This has no value: {error}."
    return InputError(text.source.locate(problem, text.start, text.end))


def _parts(source: Source) -> list[_TextPart]:
    code, position = source.text, 0
    root = _TextPart("", Text("", source, 0, 0))
    opened = [(root, root)]  # each open directive, and its latest branch
    for match in _MARKS.finditer(code):
        body = opened[-1][1].body
        body.append(
            _TextPart("text", Text(code[position : match.start()], source, position, match.start()))
        )
        position, word = match.end(), (match["word"] or "").lower()
        content = match["inner"] if match["word"] is None else match["rest"].replace("\\\\", "  ")
        part = _TextPart(word, Text(content, source, code.index("@", match.start()), position))
        with _placed(part.text):
            if match["word"] is None:
                if not match["close"]:
                    raise MacroError("This '@{' is never closed.")
                body.append(_TextPart("value", part.text))
            elif word in _ENDS or word in _OTHERS:
                body.append(part)
                opened += [(part, part)] * (word in _ENDS)
                if len(opened) > _DEEPEST:
                    raise MacroError(f"Directives nest more than {_DEEPEST} deep here.")
            else:
                _go_on(opened, part)
    for part, _ in opened[1:]:
        with _placed(part.text):
            raise MacroError(f"This has no @#{_ENDS[part.word]}.")
    return [*root.body, _TextPart("text", Text(code[position:], source, position, len(code)))]


def _go_on(opened: list[tuple[_TextPart, _TextPart]], part: _TextPart) -> None:
    """To the next branch, or out of the directive."""
    (head, branch), known = opened.pop(), ("else", "elseif", "endif", "endfor")
    if part.word not in known:
        hint = suggestion(part.word, (*known, *_ENDS, *_OTHERS))
        raise MacroError(f"There is no directive @#{part.word}.{hint}")
    is_branch = part.word.startswith("else")
    if _ENDS.get(head.word) != ("endif" if is_branch else part.word) or (
        is_branch and branch.word == "else"
    ):
        raise MacroError(f"This @#{part.word} has nothing to match.")
    if is_branch:
        branch.otherwise = part
        opened.append((head, part))


class _Expander:
    def __init__(self, folder: Path, others: list[str]) -> None:
        self.scope = MacroScope()
        self.pieces: list[str] = []
        self.starts: list[int] = []
        self.origins: list[tuple[Source, int, int]] = []
        self._folders, self._length = [folder, *(folder / each for each in others)], 0
        self._files: dict[Path, list[_TextPart]] = {}

    def run(self, parts: list[_TextPart], depth: int) -> None:
        for part in parts:
            if part.word == "text":
                self._write(part.text.value, part.text)
                continue
            try:
                self.scope.step()
                self._carry_out(part, depth)
            except _FAULTS as error:
                raise _at(part.text, error) from None

    def _write(self, piece: str, origin: Text) -> None:
        if piece:
            self.pieces.append(piece)
            self.starts.append(self._length)
            self.origins.append((origin.source, origin.start, origin.end))
            self._length += len(piece)
            if self._length > LARGEST_FILE:
                raise MacroError(f"The macros make more than {LARGEST_FILE:,} characters.")

    def _value(self, part: _TextPart) -> Value:
        return self.scope.value(parse(part.text.value))

    def _carry_out(self, part: _TextPart, depth: int) -> None:
        match part.word:
            case "value":
                self._write(spelt(self._value(part)), part.text)
            case "define":
                self.scope.define(part.text.value)
            case "for":
                for _ in self.scope.rounds(parse(part.text.value, "loop")):
                    self.run(part.body, depth)
            case "if" | "ifdef" | "ifndef" | "elseif" | "else":
                if self._holds(part):
                    self.run(part.body, depth)
                elif part.otherwise is not None:
                    self.run([part.otherwise], depth)
            case "includepath":
                self._folders.append(self._folders[0] / self._file_name(part))
            case "include":
                if depth >= _DEEPEST:
                    raise MacroError(f"Includes nest {_DEEPEST} deep. Does a file include itself?")
                self.run(self._included(part), depth + 1)
            case "echo":
                log.info("%s", spelt(self._value(part)))
            case "error":
                raise MacroError(f"The file says: {spelt(self._value(part))}")
            case "echomacrovars":
                for name, value in self.scope.values.items():
                    log.info("%s = %s", name, spelt(value))

    def _holds(self, part: _TextPart) -> bool:
        if part.word.endswith("def"):
            name = part.text.value.partition("//")[0].strip()
            return self.scope.has(name) == (part.word == "ifdef")
        return part.word == "else" or truth(self._value(part))

    def _file_name(self, part: _TextPart) -> str:
        return spelt(self._value(part)).replace("\\", "/")

    def _included(self, part: _TextPart) -> list[_TextPart]:
        name = self._file_name(part)
        for folder in (*self._folders, Path(part.text.source.name).parent):
            if (path := folder / name).is_file():
                if path not in self._files:
                    self._files[path] = _parts(read_source(path))
                return self._files[path]
        raise MacroError(f"There is no file '{name}' in {self._folders[0].absolute()}.")
