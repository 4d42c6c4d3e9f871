"""Splits a .mod file into Dynare statements and MATLAB statements, by their first word.

Dynare tells the two apart in the same way.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from dsgegen.formats.mod import semicolons
from dsgegen.formats.mod.keywords import BLOCKS, COMMANDS, DECLARATIONS, PATH_BLOCKS
from dsgegen.formats.mod.matlab.tokens import COMMENT, Token, tokenise_line
from dsgegen.language.syntax.source import Source, Span, Text, plain_signs

_SKIPPED = re.compile(rf"(?:{COMMENT}|[\s;])*+", re.MULTILINE)
_WORD = re.compile(r"(\w+)(\s*=(?!=))?")
QUOTED = r"""'[^'\n]*'|"[^"\n]*"|\$[^$]*\$"""
_QUOTE_COMMENT_OR_END = re.compile(rf"{QUOTED}|(?P<comment>{COMMENT})|(?P<end>;)", re.MULTILINE)
_PLAIN = re.compile(r"""(?:[^;'"$%/]++|/(?![/*]))*+(?P<end>;)""")
"""Matches a statement without quotes or comments, whose end is much faster to find."""
_ON_THE_FLY = re.compile(r"(?<![\w.])([^\W\d]\w*)(\s*\|([exp]))\b")
_ON_THE_FLY_KINDS = {"e": "var", "x": "varexo", "p": "parameters"}
_COVARIANCE = re.compile(r"Sigma_e\s*=\s*\[([^][;]*;[^][]*)\]\s*;")
_END = re.compile(r"(?im)^[ \t]*end[ \t]*;")
_ONLY_DYNARE = re.compile(r"(\w+)\s*(?:$|\(\s*\w+\s*[=)]|\s\w)")
"""Matches a word that stands alone, or before an option or a list of names."""
_ALSO_MATLAB = {"steady", "resid", "perfect_foresight_setup", "perfect_foresight_solver"}
_DATABASE = re.compile(r"\w+\s+\w")
_SPACE_BETWEEN_OPTIONS = re.compile(r"(?i)\s(?=overwrite|learnt_in)")
_OPTION = re.compile(rf"{QUOTED}|[][(),]")
_FORMULA_BLOCKS = ("model", "model_replace", "steady_state_model", "initval", "endval", "histval")
_SHOCK_WORDS = ("var", "corr", "skew", "stderr", "periods", "values", "end")
_PATH_WORDS = ("var", "exogenize", "endogenize", "periods", "values")


@dataclass(frozen=True)
class Command:
    """A Dynare statement: a declaration, a block, a command or a parameter's assignment."""

    word: str
    """The keyword in lower case. It is `=` for `beta = 0.99`, and `prior` for `beta.prior(...)`."""
    span: Span
    options: dict[str, Text] = field(default_factory=dict)
    """The options in the parentheses after the keyword. A flag's value is empty text."""
    rest: Text | None = None
    """The text after the keyword and the options, or the whole of an assignment."""
    lines: tuple[Text, ...] = ()
    """The statements in a block, without their semicolons."""
    is_called: bool = False
    """Whether the command is written as a MATLAB call, for which Dynare sets no default options."""


@dataclass(frozen=True)
class MatlabStatement:
    """The tokens of one MATLAB statement, with the text `whole` to which their offsets refer."""

    tokens: list[Token]
    whole: Text

    @property
    def span(self) -> Span:
        return Span(self.whole, self.tokens[0].start, self.tokens[-1].end)


def slice_text(text: Text, start: int, end: int | None = None) -> Text:
    """Returns `text[start:end]`, without outer spaces, with its location in the source."""
    whole = text.value[start:end]
    start, value = start + text.start + len(whole) - len(whole.lstrip()), whole.strip()
    return Text(value, text.source, start, start + len(value))


def parse_bracketed(text: Text) -> tuple[dict[str, Text], Text]:
    """Parses the bracketed `name = value` list at the start of `text`, such as options or tags.

    Returns the values by lower-case name, and the text after the closing bracket.
    """
    entries, depth, start = {}, 0, 1
    for match in _OPTION.finditer(text.value):
        depth += (match[0] in ("(", "[")) - (match[0] in (")", "]"))
        if depth == 0 or (depth == 1 and match[0] == ","):
            name, equals, _ = text.value[start : match.start()].partition("=")
            if name.strip():
                entries[name.strip().lower()] = slice_text(
                    text, start + len(name + equals), match.start()
                )
            start = match.end()
        if depth == 0:
            return entries, slice_text(text, start)
    raise Span(text, 0, 1).error(f"This '{text.value[0]}' is never closed.")


