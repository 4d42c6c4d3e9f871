"""Expands a file's macro directives, and records where each piece of the result came from."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from dsgegen.formats.mod.first_line import FirstLine
from dsgegen.formats.mod.macros.expressions import MacroScope, parse
from dsgegen.formats.mod.macros.operations import MacroError, Value, as_condition, format_value
from dsgegen.language.syntax.source import LARGEST_FILE, Source, Text, read_source
from dsgegen.support.errors import InputError, suggestion
from dsgegen.support.progress import log

_MAX_DEPTH = 50
_EVALUATION_ERRORS = (MacroError, ArithmeticError, TypeError, ValueError, RecursionError)
_MACRO_SYNTAX = re.compile(
    r"^[ \t]*@#[ \t]*(?P<word>\w*)(?P<rest>(?:.*\\\\[ \t]*\n)*.*)"
    r'|@\{(?P<inner>(?:"[^"\n]*"|[^}\n"])*+)(?P<close>\}?)',
    re.MULTILINE,
)
_BLOCK_ENDS = {"for": "endfor", "if": "endif", "ifdef": "endif", "ifndef": "endif"}
_SIMPLE_DIRECTIVES = ("define", "include", "includepath", "echo", "error", "echomacrovars", "line")


@dataclass(frozen=True, eq=False)
class ExpandedText(Source):
    """Macro-expanded text, whose error messages point into the files as they were written."""

    starts: list[int]
    """The offset in the expanded text at which each piece begins."""
    origins: list[tuple[Source, int, int]]
    """For each piece, the file and the start and end offsets of the text that produced it."""

    def line_number(self, offset: int) -> int:
        source, place, _ = self._origin(offset)
        return source.line_number(place)

    def locate(self, message: str, start: int, end: int) -> str:
        source, first, _ = self._origin(start)
        other, _, last = self._origin(max(start, end - 1))
        return source.locate(message, first, last if other is source else first + 1)

    def _origin(self, offset: int) -> tuple[Source, int, int]:
        """Returns the file and the range of offsets that produced the character at `offset`.

        That is the whole of an `@{...}`, or else a single character.
        """
        number = max(bisect_right(self.starts, offset) - 1, 0)
        source, start, end = self.origins[number]
        if source.text.startswith("@{", start):
            return source, start, end
        place = min(start + offset - self.starts[number], end)
        return source, place, place + 1


@dataclass
class _TextPart:
    """A node of a file's macro structure: plain text, an `@{...}`, or a directive with its body."""

    word: str
    """The directive's name, or `text` for plain text, or `value` for an `@{...}`."""
    text: Text
    body: list["_TextPart"] = field(default_factory=list)
    otherwise: "_TextPart | None" = None
    """The `@#elseif` or `@#else` branch that follows this branch of an `@#if`."""


def expand(
    source: Source, given: Mapping[str, object], first_line: FirstLine | None = None
) -> tuple[ExpandedText, list[str]]:
    """Returns the macro-expanded text, and the names in `given` that the file never used.

    `given` holds the user's `-D` variables. As in Dynare, they override those of the first line.
    """
    first_line = first_line or FirstLine()
    expander = _Expander(Path(source.name).parent, first_line.folders)
    for name, expression, place in first_line.macros:
        with _locating_errors(place):
            expander.scope.values[name] = _to_macro_value(expression, expander.scope)
    for name, value in given.items():
        with _locating_errors(Text.from_string(f"{name}={value}", "-D")):
            expander.scope.values[name] = _to_macro_value(value, expander.scope)
    expander.run(_parse_parts(source), 0)
    origins = expander.origins or [(source, 0, 0)]
    result = ExpandedText(source.name, "".join(expander.pieces), expander.starts or [0], origins)
    return result, [name for name in given if name not in expander.scope.consulted]


def _to_macro_value(value: object, scope: MacroScope) -> Value:
    """Converts a `-D` argument or a Python value to a macro value.

    A string is evaluated as a macro expression. An undefined bare word is taken as a string,
    because the shell strips its quotes.
    """
    if isinstance(value, str):
        is_word = value.isidentifier() and value not in ("true", "false", *scope.values)
        return value if is_word else scope.evaluate(parse(value))
    if isinstance(value, list | tuple):
        return type(value)(v if isinstance(v, str) else _to_macro_value(v, scope) for v in value)
    return value if isinstance(value, bool) else scope.evaluate(parse(str(value)))


@contextmanager
def _locating_errors(text: Text) -> Iterator[None]:
    """Re-raises a macro error in the `with` block as an `InputError` that points at `text`."""
    try:
        yield
    except _EVALUATION_ERRORS as error:
        raise _located_error(text, error) from None


def _located_error(text: Text, error: Exception) -> InputError:
    problem = str(error) if isinstance(error, MacroError) else f"This has no value: {error}."
    return InputError(text.source.locate(problem, text.start, text.end))


