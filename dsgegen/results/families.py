"""Groups the elements of indexed names, so that a large model can be shown by examples."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple, TypeVar

from dsgegen.results.selection import indices_of, stem

_Item = TypeVar("_Item")
_NUMBERED = re.compile(r"(.+?)((?:_[0-9]+)+|[0-9]+)")
_FEWEST_NUMBERED = 8


class Member(NamedTuple):
    """A label split into its family's name and its indices: `c[home,20]` is c and (home, 20)."""

    family: str
    indices: tuple[int | str, ...]


class NameFamilies:
    """Groups labels into families: the elements of an indexed name, or names such as c_2_40.

    A macro writes out names that differ only in their trailing numbers. Such names count as a
    family if there are at least eight.
    """

    def __init__(self, labels: Iterable[str]) -> None:
        self._members = {label: Member(stem(label), indices_of(label)) for label in labels}
        numbered = {}
        for label in self._members:
            if match := _NUMBERED.fullmatch(label):
                indices = tuple(map(int, re.findall("[0-9]+", match[2])))
                numbered[label] = Member(match[1] + re.sub("[0-9]+", "*", match[2]), indices)
        sizes = Counter(member.family for member in numbered.values())
        self._members |= {
            label: member
            for label, member in numbered.items()
            if sizes[member.family] >= _FEWEST_NUMBERED
        }

    def member(self, label: str) -> Member:
        """Returns a label's family and indices. A lag such as k(-3) is in its variable's family."""
        bare = label.partition("(")[0]
        return self._members.get(bare) or Member(bare, ())

    def grouped(self, labels: Sequence[str]) -> list[list[int]]:
        """Returns the positions of the labels in each family, in order of first appearance."""
        return positions_by_key(self.member(label).family for label in labels)

    def sample(self, labels: Sequence[str], most: int, each: int = 5) -> list[int]:
        """Returns the positions of at most `most` labels, chosen to represent every family.

        All the labels are kept if they fit. Otherwise each family contributes up to `each` evenly
        spaced members.
        """
        if len(labels) <= most:
            return list(range(len(labels)))
        groups = self.grouped(labels)
        while each > 1 and sum(min(len(group), each) for group in groups) > most:
            each -= 1
        return sorted([i for group in groups for i in evenly_spaced(group, each)][:most])


def positions_by_key(keys: Iterable[Hashable]) -> list[list[int]]:
    """Groups the positions of equal keys, in order of first appearance."""
    groups: dict[Hashable, list[int]] = {}
    for position, key in enumerate(keys):
        groups.setdefault(key, []).append(position)
    return list(groups.values())


def evenly_spaced(items: Sequence[_Item], count: int) -> list[_Item]:
    """Returns up to `count` evenly spaced items, from the first item to the last."""
    if len(items) <= count or count == 1:
        return list(items[:count])
    return [items[round(step * (len(items) - 1) / (count - 1))] for step in range(count)]
