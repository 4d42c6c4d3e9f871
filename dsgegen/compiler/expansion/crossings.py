"""Finds where a first-order path crosses a kink: a `min`, `max`, `abs`, `sign` or comparison.

A linear solution extrapolates the branch that is active in the steady state. Here each smooth
function is linearised in the same way, but each kink is evaluated exactly. Where the two values of
an equation differ, the path has crossed a kink that matters. A kink inside an inactive branch
causes no difference, and so is not reported.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeGuard

import numpy as np

from dsgegen.compiler.expansion.graph import Apply, Node, Reduce, Reference, evaluate, post_order
from dsgegen.language.spec.records import Kind
from dsgegen.numerics.primitives import PRIMITIVES
from dsgegen.support.arrays import Floats, Mask

BOUNDS = ("min", "max")
_KINKS = (*BOUNDS, "abs", "sign", "floor", "less", "at_most", "equal")
_SCALE_FREE = ("mul", "div", "pow", "log", "log10", "sqrt")
_STEP = 1e-6
_ROUNDING = 1e-9

Deviations = Callable[[Reference], Floats]
"""Maps a reference to its deviations from the steady state, as domain points by periods."""


class _FirstOrderValue(NamedTuple):
    """An expression's steady-state level and its deviation, with a row per domain point."""

    level: Floats
    deviation: Floats
    """The deviation with kinks evaluated exactly: a column per period, or one if constant."""
    error: Floats
    """The part of `deviation` that the linear solution misses."""


def kinks_in(*roots: Node) -> set[str]:
    """Returns the names of the kinked primitives under `roots` whose arguments vary over time."""
    return _kinks_and_series(*roots)[0]


def _kinks_and_series(*roots: Node) -> tuple[set[str], bool]:
    """Returns the result of `kinks_in`, and whether any of `roots` varies over time."""
    kinks, moving = set[str](), set[Node]()
    for node in post_order(*roots):
        if isinstance(node, Reduce):
            inner, moves = _kinks_and_series(node.body)
            kinks |= inner
        elif isinstance(node, Apply):
            moves = not moving.isdisjoint(node.arguments)
            kinks.update([node.primitive] * (moves and node.primitive in _KINKS))
        else:
            moves = _is_series(node)
        moving.update([node] * moves)
    return kinks, not moving.isdisjoint(roots)


def _is_series(node: Node) -> TypeGuard[Reference]:
    return (
        isinstance(node, Reference) and not node.steady and node.symbol.kind is not Kind.PARAMETER
    )


def crossings(root: Node, size: int, steady: Mapping[str, Floats], moves: Deviations) -> Mask:
    """Returns a mask, domain points by periods, of where `root` has crossed a kink that matters."""
    with np.errstate(all="ignore"):
        return np.abs(_linearise(root, size, steady, moves).error) > 0


def _linearise(
    root: Node, size: int, steady: Mapping[str, Floats], moves: Deviations
) -> _FirstOrderValue:
    """Propagates deviations from the leaves to `root`, linearising everything but the kinks."""
    found: dict[Node, _FirstOrderValue] = {}
    none = np.zeros((size, 1))
    for node in post_order(root):
        if isinstance(node, Apply):
            parts = [found[argument] for argument in node.arguments]
            found[node] = (_linearise_kink if node.primitive in _KINKS else _linearise_smooth)(
                node.primitive, parts
            )
            continue
        level = evaluate(node, size, steady)[:, None]
        if isinstance(node, Reduce):
            terms = _linearise(node.body, len(node.parents), steady, moves)
            found[node] = _linearise_reduction(node, level, terms)
        else:
            found[node] = _FirstOrderValue(level, moves(node) if _is_series(node) else none, none)
    return found[root]


def _chain_rule(
    level: Floats, slopes: list[Floats], parts: list[_FirstOrderValue]
) -> _FirstOrderValue:
    """Sums the arguments' deviations and errors, each weighted by its partial derivative.

    A derivative that is not finite counts as 0: it belongs to a constant or an inactive branch.
    """
    deviation = error = np.zeros_like(level)
    for slope, part in zip(slopes, parts, strict=True):
        finite = np.where(np.isfinite(slope), slope, 0.0)
        deviation, error = deviation + finite * part.deviation, error + finite * part.error
    return _FirstOrderValue(level, deviation, error)


def _linearise_smooth(primitive: str, parts: list[_FirstOrderValue]) -> _FirstOrderValue:
    """Linearises a smooth primitive, with derivatives by central differences."""
    levels, function = [part.level for part in parts], PRIMITIVES[primitive]
    if primitive == "add":
        return _chain_rule(np.sum(levels, axis=0), [np.ones(1)] * len(parts), parts)
    slopes = []
    for place, level in enumerate(levels):
        is_own_scale = (level != 0) & (primitive in _SCALE_FREE)
        step = _STEP * np.where(is_own_scale, np.abs(level), np.maximum(np.abs(level), 1.0))
        up, down = (
            function(*levels[:place], level + change, *levels[place + 1 :])
            for change in (step, -step)
        )
        slopes.append((up - down) / (2 * step))
    return _chain_rule(function(*levels), slopes, parts)


def _linearise_kink(primitive: str, parts: list[_FirstOrderValue]) -> _FirstOrderValue:
    """Evaluates a kink exactly, and adds to the error what its steady-state branch would miss."""
    levels, function = [part.level for part in parts], PRIMITIVES[primitive]
    level = function(*levels)
    if primitive in BOUNDS:
        slopes = [1.0 * (levels[0] == level), 1.0 * (levels[0] != level)]
    else:
        slopes = [np.sign(each) * (primitive == "abs") for each in levels]
    linear = _chain_rule(level, slopes, parts)
    deviation = function(*(part.level + part.deviation for part in parts)) - level
    missed = deviation - linear.deviation
    if primitive in (*BOUNDS, "abs"):
        sizes = sum(np.abs(part.level) + np.abs(part.deviation) for part in parts)
        missed = np.where(np.abs(missed) > _ROUNDING * sizes, missed, 0.0)
    return _FirstOrderValue(level, deviation, linear.error + missed)


def _linearise_reduction(node: Reduce, level: Floats, terms: _FirstOrderValue) -> _FirstOrderValue:
    """Linearises a sum or a product, given the linearised `terms` of its body."""
    slope = np.ones(1) if node.function == "sum" else level[node.parents] / terms.level
    totals = []
    for part in _chain_rule(terms.level, [slope], [terms])[1:]:
        totals.append(np.zeros((len(level), part.shape[1])))
        np.add.at(totals[-1], node.parents, part)
    return _FirstOrderValue(level, *totals)