def split_tags(line: Text) -> tuple[dict[str, Text], Text]:
    """Returns the tags in square brackets before an equation, and the equation."""
    tags: dict[str, Text] = {}
    while line.value.startswith("["):
        found, line = parse_bracketed(line)
        tags |= found
    return tags, line


def split_text(text: Text, separators: str) -> list[Text]:
    """Splits `text` at the `separators` outside brackets.

    If a space is a separator, a closing parenthesis also ends a part, as in `(a)(b)`.
    """
    parts, depth, start = [], 0, 0
    for match in re.finditer(rf"[][(),{separators}]", text.value + separators[0]):
        position, sign = match.start(), match[0]
        depth += (sign in "([") - (sign in ")]")
        is_end = sign in separators or (sign == ")" and " " in separators)
        if depth == 0 and is_end and text.value[start:position].strip() not in ("-", "+"):
            parts.append(slice_text(text, start, position + (sign == ")")))
            start = position + 1
    return [part for part in parts if part.value]


def unquote(text: Text) -> str:
    """Returns the text without its enclosing quotes, if it has any."""
    return text.value[1:-1] if text.value[:1] in ("'", '"') else text.value


def matlab_statements_in(whole: Text, position: int, stop: int) -> Iterator[MatlabStatement]:
    """Yields the statements of plain MATLAB code between the offsets `position` and `stop`."""
    while position < stop:
        statements, position = tokenise_line(whole.value, position, stop)
        yield from (MatlabStatement(tokens, whole) for tokens in statements)


