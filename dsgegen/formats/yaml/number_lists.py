"""Hides lists of plain numbers from the YAML parser, which is slow on them, and restores them."""

import re
from bisect import bisect_left
from itertools import accumulate

from dsgegen.language.syntax.source import Source, Text

_NUMBER = re.compile(r"-?[0-9][-+.0-9eE]*+")
_LIST = re.compile(
    rf"(?<![\w\]])\[[ \n]*+(?:{_NUMBER.pattern},[ \n]*+){{3,}}+{_NUMBER.pattern} *\]"
)


class NumberLists:
    """A YAML text in which each bracketed list of four or more numbers is replaced by `[]`.

    `text` is the shortened text to parse. With `is_wanted` false, nothing is replaced.
    """

    def __init__(self, source: Source, is_wanted: bool = True) -> None:
        self._source = source
        self._lists = [match.span() for match in _LIST.finditer(source.text) if is_wanted]
        self._cut = [0, *accumulate(end - start - 2 for start, end in self._lists)]
        """For each k, the number of characters removed from the first k lists."""
        self._closings = [
            start + 1 - cut for (start, _), cut in zip(self._lists, self._cut, strict=False)
        ]
        self.unread = {closing: number for number, closing in enumerate(self._closings)}
        """The index of each list not yet restored, keyed by the offset of its `]` in `text`."""
        self.text = _LIST.sub("[]", source.text) if self._lists else source.text

    @property
    def is_shortened(self) -> bool:
        return bool(self._lists)

    def offset(self, index: int) -> int:
        """Converts an offset in the shortened `text` to an offset in the source."""
        return index + self._cut[bisect_left(self._closings, index)]

    def items(self, end: int) -> tuple[Text, ...]:
        """Returns the numbers removed from the list that ends at offset `end` of `text`, if any.

        The list is also removed from `unread`.
        """
        if (number := self.unread.pop(end - 1, None)) is None:
            return ()
        found = _NUMBER.finditer(self._source.text, *self._lists[number])
        return tuple(Text(match[0], self._source, *match.span()) for match in found)
