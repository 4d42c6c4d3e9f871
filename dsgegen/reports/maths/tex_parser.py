"""Parses a symbol's `tex` entry into boxes.

The parser accepts only mathematical commands, and the entry's own text never reaches the output. So
no entry can make TeX or Typst read a file or run a command, or put markup into a page.
"""

import re
from dataclasses import replace

from dsgegen.reports.maths import boxes
from dsgegen.reports.maths.alphabet import ACCENTS, GREEK, LETTERS, OPERATORS, ROLES, SIGNS, WIDER
from dsgegen.reports.maths.boxes import Atom, Box, Font, Role, Scripts

_LONGEST, _DEEPEST = 500, 16
_FONT_NAMES = {
    Font.UPRIGHT: "mathrm operatorname textrm text textnormal textup textsc mbox rm",
    Font.ITALIC: "mathit mathnormal textit emph it",
    Font.BOLD: "mathbf textbf bf",
    Font.BOLD_ITALIC: "boldsymbol bm pmb",
    Font.SCRIPT: "mathcal mathscr cal",
    Font.DOUBLE: "mathbb mathbbm mathds",
    Font.FRAKTUR: "mathfrak",
    Font.SANS: "mathsf textsf sf",
    Font.MONO: "mathtt texttt tt",
}
_FONTS = {f"\\{name}": font for font, names in _FONT_NAMES.items() for name in names.split()}
_SWITCHES = {r"\rm", r"\it", r"\bf", r"\cal", r"\sf", r"\tt"}
_GAPS = {r"\,": 1 / 6, r"\:": 2 / 9, r"\;": 5 / 18, "\\ ": 1 / 3, "~": 1 / 3, r"\quad": 1.0}
_IGNORED = re.compile(r"\s|\\(left|right|[bB]igg?[lr]?|(display|text|script)style|!|ensuremath)")
_NOTHING = boxes.Gap(0.0)
_PAIRS = {"(": ")", "[": "]", r"\{": r"\}"}
_SPELLINGS = {"-": "−", "*": "∗", "·": "⋅", "µ": "μ"}


class TexSyntaxError(Exception):
    """Raised for a `tex` entry that cannot be parsed. The message is a clause that says why."""


def parse_tex(entry: str) -> Box:
    """Parses a TeX formula, with or without dollar signs, or raises `TexSyntaxError`."""
    if len(entry) > _LONGEST:
        raise TexSyntaxError(f"it is longer than {_LONGEST} characters")
    bare = re.sub(r"^\$+(.*[^\\$])\$+$", r"\1", entry.strip(), flags=re.DOTALL)
    box = _TexParser(bare).row(None, Font.ITALIC, 0)
    if not any(isinstance(part, Atom | boxes.Fraction) for part in boxes.walk_baseline(box)):
        raise TexSyntaxError("it draws nothing")
    return box


def accented(body: Box, mark: str) -> Box:
    """Puts an accent on a box, using the accent's wide form over more than one letter."""
    is_letter = isinstance(body, Atom) and len(body.text) == 1
    return boxes.Accent(body, mark if is_letter else WIDER.get(mark, mark))


