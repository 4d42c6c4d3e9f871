"""Cuts a .mod file into Dynare's statements and MATLAB's, as Dynare does: by the first word."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from dsgegen.formats.mod import semicolons
from dsgegen.formats.mod.keywords import BLOCKS, COMMANDS, DECLARATIONS
from dsgegen.formats.mod.matlab.tokens import COMMENT, Token, line_tokens
from dsgegen.language.syntax.source import Source, Span, Text, plain_signs

_SKIPPED = re.compile(rf"(?:{COMMENT}|[\s;])*+", re.MULTILINE)
_WORD = re.compile(r"(\w+)(\s*=(?!=))?")
QUOTED = r"""'[^'\n]*'|"[^"\n]*"|\$[^$]*\$"""
_INSIDE = re.compile(rf"{QUOTED}|(?P<comment>{COMMENT})|(?P<end>;)", re.MULTILINE)
_PLAIN = re.compile(r"""(?:[^;'"$%/]++|/(?![/*]))*+(?P<end>;)""")
"""A statement without quotes or comments, which is far quicker to find."""
_END = re.compile(r"(?im)^[ \t]*end[ \t]*;")
_OPTION = re.compile(rf"{QUOTED}|[][(),]")
_OF_FORMULAS = ("model", "model_replace", "steady_state_model", "initval", "endval", "histval")
_SHOCK_WORDS = ("var", "corr", "stderr", "periods", "values", "end")


@dataclass(frozen=True)
class Command:
    """A statement of Dynare's. The word of `beta = 0.99` is `=`."""

    word: str
    span: Span
    options: dict[str, Text] = field(default_factory=dict)
    rest: Text | None = None
    lines: tuple[Text, ...] = ()
    is_called: bool = False
    """Whether it is written as a call from MATLAB, for which Dynare sets no options."""


@dataclass(frozen=True)
class MatlabStatement:
    """A statement of MATLAB's."""

    tokens: list[Token]
    whole: Text

    @property
    def span(self) -> Span:
        return Span(self.whole, self.tokens[0].start, self.tokens[-1].end)


def part_of(text: Text, start: int, end: int | None = None) -> Text:
    """Without the spaces round it."""
    whole = text.value[start:end]
    start, value = start + text.start + len(whole) - len(whole.lstrip()), whole.strip()
    return Text(value, text.source, start, start + len(value))


def bracketed(text: Text) -> tuple[dict[str, Text], Text]:
    """The `name = value` entries in the brackets with which `text` starts, and what follows."""
    entries, depth, start = {}, 0, 1
    for match in _OPTION.finditer(text.value):
        depth += (match[0] in ("(", "[")) - (match[0] in (")", "]"))
        if depth == 0 or (depth == 1 and match[0] == ","):
            name, equals, _ = text.value[start : match.start()].partition("=")
            if name.strip():
                entries[name.strip().lower()] = part_of(
                    text, start + len(name + equals), match.start()
                )
            start = match.end()
        if depth == 0:
            return entries, part_of(text, start)
    raise Span(text, 0, 1).error(f"This '{text.value[0]}' is never closed.")


def unquoted(text: Text) -> str:
    return text.value[1:-1] if text.value[:1] in ("'", '"') else text.value


def natives(whole: Text, position: int, stop: int) -> Iterator[MatlabStatement]:
    while position < stop:
        statements, position = line_tokens(whole.value, position, stop)
        yield from (MatlabStatement(tokens, whole) for tokens in statements)


class Scanner:
    def __init__(self, source: Source) -> None:
        self._code = plain_signs(source.text)
        self._whole, self._position = Text(self._code, source, 0, len(self._code)), 0
        self._declared: set[str] = set()

    def statements(self) -> Iterator[Command | MatlabStatement]:
        code = self._code
        while self._skip() < len(code):
            match = _WORD.match(code, self._position)
            name, is_assigned = (match[1], bool(match[2])) if match else ("", False)
            word = "" if is_assigned else name.lower()
            if word == "verbatim":
                head = self._statement()
                if (end := _END.search(code, self._position)) is None:
                    raise head.span.error("This block has no 'end;'.")
                yield from natives(self._whole, self._position, end.start())
                self._position = end.end()
            elif word in COMMANDS or word in BLOCKS or word in DECLARATIONS:
                yield self._command(word)
            elif name in self._declared:
                text = self._statement()
                semicolons.check_formula(text)
                yield Command("=" if is_assigned else "prior", text.span, rest=text)
            else:
                found, self._position = line_tokens(code, self._position, len(code), is_mod=True)
                yield from (MatlabStatement(tokens, self._whole) for tokens in found)

    def _skip(self) -> int:
        match = _SKIPPED.match(self._code, self._position)
        self._position = match.end() if match else self._position
        if self._code.startswith("/*", self._position):
            raise Span(self._whole, self._position, self._position + 2).error(
                "This comment never ends."
            )
        return self._position

    def _statement(self) -> Text:
        """Up to the next semicolon, with spaces for its comments."""
        start = done = self._position
        pieces: list[str] = []
        plain = _PLAIN.match(self._code, start)
        for match in _INSIDE.finditer(self._code, plain.start("end") if plain else start):
            if match.lastgroup == "comment":
                pieces += (self._code[done : match.start()], " " * len(match[0]))
                done = match.end()
            elif match.lastgroup == "end":
                value = ("".join(pieces) + self._code[done : match.start()]).rstrip()
                self._position = match.end()
                return Text(value, self._whole.source, start, start + len(value))
        end = len(self._code.rstrip())
        raise Span(self._whole, end, end).error("The file's last statement has no ';'.")

    def _command(self, word: str) -> Command:
        head = self._statement()
        if word in BLOCKS:
            semicolons.check_single(head)
        elif word in DECLARATIONS:
            semicolons.check_list(head, DECLARATIONS)
        else:
            semicolons.check_list(head, (COMMANDS | BLOCKS | DECLARATIONS) - self._declared)
        rest = part_of(head, len(word))
        options, rest = bracketed(rest) if rest.value.startswith("(") else ({}, rest)
        lines = []
        while word in BLOCKS:
            if self._skip() == len(self._code):
                raise head.span.error("This block has no 'end;'.")
            if (line := self._statement()).value.lower() == "end":
                break
            if re.match(r"(?i)end\s", line.value):
                semicolons.check_single(line)
            if word in _OF_FORMULAS:
                semicolons.check_formula(line)
            elif word in ("shocks", "mshocks"):
                semicolons.check_list(line, _SHOCK_WORDS)
            if re.search(r"\send$", line.value):
                raise line.span.error("This line has no ';' before 'end'.")
            lines.append(line)
        if word in DECLARATIONS:
            if block := re.search(r"\b(model|initval|shocks)\s*(\(.*\))?$", rest.value):
                semicolons.check_list(head, (block[1],))
                raise Span(rest, *block.span(1)).error("The declaration before this has no ';'.")
            self._declared.update(re.findall(r"\w+", re.sub(rf"{QUOTED}|\w+\s*=", "", rest.value)))
        return Command(word, head.span, options, rest, tuple(lines))