class Scanner:
    """Splits the macro-expanded text of a .mod file into statements."""

    def __init__(self, source: Source) -> None:
        self._code = plain_signs(source.text)
        self._whole, self._position = Text(self._code, source, 0, len(self._code)), 0
        self._declared: set[str] = set()
        self._implied: list[Command] = []
        """The declarations within the equations of the block that is being read."""

    def statements(self) -> Iterator[Command | MatlabStatement]:
        """Yields the file's statements in order.

        A statement is Dynare's if it starts with a keyword or a declared name, and otherwise
        MATLAB's.
        """
        code = self._code
        while self._skip_blanks() < len(code):
            match = _WORD.match(code, self._position)
            name, is_assigned = (match[1], bool(match[2])) if match else ("", False)
            word = "" if is_assigned else name.lower()
            if word == "database" and not _DATABASE.match(code, self._position):
                word = ""  # a MATLAB variable, as it is before Dynare 7
            if word == "verbatim":
                yield from self._read_verbatim()
            elif name == "Sigma_e" and (triangle := self._read_triangle()):
                yield triangle
            elif word in COMMANDS or word in BLOCKS or word in DECLARATIONS:
                command = self._read_command(word)
                yield from self._implied
                self._implied.clear()
                yield command
            elif name in self._declared:
                text = self._read_statement()
                semicolons.check_formula(text)
                yield Command("=" if is_assigned else "prior", text.span, rest=text)
            else:
                found, self._position = tokenise_line(code, self._position, len(code), is_mod=True)
                yield from (MatlabStatement(tokens, self._whole) for tokens in found)

    def _read_verbatim(self) -> list[MatlabStatement]:
        """Consumes a `verbatim` block, which as in Dynare may run to the end of the file.

        Such a block must not swallow a Dynare statement that is no MATLAB.
        """
        head, code = self._read_statement(), self._code
        end = _END.search(code, self._position)
        stop, following = end.span() if end else (len(code), len(code))
        found = list(matlab_statements_in(self._whole, self._position, stop))
        for statement in () if end else found:
            match = _ONLY_DYNARE.match(str(statement.span))
            if match and match[1].lower() in (COMMANDS | BLOCKS | DECLARATIONS) - _ALSO_MATLAB:
                raise head.span.error(f"This block has no 'end;' before '{match[1]}'.")
        self._position = following
        return found

    def _without_declarations(self, line: Text) -> Text:
        """Takes declarations out of an equation: tags such as `[endogenous = 'c']`, and `c|e`."""
        if "|" not in line.value and "endogenous" not in line.value:
            return line
        tags, equation = split_tags(line)
        found = [("var", slice_text(tags["endogenous"], 1, -1))] if "endogenous" in tags else []
        value, offset = line.value, equation.start - line.start
        for match in _ON_THE_FLY.finditer(value, offset):
            found.append((_ON_THE_FLY_KINDS[match[3]], slice_text(line, *match.span(1))))
            value = value[: match.start(2)] + " " * len(match[2]) + value[match.end(2) :]
        for word, name in found:
            if name.value not in self._declared or word != "var":
                self._declared.add(name.value)
                self._implied.append(Command(word, name.span, rest=name))
        return replace(line, value=value)

    def _read_triangle(self) -> Command | None:
        """Consumes Dynare 4's `Sigma_e = [...];`, whose rows differ in length, unlike a matrix."""
        if (match := _COVARIANCE.match(self._code, self._position)) is None:
            return None
        inside = slice_text(self._whole, *match.span(1))
        plain = re.sub(COMMENT, lambda m: " " * len(m[0]), inside.value, flags=re.MULTILINE)
        rows = split_text(replace(inside, value=plain), ";")
        lengths = [len(split_text(row, ", \t\n")) for row in rows]
        if sorted(lengths) != list(range(1, max(len(rows), 2) + 1)):
            return None
        self._position = match.end()
        return Command("Sigma_e", Span(self._whole, *match.span()), lines=tuple(rows))

    def _skip_blanks(self) -> int:
        """Advances past spaces, comments and stray semicolons, and returns the new offset."""
        match = _SKIPPED.match(self._code, self._position)
        self._position = match.end() if match else self._position
        if self._code.startswith("/*", self._position):
            raise Span(self._whole, self._position, self._position + 2).error(
                "This comment never ends."
            )
        return self._position

    def _read_statement(self) -> Text:
        """Consumes the text up to the next semicolon, and returns it with comments blanked out."""
        start = done = self._position
        pieces: list[str] = []
        plain = _PLAIN.match(self._code, start)
        for match in _QUOTE_COMMENT_OR_END.finditer(
            self._code, plain.start("end") if plain else start
        ):
            if match.lastgroup == "comment":
                pieces += (self._code[done : match.start()], " " * len(match[0]))
                done = match.end()
            elif match.lastgroup == "end":
                value = ("".join(pieces) + self._code[done : match.start()]).rstrip()
                self._position = match.end()
                return Text(value, self._whole.source, start, start + len(value))
        end = len(self._code.rstrip())
        raise Span(self._whole, end, end).error("The file's last statement has no ';'.")

    def _read_command(self, word: str) -> Command:
        """Consumes the statement with the keyword `word`, including any block up to `end`."""
        head = self._read_statement()
        if word in BLOCKS:
            semicolons.check_block_head(head)
        elif word in DECLARATIONS:
            semicolons.check_list(head, DECLARATIONS)
        else:
            semicolons.check_list(head, (COMMANDS | BLOCKS | DECLARATIONS) - self._declared)
        rest = slice_text(head, len(word))
        if word == "shock_paths":  # Dynare parts the options of this one block by spaces
            rest = replace(rest, value=_SPACE_BETWEEN_OPTIONS.sub(",", rest.value))
        options, rest = parse_bracketed(rest) if rest.value.startswith("(") else ({}, rest)
        lines = []
        while word in BLOCKS:
            if self._skip_blanks() == len(self._code):
                raise head.span.error("This block has no 'end;'.")
            if (line := self._read_statement()).value.lower() == "end":
                break
            if re.match(r"(?i)end\s", line.value):
                semicolons.check_block_head(line)
            if word in _FORMULA_BLOCKS:
                semicolons.check_formula(line)
            elif word in ("shocks", "mshocks"):
                semicolons.check_list(line, _SHOCK_WORDS)
            elif word in PATH_BLOCKS:
                semicolons.check_list(line, _PATH_WORDS)
            if re.search(r"\send$", line.value) and not re.match(r"(?i)periods\b", line.value):
                raise line.span.error("This line has no ';' before 'end'.")
            if word in ("model", "model_replace"):
                line = self._without_declarations(line)
            lines.append(line)
        if word in DECLARATIONS:
            if block := re.search(r"\b(model|initval|shocks)\s*(\(.*\))?$", rest.value):
                semicolons.check_list(head, (block[1],))
                raise Span(rest, *block.span(1)).error("The declaration before this has no ';'.")
            self._declared.update(re.findall(r"\w+", re.sub(rf"{QUOTED}|\w+\s*=", "", rest.value)))
        return Command(word, head.span, options, rest, tuple(lines))
