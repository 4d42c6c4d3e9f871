"""Infers declarations for a .gcn file: a name's elements are those that the file mentions."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

from dsgegen.language.syntax import algebra, tree
from dsgegen.language.syntax.printing import text

Element = tuple[str, ...]
"""The labels at the index positions of one element, such as `("home", "20")`."""
Loops = tuple[tree.Loop, ...]

_MAX_ELEMENTS = 2_000_000


def label_expression(label: str) -> tree.Expression:
    """Converts a set's label to an index expression: a number if all digits, and else a name."""
    return algebra.number(int(label)) if label.isdecimal() else algebra.name(label)


class Usage:
    """Records the uses of each name in a .gcn file, and finds the elements that they cover."""

    def __init__(self, sets: Mapping[str, Sequence[str]]) -> None:
        self._sets = sets
        self.uses: dict[str, list[tuple[tree.Name, Loops]]] = {}
        """The occurrences of each name, each with the loops that enclose it."""

    def record(self, node: tree.Expression, loops: Loops) -> None:
        """Records every name in an expression, as used under `loops`."""
        if isinstance(node, tree.Reduction):
            self.record(node.body, loops + node.loops)
        elif isinstance(node, tree.Name):
            self.uses.setdefault(node.name, []).append((node, loops))
        parts = node.operands if isinstance(node, tree.Operation) else ()
        for part in node.arguments if isinstance(node, tree.Name) else parts:
            self.record(part, loops)

    def elements(self, name: tree.Name, loops: Loops) -> list[Element]:
        """Returns the distinct elements that an indexed name refers to as `loops` run."""
        return self._elements(list(map(text, name.indices)), loops)

    def key_elements(self, key: tree.Key) -> list[Element]:
        """Returns the distinct elements that a key selects."""
        spellings = [loop.index or text(loop.members) for loop in key.loops]
        return self._elements(spellings, tuple(loop for loop in key.loops if loop.index))

    def _elements(self, spellings: list[str], loops: Loops) -> list[Element]:
        return list(
            {
                tuple(point.get(word, word) for word in spellings): None
                for point in self._index_assignments(loops if spellings else ())
            }
        )

    def keys(self, word: str, covered: set[Element]) -> Iterator[tree.Key]:
        """Yields keys that declare the used elements of the name `word`, except those `covered`.

        Keys over whole sets come first where they fit, and single elements cover the rest.
        """
        uses = self.uses[word]
        remaining = {
            each: None for use in uses for each in self.elements(*use) if each not in covered
        }
        boxes = [self._box(*use) for use in uses]
        boxes.sort(key=lambda box: -len(box[1]))
        boxes += ((tuple(map(label_expression, element)), [element]) for element in remaining)
        for axes, elements in boxes:
            if elements and all(element in remaining for element in elements):
                for element in elements:
                    del remaining[element]
                span = uses[0][0].span
                yield tree.Key(word, tuple(tree.Loop(None, a, None, span) for a in axes), span)

    def _box(self, name: tree.Name, loops: Loops) -> tuple[tuple[tree.Members, ...], list[Element]]:
        """Returns the set or label on each axis of a use, and their Cartesian product."""
        members = {loop.index: loop.members for loop in loops}
        axes = tuple(members.get(text(index), index) for index in name.indices)
        return axes, list(product(*(self._sets.get(text(axis), [text(axis)]) for axis in axes)))

    def _index_assignments(self, loops: Loops) -> list[dict[str, str]]:
        """Returns every assignment of labels to the loops' indices that meets the conditions."""
        points: list[dict[str, str]] = [{}]
        for loop in loops:
            index, members = loop.index or "", text(loop.members)
            labels = self._sets.get(members, [members])
            if len(points) * len(labels) > _MAX_ELEMENTS:
                raise loop.span.error(f"This makes more than {_MAX_ELEMENTS:,} elements.")
            points = [point | {index: label} for point in points for label in labels]
            points = [point for point in points if _condition_holds(loop.condition, point)]
        return points


def _condition_holds(condition: tree.Expression | None, point: dict[str, str]) -> bool:
    """Evaluates a loop's condition, which in a .gcn file is `i != j` or a product of such tests."""
    if not isinstance(condition, tree.Operation):
        return True
    if condition.operator == "*":
        return all(_condition_holds(factor, point) for factor in condition.operands)
    first, second = (point.get(text(side), text(side)) for side in condition.operands)
    return first != second
