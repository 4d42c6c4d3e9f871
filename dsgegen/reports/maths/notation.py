"""Chooses the symbol for each name: its `tex` entry, or else a symbol made from its spelling."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from dsgegen.language.spec.records import Kind, Symbol
from dsgegen.language.spec.vocabulary import PERIOD
from dsgegen.reports.maths import boxes
from dsgegen.reports.maths.alphabet import GREEK
from dsgegen.reports.maths.boxes import Atom, Box, Named, Role, Scripts
from dsgegen.reports.maths.tex_parser import TexSyntaxError, accented, parse_tex

NOW, STEADY, AT_START = Atom(PERIOD), boxes.words("ss"), boxes.words("init")
_GREEK = GREEK | {"eps": "ε"}
_GREEK_START = re.compile(rf"({'|'.join(_GREEK)})([A-Z][A-Za-z]{{0,2}})")
_ACCENTS = ("bar", "hat", "tilde", "dot")
_ACCENT_END = re.compile(rf"({'|'.join(_GREEK)}|[A-Za-z])({'|'.join(_ACCENTS)}|star)")
_MARKS = {"star": "∗", "ast": "∗", "prime": "′"}


class Notation:
    """The mathematical symbols of a model's names.

    If a symbol made from a name's spelling would look like another symbol, the name is printed as
    typed.
    """

    refused: dict[str, str]
    """For each name whose `tex` entry could not be parsed, the reason."""

    def __init__(self, symbols: Mapping[str, Symbol]) -> None:
        self.refused = {}
        self._bases: dict[str, Box] = {}
        for name, symbol in symbols.items():
            try:
                self._bases |= {name: parse_tex(symbol.tex)} if symbol.tex.strip() else {}
            except TexSyntaxError as error:
                self.refused[name] = str(error)
        series = {name for name, symbol in symbols.items() if symbol.kind is not Kind.PARAMETER}
        made = {
            name: _symbol_from_spelling(name, name in series)
            for name in symbols
            if name not in self._bases
        }
        # Z1 and Z_1 must not look alike, nor the parameter k_ss and steady(k).
        everything = self._bases | made
        uses = Counter(everything.values())
        dates = (NOW, STEADY, AT_START)
        uses.update(_subscripted(everything[name], [t]) for name in series for t in dates)
        self._bases |= {name: box if uses[box] == 1 else Atom(name) for name, box in made.items()}

    def symbol(self, name: str, subscripts: Sequence[Box] = ()) -> Named:
        """Returns a name's symbol, with `subscripts` after any subscript that it already has."""
        return Named(_subscripted(self._bases[name], subscripts), name)

    def undeclared(self, name: str) -> Box:
        """Returns a symbol for an undeclared name, such as the stem c of c_2_40 and c_2_41."""
        return _symbol_from_spelling(name, True)

    def factor(self, name: str, subscripts: Sequence[Box]) -> Named:
        """Returns a name's symbol for use in an expression, parenthesised if compound, like 1+r."""
        base = self._bases[name]
        if not subscripts and _is_compound(base):
            return Named(boxes.Fenced(base), name)
        return self.symbol(name, subscripts)

    def element(self, label: str, is_dated: bool = False) -> Named:
        """Returns the symbol for a result's label, such as `c[home,20]` or `k(-1)`.

        The symbol has a time subscript if the label has a lag or if `is_dated`.
        """
        name, indices, lag = re.findall(r"([^\[(]+)(?:\[(.*)\])?(?:\(-(\d+)\))?", label)[0]
        subscripts: list[Box] = [index_value(index) for index in indices.split(",") if index]
        if is_dated or lag:
            subscripts.append(time_subscript(-int(lag or 0)))
        return self.symbol(name, subscripts)


def time_subscript(shift: int) -> Box:
    """Returns the time subscript for a lead or lag, such as t, t+1 or t-2."""
    sign = boxes.MINUS if shift < 0 else boxes.PLUS
    return boxes.row(NOW, sign, boxes.digits(str(abs(shift)))) if shift else NOW


def index_value(text: str) -> Box:
    """Typesets the value of an index, which is an integer or a label such as home."""
    if text.startswith("-"):
        return boxes.row(boxes.NEGATIVE, boxes.digits(text[1:]))
    return boxes.digits(text) if _is_number(text) else boxes.words(text)


def index_symbol(name: str) -> Box:
    """Returns the symbol for a loop index. An index called t gets a prime: t is the period."""
    return Scripts(NOW, None, Atom("′", Role.MARK)) if name == PERIOD else _letters(name)


def _symbol_from_spelling(name: str, is_series: bool) -> Box:
    """Makes a symbol from a name's spelling, with suffixes as accents, subscripts or superscripts.

    `K_d` has d as a superscript if it is a series, whose subscript is the period, and otherwise as
    a subscript. Numbers are always subscripts.
    """
    if name == PERIOD and not is_series:
        return index_symbol(name)
    head, *suffixes = name.split("_")
    words = [word for word in (head, *suffixes) if _is_word(word)]
    if not head or "" in suffixes or (words[1:] and (head in words or words[2:])):  # net_wage
        return Atom(name)
    for pattern in (r"(\D+)([0-9]+)", _ACCENT_END, _GREEK_START):
        if head not in _GREEK and (match := re.fullmatch(pattern, head)):
            head, suffixes = match[1], [match[2], *suffixes]
    base: Box = _letters(head)
    below, above = list[Box](), list[Box]()
    for suffix in suffixes:
        if suffix in _ACCENTS:
            base = accented(base, suffix)
        elif suffix in _MARKS:
            above.append(Atom(_MARKS[suffix], Role.MARK, boxes.Font.UPRIGHT))
        elif _is_number(suffix):
            below.append(boxes.digits(suffix))
        else:
            is_word = len(suffix) > 1 and suffix.islower() and suffix not in _GREEK
            (above if is_series else below).append(
                boxes.words(suffix) if is_word else _letters(suffix)
            )
    scripts = [boxes.joined(script) if script else None for script in (below, above)]
    return Scripts(base, *scripts) if any(scripts) else base


def _is_word(text: str) -> bool:
    """Returns whether part of a name is a word: three or more letters, not Greek or an accent."""
    is_known = text in _GREEK or text in _ACCENTS or text in _MARKS
    return len(text) > 2 and text.isalpha() and not is_known


def _letters(word: str) -> Atom:
    return Atom(_GREEK.get(word, word))


def _is_number(text: str) -> bool:
    return text.isascii() and text.isdigit()


def _subscripted(base: Box, subscripts: Sequence[Box]) -> Box:
    """Appends subscripts to a symbol, parenthesising a compound symbol or a fraction first."""
    if not subscripts:
        return base
    if _is_compound(base) or isinstance(base, boxes.Fraction):
        base = boxes.Fenced(base)
    *first, last = boxes.items_of(base)
    old = last if isinstance(last, Scripts) else Scripts(last)
    below = boxes.joined([*filter(None, [old.below]), *subscripts])
    return boxes.row(*first, replace(old, below=below))


def _is_compound(base: Box) -> bool:
    """Returns whether a symbol has an operator outside any brackets, as 1+r does."""
    return any(
        _is_compound(item.base)
        if isinstance(item, Scripts)
        else isinstance(item, Atom)
        and (item.role in (Role.BINARY, Role.RELATION, Role.COMMA) or item.text in ("/", "−", "+"))
        for item in boxes.items_of(base)
    )