def _parse_parts(source: Source) -> list[_TextPart]:
    """Parses a file into a tree of plain text, `@{...}` expressions and directives."""
    code, position = source.text, 0
    root = _TextPart("", Text("", source, 0, 0))
    opened = [(root, root)]  # each open directive, and its latest branch
    for match in _MACRO_SYNTAX.finditer(code):
        body = opened[-1][1].body
        body.append(
            _TextPart("text", Text(code[position : match.start()], source, position, match.start()))
        )
        position, word = match.end(), (match["word"] or "").lower()
        content = match["inner"] if match["word"] is None else match["rest"].replace("\\\\", "  ")
        part = _TextPart(word, Text(content, source, code.index("@", match.start()), position))
        with _locating_errors(part.text):
            if match["word"] is None:
                if not match["close"]:
                    raise MacroError("This '@{' is never closed.")
                body.append(_TextPart("value", part.text))
            elif word in _BLOCK_ENDS or word in _SIMPLE_DIRECTIVES:
                body.append(part)
                opened += [(part, part)] * (word in _BLOCK_ENDS)
                if len(opened) > _MAX_DEPTH:
                    raise MacroError(f"Directives nest more than {_MAX_DEPTH} deep here.")
            else:
                _continue_block(opened, part)
    for part, _ in opened[1:]:
        with _locating_errors(part.text):
            raise MacroError(f"This has no @#{_BLOCK_ENDS[part.word]}.")
    return [*root.body, _TextPart("text", Text(code[position:], source, position, len(code)))]


def _continue_block(opened: list[tuple[_TextPart, _TextPart]], part: _TextPart) -> None:
    """Updates the stack of open blocks for an `@#else`, `@#elseif`, `@#endif` or `@#endfor`."""
    (head, branch), known = opened.pop(), ("else", "elseif", "endif", "endfor")
    if part.word not in known:
        hint = suggestion(part.word, (*known, *_BLOCK_ENDS, *_SIMPLE_DIRECTIVES))
        raise MacroError(f"There is no directive @#{part.word}.{hint}")
    is_branch = part.word.startswith("else")
    if _BLOCK_ENDS.get(head.word) != ("endif" if is_branch else part.word) or (
        is_branch and branch.word == "else"
    ):
        raise MacroError(f"This @#{part.word} has nothing to match.")
    if is_branch:
        branch.otherwise = part
        opened.append((head, part))


class _Expander:
    """Runs a tree of directives, and collects the output in pieces along with their origins."""

    def __init__(self, folder: Path, include_folders: list[str]) -> None:
        self.scope = MacroScope()
        self.pieces: list[str] = []
        self.starts: list[int] = []
        self.origins: list[tuple[Source, int, int]] = []
        self._folders, self._length = [folder, *(folder / each for each in include_folders)], 0
        self._files: dict[Path, list[_TextPart]] = {}

    def run(self, parts: list[_TextPart], depth: int) -> None:
        """Appends the expansion of `parts` to the output. `depth` counts the nested includes."""
        for part in parts:
            if part.word == "text":
                self._write(part.text.value, part.text)
                continue
            try:
                self.scope.count_step()
                self._run_directive(part, depth)
            except _EVALUATION_ERRORS as error:
                raise _located_error(part.text, error) from None

    def _write(self, piece: str, origin: Text) -> None:
        if piece:
            self.pieces.append(piece)
            self.starts.append(self._length)
            self.origins.append((origin.source, origin.start, origin.end))
            self._length += len(piece)
            if self._length > LARGEST_FILE:
                raise MacroError(f"The macros make more than {LARGEST_FILE:,} characters.")

    def _evaluate(self, part: _TextPart) -> Value:
        return self.scope.evaluate(parse(part.text.value))

    def _run_directive(self, part: _TextPart, depth: int) -> None:
        match part.word:
            case "value":
                self._write(format_value(self._evaluate(part)), part.text)
            case "define":
                self.scope.define(part.text.value)
            case "for":
                for _ in self.scope.iterate(parse(part.text.value, "loop")):
                    self.run(part.body, depth)
            case "if" | "ifdef" | "ifndef" | "elseif" | "else":
                if self._is_taken(part):
                    self.run(part.body, depth)
                elif part.otherwise is not None:
                    self.run([part.otherwise], depth)
            case "includepath":
                self._folders.append(self._folders[0] / self._file_name(part))
            case "include":
                if depth >= _MAX_DEPTH:
                    raise MacroError(
                        f"Includes nest {_MAX_DEPTH} deep. Does a file include itself?"
                    )
                self.run(self._included_parts(part), depth + 1)
            case "echo":
                log.info("%s", format_value(self._evaluate(part)))
            case "error":
                raise MacroError(f"The file says: {format_value(self._evaluate(part))}")
            case "echomacrovars":
                for name, value in self.scope.values.items():
                    log.info("%s = %s", name, format_value(value))

    def _is_taken(self, part: _TextPart) -> bool:
        """Returns whether the condition of a branch of `@#if`, `@#ifdef` or `@#ifndef` holds."""
        if part.word.endswith("def"):
            name = part.text.value.partition("//")[0].strip()
            return self.scope.is_defined(name) == (part.word == "ifdef")
        return part.word == "else" or as_condition(self._evaluate(part))

    def _file_name(self, part: _TextPart) -> str:
        return format_value(self._evaluate(part)).replace("\\", "/")

    def _included_parts(self, part: _TextPart) -> list[_TextPart]:
        """Finds the file of an `@#include` on the search path, and parses it once."""
        name = self._file_name(part)
        for folder in (*self._folders, Path(part.text.source.name).parent):
            if (path := folder / name).is_file():
                if path not in self._files:
                    self._files[path] = _parse_parts(read_source(path))
                return self._files[path]
        raise MacroError(f"There is no file '{name}' in {self._folders[0].absolute()}.")
