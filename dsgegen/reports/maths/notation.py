"""The symbol of each name: its `tex` entry, or else one made from the name."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from dsgegen.language.spec.records import Kind, Symbol
from dsgegen.language.spec.vocabulary import PERIOD
from dsgegen.reports.maths import boxes
from dsgegen.reports.maths.alphabet import GREEK
from dsgegen.reports.maths.boxes import Atom, Box, Named, Role, Scripts
from dsgegen.reports.maths.reading import UnreadableError, accented, read_tex

NOW, STEADY, AT_START = Atom(PERIOD), boxes.words("ss"), boxes.words("init")
_GREEK = GREEK | {"eps": "ε"}
_GREEK_START = re.compile(rf"({'|'.join(_GREEK)})([A-Z][A-Za-z]{{0,2}})")
_ACCENTS = ("bar", "hat", "tilde", "dot")
_ACCENT_END = re.compile(rf"({'|'.join(_GREEK)}|[A-Za-z])({'|'.join(_ACCENTS)}|star)")
_MARKS = {"star": "∗", "ast": "∗", "prime": "′"}


class Notation:
    refused: dict[str, str]
    """Why a name's `tex` entry was not used."""

    def __init__(self, symbols: Mapping[str, Symbol]) -> None:
        self.refused = {}
        self._bases: dict[str, Box] = {}
        for name, symbol in symbols.items():
            try:
                self._bases |= {name: read_tex(symbol.tex)} if symbol.tex.strip() else {}
            except UnreadableError as error:
                self.refused[name] = str(error)
        series = {name for name, symbol in symbols.items() if symbol.kind is not Kind.PARAMETER}
        made = {name: _made(name, name in series) for name in symbols if name not in self._bases}
        # Z1 and Z_1 must not look alike, nor the parameter k_ss and steady(k).
        everything = self._bases | made
        uses = Counter(everything.values())
        dates = (NOW, STEADY, AT_START)
        uses.update(_subscripted(everything[name], [t]) for name in series for t in dates)
        self._bases |= {name: box if uses[box] == 1 else Atom(name) for name, box in made.items()}

    def symbol(self, name: str, subscripts: Sequence[Box] = ()) -> Named:
        return Named(_subscripted(self._bases[name], subscripts), name)

    def unlisted(self, name: str) -> Box:
        """For the stem of names such as c_2_40, which is itself no name."""
        return _made(name, True)

    def factor(self, name: str, subscripts: Sequence[Box]) -> Named:
        """The same within an expression, where a symbol such as 1+r needs its parentheses."""
        base = self._bases[name]
        if not subscripts and _is_compound(base):
            return Named(boxes.Fenced(base), name)
        return self.symbol(name, subscripts)

    def element(self, label: str, is_dated: bool = False) -> Named:
        """Of `c[home,20]` or `k(-1)`, as results name them."""
        name, indices, lag = re.findall(r"([^\[(]+)(?:\[(.*)\])?(?:\(-(\d+)\))?", label)[0]
        subscripts: list[Box] = [index_value(index) for index in indices.split(",") if index]
        if is_dated or lag:
            subscripts.append(dated(-int(lag or 0)))
        return self.symbol(name, subscripts)


def dated(shift: int) -> Box:
    sign = boxes.MINUS if shift < 0 else boxes.PLUS
    return boxes.row(NOW, sign, boxes.digits(str(abs(shift)))) if shift else NOW


def index_value(text: str) -> Box:
    if text.startswith("-"):
        return boxes.row(boxes.NEGATIVE, boxes.digits(text[1:]))
    return boxes.digits(text) if _is_number(text) else boxes.words(text)


def index_symbol(name: str) -> Box:
    """An index called t is not the period."""
    return Scripts(NOW, None, Atom("′", Role.MARK)) if name == PERIOD else _letters(name)


def _made(name: str, is_series: bool) -> Box:
    """`K_d` is K with d above if it is a series, whose period goes below. Numbers go below."""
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
    is_known = text in _GREEK or text in _ACCENTS or text in _MARKS
    return len(text) > 2 and text.isalpha() and not is_known


def _letters(word: str) -> Atom:
    return Atom(_GREEK.get(word, word))


def _is_number(text: str) -> bool:
    return text.isascii() and text.isdigit()


def _subscripted(base: Box, subscripts: Sequence[Box]) -> Box:
    if not subscripts:
        return base
    if _is_compound(base) or isinstance(base, boxes.Fraction):
        base = boxes.Fenced(base)
    *first, last = boxes.items_of(base)
    old = last if isinstance(last, Scripts) else Scripts(last)
    below = boxes.joined([*filter(None, [old.below]), *subscripts])
    return boxes.row(*first, replace(old, below=below))


def _is_compound(base: Box) -> bool:
    return any(
        _is_compound(item.base)
        if isinstance(item, Scripts)
        else isinstance(item, Atom)
        and (item.role in (Role.BINARY, Role.RELATION, Role.COMMA) or item.text in ("/", "−", "+"))
        for item in boxes.items_of(base)
    )
