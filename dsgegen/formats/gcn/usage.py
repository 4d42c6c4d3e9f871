"""Declarations for names that a .gcn file only uses: the elements are those that it mentions."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

from dsgegen.language.syntax import algebra, tree
from dsgegen.language.syntax.printing import text

Element = tuple[str, ...]
Loops = tuple[tree.Loop, ...]

_MOST_POINTS = 2_000_000


def index_of(label: str) -> tree.Expression:
    return algebra.number(int(label)) if label.isdecimal() else algebra.name(label)


class Usage:
    def __init__(self, sets: Mapping[str, Sequence[str]]) -> None:
        self._sets = sets
        self.uses: dict[str, list[tuple[tree.Name, Loops]]] = {}

    def note(self, node: tree.Expression, loops: Loops) -> None:
        if isinstance(node, tree.Reduction):
            self.note(node.body, loops + node.loops)
        elif isinstance(node, tree.Name):
            self.uses.setdefault(node.name, []).append((node, loops))
        parts = node.operands if isinstance(node, tree.Operation) else ()
        for part in node.arguments if isinstance(node, tree.Name) else parts:
            self.note(part, loops)

    def elements(self, name: tree.Name, loops: Loops) -> list[Element]:
        return self._elements(list(map(text, name.indices)), loops)

    def key_elements(self, key: tree.Key) -> list[Element]:
        spellings = [loop.index or text(loop.members) for loop in key.loops]
        return self._elements(spellings, tuple(loop for loop in key.loops if loop.index))

    def _elements(self, spellings: list[str], loops: Loops) -> list[Element]:
        return list(
            {
                tuple(point.get(word, word) for word in spellings): None
                for point in self._points(loops if spellings else ())
            }
        )

    def keys(self, word: str, covered: set[Element]) -> Iterator[tree.Key]:
        """For the elements of `word` that are not `covered`: whole sets where that fits."""
        uses = self.uses[word]
        left = {each: None for use in uses for each in self.elements(*use) if each not in covered}
        boxes = [self._box(*use) for use in uses]
        boxes.sort(key=lambda box: -len(box[1]))
        boxes += ((tuple(map(index_of, element)), [element]) for element in left)
        for axes, elements in boxes:
            if elements and all(element in left for element in elements):
                for element in elements:
                    del left[element]
                span = uses[0][0].span
                yield tree.Key(word, tuple(tree.Loop(None, a, None, span) for a in axes), span)

    def _box(self, name: tree.Name, loops: Loops) -> tuple[tuple[tree.Members, ...], list[Element]]:
        members = {loop.index: loop.members for loop in loops}
        axes = tuple(members.get(text(index), index) for index in name.indices)
        return axes, list(product(*(self._sets.get(text(axis), [text(axis)]) for axis in axes)))

    def _points(self, loops: Loops) -> list[dict[str, str]]:
        points: list[dict[str, str]] = [{}]
        for loop in loops:
            index, members = loop.index or "", text(loop.members)
            labels = self._sets.get(members, [members])
            if len(points) * len(labels) > _MOST_POINTS:
                raise loop.span.error(f"This makes more than {_MOST_POINTS:,} elements.")
            points = [point | {index: label} for point in points for label in labels]
            points = [point for point in points if _is_kept(loop.condition, point)]
        return points


def _is_kept(condition: tree.Expression | None, point: dict[str, str]) -> bool:
    """gEcon's only conditions are `i != j`, and the reader's products of those."""
    if not isinstance(condition, tree.Operation):
        return True
    if condition.operator == "*":
        return all(_is_kept(factor, point) for factor in condition.operands)
    first, second = (point.get(text(side), text(side)) for side in condition.operands)
    return first != second