class _TexParser:
    """A recursive-descent parser over the tokens of a TeX formula, which are stored in reverse."""

    def __init__(self, entry: str) -> None:
        self._tokens = re.findall(r"\\[A-Za-z]+|\\.|.", entry, re.DOTALL)[::-1]

    def row(self, closing: str | None, font: Font, depth: int) -> Box:
        """Parses items up to the token `closing`, or to the end of the entry if that is None."""
        items: list[Box] = []
        while (token := self._next()) != closing:
            if token is None:
                raise TexSyntaxError(f"a {closing} is missing")
            if token in _SWITCHES:
                font = _FONTS[token]
            elif token == r"\over":
                return boxes.Fraction(_finish_row(items), self.row(closing, font, depth + 1))
            elif token in ("^", "_", "'"):
                script = Atom("′", Role.MARK) if token == "'" else self._argument(font, depth)
                base = items.pop() if items else _NOTHING
                items.append(_with_script(base, script, is_below=token == "_"))
            else:
                _append(items, self._item(token, font, depth))
        return _finish_row(items)

    def _next(self) -> str | None:
        """Consumes the next token, skipping spaces and size commands. Returns None at the end."""
        while self._tokens:
            if not _IGNORED.fullmatch(token := self._tokens.pop()):
                return token
        return None

    def _argument(self, font: Font, depth: int) -> Box:
        if (token := self._next()) is None:
            raise TexSyntaxError("it ends too soon")
        return _finish_row([self._item(token, font, depth + 1)])

    def _item(self, token: str, font: Font, depth: int) -> Box:
        if depth > _DEEPEST:
            raise TexSyntaxError("it nests too deep")
        if token == "{":
            return self.row("}", font, depth + 1)
        if token in _PAIRS:
            return boxes.Fenced(
                self.row(_PAIRS[token], font, depth + 1), token[-1], _PAIRS[token][-1]
            )
        if token in _GAPS:
            return boxes.Gap(_GAPS[token])
        if token in ("}", "^", "_", "$", "\\", *_PAIRS.values()) or not token.isprintable():
            raise TexSyntaxError(f"{token!r} is out of place")
        if token[0] == "\\":
            return self._command(token, font, depth)
        return _atom(_SPELLINGS.get(token, token), font)

    def _command(self, token: str, font: Font, depth: int) -> Box:
        name = token[1:]
        if character := LETTERS.get(name) or SIGNS.get(name):
            return _atom(character, font)
        if name.startswith(("var", "up")) and (bare := re.sub("^(var|up)", "", name)) in GREEK:
            return _atom(GREEK[bare], font)
        if name in OPERATORS:
            return boxes.function(name)
        if name in ACCENTS:
            return accented(self._argument(font, depth), name)
        if name in ("frac", "dfrac", "tfrac", "nicefrac", "sfrac"):
            return boxes.Fraction(self._argument(font, depth), self._argument(font, depth))
        if name == "sqrt" and self._tokens[-1:] != ["["]:
            return boxes.Radical(self._argument(font, depth))
        if token in _FONTS and name.startswith(("text", "mbox")) and self._tokens[-1:] == ["{"]:
            return Atom(text, Role.TEXT, _FONTS[token]) if (text := self._text()) else _NOTHING
        if token in _FONTS:
            return self._argument(_FONTS[token], depth)
        raise TexSyntaxError(f"{token} is not among the commands for mathematics")

    def _text(self) -> str:
        """Parses the braced argument of a text command, and returns it as plain text."""
        text, level = "", 0
        while self._tokens:
            token = self._tokens.pop()
            level += (token == "{") - (token == "}")
            if not level:
                return text
            token = " " if token.isspace() or token in _GAPS else token
            if not token.isprintable():
                raise TexSyntaxError(f"{token!r} is out of place")
            if token[0] == "\\" and not (token[1:] in SIGNS or token[1:] in LETTERS):
                raise TexSyntaxError(f"{token} is not among the commands for text")
            if token not in ("{", "}", "$"):
                text += (LETTERS | SIGNS)[token[1:]] if token[0] == "\\" else token
        raise TexSyntaxError("a } is missing")


def _atom(character: str, font: Font) -> Atom:
    if character in "0123456789.":
        return Atom(character, Role.NUMBER, Font.UPRIGHT if font is Font.ITALIC else font)
    if character.isalpha() or character in LETTERS.values():
        return Atom(character, Role.NAME, font)
    return Atom(character, ROLES.get(character, Role.MARK), Font.UPRIGHT)


def _append(items: list[Box], item: Box) -> None:
    """Appends an item to a row, merging adjacent ASCII letters into a word and digits into a
    number.
    """
    last = items[-1] if items else None
    if isinstance(last, Atom) and last.role is Role.FUNCTION and not isinstance(item, boxes.Fenced):
        items.append(boxes.THIN)
    elif (
        isinstance(last, Atom)
        and isinstance(item, Atom)
        and (last.role, last.font) == (item.role, item.font)
        and item.role in (Role.NAME, Role.NUMBER)
        and (last.text + item.text).isascii()
    ):
        items[-1] = replace(last, text=last.text + item.text)
        return
    items.append(item)


def _with_script(base: Box, script: Box, is_below: bool) -> Box:
    old = base if isinstance(base, Scripts) else Scripts(base)
    if is_below:
        return replace(old, below=boxes.joined(filter(None, (old.below, script))))
    return replace(old, above=boxes.row(*filter(None, (old.above, script))))


def _finish_row(items: list[Box]) -> Box:
    """Returns items as a row, with no spacing for an operator at either end, as in x^* or x^+."""
    for end in (0, -1) if items else ():
        item = items[end]
        if isinstance(item, Atom) and item.role in (Role.BINARY, Role.RELATION):
            items[end] = replace(item, role=Role.MARK)
    return boxes.row(*items) if items else _NOTHING
