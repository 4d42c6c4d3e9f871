"""Clears the filters out of a derived equation, by splitting it where they change.

A term that exists only at some ages carries a filter. The filters are evaluated at the model's
sizes: one that always holds goes, one that never does takes its term with it, and any other splits
the equation into ranges. Inside a sum it stays, which is just as correct.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from dsgegen.compiler.expansion.binding import Binder, Context, LoopDomain
from dsgegen.compiler.expansion.elements import FIRST_LABEL
from dsgegen.compiler.expansion.sized import SizedModel
from dsgegen.language.syntax import algebra, tree
from dsgegen.language.syntax.rewriting import reduction, with_parts, words
from dsgegen.support.arrays import Ints, Mask

Loops = tuple[tree.Loop, ...]


class _MixedError(Exception):
    def __init__(self, condition: tree.Expression, holds: Mask) -> None:
        self.condition, self.holds = condition, holds


class Domains:
    def __init__(self, sized: SizedModel) -> None:
        self.sized = sized

    def points(self, loops: Loops) -> LoopDomain:
        return Binder(self.sized).expand(loops, Context())

    def rows(self, indices: tuple[tree.Expression, ...], loops: Loops) -> Ints:
        """The values of `indices` at each point of `loops`."""
        points = self.points(loops)
        return points.binder.indices(indices, points.context)[1]

    def restricted(self, loops: Loops, condition: tree.Expression) -> list[Loops]:
        """The part of `loops` on which `condition` holds."""
        points = self.points(loops)
        return self._part(loops, points, condition, _holds(condition, points), True)

    def settled(self, equality: tree.Equality) -> list[tree.Equality]:
        """The same equation, in as many pieces as its filters need."""
        points = self.points(equality.loops)
        if not points.binder.size:
            return []
        try:
            left, right = (self._cleared(s, points, True) for s in (equality.left, equality.right))
        except _MixedError as mixed:
            parts = [
                loops
                for side in (bool(mixed.holds[0]), not mixed.holds[0])
                for loops in self._part(equality.loops, points, mixed.condition, mixed.holds, side)
            ]
            parts.sort(key=lambda loops: self.points(loops).rows[:1].tolist())
            return [
                each for loops in parts for each in self.settled(replace(equality, loops=loops))
            ]
        return [replace(equality, left=left, right=right)]

    def _cleared(self, node: tree.Expression, points: LoopDomain, is_top: bool) -> tree.Expression:
        if not isinstance(node, tree.Reduction):
            return with_parts(node, lambda part: self._cleared(part, points, is_top))
        kept = []
        for loop in node.loops:
            inner = points.binder.expand((loop,), points.context)
            if not inner.binder.size:
                return algebra.number(node.function == "prod")
            if loop.is_filter and inner.binder.size == points.binder.size:
                continue
            if loop.is_filter and loop.condition is not None and is_top:
                raise _MixedError(loop.condition, _holds(loop.condition, points))
            kept.append(loop)
            points, is_top = inner, False
        return reduction(node, self._cleared(node.body, points, is_top), kept)

    def _part(
        self, loops: Loops, points: LoopDomain, condition: tree.Expression, holds: Mask, side: bool
    ) -> list[Loops]:
        if (holds == side).all() or (holds != side).all():
            return [loops] if (holds == side).any() else []
        indices = {loop.index for loop in loops}
        for axis, loop in enumerate(loops):
            column = points.rows[:, axis].tolist()
            verdicts = dict(zip(column, holds.tolist(), strict=True))
            if not words(loop.members) & indices and holds.tolist() == [
                verdicts[v] for v in column
            ]:
                return [
                    (*loops[:axis], replace(loop, members=members), *loops[axis + 1 :])
                    for members in self._members(loop, verdicts, side, condition, indices)
                ]
        test: tree.Expression = algebra.operation("!=" if side else "==", condition, algebra.ZERO)
        if (earlier := loops[-1].condition) is not None:
            test = algebra.total(test, [algebra.only_if(earlier)])
        return [(*loops[:-1], replace(loops[-1], condition=test))]

    def _members(
        self,
        loop: tree.Loop,
        verdicts: dict[int, bool],
        side: bool,
        condition: tree.Expression,
        indices: set[str | None],
    ) -> Iterator[tree.Members]:
        vocabulary = self.sized.vocabulary
        if not isinstance(vocabulary.set_named(loop.members) or loop.members, tree.Range):
            items = (
                algebra.name(vocabulary.labels[value - FIRST_LABEL])
                if value >= FIRST_LABEL
                else algebra.number(value)
                for value, verdict in verdicts.items()
                if verdict == side
            )
            yield tree.Listing(tuple(items), loop.span)
            return
        landmarks = self._landmarks([loop.members, *_members_in(condition)], indices)
        for verdict, run in groupby(sorted(verdicts), verdicts.__getitem__):
            values = list(run)
            if verdict == side:
                low, high = (_spelt(value, landmarks) for value in (values[0], values[-1]))
                yield tree.Range(low, high, loop.span)

    def _landmarks(
        self, members: list[tree.Members], indices: set[str | None]
    ) -> dict[int, tree.Expression]:
        """The ends of these ranges by value, so that a bound can read AGES-1 rather than 59."""
        landmarks: dict[int, tree.Expression] = {}
        for each in members:
            each = self.sized.vocabulary.set_named(each) or each
            ends = (each.low, each.high) if isinstance(each, tree.Range) else (each,)
            for end in ends:
                known = self.sized.spec.symbols.keys()
                if not isinstance(end, tree.Listing) and words(end) <= known - indices:
                    landmarks.setdefault(int(self.rows((end,), ())[0, 0]), end)
        return landmarks


def _holds(condition: tree.Expression, points: LoopDomain) -> Mask:
    return points.binder.whole(condition, points.context, "A condition") != 0


def _members_in(node: tree.Expression) -> Iterator[tree.Members]:
    if isinstance(node, tree.Within):
        yield node.members
    elif isinstance(node, tree.Operation):
        for operand in node.operands:
            yield from _members_in(operand)
    elif isinstance(node, tree.Reduction):
        for loop in node.loops:
            yield from _members_in(loop.condition) if loop.condition else ()


def _spelt(value: int, landmarks: dict[int, tree.Expression]) -> tree.Expression:
    nearest = min(landmarks, key=lambda landmark: abs(landmark - value), default=0)
    return algebra.add(landmarks.get(nearest, algebra.ZERO), algebra.number(value - nearest))


def element(name: tree.Name, loops: Loops, domains: Domains) -> str:
    """The label of the first element that `name` is under `loops`."""
    row = domains.rows(name.indices, loops)[0].tolist() if name.indices else []
    return domains.sized.elements(name.name).label(row)
