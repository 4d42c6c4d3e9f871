"""Groups a model's equations into families of one shape.

An equation is cut into *parts*: its plain terms make one, and the body of each `sum` or `prod`
another. A sum that is itself a term adds straight into the residual. A sum inside another operation
adds into a scratch series, which the enclosing part reads as it would a variable.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from dsgegen.compiler.codegen.shapes import Leaf, Shape, Step, additive_terms, operands, shape_of
from dsgegen.compiler.expansion.graph import Apply, Literal, Node, Reduce
from dsgegen.compiler.expansion.model import BoundEquation, ExpandedModel
from dsgegen.support.arrays import Ints, group_starts

ONE = -1
"""Stands for the series of ones where the number of a scratch series is expected."""


@dataclass(eq=False)
class FamilyPart:
    """An equation's plain terms, or the body of one of its sums, at every point of its loops."""

    source: BoundEquation
    position: int
    """The index of `source` among the model's written equations and conditions."""
    equations: Ints
    """For each point, the equation that it contributes to."""
    outputs: Ints | None
    """For each point, the scratch series that it adds into. None if it adds into the residual."""
    parent: "FamilyPart | None" = None
    reduction: Reduce | None = None
    """The sum or product of `parent` whose body this part is. None for an equation's own terms."""
    leaves: list[Leaf] = field(default_factory=list)
    """The node behind each operand of the part's shape."""
    scratch: dict[Node, Ints] = field(default_factory=dict)
    """The scratch series that each `Reduce` among the leaves reads."""

    def within(self, reduction: Reduce, outputs: Ints | None) -> "FamilyPart":
        """Returns the part for the body of a sum or product that lies in this part."""
        return FamilyPart(
            self.source, self.position, self.equations[reduction.parents], outputs, self, reduction
        )


class Families:
    """The parts of all of a model's equations and conditions, grouped by shape."""

    def __init__(self, model: ExpandedModel) -> None:
        self._calibrated = model.calibrated
        self._parts: dict[Shape, list[FamilyPart]] = {}
        self.sum_count = 0
        """The number of scratch series."""
        first = 0
        for position, source in enumerate((*model.equations, *model.conditions)):
            equations = np.arange(first, first + len(source.labels))
            whole = FamilyPart(source, position, equations, None)
            self._add_sum(whole, [(1, source.left), (-1, source.right)], 0)
            first += len(equations)

    def in_order(self) -> list[tuple[Shape, list[FamilyPart]]]:
        """Returns each family's shape and parts, innermost sums first.

        A number that is the same in all of a family's parts becomes a literal of the shape.
        """
        families = [_with_literals(shape, parts) for shape, parts in self._parts.items()]
        return sorted(families, key=lambda family: -family[0].depth)

    def _add_sum(self, part: FamilyPart, signed: Sequence[tuple[int, Node]], depth: int) -> None:
        """Adds the plain terms in `signed` as `part`, and each sum's body as a new part."""
        plain, sums = [], []
        for sign, node in additive_terms(signed):
            if isinstance(node, Reduce) and node.function == "sum":
                sums.append((sign, node))
            else:
                plain.append((sign, node))
        if plain:
            self._add_part(part, plain, depth)
        for sign, node in sums:
            outputs = None if part.outputs is None else part.outputs[node.parents]
            self._add_sum(part.within(node, outputs), [(sign, node.body)], depth)

    def _add_part(self, part: FamilyPart, terms: Sequence[tuple[int, Node]], depth: int) -> None:
        """Adds `part` to its shape's family, and new parts for the sums and products it reads."""
        shape, part.leaves = shape_of(terms, depth, self._calibrated)
        self._parts.setdefault(shape, []).append(part)
        for leaf in part.leaves:
            if not isinstance(leaf, Reduce) or leaf in part.scratch:
                continue
            if leaf.function == "sum":
                part.scratch[leaf] = self._new_scratch(len(part.equations))
                inner = part.within(leaf, part.scratch[leaf][leaf.parents])
                self._add_sum(inner, [(1, leaf.body)], depth + 1)
            else:
                part.scratch[leaf] = self._add_product(part, leaf, depth + 1)

    def _add_product(self, outer: FamilyPart, product: Reduce, depth: int) -> Ints:
        """Adds the part for a product's factors, and returns the scratch series of each whole
        product.

        Each factor multiplies the running product before it, so no derivative divides by a factor.
        """
        parents = product.parents
        running = self._new_scratch(len(parents))
        starts = group_starts(parents, len(outer.equations))
        before = np.where(starts[parents] == np.arange(len(parents)), ONE, running - 1)
        so_far = Reduce("prod", product.body, parents)
        part = outer.within(product, running)
        part.scratch[so_far] = before
        self._add_part(part, [(1, Apply("mul", (so_far, product.body)))], depth)
        last = np.full(len(outer.equations), ONE)
        np.maximum.at(last, parents, running)
        return last

    def _new_scratch(self, count: int) -> Ints:
        self.sum_count += count
        return np.arange(self.sum_count - count, self.sum_count)


def _with_literals(shape: Shape, parts: list[FamilyPart]) -> tuple[Shape, list[FamilyPart]]:
    """Turns each operand that is the same number in all the parts into a literal of the shape."""
    steps = list(shape.steps)
    kept = []
    for column, step in enumerate(operands(shape)):
        leaves = [part.leaves[column] for part in parts]
        values = {leaf.value if isinstance(leaf, Literal) else None for leaf in leaves}
        value = values.pop()
        if not values and value is not None:
            steps[step] = Step("literal", value=value)
        else:
            kept.append(column)
    for part in parts:
        part.leaves = [part.leaves[column] for column in kept]
    return shape._replace(steps=tuple(steps)), parts
