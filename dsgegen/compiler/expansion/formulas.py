"""Formulas that assign values to the elements of a name, and their evaluation."""

from collections.abc import Mapping, Sequence

import numpy as np

from dsgegen.compiler.expansion.graph import Node, evaluate, references, uses_marked
from dsgegen.language.syntax.source import Span
from dsgegen.support.arrays import Floats, Ints, Mask


class Formula:
    """A bound assignment, `name[positions] = node`, with one domain point per position."""

    def __init__(self, name: str, positions: Ints, node: Node, span: Span) -> None:
        self.name, self.positions, self.node, self.span = name, positions, node, span
        self.uses = frozenset([reference.symbol.name for reference in references(node)])
        """The names that the right-hand side refers to."""
        self._constant: Floats | None = None

    def evaluate(self, values: Mapping[str, Floats]) -> Floats:
        """Returns the value for each of `positions`, reading other names from `values`."""
        if self.uses:
            return evaluate(self.node, len(self.positions), values)
        if self._constant is None:
            self._constant = evaluate(self.node, len(self.positions), {})
        return self._constant

    def uses_marked(self, marked: Mapping[str, Mask]) -> Mask:
        """Returns a mask of the `positions` whose value depends directly on a marked element."""
        return uses_marked(self.node, len(self.positions), marked)


def evaluate_formulas(
    formulas: Sequence[Formula], values: Mapping[str, Floats], pending: Mask, labels: Sequence[str]
) -> None:
    """Computes the `pending` elements of one name, in place in that name's array in `values`.

    Where formulas overlap, the later one wins. An element may use others of the same name, as in
    `alive[a]: alive[a-1]*survival[a]`, and is then computed after them. A cycle is an error.
    """
    if pending.all() and not any(formula.name in formula.uses for formula in formulas):
        for formula in formulas:
            values[formula.name][formula.positions] = formula.evaluate(values)
        return
    owner = np.full(len(pending), -1)
    for number, formula in enumerate(formulas):
        owner[formula.positions] = number
    owner[~pending] = -1
    while remaining := np.count_nonzero(owner >= 0):
        for number, formula in enumerate(formulas):
            ready = owner[formula.positions] == number
            if formula.name in formula.uses:
                ready &= ~formula.uses_marked({formula.name: owner >= 0})
            if ready.any():
                values[formula.name][formula.positions[ready]] = formula.evaluate(values)[ready]
                owner[formula.positions[ready]] = -1
        if np.count_nonzero(owner >= 0) == remaining:
            stuck = int(np.argmax(owner >= 0))
            message = f"There is a cycle: {labels[stuck]} depends on itself."
            raise formulas[owner[stuck]].span.error(message)
