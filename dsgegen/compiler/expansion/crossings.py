"""Finds where a first-order path crosses a kink: a `min`, `max`, `abs`, `sign` or comparison.

A linear solution extends the branch that holds in the steady state. Here each smooth function is
linearised in the same way, but each kink is kept. Where the two give an equation different values,
the path has crossed a kink that matters. One inside a branch that is not taken does not.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeGuard

import numpy as np

from dsgegen.compiler.expansion.graph import Apply, Node, Reduce, Reference, evaluate, in_order
from dsgegen.language.spec.records import Kind
from dsgegen.numerics.primitives import PRIMITIVES
from dsgegen.support.arrays import Floats, Mask

BOUNDS = ("min", "max")
_KINKS = (*BOUNDS, "abs", "sign", "floor", "less", "at_most", "equal")
_SCALE_FREE = ("mul", "div", "pow", "log", "log10", "sqrt")
_STEP = 1e-6
_ROUNDING = 1e-9

Moves = Callable[[Reference], Floats]
"""The deviations of a series from its steady state, as points by periods."""


class _FirstOrderValue(NamedTuple):
    """A value round the steady state. Each array has a row for each point of the domain."""

    level: Floats
    move: Floats
    """With the kinks kept. A column for each period, or one for all."""
    error: Floats
    """The part of `move` that the linear solution misses."""


def kinks_in(*roots: Node) -> set[str]:
    """The kinds of kink that a series can move across."""
    return _kinks_and_series(*roots)[0]


def _kinks_and_series(*roots: Node) -> tuple[set[str], bool]:
    kinks, moving = set[str](), set[Node]()
    for node in in_order(*roots):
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


def crossings(root: Node, size: int, steady: Mapping[str, Floats], moves: Moves) -> Mask:
    """At which points and in which periods the expression is off its linear branch."""
    with np.errstate(all="ignore"):
        return np.abs(_expanded(root, size, steady, moves).error) > 0


def _expanded(
    root: Node, size: int, steady: Mapping[str, Floats], moves: Moves
) -> _FirstOrderValue:
    found: dict[Node, _FirstOrderValue] = {}
    none = np.zeros((size, 1))
    for node in in_order(root):
        if isinstance(node, Apply):
            parts = [found[argument] for argument in node.arguments]
            found[node] = (_kinked if node.primitive in _KINKS else _smooth)(node.primitive, parts)
            continue
        level = evaluate(node, size, steady)[:, None]
        if isinstance(node, Reduce):
            terms = _expanded(node.body, len(node.parents), steady, moves)
            found[node] = _reduced(node, level, terms)
        else:
            found[node] = _FirstOrderValue(level, moves(node) if _is_series(node) else none, none)
    return found[root]


def _chained(
    level: Floats, slopes: list[Floats], parts: list[_FirstOrderValue]
) -> _FirstOrderValue:
    """The chain rule. A slope that is not finite belongs to a constant, or to an idle branch."""
    move = error = np.zeros_like(level)
    for slope, part in zip(slopes, parts, strict=True):
        finite = np.where(np.isfinite(slope), slope, 0.0)
        move, error = move + finite * part.move, error + finite * part.error
    return _FirstOrderValue(level, move, error)


def _smooth(primitive: str, parts: list[_FirstOrderValue]) -> _FirstOrderValue:
    levels, function = [part.level for part in parts], PRIMITIVES[primitive]
    if primitive == "add":
        return _chained(np.sum(levels, axis=0), [np.ones(1)] * len(parts), parts)
    slopes = []
    for place, level in enumerate(levels):
        is_own_scale = (level != 0) & (primitive in _SCALE_FREE)
        step = _STEP * np.where(is_own_scale, np.abs(level), np.maximum(np.abs(level), 1.0))
        up, down = (
            function(*levels[:place], level + change, *levels[place + 1 :])
            for change in (step, -step)
        )
        slopes.append((up - down) / (2 * step))
    return _chained(function(*levels), slopes, parts)


def _kinked(primitive: str, parts: list[_FirstOrderValue]) -> _FirstOrderValue:
    levels, function = [part.level for part in parts], PRIMITIVES[primitive]
    level = function(*levels)
    if primitive in BOUNDS:
        slopes = [1.0 * (levels[0] == level), 1.0 * (levels[0] != level)]
    else:
        slopes = [np.sign(each) * (primitive == "abs") for each in levels]
    linear = _chained(level, slopes, parts)
    move = function(*(part.level + part.move for part in parts)) - level
    missed = move - linear.move
    if primitive in (*BOUNDS, "abs"):
        sizes = sum(np.abs(part.level) + np.abs(part.move) for part in parts)
        missed = np.where(np.abs(missed) > _ROUNDING * sizes, missed, 0.0)
    return _FirstOrderValue(level, move, linear.error + missed)


def _reduced(node: Reduce, level: Floats, terms: _FirstOrderValue) -> _FirstOrderValue:
    slope = np.ones(1) if node.function == "sum" else level[node.parents] / terms.level
    totals = []
    for part in _chained(terms.level, [slope], [terms])[1:]:
        totals.append(np.zeros((len(level), part.shape[1])))
        np.add.at(totals[-1], node.parents, part)
    return _FirstOrderValue(level, *totals)
