"""Keeps a YAML file's lists of plain numbers from the parser, which is slow at them."""

import re
from bisect import bisect_left
from itertools import accumulate

from dsgegen.language.syntax.source import Source, Text

_NUMBER = re.compile(r"-?[0-9][-+.0-9eE]*+")
_LIST = re.compile(
    rf"(?<![\w\]])\[[ \n]*+(?:{_NUMBER.pattern},[ \n]*+){{3,}}+{_NUMBER.pattern} *\]"
)


class NumberLists:
    """`text` is the source with `[]` for each such list."""

    def __init__(self, source: Source, is_wanted: bool = True) -> None:
        self._source = source
        self._lists = [match.span() for match in _LIST.finditer(source.text) if is_wanted]
        self._cut = [0, *accumulate(end - start - 2 for start, end in self._lists)]
        self._closings = [
            start + 1 - cut for (start, _), cut in zip(self._lists, self._cut, strict=False)
        ]
        self.unread = {closing: number for number, closing in enumerate(self._closings)}
        """The lists that the parser has not met, by their closing brackets' places in `text`."""
        self.text = _LIST.sub("[]", source.text) if self._lists else source.text

    @property
    def is_shortened(self) -> bool:
        return bool(self._lists)

    def offset(self, index: int) -> int:
        """Where a place in `text` lies in the source."""
        return index + self._cut[bisect_left(self._closings, index)]

    def items(self, end: int) -> tuple[Text, ...]:
        """The numbers of the list that ends there in `text`, if any were left out of it."""
        if (number := self.unread.pop(end - 1, None)) is None:
            return ()
        found = _NUMBER.finditer(self._source.text, *self._lists[number])
        return tuple(Text(match[0], self._source, *match.span()) for match in found)
