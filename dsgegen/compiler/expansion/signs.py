"""The variables whose sign the equations take for granted.

`c^(-sigma)` has a value at a negative c whenever sigma is whole, and `1/c` always. So a model can
have roots that hold to every digit and mean nothing.
"""

from dataclasses import dataclass

import numpy as np

from dsgegen.compiler.expansion.graph import Apply, Literal, Node, Reduce, Reference, in_order
from dsgegen.compiler.expansion.model import ExpandedModel
from dsgegen.language.spec.records import Kind
from dsgegen.support.arrays import Mask


@dataclass(frozen=True)
class Signs:
    positive: Mask
    """Under a logarithm or a root, or raised to a parameter or to a negative power."""
    nonzero: Mask
    """Those, and the divisors."""


def signs_of(model: ExpandedModel, size: int) -> Signs:
    signs = Signs(np.zeros(size, dtype=bool), np.zeros(size, dtype=bool))
    roots: list[Node] = [side for each in model.equations for side in (each.left, each.right)]
    while roots:
        nodes = in_order(*roots)
        roots = [node.body for node in nodes if isinstance(node, Reduce)]
        for node in nodes:
            if not isinstance(node, Apply) or not _needs_sign(node):
                continue
            is_power = node.primitive != "div"
            used = node.arguments[0 if is_power else 1]
            if not isinstance(used, Reference) or used.steady:
                continue
            if used.symbol.kind is Kind.VARIABLE:
                slots = model.sized.extents[used.symbol.name].start + used.positions
                signs.positive[slots] |= is_power
                signs.nonzero[slots] = True
    return signs


def _needs_sign(node: Apply) -> bool:
    if node.primitive == "pow" and isinstance(exponent := node.arguments[1], Literal):
        return exponent.value < 0 or exponent.value % 1 != 0
    return node.primitive in ("pow", "div", "log", "log10", "sqrt")
