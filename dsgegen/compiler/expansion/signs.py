"""Finds the variables that the equations implicitly assume to be positive or nonzero.

`c^(-sigma)` is defined at a negative c whenever sigma is an integer, and `1/c` always is. So a
model can have roots that satisfy the equations exactly and have no economic meaning.
"""

from dataclasses import dataclass

import numpy as np

from dsgegen.compiler.expansion.graph import Apply, Literal, Node, Reduce, Reference, post_order
from dsgegen.compiler.expansion.model import ExpandedModel
from dsgegen.language.spec.records import Kind
from dsgegen.support.arrays import Mask


@dataclass(frozen=True)
class Signs:
    """Masks over the variables, of the signs that the equations assume."""

    positive: Mask
    """Variables under a log or root, or raised to a negative, fractional or non-literal power."""
    nonzero: Mask
    """The `positive` variables, and those that appear as divisors."""


def signs_of(expanded: ExpandedModel, size: int) -> Signs:
    """Infers signs for the `size` variables, from their direct use in logs, powers and divisors."""
    signs = Signs(np.zeros(size, dtype=bool), np.zeros(size, dtype=bool))
    roots: list[Node] = [side for each in expanded.equations for side in (each.left, each.right)]
    while roots:
        nodes = post_order(*roots)
        roots = [node.body for node in nodes if isinstance(node, Reduce)]
        for node in nodes:
            if not isinstance(node, Apply) or not _needs_sign(node):
                continue
            is_power = node.primitive != "div"
            used = node.arguments[0 if is_power else 1]
            if not isinstance(used, Reference) or used.steady:
                continue
            if used.symbol.kind is Kind.VARIABLE:
                slots = expanded.sized.extents[used.symbol.name].start + used.positions
                signs.positive[slots] |= is_power
                signs.nonzero[slots] = True
    return signs


def _needs_sign(node: Apply) -> bool:
    if node.primitive == "pow" and isinstance(exponent := node.arguments[1], Literal):
        return exponent.value < 0 or exponent.value % 1 != 0
    return node.primitive in ("pow", "div", "log", "log10", "sqrt")
